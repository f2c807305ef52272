"""Polygons on a tile: their parts in it, and the exact share of each cell that they cover."""

import numpy as np
import shapely

from diffmap.geo.grid import Bounds, Grid

_ROUNDING = 1e-9


def coverage(polygons: np.ndarray, grid: Grid) -> np.ndarray:
    """From 0 to 1 on (y, x), for polygons in the grid's CRS that do not overlap.

    By Green's theorem, an edge that descends by dy adds dy to every cell on its right, and a part
    of dy to the cell that it is in. The ring's rising edges take away what lies outside it.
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
    except shapely.errors.GEOSException:  # only an economy, and it can trip on a sliver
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
    matter = (high[:, 1] > 0) & (low[:, 1] < grid.height) & (low[:, 0] < grid.width)
    first, last, low, high = first[matter], last[matter], low[matter], high[matter]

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
