"""Intervals on a time axis without holes. The same rules serve every kind of source.

An interval's slot is its position on the axis. Where intervals do not start exactly on the axis,
as hours of solar time do not, each takes the nearest slot, and the variable `offset` keeps the
difference in seconds.

A phase is how long after a whole multiple of the step, in UTC, intervals start: India's hours have
a phase of 30 minutes. A lead is how far one time or clock is ahead of another.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from diffmap.core.errors import InputError
from diffmap.core.variables import HOUR, READINGS
from diffmap.records import limits
from diffmap.records.conventions.intervals import Intervals, mean_phase
from diffmap.records.readings import year_bounds
from diffmap.solar import TimeAxis, time_axis

_SAME = 0.5  # W/m2: readings closer than this differ only by rounding


@dataclass(frozen=True)
class SeriesTiming:
    """When a series' intervals start, in summary. Times are in seconds."""

    first: int  # the first and the last start, in Unix time
    last: int
    step: int
    size: int
    phase: float  # how long after a whole multiple of the step the intervals usually start
    regular: bool  # whether all have that same phase
    repeats: bool  # whether any interval comes twice
    utc_offset: int

    @staticmethod
    def of(starts: np.ndarray, step: int, utc_offset: int) -> "SeriesTiming":
        """The summary of these rising starts."""
        gaps = np.diff(starts)
        regular = not (gaps[gaps != step] % step).any()
        phase = mean_phase(starts[:1] if regular else starts, step)
        first, last = int(starts[0]), int(starts[-1])
        return SeriesTiming(
            first, last, step, starts.size, phase, regular, not gaps.all(), utc_offset
        )


def common_phase(series: Iterable[SeriesTiming], midnight: int, step: int) -> int:
    """The phase of an axis of this step: that which most of the records have.

    Each regular series votes with the time that it covers. If there is none, the axis starts at
    `midnight`, the network's local midnight in seconds after UTC's.
    """
    votes = Counter({midnight % step: 0})
    for one in (one for one in series if one.regular):
        origin = midnight if step > HOUR else -one.utc_offset  # the hours of its own clock
        lead = _wrapped(round(one.phase) - origin, one.step)
        # Finer records that lie off the hour, as instants do, give way to any others.
        weight = 1 if lead and one.step < step else one.size * one.step
        votes[int(origin + lead) % step] += weight
    return votes.most_common(1)[0][0]


def usual_leads(series: Sequence[SeriesTiming], phase: int) -> dict[int, float]:
    """For each step among a station's series, how far its starts usually lie from the axis, in s.

    Taking this off before rounding keeps two drifting solar hours from sharing a slot.
    """
    leads = {}
    for step in sorted({one.step for one in series}):
        phases, sizes = np.array([(s.phase, s.size) for s in series if s.step == step]).T
        leads[step] = _wrapped(round(mean_phase(phases, step, sizes)) - phase, step)
    return leads


