"""An unknown file's readings compared with the sun: each day's lag, and the unit that fits.

Neither the zone nor the unit is known yet, so the sun is first moved into step with the readings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan

import numpy as np
import pandas as pd

from diffmap.core.lazy import lazy
from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.brightness import HIGH_SUN, Brightness, clear_sky
from diffmap.records.conventions.intervals import mean_phase
from diffmap.records.inspection.proposal import Answer
from diffmap.records.readings import Site
from diffmap.solar import Sun, TimeAxis

COARSEST_CLOCK = 3 * HOUR  # longer intervals show no dawn
_FINEST = 600  # s; finer readings are averaged
_MOST_DAYS = 366
_SECONDS_A_DEGREE = DAY / 360
_LAGS = np.arange(-150, 151, 5) * 60  # s; tried for each day, around the rough lag
_TWILIGHT = 0.03  # of the day's peak: the light at which dawn and dusk count most
# Haze and hills dim a low sun. Each trial halves the light at this share of the day's peak.
_DIMMINGS = (0.0, 0.1, 0.4)
_CLEAR = (0.8, 1.25)  # the range of a sound sensor's `Brightness.level`
_DIMMEST, _DIMMEST_IF_CLOUDY, _BRIGHTEST = 0.55, 0.15, 1.4  # beyond these, a unit is ruled out
_TRIAL_LATITUDES = (0.0, 25.0, -25.0, 50.0, -50.0)


@dataclass(frozen=True)
class Sample:
    """Up to a year of some columns, on (column, time), with times as the file labels them."""

    axis: TimeAxis
    offset: np.ndarray  # of each interval from its place on the axis, in seconds
    values: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, step: int, values: np.ndarray) -> "Sample":
        """The fullest year of readings, in intervals of ten minutes or more."""
        ordered = np.sort(starts)
        held = np.searchsorted(ordered, ordered + _MOST_DAYS * DAY) - np.arange(ordered.size)
        first = ordered[held.argmax()]
        inside = (starts >= first) & (starts < first + _MOST_DAYS * DAY)
        width = next(w for w in range(step, DAY + 1, step) if w >= _FINEST and DAY % w == 0)
        origin = int(first - (first - mean_phase(starts[inside], step)) % step - width)
        middles = starts[inside] + step / 2
        bins = ((middles - origin) // width).astype(int)
        axis = TimeAxis(origin, width, int(bins.max()) + 1)
        offset = np.nan_to_num(_means(middles - axis.middles[bins], bins))
        return cls(axis, offset, np.stack([_means(row[inside], bins) for row in values]))

    def daily_cycle(self, column: int) -> complex:
        """The column's mean phase in the day. Its size is 0 for no cycle, and 1 for a spike."""
        weights = np.nan_to_num(self.values[column]).clip(0)
        angles = 2 * np.pi * (self.axis.middles + self.offset) / DAY
        return complex((weights * np.exp(1j * angles)).sum() / max(weights.sum(), 1e-30))


