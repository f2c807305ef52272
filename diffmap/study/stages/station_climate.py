"""From a study's inputs to each station's monthly values or typical year."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd
import xarray as xr

from diffmap import climate, models, quality
from diffmap.climate import station_months
from diffmap.climate.beam_profile import beam_by_hour
from diffmap.climate.month_totals import LEAST_DAYS
from diffmap.climate.normals import normals
from diffmap.climate.sandia import WEIGHTS
from diffmap.climate.solar_time import solar_time_differences, solar_time_mabe
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY, WEATHER
from diffmap.export.plots.station_qc import station_pictures
from diffmap.models.local_bias import bias_table, paired_sums
from diffmap.study.checks import monthly as checks
from diffmap.study.checks.periods import check_equal_periods, check_period_observed
from diffmap.study.config.study import ClimateOptions, Study
from diffmap.study.inputs.settle import MonthlyInputs, RecordInputs, record_inputs
from diffmap.study.scheduler import compute_together, stage


@dataclass(frozen=True)
class StationResults:
    """The results at the stations. `places` has all those read, `monthly` those with values."""

    places: xr.Dataset
    period: str
    findings: pd.DataFrame
    used: tuple[str, ...]
    monthly: xr.Dataset | None = None
    model: models.Model | None = None
    solar_time_mabe: float | None = None
    pictures: Mapping[str, bytes] = field(default_factory=dict)
    gains: xr.Dataset | None = None
    beam_by_hour: xr.Dataset | None = None
    model_bias: pd.DataFrame | None = None
    months: pd.DataFrame | None = None  # the station-months, as treated
    months_as_read: pd.DataFrame | None = None  # only where the treatment rescales readings

    def using_only(self, ids: Collection[str]) -> "StationResults":
        """The same results, with the other stations marked as unused."""
        return replace(self, used=tuple(name for name in self.used if name in ids))


def station_checks(inputs: RecordInputs, options: ClimateOptions) -> StationResults:
    """Quality control alone."""
    if not Origin.of(inputs.records).sensors:
        warn(
            "A grid has no sensors to check. `diffmap climate` and `diffmap run` take it as it is."
        )
        findings = quality.diagnose(inputs.records).findings
        return StationResults(inputs.places, inputs.period, findings, _ids(inputs.places))
    diagnosis = _diagnose(inputs.records, options)
    with stage("Drawing stations"):
        (pictures,) = compute_together(station_pictures(inputs.records, diagnosis))
    used = tuple(name for name in _ids(inputs.places) if name not in diagnosis.dropped)
    return StationResults(
        inputs.places,
        inputs.period,
        diagnosis.findings,
        used,
        pictures=pictures,
        gains=diagnosis.gains,
    )


def station_climate(
    inputs: RecordInputs | MonthlyInputs, options: Study, *, by_hour: bool = False
) -> StationResults:
    """Each station's monthly values. Records are diagnosed first, and then read in one dask graph.

    `by_hour` also sums the beam by hour of the day, for the terrain's shade.
    """
    if isinstance(inputs, MonthlyInputs):
        monthly = checks.with_values(inputs.monthly, checks.ROWS_RULE)
        checks.check_model(monthly)
        return StationResults(
            inputs.places,
            inputs.period,
            inputs.findings,
            _ids(monthly),
            monthly,
            model=inputs.model,
        )
    if not Origin.of(inputs.records).sensors or inputs.model is None:
        return _cell_climate(inputs, options, by_hour)

    diagnosis = _diagnose(inputs.records, options)
    treated = quality.treat(inputs.records, diagnosis)
    filled = _split_and_filled(treated, inputs.model, options)
    daily = _daily(filled, options)
    with stage("Computing the climate"):
        monthly, by_year, as_read, differences, hours, pairs, pictures = compute_together(
            None if options.climate == "normal" else _monthly(daily, options),
            station_months.from_days(daily),
            _months_as_read(inputs, options),
            solar_time_differences(treated),
            beam_by_hour(filled) if by_hour else None,
            paired_sums(treated, inputs.model),
            station_pictures(inputs.records, diagnosis),
        )
    months = station_months.as_table(by_year)
    if options.climate == "normal":
        monthly = normals(months, by_year, options.years)
        check_period_observed(months, options.years)
    else:
        check_equal_periods(months, by_year)
    monthly = checks.with_values(monthly, checks.DAYS_RULE, already_told=diagnosis.dropped)
    if options.diffuse == "measured":
        checks.check_measured(monthly)
    if options.climate == "tsry":
        checks.check_typical_months(monthly, "For maps, --climate all-years is better.")
    bias = None if pairs is None else bias_table(pairs, inputs.model)
    checks.check_model(monthly, bias)
    return StationResults(
        inputs.places,
        inputs.period,
        diagnosis.findings,
        used=_ids(monthly),
        monthly=monthly,
        model=inputs.model,
        solar_time_mabe=solar_time_mabe(differences),
        pictures=pictures,
        gains=diagnosis.gains,
        beam_by_hour=hours,
        model_bias=bias,
        months=months,
        months_as_read=None if as_read is None else station_months.as_table(as_read),
    )


def _months_as_read(inputs: RecordInputs, options: ClimateOptions) -> xr.Dataset | None:
    """Lazy months with only impossible readings removed, if the treatment rescales the others."""
    if options.sensors not in ("correct", "calibrate"):
        return None
    filled = _split_and_filled(quality.mask(quality.flag(inputs.records)), inputs.model, options)
    return station_months.from_days(climate.daily_totals(filled))


def _cell_climate(inputs: RecordInputs, options: ClimateOptions, by_hour: bool) -> StationResults:
    """A grid's monthly values. It has no sensors to check, and its sea may have no values."""
    records = inputs.records
    if records.sizes["time"] * records.attrs["step"] < LEAST_DAYS * DAY:
        raise InputError(
            f"The grid spans under {LEAST_DAYS} days. {checks.DAYS_RULE}. Add files, or use "
            "`diffmap split` for its hours."
        )
    filled = _split_and_filled(records, inputs.model, options)
    with stage("Computing the climate"):
        monthly, hours = compute_together(
            _monthly(_daily(filled, options), options), beam_by_hour(filled) if by_hour else None
        )
    sea = ~(monthly["ghi"] > 0).any(["window", "month"])
    monthly = checks.with_values(
        monthly if sea.all() else monthly.isel(station=~sea), checks.DAYS_RULE
    )
    if (monthly["year"].max("station") > monthly["year"].min("station")).any():
        warn(
            "Neighbouring cells take their typical months from different years, which makes "
            "patches in a map. For a grid, --climate all-years is better."
        )
    checks.check_model(monthly)
    findings = quality.diagnose(records).findings
    return StationResults(
        inputs.places,
        inputs.period,
        findings,
        _ids(monthly),
        monthly,
        inputs.model,
        beam_by_hour=hours,
    )


