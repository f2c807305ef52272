"""Decide in which periods a sensor is too far off for haze to be the cause, or has failed outright.

The upper envelope of its daily peaks is cut into segments of constant log gain g. A segment is a
fault if it is off three references in the same direction:

    min(|g - baseline|, |g| / 0.7, |g + expected| / 0.5) > tolerance

The baseline is g in the sensor's own sound segments. g itself is measured against the neighbours,
and g + expected against the clear-sky model, where `expected` is a sound sensor's log clear-sky
index. All are natural logarithms, so small values are nearly shares of the reading. The constants
are judgements.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from diffmap.core.runs import run_slices
from diffmap.quality.level import envelope
from diffmap.quality.level.neighbours import ENOUGH_NEIGHBOURS, NetworkIndices

# The tolerance is the sum of the terms that apply.
_BASE = 0.075  # more than calibration and soiling put between two sound pyranometers
_SHORT = 3  # divided by the number of days: smoke, dust and snow pass, and a fault stays
_SAMPLING = 0.02  # divided by the square root of the number of clear days
_ALONE, _SHORT_ALONE = 0.015, 2  # added to `_BASE` and `_SHORT` if no neighbour shows the haze
_NO_SEASONS, _MONTHS_FOR_SEASONS = 0.035, 30  # and if the record is too short to show it either
_NO_BASELINE = 0.03  # the sensor has no sound segment, so the site's own clear sky is unknown
_NO_BASELINE_PER_KM = 0.02  # of elevation: half of what the clear-sky index allows for it
_HAZY_SITE = 0.09  # it reads low, with neither a baseline nor neighbours
_MOUNTAIN = 0.15  # it reads high, with neither a baseline nor a known elevation
# The shares of the tolerance that apply to the two other references, and next to another fault.
_OFF_NEIGHBOURS, _OFF_CLEAR_SKY, _NEXT_TO_FAULT = 0.7, 0.5, 0.8

_LEAST_STEP = 0.04  # a smaller step is weather
_LEAST_RANGE = 0.055  # an envelope that moves less holds no fault, and is skipped to save time
_DATING_MARGIN = 0.015  # a segment this near to being a fault is dated exactly, and judged again
_LEAST_DAYS = 4  # with a peak, to judge a segment; and clear, to measure its gain
_BRIGHTER_THAN_WEATHER = 0.25  # so high a log gain needs no clear days to show it
_DAYS_FOR_BASELINE = 10  # clear days in sound segments
_BASELINE_PRIOR_DAYS = 3  # the baseline is shrunk towards 0 with the weight of so many clear days

# A sensor has failed if its gain is below this, or if every peak stays under a share of its
# envelope for longer than cloud can last. The pairs are (share, days).
_LEAST_GAIN = 0.3
_DIM_AMONG_BRIGHTER = (0.4, 15), (0.7, 30)  # while the stations around were above that share
_DIM_ANYWHERE = (0.1, 20), (0.4, 60)
_NOISE_WINDOW = 21  # days, in `noisy_periods`


class LevelFault(NamedTuple):
    """On days `first` up to `stop` the sensor read `gain` times what it should."""

    first: int
    stop: int
    gain: float = np.nan  # NaN if it has failed
    own_past: bool = False  # whether the station has a sound period to compare with
    neighbours: bool = False  # whether it had neighbours to compare with


@dataclass
class _Segment:
    first: int
    stop: int
    log_gain: float  # the mode of its clear days' peaks, less a sound sensor's
    clear_days: float = 0.0

    @property
    def days(self) -> slice:
        return slice(self.first, self.stop)


class _Baseline(NamedTuple):
    """A sensor's log gain when it is sound: near 0 unless its `own_past` shows otherwise."""

    log_gain: float
    own_past: bool

    @classmethod
    def of(cls, segments: list[_Segment]) -> "_Baseline":
        gains = np.array([s.log_gain for s in segments])
        days = np.array([s.clear_days for s in segments]) * (abs(gains) < _BASE)
        weights = days * np.exp(-0.5 * (gains / _LEAST_STEP) ** 2)
        mean = weights @ gains / (weights.sum() + _BASELINE_PRIOR_DAYS)
        return cls(float(mean), bool(days.sum() >= _DAYS_FOR_BASELINE))


