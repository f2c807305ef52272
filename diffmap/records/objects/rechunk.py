"""Cubes as blocks of cells that hold their whole time axis, and back, in bounded memory.

Most cubes are stored hour by hour, so every block needs a part of every chunk, and dask's own
rechunk would hold the whole cube. Here each chunk is read once and set aside on disk.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from diffmap.core.spill import SpilledArray, SpillFile
from diffmap.core.threads import active_client

if TYPE_CHECKING:  # imported where it is used, so that it can load while the files are read
    import dask.array as da

PIECE = 4_000_000  # values that are read or written at once
_IN_MEMORY = 16_000_000  # values that dask may hold while it rechunks

Slices = tuple[slice, ...]


def to_blocks(cube: "da.Array", cells: int) -> "da.Array":
    """(y, x, ...) to (cell, ...), row by row, in blocks of at most `cells`."""
    block = (*_block_shape(cube.shape[1], cells), *cube.shape[2:])
    if _needs_disk(cube):
        cube = _through_disk(cube, _strip_shape(block, cube.shape[1]))
    cube = cube.rechunk(block)
    chunks = (_cell_chunks(*cube.chunks[:2]), *cube.chunks[2:])
    return _reshaped(cube, chunks)


def from_blocks(blocks: "da.Array", shape: tuple[int, int], cells: int) -> "da.Array":
    """The reverse of `to_blocks`."""
    import dask.array as da

    down, along = da.core.normalize_chunks(_block_shape(shape[1], cells), shape)
    blocks = blocks.rechunk((_cell_chunks(down, along), *blocks.shape[1:]))
    return _reshaped(blocks, (down, along, *blocks.chunks[1:]))


def _block_shape(width: int, cells: int) -> tuple[int, int]:
    """Whole rows, or an even part of one."""
    if cells >= width:
        return cells // width, width
    return 1, math.ceil(width / math.ceil(width / cells))


def _strip_shape(block: tuple[int, ...], width: int) -> tuple[int, ...]:
    """The shape to read back at once: as many whole blocks as hold about `PIECE` values."""
    rows, columns, *rest = block
    cells = max(PIECE // math.prod(rest), rows * columns)
    if cells >= width:
        return cells // width // rows * rows, width, *rest
    return 1, cells // columns * columns, *rest


def _cell_chunks(down: Sequence[int], along: Sequence[int]) -> tuple[int, ...]:
    return tuple(rows * columns for rows, columns in product(down, along))


def _reshaped(array: "da.Array", chunks: tuple) -> "da.Array":
    """The same blocks in the same order, each in its new shape."""
    name = f"cells-{tokenize(array, chunks)}"
    old, new = np.ndindex(array.numblocks), np.ndindex(*map(len, chunks))
    layer = {
        (name, *to): (np.reshape, (array.name, *of), shape)
        for of, to, shape in zip(old, new, product(*chunks), strict=True)
    }
    return _array(name, layer, chunks, array)


def _needs_disk(cube: "da.Array") -> bool:
    """Whether a block depends on more of the cube than memory should hold."""
    whole_time = math.prod(cube.numblocks[2:]) == 1
    if whole_time and (cube.numblocks[1] == 1 or cube.chunksize[0] == 1):
        return False
    band = cube.chunksize[0] * math.prod(cube.shape[1:])
    return band > _IN_MEMORY and not active_client()  # a cluster spills by itself


def _through_disk(cube: "da.Array", strip: tuple[int, ...]) -> "da.Array":
    """The cube in chunks of the shape `strip`, which are read once all of it is on disk."""
    import dask.array as da

    longer = cube.chunksize[-1] * max(1, PIECE // math.prod(cube.chunksize))
    if longer > cube.chunksize[-1]:
        cube = cube.rechunk({cube.ndim - 1: longer})
    chunks = da.core.normalize_chunks(strip, cube.shape)
    token = tokenize(cube, chunks)
    name, file, aside, everything, turn = (
        f"{step}-{token}" for step in ("strip", "file", "aside", "all", "turn")
    )
    places = list(np.ndindex(cube.numblocks))
    layer: dict = {(aside, *at): (SpillFile.add, file, (cube.name, *at)) for at in places}
    layer[everything] = (list, list(layer))
    layer[file] = (SpillFile,)
    read_strip = partial(_read_strip, da.core.slices_from_chunks(cube.chunks))
    strips = da.core.slices_from_chunks(chunks)
    for at, part in zip(np.ndindex(*map(len, chunks)), strips, strict=True):
        # Without a task of its own to wait for, every strip would be ready at the same moment, and
        # dask would read them all before the rest of the work on the first.
        layer[turn, *at] = (partial(tuple, part),)
        layer[name, *at] = (read_strip, everything, (turn, *at))
    return _array(name, layer, chunks, cube)


def _array(name: str, layer: dict, chunks: tuple, source: "da.Array") -> "da.Array":
    import dask.array as da

    graph = HighLevelGraph.from_collections(name, layer, dependencies=[source])  # type: ignore[list-item]
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), source.dtype))


def _read_strip(extents: list[Slices], pieces: list[SpilledArray], part: Slices) -> np.ndarray:
    """Assemble one `part` of the cube from the stored chunks, which lie at `extents`."""
    strip = np.empty([side.stop - side.start for side in part], pieces[0].dtype)
    for extent, piece in zip(extents, pieces, strict=True):
        shared = [
            (max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(extent, part, strict=True)
        ]
        if all(start < stop for start, stop in shared):
            strip[_within(shared, part)] = piece[_within(shared, extent)]
    return strip


def _within(spans: list[tuple[int, int]], extent: Slices) -> Slices:
    return tuple(
        slice(a - side.start, b - side.start) for (a, b), side in zip(spans, extent, strict=True)
    )


def in_file_chunks(array: xr.DataArray) -> xr.DataArray:
    """An array as lazy, in its file's chunks, joined from the last dimension on up to `PIECE`."""
    stored = array.encoding.get("preferred_chunks", {})
    chunks = {dim: min(size, stored.get(dim, 1)) for dim, size in array.sizes.items()}
    for dim in reversed(array.dims):
        joined = max(1, PIECE // math.prod(chunks.values()))
        chunks[dim] = min(array.sizes[dim], chunks[dim] * joined)
    return array.chunk(chunks)
