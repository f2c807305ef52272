"""The inputs of the neural networks `pooled`, `pooled-2` and `pooled-2-daily`.

All rest on the clear-sky index k = kt / kt_clear, in which the sun's height and the station's
elevation drop out. Elevation is therefore no input: a network would learn it from a few stations.
A statistic of the day or of the surrounding month is shrunk towards a typical value, by constants
added to its numerator and denominator, so that gaps and short records change it gradually.

`pooled-2` also tells haze from cloud. Cloud dims some hours and spares others. Aerosol dims them
all, smoothly, and more at a higher air mass m. For a thin layer k = 1 - a m, where a is the share
of the light that the layer absorbs or scatters back. Most of what it takes from the beam still
arrives, as diffuse, so a small a means a large change of the diffuse fraction.

The weights were trained with the constants here. A change to one needs new weights and a new model
name, since users' fitted files keep their weights.
"""

from collections.abc import Mapping

import numpy as np

from diffmap.core.bounds import at_least, at_most
from diffmap.core.variables import DAY
from diffmap.models.base import Array
from diffmap.models.predictors import Sky

Ranges = Mapping[str, tuple[float, float]]

# The inputs of `pooled` in the network's order, each with the range that it is clipped to.
POOLED_RANGES: Ranges = {
    "clear_sky_index": (0.0, 1.2),  # k
    "cos_zenith": (0.0, 1.0),
    "low_sun": (0.13, 1.0),  # rises with the air mass, to 1 at the horizon
    "neighbours": (0.0, 2.0),  # how many of the two adjacent hours have a reading
    "curvature": (-0.5, 0.5),  # the mean k of those hours, less this hour's
    "roughness": (0.05, 0.7),  # |curvature|: near 0 in a steady sky, even if the clock is off
    "variability": (0.05, 0.7),  # the mean absolute change of k to those hours
    "daily_index": (0.0, 1.1),  # the day's mean k
    "daily_roughness": (0.05, 0.5),
    "bright_index": (0.92, 1.1),  # the mean k of the surrounding month's bright hours
    "clear_index": (0.9, 1.1),  # and of its clear hours: those both bright and steady
    "clear_index_by_hour": (0.85, 1.15),  # the same at this time of day; it shows a tilt
    "clear_support": (0.0, 1.0),  # 0 if that rests on no clear hour, near 1 if on many
    "departure": (0.05, 0.7),  # the absolute difference between k and `clear_index_by_hour`
    "neighbours_departure": (0.05, 0.7),
}

# The further inputs of `pooled-2`.
_HAZE_RANGES: Ranges = {
    "turbidity": (2.0, 7.0),  # Linke's, as usual for the place and season
    "noon_cos_zenith": (0.2, 1.0),  # with a low one, a bright sky is likely snow
    "haze_residual": (-0.5, 0.5),  # k - (1 - a m), with the a that best fits the day
    "daily_haze_misfit": (0.05, 0.5),  # its mean absolute value: small if haze explains the day
    "haze_roughness": (0.05, 0.7),  # the roughness of k / (1 - a m)
    "cloudless_index": (0.7, 1.12),  # the mean k of the month's cloudless hours, however hazy
    "langley_slope": (-0.15, 0.08),  # their dk/dm: haze makes it negative, a sensor's gain cannot
    "monthly_peak": (0.75, 1.15),  # the k of the month's brightest hours
    "daily_peak": (0.3, 1.2),  # and of the day's
}
HOURLY_RANGES: Ranges = {**POOLED_RANGES, **_HAZE_RANGES}

# The same quantities with days in place of hours, where they still have a meaning.
DAILY_RANGES: Ranges = {
    "clear_sky_index": (0.0, 1.2),
    "cos_zenith": (0.1, 0.7),
    "curvature": (-0.6, 0.6),
    "bright_index": (0.9, 1.1),
    "monthly_peak": (0.7, 1.15),
    "turbidity": _HAZE_RANGES["turbidity"],
}

_LARGEST_AIR_MASS = 5
_THICKEST_HAZE = 0.25  # the largest a; beyond it, what dims the day is cloud
_DIMMEST_CLOUDLESS = (0.4, 0.6)  # a soft threshold in k

