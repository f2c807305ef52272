"""Tests of measured diffuse. Each returns where it fails; a missing value fails none but one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffmap.core.lazy import lazy
from diffmap.core.variables import HOUR
from diffmap.quality.flags import flag_readings
from diffmap.solar import Sun, clearsky

Array = np.ndarray
_LOW_SUN = 0.1219  # the sine of 7 degrees
_CLEAN_AIR = {"aerosol": 0.02, "water": 0.5}  # Abal et al. do not state theirs
_TRACKER_GAP = 3  # days between two faulty ones that fail with them
_DULL_HOURS = 6


@dataclass
class Readings:
    """The three components on (station, time), W/m2; `dni` is NaN where it is not measured."""

    sun: Sun
    ghi: Array
    dhi: Array
    dni: Array

    @lazy
    def kt(self) -> Array:
        """The clearness index; NaN at night."""
        return self.sun.clearness(self.ghi)

    @lazy
    def fraction(self) -> Array:
        """DHI over GHI; NaN without light."""
        return self.dhi / np.where(self.ghi > 0, self.ghi, np.float32(np.nan))

    @lazy
    def mu(self) -> Array:
        """The cosine of the zenith over the whole interval, counting night as 0."""
        return self.sun.extraterrestrial / self.sun.normal

    @property
    def brief(self) -> bool:
        """Whether one position of the sun stands for a whole interval."""
        return self.sun.axis.step <= HOUR


def dark(r: Readings) -> Array:
    """No sun, or no light (Abal's F0)."""
    return ~r.sun.up | (r.ghi <= 0)


def incomplete(r: Readings) -> Array:
    """GHI or DHI is missing (Abal's F5)."""
    return np.isnan(r.ghi) | np.isnan(r.dhi)


def global_flags(r: Readings) -> Array:
    """GHI fails one of the tests that every run applies."""
    return flag_readings(r.sun, r.ghi) != 0


def physically_possible(r: Readings) -> Array:
    """A component is beyond BSRN's physically possible limits."""
    shape = r.sun.normal * r.mu**1.2
    return _beyond(r, -4, 1.5 * shape + 100, 0.95 * shape + 50, r.sun.normal)


def extremely_rare(r: Readings) -> Array:
    """A component is beyond BSRN's extremely rare limits."""
    shape = r.sun.normal * r.mu**1.2
    return _beyond(r, -2, 1.2 * shape + 50, 0.75 * shape + 30, 0.95 * r.sun.normal * r.mu**0.2 + 10)


def closure(r: Readings) -> Array:
    """GHI is 8 % off DHI + beam, or 15 % beyond a zenith of 75 degrees (BSRN)."""
    total = r.dhi + r.dni * r.sun.cos_zenith
    allowed = np.where(r.sun.zenith < 75, 0.08, 0.15)
    return r.brief & (total >= 50) & (np.abs(r.ghi - total) >= allowed * total)


def diffuse_ratio(r: Readings) -> Array:
    """DHI is 5 % over GHI, or 10 % beyond a zenith of 75 degrees, or is not positive (BSRN)."""
    ceiling = np.where(r.sun.zenith < 75, 1.05, 1.10)
    return (r.ghi >= 50) & ((r.fraction >= ceiling) | (r.fraction <= 0))


def tracker(r: Readings) -> Array:
    """A bright sky with no beam: the tracker has stopped, or its shade has slipped.

    BSRN's test sees only bright intervals, but the fault spoils the others too. So a day with
    two hours of evidence fails whole, and so do the days of a short gap between two such days.
    """
    bright = (r.ghi > 150 * r.sun.sunlit) & (r.sun.zenith < 85)
    clear = bright & (r.kt > 0.68)  # a slipped shade still hides a little, so ask less of these
    stopped = (bright & (r.kt > 0.6) & (r.fraction > 0.96)) | (clear & (r.fraction > 0.9))
    evidence = stopped | (clear & (r.fraction > 0.85))
    faulty = r.sun.days.sum(evidence) * r.sun.axis.step >= 2 * HOUR
    earlier, later = faulty.copy(), faulty.copy()
    for days in range(1, _TRACKER_GAP + 1):
        earlier[:, days:] |= faulty[:, :-days]
        later[:, :-days] |= faulty[:, days:]
    return stopped | (r.sun.days.spread(earlier & later) & r.sun.up)


def scale(r: Readings) -> Array:
    """DHI is far too low for a month on end, as it is in another unit than GHI.

    A dull sky is nearly all diffuse, and the cleanest air scatters some 4 %. Each month fails or
    passes whole; one with too few dull intervals follows the rest of the station's record.
    """
    days, lit = r.sun.days, (r.ghi > 30) & (r.sun.cos_zenith > 0.25) & np.isfinite(r.dhi)
    _, firsts, month = np.unique(days.dates.astype("datetime64[M]"), True, True)

    def count(chosen: Array) -> Array:
        return np.add.reduceat(days.sum(chosen).astype(int), firsts, axis=1)

    dull = lit & (r.kt < 0.25)
    seen, low = count(dull), count(dull & (r.fraction < 0.7))
    enough = max(_DULL_HOURS * HOUR // r.sun.axis.step, 3)
    ever = low.sum(axis=1, keepdims=True) > np.maximum(seen.sum(axis=1, keepdims=True) / 2, enough)
    faulty = np.where(seen >= enough, low > 0.7 * seen, ever)
    faulty |= 2 * count(lit & (r.fraction < 0.03)) > count(lit)
    return days.spread(faulty[:, month]) & r.sun.up


def low_sun(r: Readings) -> Array:
    """The sun is under 7 degrees, where pyranometers err most (Abal's F1)."""
    return r.sun.cos_zenith < _LOW_SUN


def clear_sky(r: Readings) -> Array:
    """GHI is above that of a very clean SOLIS sky (Abal's F2)."""
    clear = clearsky.solis_ghi(r.sun.cos_zenith, r.sun.normal, r.sun.pressure, **_CLEAN_AIR)
    return r.brief & (r.ghi > clear * r.sun.sunlit)


def diffuse_bounds(r: Readings) -> Array:
    """DHI is under that of a very clean SOLIS sky, or over Page's overcast sky (Abal's F3)."""
    clear = clearsky.solis_dhi(r.sun.cos_zenith, r.sun.normal, r.sun.pressure, **_CLEAN_AIR)
    return (r.brief & (r.dhi <= clear * r.sun.sunlit)) | (r.dhi >= 572 * r.mu)


def fraction_limit(r: Readings) -> Array:
    """The diffuse fraction is 1.07 or more (Abal's F4)."""
    return r.fraction >= 1.07


def reindl(r: Readings) -> Array:
    """Reindl's checks: impossible ratios, an overcast sky with beam, a clear one without."""
    impossible = (r.dhi < 0) | (r.kt > 1) | (r.fraction > 1)
    impossible |= r.ghi - r.dhi > r.sun.extraterrestrial
    return impossible | ((r.kt < 0.2) & (r.fraction < 0.9)) | ((r.kt > 0.6) & (r.fraction > 0.8))


def younes(kt: Array, fraction: Array) -> Array:
    """Outside two standard deviations of the fraction in ten bands of clearness (Younes)."""
    bands = pd.DataFrame({"kt": kt, "fraction": fraction}).groupby(np.floor(kt * 10))
    bands = bands.agg(
        kt=("kt", "mean"), mean=("fraction", "mean"), sd=("fraction", "std"), n=("kt", "size")
    )
    bands = bands[bands["n"] >= 10]
    if bands.empty:
        return np.zeros(kt.shape, bool)
    return _outside(fraction, *(np.interp(kt, bands["kt"], bands[name]) for name in ("mean", "sd")))


def colle(kt: Array, fraction: Array) -> Array:
    """Outside two exponentially weighted standard deviations along the clearness (Colle).

    The weights fall off both ways, over a twentieth of the readings, so the envelope does not lag.
    """
    order = np.argsort(kt, kind="stable")

    def smooth(values: Array) -> Array:
        span = max(kt.size / 20, 30)
        rising, falling = (pd.Series(v).ewm(span=span).mean() for v in (values, values[::-1]))
        return (rising.to_numpy() + falling.to_numpy()[::-1]) / 2

    mean = smooth(fraction[order])
    failed = _outside(fraction[order], mean, np.sqrt(smooth((fraction[order] - mean) ** 2)))
    return failed[np.argsort(order)]


def _outside(fraction: Array, mean: Array, sd: Array) -> Array:
    return np.abs(fraction - mean) > np.maximum(2 * sd, 0.02)  # no tighter than any instrument


def _beyond(r: Readings, lowest: float, *ceilings: Array) -> Array:
    pairs = zip((r.ghi, r.dhi, r.dni), ceilings, strict=True)
    return np.logical_or.reduce([(value <= lowest) | (value >= top) for value, top in pairs])
