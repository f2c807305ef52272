"""Smooth curves from overcast to clear: logistic, Gompertz, and two blended asymptotes."""

import numpy as np

from diffmap.models.base import DAILY, PUBLISHED, Array, Coefficients, register_model

_RUIZ_ARIAS = "Ruiz-Arias et al. 2010"


def falling(x: Array) -> Array:
    """1 / (1 + exp(x)), in a form that cannot overflow."""
    return 0.5 - 0.5 * np.tanh(0.5 * x)


def _gompertz(c: Coefficients, exponent: Array) -> Array:
    return c[0] - c[1] * np.exp(-np.exp(np.minimum(exponent, 4)))  # beyond 4 nothing changes


@register_model("boland", "Boland, Ridley and Brown 2008", sets={PUBLISHED: (-5.0033, 8.6025)})
def boland(c: Coefficients, kt: Array) -> Array:
    """A logistic curve.

    d = 1 / (1 + exp(c0 + c1 kt)).
    """
    return falling(c[0] + c[1] * kt)


@register_model(
    "brl",
    "Ridley, Boland and Lauret 2010",
    sets={
        PUBLISHED: (-5.38, 6.63, 0.006, -0.007, 1.75, 1.31),
        "colle": (-5.3796, 6.6316, 0.006, -0.0077, 1.75, 1.3066),
        "florianopolis": (-6.7025, 9.2319, 0.0085, -0.0082, 1.8263, 0.7875),
    },
)
def brl(
    c: Coefficients,
    kt: Array,
    solar_time: Array,
    altitude: Array,
    daily_kt: Array,
    persistence: Array,
) -> Array:
    """A logistic curve that also knows the day and the neighbouring hours.

    d = 1 / (1 + exp(c0 + c1 kt + c2 t + c3 h + c4 K + c5 psi)), with t in hours and h in degrees.
    """
    hour = c[1] * kt + c[2] * solar_time + c[3] * altitude
    return falling(c[0] + hour + c[4] * daily_kt + c[5] * persistence)


@register_model(
    "engerer2",
    "Bright and Engerer 2019",
    sets={PUBLISHED: (-0.0097539, -5.3169, 8.5084, 0.013241, 0.0074356, -3.0329, 0.56403)},
)
def engerer2(
    c: Coefficients, kt: Array, solar_time: Array, zenith: Array, clear_kt: Array
) -> Array:
    """A logistic curve with a term for light added by clouds; the 60-minute set.

    d = c0 + (1 - c0) / (1 + exp(c1 + c2 kt + c3 t + c4 Z + c5 (kc - kt))) + c6 max(0, 1 - kc / kt),
    with t in hours, Z in degrees and kc the clearness index of a clear sky.
    """
    exponent = c[1] + c[2] * kt + c[3] * solar_time + c[4] * zenith + c[5] * (clear_kt - kt)
    enhancement = np.maximum(kt - clear_kt, 0) / np.maximum(kt, 1e-6)
    return c[0] + (1 - c[0]) * falling(exponent) + c[6] * enhancement


@register_model(
    "ruiz-arias-g0",
    _RUIZ_ARIAS,
    sets={PUBLISHED: (0.952, 1.041, 2.300, -4.702), "uruguay": (0.996, 1.101, 2.481, -5.076)},
)
def ruiz_arias_g0(c: Coefficients, kt: Array) -> Array:
    """A Gompertz curve.

    d = c0 - c1 exp(-exp(c2 + c3 kt)).
    """
    return _gompertz(c, c[2] + c[3] * kt)


@register_model(
    "ruiz-arias-g1",
    _RUIZ_ARIAS,
    sets={
        PUBLISHED: (0.979, 1.017, 2.880, -5.589, -0.110),
        "uruguay": (0.992, 1.097, 3.107, -5.634, -0.133),
    },
)
def ruiz_arias_g1(c: Coefficients, kt: Array, air_mass: Array) -> Array:
    """A Gompertz curve in clearness and air mass.

    d = c0 - c1 exp(-exp(c2 + c3 kt + c4 m)).
    """
    return _gompertz(c, c[2] + c[3] * kt + c[4] * air_mass)


@register_model(
    "ruiz-arias-g2",
    _RUIZ_ARIAS,
    sets={
        PUBLISHED: (0.944, 1.538, 2.808, -5.759, -0.125, 2.276, 0.013),
        "uruguay": (0.996, 1.012, 2.839, -3.182, -0.322, -3.066, 0.024),
    },
)
def ruiz_arias_g2(c: Coefficients, kt: Array, air_mass: Array) -> Array:
    """A Gompertz curve, quadratic in clearness and air mass.

    d = c0 - c1 exp(-exp(c2 + c3 kt + c4 m + c5 kt^2 + c6 m^2)).
    """
    return _gompertz(c, c[2] + (c[3] + c[5] * kt) * kt + (c[4] + c[6] * air_mass) * air_mass)


@register_model(
    "abreu",
    "Abreu, Canhoto and Costa 2016",
    sets={PUBLISHED: (1.502, -1.820, 48.589), DAILY: (1.661, -2.078, 5.929)},
    start=(1.6, -2.0, 6.0),  # at a sharp corner the error hardly changes with N
)
def abreu(c: Coefficients, kt: Array) -> Array:
    """Two asymptotes, overcast and clear, blended; from Évora, Portugal.

    d = (1 + f^-N)^(-1/N), with f = c0 + c1 kt and N = c2; 0 where f is not positive.
    """
    line = np.maximum(c[0] + c[1] * kt, 1e-12)
    sharpness = max(c[2], 0.1)
    return np.exp(-np.logaddexp(0, -sharpness * np.log(line)) / sharpness)
