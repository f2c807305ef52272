"""A user's vector features, brought onto the map."""

import math
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from diffmap.core.errors import InputError, warn
from diffmap.geo.grid import GEOGRAPHIC, reproject_bounds
from diffmap.geo.ground import Ground
from diffmap.geo.vector import file_of, vector_layers
from diffmap.records.station_table import VECTOR_SUFFIXES

_UNREADABLE = (DataSourceError, DataLayerError, shapely.errors.GEOSException, UnicodeError)


def is_vector(path: str | Path) -> bool:
    """Whether the file has a layer of features, or by its name should have."""
    try:
        return bool(vector_layers(path)[1])
    except _UNREADABLE:
        return file_of(path).suffix.lower() in VECTOR_SUFFIXES


def read_features(path: str | Path, ground: Ground, margin: float) -> gpd.GeoSeries:
    """The polygons, lines and points of every layer, or of the one named, as `onto` gives them."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, on rings that are mended
            file, names = vector_layers(path)
            layers = [
                gpd.read_file(file, layer=name, columns=[], on_invalid="fix", force_2d=True)
                for name in names
            ]
    except _UNREADABLE as error:
        raise InputError(
            f"{path} (--exclude) cannot be read as a vector file: {error} "
            "Save it again from QGIS, as a GeoPackage."
        ) from error
    if lost := sum(layer.geometry.isna().sum() for layer in layers):
        warn(f"{path}: {lost} of its features have no readable shape, and exclude nothing.")
    return pd.concat([onto(_placed(layer.geometry, path), ground, margin) for layer in layers])


def onto(shapes: gpd.GeoSeries, ground: Ground, margin: float = 0) -> gpd.GeoSeries:
    """Single shapes in the map's CRS, cut off `margin` metres beyond it. They keep their index."""
    cells = math.ceil(1.5 * margin / ground.shortest_side) + 2
    height, width = ground.shape
    west, north = ground.transform @ (-cells, -cells)
    east, south = ground.transform @ (width + cells, height + cells)
    box = (west, min(south, north), east, max(south, north))
    shapes = shapes[shapes.notna() & ~shapes.is_empty]
    if ground.crs.is_geographic:
        return _clipped(_projected(shapes, ground), box)
    # cut first: a projection may not reach the far features of a world-wide file
    return _projected(_clipped(shapes, reproject_bounds(box, ground.crs, shapes.crs)), ground)


def _placed(shapes: gpd.GeoSeries, path: str | Path) -> gpd.GeoSeries:
    """Features with no CRS are in degrees, if their numbers allow it."""
    if shapes.crs is None or not (shapes.crs.is_geographic or shapes.crs.is_projected):
        shapes = shapes.set_crs(GEOGRAPHIC, allow_override=True)
    if shapes.crs.is_geographic and (np.abs(shapes.total_bounds) > (360, 90.001) * 2).any():
        raise InputError(
            f"{path} (--exclude) is not in degrees and states no projected CRS. "
            "Restore its .prj file, or assign the CRS in QGIS and save it as a GeoPackage."
        )
    return shapes


def _projected(shapes: gpd.GeoSeries, ground: Ground) -> gpd.GeoSeries:
    if shapes.crs == ground.crs:
        return shapes
    # a long straight edge bends in another CRS
    return shapes.segmentize(0.1 if shapes.crs.is_geographic else 10_000).to_crs(ground.crs)


def _clipped(shapes: gpd.GeoSeries, box: tuple[float, float, float, float]) -> gpd.GeoSeries:
    west, south, east, north = box
    parts = []
    for turn in (0, -360, 360) if shapes.crs.is_geographic else (0,):  # across the date line
        frame = shapely.box(west + turn, south, east + turn, north)
        near = shapes[shapely.intersects(shapes.envelope.to_numpy(), frame)].make_valid()
        parts.append(near.intersection(frame).translate(-turn))
    singles = pd.concat(parts).explode().explode()  # a repair can nest collections
    return singles[~singles.is_empty]
