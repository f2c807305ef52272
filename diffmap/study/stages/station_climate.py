"""The stages from records to each station's monthly values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from diffmap import climate, models, quality
from diffmap.climate.measured import measured_monthly
from diffmap.climate.sandia import WEIGHTS
from diffmap.climate.solar_time import solar_time_differences, solar_time_mabe
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import WEATHER
from diffmap.export.plots.station_qc import station_pictures
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import Study
from diffmap.study.scheduler import compute_together, stage
from diffmap.study.stages import completeness
from diffmap.study.stages.check_locations import without_swapped
from diffmap.study.stages.read import read_monthly_table, read_study, with_elevations


@dataclass
class Stations:
    """What a study learnt at its stations. `monthly` holds only those that have values."""

    places: xr.Dataset
    findings: pd.DataFrame
    period: str
    used: tuple[str, ...]
    monthly: xr.Dataset | None = None
    model: models.Model | None = None
    solar_time_mabe: float | None = None
    pictures: Mapping[str, bytes] = field(default_factory=dict)


def open_study(study: Study, weather: bool = False) -> tuple[xr.Dataset, models.Model]:
    """The records, averaged to hours if they are finer, and the model for their step."""
    named = models.get_model(study.model) if study.model else None  # a wrong name fails at once
    weather |= study.climate == "tsry" and study.weights != "ghi"
    weather |= named is not None and "water" in named.predictors
    records = read_study(study, weather=weather)
    step = int(records.attrs["step"])
    model = models.get_model(study.model, step=step) if study.model else models.default_model(step)
    return without_swapped(records), model


def checked_stations(study: Study, records: xr.Dataset) -> Stations:
    """Quality control alone."""
    diagnosis = _diagnose(study, records)
    with stage("Drawing stations"):
        (pictures,) = compute_together(station_pictures(records, diagnosis))
    used = tuple(name for name in _ids(records) if name not in diagnosis.dropped)
    return Stations(_places(records), diagnosis.findings, _period(records), used, pictures=pictures)


def station_climate(study: Study, records: xr.Dataset, model: models.Model) -> Stations:
    """Quality control, and then one graph from the files to the monthly values."""
    diagnosis = _diagnose(study, records)
    treated = quality.treat(records, diagnosis)
    monthly = _monthly(study, _filled(study, treated, model))
    differences = solar_time_differences(treated)
    with stage("Computing the climate"):
        monthly, differences, pictures = compute_together(
            monthly, differences, station_pictures(records, diagnosis)
        )
    monthly = completeness.with_values(
        monthly, completeness.DAYS_RULE, already_told=diagnosis.dropped
    )
    if study.diffuse == "measured":
        completeness.check_measured(monthly)
    if study.climate == "tsry":
        completeness.check_typical_months(monthly)
    mabe = solar_time_mabe(differences)
    places, period = _places(records), _period(records)
    return Stations(
        places, diagnosis.findings, period, _ids(monthly), monthly, model, mabe, pictures
    )


def measured_climate(study: Study, data: DataSet) -> Stations:
    """Monthly values from a table of measured ones."""
    table = read_monthly_table(study, data)
    monthly, findings = measured_monthly(table, listing(data.path))
    if len(findings):
        warn(
            f"{len(findings)} monthly rows of {listing(findings['station'].unique())} show a "
            "failed tracker or impossible values, and are left out. See tables/quality.csv."
        )
    monthly = with_elevations(without_swapped(monthly), study)
    years = table["year"].dropna().astype(int)
    period = _span(years.min(), years.max()) if len(years) else ""
    places, monthly = _places(monthly), completeness.with_values(monthly, completeness.ROWS_RULE)
    return Stations(places, findings, period, _ids(monthly), monthly)


def typical_years(study: StudyLike = None, **settings: Any) -> xr.Dataset:
    """Each station's typical year on (station, hour), computed; see `climate.typical_year`.

    Holds `ghi`, `dhi`, `dni`, any measured weather (NaN in its gaps), `filled` and `year`, with
    `utc_offset` in hours. A station that lacks part of the year is dropped with a warning.
    """
    study = load_study(study, **settings).model_copy(update={"climate": "tsry"})
    records, model = open_study(study, weather=True)
    filled = _filled(study, quality.treat(records, _diagnose(study, records)), model)
    monthly = _monthly(study, filled)
    with stage("Choosing typical years"):
        monthly, years = compute_together(monthly, climate.typical_year(filled, monthly))
    whole = years["dhi"].notnull().all("hour").values
    advice = "A typical year needs whole days in every month. Add records, or widen --years."
    if not whole.any():
        raise InputError(f"No station's records span a year. {advice}")
    if not whole.all():
        warn(f"No typical year for {listing(years['station'].values[~whole])}. {advice}")
    completeness.check_typical_months(monthly.isel(station=whole))
    return years.isel(station=whole).assign_attrs(period=_period(records))


def _diagnose(study: Study, records: xr.Dataset) -> quality.Diagnosis:
    with stage("Checking sensors"):
        return quality.diagnose(records, sensors=study.sensors)


def _filled(study: Study, treated: xr.Dataset, model: models.Model) -> xr.Dataset:
    measured = study.diffuse == "measured" and ("dhi" in treated or "dni" in treated)
    filled = climate.fill_gaps(models.split(treated, model, measured=measured))
    if filled.attrs["step"] != treated.attrs["step"]:
        return filled
    return filled.assign({name: treated[name].variable for name in WEATHER if name in treated})


def _monthly(study: Study, filled: xr.Dataset) -> xr.Dataset:
    weighted = study.climate == "tsry" and study.weights != "ghi"
    daily = climate.daily_totals(filled, weather=weighted)
    absent = {name.rsplit("_", 1)[0] for name in WEIGHTS[study.weights] if name not in daily}
    if weighted and absent:
        warn(
            f"The records have no {listing(sorted(absent))}, so --weights {study.weights} "
            "counts only the other indices."
        )
    return climate.monthly_values(daily, climate=study.climate, weights=study.weights)


def _ids(stations: xr.Dataset) -> tuple[str, ...]:
    return tuple(stations["station"].values)


def _places(stations: xr.Dataset) -> xr.Dataset:
    others = [dim for dim in stations.dims if dim != "station"]
    return stations.drop_vars(list(stations.data_vars)).drop_dims(others)


def _period(records: xr.Dataset) -> str:
    """The years of the records, less the hours that a time zone pushes into the next."""
    times = records.indexes["time"]
    margin = min(pd.Timedelta(hours=36), (times[-1] - times[0]) / 2)
    return _span((times[0] + margin).year, (times[-1] - margin).year)


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
