"""Whether readings sit on the sun: find stretches on a wrong clock, and move them back.

Daylight begins and ends with the sun whatever the cloud, so a day's lag is the midpoint of its
first and last light, minus solar noon. The centroid of the day's energy only confirms it: alone, it
would take afternoon cloud or a tilted sensor for a wrong clock. The daily lags are then cut into
stretches of steady mean, and a stretch that is half an hour or more off is a `Shift`.

Stations' quality control and the checks of grids both use this. The constants are judgements.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import DAY, HOUR
from diffmap.solar.sun import Sun

# Each is (first, stop, seconds): the intervals from `first` up to `stop` are stamped so much late.
Moves = Sequence[tuple[int, int, float]]

_FAULT = 24.0  # minutes: half an hour, less the method's own error
_GROWTH = 2.2  # the energy received since dawn grows as this power of the time
_SHORTEST = 5  # days in a stretch
_LIT = 0.015  # an interval has daylight above this share of the day's brightest
_DAY_LENGTHS = 4, 21  # hours: shorter days are too dim to time, and longer ones have no dawn
_LEAST_NOISE = 4.0  # minutes: a floor to the standard deviation of a day's lag, for cutting,
_LEAST_SCATTER = 8.0  # and for judging whether a stretch is off
_CUT_COST = 18  # a cut must lower the sum of squares by this many variances of a day's lag
_BEYOND_CLOUD = 50  # minutes: more than afternoon cloud can move the centroid of a day's energy
_AGREEING = 15  # minutes within which the lag of dawn and dusk agrees with that of the centroid


class Shift(NamedTuple):
    """Days `first` up to `stop` have stamps that are `minutes` later than the truth."""

    first: int
    stop: int
    minutes: float


def by_hour(sun: Sun, values: np.ndarray) -> np.ndarray:
    """(station, time) to (hour, station, day), averaging intervals shorter than an hour.

    The hour comes first because NumPy reduces a short leading axis many times faster.
    """
    folded = sun.days.fold(values, np.nan)
    slots = sun.days.slots
    group = max(n for n in range(1, max(HOUR // sun.axis.step, 1) + 1) if slots % n == 0)
    if group > 1:
        parts = folded.reshape(*folded.shape[:2], -1, group)
        present = np.isfinite(parts)
        count = present.sum(axis=3, dtype=np.float32)
        folded = parts.sum(axis=3, where=present) / np.where(count > 0.7 * group, count, np.nan)
    return np.ascontiguousarray(folded.transpose(2, 0, 1))


def daily_lag(sun: Sun, ghi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minutes by which each day's light comes after the sun, on (station, day); NaN if unknown.

    The first array goes by dawn and dusk, and the second by the centroid of the day's energy.
    """
    light = by_hour(sun, ghi)
    slots = len(light)
    if slots < 8:
        unknown = np.full(light.shape[1:], np.nan, np.float32)
        return unknown, unknown
    blank = np.isnan(light)
    complete = ~blank.any(axis=0)
    light = np.fmax(light, 0)
    noon, length = _noon(sun), sun.days.sum(sun.sunlit) * (sun.axis.step / HOUR)
    phase = _wrap(_brightest_time(light) - noon)
    light -= light.min(axis=0)  # a sensor's offset in the dark

    # Rotate the hours of days that are far off, so that their daylight does not straddle midnight.
    turns = np.where(abs(phase) > np.minimum(3, 11 - length / 2), np.rint(phase * slots / 24), 0)
    station, day = np.nonzero(turns)
    hours = (np.arange(slots)[:, None] + turns[station, day].astype(int)) % slots
    for values in (light, blank):
        values[:, station, day] = values[hours, station, day]

    lit = light > _LIT * light.max(axis=0)
    dawn = _onset(light, lit, blank) * (24 / slots)
    dusk = 24 - _onset(light[::-1], lit[::-1], blank[::-1]) * (24 / slots)
    lag = _wrap((dawn + dusk) / 2 + turns * 24 / slots - noon)
    timed, polar = length > _DAY_LENGTHS[0], length > _DAY_LENGTHS[1]
    whole = (abs(dusk - dawn - length) < 0.5 + 24 / slots) & timed
    # The midnight sun has no dawn, which leaves only the centroid of the day's energy.
    phase = np.where(lit.any(axis=0) & timed & (complete | ~polar), phase, np.nan)
    return 60 * np.where(polar, phase, np.where(whole, lag, np.nan)), 60 * phase


