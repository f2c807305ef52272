"""Check a whole network, and decide what becomes of each fault."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Unpack

import dask
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import SettingsError, suggestion, warn
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY, HOUR
from diffmap.quality.clear_sky_index import period_starts
from diffmap.quality.findings import (
    Finding,
    StationFindings,
    as_table,
    network_clock_message,
    warn_of,
)
from diffmap.quality.gain.estimate import estimate_gains
from diffmap.quality.gain.obstruction import find_obstructions
from diffmap.quality.gain.results import gains_dataset, warn_of_network_bias
from diffmap.quality.hemisphere import mirrored, mirrored_message
from diffmap.quality.level.faults import LevelFault, find_faults
from diffmap.quality.level.neighbours import NetworkIndices
from diffmap.quality.summary import Summary, summarise
from diffmap.records.conventions.brightness import Brightness, check_network
from diffmap.records.objects.convert import Data, DataDescription, as_records
from diffmap.solar import time_axis
from diffmap.solar.days import solar_dates

SENSORS = ("report", "exclude", "correct", "calibrate")
_STRAY_DAYS = 10  # too few for any month
_UNKNOWN = Brightness(np.nan, np.nan, np.nan, saw_clear_sky=False)
# A judgement of the long-term error of GHI from satellites, reanalyses, sunshine or cloud cover.
_MODELLED_SD = {"gain_sd": 0.05, "shared_gain_sd": 0.03}
_ENOUGH_DAYS = 90  # for a station to be kept, however many it has lost
_COARSE_SLACK = 0.06  # more tolerance of the gain, as coarser than hourly shows fewer clear spells

WRONG_TIME_OR_PLACE = Caveat(
    Gravity.WHOLE_MAP,
    "Most of the records do not keep time with the sun.",
    "The split into direct and diffuse light may be far off.",
    "Have their time zone and coordinates checked before using the maps.",
    misread=True,
)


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
        hours, and `expected` on (station, month), that of a sound sensor on a clear day.
    clock_advice
        What to mend if most of the network is off the sun; otherwise empty.
    gains
        On (station, month), over all months of the records: each sensor's `gain`, reading over
        truth, and its standard error `sd`, both NaN where it did not work; whether it had
        `failed`; and the `calibration` that `treat` divides by, besides the findings' gains.
        On (station,), as shares of GHI after `treat`: the mean error that is left, `bias`; the
        standard errors `gain_sd` (the sensor's own) and `shared_gain_sd` (its region's), which
        include it; and `shade`, the loss to obstructions on a clear day, which is in `gain_sd` too.
        On (station, season, hour): whether it is ever `in_shade`. On (station, period, season,
        hour): `lost_index`, the share of the clear-sky GHI that this takes on a clear day. Periods
        last a year or more, and are labelled by their first day. The eight seasons run from the
        June solstice to the December one, both ways, and the hours are of the solar day.
    """

    findings: pd.DataFrame
    levels: xr.Dataset = field(repr=False)
    clock_advice: str = ""
    gains: xr.Dataset = field(default_factory=xr.Dataset, repr=False)

    @property
    def dropped(self) -> tuple[str, ...]:
        """The stations that are left with too little."""
        return tuple(self.findings.loc[self.findings["action"] == "dropped", "station"])


