"""A user's raster in any CRS: warped onto a grid, sampled at points, or read in its own cells.

Every read gives float values with NaN for nodata. A DEM's heights come in metres.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from threading import Lock
from typing import NamedTuple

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

from diffmap.core.errors import InputError, warn
from diffmap.geo.ellipsoid import cell_metres, geocentric
from diffmap.geo.grid import GEOGRAPHIC, TILE, Bounds, Grid, Window, horizontal, reproject_bounds
from diffmap.geo.sources import RasterSource, as_geotiff, described, is_path

REACH = 3  # cells over which a gap, as along a coast, takes its neighbours' values
_UNDECLARED_NODATA = (-9999, -32767, -32768, -99999, -999, float(np.finfo(np.float32).min))
_HEIGHT_UNITS = {  # a pattern for each unit's names, and its length in metres
    r"m|masl|gpm|met(er|re)s?": 1.0,
    r"(us.?)?(ft|foot|feet)(.?us)?": 0.3048,  # the US survey foot is longer by 2 mm in 1,000 m
    r"km|kilomet(er|re)s?": 1000.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
_PREVIEW_SIDE = 1024  # cells each way in a thinned read
IN_MEMORY = Lock()
"""Held while rasterio wraps an array: it swaps warning filters, which all threads share."""
_CELLS_AT_ONCE = 1_000_000  # that are searched around points in gaps
WINDOW = 1024  # cells a side of the user's raster that are in memory at once
_CACHE_BYTES = 64 * 2**20  # GDAL would otherwise keep a twentieth of the machine's memory


@dataclass(frozen=True)
class Raster:
    """A raster file's description. It holds no open handle, so it can be sent to any worker."""

    path: str
    flag: str  # the setting that named it, for messages
    grid: Grid
    bands: int
    nodata: float | None
    data_bounds: Bounds  # in its own CRS, without its margins of nodata
    to_metres: float  # the factor on a DEM's heights; 1 for any other raster
    unit: str = ""  # as its first band states it
    content: bytes | None = field(default=None, repr=False)  # the file itself, for an array

    @classmethod
    def open(cls, source: RasterSource, flag: str, *, survey: bool = True) -> "Raster":
        """Look at the file or the array given to `flag`, or say what is wrong with it.

        Without `survey`, a large file that declares its nodata is not searched for its margins.
        """
        path, content = described(source), None if is_path(source) else as_geotiff(source, flag)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with _opened(path, content) as dataset:
                    return replace(cls._describe(dataset, path, flag, survey), content=content)
        except RasterioError as error:
            cause = str(error.__cause__ or error) if Path(path).exists() else "no such file."
            raise InputError(
                f"{path}: cannot be read as a raster: {cause} Give {flag} a GeoTIFF."
            ) from error

    @classmethod
    def _describe(
        cls, source: rasterio.DatasetReader, path: str | Path, flag: str, survey: bool
    ) -> "Raster":
        """Find nodata and the data's extent from a thinned read of the first band."""
        if not source.count or not source.crs or source.transform.is_identity:
            raise InputError(
                f"{path} ({flag}): has no CRS or no position. "
                "Assign them, for example with `gdal_edit -a_srs EPSG:4326`."
            )
        step = max(source.shape) // _PREVIEW_SIDE + 1
        shape = max(source.height // step, 1), max(source.width // step, 1)
        nodata = source.nodata
        if survey or step == 1 or nodata is None:
            preview = source.read(1, out_shape=shape, masked=True).astype(float).filled(np.nan)
        else:
            preview = np.full(shape, np.pi)  # stands for data everywhere
        if nodata is None:
            nodata = next((value for value in _UNDECLARED_NODATA if (preview == value).any()), None)
        rows, columns = np.nonzero(np.isfinite(preview) & (preview != nodata))
        if not len(rows):
            raise InputError(f"{path} ({flag}): every cell is nodata.")
        if nodata is None and np.isnan(preview).any() and source.dtypes[0].startswith("float"):
            nodata = np.nan
        spare = 2 * (step > 1)  # cells of margin: a thinned read can miss a narrow cape
        crs = CRS.from_user_input(source.crs)
        grid = Grid(horizontal(crs), source.transform, source.shape)
        scale = Affine.scale(source.width / shape[1], source.height / shape[0])
        coarse = Grid(grid.crs, grid.transform @ scale, shape)
        filled = coarse[coarse.window_around(rows, columns, spare) or coarse.whole]
        location = str(Path(path).resolve()) if Path(path).exists() else str(path)
        unit = source.units[0] or source.tags(1).get("units") or ""
        to_metres = _height_unit(unit, crs, f"{path} ({flag})") if flag == "--dem" else 1.0
        return cls(location, flag, grid, source.count, nodata, filled.bounds, to_metres, unit)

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
            for shift in self._longitude_shifts(grid):
                with WarpedVRT(
                    source.dataset,
                    src_crs=self.crs.to_wkt(),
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
        """Average finer cells, copy cells that coincide with the grid's, interpolate the rest."""
        if self.cell_km < 0.75 * grid.cell_km:
            return Resampling.average
        shift = ~self.grid.transform @ grid.transform
        whole_cells = Affine.translation(round(shift.c), round(shift.f))
        own_cells = shift.almost_equals(whole_cells, 1e-6) and grid.crs == self.crs
        return Resampling.nearest if own_cells else Resampling.bilinear

    def _longitude_shifts(self, grid: Grid) -> list[int]:
        """The shifts of longitude that bring the grid over the file."""
        if not self.crs.is_geographic:
            return [0]
        # from a projection, longitudes come back within 180 of Greenwich
        west, east = grid.bounds[::2] if grid.crs.is_geographic else (-180, 180)
        left, right = self.grid.bounds[::2]
        return [turn for turn in (0, -360, 360) if west + turn < right and east + turn > left]

    def sample(
        self,
        latitude: np.ndarray,
        longitude: np.ndarray,
        bands: int = 1,
        *,
        reach: int = REACH,
        bilinear: bool = False,
    ) -> np.ndarray:
        """The first `bands` on (band, point), by the rule of `sample_points`."""
        with self.reading() as source:
            read = partial(source.read_cells, bands)
            return sample_points(self.grid, read, latitude, longitude, reach, bilinear).values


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

    def read_cells(self, bands: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Values on (band, point, cell). Each point's cells lie together, and take one read."""
        values = np.empty((bands, *rows.shape))
        for point, (row, column) in enumerate(zip(rows, columns, strict=True)):
            window = slice(row.min(), row.max() + 1), slice(column.min(), column.max() + 1)
            values[:, point] = self.read(window, bands)[:, row - row.min(), column - column.min()]
        return values

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Apply each band's scale and offset, and a DEM's unit, in place."""
        file = self.dataset
        for band, scale, offset in zip(values, file.scales, file.offsets, strict=False):
            band[...] = (band * scale + offset) * self.raster.to_metres
        return values


@contextmanager
def _opened(path: str, content: bytes | None) -> Iterator[rasterio.DatasetReader]:
    if content is None:
        with rasterio.open(path) as dataset:
            yield dataset
    else:
        with MemoryFile(content) as memory, memory.open() as dataset:
            yield dataset


def _height_unit(unit: str, crs: CRS, what: str) -> float:
    """Metres in a DEM's unit: its band's `unit`, or else its vertical CRS's, or else 1."""
    if re.sub(r"[ *^.]", "", unit) in ("m2s-2", "m2/s2"):
        raise InputError(f"{what} is in {unit}, a geopotential. Divide it by 9.80665 for metres.")
    vertical = next((axis for axis in crs.axis_info if axis.direction == "up"), None)
    by_crs = vertical.unit_conversion_factor if vertical else 1.0
    for names, metres in _HEIGHT_UNITS.items():
        if re.search(rf"(?<![\w.])({names})\b", unit.lower().replace("_", " ")):
            if vertical and not math.isclose(metres, by_crs, rel_tol=1e-4):
                warn(f"{what}: heights are read in its unit, {unit}, though its CRS has another.")
            return metres
    if unit and not vertical:
        warn(f"{what}: its unit '{unit}' is not known, and is taken as metres.")
    return by_crs


def close_gaps(values: np.ndarray, reach: int = REACH) -> np.ndarray:
    """Fill NaN cells within `reach` of a value, in an array on (y, x)."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    with IN_MEMORY:
        return fillnodata(values.copy(), mask=known, max_search_distance=reach)


class PointValues(NamedTuple):
    """A raster at some points."""

    values: np.ndarray  # on (band, point); NaN where no cell within reach has data
    rows: np.ndarray  # of the cell that gave each value
    columns: np.ndarray
    km: np.ndarray  # to that cell's centre from a point in a gap; 0 on data, NaN out of reach


def sample_points(
    grid: Grid,
    read: Callable[[np.ndarray, np.ndarray], np.ndarray],
    latitude: np.ndarray,
    longitude: np.ndarray,
    reach: int,
    bilinear: bool = False,
) -> PointValues:
    """Each point takes the value of its own cell, or `bilinear` between the four around it.

    A point in a gap, as on a coast, takes the cell with data that is nearest on the ground, up to
    `reach` cells away. `read(rows, columns)` gives cells on (point, cell) as (band, point, cell).
    """
    position = np.nan_to_num(grid.locate(latitude, longitude), nan=-1e9)[..., None]
    last = np.reshape(grid.shape, (2, 1, 1)) - 1

    def around(points: np.ndarray | slice, radius: int) -> tuple[np.ndarray, ...]:
        """The rows and columns within `radius` of each point, their values, and which have any."""
        steps = np.indices((2 * radius + 1,) * 2).reshape(2, 1, -1) - radius
        wanted = np.floor(position[:, points] + 0.5).astype(int) + steps
        cells = wanted.clip(0, last)
        values = read(*cells)
        return cells, values, (cells == wanted).all(axis=0) & np.isfinite(values).all(axis=0)

    cells, values, known = around(slice(None), int(bilinear))
    weights = known * ((1 - np.abs(cells - position)).clip(0).prod(axis=0) if bilinear else 1)
    total = np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)
    found = (np.where(known, values, 0) * weights).sum(axis=2) / total
    source, km = cells[..., known.shape[1] // 2], np.where(np.isnan(total), np.nan, 0)

    gaps, batch = np.flatnonzero(np.isnan(total)), _CELLS_AT_ONCE // (2 * reach + 1) ** 2 + 1
    for points in (gaps[start : start + batch] for start in range(0, len(gaps), batch)):
        cells, values, known = around(points, reach)
        centres = geocentric(*grid.degrees(*cells[:, known]))
        origins = geocentric(latitude[points], longitude[points])[np.nonzero(known)[0]]
        distance = np.full(known.shape, np.inf)
        distance[known] = np.linalg.norm(centres - origins, axis=1) / 1000
        reached = known.any(axis=1)
        best, at = distance[reached].argmin(axis=1), points[reached]
        found[:, at], source[:, at] = values[:, reached, best], cells[:, reached, best]
        km[at] = distance[reached, best]
    return PointValues(found, source[0], source[1], km)


def cell_means(
    raster: Raster,
    grid: Grid,
    measure: Callable[[OpenRaster, Window], np.ndarray],
    where: np.ndarray,
) -> Iterator[tuple[Window, np.ndarray]]:
    """Compute a quantity, such as slope, in the raster's own cells, and average it into `grid`.

    `measure(source, window)` computes it for a window of the raster. This yields each window of
    `grid` in which the mask `where` has a cell, with the means in it.
    """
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
