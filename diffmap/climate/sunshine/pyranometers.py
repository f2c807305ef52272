"""Sunshine and pyranometers as checks on each other, where stations have both.

Both give GHI, so their ratio holds no weather, and shows a step that all of a region's recorders
took together, or that of a recorder without neighbours. But the ratio also steps when pyranometers
change. The two records themselves tell which it was. If the ratio steps by d, and the GHI from
sunshine by a, then the sky has changed by a - d if it was the recorders, and by a if it was the
pyranometers. With sd for what a sky does by itself between the two periods,

    log odds of the recorders = (a^2 - (a - d)^2) / (2 sd^2)
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from diffmap.climate.sunshine.series import SIGNIFICANT, best_steps, noise, seasonal_mean
from diffmap.quality.robust import medians

_LEAST_MONTHS = 24  # on each side of a step
_COMPARED_MONTHS = 120  # at most, on each side
_SMALLEST_STEP = 0.025  # of GHI; haze alone moves the ratio by this much
_DECADAL_SD = 0.015  # of GHI, by which a sky dims or brightens
_CONVINCING = 1.5  # log odds


class SharedStep(NamedTuple):
    """A step of a region's GHI from sunshine against its measured GHI."""

    month: int  # the first after it
    size: float  # as a natural logarithm
    of_recorders: bool  # otherwise it is the pyranometers', or nothing tells


def shared_steps(estimated: np.ndarray, measured: np.ndarray) -> list[SharedStep]:
    """From the logs of one region's GHI, by sunshine and by pyranometers, on (station, month)."""
    ratio, sky = _regional(estimated - measured), _regional(estimated)
    known = np.isfinite(ratio)
    if known.sum() < 2 * _LEAST_MONTHS:
        return []
    _, lasting_sd = noise(ratio[None])
    # Pyranometers drift, so a step must stand out from a wander of its own smallest size.
    sd = max(lasting_sd.item(), _SMALLEST_STEP * _LEAST_MONTHS**0.5 / SIGNIFICANT)
    begins = best_steps(ratio[None], known[None] / sd**2, SIGNIFICANT**2, _LEAST_MONTHS)
    sky_sd, steps = noise(sky[None])[1].item(), []
    for (first, month), (_, stop) in pairwise(pairwise([0, *np.flatnonzero(begins), ratio.size])):
        before = slice(max(first, month - _COMPARED_MONTHS), month)
        after = slice(month, min(stop, month + _COMPARED_MONTHS))
        counts = known[before].sum(), known[after].sum()
        if min(counts) < _LEAST_MONTHS:  # a long gap lies beside the step
            continue
        size, own = (np.nanmean(each[after]) - np.nanmean(each[before]) for each in (ratio, sky))
        variance = _DECADAL_SD**2 + sky_sd**2 * (1 / counts[0] + 1 / counts[1])
        odds = (own**2 - (own - size) ** 2) / (2 * variance)
        if abs(size) > _SMALLEST_STEP:
            steps.append(SharedStep(int(month), float(size), bool(odds > _CONVINCING)))
    return steps


def _regional(values: np.ndarray) -> np.ndarray:
    """The anomaly that the stations share on (month,), whichever of them report (median polish)."""
    shared = np.zeros(values.shape[1])
    for _ in range(5):
        shared = medians((values - seasonal_mean(values - shared)).T)
    return shared
