"""Prior distributions of a sensor's log gain, and of the bias of the clear-sky model.

A region belongs to one of 18 maintenance classes. A class is one of six distributions of the gains
when the records begin, with one of three mixes of steady, decaying and erratic sensors.

Every number here is a judgement, not a fit. Together they are meant to be wide enough for both a
research station and a network that nobody visits, so that the records decide between the classes.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# All distributions are held on these grids of natural logarithms.
SPACING = 0.01
LOG_GAINS = np.arange(-38, 14) * SPACING  # gains from 0.68 to 1.14
BIASES = np.arange(-26, 13) * SPACING  # a true clear sky from 0.77 to 1.13 of the model's

# Outlying log gains have a Laplace distribution of this scale, scaled down on the high side.
_OUTLIER_SCALE, _HIGH_OUTLIERS_PER_LOW = 0.08, 0.3


@dataclass(frozen=True)
class GainDistribution:
    """The log gains of a group of sensors: N(0, calibration_sd) - |N(0, loss_sd)|, and outliers."""

    calibration_sd: float  # the scatter of clean sensors about a gain of 1
    loss_sd: float  # the scale of the loss to soiling and age
    outliers: float  # the share with a fouled dome or a wrong calibration factor

    @cached_property
    def probabilities(self) -> np.ndarray:
        """The probability of each of `LOG_GAINS`."""
        z = LOG_GAINS / np.hypot(self.calibration_sd, self.loss_sd)
        skew = np.vectorize(math.erfc)(z * self.loss_sd / self.calibration_sd / np.sqrt(2))
        usual = np.exp(-0.5 * z**2) * skew  # a skew normal distribution
        side = np.where(LOG_GAINS > 0, _HIGH_OUTLIERS_PER_LOW, 1)
        tails = np.exp(-abs(LOG_GAINS) / _OUTLIER_SCALE) * side
        mixture = (1 - self.outliers) * usual / usual.sum() + self.outliers * tails / tails.sum()
        return mixture.astype(np.float32)


@dataclass(frozen=True)
class Ageing:
    """How one sensor's log gain changes: a random walk with a downward drift, and rare steps."""

    decay: float  # the mean loss in a year
    random_walk_sd: float  # after a year
    steps: float  # how often in a year the dome is cleaned or fouled, or the sensor replaced
    after_step: GainDistribution

    @cached_property
    def transition(self) -> np.ndarray:
        """The probability of going from each of `LOG_GAINS` (row) to each (column) in a month."""
        up = self.random_walk_sd**2 / 12 / SPACING**2 / 2
        down = up + self.decay / 12 / SPACING
        walk = up * np.eye(LOG_GAINS.size, k=1) + down * np.eye(LOG_GAINS.size, k=-1)
        walk += np.diag(1 - walk.sum(axis=1))
        step = self.steps / 12
        return ((1 - step) * walk + step * self.after_step.probabilities).astype(np.float32)


AGEINGS = (
    Ageing(0.000, 0.004, 0.1, GainDistribution(0.010, 0.00, 0.05)),  # steady
    Ageing(0.009, 0.005, 0.1, GainDistribution(0.012, 0.02, 0.10)),  # decaying
    Ageing(0.015, 0.020, 0.6, GainDistribution(0.014, 0.03, 0.30)),  # erratic
)
WITHIN_FAULT = Ageing(0.006, 0.014, 0.2, GainDistribution(0.04, 0.03, 0.1))
"""The error that remains during a level fault, once its readings are divided by its gain."""

# Each row is a mix: the shares of a region's sensors that follow each of `AGEINGS`.
_MIXES = np.array([[0.94, 0.04, 0.02], [0.30, 0.65, 0.05], [0.20, 0.30, 0.50]])
# The prior probability of each initial distribution, with each mix. The two are correlated:
# sensors that are left to decay were seldom new when the records began.
_CLASSES = {
    GainDistribution(0.008, 0.00, 0.02): (0.540, 0.010, 0.005),  # cleaned and recalibrated
    GainDistribution(0.028, 0.00, 0.05): (0.009, 0.0005, 0.0005),  # clean, but roughly calibrated
    GainDistribution(0.008, 0.025, 0.03): (0.080, 0.020, 0.020),
    GainDistribution(0.008, 0.045, 0.02): (0.050, 0.045, 0.030),
    GainDistribution(0.008, 0.07, 0.02): (0.035, 0.075, 0.020),
    GainDistribution(0.008, 0.11, 0.05): (0.010, 0.040, 0.010),  # left alone for many years
}
CLASS_PRIOR = np.array(list(_CLASSES.values()))
INITIAL_GAINS = tuple(_CLASSES)
SENSOR_GIVEN_CLASS = np.einsum("st,ma->smat", np.eye(len(INITIAL_GAINS)), _MIXES).reshape(
    CLASS_PRIOR.size, len(AGEINGS), len(INITIAL_GAINS)
)
"""p(ageing, initial distribution | maintenance class), on (class, ageing, initial)."""

# The standard error of a region's calibration reference, under each mix. The last was widened
# because Taiwan's sensor at Lanyu reads 2-4 % above the BSRN station beside it.
_REFERENCE_SD = np.array([0.006, 0.007, 0.02])
_BATCH_PROBABILITY, _BATCH_LOSS, _BATCH_SD = 0.08, 0.08, 0.04  # that all sensors read low together

# The probability that the clear-sky model misses a permanent haze: anywhere, and in addition in the
# dust belt, which reaches this latitude. The depth of that haze is exponential.
_MISSED_HAZE, _MISSED_HAZE_IN_BELT, _BELT_LATITUDE = 0.04, 0.55, 45.0
_MEAN_MISSED_HAZE = 3.0  # in standard errors of the model
_POSITIVE_BIAS_SD = 0.6  # likewise; it is narrow because no air is much clearer than clean air


def common_gain_prior(in_network: np.ndarray) -> np.ndarray:
    """p(log gain that all of a region's sensors share), on (station, mix, gain).

    It is the error of their calibration reference or, rarely, the larger loss of a bad batch.
    `in_network` runs from 0 for a lone station, which cannot be a batch, to 1.
    """
    usual = np.exp(-0.5 * (LOG_GAINS / _REFERENCE_SD[:, None]) ** 2)
    batch = np.exp(-0.5 * ((LOG_GAINS + _BATCH_LOSS) / _BATCH_SD) ** 2)
    share = _BATCH_PROBABILITY * in_network[:, None, None]
    return (1 - share) * usual / usual.sum(axis=1, keepdims=True) + share * batch / batch.sum()


def bias_prior(bias: np.ndarray, model_sd: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """p(bias of the clear-sky model), on (station, bias): a split normal with a long hazy tail."""
    z = bias / model_sd[:, None]
    normal = np.exp(-0.5 * np.where(z > 0, z / _POSITIVE_BIAS_SD, z) ** 2)
    hazy = np.where(z > 0, normal, np.exp(-abs(z) / _MEAN_MISSED_HAZE))
    normal, hazy = (part / part.sum(axis=1, keepdims=True) for part in (normal, hazy))
    in_belt = np.exp(-((latitude[:, None] / _BELT_LATITUDE) ** 8))
    missed = _MISSED_HAZE + _MISSED_HAZE_IN_BELT * in_belt
    return (1 - missed) * normal + missed * hazy
