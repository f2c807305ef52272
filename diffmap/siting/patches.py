"""Contiguous areas of a mask. Cells are contiguous when they share an edge."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from diffmap.geo.ellipsoid import cell_areas, cell_metres
from diffmap.geo.grid import TILE, Grid

_ROUNDING = 1 - 5e-3  # three cells of a 1-km projected grid count as 3 km2


@dataclass(frozen=True)
class Patches:
    """Numbered areas, from 1; 0 is no area."""

    labels: np.ndarray  # int32 on (y, x)
    contiguous_km2: np.ndarray  # by label: the size of the whole that it is part of

    @property
    def count(self) -> int:
        """How many there are."""
        return len(self.contiguous_km2) - 1


def find_patches(mask: np.ndarray, grid: Grid, *, smallest: float, largest: float) -> Patches:
    """Number the contiguous areas of at least `smallest` km2.

    An area over `largest` km2 is cut along a lattice of squares of about that size, since a whole
    desert is no candidate site. The slivers that the cuts leave join the part nearest to them.
    """
    side = max(2, round(1000 * largest**0.5 / cell_metres(grid)))
    labels, count = _pieces(mask, grid, side)
    areas = np.zeros(count + 1)
    for tile in grid.windows():
        if mask[tile].any():
            np.add.at(areas, labels[tile][mask[tile]], cell_areas(grid[tile])[mask[tile]])

    graph = _seams(labels, count, side)
    _, wholes = connected_components(graph, directed=False)
    contiguous = np.bincount(wholes, areas)[wholes]
    parts = count + 1 + wholes
    seeds = np.flatnonzero((contiguous > largest) & (areas >= max(smallest, largest / 4)))
    if seeds.size:
        *_, nearest = dijkstra(
            graph, False, seeds, return_predecessors=True, unweighted=True, min_only=True
        )
        parts = np.where(nearest >= 0, nearest, parts)
    parts[contiguous < smallest * _ROUNDING] = parts[0] = 0

    _, first, numbers = np.unique(parts, return_index=True, return_inverse=True)
    for top in range(0, len(labels), TILE):  # in place, to spare a second grid
        labels[top : top + TILE] = numbers[labels[top : top + TILE]]
    return Patches(labels, contiguous[first])


def _pieces(mask: np.ndarray, grid: Grid, side: int) -> tuple[np.ndarray, int]:
    """Label each square of the lattice on its own."""
    labels, count = np.zeros(mask.shape, np.int32), 0
    for square in grid.windows(side):
        if mask[square].any():
            found, more = ndimage.label(mask[square])
            np.add(found, count, out=labels[square], where=mask[square])
            count += more
    return labels, count


def _seams(labels: np.ndarray, count: int, side: int) -> sparse.csr_matrix:
    """Which pieces touch across the lattice."""
    before = np.append(labels[side - 1 : -1 : side], labels[:, side - 1 : -1 : side])
    after = np.append(labels[side::side], labels[:, side::side])
    both = (before > 0) & (after > 0)
    return sparse.csr_matrix((np.ones(both.sum()), (before[both], after[both])), (count + 1,) * 2)
