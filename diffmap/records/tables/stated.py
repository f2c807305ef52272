"""What a table states about itself: its units, time zone, stamp and station.

Each is sought in the columns' names, such as `GHI (W/m2)` or `time_end_utc`, and in the lines
above the header. A stated unit is either applied or refused as unknown, and never ignored.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple, TypeVar

from diffmap.core.lazy import lazy
from diffmap.core.variables import HOUR, PLACE
from diffmap.records.conventions.settle import Conventions
from diffmap.records.files.document import Unstated
from diffmap.records.parse import VOCABULARY, headers
from diffmap.records.parse.stations import parse_coordinate
from diffmap.records.parse.timezones import fixed_zone, parse_offset
from diffmap.records.parse.units import UNITS, Unit, find_unit, is_short_for, unknown_unit
from diffmap.records.readings import Site
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import TimeColumns

T = TypeVar("T")

# "Latitude: 23.5, Longitude: 121", also with * or | between the pairs
_KEYED = re.compile(r"([^:=]+)[:=]([^:=]+?)(?:(?:\s*[,;*|]\s*|\s{2,})(?=[^\W\d][^:=,]*[:=])|$)")
# "Lat 35.9 Lon 14.4", and values that other words follow
_IN_PROSE = re.compile(
    r"\b(lat|latitude|lon|long|longitude|elev|elevation|alt|altitude)\b\.?[\s:=]+"
    r"([-+−]?\d+(?:[.,]\d+)?(?:\s?°?\s?(?:[NSEW]|m|ft)\b|°)?)(?![\d°:'′]|\.\d|\s\d)",
    re.IGNORECASE,
)
_ABOUT_TIME = re.compile(r"\b(times?|timestamps?|dates|hours|zeit(en|angaben?)?|heures?|horas?)\b")
_CLOCK_TIME = re.compile(r"(?<![-+−\d])\d\d?:\d\d")  # such as when the file was made
_STAMP = re.compile(
    r"\b(?:hour|period|interval)[- ](ending|beginning|starting)\b(?!\W*\d)"
    r"|\b(end|start|beginning|middle|cent(?:re|er)) of (?:the |each )?(?:[\w-]+ )?"
    r"(?:hour|interval|period)\b(?!\W*\d)"
)
_NOT_OF_READINGS = re.compile(r"sensitiv|calibrat|constant|v ?/ ?\(?w")


class Labelled(NamedTuple):
    """A value as it is written, and the label beside or above it."""

    value: str
    label: str


class Preamble:
    """The rows above a header. Each method gives a fact and its line, if the lines agree."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.lines = [", ".join(filter(None, row)).lstrip("#/* ") for row in rows]
        self._rows = rows

    @lazy
    def pairs(self) -> list[Labelled]:
        """Every value that has a label."""
        rows = self._rows
        return [pair for n, row in enumerate(rows) for pair in _pairs(row, rows[n + 1 :])]

    def site(self) -> dict[str, Labelled]:
        """By role, what lines such as `Latitude: 23.0` or `ALTITUDE:;1160,96` say."""
        prose = [Labelled(m[2], m[1]) for line in self.lines for m in _IN_PROSE.finditer(line)]
        facts: dict[str, Labelled] = {}
        for pair in (*self.pairs, *prose):
            if role := headers.role_of(pair.label):
                facts.setdefault(role[0], pair)
        return facts

    def zone(self) -> tuple[tzinfo, str] | None:
        """From `Time zone: UTC+8`, or a sentence such as `All times are in UTC`."""
        labelled = [
            (zone, f"{label.strip('# ')}: {value}")
            for value, label in self.pairs
            for zone in _labelled_zones(value, label)
        ]
        in_prose = [
            (zone, line)
            for line in self.lines
            if _ABOUT_TIME.search(line.lower()) and not _CLOCK_TIME.search(line)
            for zone in headers.zones_in(line)
        ]
        if re.search(r"daylight|summer|sommer|\bdst\b", " ".join(self.lines), re.IGNORECASE):
            named = [found for found in labelled + in_prose if found[0].utcoffset(None) is None]
            return _agreed(named or [found for found in labelled if not found[0].utcoffset(None)])
        return _agreed(labelled + in_prose)

    def unit_line(self, column: str, of_ghi: bool = True) -> str | None:
        """The line that gives this column's unit: its legend, or for GHI `Units:` or a title."""
        lines = [line for line in self.lines if not _NOT_OF_READINGS.search(line.lower())]
        legend = re.compile(rf"(\d+\.\s*)?{re.escape(column)}(?![\w(])", re.IGNORECASE)
        found = _with_units(filter(legend.match, lines))
        if of_ghi and not found:
            found = _with_units(
                f"{label.strip('# ')}: ({value})"
                for value, label in self.pairs
                if _squeezed(label) in _UNIT_LABELS
            )
            found = found or [
                (u, line) for line in lines if _names_ghi(line) and (u := find_unit(line))
            ]
        agreed = _agreed(found)
        return agreed[1] if agreed else None

    def stamp(self) -> tuple[str, str] | None:
        """From `Hour ending`, or `Stamps mark the end of the interval`."""
        return _agreed(
            (stamp, line)
            for line in self.lines
            for match in _STAMP.finditer(line.lower())
            if (stamp := headers.stated_stamp([match[1] or match[2]]))
        )


