"""Check a whole network, and decide what becomes of each fault."""

from dataclasses import dataclass, field

import dask
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import SettingsError, suggestion, warn
from diffmap.core.variables import DAY, HOUR
from diffmap.quality.findings import (
    Finding,
    StationFindings,
    as_table,
    network_clock_message,
    warn_of,
)
from diffmap.quality.hemisphere import mirrored, mirrored_message
from diffmap.quality.level.faults import find_faults
from diffmap.quality.level.neighbours import NeighbourLevels
from diffmap.quality.summary.stations import summarise
from diffmap.quality.units import check_units
from diffmap.solar import time_axis
from diffmap.solar.days import solar_dates

SENSORS = ("report", "exclude", "correct")
_ENOUGH_DAYS = 90
_COARSE = 0.06  # records coarser than hourly show fewer clear spells, and so a vaguer level


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What `diagnose` found, for `treat` to act on.

    Attributes
    ----------
    findings
        A row for each fault: `station, check, start, end, intervals, action, detail`, with `gain`
        (reading over truth) for a level and `shift_minutes` for a clock. Times are UTC.
    levels
        Natural logarithms of the clear-sky index: `peak` on (station, day), the day's best two
        hours, and `expected` on (station, month), the level of a sound sensor.
    clock_advice
        What to mend if most of the network is off the sun; otherwise empty.
    """

    findings: pd.DataFrame
    levels: xr.Dataset = field(repr=False)
    clock_advice: str = ""

    @property
    def dropped(self) -> tuple[str, ...]:
        """The stations that are left with too little."""
        return tuple(self.findings.loc[self.findings["action"] == "dropped", "station"])


def diagnose(records: xr.Dataset, *, sensors: str = "exclude") -> Diagnosis:
    """Find impossible readings, wrong clocks and sensors that read off their level.

    This reads the records once, and warns of each kind of fault that it finds.

    Parameters
    ----------
    records
        `ghi` in W/m² on (station, time).
    sensors
        What `treat` will do with periods of a wrong level or clock: `report` leaves them,
        `exclude` blanks them, and `correct` rescales or shifts them.

    Returns
    -------
    Diagnosis
        The findings, each with its action.

    Raises
    ------
    InputError
        If the units look wrong at most stations.
    """
    if sensors not in SENSORS:
        raise SettingsError(f"--sensors cannot be '{sensors}'. {suggestion(sensors, SENSORS)}")
    axis, ids = time_axis(records), records["station"].values.tolist()
    lazy = summarise(records, corrected=sensors == "correct").data
    conflicts = records["conflicts"].data if "conflicts" in records else np.zeros(len(ids), int)
    summaries, conflicts = dask.compute(lazy, conflicts)

    read_as, step = records.attrs.get("source_units"), records.attrs.get("source_step", axis.step)
    odd = check_units([s.brightness for s in summaries], ids, step, read_as)
    peak, total = np.stack([s.peak for s in summaries]), np.stack([s.total for s in summaries])
    peak[list(odd)] = total[list(odd)] = np.nan
    places = np.column_stack([records[name] for name in ("latitude", "longitude", "elevation")])
    levels = NeighbourLevels(peak, total, solar_dates(axis), places)

    rows: list[Finding] = []
    slack = _COARSE if axis.step > HOUR else 0.0
    for number, (name, summary) in enumerate(zip(ids, summaries, strict=True)):
        station = StationFindings(name, summary, axis, sensors)
        if number in odd:
            found = [station.period("units", "excluded", odd[number])]
        else:
            faults = find_faults(levels, number, summary.noisy, slack=slack)
            off_level = [station.level(fault) for fault in faults]
            found = [*station.flags(off_level), *station.clock(), *off_level]
        if conflicts[number]:
            row = station.period("conflict", "merged", "overlapping files give different readings")
            found.append(row._replace(intervals=int(conflicts[number])))
        rows += sorted(found, key=lambda row: row.start) + _too_little(station, found)

    findings = as_table(rows, axis)
    if advice := network_clock_message(list(summaries)):
        warn(advice)
    wrong_sign = mirrored(peak, solar_dates(axis), places[:, 0])
    if message := mirrored_message(np.array(ids)[wrong_sign]):
        warn(message)
        advice = message if wrong_sign.mean() > 0.5 else advice
    warn_of(findings, sensors)
    shown = xr.Dataset(
        {"peak": (("station", "day"), peak), "expected": (("station", "month"), levels.expected)},
        {"station": records["station"].values, "day": solar_dates(axis), "month": levels.months},
    )
    return Diagnosis(findings, shown, advice)


def _too_little(station: StationFindings, found: list[Finding]) -> list[Finding]:
    """Drop a station that loses most of its days and keeps less than a season."""
    summary, slots = station.summary, DAY // station.axis.step
    had = summary.readings > 0
    kept = had.copy()
    for row in found:
        days = slice((row.start - summary.origin) // slots, -((summary.origin - row.end) // slots))
        whole = (
            row.check in ("zero_day", "stuck")
            and row.intervals > 0.9 * summary.readings[days].sum()
        )
        if row.action == "excluded" or whole:
            kept[days] = False
    if kept.sum() >= min(_ENOUGH_DAYS, had.sum() / 2):
        return []
    detail = f"only {kept.sum()} of its {had.sum()} days are left"
    return [station.period("coverage", "dropped", detail)]
