"""True lengths and areas of a grid's cells on the WGS 84 ellipsoid, in any CRS."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffmap.geo.grid import GEOGRAPHIC, Grid, transformer

_GEOCENTRIC = "EPSG:4978"
_LATTICE_KM = 30  # a cell's shape is linear to 1 part in 100,000 over this distance


def geocentric(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Earth-centred x, y, z in metres on a last axis, for places at sea level."""
    east, north, up = np.broadcast_arrays(longitude, latitude, 0.0)
    xyz = np.stack(transformer(GEOGRAPHIC, _GEOCENTRIC).transform(east, north, up), axis=-1)
    return np.where(np.isfinite(xyz), xyz, np.nan)


class Metric(NamedTuple):
    """The shape of cells on the ground (the first fundamental form), m2.

    With u the step to the next column and v the step to the next row, e = u.u, f = u.v and
    g = v.v. Where rows and columns meet at right angles, f is 0.
    """

    e: np.ndarray
    f: np.ndarray
    g: np.ndarray

    @property
    def area(self) -> np.ndarray:
        """|u x v|, m2."""
        return np.sqrt(self.e * self.g - self.f**2)


def metric_at(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> Metric:
    """The shape of the cells at these rows and columns, from chords through their centres."""

    def step(down: float, along: float) -> np.ndarray:
        ahead = geocentric(*grid.degrees(rows + down / 2, columns + along / 2))
        return ahead - geocentric(*grid.degrees(rows - down / 2, columns - along / 2))

    u, v = step(0, 1), step(1, 0)
    return Metric(*((a * b).sum(axis=-1) for a, b in ((u, u), (u, v), (v, v))))


def metric(grid: Grid) -> Metric:
    """The shape of every cell, interpolated from a lattice of them."""
    stride = max(1, int(_LATTICE_KM / grid.cell_km))
    rows, columns = (np.arange(0, size + stride, stride) for size in grid.shape)
    return Metric(
        *(
            _interpolate_rows(_interpolate_rows(term.T, stride, grid.width).T, stride, grid.height)
            for term in metric_at(grid, rows[:, None], columns)
        )
    )


def cell_areas(grid: Grid) -> np.ndarray:
    """Each cell's area, km2."""
    return metric(grid).area / 1e6


@lru_cache(maxsize=16)
def cell_metres(grid: Grid) -> float:
    """The side of a square as large as the middle cell."""
    row, column = (np.array([(size - 1) / 2]) for size in grid.shape)
    return float(metric_at(grid, row, column).area.item() ** 0.5)


@lru_cache(maxsize=16)
def shortest_side(grid: Grid) -> float:
    """The shortest side of any cell, m. Near a pole it is held at 1/20 of `cell_metres`."""
    rows, columns = (np.linspace(0, size - 1, 9) for size in grid.shape)
    e, _, g = metric_at(grid, rows[:, None], columns)
    return max(float(np.nanmin([e, g])) ** 0.5, cell_metres(grid) / 20)


def _interpolate_rows(values: np.ndarray, stride: int, size: int) -> np.ndarray:
    """Interpolate rows that lie `stride` apart to `size` adjacent ones."""
    before, rest = np.divmod(np.arange(size), stride)
    share = (rest / stride)[:, None]
    return values[before] * (1 - share) + values[before + 1] * share
