"""The two tasks that write maps: a tile becomes a part file, and the parts become a GeoTIFF.

A part holds one tile's compressed blocks of every map. Both tasks can run on any worker, and again
if that worker dies. One that cannot reach the scratch folder leaves the writing to the caller.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby
from operator import add
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

import numpy as np

from diffmap.export.raster.blocks import Statistics, block_corners, compress_tile
from diffmap.export.raster.compute import Tile
from diffmap.export.raster.tiff import Tags, write_cog


@dataclass(frozen=True)
class Band:
    """One map to write: a `variable`, or one `index` along its first dimension.

    `bits` of each mantissa are kept, or all. Overviews of `classes` are not averaged.
    """

    variable: str
    path: Path
    title: str
    units: str
    index: int | None = None
    bits: int | None = None
    classes: bool = False


@dataclass(frozen=True)
class Part:
    """What a part file holds. `unwritten` has its blocks, until someone has saved them."""

    path: Path
    corners: np.ndarray  # (block, 3): the level, and the first row and column within the map
    sizes: np.ndarray  # (band, block), bytes
    statistics: list[Statistics]
    unwritten: list[bytes] | None

    def saved(self) -> "Part":
        """The same, once its file is written."""
        if self.unwritten is not None:
            with _whole_file(self.path) as file:
                file.writelines(self.unwritten)
        return replace(self, unwritten=None)


def make_part(
    bands: Sequence[Band], levels: int, scratch: Path, row: int, column: int, tile: Tile
) -> Part:
    """Compress every band of the tile whose first cell is at `row` and `column`."""
    blocks, statistics = [], []
    for band in bands:
        values = tile[band.variable] if band.index is None else tile[band.variable][band.index]
        own, summary = compress_tile(values, levels, bits=band.bits, classes=band.classes)
        blocks += own
        statistics.append(summary)
    corners = [
        (level, (row >> level) + down, (column >> level) + across)
        for level, down, across in block_corners(values.shape, levels)
    ]
    sizes = np.array([len(block) for block in blocks], np.uint32).reshape(len(bands), -1)
    part = Part(scratch / f"{row}-{column}.part", np.array(corners), sizes, statistics, blocks)
    return part.saved() if can_reach(scratch) else part


@dataclass(frozen=True)
class Assembly:
    """Where one map's blocks lie, in the order that its file takes them."""

    parts: list[Path]
    blocks: np.ndarray  # (block, 4): the level, which part, and the first byte and size there
    statistics: Statistics

    def write(self, path: Path, shape: tuple[int, int], byte: bool, description: Tags) -> Path:
        """Copy the blocks into a GeoTIFF, if this worker can reach them."""
        if can_reach(path.parent):
            levels, sizes = self.blocks[:, 0], self.blocks[:, 3]
            by_level = [sizes[levels == level] for level in range(levels.max() + 1)]
            with _whole_file(path) as file:
                write_cog(file, shape, byte, description, by_level, self._read())
        return path

    def _read(self) -> Iterator[bytes]:
        for part, blocks in groupby(self.blocks.tolist(), key=lambda block: block[1]):
            with self.parts[part].open("rb", buffering=0) as file:
                for _, _, start, size in blocks:
                    file.seek(start)
                    if len(block := file.read(size)) < size:
                        raise OSError("a file was cut short")
                    yield block


def assemblies(parts: Sequence[Part]) -> list[Assembly]:
    """One for each band, the same in whichever order the parts were finished."""
    parts = sorted(parts, key=lambda part: part.path)
    level, row, column = np.concatenate([part.corners for part in parts]).T
    order = np.lexsort([column, row, -level])
    which = np.repeat(np.arange(len(parts)), [len(part.corners) for part in parts])
    sizes = np.hstack([part.sizes for part in parts])
    ends = np.hstack([part.sizes.cumsum().reshape(part.sizes.shape) for part in parts])
    paths = [part.path for part in parts]
    return [
        Assembly(
            paths,
            np.stack([level, which, end - size, size], axis=1, dtype=int, casting="unsafe")[order],
            reduce(add, (part.statistics[band] for part in parts)),
        )
        for band, (size, end) in enumerate(zip(sizes, ends, strict=True))
    ]


def can_reach(scratch: Path) -> bool:
    """Whether this process shares the caller's disk: no other has a folder of that random name."""
    return os.access(scratch, os.R_OK | os.W_OK | os.X_OK)


@contextmanager
def _whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that has its name only once it is complete."""
    unfinished = path.with_name(f"{uuid4().hex}.unfinished")
    with unfinished.open("wb", buffering=2**20) as file:
        yield file
    unfinished.replace(path)
