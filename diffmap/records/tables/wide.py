"""Wide tables, which hold only GHI: in a column for each station, or for each hour of a day."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from diffmap.core.variables import HOUR, IRRADIANCE, WEATHER
from diffmap.records.conventions.intervals import find_intervals
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.values import blank_codes
from diffmap.records.files.document import Unstated
from diffmap.records.parse.numbers import is_missing
from diffmap.records.parse.stations import clean_id
from diffmap.records.parse.timestamps import Stamps, looks_like_date
from diffmap.records.parse.units import UNIT_PATTERN, find_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.long import by_station, settle, site_columns
from diffmap.records.tables.stated import wide_conventions
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import TimeColumns, read_stamps, stamped_rows

_HOUR_NAME = re.compile(
    r"(?:h|hr|hour|hora)?[ _]?(\d\d?)(?::?00)?(?::00)? ?[h時时]?", re.IGNORECASE
)
_OTHER_UNIT = re.compile(  # a unit that is not of radiation, such as (%) or [hPa]
    r"[(\[]\s*(%|° ?[CF]|deg ?[CF]?|℃|[CV]|m/s|m s-1|[hk]Pa|mbar|mm)\s*[)\]]", re.IGNORECASE
)


def read_wide(table: Table, times: TimeColumns, site: Site) -> list[StationReadings]:
    """The readings of a table in which no column is named as GHI; an error if it is not wide."""
    if hours := _hour_columns(table, times):
        return _read_hour_columns(table, times, hours, wide_conventions(table, times), site)
    if ids := _station_columns(table, times):
        sites = {c: Site(id_, from_header=True, modelled=site.modelled) for c, id_ in ids.items()}
        return _read_station_columns(table, times, sites, wide_conventions(table, times))
    raise table.lacks("ghi")


def _station_columns(table: Table, times: TimeColumns) -> dict[int, str]:
    """The station of each column; nothing if the columns look like one station's quantities."""
    columns = [c for c, name in enumerate(table.names) if name and c not in times.all]
    # `candidates` holds, for each role such as GHI or temperature, the columns named like it.
    quantities = sum(len(table.candidates.get(role, ())) for role in (*IRRADIANCE, *WEATHER))
    if "station" in table.candidates or 2 * quantities >= len(columns):
        return {}
    if any(_OTHER_UNIT.search(table.names[column]) for column in columns):
        return {}
    ids = {column: _station_in(table.names[column]) for column in columns}
    for station, count in Counter(ids.values()).items():
        if count > 1:
            raise Unstated(
                f"{table.document.file}: two columns are named '{station}'. If each column is a "
                "station, rename or remove one; otherwise name GHI with --column ghi=NAME.",
                ("columns",),
            )
    if wordy := [column for column in ids if _holds_text(table, column)]:
        names = ", ".join(f"'{ids.pop(column)}'" for column in wordy)
        table.document.note(f"columns that hold text were not taken as stations: {names}.")
    return ids


def _read_station_columns(
    table: Table, times: TimeColumns, sites: dict[int, Site], conventions: Conventions
) -> list[StationReadings]:
    """A series for each column. They share one array of starts."""
    units = {column: find_unit(table.names[column]) for column in sites}
    # If every header states a unit, the first is the table's, which --units may override.
    first = next(iter(units.values())) if all(units.values()) else None
    table.load(times.all, sites)
    values = {}
    for column in sites:
        values[column] = blank_codes(table.numbers(column))
        table.release(column)
    stamps = read_stamps(table, times)
    # The highest reading of any station stands for its row, to find blank and repeated rows.
    brightest = np.full(stamps.wall.size, np.nan, np.float32)
    for readings in values.values():
        np.fmax(brightest, readings, out=brightest)
    rows = stamped_rows(table, times, stamps, ~np.isnan(brightest))
    table.document.understood["columns"] = {r: table.label(c) for r, c in times.roles.items()}
    unit, clock = settle(
        table, replace(conventions, units=first or conventions.units), stamps[rows]
    )
    lines = rows + table.line(0)
    parts = find_intervals(table.document, stamps[rows], clock, lines, brightest[rows])
    found = []
    for column, site in sites.items():
        readings = values.pop(column)
        own = {"ghi": readings if rows.size == readings.size else readings[rows]}
        own_unit = unit if units[column] == first else units[column] or unit
        found += [part.series(site, own, {"ghi": own_unit}) for part in parts]
    return found


def _hour_columns(table: Table, times: TimeColumns) -> dict[int, int]:
    """The hour of each column, if a row is a day with columns 1-24, 0-23, H01 or 01:00."""
    matches = {column: _HOUR_NAME.fullmatch(name) for column, name in enumerate(table.names)}
    hours = {column: int(match[1]) for column, match in matches.items() if match}
    whole_day = list(hours.values()) in (list(range(24)), list(range(1, 25)))
    timed = any(re.search(r"[ T](?!0?0:00)\d+:", cell) for cell in table.sample(times.date[0]))
    return hours if whole_day and times.clock is None and not timed else {}


def _read_hour_columns(
    table: Table, times: TimeColumns, hours: dict[int, int], conventions: Conventions, site: Site
) -> list[StationReadings]:
    """A series for each station, from rows that each hold a day."""
    described = site_columns(table)
    table.load([*times.all, *described.values()], hours)
    values = np.column_stack([blank_codes(table.numbers(column)) for column in hours])
    days = read_stamps(table, times)
    rows = stamped_rows(table, times, days, ~np.isnan(values).all(axis=1))
    seconds = HOUR * np.array(list(hours.values()))
    found = []
    for own_site, own in by_station(table, described, rows, site, days):
        wall = (days.wall[own, np.newaxis] + seconds).ravel()
        stamps = Stamps(wall, days.offset[own].repeat(seconds.size))
        unit, clock = settle(table, conventions, stamps)
        ghi, lines = values[own].ravel(), own.repeat(seconds.size) + table.line(0)
        for part in find_intervals(table.document, stamps, clock, lines, ghi):
            found.append(part.series(own_site, {"ghi": ghi}, {"ghi": unit}))
    return found


def _station_in(name: str) -> str:
    """The id in a header such as `A001`, `A001 (W/m2)` or `ghi_A001`."""
    if find_unit(name):
        name = UNIT_PATTERN.sub("", name.replace("²", "2")).replace("()", "").replace("[]", "")
    return clean_id(re.sub(r"(?i)^ghi[ _]|[ _]ghi$", "", name.strip(" _")))


def _holds_text(table: Table, column: int) -> bool:
    """Whether the column holds remarks or dates, which no missing-value code would explain."""
    cells = set(table.sample(column)[:20])
    return bool(cells) and all(
        (re.search(r"[^\W\d]{3}", cell) and not is_missing(cell))
        or (looks_like_date(cell) and not cell.isdigit())
        for cell in cells
    )
