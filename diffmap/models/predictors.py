"""The predictors of the diffuse fraction, such as the clearness index, from GHI and the sun."""

import numpy as np

from diffmap.core.bounds import at_least, at_most
from diffmap.core.lazy import lazy
from diffmap.models.base import Array
from diffmap.models.uncertainty import haze_of
from diffmap.quality.sunshine import sunshine_days
from diffmap.solar import Sun, clearsky


class Sky:
    """Predictors at a block of stations, worked out on demand.

    Each is a finite float32 vector over the `known` intervals, those with sun and a reading,
    station after station. Leaving out the nights halves the work of every model.
    """

    def __init__(
        self, sun: Sun, ghi: Array, dew_point: Array | None = None, sunshine: Array | None = None
    ) -> None:
        self.sun = sun
        self.known = sun.up & np.isfinite(ghi)
        self.ghi = at_least(self.pick(ghi), 0)
        self._dew_point, self._sunshine = dew_point, sunshine

    def pick(self, values: Array) -> Array:
        """The values at the known intervals, of anything that broadcasts to (station, time)."""
        return np.broadcast_to(values, self.known.shape)[self.known].astype(np.float32, copy=False)

    def place(self, values: Array, night: float) -> Array:
        """The reverse of `pick`: on (station, time), with `night` at night and NaN in gaps."""
        placed = np.full(self.known.shape, night, np.float32)
        placed[self.known] = values
        placed.reshape(-1)[self._gaps] = np.nan
        return placed

    @lazy
    def _gaps(self) -> Array:
        return np.flatnonzero(self.sun.up & ~self.known)

    @lazy
    def extraterrestrial(self) -> Array:
        """Mean horizontal irradiance above the atmosphere, W/m2."""
        return self.pick(self.sun.extraterrestrial)

    @lazy
    def kt(self) -> Array:
        """The clearness index, at most 1."""
        return at_most(self.ghi / self.extraterrestrial, 1)

    @lazy
    def cos_zenith(self) -> Array:
        """Mean cosine of the zenith over the sunlit part of the interval."""
        return self.pick(self.sun.cos_zenith)

    @lazy
    def zenith(self) -> Array:
        """The angle of `cos_zenith`, degrees."""
        return np.arccos(self.cos_zenith) * (180 / np.pi)

    @lazy
    def altitude(self) -> Array:
        """The solar altitude, degrees."""
        return 90 - self.zenith

    @lazy
    def solar_time(self) -> Array:
        """Apparent solar time, hours 0-24."""
        return self.pick(self.sun.solar_time)

    @lazy
    def pressure(self) -> Array:
        """Standard pressure at the station over that at sea level."""
        return np.repeat(self.sun.pressure[:, 0], [np.count_nonzero(row) for row in self.known])

    @lazy
    def air_mass(self) -> Array:
        """Relative air mass (Kasten and Young 1989), not corrected for pressure."""
        return clearsky.air_mass(self.cos_zenith, self.zenith)

    @lazy
    def disc_air_mass(self) -> Array:
        """Air mass as DISC takes it: Kasten 1966, corrected for pressure, at most 12."""
        relative = 1 / (self.cos_zenith + 0.15 * (93.885 - self.zenith) ** -1.253)
        return np.minimum(relative * self.pressure, 12)

    @lazy
    def clear_kt(self) -> Array:
        """The clearness index of Threlkeld and Jordan's clear sky, which Engerer2 was fitted to."""
        moments = self.sun.axis.middles.astype("datetime64[s]")
        day = (moments.astype("datetime64[D]") - moments.astype("datetime64[Y]")).astype(int) + 1
        summer = self.pick(np.sin(2 * np.pi * (day - 100) / 365))
        above = self.pick((1160 + 75 * np.sin(2 * np.pi * (day - 275) / 365)) / self.sun.normal)
        mu = np.maximum(self.cos_zenith, 1e-3)
        return above * np.exp(-(0.174 + 0.035 * summer) / mu) * (1 + (0.095 + 0.04 * summer) / mu)

    @lazy
    def water(self) -> Array:
        """Precipitable water from the dew point, cm; -1 where unknown."""
        if self._dew_point is None:
            return np.full_like(self.kt, -1)
        return np.nan_to_num(np.exp(0.07 * self.pick(self._dew_point) - 0.075), nan=-1)

    @lazy
    def relative_sunshine(self) -> Array:
        """The solar day's sunshine duration over its length; -1 where unknown or unsound."""
        if self._sunshine is None:
            return np.full_like(self.kt, -1)
        daily = sunshine_days(self.sun, self._sunshine).relative
        return np.nan_to_num(self.pick(self.sun.days.spread(daily)), nan=-1)

    @lazy
    def turbidity(self) -> Array:
        """The usual Linke turbidity of the place and season."""
        daily = clearsky.daily_turbidity(self.sun.latitude, self.sun.longitude, self.sun.days.dates)
        return self.spread(daily[self.per_day > 0])

    @lazy
    def haze(self) -> Array:
        """The turbidity, weighted towards the tropics; see `haze_of`."""
        return haze_of(self.turbidity, self.pick(self.sun.latitude))

    @lazy
    def daily_kt(self) -> Array:
        """The solar day's clearness index: a ratio of sums over its known intervals."""
        ratio = self.day_sums(self.ghi) / self.day_sums(self.extraterrestrial)
        return self.spread(np.minimum(ratio, 1))

    @lazy
    def persistence(self) -> Array:
        """Mean clearness of the neighbouring intervals; the interval's own if it has none."""
        before, after = self.neighbours(self.kt)
        return 0.5 * (before + after)

    @lazy
    def kt_prime_change(self) -> Array:
        """Mean absolute change of Perez's kt' to the neighbouring intervals; -1 without any."""
        own = zenith_independent(self.kt, self.disc_air_mass)
        before, after = self.neighbours(own)
        return np.where(self.alone, -1, 0.5 * (np.abs(own - before) + np.abs(own - after)))

    @lazy
    def variability(self) -> Array:
        """Skartveit's variability: the RMS change of kt / k1 to the neighbouring intervals."""
        own = self.kt / _cloudless_kt(self.altitude)
        before, after = self.neighbours(own)
        index = np.sqrt(0.5 * ((own - before) ** 2 + (own - after) ** 2))
        index[self.alone] = _usual_variability(own[self.alone])
        return index

    def neighbours(self, values: Array) -> tuple[Array, Array]:
        """The values just before and just after, never from across a gap or a night.

        A missing side takes the other side's value. If both are missing, both take its own.
        """
        firsts, lasts = self._runs
        before, after = np.roll(values, 1), np.roll(values, -1)
        before[firsts] = values[firsts + (firsts < lasts)]
        after[lasts] = before[lasts]
        return before, after

    @lazy
    def neighbour_count(self) -> Array:
        """How many of the two adjacent intervals are known."""
        return np.add(*self._adjacent, dtype=np.float32)

    @lazy
    def alone(self) -> Array:
        """Whether an interval has no neighbour."""
        return self.neighbour_count == 0

    def day_sums(self, values: Array) -> Array:
        """Sums over each solar day that has a known interval."""
        return np.add.reduceat(values, self._day_starts)

    def spread(self, daily: Array) -> Array:
        """Give each interval the value of its day."""
        return np.repeat(daily, self._day_sizes)

    @lazy
    def per_day(self) -> Array:
        """The number of known intervals, on (station, day)."""
        return self.sun.days.sum(self.known).astype(np.intp)

    @lazy
    def _day_sizes(self) -> Array:
        return self.per_day[self.per_day > 0]

    @lazy
    def _day_starts(self) -> Array:
        return np.cumsum(self._day_sizes) - self._day_sizes

    @lazy
    def _adjacent(self) -> tuple[Array, Array]:
        before = np.zeros_like(self.known)
        before[:, 1:] = self.known[:, :-1]
        has_before = before[self.known]
        return has_before, np.roll(has_before, -1)

    @lazy
    def _runs(self) -> tuple[Array, Array]:
        """The first and the last interval of each unbroken run."""
        has_before, has_after = self._adjacent
        return np.flatnonzero(~has_before), np.flatnonzero(~has_after)


def zenith_independent(kt: Array, air_mass: Array) -> Array:
    """Perez's kt' = kt / (0.1 + 1.031 exp(-1.4 / (0.9 + 9.4 / m))), at most 1."""
    return np.minimum(kt / clearsky.global_transmittance(air_mass), 1)


def _cloudless_kt(altitude: Array) -> Array:
    """Skartveit's k1, the clearness index of a cloudless sky; `altitude` in degrees."""
    return 0.83 - 0.56 * np.exp(-0.06 * altitude)


def _usual_variability(ratio: Array) -> Array:
    """Skartveit's expected variability of an hour without neighbours, from its kt / k1."""
    dip = 0.13 * np.exp(-((((ratio - 0.931) / 0.134) ** 2) ** 0.834))
    below = 0.021 + 0.397 * ratio - 0.231 * ratio**2 - dip
    return np.maximum(np.where(ratio <= 1.04, below, 0.12 + 0.65 * (ratio - 1.04)), 0)
