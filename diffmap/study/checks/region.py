"""Stations that lie outside the region: far-flung, or with wrong coordinates."""

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.globe import distance_km, unwrap
from diffmap.geo.grid import GEOGRAPHIC, transformer
from diffmap.geo.terrain import Terrain
from diffmap.study.checks.coordinates import (
    ISOLATED_KM,
    coordinates,
    isolated,
    looks_swapped,
    warn_swapped,
)

OUTSIDE_KM = 100  # nearer stations, on islets or across a border, need no mention


def belonging(stations: xr.Dataset, terrain: Terrain) -> np.ndarray:
    """Which stations to map from. One far outside the region counts unless it also stands alone."""
    ids = stations["station"].values
    outside = outside_region(*coordinates(stations), terrain)
    distance = outside["distance_km"].to_numpy()
    far = distance > OUTSIDE_KM
    swapped = far & outside["swapped"].to_numpy()
    if swapped.mean() > 0.5:
        raise InputError(
            "The stations lie outside the region, and inside it with latitude and longitude "
            "exchanged. Swap the two columns of the station table."
        )
    if distance.min() > ISOLATED_KM:
        raise InputError(
            f"The nearest station is {distance.min():,.0f} km from the region to map. "
            "Check --boundary, --dem and the signs of the stations' coordinates."
        )
    warn_swapped(ids[swapped])
    stray = far & ~swapped & isolated(stations)
    for group, fate in ((stray, "left out of the maps"), (far & ~swapped & ~stray, "still used")):
        if group.any():
            named = listing(f"{ids[i]} ({distance[i]:,.0f} km)" for i in np.flatnonzero(group))
            warn(f"Far outside the region, and {fate}: {named}. Check their coordinates.")
    return ~(swapped | stray)


def outside_region(latitude: ArrayLike, longitude: ArrayLike, terrain: Terrain) -> pd.DataFrame:
    """How far each place lies outside the boundary, or with none, outside the grid.

    Columns: `distance_km`, 0 inside; `swapped`, True for a place outside that would be inside
    with its latitude and longitude exchanged.
    """
    north, east = (np.atleast_1d(np.asarray(values, float)) for values in (latitude, longitude))
    distance = _distance(north, east, terrain)
    swapped = looks_swapped(north, east, distance > 0, lambda n, e: _distance(n, e, terrain) == 0)
    return pd.DataFrame({"distance_km": distance, "swapped": swapped})


def _distance(latitude: np.ndarray, longitude: np.ndarray, terrain: Terrain) -> np.ndarray:
    grid = terrain.grid
    shapes = [shapely.box(*grid.bounds)] if terrain.polygons is None else terrain.polygons
    x, y = transformer(GEOGRAPHIC, grid.crs).transform(longitude, latitude)
    if grid.crs.is_geographic:
        x = unwrap(x, grid.x.mean())
    # a place that the CRS cannot show is measured from the grid's corner
    shown = np.isfinite(x) & np.isfinite(y)
    points = shapely.points(np.where(shown, x, grid.west), np.where(shown, y, grid.north))
    tree = shapely.STRtree(shapes)
    outside = np.ones(len(points), bool)
    outside[tree.query(points, predicate="intersects")[0]] = False
    outside |= ~shown
    lines = shapely.shortest_line(tree.geometries[tree.nearest(points[outside])], points[outside])
    east, north = transformer(grid.crs, GEOGRAPHIC).transform(
        *shapely.get_coordinates(lines)[::2].T
    )
    distance = np.zeros(len(points))
    distance[outside] = distance_km(north, east, latitude[outside], longitude[outside])
    return distance
