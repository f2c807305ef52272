"""Cluster the sky conditions, and fit a kernel machine to each cluster.

Pagola et al. name the idea and give no more, so the design is ours.
"""

import numpy as np

from diffmap.models.base import FAMILIES, PUBLISHED, Array, Coefficients, Predictors, register_model
from diffmap.models.formulas.sigmoid import brl

_CLUSTERS, _KERNELS = 4, 24  # kernels in each cluster
_SCALES = (0.15, 30.0, 0.3, 0.3, 0.5)  # length scales of the columns of `_conditions`
_MEMBERS = 4000  # rows sampled from a cluster, by membership, to place its kernels
_RIDGE = 1.0
_ROWS = 8192  # at a time
SIZE = _CLUSTERS * ((_KERNELS + 1) * len(_SCALES) + _KERNELS)


def train(predictors: Predictors, fraction: Array, seed: int) -> Coefficients:
    """k-means for the clusters and their kernels' centres, then ridge regression in each."""
    from scipy.cluster.vq import kmeans2

    def centres_of(points: Array, count: int) -> Array:
        return kmeans2(points, count, iter=20, minit="++", seed=random)[0]

    random = np.random.default_rng(seed)
    conditions, baseline = _conditions(**predictors)
    middles = centres_of(conditions, _CLUSTERS)
    parts = []
    for share, middle in zip(_memberships(conditions, middles).T, middles, strict=True):
        members = random.choice(conditions, _MEMBERS, p=share / share.sum())
        centres = centres_of(members, _KERNELS)
        kernels = np.exp(-0.5 * _distances(conditions, centres))
        normal = (kernels.T * share) @ kernels + _RIDGE * np.eye(_KERNELS)
        weights = np.linalg.solve(normal, kernels.T @ (share * (fraction - baseline)))
        parts += [middle, centres.ravel(), weights]
    return np.concatenate(parts).round(6).tolist()


@register_model("cluster-kernel", "after Pagola et al. 2009", start=[0.0] * SIZE, trainer=train)
def cluster_kernel(
    c: Coefficients,
    kt: Array,
    solar_time: Array,
    altitude: Array,
    daily_kt: Array,
    persistence: Array,
    variability: Array,
) -> Array:
    """Gaussian kernels in four clusters of sky conditions, as a correction to BRL.

    Clusters blend at their borders, and far from the measurements the correction fades to none.
    """
    conditions, result = _conditions(kt, solar_time, altitude, daily_kt, persistence, variability)
    size = len(_SCALES)
    middles, centres, weights = np.split(np.reshape(c, (_CLUSTERS, -1)), [size, -_KERNELS], axis=1)
    for first in range(0, kt.size, _ROWS):
        rows = conditions[first : first + _ROWS]
        kernels = np.exp(-0.5 * _distances(rows, centres.reshape(-1, size)))
        each = (kernels.reshape(len(rows), *weights.shape) * weights).sum(axis=2)
        result[first : first + _ROWS] += (each * _memberships(rows, middles)).sum(axis=1)
    return result


def _conditions(
    kt: Array,
    solar_time: Array,
    altitude: Array,
    daily_kt: Array,
    persistence: Array,
    variability: Array,
) -> tuple[Array, Array]:
    """The scaled predictors on (interval, predictor), and each interval's fraction by BRL."""
    generic = FAMILIES["brl"].sets[PUBLISHED]
    columns = np.stack([kt, altitude, daily_kt, persistence, np.sqrt(variability)], axis=1)
    return columns / _SCALES, brl(generic, kt, solar_time, altitude, daily_kt, persistence)


def _distances(points: Array, centres: Array) -> Array:
    """Squared distances on (point, centre)."""
    return (points**2).sum(axis=1)[:, None] - 2 * points @ centres.T + (centres**2).sum(axis=1)


def _memberships(points: Array, middles: Array) -> Array:
    """Each point's membership of each cluster: the softmax of minus the squared distances."""
    distances = _distances(points, middles)
    closeness = np.exp(distances.min(axis=1, keepdims=True) - distances)
    return closeness / closeness.sum(axis=1, keepdims=True)
