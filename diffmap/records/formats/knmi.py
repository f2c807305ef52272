"""KNMI's hourly and daily files: Q in J/cm2, in the UTC hour that ends at HH or in the UTC day."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC

import numpy as np
import pyarrow as pa

from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.parse.units import parse_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.tables.csv_layout import find_layout
from diffmap.records.tables.long import read_rows
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import TimeColumns

_WEATHER = {  # the hourly column, the daily one, and their unit
    "temperature": ("T", "TG", 0.1),
    "dew_point": ("TD", None, 0.1),
    "humidity": ("U", "UG", 1),
    "pressure": ("P", "PG", 0.1),
    "wind_speed": ("FH", "FG", 0.1),
    "wind_direction": ("DD", "DDVEC", 1),
}
_LISTED = re.compile(r"^# *(\d{3}):? +([\d.]+) +([\d.]+) +(-?[\d.]+) +(\S.*?)\s*$", re.MULTILINE)


def detect(document: Document) -> bool:
    """The header starts with STN and YYYYMMDD."""
    return bool(re.search(r"STN\W+YYYYMMDD", document.head, re.IGNORECASE))


def read(document: Document) -> list[StationReadings]:
    """Read a file of one station or of several, with coordinates where its comments list them."""
    layout = find_layout(document.text, _score)
    if layout is None:
        raise document.error("there is no KNMI header, which starts with STN,YYYYMMDD.")
    at = {name.upper(): column for column, name in enumerate(layout.names)}
    if "Q" not in at:
        raise OtherContent(f"{document.file} has no column Q. Download it with global radiation.")
    hour = at.get("HH", at.get("H"))
    columns = {"ghi": at["Q"]}
    if document.weather:
        codes = {name: about[hour is None] for name, about in _WEATHER.items()}
        columns |= {name: at[code] for name, code in codes.items() if code in at}
    step, stamp = (DAY, "start") if hour is None else (HOUR, "end")
    series = read_rows(
        _KnmiTable(document, layout),
        TimeColumns((at["YYYYMMDD"],), hour),
        columns,
        Conventions(parse_unit("J/cm2"), UTC, stamp, step, "KNMI"),
        Site(document.file.stem, sea_level=True),
        scales={name: about[2] for name, about in _WEATHER.items()},
    )
    listed = {
        station: Site(station, name, float(latitude), float(longitude), float(elevation))
        for station, longitude, latitude, elevation, name in _LISTED.findall(document.head)
    }
    return [replace(s, site=s.site.filled_from(listed.get(s.site.station, s.site))) for s in series]


def _score(cells: Sequence[str]) -> int:
    return 2 * ({"STN", "YYYYMMDD"} <= {cell.upper() for cell in cells})


class _KnmiTable(Table):
    """As KNMI writes them, all rows have one width: columns are cut out, not searched for."""

    def load(self, text: Iterable[int], numbers: Iterable[int] = ()) -> None:
        text, numbers = list(text), list(numbers)
        cut = _cut(self.document.text, self.layout.body, len(self.names), text, numbers)
        if cut is None:
            super().load(text, numbers)
        else:
            blank_lines, self._columns = cut
            self.layout = replace(self.layout, first_line=self.layout.first_line + blank_lines)


def _cut(data: bytes, body: int, count: int, text: list[int], numbers: list[int]) -> tuple | None:
    """The blank lines before the rows and the wanted columns; None unless all rows line up."""
    start = body + 20 - len(data[body : body + 20].lstrip(b"\r\n"))
    first = data[start : data.find(b"\n", start) + 1]
    if first.count(b",") != count - 1 or (len(data) - start) % len(first):
        return None
    rows = np.frombuffer(data, np.uint8, offset=start).reshape(-1, len(first))
    edges = [0, *(match.start() for match in re.finditer(rb",|\r?\n", first))]
    columns = {}
    for column in (*text, *numbers):
        left, right = edges[column : column + 2]
        cells = rows[:, left : right + 1].view(f"V{right + 1 - left}").copy().view(np.uint8)
        for side, mark in ((-1, first[right]), (0, first[left]))[: 1 + bool(column)]:
            if (cells[:, side] != mark).any():
                return None
            cells[:, side] = ord(" ")
        offsets = np.arange(0, cells.size + 1, cells.shape[1], dtype=np.int32)
        strings = pa.StringArray.from_buffers(len(rows), pa.py_buffer(offsets), pa.py_buffer(cells))
        columns[column] = pa.chunked_array([strings])
    return data.count(b"\n", body, start), columns
