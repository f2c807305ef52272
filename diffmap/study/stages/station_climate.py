"""From a study's inputs to each station's monthly values or typical year.

hours, days -- sensor checks, split --+
monthly tables -- checks, split ------+-> station-months -> normal, all years or typical year
sunshine -- refitted to the others ---+
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import climate, models, quality
from diffmap.climate.beam_profile import beam_by_hour
from diffmap.climate.month_totals import LEAST_DAYS
from diffmap.climate.normals import normals
from diffmap.climate.overlap import finest_sources, own_years, without_overlap
from diffmap.climate.sunshine import doubted
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY
from diffmap.study.checks import monthly as checks
from diffmap.study.checks.periods import check_equal_periods, check_period_observed
from diffmap.study.config.study import ClimateOptions, Study
from diffmap.study.inputs.settle import Inputs, record_inputs
from diffmap.study.scheduler import compute_together, stage
from diffmap.study.stages import sources
from diffmap.study.stages.kept_checks import KeptChecks
from diffmap.study.stages.sensor_checks import SensorChecks, check_sensors
from diffmap.study.stages.sources import Reduced


@dataclass(frozen=True)
class StationResults:
    """The results at the stations. `places` has all those read, `monthly` those with values."""

    places: xr.Dataset
    period: str
    findings: pd.DataFrame
    used: tuple[str, ...]
    sources: Mapping[str, str]  # each station's finest: of those that gave it values, if any did
    monthly: xr.Dataset | None = None
    model: models.Model | None = None  # the one that serves most stations
    solar_time_mabe: float | None = None
    pictures: Mapping[str, bytes] = field(default_factory=dict)
    gains: xr.Dataset | None = None
    beam_by_hour: xr.Dataset | None = None
    model_bias: pd.DataFrame | None = None
    months: pd.DataFrame | None = None  # the station-months, as treated
    months_as_read: pd.DataFrame | None = None  # only where the treatment rescales readings
    kept: KeptChecks | None = None  # of the hourly sensors

    def using_only(self, ids: Collection[str]) -> "StationResults":
        """The same results, with the other stations marked as unused."""
        return replace(self, used=tuple(name for name in self.used if name in ids))


def station_climate(inputs: Inputs, options: Study, *, by_hour: bool = False) -> StationResults:
    """Each station's monthly values, from all of its sources.

    `by_hour` also sums the beam by hour of the day, for the terrain's shade.
    """
    if not Origin.of(inputs.places).sensors:
        return _cell_climate(inputs, options, by_hour)
    sensors = check_sensors(inputs, options.sensors)
    reduced = _reduced(inputs, sensors, options, by_hour)
    months = _met(reduced, options)
    monthly = _climate(months, reduced, inputs.places, options)

    findings = _joined([sensors.findings, *(each.findings for each in reduced)])
    bias = _joined(each.model_bias for each in reduced)
    monthly = _checked(monthly, inputs, findings, options)
    checks.check_model(monthly, bias)
    finest = {**inputs.sources, **finest_sources(months)}
    labels = np.array([finest[name] for name in _ids(monthly)], object)
    return StationResults(
        inputs.places,
        inputs.period,
        findings,
        used=_ids(monthly),
        sources=finest,
        monthly=monthly.assign_coords(source=("station", labels)),
        model=_main_source(reduced).model,
        solar_time_mabe=reduced[0].solar_time_mabe,
        pictures={name: png for each in reduced for name, png in each.pictures.items()},
        gains=sensors.gains,
        beam_by_hour=reduced[0].beam_by_hour,
        model_bias=bias,
        months=months,
        months_as_read=_joined(each.months_as_read for each in reduced),
        kept=KeptChecks.of(inputs, sensors),
    )


def _reduced(inputs: Inputs, sensors: SensorChecks, options: Study, by_hour: bool) -> list[Reduced]:
    """Every source as station-months, the finest first."""
    checked = list(zip(inputs.radiation, sensors.diagnoses, sensors.pictures, strict=True))
    if len(checked) > 1 or inputs.table or inputs.sunshine:  # one that is lost whole is no error
        checked = [each for each in checked if not {*_ids(each[0].records)} <= {*each[1].dropped}]
    reduced = [sources.from_records(*each, options, by_hour) for each in checked]
    if inputs.table and inputs.table.rows["ghi"].notna().any():
        reduced.append(sources.from_monthly_ghi(inputs.table))
    if inputs.uses_sunshine:
        measured = without_overlap(_joined(each.months for each in reduced)) if reduced else None
        if estimated := sources.from_sunshine(inputs, measured):
            reduced = [*(sources.with_sound_recorders(r, estimated) for r in reduced), estimated]
    if not any(each.has_values for each in reduced):
        raise checks.no_values(_rule(inputs))
    return reduced


def _met(reduced: list[Reduced], options: Study) -> pd.DataFrame:
    """All station-months in one table. For a normal, GHI that sunshine contradicts weighs less."""
    months = without_overlap(_joined(each.months for each in reduced))
    is_sunshine = months["source"] == "sunshine"
    if options.climate != "normal" or is_sunshine.all() or not is_sunshine.any():
        return months
    return _joined([doubted(months[~is_sunshine], months[is_sunshine]), months[is_sunshine]])


def _climate(
    months: pd.DataFrame, reduced: list[Reduced], places: xr.Dataset, options: Study
) -> xr.Dataset:
    """The stations' twelve months, by `--climate`."""
    attrs = {key: value for key, value in places.attrs.items() if key != "step"}
    places = places.drop_attrs(deep=False).assign_attrs(attrs | {**_main_source(reduced).attrs})
    if options.climate == "normal":
        check_period_observed(months, options.years)
        return normals(months, places, options.years)
    of_records = {
        each.months["source"].iloc[0]: each.monthly
        for each in reduced
        if each.monthly is not None and len(each.months)
    }
    monthly, rows = own_years(months, of_records, places)
    check_equal_periods(rows, places)
    return monthly