def station_years(
    study: Study, utc_offset: float | None = None, *, inputs: RecordInputs | None = None
) -> xr.Dataset:
    """The typical year of each station whose records give a whole one, computed.

    A station is `sound` unless a fault of its sensor or its clock was left in.
    """
    inputs = inputs or record_inputs(study, weather=True)
    options = study.model_copy(update={"climate": "tsry"})
    diagnosis = _diagnose(inputs.records, options)
    treated = quality.treat(inputs.records, diagnosis)
    filled = _split_and_filled(treated, inputs.model, options)
    monthly = _monthly(_daily(filled, options), options)
    with stage("Choosing typical years"):
        years = climate.typical_year(filled, monthly, utc_offset=utc_offset)
        monthly, years = compute_together(monthly, years)
    left_in = diagnosis.findings.query("action == 'reported' and check in ('level', 'clock')")
    years = years.assign_coords(sound=~years["station"].isin(left_in["station"].tolist()))
    whole = years["dhi"].notnull().all("hour").values
    advice = "A typical year needs whole days in every month. Add records, or widen --years."
    if not whole.any():
        raise InputError(f"No station's records span a year. {advice}")
    if not whole.all():
        warn(f"No typical year for {listing(years['station'].values[~whole])}. {advice}")
    checks.check_typical_months(monthly.isel(station=whole))
    return years.isel(station=whole).assign_attrs(period=inputs.period)


def _diagnose(records: xr.Dataset, options: ClimateOptions) -> quality.Diagnosis:
    with stage("Checking sensors"):
        return quality.diagnose(records, sensors=options.sensors)


def _split_and_filled(
    treated: xr.Dataset, model: models.Model | None, options: ClimateOptions
) -> xr.Dataset:
    """GHI, DHI and DNI with short gaps filled, with the weather if the time step is unchanged."""
    measured = options.diffuse == "measured" and ("dhi" in treated or "dni" in treated)
    filled = climate.fill_gaps(models.split(treated, model, measured=measured))
    if filled.attrs["step"] != treated.attrs["step"]:
        return filled
    return filled.assign({name: treated[name].variable for name in WEATHER if name in treated})


def _daily(filled: xr.Dataset, options: ClimateOptions) -> xr.Dataset:
    daily = climate.daily_totals(filled, weather=options.weighs_weather)
    absent = {name.rsplit("_", 1)[0] for name in WEIGHTS[options.weights] if name not in daily}
    if options.weighs_weather and absent:
        warn(
            f"The records have no {listing(sorted(absent))}, so --weights {options.weights} "
            "counts only the other indices."
        )
    return daily


def _monthly(daily: xr.Dataset, options: ClimateOptions) -> xr.Dataset:
    return climate.monthly_values(daily, climate=options.climate, weights=options.weights)


def _ids(stations: xr.Dataset) -> tuple[str, ...]:
    return tuple(stations["station"].values)
