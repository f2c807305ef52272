"""The one pass over the readings, which reduces each station to a few numbers a day.

Single readings are flagged and the clock is checked here. The checks that compare stations then
work on the summaries alone, so a large network never has to be in memory.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from diffmap.core.variables import DAY
from diffmap.quality.clear_sky_index import (
    HourlyEnvelope,
    Hours,
    daily_indices,
    envelopes_by_period,
    hourly_envelope,
)
from diffmap.quality.flags import Flag, flag_readings
from diffmap.quality.level.faults import noisy_periods
from diffmap.records.conventions.brightness import Brightness
from diffmap.solar import Output, Sun, map_stations
from diffmap.solar.clock import Shift, daily_lag, find_shifts, move, remainders

_EPISODE = 14 * DAY  # flags of one kind that come closer together than this share a row


@dataclass(frozen=True)
class Summary:
    """What is kept of one station's record. The arrays have a value for each solar day."""

    origin: int  # the index on the time axis at which the first day begins; 0 or negative
    readings: np.ndarray  # how many there are
    peak: np.ndarray  # the log clear-sky index of the best two hours
    total: np.ndarray  # and of all the hours of high sun
    envelope: HourlyEnvelope  # for finding obstructions
    periods: list[HourlyEnvelope]  # and those that come or go
    brightness: Brightness  # for checking the unit
    shifts: list[Shift]  # periods with a wrong clock
    noisy: list[slice]  # days with a loose wire
    episodes: list[tuple[Flag, int, int, int]]  # each with its first, stop and count of intervals


def summarise(records: xr.Dataset, *, corrected: bool) -> xr.DataArray:
    """A lazy `Summary` for each station. If `corrected`, clocks are mended before flagging."""
    kernel = partial(_summarise, corrected=corrected)
    return map_stations(kernel, records, ["ghi"], {"summary": Output((), object)})["summary"]


def _summarise(sun: Sun, ghi: np.ndarray, *, corrected: bool) -> dict[str, np.ndarray]:
    lag, phase = daily_lag(sun, ghi)
    flags = flag_readings(sun, ghi)
    hours = Hours.of(sun, ghi)
    peak, total = daily_indices(hours)
    readings = sun.days.sum(np.isfinite(ghi)).astype(np.min_scalar_type(sun.days.slots))
    inside = sun.days.fold(np.ones(ghi.shape, bool)).reshape(len(ghi), -1)
    summaries = np.empty(len(ghi), object)
    for row in range(len(ghi)):
        origin = -int(inside[row].argmax())
        shifts = find_shifts(lag[row], phase[row], sun.axis.step)
        true_flags, true_hours = flags[row], hours.of_station(row)
        if shifts:
            true_sun, moved = _on_true_clock(sun, row, ghi[row], shifts, origin)
            true_hours = Hours.of(true_sun, moved).of_station(0)
            peak[row], total[row] = daily_indices(true_hours)
            (true_flags,) = flag_readings(true_sun, moved)
        daily = np.zeros(readings.shape[1], np.uint16)  # every flag that occurs on each day
        indices = np.flatnonzero(true_flags != 0)
        np.bitwise_or.at(daily, (indices - origin) // sun.days.slots, true_flags[indices])
        dead = daily & (Flag.STUCK | Flag.ZERO_DAY).value > 0
        lit_peaks = peak[row][peak[row] > 0]
        summaries[row] = Summary(
            origin=origin,
            readings=readings[row],
            peak=_logarithm(np.where(dead, np.nan, peak[row])),
            total=_logarithm(np.where(dead, np.nan, total[row])),
            envelope=hourly_envelope(true_hours, sun.days.dates, trusted=daily == 0),
            periods=envelopes_by_period(true_hours, sun.days.dates, trusted=daily == 0),
            brightness=Brightness.of(lit_peaks, lit_peaks.size),
            shifts=shifts,
            noisy=noisy_periods(daily & Flag.LIMITS.value > 0, daily & Flag.NIGHT.value > 0),
            episodes=_episodes(true_flags if corrected else flags[row], sun.axis.step),
        )
    return {"summary": summaries}


def _on_true_clock(
    sun: Sun, row: int, ghi: np.ndarray, shifts: list[Shift], origin: int
) -> tuple[Sun, np.ndarray]:
    """One station's Sun and readings, as `treat` would correct them."""
    slots = sun.days.slots
    moves = [(origin + s.first * slots, origin + s.stop * slots, 60 * s.minutes) for s in shifts]
    offset = remainders(moves, sun.axis.step, ghi.size)
    if sun.offset is not None:
        offset += sun.offset[row]
    place = sun.latitude[row], sun.longitude[row], sun.elevation[row]
    return Sun(sun.axis, *place, offset=offset[None]), move(ghi, moves, sun.axis.step)[None]


def _logarithm(index: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(index, 1e-3)).astype(np.float16)


def _episodes(flags: np.ndarray, step: int) -> list[tuple[Flag, int, int, int]]:
    """Group one station's flagged readings by kind, and by gaps of more than `_EPISODE`."""
    flagged = np.flatnonzero(flags != 0)
    bits = flags[flagged]
    episodes = []
    for bit in Flag(int(np.bitwise_or.reduce(bits))):
        indices = flagged[bits & bit.value > 0]
        for run in np.split(indices, np.flatnonzero(np.diff(indices) > _EPISODE // step) + 1):
            episodes.append((bit, int(run[0]), int(run[-1]) + 1, run.size))
    return episodes
