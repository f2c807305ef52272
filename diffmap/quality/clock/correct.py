"""Put readings back on the right clock, without blending one interval into another.

A move is (first, stop, seconds): the intervals from `first` up to `stop` carry stamps that many
seconds late. Whole steps move along the axis, and the rest becomes the records' `offset`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

Moves = Sequence[tuple[int, int, float]]


def move(values: np.ndarray, moves: Moves, step: int) -> np.ndarray:
    """One station's values, moved by whole steps. Intervals left empty are NaN."""
    moved = values.copy()
    for first, stop, seconds in moves:
        if round(seconds / step):
            moved[max(first, 0) : max(stop, 0)] = np.nan
    for source, target, _ in _slices(moves, step, values.size):
        moved[target] = values[source]
    return moved


def remainders(moves: Moves, step: int, size: int) -> np.ndarray:
    """Each interval's true start minus its label after `move`, in seconds."""
    offset = np.zeros(size, np.float32)
    for _, target, rest in _slices(moves, step, size):
        offset[target] = -rest
    return offset


def _slices(moves: Moves, step: int, size: int) -> Iterator[tuple[slice, slice, float]]:
    for first, stop, seconds in moves:
        steps = round(seconds / step)
        first, stop = max(first, 0, steps), min(stop, size, size + steps)
        if first < stop:
            yield slice(first, stop), slice(first - steps, stop - steps), seconds - steps * step
