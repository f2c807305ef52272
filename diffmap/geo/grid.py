"""Where a raster's cells lie: the map's, a tile's or those of a user's file.

Places are (latitude, longitude) and cells are (row, column), in that order. A whole row and column
is the centre of a cell, so the cell's edges are at -0.5 and +0.5.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer

from diffmap.core.errors import InputError
from diffmap.core.globe import unwrap

if TYPE_CHECKING:
    import xarray as xr

TILE = 512  # cells a side
MAX_CELLS = 250_000_000
GEOGRAPHIC = "EPSG:4326"
KM_PER_DEGREE = 111.195

Bounds = tuple[float, float, float, float]
"""West, south, east and north. In degrees, east passes 180 across the date line."""

Window = tuple[slice, slice]
"""Rows and columns. It cuts the same part from an array and from its `Grid`."""


@dataclass(frozen=True)
class Grid:
    """A raster's CRS, affine transform and (rows, columns).

    A map's grid is north up with square cells. A user's raster may be neither.
    """

    crs: CRS
    transform: Affine
    shape: tuple[int, int]

    @classmethod
    def covering(cls, bounds: Bounds, crs: CRS, resolution: float) -> "Grid":
        """The smallest north-up grid that holds `bounds`, with edges on multiples of a cell."""
        west, south = (math.floor(edge / resolution + 1e-6) for edge in bounds[:2])
        east, north = (math.ceil(edge / resolution - 1e-6) for edge in bounds[2:])
        transform = Affine(resolution, 0, west * resolution, 0, -resolution, north * resolution)
        return cls(crs, transform, (max(north - south, 1), max(east - west, 1)))

    @classmethod
    def of(cls, maps: "xr.DataArray | xr.Dataset") -> "Grid":
        """The grid of maps that carry a CRS."""
        import rioxarray  # noqa: F401  (registers .rio)

        if maps.rio.crs is None:
            raise InputError("The maps have no CRS. Set one with `.rio.write_crs(...)`.")
        return cls(CRS(maps.rio.crs), maps.rio.transform(), maps.rio.shape)

    # Size and position

    @property
    def height(self) -> int:
        return self.shape[0]

    @property
    def width(self) -> int:
        return self.shape[1]

    @property
    def resolution(self) -> float:
        """The step from one row to the next, in the units of the CRS."""
        return math.hypot(self.transform.b, self.transform.e)

    @property
    def cell_km(self) -> float:
        """`resolution` in nominal km. `geo.ellipsoid` has the true sizes."""
        return self.resolution * km_per_unit(self.crs)

    @property
    def bounds(self) -> Bounds:
        corners = product((0, self.width), (0, self.height))
        x, y = zip(*(self.transform @ corner for corner in corners), strict=True)
        return min(x), min(y), max(x), max(y)

    @property
    def west(self) -> float:
        return self.bounds[0]

    @property
    def north(self) -> float:
        return self.bounds[3]

    @property
    def x(self) -> np.ndarray:
        """The centre of each column of a north-up grid."""
        return self.transform.c + (np.arange(self.width) + 0.5) * self.transform.a

    @property
    def y(self) -> np.ndarray:
        """The centre of each row of a north-up grid."""
        return self.transform.f + (np.arange(self.height) + 0.5) * self.transform.e

    # Parts

    @property
    def whole(self) -> Window:
        return slice(0, self.height), slice(0, self.width)

    def windows(self, side: int = TILE, within: Window | None = None) -> list[Window]:
        """Squares that cover the grid, or a part of it, row by row."""
        rows, columns = (
            [slice(at, min(at + side, part.stop)) for at in range(part.start, part.stop, side)]
            for part in within or self.whole
        )
        return list(product(rows, columns))

    def window_around(self, rows: np.ndarray, columns: np.ndarray, margin: int) -> Window | None:
        """The cells in the box around some places, `margin` cells wider; None if there are none."""
        if np.isnan(rows).all():
            return None
        down, along = (
            slice(
                max(math.floor(np.nanmin(at) + 0.5) - margin, 0),
                min(math.floor(np.nanmax(at) + 0.5) + margin + 1, size),
            )
            for at, size in zip((rows, columns), self.shape, strict=True)
        )
        return (down, along) if down.start < down.stop and along.start < along.stop else None

    def window_under(self, other: "Grid", margin: int) -> Window | None:
        """The cells that hold another grid, in any CRS; None if the two do not meet."""
        rows, columns = (np.linspace(-0.5, size - 0.5, 33) for size in other.shape)
        return self.window_around(*self.locate(*other.degrees(rows[:, None], columns)), margin)

    def __getitem__(self, window: Window) -> "Grid":
        rows, columns = window
        shape = rows.stop - rows.start, columns.stop - columns.start
        return self.window(rows.start, columns.start, *shape)

    def window(self, row: int, column: int, height: int, width: int) -> "Grid":
        """A tile with this top left cell and size. It may reach beyond the grid."""
        return Grid(self.crs, self.transform @ Affine.translation(column, row), (height, width))

    def padded(self, cells: int) -> "Grid":
        return self.window(-cells, -cells, self.height + 2 * cells, self.width + 2 * cells)

    def coarsened(self, side: int) -> "Grid":
        """The same area in at most `side` cells each way, for a quick look."""
        factor = math.ceil(max(self.shape) / side)
        shape = math.ceil(self.height / factor), math.ceil(self.width / factor)
        return Grid(self.crs, self.transform @ Affine.scale(factor), shape)

    # Between cells and places

    def degrees(self, rows: ArrayLike, columns: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude at these rows and columns; NaN where they are off the Earth."""
        x, y = _applied(self.transform, np.add(columns, 0.5), np.add(rows, 0.5))
        longitude, latitude = _transformed(self.crs, GEOGRAPHIC, x, y)
        return latitude, longitude

    def locate(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The fractional rows and columns of places; NaN where the projection does not reach."""
        x, y = _transformed(GEOGRAPHIC, self.crs, np.asarray(longitude), np.asarray(latitude))
        if self.crs.is_geographic:  # the grid may run past the date line
            x = unwrap(x, sum(self.bounds[::2]) / 2)
        columns, rows = _applied(~self.transform, x, y)
        return rows - 0.5, columns - 0.5


def _applied(t: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def _transformed(
    source: CRS | str, target: CRS | str, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """x and y in `target`, with NaN where PROJ gives infinity."""
    convert = transformer(source, target)
    if convert.name == "noop":
        return x, y
    x, y = convert.transform(x, y)
    known = np.isfinite(x) & np.isfinite(y)
    return np.where(known, x, np.nan), np.where(known, y, np.nan)


@lru_cache(maxsize=16)
def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    """A cached transformation, with x (or longitude) first."""
    return Transformer.from_crs(source, target, always_xy=True)


def horizontal(crs: CRS) -> CRS:
    """The CRS without its vertical axis, if it has one."""
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def km_per_unit(crs: CRS) -> float:
    return KM_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor / 1000


def reproject_bounds(bounds: Bounds, source: CRS | str, target: CRS | str) -> Bounds:
    """The box in `target` that holds a box in `source`."""
    if CRS(source).is_geographic and CRS(target).is_geographic:
        return bounds  # datums differ by less than a cell, and PROJ would wrap at 180
    west, south, east, north = transformer(source, target).transform_bounds(*bounds, densify_pts=50)
    return west, south, east + 360 * (east < west), north
