"""Contiguous areas of a mask, found a tile at a time. Cells are contiguous along an edge.

A whole desert is no candidate site, so a lattice of squares cuts the large areas up.

- A *fragment* is contiguous within one tile and one square.
- A *piece* is contiguous within one square: fragments joined across the tiles' edges.
- A *patch* is pieces joined across the lattice: a whole area, or a part of one that is too large.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from rasterio.features import shapes
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from shapely.affinity import affine_transform

from diffmap.geo.ellipsoid import cell_areas, cell_metres
from diffmap.geo.grid import Grid, Window

Mask = Callable[[Window], np.ndarray]
_ROUNDING = 1 - 5e-3  # three cells of a 1-km projected grid count as 3 km2
_SMALLEST_PART = 1 / 4  # of a square; a smaller piece of a large area joins its neighbour


class _Fragments:
    """The fragments of a mask, numbered from 1, with their areas and which of them touch."""

    def __init__(self, mask: Mask, grid: Grid, tile: int, square: int) -> None:
        self._mask, self._square = mask, square
        self._before: dict[tuple[int, int], int] = {}  # the count before each tile
        self.count = 0
        km2: list[np.ndarray] = [np.zeros(1)]
        first_cells = [np.full(1, -1)]
        touching: dict[bool, list[np.ndarray]] = {True: [], False: []}
        above, beside = np.zeros(grid.width, int), np.zeros(grid.height, int)
        for rows, columns in grid.windows(tile):
            self._before[rows.start, columns.start] = self.count
            labels = self.labels((rows, columns))
            self._record_contacts(touching, np.vstack([above[columns], labels]), rows.start)
            self._record_contacts(touching, np.vstack([beside[rows], labels.T]), columns.start)
            above[columns], beside[rows] = labels[-1], labels[:, -1]
            if (cells := np.nonzero(labels))[0].size:
                _, first, own = np.unique(labels[cells], return_index=True, return_inverse=True)
                km2.append(np.bincount(own, cell_areas(grid[rows, columns])[cells]))
                row, column = cells[0][first] + rows.start, cells[1][first] + columns.start
                first_cells.append(row * grid.width + column)
                self.count += len(first)
        self.km2, self.first_cell = np.concatenate(km2), np.concatenate(first_cells)
        self.across_lattice, self.within_square = (np.hstack(touching[k]) for k in (True, False))

    def labels(self, window: Window) -> np.ndarray:
        """The fragment of each cell of a tile; 0 is none."""
        mask = self._mask(window)
        if not mask.any():
            return np.zeros(mask.shape, int)
        # Insert an empty row or column at each line of the lattice, so that no label crosses it.
        cells = (np.arange(part.start, part.stop) for part in window)
        spread = np.ix_(*(at - at[0] + at // self._square - at[0] // self._square for at in cells))
        parted = np.zeros([at.max() + 1 for at in spread], bool)
        parted[spread] = mask
        before = self._before[window[0].start, window[1].start]
        return np.where(mask, ndimage.label(parted, output=int)[0][spread] + before, 0)

    def _record_contacts(
        self, touching: dict[bool, list[np.ndarray]], lines: np.ndarray, start: int
    ) -> None:
        """Record the pairs of fragments that touch between successive rows of labels.

        `lines` starts with the last row of the tile before, and its second row is the map's row
        `start`. A pair goes to `touching[True]` if a line of the lattice runs between the two.
        """
        on_lattice = (start + np.arange(len(lines) - 1)) % self._square == 0
        meet = (lines[:-1] != lines[1:]) & (lines[:-1] > 0) & (lines[1:] > 0)
        for across, pairs in touching.items():
            chosen = meet & (on_lattice == across)[:, None]
            pairs.append(np.unique([lines[:-1][chosen], lines[1:][chosen]], axis=1))


@dataclass(frozen=True)
class Patches:
    """Numbered areas, from 1; 0 is no area."""

    contiguous_km2: np.ndarray  # by number: the size of the whole that it is part of
    _fragments: _Fragments
    _patch_of_fragment: np.ndarray

    @property
    def count(self) -> int:
        """How many there are."""
        return len(self.contiguous_km2) - 1

    def labels(self, window: Window) -> np.ndarray:
        """The patch of each cell in one of the tiles. It reads that tile's mask again."""
        return self._patch_of_fragment[self._fragments.labels(window)]


def find_patches(mask: Mask, grid: Grid, tile: int, *, smallest: float, largest: float) -> Patches:
    """Number the contiguous areas of at least `smallest` km2. `mask` gives `grid.windows(tile)`.

    An area over `largest` km2 is cut along squares of about that size. The slivers that the cuts
    leave join the part nearest to them.
    """
    square = max(2, round(1000 * largest**0.5 / cell_metres(grid)))
    fragments = _Fragments(mask, grid, tile, square)
    piece = _pieces(fragments, grid.width, square)
    km2 = np.bincount(piece, fragments.km2)

    graph = _graph(piece[fragments.across_lattice], len(km2))
    _, whole = connected_components(graph, directed=False)
    contiguous = np.bincount(whole, km2)[whole]
    patch = len(km2) + whole
    cores = np.flatnonzero(
        (contiguous > largest) & (km2 >= max(smallest, _SMALLEST_PART * largest))
    )
    if cores.size:
        *_, nearest = dijkstra(
            graph, False, cores, return_predecessors=True, unweighted=True, min_only=True
        )
        patch = np.where(nearest >= 0, nearest, patch)
    patch[contiguous < smallest * _ROUNDING] = patch[0] = 0

    _, first, numbers = np.unique(patch, return_index=True, return_inverse=True)
    return Patches(contiguous[first], fragments, numbers.astype(np.int32)[piece])


def _pieces(fragments: _Fragments, width: int, square: int) -> np.ndarray:
    """Each fragment's piece, numbered by square and then by first cell, whatever the tiles."""
    graph = _graph(fragments.within_square, fragments.count + 1)
    count, piece = connected_components(graph, directed=False)
    first_cell = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(first_cell, piece, fragments.first_cell)
    row, column = np.divmod(first_cell, width)
    return np.lexsort((first_cell, column // square, row // square)).argsort()[piece]


def _graph(pairs: np.ndarray, size: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(pairs.shape[1]), tuple(pairs)), (size, size))


class Outlines:
    """The polygons of numbered areas, traced a tile at a time.

    Their parts are kept in columns and rows, whose whole numbers let them join exactly.
    """

    def __init__(self) -> None:
        self._parts: dict[int, list[shapely.Geometry]] = defaultdict(list)

    def trace(self, labels: np.ndarray, window: Window) -> None:
        """Add a tile's areas; 0 is none."""
        corner = Affine.translation(window[1].start, window[0].start)
        for outline, label in shapes(labels, labels > 0, transform=corner) if labels.any() else ():
            self._parts[int(label)].append(shapely.geometry.shape(outline))

    def polygons(self, grid: Grid) -> list[shapely.Geometry]:
        """One for each number in turn, in the grid's CRS."""
        joined = (_joined(parts) for _, parts in sorted(self._parts.items()))
        return [affine_transform(outline, grid.transform.to_shapely()) for outline in joined]


def _joined(parts: list[shapely.Geometry]) -> shapely.Geometry:
    if len(parts) == 1:
        return parts[0]
    return shapely.union_all(shapely.make_valid(parts)).simplify(0)
