"""Cloud Optimized GeoTIFFs with exact statistics, overviews and a QGIS style."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
import rioxarray  # noqa: F401 (adds .rio)
import xarray as xr

from diffmap.core.errors import InputError, OutputError
from diffmap.export.raster.blocks import Statistics, level_count
from diffmap.export.raster.compute import active_workers
from diffmap.export.raster.parts import Band, assemblies, make_part
from diffmap.export.raster.styles import Classes, Ramp, Style, round_range, write_style
from diffmap.export.raster.tiff import described

Grid = TypeVar("Grid", xr.DataArray, xr.Dataset)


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
