"""From a study's inputs to its lazy maps: the region, its stations, the fit and the shade."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from diffmap import mapping
from diffmap.climate.beam_profile import beam_profile
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import SettingsError, listing, warn, without_warnings
from diffmap.core.layers import layer_named
from diffmap.core.origin import LATTICE, Origin
from diffmap.core.progress import track
from diffmap.geo.grid import MAX_CELLS
from diffmap.geo.raster import Raster
from diffmap.geo.terrain import Terrain
from diffmap.mapping.background.source import Background
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.layers.shading import hidden_by_terrain, shade_maps
from diffmap.mapping.regression.ols import parse_form
from diffmap.solar.terrain_shade import NORMAL
from diffmap.study.checks.coordinates import coordinates, isolated
from diffmap.study.checks.terrain import belonging, check_heights
from diffmap.study.config.dataset import paths
from diffmap.study.config.study import MapOptions, Study
from diffmap.study.inputs.read import read_places
from diffmap.study.inputs.settle import open_inputs
from diffmap.study.stages.background import (
    background_of,
    open_series,
    rasters_of,
    series_of,
    with_reference,
)
from diffmap.study.stages.station_climate import StationResults, station_climate

TAIWAN = ([22.0, 25.2], [119.6, 121.9])  # the extent of published maps that have no region
WIDEST_UNASKED = 90  # degrees of longitude that a background alone may have, with no region given
NOTABLE_LOSS = 0.03  # the share of DNI lost to terrain above which a station is named


class DrawnMaps(NamedTuple):
    """The lazy layers, and the model and stations behind them. Some maps have no stations."""

    stations: StationResults | None
    model: mapping.MapModel
    layers: xr.Dataset


def draw_maps(study: Study) -> DrawnMaps:
    """Compute the stations' climate and fit the maps to it. The study's data must be at hand."""
    _check_map_options(study)
    points = mapping_points(study)
    if study.published:
        if study.background:
            warn("--background is unused: published coefficients have no stations to correct it.")
        stations, model = None, mapping.published_maps(study.published, points=points)
        terrain = open_region(study, around=TAIWAN)
    elif study.background and not study.sources:
        stations, model = None, fit_run_maps(None, points, study, background_of(None, study))
        terrain = _region_of_background(model, study)
    else:
        series = open_series(study)
        inputs = open_inputs(study)
        terrain, inside = settle_region(inputs.places, study)
        stations = station_climate(inputs, study, by_hour=study.horizon).using_only(inside)
        stations, background = with_reference(stations, series, study), background_of(series, study)
        del inputs, series  # frees the cache of parsed files, as the tiles need the memory
        model = fit_run_maps(stations, points, study, background)
    layers = mapping.predict_maps(model, terrain)
    if study.horizon:
        layers = add_shade(layers, terrain, stations)
    return DrawnMaps(stations, model, layers)


def _check_map_options(options: MapOptions) -> None:
    """Refuse a wrong layer, form, covariate or background before the long work starts."""
    for name in options.layers:
        layer_named(name)
    if options.form:
        parse_form(options.form)
    for path in paths(options.covariate):
        Covariate.open(path)
    series_of(options)
    if rasters := rasters_of(options):
        with without_warnings():  # they come again with the fit
            Background.open(rasters["background"], None, rasters["background_units"])


def mapping_points(options: MapOptions) -> pd.DataFrame | None:
    """The places of `--points`, each with an elevation."""
    if options.points is None:
        return None
    points = read_places(options, "points")
    if (unknown := points["elevation"].isna()).any():
        latitude, longitude = points["latitude"][unknown], points["longitude"][unknown]
        heights = mapping.elevation_at(latitude, longitude, paths(options.dem))
        points.loc[unknown, "elevation"] = heights
    return points


def open_region(options: MapOptions, around: tuple[ArrayLike, ArrayLike] | None) -> mapping.Terrain:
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


def _region_of_background(model: mapping.MapModel, options: MapOptions) -> mapping.Terrain:
    """With no stations and no boundary, the map is that of the DEM, or else of the whole raster."""
    latitude, longitude = model._recipe.around
    if not (options.boundary or options.dem) and np.ptp(longitude) > WIDEST_UNASKED:
        raise SettingsError(
            "--background covers much of the world. Say where to map, with --boundary or --dem."
        )
    if options.boundary or options.dem:
        return open_region(options, around=None)
    terrain = open_region(options, around=(latitude, longitude))
    corners = (axis.ravel() for axis in np.meshgrid(latitude, longitude))
    window = terrain.grid.window_around(*terrain.grid.locate(*corners), margin=0)
    return replace(terrain, grid=terrain.grid[window or terrain.grid.whole])


def fit_run_maps(
    stations: StationResults | None,
    points: pd.DataFrame | None,
    options: MapOptions,
    background: dict[str, Any],
) -> mapping.MapModel:
    """Maps of the monthly values of the stations in use, on the `background_of` the study."""
    monthly = stations and _to_map(stations)
    return mapping.fit_maps(
        monthly,
        method=options.method,
        form=options.form,
        points=points,
        covariates=paths(options.covariate),
        background_error=options.background_error,
        **background,
    )


def _to_map(stations: StationResults) -> xr.Dataset:
    """The values of the stations in use. Midday is mapped only if most of them have hours."""
    monthly = cast(xr.Dataset, stations.monthly).sel(station=list(stations.used))
    monthly.coords["source"] = "station", [stations.sources[name] for name in stations.used]
    counts = monthly["ghi"].notnull().any("month").sum("station")
    return monthly.isel(window=(counts >= counts.max() / 2).values)


def add_shade(maps: xr.Dataset, terrain: Terrain, stations: StationResults | None) -> xr.Dataset:
    """The maps with their shaded layers, using the stations' mean daily course of DNI."""
    profile = None
    if stations is not None:
        used = {"station": list(stations.used)}
        if stations.beam_by_hour is not None:
            profile = beam_profile(stations.beam_by_hour.reindex(used, fill_value=0))
        if Origin.of(stations.places).sensors:  # a grid's cells have no horizon of their own
            check_horizons(stations.places.sel(used), terrain.dems, profile)
    return shade_maps(maps, terrain, profile)


