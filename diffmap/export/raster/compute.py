"""Work on lazy grids, a few tiles at a time, on whichever dask scheduler is active."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from random import Random
from typing import Any, TypeVar
from uuid import uuid4

import dask
import dask.array
import dask.multiprocessing
import dask.threaded
import numpy as np
import xarray as xr
from dask.base import get_scheduler
from dask.optimization import cull

from diffmap.core.progress import report
from diffmap.core.threads import thread_count
from diffmap.export.raster.blocks import TILE

T = TypeVar("T")
Tile = dict[str, np.ndarray]
"""Each variable's values on (..., y, x)."""

_MOST_THREADS = 8
_BYTES_AT_ONCE = 450e6  # of the tiles that one machine works on


@dataclass(frozen=True)
class Workers:
    """A scheduler's `get`, how many tasks it can work on at once, and whether it is a cluster."""

    get: Callable[..., Any]
    count: int
    cluster: bool = False

    def each_tile(
        self, work: Callable[[int, int, Tile], T], grids: xr.Dataset, label: str
    ) -> Generator[T, None, None]:
        """`work(row, column, tile)` where each tile is computed, given its first row and column.

        A tile is computed once for all its variables. Results come in any order.
        """
        arrays, rows, columns = _tiled(grids)
        keys = [np.array(array.__dask_keys__(), object) for array in arrays.values()]
        graph = {}
        for array in arrays.values():
            graph.update(array.__dask_graph__())

        def compute(i: int, j: int) -> T:
            wanted = [tuple(key[..., i, j, :].ravel()) for key in keys]
            task = partial(_on_tile, work, sum(rows[:i]), sum(columns[:j]), list(arrays))
            return self._result("compress-tile", (task, *wanted), cull(graph, wanted)[0])

        cell_bytes = sum(array.nbytes for array in arrays.values()) / (sum(rows) * sum(columns))
        fitting = max(1, int(_BYTES_AT_ONCE / (cell_bytes * max(rows) * max(columns))))
        jobs = [partial(compute, i, j) for i, j in np.ndindex(len(rows), len(columns))]
        Random(0).shuffle(jobs)  # sea and land come mixed, so the pace foretells the time left
        return _as_done(jobs, self.count if self.cluster else min(self.count, fitting), label)

    def each(self, tasks: Sequence[Callable[[], T]], label: str) -> Generator[T, None, None]:
        """The results of some tasks, in any order."""
        jobs = [partial(self._result, "write-map", (task,), {}) for task in tasks]
        return _as_done(jobs, self.count, label)

    def _result(self, name: str, task: tuple, needs: dict) -> Any:
        key = f"{name}-{uuid4().hex}"
        return self.get(needs | {key: task}, [key])[0]


@contextmanager
def active_workers() -> Iterator[Workers]:
    """The workers of dask's active scheduler."""
    get = get_scheduler(cls=dask.array.Array)
    threads = min(thread_count(), _MOST_THREADS)
    with ExitStack() as stack:
        if client := getattr(get, "__self__", None):
            yield Workers(get, sum(client.nthreads().values()) + 1, cluster=True)
        elif get in (dask.get, dask.threaded.get):  # each job has a thread already
            yield Workers(dask.get, 1 if get is dask.get else threads)
        elif get is dask.multiprocessing.get and dask.config.get("pool", None) is None:
            # Left to itself, dask would start new processes for each tile.
            pool = ProcessPoolExecutor(threads, dask.multiprocessing.get_context())
            yield Workers(partial(get, pool=stack.enter_context(pool)), threads)
        else:
            yield Workers(get, threads)


def _as_done(jobs: Sequence[Callable[[], T]], at_once: int, label: str) -> Generator[T, None, None]:
    """A job starts only when an earlier one's result is taken, which bounds the memory."""
    report(label, 0, len(jobs))
    with ThreadPoolExecutor(at_once) as pool:
        waiting = map(pool.submit, jobs)
        running = set(islice(waiting, at_once))
        for done in range(1, len(jobs) + 1):
            finished = wait(running, return_when=FIRST_COMPLETED).done.pop()
            result = finished.result()
            running = running - {finished} | set(islice(waiting, 1))
            yield result
            report(label, done, len(jobs))


def _on_tile(work: Callable[..., T], row: int, column: int, names: list[str], *values: Any) -> T:
    return work(row, column, dict(zip(names, values, strict=True)))


def _tiled(grids: xr.Dataset) -> tuple[dict[str, Any], tuple[int, ...], tuple[int, ...]]:
    """Dask arrays on (..., y, x), cut in whole `TILE`s as the first lazy one is, and the sizes."""
    lazy = [grid.chunksizes for grid in grids.values() if grid.chunks]
    sizes = {axis: TILE * max(1, lazy[0][axis][0] // TILE if lazy else 1) for axis in ("y", "x")}
    whole = dict.fromkeys(grids.dims, -1)
    grids = grids.reset_coords(drop=True).transpose(..., "y", "x").chunk(whole | sizes)
    arrays = {str(name): grid.data for name, grid in grids.items()}
    return arrays, grids.chunksizes["y"], grids.chunksizes["x"]