def find_faults(
    network: NetworkIndices, station: int, noisy: Sequence[slice] = (), *, slack: float = 0.0
) -> list[LevelFault]:
    """One station's faulty periods, of which the `noisy` ones are already known.

    `slack` widens the tolerance, for coarse records.
    """
    if not np.isfinite(network.peak[station]).any():
        return [LevelFault(days.start, days.stop) for days in noisy]
    track = network.envelope[station].astype(np.float32)
    for days in (*noisy, *dim_periods(network, station, track)):
        track[days] = np.nan
    failed = [LevelFault(days.start, days.stop) for days in run_slices(np.isnan(track))]
    if np.ptp(np.append(track[np.isfinite(track)], 0)) < _LEAST_RANGE:
        return failed
    return failed + _Sensor(network, station).faults(track, slack)


class _Sensor:
    """The segments of constant gain at one station, and whether each is a fault."""

    def __init__(self, network: NetworkIndices, station: int) -> None:
        self.network, self.station = network, station
        self.anomaly = network.peak_anomaly(station)
        (low_sun,) = network.low_sun(slice(station, station + 1))
        self.widening = np.where(low_sun, envelope.LOW_SUN_WIDENING, 1)
        self.weight = self.widening**-2  # of each day: a low sun counts for less

    def faults(self, track: np.ndarray, slack: float) -> list[LevelFault]:
        """The faults among the steps of `track`: the envelope, with NaN where the sensor failed."""
        steps = np.flatnonzero(np.diff(np.nan_to_num(track, nan=9))) + 1
        cuts = [0, *steps.tolist(), track.size]
        segments = self._measured([_Segment(a, b, float(track[a])) for a, b in pairwise(cuts)])
        suspect = self._are_faults(segments, slack - _DATING_MARGIN)
        if not any(suspect):
            return []
        for (before, after), either in zip(pairwise(segments), pairwise(suspect), strict=True):
            if any(either) and before.stop == after.first:
                before.stop = after.first = self._date_step(before, after)
        segments = self._measured(segments)
        baseline = _Baseline.of(segments)
        faulty = compress(segments, self._are_faults(segments, slack))
        return [self._as_fault(segment, baseline) for segment in faulty]

    def _as_fault(self, segment: _Segment, baseline: _Baseline) -> LevelFault:
        step = segment.log_gain - baseline.log_gain
        steady = segment.clear_days >= _LEAST_DAYS and step > np.log(_LEAST_GAIN)
        gain, neighbours = np.exp(step) if steady else np.nan, self._isolation(segment) < 0.5
        return LevelFault(segment.first, segment.stop, gain, baseline.own_past, neighbours)

    def _measured(self, segments: list[_Segment]) -> list[_Segment]:
        """The segments with their log gains measured exactly, and joined where those are alike."""
        done: list[_Segment] = []
        for rough in (s for s in segments if np.isfinite(s.log_gain)):
            segment = self._measure(rough.first, rough.stop, rough.log_gain)
            adjoins = done and done[-1].stop == segment.first
            if adjoins and abs(done[-1].log_gain - segment.log_gain) < _LEAST_STEP:
                segment = self._measure(done.pop().first, segment.stop, segment.log_gain)
            done.append(segment)
        return done

    def _measure(self, first: int, stop: int, near: float) -> _Segment:
        mode = envelope.mode_near(self.anomaly[first:stop], self.weight[first:stop], near)
        return _Segment(first, stop, *mode)

    def _are_faults(self, segments: list[_Segment], slack: float) -> list[bool]:
        """Whether each segment is a fault. Beside a fault of the same sign, less is needed."""
        baseline = _Baseline.of(segments)
        padded = np.array([0, *(self._departure(s, baseline, slack) for s in segments), 0])
        previous, own, following = padded[:-2], padded[1:-1], padded[2:]
        next_to_fault = np.maximum(previous * np.sign(own), following * np.sign(own)) > 1
        return (abs(own) > np.where(next_to_fault, _NEXT_TO_FAULT, 1)).tolist()

    def _departure(self, segment: _Segment, baseline: _Baseline, slack: float) -> float:
        """The least departure from the three references, over the tolerance; negative if low."""
        step, seen = segment.log_gain - baseline.log_gain, np.isfinite(self.anomaly[segment.days])
        shown = segment.clear_days >= _LEAST_DAYS or step >= _BRIGHTER_THAN_WEATHER
        if seen.sum() < _LEAST_DAYS or not shown:
            return 0.0
        expected = float(self.network.expected[self.station, self._months(segment)].mean())
        sign = np.sign(step)
        off_neighbours = sign * segment.log_gain / _OFF_NEIGHBOURS
        off_clear_sky = sign * (segment.log_gain + expected) / _OFF_CLEAR_SKY
        least = max(min(abs(step), off_neighbours, off_clear_sky), 0)
        return float(sign * least / (self._tolerance(segment, baseline) + slack))

    def _tolerance(self, segment: _Segment, baseline: _Baseline) -> float:
        """How far haze, the site and sampling could put a sound sensor from its baseline."""
        alone = self._isolation(segment)
        days = self.weight[segment.days][np.isfinite(self.anomaly[segment.days])].sum()
        few_months = np.isfinite(self.network.monthly[self.station]).sum() < _MONTHS_FOR_SEASONS
        tolerance = _BASE + _SHORT / days + _SAMPLING / np.sqrt(segment.clear_days + 1)
        tolerance += alone * (_ALONE + _SHORT_ALONE / days + _NO_SEASONS * few_months)
        if baseline.own_past:
            return tolerance
        elevation = self.network.elevation[self.station]
        tolerance += _NO_BASELINE + _NO_BASELINE_PER_KM * np.fmax(elevation, 0) / 1000
        if segment.log_gain < baseline.log_gain:
            return tolerance + _HAZY_SITE * alone
        return tolerance + _MOUNTAIN * np.isnan(elevation)

    def _isolation(self, segment: _Segment) -> float:
        """From 0, with enough neighbours throughout the segment, to 1 with none."""
        count = self.network.neighbour_count[self.station, self._months(segment)]
        return 1 - float(np.minimum(count, ENOUGH_NEIGHBOURS).mean() / ENOUGH_NEIGHBOURS)

    def _months(self, segment: _Segment) -> np.ndarray:
        """The month of each day of the segment that has a peak."""
        return self.network.month_of[segment.days][np.isfinite(self.anomaly[segment.days])]

    def _date_step(self, before: _Segment, after: _Segment) -> int:
        """The first day after the step between two segments."""
        first = max(before.first, after.first - envelope.DATING_WINDOW)
        days = slice(first, min(after.stop - 1, after.first + envelope.DATING_WINDOW))
        if days.stop <= first:
            return after.first
        peaks = self.anomaly[days], self.widening[days]
        totals = self.network.total_anomaly(self.station, days)
        return first + envelope.days_before_step((before.log_gain, after.log_gain), *peaks, *totals)


