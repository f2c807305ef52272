"""The stretches in which a one-dimensional mask is true."""

import numpy as np


def run_edges(mask: np.ndarray) -> np.ndarray:
    """Each stretch's first index and the index after its last, on (stretch, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def run_slices(mask: np.ndarray) -> list[slice]:
    """The same stretches as slices."""
    return [slice(start, stop) for start, stop in run_edges(mask).tolist()]