@dataclass(frozen=True)
class Daylight:
    """One column of a sample, in any unit, and the sun at its site."""

    sample: Sample
    column: int
    site: Site
    placed: bool = True  # False if the position is a guess

    @classmethod
    def of(cls, sample: Sample, column: int, site: Site) -> "Daylight":
        """Without a position, at the latitude whose days are about as long as the column's."""
        if not isnan(site.latitude + site.longitude):
            return cls(sample, column, site)
        daily = sample.axis.step > COARSEST_CLOCK  # the seasons tell the latitude more finely
        latitudes = sorted(range(-60, 61, 10), key=abs) if daily else _TRIAL_LATITUDES
        sites = (replace(site, latitude=north, longitude=0.0) for north in latitudes)
        return min((cls(sample, column, s, False) for s in sites), key=lambda d: d.misfit)

    @property
    def values(self) -> np.ndarray:
        """The readings."""
        return self.sample.values[self.column]

    @property
    def lags(self) -> pd.Series:
        """For each whole day, by its noon: how many seconds the labels are later than the sun."""
        return self._fit[0]

    @property
    def misfit(self) -> float:
        """How unlike the sun's the days are in shape at their best lags, or else the seasons."""
        return self._seasonal_misfit() if self.sample.axis.step > COARSEST_CLOCK else self._fit[1]

    @lazy
    def sun(self) -> Sun:
        """The sun in step with the readings, whatever their clock and its daylight saving."""
        lag = np.full(self.sample.axis.size, self._rough_lag)
        if len(self.lags):
            steady = self.lags.rolling(9, center=True, min_periods=1).median()
            lag = np.interp(self.sample.axis.middles, steady.index, steady)
        return self._sun_at(np.zeros(1), self.sample.offset - lag)

    @lazy
    def clear_sky(self) -> np.ndarray:
        """GHI under a typical clear sky, W/m2."""
        return clear_sky(self.sun)[0]

    @lazy
    def high(self) -> np.ndarray:
        """Which intervals have a sun high enough for their ratios to be steady."""
        return self.clear_sky > HIGH_SUN * self.clear_sky.max()

    @lazy
    def day(self) -> np.ndarray:
        """Each interval's solar day, counted from 0."""
        solar = self.sample.axis.middles - self._rough_lag + self.site.longitude * _SECONDS_A_DEGREE
        return (solar // DAY - solar[0] // DAY).astype(int)

    def over_clear_sky(self, values: np.ndarray) -> np.ndarray:
        """Readings over the clear sky: for GHI in W/m2, the clear-sky index. NaN at night."""
        return values / np.where(self.clear_sky > 0, self.clear_sky, np.nan)

    def brightness(self, values: np.ndarray) -> Brightness:
        """Of a column of the same sample. One clear day shows the clear sky as well as a month."""
        index, step = self.over_clear_sky(values), self.sample.axis.step
        days = np.unique(self.day[self.high & (values > 0)]).size
        found = Brightness.of(index[self.high], days, step)
        if found.saw_clear_sky or step > COARSEST_CLOCK:
            return found
        # No overcast follows the clear sky's course for five hours, as bright as any reading.
        steady = self.high & (np.abs(index / (found.level or 1) - 1) < 0.15)
        hours, of = (np.bincount(self.day, rows) * step / HOUR for rows in (steady, self.high))
        return found._replace(saw_clear_sky=bool(((hours >= 5) & (hours >= 0.85 * of)).any()))

    @lazy
    def _rough_lag(self) -> float:
        """The record's lag in seconds, by its daily cycle's phase. Cloud can move it an hour."""
        if self.sample.axis.step > COARSEST_CLOCK:
            return 0.0
        brightest = np.angle(self.sample.daily_cycle(self.column)) * DAY / (2 * np.pi)
        noon = DAY / 2 - self.site.longitude * _SECONDS_A_DEGREE
        return float((brightest - noon + DAY / 2) % DAY - DAY / 2)

    @lazy
    def _fit(self) -> tuple[pd.Series, float]:
        """Each day's lag, and the mean misfit that is left.

        Readings and extraterrestrial irradiance are each scaled to the day's total and put through
        x / (x + twilight). That flattens the day, and with it cloud, and leaves dawn and dusk.
        The lag is the one with the least sum of squared differences, under whichever dimming of
        the low sun suits the day.
        """
        if self.sample.axis.step > COARSEST_CLOCK:
            return pd.Series(dtype=float), 0.0
        lags = self._rough_lag + _LAGS
        expected = self._sun_at(lags, self.sample.offset).extraterrestrial
        known, middle = ~np.isnan(self.values), expected[len(lags) // 2]
        readings = np.nan_to_num(self.values).clip(0)
        firsts = np.flatnonzero(np.diff(self.day, prepend=-1))

        def by_day(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(values, firsts, axis=-1)

        peak = np.maximum.reduceat(middle, firsts)[self.day] + 1e-9
        scale = (by_day(middle * known) / np.maximum(by_day(readings), 1e-30))[self.day]
        seen, height = _flattened(readings * scale / peak), expected / peak
        dimmed = (height**2 * (1 + half) / (height + half + 1e-9) for half in _DIMMINGS)
        misfit = np.min([by_day((seen - _flattened(d)) ** 2 * known) for d in dimmed], axis=0)
        best = misfit.argmin(axis=0)
        whole = np.diff(firsts, append=self.day.size) * self.sample.axis.step > 0.7 * DAY
        whole &= by_day(known * (middle > 0) * 1.0) >= 0.8 * by_day((middle > 0) * 1.0)
        whole &= (by_day(readings) > 0) & (best > 0) & (best < len(lags) - 1)
        noons = self.sample.axis.middles[firsts] + DAY / 2
        left = float(misfit.min(axis=0).sum() / max(known.sum(), 1))
        return pd.Series(lags[best], noons)[whole], left

    def _seasonal_misfit(self) -> float:
        """For daily rows: how much each month's bright days vary against the clear sky.

        It is the standard deviation of ln(90th percentile of the clear-sky index) over the
        months, and 0 with fewer than four. It is small only if the readings follow the seasons.
        """
        index = self.over_clear_sky(self.values)[self.high]
        months = pd.Series(index).groupby(self.day[self.high] // 30)
        bright = months.quantile(0.9)[months.count() >= 15]
        return float(np.log(bright.clip(lower=1e-9)).std()) if len(bright) >= 4 else 0.0

    def _sun_at(self, lags: np.ndarray, offset: np.ndarray) -> Sun:
        """A row for each lag: to the sun, a later label is the same as a place further west."""
        longitude = self.site.longitude - lags / _SECONDS_A_DEGREE
        site, shift = self.site, offset[np.newaxis].astype(np.float32)
        return Sun(self.sample.axis, site.latitude, longitude, site.elevation, shift)


def propose_units(lights: Sequence[Daylight], step: int) -> Answer:
    """The unit that makes the brightest readings those of a clear sky. They were read as W/m2."""
    each = _brightness(lights)
    if not each:
        return Answer(None, "no reading is above 0, so the sun cannot tell the unit.", False)
    usual = each[len(each) // 2]
    best, *others = usual.costs(step)
    level = usual.under(best, step)
    evidence = f"in {best}, the brightest readings are {level:.2f} times the clear sky."
    dimmest = _DIMMEST if usual.saw_clear_sky else _DIMMEST_IF_CLOUDY
    rivals = [unit for unit in others if dimmest < usual.under(unit, step) < _BRIGHTEST]
    doubts = {
        f"In {unit} they would be {usual.under(unit, step):.2f} times, which cloud or the sensor "
        "could explain.": True
        for unit in rivals[:1]
    } | {
        "That is far from 1: check the column and the sensor.": not _CLEAR[0] < level < _CLEAR[1],
        "Light in µmol/m2/s (PAR) would look the same.": best == "langley/day",
        "That is a rough clear sky, for want of a position.": not lights[0].placed,
        "Some files or stations seem to have another unit.": each[-1].level > 2 * each[0].level,
    }
    raised = [doubt for doubt, holds in doubts.items() if holds]
    return Answer(best, " ".join([evidence, *raised]), not raised)


def confirm_units(stated: Answer, lights: Sequence[Daylight], step: int) -> Answer:
    """A unit that is stated, with what the sun says of it."""
    each = _brightness([light for light in lights if light.placed])
    if not each:
        return stated
    usual = each[len(each) // 2]
    dimmest = _DIMMEST if usual.saw_clear_sky else _DIMMEST_IF_CLOUDY / 10
    found = f"the brightest readings are {usual.level:.3g} times the clear sky."
    if dimmest < usual.level < _BRIGHTEST:
        return Answer(stated.value, f"{stated.evidence} With it, {found}")
    mistake = usual.likely_mistake(step, stated.value)
    advice = f" They would fit --units {mistake[0]}." if mistake else ""
    return Answer(stated.value, f"{stated.evidence} But {found}{advice}", False)


def _brightness(lights: Sequence[Daylight]) -> list[Brightness]:
    """Of each column that has any light, the dimmest first."""
    each = (light.brightness(light.values) for light in lights)
    return sorted(one for one in each if one.level > 0)


def quantile(values: np.ndarray, share: float) -> float:
    """The quantile of the finite values; NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share)) if known.size else np.nan


def _flattened(light: np.ndarray) -> np.ndarray:
    return light / (light + _TWILIGHT)


def _means(values: np.ndarray, bins: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    counts = np.bincount(bins, known)
    return np.bincount(bins, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan)
