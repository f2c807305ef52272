"""Polynomials, whole and in pieces, that keep their argument's dtype, so float32 stays so."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from diffmap.models.base import Array, Coefficients, Tie


def polynomial(c: Coefficients, x: Array) -> Array:
    """c0 + c1 x + c2 x^2 + ..."""
    result = np.full_like(x, c[-1])
    for term in reversed(c[:-1]):
        result *= x
        result += term
    return result


@dataclass(frozen=True)
class Pieces:
    """Polynomials of these `degrees` either side of `breaks`, with their coefficients end to end.

    `closed` has a letter for each break: L if the break itself belongs to the piece on its left.
    `first` is the place of the first coefficient in the model's set.
    """

    breaks: tuple[float, ...]
    degrees: tuple[int, ...]
    closed: str
    first: int = 0

    def __call__(self, c: Coefficients, x: Array) -> Array:
        result, *others = (polynomial(c[span.start : span.stop], x) for span in self._spans())
        for at, side, piece in zip(self.breaks, self.closed, others, strict=True):
            result = np.where(x > at if side == "L" else x >= at, piece, result)
        return result

    @property
    def joins(self) -> list[Tie]:
        """The conditions under which the pieces meet."""
        return [
            Tie(
                {index: at**power for power, index in enumerate(left)}
                | {index: -(at**power) for power, index in enumerate(right)}
            )
            for at, (left, right) in zip(self.breaks, pairwise(self._spans()), strict=True)
        ]

    def _spans(self) -> list[range]:
        edges = accumulate((degree + 1 for degree in self.degrees), initial=self.first)
        return [range(*pair) for pair in pairwise(edges)]
