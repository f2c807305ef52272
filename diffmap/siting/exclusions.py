"""Land that the user rules out: in or around some features, or too far from others."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize
from scipy.spatial import KDTree

from diffmap.core.errors import InputError, SettingsError, warn
from diffmap.geo.ellipsoid import cell_metres, geocentric, shortest_side
from diffmap.geo.grid import TILE, Grid, Window
from diffmap.geo.overlay import box_around, clipped, onto
from diffmap.geo.raster import WINDOW, OpenRaster, Raster, cell_means
from diffmap.geo.sources import (
    LAYER,
    RasterSource,
    VectorSource,
    described,
    file_of,
    is_path,
    name_of,
)
from diffmap.geo.vector import is_vector, read_features

Points = tuple[np.ndarray, np.ndarray]  # latitudes and longitudes
RuledOut = Callable[[Grid, np.ndarray], np.ndarray]
"""Given a tile and which of its cells are land, gives those of them that are ruled out."""
FORM = "FILE, FILE:METRES or FILE=VALUE,VALUE:METRES"
_METRES_A_DEGREE = 111_700  # the most that a degree can be
_FEATURES_AT_ONCE = 2000
_DISTANCE = r"\s*(?P<size>-?(\d+\.?\d*|\.\d+))\s*(?P<unit>(?i:k?m))?"
_SPEC = re.compile(
    rf"(?P<path>.+?)((?<!layername)=(?P<values>-?\d+(,-?\d+)*))?(?::(?P<buffer>{_DISTANCE}))?"
)
FARTHEST = 500_000  # m; features are sought this far beyond the map


def metres(distance: float | str) -> float:
    """A buffer given as metres, or as text such as `500`, `500 m` or `2km`."""
    if not isinstance(distance, str):
        return distance
    if not (match := re.fullmatch(_DISTANCE, distance)):
        raise SettingsError(f"--buffer is '{distance}'. Give a distance, such as 500 or 2km.")
    return float(match["size"]) * (1000 if (match["unit"] or "").lower() == "km" else 1)


@dataclass(frozen=True)
class Exclusion:
    """Shapes or a raster, and the metres to keep clear around them.

    A raster rules out the cells that hold one of `values`, or without them all but 0 and nodata.
    """

    source: VectorSource | RasterSource
    buffer: float = 0.0
    values: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.buffer <= 500_000:
            raise SettingsError(
                f"The buffer of {described(self.source)} is {self.buffer:g}. "
                "Give metres, from 0 to 500000."
            )

    @classmethod
    def parse(cls, given: VectorSource | RasterSource, *, buffer: float = 0.0) -> Self:
        """An object, or `FILE[=VALUES][:BUFFER]` as in `parks.gpkg:2km` and `cover.tif=50,80`."""
        if not is_path(given):
            return cls(given, buffer)
        match = _SPEC.fullmatch(str(given))
        if match is None or Path(given).exists():
            return cls(Path(given), buffer)
        if match["buffer"]:
            buffer = metres(match["buffer"])
        values = tuple(int(value) for value in (match["values"] or "").split(",") if value)
        return cls(Path(match["path"]).expanduser(), buffer, values)

    def __str__(self) -> str:
        values = "=" + ",".join(map(str, self.values)) if self.values else ""
        return f"{described(self.source)}{values}" + (f":{self.buffer:g}" if self.buffer else "")

    @property
    def label(self) -> str:
        """Its entry in a legend."""
        where = f"Within {self.buffer:,g} m of" if self.buffer else "In"
        values = f" ({', '.join(map(str, self.values))})" if self.values else ""
        return f"{where} {name_of(self.source)}{values}"

    def on(self, grid: Grid) -> RuledOut:
        """Open it for a map, to be asked about each tile in turn."""
        source, name = self.source, described(self.source)
        if is_path(source) and not file_of(source).exists():
            raise InputError(f"{name} (--exclude): no such file. The form is {FORM}.")
        # outlines so finely sampled give distances to 0.2 % of the buffer or 5 % of a cell
        spacing = max(self.buffer / 8, cell_metres(grid) / 10)
        if is_vector(source):
            if self.values:
                raise SettingsError(f"{name} is no raster: drop '=' and the values after it.")
            features = pd.concat(onto(one, grid, self.buffer) for one in read_features(source))
            return partial(self._by_features, features, _narrow(features, grid), spacing)
        if is_path(source) and Path(source).suffix.lower() in (".csv", ".xlsx"):
            raise InputError(
                f"{name} (--exclude) is a table with no shapes. Load it in QGIS as points, "
                "and save them as a GeoPackage."
            )
        return partial(self._by_raster, Raster.open(source, "--exclude"), spacing)

    def _by_features(
        self,
        features: gpd.GeoSeries,
        narrow: np.ndarray,
        spacing: float,
        tile: Grid,
        land: np.ndarray,
    ) -> np.ndarray:
        """Cells whose centre is in a polygon, and all that a narrow feature touches."""
        box = box_around(tile, self.buffer)
        near = features.sindex.query(shapely.box(*box))
        inside = np.zeros(tile.shape, bool)
        for touched in (False, True):
            shapes = clipped(features.to_numpy()[near[narrow[near] == touched]], box)
            if len(shapes):
                marks = inside.view(np.uint8)
                rasterize(shapes, out=marks, transform=tile.transform, all_touched=touched)
                self._widen(
                    inside, tile, feature_outlines(gpd.GeoSeries(shapes, crs=tile.crs), spacing)
                )
        return inside & land

    def _by_raster(
        self, raster: Raster, spacing: float, tile: Grid, land: np.ndarray
    ) -> np.ndarray:
        """Cells that are at least half marked."""
        inside = np.zeros(tile.shape, bool)
        for part, share in cell_means(raster, tile, partial(_marked, self.values), land):
            inside[part] = share >= 0.5
        around = tile.padded(math.ceil(1.5 * self.buffer / shortest_side(tile)))
        if self.buffer and (window := raster.grid.window_under(around, margin=2)):
            with raster.reading() as source:
                self._widen(inside, tile, _raster_outlines(source, window, self.values, spacing))
        return inside & land

    def _widen(self, inside: np.ndarray, tile: Grid, outlines: Iterator[Points]) -> None:
        """Add to the mask `inside` the cells that lie within the buffer of these outlines."""
        for points in outlines if self.buffer else ():
            _mark_near(inside, tile, points, self.buffer)


def _narrow(features: gpd.GeoSeries, grid: Grid) -> np.ndarray:
    """Points, lines, and polygons narrower than a cell: a square's side is 4 area / perimeter."""
    shapes = np.asarray(features)
    return 4 * shapely.area(shapes) <= 0.99 * grid.resolution * shapely.length(shapes)


