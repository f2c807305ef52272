"""How pyranometers err, before any record is seen. Gains are natural logarithms.

These are judgements, wide enough to hold a research station and a network that nobody visits. The
records choose among them, region by region.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

SPACING = 0.01
GAINS = np.arange(-38, 14) * SPACING
AIRS = np.arange(-26, 13) * SPACING  # errors of the climatology's clear-sky level
_STRAY_SIZE, _HIGH_PER_LOW = 0.08, 0.3  # of the sensors that are far out


@dataclass(frozen=True)
class Spread:
    """The gains of a group of sensors at one time."""

    sound_sd: float  # the scatter of sound sensors about a gain of 1
    loss: float  # dirt and age take a half-normal amount of this scale besides
    stray: float  # the share that are far out, as from a fouled dome or a wrong calibration factor

    @cached_property
    def chances(self) -> np.ndarray:
        """The probability of each of `GAINS`."""
        from scipy.special import ndtr

        z = GAINS / np.hypot(self.sound_sd, self.loss)
        usual = np.exp(-0.5 * z**2) * ndtr(-z * self.loss / self.sound_sd)  # a skew normal
        far_out = np.exp(-abs(GAINS) / _STRAY_SIZE) * np.where(GAINS > 0, _HIGH_PER_LOW, 1)
        mixture = (1 - self.stray) * usual / usual.sum() + self.stray * far_out / far_out.sum()
        return mixture.astype(np.float32)


@dataclass(frozen=True)
class Ageing:
    """How one sensor's gain changes. Rates are for a year."""

    decay: float
    wander: float  # the standard deviation of a random walk
    steps: float  # the dome is cleaned or fouled, or the sensor replaced
    after_step: Spread

    @cached_property
    def transition(self) -> np.ndarray:
        """The probability of going from each of `GAINS` (row) to each (column) in a month."""
        up = self.wander**2 / 12 / SPACING**2 / 2
        down = up + self.decay / 12 / SPACING
        creep = up * np.eye(GAINS.size, k=1) + down * np.eye(GAINS.size, k=-1)
        creep += np.diag(1 - creep.sum(axis=1))
        step = self.steps / 12
        return ((1 - step) * creep + step * self.after_step.chances).astype(np.float32)


AGEINGS = (
    Ageing(0.000, 0.004, 0.1, Spread(0.010, 0.00, 0.05)),  # steady
    Ageing(0.009, 0.005, 0.1, Spread(0.012, 0.02, 0.10)),  # decaying
    Ageing(0.015, 0.020, 0.6, Spread(0.014, 0.03, 0.30)),  # erratic
)
RESCALED = Ageing(0.006, 0.014, 0.2, Spread(0.04, 0.03, 0.1))
"""What remains of a level fault once it is divided by the level check's gain."""

# A region's upkeep is one spread of its gains when the records begin, and one mix of `AGEINGS`.
_MIXES = np.array([[0.94, 0.04, 0.02], [0.30, 0.65, 0.05], [0.20, 0.30, 0.50]])
# Sensors that are left to decay were seldom new when the records began.
_UPKEEPS = {  # the prior probability of each spread, with each mix
    Spread(0.008, 0.00, 0.02): (0.540, 0.010, 0.005),  # cleaned and recalibrated
    Spread(0.028, 0.00, 0.05): (0.009, 0.0005, 0.0005),  # clean, but roughly calibrated
    Spread(0.008, 0.025, 0.03): (0.080, 0.020, 0.020),
    Spread(0.008, 0.045, 0.02): (0.050, 0.045, 0.030),
    Spread(0.008, 0.07, 0.02): (0.035, 0.075, 0.020),
    Spread(0.008, 0.11, 0.05): (0.010, 0.040, 0.010),  # left alone for many years
}
UPKEEP_PRIOR = np.array(list(_UPKEEPS.values()))
SPREADS = tuple(_UPKEEPS)
UPKEEPS = np.einsum("st,ma->smat", np.eye(len(SPREADS)), _MIXES).reshape(
    UPKEEP_PRIOR.size, len(AGEINGS), len(SPREADS)
)
"""The probability of each (ageing, spread) for a sensor, under each upkeep."""

# All of a region's sensors can be off together: by their reference, or more as one bad batch.
_REFERENCE_SD = np.array([0.006, 0.007, 0.02])  # with each mix: poor upkeep, a rough reference
_BATCH_CHANCE, _BATCH_LOSS, _BATCH_SD = 0.08, 0.08, 0.04
# The climatology misses haze far more often than it invents it, above all in the dust belt.
_MISSED, _MISSED_IN_BELT, _BELT = 0.04, 0.55, 45.0  # how often; degrees of latitude
_MISSED_DEPTH = 3.0  # by how many of its standard errors, on average
_BRIGHT_SIDE = 0.6  # of the standard error: no air is much clearer than clean


def common_gain(in_network: np.ndarray) -> np.ndarray:
    """On (station, mix, gain): the probability of the part that all of a region's sensors have.

    `in_network` runs from 0 for a lone station, which is no batch, to 1.
    """
    usual = np.exp(-0.5 * (GAINS / _REFERENCE_SD[:, None]) ** 2)
    batch = np.exp(-0.5 * ((GAINS + _BATCH_LOSS) / _BATCH_SD) ** 2)
    chance = _BATCH_CHANCE * in_network[:, None, None]
    return (1 - chance) * usual / usual.sum(axis=1, keepdims=True) + chance * batch / batch.sum()


def air_density(air: np.ndarray, climatology_sd: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Of the climatology's error, on (station, air): a split normal, with a tail of haze."""
    z = air / climatology_sd[:, None]
    normal = np.exp(-0.5 * np.where(z > 0, z / _BRIGHT_SIDE, z) ** 2)
    hazy = np.where(z > 0, normal, np.exp(-abs(z) / _MISSED_DEPTH))
    normal, hazy = (part / part.sum(axis=1, keepdims=True) for part in (normal, hazy))
    missed = _MISSED + _MISSED_IN_BELT * np.exp(-((latitude[:, None] / _BELT) ** 8))
    return (1 - missed) * normal + missed * hazy
