"""One sensor's log gain from month to month: a hidden Markov chain on a grid of gains.

    excess(t) = gain(t) + air + noise(t)

`air` is constant: the climatology's error at the station. The gain decays and wanders slowly, and
now and then is drawn afresh. A grid lets those draws be as lopsided as they are in the field, and
the forward-backward recursions are then exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.quality.gain.priors import AIRS, GAINS, SPACING, Ageing

_SUMS = (GAINS[0] + AIRS[0] + np.arange(GAINS.size + AIRS.size - 1) * SPACING).astype(np.float32)
_DEGREES = 4  # of freedom of the noise, in Student's t: some months have no truly clear day


class Chains(NamedTuple):
    """Records, each under one or more values of the air."""

    likelihood: np.ndarray  # of each month's excess, on (month, record, ..., gain)
    restart: np.ndarray  # on (month, record): where a step is known to have happened

    @classmethod
    def of(cls, excess: np.ndarray, noise: np.ndarray, restart: np.ndarray) -> "Chains":
        """From arrays on (station, month), under each of `AIRS`. NaN is a month without a level."""
        excess, noise = (part.T[..., None].astype(np.float32) for part in (excess, noise))
        density = (1 + np.nan_to_num((excess - _SUMS) / noise) ** 2 / _DEGREES) ** (
            -(_DEGREES + 1) / 2
        )
        # Only the sum of air and gain matters, so one row of memory serves every air.
        return cls(sliding_window_view(density, GAINS.size, axis=-1), restart.T)

    def cases(self, station: np.ndarray, air: np.ndarray) -> "Chains":
        """One record for each pair of these positions."""
        likelihood, restart = self.likelihood[:, station, air], self.restart[:, station]
        return Chains(likelihood, restart)

    def log_evidence(self, ageing: Ageing, starts: np.ndarray) -> np.ndarray:
        """The log probability of each whole record, on (record, ..., start).

        `starts` holds probabilities of the first month's gain, on (start, gain).
        """
        later = np.ones(self.likelihood.shape[1:], np.float32)
        log_scale = np.zeros(later.shape[:-1])
        for month in range(len(self.likelihood) - 1, 0, -1):
            later = self._back(later, month, ageing)
            if month % 2:  # often enough to keep float32 from underflow
                total = _total(later)
                later /= total[..., None]
                log_scale += np.log(total)
        return np.log((later * self.likelihood[0]) @ starts.T) + log_scale[..., None]

    def posterior(self, ageing: Ageing, start: np.ndarray) -> np.ndarray:
        """The probability of each gain given the whole record, on (month, record, gain)."""
        chances, prior = np.empty_like(self.likelihood, order="C"), start.astype(np.float32)
        for month, chance in enumerate(chances):
            prior[self.restart[month]] = ageing.after_step.chances
            np.multiply(prior, self.likelihood[month], out=chance)
            chance /= _total(chance)[:, None]
            prior = chance @ ageing.transition
        later = np.ones_like(prior)
        for month in range(len(chances) - 1, 0, -1):
            later = self._back(later, month, ageing)
            later /= _total(later * chances[month - 1])[:, None]
            chances[month - 1] *= later
        return chances

    def _back(self, later: np.ndarray, month: int, ageing: Ageing) -> np.ndarray:
        """The likelihood of this and the `later` months, given the gain of the month before."""
        later, stepped = later * self.likelihood[month], self.restart[month]
        before = (later.reshape(-1, GAINS.size) @ ageing.transition.T).reshape(later.shape)
        if stepped.any():
            before[stepped] = (later[stepped] @ ageing.after_step.chances)[..., None]
        return before


def _total(chances: np.ndarray) -> np.ndarray:
    return np.einsum("...g->...", chances)  # several times quicker than sum() over so short an axis
