"""The covariance function of kriging, and the stations' covariance matrix in diagonal form."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from diffmap.geo.builtin_data import sea_share
from diffmap.mapping.base import Places


@dataclass(frozen=True)
class Covariance:
    """Matérn correlation of smoothness 3/2, plus a linear trend with random slopes.

        k = (1 + s) exp(-s) + trend
        s = sqrt(3) hypot(distance / range, rise / vertical range, sea x difference in openness)

    All lengths are in km. The distance is the chord of the great circle, 0.1 % short of the arc at
    1,000 km: on the arc itself this Matérn is not a valid covariance (Gneiting 2013). The trend is
    the product of two places' offsets from `centre` (x, y, z, elevation), each times `slopes`.
    `stretch` acts on x, y and z, so that places can be more alike along a coast than across it.
    `profile` weights a second Matérn in height alone: a belt of cloud spans a whole region.

    A place's openness to the sea is its `sea_share` to the power 1.5: 0 inland, 0.35 on a coast and
    1 on an islet. Without it, the mainland's gradients would be carried on to the islands.
    """

    range: float
    vertical_range: float
    centre: np.ndarray
    slopes: np.ndarray
    profile: float = 0.0
    stretch: np.ndarray = field(default_factory=lambda: np.eye(3))
    sea: float = 0.0

    def offsets(self, places: Places) -> np.ndarray:
        """Positions from the centre, then the openness to the sea, on (place, 5)."""
        position = np.column_stack([places.xyz, places.elevation / 1000]) - self.centre
        return np.column_stack([position, openness(places)])

    def in_ranges(self, offsets: np.ndarray) -> np.ndarray:
        """Coordinates in which one range is a distance of 1, whichever way."""
        across = offsets[:, :3] @ (self.stretch / self.range)
        up, seawards = offsets[:, 3] / self.vertical_range, offsets[:, 4] * self.sea
        return np.column_stack([across, up, seawards])

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The covariance on (first, second), in units of the sill."""
        return covariances([self], first, second)[0]

    def own(self, offsets: np.ndarray) -> np.ndarray:
        """Each place's covariance with itself."""
        return 1 + self.profile + offsets[:, :4] ** 2 @ self.slopes**2


def covariances(each: Sequence[Covariance], first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Several covariances between the same offsets, on (covariance, first, second)."""
    a = np.sqrt(3) * np.stack([one.in_ranges(first) for one in each])
    b = a if second is first else np.sqrt(3) * np.stack([one.in_ranges(second) for one in each])
    b = b.swapaxes(1, 2)
    s = a @ (-2 * b)
    s += (a * a).sum(axis=2, keepdims=True)
    s += (b * b).sum(axis=1, keepdims=True)
    covariance = _matern(np.sqrt(np.abs(s, out=s), out=s))
    if (profiles := np.array([one.profile for one in each])).any():
        covariance += profiles[:, None, None] * _matern(np.abs(a[:, :, 3:4] - b[:, 3:4]))
    slopes = np.stack([one.slopes for one in each])[:, None]
    covariance += np.matmul(first[:, :4] * slopes**2, second[:, :4].T, out=s)
    return covariance


def openness(places: Places) -> np.ndarray:
    """Each place's openness to the sea, as `Covariance` defines it."""
    if places.openness is not None:
        return places.openness
    return sea_share(places.latitude, places.longitude) ** 1.5


def _matern(s: np.ndarray) -> np.ndarray:
    """(1 + s) exp(-s), overwriting `s`."""
    correlation = np.exp(-s)
    s += 1
    correlation *= s
    return correlation


@dataclass(frozen=True)
class Spectrum:
    """Contrasts of the stations that are independent of each other and of the unknown mean.

    For the covariance K and the weights W, the contrasts C satisfy C'1 = 0, C'W^-1 C = I and
    C'K C = diag(eigenvalues). So contrast i has the variance sill (eigenvalue_i + nugget), whatever
    the nugget, and one factorisation serves every month and quantity. `solve` has the rest.
    """

    eigenvalues: np.ndarray
    contrasts: np.ndarray  # C, on (station, contrast)
    weights: np.ndarray  # a station's noise is the nugget over its weight
    with_mean: np.ndarray  # K s: each station's covariance with the stations' weighted mean

    @classmethod
    def of(cls, matrix: np.ndarray, weights: np.ndarray) -> "Spectrum":
        """Of one matrix K, or of a stack of them, whose first axis the results then have too."""
        root, shares = np.sqrt(weights), weights / weights.sum()
        with_mean = matrix @ shares
        centred = matrix - with_mean[..., None, :] - with_mean[..., None]
        centred += (with_mean @ shares)[..., None, None]
        # the mean's own direction is pushed below zero, where it comes first and is dropped
        values, vectors = np.linalg.eigh((centred - 1 / weights.sum()) * root * root[:, None])
        contrasts = vectors[..., 1:] * root[:, None]
        # take out rounding, which a trend magnifies
        contrasts -= shares[:, None] * contrasts.sum(axis=-2, keepdims=True)
        return cls(values[..., 1:].clip(0), contrasts, weights, with_mean)

    @property
    def shares(self) -> np.ndarray:
        """s: each station's part in the weighted mean."""
        return self.weights / self.weights.sum()

    def project(self, between: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """k and u of `solve`, from K(x) on (station, place), which is overwritten, and K(x, x)."""
        u = own - 2 * self.shares @ between + self.shares @ self.with_mean
        between -= self.with_mean[:, None]
        return self.contrasts.T @ between, u
