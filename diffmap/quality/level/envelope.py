"""Find the steps in the upper envelope of a station's daily peaks, and date them.

A peak is the log clear-sky index of a day's best two hours. Those of clear days cluster at the
envelope, cloud scatters the others anywhere below it, and almost none lie above. So a dull month
shows no step, while a cluster at a new height does. With x as the peak less the envelope,
the density of the peaks is

    p(x) ~ clear exp(-x^2 / 2 sd^2) + [cloudy + thin exp(-|x| / scale)] below(x) + outliers

where below(x) falls smoothly from 1 to 0 just above the envelope. The constants are judgements.
"""

from functools import cache

import numpy as np

from diffmap.quality.robust import medians

CLEAR = 0.08  # a peak this near the envelope counts as a clear day
LOW_SUN = 0.4  # cos(zenith) at noon, below which haze and cloud edges widen p(x)
LOW_SUN_WIDENING = 2.0  # by this factor

# The terms of p(x), with `cloudy` as 1.
_CLEAR_WEIGHT, _CLEAR_SD = 4, 0.035
_THIN_CLOUD_WEIGHT, _THIN_CLOUD_SCALE = 1.5, 0.12
_CLOUD_ENHANCEMENT = 0.04  # how far above the envelope a cloudy day can reach
_OUTLIERS = 0.02
_CLOUDY_WHEN_SUNNY = 0.4  # `cloudy` on a day that was clear at the stations around
_START_COST = 4  # log likelihood for each unit of a first height, since most sensors start sound

DATING_WINDOW = 70  # days on either side of a step in which to look for its date
# For a season a site may be sunnier or duller than its neighbours: the offsets tried, and their sd.
_SITE_OFFSETS, _SITE_SD = np.arange(-3, 4) * 0.03, 0.04
_PEAK_WEIGHT = 0.7  # of the peaks' log likelihood, since a day's peak and total are correlated
# The totals' residuals have Student's t distribution, with a scale from their median size.
_DEGREES_OF_FREEDOM, _SCALE_PER_MEDIAN, _LEAST_SCALE = 3, 1.2, 0.7

# Numerical settings: the grids on which p(x) is tabulated.
_WEEK = 7  # the envelope may step once in so many days
_HEIGHTS = np.arange(-1.3, 1.35, 0.02, dtype=np.float32)  # 0.27 to 3.8 times the clear sky
_PEAK_STEP = 0.005
_PEAKS = np.arange(-2.0, 1.7, _PEAK_STEP, dtype=np.float32)
_BANDWIDTH = 0.05  # of the Gaussian kernel in `mode_near`


