"""The times of a described product: its columns of time, its zone and stamp, and corrections.

A stamp is the time that is written beside a reading, at the start, middle or end of its interval.
"""

from dataclasses import replace
from datetime import tzinfo
from functools import lru_cache
from math import fmod, isnan

import numpy as np
import pandas as pd
import pyarrow as pa

from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.intervals import spacing
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.stamps import on_one_year
from diffmap.records.files.document import Unstated
from diffmap.records.formats.described.description import SOLAR_TIME, ZONE_BY_LONGITUDE, Choice
from diffmap.records.formats.described.table import ProductTable
from diffmap.records.parse.stations import parse_angle
from diffmap.records.parse.timestamps import Stamps, parse_stamps
from diffmap.records.parse.timezones import fixed_zone, parse_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import StationReadings, year_bounds
from diffmap.records.tables.stated import stated_clock
from diffmap.records.tables.time_columns import (
    TIME_ROLES,
    TimeColumns,
    find_time_columns,
    read_stamps,
    stamped_rows,
)

_DATES = (("time",), ("date",), ("year", "month", "day"), ("year", "day_of_year"))
_OTHER_ORDER = {"dmy": "mdy", "mdy": "dmy", "ymd": "dmy"}
_DEGREES_AN_HOUR = 15


def time_columns(table: ProductTable) -> TimeColumns | None:
    """The table's columns of time; None if it lacks them, or its rows are of another step.

    That is how a service's hourly and daily products are told apart when their names are alike.
    """
    product, roles = table.product, table.roles
    times = None
    if not product.columns.keys() & set(TIME_ROLES):
        times = find_time_columns(table)
    elif date := next((parts for parts in _DATES if roles.keys() >= set(parts)), None):
        times = TimeColumns(tuple(roles[r] for r in date), roles.get("hour"), roles.get("minute"))
    if times and product.step and product.step < DAY and not _has_time_of_day(table, times):
        return None
    if times and bear_own_date(table):
        return TimeColumns(times.date) if _has_a_row_a_day(table, times) else None
    return times


def stamped(
    table: ProductTable, times: TimeColumns, filled: np.ndarray
) -> tuple[Stamps, np.ndarray]:
    """The stamp of each row, and the rows to read."""
    stamps = _in_date_order(table, times)
    rows = table.wanted_rows(stamped_rows(table, times, stamps, filled))
    at_end = _chosen(table, table.product.stamp) == "end"
    if stamps.dates_only and rows.size and at_end:
        table.document.note(
            f"{table.product.title} stamps an interval at its end, but these rows have only dates. "
            "Each was read as the day of its date: check that no 00:00 was lost in saving the file."
        )
    if table.product.typical_year and rows.size:
        stamps.wall[rows] = on_one_year(stamps.wall[rows].astype(np.int64), int(at_end))
    return stamps, rows


def conventions_of(table: ProductTable, times: TimeColumns) -> Conventions:
    """The product's unit, zone, stamp and step. A zone or stamp in a column's name prevails."""
    product = table.product
    units, stamp = _chosen(table, product.units), _chosen(table, product.stamp)
    # A user who states the stamp may have brought the rows to another step.
    step = None if table.document.source.stamp and not product.ignore_flags else product.step
    evidence = f"the file states it, or it is the convention of {product.title}"
    usual = Conventions(
        parse_unit(units) if units else None,
        _zone(table),
        "start" if stamp == "day" else stamp,
        DAY if stamp == "day" else step,
        product.title if product.ignore_flags else None,
        dict.fromkeys(("units", "timezone", "stamp"), evidence),
    )
    return stated_clock(table, times, usual)


def bear_own_date(table: ProductTable) -> bool:
    """Whether each row is the day of its date, whatever time of day is written beside it."""
    return _chosen(table, table.product.stamp) == "day"


def corrected(table: ProductTable, readings: StationReadings) -> StationReadings:
    """The readings at their true times, where the stamps are known to be off."""
    product, source = table.product, table.document.source
    starts = readings.starts + product.shift
    hours = table.facts.common.get("shift_hours")
    if hours and source.stamp in (None, _chosen(table, product.stamp)):
        starts += round(HOUR * float(hours.replace(",", ".")))
    if product.whole_utc_hours and readings.step >= HOUR and (starts % HOUR).all():
        starts += int(fmod(readings.utc_offset, HOUR))  # the minutes of the zone, with its sign
    if before := product.before:
        early = starts + readings.step < year_bounds((before.year, before.year))[0]
        starts += before.shift * early
        if before.warning and early.any():
            table.document.note(before.warning)
    if _chosen(table, product.timezone) == SOLAR_TIME and not source.timezone:
        starts += readings.utc_offset - _solar_lead(starts, readings.site.longitude)
    return replace(readings, starts=starts)


