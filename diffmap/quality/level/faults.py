"""Find periods when a sensor's clearest hours lie off the sky, its own past and its neighbours.

Levels are natural logarithms, so small ones are nearly shares of the reading.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from diffmap.quality.level import ceiling
from diffmap.quality.level.outages import dim_spells, spells
from diffmap.quality.level.neighbours import Network
from diffmap.quality.robust import median

_FAULT = 0.075  # more than calibration and soiling put between two sound pyranometers
_ALONE = 0.015  # further allowance for the air, where no neighbour shows what it did
_NO_SEASONS = 0.035  # and more, where the station's other years do not show it either
_NO_PAST = 0.03  # and for the site, where the station has no sound period of its own
_HAZY_SITE = 0.09  # and for a site that is always hazy, where it has neither past nor neighbours
_PER_KM = 0.02  # half of what a mountain's air is taken to add, for it may not
_MOUNTAIN = 0.15  # what it may add where the elevation is unknown
_SAME = 0.04  # a smaller step is weather
_BEYOND_REPAIR = np.log(0.3)
_SEARCH = 70  # days on either side of a step in which to look for its date
_SUNNIER = np.arange(-3, 4) * 0.03  # what a site may differ from its neighbours by, for a season


class Gain(NamedTuple):
    """On days `first` up to `stop` the sensor read `factor` times what it should."""

    first: int
    stop: int
    factor: float = np.nan  # NaN if it read nothing steady
    own_past: bool = False  # whether the station has a sound period to compare with
    neighbours: bool = False


@dataclass
class _Stretch:
    first: int
    stop: int
    height: float  # of the clear days, above a sound sensor's
    clear_days: float = 0.0

    @property
    def days(self) -> slice:
        return slice(self.first, self.stop)


def find_gains(
    network: Network, station: int, noisy: Sequence[slice] = (), *, slack: float = 0.0
) -> list[Gain]:
    """One station's faulty periods. `slack` widens the tolerance, for coarse records."""
    if not np.isfinite(network.peak[station]).any():
        return [Gain(days.start, days.stop) for days in noisy]
    track = network.gain[station].astype(np.float32)
    for days in (*noisy, *dim_spells(network, station, track)):
        track[days] = np.nan
    failed = [Gain(days.start, days.stop) for days in spells(np.isnan(track))]
    heights = np.append(track[np.isfinite(track)], 0)
    if np.ptp(heights) < _FAULT - 0.02:
        return failed
    return failed + _Sensor(network, station, slack).gains(track)


