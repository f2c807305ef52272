"""A user's raster in any CRS, read onto a grid, at points, or in its own cells."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Lock

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio import windows
from rasterio.errors import NotGeoreferencedWarning, RasterioError, RasterioIOError
from rasterio.fill import fillnodata
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling, reproject

from diffmap.core.errors import InputError
from diffmap.geo.ellipsoid import cell_metres
from diffmap.geo.grid import GEOGRAPHIC, TILE, Bounds, Grid, Window, reproject_bounds
from diffmap.geo.sources import RasterSource, as_geotiff, described, is_path

REACH = 3  # cells over which a gap, as along a coast, takes its neighbours' values
_UNDECLARED_NODATA = (-9999, -32767, -32768, -99999, -999, float(np.finfo(np.float32).min))
_QUICK_LOOK = 1024  # cells each way
IN_MEMORY = Lock()
"""Held while rasterio wraps an array: it swaps warning filters, which all threads share."""
WINDOW = 1024  # cells a side of the user's raster that are in memory at once
_CACHE_BYTES = 64 * 2**20  # GDAL would otherwise keep a twentieth of the machine's memory


@dataclass(frozen=True)
class Raster:
    """What is known of a file. It holds no handle, so each worker opens the file itself."""

    path: str
    flag: str  # the setting that named it, for messages
    grid: Grid
    bands: int
    nodata: float | None
    data_bounds: Bounds  # in its own CRS, without its margins of nodata
    content: bytes | None = field(default=None, repr=False)  # the file itself, for an array

    @classmethod
    def open(cls, source: RasterSource, flag: str) -> "Raster":
        """Look at the file or the array given to `flag`, or say what is wrong with it."""
        path, content = described(source), None if is_path(source) else as_geotiff(source, flag)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with _opened(path, content) as dataset:
                    return replace(cls._describe(dataset, path, flag), content=content)
        except RasterioError as error:
            cause = str(error.__cause__ or error) if Path(path).exists() else "no such file."
            raise InputError(
                f"{path}: cannot be read as a raster: {cause} Give {flag} a GeoTIFF."
            ) from error

    @classmethod
    def _describe(cls, source: rasterio.DatasetReader, path: str | Path, flag: str) -> "Raster":
        if not source.count or not source.crs or source.transform.is_identity:
            raise InputError(
                f"{path} ({flag}): has no CRS or no position. "
                "Assign them, for example with `gdal_edit -a_srs EPSG:4326`."
            )
        step = max(source.shape) // _QUICK_LOOK + 1
        shape = max(source.height // step, 1), max(source.width // step, 1)
        look = source.read(1, out_shape=shape, masked=True).astype(float).filled(np.nan)
        nodata = source.nodata
        if nodata is None:
            nodata = next((value for value in _UNDECLARED_NODATA if (look == value).any()), None)
        rows, columns = np.nonzero(np.isfinite(look) & (look != nodata))
        if not len(rows):
            raise InputError(f"{path} ({flag}): every cell is nodata.")
        if nodata is None and np.isnan(look).any() and source.dtypes[0].startswith("float"):
            nodata = np.nan
        spare = 2 * (step > 1)  # a quick look can step over a cape
        grid = Grid(CRS.from_user_input(source.crs), source.transform, source.shape)
        scale = Affine.scale(source.width / shape[1], source.height / shape[0])
        coarse = Grid(grid.crs, grid.transform @ scale, shape)
        filled = coarse[coarse.window_around(rows, columns, spare) or coarse.whole]
        location = str(Path(path).resolve()) if Path(path).exists() else str(path)
        return cls(location, flag, grid, source.count, nodata, filled.bounds)

    @property
    def name(self) -> str:
        return self.path if self.content else Path(self.path).name

    @property
    def crs(self) -> CRS:
        return self.grid.crs

    @property
    def cell_km(self) -> float:
        return self.grid.cell_km

    @property
    def extent(self) -> Bounds:
        """Where it has data, in degrees."""
        return reproject_bounds(self.data_bounds, self.crs, GEOGRAPHIC)

    @contextmanager
    def reading(self) -> Iterator["OpenRaster"]:
        """Hold the file open for a series of reads."""
        try:
            with _opened(self.path, self.content) as dataset:
                yield OpenRaster(self, dataset)
        except RasterioIOError as error:
            cause = error.__cause__ or error
            raise InputError(f"{self.path} ({self.flag}) is damaged: {cause}") from error

    def read(self, grid: Grid, bands: int = 1) -> np.ndarray:
        """The first `bands` on (band, y, x), NaN in gaps. Finer cells are averaged."""
        values = np.full((bands, *grid.shape), np.nan, np.float32)
        with self.reading() as source:
            for shift in self._turns(grid):
                with WarpedVRT(
                    source.dataset,
                    crs=grid.crs.to_wkt(),
                    src_transform=Affine.translation(-shift, 0) @ self.grid.transform,
                    transform=grid.transform,
                    width=grid.width,
                    height=grid.height,
                    src_nodata=self.nodata,
                    nodata=np.nan,
                    dtype="float32",
                    resampling=self._resampling(grid),
                    tolerance=0.01,
                    XSCALE=1,  # or GDAL sizes its kernel by the window, and tiles would differ
                    YSCALE=1,
                ) as warped:
                    np.copyto(values, warped.read(range(1, bands + 1)), where=np.isnan(values))
            return source.scaled(values)

    def _resampling(self, grid: Grid) -> Resampling:
        if self.cell_km < 0.75 * grid.cell_km:
            return Resampling.average
        shift = ~self.grid.transform @ grid.transform
        whole_cells = Affine.translation(round(shift.c), round(shift.f))
        own_cells = shift.almost_equals(whole_cells, 1e-6) and grid.crs == self.crs
        return Resampling.nearest if own_cells else Resampling.bilinear

    def _turns(self, grid: Grid) -> list[int]:
        """The shifts of longitude that bring the grid over the file."""
        if not self.crs.is_geographic:
            return [0]
        # from a projection, longitudes come back within 180 of Greenwich
        west, east = grid.bounds[::2] if grid.crs.is_geographic else (-180, 180)
        left, right = self.grid.bounds[::2]
        return [turn for turn in (0, -360, 360) if west + turn < right and east + turn > left]

    def sample(self, latitude: np.ndarray, longitude: np.ndarray, bands: int = 1) -> np.ndarray:
        """Values on (band, place): the cell's own, or else the nearest within `REACH` cells."""
        rows, columns = self.grid.locate(latitude, longitude)
        values = np.full((bands, len(latitude)), np.nan)
        with self.reading() as source:
            for place, (row, column) in enumerate(zip(rows, columns, strict=True)):
                values[:, place] = source.nearest(row, column, bands)
        return values


