"""Recognise running totals: values that add up the radiation since some reset.

Radiation falls every afternoon and is nil at night. A running total falls only when it is reset,
and stands still through the night. Where the sun is known, `carried_over` finds the resets, so that
the totals can be undone. A station's file is read before its place is known, and
`refuse_accumulated` can only refuse it.
"""

from collections.abc import Iterator

import numpy as np

from diffmap.core.runs import run_edges
from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.intervals import spacing
from diffmap.records.source import Reporter
from diffmap.solar import Sun

_DAYS = 8  # of a table that are examined
_LEAST_NIGHTS = 2
_NIGHT_HOURS = 3  # through which a total must stand still
_ROUNDING = 0.01  # of the largest total: a smaller change is none
_NOISE = 2.0  # W/m2 by which packing into integers can make a total seem to change
_LEAST_SIGNS = 6  # intervals that only a total explains; a stretch also needs one in two days
_SMOOTHER = 0.9  # more resets are assumed only if they bring the roughness below this share


def carried_over(sun: Sun, ghi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two masks on time: the values that include the one before, and those that cannot be undone.

    No attribute tells: ERA5-Land's files, which accumulate from 00 UTC, look just like ERA5's. So
    each stretch of days is judged by its own values, and files of both kinds may be joined.
    """
    carried, unknown = np.zeros((2, sun.axis.size), bool)
    if sun.axis.step > _NIGHT_HOURS * HOUR:
        return carried, unknown
    falls = np.diff(ghi, prepend=np.float32(np.nan)) < -_NOISE
    ceiling = 1.2 * sun.extraterrestrial + 50  # W/m2: above any interval's own value
    for first, stop in _stretches(sun, falls):
        if falls[:, stop - 1].any() and stop < sun.axis.size:
            stop -= 1  # the next file may begin with the stamp 00:00, which ends this day
        if (resets := _resets(sun, ghi, ceiling, slice(first, stop))) is not None:
            carried[first:stop], unknown[first] = ~resets, not resets[0]
            if first:  # and so may this one, with the total of the day before
                unknown[first - 1] = (ghi[:, first - 1] > ceiling[:, first - 1]).any()
    return carried, unknown


def mostly_rises(changes: np.ndarray) -> bool:
    """Whether falls are under a tenth of all change. Radiation falls as much as it rises."""
    return bool(np.nansum(changes) > 0.8 * np.nansum(np.abs(changes)))


def _stretches(sun: Sun, falls: np.ndarray) -> list[list[int]]:
    """The runs of UTC days, as (first, stop) intervals, in which no value falls twice in a row."""
    day = (sun.axis.middles // DAY).astype(int)
    twice = (falls[:, 1:] & falls[:, :-1]).any(axis=0) & (day[1:] == day[:-1])
    possible = np.bincount(day[1:] - day[0], twice, day[-1] - day[0] + 1)[day - day[0]] == 0
    runs = run_edges(possible)
    return [run for run in runs.tolist() if run[1] - run[0] > _LEAST_SIGNS]


def _resets(sun: Sun, ghi: np.ndarray, ceiling: np.ndarray, part: slice) -> np.ndarray | None:
    """The intervals of a stretch at which its totals start anew; None if it holds no totals."""
    values, above, ceiling = ghi[:, part], sun.extraterrestrial[:, part], ceiling[:, part]
    gained = np.diff(values, prepend=np.float32(np.nan))
    sinking = (above <= 0.75 * np.roll(above, 1, axis=1)) & (values - gained > 5 * _NOISE)
    signs = ((sinking | (values > ceiling)) & (gained >= -_NOISE)).any(axis=0)
    days = np.isfinite(values).any(axis=0).sum() * sun.axis.step / DAY
    needed = max(_LEAST_SIGNS, days / 2)
    if signs.sum() < needed:
        return None
    night = (above == 0) & (np.roll(above, 1, axis=1) == 0) & (np.roll(above, -1, axis=1) == 0)
    found, least = None, np.inf
    for resets in _schedules(np.asarray((gained < -_NOISE).any(axis=0)), sun, part.start):
        own = np.where(resets, values, gained)
        if (
            np.count_nonzero(signs & ~resets) < needed
            or not mostly_rises(gained[:, ~resets])  # it is stuck, or sinks in small steps
            or (own > np.where(night, _NOISE, ceiling)).any()
        ):
            continue
        # A reset soon after dawn causes no fall. Missing it leaves a dent in the day's course.
        clearness = np.nansum(own) / max(above[np.isfinite(own)].sum(), 1)
        roughness = np.nansum(np.diff(own - clearness * above) ** 2)
        if roughness < _SMOOTHER * least:
            found, least = resets, roughness
    return found


def _schedules(falls: np.ndarray, sun: Sun, first: int) -> Iterator[np.ndarray]:
    """Masks of resets that explain every fall, those with the longest period first."""
    at, a_day = np.flatnonzero(falls), DAY // sun.axis.step
    longest = int(np.gcd.reduce(np.diff(at))) or a_day
    phase = at[0] if at.size else -int(sun.axis.middles[first] % DAY // sun.axis.step)
    for period in range(min(longest, 10 * a_day), 1, -1):
        if longest % period == 0:
            yield (np.arange(falls.size) - phase) % period == 0
    if longest % a_day == 0:
        yield falls  # such as at the start of each month, or never


def refuse_accumulated(reporter: Reporter, name: str, wall: np.ndarray, ghi: np.ndarray) -> None:
    """Raise if a station's column or variable of this `name` adds up the day's radiation."""
    if kind := _accumulation(wall, ghi):
        raise reporter.error(
            f"the values of '{name}' look accumulated: like a {kind} of the day, they do not fall "
            "back to 0 at dusk. diffmap needs each interval's own value. Choose another column "
            "with --column ghi=NAME, or take the differences of the totals first."
        )


def _accumulation(wall: np.ndarray, values: np.ndarray) -> str | None:
    """Whether the values are a `running total` or a `running mean`, judged by their first days.

    `wall` holds the stamps in seconds. A running mean is a running total divided by the number of
    intervals since the reset.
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
    """Whether the values rise, fall only to near nil, and stand still above nil for some nights."""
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
