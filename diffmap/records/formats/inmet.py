"""Brazil's INMET: kJ/m2 in the UTC hour that ends at the stamp."""

import re
from dataclasses import replace
from datetime import UTC

from diffmap.core.variables import HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.formats.plain import find_table, site_of
from diffmap.records.parse.headers import fold
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import StationReadings
from diffmap.records.tables.long import read_rows, value_columns
from diffmap.records.tables.time_columns import find_time_columns

_CONVENTIONS = Conventions(parse_unit("kJ/m2"), UTC, "end", HOUR, "INMET")
_CODE = re.compile(r"^\W*codigo[ _](?:\(wmo\)|estacao)\W+(\w+)", re.MULTILINE)
_NAME = re.compile(r"^\W*(?:ESTA\S{1,2}O|Nome):\W*([^;\r\n\"]+)", re.MULTILINE)


def detect(document: Document) -> bool:
    """The station's code stands above a header with global radiation."""
    head = fold(document.head[:2000])
    return bool(_CODE.search(head)) and "radiacao global" in head


def read(document: Document) -> list[StationReadings]:
    """Read a yearly file of the historical archive, or an hourly export of the database."""
    table = find_table(document)
    times = find_time_columns(table)
    code, name = _CODE.search(fold(document.head[:2000])), _NAME.search(document.head)
    if times is None or code is None:
        raise document.error("INMET's station code, or its Data and Hora columns, are missing.")
    site = replace(
        site_of(table),
        station=code[1].upper(),
        name=name[1].strip(" ,") if name else "",
        from_file_name=False,
    )
    return read_rows(table, times, value_columns(table), _CONVENTIONS, site, date_order="dmy")
