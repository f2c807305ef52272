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
    rows = months[(months["window"] == "daylight") & months["year"].notna()]
    rows = rows.dropna(subset=_QUANTITIES)
    series = rows.groupby(["station", "source"]).ngroup().to_numpy()
    years, year = np.unique(rows["year"].to_numpy(int), return_inverse=True)
    values = np.full((12, series.max(initial=0) + 1, len(years), len(_QUANTITIES)), np.nan)
    values[rows["month"].to_numpy(int) - 1, series, year] = rows[_QUANTITIES]
    table = pd.DataFrame(sum(map(_regional_month, values)), columns=_QUANTITIES)
    table.insert(0, "year", years)
    table["stations"] = np.isfinite(values[..., 0]).sum(axis=1).mean(axis=0).round(1)
    return table.dropna().reset_index(drop=True)


def _regional_month(values: np.ndarray) -> np.ndarray:
    """From (series, year, quantity) to (year, quantity); NaN in a year that no series saw."""
    values = values[np.isfinite(values).any(axis=(1, 2))]
    seen = 1.0 * np.isfinite(values[..., 0])
    if not seen.any():
        return np.full(values.shape[1:], np.nan)
    shares, means = seen / seen.sum(axis=1, keepdims=True), np.nanmean(values, axis=1)
    # With the levels eliminated, these are the anomalies' normal equations.
    matrix = np.diag(seen.sum(axis=0)) - seen.T @ shares
    departures = np.nansum(values - means[:, None], axis=0)
    anomalies = np.linalg.lstsq(matrix, departures, rcond=1e-9)[0]
    level = (means - shares @ anomalies).mean(axis=0)
    return np.where(seen.any(axis=0)[:, None], level + anomalies, np.nan)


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
