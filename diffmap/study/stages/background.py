"""A study's `--background`: what lies under the maps, and the long reference of short records."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import climate, models
from diffmap.climate import station_months
from diffmap.climate.normals import normals
from diffmap.core.errors import SettingsError, warn
from diffmap.core.globe import nearest_points, on_sphere
from diffmap.core.origin import LATTICE, Origin
from diffmap.study.checks.coordinates import coordinates
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import MapOptions, Study
from diffmap.study.inputs.settle import Inputs, record_inputs
from diffmap.study.scheduler import compute_together, stage
from diffmap.study.stages.station_climate import StationResults, station_climate

_FARTHEST_REFERENCE = 150.0  # km from a station
_RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".vrt")


def series_of(study: MapOptions) -> list[DataSet]:
    """The backgrounds that are series in time."""
    series = [data for data in study.background if not data.quantity]
    for path in (path for data in series for path in data.path):
        if isinstance(path, str) and path.lower().endswith(_RASTER_SUFFIXES):
            raise SettingsError(
                f"--background {path}: say what it holds, as ghi=FILE, dni=FILE or dhi=FILE."
            )
    return series


def rasters_of(study: MapOptions) -> dict[str, Any]:
    """The long-term rasters, as arguments of `fit_maps`; empty if there are none."""
    rasters = [data for data in study.background if data.quantity]
    if not rasters:
        return {}
    return {
        "background": [{data.quantity: path} for data in rasters for path in data.path],
        "background_units": {d.quantity: study.background_units or d.units for d in rasters},
    }


def with_series_as_records(study: Study) -> Study:
    """With no stations and no rasters, a background in time is a run's records."""
    if study.sources or rasters_of(study) or not study.background:
        return study
    units = study.background_units or study.units
    return study.model_copy(update={"records": series_of(study), "background": [], "units": units})


def open_series(study: Study) -> Inputs | None:
    """The background in time, over all its years, cut to the boundary if it is a grid."""
    return record_inputs(_series_study(study)) if series_of(study) else None


def background_of(series: Inputs | None, study: Study) -> dict[str, Any]:
    """The arguments of `fit_maps`. Rasters prevail over a grid, which is then only a reference."""
    if (rasters := rasters_of(study)) or series is None:
        return rasters
    places = series.places
    if Origin.of(places).cells and all(np.ptp(places[name].values) for name in LATTICE):
        return {"background": station_climate(series, _series_study(study)).monthly}
    if study.climate != "normal":
        warn(
            "--background is unused: it has too few places to draw a map. With --climate normal "
            "it gives the stations their long reference."
        )
    return {}


def with_reference(stations: StationResults, series: Inputs | None, study: Study) -> StationResults:
    """The stations' normals again, with the series nearest to each as one more neighbour."""
    monthly = stations.monthly
    if series is None or monthly is None or stations.months is None or study.climate != "normal":
        return stations
    cells, sites = (on_sphere(*coordinates(places)) for places in (series.places, monthly))
    km, nearest = map(np.ravel, nearest_points(np.nan_to_num(sites), cells, 1))
    nearest, first = np.unique(nearest[km < _FARTHEST_REFERENCE], return_index=True)
    if not len(nearest):
        warn(f"--background has no series within {_FARTHEST_REFERENCE:.0f} km of any station.")
        return stations
    reference = _months_of(series, nearest)
    # Each series stands at a station that it serves, so that its height does not count against it.
    names = {old: f"background {old}" for old in series.places["station"].values[nearest]}
    own = monthly.coords.to_dataset().drop_dims(["window", "month"])
    twins = own.isel(station=np.flatnonzero(km < _FARTHEST_REFERENCE)[first])
    places = xr.concat([own, twins.assign_coords(station=list(names.values()))], "station")
    rows = pd.concat([stations.months, reference.assign(station=reference["station"].map(names))])
    means = normals(rows.reset_index(drop=True), places, study.years).sel(station=own["station"])
    monthly = monthly.assign({name: means[name].variable for name in means})
    years = study.years or (int(rows["year"].min()), int(rows["year"].max()))
    period = "-".join(dict.fromkeys(map(str, years)))
    return replace(stations, monthly=monthly, period=period)


def _series_study(study: Study) -> Study:
    """A study of the series alone. The flags that read the stations' files do not apply to it."""
    return Study(
        records=series_of(study),
        units=None if rasters_of(study) else study.background_units,
        boundary=study.boundary,
        formats=study.formats,
        climate="all-years",
    )


def _months_of(series: Inputs, chosen: np.ndarray) -> pd.DataFrame:
    """The station-months of some of the series' places, from sunrise to sunset."""
    finest = series.radiation[0]
    records = finest.records.sel(station=series.places["station"].values[chosen])
    split = models.split(records, finest.model, measured="dhi" in records or "dni" in records)
    with stage("Reading the background"):
        days = climate.daily_totals(climate.fill_gaps(split))
        (months,) = compute_together(station_months.from_days(days))
    return station_months.as_table(months).query("window == 'daylight'")
