"""Decide in which periods a sensor is too far off its level for that to be the air.

The ceiling is cut into stretches of steady level. A stretch is a fault if it is off the sensor's
own sound level by more than a tolerance, and off its neighbours and the clear sky the same way.
Levels are natural logarithms, so small ones are nearly shares of the reading.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from diffmap.quality.level import envelope as ceiling
from diffmap.quality.level.neighbours import ENOUGH_NEIGHBOURS, NeighbourLevels

# The tolerance is the sum of those of these that apply.
_ALWAYS = 0.075  # more than calibration and soiling put between two sound pyranometers
_SHORT = 3  # over the number of days: smoke, dust and snow pass, and a fault stays
_SAMPLING = 0.02  # over the root of the number of clear days
_ALONE, _SHORT_ALONE = 0.015, 2  # no neighbour shows what the air did
_NO_SEASONS, _MONTHS_FOR_SEASONS = 0.035, 30  # nor do the station's other years
_NO_PAST = 0.03  # the station has no sound period of its own, so its site is unknown
_NO_PAST_PER_KM = 0.02  # half of what a mountain's air is taken to add, for it may not
_HAZY_SITE = 0.09  # it reads low, with neither past nor neighbours
_MOUNTAIN = 0.15  # it reads high, with neither past nor a known elevation

# The shares of the tolerance that are asked of the vaguer references, and next to a fault.
_OFF_NEIGHBOURS, _OFF_CLEAR_SKY, _NEXT_TO_FAULT = 0.7, 0.5, 0.8

_SAME_LEVEL = 0.04  # a smaller step is weather
_LEAST_FAULT = 0.05
_LEAST_RANGE = 0.055  # of a ceiling that is worth judging
_DATING_MARGIN = 0.015  # a stretch this near to a fault is dated exactly, and judged again
_LEAST_DAYS = 4  # with a peak, to judge a stretch; and clear, to measure it
_BRIGHTER_THAN_WEATHER = 0.25  # so high a ceiling needs no clear days to show it
_DAYS_FOR_PAST = 10  # clear days at a sound level
_NEIGHBOURS_AS_DAYS = 3  # the weight of the neighbours' level in a sensor's sound level
_BEYOND_REPAIR = np.log(0.3)


class LevelFault(NamedTuple):
    """On days `first` up to `stop` the sensor read `gain` times what it should."""

    first: int
    stop: int
    gain: float = np.nan  # NaN if it read nothing steady
    own_past: bool = False  # whether the station has a sound period to compare with
    neighbours: bool = False


@dataclass
class _Stretch:
    first: int
    stop: int
    level: float  # of the clear days, above a sound sensor's
    clear_days: float = 0.0

    @property
    def days(self) -> slice:
        return slice(self.first, self.stop)


class _SoundLevel(NamedTuple):
    """What a sensor reads when it is sound: by its own past if it has one, else its neighbours."""

    level: float
    own_past: bool

    @classmethod
    def of(cls, stretches: list[_Stretch]) -> "_SoundLevel":
        levels = np.array([s.level for s in stretches])
        days = np.array([s.clear_days for s in stretches]) * (abs(levels) < _ALWAYS)
        weights = days * np.exp(-0.5 * (levels / _SAME_LEVEL) ** 2)
        mean = weights @ levels / (weights.sum() + _NEIGHBOURS_AS_DAYS)
        return cls(float(mean), bool(days.sum() >= _DAYS_FOR_PAST))


def find_faults(
    levels: NeighbourLevels, station: int, noisy: Sequence[slice] = (), *, slack: float = 0.0
) -> list[LevelFault]:
    """One station's faulty periods. `slack` widens the tolerance, for coarse records."""
    if not np.isfinite(levels.peak[station]).any():
        return [LevelFault(days.start, days.stop) for days in noisy]
    track = levels.ceiling[station].astype(np.float32)
    for days in (*noisy, *dim_periods(levels, station, track)):
        track[days] = np.nan
    failed = [LevelFault(days.start, days.stop) for days in runs(np.isnan(track))]
    if np.ptp(np.append(track[np.isfinite(track)], 0)) < _LEAST_RANGE:
        return failed
    return failed + _Sensor(levels, station).faults(track, slack)


