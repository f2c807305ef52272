"""`--where NAME=VALUE`: which rows of a table count."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diffmap.core.errors import listing
from diffmap.records.files.document import Document
from diffmap.records.parse import headers


def row_filters(document: Document, names: Sequence[str]) -> dict[int, list[str]]:
    """The values that a row may have, by column."""
    filters: dict[int, list[str]] = {}
    for name, values in (document.source.where or {}).items():
        if not (found := headers.find_columns(names, name)):
            _complain(document, f"there is no column '{name}' for --where", listing(names, 40))
            continue
        several = isinstance(values, list | tuple)
        filters.setdefault(found[0], []).extend(map(str, values) if several else [str(values)])
    document.understood["where"] = document.source.where
    return filters


def rows_where(
    document: Document,
    names: Sequence[str],
    filters: Mapping[int, Sequence[str]],
    text_of: Callable[[int], pa.Array],
) -> np.ndarray:
    """Which rows have one of the values in each of these columns."""
    fitting = []
    for column, values in filters.items():
        encoded = text_of(column).dictionary_encode()
        cells, wanted = encoded.dictionary.to_pylist(), set(map(_comparable, values))
        fits = np.array([_comparable(cell) in wanted for cell in cells], bool)
        if cells and not fits.any():
            fault = f"no row has {names[column]}={' or '.join(values)}, which --where asks for"
            _complain(document, fault, listing(filter(None, cells)))
        fitting.append(fits[encoded.indices.to_numpy()])
    return np.logical_and.reduce(fitting)


def blanked(cells: Any, rows: np.ndarray) -> Any:
    """A loaded column with these rows empty. They stay, so that every row keeps its line."""
    if isinstance(cells, np.ndarray):
        return np.where(rows, np.float32(np.nan), cells)
    return pc.if_else(rows, None, cells)


def _comparable(cell: str) -> str | float:
    """Case, spaces and the spelling of a number do not matter."""
    text = unicodedata.normalize("NFKC", cell).strip().casefold()
    try:
        return float(text.replace(",", ".")) if text[-1:].isdigit() else text
    except ValueError:
        return text


def _complain(document: Document, fault: str, there: str) -> None:
    """An error for a file that the user named; in a folder, the rows may be in other files."""
    if document.file.named:
        raise document.error(f"{fault}. It has: {there}.")
    document.note(f"{fault}.")
