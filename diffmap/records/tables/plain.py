"""A table that no description knows: finding its header, and checking that it holds records.

The header is the row that has the most of the usual names for time and GHI (`parse.VOCABULARY`).
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from diffmap.core.variables import IRRADIANCE, SUNSHINE
from diffmap.records.files.document import Document, OtherContent, UnnamedColumns
from diffmap.records.parse import headers
from diffmap.records.parse.timestamps import looks_like_date
from diffmap.records.parse.units import UNIT_PATTERN, find_unit
from diffmap.records.tables.csv_layout import SPACES, Layout, headerless_layout, is_header_of
from diffmap.records.tables.long import value_columns
from diffmap.records.tables.table import PARQUET_MARK, Table, open_table
from diffmap.records.tables.time_columns import TIME_ROLES, TimeColumns, find_time_columns

_TIME_AND_GHI = 8  # the score of a header that names both
_NOT_SUN = re.compile(
    r"wind|vent|vient|gust|direction|diff(?![u_ ]|$)|modif|^dir$|deg|°", re.IGNORECASE
)


def find_table(document: Document) -> Table:
    """The table of records in a document. Without a header, its columns are #1, #2 and so on."""
    named = headers.by_name(document.source.columns)
    table = open_table(document, partial(_score, named))
    points = _score(named, table.names) if table else 0
    is_sure = table and points >= _TIME_AND_GHI and table.layout.delimiter != SPACES
    if not is_sure and not document.data.startswith(PARQUET_MARK):
        rows = headerless_layout(document.text)
        if rows and not (table and _is_header(table.layout, rows, points)):
            return Table(document, rows)
    if table is None:
        cause = "holds no table" if document.text.strip() else "is empty"
        raise OtherContent(f"{document.file} {cause}. Check --records and --format.")
    return table


def _is_header(header: Layout, rows: Layout, points: int) -> bool:
    """Whether a supposed header is a true one, and not a title or a row of a table without one.

    `rows` is the layout that the values alone suggest, and `points` is the header's `_score`.
    """
    has_usual_name = points > 1
    if header.delimiter == SPACES != rows.delimiter:
        fits = is_header_of(header.names, header.sample, SPACES)
        return has_usual_name and fits and len(header.names) >= len(rows.names)
    if header.delimiter != rows.delimiter:
        return (has_usual_name and len(header.names) > 2) or len(rows.names) <= len(header.names)
    if has_usual_name and header.body > rows.body and 2 * len(header.sample) > len(rows.sample):
        return True  # the values above it are facts about the station
    is_above = has_usual_name or header.body <= rows.body
    return is_above and len(header.names) + 1 >= sum(map(bool, rows.sample[0]))


def _score(stated: Mapping[str, str], cells: Sequence[str]) -> int:
    """4 for a name of time, 4 for GHI or sunshine, 2 for a position; else 1 for a row of words."""
    if any(map(looks_like_date, cells[:4])) and not headers.role_of(cells[0]):
        return 0
    roles = headers.candidates(cells, stated).keys()
    timed = bool(roles & set(TIME_ROLES)) and not any(map(_is_written_date, cells[1:3]))
    has_readings = "ghi" in roles or (timed and SUNSHINE in roles)
    if points := 4 * timed + 4 * has_readings + 2 * ({"latitude", "longitude"} <= roles):
        return points
    is_units = any(UNIT_PATTERN.fullmatch(cell) for cell in cells)
    has_words = any(cell[:1].isalpha() for cell in cells)
    return int(has_words and not is_units and not any(map(_is_fraction, cells)))


def _is_written_date(cell: str) -> bool:
    return looks_like_date(cell) and not cell.isdigit()  # eight digits may be a station's id


def _is_fraction(cell: str) -> bool:
    return cell.replace(".", "").replace(",", "").lstrip("-").isdigit() and not cell.isdigit()


def has_ghi(document: Document) -> bool:
    """Whether the file has a column of GHI, by a usual name or by the user's."""
    try:
        return "ghi" in find_table(document).candidates
    except OtherContent:
        return False


def require_records(table: Table) -> TimeColumns:
    """The table's columns of time. If it holds no records, an error that says what it holds."""
    document, roles = table.document, table.candidates.keys()
    if {"latitude", "longitude"} <= roles and not table.main:
        latitudes = table.sample(table.candidates["latitude"][0])
        if len(set(latitudes)) > len(latitudes) / 2:
            raise station_table_error(document)
    if not table.main and headers.is_numbered(table.names[0]):
        raise UnnamedColumns(
            f"{document.file} has no header row. If it holds records, give the columns by their "
            "numbers, as in --column time=#1 --column ghi=#2."
        )
    times = find_time_columns(table)
    if times is None:
        if "month" in roles and "hour" not in roles:
            raise OtherContent(f"{document.file} has months but no days. Pass it with --monthly.")
        if table.main:
            raise table.lacks("time")
        raise UnnamedColumns(
            f"{document.file} has no column of dates and none of GHI. If it holds records, name "
            "them with --column time=NAME --column ghi=NAME."
        )
    _check_named_columns(table)
    return times


def _check_named_columns(table: Table) -> None:
    """A name from --column that this file lacks may be meant for another file of the study."""
    document, roles = table.document, table.candidates.keys()
    stated = document.source.columns or {}
    essential = ["time", "date", "hour"]
    known = {column for columns in table.candidates.values() for column in columns}
    may_hide_ghi = SUNSHINE not in stated and len(known) < len(table.names)
    if may_hide_ghi or not table.main:
        essential += ["ghi"] if "ghi" in stated else [SUNSHINE]
    for role in (*IRRADIANCE, SUNSHINE, *TIME_ROLES):
        if (name := stated.get(role)) and not headers.find_columns(table.names, name):
            if role not in roles and role in essential:
                raise table.lacks(role)
            document.note(f"there is no column '{name}', so --column {role} was not applied.")


def station_table_error(document: Document) -> OtherContent:
    """The error for a list of stations among the records."""
    message = f"{document.file} is a station table, not records. Pass it with --stations."
    return OtherContent(message, expected=True)


def note_unused(table: Table) -> None:
    """Name a column that may hold GHI, DHI or DNI under a name that is not a usual one."""
    columns = value_columns(table)
    others = [name for column, name in enumerate(table.names) if column not in columns.values()]
    for role in ("ghi",) if table.main == SUNSHINE else ("dhi", "dni"):
        hinting = (name for name in others if headers.hints_at(role, name))
        likely = [name for name in hinting if find_unit(name) or not _NOT_SUN.search(name)]
        if likely and role not in columns:
            table.note_unused(role, likely[0])
