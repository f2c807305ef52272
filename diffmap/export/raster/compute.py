"""Lazy grids, computed a few tiles at a time on whichever dask scheduler is active."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any

import dask
import dask.array
import dask.multiprocessing
import numpy as np
import xarray as xr
from dask.base import get_scheduler
from dask.optimization import cull

from diffmap.core.progress import track
from diffmap.core.threads import thread_count

BLOCK = 512
"""Cells along a side of a GeoTIFF's block."""
_MOST_THREADS = 8
_BYTES_AHEAD = 450e6  # of tiles being computed or waiting to be written

Tile = tuple[int, int, dict[str, np.ndarray]]
"""The first row and column, and each variable's values."""


def computed_tiles(grids: xr.Dataset, label: str) -> Iterator[Tile]:
    """Compute each tile once, with all its variables, and hand it to the calling process.

    The caller writes, so workers need no disk in common with it. A tile is started only when an
    earlier one has been taken: memory is bounded however large the map and slow the disk.
    """
    arrays, rows, columns = _tiled(grids)
    keys = {name: np.array(array.__dask_keys__(), object) for name, array in arrays.items()}
    graph = {}
    for array in arrays.values():
        graph.update(array.__dask_graph__())
    row_starts, column_starts = (np.cumsum([0, *sizes]).tolist() for sizes in (rows, columns))
    places = list(np.ndindex(len(rows), len(columns)))
    cell_bytes = sum(array.nbytes for array in arrays.values()) / (sum(rows) * sum(columns))

    def compute(get: Callable[..., Any], i: int, j: int) -> Tile:
        wanted = [tuple(key[..., i, j, :].ravel()) for key in keys.values()]
        values = get(cull(graph, wanted)[0], wanted)
        return row_starts[i], column_starts[j], dict(zip(arrays, values, strict=True))

    with ExitStack() as stack:
        get, workers = _active_scheduler(stack)
        fitting = int(_BYTES_AHEAD / (cell_bytes * max(rows) * max(columns)))
        ahead = max(1, min(workers, fitting))
        pool = ThreadPoolExecutor(ahead)
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        started: Iterator[Future[Tile]] = (pool.submit(compute, get, *place) for place in places)
        running = deque(future for _, future in zip(range(ahead), started, strict=False))
        for _ in track(places, label):
            running[0].result()
            if following := next(started, None):
                running.append(following)
            yield running.popleft().result()


def local_threads() -> int:
    """How many threads this process may keep busy; each holds a tile, so not too many."""
    return min(thread_count(), _MOST_THREADS)


def _tiled(grids: xr.Dataset) -> tuple[dict[str, Any], tuple[int, ...], tuple[int, ...]]:
    """Dask arrays on (..., y, x), all cut as the first lazy one is, and the sizes of the tiles."""
    lazy = [grid.chunksizes for grid in grids.values() if grid.chunks]
    sizes = {axis: lazy[0][axis] if lazy else BLOCK for axis in ("y", "x")}
    whole = dict.fromkeys(grids.dims, -1)
    grids = grids.reset_coords(drop=True).transpose(..., "y", "x").chunk(whole | sizes)
    arrays = {str(name): grid.data for name, grid in grids.items()}
    return arrays, grids.chunksizes["y"], grids.chunksizes["x"]


def _active_scheduler(stack: ExitStack) -> tuple[Callable[..., Any], int]:
    """The scheduler's `get`, and how many tiles it can work on at once."""
    get = get_scheduler(cls=dask.array.Array)
    if client := getattr(get, "__self__", None):
        return get, 2 * sum(client.nthreads().values())  # half of them are in transit
    if get is dask.get:
        return get, 1
    if get is dask.multiprocessing.get and dask.config.get("pool", None) is None:
        # Left to itself, dask would start new processes for each tile.
        pool = ProcessPoolExecutor(local_threads(), dask.multiprocessing.get_context())
        get = partial(get, pool=stack.enter_context(pool))
    return get, local_threads()
