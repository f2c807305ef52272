"""Recognise a column that adds the radiation up through the day."""

import numpy as np

from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.intervals import spacing

_DAYS = 8  # examined
_LEAST_NIGHTS = 2
_NIGHT_HOURS = 3  # through which a total must stand still
_ROUNDING = 0.01  # of the largest total: a smaller change is none


def accumulation(wall: np.ndarray, values: np.ndarray) -> str | None:
    """Whether the values are a `running total` or a `running mean`, judged by their first days.

    Radiation is nil at night. A total instead stands still above nil, and falls only when it is
    reset. A running mean is such a total over the number of intervals since the reset.
    """
    step = spacing(wall[:200])
    if not step or step > _NIGHT_HOURS * HOUR:
        return None
    first = int(np.argmax(values > 0))
    rows = slice(first, first + _DAYS * DAY // step)
    known = ~np.isnan(values[rows])
    wall, values = wall[rows][known], values[rows][known]
    if not values.size or np.mean(values > _ROUNDING * values.max()) < 0.5 or values.max() <= 0:
        return None  # dark for half of the time, as most real records are
    if _is_total(values, step):
        return "running total"
    reset = wall[1:][np.argmax(np.abs(np.diff(values)))] % DAY if values.size > 1 else 0
    if _is_total(values * (1 + (wall - reset) % DAY // step), step):
        return "running mean"
    return None


def _is_total(values: np.ndarray, step: int) -> bool:
    stride = max(1, HOUR // step)
    hourly, night = values[::stride], -(-_NIGHT_HOURS * HOUR // (stride * step))
    change, least = np.diff(hourly), _ROUNDING * np.ptp(hourly)
    rises, falls = change > least / _DAYS, change < -least
    resets = falls & (hourly[1:] < 0.3 * hourly[:-1])
    if (
        hourly.size <= night + 1
        or (falls & ~resets).any()
        or rises.sum() < 3 * max(resets.sum(), 2)
    ):
        return False
    still = (np.abs(change) <= least / 4) & (hourly[1:] > hourly.min() + 5 * least)
    through_a_night = np.convolve(still, np.ones(night), "valid") == night
    nights = np.diff(through_a_night.astype(int), prepend=0) > 0
    return int(nights.sum()) >= _LEAST_NIGHTS
