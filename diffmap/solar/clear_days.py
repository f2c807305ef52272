"""Whole cloudless days: their GHI, beam and sunshine under a given turbidity."""

from typing import NamedTuple

import numpy as np

from diffmap.solar import clearsky
from diffmap.solar.sun import Sun

SUNSHINE_THRESHOLD = 120.0  # W/m2 of DNI, above which the sun shines by WMO's definition
_NODES = 24  # of the midpoint rule, from noon to sunset


class ClearDays(NamedTuple):
    """Means over 24 hours on (station, day), in W/m2."""

    ghi: np.ndarray
    bhi: np.ndarray  # the beam on the horizontal
    dni: np.ndarray
    sunshine: np.ndarray  # as a share of the 24 hours; less than the daylight, as a low sun is weak


def clear_days(sun: Sun, turbidity: np.ndarray) -> ClearDays:
    """ESRA's clear sky over the days of a daily `sun`, at these Linke turbidities."""
    a, b = sun.zenith_terms
    dhi, bhi, dni, shining = (np.zeros_like(a) for _ in range(4))
    for node in range(_NODES):
        cos_zenith = np.clip(a + b * np.cos(sun.sunset * ((node + 0.5) / _NODES)), 0, 1)
        air_mass = clearsky.air_mass(cos_zenith, np.degrees(np.arccos(cos_zenith)))
        beam = sun.normal * clearsky.esra_beam(air_mass * sun.pressure, turbidity)
        dhi += sun.normal * clearsky.esra_diffuse(cos_zenith, turbidity * sun.pressure)
        bhi += beam * cos_zenith
        dni += beam
        shining += np.clip(beam / SUNSHINE_THRESHOLD - 0.5, 0, 1)  # a ramp smooths the nodes
    weight = sun.sunset / (np.pi * _NODES)
    return ClearDays((bhi + dhi) * weight, bhi * weight, dni * weight, shining * weight)
