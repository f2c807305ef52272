"""Stations that lie outside the region: far-flung, or with wrong coordinates."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from diffmap.core.globe import great_circle, on_sphere, unwrap
from diffmap.geo.grid import GEOGRAPHIC, transformer
from diffmap.geo.terrain import Terrain


def outside_region(latitude: ArrayLike, longitude: ArrayLike, terrain: Terrain) -> pd.DataFrame:
    """How far each place lies outside the boundary, or with none, outside the grid.

    Columns: `distance_km`, 0 inside; `swapped`, True for a place outside that would be inside
    with its latitude and longitude exchanged.
    """
    north, east = (np.atleast_1d(np.asarray(values, float)) for values in (latitude, longitude))
    distance = _distance(north, east, terrain)
    swapped = (distance > 0) & (np.abs(east) <= 90)
    swapped[swapped] = _distance(east[swapped], north[swapped], terrain) == 0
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
    chords = on_sphere(north, east) - on_sphere(latitude[outside], longitude[outside])
    distance = np.zeros(len(points))
    distance[outside] = great_circle(np.linalg.norm(chords, axis=1))
    return distance
