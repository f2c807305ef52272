"""A plant's output from an hourly heat balance, which takes a millisecond where SAM takes a minute.

It is never reported. It carries a few of SAM's own results to other places, so only the way that
it changes with the sun, the latitude and the weather matters, and not its level.
"""

import numpy as np

from diffmap.solar import Sun
from diffmap.solar.ephemeris import ephemeris

_DESIGN_DNI = 950  # W/m2, as in SAM
_HEAT_LOSS = 0.08  # of the field's design heat, while it runs
_START_UP = 0.4  # hours of the field's design heat, each day
_ROW_SPACING = 2.5  # apertures, between a trough's rows
_PER_KELVIN = 0.003  # of the turbine's output, lost as the air warms


def trough_optics(sun: Sun) -> np.ndarray:
    """The share of DNI that troughs on north-south axes collect, relative to their best.

    It is cos(incidence), to a power that counts the losses at a slant, less the rows' shade.
    """
    orbit, latitude = ephemeris(sun.axis), np.radians(sun.latitude)
    northward = np.cos(latitude) * orbit.sin_declination
    northward = northward - np.sin(latitude) * orbit.cos_declination * np.cos(sun.hour_angle)
    incidence = np.sqrt(1 - northward**2).clip(0.01)
    return incidence**1.2 * np.minimum(_ROW_SPACING * sun.cos_zenith / incidence, 1)


def tower_optics(sun: Sun) -> np.ndarray:
    """The same for heliostats around a tower, which shade each other under a low sun."""
    return (0.7 + 0.3 * sun.cos_zenith) * np.minimum(sun.cos_zenith / 0.35, 1)


def rough_yield(
    beam: np.ndarray, temperature: np.ndarray, solar_multiple: float, storage_hours: float
) -> float:
    """Hours at full load, from whole days of hourly collected `beam` (W/m2) and air (degrees C).

    The turbine takes the field's heat up to its own size, the store takes the rest until it is
    full, and each day pays for one start.
    """
    heat = solar_multiple * (beam / _DESIGN_DNI - _HEAT_LOSS).clip(0).reshape(-1, 24)
    direct = np.minimum(heat, 1).sum(axis=1)
    stored = np.minimum(heat.sum(axis=1) - direct, storage_hours)
    used = (direct + stored - _START_UP * solar_multiple).clip(0)
    warmth = temperature.reshape(-1, 24).mean(axis=1) - 20
    return float((used * (1 - _PER_KELVIN * warmth)).sum())