def dim_periods(network: NetworkIndices, station: int, track: np.ndarray) -> list[slice]:
    """Runs of days that stay far below the envelope, `track`, for longer than cloud can last."""
    peak = network.peak[station] - np.minimum(track, 0)
    seen = np.flatnonzero(np.isfinite(peak))
    peak, failed = peak[seen], np.zeros(track.size, bool)
    (dark, dark_days), (dull, dull_days) = _DIM_ANYWHERE
    for share, days in _DIM_AMONG_BRIGHTER:
        dim = peak < np.log(share)
        run = np.cumsum(~dim)
        if np.bincount(run, dim).max() < days:
            continue
        # Each day adds 1 / (the days that cloud could last), and a run fails at a sum of 1.
        part = network.brighter_than(station, np.log(share))[seen] / days
        if share <= dull:
            part = np.maximum(part, np.where(peak < np.log(dark), 1 / dark_days, 1 / dull_days))
        for number in np.flatnonzero(np.bincount(run, part * dim) > 0.999):
            period = seen[dim & (run == number)]
            failed[period[0] : period[-1] + 1] = True
    return run_slices(failed)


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
    found = (run.start + np.flatnonzero((by_day | by_night)[run]) for run in run_slices(noisy))
    return [slice(int(bad[0]), int(bad[-1]) + 1) for bad in found]
