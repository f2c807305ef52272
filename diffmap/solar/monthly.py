"""Extraterrestrial irradiation and the DNI/BHI ratio of whole days and months."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import DAY, MONTH_DAYS
from diffmap.solar import clearsky
from diffmap.solar.clearsky import daily_turbidity
from diffmap.solar.ephemeris import TimeAxis
from diffmap.solar.sun import MIDDAY_HOURS, Sun

_YEAR = TimeAxis(1_609_459_200, DAY, 365)  # 2021, midway between leap years
_LATITUDES = np.linspace(-90, 90, 361)  # computed; the table interpolates between them
_ROWS_PER_DEGREE = 240
_NODES = 12  # of the midpoint rule, from noon to sunset
_HORIZON_AIR_MASS = 38  # where 1 / cos z would be infinite


class MonthlySun(NamedTuple):
    """Monthly totals on (month, place); all are 0 in a month of polar night."""

    extraterrestrial: np.ndarray  # horizontal, kWh/m2
    dni_bhi_ratio: np.ndarray  # DNI over the horizontal beam, under Meinel's clear sky
    midday_share: np.ndarray  # of `extraterrestrial`, 09:00-15:00 solar time
    most_dni: np.ndarray  # extraterrestrial normal, sunrise to sunset, kWh/m2


def monthly_sun(latitude: np.ndarray) -> MonthlySun:
    """Look the monthly totals up, to the nearest 15 arc-seconds of latitude."""
    rows = np.rint((latitude + 90) * _ROWS_PER_DEGREE).astype(np.intp)
    return MonthlySun(*_table().take(rows, axis=2, mode="clip"))


def day_length(latitude: np.ndarray, month: np.ndarray) -> np.ndarray:
    """The mean hours from sunrise to sunset, in each pair of a latitude and a month (1 to 12)."""
    distinct, place = np.unique(latitude, return_inverse=True)
    hours = 24 * Sun(_YEAR, distinct, np.zeros_like(distinct)).sunlit
    means = np.add.reduceat(hours, np.cumsum((0, *MONTH_DAYS[:-1])), axis=1) / MONTH_DAYS
    return means[place, month - 1]


def beam_cos_zenith(sun: Sun, base: float | np.ndarray) -> np.ndarray:
    """The cosine of the zenith over each whole day, weighted by the beam; on (station, time).

        sum(T cos z) / sum(T),   T = base^(m^0.678),   m = 1 / cos z

    A day's horizontal beam over this is its DNI. The plain mean of cos z would overstate DNI by a
    fifth, since the beam is weak while the sun is low. `base` is the beam's transmittance with the
    sun overhead: the hazier the sky, the lower it is, and the more of the beam comes around noon.
    """
    normal, horizontal = _daylight_beam(sun, base)
    return horizontal / normal


def hazy_beam_cos_zenith(sun: Sun) -> np.ndarray:
    """`beam_cos_zenith` under the usual sky of each place and season.

        base = exp(-0.3 - 0.12 TL cos^4(latitude))

    Haze, of Linke turbidity TL, takes most from a low sun. So do the sides of cumulus clouds, which
    are commonest in the tropics. The constants fit the DNI summed hour by hour at 20 stations from
    7 to 56 degrees north, to 1.4 % RMS. One base for all would be 8-10 % off in West Africa.
    """
    dates = sun.axis.middles.astype("datetime64[s]").astype("datetime64[D]")
    turbidity = daily_turbidity(sun.latitude, sun.longitude, dates)
    depth = 0.3 + 0.12 * turbidity * np.cos(np.radians(sun.latitude)) ** 4
    return beam_cos_zenith(sun, np.exp(-depth))


def _daylight_beam(
    sun: Sun, base: float | np.ndarray, most_air_mass: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """The means of the beam transmittance T and of T cos z from sunrise to sunset."""
    a, b = sun.zenith_terms
    normal, horizontal = np.zeros_like(a), np.zeros_like(a)
    for node in range(_NODES):
        hour_angle = sun.sunset * ((node + 0.5) / _NODES)
        cos_zenith = np.maximum(a + b * np.cos(hour_angle), 1e-3)
        beam = clearsky.beam_transmittance(np.minimum(1 / cos_zenith, most_air_mass), base)
        normal += beam
        horizontal += beam * cos_zenith
    return normal / _NODES, horizontal / _NODES


@lru_cache(maxsize=1)
def _table() -> np.ndarray:
    """The fields of `MonthlySun` on (field, month, row of latitude)."""
    sun = Sun(_YEAR, _LATITUDES, np.zeros_like(_LATITUDES))
    above = _monthly_total(sun.extraterrestrial)
    midday = _monthly_total(sun.extraterrestrial * sun.share_near_noon(MIDDAY_HOURS))
    most_dni = sun.normal * sun.sunlit
    normal, horizontal = (
        _monthly_total(most_dni * share)
        for share in _daylight_beam(sun, clearsky.CLEAR_BEAM, _HORIZON_AIR_MASS)
    )
    dni_bhi_ratio = normal / np.maximum(horizontal, 1e-12)
    midday_share = midday / np.maximum(above, 1e-12)
    return np.array([above, dni_bhi_ratio, midday_share, _monthly_total(most_dni)], np.float32)


def _monthly_total(daily_mean: np.ndarray) -> np.ndarray:
    """W/m2 on (latitude, day) to kWh/m2 on (month, row of latitude)."""
    firsts = np.cumsum((0, *MONTH_DAYS[:-1]))
    totals = np.add.reduceat(daily_mean, firsts, axis=1) * (24 / 1000)
    rows = np.linspace(-90, 90, 180 * _ROWS_PER_DEGREE + 1)
    return np.array([np.interp(rows, _LATITUDES, month) for month in totals.T], np.float32)
