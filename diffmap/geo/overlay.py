"""Vector shapes on a grid: reprojected, clipped, and the share of each cell that they cover."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS
from shapely.affinity import translate

from diffmap.core.globe import central_meridian
from diffmap.geo.ellipsoid import shortest_side
from diffmap.geo.grid import Bounds, Grid, reproject_bounds

if TYPE_CHECKING:
    import geopandas as gpd

_ROUNDING = 1e-9  # a smaller share of a cell is rounding error


def repaired(shapes: ArrayLike) -> np.ndarray:
    """Valid shapes, in which ground that two parts both cover stays inside, and counts once.

    GEOS's default repair follows the even-odd rule, and would make a hole of that overlap.
    """
    shapes = np.array(shapes, object)
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes


def outline(polygons: "gpd.GeoDataFrame", crs: CRS) -> np.ndarray:
    """Single polygons in `crs`; in degrees, joined up across the date line."""
    parts = shapely.get_parts(projected(polygons.geometry, crs).to_numpy())
    return _joined(parts) if crs.is_geographic else parts


def onto(shapes: "gpd.GeoSeries", grid: Grid, margin: float = 0) -> "gpd.GeoSeries":
    """Single shapes in the grid's CRS, cut off `margin` metres beyond it. They keep their index."""
    box = box_around(grid, margin)
    shapes = shapes[shapes.notna() & ~shapes.is_empty]
    if grid.crs.is_geographic:
        return _intersections(projected(shapes, grid.crs), box)
    # cut first: a projection may not reach the far features of a world-wide file
    return projected(_intersections(shapes, reproject_bounds(box, grid.crs, shapes.crs)), grid.crs)


def box_around(grid: Grid, margin: float) -> Bounds:
    """A box in the grid's CRS that holds all within `margin` metres of it, with room to spare."""
    return grid.padded(math.ceil(1.5 * margin / shortest_side(grid)) + 2).bounds


def projected(shapes: "gpd.GeoSeries", crs: CRS | str) -> "gpd.GeoSeries":
    """The shapes in another CRS, in which a long straight edge bends."""
    if shapes.crs == crs:
        return shapes
    return shapes.segmentize(0.1 if shapes.crs.is_geographic else 10_000).to_crs(crs)


def _intersections(shapes: "gpd.GeoSeries", box: Bounds) -> "gpd.GeoSeries":
    """The parts of the shapes that lie in a box, one a row. In degrees it may cross 180."""
    west, south, east, north = box
    parts = []
    for turn in (0, -360, 360) if shapes.crs.is_geographic else (0,):  # across the date line
        frame = shapely.box(west + turn, south, east + turn, north)
        near = shapes[shapely.intersects(shapes.envelope.to_numpy(), frame)].copy()
        near[:] = repaired(near)
        parts.append(near.intersection(frame).translate(-turn))
    singles = pd.concat(parts).explode().explode()  # a repair can nest collections
    return singles[~singles.is_empty]


def _joined(parts: np.ndarray) -> np.ndarray:
    """The parts side by side, with longitudes past 180 where they cross the date line."""
    parts = np.array([_unwrapped(part) for part in parts])
    west, _, east, _ = shapely.bounds(parts).T
    meridian = central_meridian(np.linspace(west, east, 12).ravel())
    middles = (west + east) / 2
    shifts = 360 * np.rint((meridian - middles) / 360)
    shifts += 360 * ((west + shifts).min() < -180)
    for index in np.flatnonzero(shifts):
        parts[index] = translate(parts[index], shifts[index])
    return parts


def _unwrapped(part: shapely.Polygon) -> shapely.Polygon:
    """A polygon that jumps from 179 to -179 degrees, redrawn from 179 to 181."""
    longitude = shapely.get_coordinates(part)[:, 0]
    if 180 < np.ptp(longitude) < 360 and np.abs(longitude).min() > 90:
        return shapely.transform(part, lambda xy: xy + np.outer(xy[:, 0] < 0, (360, 0)))
    return part


def coverage(polygons: np.ndarray, grid: Grid) -> np.ndarray:
    """The exact share of each cell that polygons cover, from 0 to 1 on (y, x).

    The polygons are in the grid's CRS and do not overlap. By Green's theorem, a piece of edge that
    descends by dy rows adds dy to every cell on its right, and to its own cell dy times the share
    of the cell's width that lies on its right. Rising edges subtract, which cancels the outside.
    """
    height, width = grid.shape
    column, row, descent = _edges_by_cell(polygons, grid)
    within = (row >= 0) & (row < height) & (column < width)
    column, row, descent = column[within].clip(0), row[within].astype(int), descent[within]
    left, across = np.divmod(column, 1)
    cell, size = row * (width + 1) + left.astype(int), height * (width + 1)
    steps = np.bincount(cell, descent * (1 - across), size)
    steps = steps + np.bincount(cell + 1, descent * across, size)
    shares = np.abs(steps.reshape(height, width + 1).cumsum(axis=1)[:, :width])
    return np.where(shares > _ROUNDING, np.minimum(shares, 1), 0)


def clipped(shapes: np.ndarray, bounds: Bounds) -> np.ndarray:
    """The shapes cut to a box, so that a tile need not handle a whole coastline."""
    try:
        parts = shapely.clip_by_rect(shapes, *bounds)
    except shapely.errors.GEOSException:  # GEOS can fail on a sliver; clipping only saves time
        return shapes
    return parts[~shapely.is_empty(parts)]


def _edges_by_cell(polygons: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut the edges at the grid's lines. Gives each piece's middle (column, row), and its dy."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(polygons)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    corners = np.stack(~grid.transform @ tuple(corners.T), axis=1)
    joined = ring[:-1] == ring[1:]
    first, last = corners[:-1][joined], corners[1:][joined]
    low, high = np.minimum(first, last), np.maximum(first, last)
    relevant = (high[:, 1] > 0) & (low[:, 1] < grid.height) & (low[:, 0] < grid.width)
    first, last, low, high = first[relevant], last[relevant], low[relevant], high[relevant]

    # Each cut is an edge's number and the share of the way along it.
    edges, shares = [np.arange(len(first))] * 2, [np.zeros(len(first)), np.ones(len(first))]
    for axis, size in enumerate((grid.width, grid.height)):
        line = (np.floor(low[:, axis]) + 1).clip(0)
        count = (np.ceil(high[:, axis]).clip(max=size + 1) - line).clip(0).astype(int)
        edge = np.repeat(np.arange(len(first)), count)
        lines = line[edge] + np.arange(len(edge)) - (count.cumsum() - count)[edge]
        edges.append(edge)
        shares.append((lines - first[edge, axis]) / (last - first)[edge, axis])
    edge, share = np.concatenate(edges), np.concatenate(shares)
    order = np.lexsort((share, edge))
    edge, share = edge[order], share[order]
    cuts = first[edge] + share[:, None] * (last - first)[edge]
    piece = edge[:-1] == edge[1:]
    column, row = ((cuts[:-1] + cuts[1:]) / 2)[piece].T
    return column, row, np.diff(cuts[:, 1])[piece]
