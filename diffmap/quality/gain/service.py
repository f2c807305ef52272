"""Which sensors to visit first, and what to look for there."""

import numpy as np
import pandas as pd
import xarray as xr

_RECENT = 3  # months, for a sensor's present gain
_OFF, _SURE = 0.03, 2  # a gain is worth a visit this far from 1, and by this many standard errors
_SHADED = 0.04
_TREND_MONTHS = 24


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
    shaded = (table["shade"] > _SHADED) & ~(error.abs() > table["shade"])
    advice = {
        "It has failed: repair or replace it": failed,
        "It loses part of the day: look for shade, a tilt or a loose wire": shaded,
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