def check_horizons(
    stations: xr.Dataset, dems: Sequence[Raster], profile: np.ndarray | None
) -> None:
    """Warn of stations in the terrain's shade, since the maps assume that they have none."""
    places = zip(*(stations[n].values for n in ("station", "latitude", "longitude")), strict=True)
    losses = {
        name: _lost_dni(dems, north, east, profile)
        for name, north, east in track(list(places), "Finding the stations' horizons")
    }
    shaded = [name for name, loss in losses.items() if loss >= NOTABLE_LOSS]
    if shaded := sorted(shaded, key=losses.__getitem__, reverse=True):
        warn(
            "--horizon: the terrain already takes DNI from the readings of "
            f"{listing(f'{name} ({losses[name]:.0%})' for name in shaded)}. Near these stations "
            "the open-horizon maps are too low by up to that share, and the shaded maps count "
            "their shade twice.",
            Caveat(
                Gravity.SOME_PLACES,
                "Hills already shade the sensors at <stations>.",
                f"The direct sun near them is up to {losses[shaded[0]]:.0%} too low.",
                "Measure at an open site nearby.",
                stations=shaded,
            ),
        )


def _lost_dni(
    dems: Sequence[Raster], latitude: float, longitude: float, profile: np.ndarray | None
) -> float:
    """The share of DNI that the terrain hides at a place, by the first DEM that covers it."""
    for dem in dems:
        row, column = dem.grid.locate(np.array([latitude]), np.array([longitude]))
        if cell := dem.grid.window_around(row, column, margin=0):
            loss = hidden_by_terrain(dems, dem.grid[cell], profile)[NORMAL].mean()
            if np.isfinite(loss):
                return float(loss)
    return 0.0
