"""Any table: long, with a column for each station, or with a file for each station."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from diffmap.core.variables import IRRADIANCE
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document, OtherContent, UnnamedColumns
from diffmap.records.parse import headers
from diffmap.records.parse.stations import parse_coordinate
from diffmap.records.parse.timestamps import looks_like_date
from diffmap.records.parse.units import UNIT_PATTERN, find_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.csv_layout import Layout, headerless_layout
from diffmap.records.tables.long import PLACE, read_rows, value_columns
from diffmap.records.tables.preamble import Preamble
from diffmap.records.tables.table import PARQUET_MARK, Table, open_table
from diffmap.records.tables.time_columns import (
    TIME_ROLES,
    TimeColumns,
    find_time_columns,
)
from diffmap.records.tables.wide import (
    hour_columns,
    read_hour_columns,
    read_station_columns,
    station_columns,
)

_TIME_AND_GHI = 8  # the score of a header that names both
_NOT_SUN = re.compile(
    r"wind|vent|vient|gust|direction|diff(?![u_ ]|$)|modif|^dir$|deg|°", re.IGNORECASE
)


def detect(document: Document) -> bool:
    """Whatever no other format claims is tried as a table."""
    return True


def read(document: Document) -> list[StationReadings]:
    """Read a table by its headers, asking the user for any convention that they leave open."""
    table = find_table(document)
    roles = table.candidates.keys()
    if {"latitude", "longitude"} <= roles and "ghi" not in roles and _rows_differ_in_place(table):
        raise OtherContent(
            f"{document.file} is a station table, not records. Pass it with --stations.", True
        )
    if "ghi" not in roles and headers.is_numbered(table.names[0]):
        raise UnnamedColumns(
            f"{document.file} has no header row. If it holds records, give the columns by their "
            "numbers, as in --column time=#1 --column ghi=#2."
        )
    times = find_time_columns(table)
    if times is None:
        if "month" in roles and "hour" not in roles:
            raise OtherContent(f"{document.file} has months but no days. Pass it with --monthly.")
        if "ghi" in roles:
            raise table.lacks("time")
        raise UnnamedColumns(
            f"{document.file} has no column of dates and none of GHI. If it holds records, name "
            "them with --column time=NAME --column ghi=NAME."
        )
    _check_named_columns(table)
    if "ghi" not in roles and (hours := hour_columns(table, times)):
        return read_hour_columns(table, times, hours, _stated_above(table, times), site_of(table))
    if "ghi" not in roles and (ids := station_columns(table, times)):
        return read_station_columns(table, times, ids, _stated_above(table, times))
    columns = value_columns(table)
    _note_unused(table, columns)
    return read_rows(
        table, times, columns, stated_clock(table, times, Conventions()), site_of(table)
    )


def find_table(document: Document) -> Table:
    """The table of records in a document. Without a header, its columns are #1, #2 and so on."""
    named = headers.by_name(document.source.columns)
    table = open_table(document, partial(_score, named))
    points = _score(named, table.names) if table else 0
    if points < _TIME_AND_GHI and not document.data.startswith(PARQUET_MARK):
        rows = headerless_layout(document.text)
        if rows and not (table and _heads(table.layout, rows, points)):
            return Table(document, rows)
    if table is None:
        cause = "holds no table" if document.text.strip() else "is empty"
        raise OtherContent(f"{document.file} {cause}. Check --records and --format.")
    return table


def _heads(header: Layout, rows: Layout, points: int) -> bool:
    """Whether a supposed header is that of these rows, and not a title or one of the rows."""
    if header.delimiter != rows.delimiter:
        return (points > 1 and len(header.names) > 2) or len(rows.names) <= len(header.names)
    is_above = points > 1 or header.body <= rows.body
    return is_above and len(header.names) + 1 >= sum(map(bool, rows.sample[0]))


