"""Kriging's parameters, by restricted likelihood.

Each is the likelihood-weighted mean of a fixed grid of its logarithm. Unlike a search for the
maximum, that cannot fail to converge, and it stays moderate when a few stations say little.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from diffmap.mapping.base import Places, halve
from diffmap.mapping.kriging.covariance import Covariance, Spectrum

RANGES = (0.125, 0.25, 0.5, 1, 2, 4)  # times the network's radius
VERTICAL_RANGES = (0.5, 1, 2, 4, 8, 32)  # times its relief
NEARBY = np.array([(a, b) for a in (0.7, 1, 1 / 0.7) for b in (0.6, 1, 1 / 0.6)])  # a finer step
TRENDS = np.array([0.01, 0.1, 1, 10])  # variance of the trend across the network, over the sill
_TURNS = np.arange(12) * np.pi / 6
_SIZES = np.tile([0.25, 0.5], 6)
STRETCHES = np.vstack([(0, 0), np.column_stack([_SIZES * np.cos(_TURNS), _SIZES * np.sin(_TURNS)])])
"""None, then twelve directions with the longest range 1.6 or 2.7 times the shortest; logarithms."""
USUAL_STRETCH = 0.3
PROFILE = 0.2  # variance of the region-wide profile with height, over the sill
NUGGETS = np.geomspace(1e-3, 30, 19)  # over the sill
LEAST_RELIEF = 0.3  # km; a flat country's few metres must not pass for mountains
LEAST_RADIUS = 10.0  # km
BLOCK = 64  # stations; a larger network's likelihood is the product of its blocks'
_MOST_COMPACT_BLOCKS = 5  # ample for five parameters, and every fold pays for each
_TINY = 1e-14


@dataclass(frozen=True)
class Seasons:
    """The months as independent patterns: the year's level, two harmonics, and the rest.

    Each of the four has its own sill and nugget. A sensor's bias, for one, is nugget in the level
    alone, and leaves the station's seasonal shape as good as any other's.
    """

    patterns: np.ndarray  # orthonormal, on (pattern, month); 0 in months with no value
    members: np.ndarray  # on (group, pattern), 1 where the pattern is in the group

    @staticmethod
    def of(values: np.ndarray) -> "Seasons":
        return _seasons(tuple(np.flatnonzero(np.isfinite(values).any(axis=1))))

    @property
    def shares(self) -> np.ndarray:
        """On (month, group): how much of each group's variance falls in a month."""
        return (self.members @ self.patterns**2).T


