"""Terrain slope at a DEM's own resolution."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, listing, warn
from diffmap.geo.aggregate import WINDOW, cell_means
from diffmap.geo.ellipsoid import cell_metres, metric
from diffmap.geo.grid import Grid, Window
from diffmap.geo.raster import OpenRaster, Raster
from diffmap.geo.terrain import HIGHEST, LOWEST

COARSE_METRES = 250  # about the side of one block of a trough field
_FRINGE = 0.02  # coastal cells that a DEM misses are not worth a warning
_ADVICE = (
    "Large cells flatten hills, so the suitable area is overstated: give a DEM of 90 m or finer "
    "with --dem."
)


def slope_percent(elevation: np.ndarray, grid: Grid) -> np.ndarray:
    """100 |grad z| for elevations in metres, by Horn's 3 x 3 differences (Proc. IEEE 69, 1981).

    With p and q the rises over one column and one row, and e, f, g the products of those two
    steps on the ground, |grad z|^2 = (g p^2 - 2 f p q + e q^2) / (e g - f^2). Beside nodata the
    differences are one-sided, so that a coast is no cliff.
    """
    p, q = _rise(elevation), _rise(elevation.T).T
    e, f, g = metric(grid)
    slope = 100 * np.sqrt((g * p * p - 2 * f * p * q + e * q * q) / (e * g - f * f))
    return np.where(np.isnan(elevation), np.nan, slope)


def mean_slopes(
    dems: Sequence[str | Path], elevation: xr.DataArray | None, grid: Grid, land: np.ndarray
) -> np.ndarray:
    """The mean slope in each cell of `land`, %, from the first DEM that covers it.

    The map's own `elevation` serves where none does; without it such a cell is NaN.
    """
    slopes = np.full(grid.shape, np.nan, np.float16)  # good to 0.002 at 5 %
    sizes = {Path(path).name: _fill_from_dem(slopes, path, grid, land) for path in dems}
    if coarse := {name: size for name, size in sizes.items() if size > COARSE_METRES}:
        warn(
            f"The DEM ({listing(coarse)}) has cells of about {round(max(coarse.values()), -1):,.0f}"
            f" m, too coarse for slope. {_ADVICE}"
        )
    missing = land & np.isnan(slopes)
    share = missing.sum() / land.sum()
    if share == 1 and dems:
        raise InputError(f"The DEM ({listing(dems)}) covers none of the map. Give another --dem.")
    if elevation is not None:
        _fill_from_map(slopes, elevation, grid, missing)
    if share > _FRINGE:
        where = f"No DEM covers {share:.0%} of the land" if dems else "There is no DEM"
        warn(
            f"{where}, so slope was not screened there. Give one with --dem."
            if elevation is None
            else f"{where}, and the map's own elevation is too coarse for slope. {_ADVICE}"
        )
    return slopes


def _fill_from_dem(slopes: np.ndarray, path: str | Path, grid: Grid, land: np.ndarray) -> float:
    """Fill what is still unknown. Returns the DEM's cell size in metres, or 0 if it added none."""
    wanted, size = land & np.isnan(slopes), 0.0
    dem = Raster.open(path, "--dem")
    for tile, mean in cell_means(dem, grid, _window_slope, wanted):
        if (new := wanted[tile] & ~np.isnan(mean)).any():
            slopes[tile][new] = mean[new]
            size = cell_metres(dem.grid)
    return size


def _fill_from_map(
    slopes: np.ndarray, elevation: xr.DataArray, grid: Grid, missing: np.ndarray
) -> None:
    for tile in grid.windows(WINDOW):
        if missing[tile].any():
            rows, columns = np.nonzero(missing[tile])
            rows, columns = rows + tile[0].start, columns + tile[1].start
            down, along = grid.window_around(rows, columns, 1) or grid.whole
            found = slope_percent(elevation[down, along].values, grid[down, along])
            slopes[rows, columns] = found[rows - down.start, columns - along.start]


def _window_slope(source: OpenRaster, window: Window) -> np.ndarray:
    elevation = source.read(window)[0]
    elevation[(elevation < LOWEST) | (elevation > HIGHEST)] = np.nan  # no dry land
    return slope_percent(elevation, source.grid[window])


def _rise(elevation: np.ndarray) -> np.ndarray:
    """The change over one column: the mean of the steps around a cell, its own row twice."""
    steps = np.diff(np.pad(elevation, 1, constant_values=np.nan), axis=1)
    known = ~np.isnan(steps)

    def around(values: np.ndarray) -> np.ndarray:
        pairs = values[:, :-1] + values[:, 1:]
        return pairs[:-2] + 2 * pairs[1:-1] + pairs[2:]

    weight = around(known.astype(np.float32))
    return around(np.where(known, steps, 0)) / np.where(weight > 0, weight, np.nan)