# Soft thresholds: the k at which an hour starts to count, and that at which it counts in full.
BRIGHT, CLEAR = (0.75, 1.0), (0.7, 0.9)
ROUGH = 1 / 33  # the roughness at which an hour's weight as a clear one halves


def context(sky: Sky) -> Array:
    """The inputs of `pooled` on (interval, input)."""
    return _scaled(_hourly_inputs(sky), POOLED_RANGES)


def haze_context(sky: Sky) -> Array:
    """The inputs of `pooled-2`, or for days of `pooled-2-daily`, on (interval, input)."""
    inputs = _hourly_inputs(sky)
    inputs |= _haze_inputs(sky, inputs["clear_sky_index"])
    return _scaled(inputs, DAILY_RANGES if sky.sun.axis.step == DAY else HOURLY_RANGES)


# The two predictors that a formula may ask for besides the attributes of `Sky`.
NETWORK_INPUTS = {"context": context, "haze_context": haze_context}


def _scaled(inputs: Mapping[str, Array], ranges: Ranges) -> Array:
    """The inputs that `ranges` names on (interval, input), each scaled and clipped to [-1, 1]."""
    columns = np.empty((len(ranges), inputs["cos_zenith"].size), np.float32)
    for column, (name, (low, high)) in zip(columns, ranges.items(), strict=True):
        np.subtract(inputs[name], (high + low) / 2, out=column)  # in place, to stay in cache
        column *= 2 / (high - low)
        np.clip(column, -1, 1, out=column)
    return columns.T


def _hourly_inputs(sky: Sky) -> dict[str, Array]:
    """The inputs that `POOLED_RANGES` describes, by name."""
    mu = sky.cos_zenith
    # kt_clear = exp(-0.25 p / mu^0.45), the form of simplified SOLIS (Ineichen 2008)
    clear_kt = np.exp(-0.25 * sky.pressure * np.exp(-0.45 * np.log(mu + 0.02)))
    index = at_most(sky.kt / clear_kt, 1.3)
    before, after = sky.neighbours(index)
    curvature = 0.5 * (before + after) - index
    roughness = np.abs(curvature)
    weight = mu * ~sky.alone  # an hour without neighbours has no roughness

    bright = np.square(_ramp(index, *BRIGHT))
    clear = _ramp(index, *CLEAR) * ~sky.alone / (1 + np.square(roughness * (1 / ROUGH)))
    clear_index = _monthly_mean(sky, index, clear * mu, prior_weight=0.5)
    clear_hours = _at_this_hour(sky, clear) + 0.5  # shrunk towards the month's by half an hour
    index_by_hour = (_at_this_hour(sky, clear * index) + 0.5 * clear_index) / clear_hours
    departure = _soft_root(np.abs(index - index_by_hour))
    daily_roughness = (sky.day_sums(weight * roughness) + 0.02) / (sky.day_sums(weight) + 0.25)

    return {
        "clear_sky_index": index,
        "cos_zenith": mu,
        "low_sun": 0.15 / (mu + 0.15),
        "neighbours": sky.neighbour_count,
        "curvature": curvature,
        "roughness": _soft_root(roughness),
        "variability": _soft_root(0.5 * (np.abs(index - before) + np.abs(index - after))),
        "daily_index": sky.spread(sky.day_sums(mu * index) / (sky.day_sums(mu) + 1e-6)),
        "daily_roughness": sky.spread(_soft_root(daily_roughness)),
        "bright_index": _monthly_mean(sky, index, bright * mu, prior_weight=1.0),
        "clear_index": clear_index,
        "clear_index_by_hour": index_by_hour,
        "clear_support": 1 - 2.5 / (clear_hours + 2),
        "departure": departure,
        "neighbours_departure": 0.5 * np.add(*sky.neighbours(departure)),
    }


