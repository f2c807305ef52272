"""Lazy arrays that are made one tile at a time."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from diffmap.core.variables import cf
from diffmap.geo.grid import TILE, Grid


def by_tile(
    make: Callable[[Any, Grid], np.ndarray],
    source: object,
    grid: Grid,
    layers: int = 0,
    side: int = TILE,
) -> da.Array:
    """A float32 array on ([layer,] y, x) whose tiles are `make(source, tile)`."""
    name, tasks = _tile_tasks(make, source, grid, side, front=(0,) if layers else ())
    return _array(tasks, name, grid, layers, side)


def several_by_tile(
    make: Callable[[Any, Grid], dict[str, np.ndarray]],
    source: object,
    grid: Grid,
    layers: Mapping[str, int],
) -> dict[str, da.Array]:
    """As `by_tile`, where `make` gives several arrays by name, each with so many `layers`.

    Slices of one stack would do, but dask copies them, which doubles a tile's memory.
    """
    made, tasks = _tile_tasks(make, source, grid, TILE)
    places = [key[1:] for key in tasks if key[0] == made]
    arrays = {}
    for variable, depth in layers.items():
        name, front = f"{variable}-{made}", (0,) if depth else ()
        picks = {(name, *front, *at): (partial(_pick, variable), (made, *at)) for at in places}
        graph = HighLevelGraph({made: tasks, name: picks}, {made: set(), name: {made}})
        arrays[variable] = _array(graph, name, grid, depth, TILE)
    return arrays


def _tile_tasks(
    make: Callable[..., Any], source: object, grid: Grid, side: int, front: tuple[int, ...] = ()
) -> tuple[str, dict[Any, Any]]:
    """`source` enters the graph once, so a cluster sends it to each worker once."""
    token = tokenize(make, source, grid, side)
    name, shared = f"{make.__name__}-{token}", f"source-{token}"
    tasks: dict[Any, Any] = {shared: (_Held(source),)}
    for rows, columns in grid.windows(side):
        key = name, *front, rows.start // side, columns.start // side
        tasks[key] = (make, shared, grid[rows, columns])
    return name, tasks


def _array(graph: Mapping[Any, Any], name: str, grid: Grid, layers: int, side: int) -> da.Array:
    heights, widths = da.core.normalize_chunks(side, grid.shape)
    chunks = ((layers,), heights, widths) if layers else (heights, widths)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), np.float32))


def _pick(name: str, arrays: dict[str, np.ndarray]) -> np.ndarray:
    return arrays[name]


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
