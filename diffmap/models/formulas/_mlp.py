"""A small neural network in NumPy: tanh layers and a logistic output, as one list of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from diffmap.models.base import Array, Coefficients

_TILE = 512  # rows at a time: they stay in cache, and BLAS starts no threads beside dask's
_TILES = 16
BATCH = 512


@dataclass(frozen=True)
class MLP:
    """Layers of these `widths`, the inputs first, ending in one output between 0 and 1."""

    widths: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of weights."""
        return sum(rows * columns for rows, columns in self._shapes)

    def __call__(self, weights: Coefficients, inputs: Array) -> Array:
        """The output for each row of `inputs`."""
        layers = self._layers(np.array(weights, np.float32))
        result = np.empty(len(inputs), np.float32)
        for first in range(0, len(inputs), _TILE * _TILES):
            rows = inputs[first : first + _TILE * _TILES]
            columns = rows.T.astype(np.float32, copy=False)
            if lacking := _TILES * _TILE - len(rows):
                columns = np.pad(columns, ((0, 0), (0, lacking)))
            tiles = columns.reshape(-1, _TILES, _TILE).swapaxes(0, 1)
            result[first : first + len(rows)] = _forward(layers, tiles)[-1].ravel()[: len(rows)]
        return 0.5 + 0.5 * result

    def train(
        self,
        inputs: Array,
        target: Array,
        batches: Array,
        *,
        decay: float,
        seed: int,
        sums: Sequence[Array] = (),
        start: Coefficients | None = None,
    ) -> list[float]:
        """Train by Adam. `batches` holds row numbers on (step, group, member).

        With e a row's error, the loss is

            mean(e^2) + sum over `sums` of mean over groups of mean(w e)^2 + decay |weights|^2

        Each of `sums` gives the rows' weights w in a total, such as a month's DHI, whose error thus
        counts too. With `start`, training begins at those weights, takes smaller steps, and decays
        towards them.
        """
        centre = np.array(np.zeros(self.size) if start is None else start, np.float32)
        weights = centre.copy()
        gradient, mean, square = (np.zeros_like(weights) for _ in range(3))
        layers, slopes = self._layers(weights), self._layers(gradient)
        random = np.random.default_rng(seed)
        for layer in layers if start is None else ():
            layer[:, :-1] = random.normal(0, layer.shape[1] ** -0.5, layer[:, :-1].shape)
        inputs = np.ascontiguousarray(inputs, np.float32)
        wanted = (2 * target - 1).astype(np.float32)
        for step, rows in enumerate(batches):
            values = _forward(layers, inputs.take(rows.ravel(), axis=0).T)
            error = values[-1].reshape(rows.shape) - wanted[rows]
            error = error + sum(_total_gradient(error, each[rows]) for each in sums)
            _backward(layers, values, error.reshape(1, -1), slopes)
            gradient += 2 * decay * (weights - centre)
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            rate = (0.02 if start is None else 0.004) * min(1, (step + 1) / 50)
            weights -= rate * (1 - step / len(batches)) * mean / (np.sqrt(square) + 1e-8)
        return [round(weight, 5) for weight in weights.tolist()]

    @property
    def _shapes(self) -> list[tuple[int, int]]:
        return [(after, before + 1) for before, after in pairwise((*self.widths, 1))]

    def _layers(self, weights: Array) -> list[Array]:
        """Views of the weights as one matrix a layer, with the biases as its last column."""
        ends = list(accumulate(rows * columns for rows, columns in self._shapes))
        parts = np.split(weights, ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]


def _forward(layers: list[Array], inputs: Array) -> list[Array]:
    """Each layer's input, and then the output, all on (..., unit, row)."""
    values = [inputs]
    for layer in layers:
        total = layer[:, :-1] @ values[-1]
        total += layer[:, -1:]
        values.append(np.tanh(total, out=total))
    return values


def _total_gradient(error: Array, weights: Array) -> Array:
    """Each row's term in the gradient of its group's mean(w e)^2.

    The row's product with itself is left out, which makes a small sample of a group unbiased.
    """
    weighted = weights * error
    return weights * (weighted.sum(axis=1, keepdims=True) - weighted) / (error.shape[1] - 1)


def _backward(layers: list[Array], values: list[Array], error: Array, slopes: list[Array]) -> None:
    """Write the gradient of the mean squared error into `slopes`, from the output's `error`."""
    error = error / (2 * error.size)
    for number in reversed(range(len(layers))):
        error = error * (1 - values[number + 1] ** 2)
        slopes[number][:, :-1] = error @ values[number].T
        slopes[number][:, -1] = error.sum(axis=1)
        error = layers[number][:, :-1].T @ error
