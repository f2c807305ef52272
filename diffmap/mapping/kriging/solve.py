"""One quantity's twelve months, kriged on a factorised network."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from diffmap.mapping.kriging.covariance import Spectrum
from diffmap.mapping.kriging.reml import Seasons, fit_nuggets, fit_sills, roughly_filled

_SLOPE_PRIOR = 1.0  # variance of a slope on a standardised covariate: vague, but never singular


class Gap(NamedTuple):
    """What a month loses with its missing stations: |offset + matrix @ k|^2 more variance."""

    month: int
    offset: np.ndarray
    matrix: np.ndarray


class LeftOut(NamedTuple):
    """Each station against the others, with the parameters held."""

    residuals: np.ndarray  # observed minus predicted, on (month, station); NaN in gaps
    variance: np.ndarray  # of the prediction, without the station's own noise
    misfit: np.ndarray  # by station: squared residual over its variance, 1 on average


@dataclass(frozen=True)
class Field:
    """Ordinary kriging of each seasonal pattern, with covariates as external drift.

    `k` below is a place's covariance with each of the spectrum's contrasts, on (contrast, place).
    """

    seasons: Seasons
    nuggets: np.ndarray  # by group, over the sill
    sills: np.ndarray
    level: np.ndarray  # by month: the stations' weighted mean
    solution: np.ndarray  # on (month, contrast): mean = level + solution @ k
    gaps: tuple[Gap, ...]
    slopes: np.ndarray  # on (month, covariate)
    slope_covariance: np.ndarray
    calibration: np.ndarray  # by month: a factor on the variance

    @property
    def monthly_sill(self) -> np.ndarray:
        return self.seasons.shares @ self.sills

    @property
    def monthly_noise(self) -> np.ndarray:
        return self.seasons.shares @ (self.sills * self.nuggets)

    def monthly_precision(self, spectrum: Spectrum) -> np.ndarray:
        """Of the contrasts, on (month, contrast), for a month taken alone; in units of its sill."""
        sill = self.monthly_sill
        nugget = np.divide(self.monthly_noise, sill, out=np.ones(12), where=sill > 0)
        return 1 / (spectrum.eigenvalues + nugget[:, None])

    def variance(self, spectrum: Spectrum, k: np.ndarray, unexplained: np.ndarray) -> np.ndarray:
        """On (month, place), given the variance of each place about the stations' mean."""
        explained = 1 / (spectrum.eigenvalues + self.nuggets[:, None]) @ k**2
        noise = self.nuggets * (1 + 1 / spectrum.weights.sum())
        variance = self.seasons.shares * self.sills @ (unexplained - explained + noise[:, None])
        for month, offset, matrix in self.gaps:
            lost = ((matrix @ k + offset[:, None]) ** 2).sum(axis=0)
            variance[month] += self.monthly_sill[month] * lost
        return variance + 0 * self.level[:, None]  # NaN where the month is not mapped


def fit_field(
    spectrum: Spectrum,
    values: np.ndarray,
    covariates: np.ndarray,
    slopes: np.ndarray,
    fixed: tuple[float, float] | None = None,
) -> tuple[Field, LeftOut]:
    """Fit `values` on (month, station), given `covariates` on (month, covariate, station).

    `slopes` is a first guess at the covariates' effect. `fixed` is a (sill, nugget) for every
    month alike, in place of estimates.
    """
    seasons, missing = Seasons.of(values), np.isnan(values)
    filled = roughly_filled(values - np.einsum("mc,mcs->ms", slopes, covariates))
    if fixed is None:
        nuggets = fit_nuggets(spectrum, filled, seasons)
        filled = _fill(spectrum, filled, missing, seasons, nuggets)
        nuggets = fit_nuggets(spectrum, filled, seasons)
        sills = fit_sills(spectrum, filled, seasons, nuggets)
    else:
        sills, nuggets = np.outer((fixed[0], fixed[1] / fixed[0]), np.ones(len(seasons.members)))
    blank = np.zeros(12)
    field = Field(seasons, nuggets, sills, blank, blank, (), slopes, blank, np.ones(12))
    field = replace(field, gaps=_gaps(spectrum, field, missing))
    change, covariance = _generalised_slopes(spectrum, field, filled, covariates)
    filled = filled - np.einsum("mc,mcs->ms", change, covariates)
    filled = _fill(spectrum, filled, missing, seasons, nuggets, sills)
    precision = 1 / (spectrum.eigenvalues + (nuggets @ seasons.members)[:, None])
    solved = seasons.patterns @ filled @ spectrum.contrasts * precision
    field = replace(
        field,
        level=np.where(missing.all(axis=1), np.nan, filled @ spectrum.shares),
        solution=seasons.patterns.T @ solved,
        slopes=slopes + change,
        slope_covariance=covariance,
    )
    return field, _left_out(spectrum, field, solved, precision, missing)


