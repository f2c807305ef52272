"""How the stations correct a background's annual total, from none of them to thousands.

With y a station's ln GHI or ln DNI of the year, and x the background's at the same place,

    y = x + bias + (slope - 1) (x - mean x) + field + noise

    bias     is the background's over the whole region
    slope    starts at 1, and falls to 0 if the background's pattern is not the stations'
    field    is its local error, with the correlation exp(-hypot(distance / range, rise / height))
    noise    is a station's own: its sensor, its site, its years, and the model of its DNI

All are Gaussian, so the estimate is simple kriging of y - x. The background's stated error is the
prior of the bias and the field, so one station moves the map only as far as it deserves. The field
has no trend, so far from the stations the map is the background with its bias and slope.

The field's size and ranges and the noise are the means of a grid of their logarithms, weighted by
likelihood and prior. Logarithms make a background that is too high by some factor as good as any.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from diffmap.mapping.base import Places
from diffmap.mapping.kriging.reml import likelihood_blocks
from diffmap.mapping.layers.lattice import Lattice

SLOPE_SD = 0.25
FIELD_SHARE = 0.4  # of the background's stated variance; the bias has the rest
_RANGES = tuple(product((50, 100, 200, 400, 800), (1, 4)))  # km, across and up
_SIZES = np.geomspace(1 / 8, 16, 15)  # of the field and the noise, over their priors' medians
_SIZE_SD = 0.7  # of the priors on their logarithms
_FEWEST_TO_JUDGE = 5  # stations, to judge the slope or one of themselves
_OUTLIER = 2.0  # standard errors from what the others predict, beyond which a station loses weight
_NODES_A_RANGE = 24
_PAIRS_AT_ONCE = 500_000


class Parameters(NamedTuple):
    """What the likelihood settles. Ranges are in km, and sizes are standard deviations."""

    range: float
    height: float
    field: float
    noise: float  # the factor on each station's expected noise
    support: float  # ln of how much likelier the stations are with the background than with slope 0


@dataclass(frozen=True)
class Correction:
    """The estimate of y - x. C is the stations' covariance without the bias and the slope."""

    stations: Places
    parameters: Parameters
    centre: float  # mean x
    terms: np.ndarray  # the bias, and slope - 1
    covariance: np.ndarray  # of those two
    inverse: np.ndarray  # C^-1
    solved: np.ndarray  # C^-1 times (what the terms leave of y - x, 1, x - mean x)
    usual_noise: float  # the variance of a typical station
    level: float  # the mean estimate at the stations

    @classmethod
    def fit(
        cls, stations: Places, y: np.ndarray, x: np.ndarray, noise: np.ndarray, error: float
    ) -> "Correction":
        """`noise` is each station's expected variance, and `error` the background's stated one."""
        count, departures = len(y), y - x
        centre = float(x.mean())
        design = np.column_stack([np.ones(count), x - centre])
        # A bias that several stations show may be far larger than the stated error.
        bias = max((1 - FIELD_SHARE) * error**2, (1 - 1 / count) * np.median(departures) ** 2)
        judged = count >= _FEWEST_TO_JUDGE
        prior = np.diag([1 / bias, 1 / SLOPE_SD**2 if judged else 1e12])
        field = np.sqrt(FIELD_SHARE) * error
        parameters = _estimate(stations, departures, design, noise, prior, field)
        between = parameters.field**2 * _correlation(stations, stations, *parameters[:2])
        noise = noise * parameters.noise**2

        def solve(own: np.ndarray) -> Correction:
            inverse = cho_solve(cho_factor(between + np.diag(own)), np.eye(count))
            weighted = inverse @ design
            covariance = np.linalg.inv(design.T @ weighted + prior)
            terms = covariance @ weighted.T @ departures
            solved = np.column_stack([inverse @ (departures - design @ terms), weighted])
            usual, level = float(np.median(noise)), float(np.mean(departures - own * solved[:, 0]))
            return cls(
                stations, parameters, centre, terms, covariance, inverse, solved, usual, level
            )

        first = solve(noise)
        return solve(noise * np.maximum(first._misfit() / _OUTLIER**2, 1)) if judged else first

    def _misfit(self) -> np.ndarray:
        """Each station's squared leave-one-out residual over its variance (Dubrule 1983)."""
        weighted = self.solved[:, 1:]
        diagonal = self.inverse.diagonal() - (weighted @ self.covariance * weighted).sum(axis=1)
        return self.solved[:, 0] ** 2 / diagonal

    @property
    def slope(self) -> float:
        return float(1 + self.terms[1])

    def at(self, places: Places, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """y - x at these places, and its variance without a station's noise."""
        step = self.parameters.range / _NODES_A_RANGE, self.parameters.height / _NODES_A_RANGE
        weights, nodes = Lattice.around(places, step) or Lattice.of_every(places)
        size = max(_PAIRS_AT_ONCE // len(self.stations), 1)
        at_nodes = [self._kriged(nodes[i : i + size]) for i in range(0, len(nodes), size)]
        field, *kriged_design, explained = (weights @ np.vstack(at_nodes)).T
        design = np.array([np.ones(len(x)), x - self.centre])
        left = design - kriged_design
        of_terms = (self.covariance @ left * left).sum(axis=0)
        return self.terms @ design + field, self.parameters.field**2 - explained + of_terms

    def _kriged(self, places: Places) -> np.ndarray:
        """On (place, 4): the columns of `solved`, kriged, and the variance that is explained."""
        k = self.parameters.field**2 * _correlation(places, self.stations, *self.parameters[:2])
        return np.column_stack([k @ self.solved, (k @ self.inverse * k).sum(axis=1)])


def _correlation(first: Places, second: Places, across: float, up: float) -> np.ndarray:
    a, b = (np.column_stack([p.xyz / across, p.elevation / 1000 / up]) for p in (first, second))
    return np.exp(-cdist(a, b))


def _estimate(
    stations: Places,
    departures: np.ndarray,
    design: np.ndarray,
    noise: np.ndarray,
    prior: np.ndarray,
    field: float,
) -> Parameters:
    """In the eigenvectors of the correlation over the noise, the stations are independent.

    Each has the variance v = field^2 eigenvalue + noise^2. With D the design, z the departures,
    A = D'D / v + prior and r = D'z / v, the bias and the slope integrate out to

        -2 log L = sum(log v) + z'z / v - r'A^-1 r + log det A

    A useless background has the slope 0, which adds x - mean x to z and leaves D the bias alone.
    """
    fields, noises = (axis.reshape(-1, 1) for axis in np.meshgrid(_SIZES, _SIZES))
    log_prior = -(np.log(fields) ** 2 + np.log(noises) ** 2)[:, 0] / _SIZE_SD**2 / 2
    root, blocks = np.sqrt(noise), likelihood_blocks(stations.xyz)
    columns = np.column_stack([design, departures]) / root[:, None]
    scores, useless, grid = [], [], []
    for ranges in _RANGES:
        eigenvalues, turned = [], []
        for block in blocks:
            correlation = _correlation(stations[block], stations[block], *ranges)
            values, vectors = np.linalg.eigh(correlation / np.outer(root[block], root[block]))
            eigenvalues.append(values.clip(0))
            turned.append(vectors.T @ columns[block])
        v = (field * fields) ** 2 * np.concatenate(eigenvalues) + noises**2
        rows = np.vstack(turned)
        products = np.tensordot(1 / v, rows[:, :, None] * rows[:, None], axes=1)
        a, r = products[:, :2, :2] + prior, products[:, :2, 2:]
        squares = products[:, 2, 2] - (r * np.linalg.solve(a, r)).sum(axis=(1, 2))
        common = log_prior - np.log(v).sum(axis=1) / 2
        scores.append(common - (squares + np.log(np.linalg.det(a) / prior[1, 1])) / 2)
        squares = (
            products[:, 1:, 1:].sum(axis=(1, 2)) - products[:, 0, 1:].sum(axis=1) ** 2 / a[:, 0, 0]
        )
        useless.append(common - (squares + np.log(a[:, 0, 0])) / 2)
        grid.append(np.hstack([np.tile(ranges, (len(v), 1)), field * fields, noises]))
    score = np.concatenate(scores)
    across, up, field, factor = np.exp(softmax(score) @ np.log(np.vstack(grid)))
    return Parameters(across, up, field, factor, logsumexp(score) - logsumexp(useless))
