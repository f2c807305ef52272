"""A user's raster in any CRS, read onto a grid or at points."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.fill import fillnodata
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from diffmap.core.errors import InputError
from diffmap.core.globe import unwrap
from diffmap.geo.grid import (
    GEOGRAPHIC,
    Bounds,
    Grid,
    km_per_unit,
    reproject_bounds,
    transformer,
)

REACH = 3  # cells over which a gap, as along a coast, takes its neighbours' values
_UNDECLARED_NODATA = (-9999, -32767, -32768, -99999, -999, float(np.finfo(np.float32).min))
_QUICK_LOOK = 1024
IN_MEMORY = Lock()
"""Held while rasterio wraps an array: it swaps warning filters, which all threads share."""


@dataclass(frozen=True)
class Raster:
    """What is known of a file. It holds no handle, so each worker opens the file itself."""

    path: str
    crs: CRS
    bands: int
    nodata: float | None
    cell_km: float
    bounds: Bounds  # of the file, in its CRS
    data_bounds: Bounds  # without its margins of nodata

    @classmethod
    def open(cls, path: str | Path, flag: str) -> "Raster":
        """Look at the file given to `flag`, or say what is wrong with it."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with rasterio.open(path) as source:
                    return cls._describe(source, path, flag)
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
        left, top = max(columns.min() - spare, 0), max(rows.min() - spare, 0)
        right = min(columns.max() + 1 + spare, shape[1])
        bottom = min(rows.max() + 1 + spare, shape[0])
        coarse = source.transform @ Affine.scale(source.width / shape[1], source.height / shape[0])
        crs = CRS.from_user_input(source.crs)
        return cls(
            str(Path(path).resolve()) if Path(path).exists() else str(path),
            crs,
            source.count,
            nodata,
            source.res[1] * km_per_unit(crs),
            _box(coarse, 0, 0, shape[1], shape[0]),
            _box(coarse, left, top, right, bottom),
        )

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def extent(self) -> Bounds:
        """Where it has data, in degrees."""
        return reproject_bounds(self.data_bounds, self.crs, GEOGRAPHIC)

    def read(self, grid: Grid, bands: int = 1) -> np.ndarray:
        """The first `bands` on (band, y, x), NaN in gaps. Finer cells are averaged."""
        values = np.full((bands, *grid.shape), np.nan, np.float32)
        fine = self.cell_km < 0.75 * grid.cell_km
        with rasterio.open(self.path) as source:
            for shift in self._turns(grid):
                with WarpedVRT(
                    source,
                    crs=grid.crs.to_wkt(),
                    src_transform=Affine.translation(-shift, 0) @ source.transform,
                    transform=grid.transform,
                    width=grid.width,
                    height=grid.height,
                    src_nodata=self.nodata,
                    nodata=np.nan,
                    dtype="float32",
                    resampling=Resampling.average if fine else Resampling.bilinear,
                    tolerance=0.01,
                    XSCALE=1,  # or GDAL sizes its kernel by the window, and tiles would differ
                    YSCALE=1,
                ) as warped:
                    np.copyto(values, warped.read(range(1, bands + 1)), where=np.isnan(values))
            return _scaled(values, source)

    def _turns(self, grid: Grid) -> list[int]:
        """The shifts of longitude that bring the grid over the file."""
        if not self.crs.is_geographic:
            return [0]
        # from a projection, longitudes come back within 180 of Greenwich
        west, east = grid.bounds[::2] if grid.crs.is_geographic else (-180, 180)
        return [
            s for s in (0, -360, 360) if west + s < self.bounds[2] and east + s > self.bounds[0]
        ]

    def sample(self, latitude: np.ndarray, longitude: np.ndarray, bands: int = 1) -> np.ndarray:
        """Values on (band, place): the cell's own, or else the nearest within `REACH` cells."""
        x, y = transformer(GEOGRAPHIC, self.crs).transform(longitude, latitude)
        if self.crs.is_geographic:
            x = unwrap(x, (self.bounds[0] + self.bounds[2]) / 2)
        values = np.full((bands, len(latitude)), np.nan)
        with rasterio.open(self.path) as source:
            for place in np.flatnonzero(np.isfinite(x) & np.isfinite(y)):
                column, row = ~source.transform @ (x[place], y[place])
                values[:, place] = self._nearest(source, row, column, bands)
            return _scaled(values, source)

    def _nearest(
        self, source: rasterio.DatasetReader, row: float, column: float, bands: int
    ) -> np.ndarray | float:
        top, left = max(int(row) - REACH, 0), max(int(column) - REACH, 0)
        bottom = min(int(row) + REACH + 1, source.height)
        right = min(int(column) + REACH + 1, source.width)
        if bottom <= top or right <= left:
            return np.nan
        window = Window(left, top, right - left, bottom - top)
        block = source.read(list(range(1, bands + 1)), window=window, masked=True)
        block = block.astype(float).filled(np.nan)
        rows, columns = np.nonzero((np.isfinite(block) & (block != self.nodata)).any(axis=0))
        if not len(rows):
            return np.nan
        best = np.hypot(rows + top + 0.5 - row, columns + left + 0.5 - column).argmin()
        return block[:, rows[best], columns[best]]


def close_gaps(values: np.ndarray, reach: int = REACH) -> np.ndarray:
    """Fill NaN cells within `reach` of a value, in an array on (y, x)."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    with IN_MEMORY:
        return fillnodata(values.copy(), mask=known, max_search_distance=reach)


def _scaled(values: np.ndarray, source: rasterio.DatasetReader) -> np.ndarray:
    for band, scale, offset in zip(values, source.scales, source.offsets, strict=False):
        band[...] = band * scale + offset
    return values


def _box(transform: Affine, left: int, top: int, right: int, bottom: int) -> Bounds:
    corners = [transform @ (column, row) for column in (left, right) for row in (top, bottom)]
    x, y = np.array(corners).T
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())
