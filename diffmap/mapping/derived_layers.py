"""Every layer of a cell from three mapped ratios, so that the layers cannot disagree.

    GHI = clearness x extraterrestrial        DHI = fraction x GHI
    DNI = (GHI - DHI) x beam gain             year = sum of the months

The annual fraction is the year's DHI over its GHI.
"""

from dataclasses import dataclass, field

import numpy as np

from diffmap.mapping.base import CLEARNESS, FRACTION, MIDDAY, Observations, Prediction
from diffmap.mapping.observations import TWILIGHT
from diffmap.solar.monthly import sunshine

CLEARNESS_LIMITS = (0.02, 0.9)
_DIM_CLEARNESS = 0.3
_GAIN_LIMITS = (0.7, 1.4)


@dataclass(frozen=True)
class Calibration:
    """What the stations say beyond the surfaces. The defaults serve published coefficients."""

    gain: np.ndarray = field(default_factory=lambda: np.ones((12, 1), np.float32))
    """By month: the stations' DNI over their horizontal beam, relative to the reference sky."""
    gain_error: float = 0.0
    """How far a station's own gain lies from the network's, as a share."""
    moments: np.ndarray | None = None
    """Mean products of left-out errors, 12 of the fraction then 12 of clearness, each in units of
    the fraction's standard error."""
    model_error: np.ndarray = field(default_factory=lambda: np.zeros((12, 1), np.float32))
    """By month: the diffuse model's own error, which all stations share."""


def beam_gain(
    observations: Observations, ghi: np.ndarray, dni: np.ndarray
) -> tuple[np.ndarray, float]:
    """`Calibration.gain` and `gain_error`, from the stations' totals on (month, station)."""
    beam = ghi * (1 - observations.values[FRACTION])
    reference = beam * sunshine(observations.places.latitude).beam_gain
    ratio = np.ma.masked_invalid(dni / np.where(reference > 0, reference, np.nan))
    gain = np.ma.median(ratio, axis=1, keepdims=True).filled(1).clip(*_GAIN_LIMITS)
    misses = np.ma.median(ratio / gain, axis=0).compressed() - 1
    return gain.astype(np.float32), float(np.sqrt(np.mean(misses**2))) if len(misses) else 0.0


def error_moments(observations: Observations, left_out: Prediction) -> np.ndarray:
    """`Calibration.moments`. They carry the correlation between months, and between quantities."""
    sd = np.sqrt(np.maximum(left_out.variance[FRACTION], 1e-12))
    errors = np.zeros((24, sd.shape[1]))
    for rows, name in ((slice(12), FRACTION), (slice(12, 24), CLEARNESS)):
        if name in observations.values:
            errors[rows] = (left_out.mean[name] - observations.values[name]) / sd
    known = np.isfinite(errors).astype(float)
    errors = np.nan_to_num(errors)
    moments = errors @ errors.T / np.maximum(known @ known.T, 1)
    values, vectors = np.linalg.eigh(moments)  # pairwise means need not make a valid matrix
    moments = (vectors * values.clip(0)) @ vectors.T
    size = np.sqrt(np.diag(moments)[:12])
    if (size[np.isfinite(observations.values[FRACTION]).any(axis=1)] < 1e-6).any():
        # nothing could be left out: take the worst case, errors that all pull one way
        signs = np.repeat([1.0, -1.0], 12)
        return np.outer(signs, signs).astype(np.float32)
    size = np.tile(np.where(size < 1e-6, np.inf, size), 2)  # the monthly errors stand as they are
    return (moments / np.outer(size, size)).astype(np.float32)


def derive(
    prediction: Prediction, latitude: np.ndarray, calibration: Calibration
) -> dict[str, np.ndarray]:
    """Layers on (13 periods, cell), and `dni_sd` on (cell,)."""
    sun = sunshine(latitude)
    mean = {
        name: np.ascontiguousarray(values, np.float32) for name, values in prediction.mean.items()
    }
    fraction = mean[FRACTION].clip(0, 1)
    fraction[sun.extraterrestrial == 0] = np.nan  # polar night has no fraction
    # with no GHI, as from published coefficients, the sun alone weights the months
    clearness = mean[CLEARNESS].clip(*CLEARNESS_LIMITS) if CLEARNESS in mean else np.float32(1)
    ghi = clearness * sun.extraterrestrial
    # a month at the edge of polar night may have no values, and must not void the year
    dim = sun.extraterrestrial <= TWILIGHT
    np.copyto(ghi, _DIM_CLEARNESS * sun.extraterrestrial, where=dim & np.isnan(ghi))
    dark = dim & np.isnan(fraction)
    share = np.where(dark, 1, fraction)
    dhi = share * ghi
    layers = {"ghi": _with_sum(ghi), "dhi": _with_sum(dhi)}
    layers["diffuse_fraction"] = _with_year(fraction, layers["dhi"][12] / layers["ghi"][12])
    if MIDDAY in mean:
        weights = ghi * sun.midday_share
        layers["midday_diffuse_fraction"] = _midday(mean[MIDDAY], weights, sun.extraterrestrial)
    gain = np.maximum(sun.beam_gain * calibration.gain, 1)
    layers["dni"] = _with_sum(np.minimum((ghi - dhi) * gain, sun.most_dni))
    if calibration.moments is not None:
        sd = np.sqrt(np.ascontiguousarray(prediction.variance[FRACTION], np.float32))
        sd[np.isnan(fraction)] = np.nan
        monthly = np.sqrt(sd**2 + calibration.model_error**2)
        sd[dark] = 0
        # first-order effects on the year of an error in each month's fraction and clearness
        weights = ghi / layers["ghi"][12]
        tilt = (share - layers["diffuse_fraction"][12]) * sun.extraterrestrial / layers["ghi"][12]
        annual = _annual_sd(weights, tilt, sd, calibration)
        layers["diffuse_fraction_sd"] = _with_year(monthly, annual)
        brighter = (1 - share) * sun.extraterrestrial * gain
        mapped = _annual_sd(-ghi * gain, brighter, sd, calibration)
        layers["dni_sd"] = np.sqrt(mapped**2 + (calibration.gain_error * layers["dni"][12]) ** 2)
    return layers


def _annual_sd(
    by_fraction: np.ndarray, by_clearness: np.ndarray, sd: np.ndarray, calibration: Calibration
) -> np.ndarray:
    """Propagate the monthly errors. The model's error is taken to persist through the year."""
    effects = np.concatenate([by_fraction * sd, by_clearness * sd])
    spatial = np.einsum("ij,ij->j", calibration.moments @ effects, effects)
    model = calibration.model_error[:, 0] @ by_fraction
    return np.sqrt(np.maximum(spatial, 0) + model**2)


def _midday(values: np.ndarray, weights: np.ndarray, extraterrestrial: np.ndarray) -> np.ndarray:
    fraction = values.clip(0, 1)
    fraction[extraterrestrial == 0] = np.nan
    dark = (extraterrestrial <= TWILIGHT) & np.isnan(fraction)
    diffuse = (np.where(dark, 1, fraction) * weights).sum(axis=0)
    return _with_year(fraction, diffuse / weights.sum(axis=0))


def _with_sum(months: np.ndarray) -> np.ndarray:
    return _with_year(months, months.sum(axis=0))


def _with_year(months: np.ndarray, year: np.ndarray) -> np.ndarray:
    return np.concatenate([months, year[None]])
