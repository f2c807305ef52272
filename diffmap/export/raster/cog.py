"""Cloud Optimized GeoTIFFs with exact statistics, overviews and a QGIS style.

Maps are written in two steps. First each tile becomes a part file, which holds its compressed
blocks of every map. Then each map's blocks are copied from the parts into a GeoTIFF. Either task
can run on any worker, and again if that worker dies. A worker that cannot reach the scratch folder
leaves the writing to the caller.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby
from operator import add
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, TypeVar
from uuid import uuid4

import numpy as np
import rioxarray  # noqa: F401 (adds .rio)
import xarray as xr

from diffmap.core.errors import InputError, OutputError
from diffmap.export.raster.blocks import Statistics, block_corners, compress_tile, level_count
from diffmap.export.raster.compute import Tile, active_workers
from diffmap.export.raster.styles import Classes, Ramp, Style, round_range, write_style
from diffmap.export.raster.tiff import Tags, described, write_cog

Grid = TypeVar("Grid", xr.DataArray, xr.Dataset)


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


def write_raster(
    array: xr.DataArray,
    path: Path,
    *,
    title: str,
    units: str = "",
    ramp: str = "viridis",
    limits: tuple[float, float] | None = None,
    classes: Mapping[int, tuple[str, str]] | None = None,
    tags: Mapping[str, str] | None = None,
) -> None:
    """Write an array on (y, x), lazy or not, as a one-band COG and a `.qml` of the same stem.

    Colours follow the Matplotlib `ramp` between `limits` (by default the values' range), or
    `classes`, {value: (label, "#rrggbb")}. A uint8 array stays so, with 255 as nodata; any other
    becomes float32 with NaN.
    """

    def styles(statistics: list[Statistics]) -> list[Style]:
        low, high = limits or round_range(statistics[0].low, statistics[0].high)
        return [Classes(classes) if classes else Ramp.named(ramp, low, high)]

    band = Band("band", path, title, units, classes=bool(classes))
    with writing(path.parent) as scratch:
        grids = north_up(array).to_dataset(name=band.variable)
        write_bands(grids, [band], styles, tags or {}, scratch, label=title)


def write_bands(
    grids: xr.Dataset,
    bands: Sequence[Band],
    styles: Callable[[list[Statistics]], list[Style]],
    tags: Mapping[str, str],
    scratch: Path,
    *,
    label: str,
) -> None:
    """Write maps of one north-up grid as COGs, each with a `.qml`. Each tile is computed once.

    `styles` chooses the bands' colours from their statistics. The active dask scheduler's workers
    compress the tiles and, if they share the disk of `scratch`, write the files.
    """
    place = _placement(grids)
    shape = place["height"], place["width"]
    with active_workers() as workers:
        compress = partial(make_part, bands, level_count(shape), scratch)
        with closing(workers.each_tile(compress, grids, label)) as parts:
            maps = assemblies([part.saved() for part in parts])
        tasks = {}
        for number, (band, assembly) in enumerate(zip(bands, maps, strict=True)):
            byte, path = grids[band.variable].dtype == np.uint8, scratch / f"{number}.tif"
            band_tags = assembly.statistics.tags(shape[0] * shape[1])
            band_tags |= {"MANTISSA_BITS": str(band.bits)} if band.bits else {}
            description = described(place, byte, band.title, band.units, band_tags, tags)
            tasks[path] = partial(assembly.write, path, shape, byte, description)
        with closing(workers.each(list(tasks.values()), "Writing maps")) as written:
            for path in written:
                if not path.exists():  # that worker has a disk of its own
                    tasks[path]()
    chosen = styles([assembly.statistics for assembly in maps])
    for band, style, path in zip(bands, chosen, tasks, strict=True):
        _publish(path, style, band.path)


def north_up(grid: Grid) -> Grid:
    """Check that a grid can be placed on the Earth, and make its first row the northernmost."""
    if not {"y", "x"} <= set(grid.dims) or grid.rio.crs is None:
        raise InputError(
            "A map needs the dimensions y and x, and a CRS: set it with `.rio.write_crs(...)`."
        )
    return grid.isel(y=slice(None, None, -1)) if grid.y[0] < grid.y[-1] else grid


@contextmanager
def writing(folder: Path) -> Iterator[Path]:
    """Give a scratch folder inside `folder`, and explain a failed write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".parts-", dir=folder, ignore_cleanup_errors=True) as name:
            yield Path(name).resolve()
    except OSError as error:
        raise OutputError(
            f"Cannot write the maps in {folder}: {error.__cause__ or error}. "
            "Check that the disk has room and that you may write there."
        ) from error


def _publish(finished: Path, style: Style, target: Path) -> None:
    write_style(style, finished.with_suffix(".qml"))
    target.parent.mkdir(parents=True, exist_ok=True)
    for suffix in (".aux.xml", ".ovr"):  # QGIS would trust them over the new file
        target.with_name(target.name + suffix).unlink(missing_ok=True)
    finished.replace(target)
    finished.with_suffix(".qml").replace(target.with_suffix(".qml"))


def _placement(grid: xr.Dataset) -> dict[str, Any]:
    """A grid's size, CRS and transform, as rasterio takes them."""
    height, width, transform = grid.sizes["y"], grid.sizes["x"], grid.rio.transform()
    if min(height, width) > 1:
        # The stored transform is exact, but the coordinates may have been cut or flipped since.
        derived = grid.rio.transform(recalc=True)
        if not transform.almost_equals(derived, 1e-6 * abs(derived.a) / max(height, width)):
            transform = derived
    return {"height": height, "width": width, "crs": grid.rio.crs, "transform": transform}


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
