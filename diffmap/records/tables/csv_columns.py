"""Cutting the wanted columns out of the rows of a delimited text, in three ways.

From the fastest to the most tolerant: `cut_columns` slices rows that all line up, `parse_columns`
uses Arrow's CSV reader, and `parse_ragged` goes row by row. Each gives one cell for each line, so
that a row's number tells its line in a message.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import median_low
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from diffmap.core.threads import on_threads
from diffmap.records import limits
from diffmap.records.files.document import Document
from diffmap.records.parse.numbers import QUICK_MISSING
from diffmap.records.tables.csv_layout import SPACES, Layout

_MOST_BLANK_BYTES = 20  # between the header and the first row
_SLICE_BYTES = 2**23  # Arrow needs several times a text's size while it parses


def parse_columns(
    text: bytes, layout: Layout, kinds: dict[int, Any], decimal_comma: bool
) -> dict[int, Any]:
    """The columns in `kinds`, as NumPy floats or Arrow strings; ArrowInvalid if a row is odd."""
    first, named = layout.sample[0] if layout.sample else layout.names, len(layout.names)
    if layout.delimiter == SPACES or any(first[named:]) or layout.body == len(text):
        raise pa.ArrowInvalid("the rows must be taken one by one")
    width = max(len(first), max(kinds) + 1)
    options = (
        pyarrow.csv.ReadOptions(
            column_names=[str(column) for column in range(width)],
            use_threads=False,  # slices, and small files, are read side by side
            block_size=_SLICE_BYTES + 2 * limits.LINE_BYTES,
        ),
        pyarrow.csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types={str(column): kind for column, kind in kinds.items()},
            include_columns=[str(column) for column in (*kinds, *range(named, width))],
            null_values=QUICK_MISSING,
            decimal_point="," if decimal_comma else ".",
        ),
    )
    slices = list(_slices(text, layout.body))
    lines = [text.count(b"\n", start, end - 1) + 1 for start, end in slices]
    numbers = {c: np.empty(sum(lines), np.float32) for c, k in kinds.items() if k == pa.float32()}

    def parse(span: tuple[int, int], rows: tuple[int, int]) -> dict[int, list[pa.Array]]:
        """Fill in a slice's numbers, and return its strings."""
        table = pyarrow.csv.read_csv(pa.py_buffer(text)[slice(*span)], *options)
        if any(extra.null_count < len(extra) for extra in table.columns[len(kinds) :]):
            raise pa.ArrowInvalid("a row has more cells than the header")
        if len(table) != rows[1] - rows[0]:
            raise pa.ArrowInvalid("a lone carriage return or a quotation mark breaks the lines")
        cells = dict(zip(kinds, table.columns, strict=False))
        for column, values in numbers.items():
            values[slice(*rows)] = cells.pop(column).to_numpy()
        return {column: texts.chunks for column, texts in cells.items()}

    strings = on_threads(parse, slices, pairwise(accumulate(lines, initial=0)))
    return numbers | {
        column: pa.chunked_array([chunk for part in strings for chunk in part[column]], pa.string())
        for column in strings[0]
    }


def parse_ragged(
    document: Document, layout: Layout, wanted: Sequence[int]
) -> dict[int, pa.ChunkedArray]:
    """Columns of text from rows of unequal length: comments, footers, columns set by spaces."""
    lines: Iterable[str] = io.StringIO(document.text[layout.body :].decode(), newline="")
    if layout.delimiter == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
    cells: dict[int, list[str]] = {column: [] for column in wanted}
    line = layout.first_line
    usual = min(len(layout.names), median_low(map(len, layout.sample)) if layout.sample else 0)
    short = []
    try:
        for row in reader:
            if len(row) < usual and any(map(_is_number, row)) and not row[0].startswith("#"):
                short.append(line)
            row = _fitted(row, layout)
            for column, values in cells.items():
                values.append(row[column])
            line = layout.first_line + reader.line_num
    except csv.Error as error:
        raise document.error(f"{error}. Mend the line.", line) from None
    if short:
        document.note(
            f"{len(short)} row(s), such as line {short[0]}, have fewer cells than the rest, and "
            "were taken to lack the last ones. Check that they are not cut short or shifted."
        )
    return {column: pa.chunked_array([values], pa.string()) for column, values in cells.items()}


def _slices(text: bytes, start: int) -> Iterator[tuple[int, int]]:
    while start < len(text):
        end = text.find(b"\n", start + _SLICE_BYTES) + 1 or len(text)
        yield start, end
        start = end


def _fitted(row: list[str], layout: Layout) -> list[str]:
    """The row with at least the header's cells; an error if its values may have shifted."""
    width = len(layout.names)
    if not row or row[0].startswith("#"):
        return [""] * width
    if any("\n" in c and re.search(rf"\n.*\d{re.escape(layout.delimiter)}", c) for c in row):
        raise csv.Error("a quotation mark is not closed")
    if layout.delimiter == SPACES and len(row) == width + 1:  # a date and its time are one cell
        row = re.sub(r"(\d[-/.]\d+)\t(\d\d?:\d\d)", r"\1 \2", "\t".join(row), count=1).split("\t")
    shifted = layout.delimiter == SPACES and len(row) < width
    if (shifted or any(map(str.strip, row[width:]))) and any(map(_is_number, row)):
        raise csv.Error(
            f"the row has {len(row)} cells and the header {width}. A cell that holds the "
            "separator, such as a decimal comma, needs quotation marks"
        )
    return row + [""] * (width - len(row))


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[\d.,]*\d\s*", cell))


def cut_columns(
    text: bytes, body: int, count: int, wanted: Iterable[int]
) -> tuple[int, dict[int, pa.DictionaryArray]] | None:
    """The blank lines before the rows, and the wanted ones of `count` comma-separated columns.

    None unless the commas beside those columns stand at the same place in every row.
    """
    lead = text[body : body + _MOST_BLANK_BYTES]
    start = body + len(lead) - len(lead.lstrip(b"\r\n"))
    first = text[start : text.find(b"\n", start) + 1]
    if first.count(b",") != count - 1 or b'"' in first or (len(text) - start) % len(first):
        return None
    rows = np.frombuffer(text, np.uint8, offset=start).reshape(-1, len(first))
    edges = [0, *(match.start() for match in re.finditer(rb",|\r?\n", first))]
    columns = {}
    for column in wanted:
        left, right = edges[column : column + 2]
        cells = rows[:, left : right + 1].view(f"V{right + 1 - left}").copy().view(np.uint8)
        separators = {-1: first[right], 0: first[left]} if column else {-1: first[right]}
        for side, separator in separators.items():
            if (cells[:, side] != separator).any():
                return None
            cells[:, side] = ord(" ")
        offsets = np.arange(0, cells.size + 1, cells.shape[1], dtype=np.int32)
        strings = pa.StringArray.from_buffers(len(rows), pa.py_buffer(offsets), pa.py_buffer(cells))
        columns[column] = _trimmed(strings)
    return text.count(b"\n", body, start), columns


def _trimmed(strings: pa.Array) -> pa.DictionaryArray:
    """The cells without their spaces, dictionary-encoded so that each is parsed only once."""
    padded = strings.dictionary_encode()
    return pc.utf8_trim_whitespace(padded.dictionary).dictionary_encode().take(padded.indices)
