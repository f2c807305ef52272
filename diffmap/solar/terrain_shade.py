"""How much of a month's sunlight a horizon hides from a horizontal surface.

The horizon is given as one elevation in each of some equal sectors of azimuth. What each sector
hides is looked up in a table, and the sectors add up.
"""

from functools import lru_cache

import numpy as np

from diffmap.core.variables import DAY, MONTH_DAYS
from diffmap.solar import clearsky
from diffmap.solar.ephemeris import TimeAxis, ephemeris

STEPS_A_DEGREE = 4
ELEVATIONS = 90 * STEPS_A_DEGREE + 1
NORMAL, HORIZONTAL, SKY = slice(0, 12), slice(12, 24), 24  # the table's last axis
SHARES = 25

_YEAR = TimeAxis(1_609_459_200, DAY, 365)  # 2021, midway between leap years
_SOLAR_TIMES = (np.arange(720, dtype=np.float32) + 0.5) / 30  # hours: every two minutes


def hidden_shares(latitude: float, sectors: int, profile: np.ndarray | None = None) -> np.ndarray:
    """What a horizon in one sector hides, on (sector, elevation, share).

    Sector 0 is centred on north, and elevations are in steps of 1 / `STEPS_A_DEGREE`. The shares
    are those of each month's DNI (`NORMAL`), of its beam on the horizontal (`HORIZONTAL`), and of
    an isotropic sky's diffuse (`SKY`), which is sin(h)^2 / sectors (Dozier and Frew 1990).

    The beam through the day is that of Meinel's clear sky, times `profile`: the ratio of the real
    beam to that one, on (month, 24 hours of solar time).
    """
    month, hours, azimuth, elevation, beam = _sun_path(latitude)
    if profile is not None:
        middles = np.arange(24) + 0.5
        through_day = np.array([np.interp(_SOLAR_TIMES, middles, ratios) for ratios in profile])
        beam = beam * through_day[month, hours]
    sector = np.rint(azimuth * sectors / 360).astype(int) % sectors
    first_hidden = (elevation * STEPS_A_DEGREE).astype(int) + 1
    index = (sector * ELEVATIONS + first_hidden.clip(max=ELEVATIONS - 1)) * 12 + month

    table = np.empty((sectors, ELEVATIONS, SHARES), np.float32)
    for share, energy in ((NORMAL, beam), (HORIZONTAL, beam * np.sin(np.radians(elevation)))):
        sky = np.bincount(index, energy, sectors * ELEVATIONS * 12).reshape(sectors, -1, 12)
        table[..., share] = sky.cumsum(axis=1) / np.maximum(sky.sum(axis=(0, 1)), 1e-30)
    table[..., SKY] = np.sin(np.radians(np.arange(ELEVATIONS) / STEPS_A_DEGREE)) ** 2 / sectors
    return table


@lru_cache(maxsize=2)
def _sun_path(latitude: float) -> tuple[np.ndarray, ...]:
    """The month, index of time, azimuth, elevation and clear beam of each daylight moment."""
    sun, north = ephemeris(_YEAR), np.float32(np.radians(latitude))
    sin_d, cos_d = sun.sin_declination[:, None], sun.cos_declination[:, None]
    hour_angle = np.radians(15 * (_SOLAR_TIMES - 12))
    up = np.sin(north) * sin_d + np.cos(north) * cos_d * np.cos(hour_angle)
    northward = np.cos(north) * sin_d - np.sin(north) * cos_d * np.cos(hour_angle)
    eastward = -cos_d * np.sin(hour_angle)
    day, time = lit = np.nonzero(up > 0)
    elevation = np.degrees(np.arcsin(np.minimum(up[lit], 1)))
    azimuth = np.degrees(np.arctan2(eastward[lit], northward[lit]))
    beam = clearsky.beam_transmittance(clearsky.air_mass(up[lit], 90 - elevation))
    return np.repeat(np.arange(12), MONTH_DAYS)[day], time, azimuth, elevation, beam
