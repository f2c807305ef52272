"""The horizon around each cell of a DEM, at the DEM's own resolution.

`rays.horizon_tangents` follows a ray for a limited number of cells. To reach 50 km, the search is
repeated on coarser copies of the terrain, and the highest horizon of all the copies is kept.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import Geod

from diffmap.core.errors import SettingsError
from diffmap.core.lazy import lazy
from diffmap.core.variables import cf
from diffmap.geo.ellipsoid import shortest_side
from diffmap.geo.grid import Grid, Window
from diffmap.geo.raster import Raster, close_gaps
from diffmap.geo.rays import STEPS, horizon_tangents
from diffmap.geo.sources import Rasters
from diffmap.geo.terrain import mosaic, open_dems
from diffmap.geo.tiles import by_tile, georeferenced

DIRECTIONS = 36
REACH_METRES = 50_000  # a ridge 2,000 m above the observer is 2 degrees high from here
_COARSER = 8  # terrain beyond `STEPS` cells is seen in cells this many times as wide
_PART = 320  # cells a side that are searched at once
_WGS84 = Geod(ellps="WGS84")


def horizon_angles(dem: Rasters, directions: int = DIRECTIONS) -> xr.DataArray:
    """The elevation of the horizon around each cell of a DEM, allowing for the Earth's curve.

    The search reaches 50 km. Where the DEM has no data, nothing hides the sky.

    Parameters
    ----------
    dem
        Elevation in m, in any CRS. Of several, the first gives the grid and the others its
        surroundings.
    directions
        How many azimuths are searched, evenly spaced clockwise from true north.

    Returns
    -------
    xarray.DataArray
        Lazy degrees from 0 to 90 on (azimuth, y, x). The sky view of a level surface is the mean
        of their squared cosines.
    """
    dems = open_dems(dem)
    if not dems or directions < 1:
        raise SettingsError("Horizons need a DEM, and at least one direction.")
    grid = dems[0].grid
    angles = by_tile(_tile_angles, (dems, directions), grid, layers=directions)
    layer = ("azimuth", "y", "x"), angles, cf("degree", "elevation of the horizon")
    compass = "azimuth", azimuths(directions), cf("degree", "clockwise from true north")
    return georeferenced({"horizon": layer}, grid).assign_coords(azimuth=compass)["horizon"]


def azimuths(directions: int = DIRECTIONS) -> np.ndarray:
    """Degrees clockwise from true north."""
    return np.arange(directions) * 360 / directions


class Surroundings:
    """A tile of a DEM's cells with the terrain around it: fine close by, and coarser far off."""

    def __init__(self, dems: Sequence[Raster], tile: Grid) -> None:
        self.tile = tile
        # For each copy: its cell size over the tile's, its margin in cells, and its heights.
        self._levels: list[tuple[int, int, np.ndarray]] = []
        reach, factor = REACH_METRES / shortest_side(tile), 1  # in cells of the tile
        while factor == 1 or STEPS * factor / _COARSER < reach:
            shape = math.ceil(tile.height / factor), math.ceil(tile.width / factor)
            margin = min(math.ceil(reach / factor), STEPS)
            cells = Grid(tile.crs, tile.transform @ Affine.scale(factor), shape)
            heights = mosaic(dems, cells.padded(margin))
            if factor > 1:  # GDAL leaves out a wide cell that the DEM's edge cuts
                heights = close_gaps(heights, 2)
            self._levels.append((factor, margin, heights))
            factor *= _COARSER

    @lazy
    def known(self) -> np.ndarray:
        """Which of the tile's cells have a height."""
        _, margin, heights = self._levels[0]
        return np.isfinite(heights[margin:-margin, margin:-margin])

    def horizons(self, wanted: np.ndarray, directions: int = DIRECTIONS) -> Iterator[np.ndarray]:
        """The horizon's elevation in degrees at the `wanted` cells, for each of `azimuths`."""
        (_, margin, heights), *coarser = self._levels
        parts = _parts(self.tile, wanted)
        for down, along in _headings(self.tile, azimuths(directions)):
            highest = np.zeros(self.tile.shape, np.float32)
            for rows, columns in parts:
                near = heights[_widened(rows, 2 * margin), _widened(columns, 2 * margin)]
                highest[rows, columns] = horizon_tangents(near, margin, (down, along))
            for factor, wide_margin, far in coarser:
                heading = down / factor, along / factor
                tangents = horizon_tangents(far, wide_margin, heading, beyond=STEPS // _COARSER)
                tangents = tangents.repeat(factor, 1).repeat(factor, 0)
                np.maximum(highest, tangents[self.tile.whole], out=highest)
            yield np.arctan(highest[wanted]) * np.float32(180 / np.pi)


def _parts(tile: Grid, wanted: np.ndarray) -> list[Window]:
    """Boxes that hold the wanted cells and little else, each small enough for the CPU's cache."""
    side = math.ceil(max(tile.shape) / math.ceil(max(tile.shape) / _PART))
    boxes = []
    for rows, columns in tile.windows(side):
        down, along = np.nonzero(wanted[rows, columns])
        boxes.append(tile.window_around(down + rows.start, along + columns.start, margin=0))
    return [box for box in boxes if box]


def _widened(part: slice, cells: int) -> slice:
    return slice(part.start, part.stop + cells)


def native_cells(dems: Sequence[Raster], region: Grid) -> Grid | None:
    """A grid aligned with the finest DEM in a region, covering all of it; None with no DEM."""
    there = [dem for dem in dems if dem.grid.window_under(region, margin=0)]
    if not there:
        return None
    cells = min(there, key=lambda dem: dem.cell_km).grid
    middle = region.degrees((region.height - 1) / 2, (region.width - 1) / 2)
    # From a cell in the region, its longitudes run on across the edge of a world-wide DEM.
    row, column = (round(float(at)) for at in cells.locate(*middle))
    origin = cells.window(row, column, 1, 1)
    down, along = (np.linspace(-0.499, size - 0.501, 9) for size in region.shape)
    rows, columns = np.rint(origin.locate(*region.degrees(down[:, None], along)))
    (top, bottom), (left, right) = ((int(np.nanmin(a)), int(np.nanmax(a))) for a in (rows, columns))
    return origin[top : bottom + 1, left : right + 1]


def _headings(tile: Grid, degrees: np.ndarray) -> list[tuple[float, float]]:
    """The rows and columns that a metre towards each azimuth crosses, at the tile's middle."""
    row, column = (tile.height - 1) / 2, (tile.width - 1) / 2
    north, east = (np.full(degrees.shape, at) for at in tile.degrees(row, column))
    metres = 100
    to_east, to_north, _ = _WGS84.fwd(east, north, degrees, np.full(degrees.shape, metres))
    rows, columns = np.subtract(tile.locate(to_north, to_east), tile.locate(north, east)) / metres
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _tile_angles(source: tuple[Sequence[Raster], int], tile: Grid) -> np.ndarray:
    dems, directions = source
    around = Surroundings(dems, tile)
    angles = np.full((directions, *tile.shape), np.nan, np.float32)
    for layer, horizon in zip(angles, around.horizons(around.known, directions), strict=True):
        layer[around.known] = horizon
    return angles
