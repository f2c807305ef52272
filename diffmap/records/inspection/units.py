"""Which unit makes the brightest readings those of a clear sky."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import HOUR
from diffmap.records.inspection.daylight import COARSEST_CLOCK, Daylight, quantile
from diffmap.records.inspection.proposal import Answer
from diffmap.records.parse.units import parse_unit

# Each with how unusual it is. Like all costs here, that is minus the logarithm of its odds.
_UNITS = {
    "W/m2": 0.0,
    **dict.fromkeys(("Wh/m2", "kJ/m2", "MJ/m2", "J/cm2"), 1.0),
    **dict.fromkeys(("kW/m2", "kWh/m2", "J/m2"), 1.5),
    "langley": 2.5,
    **dict.fromkeys(("langley/day", "0.1 W/m2", "0.1 MJ/m2"), 4.0),
}
_CLEAR = (0.8, 1.25)  # the brightest readings of a sound sensor, over the typical clear sky
_SPREAD = 0.12  # of their logarithm,
_SPREAD_IF_CLOUDY = 0.35  # and below 1 if no clear spell need have been seen
_DAYS_WITH_SUN = 25  # in so many, any climate has bright hours
_DIMMEST, _DIMMEST_IF_CLOUDY = 0.55, 0.15
_BRIGHTEST = 1.4


class Brightness(NamedTuple):
    """The brightest readings over the clear sky, and whether a clear sky was surely among them."""

    level: float
    saw_clear_sky: bool

    @classmethod
    def of(cls, light: Daylight, values: np.ndarray) -> "Brightness":
        """Of a column of the same sample."""
        index, step = light.over_clear_sky(values), light.sample.axis.step
        level = quantile(index[light.high], 0.98 if step >= HOUR else 0.95)
        days = np.unique(light.day[light.high & (values > 0)]).size
        return cls(level, days >= _DAYS_WITH_SUN or _has_clear_day(light, index / (level or 1)))

    def under(self, unit: str, step: int) -> float:
        """The level if the readings are in this unit: about 1 for the right one."""
        return self.level * parse_unit(unit).to_watts(step)

    def costs(self, step: int) -> dict[str, float]:
        """Of each unit, the best first. Of units that are the same at this step, the usual one."""
        costs: dict[str, float] = {}
        for unit, rarity in _UNITS.items():
            if not any(np.isclose(self.under(unit, step), self.under(u, step)) for u in costs):
                off = np.log(self.under(unit, step))
                spread = _SPREAD if off > 0 or self.saw_clear_sky else _SPREAD_IF_CLOUDY
                costs[unit] = rarity + (off / spread) ** 2 / 2
        return dict(sorted(costs.items(), key=lambda item: item[1]))


def propose_units(lights: Sequence[Daylight], step: int) -> Answer:
    """The unit of readings that were taken as W/m2."""
    each = _brightness(lights)
    if not each:
        return Answer(None, "no reading is above 0, so the sun cannot tell the unit.", False)
    usual = each[len(each) // 2]
    best, *others = usual.costs(step)
    level = usual.under(best, step)
    evidence = f"in {best}, the brightest readings are {level:.2f} times the clear sky."
    dimmest = _DIMMEST if usual.saw_clear_sky else _DIMMEST_IF_CLOUDY
    rivals = [unit for unit in others if dimmest < usual.under(unit, step) < _BRIGHTEST]
    doubts = {
        f"In {unit} they would be {usual.under(unit, step):.2f} times, which cloud or the sensor "
        "could explain.": True
        for unit in rivals[:1]
    } | {
        "That is far from 1: check the column and the sensor.": not _CLEAR[0] < level < _CLEAR[1],
        "Light in µmol/m2/s (PAR) would look the same.": best == "langley/day",
        "That is a rough clear sky, for want of a position.": not lights[0].placed,
        "Some files or stations seem to have another unit.": each[-1].level > 2 * each[0].level,
    }
    raised = [doubt for doubt, holds in doubts.items() if holds]
    return Answer(best, " ".join([evidence, *raised]), not raised)


def confirm_units(stated: Answer, lights: Sequence[Daylight], step: int) -> Answer:
    """A unit that is stated, with what the sun says of it."""
    each = _brightness([light for light in lights if light.placed])
    if not each:
        return stated
    usual = each[len(each) // 2]
    dimmest = _DIMMEST if usual.saw_clear_sky else _DIMMEST_IF_CLOUDY / 10
    found = f"the brightest readings are {usual.level:.3g} times the clear sky."
    if dimmest < usual.level < _BRIGHTEST:
        return Answer(stated.value, f"{stated.evidence} With it, {found}")
    as_written = usual._replace(level=usual.level / parse_unit(stated.value).to_watts(step))
    better = next(iter(as_written.costs(step)))
    advice = f" They would fit --units {better}." if better != stated.value else ""
    return Answer(stated.value, f"{stated.evidence} But {found}{advice}", False)


def _brightness(lights: Sequence[Daylight]) -> list[Brightness]:
    each = (Brightness.of(light, light.values) for light in lights)
    return sorted(one for one in each if one.level > 0)


def _has_clear_day(light: Daylight, relative: np.ndarray) -> bool:
    """Whether some day follows the clear sky for five hours, as bright as any: no overcast does."""
    step = light.sample.axis.step
    if step > COARSEST_CLOCK:
        return False
    steady = light.high & (np.abs(relative - 1) < 0.15)
    hours, of = (np.bincount(light.day, rows) * step / HOUR for rows in (steady, light.high))
    return bool(((hours >= 5) & (hours >= 0.85 * of)).any())
