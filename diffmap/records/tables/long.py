"""Reading a long table, which has a row for each station and interval, into stations' readings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY, IRRADIANCE, PLACE, SUNSHINE, WEATHER
from diffmap.records.conventions.accumulation import refuse_accumulated
from diffmap.records.conventions.intervals import MONTH_APART, Clock, find_intervals, spacing
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.sunshine import SunshineColumn, sunshine_unit, with_share
from diffmap.records.conventions.values import valid_values
from diffmap.records.parse.stations import clean_id, clean_name, parse_coordinate
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.parse.units import Unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.stated import own_units, with_stated_unit
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import TimeColumns

SITE_ROLES = ("station", "name", *PLACE)
_FEW_ROWS = 4


def value_columns(table: Table) -> dict[str, int]:
    """The columns of GHI, DHI, DNI and sunshine that are present, and of the weather if wanted."""
    columns = {}
    if table.main != SUNSHINE:
        columns = {"ghi": table.require("ghi")} | table.present(("dhi", "dni"))
    if SUNSHINE in table.candidates:
        columns[SUNSHINE] = table.candidates[SUNSHINE][0]
    if table.document.weather:
        columns |= {name: table.candidates[name][0] for name in WEATHER if name in table.candidates}
    return columns


def site_columns(table: Table) -> dict[str, int]:
    """The columns of the station's id, name and position. X, Y and Z count only by --column."""
    stated = table.document.source.columns or {}
    found = table.present(SITE_ROLES).items()
    return {
        role: c
        for role, c in found
        if role in stated or table.names[c].upper() not in ("X", "Y", "Z")
    }


def read_rows(
    table: Table,
    times: TimeColumns,
    columns: Mapping[str, int],
    conventions: Conventions,
    site: Site,
    *,
    labels: Mapping[str, str] | None = None,
    stamped: Callable[[Any, TimeColumns, np.ndarray], tuple[Stamps, np.ndarray]],
) -> list[StationReadings]:
    """The series in a table with a row for each station and interval.

    A unit that the file states prevails over that of `conventions`. `site` holds what is known
    from outside the rows, and `labels` the units of other columns whose names lack them.
    `stamped` gives every row's stamp, and the rows to read.
    """
    document = table.document
    described = site_columns(table)
    table.load([*times.all, *described.values()], columns.values())
    main, labels = next(iter(columns)), labels or {}
    sunshine = _sunshine_column(table, labels.get(SUNSHINE, ""))
    needed = {*IRRADIANCE, *[SUNSHINE] * bool(sunshine and sunshine.needed)}
    values = _values(table, columns, labels, needed)
    stamps, rows = stamped(table, times, ~np.isnan(values[main]))
    document.understood["columns"] = {
        role: table.label(column)
        for role, column in (times.roles | described | dict(columns)).items()
    }
    if main == "ghi":
        if not conventions.known and rows.size:
            name = table.names[columns["ghi"]]
            refuse_accumulated(document, name, stamps.wall[rows], values["ghi"][rows])
        conventions = with_stated_unit(table, columns["ghi"], conventions)
    unit, clock = settle(table, conventions, stamps[rows])
    units = dict.fromkeys(IRRADIANCE, unit)
    for name, own_unit in own_units(table, columns, conventions.units).items():
        if own_unit:
            units[name] = own_unit
        else:
            del values[name], document.understood["columns"][name]
    found = []
    for own_site, own in by_station(table, described, rows, site, stamps, values[main]):
        picked = {name: column[own] for name, column in values.items()}
        own_clock = clock
        if own.size < min(_FEW_ROWS, rows.size) and not clock.step:  # too few to show their step
            own_clock = replace(clock, step=spacing(stamps.wall[rows]))
        lines = own + table.line(0)
        for intervals in find_intervals(document, stamps[own], own_clock, lines, picked[main]):
            found.append(with_share(document, sunshine, intervals.series(own_site, picked, units)))
    return found


