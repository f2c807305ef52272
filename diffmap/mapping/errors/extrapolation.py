"""Where a map is extrapolated: above or below its stations, or too far from any."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from diffmap.core.globe import on_sphere
from diffmap.geo.grid import Grid
from diffmap.mapping.base import Places, nearest_neighbour_km, spots

ELEVATION_MARGIN = 100.0  # m
SPACING_QUANTILE = 0.95
BEYOND_ELEVATION, BEYOND_DISTANCE = 1, 2
_STRIDE = 8  # cells a side of the squares in which distance is first estimated


@dataclass(frozen=True)
class Reach:
    """The stations' range of elevation, and the distance over which validation tested the map."""

    stations: np.ndarray  # xyz
    lowest: float
    highest: float
    distance: float  # km

    @classmethod
    def of(cls, places: Places) -> "Reach":
        low, high = places.elevation.min(), places.elevation.max()
        distance = float(np.quantile(nearest_neighbour_km(places), SPACING_QUANTILE))
        return cls(spots(places)[0], low - ELEVATION_MARGIN, high + ELEVATION_MARGIN, distance)

    def marks(self, cells: Places, tile: Grid, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """0 within reach, plus 1 beyond it in elevation, plus 2 beyond it in distance."""
        tree = KDTree(self.stations)
        # look at one cell of each small square, and closely only where the limit may cross it
        corners = np.indices((tile.height // _STRIDE + 1, tile.width // _STRIDE + 1)) * _STRIDE
        middles = on_sphere(*tile.degrees(*(corners + _STRIDE // 2)))
        rough = tree.query(np.nan_to_num(middles, posinf=0, neginf=0))[0]
        distance = rough[rows // _STRIDE, columns // _STRIDE]
        close = np.abs(distance - self.distance) < _STRIDE * tile.cell_km
        distance[close] = tree.query(cells[close].xyz)[0]
        return self._marks(cells, distance)

    def marks_at(self, places: Places) -> np.ndarray:
        """The same at scattered places."""
        return self._marks(places, KDTree(self.stations).query(places.xyz)[0])

    def _marks(self, cells: Places, distance: np.ndarray) -> np.ndarray:
        out_of_range = (cells.elevation < self.lowest) | (cells.elevation > self.highest)
        return out_of_range * BEYOND_ELEVATION + (distance > self.distance) * BEYOND_DISTANCE
