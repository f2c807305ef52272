"""Writing a run's maps: styled GeoTIFFs, virtual stacks of the months, and one netCDF file."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import dask
import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.layers import ANNUAL, LAYERS, Layer, layer_named
from diffmap.core.memory import release_memory
from diffmap.core.variables import MONTHS, PERIODS, cf
from diffmap.export.raster.blocks import TILE, Statistics
from diffmap.export.raster.cog import Band, north_up, write_bands, writing
from diffmap.export.raster.styles import Classes, Ramp, Style, round_range
from diffmap.export.run.info import RunInfo
from diffmap.export.run.rasters import open_raster
from diffmap.export.run.reader import RunFolder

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
    every = [(layer, period) for layer in chosen for period in layer.periods]
    files = list({layer.path(folder, period): (layer, period) for layer, period in every}.values())
    bands = [_band(layer, period, folder, full_precision) for layer, period in files]
    paths = [band.path for band in bands]
    release_memory()
    with writing(folder / "maps") as scratch:
        styles = partial(_styles, files)
        write_bands(maps, bands, styles, info.tags(), scratch, label="Computing maps")
        release_memory()
        if netcdf:
            _write_netcdf(RunFolder(folder).maps[list(maps)], scratch / "maps.nc", info)
            paths.append((scratch / "maps.nc").replace(folder / "maps" / "maps.nc"))
    return paths


def _chosen(maps: xr.Dataset, names: Iterable[str] | None) -> list[Layer]:
    present = [name for name in LAYERS if name in maps]
    asked = [layer_named(name) for name in names or present]
    wanted = [layer for layer in LAYERS.values() if layer in asked]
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
    """Each file's style. All months share a range, so that a colour means the same in each."""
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


def write_month_stacks(folder: Path) -> None:
    """Write NAME_months.vrt: a layer's twelve GeoTIFFs as one virtual raster, for `--covariate`."""
    for layer in (layer for layer in RunFolder(folder).layers.values() if layer.monthly):
        months = [layer.path(folder, period) for period in PERIODS[:-1]]
        with open_raster(months[0]) as file:
            root = Element("VRTDataset", rasterXSize=str(file.width), rasterYSize=str(file.height))
            SubElement(root, "SRS").text = file.crs.to_wkt()
            SubElement(root, "GeoTransform").text = ", ".join(map(repr, file.transform.to_gdal()))
        for number, (period, path) in enumerate(zip(PERIODS, months, strict=False), 1):
            band = SubElement(root, "VRTRasterBand", dataType="Float32", band=str(number))
            SubElement(band, "Description").text = layer.label(period)
            SubElement(band, "NoDataValue").text = "nan"
            source = SubElement(band, "SimpleSource")
            SubElement(source, "SourceFilename", relativeToVRT="1").text = path.name
            SubElement(source, "SourceBand").text = "1"
        ElementTree(root).write(layer.path(folder, "months").with_suffix(".vrt"), "utf-8")


def _write_netcdf(maps: xr.Dataset, path: Path, info: RunInfo) -> None:
    """Write months as `NAME(month, y, x)` and the year as `NAME_annual(y, x)`.

    The year is a variable of its own, so that a sum over `month` does not count it twice.
    """
    tags = info.tags()
    history = f"Written by {tags['software']}"
    dataset = _cf_dataset(maps).assign_attrs(Conventions="CF-1.8", history=history, **tags)
    for grid in dataset.values():
        # Set in place: `to_netcdf(encoding=...)` would drop the link to the CRS.
        grid.encoding = {
            "grid_mapping": "spatial_ref",
            "zlib": True,
            "complevel": 1,
            "chunksizes": [1 if dim == "month" else min(TILE, n) for dim, n in grid.sizes.items()],
        }
    for axis in ("y", "x"):
        dataset[axis].encoding["_FillValue"] = None
    try:
        # The files read and the file written are on this machine, and HDF5 has one thread.
        with dask.config.set(scheduler="synchronous"):
            dataset.to_netcdf(path, engine="netcdf4")
    except RuntimeError as error:  # how netCDF4 reports a full disk
        raise OSError(str(error)) from None


def _cf_dataset(maps: xr.Dataset) -> xr.Dataset:
    month = xr.Variable("month", np.array(MONTHS, "int32"), cf("1", "month of the year"))
    dataset = maps.drop_vars([*maps, "period"], errors="ignore").drop_attrs(deep=False)
    dataset["spatial_ref"] = maps.spatial_ref.variable.astype("int32")  # CF-1.8 has no int64
    for name, grid in maps.items():
        layer, values = LAYERS[str(name)], grid.data
        grid = grid.assign_attrs(units=grid.units.replace("kWh", "kW h"))  # as UDUNITS spells it
        if layer.monthly:
            dataset.coords["month"] = month
            dataset[name] = ("month", "y", "x"), values[:-1], dict(grid.attrs)
            values = values[-1]
        attrs = grid.attrs | {"long_name": layer.label(layer.periods[-1])}
        if layer.classes:
            attrs["flag_values"] = np.array([value for value, _ in layer.classes], "float32")
            attrs["flag_meanings"] = "within_range beyond_elevation beyond_distance beyond_both"
        dataset[f"{name}_{ANNUAL}" if ANNUAL in layer.periods else name] = ("y", "x"), values, attrs
    return dataset
