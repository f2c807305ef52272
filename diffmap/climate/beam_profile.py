"""The daily course of DNI over a clear sky's, by which terrain shade weights each solar hour."""

import numpy as np
import xarray as xr

from diffmap.core.variables import HOUR, MONTHS, cf
from diffmap.solar import Output, Sun, clearsky, map_stations
from diffmap.solar.days import month_index

_HOURS = np.arange(24)
_LEAST_SHARE = 0.1  # of the noon hour's clear beam; a dimmer hour's ratio is mostly noise


def beam_by_hour(filled: xr.Dataset) -> xr.Dataset | None:
    """Sums of DNI and of a clear sky's, on (station, month, hour of solar time). Lazy.

    None for records coarser than an hour.
    """
    if filled.attrs["step"] > HOUR:
        return None
    dims = ("month", "hour")
    outputs = {
        "dni": Output(dims, float, cf("W m-2", "sum of DNI")),
        "clear": Output(dims, float, cf("W m-2", "sum of DNI under Meinel's clear sky")),
    }
    return map_stations(_sums, filled, ["dni"], outputs, {"month": list(MONTHS), "hour": _HOURS})


def beam_profile(sums: xr.Dataset) -> np.ndarray:
    """The network's DNI over a clear sky's, on (month, hour); 1 in a month with no beam."""
    dni, clear = (sums[name].sum("station").values for name in ("dni", "clear"))
    profile = np.ones(dni.shape)
    for month in np.flatnonzero(dni.sum(axis=1) > 0):
        lit = clear[month] > _LEAST_SHARE * clear[month].max()
        profile[month] = np.interp(_HOURS, _HOURS[lit], dni[month, lit] / clear[month, lit])
    return profile


def _sums(sun: Sun, dni: np.ndarray) -> dict[str, np.ndarray]:
    station, interval = at = np.nonzero(sun.up & np.isfinite(dni))
    starts = sun.axis.start + sun.axis.step * np.arange(sun.axis.size)
    month = month_index(starts.astype("datetime64[s]"))
    index = (station * 12 + month[interval]) * 24 + sun.solar_time[at].astype(int) % 24
    clear = sun.normal[interval] * sun.sunlit[at] * clearsky.beam_transmittance(sun.air_mass[at])
    return {
        name: np.bincount(index, values, len(dni) * 12 * 24).reshape(-1, 12, 24)
        for name, values in (("dni", dni[at]), ("clear", clear))
    }
