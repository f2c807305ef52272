"""A small neural network in NumPy: tanh layers and a logistic output, as one list of numbers."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from diffmap.models.base import Array, Coefficients

_TILE = 512  # rows at a time: they stay in cache, and BLAS starts no threads beside dask's
_TILES = 16
_BATCH = 512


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
            # whole tiles, so that rounding cannot depend on where a chunk ends
            padded = np.zeros((self.widths[0], _TILES * _TILE), np.float32)
            padded[:, : len(rows)] = rows.T
            tiles = padded.reshape(-1, _TILES, _TILE).swapaxes(0, 1)
            result[first : first + len(rows)] = _forward(layers, tiles)[-1].ravel()[: len(rows)]
        return 0.5 + 0.5 * result

    def train(
        self,
        inputs: Array,
        target: Array,
        *,
        importance: Array,
        decay: float,
        steps: int,
        seed: int,
    ) -> list[float]:
        """Least squares with weight `decay`, by Adam; rows are drawn by their `importance`."""
        random = np.random.default_rng(seed)
        weights = np.zeros(self.size, np.float32)
        gradient, mean, square = (np.zeros_like(weights) for _ in range(3))
        layers, slopes = self._layers(weights), self._layers(gradient)
        for layer in layers:
            layer[:, :-1] = random.normal(0, layer.shape[1] ** -0.5, layer[:, :-1].shape)
        inputs = np.ascontiguousarray(inputs, np.float32)
        wanted = (2 * target - 1).astype(np.float32)
        chances = importance.astype(float) / importance.sum(dtype=float)
        for step, rows in enumerate(random.choice(len(target), (steps, _BATCH), p=chances)):
            _backward(layers, _forward(layers, inputs[rows].T), wanted[rows], decay, slopes)
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            rate = 0.02 * min(1, (step + 1) / 50) * (1 - step / steps)
            weights -= rate * mean / (np.sqrt(square) + 1e-8)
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
    """What each layer sees, and then the output, all on (..., unit, row)."""
    values = [inputs]
    for layer in layers:
        total = layer[:, :-1] @ values[-1]
        total += layer[:, -1:]
        values.append(np.tanh(total, out=total))
    return values


def _backward(
    layers: list[Array], values: list[Array], wanted: Array, decay: float, slopes: list[Array]
) -> None:
    """Write the gradient of the penalised mean squared error into `slopes`."""
    error = (values[-1] - wanted) / (2 * wanted.size)
    for number in reversed(range(len(layers))):
        error = error * (1 - values[number + 1] ** 2)
        weights = layers[number][:, :-1]
        slopes[number][:, :-1] = error @ values[number].T + 2 * decay * weights
        slopes[number][:, -1] = error.sum(axis=1)
        error = weights.T @ error
