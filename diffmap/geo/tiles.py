"""Lazy maps, as dask arrays whose chunks are computed one tile at a time.

A map may be larger than memory. Its grid is therefore cut into square tiles, each a small `Grid`,
and the caller gives a function `make(source, tile)` that returns one tile's values. `source` is
what all tiles need, such as the DEMs or a fitted model. Nothing runs until the array is computed.
"""

from collections.abc import Callable, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike

from diffmap.core.variables import cf
from diffmap.geo.grid import TILE, Grid


def by_tile(
    make: Callable[[Any, Grid], np.ndarray],
    source: object,
    grid: Grid,
    layers: int = 0,
    side: int = TILE,
    dtype: DTypeLike = np.float32,
) -> da.Array:
    """A lazy array whose chunks, `side` cells square, are `make(source, tile)`.

    It is on (y, x), or on (layer, y, x) if it has a number of `layers`.
    """
    return _TileTasks(make, source, grid, side).array("values", np.asarray, layers, dtype)


def several_by_tile(
    make: Callable[[Any, Grid], dict[str, np.ndarray]],
    source: object,
    grid: Grid,
    layers: Mapping[str, int],
) -> dict[str, da.Array]:
    """As `by_tile`, for a function that makes several float32 arrays at once, in a dict.

    `layers` has each array's name and its number of layers. To return one stack and slice it
    would be simpler, but dask copies slices, which doubles the memory of a tile.
    """
    tasks = _TileTasks(make, source, grid, TILE)
    return {name: tasks.array(name, itemgetter(name), n, np.float32) for name, n in layers.items()}


class _TileTasks:
    """The part of a dask graph that calls `make(source, tile)` once for each tile of a grid."""

    def __init__(self, make: Callable[..., Any], source: object, grid: Grid, side: int) -> None:
        self.name = f"{make.__name__}-{tokenize(make, source, grid, side)}"
        self.chunks = da.core.normalize_chunks(side, grid.shape)
        self.indices = list(np.ndindex(*map(len, self.chunks)))  # each tile's (row, column)
        # `source` may be large. With a task of its own, a cluster sends it to each worker once.
        # Inside `partial`, dask does not search it for the keys of other tasks.
        source_key = f"source-{self.name}"
        self.tasks: dict[Any, Any] = {source_key: (partial(itemgetter(0), [source]),)}
        for index, window in zip(self.indices, grid.windows(side), strict=True):
            self.tasks[self.name, *index] = (make, source_key, grid[window])

    def array(self, label: str, pick: Callable, layers: int, dtype: DTypeLike) -> da.Array:
        """The array whose chunks are `pick(result)` of each tile's result."""
        name = f"{label}-{self.name}"
        chunks = ((layers,), *self.chunks) if layers else self.chunks
        prefix = (name, 0) if layers else (name,)  # all layers are in one chunk, number 0
        picks = {(*prefix, *index): (pick, (self.name, *index)) for index in self.indices}
        dependencies = {self.name: set(), name: {self.name}}
        graph = HighLevelGraph({self.name: self.tasks, name: picks}, dependencies)
        return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def georeferenced(variables: dict[str, Any], grid: Grid) -> xr.Dataset:
    """A Dataset of these variables with the grid's coordinates, CRS and transform."""
    import rioxarray  # noqa: F401  (registers .rio)

    coords = {"y": ("y", grid.y, cf("1", "y")), "x": ("x", grid.x, cf("1", "x"))}
    dataset = xr.Dataset(variables, coords).rio.write_crs(grid.crs.to_wkt())
    return dataset.rio.write_transform(grid.transform).rio.write_coordinate_system()
