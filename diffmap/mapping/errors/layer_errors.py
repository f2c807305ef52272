"""The standard errors of the diffuse fraction, of GHI, and of DNI, which sets P90.

Each month's fraction d, clearness K and factor f on the DNI/BHI ratio are uncertain. Any value Y
follows from them, so to first order (the law of propagation of uncertainty) its error is

    dY = sum over the months of  (dY/dd) dd + (dY/dK) dK + (dY/df) df

Five independent sources add in quadrature. Only the first shows at left-out stations; the others
come with the data (see `shared_errors`).

    mapping       What a station there would differ from the map by. The method gives its size in d
                  and K. The left-out stations give its size in f, and how all 36 go together.
    model         The diffuse model's error in d, with one correlation between any two months.
    sensor gain   A calibration that the region's sensors share. It moves K and d together, and
                  persists through the year.
    DNI/BHI ratio The stations' own error in it, where they derive DNI from the horizontal beam.
    period        The weather of years that no station of the region observed.
"""

from dataclasses import dataclass

import numpy as np

from diffmap.mapping.base import (
    CLEARNESS,
    DAYLIGHT,
    DNI_BHI_FACTOR,
    OF_THE_YEAR,
    Observations,
    Prediction,
)
from diffmap.mapping.errors.shared_errors import SharedErrors, SharedSd
from diffmap.mapping.inputs.observations import fraction_per_gain
from diffmap.mapping.layers.derived_layers import Months, with_year

WITH_VARIANCE = (DAYLIGHT, CLEARNESS)  # f errs too little to be worth a variance in every cell
_ROWS = {DAYLIGHT: np.arange(12), CLEARNESS: np.arange(12, 24), DNI_BHI_FACTOR: np.arange(24, 36)}
_NO_ERROR = 1e-6  # an RMS error under this many standard errors was not measured at all

Sensitivity = dict[str, np.ndarray]
"""The derivatives of an annual value by each ratio that it depends on, on (month, cell)."""


@dataclass(frozen=True)
class ErrorBudget:
    """What the stations say of each source of error."""

    mapping_covariance: np.ndarray  # on (36, 36), as `left_out_covariance` gives it
    shared: SharedErrors


def error_layers(
    months: Months, mapping_variance: dict[str, np.ndarray], shared: SharedSd, budget: ErrorBudget
) -> dict[str, np.ndarray]:
    """The error layers on (13 periods, cell), and the year's `dni_sd`. Energy is in kWh/m2.

    `mapping_variance` is the method's, for d and K on (month, cell). `shared` is `budget.shared` at
    these cells.
    """
    sd = mapping_sd(months, mapping_variance)
    by_gain = {
        DAYLIGHT: fraction_per_gain(months.fraction) * shared.gain,
        CLEARNESS: months.clearness * shared.gain,
    }

    years = _of_the_year(months, mapping_variance)

    def variance(to: Sensitivity, by_period: np.ndarray, name: str = "") -> np.ndarray:
        total = _of_mapping(to, sd, budget.mapping_covariance, years.get(name))
        of_gain = to[CLEARNESS] * by_gain[CLEARNESS]
        if DAYLIGHT in to:
            of_gain += to[DAYLIGHT] * by_gain[DAYLIGHT]
            _add_source(total, to[DAYLIGHT] * shared.model, budget.shared.model_correlation)
        _add_source(total, of_gain, 1)
        if shared.period.any():
            _add_source(total, by_period, budget.shared.period_correlation)
        return total

    fraction_period, ghi_period, dni_period = shared.period
    to_fraction = _fraction_sensitivity(months)
    fraction = variance(to_fraction, to_fraction[DAYLIGHT] * fraction_period)
    # a month's own fraction is not weighted by its share of the year
    fraction[:12] = sd[DAYLIGHT] ** 2 + shared.model**2 + by_gain[DAYLIGHT] ** 2
    fraction[:12] += np.where(months.dark, np.nan, fraction_period**2)
    ghi = variance(_ghi_sensitivity(months), months.ghi * ghi_period, "ghi")
    dni = variance(_dni_sensitivity(months), months.dni * dni_period, "dni")
    _add_source(dni, months.dni * shared.dni_bhi_ratio, 1)
    dni_sd = np.sqrt(dni)
    return {
        "diffuse_fraction_sd": np.sqrt(fraction),
        "ghi_sd": np.sqrt(ghi),
        "monthly_dni_sd": dni_sd,
        "dni_sd": dni_sd[-1],
    }


def mapping_errors(
    months: Months, mapping_variance: dict[str, np.ndarray], covariance: np.ndarray
) -> dict[str, np.ndarray]:
    """The mapping's part of each layer's standard error, on (13 periods, cell).

    It is the only part that a left-out station can test.
    """
    sd = mapping_sd(months, mapping_variance)
    sensitivities = {
        "diffuse_fraction": _fraction_sensitivity(months),
        "ghi": _ghi_sensitivity(months),
        "dhi": _dhi_sensitivity(months),
        "dni": _dni_sensitivity(months),
    }
    years = _of_the_year(months, mapping_variance)
    errors = {
        name: np.sqrt(_of_mapping(to, sd, covariance, years.get(name)))
        for name, to in sensitivities.items()
    }
    errors["diffuse_fraction"][:12] = sd[DAYLIGHT]
    return errors


