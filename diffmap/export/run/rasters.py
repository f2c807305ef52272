"""Reading a run's GeoTIFFs: whole and lazily for analysis, or from their overviews for display."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from dask.base import tokenize
from rasterio.coords import BoundingBox
from rasterio.crs import CRS
from rasterio.errors import RasterioError
from rasterio.windows import Window
from rioxarray.rioxarray import affine_to_coords

from diffmap.core.errors import InputError
from diffmap.core.layers import Layer
from diffmap.core.variables import period_coordinate
from diffmap.export.raster.blocks import TILE
from diffmap.export.raster.styles import Ramp, Style, read_style, round_range
from diffmap.export.run.info import damaged
from diffmap.geo.grid import KM_PER_DEGREE


@dataclass(frozen=True)
class Frame:
    """The grid of a run's maps: its CRS, its bounds in that CRS, and its (rows, columns)."""

    crs: CRS
    bounds: BoundingBox
    shape: tuple[int, int]

    @property
    def stretch(self) -> float:
        """Ground length of a unit of y over that of a unit of x, at the middle."""
        middle = math.radians((self.bounds.bottom + self.bounds.top) / 2)
        return 1 / max(math.cos(middle), 0.1) if self.crs.is_geographic else 1.0

    @property
    def aspect(self) -> float:
        """Height over width, on the ground."""
        left, bottom, right, top = self.bounds
        return (top - bottom) / (right - left) * self.stretch

    def cell_km(self, rows: int) -> float:
        """North-south size of a cell, with the map drawn in so many rows."""
        unit = KM_PER_DEGREE if self.crs.is_geographic else self.crs.linear_units_factor[1] / 1000
        return (self.bounds.top - self.bounds.bottom) / rows * unit

    def row_areas(self, rows: int) -> np.ndarray:
        """The relative area of a cell in each of so many rows: degrees shrink towards the poles."""
        if not self.crs.is_geographic:
            return np.ones(rows)
        edges = np.linspace(self.bounds.top, self.bounds.bottom, rows + 1)
        return -np.diff(np.sin(np.radians(edges)))

    def mean(self, values: np.ndarray) -> float:
        """The mean of a map or its overview, weighted by area; NaN if it is empty."""
        weights = self.row_areas(len(values))
        area = weights @ np.isfinite(values).sum(axis=1)
        return float(weights @ np.nansum(values, axis=1, dtype=float) / area) if area else np.nan

    def place(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of a table's `longitude` and `latitude`; x runs on past the date line."""
        x, y = table.longitude.to_numpy(float), table.latitude.to_numpy(float)
        if self.crs.to_epsg() != 4326:
            from pyproj import Transformer

            x, y = Transformer.from_crs(4326, self.crs, always_xy=True).transform(x, y)
        if self.crs.is_geographic:
            x = x + 360 * np.round(((self.bounds.left + self.bounds.right) / 2 - x) / 360)
        return x, y


@dataclass(frozen=True)
class Preview:
    """A map at a size that suits a screen, with the style and exact range of the whole."""

    values: np.ndarray
    style: Style
    low: float
    high: float

    @property
    def own_style(self) -> Style:
        """Round steps over this map's own range, as a year varies less than its months."""
        if not isinstance(self.style, Ramp) or self.style.breaks:
            return self.style
        return self.style.in_steps(self.low, self.high)


def lazy_maps(folder: Path, layers: Iterable[Layer]) -> xr.Dataset:
    """These layers of a run folder as one Dataset of dask arrays, with the maps' CRS and tags."""
    files = {layer: [layer.path(folder, period) for period in layer.periods] for layer in layers}
    every = [path for paths in files.values() for path in paths]
    if not every:
        raise InputError(f"{folder} holds no maps. Give the folder that `diffmap run -o` wrote.")
    if missing := [path for path in every if not path.is_file()]:
        raise InputError(f"{missing[0]} is missing. Run the study again.")
    with open_raster(every[0]) as file:
        shape, transform, crs, tags = file.shape, file.transform, file.crs, file.tags()
    variables = {}
    for layer, paths in files.items():
        bands = [_lazy_band(path, shape, transform) for path in paths]
        variables[layer.name] = layer.variable(
            dask.array.stack(bands) if layer.monthly else bands[0]
        )
    coords = {"period": period_coordinate(), **affine_to_coords(transform, shape[1], shape[0])}
    tags.pop("AREA_OR_POINT", None)
    maps = xr.Dataset(variables, coords, tags)
    return maps.rio.write_crs(crs).rio.write_transform(transform).rio.write_coordinate_system()


def read_preview(path: Path, side: int) -> Preview:
    """Read the largest overview that has at most `side` cells a side."""
    with open_raster(path) as file:
        factor = 2 ** max(0, math.ceil(math.log2(max(file.shape) / side)))
        shape = tuple(math.ceil(size / factor) for size in file.shape)
        try:
            values = file.read(1, out_shape=shape, out_dtype=np.float32)
        except RasterioError as error:
            raise damaged(path) from error
        values[values == file.nodata] = np.nan
        tags = file.tags(1)
    low, high = (float(tags.get(f"STATISTICS_{end}", "nan")) for end in ("MINIMUM", "MAXIMUM"))
    style = read_style(path.with_suffix(".qml")) or Ramp.named("viridis", *round_range(low, high))
    return Preview(values, style, low, high)


def raster_style(path: Path) -> Style:
    """The style in the raster's `.qml`, or a plain one where that cannot be followed."""
    return read_style(path.with_suffix(".qml")) or read_preview(path, 64).style


def open_raster(path: Path) -> rasterio.DatasetReader:
    """Open one of a run's GeoTIFFs, ignoring any sidecar."""
    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            return rasterio.open(path)
    except RasterioError as error:
        raise damaged(path) from error


def _lazy_band(path: Path, shape: tuple[int, int], transform: rasterio.Affine) -> dask.array.Array:
    chunks = dask.array.core.normalize_chunks(2 * TILE, shape)
    return dask.array.map_blocks(
        _read_block,
        path,
        transform,
        chunks=chunks,
        meta=np.empty((0, 0), np.float32),
        name=f"read-map-{tokenize(path, path.stat().st_mtime_ns)}",
    )


def _read_block(path: Path, transform: rasterio.Affine, block_info: dict) -> np.ndarray:
    with open_raster(path) as file:
        if file.shape != block_info[None]["shape"] or file.transform != transform:
            raise damaged(path)
        try:
            window = Window.from_slices(*block_info[None]["array-location"])
            return file.read(1, window=window, out_dtype=np.float32)
        except RasterioError as error:
            raise damaged(path) from error
