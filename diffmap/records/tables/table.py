"""A table in a CSV, xlsx or Parquet file, from which only the wanted columns are parsed."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diffmap.core.errors import InputError, listing
from diffmap.core.lazy import lazy
from diffmap.core.variables import IRRADIANCE, SUNSHINE
from diffmap.records.files.document import Document, Unstated
from diffmap.records.parse import headers
from diffmap.records.parse.numbers import Unreadable, may_be_grouped, parse_numbers
from diffmap.records.parse.units import find_unit
from diffmap.records.tables.csv_columns import parse_columns, parse_ragged
from diffmap.records.tables.csv_layout import Layout, Score, find_layout

PARQUET_MARK = b"PAR1"
_MOST_NAMES = 200  # in a message


class Table:
    """Call `load` with the columns that are wanted, then take them as `text` or `numbers`.

    Columns go by their numbers. `candidates` lists, for each role such as "ghi" or "time", those
    whose names fit it, the best first.
    """

    def __init__(self, document: Document, layout: Layout) -> None:
        self.document = document
        self.layout = layout
        self.names = layout.names
        self.candidates = headers.candidates(self.names, document.source.columns or {})
        self._columns: dict[int, Any] = {}

    @property
    def main(self) -> str | None:
        """The role that makes it a table of records: "ghi", or failing that "sunshine"."""
        return next((role for role in ("ghi", SUNSHINE) if role in self.candidates), None)

    def column(self, role: str) -> int | None:
        """The column with this role. Two with an equal claim are an error."""
        found = self.candidates.get(role, [])
        names = [self.names[column] for column in found]
        rivals = [
            name
            for name in names[1:]
            if headers.role_of(name) == headers.role_of(names[0])
            and not name.startswith(f"{names[0]} (")  # GHI (flag) only describes GHI
        ]
        if rivals:
            raise Unstated(
                f"{self.document.file}: the columns '{names[0]}' and "
                f"'{rivals[0]}' could both be {role}. Choose one with "
                f"--column {role}=NAME, or rename the other.",
                ("columns",),
            )
        return found[0] if found else None

    def present(self, roles: Iterable[str]) -> dict[str, int]:
        """The columns of those of these roles that the table has."""
        return {role: column for role in roles if (column := self.column(role)) is not None}

    def require(self, role: str) -> int:
        """The column with this role, which must be there."""
        column = self.column(role)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: str) -> InputError:
        """The error for a role that no column has."""
        stated = (self.document.source.columns or {}).get(role)
        cause = f"there is no column '{stated}'" if stated else f"no column is known as {role}"
        return Unstated(
            f"{self.document.file}: {cause}. Name it with --column {role}=NAME, "
            f"from: {listing(self._likeliest(role), _MOST_NAMES)}.",
            ("columns",),
        )

    def note_unused(self, role: str, name: str) -> None:
        """Warn that the column of this name may have this role."""
        self.document.note(
            f"the column '{name}' was not used. If it holds {role.upper()}, name it with "
            f"--column {role}=NAME."
        )

    def label(self, column: int) -> str:
        """What `--column` calls it: its name, or its number if that name is not its alone."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else f"#{column + 1}"

    def sample(self, column: int) -> list[str]:
        """The column's first cells that are not empty."""
        return [row[column] for row in self.layout.sample if row[column : column + 1] > [""]]

    def line(self, row: int | np.integer) -> int:
        """The line of the file that holds this row."""
        return self.layout.first_line + int(row)

    def load(self, text: Iterable[int], numbers: Iterable[int] = ()) -> None:
        """Parse these columns. The rows that `--where` rules out come back blank."""
        filters = self._where()
        self._parse([*text, *filters], numbers)
        if filters:
            kept = np.logical_and.reduce([self._rows_with(*item) for item in filters.items()])
            self._columns = {c: _blanked(cells, ~kept) for c, cells in self._columns.items()}

    def rows_where(self, column: int, test: Callable[[str], bool]) -> np.ndarray:
        """Which rows have a cell in this loaded column that, as `comparable`, passes the test."""
        encoded = self.text(column).dictionary_encode()
        passes = [test(comparable(cell)) for cell in encoded.dictionary.to_pylist()]
        return np.array(passes, bool)[encoded.indices.to_numpy()]

    def _parse(self, text: Iterable[int], numbers: Iterable[int]) -> None:
        """Try Arrow with numbers, then Arrow with text for odd cells, and then row by row."""
        kinds = dict.fromkeys(numbers, pa.float32()) | dict.fromkeys(text, pa.string())
        layout = self.layout
        if self.document.data.startswith(PARQUET_MARK):
            stored = _parquet(self.document).read([self.names[column] for column in kinds])
            self._columns = {column: stored[self.names[column]] for column in kinds}
            return
        comma = layout.delimiter != "," and bool(self._decimal_comma)
        for attempt in (kinds, dict.fromkeys(kinds, pa.string())):
            try:
                self._columns = parse_columns(self.document.text, layout, attempt, comma)
            except pa.ArrowInvalid:
                continue
            if layout.delimiter == "," or not any(map(may_be_grouped, self._columns.values())):
                return
        self._columns = parse_ragged(self.document, layout, list(kinds))

    def text(self, column: int) -> pa.Array:
        """A loaded column as trimmed strings, empty where nothing is written."""
        strings = pc.cast(self._columns[column], pa.string()).fill_null("")
        return pc.utf8_trim_whitespace(strings.combine_chunks())

    def numbers(self, column: int, dtype: Any = np.float32, coded: bool = False) -> np.ndarray:
        """A loaded column as the caller's own array, NaN where it is blank or marked missing.

        Other words are reported, unless the column is `coded`, as wind is with V for variable.
        """
        cells = self._columns[column]
        if isinstance(cells, np.ndarray):
            return cells.astype(dtype, copy=False)
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            return np.require(cells.to_numpy(), dtype, "W")
        name = self.names[column]
        try:
            values, odd = parse_numbers(self.text(column), name, self._decimal_comma)
        except Unreadable as error:
            raise self.document.error(f"column '{name}': {error}", self.line(error.row)) from None
        if odd.size and not coded:
            example = self.text(column)[odd[0]].as_py()[:40]
            self.document.note(
                f"column '{name}' has {odd.size} cells that are not numbers, such as '{example}' "
                f"on line {self.line(odd[0])}. They count as missing."
            )
        with np.errstate(over="ignore"):
            return values.astype(dtype)

    def release(self, column: int) -> None:
        """Free a column, so that a wide table is never in memory twice."""
        del self._columns[column]

    def _where(self) -> dict[int, list[str]]:
        """What `--where NAME=VALUE` asks for: the values that a row may have, by column."""
        filters: dict[int, list[str]] = {}
        where = self.document.understood["where"] = self.document.source.where
        for name, values in (where or {}).items():
            if found := headers.find_columns(self.names, name):
                several = values if isinstance(values, list | tuple) else [values]
                filters.setdefault(found[0], []).extend(map(str, several))
            else:
                self._unmet(f"there is no column '{name}' for --where", listing(self.names, 40))
        return filters

    def _rows_with(self, column: int, values: list[str]) -> np.ndarray:
        rows = self.rows_where(column, set(map(comparable, values)).__contains__)
        if rows.size and not rows.any():
            fault = f"no row has {self.names[column]}={' or '.join(values)}, which --where asks for"
            self._unmet(fault, listing(filter(None, self.text(column).unique().to_pylist())))
        return rows

    def _unmet(self, fault: str, present: str) -> None:
        """An error for a file that the user named; in a folder, the rows may be in other files."""
        if self.document.file.named:
            raise self.document.error(f"{fault}. It has: {present}.")
        self.document.note(f"{fault}.")

    def _likeliest(self, role: str) -> list[str]:
        """The columns' names, with those first that hint at the role."""
        names = list(dict.fromkeys(filter(None, self.names)))
        if role not in IRRADIANCE:
            return names
        return sorted(names, key=lambda n: (not find_unit(n), not headers.hints_at(role, n)))

    @lazy
    def _decimal_comma(self) -> bool | None:
        """Whether the first rows show decimal commas or points; None if they leave it open."""
        cells = "\n".join(cell for row in self.layout.sample for cell in row[:50])
        for mark, answer in ((",", True), (r"\.", False)):
            if re.search(rf"^-?(\d*{mark}(\d\d?|\d{{4,}})|0{mark}\d+)$", cells, re.MULTILINE):
                return answer
        return None


