"""The sun's monthly totals by latitude, which turn mapped ratios into energy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import DAY, MONTH_DAYS
from diffmap.solar.ephemeris import TimeAxis, ephemeris

_YEAR = TimeAxis(1_609_459_200, DAY, 365)  # 2021, midway between leap years
_COMPUTED = np.linspace(-90, 90, 361)
_ROWS_A_DEGREE = 240
_NODES = 12


class Sunshine(NamedTuple):
    """Arrays on (month, place); all are 0 in a month of polar night."""

    extraterrestrial: np.ndarray  # horizontal, kWh/m2
    beam_gain: np.ndarray  # DNI over the horizontal beam, under a reference sky
    midday_share: np.ndarray  # of `extraterrestrial`, 09:00-15:00 solar time
    most_dni: np.ndarray  # extraterrestrial normal, sunrise to sunset, kWh/m2


def sunshine(latitude: np.ndarray) -> Sunshine:
    """Look the totals up, to the nearest 15 arc-seconds of latitude."""
    rows = np.rint((latitude + 90) * _ROWS_A_DEGREE).astype(np.intp)
    return Sunshine(*_table().take(rows, axis=2, mode="clip"))


@lru_cache(maxsize=1)
def _table() -> np.ndarray:
    """Integrate each day from noon to sunset.

    The reference sky is Meinel's, DNI = 0.7^(m^0.678) of the extraterrestrial at air mass m. Only
    its shape through the day is used; the stations set its level.
    """
    sun, latitude = ephemeris(_YEAR), np.radians(_COMPUTED, dtype=np.float32)[:, None]
    a = np.sin(latitude) * sun.sin_declination
    b = np.maximum(np.cos(latitude), 1e-7) * sun.cos_declination
    sunset = np.arccos(np.clip(-a / b, -1, 1))
    angles = sunset[..., None] * ((np.arange(_NODES, dtype=np.float32) + 0.5) / _NODES)
    cos_zenith = np.maximum(a[..., None] + b[..., None] * np.cos(angles), 1e-3)
    beam = np.exp(np.log(0.7) * np.minimum(1 / cos_zenith, 38) ** 0.678) * sunset[..., None]

    def monthly(daily: np.ndarray) -> np.ndarray:
        energy = np.maximum(daily, 0) * sun.normal * (24 / np.pi / 1000)
        totals = np.add.reduceat(energy, np.cumsum((0, *MONTH_DAYS[:-1])), axis=1)
        fine = np.linspace(-90, 90, 180 * _ROWS_A_DEGREE + 1)
        return np.array([np.interp(fine, _COMPUTED, month) for month in totals.T], np.float32)

    three = np.minimum(sunset, np.pi / 4)
    whole, midday = (monthly(a * end + b * np.sin(end)) for end in (sunset, three))
    normal, horizontal = monthly(beam.sum(axis=2)), monthly((beam * cos_zenith).sum(axis=2))
    gain, share = normal / np.maximum(horizontal, 1e-12), midday / np.maximum(whole, 1e-12)
    return np.array([whole, gain, share, monthly(sunset)], np.float32)