def _main_source(reduced: list[Reduced]) -> Reduced:
    """The source whose model a run names: that of most stations' GHI, or else the sunshine."""
    modelled = [each for each in reduced if each.model] or reduced
    of_ghi = [each for each in modelled if not (each.model and each.model.family.from_sunshine)]
    return max(of_ghi or modelled, key=lambda each: each.months["station"].nunique())


def _checked(
    monthly: xr.Dataset, inputs: Inputs, findings: pd.DataFrame, options: Study
) -> xr.Dataset:
    """The stations that have values, with a warning of the others and of what these lack."""
    told = findings.loc[findings["action"] == "dropped", "station"].tolist()
    told += checks.check_unused(monthly, inputs.sources, findings, inputs.uses_sunshine)
    monthly = checks.with_values(monthly, _rule(inputs), already_told=tuple(told))
    if options.diffuse == "measured":
        checks.check_measured(monthly)
    if monthly.attrs["climate"] == "tsry":
        recorded = [inputs.sources.get(name) in ("hourly", "daily") for name in _ids(monthly)]
        advice = "For maps, --climate all-years is better."
        checks.check_typical_months(monthly.isel(station=recorded), advice)
    return monthly


def station_checks(inputs: Inputs, options: ClimateOptions) -> StationResults:
    """Quality control of the records of GHI alone."""
    if not Origin.of(inputs.places).sensors:
        warn(
            "A grid has no sensors to check. `diffmap climate` and `diffmap run` take it as it is."
        )
    sensors = check_sensors(inputs, options.sensors)
    with stage("Drawing stations"):
        drawn = compute_together(*sensors.pictures)
    dropped = {name for diagnosis in sensors.diagnoses for name in diagnosis.dropped}
    with_ghi = (
        name for name in _ids(inputs.places) if inputs.sources.get(name, "sunshine") != "sunshine"
    )
    return StationResults(
        inputs.places,
        inputs.period,
        sensors.findings,
        tuple(name for name in with_ghi if name not in dropped),
        inputs.sources,
        pictures={name: png for pictures in drawn for name, png in pictures.items()},
        gains=sensors.gains,
    )


