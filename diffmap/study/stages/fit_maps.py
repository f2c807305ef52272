"""The stages from a study to a fitted map and the terrain to draw it on."""

from dataclasses import replace
from typing import cast

import pandas as pd
import xarray as xr

from diffmap import mapping
from diffmap.core.errors import SettingsError
from diffmap.geo.grid import MAX_CELLS
from diffmap.mapping.covariates import Covariate
from diffmap.mapping.regression.ols import parse_form
from diffmap.records.dataset.read_job import forget
from diffmap.study.config.study import Study
from diffmap.study.stages.check_elevations import check_heights
from diffmap.study.stages.check_locations import belonging, isolated
from diffmap.study.stages.read import paths, read_places
from diffmap.study.stages.station_climate import (
    Stations,
    measured_climate,
    open_study,
    station_climate,
)

_TAIWAN = ([22.0, 25.2], [119.6, 121.9])  # the extent of published maps that have no region


def fitted_maps(study: Study) -> tuple[Stations | None, mapping.MapModel, mapping.Terrain]:
    """Check the map's inputs, which is quick; then work out the stations' climate, and fit."""
    points = _points(study)
    if study.published:
        model = mapping.published_maps(study.published, points=points)
        return None, model, _terrain(study, _TAIWAN)
    if study.form:
        parse_form(study.form)
    for path in paths(study.covariate):
        Covariate.open(path)

    if study.monthly:
        stations = measured_climate(study, study.monthly)
        terrain, ids = _region(study, stations.places)
    else:
        records, diffuse_model = open_study(study)
        terrain, ids = _region(study, records)
        stations = station_climate(study, records, diffuse_model)
        forget()  # the tiles need the room
    used = tuple(name for name in stations.used if name in ids)
    model = mapping.fit_maps(
        cast(xr.Dataset, stations.monthly).sel(station=list(used)),
        method=study.method,
        form=study.form,
        points=points,
        covariates=paths(study.covariate),
        model_error=stations.model.monthly_error if stations.model else None,
    )
    return replace(stations, used=used), model, terrain


def _region(study: Study, stations: xr.Dataset) -> tuple[mapping.Terrain, set[str]]:
    """The terrain, and the ids of the stations that belong to it."""
    network = ~isolated(stations)
    network |= not network.any()
    around = stations["latitude"].values[network], stations["longitude"].values[network]
    terrain = _terrain(study, around)
    places = stations[["latitude", "longitude", "elevation"]]
    places = places.isel(station=belonging(stations, terrain))
    check_heights(places, terrain.dems)
    return terrain, set(places["station"].values)


def _terrain(study: Study, around: tuple) -> mapping.Terrain:
    if study.boundary and len(study.boundary.path) != 1:
        raise SettingsError("'boundary' takes one vector file. Merge the files into one.")
    return mapping.open_terrain(
        dem=paths(study.dem),
        boundary=study.boundary.path[0] if study.boundary else None,
        crs=study.crs,
        resolution=study.resolution,
        around=around,
        max_cells=int(study.max_cells or MAX_CELLS),
    )


def _points(study: Study) -> pd.DataFrame | None:
    if study.points is None:
        return None
    points = read_places(study.points)
    if (unknown := points["elevation"].isna()).any():
        places = points[unknown]
        heights = mapping.elevation_at(places["latitude"], places["longitude"], paths(study.dem))
        points.loc[unknown, "elevation"] = heights
    return points
