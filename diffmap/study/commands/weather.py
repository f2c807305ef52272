"""Each station's typical year as weather files."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.errors import listing, noting_warnings, warn
from diffmap.core.progress import track
from diffmap.core.variables import IRRADIANCE
from diffmap.export.csv import file_stems, write_table
from diffmap.export.staging import staged
from diffmap.export.weather.files import WeatherYear
from diffmap.export.weather.gaps import CONSTANT
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.study import Study
from diffmap.study.scheduler import running_on
from diffmap.study.stages.inputs import record_inputs
from diffmap.study.stages.station_climate import station_years

TABLE = "tables/weather.csv"


def typical_years(study: StudyLike = None, **settings: Any) -> xr.Dataset:
    """Each station's typical year; see `climate.typical_year`.

    A station that lacks part of the year is dropped with a warning.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    xarray.Dataset
        Computed, on (station, hour): `ghi`, `dhi` and `dni` in W/m2, any measured weather (NaN in
        its gaps), `filled` and `year`, with `utc_offset` in hours.
    """
    study = load_study(study, **settings)
    return station_years(record_inputs(study, weather=True), study)


def write_weather(study: StudyLike, out: str | Path, **settings: Any) -> pd.DataFrame:
    """Write each station's typical year for SAM and as EPW: `diffmap weather`.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    out
        The folder for `<station>.csv` and `<station>.epw`.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    pandas.DataFrame
        As in `tables/weather.csv`: each station's file name, its annual sums in kWh/m2, and where
        each field's values come from.
    """
    study = load_study(study, **settings)
    with staged(out, part="weather", names=[TABLE]) as folder, noting_warnings():
        with running_on(study.scheduler):
            years = typical_years(study)
        if study.diffuse == "modelled":
            years = years.drop_vars("diffuse_measured", errors="ignore")
        title, rows = _title(study, years.attrs["period"]), []
        stems = file_stems(map(str, years["station"].values))
        for station in track(list(stems), "Writing weather files"):
            year = WeatherYear.of(
                years.sel(station=station), title=title, simulated=study.simulated
            )
            year.write_sam(folder / f"{stems[station]}.csv")
            year.write_epw(folder / f"{stems[station]}.epw")
            rows.append(_row(year, stems[station]))
        table = pd.DataFrame(rows)
        write_table(table, folder / TABLE)
        _warn_of_constants(table)
    return table


def _title(study: Study, period: str) -> str:
    providers = dict.fromkeys(data.provider for data in study.records if data.provider)
    records = "simulated records" if study.simulated else "records"
    return f"Typical year from {records} of {period}" + "".join(f" - {name}" for name in providers)


def _row(year: WeatherYear, stem: str) -> dict[str, Any]:
    return {
        "station": year.station,
        "name": year.name,
        "file": stem,
        "utc_offset": year.utc_offset,
        **{name: round(year.hours[name].sum() / 1000, 1) for name in IRRADIANCE},
        **{f"{name}_from": origin for name, origin in year.origins.items()},
    }


def _warn_of_constants(table: pd.DataFrame) -> None:
    names = ["temperature", "humidity", "wind_speed"]
    constant = pd.DataFrame(
        {name: table[f"{name}_from"].str.startswith(CONSTANT) for name in names}
    )
    if constant.any(axis=None):
        fields = listing(name.replace("_", " ") for name in names if constant[name].any())
        warn(
            f"Weather is missing at {listing(table['station'][constant.any(axis=1)])}: constants "
            f"stand in for {fields}, so thermal results are only rough. {TABLE} has the details."
        )
