"""Each source's one step to station-months: hours or days of GHI, monthly tables, and sunshine."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import pandas as pd
import xarray as xr

from diffmap import climate, models, quality
from diffmap.climate import station_months, sunshine
from diffmap.climate.beam_profile import beam_by_hour
from diffmap.climate.measured import from_table, monthly_model
from diffmap.climate.sandia import WEIGHTS
from diffmap.climate.solar_time import solar_time_differences, solar_time_mabe
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import listing, warn
from diffmap.core.variables import SUNSHINE, WEATHER
from diffmap.models.local_bias import bias_table, paired_sums
from diffmap.quality.flags import flag_and_mask
from diffmap.study.config.study import ClimateOptions
from diffmap.study.inputs.settle import Inputs, MonthlyTable, Radiation
from diffmap.study.scheduler import compute_together, stage


@dataclass(frozen=True)
class Reduced:
    """A source's station-months, and what else the one pass over its values gave."""

    months: pd.DataFrame
    attrs: Mapping[str, Any] = field(default_factory=dict)  # for monthly values, such as the model
    model: models.Model | None = None
    findings: pd.DataFrame | None = None  # besides the sensor checks'
    # Of records alone:
    monthly: xr.Dataset | None = None  # the typical year or all years, which need the days
    months_as_read: pd.DataFrame | None = None  # only where the treatment rescales readings
    pictures: Mapping[str, bytes] = field(default_factory=dict)
    solar_time_mabe: float | None = None
    beam_by_hour: xr.Dataset | None = None
    model_bias: pd.DataFrame | None = None

    @property
    def has_values(self) -> bool:
        """Whether any station has GHI for any month."""
        return bool((self.months if self.monthly is None else self.monthly)["ghi"].count())


def from_records(
    radiation: Radiation,
    diagnosis: quality.Diagnosis,
    pictures: object,
    options: ClimateOptions,
    by_hour: bool,
) -> Reduced:
    """Treat, split, fill and sum records of GHI, in one dask graph that also draws `pictures`."""
    model = cast(models.Model, radiation.model)
    treated = quality.treat(radiation.records, diagnosis)
    filled = split_and_filled(treated, model, options)
    daily = days_of(filled, options)
    with stage("Computing the climate"):
        monthly, by_year, as_read, differences, hours, pairs, drawn = compute_together(
            None if options.climate == "normal" else monthly_of(daily, options),
            station_months.from_days(daily, radiation.source),
            _months_as_read(radiation, options),
            solar_time_differences(treated),
            beam_by_hour(filled) if by_hour else None,
            paired_sums(treated, model),
            pictures,
        )
    return Reduced(
        station_months.as_table(by_year),
        by_year.attrs,
        model,
        monthly=monthly,
        months_as_read=None if as_read is None else station_months.as_table(as_read),
        pictures=drawn,
        solar_time_mabe=solar_time_mabe(differences),
        beam_by_hour=hours,
        model_bias=None if pairs is None else bias_table(pairs, model),
    )


def from_monthly_ghi(table: MonthlyTable) -> Reduced:
    """Check the rows of monthly tables that have GHI, and split those that lack diffuse."""
    months, places, findings = from_table(table.rows, table.label, table.model)
    if len(findings):
        warn(
            f"{len(findings)} monthly rows of {listing(findings['station'].unique())} show a "
            "failed tracker or impossible values, and are left out. See tables/quality.csv.",
            Caveat(
                Gravity.MINOR,
                "Some months at <stations> show a failed instrument.",
                "Those months were left out.",
                stations=findings["station"].unique(),
            ),
        )
    model = monthly_model(table.model) if "model" in places.attrs else None
    return Reduced(months, places.attrs, model, findings)


def from_sunshine(inputs: Inputs, measured: pd.DataFrame | None) -> Reduced | None:
    """Sunshine, daily and monthly, refitted to the `measured` months of the other sources."""
    parts = []
    if inputs.sunshine is not None:
        with stage("Summing sunshine"):
            parts.append(sunshine.monthly_sunshine(inputs.sunshine))
    if inputs.table is not None:
        parts.append(inputs.table.rows.dropna(subset=[SUNSHINE]))
    if not any(map(len, parts)):
        return None
    rows = pd.concat(parts, ignore_index=True)
    model = inputs.sunshine_model or models.get_model("sunshine")
    months, findings = sunshine.from_sunshine(rows, inputs.places, measured, model)
    return Reduced(months, {"model": model.name}, model, findings)


def with_sound_recorders(reduced: Reduced, of_sunshine: Reduced) -> Reduced:
    """A source's months without the recorders' steps, if sunshine helped to split it."""
    if reduced.model is None or not reduced.model.family.takes_sunshine:
        return reduced
    found = cast(pd.DataFrame, of_sunshine.findings)
    return replace(reduced, months=sunshine.with_sound_recorders(reduced.months, found))


def _months_as_read(radiation: Radiation, options: ClimateOptions) -> xr.Dataset | None:
    """Lazy months with only impossible readings removed, if the treatment rescales the others."""
    if options.sensors not in ("correct", "calibrate"):
        return None
    filled = split_and_filled(flag_and_mask(radiation.records), radiation.model, options)
    return station_months.from_days(climate.daily_totals(filled), radiation.source)


def split_and_filled(
    treated: xr.Dataset, model: models.Model | None, options: ClimateOptions
) -> xr.Dataset:
    """GHI, DHI and DNI with short gaps filled, with the weather if the time step is unchanged."""
    measured = options.diffuse == "measured" and ("dhi" in treated or "dni" in treated)
    filled = climate.fill_gaps(models.split(treated, model, measured=measured))
    if filled.attrs["step"] != treated.attrs["step"]:
        return filled
    return filled.assign({name: treated[name].variable for name in WEATHER if name in treated})


def days_of(filled: xr.Dataset, options: ClimateOptions) -> xr.Dataset:
    """Daily totals, with the weather that chooses typical months."""
    daily = climate.daily_totals(filled, weather=options.weighs_weather)
    absent = {name.rsplit("_", 1)[0] for name in WEIGHTS[options.weights] if name not in daily}
    if options.weighs_weather and absent:
        warn(
            f"The records have no {listing(sorted(absent))}, so --weights {options.weights} "
            "counts only the other indices."
        )
    return daily


def monthly_of(daily: xr.Dataset, options: ClimateOptions) -> xr.Dataset:
    """The typical year's months, or those of all years."""
    return climate.monthly_values(daily, climate=options.climate, weights=options.weights)