def upper_envelope(
    peaks: np.ndarray, low_sun: np.ndarray, sunny: np.ndarray | bool, *, step_cost: float
) -> np.ndarray:
    """The likeliest piecewise constant envelope, on (station, day), by the Viterbi algorithm.

    `peaks` and the masks are on (station, day); `low_sun` marks the days under `LOW_SUN`.
    `sunny` marks the days that were clear all around, when a low peak is unlikely to be cloud.
    `step_cost` is the log likelihood that a step must gain; a clear day gives about 2.
    """
    table, (stations, days) = _likelihood_table(), peaks.shape
    weeks, no_peak = -(-days // _WEEK), len(table) - 1
    # Each day's row of the table: its peak's place in the block for its kind of day.
    row = np.clip(np.rint((peaks - _PEAKS[0]) / _PEAK_STEP), 0, _PEAKS.size - 1)
    row += (2 * low_sun.view(np.int8) + sunny) * np.int16(_PEAKS.size)
    rows = np.full((weeks * _WEEK, stations), no_peak, np.int16)
    rows[:days] = np.fmin(row, no_peak).T

    # Forwards: the best log likelihood of each height so far, and whether a step led to it.
    score = np.tile(-_START_COST * np.minimum(abs(_HEIGHTS), 1), (stations, 1))
    stepped = np.empty((weeks, *score.shape), bool)
    best = np.empty((weeks, stations), np.intp)
    everyone = np.arange(stations)
    for week, seen in enumerate(rows.reshape(weeks, _WEEK, stations)):
        best[week] = score.argmax(axis=1)
        after_step = score[everyone, best[week], None] - np.float32(step_cost)
        np.less(score, after_step, out=stepped[week])
        np.maximum(score, after_step, out=score)
        score += table.take(seen, axis=0).sum(axis=0)

    # Backwards: follow the steps from the best last height.
    path = np.empty((stations, weeks), np.intp)
    state = score.argmax(axis=1)
    for week in reversed(range(weeks)):
        path[:, week] = state
        state = np.where(stepped[week, everyone, state], best[week], state)
    return np.repeat(_HEIGHTS[path], _WEEK, axis=1)[:, :days]


def mode_near(peaks: np.ndarray, weights: np.ndarray, start: float) -> tuple[float, float]:
    """The mode of the peaks near `start`, by mean shift, and the weighted count of days at it."""
    near = abs(peaks - start) < 5 * _BANDWIDTH
    peaks, weights, mode = peaks[near], weights[near], start
    stay = 0.01  # a token weight, which keeps the mode in place if no day is near
    for _ in range(3):
        kernel = weights * np.exp(-0.5 * ((peaks - mode) / _BANDWIDTH) ** 2)
        count = float(kernel.sum())
        mode = float(kernel @ peaks + stay * mode) / (count + stay)
    return mode, count


def days_before_step(
    log_gains: tuple[float, float],
    peak: np.ndarray,
    widening: np.ndarray,
    total: np.ndarray,
    total_sd: np.ndarray,
) -> int:
    """How many of these days lie before a step between two `log_gains`: the posterior median.

    Clear days show the gain by their `peak`. Cloudy days help too, by their `total` against that of
    neighbours under the same cloud. Both are log clear-sky indices less a sound sensor's.
    `widening` is each day's factor on the width of p(x), and `total_sd` its total's standard error.
    """
    log_gain = np.array(log_gains)[:, None]
    of_peaks = np.nan_to_num(_log_density((peak - log_gain) / widening))
    misfit = (total - log_gain - _SITE_OFFSETS[:, None, None]) / total_sd
    usual_misfit = medians(abs(misfit[_SITE_OFFSETS == 0]).min(axis=1)[0])
    t = misfit / np.fmax(_SCALE_PER_MEDIAN * usual_misfit, _LEAST_SCALE)
    of_totals = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(t**2 / _DEGREES_OF_FREEDOM)
    before, after = (_PEAK_WEIGHT * of_peaks + np.nan_to_num(of_totals)).transpose(1, 0, 2)

    # The log posterior on (site offset, last day before the step).
    score = np.cumsum(before - after, axis=1)
    score += (after.sum(axis=1) - 0.5 * (_SITE_OFFSETS / _SITE_SD) ** 2)[:, None]
    cumulative = np.cumsum(np.exp(score - score.max()).sum(axis=0))
    return 1 + int(np.searchsorted(cumulative, cumulative[-1] / 2))


def _log_density(x: np.ndarray, cloudy: float = 1.0) -> np.ndarray:
    """ln p(x), up to a constant."""
    clear = _CLEAR_WEIGHT * np.exp(-0.5 * (x / _CLEAR_SD) ** 2)
    thin_cloud = _THIN_CLOUD_WEIGHT * np.exp(-abs(x) / _THIN_CLOUD_SCALE)
    below = 0.5 - 0.5 * np.tanh((x - _CLOUD_ENHANCEMENT) / _CLOUD_ENHANCEMENT)
    return np.log(clear + (cloudy + thin_cloud) * below + _OUTLIERS)


@cache
def _likelihood_table() -> np.ndarray:
    """ln p(x) on (peak, height of the envelope), in four blocks of rows, and 0 for no peak.

    The blocks are for a high sun and a low one, each on any day and on one that is sunny all
    around.
    """
    # Dark weeks are far more often weather than a sensor with a very low gain.
    darkness_cost = 0.3 * np.clip(-_HEIGHTS - 0.1, 0, 0.7)
    rows = []
    for widening in (1, LOW_SUN_WIDENING):
        x = (_PEAKS[:, None] - _HEIGHTS) / widening
        rows += [_log_density(x) - darkness_cost, _log_density(x, _CLOUDY_WHEN_SUNNY)]
    return np.vstack([*rows, np.zeros_like(_HEIGHTS)]).astype(np.float32)
