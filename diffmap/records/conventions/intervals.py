"""From time stamps to intervals in UTC, for every kind of source.

    start = stamp - the clock's lead on UTC - SHARE_BEFORE_STAMP * step

The step is the format's, or else the usual spacing of the stamps. An instant stands for the
interval around it. Times are in seconds, and `wall` is a stamp as written, by its own clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.stamps import StampedRows, midnight_as_24
from diffmap.records.conventions.values import to_watts
from diffmap.records.files.document import OtherContent
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.parse.timezones import find_fall_back, standard_offset, to_utc
from diffmap.records.parse.units import Unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.source import Reporter

# The steps that loggers use: those that divide a day, and are whole minutes or divide a minute.
_STEPS = np.array([s for s in range(1, DAY + 1) if DAY % s == 0 and (s % 60 == 0 or 60 % s == 0)])
SHARE_BEFORE_STAMP = {"start": 0, "middle": 0.5, "instant": 0.5, "end": 1}
_RUN = 48  # so many rows in a row at another spacing are a change of step, and not gaps
_STEP_TOLERANCE = 0.04  # of a step: solar hours and loggers' clocks drift by less
_STRAY_SHARE = 0.02  # of the rows may lie between two stamps, before the step is in doubt
_PHASE_SAMPLE = 5000  # starts from which their usual phase is estimated
MONTH_APART = 27 * DAY  # rows further apart than this are monthly values


@dataclass(frozen=True)
class Clock:
    """How to read a source's stamps. `step` is given where the format fixes it."""

    zone: tzinfo | None
    stamp: str | None
    step: int | None = None


@dataclass(frozen=True)
class Intervals:
    """Rows that share a step, in order of time."""

    rows: np.ndarray | slice
    starts: np.ndarray
    step: int
    utc_offset: int

    def series(
        self, site: Site, values: Mapping[str, np.ndarray], units: Mapping[str, Unit]
    ) -> StationReadings:
        """These rows of each column. Those named in `units` are turned into W/m2, in place."""
        chosen = {
            name: np.asarray(column, np.float32)[self.rows] for name, column in values.items()
        }
        for name in chosen.keys() & units.keys():
            to_watts(chosen[name], units[name], self.step)
        return StationReadings(site, self.starts, self.step, self.utc_offset, chosen)


def find_intervals(
    reporter: Reporter,
    stamps: Stamps,
    clock: Clock,
    lines: np.ndarray | None = None,
    readings: np.ndarray | None = None,
    *,
    one_step: bool = False,
    any_year: bool = False,
) -> list[Intervals]:
    """The intervals of one station's rows; several lists if the logger's step changed.

    `lines` are the rows' line numbers, for messages. `readings` show whether rows with the same
    stamp also have the same value, which is harmless.

    The last two arguments are for pandas and xarray objects. Their results go back to their own
    rows, so `one_step` reads all at one step. They may hold a climate model's centuries, so
    `any_year` skips the check that the years are plausible.
    """
    if not stamps.wall.size:
        return []
    rows = StampedRows(reporter, stamps, lines)
    if not any_year:
        rows.check_years()
    rows.check_swapped_dates()
    wall = midnight_as_24(stamps.wall.astype(np.int64))
    stated_step = clock.step or (DAY if stamps.dates_only else None)
    step = _checked_step(rows, wall, stated_step)
    if stamps.spans or stamps.dates_only or (step == DAY and not clock.stamp):
        clock = replace(clock, stamp="start")  # a date, too, names its own interval
    if step == DAY and reporter.source.stamp == clock.stamp == "end" and not (wall % DAY).any():
        reporter.note(
            f"with --stamp end, the row stamped {rows.name(0)} was read as the day before. Most "
            "services stamp a day at its start: if the rows bear their own date, leave out --stamp."
        )
    utc, utc_offset = _utc(rows, wall, clock, step)
    order = np.arange(utc.size) if (np.diff(utc) > 0).all() else np.argsort(utc, kind="stable")
    rows.check_repeats(utc, order, readings)
    rows.check_strays(utc, order)
    parts = [(order, step)]
    if not stated_step:
        changing = _by_step(utc, order, step, clock.stamp)
        if len(changing) > 1:
            (_, before), (later, after) = changing[:2]
            parts = parts if one_step else changing
            outcome = f"All are read as {step / 60:g} minutes: if that is wrong, resample them."
            reporter.note(
                f"the step changes from {before / 60:g} to {after / 60:g} minutes at "
                f"{rows.name(later[0])}. "
                + (outcome if one_step else "Each part is read with its own step.")
            )
    found = []
    for part, own in parts:
        part = _on_grid(rows, utc, part, own)
        starts = utc[part] - int(SHARE_BEFORE_STAMP[clock.stamp or "start"] * own)
        whole = part.size == utc.size and (np.diff(part) == 1).all()
        found.append(Intervals(slice(None) if whole else part, starts, own, utc_offset))
    return found


