"""Cloud Optimized GeoTIFFs with exact statistics, overviews and a QGIS style."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
import rasterio
import rasterio.shutil
import rioxarray  # noqa: F401 (adds .rio)
import xarray as xr
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window

from diffmap.core.errors import InputError, OutputError
from diffmap.export.raster.compute import BLOCK, computed_tiles
from diffmap.export.raster.styles import Classes, Ramp, Style, round_range, write_style

Grid = TypeVar("Grid", xr.DataArray, xr.Dataset)

BYTE_NODATA = 255
COG_OPTIONS = {"compress": "deflate", "level": 1, "predictor": "yes", "blocksize": 256}
GDAL_OPTIONS = {
    "GDAL_CACHEMAX": 64 * 2**20,  # the default is 5 % of the machine's memory
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",  # nor is a stale .aux.xml believed
    "COG_TMP_COMPRESSION": "NONE",  # overviews would be compressed twice
}
_SMALLEST_OVERVIEW = 256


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
    array = north_up(array)
    with writing(path.parent) as scratch:
        draft = TiffWriter(scratch / "draft.tif", placement(array), byte=array.dtype == np.uint8)
        with closing(draft):
            for row, column, tile in computed_tiles(xr.Dataset({"band": array}), title):
                draft.fill(row, column, tile["band"])
            low, high = limits or round_range(draft.statistics.low, draft.statistics.high)
            style = Classes(classes) if classes else Ramp.named(ramp, low, high)
            draft.describe(title, units, tags or {})
        draft.publish(path, style)


def north_up(grid: Grid) -> Grid:
    """Check that a grid can be placed on the Earth, and make its first row the northernmost."""
    if not {"y", "x"} <= set(grid.dims) or grid.rio.crs is None:
        raise InputError(
            "A map needs the dimensions y and x, and a CRS: set it with `.rio.write_crs(...)`."
        )
    return grid.isel(y=slice(None, None, -1)) if grid.y[0] < grid.y[-1] else grid


@contextmanager
def writing(folder: Path) -> Iterator[Path]:
    """Give a scratch folder inside `folder`, bound GDAL's memory, and explain a failed write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            rasterio.Env(**GDAL_OPTIONS),
            TemporaryDirectory(prefix=".draft-", dir=folder) as scratch,
        ):
            yield Path(scratch)
    except (OSError, RasterioError, CPLE_BaseError) as error:
        raise OutputError(
            f"Cannot write the maps in {folder}: {error.__cause__ or error}. "
            "Check that the disk has room and that you may write there."
        ) from error


@dataclass
class Statistics:
    """Exact statistics, gathered tile by tile (Chan, Golub and LeVeque's pairwise update)."""

    count: int = 0
    low: float = math.inf
    high: float = -math.inf
    mean: float = 0.0
    squares: float = 0.0  # about the mean

    def add(self, values: np.ndarray) -> None:
        """Count some more valid values."""
        self.low = min(self.low, float(values.min()))
        self.high = max(self.high, float(values.max()))
        deviations = values.astype(np.float64)
        mean = float(deviations.mean())
        deviations -= mean
        share = values.size / (self.count + values.size)
        self.squares += float(np.einsum("i,i", deviations, deviations))
        self.squares += (mean - self.mean) ** 2 * self.count * share
        self.mean += (mean - self.mean) * share
        self.count += values.size

    def tags(self, cells: int) -> dict[str, str]:
        """As GDAL stores them."""
        if not self.count:
            return {"STATISTICS_VALID_PERCENT": "0"}
        return {
            "STATISTICS_MINIMUM": repr(self.low),
            "STATISTICS_MAXIMUM": repr(self.high),
            "STATISTICS_MEAN": f"{self.mean:.12g}",
            "STATISTICS_STDDEV": f"{math.sqrt(self.squares / self.count):.12g}",
            "STATISTICS_VALID_PERCENT": f"{100 * self.count / cells:.6g}",
        }


