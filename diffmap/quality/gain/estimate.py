"""Each sensor's log gain in each month, with its standard error. The package states the model.

The large faults that the level check has dated and measured are divided out first. Then:

1. Each month's log clear-sky index, less that expected of a sound sensor, is its residual.
2. The marginal likelihood of each record's residuals is computed for every bias of the clear-sky
   model, way of ageing and initial distribution of the gain.
3. The neighbours' marginal likelihoods give each station a prior over those cases.
4. The gain's posterior is computed in each case, and averaged by the cases' posterior probability.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffmap.core.threads import on_threads
from diffmap.core.variables import Z90
from diffmap.quality.gain.clear_sky_model import coarseness, monthly_residuals
from diffmap.quality.gain.markov_chain import Chains
from diffmap.quality.gain.priors import (
    AGEINGS,
    BIASES,
    INITIAL_GAINS,
    LOG_GAINS,
    SENSOR_GIVEN_CLASS,
    SPACING,
    WITHIN_FAULT,
    Ageing,
)
from diffmap.quality.gain.region import Neighbourhoods, exp_scaled
from diffmap.quality.level.faults import LevelFault
from diffmap.quality.level.neighbours import NetworkIndices

_MOST_SHARED = 0.7  # a judgement: at most this much of the variance of a gain is its region's
# Added to both standard errors for daily totals, in which cloud passes for gain. Without it, gains
# planted in the Dutch daily totals came back with twice the stated error.
_DAILY_SD = 0.015

# Numerical settings.
_FAULT_RANGE = -0.25, 0.1  # the log gains of faults are clipped to this, to stay on the grid
_NEGLIGIBLE = 0.002  # cases with a lower posterior probability are skipped
_STATION_MONTHS = 5000  # worked on at once


class Gains(NamedTuple):
    """Natural logarithms of reading over truth, on (station, month) unless stated."""

    faults: np.ndarray  # on (station, day): the level check's; 0 outside a fault, NaN if failed
    remaining: np.ndarray  # the log gain once those faults are divided out
    own_sd: np.ndarray  # the part of its standard error that is independent between sensors
    shared_sd: np.ndarray  # the part that the region shares
    expected: np.ndarray  # the log clear-sky index of a sound sensor
    neighbourhoods: Neighbourhoods


def estimate_gains(
    network: NetworkIndices, faults: Sequence[Sequence[LevelFault]], sensed: np.ndarray, step: int
) -> Gains:
    """The posterior median of every log gain, and standard errors that give its 90 % interval.

    `faults` lists each station's, `sensed` is false for stations whose records are modelled, and
    `step` is the records' interval in seconds.
    """
    daily_faults = np.zeros(network.peak.shape, np.float32)
    for row, own in enumerate(faults):
        for fault in own:
            daily_faults[row, fault.first : fault.stop] = np.log(fault.gain)
    monthly = monthly_residuals(network, np.where(sensed[:, None], daily_faults, np.nan), step)
    usable = np.isfinite(monthly.residual).any(axis=1)
    neighbourhoods = Neighbourhoods(network.places, usable, monthly.model_sd, coarseness(step))

    size = max(1, _STATION_MONTHS // network.months.size)
    blocks = [slice(first, first + size) for first in range(0, len(daily_faults), size)]
    monthly_faults = daily_faults[:, network.middle_days]
    records = on_threads(
        lambda at: _Records(monthly.residual[at], monthly.noise[at], monthly_faults[at]), blocks
    )
    by_class = [np.tensordot(r.likelihood, SENSOR_GIVEN_CLASS, ((2, 3), (1, 2))) for r in records]
    likelihood = np.ascontiguousarray(np.concatenate(by_class).transpose(0, 2, 1), np.float32)

    log_gain, own_variance, variance, expected = np.zeros((4, *monthly_faults.shape))

    def estimate_block(rows: slice, block: _Records) -> None:
        regional = neighbourhoods.estimate(rows, likelihood)
        p_gain, p_bias = block.posterior(regional.prior)
        sensor_gain, sensor_variance = _median_and_variance(p_gain)
        with_common = _convolve(p_gain, regional.common_gain)
        log_gain[rows], variance[rows] = _median_and_variance(with_common)
        shared = np.minimum(regional.bias_variance[:, None], _MOST_SHARED * sensor_variance)
        own_variance[rows] = sensor_variance - shared
        common_gain = (log_gain[rows] - sensor_gain).mean(axis=1)
        expected[rows] = monthly.expected[rows] + (p_bias @ BIASES - common_gain)[:, None]

    on_threads(estimate_block, blocks, records)
    own_sd, shared_sd = (
        np.sqrt(part + (_DAILY_SD * coarseness(step)) ** 2) * sensed[:, None]
        for part in (own_variance, np.maximum(variance - own_variance, 0))
    )
    log_gain *= sensed[:, None]
    return Gains(daily_faults, log_gain, own_sd, shared_sd, expected, neighbourhoods)


class _Records:
    """A block of records, with their marginal `likelihood` on (station, bias, ageing, initial).

    The arguments are on (station, month). `faults` is the log gain of the fault that holds the
    month's middle day, or 0, and is already subtracted from `residual`.
    """

    def __init__(self, residual: np.ndarray, noise: np.ndarray, faults: np.ndarray) -> None:
        self._residual, self._noise, self._faults = residual, noise, faults
        self._initial = np.stack([each.probabilities for each in INITIAL_GAINS])

        # The log likelihood is smooth in the bias, so every other value is interpolated.
        chains = self._uncorrected()
        chains = chains._replace(likelihood=chains.likelihood[:, :, ::2])
        coarse = [chains.log_marginal_likelihood(ageing, self._initial) for ageing in AGEINGS]
        self.likelihood = exp_scaled(_with_midpoints(np.stack(coarse, axis=2)))

    def posterior(self, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """p(log gain) on (station, month, gain), and p(bias) on (station, bias).

        `prior` is on (station, maintenance class, bias).
        """
        prior = np.tensordot(prior, SENSOR_GIVEN_CLASS, (1, 0))
        cases = prior * self.likelihood
        cases /= cases.sum(axis=(1, 2, 3), keepdims=True)
        chains, p_bias = self._uncorrected(), cases.sum(axis=(2, 3))
        p_gain = sum(
            _mixture(chains, ageing, prior[:, :, n] @ self._initial, cases[:, :, n].sum(axis=2))
            for n, ageing in enumerate(AGEINGS)
        )
        faulty = self._faults != 0
        if faulty.any():
            after_step = WITHIN_FAULT.after_step.probabilities
            initial = np.broadcast_to(after_step, (*p_bias.shape, LOG_GAINS.size))
            # A record with no sound month says nothing of the bias, which then keeps its prior.
            prior_bias = prior.sum(axis=(2, 3)) / prior.sum(axis=(1, 2, 3))[:, None]
            sound = (np.isfinite(self._residual) & ~faulty).any(axis=1, keepdims=True)
            weights = np.where(sound, p_bias, prior_bias) * faulty.any(axis=1, keepdims=True)
            within = _mixture(self._within_faults(), WITHIN_FAULT, initial, weights)
            p_gain = np.where(faulty[..., None], within, p_gain)
        return np.asarray(p_gain), p_bias

    def _uncorrected(self) -> Chains:
        """The whole records with their faults put back, since faults show poor maintenance."""
        residual = self._residual + np.clip(self._faults, *_FAULT_RANGE)
        return Chains.of(residual, self._noise, np.zeros(residual.shape, bool))

    def _within_faults(self) -> Chains:
        """The faulty months alone, after correction. The chain restarts with each fault."""
        restart = np.pad(self._faults[:, 1:] != self._faults[:, :-1], ((0, 0), (1, 0)))
        return Chains.of(np.where(self._faults != 0, self._residual, np.nan), self._noise, restart)


def _mixture(
    chains: Chains, ageing: Ageing, initial: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The sum over biases of weights(station, bias) p(gain | bias), on (station, month, gain)."""
    station, bias = np.nonzero(weights > _NEGLIGIBLE)
    first = initial[station, bias] / initial[station, bias].sum(axis=1, keepdims=True)
    each = chains.select(station, bias).posterior(ageing, first)
    by_station = (station == np.arange(len(weights))[:, None]) * weights[station, bias]
    return (by_station.astype(np.float32) @ each).transpose(1, 0, 2)


