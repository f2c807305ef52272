"""Daily records, made from finer ones."""

import numpy as np
import xarray as xr

from diffmap.core.globe import wrapped
from diffmap.core.variables import DAY, IRRADIANCE, SUNSHINE, describe
from diffmap.models.base import Array
from diffmap.solar import Output, Sun, map_stations

_LEAST_COVERED = 0.95  # the least share of a day's extraterrestrial energy with readings


def solar_day_means(records: xr.Dataset) -> xr.Dataset:
    """Means over each solar day, as daily records; NaN where daylight is missing."""
    names = [name for name in (*IRRADIANCE, SUNSHINE) if name in records]
    outputs = dict.fromkeys(names, Output(("day",)))
    return as_daily_records(map_stations(_day_means, records, names, outputs))


def as_daily_records(days: xr.Dataset) -> xr.Dataset:
    """Values on (station, day) as records whose intervals run between solar midnights."""
    days = days.rename(day="time").assign_attrs(step=DAY)
    lag = -wrapped(days["longitude"].variable) * (DAY / 360)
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
