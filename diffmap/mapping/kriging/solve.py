"""Ordinary kriging of one quantity's twelve months, on a factorised network.

The stations' values z of one seasonal pattern are an unknown mean, a smooth field and noise:

    cov(z) = sill (K + nugget W^-1)

K is the `Covariance` between the stations, and W holds their weights. `Spectrum` turns z into its
weighted mean s'z, and contrasts C'z that are independent, with variances sill (eigenvalue +
nugget). The usual system of equations then becomes a sum over the contrasts. At a place x,

    mean     = s'z + sum(k C'z / (eigenvalue + nugget))
    variance = sill (u - sum(k^2 / (eigenvalue + nugget)) + nugget (1 + 1 / sum(W)))

Here k = C'(K(x) - K s) is the covariance of the contrasts with the field's departure at x from the
stations' mean, and u = K(x, x) - 2 s'K(x) + s'K s is that departure's variance. The last term is
the noise of a new station at x, and of the stations' mean.

Two unrelated stations of weight 1, say, have one contrast, (z1 - z2) / sqrt(2), of eigenvalue 1. At
the first, k = 1 / sqrt(2) and the mean is (z1 + z2) / 2 + (z1 - z2) / (2 + 2 nugget): z1 itself
with no nugget, and the average of the two with a large one.

The factorisation needs every station in every month. A missing month is filled with its expected
value given all other stations and months. Kriging the completed table gives the same mean as
kriging the values that are there, and `Gap` adds the variance that the filled values hide.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from diffmap.mapping.kriging.covariance import Spectrum
from diffmap.mapping.kriging.reml import fit_variances, roughly_filled
from diffmap.mapping.seasons import Seasons, Variances
from diffmap.mapping.slopes import SLOPE_ROUNDS, Slopes, fit_slopes

_LEAST_SILL = 1e-6  # of the largest, so that a group with no variance leaves the system solvable


class LeftOut(NamedTuple):
    """Each station's leave-one-out prediction, with the covariance's parameters fixed."""

    residuals: np.ndarray  # observed minus predicted, on (month, station); NaN in gaps
    variance: np.ndarray  # of the prediction, without the station's own noise
    misfit: np.ndarray  # by station: squared residual over its variance, 1 on average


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
        terms = self.matrix @ k
        terms += self.offset[:, None]
        return np.einsum("ij,ij->j", terms, terms)


@dataclass(frozen=True)
class Field:
    """One quantity, solved. Covariates are external drift: z is what their slopes leave."""

    variances: Variances
    level: np.ndarray  # s'z by month; NaN where the month is not mapped
    solution: np.ndarray  # C'z / (eigenvalue + nugget), turned back to (month, contrast)
    gaps: tuple[Gap, ...]
    slopes: Slopes
    variance_scale: np.ndarray  # by month, so that the intervals hold at left-out stations

    def mean(self, k: np.ndarray) -> np.ndarray:
        """On (month, place), given k on (contrast, place)."""
        return self.level[:, None] + self.solution @ k

    def variance(self, spectrum: Spectrum, k: np.ndarray, u: np.ndarray) -> np.ndarray:
        """On (month, place), given k, and u by place."""
        sills, nuggets = self.variances.sills, self.variances.nuggets[:, None]
        explained = 1 / (spectrum.eigenvalues + nuggets) @ k**2
        noise = nuggets * (1 + 1 / spectrum.weights.sum())
        variance = self.variances.seasons.shares * sills @ (u - explained + noise)
        for gap in self.gaps:
            variance[gap.month] += self.variances.monthly_sill[gap.month] * gap.added_variance(k)
        variance[np.isnan(self.level)] = np.nan
        return variance * self.variance_scale[:, None]


def fit_field(
    spectrum: Spectrum,
    values: np.ndarray,
    covariates: np.ndarray,
    fixed: tuple[float, float] | None = None,
) -> tuple[Field, LeftOut]:
    """Fit `values` on (month, station), given `covariates` on (month, covariate, station).

    `fixed` is a (sill, nugget variance) for every month alike, in place of estimates.
    """
    seasons, missing = Seasons.of(values), np.isnan(values)
    slopes = Slopes.none(covariates.shape[1])
    z, variances = _completed(spectrum, values, seasons, fixed)
    for _ in range(SLOPE_ROUNDS if covariates.size else 0):
        sills = (variances.sills @ seasons.members)[:, None]
        slopes = fit_slopes(
            covariates @ spectrum.contrasts,
            (z + slopes.drift(covariates)) @ spectrum.contrasts,
            seasons,
            variances.precision(spectrum.eigenvalues) / sills,
        )
        z, variances = _completed(spectrum, values - slopes.drift(covariates), seasons, fixed)
        if not slopes.mean.any():
            break

    solved = seasons.patterns @ z @ spectrum.contrasts * variances.precision(spectrum.eigenvalues)
    level = np.where(missing.all(axis=1), np.nan, z @ spectrum.shares)
    solution = seasons.patterns.T @ solved
    gaps = find_gaps(spectrum, variances, missing)
    field = Field(variances, level, solution, gaps, slopes, np.ones(12))
    return field, _left_out(spectrum, variances, solved, missing)


def _completed(
    spectrum: Spectrum, values: np.ndarray, seasons: Seasons, fixed: tuple[float, float] | None
) -> tuple[np.ndarray, Variances]:
    """The values with their gaps filled, and their variances. Each of the two needs the other."""
    z, missing = roughly_filled(values), np.isnan(values)
    if fixed is None:
        z = fill(spectrum, fit_variances(spectrum, z, seasons), z, missing)
        variances = fit_variances(spectrum, z, seasons)
    else:
        each = np.ones(len(seasons.members))
        variances = Variances(seasons, fixed[0] * each, fixed[1] / fixed[0] * each)
    return fill(spectrum, variances, z, missing), variances


def _left_out(
    spectrum: Spectrum, variances: Variances, solved: np.ndarray, missing: np.ndarray
) -> LeftOut:
    """Leave-one-out residuals in closed form (Dubrule 1983).

    With V = C diag(1 / (eigenvalue + nugget)) C', station i differs from what the others predict by
    (V z)_i / V_ii, with the variance sill / V_ii.
    """
    patterns, members = variances.seasons.patterns, variances.seasons.members
    v_diagonal = variances.precision(spectrum.eigenvalues) @ (spectrum.contrasts**2).T
    v_diagonal = np.maximum(v_diagonal, 1e-12)
    residuals = solved @ spectrum.contrasts.T / v_diagonal  # on (pattern, station)
    variance = (variances.sills @ members)[:, None] / v_diagonal
    misfit_by_group = members @ (residuals**2 / variance) / members.sum(axis=1)[:, None]
    own_noise = variances.monthly_noise[:, None] / spectrum.weights
    return LeftOut(
        np.where(missing, np.nan, patterns.T @ residuals),
        np.maximum(patterns.T**2 @ variance - own_noise, 0),
        misfit_by_group.mean(axis=0),
    )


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
