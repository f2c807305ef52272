"""The unit of a long-term raster, held against the sun.

Rasters seldom state a unit, and the same numbers may be a day's Wh or a year's MJ. Each usual unit
gives the raster a level: its median share of the energy above the atmosphere. The likeliest unit
has the least

    cost = rarity + (ln(level / usual level) / spread)^2 / 2
"""

import re
from typing import NamedTuple

import numpy as np

from diffmap.core.errors import InputError, SettingsError, warn
from diffmap.core.variables import DAY, MONTH_DAYS
from diffmap.records.parse.units import find_unit
from diffmap.solar.monthly import MonthlySun

# Over the world's land: the usual level, and the standard deviation of its logarithm.
USUAL_LEVELS = {"ghi": (0.54, 0.16), "dni": (0.28, 0.38), "dhi": (0.21, 0.17)}
# Minus the logarithm of each unit's odds against kWh/m2 a day. These are judgements.
_RARITY = {
    "kWh/m2/day": 0.0,
    "kWh/m2/total": 0.0,
    "W/m2": 0.5,
    "Wh/m2/day": 1.5,
    "MJ/m2/day": 1.0,
    "MJ/m2/total": 3.0,
    "kJ/m2/day": 2.0,
    "Wh/m2/total": 2.0,
    "J/m2/day": 2.0,
}
_HIGHEST_LEVEL = 0.92
_MOST_SPREADS = 5.0  # from the usual level, for a unit to be possible at all
_LEAST_LEAD = 1.0  # in cost, over the runner-up; with less, the user must say
_CLEAR_LEAD = 5.0  # odds of 150 to 1; with less, a warning names the runner-up
_FEBRUARY_SCATTER = 0.035  # of a month's clearness about its neighbours' mean, as a share
_PERIOD = re.compile(r"(?:/|\s(?:per\s|a\s)?)\s*(total|year|yr|y|a|annum|month|mon|mo)(?:-1)?$")


class RasterUnit(NamedTuple):
    """A unit's name, and the factor to kWh/m2 in each band's year or month, on (band, 1)."""

    name: str
    to_totals: np.ndarray


def settle_unit(
    values: np.ndarray,
    sun: MonthlySun,
    quantity: str,
    label: str,
    stated: str = "",
    usual: tuple[float, float] | None = None,
) -> RasterUnit:
    """The unit of `values` on (band, place), within what is `stated`.

    `usual` is the level to expect and its spread, if other rasters say more than `USUAL_LEVELS`.
    """
    above = sun.most_dni if quantity == "dni" else sun.extraterrestrial
    above = above if len(values) == 12 else above.sum(axis=0, keepdims=True)
    expected, spread = usual or USUAL_LEVELS[quantity]
    units, costs = {}, {}
    for name in _readings_of(stated, label) if stated else _RARITY:
        unit = _unit(name, len(values))
        totals = values * unit.to_totals
        level = float(np.median(totals.sum(axis=0) / above.sum(axis=0)))
        miss = np.log(max(level, 1e-12) / expected)
        if level < _HIGHEST_LEVEL and _is_possible(level, quantity):
            units[unit.name] = unit
            costs[unit.name] = (
                _RARITY.get(name, 0) + (miss / spread) ** 2 / 2 + _february_cost(totals, above)
            )
    if not costs:
        typical = np.median(values.mean(axis=0))
        raise InputError(
            f"{label}: its values are typically {typical:.4g}, which the sun does not allow for "
            f"{quantity.upper()} in {stated or 'any usual unit'}. Check that it is the right "
            "file, and give its unit with --background-units, such as kWh/m2/day or kWh/m2/year."
        )
    best, *others = sorted(costs, key=costs.__getitem__)
    lead = costs[others[0]] - costs[best] if others else np.inf
    if lead < _LEAST_LEAD:
        raise InputError(
            f"{label} states no unit, and its values suit both {best} and {others[0]}. "
            "Say which with --background-units."
        )
    if lead < _CLEAR_LEAD:
        warn(
            f"{label} is read as {best}, but its values would also suit {others[0]}. "
            "State the unit with --background-units."
        )
    return units[best]


def unit_in_path(path: str) -> str:
    """The unit that the Global Solar Atlas's name for a download implies; empty for other names."""
    named = re.findall(r"LTAy?m?_(AvgDailyTotals|DailySum|YearlyMonthlyTotals|YearlySum)", path)
    return "" if not named else "kWh/m2/day" if "Daily" in named[-1] else "kWh/m2/total"


def _is_possible(level: float, quantity: str) -> bool:
    usual, spread = USUAL_LEVELS[quantity]
    return level > 0 and abs(np.log(level / usual)) < _MOST_SPREADS * spread


def _readings_of(stated: str, label: str) -> list[str]:
    """What a stated unit may mean. An energy with no period is a day's or a whole band's."""
    bare, is_total = _PERIOD.subn("", stated.strip())
    unit = find_unit(f"({bare})")
    if unit is None:
        raise SettingsError(
            f"{label}: the unit '{stated}' is not known. Give --background-units one such as "
            "kWh/m2/day, kWh/m2/year, MJ/m2/month or W/m2."
        )
    if unit.seconds:
        return [bare]
    return [f"{bare}/total"] if is_total else [f"{bare}/day", f"{bare}/total"]


def _unit(name: str, bands: int) -> RasterUnit:
    days = np.array(MONTH_DAYS if bands == 12 else [sum(MONTH_DAYS)], float)[:, None]
    unit = find_unit(f"({name.removesuffix('/total')})")
    assert unit is not None
    times = days * DAY / unit.seconds if unit.seconds else np.ones_like(days)
    period = "/month" if bands == 12 else "/year"
    return RasterUnit(name.replace("/total", period), unit.joules * times / 3.6e6)


def _february_cost(totals: np.ndarray, above: np.ndarray) -> float:
    """February is 9 % shorter than its neighbours, which tells monthly totals from daily means."""
    if len(totals) < 12 or not (lit := (totals[:3] > 0).all(axis=0) & above[:3].all(axis=0)).any():
        return 0.0
    january, february, march = np.log(totals[:3, lit] / above[:3, lit])
    return float(np.median(february - (january + march) / 2) / _FEBRUARY_SCATTER) ** 2 / 2
