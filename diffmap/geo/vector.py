"""Read a user's shapes, from a vector file or an object: valid, and with a CRS."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from diffmap.core.errors import InputError, listing, warn
from diffmap.geo.grid import GEOGRAPHIC
from diffmap.geo.overlay import repaired
from diffmap.geo.sources import (
    LAYER,
    RasterSource,
    VectorSource,
    as_frame,
    described,
    file_of,
    is_array,
    is_path,
)
from diffmap.records.table_source import VECTOR_SUFFIXES

_UNREADABLE = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    UnicodeError,
)
_POLYGON = shapely.GeometryType.POLYGON


def _layers(path: str | Path) -> tuple[str, dict[str, str]]:
    """The file, and the geometry type of each of its layers, or of the one that `path` names."""
    file, named, wanted = str(path).partition(LAYER)
    layers = {name: kind for name, kind in pyogrio.list_layers(file) if kind}
    if named and wanted not in layers:
        raise InputError(f"{file} has no layer '{wanted}'. It has: {listing(layers, 40)}.")
    return file, {wanted: layers[wanted]} if named else layers


def is_vector(source: VectorSource | RasterSource) -> bool:
    """Whether it is shapes, or a file that has a layer of them or by its name should have."""
    if not is_path(source):
        return not is_array(source)
    try:
        return bool(_layers(source)[1])
    except _UNREADABLE:
        return file_of(source).suffix.lower() in VECTOR_SUFFIXES


def read_polygons(source: VectorSource, *, as_outline: bool = False) -> gpd.GeoDataFrame:
    """The valid polygons of an object, of FILE|layername=NAME, or of FILE's first polygon layer.

    A warning names the file's other polygon layers. With `as_outline`, only the outer edge
    matters, so layers of the same extent, such as a country's provinces, get none.
    """
    if is_path(source):
        with _reading(source):
            frame = _first_polygons(*_layers(source), as_outline)
    else:
        frame = _polygons_of(as_frame(source))
    if frame is None or frame.empty:
        raise InputError(
            f"{described(source)}: holds no polygons. Give areas, not points or lines."
        )
    return _with_crs(frame, source)


def read_features(source: VectorSource) -> list[gpd.GeoSeries]:
    """The polygons, lines and points of an object, of each layer of a file, or of the one named."""
    if is_path(source):
        with _reading(source):
            file, names = _layers(source)
            layers = [_read_layer(file, name, columns=[]) for name in names]
    else:
        layers = [as_frame(source)]
    return [_with_crs(layer, source).geometry for layer in layers]


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    """Put GDAL's errors in plain words."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, on rings that we mend
            yield
    except _UNREADABLE as error:
        cause = str(error) if file_of(path).exists() else "no such file."
        raise InputError(
            f"{path}: cannot be read as a vector file: {cause} "
            "Give a GeoPackage, shapefile, GeoJSON or TopoJSON."
        ) from error


def _read_layer(file: str, layer: str, columns: list[str] | None = None) -> gpd.GeoDataFrame:
    read = partial(gpd.read_file, file, layer=layer, columns=columns, force_2d=True)
    try:
        frame = read(on_invalid="fix")
    except UnicodeDecodeError:
        frame = read(on_invalid="fix", encoding="latin-1")
        warn(f"{file}: its text is not UTF-8, so names may be garbled. Save it again as UTF-8.")
    if lost := frame.geometry.isna().sum():
        warn(
            f"{file}: {lost} of its {len(frame)} features have no readable shape, and are skipped."
        )
    return frame


def _with_crs(frame: gpd.GeoDataFrame, source: VectorSource) -> gpd.GeoDataFrame:
    """Shapes that state no CRS are taken as longitude and latitude, if their numbers allow that."""
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        frame = frame.set_crs(GEOGRAPHIC, allow_override=True)
    west, south, east, north = frame.total_bounds
    if frame.crs.is_geographic and (max(-west, east) > 360 or max(-south, north) > 90.001):
        remedy = (
            "Restore its .prj file, or assign the CRS in QGIS and save it as a GeoPackage."
            if is_path(source)
            else "Give a GeoDataFrame or GeoSeries with its CRS set."
        )
        raise InputError(
            f"{described(source)}: its coordinates ({west:.7g}, {south:.7g}) are not longitude and "
            f"latitude, and it states no projected CRS. {remedy}"
        )
    return frame


def _first_polygons(file: str, layers: dict[str, str], as_outline: bool) -> gpd.GeoDataFrame | None:
    names = [name for name, kind in layers.items() if not kind.endswith(("Point", "LineString"))]
    for index, name in enumerate(names):
        if len(frame := _polygons_of(_read_layer(file, name))):
            others = names[index + 1 :]
            if others := [n for n in others if not (as_outline and _same_extent(file, n, frame))]:
                warn(
                    f"{Path(file).name}: its layer '{name}' is used, and not {listing(others)}. "
                    f'Choose one as "{Path(file).name}{LAYER}{others[0]}".'
                )
            return frame
    return None


def _same_extent(file: str, layer: str, frame: gpd.GeoDataFrame) -> bool:
    """Whether the layer spans the same ground, as a country and its provinces do."""
    bounds = pyogrio.read_info(file, layer=layer, force_total_bounds=True)["total_bounds"]
    own = frame.total_bounds
    return bounds is None or np.allclose(bounds, own, rtol=0, atol=0.01 * max(own[2:] - own[:2]))


def _polygons_of(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    shapes = repaired(frame.geometry)
    frame[frame.geometry.name] = gpd.GeoSeries(map(_polygon_parts, shapes), frame.index, frame.crs)
    return frame[~frame.geometry.is_empty].reset_index(drop=True)


def _polygon_parts(shape: shapely.Geometry | None) -> shapely.Geometry:
    """Only the polygons of a shape: repairs leave stray lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[shapely.get_type_id(parts) == _POLYGON]
    return parts[0] if len(parts) == 1 else repaired([shapely.MultiPolygon(list(parts))])[0]