def _convolve(p_gain: np.ndarray, p_common: np.ndarray) -> np.ndarray:
    """p(the sensor's log gain + the region's common one), on (station, month, gain)."""
    size = LOG_GAINS.size
    steps = np.arange(size) - np.arange(size)[:, None] - round(LOG_GAINS[0] / SPACING)
    inside = (steps >= 0) & (steps < size)
    return p_gain @ (p_common.astype(np.float32).take(steps, axis=1, mode="clip") * inside)


def _with_midpoints(values: np.ndarray) -> np.ndarray:
    """Insert a value between each two along the second axis, by cubic interpolation."""
    padded = np.pad(values, ((0, 0), (1, 1), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    result = np.repeat(values, 2, axis=1)[:, :-1]
    inner, outer = padded[:, 1:-2] + padded[:, 2:-1], padded[:, :-3] + padded[:, 3:]
    result[:, 1::2] = (9 * inner - outer) / 16
    return result


def _median_and_variance(p_gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median log gain, and the variance of a normal with an equally wide 90 % interval.

    The mean and the true variance would follow the prior's long low tail even at a sound sensor.
    """
    cumulative = p_gain.cumsum(axis=-1)

    def quantile(share: float) -> np.ndarray:
        wanted = share * cumulative[..., -1:]
        cell = (cumulative < wanted).sum(axis=-1, keepdims=True)
        top, held = (np.take_along_axis(part, cell, -1) for part in (cumulative, p_gain))
        return (LOG_GAINS[cell] + SPACING * (0.5 - (top - wanted) / held))[..., 0]

    return quantile(0.5), ((quantile(0.95) - quantile(0.05)) / (2 * Z90)) ** 2
