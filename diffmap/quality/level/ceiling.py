"""Follow the ceiling of each station's daily peaks through time.

Clear days pile up at the ceiling, cloud scatters days anywhere below it, and almost nothing lies
above. So a dull month is no evidence of a step, while a pile at a new height is.
Everything here is in natural logarithms of the clear-sky index.
"""

from functools import cache

import numpy as np

CLEAR = 0.08  # a peak this near the ceiling counts as clear
LOW_SUN = 0.4  # cos(zenith) at noon, below which haze and cloud edges blur the ceiling
BLUR = 2.0  # by this factor
_WEEK = 7
_HEIGHTS = np.arange(-1.3, 1.35, 0.02, dtype=np.float32)  # 0.27 to 3.8 times the clear sky
_FINE = 0.005
_PEAKS = np.arange(-2.0, 1.7, _FINE, dtype=np.float32)


def evidence(excess: np.ndarray, cloudy: float = 1.0) -> np.ndarray:
    """The log likelihood of a peak this far above the ceiling, if cloud has this likelihood."""
    pile = 4 * np.exp(-0.5 * (excess / 0.035) ** 2)
    thin_cloud = 1.5 * np.exp(-abs(excess) / 0.12)
    below = 0.5 - 0.5 * np.tanh((excess - 0.04) / 0.04)
    return np.log(pile + (cloudy + thin_cloud) * below + 0.02)


def follow(
    peaks: np.ndarray, low_sun: np.ndarray, sunny: np.ndarray | bool, *, step: float
) -> np.ndarray:
    """The likeliest ceiling that changes only in steps, on (station, day), by Viterbi's method.

    `sunny` marks the days that were clear all around, when a low peak is unlikely to be cloud.
    `step` is the evidence that a step needs; a clear day gives about 2.
    """
    table, (stations, days) = _table(), peaks.shape
    weeks, unseen = -(-days // _WEEK), len(table) - 1
    place = np.clip(np.rint((peaks - _PEAKS[0]) / _FINE), 0, _PEAKS.size - 1)
    place += (2 * low_sun.view(np.int8) + sunny) * np.int16(_PEAKS.size)
    rows = np.full((weeks * _WEEK, stations), unseen, np.int16)
    rows[:days] = np.fmin(place, unseen).T

    score = np.tile(-4 * np.minimum(abs(_HEIGHTS), 1), (stations, 1))
    jumped = np.empty((weeks, *score.shape), bool)
    best = np.empty((weeks, stations), np.intp)
    everyone = np.arange(stations)
    for week, seen in enumerate(rows.reshape(weeks, _WEEK, stations)):
        best[week] = score.argmax(axis=1)
        floor = score[everyone, best[week], None] - np.float32(step)
        np.less(score, floor, out=jumped[week])
        np.maximum(score, floor, out=score)
        score += table.take(seen, axis=0).sum(axis=0)

    path = np.empty((stations, weeks), np.intp)
    state = score.argmax(axis=1)
    for week in reversed(range(weeks)):
        path[:, week] = state
        state = np.where(jumped[week, everyone, state], best[week], state)
    return np.repeat(_HEIGHTS[path], _WEEK, axis=1)[:, :days]


def settle(peaks: np.ndarray, worth: np.ndarray, height: float) -> tuple[float, float]:
    """The exact height of the pile near `height`, and the worth of the days that lie in it."""
    near = abs(peaks - height) < 0.25
    peaks, worth = peaks[near], worth[near]
    for _ in range(3):
        weights = worth * np.exp(-0.5 * ((peaks - height) / 0.05) ** 2)
        count = float(weights.sum())
        height = float(weights @ peaks + 0.01 * height) / (count + 0.01)
    return height, count


@cache
def _table() -> np.ndarray:
    """Evidence for each height, by peak: high and low sun, each any day and sunny; then no peak."""
    # Dark weeks are far more often weather than a sensor at a fraction of its level.
    doubt = 0.3 * np.clip(-_HEIGHTS - 0.1, 0, 0.7)
    rows = []
    for blur in (1, BLUR):
        excess = (_PEAKS[:, None] - _HEIGHTS) / blur
        rows += [evidence(excess) - doubt, evidence(excess, cloudy=0.4)]
    return np.vstack([*rows, np.zeros_like(_HEIGHTS)]).astype(np.float32)
