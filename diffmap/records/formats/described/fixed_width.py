"""Columns cut out of rows that all line up, which is several times as fast as parsing them."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MOST_BLANK_BYTES = 20  # between the header and the first row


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
    """Each distinct cell is trimmed once, and the parsers need not find the distinct ones again."""
    padded = strings.dictionary_encode()
    return pc.utf8_trim_whitespace(padded.dictionary).dictionary_encode().take(padded.indices)