def mapping_sd(months: Months, variance: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The units of `left_out_covariance` on (month, cell). An unmapped dark month has no error."""
    sd = {CLEARNESS: np.zeros_like(months.ghi), DNI_BHI_FACTOR: np.ones((1, 1), np.float32)}
    for name in variance.keys() & set(WITH_VARIANCE):
        sd[name] = np.sqrt(np.ascontiguousarray(variance[name], np.float32))
    sd[DAYLIGHT][months.dark] = 0
    sd[CLEARNESS][np.isnan(sd[CLEARNESS]) & np.isfinite(months.clearness)] = 0
    return sd


def _of_the_year(months: Months, variance: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The variances of annual GHI and DNI that the method itself gives, if any."""
    return {
        name: variance[key][0] * getattr(months, name).sum(axis=0) ** 2
        for name, key in OF_THE_YEAR.items()
        if key in variance
    }


def _of_mapping(
    to: Sensitivity, sd: dict[str, np.ndarray], covariance: np.ndarray, given: np.ndarray | None
) -> np.ndarray:
    """The variance of each month's part in an annual value, and of their sum unless `given`."""
    rows = np.column_stack([_ROWS[name] for name in to])  # on (month, ratio)
    effects = np.empty((*rows.shape, to[CLEARNESS].shape[1]), np.float32)
    for ratio, name in enumerate(to):
        np.multiply(to[name], sd[name], out=effects[:, ratio])
    monthly = _variance_of_sum(effects, covariance[rows[:, :, None], rows[:, None]])
    every = rows.ravel()
    year = _variance_of_sum(effects.reshape(len(every), -1), covariance[np.ix_(every, every)])
    if given is not None:
        year = np.where(np.isnan(given), year, given)
    variance = with_year(monthly, year)
    variance[variance < 0] = 0  # by rounding
    return variance


def _variance_of_sum(effects: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """e' C e in each cell, for effects e on (..., term, cell) and C on (..., term, term)."""
    if effects.shape[-2] == 1:  # which NumPy's matrix product is slow at
        return (covariance * effects**2)[..., 0, :]
    return np.einsum("...tc,...tc->...c", covariance @ effects, effects)


def _add_source(variance: np.ndarray, effects: np.ndarray, correlation: float) -> None:
    """Add standard errors that have one correlation between any two months, on (month, cell)."""
    squares = effects**2
    variance[:12] += squares
    variance[12] += correlation * effects.sum(axis=0) ** 2
    if correlation < 1:
        variance[12] += (1 - correlation) * squares.sum(axis=0)


def _fraction_sensitivity(months: Months) -> Sensitivity:
    """Of D = sum(d K H) / G, where G = sum(K H) is the year's GHI.

    dD/dd = K H / G: a month counts by its share of GHI.
    dD/dK = (d - D) H / G: a brighter month draws the year towards its own fraction.
    """
    year_ghi, departure = months.ghi.sum(axis=0), months.fraction - months.annual_fraction
    return {
        DAYLIGHT: months.ghi / year_ghi,
        CLEARNESS: departure * months.sun.extraterrestrial / year_ghi,
    }


def _ghi_sensitivity(months: Months) -> Sensitivity:
    """Of GHI = sum(K H)."""
    return {CLEARNESS: months.sun.extraterrestrial}


def _dhi_sensitivity(months: Months) -> Sensitivity:
    """Of DHI = sum(d K H)."""
    return {DAYLIGHT: months.ghi, CLEARNESS: months.fraction * months.sun.extraterrestrial}


def _dni_sensitivity(months: Months) -> Sensitivity:
    """Of DNI = sum((1 - d) K H b), where b is f times the reference sky's DNI/BHI ratio."""
    beam_share = 1 - months.fraction
    return {
        DAYLIGHT: -months.ghi * months.dni_bhi_ratio,
        CLEARNESS: beam_share * months.sun.extraterrestrial * months.dni_bhi_ratio,
        DNI_BHI_FACTOR: beam_share * months.ghi * months.sun.dni_bhi_ratio,
    }


def left_out_covariance(
    observations: Observations, left_out: Prediction, among: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """How the mapping errors go together `among` the stations: twelve months each of d, K and f.

    The rows of d and K are correlations, since the method gives their sizes. Those of f have its
    own size.
    """
    errors = np.zeros((36, len(observations.places)))
    for name in _ROWS.keys() & observations.values.keys():
        errors[_ROWS[name]] = left_out.mean[name] - observations.values[name]
        if name in WITH_VARIANCE:
            errors[_ROWS[name]] /= np.sqrt(np.maximum(left_out.variance[name], 1e-12))
    covariance = _pairwise_products(errors[:, among])
    size = np.sqrt(np.diag(covariance))
    size[_ROWS[DNI_BHI_FACTOR]] = 1
    unknown = size < _NO_ERROR
    size[unknown] = np.inf
    # where nothing could be left out, take the worst case: errors that all pull DNI one way
    signs = np.repeat([1.0, -1.0, 0.0], 12) * unknown
    return (covariance / np.outer(size, size) + np.outer(signs, signs)).astype(np.float32)


def _pairwise_products(rows: np.ndarray) -> np.ndarray:
    """Mean products over the stations that have both rows, as the nearest valid covariance."""
    known, rows = np.isfinite(rows).astype(float), np.nan_to_num(rows)
    products = rows @ rows.T / np.maximum(known @ known.T, 1)
    size = np.sqrt(np.diag(products))
    scale = np.outer(size, size)  # so that rows of small errors count as much as the others
    values, vectors = np.linalg.eigh(products / np.where(scale > 0, scale, 1))
    return (vectors * values.clip(0)) @ vectors.T * scale
