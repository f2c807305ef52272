"""The map's grid: north up, with edges on multiples of the cell size."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from affine import Affine
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from diffmap.core.errors import SettingsError, warn
from diffmap.core.globe import wrapped

TILE = 512
MAX_CELLS = 250_000_000
GEOGRAPHIC = "EPSG:4326"
KM_PER_DEGREE = 111.195
_STRAY_DEGREES = 10  # a neighbouring zone does no harm

Bounds = tuple[float, float, float, float]
"""West, south, east and north. In degrees, east passes 180 across the date line."""


@dataclass(frozen=True)
class Grid:
    """Square cells of `resolution` CRS units, from a top left corner."""

    crs: CRS
    west: float
    north: float
    resolution: float
    height: int
    width: int

    @classmethod
    def covering(cls, bounds: Bounds, crs: CRS, resolution: float) -> "Grid":
        """The smallest aligned grid that holds `bounds`."""
        west, south = (math.floor(edge / resolution + 1e-6) for edge in bounds[:2])
        east, north = (math.ceil(edge / resolution - 1e-6) for edge in bounds[2:])
        height, width = max(north - south, 1), max(east - west, 1)
        return cls(crs, west * resolution, north * resolution, resolution, height, width)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def transform(self) -> Affine:
        return Affine(self.resolution, 0, self.west, 0, -self.resolution, self.north)

    @property
    def bounds(self) -> Bounds:
        east = self.west + self.width * self.resolution
        return self.west, self.north - self.height * self.resolution, east, self.north

    @property
    def x(self) -> np.ndarray:
        return self.west + (np.arange(self.width) + 0.5) * self.resolution

    @property
    def y(self) -> np.ndarray:
        return self.north - (np.arange(self.height) + 0.5) * self.resolution

    @property
    def cell_km(self) -> float:
        """A cell's north-south side."""
        return self.resolution * km_per_unit(self.crs)

    def window(self, row: int, column: int, height: int, width: int) -> "Grid":
        """A part of the grid, which may reach beyond it."""
        west, north = self.west + column * self.resolution, self.north - row * self.resolution
        return Grid(self.crs, west, north, self.resolution, height, width)

    def padded(self, cells: int) -> "Grid":
        return self.window(-cells, -cells, self.height + 2 * cells, self.width + 2 * cells)

    def coarsened(self, side: int) -> "Grid":
        """The same area in at most `side` cells each way, for a quick look."""
        factor = math.ceil(max(self.shape) / side)
        height, width = (math.ceil(size / factor) for size in self.shape)
        return Grid(self.crs, self.west, self.north, self.resolution * factor, height, width)

    def degrees(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude of the centres of these cells."""
        x = self.west + (columns + 0.5) * self.resolution
        y = self.north - (rows + 0.5) * self.resolution
        if not self.crs.is_geographic:
            x, y = transformer(self.crs, GEOGRAPHIC).transform(x, y)
        return y, x


@lru_cache(maxsize=16)
def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    """A cached transformation, with x (or longitude) first."""
    return Transformer.from_crs(source, target, always_xy=True)


def km_per_unit(crs: CRS) -> float:
    return KM_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor / 1000


def reproject_bounds(bounds: Bounds, source: CRS | str, target: CRS | str) -> Bounds:
    """The box in `target` that holds a box in `source`."""
    if CRS(source).is_geographic and CRS(target).is_geographic:
        return bounds  # datums differ by less than a cell, and PROJ would wrap at 180
    west, south, east, north = transformer(source, target).transform_bounds(*bounds, densify_pts=50)
    return west, south, east + 360 * (east < west), north


def parse_crs(crs: object) -> CRS:
    """The map's CRS from anything that pyproj reads; None is EPSG:4326."""
    try:
        parsed = CRS.from_user_input(GEOGRAPHIC if crs is None else crs)
    except CRSError:
        parsed = None
    if parsed is None or not (parsed.is_geographic or parsed.is_projected):
        raise SettingsError(f"--crs {crs} is not a map's CRS. Give a code such as EPSG:3826.")
    if parsed.is_geographic and not _in_greenwich_degrees(parsed):
        raise SettingsError(
            f"--crs {crs} is not in degrees from Greenwich. Give EPSG:4326 or a projected CRS."
        )
    return parsed


def _in_greenwich_degrees(crs: CRS) -> bool:
    degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))
    return degrees and not (crs.prime_meridian and crs.prime_meridian.longitude)


def warn_if_unsuited(grid: Grid) -> None:
    """Say so when the projection is another region's, or turns the map round."""
    crs = grid.crs
    if crs.is_geographic:
        return
    if any(axis.direction == "west" for axis in crs.axis_info):
        warn(
            f"--crs: the axes of {crs.name} run west and south, so the maps will not show north "
            "up. A UTM zone does."
        )
    if area := crs.area_of_use:
        west, south, east, north = reproject_bounds(grid.bounds, crs, GEOGRAPHIC)
        width = area.east - area.west + 360 * (area.east < area.west)
        apart = abs(wrapped((west + east) / 2 - area.west - width / 2))
        along = 0 if crs.utm_zone else max(area.south - north, south - area.north)
        if max(apart - (east - west + width) / 2, along) > _STRAY_DEGREES:
            warn(
                f"--crs: {crs.name} is made for longitudes {area.west:g} to {area.east:g} and "
                f"latitudes {area.south:g} to {area.north:g}, far from this region. The maps "
                "will be distorted, and their cells not of the stated size."
            )


def cell_size(resolution: float | None, crs: CRS) -> float:
    """The cell size in the units of `crs`: by default 30 arc-seconds, or 1000 m."""
    if resolution is None:
        return 1 / 120 if crs.is_geographic else 1 / km_per_unit(crs)
    if not 0 < resolution < math.inf:
        raise SettingsError(f"--resolution must be above zero, not {resolution:g}.")
    if not crs.is_geographic:
        return float(resolution)
    if resolution > 5:
        raise SettingsError(
            f"--resolution {resolution:g} is in degrees, the unit of {crs.name}. "
            "For cells in metres, also pass a projected --crs."
        )
    per_degree = max(round(1 / resolution), 1)  # 0.008333 stands for 1/120
    return 1 / per_degree if abs(per_degree * resolution - 1) < 5e-4 else float(resolution)


def is_torn(grid: Grid) -> bool:
    """Whether the grid is a strip round the globe: a region cut by the projection's edge."""
    wide = grid.width * grid.cell_km > 25_000 and grid.width > 3 * grid.height
    return wide and not grid.crs.is_geographic


def refuse_huge(grid: Grid, max_cells: int) -> None:
    """Stop before any work on a grid that is probably a mistake."""
    cells = grid.height * grid.width
    if cells > max_cells:
        raise SettingsError(
            f"The grid would be {grid.width:,} x {grid.height:,} = {cells:,} cells, "
            f"{cells * 4 / 1e9:,.1f} GB a layer before compression; the limit is {max_cells:,}. "
            f"Pass a coarser --resolution (now {grid.resolution:g} "
            f"{grid.crs.axis_info[0].unit_name}), a smaller --boundary, or a larger --max-cells."
        )