def open_table(document: Document, score: Score) -> Table | None:
    """The document's table, or None if no row looks like the wanted header."""
    if not document.data.startswith(PARQUET_MARK):
        layout = find_layout(document.text, score)
        return Table(document, layout) if layout else None
    source = _parquet(document)
    names = source.schema_arrow.names
    batch = next(source.iter_batches(20), None)
    rows = batch.to_pylist() if batch else []
    sample = [["" if cell is None else str(cell) for cell in row.values()] for row in rows]
    return Table(document, Layout(",", [], names, sample, 0, 1))


def _parquet(document: Document) -> Any:
    from pyarrow.parquet import ParquetFile

    return ParquetFile(pa.BufferReader(document.data))


def comparable(cell: str) -> str:
    """A cell without case, and in one spelling if it is a number such as 1, 1.0 or 1,0E+00."""
    text = unicodedata.normalize("NFKC", cell).strip().casefold()
    try:
        number = str(float(text.replace(",", ".")))
    except ValueError:
        return text
    return number.removesuffix(".0")


def _blanked(cells: Any, rows: np.ndarray) -> Any:
    """A loaded column with these rows empty. They stay, so that every row keeps its line."""
    if isinstance(cells, np.ndarray):
        return np.where(rows, np.float32(np.nan), cells)
    return pc.if_else(rows, None, cells)