def diagnose(
    records: Data, *, sensors: str = "exclude", **description: Unpack[DataDescription]
) -> Diagnosis:
    """Find impossible readings, wrong clocks and faulty sensors, and estimate every gain.

    This reads the records once, and warns of each kind of fault that it finds.

    Parameters
    ----------
    records
        Records, or a Series, DataFrame, DataArray or Dataset of GHI. A grid has no sensors, and
        gets no findings.
    sensors
        What `treat` will do with periods of a wrong level or clock: `report` leaves them,
        `exclude` blanks them, and `correct` rescales or shifts them. `calibrate` corrects them,
        divides all other readings by their sensor's gain, however near 1, and puts back the
        sunshine that obstructions take.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Raises
    ------
    InputError
        If the units look wrong at most stations.
    """
    if sensors not in SENSORS:
        raise SettingsError(f"--sensors cannot be '{sensors}'. {suggestion(sensors, SENSORS)}")
    records = as_records(records, **description)
    if not Origin.of(records).sensors:
        return Diagnosis(as_table([], time_axis(records)), xr.Dataset())
    axis, ids = time_axis(records), records["station"].values.tolist()
    lazy = summarise(records, corrected=sensors in ("correct", "calibrate")).data
    conflicts = records["conflicts"].data if "conflicts" in records else np.zeros(len(ids), int)
    summaries, conflicts = dask.compute(lazy, conflicts)

    read_as, step = records.attrs.get("source_units"), records.attrs.get("source_step", axis.step)
    stray = _stray(summaries)
    judged = [_UNKNOWN if n in stray else s.brightness for n, s in enumerate(summaries)]
    odd = check_network(judged, ids, step, read_as)
    odd |= {n: detail for n, detail in stray.items() if summaries[n].brightness.impossible}
    peak, total = np.stack([s.peak for s in summaries]), np.stack([s.total for s in summaries])
    peak[list(odd)] = total[list(odd)] = np.nan
    places = np.column_stack([records[name] for name in ("latitude", "longitude", "elevation")])
    network = NetworkIndices(peak, total, solar_dates(axis), places)

    slack = _COARSE_SLACK if axis.step > HOUR else 0.0
    faults = [
        [LevelFault(0, peak.shape[1])]
        if n in odd
        else find_faults(network, n, s.noisy, slack=slack)
        for n, s in enumerate(summaries)
    ]

    sensed = (
        ~records["modelled"].values if "modelled" in records.coords else np.ones(len(ids), bool)
    )
    estimate = estimate_gains(network, faults, sensed, axis.step)
    read = np.stack([s.readings > 0 for s in summaries]) & sensed[:, None]
    read[[*odd, *stray]] = False
    obstruction = find_obstructions(summaries, estimate, network, read.any(axis=1))

    rows: list[Finding] = []
    for number, (name, summary) in enumerate(zip(ids, summaries, strict=True)):
        station = StationFindings(name, summary, axis, sensors)
        if number in stray:
            rows.append(station.period("stray", "excluded", stray[number]))
            continue
        if number in odd:
            found = [station.period("units", "excluded", odd[number])]
        else:
            off_level = [station.level(fault) for fault in faults[number]]
            found = [*station.flags(off_level), *station.clock(), *off_level]
            found += station.shade(obstruction.hours[number], obstruction.loss_in_hours[number])
        if conflicts[number]:
            row = station.period("conflict", "merged", "overlapping files give different readings")
            found.append(row._replace(intervals=int(conflicts[number])))
        rows += sorted(found, key=lambda row: row.start) + _too_little(station, found)

    findings = as_table(rows, axis)
    if advice := network_clock_message(list(summaries)):
        warn(advice, WRONG_TIME_OR_PLACE)
    wrong_sign = mirrored(peak, solar_dates(axis), places[:, 0])
    if message := mirrored_message(np.array(ids)[wrong_sign]):
        warn(
            message,
            Caveat(
                Gravity.SOME_PLACES,
                "The seasons at <stations> are those of the other hemisphere.",
                "The maps near them are probably wrong.",
                "Have their coordinates checked.",
                stations=np.array(ids)[wrong_sign],
                misread=True,
            ),
        )
        advice = message if wrong_sign.mean() > 0.5 else advice
    warn_of(findings, sensors)

    coords = {"station": records["station"].values, "month": network.months}
    periods = {"period": period_starts(solar_dates(axis))}
    gains = gains_dataset(estimate, obstruction, network, read, sensors)
    gains = _with_modelled_errors(gains.assign_coords(coords | periods), sensed)
    if not advice:
        warn_of_network_bias(gains)
    shown = xr.Dataset(
        {"peak": (("station", "day"), peak), "expected": (("station", "month"), estimate.expected)},
        {"day": solar_dates(axis), **coords},
    )
    return Diagnosis(findings, shown, advice, gains)


def _stray(summaries: Sequence[Summary]) -> dict[int, str]:
    """Describe, by its position, each station that has a few values where others have a record."""
    days = [np.count_nonzero(summary.readings) for summary in summaries]
    few = min(_STRAY_DAYS, max(days) / 10)
    detail = "no radiation, apart from stray values on {} day(s)"
    return {n: detail.format(count) for n, count in enumerate(days) if 0 < count < few}


def _with_modelled_errors(gains: xr.Dataset, sensed: np.ndarray) -> xr.Dataset:
    """GHI that is estimated has no sensor and no gain, but it has the error of its model."""
    is_sensor = xr.Variable("station", sensed)
    return gains.assign(
        {name: gains[name].where(is_sensor, sd) for name, sd in _MODELLED_SD.items()}
    )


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
