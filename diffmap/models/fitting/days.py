"""Measured daily totals from finer records, for fitting and scoring daily models."""

import numpy as np
import xarray as xr

from diffmap.core.variables import IRRADIANCE
from diffmap.models.base import Array
from diffmap.models.daily import as_daily_records
from diffmap.models.predictors import Sky
from diffmap.models.splitting import as_measured, beam_geometry
from diffmap.quality.diffuse import SOUND, DiffuseFlag
from diffmap.solar import Output, Sun, clearsky, map_stations

# Faults and gaps fall more on clear days than on cloudy ones, so whole days alone are too cloudy.
LEAST_MEASURED = 0.7  # of a day's clear-sky GHI
_INSIDE = 0.95  # of a day's sun must lie on the time axis, which may begin or end in its midst


def measured_days(flagged: xr.Dataset) -> xr.Dataset:
    """Daily records from the intervals that `flag_diffuse` passed.

    DNI is summed interval by interval, so that it owes nothing to a daily model's geometry. The
    missing part of a day is taken to be like the rest: each component is scaled up by its own
    course under a clear sky.
    """
    inputs = [name for name in (*IRRADIANCE, "diffuse_flags") if name in flagged]
    outputs = dict.fromkeys(IRRADIANCE, Output(("day",)))
    return as_daily_records(map_stations(_day_means, flagged, inputs, outputs))


def _day_means(
    sun: Sun, ghi: Array, dhi: Array, diffuse_flags: Array, dni: Array | None = None
) -> dict[str, Array]:
    ghi = np.where(diffuse_flags & DiffuseFlag.GHI, np.nan, ghi)
    sound = diffuse_flags & np.uint16(SOUND) == 0  # the other checks favour some kind of sky
    sky = Sky(sun, np.where(sound, ghi, np.nan))
    given = np.full_like(ghi, np.nan) if dni is None else dni
    _, diffuse, normal = as_measured(sky, dhi, given, *beam_geometry(sky))

    clear_ghi = sun.extraterrestrial * clearsky.global_transmittance(sun.air_mass)
    clear_dni = sun.sunlit * clearsky.beam_transmittance(sun.air_mass)

    inside = sun.days.sum(sun.extraterrestrial) / sun.days.slots >= _INSIDE * sun.whole_days

    def mean(values: Array, course: Array) -> Array:
        known = sun.up & np.isfinite(values)
        total = sun.days.sum(np.where(known, values, 0)) / sun.days.slots
        covered = inside & (_share(sun, clear_ghi, known) >= LEAST_MEASURED)
        return np.where(covered, total / np.maximum(_share(sun, course, known), 0.1), np.nan)

    paired = mean(sky.place(sky.ghi, night=0), clear_ghi)
    beam = mean(sky.place(sky.ghi - diffuse, night=0), clear_dni * sun.cos_zenith)
    return {
        "ghi": np.where(np.isnan(paired), mean(ghi, clear_ghi), paired),
        "dhi": np.maximum(paired - beam, 0),
        "dni": mean(sky.place(normal, night=0), clear_dni),
    }


def _share(sun: Sun, course: Array, known: Array) -> Array:
    return sun.days.sum(course * known) / np.maximum(sun.days.sum(course), 1e-9)
