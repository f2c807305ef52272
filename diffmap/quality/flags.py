"""Tests of single readings, which need nothing but GHI and the sun.

`top` is the extraterrestrial irradiance on the horizontal, in W/m2 like GHI. The limits for
intervals under an hour are BSRN's, and the others are judgements. Indices are into the flattened
(station, time).
"""

from enum import IntFlag
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import DAY, HOUR
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, map_stations


class Flag(IntFlag):
    """Why a GHI reading cannot be believed. A reading without any flag is 0.

    Attributes
    ----------
    LIMITS
        More than the sun can give, negative, or a sudden zero under a bright sky.
    SPIKE
        Far above the clear sky and the readings on either side.
    STUCK
        One value for hours while the sun moved.
    NIGHT
        Light while the sun was down.
    ZERO_DAY
        No light all day.
    """

    LIMITS = 1
    SPIKE = 2
    STUCK = 4
    NIGHT = 8
    ZERO_DAY = 16


_FLAGS = Output(
    dtype=np.uint16,
    attrs={
        "units": "1",
        "long_name": "quality flags of the global horizontal irradiance",
        "flag_masks": np.array(list(Flag), np.uint16),
        "flag_meanings": " ".join(str(bit.name).lower() for bit in Flag),
    },
)


def flag_names(bits: int) -> list[str]:
    """The names of the flags that are set, in lower case and in the order of `Flag`.

    Parameters
    ----------
    bits
        One value of `flags`.

    Examples
    --------
    >>> flag_names(5)
    ['limits', 'stuck']
    """
    return [str(bit.name).lower() for bit in Flag if int(bits) & bit]


def flag(records: Data, **description: Unpack[DataDescription]) -> Any:
    """Test each GHI reading against the sun and the readings beside it.

    Parameters
    ----------
    records
        Records, or a Series, DataFrame, DataArray or Dataset of GHI.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        The records as read, with `flags`, a CF bit mask of `Flag`; lazy if they are.
    """
    given = Given.of(records, **description)
    flags = map_stations(_masked, given.records, ["ghi"], {"flags": _FLAGS})["flags"]
    return given.like(given.records.assign(flags=flags.variable))


def mask(flagged: xr.Dataset | pd.DataFrame) -> Any:
    """Blank every flagged GHI reading.

    Parameters
    ----------
    flagged
        From `flag`.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        The same, with NaN in `ghi` wherever `flags` is not 0.
    """
    return flagged.assign(ghi=flagged["ghi"].where(flagged["flags"] == 0))


def flag_and_mask(records: xr.Dataset) -> xr.Dataset:
    """`mask(flag(records))` in a single pass."""
    outputs = {"ghi": Output(attrs=records["ghi"].attrs), "flags": _FLAGS}
    results = map_stations(_masked, records, ["ghi"], outputs)
    return records.assign({name: results[name].variable for name in outputs})


def flag_readings(sun: Sun, ghi: np.ndarray) -> np.ndarray:
    """The bits of `Flag` for each reading on (station, time)."""
    top, step = sun.extraterrestrial, sun.axis.step
    flags = np.zeros(ghi.shape, np.uint16)
    bits, values, tops = flags.reshape(-1), ghi.reshape(-1), top.reshape(-1)

    # Few readings come near a limit, so the exact tests run on those alone.
    bright = np.flatnonzero(ghi > 0.85 * top + 5)
    rare, possible = _upper_limits(tops[bright], sun.normal[bright % ghi.shape[1]], step)
    over = bright[values[bright] > possible]
    bits[over] = np.where(tops[over] > 0, Flag.LIMITS, Flag.NIGHT)
    odd = bright[(values[bright] > rare) & (values[bright] <= possible)]
    bits[odd[_isolated(ghi, top, odd)]] = Flag.SPIKE

    negative = np.flatnonzero(ghi < -4)  # a thermopile reads a little below zero in the dark
    bits[negative[(values[negative] < -30) | (tops[negative] > 100)]] = Flag.LIMITS
    bits[_dropouts(ghi, top)] = Flag.LIMITS
    bits[_stuck(ghi, top, step)] |= np.uint16(Flag.STUCK)

    present = np.isfinite(ghi)
    dead = _zero_days(sun, ghi, present)
    if dead.any():
        flags[sun.days.spread(dead) & present] = Flag.ZERO_DAY
    return flags