def feature_outlines(features: gpd.GeoSeries, spacing: float) -> Iterator[Points]:
    """Points along the features' lines and edges, at most `spacing` metres apart."""
    for first in range(0, len(features), _FEATURES_AT_ONCE):
        shapes = features.iloc[first : first + _FEATURES_AT_ONCE]
        unit = shapes.crs.axis_info[0].unit_conversion_factor
        step = spacing / (_METRES_A_DEGREE if shapes.crs.is_geographic else unit)
        longitude, latitude = shapely.get_coordinates(shapes.segmentize(step).to_crs(4326)).T
        yield latitude, longitude


def _marked(values: tuple[int, ...], source: OpenRaster, window: Window) -> np.ndarray:
    cells = source.read(window)[0]
    return np.isin(cells, values) if values else np.nan_to_num(cells) != 0


def _raster_outlines(
    source: OpenRaster, within: Window, values: tuple[int, ...], spacing: float
) -> Iterator[Points]:
    """Points along the edges between marked cells and others."""
    count = math.ceil(cell_metres(source.grid) / spacing)
    along = np.linspace(0, 1, count + 1) if count > 1 else np.array([0.5])
    for window in source.grid.windows(WINDOW, within):
        marked = np.pad(_marked(values, source, window), 1)
        rows, columns = (at[:, None] for at in np.nonzero(np.diff(marked[:, 1:-1], axis=0)))
        level = np.broadcast_arrays(rows, columns + along)
        rows, columns = (at[:, None] for at in np.nonzero(np.diff(marked[1:-1], axis=1)))
        upright = np.broadcast_arrays(rows + along, columns)
        yield source.grid.degrees(
            *(np.append(level[i], upright[i]) + window[i].start - 0.5 for i in (0, 1))
        )