def _haze_inputs(sky: Sky, index: Array) -> dict[str, Array]:
    mu = sky.cos_zenith
    air_mass = at_most(1 / (mu + 0.05), _LARGEST_AIR_MASS)
    # The day's a, by least squares with weights cos(zenith).
    weighted_mass = mu * air_mass
    extinction = sky.day_sums(weighted_mass * (1 - index)) / (
        sky.day_sums(weighted_mass * air_mass) + 1e-6
    )
    residual = index - 1 + sky.spread(extinction) * air_mass
    misfit = (sky.day_sums(mu * np.abs(residual)) + 0.02) / (sky.day_sums(mu) + 0.25)

    dehazed = index / at_least(1 - sky.spread(extinction.clip(0, _THICKEST_HAZE)) * air_mass, 0.3)
    roughness = np.abs(0.5 * np.add(*sky.neighbours(dehazed)) - dehazed)
    cloudless = _ramp(dehazed, *CLEAR) * _ramp(index, *_DIMMEST_CLOUDLESS) * ~sky.alone
    cloudless /= 1 + np.square(roughness * (1 / ROUGH))

    return {
        "turbidity": sky.turbidity,
        "noon_cos_zenith": sky.pick(np.add(*sky.sun.zenith_terms)),
        "haze_residual": residual,
        "daily_haze_misfit": sky.spread(_soft_root(misfit)),
        "haze_roughness": _soft_root(roughness),
        **_langley_line(sky, index, air_mass, cloudless * mu),
        **_peaks(sky, index),
    }


def _langley_line(sky: Sky, index: Array, air_mass: Array, weights: Array) -> Mapping[str, Array]:
    """The weighted least-squares line of k against the air mass, over the surrounding month.

    With few cloudless hours it tends to a mean of 1 and a slope of 0.
    """
    wx = weights * air_mass
    n, x, y, xx, xy = _monthly_sums(sky, weights, wx, weights * index, wx * air_mass, wx * index)
    mean_mass = x / (n + 1e-3)
    return {
        "cloudless_index": sky.spread((y + 0.5) / (n + 0.5)),
        "langley_slope": sky.spread((xy - mean_mass * y) / (xx - mean_mass * x + 1)),
    }


def _peaks(sky: Sky, index: Array) -> Mapping[str, Array]:
    """Smooth maxima of k in the day and the month: its means with weights cos(zenith) k^16."""
    weights = np.clip(index, 0.05, 1.15)
    for _ in range(4):
        weights *= weights
    weights *= sky.cos_zenith
    total, count = _monthly_sums(sky, weights * index, weights)
    return {
        "monthly_peak": sky.spread((total + 0.02) / (count + 0.02)),
        "daily_peak": sky.spread(sky.day_sums(weights * index) / (sky.day_sums(weights) + 1e-12)),
    }


def _ramp(values: Array, start: float, full: float) -> Array:
    """0 up to `start`, 1 from `full`, and a line between."""
    return np.clip((values - start) * (1 / (full - start)), 0, 1)


def _soft_root(size: Array) -> Array:
    """A square root, which spreads out the small values that tell clear from nearly clear."""
    return np.sqrt(size + 0.003)


def _monthly_mean(sky: Sky, index: Array, weights: Array, prior_weight: float) -> Array:
    """A weighted mean of the index over the surrounding month, shrunk towards 1."""
    total, count = _monthly_sums(sky, weights * index, weights)
    return sky.spread((total + prior_weight) / (count + prior_weight))


def _monthly_sums(sky: Sky, *values: Array) -> list[Array]:
    """Each one's sum over the surrounding month, for every day that has a reading."""
    present = sky.per_day > 0
    sums = np.zeros((len(values), *present.shape), np.float32)
    sums[:, present] = [sky.day_sums(each) for each in values]
    return [_running_month(part)[present] for part in sums]


def _at_this_hour(sky: Sky, values: Array) -> Array:
    """The sum of the values at this time of day over the surrounding month."""
    placed = np.zeros(sky.known.shape, np.float32)
    placed[sky.known] = values
    days = sky.sun.days
    return days.unfold(_running_month(days.fold(placed)))[sky.known]


def _running_month(values: Array) -> Array:
    """Sum along axis 1, the days, with weights that fall from 1 to 0 at 16 days either side."""
    padding = np.zeros((len(values), 15, *values.shape[2:]), values.dtype)
    total = np.concatenate([padding, values, padding], axis=1)
    for shift in (1, 2, 4, 8) * 2:  # two running sums of 16, each built by doubling
        total = total[:, shift:] + total[:, :-shift]
    return total * (1 / 16)
