"""Quality control for measured diffuse: selectable tests, as a bit mask beside the readings."""

from collections.abc import Iterable
from enum import IntFlag, auto
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, suggestion
from diffmap.core.variables import HOUR, IRRADIANCE
from diffmap.quality.diffuse import checks as tests
from diffmap.quality.diffuse.checks import Array, Readings
from diffmap.records.objects.convert import Data, Description, Given
from diffmap.solar import Output, Sun, map_stations

__all__ = ["DiffuseFlag", "flag_diffuse", "removal_table"]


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
    F.DARK: tests.dark,
    F.INCOMPLETE: tests.incomplete,
    F.LOW_SUN: tests.low_sun,
    F.GHI: tests.global_flags,
    F.PHYSICALLY_POSSIBLE: tests.physically_possible,
    F.EXTREMELY_RARE: tests.extremely_rare,
    F.SCALE: tests.scale,
    F.TRACKER: tests.tracker,
    F.CLOSURE: tests.closure,
    F.DIFFUSE_RATIO: tests.diffuse_ratio,
    F.CLEAR_SKY: tests.clear_sky,
    F.DIFFUSE_BOUNDS: tests.diffuse_bounds,
    F.FRACTION_LIMIT: tests.fraction_limit,
    F.REINDL: tests.reindl,
}
# An envelope is drawn round each station's readings that passed the other tests.
_ENVELOPES = {F.YOUNES: tests.younes, F.COLLE: tests.colle}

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
    records: Data, *, checks: str | Iterable[str] = "default", **description: Unpack[Description]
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
