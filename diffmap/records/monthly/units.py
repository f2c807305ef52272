"""Monthly values as daily means: irradiation in kWh/m2 a day, and sunshine in hours a day.

A month's total is 28 times its daily mean or more, so the values tell which they are. They rarely
tell their unit, and are asked only where no other unit is possible.
"""

import numpy as np
import pandas as pd

from diffmap.core.variables import DAY, HOUR, MONTH_DAYS
from diffmap.records.conventions.brightness import DAYS_WITH_SUN, Brightness
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.sunshine import SECONDS, WHOLE, sunshine_unit
from diffmap.records.files.document import Unstated
from diffmap.records.monthly.series import Series, title_of
from diffmap.records.parse import VOCABULARY, headers
from diffmap.records.parse.units import UNITS, Unit, find_unit, parse_unit
from diffmap.records.tables.table import Table
from diffmap.solar.monthly import day_length, monthly_sun

_SUNNY_MONTH = 6.5  # kWh/m2 a day; it stands for the clear sky, as the places may be unknown
_PLAUSIBLE = (0.8, 13.0)  # kWh/m2 a day: bounds on a table's sunnier months, anywhere on Earth
_PLAUSIBLE_TOTAL = (2.5, 10.0)  # the same, if they are to be taken for totals without being told
_USUAL_CLEARNESS = (0.27, 0.8)  # of a table's median month; one unit at most fits, at 3.6 apart
_PER_MONTH = frozenset(VOCABULARY["monthly_words"]["month"].split())


def daily_kwh(table: Table, series: Series, ghi: Series) -> pd.Series:
    """A series of irradiation in kWh/m2 a day. Unless it has a unit of its own, it has `ghi`'s."""
    unit, own = _unit(table, ghi), find_unit(series.label)
    totals = _are_totals(table, ghi, unit)
    if own and own != find_unit(ghi.label):
        unit, totals = own, totals and own.seconds is None
    return series.cells["value"] * _to_kwh(unit) / (_days(series.cells) if totals else 1)


def _unit(table: Table, ghi: Series) -> Unit:
    own = find_unit(ghi.label) or (find_unit(title_of(table)) if ghi.by_column else None)
    if ghi.by_column and not own and not table.document.source.units:
        own = _only_possible_unit(table, ghi.cells)
    return Conventions(own).settle(table.document, optional=("timezone", "stamp"))[0]


def _only_possible_unit(table: Table, cells: pd.DataFrame) -> Unit | None:
    """The unit in which the values can be GHI at their places, if there is only one."""
    cells = cells.dropna(subset=["latitude", "value"])
    month = cells["month"].to_numpy() - 1
    above = monthly_sun(cells["latitude"].to_numpy()).extraterrestrial[month, np.arange(len(cells))]
    share = (cells["value"] / np.where(above > 0, above, np.nan)).median()
    low, high = _USUAL_CLEARNESS
    possible = [
        unit
        for unit in map(parse_unit, UNITS)
        for days in ((30.4,) if unit.seconds else (30.4, 1))  # as daily means, and as totals
        if low < share * _to_kwh(unit) * days < high
    ]
    if len(possible) != 1:
        return None
    name = possible[0].name
    table.document.note(
        f"it states no unit, and only {name} fits. To be sure, pass --units {name}."
    )
    return possible[0]


def _are_totals(table: Table, ghi: Series, unit: Unit) -> bool:
    """Whether GHI is summed over each month. A unit that makes it impossible is refused."""
    values = ghi.cells["value"].to_numpy() * _to_kwh(unit)
    found = Brightness.of(values / _SUNNY_MONTH, days=DAYS_WITH_SUN)
    high = found.upper_decile * _SUNNY_MONTH
    if _PLAUSIBLE[0] <= high <= _PLAUSIBLE[1] or np.isnan(values).all():
        return False
    stated = not _PER_MONTH.isdisjoint(headers.words(ghi.label))
    least, most = _PLAUSIBLE if stated else _PLAUSIBLE_TOTAL
    if unit.seconds is None and least <= high / 30 <= most:
        if not stated:
            table.document.note(
                f"in {unit.name}, the values can only be monthly totals, and are read so."
            )
        return True
    mistake = found.likely_mistake(DAY, unit.name)
    fix = f"could it be --units {mistake[0]}?" if mistake else "check --units."
    raise table.document.error(
        f"in {unit.name}, GHI reaches {high:.3g} kWh/m2 a day, which no place has, and the values "
        f"are not sums over the month either; {fix}"
    )


def daily_hours(table: Table, series: Series) -> pd.Series:
    """Sunshine in hours a day, from hours or minutes in a day or a month, or from per cent."""
    cells = series.cells
    values, high = cells["value"], cells["value"].quantile(0.9)
    possible = day_length(cells["latitude"].to_numpy(), cells["month"].to_numpy())
    unit = sunshine_unit(series.label, title_of(table) if series.by_column else "", default="")
    if unit in WHOLE:
        hours = values / WHOLE[unit] * possible
    elif not unit and high <= 1:
        hours = values * possible
        table.document.note(
            "its sunshine is at most 1, and is read as a share of the day's length."
        )
    elif not unit and high > 24 and (values > 100).mean() < 0.05:
        raise Unstated(
            f"{table.document.file}: its sunshine may be hours in the month or per cent. Add the "
            'unit to its name, as in --column "sunshine=NAME (h)" or "sunshine=NAME (%)".',
            ("columns",),
        )
    else:
        hours = values * SECONDS[unit or "h"] / HOUR
        hours = hours / _days(cells) if hours.quantile(0.9) > 24 else hours
    if (hours > 1.05 * possible).mean() > 0.1:
        raise table.document.error(
            f"its sunshine, up to {values.max():g}, lasts longer than the day. Give it in hours, "
            'or add its unit to its name, as in --column "sunshine=NAME (min)".'
        )
    return hours


def _days(cells: pd.DataFrame) -> np.ndarray:
    """The days in each row's month."""
    leap = (cells["month"] == 2) & (cells["year"] % 4 == 0) & (cells["year"] != 1900)
    return np.take(MONTH_DAYS, cells["month"].to_numpy() - 1) + leap.to_numpy()


def _to_kwh(unit: Unit) -> float:
    return unit.to_watts(DAY) * 24 / 1000
