"""Selectable tests of measured diffuse against GHI, DNI and the sun, kept as a bit mask.

Each test returns where it fails, and only `incomplete` fails a missing value. BSRN is the Baseline
Surface Radiation Network, and F0-F5 are the filters of Abal, Aicardi and Alonso Suárez. `tracker`
and `scale` are this package's own, and their thresholds are judgements.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag, auto
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, suggestion
from diffmap.core.lazy import lazy
from diffmap.core.variables import HOUR, IRRADIANCE
from diffmap.quality.flags import flag_readings
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, clearsky, map_stations

Array = np.ndarray
_LOW_SUN = 0.1219  # the sine of 7 degrees
_CLEAN_AIR = {"aerosol": 0.02, "water": 0.5}  # for SOLIS: Abal et al. do not state theirs
_TRACKER_GAP = 3  # days between two faulty ones that fail with them
_DULL_HOURS = 6  # of overcast that a month needs, for `scale` to judge it alone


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
    limit = np.where(r.sun.zenith < 75, 1.05, 1.10)
    return (r.ghi >= 50) & ((r.fraction >= limit) | (r.fraction <= 0))


def tracker(r: Readings) -> Array:
    """A bright sky with no beam: the tracker has stopped, or its shading ball has slipped.

    BSRN's test sees only bright intervals, but the fault spoils the others too. So a day with
    two suspect hours fails whole, and so do the days of a short gap between two such days.
    """
    bright = (r.ghi > 150 * r.sun.sunlit) & (r.sun.zenith < 85)
    clear = bright & (r.kt > 0.68)  # a slipped ball still hides a little of the beam
    stopped = (bright & (r.kt > 0.6) & (r.fraction > 0.96)) | (clear & (r.fraction > 0.9))
    suspect = stopped | (clear & (r.fraction > 0.85))
    faulty = r.sun.days.sum(suspect) * r.sun.axis.step >= 2 * HOUR
    earlier, later = faulty.copy(), faulty.copy()
    for days in range(1, _TRACKER_GAP + 1):
        earlier[:, days:] |= faulty[:, :-days]
        later[:, :-days] |= faulty[:, days:]
    return stopped | (r.sun.days.spread(earlier & later) & r.sun.up)


def scale(r: Readings) -> Array:
    """DHI is far too low for a whole month, as when it is in another unit than GHI.

    An overcast sky is nearly all diffuse, and even the cleanest air scatters some 4 %. Each month
    fails or passes whole; one with too little overcast follows the rest of the station's record.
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


def _beyond(r: Readings, lowest: float, *limits: Array) -> Array:
    """Where a component is at or below `lowest`, or reaches its limit: GHI's, DHI's and DNI's."""
    pairs = zip((r.ghi, r.dhi, r.dni), limits, strict=True)
    return np.logical_or.reduce([(value <= lowest) | (value >= top) for value, top in pairs])


class DiffuseFlag(IntFlag):
    """Why a pair of GHI and DHI cannot be believed, in the order of `removal_table`."""

    DARK = auto()
    INCOMPLETE = auto()
    LOW_SUN = auto()
    GHI = auto()
    PHYSICALLY_POSSIBLE = auto()
    EXTREMELY_RARE = auto()
    SCALE = auto()
    TRACKER = auto()
    CLOSURE = auto()
    DIFFUSE_RATIO = auto()
    CLEAR_SKY = auto()
    DIFFUSE_BOUNDS = auto()
    FRACTION_LIMIT = auto()
    REINDL = auto()
    YOUNES = auto()
    COLLE = auto()


F = DiffuseFlag
_TESTS = {
    F.DARK: dark,
    F.INCOMPLETE: incomplete,
    F.LOW_SUN: low_sun,
    F.GHI: global_flags,
    F.PHYSICALLY_POSSIBLE: physically_possible,
    F.EXTREMELY_RARE: extremely_rare,
    F.SCALE: scale,
    F.TRACKER: tracker,
    F.CLOSURE: closure,
    F.DIFFUSE_RATIO: diffuse_ratio,
    F.CLEAR_SKY: clear_sky,
    F.DIFFUSE_BOUNDS: diffuse_bounds,
    F.FRACTION_LIMIT: fraction_limit,
    F.REINDL: reindl,
}
# An envelope is drawn round each station's readings that passed the other tests.
_ENVELOPES = {F.YOUNES: younes, F.COLLE: colle}