class _Sensor:
    """The stretches of steady level at one station, and the verdict on each."""

    def __init__(self, levels: NeighbourLevels, station: int) -> None:
        self.levels, self.station = levels, station
        self.excess = levels.peak_excess(station)
        self.blur = np.where(levels.low_sun(slice(station, station + 1))[0], ceiling.BLUR, 1)
        self.weight = self.blur**-2  # of each day, as evidence

    def faults(self, track: np.ndarray, slack: float) -> list[LevelFault]:
        """Judge the steps of the ceiling's `track`, which is NaN where the sensor has failed."""
        steps = np.flatnonzero(np.diff(np.nan_to_num(track, nan=9))) + 1
        cuts = [0, *steps.tolist(), track.size]
        stretches = self._measured([_Stretch(a, b, float(track[a])) for a, b in pairwise(cuts)])
        suspect = self._verdicts(stretches, slack - _DATING_MARGIN)
        if not any(suspect):
            return []
        for (before, after), either in zip(pairwise(stretches), pairwise(suspect), strict=True):
            if any(either) and before.stop == after.first:
                before.stop = after.first = self._date_step(before, after)
        stretches = self._measured(stretches)
        sound = _SoundLevel.of(stretches)
        faulty = compress(stretches, self._verdicts(stretches, slack))
        return [self._as_fault(stretch, sound) for stretch in faulty]

    def _as_fault(self, stretch: _Stretch, sound: _SoundLevel) -> LevelFault:
        step = stretch.level - sound.level
        steady = stretch.clear_days >= _LEAST_DAYS and step > _BEYOND_REPAIR
        gain, neighbours = np.exp(step) if steady else np.nan, self._isolation(stretch) < 0.5
        return LevelFault(stretch.first, stretch.stop, gain, sound.own_past, neighbours)

    def _measured(self, stretches: list[_Stretch]) -> list[_Stretch]:
        """The stretches with their exact levels, joined where these hardly differ."""
        done: list[_Stretch] = []
        for rough in (s for s in stretches if np.isfinite(s.level)):
            stretch = self._measure(rough.first, rough.stop, rough.level)
            adjoins = done and done[-1].stop == stretch.first
            if adjoins and abs(done[-1].level - stretch.level) < _SAME_LEVEL:
                stretch = self._measure(done.pop().first, stretch.stop, stretch.level)
            done.append(stretch)
        return done

    def _measure(self, first: int, stop: int, near: float) -> _Stretch:
        pile = ceiling.pile_height(self.excess[first:stop], self.weight[first:stop], near)
        return _Stretch(first, stop, *pile)

    def _verdicts(self, stretches: list[_Stretch], slack: float) -> list[bool]:
        """Whether each stretch is a fault. Next to one, less is needed to show that it went on."""
        sound = _SoundLevel.of(stretches)
        padded = np.array([0, *(self._departure(s, sound, slack) for s in stretches), 0])
        previous, own, following = padded[:-2], padded[1:-1], padded[2:]
        next_to_fault = np.maximum(previous * np.sign(own), following * np.sign(own)) > 1
        return (abs(own) > np.where(next_to_fault, _NEXT_TO_FAULT, 1)).tolist()

    def _departure(self, stretch: _Stretch, sound: _SoundLevel, slack: float) -> float:
        """The least departure from the three references, in tolerances; negative if low."""
        step, seen = stretch.level - sound.level, np.isfinite(self.excess[stretch.days])
        shown = stretch.clear_days >= _LEAST_DAYS or step >= _BRIGHTER_THAN_WEATHER
        if abs(step) < _LEAST_FAULT or seen.sum() < _LEAST_DAYS or not shown:
            return 0.0
        air = float(self.levels.expected[self.station, self._months(stretch)].mean())
        sign = np.sign(step)
        off_neighbours = sign * stretch.level / _OFF_NEIGHBOURS
        off_clear_sky = sign * (stretch.level + air) / _OFF_CLEAR_SKY
        least = max(min(abs(step), off_neighbours, off_clear_sky), 0)
        return float(sign * least / (self._tolerance(stretch, sound) + slack))

    def _tolerance(self, stretch: _Stretch, sound: _SoundLevel) -> float:
        """How far the air, the site and chance could put a sound sensor from its sound level."""
        alone = self._isolation(stretch)
        days = self.weight[stretch.days][np.isfinite(self.excess[stretch.days])].sum()
        few_months = np.isfinite(self.levels.level[self.station]).sum() < _MONTHS_FOR_SEASONS
        tolerance = _ALWAYS + _SHORT / days + _SAMPLING / np.sqrt(stretch.clear_days + 1)
        tolerance += alone * (_ALONE + _SHORT_ALONE / days + _NO_SEASONS * few_months)
        if sound.own_past:
            return tolerance
        elevation = self.levels.elevation[self.station]
        tolerance += _NO_PAST + _NO_PAST_PER_KM * np.fmax(elevation, 0) / 1000
        if stretch.level < sound.level:
            return tolerance + _HAZY_SITE * alone
        return tolerance + _MOUNTAIN * np.isnan(elevation)

    def _isolation(self, stretch: _Stretch) -> float:
        """From 0, with enough neighbours throughout the stretch, to 1 with none."""
        support = self.levels.support[self.station, self._months(stretch)]
        return 1 - float(np.minimum(support, ENOUGH_NEIGHBOURS).mean() / ENOUGH_NEIGHBOURS)

    def _months(self, stretch: _Stretch) -> np.ndarray:
        """The month of each day of the stretch that has a peak."""
        return self.levels.month_of[stretch.days][np.isfinite(self.excess[stretch.days])]

    def _date_step(self, before: _Stretch, after: _Stretch) -> int:
        """The first day after the step between two stretches."""
        first = max(before.first, after.first - ceiling.SEARCH)
        days = slice(first, min(after.stop - 1, after.first + ceiling.SEARCH))
        if days.stop <= first:
            return after.first
        peaks = self.excess[days], self.blur[days]
        totals = self.levels.total_excess(self.station, days)
        return first + ceiling.days_before_step((before.level, after.level), *peaks, *totals)