def _fill(
    spectrum: Spectrum,
    filled: np.ndarray,
    missing: np.ndarray,
    seasons: Seasons,
    nuggets: np.ndarray,
    sills: np.ndarray | None = None,
) -> np.ndarray:
    """Put each gap at its expected value given all other stations and months.

    Kriging the completed table then equals kriging from the values that are there.
    """
    gaps = missing & ~missing.all(axis=1, keepdims=True)
    if not gaps.any():
        return filled
    if sills is None:
        sills = fit_sills(spectrum, filled, seasons, nuggets)
    sills = np.maximum(sills / sills.max(), 1e-6)
    variance = seasons.members.T @ (sills[:, None] * (spectrum.eigenvalues + nuggets[:, None]))
    rows = spectrum.contrasts[gaps.any(axis=0)]
    holes = gaps[:, gaps.any(axis=0)]

    def gradient(contrasts: np.ndarray) -> np.ndarray:
        return (seasons.patterns.T @ (seasons.patterns @ contrasts / variance) @ rows.T)[holes]

    def curvature(step: np.ndarray) -> np.ndarray:
        table = np.zeros(holes.shape)
        table[holes] = step
        return gradient(table @ rows)

    operator = LinearOperator((holes.sum(),) * 2, curvature, dtype=float)
    step, _ = cg(operator, gradient(filled @ spectrum.contrasts), rtol=1e-7, maxiter=500)
    filled = filled.copy()
    filled[gaps] -= step
    return filled


def _gaps(spectrum: Spectrum, field: Field, missing: np.ndarray) -> tuple[Gap, ...]:
    """A missing value counts as wholly unknown, which slightly overstates the variance near it."""
    gaps, precision = [], field.monthly_precision(spectrum)
    for month in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        rows = spectrum.contrasts[missing[month]]
        weights = rows * precision[month]
        factor = np.linalg.cholesky(weights @ rows.T)
        both = np.column_stack([spectrum.shares[missing[month]], weights])
        both = solve_triangular(factor, both, lower=True, check_finite=False)
        gaps.append(Gap(int(month), both[:, 0], both[:, 1:]))
    return tuple(gaps)


def _generalised_slopes(
    spectrum: Spectrum, field: Field, filled: np.ndarray, covariates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each month's slopes on the covariates by generalised least squares, and their covariance."""
    count = covariates.shape[1]
    if not count:
        return np.zeros((12, 0)), np.zeros((12, 0, 0))
    both = np.concatenate([covariates, filled[:, None]], axis=1) @ spectrum.contrasts
    products = both * field.monthly_precision(spectrum)[:, None] @ both.swapaxes(1, 2)
    for month, _, matrix in field.gaps:
        lost = both[month] @ matrix.T
        products[month] -= lost @ lost.T
    sill = np.maximum(field.monthly_sill, 1e-10)[:, None, None]
    inverse = np.linalg.inv(products[:, :count, :count] + sill / _SLOPE_PRIOR * np.eye(count))
    return (inverse @ products[:, :count, count:])[..., 0], inverse * sill


def _left_out(
    spectrum: Spectrum, field: Field, solved: np.ndarray, precision: np.ndarray, missing: np.ndarray
) -> LeftOut:
    """Leave-one-out residuals in closed form (Dubrule 1983)."""
    seasons = field.seasons
    diagonal = np.maximum(precision @ (spectrum.contrasts**2).T, 1e-12)
    residuals = solved @ spectrum.contrasts.T / diagonal
    variance = (field.sills @ seasons.members)[:, None] / diagonal
    misfit = seasons.members @ (residuals**2 / variance) / seasons.members.sum(axis=1)[:, None]
    noise = field.monthly_noise[:, None] / spectrum.weights
    return LeftOut(
        np.where(missing, np.nan, seasons.patterns.T @ residuals),
        np.maximum(seasons.patterns.T**2 @ variance - noise, 0),
        misfit.mean(axis=0),
    )