_PAIRED = F.DARK | F.INCOMPLETE
_BSRN = F.PHYSICALLY_POSSIBLE | F.EXTREMELY_RARE | F.CLOSURE | F.DIFFUSE_RATIO
SOUND = _PAIRED | _BSRN | F.SCALE | F.TRACKER
"""The tests that find faults and do not favour any kind of sky."""
_GROUPS = {
    "default": SOUND | F.GHI | F.LOW_SUN,
    "bsrn": _BSRN,
    "abal": F.LOW_SUN | F.CLEAR_SKY | F.DIFFUSE_BOUNDS | F.FRACTION_LIMIT,
    "none": _PAIRED,
}
_NAMES = {str(flag.name).lower().replace("_", "-"): flag for flag in DiffuseFlag}


def flag_diffuse(
    records: Data,
    *,
    checks: str | Iterable[str] = "default",
    **description: Unpack[DataDescription],
) -> Any:
    """Test measured diffuse against GHI, DNI and the sun.

    Parameters
    ----------
    records
        `ghi` with `dhi`, `dni` or both, as records, a DataFrame or a Dataset.
    checks
        Names of tests, such as `tracker`, or of the groups `default`, `bsrn`, `abal` and `none`.
        Dark and incomplete intervals are always flagged.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        The records with `diffuse_flags`, a CF bit mask that names its bits; lazy if they are.
        Where only DNI is measured, `dhi` is GHI - DNI cos(zenith).

    Raises
    ------
    InputError
        If the records have neither DHI nor DNI.
    """
    chosen, given = _chosen(checks), Given.of(records, **description)
    records = given.records
    inputs = [name for name in IRRADIANCE if name in records]
    if inputs == ["ghi"]:
        raise InputError(
            "The records have no measured diffuse. If they do have a column of DHI or DNI, "
            "name it: --column dhi=NAME."
        )
    attrs = {
        "units": "1",
        "long_name": "quality flags of the measured diffuse irradiance",
        "flag_masks": np.array(list(chosen), np.uint16),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in chosen),
    }
    outputs = {"diffuse_flags": Output(dtype=np.uint16, attrs=attrs), "dhi": Output()}
    result = map_stations(partial(_flag_diffuse, int(chosen)), records, inputs, outputs)
    return given.like(records.assign({name: result[name].variable for name in outputs}))


def removal_table(flagged: xr.Dataset) -> pd.DataFrame:
    """What each test removed of what the ones before it left, as in Abal et al.'s Table 2.

    Columns: `station`, `check`, `removed`, `removed_pct` and `left`. It begins with the complete
    daytime pairs.
    """
    flags = flagged["diffuse_flags"].transpose("station", "time")
    applied = [name for name, flag in _NAMES.items() if flag & ~_PAIRED in flags.flag_masks]
    rows = []
    for station, bits in zip(flags["station"].values, flags.values, strict=True):
        left = bits[bits & _PAIRED == 0]
        rows.append((station, "daytime pairs", 0, 0.0, left.size))
        for name in applied:
            before, left = left.size, left[left & _NAMES[name] == 0]
            removed = before - left.size
            rows.append((station, name, removed, 100 * removed / max(before, 1), left.size))
    return pd.DataFrame(rows, columns=["station", "check", "removed", "removed_pct", "left"])


def readings_of(
    sun: Sun, ghi: Array, dhi: Array | None = None, dni: Array | None = None
) -> Readings:
    """The components of a block. A station that measures DNI but never DHI gets it by closure."""
    missing = np.full_like(ghi, np.nan)
    dhi, dni = missing if dhi is None else dhi, missing if dni is None else dni
    if sun.axis.step <= HOUR:
        dhi = np.where(np.isnan(dhi).all(axis=1, keepdims=True), ghi - dni * sun.cos_zenith, dhi)
    return Readings(sun, ghi, dhi, dni)


def failures(readings: Readings, chosen: int) -> Array:
    """The bits of the chosen tests that each interval fails."""
    bits = np.zeros(readings.ghi.shape, np.uint16)
    for flag, test in _TESTS.items():
        if flag & chosen:
            bits |= test(readings) * np.uint16(flag)
    passed = bits == 0
    for flag, envelope in _ENVELOPES.items():
        for station in np.flatnonzero(passed.any(axis=1)) if flag & chosen else ():
            at = station, passed[station]
            bits[at] |= envelope(readings.kt[at], readings.fraction[at]) * np.uint16(flag)
    return bits


def _flag_diffuse(chosen: int, sun: Sun, **components: Array) -> dict[str, Array]:
    readings = readings_of(sun, **components)
    return {"diffuse_flags": failures(readings, chosen), "dhi": readings.dhi}


def _chosen(checks: str | Iterable[str]) -> DiffuseFlag:
    known, chosen = _GROUPS | _NAMES, _PAIRED
    listed = checks if isinstance(checks, str) else ",".join(checks)
    for name in listed.lower().replace("_", "-").replace(",", " ").split():
        if name not in known:
            raise SettingsError(f"--checks: there is no test '{name}'. {suggestion(name, known)}")
        chosen |= known[name]
    return chosen
