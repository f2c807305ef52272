"""Whole cloudless days: their GHI and beam under a given turbidity."""

from typing import NamedTuple

import numpy as np

from diffmap.solar import clearsky
from diffmap.solar.sun import Sun

_NODES = 16  # of the midpoint rule, from noon to sunset


class ClearDays(NamedTuple):
    """Means over 24 hours on (station, day), in W/m2."""

    ghi: np.ndarray
    bhi: np.ndarray  # the beam on the horizontal
    dni: np.ndarray


def clear_days(sun: Sun, turbidity: np.ndarray) -> ClearDays:
    """ESRA's clear sky over the days of a daily `sun`, at these Linke turbidities."""
    a, b = sun.zenith_terms
    dhi, bhi, dni = (np.zeros_like(a) for _ in range(3))
    for node in range(_NODES):
        cos_zenith = np.clip(a + b * np.cos(sun.sunset * ((node + 0.5) / _NODES)), 0, 1)
        air_mass = clearsky.air_mass(cos_zenith, np.degrees(np.arccos(cos_zenith)))
        beam = sun.normal * clearsky.esra_beam(air_mass * sun.pressure, turbidity)
        dhi += sun.normal * clearsky.esra_diffuse(cos_zenith, turbidity * sun.pressure)
        bhi += beam * cos_zenith
        dni += beam
    weight = sun.sunset / (np.pi * _NODES)
    return ClearDays((bhi + dhi) * weight, bhi * weight, dni * weight)
