"""Taiwan's CODiS: MJ/m2 in the hour that ends at the stamp, UTC+8, hours 1-24."""

import re
from dataclasses import replace

from diffmap.core.variables import HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document
from diffmap.records.formats.plain import find_table, site_of
from diffmap.records.parse.timezones import fixed_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import StationReadings
from diffmap.records.tables.long import read_rows, value_columns
from diffmap.records.tables.time_columns import find_time_columns

_CONVENTIONS = Conventions(parse_unit("MJ/m2"), fixed_zone(8), "end", HOUR, "CODiS")
_ID = re.compile(r"(?<![0-9A-Z])(46\d{4}|[A-Z0-9]\d[A-Z0-9]{3}\d)(?![0-9A-Z])")


def detect(document: Document) -> bool:
    """CODiS has its own spelling of global radiation."""
    return bool(re.search("globl[ _]?rad", document.head, re.IGNORECASE))


def read(document: Document) -> list[StationReadings]:
    """Read either layout: a column `YYYY-MM-DD-HH`, or `Date` and `ObsTime` with the station."""
    table = find_table(document)
    times = find_time_columns(table)
    if times is None:
        raise table.lacks("time")
    site = site_of(table)
    if match := _ID.match(document.file.stem):
        site = replace(site, station=match[0])
    series = read_rows(table, times, value_columns(table), _CONVENTIONS, site)
    if any(
        one.starts.size > 2 and (one.starts[1:] - one.starts[:-1]).min() >= 24 * HOUR
        for one in series
    ):
        raise document.error(
            "these CODiS rows are daily. Pass --format table --units MJ/m2 --timezone +08:00."
        )
    return series
