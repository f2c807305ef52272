"""Polygons from any vector file: valid, and with a CRS."""

import warnings
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from pyproj import CRS
from shapely.affinity import translate

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.globe import central_meridian
from diffmap.geo.grid import GEOGRAPHIC

_UNREADABLE = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    shapely.errors.GEOSException,
    UnicodeError,
)
_POLYGON = shapely.GeometryType.POLYGON
_LAYER = "|layername="  # as QGIS writes a layer's source


def file_of(path: str | Path) -> Path:
    """The file in FILE or FILE|layername=NAME."""
    return Path(str(path).partition(_LAYER)[0])


def name_of(path: str | Path) -> str:
    """The layer's name where one is given, or else the file's."""
    return str(path).partition(_LAYER)[2] or Path(path).name


def vector_layers(path: str | Path) -> tuple[str, dict[str, str]]:
    """The file, and the geometry type of each of its layers, or of the one that `path` names."""
    file, named, wanted = str(path).partition(_LAYER)
    layers = {name: kind for name, kind in pyogrio.list_layers(file) if kind}
    if named and wanted not in layers:
        raise InputError(f"{file} has no layer '{wanted}'. It has: {listing(layers, 40)}.")
    return file, {wanted: layers[wanted]} if named else layers


def read_polygons(path: str | Path, *, as_outline: bool = False) -> gpd.GeoDataFrame:
    """The polygons of FILE|layername=NAME, or of FILE's first layer that has any, made valid.

    A file that stores no CRS is taken as longitude and latitude if its numbers allow that.
    Further layers get a warning; `as_outline`, only those of another extent.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, on rings that we mend
            frame = _first_polygons(*vector_layers(path), as_outline)
    except _UNREADABLE as error:
        cause = str(error) if file_of(path).exists() else "no such file."
        raise InputError(
            f"{path}: cannot be read as a vector file: {cause} "
            "Give a GeoPackage, shapefile, GeoJSON or TopoJSON of polygons."
        ) from error
    if frame is None:
        raise InputError(f"{path}: holds no polygons. Give areas, not points or lines.")
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        frame = frame.set_crs(GEOGRAPHIC, allow_override=True)
    west, south, east, north = frame.total_bounds
    if frame.crs.is_geographic and (max(-west, east) > 360 or max(-south, north) > 90.001):
        raise InputError(
            f"{path}: its coordinates ({west:.7g}, {south:.7g}) are not longitude and latitude, "
            "and it states no projected CRS. Restore its .prj file, or assign the CRS in QGIS "
            "and save it as a GeoPackage."
        )
    return frame


def _first_polygons(file: str, layers: dict[str, str], as_outline: bool) -> gpd.GeoDataFrame | None:
    names = [name for name, kind in layers.items() if not kind.endswith(("Point", "LineString"))]
    for index, name in enumerate(names):
        if len(frame := _polygons_of(file, name)):
            others = names[index + 1 :]
            if others := [n for n in others if not (as_outline and _alike(file, n, frame))]:
                warn(
                    f"{Path(file).name}: its layer '{name}' is used, and not {listing(others)}. "
                    f'Choose one as "{Path(file).name}{_LAYER}{others[0]}".'
                )
            return frame
    return None


def _alike(file: str, layer: str, frame: gpd.GeoDataFrame) -> bool:
    """Whether the layer spans the same ground, as a country and its provinces do."""
    bounds = pyogrio.read_info(file, layer=layer, force_total_bounds=True)["total_bounds"]
    own = frame.total_bounds
    return bounds is None or np.allclose(bounds, own, rtol=0, atol=0.01 * max(own[2:] - own[:2]))


def _polygons_of(path: str | Path, layer: str) -> gpd.GeoDataFrame:
    read = partial(gpd.read_file, path, layer=layer, on_invalid="fix", force_2d=True)
    try:
        frame = read()
    except UnicodeDecodeError:
        frame = read(encoding="latin-1")
        warn(f"{path}: its text is not UTF-8, so names may be garbled. Save it again as UTF-8.")
    if 0 < (lost := frame.geometry.isna().sum()) < len(frame):
        warn(
            f"{path}: {lost} of its {len(frame)} features have no readable shape, and are skipped."
        )
    shapes = shapely.make_valid(frame.geometry.to_numpy())
    frame[frame.geometry.name] = gpd.GeoSeries(map(_areas, shapes), frame.index, frame.crs)
    return frame[~frame.geometry.is_empty].reset_index(drop=True)


def _areas(shape: shapely.Geometry | None) -> shapely.Geometry:
    """Only the polygons of a shape: repairs leave stray lines and points."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[shapely.get_type_id(parts) == _POLYGON]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def outline(polygons: gpd.GeoDataFrame, crs: CRS) -> np.ndarray:
    """Single polygons in `crs`; in degrees, joined up across the date line."""
    shapes = polygons.geometry
    if polygons.crs != crs:  # a long straight edge bends in another CRS
        shapes = shapes.segmentize(0.1 if polygons.crs.is_geographic else 10_000).to_crs(crs)
    parts = shapely.get_parts(shapes.to_numpy())
    return _joined(parts) if crs.is_geographic else parts


def _joined(parts: np.ndarray) -> np.ndarray:
    """The parts side by side, with longitudes past 180 where they cross the date line."""
    parts = np.array([_mended(part) for part in parts])
    west, _, east, _ = shapely.bounds(parts).T
    meridian = central_meridian(np.linspace(west, east, 12).ravel())
    middles = (west + east) / 2
    shifts = 360 * np.rint((meridian - middles) / 360)
    shifts += 360 * ((west + shifts).min() < -180)
    for index in np.flatnonzero(shifts):
        parts[index] = translate(parts[index], shifts[index])
    return parts


def _mended(part: shapely.Polygon) -> shapely.Polygon:
    """An edge from 179 to -179 means the short way, not the way round the globe."""
    longitude = shapely.get_coordinates(part)[:, 0]
    if 180 < np.ptp(longitude) < 360 and np.abs(longitude).min() > 90:
        return shapely.transform(part, lambda xy: xy + np.outer(xy[:, 0] < 0, (360, 0)))
    return part
