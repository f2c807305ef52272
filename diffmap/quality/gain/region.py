"""Infer a region's maintenance class, and the bias of its clear-sky model, from all its stations.

Each station is the centre of a region of its own. Over the station and its neighbours j,

    p(M, B | records) ~ p(M) p(B) prod_j [sum_b p(b | B, d_j) L_j(M, b)] ^ w_j

    M    the maintenance class (see `priors`)
    B    the region's bias of the clear-sky model, in natural logarithms; b is that at station j
    d_j  the distance to j. The further it is, the more b may differ from B
    L_j  the marginal likelihood of j's whole record (see `markov_chain`)
    w_j  1 / (1 + d_j / 400 km), since distant stations share errors that the centre does not

A gain common to all the sensors has the same effect as a bias. So b and B include it, and the
priors of the two split the sum at the end.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.quality.gain import priors
from diffmap.quality.gain.priors import BIASES, CLASS_PRIOR, LOG_GAINS, SPACING
from diffmap.quality.level.neighbours import nearest

# Judgements. b - B has Student's t distribution, as a city or a quarry may be near. Its variance
# is a nugget for the site's horizon, ground and cloud, plus a variogram of distance and height.
_NEIGHBOURS, _REACH_KM, _HALF_WEIGHT_KM = 28, 1500.0, 400.0
_DEGREES_OF_FREEDOM = 4
_NUGGET_SHARE, _NUGGET_DAILY = 0.15, 0.015  # of the model's standard error; more for daily totals
_RANGE_KM, _SMOOTHNESS = 1200.0, 1.5  # biases correlate as exp(-(d / range) ^ smoothness)
_SD_PER_KM_HEIGHT = 0.015  # an unknown difference in height counts as 1 km
_NEAREST, _ISOLATED_KM = 4, 300.0  # the centre's own variogram is that of a mean of so many others
_PATCHY_FROM, _PATCHY_PER = 0.05, 0.07  # haze is patchy: scale *= 1 + max(-B - from, 0) / per

# Numerical settings.
_SCALES = 0.004 * 1.25 ** np.arange(14)  # of b - B, for which p(b | B) is tabulated
_TINY = 1e-25  # keeps float32 probabilities clear of underflow, which is slow


class RegionalEstimate(NamedTuple):
    """What is inferred for some stations from their regions."""

    prior: np.ndarray  # p(M, b | the neighbours' records), unscaled, on (station, class, bias)
    bias_variance: np.ndarray  # the posterior variance of B, as far as neighbours share it
    common_gain: np.ndarray  # p(log gain common to the region | all records), on (station, gain)


class Neighbourhoods:
    """Each station's `neighbours` and their `weights` w, on (station, neighbour)."""

    def __init__(
        self, places: np.ndarray, usable: np.ndarray, model_sd: np.ndarray, coarseness: float
    ) -> None:
        """`places` holds latitude, longitude and elevation. Only `usable` stations are neighbours.

        `model_sd` is the standard error of the clear-sky model at each station, and `coarseness`
        runs from 0 for hourly records to 1 for daily totals.
        """
        self.neighbours, km = nearest(places, usable, _NEIGHBOURS)
        weights = np.where(km < _REACH_KM, 1 / (1 + km / _HALF_WEIGHT_KM), 0)
        self.weights = weights.astype(np.float32)
        self._latitude, self._model_sd = places[:, 0], model_sd

        km_higher = np.nan_to_num((places[self.neighbours, 2] - places[:, 2:]) / 1000, nan=1)
        height_sd = _SD_PER_KM_HEIGHT * km_higher * np.isfinite(km)

        def variogram(km: np.ndarray) -> np.ndarray:
            uncorrelated = -np.expm1(-((km / _RANGE_KM) ** _SMOOTHNESS))
            return model_sd[:, None] ** 2 * uncorrelated + height_sd**2

        nugget = (_NUGGET_SHARE * model_sd + _NUGGET_DAILY * coarseness) ** 2
        centre = variogram(np.minimum(km, _ISOLATED_KM))[:, :_NEAREST].mean(axis=1) / _NEAREST
        # The nearest of `_SCALES` for b - B, at the station itself and at each of its neighbours.
        self._own_scale, self._their_scale = (
            np.searchsorted(_SCALES[1:] * _SCALES[:-1], variance)
            for variance in (nugget + centre, nugget[:, None] + variogram(km))
        )

    def estimate(self, rows: slice, likelihood: np.ndarray) -> RegionalEstimate:
        """For these rows, from all records' marginal `likelihood` on (station, class, bias)."""
        in_network = 1 - 1 / (1 + self.weights[rows].sum(axis=1))
        # p(B) is the convolution of the priors of the model's true bias and of the common gain.
        true_biases = BIASES[0] - LOG_GAINS[-1]
        true_biases += np.arange(BIASES.size + LOG_GAINS.size - 1) * SPACING
        p_true = priors.bias_prior(true_biases, self._model_sd[rows], self._latitude[rows])
        p_given_common = sliding_window_view(p_true, LOG_GAINS.size, axis=1)[..., ::-1]
        p_common = priors.common_gain_prior(in_network)
        p_bias = np.einsum("sbg,smg->smb", p_given_common, p_common)  # station, mix, bias, gain

        prior = (CLASS_PRIOR[..., None] * p_bias[:, None]).reshape(likelihood[rows].shape)
        log_others, p_local = np.log(prior).astype(np.float32), _local_given_regional()
        for near, scale, weight in zip(
            self.neighbours[rows].T, self._their_scale[rows].T, self.weights[rows].T, strict=True
        ):
            log_others += weight[:, None, None] * np.log(likelihood[near] @ p_local[scale])
        given_others, p_own = exp_scaled(log_others), p_local[self._own_scale[rows]]

        posterior = (given_others * (likelihood[rows] @ p_own)).astype(float)
        by_mix = posterior.reshape(len(posterior), *CLASS_PRIOR.shape, -1).sum(axis=1)
        by_mix /= by_mix.sum(axis=(1, 2), keepdims=True)
        by_bias = by_mix.sum(axis=1)
        return RegionalEstimate(
            prior=given_others @ p_own.transpose(0, 2, 1),
            bias_variance=in_network * (by_bias @ BIASES**2 - (by_bias @ BIASES) ** 2),
            common_gain=((by_mix / p_bias) @ p_given_common * p_common).sum(axis=1),
        )


def exp_scaled(log_p: np.ndarray) -> np.ndarray:
    """exp(log_p) as float32, scaled so that each station's (first axis) greatest value is 1."""
    greatest = log_p.max(axis=tuple(range(1, log_p.ndim)), keepdims=True)
    return np.exp(np.maximum(log_p - greatest, np.log(_TINY)), dtype=np.float32)


@cache
def _local_given_regional() -> np.ndarray:
    """p(b | B), on (scale, b, B)."""
    scale = _SCALES[:, None, None] * (1 + np.maximum(-BIASES - _PATCHY_FROM, 0) / _PATCHY_PER)
    t = (BIASES[:, None] - BIASES) / scale
    density = (1 + t**2 / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2)
    return (density / density.sum(axis=1, keepdims=True)).astype(np.float32)
