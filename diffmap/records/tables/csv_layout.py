"""Finding the separator, the header row and the first row of values in a delimited text.

The first lines are split by each separator in turn. The caller's `Score` says how much a row looks
like the header that it wants, and the rows below must fit that row.
"""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

from diffmap.records.parse.timestamps import looks_like_date
from diffmap.records.parse.units import UNIT_PATTERN, unknown_unit

Score = Callable[[Sequence[str]], int]
"""How much a row looks like the header that is wanted: 0 not at all, 1 as a last resort."""

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_SAMPLE_LINES = 300
_SAMPLE_ROWS = 40  # so many dated lines in a row are past any header
_SAMPLE_BYTES = 2**17
_DATED = re.compile(rb"(19|20)\d\d")
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:]*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Layout:
    """The top of a table: the rows above its header, its columns' names, and its first rows.

    `body` is the byte at which the rows of values start, and `first_line` is that line's number.
    """

    delimiter: str
    preamble: list[list[str]]
    names: list[str]
    sample: list[list[str]]
    body: int
    first_line: int


def find_layout(text: bytes, score: Score) -> Layout | None:
    """The layout under which some row is most like the wanted header; None if none is."""
    lines = _first_lines(text)
    decoded = [line.decode(errors="replace").rstrip("\r\n") for line in lines]
    best: tuple[tuple[int, ...], int, str, list[list[str]]] | None = None
    for delimiter in _DELIMITERS:
        if delimiter == SPACES and best and best[0][0] and best[0][1] > 1:
            break
        if not any(delimiter in line for line in decoded):
            continue
        rows = [split(line, delimiter) for line in decoded]
        found = _best_header(rows, score, delimiter)
        if found and (best is None or found[0] > best[0]):
            best = *found, delimiter, rows
    if best is None:
        return None
    _, header, delimiter, rows = best
    names, first = _with_unit_rows(rows, header)
    sample = [row for row in rows[first:] if any(row) and not row[0].startswith("#")]
    preamble = [[line] for line in decoded[:header]] if delimiter == SPACES else rows[:header]
    return Layout(delimiter, preamble, names, sample, sum(map(len, lines[:first])), first + 1)


def headerless_layout(text: bytes) -> Layout | None:
    """The layout of rows of values, with columns named #1, #2 and so on; None if there are none."""
    lines = _first_lines(text)
    decoded = [line.decode(errors="replace").rstrip("\r\n") for line in lines]
    best: tuple[int, str, list[list[str]], int] | None = None
    for delimiter in _DELIMITERS:
        rows = [split(line, delimiter) for line in decoded]
        shapes = Counter(_shape(row) for row in rows if sum(map(is_value, row)) >= 2)
        if not shapes:
            continue
        shape = shapes.most_common(1)[0][0]
        first = next(n for n, row in enumerate(rows) if _shape(row) == shape)
        while (
            first
            and sum(map(is_value, rows[first - 1]))
            and _shape(rows[first - 1])[:2] == shape[:2]
        ):
            first -= 1  # rows in which a reading is missing
        values = sum(is_value(cell) for row in rows[first:] for cell in row)
        if best is None or values > best[0]:
            best = values, delimiter, rows, first
    if best is None:
        return None
    _, delimiter, rows, first = best
    names = [f"#{number + 1}" for number in range(len(rows[first]))]
    preamble = [[line] for line in decoded[:first]] if delimiter == SPACES else rows[:first]
    sample = [row for row in rows[first:] if any(row) and not row[0].startswith("#")]
    return Layout(delimiter, preamble, names, sample, sum(map(len, lines[:first])), first + 1)


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return bool(_VALUE.fullmatch(cell)) or looks_like_date(cell)


