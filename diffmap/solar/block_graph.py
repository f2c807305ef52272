"""The dask graph of kernels that follow one another: a few tasks for each block of stations.

A task takes kilobytes and a large grid has thousands of blocks, so the graph is kept small. A
kernel's task gives a dict of arrays, and the next kernel's task takes that dict as it is. Only a
result that something else asks for gets tasks of its own, which pick it from the dicts.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph

Results = Mapping[str, np.ndarray]
_PICKED_FROM = "-from-"  # in an array's name, between the result's and that of the kernel's tasks
_FEW_BLOCKS = 64  # no more are needed to keep the threads or workers busy with small results


def per_block(
    label: str, function: Callable[..., Any], arrays: Sequence[Any], chunks: tuple[int, ...]
) -> da.Array:
    """A dask array of `function`'s result, any Python object, for each block of stations.

    Its name is a hash of the inputs, so two stages that ask for the same result share its tasks.
    """
    sources, takes = zip(*(_source(array, chunks) for array in arrays), strict=True)
    lazy = [source for source in sources if isinstance(source, da.Array)]
    call = partial(_call, function, takes)
    blocks = zip(*(_blocks_of(source, chunks) for source in sources), strict=True)
    name = f"{label}-{tokenize(call, sources, chunks)}"
    if lazy:
        return _objects(name, [(call, *arguments) for arguments in blocks], chunks, lazy)
    # Tasks that wait for the same one run together and early. No block that has been read then
    # stays in memory for want of its Sun, in whatever order dask takes the blocks.
    start = _objects(f"start-{name}", [(tuple,)], (1,), [])
    tasks = [(_after, (start.name, 0), partial(call, *arguments)) for arguments in blocks]
    return _objects(name, tasks, chunks, [start])


def joined(results: da.Array, names: Sequence[str], most_stations: int) -> da.Array:
    """Many blocks' dicts of these results, joined into fewer of at most so many stations."""
    sizes, keys = results.chunks[0], results.__dask_keys__()
    count = min(math.ceil(len(sizes) / _FEW_BLOCKS), most_stations // max(sizes))
    if count < 2:
        return results
    groups = [slice(first, first + count) for first in range(0, len(sizes), count)]
    join = partial(_join, tuple(names))
    name = f"joined-{tokenize(results, names, count)}"
    chunks = tuple(sum(sizes[group]) for group in groups)
    return _objects(name, [(join, *keys[group]) for group in groups], chunks, [results])


def picked(results: da.Array, name: str, sizes: Mapping[str, int], dtype: Any) -> da.Array:
    """One array from each block's dict. `sizes` are those of its dimensions after `station`."""
    return da.blockwise(
        *(partial(_pick, name, dtype), ("station", *sizes), results, ("station",)),
        new_axes=dict(sizes),
        meta=np.empty((0,) * (1 + len(sizes)), dtype),
        name=f"{name}{_PICKED_FROM}{results.name}",
    )


def _source(array: Any, chunks: tuple[int, ...]) -> tuple[Any, Callable[[Any], Any] | None]:
    """The array whose blocks a task receives, and any function that takes its input from one."""
    if not isinstance(array, da.Array):
        return array, None
    array = array.rechunk((chunks, *[-1] * (array.ndim - 1)))
    name, _, results = array.name.partition(_PICKED_FROM)
    if results not in array.dask.layers:  # not a kernel's result, or one that was persisted
        return array, None
    dicts = da.Array(array.dask, results, (chunks,), meta=np.empty(0, object))
    return dicts, partial(_pick, name, array.dtype)


def _blocks_of(array: Any, chunks: tuple[int, ...]) -> list[Any]:
    """Each block as a task's argument: its key, or its values if they are in memory."""
    if isinstance(array, da.Array):
        return list(flatten(array.__dask_keys__()))
    return np.split(array, np.cumsum(chunks[:-1], dtype=int))


def _objects(
    name: str, tasks: Sequence[tuple], chunks: tuple[int, ...], sources: Sequence[Any]
) -> da.Array:
    layer: dict = {(name, number): task for number, task in enumerate(tasks)}
    graph = HighLevelGraph.from_collections(name, layer, dependencies=sources)
    return da.Array(graph, name, (chunks,), meta=np.empty(0, object))


def _call(function: Callable[..., Any], takes: Sequence[Any], *blocks: Any) -> Any:
    pairs = zip(takes, blocks, strict=True)
    return function(*(take(block) if take else block for take, block in pairs))


def _after(_: Any, function: Callable[[], Any]) -> Any:
    return function()


def _join(names: Sequence[str], *blocks: Results) -> Results:
    return {name: np.concatenate([block[name] for block in blocks]) for name in names}


def _pick(name: str, dtype: Any, results: Results) -> np.ndarray:
    return results[name].astype(dtype, copy=False)
