"""A region's GHI and DNI year by year, whichever stations reported, and their trend.

The mean of the stations that report in a year changes when a sunny one opens or closes. So each
calendar month is fitted by least squares with

    value(series, year) = level(series) + anomaly(year)

and the region's month is the mean of all the levels plus that year's anomaly.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

LEAST_YEARS = 5  # for a trend
_QUANTITIES = ["ghi", "dni"]


class Trend(NamedTuple):
    """The change in a decade, and its 90 % interval, as shares of the mean."""

    change: float
    low: float
    high: float


def regional_years(months: pd.DataFrame) -> pd.DataFrame:
    """`year, ghi, dni, stations` from station-months, for the years that have all twelve months.

    GHI and DNI are in kWh/m2. `stations` is the mean number that reported in a month.
    """
    _, years, values = _by_month(months)
    anomalies, levels, _ = zip(*map(_fit_month, values), strict=True)
    region = sum(anomalies) + sum(np.nansum(each, axis=0) / _count(each) for each in levels)
    table = pd.DataFrame(region, columns=_QUANTITIES)
    table.insert(0, "year", years)
    table["stations"] = np.isfinite(values[..., 0]).sum(axis=1).mean(axis=0).round(1)
    return table.dropna().reset_index(drop=True)


def own_years_shift(months: pd.DataFrame) -> pd.Series:
    """By station, the share by which its own years put its DNI above that of all the years.

    This is a quick estimate, for stations near enough to each other to share their weather.
    """
    stations, _, values = _by_month(months)
    _, levels, shifts = zip(*map(_fit_month, values), strict=True)
    dni = pd.DataFrame({"level": np.nansum(levels, 0)[:, 1], "shift": np.nansum(shifts, 0)[:, 1]})
    sums = dni.groupby(stations).sum()
    return sums["shift"] / sums["level"]


def _by_month(months: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each series' station, the years, and the values on (month, series, year, quantity)."""
    rows = months[months["window"] == "daylight"].dropna(subset=["year", *_QUANTITIES])
    grouped = rows.groupby(["station", "source"])
    years, year = np.unique(rows["year"].to_numpy(int), return_inverse=True)
    values = np.full((12, grouped.ngroups, len(years), len(_QUANTITIES)), np.nan)
    values[rows["month"].to_numpy(int) - 1, grouped.ngroup().to_numpy(int), year] = rows[
        _QUANTITIES
    ]
    return grouped["station"].first().to_numpy(), years, values


def _fit_month(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years' anomalies, which sum to 0; the series' levels; and their own years' anomaly.

    `values` are on (series, year, quantity). A year or a series with none gets NaN.
    """
    seen = 1.0 * np.isfinite(values[..., 0])
    count = seen.sum(axis=1, keepdims=True)
    shares, means = seen / count.clip(1), np.nansum(values, axis=1) / np.where(count, count, np.nan)
    # With the levels eliminated, these are the anomalies' normal equations.
    matrix = np.diag(seen.sum(axis=0)) - seen.T @ shares
    departures = np.nansum(values - means[:, None], axis=0)
    anomalies = np.linalg.pinv(matrix, 1e-9, hermitian=True) @ departures
    own = shares @ anomalies
    return np.where(seen.any(axis=0)[:, None], anomalies, np.nan), means - own, own


def _count(levels: np.ndarray) -> np.ndarray:
    return np.isfinite(levels).sum(axis=0).clip(1)


def trend(years: np.ndarray, values: np.ndarray) -> Trend | None:
    """The least-squares line through yearly values; None under `LEAST_YEARS`.

    Bright years come in runs. So where the residuals of successive years have a correlation r > 0,
    the n years count as n (1 - r) / (1 + r) in the interval (Santer et al. 2000).
    """
    from scipy.special import stdtrit

    if len(years) < LEAST_YEARS or not values.mean() > 0:
        return None
    decades, departures = (years - years.mean()) / 10, values / values.mean() - 1
    slope = decades @ departures / (decades @ decades)
    residuals = departures - slope * decades
    squares = max(residuals @ residuals, 1e-18)
    r = max((residuals[1:] * residuals[:-1])[np.diff(years) == 1].sum() / squares, 0)
    freedom = max(len(years) * (1 - r) / (1 + r) - 2, 1)
    margin = stdtrit(freedom, 0.95) * np.sqrt(squares / freedom / (decades @ decades))
    return Trend(float(slope), float(slope - margin), float(slope + margin))