@dataclass(frozen=True)
class OpenRaster:
    """A `Raster` while its file is open. Values come as scaled float32, with NaN for nodata."""

    raster: Raster
    dataset: rasterio.DatasetReader

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    def read(self, window: Window, bands: int = 1) -> np.ndarray:
        """Its own cells in the first `bands`, on (band, row, column)."""
        part = windows.Window.from_slices(*window)
        stored = self.dataset.read(list(range(1, bands + 1)), window=part, masked=True)
        values = stored.astype(np.float32).filled(np.nan)
        values[(values == self.raster.nodata) | np.isinf(values)] = np.nan
        return self.scaled(values)

    def nearest(self, row: float, column: float, bands: int) -> np.ndarray | float:
        """Each band in the nearest cell with data, or NaN if none is within `REACH` cells."""
        window = self.grid.window_around(np.array(row), np.array(column), REACH)
        if window is None:
            return np.nan
        block = self.read(window, bands)
        rows, columns = np.nonzero(np.isfinite(block).any(axis=0))
        if not len(rows):
            return np.nan
        best = np.hypot(rows + window[0].start - row, columns + window[1].start - column).argmin()
        return block[:, rows[best], columns[best]]

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Apply each band's scale and offset, in place."""
        file = self.dataset
        for band, scale, offset in zip(values, file.scales, file.offsets, strict=False):
            band[...] = band * scale + offset
        return values


@contextmanager
def _opened(path: str, content: bytes | None) -> Iterator[rasterio.DatasetReader]:
    if content is None:
        with rasterio.open(path) as dataset:
            yield dataset
    else:
        with MemoryFile(content) as memory, memory.open() as dataset:
            yield dataset


def close_gaps(values: np.ndarray, reach: int = REACH) -> np.ndarray:
    """Fill NaN cells within `reach` of a value, in an array on (y, x)."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    with IN_MEMORY:
        return fillnodata(values.copy(), mask=known, max_search_distance=reach)


def cell_means(
    raster: Raster,
    grid: Grid,
    measure: Callable[[OpenRaster, Window], np.ndarray],
    where: np.ndarray,
) -> Iterator[tuple[Window, np.ndarray]]:
    """The mean of `measure(source, window)` in each cell, for the tiles that touch `where`."""
    if not (where.any() and raster.grid.window_under(grid, margin=2)):
        return
    side = int(np.clip(WINDOW * cell_metres(raster.grid) / cell_metres(grid), 1, TILE))
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), raster.reading() as source:
        for part in grid.windows(side):
            if where[part].any() and (window := raster.grid.window_under(grid[part], margin=2)):
                yield part, average_into(grid[part], measure(source, window), raster.grid[window])


def average_into(target: Grid, values: np.ndarray, source: Grid) -> np.ndarray:
    """The area-weighted mean in each cell of `target`, of ([band,] y, x) on `source`."""
    transform = source.transform
    if target.crs.is_geographic and source.crs.is_geographic:  # 190 E is 170 W
        turns = int((target.west - source.west) / 350)
        transform = Affine.translation(360 * turns, 0) @ transform
    mean = np.full((*values.shape[:-2], *target.shape), np.nan, np.float32)
    with IN_MEMORY:
        reproject(
            values.astype(np.float32, copy=False),
            mean,
            src_transform=transform,
            src_crs=source.crs,
            src_nodata=np.nan,
            dst_transform=target.transform,
            dst_crs=target.crs,
            dst_nodata=np.nan,
            resampling=Resampling.average,
        )
    return mean
