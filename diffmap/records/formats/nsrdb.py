"""NSRDB and SAM CSV files: W/m2 at the instant of the stamp; diffuse is modelled.

Line 1 names the facts of the place, line 2 gives them, and line 3 heads the rows. The spellings of
the names and the counting of the hours are those that NREL's System Advisor Model (SAM) accepts.
"""

from collections.abc import Mapping, Sequence
from math import isnan

import numpy as np

from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.stamps import on_one_year
from diffmap.records.files.document import Document
from diffmap.records.formats.described.names import find_roles
from diffmap.records.parse import VOCABULARY
from diffmap.records.parse.dates import NO_DATE, civil_days
from diffmap.records.parse.stations import parse_coordinate
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.csv_layout import Layout, find_layout
from diffmap.records.tables.long import PLACE, read_rows, value_columns
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import TimeColumns

_ABOUT, _COLUMNS = VOCABULARY["sam_facts"], VOCABULARY["sam_columns"]
_DATE = ("year", "month", "day")


def detect(document: Document) -> bool:
    """Two lines about the place and its zone stand above a header of Year, Month, Day and Hour."""
    lines = document.head.lower().splitlines()[:3]
    if len(lines) < 3 or "lat" not in lines[0] or not all(part in lines[2] for part in _DATE):
        return False
    layout = find_layout(document.text, _score)
    return layout is not None and "zone" in _about(layout)


def read(document: Document) -> list[StationReadings]:
    """Read the period, with its months put on one year if they come from several."""
    layout = find_layout(document.text, _score)
    about = _about(layout) if layout else {}
    if layout is None or not about.keys() >= {"latitude", "longitude"}:
        raise document.error("SAM's two lines about the place, or its header, are missing.")
    table = Table(document, layout)
    table.candidates = {role: own[:1] for role, own in find_roles(table.names, _COLUMNS).items()}
    found = table.present(_COLUMNS)
    times = TimeColumns(tuple(found[role] for role in _DATE), found["hour"], found.get("minute"))
    hours = about.get("zone") or about.get("local_zone")
    zone = fixed_zone(float(hours.replace(",", "."))) if hours else None
    conventions = Conventions(parse_unit("W/m2"), zone, "instant", known="NSRDB")
    site = _site(document, about)
    return read_rows(table, times, value_columns(table), conventions, site, stamped=_stamped)


def _score(cells: Sequence[str]) -> int:
    return 2 * (find_roles(cells, _COLUMNS).keys() >= {*_DATE, "hour"})


def _about(layout: Layout) -> dict[str, str]:
    """The facts in the two lines above the header."""
    if len(layout.preamble) < 2:
        return {}
    keys, values = layout.preamble[:2]
    values = [*values, *[""] * len(keys)]
    return {fact: values[columns[0]] for fact, columns in find_roles(keys, _ABOUT).items()}


def _site(document: Document, about: Mapping[str, str]) -> Site:
    station, name = (about.get(fact, "").strip("-") for fact in ("station", "name"))
    place: dict = {role: parse_coordinate(role, about.get(role, "")) for role in PLACE}
    return Site(
        station or document.file.stem, name, **place, from_file_name=not station, modelled=True
    )


def _stamped(table: Table, times: TimeColumns, filled: np.ndarray) -> tuple[Stamps, np.ndarray]:
    """Hours run 0-23 or 1-24, and without minutes a stamp is the middle of its hour."""
    year, month, day, hour, *minute = (table.numbers(column, float) for column in times.all)
    rows = np.flatnonzero(filled | ~np.isnan(year))
    days = civil_days(year, month, day)
    if rows.size and np.nanmax(hour) == 24 and np.nanmin(hour) == 1:
        hour = hour - 1
    minutes = minute[0] if minute else 30 * (not np.nansum(hour % 1))
    wall = np.where(days == NO_DATE, np.nan, np.rint(days * DAY + hour * HOUR + minutes * 60))
    for row in rows[np.isnan(wall[rows])][:1]:
        raise _not_a_time(table, times, row)
    wall[rows] = on_one_year(wall[rows].astype(np.int64))
    return Stamps.naive(wall), rows


def _not_a_time(table: Table, times: TimeColumns, row: int) -> Exception:
    """The error that names the column at fault."""
    cells = [table.numbers(column, float)[row] for column in times.all]
    blank = [n for n, cell in enumerate(cells) if isnan(cell)]
    wrong = blank[0] if blank else 2 if 1 <= cells[1] <= 12 else 1
    cause = "there is no number" if blank else f"there is no month {cells[1]:g}"
    if not blank and wrong == 2:
        cause = f"month {cells[1]:g} has no day {cells[2]:g}. It must be the day of the month"
    name = table.names[times.all[wrong]]
    return table.document.error(f"column '{name}': {cause}. Mend the cell.", table.line(row))
