"""What a file states outside its rows: its station's id, name and position, a date or a zone.

A description's patterns find these facts in the lines above the table, in the file's name, and in
the provider's list of stations beside the file. `description.FACTS` names them.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from glob import escape

import numpy as np
import pyarrow as pa

from diffmap.core.errors import InputError
from diffmap.records.files.archives import archive_members
from diffmap.records.files.document import Document
from diffmap.records.files.find import File, find_files
from diffmap.records.formats.described.description import Choice, Product, StationList, matches
from diffmap.records.formats.described.names import find_roles, plain
from diffmap.records.parse.stations import clean_id, clean_name, parse_coordinate
from diffmap.records.parse.timestamps import parse_stamps
from diffmap.records.readings import Site, StationReadings
from diffmap.records.source import Source
from diffmap.records.tables.csv_layout import Layout, split
from diffmap.records.tables.long import PLACE
from diffmap.records.tables.table import open_table

_TO_TABS = str.maketrans(",;", "\t\t", "\r")
Found = dict[str, str]
"""The facts that one match of a pattern gives, as text."""


@dataclass(frozen=True)
class Facts:
    """The facts in a file's header and name.

    `top` is the text that was searched: the lines down to the first row, with tabs between cells.
    `common` has the facts that hold for the whole file. `places` has a position for each station
    that the header lists, or for each period of a station that moved.
    """

    top: str
    common: Found
    places: list[Found]

    @classmethod
    def of(cls, document: Document, layout: Layout, product: Product) -> "Facts":
        """The facts that a product's patterns find."""
        lines = document.text[: layout.body].decode().splitlines()
        rows = [*(split(line, layout.delimiter) for line in lines), *layout.sample[:1]]
        top = "\n".join("\t".join(row).rstrip("\t") for row in rows)
        common: Found = {}
        places = []
        for found in _found_in_header(product.header, top, layout.delimiter):
            if "latitude" in found and found.keys() & {"station", "since"}:
                places.append(found)
            else:
                common = found | common
        if len(ids := {found["station"] for found in places if "station" in found}) == 1:
            common.setdefault("station", ids.pop())
        for found in _found(product.file_name, document.file.stem):
            if "station" in found and "station" not in common:
                common["station_in_name"] = found["station"]
            common = {key: text for key, text in found.items() if key != "station"} | common
        return cls(top, common, places)

    def choose(self, choice: Choice, column: str, file: File) -> str | None:
        """The value whose pattern is in the GHI column's name, the header or the file's name."""
        for text in (column, self.top, file.stem):
            for pattern, value in choice.items():
                if shows([pattern], text):
                    return value
        return None

    def site(self, document: Document) -> Site:
        """The station of a file that holds one. Without an id, it takes the file's name."""
        file, facts = document.file, self.common
        named = facts.get("station_in_name") or f"{file.stem} {file.sheet or ''}".strip()
        site = _site(document, {"station": named} | facts)
        return replace(site, from_file_name="station" not in facts)


def shows(patterns: Iterable[str], text: str) -> bool:
    """Whether every pattern is somewhere in the text."""
    return all(any(matches(pattern, text)) for pattern in patterns)


def placed(
    document: Document, readings: StationReadings, places: Sequence[Found]
) -> list[StationReadings]:
    """The readings with their station's position in `places`; a part for each, if it moved."""
    site = readings.site
    own = [p for p in places if "station" not in p or _same(p["station"], site.station)]
    own = own or [p for p in places if _same(p.get("name", ""), site.station)]
    if len({clean_id(p["station"]).lstrip("0") for p in own if "station" in p}) > 1:
        document.note(f"several listed stations are named {site.station}, so it was not placed.")
        own = []
    if not own:
        return [readings]
    parts = [(own[-1], readings)]
    if own[1:] and all("since" in place for place in own):
        cuts = _cuts(document, readings.starts, [place["since"] for place in own])
        spans = zip(own, cuts, cuts[1:], strict=False)
        parts = [(place, readings.rows(slice(a, b))) for place, a, b in spans if a < b]
    return [replace(part, site=site.filled_from(_site(document, at))) for at, part in parts]


