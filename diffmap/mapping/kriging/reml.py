"""Kriging's parameters, by restricted maximum likelihood (REML).

The n contrasts y of a `Spectrum` are independent and free of the unknown mean, so their likelihood
is the restricted one. With v = eigenvalue + nugget, and up to a constant,

    sill = sum(y^2 / v) / n        -2 log L = sum(log v) + n log(sill)

Each parameter is the likelihood-weighted mean of a fixed grid of its logarithm. Unlike a search for
the maximum, that cannot fail to converge, and it stays moderate when a few stations say little.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from diffmap.core.globe import halve
from diffmap.mapping.base import Places
from diffmap.mapping.kriging.covariance import Covariance, Spectrum, covariances
from diffmap.mapping.seasons import Seasons, Variances

RANGES = (0.125, 0.25, 0.5, 1, 2, 4)  # times the stations' RMS distance from their centre
VERTICAL_RANGES = (0.5, 1, 2, 4, 8, 32)  # times the standard deviation of their elevations
FINER_STEPS = np.array([(a, b) for a in (0.7, 1, 1 / 0.7) for b in (0.6, 1, 1 / 0.6)])
TRENDS = np.array([0.01, 0.1, 1, 10])  # variance of the trend across the network, over the sill
_TURNS = np.arange(12) * np.pi / 6
_SIZES = np.tile([0.25, 0.5], 6)
STRETCHES = np.vstack([(0, 0), np.column_stack([_SIZES * np.cos(_TURNS), _SIZES * np.sin(_TURNS)])])
"""None, then twelve directions with the longest range 1.6 or 2.7 times the shortest; logarithms."""
USUAL_STRETCH = 0.12  # the standard deviation of the prior on those logarithms
SEAS = np.array([0.2, 0.6, 1.75])  # ranges from a place far inland to an islet
_SEAS_LOG_PRIOR = np.array([-6, -3, 0])  # a network seldom has the islands to show their effect
PROFILE = 0.2  # variance of the region-wide profile with height, over the sill
NUGGETS = np.geomspace(1e-3, 30, 19)  # over the sill
LEAST_RELIEF = 0.3  # km; a flat country's few metres must not pass for mountains
LEAST_RADIUS = 10.0  # km
BLOCK = 64  # stations; a larger network's likelihood is the product of its blocks'
_MOST_COMPACT_BLOCKS = 5  # ample for five parameters, and every fold pays for each
_TINY = 1e-14


def fit_covariance(places: Places, weights: np.ndarray, values: np.ndarray) -> Covariance:
    """The covariance that all months of `values`, on (month, station), share."""
    search = _Search(places, weights, values)
    isotropic = search.ranges()
    stretched = search.stretch(search.sea(isotropic))
    refined = search.finer_ranges(stretched)
    return search.trend(refined)


def fit_variances(spectrum: Spectrum, filled: np.ndarray, seasons: Seasons) -> Variances:
    """Each seasonal group's sill and nugget, from values on (month, station) with no gaps."""
    contrasts = seasons.patterns @ filled @ spectrum.contrasts
    nuggets = _weighted_mean(_log_likelihood(spectrum.eigenvalues, contrasts, seasons), NUGGETS)
    squares = seasons.members @ contrasts**2 / (spectrum.eigenvalues + nuggets[:, None])
    count = seasons.members.sum(axis=1) * max(len(spectrum.eigenvalues), 1)
    return Variances(seasons, squares.sum(axis=1) / count + _TINY, nuggets)


