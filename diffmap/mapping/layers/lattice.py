"""Evaluate a costly, smooth function on a coarse lattice, and interpolate it to the cells."""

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
    """Linear interpolation in latitude, longitude and elevation: `weights @ at_nodes`.

    If the cells state their openness to the sea, that is a fourth axis. A function of it changes
    steeply across a coast, but smoothly along that axis.
    """

    weights: csr_array  # on (cell, node)
    nodes: Places

    @classmethod
    def around(cls, cells: Places, step: tuple[float, ...]) -> "Lattice | None":
        """Nodes a `step` apart: km across, km up, and any in openness. None if it saves no work."""
        narrowing = max(np.cos(np.radians(np.abs(cells.latitude).min())), 0.01)
        across = step[0] / KM_PER_DEGREE
        spacing = [across, across / narrowing, step[1] * 1000]
        position = [cells.latitude, unwrap(cells.longitude, cells.longitude[0]), cells.elevation]
        if cells.openness is not None:
            spacing.append(step[2])
            position.append(cells.openness)
        found = _weights(np.stack(position), np.array(spacing), len(cells) // _FEWEST_CELLS_A_NODE)
        if found is None:
            return None
        weights, (latitude, longitude, elevation, *openness) = found
        nodes = Places(latitude, longitude, elevation, openness=openness[0] if openness else None)
        return cls(weights, nodes)

    @classmethod
    def of_every(cls, cells: Places) -> "Lattice":
        """No interpolation: each cell is its own node."""
        return cls(csr_array(identity(len(cells), np.float32)), cells)


def interpolate(
    function: Callable[[Places], np.ndarray],
    cells: Places,
    step: tuple[float, ...],
    probes: np.ndarray,
    excess: Callable[[np.ndarray, np.ndarray], float],
) -> np.ndarray:
    """`function(cells)` on (row, cell), from a lattice that is fine enough.

    The nodes start a `step` apart, as in `Lattice.around`. The lattice is refined until it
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
        step = tuple(size / closer for size in step)
    return function(cells)


def _weights(
    position: np.ndarray, spacing: np.ndarray, most: int
) -> tuple[csr_array, np.ndarray] | None:
    """The matrix from nodes to cells, and the nodes that it uses; None if over `most` are.

    The cells' `position` and that of the nodes are on (axis, place).
    """
    scaled = position / spacing[:, None]
    corner = np.floor(scaled)
    origin = corner.min(axis=1, keepdims=True)
    shape = (corner.max(axis=1) - origin[:, 0] + 2).astype(int)
    if shape.prod(dtype=float) > 2e7:
        return None
    strides = shape.prod() // shape.cumprod()
    box = (strides.astype(float) @ (corner - origin)).astype(np.intp)  # each cell's lowest node
    used = np.zeros(shape.prod(), bool)
    used[box] = True
    boxes, box_number = np.flatnonzero(used), np.cumsum(used, dtype=np.int32) - 1
    corners = boxes[:, None] + np.array(list(product((0, 1), repeat=len(shape)))) @ strides
    used[corners] = True
    nodes, node_number = np.flatnonzero(used), np.cumsum(used, dtype=np.int32) - 1
    if len(nodes) > most:
        return None
    columns = node_number[corners].take(box_number[box], axis=0).ravel()
    shares = _corner_shares((scaled - corner).astype(np.float32))
    starts = np.arange(0, shares.size + 1, len(shares), dtype=np.int32)
    matrix = csr_array((shares.T.ravel(), columns, starts), shape=(len(box), len(nodes)))
    return matrix, (np.array(np.unravel_index(nodes, shape)) + origin) * spacing[:, None]


def _corner_shares(within: np.ndarray) -> np.ndarray:
    """On (corner, cell), from how far each cell lies `within` its box, 0 to 1 on (axis, cell)."""
    shares = np.ones_like(within[:1])
    for far in within:
        shares = (shares[:, None] * np.stack([1 - far, far])).reshape(-1, len(far))
    return shares
