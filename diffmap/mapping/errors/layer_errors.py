"""The standard errors of the layers: `diffuse_fraction_sd`, and `dni_sd`, which sets P90.

Each month's fraction d and clearness K are uncertain. An annual value Y follows from all 24, so to
first order (the law of propagation of uncertainty) its error is

    dY = sum over the months of  (dY/dd) dd + (dY/dK) dK

Four independent sources add in quadrature. Only the first shows at left-out stations; the others
come with the data (see `shared_errors`).

    mapping       What a station there would differ from the map by. The method gives its size in d,
                  and the left-out stations show how it goes with other months and with K.
    model         The diffuse model's error in d, with one correlation between any two months.
    sensor gain   A calibration that the region's sensors share. It moves K and d together, and
                  persists through the year.
    DNI/BHI ratio DNI at a given horizontal beam: the stations' own error in it, and their scatter
                  about the network's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diffmap.mapping.base import CLEARNESS, DAYLIGHT, Observations, Prediction
from diffmap.mapping.errors.shared_errors import SharedErrors, SharedSd
from diffmap.mapping.inputs.observations import fraction_per_gain
from diffmap.mapping.layers.derived_layers import Months, with_year

_NO_ERROR = 1e-6  # an RMS error under this many standard errors was not measured at all


@dataclass(frozen=True)
class ErrorBudget:
    """What the stations say of each source of error."""

    mapping_covariance: np.ndarray  # on (24, 24), as `left_out_covariance` gives it
    dni_bhi_scatter: float  # as a share
    shared: SharedErrors


class Sensitivity(NamedTuple):
    """The derivatives of an annual value, on (month, cell)."""

    to_fraction: np.ndarray
    to_clearness: np.ndarray


def error_layers(
    months: Months, mapping_variance: np.ndarray, shared: SharedSd, budget: ErrorBudget
) -> dict[str, np.ndarray]:
    """`diffuse_fraction_sd` on (13 periods, cell), and `dni_sd` in kWh/m2 on (cell,).

    `mapping_variance` is the method's, for the daylight fraction on (month, cell). `shared` is
    `budget.shared` at these cells.
    """
    mapping_sd = np.sqrt(np.ascontiguousarray(mapping_variance, np.float32))
    mapping_sd[months.dark] = 0
    fraction_by_gain = fraction_per_gain(months.fraction) * shared.gain
    clearness_by_gain = months.clearness * shared.gain
    monthly = mapping_sd**2 + shared.model**2 + fraction_by_gain**2
    monthly[months.dark] = np.nan
    correlation = budget.shared.model_correlation

    def annual_variance(sensitivity: Sensitivity) -> np.ndarray:
        to_fraction, to_clearness = sensitivity
        effects = np.concatenate([to_fraction * mapping_sd, to_clearness * mapping_sd])
        mapping = np.maximum(_dot(budget.mapping_covariance @ effects, effects), 0)
        effects = to_fraction * shared.model
        model = correlation * effects.sum(axis=0) ** 2 + (1 - correlation) * _dot(effects, effects)
        gain = (_dot(to_fraction, fraction_by_gain) + _dot(to_clearness, clearness_by_gain)) ** 2
        return mapping + model + gain

    fraction = annual_variance(_annual_fraction_sensitivity(months))
    dni = annual_variance(_annual_dni_sensitivity(months))
    dni += (budget.dni_bhi_scatter**2 + shared.dni_bhi_ratio[0] ** 2) * months.dni.sum(axis=0) ** 2
    return {"diffuse_fraction_sd": np.sqrt(with_year(monthly, fraction)), "dni_sd": np.sqrt(dni)}


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum of products in each cell's column."""
    return np.einsum("ij,ij->j", first, second)


def _annual_fraction_sensitivity(months: Months) -> Sensitivity:
    """Of D = sum(d K H) / G, where G = sum(K H) is the year's GHI.

    dD/dd = K H / G: a month counts by its share of GHI.
    dD/dK = (d - D) H / G: a brighter month draws the year towards its own fraction.
    """
    year_ghi = months.ghi.sum(axis=0)
    return Sensitivity(
        months.ghi / year_ghi,
        (months.fraction - months.annual_fraction) * months.sun.extraterrestrial / year_ghi,
    )


def _annual_dni_sensitivity(months: Months) -> Sensitivity:
    """Of DNI = sum((1 - d) K H b), in kWh/m2: dDNI/dd = -K H b, and dDNI/dK = (1 - d) H b."""
    return Sensitivity(
        -months.ghi * months.dni_bhi_ratio,
        (1 - months.fraction) * months.sun.extraterrestrial * months.dni_bhi_ratio,
    )


def left_out_covariance(observations: Observations, left_out: Prediction) -> np.ndarray:
    """How the mapping errors go together: twelve months of d, then twelve of K.

    Each error is in units of its month's standard error of d. So the first twelve rows and columns
    are the correlation between months, and the rest also say how large K's errors are beside d's.
    """
    sd = np.sqrt(np.maximum(left_out.variance[DAYLIGHT], 1e-12))
    errors = np.zeros((24, sd.shape[1]))
    for rows, name in ((slice(12), DAYLIGHT), (slice(12, 24), CLEARNESS)):
        if name in observations.values:
            errors[rows] = (left_out.mean[name] - observations.values[name]) / sd
    covariance = _pairwise_products(errors)
    size = np.sqrt(np.diag(covariance)[:12])
    mapped = np.isfinite(observations.values[DAYLIGHT]).any(axis=1)
    if (size[mapped] < _NO_ERROR).any():
        # nothing could be left out: take the worst case, errors that all pull DNI one way
        signs = np.repeat([1.0, -1.0], 12)
        return np.outer(signs, signs).astype(np.float32)
    size = np.tile(np.where(size < _NO_ERROR, np.inf, size), 2)  # the method's own sd stands
    return (covariance / np.outer(size, size)).astype(np.float32)


def _pairwise_products(rows: np.ndarray) -> np.ndarray:
    """Mean products over the stations that have both rows, as the nearest valid covariance."""
    known, rows = np.isfinite(rows).astype(float), np.nan_to_num(rows)
    values, vectors = np.linalg.eigh(rows @ rows.T / np.maximum(known @ known.T, 1))
    return (vectors * values.clip(0)) @ vectors.T
