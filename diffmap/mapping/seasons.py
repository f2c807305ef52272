"""The twelve months as independent seasonal patterns, each fitted on its own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@dataclass(frozen=True)
class Seasons:
    """A Fourier basis of the year, in four groups: its mean, two harmonics, and the rest.

    Each group has its own sill and nugget. A sensor's bias, for one, is nugget in the mean alone,
    and leaves the station's seasonal shape as good as any other's.
    """

    patterns: np.ndarray  # orthonormal, on (pattern, month); 0 in months with no value
    members: np.ndarray  # on (group, pattern), 1 where the pattern is in the group

    @staticmethod
    def of(values: np.ndarray) -> "Seasons":
        """For the months in which `values`, on (month, station), has any."""
        return _seasons(tuple(np.flatnonzero(np.isfinite(values).any(axis=1))))

    @property
    def shares(self) -> np.ndarray:
        """On (month, group): how much of each group's variance falls in a month."""
        return (self.members @ self.patterns**2).T


@dataclass(frozen=True)
class Variances:
    """Each seasonal group's sill, and its nugget as a share of that sill."""

    seasons: Seasons
    sills: np.ndarray
    nuggets: np.ndarray

    @property
    def monthly_sill(self) -> np.ndarray:
        """By month, the variance that neighbours share."""
        return self.seasons.shares @ self.sills

    @property
    def monthly_noise(self) -> np.ndarray:
        """By month, the variance that is a station's own, at a weight of 1."""
        return self.seasons.shares @ (self.sills * self.nuggets)

    def precision(self, eigenvalues: np.ndarray) -> np.ndarray:
        """1 / (eigenvalue + nugget), on (pattern, contrast)."""
        return 1 / (eigenvalues + (self.nuggets @ self.seasons.members)[:, None])

    def monthly_precision(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The same on (month, contrast), for each month taken alone."""
        sill = self.monthly_sill
        nugget = np.divide(self.monthly_noise, sill, out=np.ones(12), where=sill > 0)
        return 1 / (eigenvalues + nugget[:, None])


@lru_cache
def _seasons(months: tuple[int, ...]) -> Seasons:
    angle = np.array(months) * np.pi / 6
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    basis = np.linalg.qr(np.column_stack([np.ones(len(months)), *waves]), mode="complete")[0]
    patterns = np.zeros((len(months), 12))
    patterns[:, list(months)] = basis.T
    group = np.minimum((np.arange(len(months)) + 1) // 2, 3)  # 0, 1, 1, 2, 2, 3, 3, ...
    return Seasons(patterns, (group == np.unique(group)[:, None]).astype(float))
