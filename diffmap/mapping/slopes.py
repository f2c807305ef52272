"""Slopes on the covariates, which are 0 unless the stations support them.

A covariate's twelve monthly slopes are written in the patterns of `Seasons`, so that the months
are pooled: one slope for the year, two harmonics, and the rest. Each such group has the
prior N(0, t), and its variance t is the one under which the stations' values are most likely
(automatic relevance determination). A group that does not make them clearly more likely is left
out, so a covariate of noise changes nothing.

With D the design and V the precision of the values z, everything follows from A = D'V D and
r = D'V z: the slopes have the covariance (A + diag(1 / t))^-1, and their mean is that times r.
"""

from typing import NamedTuple

import numpy as np

from diffmap.mapping.seasons import Seasons

LEAST_LOG_BAYES_FACTOR = 2.0  # noise passes it in about one group of a hundred
SLOPE_ROUNDS = 2  # fitted slopes lower the residual variance, so they are fitted again
_SIGNAL_TO_NOISE = np.geomspace(0.1, 1e9, 61)  # the grid of t, over the variance of a free slope
_SWEEPS = 3  # over the groups, since each variance is estimated given the others


class Slopes(NamedTuple):
    """Each month's slopes, and how well they are known."""

    mean: np.ndarray  # on (month, covariate)
    covariance: np.ndarray  # on (month, covariate, covariate)

    @classmethod
    def none(cls, covariates: int) -> "Slopes":
        return cls(np.zeros((12, covariates)), np.zeros((12, covariates, covariates)))

    def drift(self, covariates: np.ndarray) -> np.ndarray:
        """The sum of slope x covariate on (month, place), from (month, covariate, place)."""
        return np.einsum("mc,mcp->mp", self.mean, covariates)

    def variance(self, residual: np.ndarray) -> np.ndarray:
        """x' covariance x, where x is the part of the covariates that kriging cannot predict."""
        return (self.covariance @ residual * residual).sum(axis=1)


def fit_slopes(x: np.ndarray, z: np.ndarray, seasons: Seasons, precision: np.ndarray) -> Slopes:
    """Slopes of z on x, where the last axis of each holds independent contrasts of the stations.

    `x` is on (month, covariate, contrast), `z` on (month, contrast), and `precision`, which is
    1 / variance of z, on (pattern, contrast).
    """
    patterns, covariates = seasons.patterns, x.shape[1]
    # what a unit of slope pattern q of covariate c adds to value pattern p
    design = np.tensordot(patterns[:, None] * patterns, x, axes=1).transpose(2, 1, 0, 3)
    design = design.reshape(covariates * len(patterns), -1)
    weighted = design * precision.ravel()
    a, r = weighted @ design.T, weighted @ (patterns @ z).ravel()

    groups = np.kron(np.eye(covariates), seasons.members) > 0
    prior = np.zeros(len(r))
    for _ in range(_SWEEPS):
        before = prior.copy()
        for group in groups:
            prior[group] = 0
            prior[group] = _prior_variance(a, r, _posterior_covariance(a, prior), group)
        if (prior == before).all():
            break
    covariance = _posterior_covariance(a, prior)
    mean = (covariance @ r).reshape(covariates, -1) @ patterns
    covariance = covariance.reshape(covariates, len(patterns), covariates, len(patterns))
    return Slopes(mean.T, np.einsum("pm,cpdq,qm->mcd", patterns, covariance, patterns))


def _posterior_covariance(a: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """(A + diag(1 / t))^-1, in a form that allows t = 0."""
    scale = np.outer(np.sqrt(prior), np.sqrt(prior))
    return np.linalg.inv(a * scale + np.eye(len(a))) * scale if prior.any() else scale


def _prior_variance(a: np.ndarray, r: np.ndarray, others: np.ndarray, group: np.ndarray) -> float:
    """One group's best t, or 0. `others` is the posterior covariance without that group.

    With s the eigenvalues of the part of A that the others leave, and q the same part of r,

        log Bayes factor = sum(q^2 t / (1 + s t) - log(1 + s t)) / 2
    """
    explained = a[group] @ others
    s, axes = np.linalg.eigh(a[group][:, group] - explained @ a[:, group])
    if s.max() <= 1e-9 * a[group][:, group].trace():  # a constant, or a copy of another covariate
        return 0.0
    s, q = s.clip(0), (r[group] - explained @ r) @ axes
    t = _SIGNAL_TO_NOISE[:, None] / s.mean()
    log_factor = (q**2 * t / (1 + s * t) - np.log1p(s * t)).sum(axis=1) / 2
    return float(t[log_factor.argmax(), 0]) if log_factor.max() > LEAST_LOG_BAYES_FACTOR else 0.0
