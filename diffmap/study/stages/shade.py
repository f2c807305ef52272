"""--horizon: the shaded layers of a run, and the stations whose readings are shaded already."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from diffmap.climate.beam_profile import beam_profile
from diffmap.core.errors import listing, warn
from diffmap.core.origin import Origin
from diffmap.core.progress import track
from diffmap.geo.raster import Raster
from diffmap.geo.terrain import Terrain
from diffmap.mapping.layers.shading import hidden_by_terrain, shade_maps
from diffmap.solar.terrain_shade import NORMAL
from diffmap.study.stages.station_climate import StationResults

NOTABLE_LOSS = 0.03  # of DNI


def add_shade(maps: xr.Dataset, terrain: Terrain, stations: StationResults | None) -> xr.Dataset:
    """The maps with their shaded layers, weighted by when the beam comes at the stations."""
    profile = None
    if stations is not None:
        used = {"station": list(stations.used)}
        if stations.beam_by_hour is not None:
            profile = beam_profile(stations.beam_by_hour.sel(used))
        if Origin.of(stations.places).sensors:  # a grid's cells have no horizon of their own
            check_horizons(stations.places.sel(used), terrain.dems, profile)
    return shade_maps(maps, terrain, profile)


def check_horizons(
    stations: xr.Dataset, dems: Sequence[Raster], profile: np.ndarray | None
) -> None:
    """Warn of shaded stations: the maps take their readings for an open horizon's."""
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
            "their shade twice."
        )


def _lost_dni(
    dems: Sequence[Raster], latitude: float, longitude: float, profile: np.ndarray | None
) -> float:
    """The mean of the months' losses, in the cell of the first DEM that has the place."""
    for dem in dems:
        row, column = dem.grid.locate(np.array([latitude]), np.array([longitude]))
        if cell := dem.grid.window_around(row, column, margin=0):
            loss = hidden_by_terrain(dems, dem.grid[cell], profile)[NORMAL].mean()
            if np.isfinite(loss):
                return float(loss)
    return 0.0
