"""Columns cut out of rows that all line up, which is several times as fast as parsing them."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MOST_BLANK_BYTES = 20  # between the header and the first row


def cut_columns(
    text: bytes, body: int, count: int, wanted: Iterable[int]
) -> tuple[int, dict[int, pa.ChunkedArray]] | None:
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
        columns[column] = pa.chunked_array([strings])
    return text.count(b"\n", body, start), columns


def as_numbers(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """The cells as numbers if all are whole or blank; else as they are, for a closer look."""
    encoded = cells.chunk(0).dictionary_encode()
    written = pc.ascii_trim_whitespace(encoded.dictionary)
    try:
        numbers = pc.if_else(pc.equal(written, ""), None, written).cast(pa.int32())
    except pa.ArrowInvalid:
        return cells
    return pa.chunked_array([numbers.cast(pa.float64()).take(encoded.indices)])
