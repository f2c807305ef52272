"""Evaluate a costly, smooth function on a coarse 3-D lattice, and interpolate it to the cells."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity

from diffmap.core.globe import unwrap
from diffmap.geo.grid import KM_PER_DEGREE
from diffmap.mapping.base import Places

_FEWEST_CELLS_A_NODE = 3  # below this, working every cell out is as fast


class Lattice(NamedTuple):
    """Trilinear interpolation in latitude, longitude and elevation: `weights @ at_nodes`."""

    weights: csr_array  # on (cell, node)
    nodes: Places

    @classmethod
    def around(cls, cells: Places, step: tuple[float, float]) -> "Lattice | None":
        """Nodes `step` = (horizontal, vertical) km apart; None if they would save no work."""
        narrowing = max(np.cos(np.radians(np.abs(cells.latitude).min())), 0.01)
        across = step[0] / KM_PER_DEGREE
        spacing = np.array([across, across / narrowing, step[1] * 1000])
        longitude = unwrap(cells.longitude, cells.longitude[0])
        position = np.stack([cells.latitude, longitude, cells.elevation])
        found = _weights(position, spacing, most=len(cells) // _FEWEST_CELLS_A_NODE)
        return cls(*found) if found else None

    @classmethod
    def of_every(cls, cells: Places) -> "Lattice":
        """No interpolation: each cell is its own node."""
        return cls(csr_array(identity(len(cells), np.float32)), cells)


def interpolate(
    function: Callable[[Places], np.ndarray],
    cells: Places,
    step: tuple[float, float],
    probes: np.ndarray,
    excess: Callable[[np.ndarray, np.ndarray], float],
) -> np.ndarray:
    """`function(cells)` on (row, cell), from a lattice that is fine enough.

    The nodes start `step` = (horizontal, vertical) km apart. The lattice is refined until it
    is accurate enough at the cells `probes`, or until it saves no work. `excess(exact,
    interpolated)` is the error there over the tolerance.
    """
    exact = function(cells[probes])
    while lattice := Lattice.around(cells, step):
        values = np.ascontiguousarray(function(lattice.nodes).T, np.float32)
        over = excess(exact, (lattice.weights[probes] @ values).T)
        if over <= 1:
            return (lattice.weights @ values).T
        closer = 1.2 * np.sqrt(over)  # the error falls as the square of the spacing
        step = step[0] / closer, step[1] / closer
    return function(cells)


def _weights(
    position: np.ndarray, spacing: np.ndarray, most: int
) -> tuple[csr_array, Places] | None:
    """The matrix from nodes to cells, and the nodes that it uses; None if over `most` are."""
    scaled = position / spacing[:, None]
    corner = np.floor(scaled)
    far = (scaled - corner).astype(np.float32)
    origin = corner.min(axis=1, keepdims=True)
    shape = (corner.max(axis=1) - origin[:, 0] + 2).astype(int)
    if shape.prod(dtype=float) > 2e7:
        return None
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    box = (strides @ (corner - origin)).astype(np.int32)
    corners = (np.array(list(product((0, 1), repeat=3))) @ strides).astype(np.int32)
    used = np.zeros(shape.prod(), bool)
    used[box] = True
    boxes = np.flatnonzero(used)
    used[boxes[:, None] + corners] = True
    nodes = np.flatnonzero(used)
    if len(nodes) > most:
        return None
    number = np.cumsum(used, dtype=np.int32) - 1
    north, east, up = np.stack([1 - far, far], axis=1)
    shares = (north[:, None, None] * east[:, None] * up).reshape(8, -1)
    starts = np.arange(0, shares.size + 1, 8, dtype=np.int32)
    columns = number.take(box[:, None] + corners).ravel()
    matrix = csr_array((shares.T.ravel(), columns, starts), shape=(len(box), len(nodes)))
    return matrix, Places(*(np.array(np.unravel_index(nodes, shape)) + origin) * spacing[:, None])
