"""One sensor's log gain from month to month, as a hidden Markov chain on a grid of gains.

    residual(m) = g(m) + b + noise(m)

The residual is month m's log clear-sky index less that expected of a sound sensor. b is the
constant bias of the clear-sky model, and the log gain g moves by the transition matrix of an
`Ageing`. Unlike a Kalman filter, a grid allows skewed steps, and the forward-backward algorithm is
exact on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.quality.gain.priors import BIASES, LOG_GAINS, SPACING, Ageing

_DEGREES_OF_FREEDOM = 4  # of the noise, in Student's t. A judgement: some months have no clear day
_GAIN_PLUS_BIAS = LOG_GAINS[0] + BIASES[0] + np.arange(LOG_GAINS.size + BIASES.size - 1) * SPACING


class Chains(NamedTuple):
    """The chains of several records, each under one or more values of the bias."""

    likelihood: np.ndarray  # p(residual | gain), unscaled, on (month, record, [bias,] gain)
    restart: np.ndarray  # on (month, record): where a step is known to have happened

    @classmethod
    def of(cls, residual: np.ndarray, noise: np.ndarray, restart: np.ndarray) -> "Chains":
        """From arrays on (station, month), under each of `BIASES`. A residual may be NaN."""
        residual, noise = (part.T[..., None].astype(np.float32) for part in (residual, noise))
        t = np.nan_to_num((residual - _GAIN_PLUS_BIAS.astype(np.float32)) / noise)
        density = (1 + t**2 / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2)
        # Only the sum of gain and bias matters, so one row of memory serves every bias.
        return cls(sliding_window_view(density, LOG_GAINS.size, axis=-1), restart.T)

    def select(self, station: np.ndarray, bias: np.ndarray) -> "Chains":
        """One chain for each pair of a station's and a bias's index."""
        return Chains(self.likelihood[:, station, bias], self.restart[:, station])

    def log_marginal_likelihood(self, ageing: Ageing, initial: np.ndarray) -> np.ndarray:
        """ln p(whole record), summed over all paths of the gain, on (record, [bias,] initial).

        Each row of `initial` is a distribution of the first month's gain.
        """
        backward = np.ones(self.likelihood.shape[1:], np.float32)
        log_scale = np.zeros(backward.shape[:-1])
        for month in range(len(self.likelihood) - 1, 0, -1):
            backward = self._step_back(backward, month, ageing)
            if month % 2:  # often enough to keep float32 from underflow
                total = _total(backward)
                backward /= total[..., None]
                log_scale += np.log(total)
        return np.log((backward * self.likelihood[0]) @ initial.T) + log_scale[..., None]

    def posterior(self, ageing: Ageing, initial: np.ndarray) -> np.ndarray:
        """p(gain | whole record) on (month, record, gain), from each record's `initial` prior."""
        posterior, prior = np.empty_like(self.likelihood, order="C"), initial.astype(np.float32)
        for month, forward in enumerate(posterior):
            prior[self.restart[month]] = ageing.after_step.probabilities
            np.multiply(prior, self.likelihood[month], out=forward)
            forward /= _total(forward)[:, None]
            prior = forward @ ageing.transition
        backward = np.ones_like(prior)
        for month in range(len(posterior) - 1, 0, -1):
            backward = self._step_back(backward, month, ageing)
            backward /= _total(backward * posterior[month - 1])[:, None]
            posterior[month - 1] *= backward
        return posterior

    def _step_back(self, backward: np.ndarray, month: int, ageing: Ageing) -> np.ndarray:
        """From p(later months | this month's gain) to p(this and later months | last month's)."""
        onward, stepped = backward * self.likelihood[month], self.restart[month]
        before = (onward.reshape(-1, LOG_GAINS.size) @ ageing.transition.T).reshape(onward.shape)
        if stepped.any():
            before[stepped] = (onward[stepped] @ ageing.after_step.probabilities)[..., None]
        return before


def _total(by_gain: np.ndarray) -> np.ndarray:
    return np.einsum("...g->...", by_gain)  # several times quicker than sum() over so short an axis
