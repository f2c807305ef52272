"""A table whose columns, codes and flags are those that a product describes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diffmap.core.errors import listing
from diffmap.core.variables import IRRADIANCE, WEATHER
from diffmap.records.files.document import Document
from diffmap.records.formats.described.description import Product
from diffmap.records.formats.described.facts import Facts
from diffmap.records.formats.described.names import (
    SUM,
    find_roles,
    matching,
    plain,
    summands,
    wildcard,
)
from diffmap.records.parse import headers
from diffmap.records.parse.units import find_unit
from diffmap.records.tables.csv_columns import cut_columns
from diffmap.records.tables.csv_layout import Layout
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import TIME_ROLES

_DATE_FACTS = ("date", "year", "month")
_BEYOND_ANY_SKY = 2500  # W/m2
_LOWEST_CODE = 6999  # that loggers write for a missing reading


class ProductTable(Table):
    """`roles` has the column of each role. A date from the file's name gets a column of its own.

    `among` limits the readings to some columns, in a table that has several stations side by side.
    """

    def __init__(
        self,
        document: Document,
        layout: Layout,
        product: Product,
        facts: Facts,
        among: Sequence[int] | None = None,
    ) -> None:
        super().__init__(document, layout)
        self.product, self.facts = product, facts
        self._first_layout = layout  # parsing may change it
        self._visible = [
            name if among is None or column in among else ""
            for column, name in enumerate(self.names)
        ]
        self.described = find_roles(self._visible, product.columns)
        self._summands = [] if "ghi" in self.described else self._ghi_summands()
        self._id_parts = summands(self._visible, product.columns.get("station", ()))
        if self._id_parts:
            self.described["station"] = [len(self.names)]
            self.names = [*self.names, SUM.join(self.names[part] for part in self._id_parts)]
        self.stated = {
            role: found
            for role, name in (document.source.columns or {}).items()
            if (found := headers.find_columns(self._visible, name))
        }
        usual = self.candidates if product.usual_names else {}
        if product.columns.keys() & set(TIME_ROLES):
            usual = {role: found for role, found in usual.items() if role not in TIME_ROLES}
        chosen = {role: found[:1] for role, found in (self.described | self.stated).items()}
        self.candidates = usual | chosen | (self.stated if product.is_plain else {})
        self._constants: dict[int, str] = {}
        for role in (r for r in _DATE_FACTS if r in facts.common and r not in self.candidates):
            self._constants[len(self.names)] = facts.common[role]
            self.candidates[role] = [len(self.names)]
            self.names = [*self.names, f"{role} in the file's name"]
        self.roles = {role: found[0] for role, found in self.candidates.items()}
        self._filters = {
            found[0]: values
            for name, values in product.rows.items()
            if (found := matching(self.names, [name]))
        }

    def next_ghi(self) -> "ProductTable | None":
        """The same table without its column of GHI, if the description knows another in it."""
        rest = [n for n, name in enumerate(self._visible) if name and n != self.roles["ghi"]]
        table = ProductTable(self.document, self._first_layout, self.product, self.facts, rest)
        return table if "ghi" in table.described and "ghi" not in self.stated else None

    def sample(self, column: int) -> list[str]:
        return [self._constants[column]] if column in self._constants else super().sample(column)

    def _parse(self, text: Iterable[int], numbers: Iterable[int]) -> None:
        numbers = list(numbers)
        flags = [flag for column in numbers if (flag := self._flag_column(column)) is not None]
        text = [c for c in (*text, *flags, *self._filters) if c < len(self.layout.names)]
        text += self._id_parts
        numbers += self._summands
        layout, wanted = self.layout, {*text, *numbers}
        cut = None
        if self.product.fixed_width and not (self.product.missing or self.document.source.where):
            cut = cut_columns(self.document.text, layout.body, len(layout.names), wanted)
        if cut:
            blank_lines, self._columns = cut
            self.layout = replace(layout, first_line=layout.first_line + blank_lines)
        else:
            if not self.product.is_plain and len(set(map(len, layout.sample))) > 1:
                # A provider's remarks stand beside its first rows, and do not make the rest short.
                rows = [row[: max(wanted) + 1] for row in layout.sample]
                self.layout = replace(layout, sample=rows)
            super()._parse(text, numbers)
        size = len(next(iter(self._columns.values())))
        for column, cell in self._constants.items():
            self._columns[column] = pa.chunked_array([pa.repeat(cell, size)])
        if self._id_parts:
            ids = pc.binary_join_element_wise(*map(self.text, self._id_parts), "_")
            self._columns[len(layout.names)] = pa.chunked_array([ids])

    def text(self, column: int) -> pa.Array:
        if isinstance(self._columns[column], pa.DictionaryArray):  # cut out, and trimmed already
            return self._columns[column]
        cells = super().text(column)
        words = [code for code in self.product.missing if isinstance(code, str)]
        return pc.if_else(pc.is_in(cells, pa.array(words)), "", cells) if words else cells

    def numbers(self, column: int, dtype: Any = np.float32, coded: bool = False) -> np.ndarray:
        """A column of readings is NaN where it has a missing code, or a flag that rejects it."""
        values = super().numbers(column, dtype, coded)
        role = next((r for r in (*IRRADIANCE, *WEATHER) if self.roles.get(r) == column), None)
        if role is None:
            return values
        if codes := [code for code in self.product.missing if not isinstance(code, str)]:
            values[np.isin(values, np.array(codes, values.dtype))] = np.nan
        if (rejected := self._rejected(column)) is not None:
            if role in IRRADIANCE and not np.isnan(values[rejected]).all():
                self.document.note(
                    f"readings that {self.product.title} flags as bad or suspect were left out."
                )
            values[rejected] = np.nan
        if role in IRRADIANCE and self.product.wrong_unit_row:
            self._drop_impossible_unit(column, values)
        if role == "ghi" and role not in self.stated:
            for other in self._summands[1:]:
                values = values + super().numbers(other, dtype)
        factor = self.product.weather_units.get(role, 1)
        return values if isinstance(factor, str) or factor == 1 else values * factor

    def wanted_rows(self, rows: np.ndarray) -> np.ndarray:
        """Those of the rows that belong to this product."""
        for column, values in self._filters.items():
            counts = all(value.isdigit() for value in values)
            if counts and np.isnan(super().numbers(column, coded=True)[rows]).any():
                self.document.note(f"rows with no number in '{self.names[column]}' were left out.")
            rows = rows[self._cells_among(column, values)[rows]]
        return rows

    def note_doubts(self) -> None:
        """Name a second sensor that could have been read, and one that may hold DHI or DNI."""
        for role in (r for r in IRRADIANCE if r in self.described and r not in self.stated):
            first, *rivals = (self.names[column] for column in self.described[role])
            if rivals:
                self.document.note(
                    f"'{first}' was read as {role}. For '{rivals[0]}' or another, pass "
                    f"--column {role}=NAME."
                )
        for role, patterns in self.product.unused.items():
            if role not in self.roles and (found := matching(self._visible, patterns)):
                self.note_unused(role, self.names[found[0]])

    def note_absent_columns(self) -> None:
        """Name the columns that a user's description has and the file lacks: likely mistyped."""
        needed = [r for r in self.product.columns if self.document.weather or r not in WEATHER]
        absent = [self.product.columns[role][0] for role in needed if role not in self.roles]
        if (flags := self.product.flags) and self._flag_column(self.roles["ghi"]) is None:
            absent.append(flags.column.replace("{}", self.names[self.roles["ghi"]]))
        if absent:
            self.document.note(
                f"it lacks columns that format '{self.product.title}' describes: "
                f"{listing(absent)}. Check their spelling against: {listing(self.names, 20)}."
            )

    def _drop_impossible_unit(self, column: int, values: np.ndarray) -> None:
        """Leave a column its bare name, and so the product's unit, if no sky gives it its own."""
        unit = find_unit(self.names[column])
        readings = values[(values > 0) & (values < _LOWEST_CODE)]
        if unit and unit.seconds == 1 and readings.max(initial=0) * unit.joules > _BEYOND_ANY_SKY:
            self.names = [_bare(name) if n == column else name for n, name in enumerate(self.names)]

    def _ghi_summands(self) -> list[int]:
        found = summands(self._visible, self.product.columns.get("ghi", ()))
        if found:
            self.described["ghi"] = found[:1]
        return found

    def _flag_column(self, column: int) -> int | None:
        flags = self.product.flags
        if flags is None:
            return None
        if flags.column == "next":
            return column + 1 if column + 1 < len(self.layout.names) else None
        if "{}" not in flags.column and column not in map(self.roles.get, IRRADIANCE):
            return None
        name = self.names[column]
        patterns = [flags.column.replace("{}", text) for text in (name, _bare(name))]
        return next(iter(matching(self._visible, patterns)), None)

    def _rejected(self, column: int) -> np.ndarray | None:
        flags, flag_column = self.product.flags, self._flag_column(column)
        if flags is None or flag_column is None:
            return None
        rejected = self._cells_among(flag_column, flags.reject)
        if flags.accept:  # a reading without a flag has not been judged
            rejected |= ~self._cells_among(flag_column, ("", *flags.accept))
        return rejected

    def _cells_among(self, column: int, patterns: Sequence[str]) -> np.ndarray:
        """Which rows' cells match any of the patterns."""
        encoded = self.text(column).dictionary_encode()
        wanted = [wildcard(_as_code(pattern)) for pattern in patterns]
        cells = map(_as_code, encoded.dictionary.to_pylist())
        fits = [any(pattern.fullmatch(cell) for pattern in wanted) for cell in cells]
        return np.array(fits, bool)[encoded.indices.to_numpy()]


def _bare(name: str) -> str:
    return re.sub(r"\s*[(\[].*", "", name)


def _as_code(cell: str) -> str:
    """One spelling of a flag, which a spreadsheet may have saved as 1, 1.0 or 1,0E+00."""
    try:
        return f"{float(cell.replace(',', '.')):.12g}"
    except ValueError:
        return plain(cell)
