"""Date a step in a sensor's level to the day."""

import numpy as np

from diffmap.quality.level import ceiling
from diffmap.quality.robust import median

SEARCH = 70  # days on either side of a step in which to look for its date
# For a season a site may be sunnier or duller than its neighbours: values tried, and their spread.
_SITE_OFFSETS, _SITE_SD = np.arange(-3, 4) * 0.03, 0.04
_PEAK_WEIGHT = 0.7  # a day's peak and its total are not independent evidence
_DEGREES = 3  # of freedom, in Student's t for the totals
_SCALE_PER_MEDIAN, _LEAST_SCALE = 1.2, 0.7


def days_before_step(
    levels: tuple[float, float],
    peak: np.ndarray,
    blur: np.ndarray,
    total: np.ndarray,
    total_spread: np.ndarray,
) -> int:
    """How many of these days lie before a step between two `levels`: the posterior median.

    Clear days show the level by their `peak`. Cloudy days help too, by their `total` above that of
    neighbours who share the cloud. All are logarithms above a sound sensor's reading.
    """
    level = np.array(levels)[:, None]
    of_peaks = np.nan_to_num(ceiling.log_likelihood((peak - level) / blur))
    misfit = (total - level - _SITE_OFFSETS[:, None, None]) / total_spread
    usual_misfit = median(abs(misfit[_SITE_OFFSETS == 0]).min(axis=1)[0])
    scale = np.fmax(_SCALE_PER_MEDIAN * usual_misfit, _LEAST_SCALE)
    of_totals = np.nan_to_num(-(_DEGREES + 1) / 2 * np.log1p((misfit / scale) ** 2 / _DEGREES))
    before, after = (_PEAK_WEIGHT * of_peaks + of_totals).transpose(1, 0, 2)

    # The log posterior on (site offset, last day before the step).
    score = np.cumsum(before - after, axis=1)
    score += (after.sum(axis=1) - 0.5 * (_SITE_OFFSETS / _SITE_SD) ** 2)[:, None]
    cumulative = np.cumsum(np.exp(score - score.max()).sum(axis=0))
    return 1 + int(np.searchsorted(cumulative, cumulative[-1] / 2))