def _mark_near(inside: np.ndarray, grid: Grid, points: Points, metres: float) -> None:
    """Add the cells whose centre is within `metres` of a point, measured on the ground."""
    rows, columns = grid.locate(*points)
    known = ~np.isnan(rows)
    rows, columns, places = rows[known], columns[known], geocentric(*points)[known]
    reach = math.ceil(metres / shortest_side(grid)) + 1
    if not (within := grid.window_around(rows, columns, reach)):
        return
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    for tile in grid.windows(TILE // 4, within):
        down, along = (np.arange(part.start, part.stop) for part in tile)
        centres = geocentric(*grid.degrees(down[:, None], along))
        open_ = ~inside[tile] & ~np.isnan(centres[..., 0])
        distances, _ = tree.query(centres[open_], distance_upper_bound=metres * (1 + 1e-9))
        inside[tile][open_] = np.isfinite(distances)


@dataclass(frozen=True)
class Near(Exclusion):
    """Power lines, roads or other shapes, to which each candidate's distance is measured.

    If it has a `buffer`, land that is farther away than that is ruled out.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_path(self.source) and not file_of(self.source).exists():
            raise InputError(
                f"{self.source} (--near): no such file. The form is FILE or FILE:20km."
            )
        if self.values or not is_vector(self.source):
            raise InputError(
                f"{self} (--near): give lines, points or polygons, as a GeoPackage, shapefile or "
                "GeoJSON."
            )

    @property
    def label(self) -> str:
        """Its entry in a legend."""
        return f"Over {self.buffer / 1000:,g} km from {name_of(self.source)}"

    @property
    def field(self) -> str:
        """The candidates' column, named after the layer or else the file."""
        name = "features"
        if is_path(self.source):
            name = str(self.source).partition(LAYER)[2] or Path(self.source).stem
        return "distance_" + re.sub(r"\W+", "_", name).lower() + "_km"

    def on(self, grid: Grid) -> RuledOut:
        """It rules out the cells whose centre is too far away."""
        within_reach = super().on(grid)
        return lambda tile, land: land & ~within_reach(tile, land)

    def kilometres(self, areas: gpd.GeoSeries, grid: Grid) -> np.ndarray:
        """From each area's edge to the nearest feature: 0 where they meet, NaN beyond 500 km."""
        if areas.empty:
            return np.empty(0)
        features = pd.concat(onto(layer, grid, FARTHEST) for layer in read_features(self.source))
        if features.empty:
            warn(f"--near {self} has nothing within 500 km of the map. Check its CRS.")
            return np.full(len(areas), np.nan)
        spacing = cell_metres(grid) / 4
        points = [geocentric(*part) for part in feature_outlines(features, spacing)]
        tree = KDTree(np.concatenate(points), balanced_tree=False, compact_nodes=False)
        edges = areas.segmentize(grid.resolution / 2).to_crs(4326)
        corners, area = shapely.get_coordinates(edges, return_index=True)
        metres, _ = tree.query(geocentric(corners[:, 1], corners[:, 0]))
        nearest = np.full(len(areas), np.inf)
        np.minimum.at(nearest, area, metres)
        nearest[features.sindex.query(areas, predicate="intersects")[0]] = 0
        return np.where(nearest <= FARTHEST, nearest / 1000, np.nan).round(1)
