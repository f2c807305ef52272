"""Which sensors to visit first, and what to look for there."""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.quality.gain.estimate import Gains
from diffmap.quality.level.neighbours import NeighbourLevels
from diffmap.quality.robust import quantiles, weighted_medians

_BEST_DAYS, _LEAST_DAYS = 0.9, 10  # a quantile of a month's daily totals, and the days it needs
_LEAST_MONTHS = 3
_BY_WEATHER = 0.03  # a site's best days may be this much duller than its neighbours'
_RUGGED = 400.0  # m between neighbours, where hill cloud and the horizon do the same as shade
_RECENT = 3  # months, for a sensor's present gain
_OFF, _SURE = 0.03, 2  # a gain is worth a visit this far from 1, and by this many standard errors
_SHADED = 0.04
_TREND_MONTHS = 24


def shade(gains: Gains, levels: NeighbourLevels) -> np.ndarray:
    """The share by which each station's best whole days fall short of its neighbours'.

    A tree, a tilt or a fault that comes and goes spares the best hours, and so leaves the gain near
    1. Local cloud can do the same, so this counts as doubt and is never corrected.
    """
    best = np.empty_like(gains.rest, np.float32)
    for rows in levels.blocks():
        totals = levels.by_month(levels.total[rows] - gains.faults[rows])
        enough = np.isfinite(totals).sum(axis=-1) >= _LEAST_DAYS
        best[rows] = np.where(enough, quantiles(totals, _BEST_DAYS) - gains.rest[rows], np.nan)
    theirs = best[levels.neighbours].transpose(0, 2, 1)
    shortfall = -np.expm1(best - weighted_medians(theirs, levels.closeness[:, None]))
    months = np.isfinite(shortfall).sum(axis=1)
    mean = np.nansum(shortfall, axis=1) / np.maximum(months, _LEAST_MONTHS)

    climb = np.nan_to_num(levels.elevation[levels.neighbours] - levels.elevation[:, None])
    relief = (levels.closeness * climb**2).sum(axis=1) / (levels.closeness.sum(axis=1) + 1e-9)
    return np.maximum(mean - _BY_WEATHER, 0) * np.exp(-relief / _RUGGED**2)


def service_table(gains: xr.Dataset) -> pd.DataFrame:
    """A row for each sensor in `Diagnosis.gains` as it was last seen, the most urgent first.

    Those that still report come before those that have fallen silent.
    """
    seen = gains["gain"].notnull().values | gains["failed"].values
    last = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    age = last[:, None] - np.arange(seen.shape[1])
    recent = gains[["gain", "sd"]].where(gains["gain"].copy(data=(age >= 0) & (age < _RECENT)))
    table = pd.DataFrame(
        {
            "station": gains["station"].values,
            "last_month": gains.indexes["month"][last].strftime("%Y-%m"),
            "mean_gain": gains["gain"].to_pandas().mean(axis=1).to_numpy(),
            **{name: recent[name].to_pandas().mean(axis=1).to_numpy() for name in ("gain", "sd")},
            "change_per_year": _trend(gains["gain"].values),
            "shade": gains["shade"].values.round(4),
        }
    )
    failed, error = gains["failed"].values[np.arange(last.size), last], table["gain"] - 1
    table.loc[failed, ["gain", "sd"]] = np.nan
    off = error.abs() > np.maximum(_OFF, _SURE * table["sd"])
    advice = {
        "It has failed: repair or replace it": failed,
        "Its best days are dim: look for shade, a tilt or a loose wire": (table["shade"] > _SHADED)
        & ~(error.abs() > table["shade"]),
        "It reads low: clean the dome, then recalibrate": off & (error < 0),
        "It reads high: check the calibration factor": off,
    }
    table["advice"] = np.select(list(advice.values()), list(advice), "")
    size = np.where(failed, np.inf, error.abs() + table["shade"])
    silent = last < last[seen.any(axis=1)].max(initial=0) - _RECENT
    order = np.lexsort((-size, silent, table["advice"] == ""))
    return table.iloc[order[seen.any(axis=1)[order]]].reset_index(drop=True)


def _trend(gain: np.ndarray) -> np.ndarray:
    """The least-squares slope of each station's gain, a year; NaN for a short record."""
    years = np.ma.array(np.tile(np.arange(gain.shape[1]) / 12, (len(gain), 1)), mask=np.isnan(gain))
    years -= years.mean(axis=1, keepdims=True)
    slope = (years * np.nan_to_num(gain)).sum(axis=1) / (years**2).sum(axis=1)
    return np.where(years.count(axis=1) >= _TREND_MONTHS, slope.filled(np.nan), np.nan)
