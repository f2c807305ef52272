"""The region to map, the stations that belong to it, and the maps fitted to them."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from diffmap import mapping
from diffmap.core.errors import SettingsError
from diffmap.core.layers import layer_named
from diffmap.core.origin import LATTICE, Origin
from diffmap.geo.grid import MAX_CELLS
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.regression.ols import parse_form
from diffmap.study.checks.coordinates import coordinates, isolated
from diffmap.study.checks.elevations import check_heights
from diffmap.study.checks.region import belonging
from diffmap.study.config.dataset import paths
from diffmap.study.config.study import MapOptions
from diffmap.study.inputs.read import read_places
from diffmap.study.stages.station_climate import StationResults

TAIWAN = ([22.0, 25.2], [119.6, 121.9])  # the extent of published maps that have no region


def check_map_options(options: MapOptions) -> None:
    """Refuse a wrong layer, form or covariate before the long work starts."""
    for name in options.layers:
        layer_named(name)
    if options.form:
        parse_form(options.form)
    for path in paths(options.covariate):
        Covariate.open(path)


def mapping_points(options: MapOptions) -> pd.DataFrame | None:
    """The places of `--points`, each with an elevation."""
    if options.points is None:
        return None
    points = read_places(options.points)
    if (unknown := points["elevation"].isna()).any():
        latitude, longitude = points["latitude"][unknown], points["longitude"][unknown]
        heights = mapping.elevation_at(latitude, longitude, paths(options.dem))
        points.loc[unknown, "elevation"] = heights
    return points


def open_region(options: MapOptions, around: tuple[ArrayLike, ArrayLike]) -> mapping.Terrain:
    """The terrain of the boundary or the DEM, or else that around some latitudes and longitudes."""
    if options.boundary and len(options.boundary.path) != 1:
        raise SettingsError("'boundary' takes one vector file. Merge the files into one.")
    return mapping.open_terrain(
        dem=paths(options.dem),
        boundary=options.boundary.path[0] if options.boundary else None,
        crs=options.crs,
        resolution=options.resolution,
        around=around,
        max_cells=int(options.max_cells or MAX_CELLS),
    )


def settle_region(places: xr.Dataset, options: MapOptions) -> tuple[mapping.Terrain, set[str]]:
    """The terrain to draw on, and the ids of the stations that belong to it."""
    if Origin.of(places).cells:
        return _region_of_cells(places, options), set(places["station"].values)
    alone = isolated(places)  # a far-flung station must not stretch the map
    network = places if alone.all() else places.isel(station=~alone)
    terrain = open_region(options, around=coordinates(network))
    inside = places.isel(station=belonging(places, terrain))
    check_heights(inside, terrain.dems)
    return terrain, set(inside["station"].values)


def _region_of_cells(cells: xr.Dataset, options: MapOptions) -> mapping.Terrain:
    """With no boundary, a grid's map ends half a cell beyond the centres of its last cells."""
    terrain = open_region(options, around=coordinates(cells))
    if options.boundary:
        return terrain
    rows, columns = terrain.grid.locate(*coordinates(cells))
    spans = np.sort([np.nanmax(at) - np.nanmin(at) for at in (rows, columns)])
    steps = np.sort([max(np.ptp(cells[name].values), 1) for name in LATTICE])
    window = terrain.grid.window_around(rows, columns, math.ceil((spans / steps).max() / 2))
    return replace(terrain, grid=terrain.grid[window or terrain.grid.whole])


def fit_station_maps(
    stations: StationResults, points: pd.DataFrame | None, options: MapOptions
) -> mapping.MapModel:
    """Maps of the monthly values of the stations in use."""
    monthly = cast(xr.Dataset, stations.monthly).sel(station=list(stations.used))
    return mapping.fit_maps(
        monthly,
        method=options.method,
        form=options.form,
        points=points,
        covariates=paths(options.covariate),
    )
