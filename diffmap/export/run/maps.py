"""The maps of a run folder: writing them, and opening them again."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path

import dask.array
import numpy as np
import rasterio
import xarray as xr
from dask.base import tokenize
from rasterio.errors import RasterioError
from rasterio.windows import Window
from rioxarray.rioxarray import affine_to_coords

from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.memory import release_memory
from diffmap.core.periods import period_coordinate
from diffmap.core.variables import PERIODS, cf
from diffmap.export.raster.blocks import TILE, Statistics
from diffmap.export.raster.cog import Band, north_up, write_bands, writing
from diffmap.export.raster.styles import Classes, Ramp, Style, round_range
from diffmap.export.run.info import RunInfo
from diffmap.export.run.layers import ENERGY_UNIT, LAYERS, Layer, named_layers, written_layers

Map = tuple[Layer, str]
"""A layer and one of its periods: one file."""


def write_maps(
    maps: xr.Dataset,
    folder: str | PathLike[str],
    info: RunInfo,
    *,
    layers: Iterable[str] | None = None,
    netcdf: bool = False,
    full_precision: bool = False,
) -> list[Path]:
    """Write maps under `folder`/maps as styled COGs, and return the files' paths.

    `layers` names the variables to write (by default all), and `netcdf` also puts them in
    maps/maps.nc. Values are rounded to their layer's `bits`, unless `full_precision`.
    """
    folder = Path(folder)
    chosen = _chosen(maps, layers)
    maps = north_up(maps[[layer.name for layer in chosen]])
    if "period" in maps.dims and tuple(maps.period.values) != PERIODS:
        raise InputError(f"The maps' periods must be {listing(PERIODS, 13)}, in this order.")
    files = [(layer, period) for layer in chosen for period in layer.periods]
    bands = [_band(layer, period, folder, full_precision) for layer, period in files]
    paths = [band.path for band in bands]
    release_memory()
    with writing(folder / "maps") as scratch:
        styles = partial(_styles, files)
        write_bands(maps, bands, styles, info.tags(), scratch, label="Computing maps")
        release_memory()
        if netcdf:
            from diffmap.export.run.netcdf import write_netcdf

            write_netcdf(open_maps(folder)[list(maps)], scratch / "maps.nc", info)
            paths.append((scratch / "maps.nc").replace(folder / "maps" / "maps.nc"))
    return paths


def open_maps(folder: str | PathLike[str]) -> xr.Dataset:
    """Open the maps of a finished run.

    Parameters
    ----------
    folder
        What `diffmap run -o` or `run_study` wrote.

    Returns
    -------
    xarray.Dataset
        A lazy float32 variable for each layer written, with its CRS, and NaN where there is no
        value. Monthly layers are on (period, y, x), where `period` is "01" to "12" and "annual";
        the others are on (y, x). Fractions run from 0 to 1, irradiation is in kWh/m² over the
        period, and elevation in m.

    Raises
    ------
    InputError
        If the folder holds no maps, or one of them is missing or damaged.
    """
    folder = Path(folder).resolve()
    layers = written_layers(folder)
    if not layers:
        raise InputError(f"{folder} holds no maps. Give the folder that `diffmap run -o` wrote.")
    files = {layer: [layer.path(folder, period) for period in layer.periods] for layer in layers}
    for path in (path for paths in files.values() for path in paths):
        if not path.is_file():
            raise InputError(f"{path} is missing. Run the study again.")
    with open_raster(files[layers[0]][0]) as file:
        shape, transform, crs, tags = file.shape, file.transform, file.crs, file.tags()
    variables = {}
    for layer, paths in files.items():
        bands = [_lazy_band(path, shape, transform) for path in paths]
        attrs = cf({ENERGY_UNIT: "kWh m-2", "m": "m"}.get(layer.units, "1"), layer.title)
        if layer.monthly:
            variables[layer.name] = xr.Variable(
                ("period", "y", "x"), dask.array.stack(bands), attrs
            )
        else:
            variables[layer.name] = xr.Variable(("y", "x"), bands[0], attrs)
    coords = {"period": period_coordinate(), **affine_to_coords(transform, shape[1], shape[0])}
    tags.pop("AREA_OR_POINT", None)
    maps = xr.Dataset(variables, coords, tags)
    return maps.rio.write_crs(crs).rio.write_transform(transform).rio.write_coordinate_system()


def open_raster(path: Path) -> rasterio.DatasetReader:
    """Open one of a run's GeoTIFFs, ignoring any sidecar."""
    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            return rasterio.open(path)
    except RasterioError as error:
        raise damaged(path) from error


def damaged(path: Path) -> InputError:
    """The error for a file of a run that cannot be read."""
    return InputError(f"{path} is damaged or does not belong to this run. Run the study again.")


def _chosen(maps: xr.Dataset, names: Iterable[str] | None) -> list[Layer]:
    present = [name for name in LAYERS if name in maps]
    wanted = named_layers(names or present)
    absent = [layer.name for layer in wanted if layer.name not in present]
    has = f"It has: {listing(present, 12) or 'none'}."
    if len(absent) == len(wanted):
        raise SettingsError(f"This study gives none of the layers asked for (--layers). {has}")
    if absent:
        warn(f"This study gives no {listing(absent)} layer. {has}")
    return [layer for layer in wanted if layer.name in present]


def _band(layer: Layer, period: str, folder: Path, full_precision: bool) -> Band:
    return Band(
        layer.name,
        layer.path(folder, period),
        layer.label(period),
        layer.units_in(period),
        index=PERIODS.index(period) if layer.monthly else None,
        bits=None if full_precision else layer.bits,
        classes=bool(layer.classes),
    )


def _styles(files: list[Map], statistics: list[Statistics]) -> list[Style]:
    """One range for all months, so that a colour means the same in each."""
    scales: dict[tuple[str, str], Statistics] = defaultdict(Statistics)
    for (layer, period), own in zip(files, statistics, strict=True):
        scales[layer.scale_in(period)] += own
    ranges = {scale: round_range(all_.low, all_.high) for scale, all_ in scales.items()}
    return [
        Classes(dict(layer.classes))
        if layer.classes
        else Ramp.named(layer.ramp, *ranges[layer.scale_in(period)])
        for layer, period in files
    ]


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