def _masked(sun: Sun, ghi: np.ndarray) -> dict[str, np.ndarray]:
    flags = flag_readings(sun, ghi)
    return {"ghi": np.where(flags == 0, ghi, np.float32(np.nan)), "flags": flags}


def _upper_limits(top: np.ndarray, normal: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The GHI above which a reading is extremely rare, and above which it is impossible.

    Cloud enhancement lifts a few minutes above `top`, so short intervals get the BSRN limits, with
    `normal` as the extraterrestrial DNI. An hour's mean stays below `top`, give or take twilight.
    """
    if step < HOUR:
        shape = normal * (top / normal) ** 1.2
        rare, possible, twilight = 1.2 * shape + 50, 1.5 * shape + 100, 40.0
    else:
        margin = 5 + 45 * HOUR / step
        rare, possible, twilight = 0.87 * top + margin, np.maximum(top, 0.9 * top + margin), 20.0
    return rare, np.where(top > 0, possible, twilight)


def _isolated(ghi: np.ndarray, top: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Whether the clearness index of these readings is 0.3 above both the last and the next."""
    station, time = np.divmod(indices, ghi.shape[1])
    around = station[:, None], np.clip(time[:, None] + [-1, 0, 1], 0, ghi.shape[1] - 1)
    before, here, after = (ghi[around] / np.maximum(top[around], 1)).T
    return here - np.fmax(before, after) > 0.3


def _dropouts(ghi: np.ndarray, top: np.ndarray) -> np.ndarray:
    """The indices of runs of zeros under a high sun that begin or end in a bright sky.

    Under a dark sky a zero is a coarse logger's rounding, and filling it would brighten the month.
    """
    indices = np.flatnonzero((ghi <= 0) & (top > 300))
    starts, lengths = _runs(indices)
    station, first = np.divmod(indices[starts], ghi.shape[1])
    around = station, np.clip([first - 1, first + lengths], 0, ghi.shape[1] - 1)
    return indices[np.repeat((ghi[around] > 0.35 * top[around]).any(axis=0), lengths)]


def _runs(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of consecutive indices starts among them, and its length."""
    starts = np.flatnonzero(np.diff(indices, prepend=-2) > 1)
    return starts, np.diff(starts, append=indices.size)


def _stuck(ghi: np.ndarray, top: np.ndarray, step: int) -> np.ndarray:
    """The indices of runs of one value that the moving sun should have changed."""
    repeats = np.zeros(ghi.shape, bool)
    repeats[:, 1:] = (ghi[:, 1:] == ghi[:, :-1]) & (ghi[:, 1:] > 5)
    indices = np.flatnonzero(repeats)
    if not indices.size:
        return indices
    starts, lengths = _runs(indices)
    first = indices[starts] - 1
    # Coarse loggers repeat small values on dull days, so a dim run must last longer.
    needed = max(4, 2 * HOUR // step) * np.where(ghi.reshape(-1)[first] > 60, 1, 3)
    tops = top.reshape(-1)[indices]
    highest, lowest = np.maximum.reduceat(tops, starts), np.minimum.reduceat(tops, starts)
    moved = (highest > 1.01 * lowest) | (step == DAY)  # at a pole the sun circles at one height
    stuck = (lengths + 1 >= needed) & moved
    return np.concatenate([first[stuck], indices[np.repeat(stuck, lengths)]])


def _zero_days(sun: Sun, ghi: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Days with under 0.5 % of the extraterrestrial energy: half of the darkest real day."""
    possible_energy = sun.days.sum(sun.extraterrestrial * present)
    received = sun.days.sum(np.fmax(ghi, 0))
    # The last days before the polar night can truly round to nothing.
    return (received < 0.005 * possible_energy) & (possible_energy > 25 * sun.days.slots)