def roughly_filled(values: np.ndarray) -> np.ndarray:
    """A first guess: each gap as the month's mean plus the station's usual departure from it."""
    present = np.isfinite(values)
    level = np.nansum(values, axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    departure = np.nansum(values - level, axis=0) / (present.sum(axis=0) + 1)
    return np.where(present, values, level + departure)


class _Search:
    """One network's likelihood, and the steps that each estimate some of the parameters."""

    def __init__(self, places: Places, weights: np.ndarray, values: np.ndarray) -> None:
        position = np.column_stack([places.xyz, places.elevation / 1000])
        self.centre = position.mean(axis=0)
        self.offsets = Covariance(0, 0, self.centre, np.zeros(4)).offsets(places)
        self.radius = max(np.sqrt((self.offsets[:, :3] ** 2).sum(axis=1).mean()), LEAST_RADIUS)
        self.relief = max(self.offsets[:, 3].std(), LEAST_RELIEF)
        self.weights = weights
        self.blocks = likelihood_blocks(self.offsets[:, :3])
        self.seasons = Seasons.of(values)
        self.values = self.seasons.patterns @ roughly_filled(values)  # on (pattern, station)

    def ranges(self) -> Covariance:
        """The horizontal and vertical ranges, on a coarse grid and with almost no trend."""
        grid = np.array(
            [(a * self.radius, b * self.relief) for a in RANGES for b in VERTICAL_RANGES]
        )
        slopes = self._slopes(TRENDS[0])
        start = Covariance(0, 0, self.centre, slopes, PROFILE, sea=SEAS[-1])
        return self._best_ranges(start, grid)

    def finer_ranges(self, start: Covariance) -> Covariance:
        """The ranges again, near those of `start`."""
        return self._best_ranges(start, FINER_STEPS * (start.range, start.vertical_range))

    def sea(self, start: Covariance) -> Covariance:
        """How much openness to the sea sets places apart."""
        scores = self._scores(replace(start, sea=size) for size in SEAS)
        return replace(start, sea=float(_weighted_mean(scores + _SEAS_LOG_PRIOR, SEAS)))

    def stretch(self, start: Covariance) -> Covariance:
        """The anisotropy: how much longer the range is one way, and which way."""
        scores = self._scores(replace(start, stretch=self._stretch(logs)) for logs in STRETCHES)
        log_prior = -0.5 * (STRETCHES**2).sum(axis=1) / USUAL_STRETCH**2
        logs = _posterior(scores + log_prior) @ STRETCHES
        return replace(start, stretch=self._stretch(logs))

    def trend(self, start: Covariance) -> Covariance:
        """The trend's variance. Its prior goes as 1 / variance, since a trend is extrapolated."""
        scores = self._scores(replace(start, slopes=self._slopes(size)) for size in TRENDS)
        return replace(start, slopes=self._slopes(_weighted_mean(scores - np.log(TRENDS), TRENDS)))

    def _best_ranges(self, start: Covariance, grid: np.ndarray) -> Covariance:
        scores = self._scores(replace(start, range=a, vertical_range=b) for a, b in grid)
        across, up = _weighted_mean(scores, grid)
        return replace(start, range=across, vertical_range=up)

    def _slopes(self, trend_variance: np.ndarray) -> np.ndarray:
        """`Covariance.slopes`, for a trend of this variance at one radius or one relief."""
        return np.sqrt(trend_variance) / np.array([self.radius] * 3 + [self.relief])

    def _stretch(self, logs: np.ndarray) -> np.ndarray:
        """exp([[a, b], [b, -a]]) in the network's own plane: longer one way, shorter the other."""
        plane = np.linalg.eigh(self.offsets[:, :3].T @ self.offsets[:, :3])[1][:, 1:]
        values, vectors = np.linalg.eigh([[logs[0], logs[1]], [logs[1], -logs[0]]])
        axes = plane @ vectors
        return np.eye(3) + axes * np.expm1(values) @ axes.T

    def _scores(self, candidates: Iterable[Covariance]) -> np.ndarray:
        """Each one's log-likelihood, marginalised over each seasonal group's nugget.

        They are factorised as one stack, during which the threads of other folds can run.
        """
        candidates, eigenvalues, contrasts = list(candidates), [], []
        for block in self.blocks:
            offsets = self.offsets[block]
            spectra = Spectrum.of(covariances(candidates, offsets, offsets), self.weights[block])
            eigenvalues.append(spectra.eigenvalues)
            contrasts.append(self.values[:, block] @ spectra.contrasts)
        table = _log_likelihood(np.hstack(eigenvalues), np.dstack(contrasts), self.seasons)
        return np.logaddexp.reduce(table, axis=2).sum(axis=1)


def _log_likelihood(eigenvalues: np.ndarray, contrasts: np.ndarray, seasons: Seasons) -> np.ndarray:
    """log L on (..., group, each of `NUGGETS`), from `contrasts` on (..., pattern, contrast)."""
    v = eigenvalues[..., None] + NUGGETS
    squares = seasons.members @ contrasts**2 @ (1 / v)
    count = eigenvalues.shape[-1]
    per_pattern = np.log(v).sum(axis=-2, keepdims=True) + count * np.log(squares + _TINY)
    return -0.5 * seasons.members.sum(axis=1)[:, None] * per_pattern


def _posterior(log_likelihood: np.ndarray) -> np.ndarray:
    """Probabilities that sum to 1 along the last axis."""
    weights = np.exp(log_likelihood - log_likelihood.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def _weighted_mean(log_likelihood: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The grid's geometric mean, weighted by the likelihood."""
    return np.exp(_posterior(log_likelihood) @ np.log(grid))


def likelihood_blocks(positions: np.ndarray) -> list[np.ndarray]:
    """Compact blocks, which see short distances, and one spread over the network for long ones."""
    count = -(-len(positions) // BLOCK)
    if count <= 2:
        return [np.arange(len(positions))]
    spread = np.array([group[len(group) // 2] for group in halve(positions, BLOCK)])
    rest = np.setdiff1d(np.arange(len(positions)), spread)
    compact = halve(positions[rest], count)
    chosen = np.unique(np.linspace(0, count - 1, _MOST_COMPACT_BLOCKS).round().astype(int))
    return [spread, *(rest[compact[index]] for index in chosen)]
