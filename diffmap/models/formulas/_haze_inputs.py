"""What `pooled-2` sees beyond `pooled`: whether a dim sky is hazy or cloudy, and how hazy.

Cloud dims some hours and spares others. Aerosol dims them all, smoothly, and the more the longer
the sun's path m through the air. For a thin layer the clear-sky index is k = 1 - a m, where a is
the share of the light that the layer absorbs or turns back. Most of what it takes from the beam
still arrives, as diffuse, so a small a means a large change of the diffuse fraction.

Elevation is no input: it acts through k and the Rayleigh floor, which hold at any height, whereas
a network learns it from a few stations.

As in `_pooled_inputs`, the constants belong to the trained weights.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from diffmap.models.base import Array
from diffmap.models.formulas import _pooled_inputs as pooled
from diffmap.models.formulas._pooled_inputs import Ranges, monthly_sums, ramp, root

if TYPE_CHECKING:
    from diffmap.models.predictors import Sky

_HAZE: Ranges = {
    "turbidity": (2.0, 7.0),  # Linke's, as usual for the place and season
    "noon_cos_zenith": (0.2, 1.0),  # with a low one, a bright sky is likely snow
    "haze_residual": (-0.5, 0.5),  # k - (1 - a m), with the a that best fits the day
    "daily_haze_misfit": (0.05, 0.5),  # its mean size: small if haze alone explains the day
    "haze_roughness": (0.05, 0.7),  # the roughness of k / (1 - a m)
    "steady_level": (0.7, 1.12),  # the mean k of the running month's cloudless hours, however dim
    "langley_slope": (-0.15, 0.08),  # their dk/dm: haze makes it negative, a sensor's gain cannot
    "monthly_peak": (0.75, 1.15),  # the k of the running month's brightest hours
    "daily_peak": (0.3, 1.2),  # and of the day's
}
HOURLY: Ranges = {**pooled.RANGES, **_HAZE}

# The same quantities with days in place of hours, where they still have a meaning.
DAILY: Ranges = {
    "clear_sky_index": (0.0, 1.2),
    "cos_zenith": (0.1, 0.7),
    "curvature": (-0.6, 0.6),
    "bright_level": (0.9, 1.1),
    "monthly_peak": (0.7, 1.15),
    "turbidity": _HAZE["turbidity"],
}

_LONGEST_PATH = 5
_THICKEST_HAZE = 0.25  # a; beyond it, what dims the day is cloud
_DIMMEST_CLOUDLESS = (0.4, 0.6)  # a soft threshold in k


def context(sky: "Sky", ranges: Ranges) -> Array:
    """The inputs that `ranges` names, on (interval, input)."""
    inputs = pooled.hourly_inputs(sky)
    return pooled.scaled(inputs | _haze_inputs(sky, inputs["clear_sky_index"]), ranges)


def _haze_inputs(sky: "Sky", index: Array) -> dict[str, Array]:
    mu = sky.cos_zenith
    path = np.minimum(1 / (mu + 0.05), _LONGEST_PATH)
    # least squares for the day's a, with weights mu
    weighted_path = mu * path
    loss = sky.daily(weighted_path * (1 - index)) / (sky.daily(weighted_path * path) + 1e-6)
    residual = index - 1 + sky.each(loss) * path
    misfit = (sky.daily(mu * np.abs(residual)) + 0.02) / (sky.daily(mu) + 0.25)

    dehazed = index / np.maximum(1 - sky.each(loss.clip(0, _THICKEST_HAZE)) * path, 0.3)
    roughness = np.abs(0.5 * np.add(*sky.neighbours(dehazed)) - dehazed)
    cloudless = ramp(dehazed, *pooled.CLEAR) * ramp(index, *_DIMMEST_CLOUDLESS) * ~sky.alone
    cloudless /= 1 + np.square(roughness * (1 / pooled.ROUGH))

    return {
        "turbidity": sky.turbidity,
        "noon_cos_zenith": sky.pick(np.add(*sky.sun.zenith_terms)),
        "haze_residual": residual,
        "daily_haze_misfit": sky.each(root(misfit)),
        "haze_roughness": root(roughness),
        **_langley_line(sky, index, path, cloudless * mu),
        **_peaks(sky, index),
    }


def _langley_line(sky: "Sky", index: Array, path: Array, weights: Array) -> Mapping[str, Array]:
    """The running month's line of k against m; without evidence, level at k = 1."""
    wx = weights * path
    n, x, y, xx, xy = monthly_sums(sky, weights, wx, weights * index, wx * path, wx * index)
    mean_path = x / (n + 1e-3)
    return {
        "steady_level": sky.each((y + 0.5) / (n + 0.5)),
        "langley_slope": sky.each((xy - mean_path * y) / (xx - mean_path * x + 1)),
    }


def _peaks(sky: "Sky", index: Array) -> Mapping[str, Array]:
    """Smooth maxima: means with weights mu k^16."""
    weights = np.clip(index, 0.05, 1.15)
    for _ in range(4):
        weights *= weights
    weights *= sky.cos_zenith
    total, count = monthly_sums(sky, weights * index, weights)
    return {
        "monthly_peak": sky.each((total + 0.02) / (count + 0.02)),
        "daily_peak": sky.each(sky.daily(weights * index) / (sky.daily(weights) + 1e-12)),
    }