def _pairs(row: list[str], below: list[list[str]]) -> Iterator[Labelled]:
    """The labelled values of one row: `Lat: 23`, `Lat,23`, or labels with their values below."""
    cells = [cell for cell in row if cell]
    if not cells:
        return
    has_place = {"latitude", "longitude"} <= headers.candidates(row, {}).keys()
    if has_place and below and len(below[0]) == len(row):  # a small table of its own
        yield from map(Labelled, below[0], row)
        return
    joined = ",".join(cells)
    keyed = _KEYED.findall(
        re.sub(r"(?<=\d):(?=\d\d)", "\0", joined)
    )  # a clock's colon is no label's
    for label, value in keyed or ([cells] if len(cells) == 2 else []):
        yield Labelled(value.replace("\0", ":").strip(" ,"), label)
    if not keyed and len(cells) > 2:  # Latitude,23.5,Longitude,121 or height,74,m
        for label, value, after in zip(cells, cells[1:], [*cells[2:], ""], strict=False):
            if re.match(r"[-+]?\d", value):
                yield Labelled(value, f"{label} ({after})" if len(after) <= 2 else label)


def _labelled_zones(value: str, label: str) -> list[tzinfo]:
    key = _squeezed(label)
    if key == "utcoffsetseconds" and re.fullmatch(r"-?\d{1,5}", value):
        return [fixed_zone(int(value) / HOUR)]
    if key not in _ZONE_LABELS:
        return []
    if re.fullmatch(r"[-+]?(1[0-4]|\d)(\.\d+)?", value):
        return [fixed_zone(float(value))]
    return [zone] if (zone := parse_offset(value)) else headers.zones_in(f" {value}")


def _with_units(lines: Iterable[str]) -> list[tuple[object, str]]:
    """The lines that give a unit of radiation, and failing those, the ones with an unknown unit."""
    lines = list(lines)
    known: list[tuple[object, str]] = [(u, line) for line in lines if (u := find_unit(line))]
    return known or [(label, line) for line in lines if (label := unknown_unit(line))]


def _names_ghi(line: str) -> bool:
    """Whether a title such as `Hourly global radiation in J/cm2` is about GHI alone."""
    other = headers.hints_at("dhi", line) or headers.hints_at("dni", line)
    return not other and bool(re.search(r"global|\bghi\b|全天|总辐射|일사", line, re.IGNORECASE))


def _agreed(found: Iterable[tuple[T, str]]) -> tuple[T, str] | None:
    """The first fact with its line, if all the lines state the same one."""
    found = list(found)
    return found[0] if found and all(fact == found[0][0] for fact, _ in found) else None


def _squeezed(label: str) -> str:
    return "".join(headers.words(re.sub(r"\(.*\)", "", label)))


def with_stated_unit(table: Table, ghi: int, usual: Conventions) -> Conventions:
    """The conventions with the unit that the file gives its GHI, in place of its format's."""
    text, evidence = _statement(table, ghi, of_ghi=True)
    if unit := find_unit(text):
        return replace(usual, units=unit, evidence={**usual.evidence, "units": evidence})
    label = unknown_unit(text)
    if label is None or is_short_for(label, usual.units):
        return usual
    if not table.document.source.units:
        raise Unstated(
            f"{table.document.file}: the unit '{label}' of the column '{table.names[ghi]}' is not "
            f"one that diffmap knows. Pass --units ({', '.join(UNITS)}, or a multiple such as "
            "'0.1 W/m2'), or choose another column with --column ghi=NAME.",
            ("units",),
        )
    return replace(usual, units=None)


def own_units(
    table: Table, columns: Mapping[str, int], stated: Unit | None
) -> dict[str, Unit | None]:
    """The units of DHI and DNI where they differ from GHI's; None for one that is not known."""
    units: dict[str, Unit | None] = {}
    for role in (role for role in ("dhi", "dni") if role in columns):
        text, _ = _statement(table, columns[role], of_ghi=False)
        unit, label = find_unit(text), unknown_unit(text)
        if unit and unit != stated:
            units[role] = unit
        elif label and not is_short_for(label, stated):
            if label == unknown_unit(_statement(table, columns["ghi"], of_ghi=True)[0]):
                continue
            units[role] = None
            table.document.note(
                f"the column '{table.names[columns[role]]}' was not used, as diffmap does not know "
                f"its unit '{label}'."
            )
    return units


def _statement(table: Table, column: int, of_ghi: bool) -> tuple[str, str]:
    """The text that states a column's unit, and where it stands. Both are empty if none does."""
    name = table.names[column]
    if find_unit(name) or unknown_unit(name):
        return name, f"the header says '{name}'"
    line = Preamble(table.layout.preamble).unit_line(name, of_ghi)
    return (line, f"a line above the header says '{line[:90]}'") if line else ("", "")


def stated_clock(table: Table, times: TimeColumns, usual: Conventions) -> Conventions:
    """Add the zone and stamp: from the columns' names, else `usual`, else the lines above."""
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


def wide_conventions(table: Table, times: TimeColumns) -> Conventions:
    """The unit, zone and stamp of a wide table, where only the lines above can give the unit."""
    line = Preamble(table.layout.preamble).unit_line("ghi") or ""
    evidence = {"units": f"a line above the header says '{line[:90]}'"}
    return stated_clock(table, times, Conventions(find_unit(line), evidence=evidence))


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


_ZONE_LABELS = frozenset(map(_squeezed, VOCABULARY["zone_labels"].split()))
_UNIT_LABELS = frozenset(map(_squeezed, VOCABULARY["unit_labels"].split()))