def _chosen(table: ProductTable, choice: Choice) -> str | None:
    """The value that a setting takes for this file."""
    return table.facts.choose(
        choice, table.names[table.roles[table.main or "ghi"]], table.document.file
    )


def _zone(table: ProductTable) -> tzinfo | None:
    """The offset in the header, or else the product's zone, which may follow the longitude."""
    facts = table.facts
    offsets = {
        float(found[key].replace(",", ".")) / per_hour
        for key, per_hour in (("utc_offset_seconds", HOUR), ("utc_offset_hours", 1))
        for found in (facts.common, *facts.places)
        if key in found
    }
    if len(offsets) > 1:
        raise table.document.error("its places have clocks of their own. Download it in UTC.")
    if offsets:
        return fixed_zone(offsets.pop())
    zone = _chosen(table, table.product.timezone)
    if zone not in (ZONE_BY_LONGITUDE, SOLAR_TIME):
        return parse_zone(zone) if zone else None
    cells = table.sample(table.roles["longitude"]) if "longitude" in table.roles else []
    longitude = parse_angle(next(iter(cells), facts.common.get("longitude", "")))
    return None if isnan(longitude) else fixed_zone(round(longitude / _DEGREES_AN_HOUR))


def _solar_lead(starts: np.ndarray, longitude: float) -> np.ndarray:
    """Seconds by which true solar time leads UTC: 4 minutes a degree, plus the equation of time."""
    from pvlib.solarposition import equation_of_time_spencer71

    days = pd.DatetimeIndex(starts.astype("datetime64[s]")).day_of_year.to_numpy()
    minutes = 60 * longitude / _DEGREES_AN_HOUR + equation_of_time_spencer71(days)
    return np.rint(60 * minutes).astype(np.int64)


def _has_time_of_day(table: ProductTable, times: TimeColumns) -> bool:
    if times.clock is not None or times.minute is not None:
        return True
    cells, wall = table.sample(times.date[0]), _first_stamps(table, times)
    only_midnight = np.unique(wall).size == 1 and ":" in cells[0]  # one row may be an hour's
    return not cells or only_midnight or bool((wall % DAY).any())


def _has_a_row_a_day(table: ProductTable, times: TimeColumns) -> bool:
    if times.clock is None:
        return (spacing(_first_stamps(table, times)) or DAY) >= DAY / 2
    rows = [row for row in table.layout.sample if len(row) > max(times.all)]
    dates, stamps = (
        {tuple(row[c] for c in own) for row in rows} for own in (times.date, times.all)
    )
    return 1 < len(dates) == len(stamps)


def _first_stamps(table: ProductTable, times: TimeColumns) -> np.ndarray:
    """Seconds of the first rows, if one column holds their dates. The date order may be wrong."""
    cells = [] if times.date[1:] else table.sample(times.date[0])
    return _seconds(tuple(cells)) if cells else np.empty(0)


@lru_cache(maxsize=16)  # a file is asked when it is detected, and again when it is read
def _seconds(cells: tuple[str, ...]) -> np.ndarray:
    wall = parse_stamps(pa.array(cells), "dmy").wall
    if np.isnan(wall).any():
        wall = np.fmax(wall, parse_stamps(pa.array(cells), "mdy").wall)
    return wall[~np.isnan(wall)]


def _in_date_order(table: ProductTable, times: TimeColumns) -> Stamps:
    """The stamps. The product's order of day and month is used only if the dates leave it open.

    A spreadsheet may have rewritten them, so they are still refused as ambiguous if the other
    order puts them in a shorter span of time.
    """
    try:
        return read_stamps(table, times)
    except Unstated:
        order = table.product.date_order
        if order is None:
            raise
        ours, swapped = (read_stamps(table, times, o) for o in (order, _OTHER_ORDER[order]))
        if _span(swapped) < _span(ours):
            raise
        return ours


def _span(stamps: Stamps) -> float:
    wall = stamps.wall[~np.isnan(stamps.wall)]
    return np.ptp(wall) if wall.size else np.inf
