"""What a user may give for a raster or for shapes: a file, or an object that is in memory."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, Union

import numpy as np
import shapely
import xarray as xr
from affine import Affine
from rasterio.io import MemoryFile

from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.geo.grid import GEOGRAPHIC
from diffmap.records.table_source import LAYER

if TYPE_CHECKING:
    import geopandas as gpd

RasterSource: TypeAlias = str | Path | xr.DataArray | xr.Dataset
Rasters: TypeAlias = RasterSource | Sequence[RasterSource]
VectorSource: TypeAlias = Union[str, Path, "gpd.GeoDataFrame", "gpd.GeoSeries", shapely.Geometry]

_DEGREES = (("latitude", "longitude"), ("lat", "lon"))


def as_sources(given: Any) -> list[Any]:
    """One source, several or None, as a list."""
    if given is None or (isinstance(given, str) and not given):
        return []
    is_one = is_path(given) or is_array(given) or is_shapes(given)
    is_table = getattr(given, "ndim", 1) > 1  # iterating would give a misleading error
    return [given] if is_one or is_table or not hasattr(given, "__iter__") else list(given)


def is_path(source: object) -> TypeGuard[str | Path]:
    return isinstance(source, str | os.PathLike)


def is_array(source: object) -> TypeGuard[xr.DataArray | xr.Dataset]:
    return isinstance(source, xr.DataArray | xr.Dataset)


def is_shapes(source: object) -> bool:
    """Whether it is a GeoDataFrame, a GeoSeries or a geometry."""
    gpd = sys.modules.get("geopandas")  # whoever holds one has imported it
    kinds = (gpd.GeoDataFrame, gpd.GeoSeries) if gpd else ()
    return isinstance(source, (shapely.Geometry, *kinds))


def file_of(path: str | Path) -> Path:
    """The file in FILE or FILE|layername=NAME."""
    return Path(str(path).partition(LAYER)[0])


def name_of(source: Any) -> str:
    """A short name: the layer's where one is given, or the file's, or the object's."""
    if is_path(source):
        return str(source).partition(LAYER)[2] or Path(source).name
    name = source.name if isinstance(source, xr.DataArray) else None
    return f"the {type(source).__name__}" + (f" '{name}'" if name else "")


def described(source: Any) -> str:
    """For a message: a path in full, or an object's name."""
    return str(source) if is_path(source) else name_of(source)


def as_frame(shapes: Any) -> "gpd.GeoDataFrame":
    """A copy as a flat GeoDataFrame. An index that has a name or holds text becomes a column."""
    import geopandas as gpd

    if isinstance(shapes, list | tuple | np.ndarray) and all(shapely.is_geometry(shapes).flat):
        shapes = gpd.GeoSeries(shapes)
    if isinstance(shapes, shapely.Geometry):
        shapes = gpd.GeoSeries([shapes])
    if isinstance(shapes, gpd.GeoSeries):
        shapes = gpd.GeoDataFrame(geometry=shapes)
    if not isinstance(shapes, gpd.GeoDataFrame) or shapes.active_geometry_name not in shapes:
        raise InputError(
            f"{name_of(shapes)} has no shapes. Give a vector file, a GeoDataFrame, a GeoSeries or "
            "a shapely geometry."
        )
    index = shapes.index
    holds_names = (index.name or index.dtype.kind in "OU") and index.nlevels == 1
    frame = shapes.reset_index(drop=True)
    if holds_names and (column := index.name or "name") not in frame:
        frame.insert(0, column, index)
    return frame.set_geometry(frame.force_2d().rename(frame.geometry.name))