def find_shifts(lag: np.ndarray, phase: np.ndarray, step: int) -> list[Shift]:
    """The stretches in one station's `daily_lag` that are half an hour or more off."""
    days = np.flatnonzero(np.isfinite(lag))
    fault = max(_FAULT, 0.4 * step / 60)
    values = lag[days].astype(float)
    if days.size < 2:
        return []
    window = np.ones(min(days.size, 2 * _SHORTEST))
    if np.convolve(abs(_despike(values)), window, "valid").max() < fault * window.size:
        return []
    values = np.where(values < -690, values + DAY / 60, values)  # 12 hours early is 12 hours late
    noise = max(1.05 * float(np.median(abs(np.diff(values)))), _LEAST_NOISE)  # of one day, robustly
    cuts = _split(_despike(values), 0, days.size, _CUT_COST * noise**2 + fault**2)
    cuts = _merge(values, cuts, fault)
    # A stretch also covers the unjudged days on either side, as far as the next one's.
    edges = [0, *((days[cut - 1] + days[cut]) // 2 + 1 for cut in cuts[1:-1]), lag.size]
    shifts = []
    for (first, stop), (a, b) in zip(pairwise(edges), pairwise(cuts), strict=True):
        minutes = float(np.median(values[a:b]))
        scatter = max(noise, _LEAST_SCATTER, 1.5 * np.median(abs(values[a:b] - minutes)))
        error = scatter / np.sqrt(b - a)
        if abs(minutes) > fault + 3 * error and _confirmed(minutes, b - a, phase[first:stop]):
            shifts.append(Shift(int(first), int(stop), _likely(minutes)))
    return _joined(shifts)


def _confirmed(minutes: float, judged: int, phase: np.ndarray) -> bool:
    """Whether the centroids, `phase`, share the lag that dawn and dusk show on `judged` days.

    A wrong clock moves the whole day; a sensor that misses faint light moves only its ends.
    """
    beyond = _wrap((phase[np.isfinite(phase)] - minutes) / 60) * 60 * np.sign(minutes)
    if abs(minutes) > _BEYOND_CLOUD and beyond.size and abs(np.median(beyond)) < _AGREEING:
        return True  # so a few dawns and dusks are enough
    # Else a quarter of the days must be timed, and have their energy moved by most of the lag.
    return min(judged, np.count_nonzero(beyond > -0.35 * abs(minutes))) > 0.25 * beyond.size


def _noon(sun: Sun) -> np.ndarray:
    """Solar noon in hours from the start of each day's first interval."""
    slots = sun.days.slots
    angle = sun.days.fold(sun.hour_angle, np.nan)[:, :, slots // 2]
    return (slots // 2 + 0.5) * 24 / slots - angle * np.float32(12 / np.pi)


def _brightest_time(light: np.ndarray) -> np.ndarray:
    """The circular mean of the time of day, weighted by light, in hours."""
    angle = (np.arange(len(light), dtype=np.float32) + 0.5) * np.float32(2 * np.pi / len(light))
    east, north = (np.einsum("h,hsd->sd", f(angle), light) for f in (np.sin, np.cos))
    return np.arctan2(east, north) * np.float32(12 / np.pi)


def _onset(light: np.ndarray, lit: np.ndarray, blank: np.ndarray) -> np.ndarray:
    """When each day's light began, in intervals from the start of the day.

    If it began `lead` intervals before the end of the first lit one, the energy E since then gives

        E(first) / E(first and second) = (lead / (lead + 1)) ^ _GROWTH

    Only a ratio of readings enters, so steady cloud and the sensor's gain cancel.
    """
    slots = len(light)
    countdown = np.arange(slots, 0, -1, dtype=np.uint8)[:, None, None]
    first = slots - (lit * countdown).max(axis=0).astype(np.intp)
    day = np.arange(first.size).reshape(first.shape)
    places = [np.clip(first + i, 0, slots - 1) * first.size + day for i in (-1, 0, 1)]
    before, one, two = light.take(places)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = ((before + one) / (before + one + two)) ** np.float32(1 / _GROWTH)
        lead = ratio / (1 - ratio)
    # Light that sets in at full strength is a logger waking up, not a dawn.
    real = lead < np.where(blank.take(places[0]), 1.3, 2)
    return np.where(real, first.astype(np.float32) + 1 - np.minimum(lead, 1.4), np.nan)


def _wrap(hours: np.ndarray) -> np.ndarray:
    return hours - 24 * np.rint(hours / 24)


def _despike(values: np.ndarray) -> np.ndarray:
    """A running median of three, which keeps a step on its day."""
    padded = np.concatenate([values[1:2], values, values[-2:-1]])
    left, right = padded[:-2], padded[2:]
    return np.clip(values, np.minimum(left, right), np.maximum(left, right))


def _split(values: np.ndarray, first: int, stop: int, penalty: float) -> list[int]:
    """Edges of stretches of steady mean, by binary segmentation."""
    cuts, pending = [first, stop], [(first, stop)]
    while pending:
        a, b = pending.pop()
        if b - a < 2 * _SHORTEST:
            continue
        sums = np.cumsum(values[a:b])
        left = np.arange(_SHORTEST, b - a - _SHORTEST + 1)
        excess = sums[left - 1] - left * (sums[-1] / (b - a))
        saving = excess**2 * (b - a) / (left * (b - a - left))
        if saving.max() > penalty:
            cut = a + int(left[saving.argmax()])
            cuts.append(cut)
            pending += [(a, cut), (cut, b)]
    return sorted(cuts)


def _merge(values: np.ndarray, cuts: list[int], fault: float) -> list[int]:
    """Remove the cuts between stretches that differ by much less than a fault."""
    levels = [np.median(values[a:b]) for a, b in pairwise(cuts)]
    while len(levels) > 1 and (steps := abs(np.diff(levels))).min() < 0.75 * fault:
        i = int(steps.argmin())
        del cuts[i + 1]
        levels[i : i + 2] = [np.median(values[cuts[i] : cuts[i + 1]])]
    return cuts


def _likely(minutes: float) -> float:
    """A lag rounded to a whole or half hour if it is near one, and else to five minutes."""
    for unit, reach in ((60, 14), (30, 7)):
        if abs(minutes - unit * round(minutes / unit)) <= reach:
            return float(unit * round(minutes / unit))
    return 5.0 * round(minutes / 5)


def _joined(shifts: list[Shift]) -> list[Shift]:
    """Adjacent shifts of the same size as one."""
    joined: list[Shift] = []
    for shift in shifts:
        if joined and (joined[-1].stop, joined[-1].minutes) == (shift.first, shift.minutes):
            shift = shift._replace(first=joined.pop().first)
        joined.append(shift)
    return joined


def move(values: np.ndarray, moves: Moves, step: int) -> np.ndarray:
    """One station's values, moved by whole steps. Intervals left empty are NaN.

    No interval is blended into another: the rest of a move becomes an offset (`remainders`).
    """
    moved = values.copy()
    for first, stop, seconds in moves:
        if round(seconds / step):
            moved[max(first, 0) : max(stop, 0)] = np.nan
    for source, target, _ in _slices(moves, step, values.size):
        moved[target] = values[source]
    return moved


def remainders(moves: Moves, step: int, size: int) -> np.ndarray:
    """Each interval's true start minus its label after `move`, in seconds."""
    offset = np.zeros(size, np.float32)
    for _, target, rest in _slices(moves, step, size):
        offset[target] = -rest
    return offset


def _slices(moves: Moves, step: int, size: int) -> Iterator[tuple[slice, slice, float]]:
    for first, stop, seconds in moves:
        steps = round(seconds / step)
        first, stop = max(first, 0, steps), min(stop, size, size + steps)
        if first < stop:
            yield slice(first, stop), slice(first - steps, stop - steps), seconds - steps * step
