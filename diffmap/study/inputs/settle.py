"""Open a study's inputs once for a whole run: its stations, their values, and the model."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from diffmap import models
from diffmap.climate.measured import measured_monthly, monthly_model
from diffmap.core.errors import listing, warn
from diffmap.core.origin import Origin
from diffmap.models.splitting import has_own_diffuse
from diffmap.study.checks.coordinates import without_swapped
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import Study
from diffmap.study.inputs.read import read_monthly_table, read_study, table_label, with_elevations


@dataclass(frozen=True)
class RecordInputs:
    """Lazy records, no finer than hourly, and the model for their step."""

    places: xr.Dataset
    period: str
    records: xr.Dataset
    model: models.Model | None  # None for a grid's own diffuse


@dataclass(frozen=True)
class MonthlyInputs:
    """A table's monthly values, and the findings on the rows that were left out."""

    places: xr.Dataset
    period: str
    monthly: xr.Dataset
    findings: pd.DataFrame
    model: models.Model | None  # None if all diffuse is measured


def open_inputs(study: Study) -> RecordInputs | MonthlyInputs:
    """The study's monthly table if it has one, or else its records.

    Every station gets an elevation, and those with swapped coordinates are left out.
    """
    return _monthly_inputs(study, study.monthly) if study.monthly else record_inputs(study)


def record_inputs(study: Study, weather: bool = False) -> RecordInputs:
    """The study's records, with their weather if it is asked for or a later stage needs it."""
    named = models.get_model(study.model) if study.model else None  # a wrong name fails at once
    model_needs_weather = named is not None and "water" in named.predictors
    records = read_study(study, weather=weather or study.weighs_weather or model_needs_weather)
    step = int(records.attrs["step"])
    model = models.get_model(study.model, step=step) if study.model else models.default_model(step)
    records = without_swapped(records) if Origin.of(records).sensors else records
    own = has_own_diffuse(records) and not study.model
    return RecordInputs(_places(records), _period(records), records, None if own else model)


def _monthly_inputs(study: Study, data: DataSet) -> MonthlyInputs:
    table = read_monthly_table(study, data)
    monthly, findings = measured_monthly(table, table_label(data), study.model)
    if len(findings):
        warn(
            f"{len(findings)} monthly rows of {listing(findings['station'].unique())} show a "
            "failed tracker or impossible values, and are left out. See tables/quality.csv."
        )
    monthly = with_elevations(without_swapped(monthly), study.dem)
    years = table[["year", "first_year", "last_year"]].stack().dropna().astype(int)
    period = _span(years.min(), years.max()) if len(years) else ""
    model = monthly_model(study.model) if "model" in monthly.attrs else None
    return MonthlyInputs(_places(monthly), period, monthly, findings, model)


def _places(stations: xr.Dataset) -> xr.Dataset:
    """The stations' coordinates alone. Lazy ones are left out: they would keep files in memory."""
    kept = {
        name: values.variable
        for name, values in stations.coords.items()
        if values.dims == ("station",) and values.chunks is None
    }
    return xr.Dataset(coords=kept, attrs=stations.attrs)


def _period(records: xr.Dataset) -> str:
    """The years that the records span, ignoring hours that UTC moves across New Year."""
    times = records.indexes["time"]
    margin = min(pd.Timedelta(hours=36), (times[-1] - times[0]) / 2)
    return _span((times[0] + margin).year, (times[-1] - margin).year)


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