class TiffWriter:
    """A plain tiled GeoTIFF that is filled by windows, then copied to a COG.

    The COG driver cannot be written to piece by piece. The draft is uncompressed, and tiles with
    no data take no room in it.
    """

    def __init__(self, path: Path, place: Mapping[str, Any], *, byte: bool = False) -> None:
        self.path = path
        self.statistics = Statistics()
        self.dtype = np.dtype("uint8" if byte else "float32")
        self.filled: set[tuple[int, int]] = set()
        self.file = rasterio.open(
            path,
            "w",
            driver="GTiff",
            count=1,
            dtype=self.dtype,
            nodata=BYTE_NODATA if byte else math.nan,
            tiled=True,
            blockxsize=BLOCK,
            blockysize=BLOCK,
            sparse_ok=True,
            bigtiff="if_safer",
            **place,
        )

    def fill(self, row: int, column: int, values: np.ndarray) -> None:
        """Store the tile whose first cell is at `row` and `column`."""
        values = values.astype(self.dtype, copy=False)
        valid = values != BYTE_NODATA if self.dtype == np.uint8 else np.isfinite(values)
        if valid.any():
            self.statistics.add(values[valid])
            self.file.write(values[None], window=Window(column, row, *values.shape[::-1]))
            i, j = divmod(int(valid.argmax()), values.shape[1])
            self.filled.add(((row + i) // BLOCK, (column + j) // BLOCK))

    def describe(self, title: str, units: str, tags: Mapping[str, str]) -> None:
        """Embed the band's description and statistics, and the provenance."""
        self.file.set_band_description(1, f"{title} ({units})" if units else title)
        self.file.set_band_unit(1, units)
        self.file.update_tags(1, **self.statistics.tags(self.file.height * self.file.width))
        self.file.update_tags(**tags)

    def close(self) -> None:
        """End the writing."""
        self.file.close()

    def publish(self, target: Path, style: Style) -> None:
        """Turn the closed draft into `target` and its `.qml`."""
        finished = self.path.with_suffix(".cog")
        levels = overview_count(self.file.shape)
        with rasterio.Env(**GDAL_OPTIONS):  # rasterio's settings belong to a thread
            _check_whole(self.path, self.filled)
            rasterio.shutil.copy(
                self.path,
                finished,
                driver="COG",
                overview_count=levels,
                resampling="average" if isinstance(style, Ramp) else "nearest",
                bigtiff="if_safer",
                **COG_OPTIONS,
            )
            _check_whole(finished, None)
        self.path.unlink()
        write_style(style, self.path.with_suffix(".qml"))
        target.parent.mkdir(parents=True, exist_ok=True)
        for suffix in (".aux.xml", ".ovr"):  # QGIS would trust them over the new file
            target.with_name(target.name + suffix).unlink(missing_ok=True)
        finished.replace(target)
        self.path.with_suffix(".qml").replace(target.with_suffix(".qml"))


def overview_count(shape: tuple[int, int]) -> int:
    """How many halvings give a thumbnail; even a small map gets one."""
    return max(1, math.ceil(math.log2(max(shape) / _SMALLEST_OVERVIEW))) if max(shape) > 1 else 0


def placement(grid: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """A grid's size, CRS and transform, as rasterio takes them."""
    height, width, transform = grid.sizes["y"], grid.sizes["x"], grid.rio.transform()
    if min(height, width) > 1:
        # The stored transform is exact, but the coordinates may have been cut or flipped since.
        derived = grid.rio.transform(recalc=True)
        if not transform.almost_equals(derived, 1e-6 * abs(derived.a) / max(height, width)):
            transform = derived
    return {"height": height, "width": width, "crs": grid.rio.crs, "transform": transform}


def _check_whole(path: Path, blocks: set[tuple[int, int]] | None) -> None:
    """Raise unless these blocks, or all, reached the disk.

    GDAL only logs a write that fails while a file is being closed, and a block that is missing
    then reads as nodata.
    """
    size = path.stat().st_size
    with rasterio.open(path) as file:
        for i, j in [block for block, _ in file.block_windows(1)] if blocks is None else blocks:
            start, length = (
                int(file.get_tag_item(f"BLOCK_{item}_{j}_{i}", "TIFF", bidx=1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if not length or start + length > size:
                raise OSError("a file was cut short")
        if "STATISTICS_VALID_PERCENT" not in file.tags(1):
            raise OSError("a file was cut short")
