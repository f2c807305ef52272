"""Bring shapes into a grid's CRS, across the date line too."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.affinity import translate

from diffmap.core.globe import central_meridian
from diffmap.geo.ellipsoid import shortest_side
from diffmap.geo.grid import Bounds, Grid, reproject_bounds


def outline(polygons: gpd.GeoDataFrame, crs: CRS) -> np.ndarray:
    """Single polygons in `crs`; in degrees, joined up across the date line."""
    parts = shapely.get_parts(projected(polygons.geometry, crs).to_numpy())
    return _joined(parts) if crs.is_geographic else parts


def onto(shapes: gpd.GeoSeries, grid: Grid, margin: float = 0) -> gpd.GeoSeries:
    """Single shapes in the grid's CRS, cut off `margin` metres beyond it. They keep their index."""
    box = box_around(grid, margin)
    shapes = shapes[shapes.notna() & ~shapes.is_empty]
    if grid.crs.is_geographic:
        return _clipped(projected(shapes, grid.crs), box)
    # cut first: a projection may not reach the far features of a world-wide file
    return projected(_clipped(shapes, reproject_bounds(box, grid.crs, shapes.crs)), grid.crs)


def box_around(grid: Grid, margin: float) -> Bounds:
    """A box in the grid's CRS that holds all within `margin` metres of it, with room to spare."""
    return grid.padded(math.ceil(1.5 * margin / shortest_side(grid)) + 2).bounds


def projected(shapes: gpd.GeoSeries, crs: CRS | str) -> gpd.GeoSeries:
    """The shapes in another CRS, in which a long straight edge bends."""
    if shapes.crs == crs:
        return shapes
    return shapes.segmentize(0.1 if shapes.crs.is_geographic else 10_000).to_crs(crs)


def _clipped(shapes: gpd.GeoSeries, box: Bounds) -> gpd.GeoSeries:
    west, south, east, north = box
    parts = []
    for turn in (0, -360, 360) if shapes.crs.is_geographic else (0,):  # across the date line
        frame = shapely.box(west + turn, south, east + turn, north)
        near = shapes[shapely.intersects(shapes.envelope.to_numpy(), frame)].make_valid()
        parts.append(near.intersection(frame).translate(-turn))
    singles = pd.concat(parts).explode().explode()  # a repair can nest collections
    return singles[~singles.is_empty]


def _joined(parts: np.ndarray) -> np.ndarray:
    """The parts side by side, with longitudes past 180 where they cross the date line."""
    parts = np.array([_mended(part) for part in parts])
    west, _, east, _ = shapely.bounds(parts).T
    meridian = central_meridian(np.linspace(west, east, 12).ravel())
    middles = (west + east) / 2
    shifts = 360 * np.rint((meridian - middles) / 360)
    shifts += 360 * ((west + shifts).min() < -180)
    for index in np.flatnonzero(shifts):
        parts[index] = translate(parts[index], shifts[index])
    return parts


def _mended(part: shapely.Polygon) -> shapely.Polygon:
    """An edge from 179 to -179 means the short way, not the way round the globe."""
    longitude = shapely.get_coordinates(part)[:, 0]
    if 180 < np.ptp(longitude) < 360 and np.abs(longitude).min() > 90:
        return shapely.transform(part, lambda xy: xy + np.outer(xy[:, 0] < 0, (360, 0)))
    return part