def as_geotiff(array: object, flag: str) -> bytes:
    """An array on an even grid as the bytes of a GeoTIFF, so that it is read as a file is.

    It is computed whole. A third dimension gives the bands, and its `units` are the first band's.
    """
    what = f"{name_of(array)} ({flag})"
    placed, crs = _north_up(_one_variable(array, what), what)
    if placed.ndim > (2 if flag == "--dem" else 3):
        raise InputError(f"{what} is on ({listing(placed.dims)}). Select or average to one map.")
    values = np.asarray(placed, np.float32).reshape(-1, *placed.shape[-2:])
    nodata = placed.rio.nodata
    if nodata is not None:
        values = np.where(np.asarray(placed) == nodata, np.nan, values)
    (north, down), (west, along) = (_edge_and_step(placed[dim], what) for dim in placed.dims[-2:])
    count, height, width = values.shape
    profile = {"crs": crs, "transform": Affine(along, 0, west, 0, down, north), "nodata": np.nan}
    options = {"dtype": "float32", "tiled": True, "compress": "deflate", "zlevel": 1}
    options |= geotiff_crs_options(crs)
    with MemoryFile() as memory:
        with memory.open("GTiff", width, height, count, **profile, **options) as file:
            file.write(values)
            file.set_band_unit(1, str(placed.attrs.get("units", "")))
        return memory.read()


def _one_variable(array: object, what: str) -> xr.DataArray:
    if isinstance(array, xr.Dataset):
        layers = [name for name, layer in array.items() if layer.ndim > 1]
        if len(layers) != 1:
            raise InputError(f"{what}: choose one of its variables: {listing(layers, 20)}.")
        return array[layers[0]]
    if not isinstance(array, xr.DataArray):
        raise InputError(f"{what} is no raster. Give a file, or a DataArray with a CRS.")
    return array


def _north_up(array: xr.DataArray, what: str) -> tuple[xr.DataArray, Any]:
    """The array on ([band,] north to south, west to east), and its CRS."""
    import rioxarray  # noqa: F401  (registers .rio)

    dims = next((pair for pair in (*_DEGREES, ("y", "x")) if set(pair) <= set(array.indexes)), None)
    if dims is None:
        raise InputError(
            f"{what} is on ({listing(array.dims)}). It needs the coordinates y and x, or latitude "
            "and longitude."
        )
    crs = array.rio.crs or (GEOGRAPHIC if dims in _DEGREES else None)
    if crs is None:
        raise InputError(f"{what} has no CRS. Set one with `.rio.write_crs(...)`.")
    if "period" in array.indexes and array.sizes["period"] > 1:  # maps of diffmap's own
        array = array.drop_sel(period="annual", errors="ignore")
    array = array.squeeze([dim for dim in array.dims if dim not in dims and array.sizes[dim] == 1])
    for months in {"month", "period"} & set(array.indexes):
        array = array.sortby(months)
    array = array.sortby(dims[0], ascending=False).sortby(dims[1])
    return array.transpose(..., *dims), crs


def _edge_and_step(centres: xr.DataArray, what: str) -> tuple[float, float]:
    """The outer edge of the first cell, and the signed step between the cells' centres."""
    at = np.asarray(centres, float)
    step = (at[-1] - at[0]) / max(len(at) - 1, 1)
    if not step or np.abs(at - np.linspace(at[0], at[-1], len(at))).max() > 0.05 * abs(step):
        raise InputError(
            f"{what}: its {centres.name} needs two or more evenly spaced values. Interpolate it to "
            "an even grid."
        )
    return at[0] - step / 2, step


def geotiff_crs_options(crs: Any) -> dict[str, str]:
    """GDAL's creation options with which a GeoTIFF holds this CRS, and needs no side file.

    The standard keys lack some projections, such as Equal Earth, which ESRI's WKT can describe.
    """
    profile = {"crs": crs, "transform": Affine.scale(2), "dtype": "uint8"}
    for options in ({}, {"geotiff_keys_flavor": "ESRI_PE"}):
        with MemoryFile() as memory:
            memory.open("GTiff", 1, 1, 1, **profile, **options).close()
            with MemoryFile(memory.read()) as alone, alone.open() as file:
                if file.crs:
                    return options
    raise SettingsError(
        f"A GeoTIFF cannot store the CRS {crs}. Choose another, such as EPSG:4326 or a UTM zone."
    )