@lru_cache
def _seasons(months: tuple[int, ...]) -> Seasons:
    angle = np.array(months) * np.pi / 6
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    basis = np.linalg.qr(np.column_stack([np.ones(len(months)), *waves]), mode="complete")[0]
    patterns = np.zeros((len(months), 12))
    patterns[:, list(months)] = basis.T
    group = np.minimum((np.arange(len(months)) + 1) // 2, 3)
    return Seasons(patterns, (group == np.unique(group)[:, None]).astype(float))


def fit_covariance(places: Places, weights: np.ndarray, values: np.ndarray) -> Covariance:
    """The ranges, then their stretch, then the trend's size, shared by all months."""
    position = np.column_stack([places.xyz, places.elevation / 1000])
    centre = position.mean(axis=0)
    offsets = position - centre
    radius = max(np.sqrt((offsets[:, :3] ** 2).sum(axis=1).mean()), LEAST_RADIUS)
    relief = max(offsets[:, 3].std(), LEAST_RELIEF)
    per_size = 1 / np.array([radius] * 3 + [relief])
    seasons, blocks = Seasons.of(values), _blocks(offsets[:, :3])
    patterns = seasons.patterns @ roughly_filled(values)

    def evidence(covariance: Covariance) -> float:
        eigenvalues, contrasts = [], []
        for block in blocks:
            matrix = covariance.between(offsets[block], offsets[block])
            spectrum = Spectrum.of(matrix, weights[block])
            eigenvalues.append(spectrum.eigenvalues)
            contrasts.append(patterns[:, block] @ spectrum.contrasts)
        table = _log_likelihood(np.concatenate(eigenvalues), np.hstack(contrasts), seasons)
        return np.logaddexp.reduce(table, axis=1).sum()

    covariance: Covariance

    def ranged(ranges: np.ndarray) -> Covariance:
        return Covariance(ranges[0], ranges[1], centre, np.sqrt(TRENDS[0]) * per_size, PROFILE)

    def stretched(factors: np.ndarray) -> Covariance:
        return replace(covariance, stretch=_stretch(np.log(factors), offsets[:, :3]))

    def refined(factors: np.ndarray) -> Covariance:
        across, up = factors * (covariance.range, covariance.vertical_range)
        return replace(covariance, range=across, vertical_range=up)

    def trending(variance: np.ndarray) -> Covariance:
        return replace(covariance, slopes=np.sqrt(variance) * per_size)

    ranges = np.array([(radius * r, relief * v) for r in RANGES for v in VERTICAL_RANGES])
    for make, grid, log_prior in (
        (ranged, ranges, np.zeros(len(ranges))),
        (stretched, np.exp(STRETCHES), -0.5 * (STRETCHES**2).sum(axis=1) / USUAL_STRETCH**2),
        (refined, NEARBY, np.zeros(len(NEARBY))),
        # a trend runs on beyond the stations, so a tenfold one needs tenfold evidence
        (trending, TRENDS, -np.log(TRENDS)),
    ):
        scores = np.array([evidence(make(candidate)) for candidate in grid])
        covariance = make(_weighted_mean(scores + log_prior, grid))
    return covariance


def _stretch(logs: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The matrix that stretches the network's own plane one way and shrinks it the other."""
    plane = np.linalg.eigh(offsets.T @ offsets)[1][:, 1:]
    values, vectors = np.linalg.eigh([[logs[0], logs[1]], [logs[1], -logs[0]]])
    axes = plane @ vectors
    return np.eye(3) + axes * np.expm1(values) @ axes.T


def fit_nuggets(spectrum: Spectrum, filled: np.ndarray, seasons: Seasons) -> np.ndarray:
    """Each seasonal group's nugget, over its sill."""
    contrasts = seasons.patterns @ filled @ spectrum.contrasts
    return _weighted_mean(_log_likelihood(spectrum.eigenvalues, contrasts, seasons), NUGGETS)


def fit_sills(
    spectrum: Spectrum, filled: np.ndarray, seasons: Seasons, nuggets: np.ndarray
) -> np.ndarray:
    """Each seasonal group's sill, which has a closed form."""
    squares = seasons.members @ (seasons.patterns @ filled @ spectrum.contrasts) ** 2
    count = seasons.members.sum(axis=1) * max(len(spectrum.eigenvalues), 1)
    return (squares / (spectrum.eigenvalues + nuggets[:, None])).sum(axis=1) / count + _TINY


def roughly_filled(values: np.ndarray) -> np.ndarray:
    """Each gap as the month's mean plus the station's usual departure from it."""
    present = np.isfinite(values)
    level = np.nansum(values, axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    departure = np.nansum(values - level, axis=0) / (present.sum(axis=0) + 1)
    return np.where(present, values, level + departure)


def _log_likelihood(eigenvalues: np.ndarray, contrasts: np.ndarray, seasons: Seasons) -> np.ndarray:
    """On (group, nugget), with each sill at its best and up to a constant."""
    variances = eigenvalues + NUGGETS[:, None]
    squares = seasons.members @ contrasts**2 @ (1 / variances).T
    each = np.log(variances).sum(axis=1) + len(eigenvalues) * np.log(squares + _TINY)
    return -0.5 * seasons.members.sum(axis=1)[:, None] * each


def _weighted_mean(log_likelihood: np.ndarray, grid: np.ndarray) -> np.ndarray:
    weights = np.exp(log_likelihood - log_likelihood.max(axis=-1, keepdims=True))
    return np.exp(weights / weights.sum(axis=-1, keepdims=True) @ np.log(grid))


def _blocks(positions: np.ndarray) -> list[np.ndarray]:
    """Compact blocks, which see short distances, and one spread over the network for long ones."""
    count = -(-len(positions) // BLOCK)
    if count <= 2:
        return [np.arange(len(positions))]
    spread = np.array([group[len(group) // 2] for group in halve(positions, BLOCK)])
    rest = np.setdiff1d(np.arange(len(positions)), spread)
    compact = halve(positions[rest], count)
    chosen = np.unique(np.linspace(0, count - 1, _MOST_COMPACT_BLOCKS).round().astype(int))
    return [spread, *(rest[compact[index]] for index in chosen)]