def _sunshine_column(table: Table, formats_unit: str) -> SunshineColumn | None:
    """The table's sunshine, if any. A unit in --column prevails, and then one in the header."""
    if SUNSHINE not in table.candidates:
        return None
    name = table.names[table.candidates[SUNSHINE][0]]
    stated = (table.document.source.columns or {}).get(SUNSHINE, "")
    unit = sunshine_unit(stated, name, f"({formats_unit})")
    return SunshineColumn(name, unit, needed=bool(stated) or table.main == SUNSHINE)


def _values(
    table: Table, columns: Mapping[str, int], labels: Mapping[str, str], needed: set[str]
) -> dict[str, np.ndarray]:
    """The columns' numbers without their missing codes. Only the `needed` ones report words."""
    values = {}
    for name, column in columns.items():
        try:
            raw = table.numbers(column, coded=name not in needed)
        except InputError:
            if name in needed or name != SUNSHINE:
                raise
            continue  # sunshine that nobody asked for must not cost the file its GHI
        label = labels.get(name, table.names[column])
        values[name] = valid_values(table.document, name, raw, label)
    return values


def settle(table: Table, conventions: Conventions, stamps: Stamps) -> tuple[Unit, Clock]:
    """The table's unit, zone and stamp. Any that is needed and not stated is an error.

    Stamps with an offset need no zone, and dates or spans need no stamp convention. Sunshine
    alone needs no unit of radiation, and by the day no zone either.
    """
    document = table.document
    if not stamps.wall.size:
        return conventions.settle(document, optional=("units", "timezone", "stamp"))
    optional: tuple[str, ...] = ()
    if table.main == SUNSHINE:
        optional += ("units",)
        if not ((stamps.wall % DAY).any() or conventions.timezone or document.source.timezone):
            why = {"timezone": "a day's sunshine belongs to its date in any zone"}
            conventions = replace(conventions, timezone=UTC, evidence=why)
    if not np.isnan(stamps.offset).all():
        optional += ("timezone",)
    if stamps.spans or not (stamps.wall % DAY).any():  # a date, too, names its own interval
        optional += ("stamp",)
        if (spacing(stamps.wall) or 0) > MONTH_APART:  # monthly: refused as such, not for a flag
            optional += ("units", "timezone")
    return conventions.settle(document, optional)


def by_station(
    table: Table,
    described: Mapping[str, int],
    rows: np.ndarray,
    site: Site,
    stamps: Stamps,
    ghi: np.ndarray | None = None,
) -> Iterator[tuple[Site, np.ndarray]]:
    """Each station with its rows. Rows without a station are passed over if they lack `ghi` too."""
    if not rows.size:
        return
    cells = {role: table.text(column) for role, column in described.items()}
    key = cells.get("station", cells.get("name"))
    groups = [rows]
    if key is not None:
        codes = key.dictionary_encode().indices.to_numpy()[rows]
        if codes.max() >= rows.size - 1 > 2 and np.unique(stamps.wall[rows]).size == rows.size:
            key = None  # a column named id that only counts the rows
            cells = {role: column for role, column in cells.items() if role in PLACE}
        elif codes.any():
            order = np.argsort(codes, kind="stable")
            groups = np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)
    for own in groups:
        facts = _site_facts(table, described, cells, own)
        if key is not None:
            station = facts.get("station", facts.get("name"))
            if not station and len(groups) > 1:
                if ghi is not None and np.isnan(ghi[own]).all():
                    continue
                raise table.document.error(
                    "the row has no station. Fill it in.", table.line(own[0])
                )
            facts |= {"station": station or site.station, "from_file_name": not station}
            facts["fills_file"] = False
        yield replace(site, **facts).filled_from(site), own


def _site_facts(
    table: Table, described: Mapping[str, int], cells: Mapping[str, Any], rows: np.ndarray
) -> dict:
    """What a station's last row says of it, or where that is blank, its first."""
    facts: dict = {}
    for role, column in cells.items():
        cell = column[rows[-1]].as_py() or column[rows[0]].as_py()
        clean = clean_id if role == "station" else clean_name
        try:
            name = table.names[described[role]]
            facts[role] = parse_coordinate(role, cell, name) if role in PLACE else clean(cell)
        except ValueError as error:
            raise table.document.error(f"{error}.", table.line(rows[-1])) from None
    return facts
