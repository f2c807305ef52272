"""Terrain slope at a DEM's own resolution."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, listing, warn
from diffmap.geo.ellipsoid import cell_metres, metric
from diffmap.geo.grid import Grid, Window
from diffmap.geo.raster import OpenRaster, Raster, cell_means
from diffmap.geo.terrain import HIGHEST, LOWEST

COARSE_METRES = 250  # about the side of one block of a trough field
_FRINGE = 0.02  # of the land: so few cells with no DEM, as along a coast, get no warning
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


class SlopeReader:
    """The mean slope in each cell, %, from the first DEM that covers it, a tile at a time.

    The map's own `elevation` serves where none does; without it such a cell is NaN.
    """

    def __init__(self, dems: Sequence[Raster], elevation: xr.DataArray | None, grid: Grid) -> None:
        self._dems, self._elevation, self._grid = dems, elevation, grid
        self._used: dict[str, float] = {}  # the cell size of each DEM that gave a slope, m
        self._cells = self._uncovered = 0

    def of(self, window: Window, land: np.ndarray) -> np.ndarray:
        """The slopes of one tile's `land`."""
        slopes = np.full(land.shape, np.nan, np.float16)  # good to 0.002 at 5 %
        for dem in self._dems:
            wanted = land & np.isnan(slopes)
            for part, mean in cell_means(dem, self._grid[window], _window_slope, wanted):
                if (new := wanted[part] & ~np.isnan(mean)).any():
                    slopes[part][new] = mean[new]
                    self._used[dem.name] = cell_metres(dem.grid)
        rows, columns = missing = np.nonzero(land & np.isnan(slopes))
        self._cells += int(land.sum())
        self._uncovered += len(rows)
        rows, columns = rows + window[0].start, columns + window[1].start
        if self._elevation is not None and (box := self._grid.window_around(rows, columns, 1)):
            found = slope_percent(self._elevation[box].values, self._grid[box])
            slopes[missing] = found[rows - box[0].start, columns - box[1].start]
        return slopes

    def check(self) -> None:
        """Once every tile is done, say where the slopes cannot be relied on."""
        if coarse := {name: size for name, size in self._used.items() if size > COARSE_METRES}:
            metres = round(max(coarse.values()), -1)
            warn(
                f"The DEM ({listing(coarse)}) has cells of about {metres:,.0f} m, too coarse for "
                f"slope. {_ADVICE}",
                Caveat(
                    Gravity.WHOLE_MAP,
                    f"Slopes come from terrain with cells of about {metres:,.0f} m.",
                    "That flattens hills, so the suitable area is overstated.",
                    "Ask for a screening on terrain of 90 m or finer.",
                ),
            )
        share = self._uncovered / self._cells
        if share == 1 and self._dems:
            files = listing(dem.path for dem in self._dems)
            raise InputError(f"The DEM ({files}) covers none of the map. Give another --dem.")
        if share > _FRINGE:
            where = f"No DEM covers {share:.0%} of the land" if self._dems else "There is no DEM"
            warn(
                f"{where}, so slope was not screened there. Give one with --dem."
                if self._elevation is None
                else f"{where}, and the map's own elevation is too coarse for slope. {_ADVICE}",
                Caveat(
                    Gravity.SOME_PLACES,
                    f"Slopes are not well known on {share:.0%} of the land.",
                    "Steep land may pass as suitable there.",
                    "Ask for a screening on terrain of 90 m or finer.",
                ),
            )


def _window_slope(source: OpenRaster, window: Window) -> np.ndarray:
    elevation = source.read(window)[0]
    elevation[(elevation < LOWEST) | (elevation > HIGHEST)] = np.nan  # no dry land
    return slope_percent(elevation, source.grid[window])


def _rise(elevation: np.ndarray) -> np.ndarray:
    """The rise over one column: the mean of the six steps around a cell, weighted 1, 2, 1."""
    steps = np.diff(np.pad(elevation, 1, constant_values=np.nan), axis=1)
    known = ~np.isnan(steps)

    def around(values: np.ndarray) -> np.ndarray:
        pairs = values[:, :-1] + values[:, 1:]
        return pairs[:-2] + 2 * pairs[1:-1] + pairs[2:]

    weight = around(known.astype(np.float32))
    return around(np.where(known, steps, 0)) / np.where(weight > 0, weight, np.nan)
