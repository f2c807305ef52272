"""Follow the ceiling of each station's daily peaks through time.

Clear days pile up at the ceiling, cloud scatters days anywhere below it, and almost nothing lies
above. So a dull month is no evidence of a step, while a pile at a new height is.
Everything here is in natural logarithms of the clear-sky index.
"""

from functools import cache

import numpy as np

from diffmap.quality.robust import median

CLEAR = 0.08  # a peak this near the ceiling counts as a clear day
LOW_SUN = 0.4  # cos(zenith) at noon, below which haze and cloud edges blur the ceiling
BLUR = 2.0  # by this factor

# The density of a day's peak about the ceiling, relative to that of a cloudy day.
_PILE, _PILE_WIDTH = 4, 0.035  # clear days
_THIN_CLOUD, _THIN_CLOUD_WIDTH = 1.5, 0.12
_CLOUD_EDGES = 0.04  # how far above the ceiling a cloudy day can reach
_OUTLIERS = 0.02
_CLOUD_WHEN_SUNNY = 0.4  # on a day that was clear at the stations around

_WEEK = 7  # the ceiling may step once in so many days
_HEIGHTS = np.arange(-1.3, 1.35, 0.02, dtype=np.float32)  # 0.27 to 3.8 times the clear sky
_PEAK_STEP = 0.005
_PEAKS = np.arange(-2.0, 1.7, _PEAK_STEP, dtype=np.float32)
_SEARCH_WIDTH, _KERNEL_WIDTH = 0.25, 0.05  # of the mean shift in `pile_height`


def log_likelihood(excess: np.ndarray, cloudy: float = 1.0) -> np.ndarray:
    """Of a peak that lies `excess` above the ceiling: a mixture of clear and cloudy days."""
    pile = _PILE * np.exp(-0.5 * (excess / _PILE_WIDTH) ** 2)
    thin_cloud = _THIN_CLOUD * np.exp(-abs(excess) / _THIN_CLOUD_WIDTH)
    below = 0.5 - 0.5 * np.tanh((excess - _CLOUD_EDGES) / _CLOUD_EDGES)
    return np.log(pile + (cloudy + thin_cloud) * below + _OUTLIERS)


def follow(
    peaks: np.ndarray, low_sun: np.ndarray, sunny: np.ndarray | bool, *, step_cost: float
) -> np.ndarray:
    """The likeliest ceiling that changes only in steps, on (station, day), by Viterbi's method.

    `sunny` marks the days that were clear all around, when a low peak is unlikely to be cloud.
    `step_cost` is the log likelihood that a step must gain; a clear day gives about 2.
    """
    table, (stations, days) = _likelihood_table(), peaks.shape
    weeks, no_peak = -(-days // _WEEK), len(table) - 1
    row = np.clip(np.rint((peaks - _PEAKS[0]) / _PEAK_STEP), 0, _PEAKS.size - 1)
    row += (2 * low_sun.view(np.int8) + sunny) * np.int16(_PEAKS.size)
    rows = np.full((weeks * _WEEK, stations), no_peak, np.int16)
    rows[:days] = np.fmin(row, no_peak).T

    score = np.tile(-4 * np.minimum(abs(_HEIGHTS), 1), (stations, 1))  # most sensors start sound
    stepped = np.empty((weeks, *score.shape), bool)
    best = np.empty((weeks, stations), np.intp)
    everyone = np.arange(stations)
    for week, seen in enumerate(rows.reshape(weeks, _WEEK, stations)):
        best[week] = score.argmax(axis=1)
        after_step = score[everyone, best[week], None] - np.float32(step_cost)
        np.less(score, after_step, out=stepped[week])
        np.maximum(score, after_step, out=score)
        score += table.take(seen, axis=0).sum(axis=0)

    path = np.empty((stations, weeks), np.intp)
    state = score.argmax(axis=1)
    for week in reversed(range(weeks)):
        path[:, week] = state
        state = np.where(stepped[week, everyone, state], best[week], state)
    return np.repeat(_HEIGHTS[path], _WEEK, axis=1)[:, :days]


def pile_height(peaks: np.ndarray, weights: np.ndarray, start: float) -> tuple[float, float]:
    """The mode of the peaks near `start`, by mean shift, and the weight of the days in it."""
    near = abs(peaks - start) < _SEARCH_WIDTH
    peaks, weights, height = peaks[near], weights[near], start
    stay = 0.01  # a token weight, which keeps the height in place if no day is near
    for _ in range(3):
        kernel = weights * np.exp(-0.5 * ((peaks - height) / _KERNEL_WIDTH) ** 2)
        count = float(kernel.sum())
        height = float(kernel @ peaks + stay * height) / (count + stay)
    return height, count


@cache
def _likelihood_table() -> np.ndarray:
    """On (peak, height): for high and low sun, each on any day and a sunny one; then no peak."""
    # Dark weeks are far more often weather than a sensor at a fraction of its level.
    darkness_cost = 0.3 * np.clip(-_HEIGHTS - 0.1, 0, 0.7)
    rows = []
    for blur in (1, BLUR):
        excess = (_PEAKS[:, None] - _HEIGHTS) / blur
        rows += [log_likelihood(excess) - darkness_cost, log_likelihood(excess, _CLOUD_WHEN_SUNNY)]
    return np.vstack([*rows, np.zeros_like(_HEIGHTS)]).astype(np.float32)


SEARCH = 70  # days on either side of a step in which to look for its date
# For a season a site may be sunnier or duller than its neighbours: values tried, and their spread.
_SITE_OFFSETS, _SITE_SD = np.arange(-3, 4) * 0.03, 0.04
_PEAK_WEIGHT = 0.7  # a day's peak and its total are not independent evidence
_DEGREES = 3  # of freedom, in Student's t for the totals
_SCALE_PER_MEDIAN, _LEAST_SCALE = 1.2, 0.7


def days_before_step(
    levels: tuple[float, float],
    peak: np.ndarray,
    blur: np.ndarray,
    total: np.ndarray,
    total_spread: np.ndarray,
) -> int:
    """How many of these days lie before a step between two `levels`: the posterior median.

    Clear days show the level by their `peak`. Cloudy days help too, by their `total` above that of
    neighbours who share the cloud. All are logarithms above a sound sensor's reading.
    """
    level = np.array(levels)[:, None]
    of_peaks = np.nan_to_num(log_likelihood((peak - level) / blur))
    misfit = (total - level - _SITE_OFFSETS[:, None, None]) / total_spread
    usual_misfit = median(abs(misfit[_SITE_OFFSETS == 0]).min(axis=1)[0])
    scale = np.fmax(_SCALE_PER_MEDIAN * usual_misfit, _LEAST_SCALE)
    of_totals = np.nan_to_num(-(_DEGREES + 1) / 2 * np.log1p((misfit / scale) ** 2 / _DEGREES))
    before, after = (_PEAK_WEIGHT * of_peaks + of_totals).transpose(1, 0, 2)

    # The log posterior on (site offset, last day before the step).
    score = np.cumsum(before - after, axis=1)
    score += (after.sum(axis=1) - 0.5 * (_SITE_OFFSETS / _SITE_SD) ** 2)[:, None]
    cumulative = np.cumsum(np.exp(score - score.max()).sum(axis=0))
    return 1 + int(np.searchsorted(cumulative, cumulative[-1] / 2))