def _cell_climate(inputs: Inputs, options: ClimateOptions, by_hour: bool) -> StationResults:
    """A grid's monthly values. It has no sensors to check, and its sea may have no values."""
    records, model = inputs.radiation[0].records, inputs.radiation[0].model
    if records.sizes["time"] * records.attrs["step"] < LEAST_DAYS * DAY:
        raise InputError(
            f"The grid spans under {LEAST_DAYS} days. {checks.DAYS_RULE}. Add files, or use "
            "`diffmap split` for its hours."
        )
    filled = sources.split_and_filled(records, model, options)
    with stage("Computing the climate"):
        monthly, hours = compute_together(
            sources.monthly_of(sources.days_of(filled, options), options),
            beam_by_hour(filled) if by_hour else None,
        )
    sea = ~(monthly["ghi"] > 0).any(["window", "month"])
    monthly = checks.with_values(
        monthly if sea.all() else monthly.isel(station=~sea), checks.DAYS_RULE
    )
    if (monthly["year"].max("station") > monthly["year"].min("station")).any():
        warn(
            "Neighbouring cells take their typical months from different years, which makes "
            "patches in a map. For a grid, --climate all-years is better.",
            Caveat(
                Gravity.WHOLE_MAP,
                "Neighbouring cells take their typical months from different years.",
                "That makes false patches in the maps.",
                "Ask for maps of the average over all years.",
                command="Pass --climate all-years.",
            ),
        )
    checks.check_model(monthly)
    findings = quality.diagnose(records).findings
    return StationResults(
        inputs.places,
        inputs.period,
        findings,
        _ids(monthly),
        inputs.sources,
        monthly,
        model,
        beam_by_hour=hours,
    )


class NoTypicalYear(InputError):
    """No station's records give a whole year."""


def unsound(findings: pd.DataFrame) -> list[str]:
    """The stations with a fault of the sensor or the clock that was left in."""
    left_in = findings.query("action == 'reported' and check in ('level', 'clock')")
    return left_in["station"].tolist()


def station_years(
    study: Study,
    utc_offset: float | None = None,
    *,
    inputs: Inputs | None = None,
    diagnosis: quality.Diagnosis | None = None,
    ids: list[str] | None = None,
    refitted: bool = False,
) -> xr.Dataset:
    """The typical year of each station whose records give a whole one, computed.

    Only the finest records count. A station is `sound` unless a fault of its sensor or its clock
    was left in. `inputs` and `diagnosis` save working them out, and `ids` picks some stations.
    A year that will be `refitted` to a map's months gets no warning that its own are not typical.
    """
    inputs = inputs or record_inputs(study, weather=True)
    options, finest = study.model_copy(update={"climate": "tsry"}), inputs.radiation[0]
    diagnosis = diagnosis or check_sensors(inputs, options.sensors).diagnoses[0]
    treated = quality.treat(finest.records.sel(station=ids or slice(None)), diagnosis)
    filled = sources.split_and_filled(treated, finest.model, options)
    monthly = sources.monthly_of(sources.days_of(filled, options), options)
    with stage("Choosing typical years"):
        years = climate.typical_year(filled, monthly, utc_offset=utc_offset)
        monthly, years = compute_together(monthly, years)
    years = years.assign_coords(sound=~years["station"].isin(unsound(diagnosis.findings)))
    whole = years["dhi"].notnull().all("hour").values
    advice = "A typical year needs whole days in every month. Add records, or widen --years."
    if not whole.any():
        raise NoTypicalYear(f"No station's records span a year. {advice}")
    if not whole.all():
        warn(f"No typical year for {listing(years['station'].values[~whole])}. {advice}")
    if not refitted:
        checks.check_typical_months(monthly.isel(station=whole))
    return years.isel(station=whole).assign_attrs(period=inputs.period)


def _rule(inputs: Inputs) -> str:
    return checks.DAYS_RULE if inputs.radiation or inputs.sunshine else checks.ROWS_RULE


def _joined(tables: Iterable[pd.DataFrame | None]) -> Any:
    """The tables as one; None if all are None."""
    given = [table for table in tables if table is not None]
    filled = [table for table in given if len(table)] or given[:1]
    return pd.concat(filled, ignore_index=True) if filled else None


def _ids(stations: xr.Dataset) -> tuple[str, ...]:
    return tuple(stations["station"].values)