def listed_stations(document: Document, lists: Iterable[StationList]) -> list[Found]:
    """The rows of a provider's station list, each station's latest last; none for another file."""
    for kind in (kind for kind in lists if shows(kind.recognise, document.head)):
        if kind.lines:
            rows = list(_found(kind.lines, document.text.decode().translate(_TO_TABS)))
            return _with_namesakes_apart(rows)
        if rows := _listed_rows(document, kind):
            return sorted(rows, key=lambda row: row.get("date", ""))
    return []


def stations_beside(document: Document, lists: Sequence[StationList]) -> list[Found]:
    """The stations of the provider's lists in the document's zip, or else in its folder."""
    file = document.file
    patterns = [pattern for kind in lists for pattern in kind.files]
    members = archive_members(replace(file, member=None)) if file.member and patterns else []
    beside = [m for m in members if any(fnmatch(m.path.name, pattern) for pattern in patterns)]
    for pattern in () if beside else patterns:
        try:
            beside += find_files(f"{escape(file.url.rpartition('/')[0])}/{pattern}")
        except InputError:
            continue  # then the user's station table must place the station
    documents = (Document(other, Source(other.url)) for other in beside)
    return [row for other in documents for row in listed_stations(other, lists)]


def _listed_rows(document: Document, kind: StationList) -> list[Found]:
    table = open_table(document, lambda cells: 2 * ("latitude" in find_roles(cells, kind.columns)))
    if table is None:
        return []
    found = {role: columns[0] for role, columns in find_roles(table.names, kind.columns).items()}
    table.load(found.values())
    cells = zip(*(table.text(column).to_pylist() for column in found.values()), strict=True)
    rows = (dict(zip(found, row, strict=True)) for row in cells)
    return [row for row in rows if row.get("latitude")]


def _with_namesakes_apart(rows: list[Found]) -> list[Found]:
    """A `preferred` station keeps its name to itself: its namesakes get their ids added."""
    taken = {row.get("name") for row in rows if "preferred" in row}
    for row in rows:
        if row.pop("preferred", None) is None and "station" in row and row.get("name", "") in taken:
            row["name"] += f" ({row['station']})"
    return rows


def _found_in_header(patterns: Iterable[str], top: str, delimiter: str) -> Iterator[Found]:
    """The facts above the table, where `at 23,5` is one number even in a file of commas."""
    rejoined = re.sub(r"( [-+]?\d{1,3})\t(\d+)(?![\d.])", r"\1,\2", top)
    for pattern in patterns:
        is_sentence = delimiter == "," and r"\t" not in pattern and "\t" not in pattern
        found = list(_found([pattern], rejoined)) if is_sentence else []
        yield from found or _found([pattern], top)


def _found(patterns: Iterable[str], text: str) -> Iterator[Found]:
    for pattern in patterns:
        for match in matches(pattern, text):
            yield {fact: value for fact, value in match.groupdict().items() if value}


def _site(document: Document, facts: Found) -> Site:
    try:
        place: dict = {role: parse_coordinate(role, facts[role]) for role in PLACE if role in facts}
    except ValueError as error:
        raise document.error(f"in its station's position, {error}.") from None
    return Site(facts.get("station", ""), clean_name(facts.get("name", "")), **place)


def _same(one: str, other: str) -> bool:
    """Whether two ids or names are the same, but for case and leading zeros."""
    return bool(one) and len({plain(clean_id(text)).lstrip("0") for text in (one, other)}) == 1


def _cuts(document: Document, starts: np.ndarray, moves: list[str]) -> list[int]:
    """The rows at which the readings are cut: 0, the first after each move, and their count."""
    stated = document.source.date_order
    cuts = set()
    for order in (stated,) if stated else ("dmy", "mdy"):
        seconds = parse_stamps(pa.array(moves), order).wall
        if not np.isnan(seconds).any():
            cuts.add(tuple(np.searchsorted(starts, seconds[1:])))
    if len(cuts) != 1:
        raise document.error(
            "the dates on which the station moved are unclear. Check --date-order."
        )
    return [0, *cuts.pop(), starts.size]
