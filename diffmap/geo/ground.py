"""True lengths and areas of a raster's cells, in any CRS."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import rioxarray  # noqa: F401  (registers .rio)
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer

from diffmap.core.errors import InputError
from diffmap.core.lazy import lazy

Tile = tuple[slice, slice]
TILE = 512
_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_LATTICE_METRES = 30_000  # a cell's shape is linear to 1 part in 100,000 over this distance


def in_space(longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    """Earth-centred x, y, z in metres on a last axis, for degrees on the WGS 84 ellipsoid."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    across, up = normal * np.cos(lat), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), up], axis=-1)


@dataclass(frozen=True)
class Ground:
    """Where a raster lies. Rows and columns are fractional, with a cell's centre at a half."""

    crs: CRS
    transform: Affine
    shape: tuple[int, int]

    @classmethod
    def of(cls, layer: xr.DataArray | xr.Dataset) -> "Ground":
        """The ground of a map."""
        if layer.rio.crs is None:
            raise InputError("The maps have no CRS. Set one with `.rio.write_crs(...)`.")
        return cls(CRS(layer.rio.crs), layer.rio.transform(), layer.rio.shape)

    @property
    def whole(self) -> Tile:
        """The raster as one tile."""
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def tiles(self, side: int = TILE, within: Tile | None = None) -> list[Tile]:
        """Squares that cover the raster, or a part of it."""
        rows, columns = (
            [slice(at, min(at + side, part.stop)) for at in range(part.start, part.stop, side)]
            for part in within or self.whole
        )
        return list(product(rows, columns))

    def around(self, rows: np.ndarray, columns: np.ndarray, margin: int) -> Tile:
        """The cells, perhaps none, in the box around some places that is `margin` cells wider."""
        if np.isnan(rows).all():
            return slice(0, 0), slice(0, 0)
        down, along = (
            slice(max(int(np.nanmin(at)) - margin, 0), min(int(np.nanmax(at)) + margin + 1, size))
            for at, size in zip((rows, columns), self.shape, strict=True)
        )
        return down, along

    def corner(self, tile: Tile) -> Affine:
        """The transform of a tile."""
        return self.transform @ Affine.translation(tile[1].start, tile[0].start)

    def degrees(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude of places in the raster; NaN where they are off the Earth."""
        lon, lat = self._to_degrees.transform(*_applied(self.transform, columns, rows))
        known = np.isfinite(lon)
        return np.where(known, lon, np.nan), np.where(known, lat, np.nan)

    def locate(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns of places; NaN where the projection does not reach."""
        x, y = self._to_degrees.transform(longitude, latitude, direction="INVERSE")
        known = np.isfinite(x) & np.isfinite(y)
        x, y = np.where(known, x, np.nan), np.where(known, y, np.nan)
        if self.crs.is_geographic:  # the raster may run past the date line
            x = x - 360 * np.rint((x - self.middle_x) / 360)
        columns, rows = _applied(~self.transform, x, y)
        return rows, columns

    @property
    def middle_x(self) -> float:
        """The x coordinate of the raster's middle."""
        return float((self.transform @ (self.shape[1] / 2, self.shape[0] / 2))[0])

    @lazy
    def cell_metres(self) -> float:
        """The side of a square as large as the middle cell."""
        e, f, g = self._metric(np.array([self.shape[0] / 2]), np.array([self.shape[1] / 2]))
        return float((e * g - f * f).item() ** 0.25)

    @lazy
    def shortest_side(self) -> float:
        """The shortest side of any cell in metres, but no less than a twentieth of the usual."""
        rows, columns = (np.linspace(0.5, size - 0.5, 9) for size in self.shape)
        e, _, g = self._metric(rows[:, None], columns)
        return max(float(np.nanmin([e, g])) ** 0.5, self.cell_metres / 20)

    def metric(self, tile: Tile) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """u.u, u.v and v.v in m2, for each cell's steps u along a row and v down a column."""
        stride = max(1, int(_LATTICE_METRES / self.cell_metres))
        rows, columns = (np.arange(part.start, part.stop + stride, stride) for part in tile)
        height, width = (part.stop - part.start for part in tile)
        e, f, g = (
            _stretch(_stretch(term.T, stride, width).T, stride, height)
            for term in self._metric(rows[:, None] + 0.5, columns + 0.5)
        )
        return e, f, g

    def areas(self, tile: Tile) -> np.ndarray:
        """Each cell's area on the ellipsoid, km2."""
        e, f, g = self.metric(tile)
        return np.sqrt(e * g - f * f) / 1e6

    def _metric(self, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
        def step(down: float, along: float) -> np.ndarray:
            ahead = in_space(*self.degrees(rows + down, columns + along))
            return ahead - in_space(*self.degrees(rows - down, columns - along))

        u, v = step(0, 0.5), step(0.5, 0)
        return [(a * b).sum(axis=-1) for a, b in ((u, u), (u, v), (v, v))]

    @lazy
    def _to_degrees(self) -> Transformer:
        return Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)


def _applied(t: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


def _stretch(values: np.ndarray, stride: int, size: int) -> np.ndarray:
    """Interpolate rows that lie `stride` apart to `size` adjacent ones."""
    before, rest = np.divmod(np.arange(size), stride)
    share = (rest / stride)[:, None]
    return values[before] * (1 - share) + values[before + 1] * share
