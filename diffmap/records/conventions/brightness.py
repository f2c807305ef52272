"""Whether a unit is plausible, judged by how bright the brightest readings are.

In any climate the brightest readings under a high sun are those of a clear sky, so their
clear-sky index (GHI over the clear sky's GHI) is about 1. A wrong unit multiplies it by a known
factor. Every check of a unit uses this statistic and this ranking of units, with its own limits.
"""

from collections.abc import Sequence
from math import isclose
from typing import NamedTuple

import numpy as np

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import HOUR
from diffmap.records.parse.units import UNITS, find_unit, parse_unit
from diffmap.solar import Sun

CLEAR_DAY = 0.75  # the clearness index of a cloudless day
DAYS_WITH_SUN = 25  # in this many days, any climate has some bright hours
HIGH_SUN = 0.35  # of the brightest clear sky: under a lower sun, the index is unsteady
_CLEAR_LOW_SUN = 0.65  # the clearness index that clean winter air reaches under a low sun

# How unusual each unit is, as minus the logarithm of its odds against W/m2. These are judgements.
_RARITY = {
    "W/m2": 0.0,
    **dict.fromkeys(("Wh/m2", "kJ/m2", "MJ/m2", "J/cm2"), 1.0),
    **dict.fromkeys(("kW/m2", "kWh/m2", "J/m2"), 1.5),
    "langley": 2.5,
    **dict.fromkeys(("langley/day", "0.1 W/m2", "0.1 MJ/m2"), 4.0),
}
# The standard deviation of ln(level) among sound sensors, and below 1 if the days may all be dull.
_SPREAD, _SPREAD_IF_CLOUDY = 0.12, 0.35
# The nearest mistake is J/cm2 an hour for W/m2 or the reverse: 0.36 or 2.8 times the clear sky.
TOO_DIM, TOO_BRIGHT = 0.45, 1.8
DARKER_THAN_ANY_DAY = 0.02


class Brightness(NamedTuple):
    """Percentiles of a clear-sky index: the 50th, the 90th, and as `level` the brightest."""

    level: float
    median: float
    upper_decile: float
    saw_clear_sky: bool  # whether there are days enough for a clear spell to be certain

    @classmethod
    def of(cls, index: np.ndarray, days: int, step: int = HOUR) -> "Brightness":
        """From the clear-sky indices of so many days, over intervals of `step` seconds.

        The level is the 98th percentile, or the 95th of intervals under an hour, in which cloud
        edges lift more readings above the clear sky. All are NaN if there is no index.
        """
        known = index[np.isfinite(index)]
        shares = (0.98 if step >= HOUR else 0.95, 0.5, 0.9)
        level, median, upper = np.quantile(known, shares).tolist() if known.size else [np.nan] * 3
        return cls(level, median, upper, days >= DAYS_WITH_SUN)

    @property
    def too_bright(self) -> bool:
        """Whether most readings are. If only a stretch is, the sensor is at fault, not the unit."""
        return self.upper_decile > TOO_BRIGHT and self.median > 1.2

    @property
    def impossible(self) -> bool:
        """Whether no days, however few and dull, could give these readings."""
        return self.too_bright or self.level < DARKER_THAN_ANY_DAY

    def under(self, unit: str, step: int) -> float:
        """The level if readings that were taken as W/m2 are in this unit: about 1 if they are."""
        return self.level * parse_unit(unit).to_watts(step)

    def costs(self, step: int) -> dict[str, float]:
        """Each unit's cost, rarity + (ln(level) / spread)^2 / 2, with the likeliest unit first.

        Of units that are equal at this step, such as W/m2 and Wh/m2 an hour, the usual one is kept.
        """
        costs: dict[str, float] = {}
        for unit, rarity in _RARITY.items():
            level = self.under(unit, step)
            if not any(isclose(level, self.under(other, step)) for other in costs):
                spread = _SPREAD if level > 1 or self.saw_clear_sky else _SPREAD_IF_CLOUDY
                costs[unit] = rarity + (np.log(level) / spread) ** 2 / 2
        return dict(sorted(costs.items(), key=lambda item: item[1]))

    def likely_mistake(self, step: int, read_as: str | None) -> tuple[str, str] | None:
        """The true unit and the one that was applied, if any pair brings the level near 1.

        `read_as` is the unit that was applied; if it is None, every usual one is tried.
        """
        known = read_as and find_unit(f"({read_as})")
        applied = [known] if known else [parse_unit(u) for u, cost in _RARITY.items() if cost < 2]
        mistakes = {}
        for unit in applied:
            as_written = self._replace(level=self.level / unit.to_watts(step))
            true, cost = next(iter(as_written.costs(step).items()))
            level = as_written.under(true, step)
            true = next((u for u in UNITS if isclose(as_written.under(u, step), level)), true)
            if 0.5 < level < 1.4 and not isclose(level, self.level):
                mistakes[true, unit.name] = cost + 1.5 * _RARITY.get(unit.name, 0)
        return min(mistakes, key=mistakes.__getitem__, default=None)

    def describe(self, step: int, read_as: str | None) -> str:
        """For a message: how far off the level is, and which unit would mend it."""
        times = f"{self.level:,.0f}" if self.level >= 10 else f"{self.level:.2g}"
        advice = "No usual unit explains it: check --units, --column ghi=NAME and the sensor."
        if mistake := self.likely_mistake(step, read_as):
            advice = "It looks like {0} read as {1}: pass --units {0}.".format(*mistake)
        return (
            f"the brightest days reach {times} times the clear sky, a clearness index too "
            f"{'large' if self.level > 1 else 'small'} to be true. {advice}"
        )


def clear_sky(sun: Sun) -> np.ndarray:
    """GHI under a typical clear sky in W/m2, for intervals of any length."""
    if sun.axis.step > 3 * HOUR:
        return CLEAR_DAY * sun.extraterrestrial
    return np.maximum(sun.clear_sky, _CLEAR_LOW_SUN * sun.extraterrestrial)


def refuse_monthly_unit(clearness: np.ndarray, limits: tuple[float, float], advice: str) -> None:
    """Raise if the median of monthly clearness indices is beyond the limits. NaN is left out."""
    typical = Brightness.of(clearness / CLEAR_DAY, DAYS_WITH_SUN).median * CLEAR_DAY
    if typical < limits[0] or typical > limits[1]:
        raise InputError(
            f"GHI is typically {typical:.3g} times the energy above the atmosphere, and should be "
            f"0.2-0.8. {advice}"
        )


def check_network(
    stations: Sequence[Brightness], ids: Sequence[str], step: int, read_as: str | None
) -> dict[int, str]:
    """Describe each station whose unit looks wrong, by its position; raise if most do."""
    level = np.array([station.level for station in stations])
    certain = np.array([station.saw_clear_sky for station in stations])
    dim = level < TOO_DIM
    odd = (dim & certain) | [s.impossible for s in stations]

    def typical(among: np.ndarray) -> str:
        middle = np.flatnonzero(among)[level[among].argsort()[among.sum() // 2]]
        return stations[int(middle)].describe(step, read_as)

    half = np.isfinite(level).sum() / 2
    if odd.sum() > half:
        raise InputError(f"GHI at {listing(np.array(ids)[odd], 4)}: {typical(odd)}")
    if (dim & ~odd).sum() > half:
        warn(f"Unless these few days were all overcast, the units are wrong: {typical(dim & ~odd)}")
    return {int(row): stations[int(row)].describe(step, read_as) for row in np.flatnonzero(odd)}
