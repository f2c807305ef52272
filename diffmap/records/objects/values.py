"""A block of an object's values as mean W/m2 on the records' axis, checked against the sun."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from diffmap.core.errors import InputError, warn
from diffmap.core.variables import DAY, HOUR, WEATHER
from diffmap.records.conventions.values import in_usual_unit
from diffmap.records.objects.variables import DIRECT
from diffmap.records.parse.numbers import blank_codes
from diffmap.records.parse.units import Unit
from diffmap.solar import Sun

_SAMPLED = 4  # stations of a block on which its checks rest
_FEWEST = 4  # values on which a verdict may rest
_PACKING_NOISE = 2.0  # W/m2 by which a running total may seem to fall
_SOME_SUN = 100.0  # W/m2 above the atmosphere; with less, a unit cannot be judged
_TOO_BRIGHT = 1.3  # times the most that the sun gives, for over a twentieth of the lit intervals
_TOO_DIM, _TOO_DIM_FOR_A_MONTH = 0.01, 0.08  # of that, for the brightest interval
_LEAST_PASCALS = 30_000
_IN_THE_DARK = 0.05  # of the energy; twilight brings far less


@dataclass(frozen=True)
class Conversion:
    """What is done to every block. `name` is for messages."""

    name: str
    slots: np.ndarray | None
    units: Mapping[str, Unit]
    weather_units: Mapping[str, str]


def converted(plan: Conversion, sun: Sun, **raw: np.ndarray) -> dict[str, np.ndarray]:
    """The kernel: radiation and weather by role, on (station, time)."""
    values = {role: _on_axis(array, plan.slots, sun) for role, array in raw.items()}
    for role, unit in plan.units.items():
        if unit.seconds or unit.joules > 1:  # in J/m2, 9999 is a reading like any other
            blank_codes(values[role].reshape(-1))
        values[role] *= np.float32(unit.to_watts(sun.axis.step))
    if "ghi" not in values:
        values["ghi"] = values[DIRECT] + values["dhi"]
    is_energy = all(unit.seconds is None for unit in plan.units.values())
    if is_energy and _accumulates(*_sample(sun, values["ghi"])):
        values |= {role: _by_interval(sun, values[role]) for role in {"ghi", *plan.units}}
    _check_unit(
        f"Read as {next(iter(plan.units.values())).name}, {plan.name}", *_sample(sun, values["ghi"])
    )
    if DIRECT in values and "dhi" not in values:
        values["dhi"] = np.maximum(values["ghi"] - np.maximum(values[DIRECT], 0), 0)
    for role in values.keys() & set(WEATHER):
        values[role] = in_usual_unit(role, values[role], plan.weather_units[role])
    if "pressure" in values:  # pvlib's is in Pa, and does not say so
        values["pressure"][values["pressure"] > _LEAST_PASCALS] /= 100
    return values


def warn_if_off_the_sun(sun: Sun, ghi: np.ndarray) -> None:
    """A wrong zone or a longitude of the wrong sign puts the daylight in the night."""
    sun, ghi = _sample(sun, ghi)
    light = np.nan_to_num(ghi, posinf=0).clip(0)
    if (
        light.max(initial=0) > _SOME_SUN
        and (dark := light[~sun.up].sum() / light.sum()) > _IN_THE_DARK
    ):
        warn(
            f"{dark:.0%} of the radiation comes while the sun is down, and is lost. Check the time "
            "zone (times without one are UTC), the stamp and the sign of the longitude."
        )


def _on_axis(values: np.ndarray, slots: np.ndarray | None, sun: Sun) -> np.ndarray:
    if slots is None:
        return np.array(values, np.float32, order="C")
    placed = np.full((len(values), sun.axis.size), np.nan, np.float32)
    placed[:, slots] = values
    return placed


def _sample(sun: Sun, ghi: np.ndarray) -> tuple[Sun, np.ndarray]:
    """A few of the stations that have any light."""
    lit = np.flatnonzero((ghi > 0).any(axis=1))
    rows = lit[:: max(1, len(lit) // _SAMPLED)] if lit.size else np.array([0])
    return Sun(sun.axis, sun.latitude[rows], sun.longitude[rows]), ghi[rows]


def _opens_utc_day(sun: Sun) -> np.ndarray:
    return sun.axis.middles % DAY < sun.axis.step


def _accumulates(sun: Sun, ghi: np.ndarray) -> bool:
    """Whether values are running totals from 00 UTC, as ERA5-Land's are.

    Its files do not differ from ERA5's in any attribute, so the values must tell: they never fall
    within a UTC day, and they come to more than the sun gives in an interval.
    """
    if sun.axis.step > HOUR:
        return False
    falls = np.diff(ghi)[:, ~_opens_utc_day(sun)[1:]] < -_PACKING_NOISE
    return not falls.any() and bool((ghi > sun.extraterrestrial + _PACKING_NOISE).any())


def _by_interval(sun: Sun, totals: np.ndarray) -> np.ndarray:
    """Each running total less the one before; NaN where that one is missing."""
    gained = np.diff(totals, prepend=np.float32(np.nan))
    return np.maximum(np.where(_opens_utc_day(sun), totals, gained), 0)


def _check_unit(subject: str, sun: Sun, ghi: np.ndarray) -> None:
    lit, most = ghi[np.isfinite(ghi) & (ghi > 0)], float(sun.extraterrestrial.max())
    if most < _SOME_SUN or lit.size < _FEWEST:
        return
    reach = f"{subject} reaches {lit.max():.4g} W/m2, where the sun gives up to {most:.0f}."
    fix = "State its unit (units=, or --units), such as MJ/m2 or J/m2 for the energy in an interval"
    if np.count_nonzero(lit > _TOO_BRIGHT * most + _SOME_SUN) > max(_FEWEST - 1, lit.size / 20):
        raise InputError(
            f"{reach} {fix}. If the values are accumulated, take their differences first: only "
            "hourly totals that run from 00 UTC can be undone."
        )
    a_month = lit.size > len(ghi) * 15 * DAY / sun.axis.step
    if lit.max() < most * (_TOO_DIM_FOR_A_MONTH if a_month else _TOO_DIM) and _saw_day(sun, ghi):
        raise InputError(f"{reach} {fix}.")


def _saw_day(sun: Sun, ghi: np.ndarray) -> bool:
    return int(np.count_nonzero((ghi > 0) & (sun.extraterrestrial > _SOME_SUN))) >= _FEWEST