def stated_clock(table: Table, times: TimeColumns, usual: Conventions) -> Conventions:
    """The zone and stamp in the columns' names, else the usual ones, else in the lines above."""
    names = [table.names[column] for column in times.all]
    above = Preamble(table.layout.preamble)
    facts: dict = {}
    evidence = dict(usual.evidence)
    for key, in_names, in_lines in (
        ("timezone", headers.stated_zone(names), above.zone),
        ("stamp", headers.stated_stamp(names), above.stamp),
    ):
        if in_names is not None:
            facts[key], evidence[key] = in_names, f"the header says '{', '.join(names)}'"
        elif getattr(usual, key) is None and (found := in_lines()):
            facts[key], evidence[key] = found[0], f"a line above the header says '{found[1][:90]}'"
    return replace(usual, **facts, evidence=evidence)


def _stated_above(table: Table, times: TimeColumns) -> Conventions:
    """The conventions of a table in which no one column is GHI's."""
    line = Preamble(table.layout.preamble).unit_line("ghi") or ""
    evidence = {"units": f"a line above the header says '{line[:90]}'"}
    return stated_clock(table, times, Conventions(find_unit(line), evidence=evidence))


def _note_unused(table: Table, columns: Mapping[str, int]) -> None:
    """Name a column that may hold DHI or DNI under a name that is not a usual one."""
    others = [name for column, name in enumerate(table.names) if column not in columns.values()]
    for role in ("dhi", "dni"):
        hinting = (name for name in others if headers.hints_at(role, name))
        likely = [name for name in hinting if find_unit(name) or not _NOT_SUN.search(name)]
        if likely and role not in columns:
            table.document.note(
                f"the column '{likely[0]}' was not used. If it holds {role.upper()}, name it with "
                f"--column {role}=NAME."
            )


def site_of(table: Table) -> Site:
    """The station as the file's name and the lines above the header give it."""
    file = table.document.file
    facts = Preamble(table.layout.preamble).site()
    place: dict = {}
    for role in facts.keys() & set(PLACE):
        try:
            place[role] = parse_coordinate(role, *facts[role])
        except ValueError as error:
            table.document.note(f"the {role} above the header was not used: {error}.")
    station = f"{file.stem} {file.sheet}" if file.sheet else file.stem
    return Site(station, facts.get("name", ("",))[0], **place, from_file_name=True)


def _score(stated: Mapping[str, str], cells: Sequence[str]) -> int:
    if any(map(looks_like_date, cells[:4])) and not headers.role_of(cells[0]):
        return 0
    roles = headers.candidates(cells, stated).keys()
    timed = bool(roles & set(TIME_ROLES)) and not any(map(_is_written_date, cells[1:3]))
    if points := 4 * timed + 4 * ("ghi" in roles) + 2 * ({"latitude", "longitude"} <= roles):
        return points
    is_units = any(UNIT_PATTERN.fullmatch(cell) for cell in cells)
    has_words = any(cell[:1].isalpha() for cell in cells)
    return int(has_words and not is_units and not any(map(_is_fraction, cells)))


def _is_written_date(cell: str) -> bool:
    return looks_like_date(cell) and not cell.isdigit()  # eight digits may be a station's id


def _is_fraction(cell: str) -> bool:
    return cell.replace(".", "").replace(",", "").lstrip("-").isdigit() and not cell.isdigit()


def _rows_differ_in_place(table: Table) -> bool:
    latitudes = table.sample(table.candidates["latitude"][0])
    return len(set(latitudes)) > len(latitudes) / 2


def _check_named_columns(table: Table) -> None:
    """A name that this file lacks may be meant for another, if the usual one is here."""
    for role, name in (table.document.source.columns or {}).items():
        if role in (*IRRADIANCE, *TIME_ROLES) and not headers.find_columns(table.names, name):
            if role not in table.candidates and role in ("ghi", "time", "date", "hour"):
                raise table.lacks(role)
            table.document.note(f"there is no column '{name}', so --column {role} was not applied.")
