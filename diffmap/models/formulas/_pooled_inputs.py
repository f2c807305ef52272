"""The predictors of `pooled`: each hour beside its neighbours, its day and its season.

All rest on the clear-sky index, so that the sun's height and the station's elevation drop out.
An estimate that needs other hours is drawn towards a typical value when they are few, so gaps and
short records change it gradually. The constants here belong to the trained weights: a change to
one needs new weights and a new model name, since fitted files keep theirs.
"""

from typing import TYPE_CHECKING

import numpy as np

from diffmap.models.base import Array

if TYPE_CHECKING:
    from diffmap.models.predictors import Sky

# name: the lowest and the highest value that the network is shown
RANGES = {
    "index": (0.0, 1.2),
    "height": (0.0, 1.0),
    "slant": (0.13, 1.0),
    "neighbours": (0.0, 2.0),
    "dip": (-0.5, 0.5),
    "bend": (0.05, 0.7),
    "change": (0.05, 0.7),
    "day index": (0.0, 1.1),
    "day bend": (0.05, 0.5),
    "bright level": (0.92, 1.1),
    "steady level": (0.9, 1.1),
    "hour level": (0.85, 1.15),
    "evidence": (0.0, 1.0),
    "departure": (0.05, 0.7),
    "departure nearby": (0.05, 0.7),
}
_LOW, _HIGH = np.array(list(RANGES.values()), np.float32).T[..., None]


def context(sky: "Sky") -> Array:
    """The predictors of `RANGES` on (interval, predictor), each scaled and clipped to [-1, 1]."""
    mu = sky.cos_zenith
    clear_kt = np.exp(-0.25 * sky.pressure * np.exp(-0.45 * np.log(mu + 0.02)))
    index = np.minimum(sky.kt / clear_kt, 1.3)
    before, after = sky.neighbours(index)
    dip = 0.5 * (before + after) - index
    bend = np.abs(dip)  # near 0 under a steady sky, even if the clock or the sensor's tilt is off

    judged = mu * ~sky.alone
    bright = mu * np.square(np.clip((index - 0.75) * 4, 0, 1))
    steady = np.clip((index - 0.7) * 5, 0, 1) * ~sky.alone / (1 + np.square(bend * 33))
    level = _seasonal(sky, index, steady * mu, weight=0.5)
    evidence = _around(sky, steady) + 0.5
    hour_level = (_around(sky, steady * index) + 0.5 * level) / evidence
    departure = _root(np.abs(index - hour_level))

    columns = np.stack(
        [
            index,
            mu,
            0.15 / (mu + 0.15),
            sky.neighbour_count,
            dip,
            _root(bend),
            _root(0.5 * (np.abs(index - before) + np.abs(index - after))),
            sky.each(sky.daily(mu * index) / (sky.daily(mu) + 1e-6)),
            sky.each(_root((sky.daily(judged * bend) + 0.02) / (sky.daily(judged) + 0.25))),
            _seasonal(sky, index, bright, weight=1.0),
            level,
            hour_level,
            1 - 2.5 / (evidence + 2),
            departure,
            0.5 * np.add(*sky.neighbours(departure)),
        ]
    )
    columns -= (_HIGH + _LOW) / 2
    columns *= 2 / (_HIGH - _LOW)
    return np.clip(columns, -1, 1, out=columns).T


def _root(size: Array) -> Array:
    """Spread out small differences, which tell clear from nearly clear."""
    return np.sqrt(size + 0.003)


def _seasonal(sky: "Sky", index: Array, weights: Array, weight: float) -> Array:
    """A weighted mean of the index over the month around each day, with `weight` on a prior 1."""
    present = sky.per_day > 0
    sums = np.zeros((2, *present.shape), np.float32)
    sums[:, present] = sky.daily(weights * index), sky.daily(weights)
    total, count = (_month_sum(part)[present] for part in sums)
    return sky.each((total + weight) / (count + weight))


def _around(sky: "Sky", values: Array) -> Array:
    """The sum of the values at this time of day over the month around each interval."""
    placed = np.zeros(sky.known.shape, np.float32)
    placed[sky.known] = values
    days = sky.sun.days
    return days.unfold(_month_sum(days.fold(placed)))[sky.known]


def _month_sum(values: Array) -> Array:
    """Sum along axis 1, the days, with weights that fall from 1 to 0 at 16 days either side."""
    padding = np.zeros((len(values), 15, *values.shape[2:]), values.dtype)
    total = np.concatenate([padding, values, padding], axis=1)
    for shift in (1, 2, 4, 8) * 2:  # two running sums of 16, each built by doubling
        total = total[:, shift:] + total[:, :-shift]
    return total * (1 / 16)
