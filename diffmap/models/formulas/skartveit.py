"""Skartveit, Olseth and Tuft's hourly model, without its correction for ground albedo."""

import numpy as np

from diffmap.models.base import PUBLISHED, Array, Coefficients, register_model

_OVERCAST = 0.22  # up to this clearness all light is diffuse


@register_model(
    "skartveit-olseth",
    "Skartveit, Olseth and Tuft 1998",
    sets={PUBLISHED: (0.83, 0.56, 0.07, 0.046, 0.81, 3.0, 3.0)},
)
def skartveit_olseth(c: Coefficients, kt: Array, altitude: Array, variability: Array) -> Array:
    """A curve for steady skies that shifts with the sun's height, corrected for broken cloud.

    A cloudless sky has the clearness k1 = c0 - c1 exp(-0.06 h) and the fraction
    d1 = c2 + c3 (90 - h) / (h + 3), with h in degrees. The beam's transmittance is at most
    c4^(sin(h)^-0.6). c5 and c6 scale the correction for dull and for bright variable hours.
    """
    fading = np.exp(-0.06 * altitude)
    return _steady(c, kt, altitude, fading) + _broken(c, kt, variability, fading)


def _steady(c: Coefficients, kt: Array, altitude: Array, fading: Array) -> Array:
    """The fraction of an hour whose variability is 0."""
    k1 = np.clip(c[0] - c[1] * fading, _OVERCAST + 0.02, 1)
    k2 = 0.95 * k1
    d1 = np.where(altitude > 1.4, c[2] + c[3] * (90 - altitude) / (altitude + 3), 1)
    # their (1 + sin(x - pi/2)) / 2 is sin(x/2) squared
    root = np.sin(np.pi / 2 * (np.clip(kt, _OVERCAST, k2) - _OVERCAST) / (k1 - _OVERCAST))
    cloudy = 1 - (1 - d1) * (0.11 * root + 0.15 * root**2 + 0.74 * root**4)
    kt = np.maximum(kt, 1e-6)
    clear = cloudy * k2 / (1 - k2) * (1 - kt) / kt
    most_beam = max(c[4], 0.01) ** (np.maximum(np.sin(np.radians(altitude)), 1e-3) ** -0.6)
    # the two bright branches cross at their kmax, so the larger is the right one
    return np.where(kt <= k2, cloudy, np.maximum(clear, 1 - most_beam / kt))


def _broken(c: Coefficients, kt: Array, variability: Array, fading: Array) -> Array:
    """The correction for variability: less diffuse in dull hours, and more in bright ones."""
    neutral = 0.56 - 0.32 * fading
    dull = np.clip((kt - 0.14) / (neutral - 0.14), 0, 1)
    bright = np.clip((kt - neutral) / 0.71, 0, 1)
    less = c[5] * dull**2 * (1 - dull) * variability**1.3
    return c[6] * bright * (1 - bright) ** 2 * variability**0.6 - less
