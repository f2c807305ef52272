"""Lazy arrays that are made one tile at a time."""

from collections.abc import Callable
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from diffmap.core.variables import cf
from diffmap.geo.grid import TILE, Grid


def by_tile(
    make: Callable[[Any, Grid], np.ndarray],
    source: object,
    grid: Grid,
    layers: int = 0,
    side: int = TILE,
) -> da.Array:
    """A float32 array on ([layer,] y, x) whose tiles are `make(source, tile)`.

    `source` enters the graph once, so a cluster sends it to each worker once.
    """
    token = tokenize(make, source, grid, side)
    name, shared = f"{make.__name__}-{token}", f"source-{token}"
    heights, widths = da.core.normalize_chunks(side, grid.shape)
    front = (0,) if layers else ()
    graph: dict[Any, Any] = {shared: (_Held(source),)}
    for rows, columns in grid.windows(side):
        key = name, *front, rows.start // side, columns.start // side
        graph[key] = (make, shared, grid[rows, columns])
    chunks = ((layers,), heights, widths) if layers else (heights, widths)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), np.float32))


class _Held:
    """A task that returns an object, which dask would otherwise search for keys."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __call__(self) -> object:
        return self.value


def georeferenced(variables: dict[str, Any], grid: Grid) -> xr.Dataset:
    """A Dataset of these variables with the grid's coordinates, CRS and transform."""
    import rioxarray  # noqa: F401

    coords = {"y": ("y", grid.y, cf("1", "y")), "x": ("x", grid.x, cf("1", "x"))}
    dataset = xr.Dataset(variables, coords).rio.write_crs(grid.crs.to_wkt())
    return dataset.rio.write_transform(grid.transform).rio.write_coordinate_system()