def _shape(row: list[str]) -> tuple[int | bool, ...]:
    """What rows of one table share: their length, and which first cells hold values."""
    return len(row), *map(is_value, row[:3])


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
    line = line.lstrip("# ") if delimiter == SPACES and line[:2] == "# " else line
    if '"' not in line:
        return line.split() if delimiter == SPACES else list(map(str.strip, line.split(delimiter)))
    line = line.strip() if delimiter == SPACES else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _first_lines(text: bytes) -> list[bytes]:
    """Lines enough to reach past any header and into the rows."""
    stream = io.BytesIO(text)
    lines: list[bytes] = []
    in_data = 0
    while len(lines) < _SAMPLE_LINES and (stream.tell() < _SAMPLE_BYTES or len(lines) < 10):
        line = stream.readline()
        if not line:
            break
        if line.count(b'"') % 2 and re.search(rb'(^|[,;\t])"[^"]+$', line):
            position, rest = stream.tell(), stream.readline()  # a cell wrapped onto a second line
            if re.match(rb'[^"]*"([,;\t]|\s*$)', rest):
                line = line.replace(b"\r", b" ").replace(b"\n", b" ") + rest
            else:
                stream.seek(position)
        lines.append(line)
        in_data = in_data + 1 if _DATED.search(line, 0, 80) else 0
        if in_data == _SAMPLE_ROWS:
            break
    return lines


def _best_header(
    rows: list[list[str]], score: Score, delimiter: str
) -> tuple[tuple[int, ...], int] | None:
    """The rank and the number of the likeliest header.

    It ranks first by whether the rows below fit it, then by `score`, then by its filled cells.
    """
    best, seen = None, set()
    for number, row in enumerate(rows):
        cells = tuple(_names(row))
        if len(cells) < 2 or cells in seen or (best and _is_data(row)):
            continue
        seen.add(cells)
        if points := score(cells):
            rank = (is_header_of(cells, rows[number + 1 :], delimiter), points, sum(map(bool, row)))
            if best is None or rank >= best[0]:
                best = rank, number
    return best


def _names(row: list[str]) -> list[str]:
    """A header's cells, without a comment mark or a label such as `fields =` before them."""
    row = row[2:] if row[1:2] == ["="] else row
    return [row[0].lstrip("# "), *row[1:]] if row else []


def is_header_of(row: Sequence[str], rest: list[list[str]], delimiter: str) -> bool:
    """Whether the next rows of values fit under this row, as they do not under a title.

    They may have one cell more, such as a time after its date. They may have fewer, but not if
    spaces part the cells: any sentence splits at its spaces.
    """
    fewest = len(row) if delimiter == SPACES else 2
    valued = (other for other in rest if re.search(r"\d", "".join(other[:9])))
    fits = [fewest <= len(other) <= len(row) + 1 for other in islice(valued, 5)]
    return all(fits[:1]) and 2 * sum(fits) >= len(fits)


def _is_data(row: list[str]) -> bool:
    return row[0][:1].isdigit()


def _with_unit_rows(rows: list[list[str]], header: int) -> tuple[list[str], int]:
    """The names, joined to a logger's rows of units as in `SW (W/m2) (Avg)`, and the next row."""
    names = _names(rows[header])
    first = header + 1
    for number, row in enumerate(rows[first : first + 3], start=first):
        text = " ".join(row)
        if re.fullmatch(r"\[data\]", text, re.IGNORECASE):
            return names, number + 1
        has_digits = re.search(r"\d", UNIT_PATTERN.sub("", text))  # as in m s-1, if these are units
        if has_digits and (any(map(is_value, row)) or not _has_units(row)):
            break
        repeated = len(set(names) - {""}) < sum(map(bool, names))  # then this row tells them apart
        is_rule = re.fullmatch(r"[-= ]{5,}", text)
        if first > header + 1 or repeated or is_rule or _has_units(row):
            units = [*row, *[""] * len(names)]
            names = [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]
            first = number + 1
    return names, first


def _has_units(row: list[str]) -> bool:
    """Whether some cell is a unit, known or not. TS is what loggers give their stamps."""
    text = unicodedata.normalize("NFKC", " ".join(row))
    known = row[:1] == ["TS"] or bool(UNIT_PATTERN.search(text))
    return known or any(unknown_unit(f"({cell})") for cell in row)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit.strip("-=") else name
