"""The Sandia method (Hall et al. 1978): choose the most typical year for a calendar month.

Daily indices are arrays on (..., year, day), NaN where a day is missing. Leading axes, such as
station and month, are handled together.
"""

from collections.abc import Mapping

import numpy as np

from diffmap.quality.robust import quantiles

CANDIDATES = 5
_LOW, _HIGH = 0.33, 0.67  # the long-term quantiles beyond which a day is dull, cold or warm
_TEMPERATURE_WEIGHTS = {
    **{"temperature_max": 1, "temperature_min": 1, "temperature_mean": 2},
    **{"dew_point_max": 1, "dew_point_min": 1, "dew_point_mean": 2},
}
WEIGHTS: Mapping[str, Mapping[str, int]] = {
    "ghi": {"ghi": 1},
    "sandia": {**_TEMPERATURE_WEIGHTS, "wind_speed_max": 2, "wind_speed_mean": 2, "ghi": 12},
    "tmy3": {**_TEMPERATURE_WEIGHTS, "wind_speed_max": 1, "wind_speed_mean": 1, "ghi": 5, "dni": 5},
}


def select_year(
    indices: Mapping[str, np.ndarray], weights: Mapping[str, int], complete: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chosen year's index and its weighted FS statistic; -1 and NaN if none is `complete`."""
    statistic = np.where(complete, weighted_statistic(indices, weights), np.inf)
    candidates = np.argsort(statistic, axis=-1, kind="stable")[..., :CANDIDATES]

    ranked_by = [indices[name] for name in ("ghi", "temperature_mean") if name in indices]
    distance = np.fmax.reduce([distance_from_long_term(daily) for daily in ranked_by])
    distance = np.where(complete, np.nan_to_num(distance), np.inf)
    candidates = _at(candidates, np.argsort(_at(distance, candidates), axis=-1, kind="stable"))

    count, longest = spells(indices["ghi"], indices.get("temperature_mean"))
    place = best_after_persistence_screen(_at(count, candidates), _at(longest, candidates))
    # The screen removes up to three years, which would leave a short record with its worst.
    place = np.where(complete.sum(axis=-1) >= CANDIDATES, place, 0)

    chosen = _at(candidates, place[..., None])
    found = complete.any(axis=-1)
    fs = _at(statistic, chosen)[..., 0]
    return np.where(found, chosen[..., 0], -1), np.where(found, fs, np.nan)


def finkelstein_schafer(daily: np.ndarray) -> np.ndarray:
    """FS on (..., year): the mean over a year's days of |its own CDF - the long-term CDF|."""
    long_term = _cdf(_pooled(daily)).reshape(daily.shape)
    return _mean(np.abs(_cdf(daily) - long_term))


def weighted_statistic(indices: Mapping[str, np.ndarray], weights: Mapping[str, int]) -> np.ndarray:
    """The weighted mean of FS over the indices that each year has."""
    statistics = np.stack([finkelstein_schafer(daily) for daily in indices.values()], axis=-1)
    weight = np.array([weights[name] for name in indices]) * np.isfinite(statistics)
    return (weight * np.nan_to_num(statistics)).sum(axis=-1) / np.maximum(weight.sum(axis=-1), 1)


def distance_from_long_term(daily: np.ndarray) -> np.ndarray:
    """The larger of a year's departures in mean and in median, in standard deviations."""
    pooled = _pooled(daily)
    spread = np.sqrt(_mean((pooled - _mean(pooled)[..., None]) ** 2))
    in_mean = np.abs(_mean(daily) - _mean(pooled))
    in_median = np.abs(quantiles(daily.astype(float), 0.5) - quantiles(pooled, 0.5))
    return np.maximum(in_mean, in_median) / np.maximum(spread, 1e-9)


def spells(ghi: np.ndarray, temperature: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """How many runs of dull, cold or warm days each year has, and the longest one's length."""
    kinds = [ghi < quantiles(_pooled(ghi), _LOW)[..., None]]
    if temperature is not None:
        kinds.append(temperature < quantiles(_pooled(temperature), _LOW)[..., None])
        kinds.append(temperature > quantiles(_pooled(temperature), _HIGH)[..., None])
    inside = np.stack(kinds)
    day = np.arange(1, inside.shape[-1] + 1)
    length = day - np.maximum.accumulate(day * ~inside, axis=-1)  # of the run so far
    return (length == 1).sum(axis=(0, -1)), length.max(axis=(0, -1))


def best_after_persistence_screen(count: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """The rank of the best candidate year that passes the persistence screen.

    `count` and `longest` are its runs, from `spells`, with the candidates in rank order. The screen
    drops the year with the longest run, then that with the most runs, then one with no run. Of tied
    years it drops the worst ranked.
    """
    kept = np.ones(count.shape, bool)
    places = np.arange(count.shape[-1])
    for criterion in (longest, count, count == 0):
        score = np.where(kept, criterion, 0)
        tied = (score == score.max(axis=-1, keepdims=True)) & (score > 0)
        kept &= places != np.where(tied, places, -1).max(axis=-1, keepdims=True)
    return kept.argmax(axis=-1)


def _at(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, positions, axis=-1)


def _pooled(daily: np.ndarray) -> np.ndarray:
    """The days of all years as one sample, on (..., 1, year x day)."""
    return daily.reshape(*daily.shape[:-2], 1, -1).astype(float)


def _mean(values: np.ndarray) -> np.ndarray:
    """`numpy.nanmean` along the last axis, without its warning of an empty month."""
    count = np.isfinite(values).sum(axis=-1)
    return np.nansum(values, axis=-1, dtype=float) / np.where(count, count, np.nan)


def _cdf(values: np.ndarray) -> np.ndarray:
    """The empirical CDF at each value, (rank - 0.5) / n; equal values share their highest rank.

    `scipy.stats.rankdata` is as quick, but its import would add 0.4 s to every run.
    """
    order = np.argsort(values, axis=-1)
    ordered = _at(values, order)
    size = values.shape[-1]
    last_of_equals = np.diff(ordered, axis=-1, append=np.inf) != 0
    rank = np.where(last_of_equals, np.arange(1, size + 1), size)
    rank = np.minimum.accumulate(rank[..., ::-1], axis=-1)[..., ::-1]
    count = np.maximum(np.isfinite(values).sum(axis=-1, keepdims=True), 1)
    cdf = np.empty(values.shape)
    np.put_along_axis(cdf, order, (rank - 0.5) / count, axis=-1)
    return np.where(np.isfinite(values), cdf, np.nan)
