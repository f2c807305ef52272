"""Stations that lack some months, on a factorisation that needs every station in every month.

A gap is filled with its expected value given all other stations and months. Kriging the completed
table then gives the same mean as kriging the values that are there, and `Gap` adds the variance
that the filled values hide. The symbols are those of `solve`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from diffmap.mapping.kriging.covariance import Spectrum
from diffmap.mapping.seasons import Variances

_LEAST_SILL = 1e-6  # of the largest, so that a group with no variance leaves the system solvable


def roughly_filled(values: np.ndarray) -> np.ndarray:
    """A first guess: each gap as the month's mean plus the station's usual departure from it."""
    present = np.isfinite(values)
    level = np.nansum(values, axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    departure = np.nansum(values - level, axis=0) / (present.sum(axis=0) + 1)
    return np.where(present, values, level + departure)


def fill(
    spectrum: Spectrum, variances: Variances, guess: np.ndarray, missing: np.ndarray
) -> np.ndarray:
    """`guess`, on (month, station), with the `missing` values at their conditional mean.

    For a Gaussian that is the most likely value, which minimises

        Q(z) = sum over patterns and contrasts of (C'z)^2 / (sill (eigenvalue + nugget))

    Q is quadratic, so one Newton step reaches its minimum. Conjugate gradients solve for the step.
    """
    gaps = missing & ~missing.all(axis=1, keepdims=True)
    if not gaps.any():
        return guess
    patterns, members = variances.seasons.patterns, variances.seasons.members
    sills = np.maximum(variances.sills / variances.sills.max(), _LEAST_SILL) @ members
    precision = variances.precision(spectrum.eigenvalues) / sills[:, None]
    gappy = gaps.any(axis=0)  # only these stations enter the step
    rows, unknown = spectrum.contrasts[gappy], gaps[:, gappy]

    def gradient(contrasts: np.ndarray) -> np.ndarray:
        """Half of dQ/dz at the gaps, given C'z on (month, contrast)."""
        return (patterns.T @ (patterns @ contrasts * precision) @ rows.T)[unknown]

    def hessian_times(step: np.ndarray) -> np.ndarray:
        table = np.zeros(unknown.shape)
        table[unknown] = step
        return gradient(table @ rows)

    hessian = LinearOperator((unknown.sum(),) * 2, hessian_times, dtype=float)
    step, _ = cg(hessian, gradient(guess @ spectrum.contrasts), rtol=1e-7, maxiter=500)
    filled = guess.copy()
    filled[gaps] -= step
    return filled


class Gap(NamedTuple):
    """The variance that one month gains because some of its values were filled.

    With R the missing stations' rows of C, and P = diag(1 / (eigenvalue + nugget)), their values
    have the covariance sill (R P R')^-1 given the others, and the kriging weights a = s + R P k.
    With L L' = R P R', the prediction gains

        sill a' (R P R')^-1 a = sill |L^-1 s + L^-1 R P k|^2

    This ignores what the station's other months say, so it overstates the variance near it.
    """

    month: int
    offset: np.ndarray  # L^-1 s
    matrix: np.ndarray  # L^-1 R P

    def added_variance(self, k: np.ndarray) -> np.ndarray:
        """By place, in units of the month's sill."""
        return ((self.matrix @ k + self.offset[:, None]) ** 2).sum(axis=0)


def find_gaps(spectrum: Spectrum, variances: Variances, missing: np.ndarray) -> tuple[Gap, ...]:
    """A `Gap` for each mapped month that some station lacks."""
    gaps, precision = [], variances.monthly_precision(spectrum.eigenvalues)
    for month in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        rows = spectrum.contrasts[missing[month]]
        weighted_rows = rows * precision[month]
        factor = np.linalg.cholesky(weighted_rows @ rows.T)
        both = np.column_stack([spectrum.shares[missing[month]], weighted_rows])
        both = solve_triangular(factor, both, lower=True, check_finite=False)
        gaps.append(Gap(int(month), both[:, 0], both[:, 1:]))
    return tuple(gaps)