# (share of the ceiling, days): cloud does not keep every peak under that share for so long.
_DIM_AMONG_BRIGHTER = (0.4, 15), (0.7, 30)  # while the stations around were above it
_DIM_ANYWHERE = (0.1, 20), (0.4, 60)
_NOISE_WINDOW = 21  # days


def dim_periods(levels: NeighbourLevels, station: int, ceiling: np.ndarray) -> list[slice]:
    """Runs of days that stay under part of the `ceiling` for longer than cloud can last."""
    peak = levels.peak[station] - np.minimum(ceiling, 0)
    seen = np.flatnonzero(np.isfinite(peak))
    peak, failed = peak[seen], np.zeros(ceiling.size, bool)
    (dark, dark_days), (dull, dull_days) = _DIM_ANYWHERE
    for share, days in _DIM_AMONG_BRIGHTER:
        dim = peak < np.log(share)
        run = np.cumsum(~dim)
        if np.bincount(run, dim).max() < days:
            continue
        # Each day adds its part of a verdict, and a run fails when the parts come to 1.
        part = levels.brighter_than(station, np.log(share))[seen] / days
        if share <= dull:
            part = np.maximum(part, np.where(peak < np.log(dark), 1 / dark_days, 1 / dull_days))
        for number in np.flatnonzero(np.bincount(run, part * dim) > 0.999):
            period = seen[dim & (run == number)]
            failed[period[0] : period[-1] + 1] = True
    return runs(failed)


def noisy_periods(by_day: np.ndarray, by_night: np.ndarray) -> list[slice]:
    """Weeks in which a third of the days have impossible readings, and a third of the nights.

    That is a loose wire, and its other readings are noise too, though each looks possible.
    """
    third = _NOISE_WINDOW / 3
    if min(by_day.sum(), by_night.sum()) < third or by_day.size < _NOISE_WINDOW:
        return []
    window = np.ones(_NOISE_WINDOW)
    days, nights = (np.convolve(bad, window, "same") for bad in (by_day, by_night))
    noisy = np.convolve(np.minimum(days, nights) >= third, window, "same") > 0
    found = (run.start + np.flatnonzero((by_day | by_night)[run]) for run in runs(noisy))
    return [slice(int(bad[0]), int(bad[-1]) + 1) for bad in found]


def runs(days: np.ndarray) -> list[slice]:
    """The runs of True."""
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
    return [slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
