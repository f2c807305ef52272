"""A block of an object's values as mean W/m2 on the records' axis, checked against the sun."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from diffmap.core.variables import WEATHER
from diffmap.records.conventions.sun_checks import refuse_impossible, undo_accumulation
from diffmap.records.conventions.values import in_usual_unit
from diffmap.records.objects.products import DIRECT
from diffmap.records.parse.numbers import blank_codes
from diffmap.records.parse.units import Unit
from diffmap.solar import Sun

_LEAST_PASCALS = 30_000


@dataclass(frozen=True)
class Conversion:
    """What is done to every block. `name` is for messages."""

    name: str
    slots: np.ndarray | None
    units: Mapping[str, Unit]
    weather_units: Mapping[str, str]
    grid: bool

    @property
    def unit(self) -> str:
        return next(iter(self.units.values())).name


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
    if is_energy or plan.grid:
        values |= undo_accumulation(sun, {role: values[role] for role in {"ghi", *plan.units}})
    refuse_impossible(sun, values["ghi"], plan.name, plan.unit, plan.grid)
    if DIRECT in values and "dhi" not in values:
        values["dhi"] = np.maximum(values["ghi"] - np.maximum(values[DIRECT], 0), 0)
    for role in values.keys() & set(WEATHER):
        values[role] = in_usual_unit(role, values[role], plan.weather_units[role])
    if "pressure" in values:  # pvlib's is in Pa, and does not say so
        values["pressure"][values["pressure"] > _LEAST_PASCALS] /= 100
    return values


def _on_axis(values: np.ndarray, slots: np.ndarray | None, sun: Sun) -> np.ndarray:
    if slots is None:
        return np.array(values, np.float32, order="C")
    placed = np.full((len(values), sun.axis.size), np.nan, np.float32)
    placed[:, slots] = values
    return placed
