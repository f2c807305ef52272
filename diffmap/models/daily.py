"""Daily records: making them from finer ones, and the sun's height for a whole day's beam."""

import numpy as np
import xarray as xr

from diffmap.core.globe import wrapped
from diffmap.core.variables import DAY, IRRADIANCE, describe
from diffmap.models.base import Array
from diffmap.solar import Output, Sun, map_stations
from diffmap.solar.ephemeris import ephemeris

_LEAST_COVERED = 0.95  # of a day's extraterrestrial energy
_NODES = 12  # from noon to sunset


def solar_day_means(records: xr.Dataset) -> xr.Dataset:
    """Mean irradiance over each solar day, as daily records; NaN where daylight is missing."""
    names = [name for name in IRRADIANCE if name in records]
    days = map_stations(_day_means, records, names, dict.fromkeys(names, Output(("day",))))
    days = days.rename(day="time").assign_attrs(step=DAY)
    lag = -wrapped(records["longitude"].variable) * (DAY / 360)
    offset = xr.zeros_like(days["ghi"]) + lag.astype(np.float32)
    return describe(days.assign(offset=offset))


def _day_means(sun: Sun, **readings: Array) -> dict[str, Array]:
    whole = sun.days.sum(sun.extraterrestrial)
    inside = sun.days.sum(np.ones_like(sun.extraterrestrial)) == sun.days.slots
    # a day that the axis cuts counts only if the cut falls in the night
    ends = np.zeros_like(sun.up)
    ends[:, [0, -1]] = sun.up[:, [0, -1]]
    uncut = inside | ((sun.days.sum(ends) == 0) & (whole > 0))
    means = {}
    for name, values in readings.items():
        known = sun.up & np.isfinite(values)
        covered = sun.days.sum(sun.extraterrestrial * known)
        total = sun.days.sum(np.where(known, values, 0)) * whole / np.maximum(covered, 1e-9)
        sound = uncut & (covered >= _LEAST_COVERED * whole)
        means[name] = np.where(sound, total / sun.days.slots, np.nan)
    return means


def beam_cos_zenith(sun: Sun) -> Array:
    """The cosine of the zenith averaged over a day, weighted by the beam; on (station, time).

    A day's horizontal beam over this is its DNI. The plain mean would overstate DNI by a fifth,
    since the beam is weak while the sun is low. The weight is 0.6^(m^0.678) in the air mass m:
    Meinel's clear-sky beam, with the base lowered from 0.7 to fit measured DNI under all skies.
    """
    position, latitude = ephemeris(sun.axis), np.radians(sun.latitude)
    a = np.sin(latitude) * position.sin_declination
    b = np.maximum(np.cos(latitude), 1e-7) * position.cos_declination
    sunset = np.arccos(np.clip(-a / b, -1, 1))
    horizontal, normal = np.zeros_like(a), np.zeros_like(a)
    for node in range(_NODES):
        mu = np.maximum(a + b * np.cos(sunset * ((node + 0.5) / _NODES)), 1e-3)
        beam = 0.6 ** (mu**-0.678)
        horizontal += beam * mu
        normal += beam
    return horizontal / normal
