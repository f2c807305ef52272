"""Work on lazy grids, a few tiles at a time, on whichever dask scheduler is active."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from multiprocessing import get_context
from random import Random
from typing import Any, TypeVar

import dask
import dask.threaded
import numpy as np
import xarray as xr

from diffmap.core.progress import report
from diffmap.core.threads import active_client, thread_count
from diffmap.geo.grid import TILE

T = TypeVar("T")
Tile = dict[str, np.ndarray]
"""Each variable's values on (..., y, x)."""

_MOST_THREADS = 8
_BYTES_AT_ONCE = 450e6  # of the tiles that one machine works on


@dataclass(frozen=True)
class Workers:
    """Runs tasks with `dask.compute`, `count` at a time, so that memory stays bounded."""

    count: int
    options: dict[str, Any]  # for `dask.compute`
    cluster: bool = False

    def each_tile(
        self, work: Callable[[int, int, Tile], T], grids: xr.Dataset, label: str
    ) -> Generator[T, None, None]:
        """`work(row, column, tile)` where each tile is computed, given its first row and column.

        A tile is computed once for all its variables. Results come in any order.
        """
        arrays, rows, columns = _tiled(grids)
        chunks = {name: array.to_delayed(optimize_graph=False) for name, array in arrays.items()}

        def compute(i: int, j: int) -> T:
            tile = {name: each[..., i, j].item() for name, each in chunks.items()}
            return self._compute(work, sum(rows[:i]), sum(columns[:j]), tile)

        cell_bytes = sum(array.nbytes for array in arrays.values()) / (sum(rows) * sum(columns))
        fitting = max(1, int(_BYTES_AT_ONCE / (cell_bytes * max(rows) * max(columns))))
        jobs = [partial(compute, i, j) for i, j in np.ndindex(len(rows), len(columns))]
        Random(0).shuffle(jobs)  # sea and land come mixed, so the pace foretells the time left
        return _as_done(jobs, self.count if self.cluster else min(self.count, fitting), label)

    def each(self, tasks: Sequence[Callable[[], T]], label: str) -> Generator[T, None, None]:
        """The results of some tasks, in any order."""
        jobs = [partial(self._compute, task) for task in tasks]
        return _as_done(jobs, self.count, label)

    def _compute(self, function: Callable[..., T], *arguments: Any) -> T:
        return dask.delayed(function, pure=False)(*arguments).compute(**self.options)


@contextmanager
def active_workers() -> Iterator[Workers]:
    """The workers of the scheduler that dask is set to use."""
    scheduler: Any = dask.config.get("scheduler", None) or "threads"  # a name, function or Client
    threads = min(thread_count(), _MOST_THREADS)
    if scheduler in ("threads", "threading", dask.threaded.get):
        # Each job has a thread already. A pool within each would double the peak of memory.
        yield Workers(threads, {"scheduler": dask.get})
    elif scheduler in ("synchronous", "sync", "single-threaded", dask.get):
        yield Workers(1, {"scheduler": scheduler})
    elif scheduler in ("processes", "multiprocessing") and not dask.config.get("pool", None):
        # Left to itself, dask would start new processes for each tile.
        context = get_context(dask.config.get("multiprocessing.context", "spawn"))
        with ProcessPoolExecutor(threads, context) as pool:
            yield Workers(threads, {"scheduler": scheduler, "pool": pool})
    elif client := scheduler if hasattr(scheduler, "nthreads") else active_client():
        yield Workers(sum(client.nthreads().values()) + 1, {"scheduler": client}, cluster=True)
    else:
        yield Workers(threads, {})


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


def _tiled(grids: xr.Dataset) -> tuple[dict[str, Any], tuple[int, ...], tuple[int, ...]]:
    """Dask arrays on (..., y, x), cut in whole `TILE`s as the first lazy one is, and the sizes."""
    lazy = [grid.chunksizes for grid in grids.values() if grid.chunks]
    sizes = {axis: TILE * max(1, lazy[0][axis][0] // TILE if lazy else 1) for axis in ("y", "x")}
    whole = dict.fromkeys(grids.dims, -1)
    grids = grids.reset_coords(drop=True).transpose(..., "y", "x").chunk(whole | sizes)
    arrays = {str(name): grid.data for name, grid in grids.items()}
    return arrays, grids.chunksizes["y"], grids.chunksizes["x"]
