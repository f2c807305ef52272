"""Check a whole network, and decide what becomes of each fault."""

from dataclasses import dataclass, field

import dask
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import SettingsError, suggestion, warn
from diffmap.core.variables import DAY, HOUR
from diffmap.quality.findings import Finding, Station, as_table, network_clock_message, warn_of
from diffmap.quality.hemisphere import mirrored, mirrored_message
from diffmap.quality.level.neighbours import Network
from diffmap.quality.level.faults import find_gains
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

    `findings` has a row for each fault: `station, check, start, end, intervals, action, detail`,
    with `gain` for a level and `shift_minutes` for a clock. `levels` holds natural logarithms of
    the clear-sky index: each day's `peak`, and what is `expected` of a sound sensor each month.
    `clock_advice` is empty unless most of the network is off the sun.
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

    This reads the records once. `sensors` is what `treat` will do with level and clock faults:
    `report`, `exclude` or `correct`. Raises InputError if most stations' units look wrong.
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
    network = Network(peak, total, solar_dates(axis), places)

    rows: list[Finding] = []
    slack = _COARSE if axis.step > HOUR else 0.0
    for number, (name, summary) in enumerate(zip(ids, summaries, strict=True)):
        station = Station(name, summary, axis, sensors)
        if number in odd:
            found = [station.period("units", "excluded", odd[number])]
        else:
            gains = find_gains(network, number, summary.noisy, slack=slack)
            levels = [station.level(gain) for gain in gains]
            found = [*station.flags(levels), *station.clock(), *levels]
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
        {"peak": (("station", "day"), peak), "expected": (("station", "month"), network.expected)},
        {"station": records["station"].values, "day": solar_dates(axis), "month": network.months},
    )
    return Diagnosis(findings, shown, advice)


def _too_little(station: Station, found: list[Finding]) -> list[Finding]:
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