def slots_of(starts: np.ndarray, step: int, origin: int, lead: float) -> np.ndarray:
    """The slots of these starts on an axis whose slot 0 begins at `origin`."""
    return (starts - (origin + round(lead) - step // 2)) // step


def fill_slots(
    target: Mapping[str, np.ndarray],
    slots: np.ndarray,
    values: Mapping[str, np.ndarray],
    changed: np.ndarray | None = None,
) -> None:
    """Write each variable into its rising `slots` of `target`, whose last dimension is time.

    A later value replaces an earlier one, unless it is missing. The mask `changed` is set where
    that alters GHI.
    """
    if (np.diff(slots) == 1).all():
        passes: list = [(slice(None), slice(slots[0], slots[-1] + 1))]
    else:  # the first row of every slot, then the second, and so on
        turn = np.arange(slots.size) - np.searchsorted(slots, slots)
        passes = [(turn == number, slots[turn == number]) for number in range(turn.max() + 1)]
    for rows, places in passes:
        for name in values.keys() & target.keys():
            new, old = values[name][..., rows], target[name][..., places]
            if not np.isnan(old).all():
                if name == "ghi" and changed is not None:
                    changed[..., places] |= np.abs(new - old) > _SAME
                new = np.where(np.isnan(new), old, new)
            target[name][..., places] = new


@dataclass(frozen=True)
class RowsOnAxis:
    """The axis of one series of stamps, such as a DataFrame's index, and each row's slot."""

    axis: TimeAxis
    rows: np.ndarray | slice  # those that are read, in order of time
    slots: np.ndarray  # of every row, in the order given; -1 for a row that is left out
    offset: np.ndarray | None  # on the axis; None where the intervals start exactly on it

    @classmethod
    def of(cls, intervals: Intervals, count: int, midnight: int) -> "RowsOnAxis":
        """From the intervals of `count` rows. The axis is the one that a file of them would get."""
        starts, step = intervals.starts, intervals.step
        timing = SeriesTiming.of(starts, step, intervals.utc_offset)
        phase = common_phase([timing], midnight, step)
        used = slots_of(starts, step, phase, usual_leads([timing], phase)[step])
        axis = TimeAxis(phase + int(used[0]) * step, step, int(used[-1] - used[0]) + 1)
        if axis.size > limits.INTERVALS:
            raise InputError(
                f"The times span over {limits.INTERVALS:,} intervals. Mend a stray one."
            )
        slots = np.full(count, -1)
        slots[intervals.rows] = used - used[0]
        if timing.regular:
            return cls(axis, intervals.rows, slots, None)
        offset = np.interp(np.arange(axis.size), used - used[0], starts - phase - used * step)
        return cls(axis, intervals.rows, slots, offset.astype(np.float32))

    @property
    def is_whole(self) -> bool:
        """Whether the rows are the axis already, in its order."""
        return np.array_equal(self.slots, np.arange(self.axis.size))

    def placed(self, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Variables on (station, row) as variables on (station, time)."""
        if self.is_whole:
            return values
        shape = len(next(iter(values.values()))), self.axis.size
        target = {name: np.full(shape, np.nan, np.float32) for name in values}
        fill_slots(target, self.slots[self.rows], {k: v[:, self.rows] for k, v in values.items()})
        return target


def rows_in_years(
    starts: np.ndarray, step: int, utc_offset: ArrayLike, years: tuple[int, int]
) -> slice:
    """The intervals whose middle lies in these years by their own clock, or by any of several."""
    bounds = year_bounds(years) - [np.max(utc_offset), np.min(utc_offset)] - step // 2
    return slice(*np.searchsorted(starts, bounds))


def in_years(records: xr.Dataset, years: tuple[int, int]) -> xr.Dataset:
    """The records within these years by each station's own clock; an error if there are none."""
    step = time_axis(records).step
    leads = records.variables.get("utc_offset", 0 * records["longitude"].variable) * HOUR
    starts = records["time"].variable.to_base_variable().astype("datetime64[s]").astype(np.int64)
    # With an `offset`, an interval may truly start up to a step away from its slot.
    drift = step if "offset" in records else 0
    rows = rows_in_years(starts.values, step, [leads.min() - drift, leads.max() + drift], years)
    if rows.start == rows.stop:
        raise InputError("There are no values from {} to {}. Check --years.".format(*years))
    records = records.isel(time=rows)
    if leads.min() == leads.max() and not drift:
        return records
    if records.chunks:  # the year turns at a different slot for each station
        leads = leads.chunk({"station": records["ghi"].chunksizes["station"]})
    middles = leads + starts[rows] + step / 2 + records.variables.get("offset", 0)
    start, end = year_bounds(years)
    inside = (middles >= start) & (middles < end)
    names = [name for name in READINGS if name in records]
    return records.assign({name: records[name].where(inside) for name in names})


def _wrapped(seconds: float, step: int) -> float:
    """The seconds from the nearest whole multiple of the step."""
    return (seconds + step / 2) % step - step / 2