def spacing(seconds: np.ndarray) -> int | None:
    """The usual time between neighbouring stamps."""
    gaps = np.diff(seconds)
    if gaps.size and gaps[0] > 0 and (gaps == gaps[0]).mean() > 0.75:
        return int(gaps[0])
    gaps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    if not gaps.size:
        return None
    commonest = gaps[counts.argmax()]  # in sparse records, that may be two steps or more
    return int(gaps[(commonest % gaps == 0) & (counts >= counts.max() / 3)][0])


def mean_phase(starts: np.ndarray, step: int, weights: np.ndarray | float = 1) -> float:
    """The usual lead of the starts on whole multiples of the step, in seconds.

    This is a circular mean, so that hours starting at :59 and :01 give 0, not 30 minutes.
    """
    starts, weights = np.broadcast_arrays(starts, weights)
    sample = slice(None, None, 1 + starts.size // _PHASE_SAMPLE)
    angles = 2 * np.pi * (starts[sample] % step) / step
    return float(np.angle((weights[sample] * np.exp(1j * angles)).sum()) * step / (2 * np.pi))


def _checked_step(rows: StampedRows, wall: np.ndarray, stated: int | None) -> int:
    """The stated step, or else the usual one that the rows' spacing is nearest to."""
    gap = spacing(wall)
    if (gap and gap > MONTH_APART and wall.size > 2) or (stated or 0) > MONTH_APART:
        message = (
            "the rows are a month or more apart. Records need a step of a day or less; pass a "
            "table of monthly values with --monthly."
        )
        raise OtherContent(str(rows.reporter.error(message)))
    gap = stated or gap
    if gap is None:
        rows.reporter.note(
            f"one stamp, {rows.name(0)}, does not show the records' step, so it was read as an "
            "hour. For another step, add the next row, even if blank."
        )
        return HOUR
    step = int(_STEPS[np.abs(np.log(_STEPS / gap)).argmin()])
    if abs(step - gap) <= _STEP_TOLERANCE * step and not stated:
        return step
    if DAY % gap:
        raise rows.reporter.error(
            f"the rows are mostly {gap / 60:g} minutes apart, which does not divide a day. "
            "Check the time column (--column time=NAME) and --date-order."
        )
    return gap


def _utc(rows: StampedRows, wall: np.ndarray, clock: Clock, step: int) -> tuple[np.ndarray, int]:
    """Unix seconds of the stamps, and the lead of their standard clock on UTC."""
    stated = ~np.isnan(rows.stamps.offset)
    if stated.all():
        offset = rows.stamps.offset.astype(np.int64)
        lead = standard_offset(clock.zone, int(wall[0])) if clock.zone else int(offset.min())
        if rows.reporter.source.timezone and lead not in (offset.min(), offset.max() - HOUR):
            rows.reporter.note(
                "--timezone moved no stamp, as they carry their own offset from UTC."
            )
        return wall - offset, lead
    if clock.zone is None:
        raise rows.unstated(
            f"the stamp {rows.name(stated.argmin())} has no offset from UTC. Pass --timezone.",
            "timezone",
        )
    lead = standard_offset(clock.zone, int(np.median(wall)))
    utc = wall - lead if step == DAY else _from_wall_clock(rows, wall, clock.zone, clock, step)
    utc[stated] = (wall - rows.stamps.offset)[stated]
    return utc, lead


def _from_wall_clock(
    rows: StampedRows, wall: np.ndarray, zone: tzinfo, clock: Clock, step: int
) -> np.ndarray:
    """Unix seconds of stamps in a zone; an error if they show other daylight saving than it has."""
    utc, skipped = to_utc(wall, zone)
    if clock.stamp == "end" and (skipped.any() or find_fall_back(utc, step) is not None):
        # Some loggers stamp an interval's end by the clock that ran at its start.
        starts, skipped_starts = to_utc(wall - step, zone)
        if not skipped_starts.any():
            utc, skipped = starts + step, skipped_starts
    if skipped.any():
        raise rows.unstated(
            f"clocks in {zone} skipped {rows.name(skipped.argmax())} for "
            "daylight saving. If the records stay on standard time, pass its offset, as in "
            "--timezone +01:00.",
            "timezone",
        )
    # In a `trial`, `diffmap inspect` reads with a placeholder zone, which need not fit the stamps.
    if not (clock.step or rows.reporter.trial) and (row := find_fall_back(utc, step)) is not None:
        raise rows.unstated(
            f"the clock goes back an hour from {rows.name(row - 1)} to "
            f"{rows.name(row)}, as at the end of daylight saving, which {zone} does not explain. "
            "Pass the zone by name, as in --timezone Europe/Berlin, or remove the repeated rows.",
            "timezone",
        )
    return utc


def _by_step(
    utc: np.ndarray, order: np.ndarray, step: int, stamp: str | None
) -> list[tuple[np.ndarray, int]]:
    """The rows in parts, each with its step, split where a long run has another spacing."""
    gaps = np.diff(utc[order])
    edges = np.flatnonzero(np.diff(gaps, prepend=-1, append=-1))
    runs = [(edges[i], edges[i + 1]) for i in np.flatnonzero(np.diff(edges) >= _RUN)]
    runs = [(first, last) for first, last in runs if gaps[first] in _STEPS]
    changes = [(a, b) for a, b in pairwise(runs) if gaps[a[0]] != gaps[b[0]]]
    if not changes:
        return [(order, step)]
    steps = [int(gaps[runs[0][0]]), *(int(gaps[after[0]]) for _, after in changes)]
    # A run starts at the first gap of the new length; an end stamp there closes an old interval.
    cuts = [a[1] + np.argmax(gaps[a[1] :] == gaps[b[0]]) + (stamp == "end") for a, b in changes]
    return list(zip(np.split(order, cuts), steps, strict=True))


def _on_grid(rows: StampedRows, utc: np.ndarray, order: np.ndarray, step: int) -> np.ndarray:
    """The rows without those that fall between two regular stamps."""
    seconds = utc[order]
    gaps = np.diff(seconds)
    close = np.flatnonzero((gaps > 0) & (gaps <= step / 2))
    if not close.size:
        return order
    stray = np.abs((seconds - mean_phase(seconds, step) + step / 2) % step - step / 2)
    extra = np.unique(np.where(stray[close] > stray[close + 1], close, close + 1))
    message = (
        f"{extra.size} row(s), such as {rows.name(order[extra[0]])}, fall between the stamps of "
        f"the {step / 60:g}-minute step"
    )
    if extra.size > max(2, _STRAY_SHARE * order.size):
        raise rows.reporter.error(f"{message}. Resample the file to one step, or split it.")
    rows.reporter.note(f"{message} and were left out.")
    return np.delete(order, extra)