class _Sensor:
    """The stretches of steady level at one station, and the verdict on each."""

    def __init__(self, network: Network, station: int, slack: float) -> None:
        self.network, self.station, self.slack = network, station, slack
        self.excess = network.clear_excess(station)
        self.blur = np.where(network.low_sun(slice(station, station + 1))[0], ceiling.BLUR, 1)
        self.worth = self.blur**-2  # of each day, as evidence
        self.thin_air = _PER_KM * np.fmax(network.elevation[station], 0) / 1000
        self.unknown_air = _ALONE + _NO_SEASONS * (np.isfinite(network.level[station]).sum() < 30)

    def gains(self, track: np.ndarray) -> list[Gain]:
        """Judge the steps of the ceiling's `track`, which is NaN where the sensor has failed."""
        cuts = [0, *(np.flatnonzero(np.diff(np.nan_to_num(track, nan=9))) + 1).tolist(), track.size]
        stretches = self._settled([_Stretch(a, b, float(track[a])) for a, b in pairwise(cuts)])
        suspect = self._verdicts(stretches, self.slack - 0.015)
        if not any(suspect):
            return []
        for (before, after), either in zip(pairwise(stretches), pairwise(suspect), strict=True):
            if any(either) and before.stop == after.first:
                before.stop = after.first = self._date_step(before, after)
        stretches = self._settled(stretches)
        baseline, own_past = _baseline(stretches)
        found = []
        for stretch in compress(stretches, self._verdicts(stretches, self.slack)):
            step = stretch.height - baseline
            factor = np.exp(step) if stretch.clear_days >= 4 and step > _BEYOND_REPAIR else np.nan
            company = self._company(stretch) > 0.5
            found.append(Gain(stretch.first, stretch.stop, factor, own_past, company))
        return found

    def _settled(self, stretches: list[_Stretch]) -> list[_Stretch]:
        """The stretches with their exact heights, joined where these hardly differ."""
        settled: list[_Stretch] = []
        for stretch in (s for s in stretches if np.isfinite(s.height)):
            first, stop = stretch.first, stretch.stop
            height, count = self._settle(slice(first, stop), stretch.height)
            if settled and settled[-1].stop == first and abs(settled[-1].height - height) < _SAME:
                first = settled.pop().first
                height, count = self._settle(slice(first, stop), height)
            settled.append(_Stretch(first, stop, height, count))
        return settled

    def _settle(self, days: slice, height: float) -> tuple[float, float]:
        return ceiling.settle(self.excess[days], self.worth[days], height)

    def _verdicts(self, stretches: list[_Stretch], slack: float) -> list[bool]:
        baseline, own_past = _baseline(stretches)
        slack += 0 if own_past else _NO_PAST + self.thin_air
        scores = np.array([0, *(self._score(s, baseline, own_past, slack) for s in stretches), 0])
        # Next to a fault, less is needed to show that it went on.
        beside = np.maximum(scores[:-2] * np.sign(scores[1:-1]), scores[2:] * np.sign(scores[1:-1]))
        return (abs(scores[1:-1]) > np.where(beside > 1, 0.8, 1)).tolist()

    def _score(self, stretch: _Stretch, baseline: float, own_past: bool, slack: float) -> float:
        """Beyond 1 or -1 if off its own past, its neighbours and the clear sky, all one way."""
        network, step = self.network, stretch.height - baseline
        seen = np.isfinite(self.excess[stretch.days])
        # A low ceiling needs clear days to show it, but no weather makes a high one.
        if abs(step) < 0.05 or seen.sum() < 4 or (stretch.clear_days < 4 and step < 0.25):
            return 0.0
        air = float(network.expected[self.station, network.month_of[stretch.days][seen]].mean())
        alone = 1 - self._company(stretch)
        # Smoke, dust and snow come in spells, so the shorter a stretch the further off it must be.
        spell = (3 + 2 * alone) / self.worth[stretch.days][seen].sum()
        chance = 0.02 / np.sqrt(stretch.clear_days + 1)
        needed = _FAULT + slack + self.unknown_air * alone + spell + chance
        if step > 0 and not own_past and np.isnan(network.elevation[self.station]):
            needed += _MOUNTAIN
        if step < 0 and not own_past:
            needed += _HAZY_SITE * alone
        # The neighbours, and still more the clear sky, are vaguer witnesses than its own past.
        way = np.sign(step)
        least = min(abs(step), way * stretch.height / 0.7, way * (stretch.height + air) / 0.5)
        return float(way * max(least, 0) / needed)

    def _company(self, stretch: _Stretch) -> float:
        """How well neighbours cover a stretch, from 0 (none) to 1 (three or more)."""
        months = self.network.month_of[stretch.days][np.isfinite(self.excess[stretch.days])]
        return float(np.minimum(self.network.support[self.station, months], 3).mean() / 3)

    def _date_step(self, before: _Stretch, after: _Stretch) -> int:
        """The first day after a step. Cloudy days help too, where neighbours share the cloud."""
        first = max(before.first, after.first - _SEARCH)
        days = slice(first, min(after.stop - 1, after.first + _SEARCH))
        if days.stop <= first:
            return after.first
        heights = np.array([[before.height], [after.height]])
        own = np.nan_to_num(ceiling.evidence((self.excess[days] - heights) / self.blur[days]))
        cloud, spread = self.network.cloud_excess(self.station, days)
        misfit = (cloud - heights - _SUNNIER[:, None, None]) / spread
        scale = np.fmax(1.2 * median(abs(misfit[_SUNNIER == 0]).min(axis=1)[0]), 0.7)
        paired = np.nan_to_num(-2 * np.log1p((misfit / scale) ** 2 / 3))  # Student's t, 3 degrees
        fit = 0.7 * own + paired
        score = np.cumsum(fit[:, 0] - fit[:, 1], axis=1)
        score += (fit[:, 1].sum(axis=1) - 0.5 * (_SUNNIER / 0.04) ** 2)[:, None]
        chance = np.cumsum(np.exp(score - score.max()).sum(axis=0))
        return first + 1 + int(np.searchsorted(chance, chance[-1] / 2))


def _baseline(stretches: list[_Stretch]) -> tuple[float, bool]:
    """The station's own sound level, and whether it has one; if not, that of its neighbours."""
    heights = np.array([s.height for s in stretches])
    counts = np.array([s.clear_days for s in stretches]) * (abs(heights) < _FAULT)
    weights = counts * np.exp(-0.5 * (heights / _SAME) ** 2)
    return float(weights @ heights / (weights.sum() + 3)), bool(counts.sum() >= 10)
