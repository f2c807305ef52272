"""Inverse-distance weighting, for station values that are mapped without fitting a model."""

from dataclasses import dataclass

import numpy as np

from diffmap.mapping.base import Places, nearest_neighbour_km
from diffmap.mapping.layers.lattice import Lattice

_SPACINGS = 2  # the kernel's width, in the stations' median distance from their nearest neighbour
_LEAST_WIDTH = 30.0  # km
_HEIGHT = 0.7  # km; the kernel's width in elevation
_NODES_A_WIDTH = 6
_PAIRS_AT_ONCE = 500_000


@dataclass(frozen=True)
class InverseDistance:
    """A weighted mean of the stations (Shepard's method), which never leaves their range.

        weight = (1 + r^2)^-3,    r = hypot(distance / width, rise / 0.7 km)

    The rise is the difference in elevation, so a summit is weighted towards mountain stations.
    """

    stations: Places
    values: np.ndarray  # on (row, station), with no gaps
    width: float  # km

    @classmethod
    def of(cls, stations: Places, values: np.ndarray) -> "InverseDistance":
        width = max(_SPACINGS * float(np.median(nearest_neighbour_km(stations))), _LEAST_WIDTH)
        return cls(stations, values, width)

    def at(self, places: Places) -> np.ndarray:
        """On (row, place)."""
        stations, targets = self._in_widths(self.stations), self._in_widths(places)
        parts, size = [], max(_PAIRS_AT_ONCE // len(stations), 1)
        for start in range(0, len(targets), size):
            part = targets[start : start + size]
            inverse = stations @ (-2 * part.T)  # becomes 1 / (1 + r^2)
            inverse += 1 + (stations**2).sum(axis=1)[:, None]
            inverse += (part**2).sum(axis=1)
            np.reciprocal(inverse, out=inverse)
            weights = inverse * inverse * inverse
            parts.append(self.values @ weights / weights.sum(axis=0))
        return np.hstack(parts)

    def lattice(self, cells: Places) -> Lattice:
        """Nodes that are close enough together for these cells to be interpolated from them."""
        step = self.width / _NODES_A_WIDTH, _HEIGHT / _NODES_A_WIDTH
        return Lattice.around(cells, step) or Lattice.of_every(cells)

    def _in_widths(self, places: Places) -> np.ndarray:
        return np.column_stack([places.xyz / self.width, places.elevation / 1000 / _HEIGHT])
