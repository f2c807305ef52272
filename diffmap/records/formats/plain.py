"""Any table: long, with a column for each station, or with a file for each station."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from diffmap.core.variables import IRRADIANCE
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.parse import headers
from diffmap.records.parse.coordinates import parse_coordinate, stated_above
from diffmap.records.parse.timestamps import looks_like_date
from diffmap.records.parse.units import find_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.long import PLACE, read_rows, value_columns
from diffmap.records.tables.table import Table, open_table
from diffmap.records.tables.time_columns import (
    TIME_ROLES,
    find_time_columns,
)
from diffmap.records.tables.wide import (
    hour_columns,
    read_hour_columns,
    read_station_columns,
    station_columns,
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
    times = find_time_columns(table)
    if times is None:
        if "month" in roles and "hour" not in roles:
            raise OtherContent(f"{document.file} has months but no days. Pass it with --monthly.")
        if "ghi" in roles:
            raise table.lacks("time")
        raise OtherContent(
            f"{document.file} has no column of dates and none of GHI. If it holds records, name "
            "them with --column time=NAME --column ghi=NAME."
        )
    _check_named_columns(table)
    names = [table.names[column] for column in times.all]
    conventions = Conventions(None, headers.stated_zone(names), headers.stated_stamp(names))
    if "ghi" not in roles and (hours := hour_columns(table, times)):
        return read_hour_columns(table, times, hours, conventions, site_of(table))
    if "ghi" not in roles and (ids := station_columns(table, times)):
        return read_station_columns(table, times, ids, conventions)
    columns = value_columns(table)
    conventions = replace(conventions, units=find_unit(table.names[columns["ghi"]]))
    return read_rows(table, times, columns, conventions, site_of(table))


def find_table(document: Document) -> Table:
    """The table of records in a document."""
    table = open_table(document, partial(_score, document.source.columns or {}))
    if table is None:
        cause = "holds no table with a header row" if document.text.strip() else "is empty"
        raise OtherContent(f"{document.file} {cause}. Check --records and --format.")
    return table


def site_of(table: Table) -> Site:
    """The station as the file's name and the lines above the header give it."""
    file = table.document.file
    facts = stated_above(table.layout.preamble)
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
    return int(any(cell[:1].isalpha() for cell in cells) and not any(map(_is_value, cells)))


def _is_written_date(cell: str) -> bool:
    return looks_like_date(cell) and not cell.isdigit()  # eight digits may be a station's id


def _is_value(cell: str) -> bool:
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
