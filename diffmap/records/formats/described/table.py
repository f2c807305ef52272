"""A table as one product of a described format reads it.

`Table` finds columns by their usual names and parses their cells. This subclass adds what the
product's description says: which column has which role, the provider's missing-value codes and
quality flags, GHI as a sum of columns, and factors for the weather.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diffmap.core.errors import listing
from diffmap.core.variables import DAY, IRRADIANCE, READINGS, SUNSHINE, WEATHER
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
from diffmap.records.tables.table import Table, comparable
from diffmap.records.tables.time_columns import TIME_ROLES

_DATE_FACTS = ("date", "year", "month")
_NEAR_DEGREES = 3  # the air seldom warms or cools by more in an hour
_BEYOND_ANY_SKY = 2500  # W/m2
_LOWEST_CODE = 6999  # that loggers write for a missing reading


class ProductTable(Table):
    """The columns of a file by role, such as "ghi" or "time", with the product's corrections.

    `described` has the columns that the description's names match, `stated` those that --column
    names, and `roles` the one that is read for each role. The user's choice prevails over the
    description's, and that over a usual name. Two kinds of column are added after the file's own:
    an id that is joined from several columns, and a date that only the file's name gives.

    In a table with stations side by side, `among` lists the columns of one of them.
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
        self._first_layout = layout  # parsing may change `self.layout`
        self._visible = [
            name if among is None or column in among else ""
            for column, name in enumerate(self.names)
        ]
        self.described = find_roles(self._visible, product.columns)
        # GHI may be a sum, such as beam and diffuse. The first of its columns then takes its role.
        sums = () if "ghi" in self.described else product.columns.get("ghi", ())
        self._summands = summands(self._visible, sums)
        if self._summands:
            self.described["ghi"] = self._summands[:1]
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
        if product.sunshine_from_ghi and "ghi" in self.candidates:
            self.candidates.pop(SUNSHINE, None)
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

    def unit_labels(self) -> dict[str, str]:
        """The units that the product gives to its own columns of weather and sunshine."""
        units = self.product.weather_units.items()
        labels = {role: unit if isinstance(unit, str) else "" for role, unit in units}
        if self.roles.get(SUNSHINE) in self.described.get(SUNSHINE, ()):
            labels[SUNSHINE] = self.product.sunshine_unit
        return labels

    def sample(self, column: int) -> list[str]:
        return [self._constants[column]] if column in self._constants else super().sample(column)

    def _parse(self, text: Iterable[int], numbers: Iterable[int]) -> None:
        """Load these columns, with the flags, row filters and added columns that go with them."""
        numbers = list(numbers)
        flags = [flag for column in numbers if (flag := self._flag_column(column)) is not None]
        text = [c for c in (*text, *flags, *self._filters) if c < len(self.layout.names)]
        text += self._id_parts
        numbers += [*self._summands, *self._daylight_column()]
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
        """A column's values. Readings with a missing-value code or a rejecting flag are NaN."""
        values = super().numbers(column, dtype, coded)
        role = next((r for r in READINGS if self.roles.get(r) == column), None)
        if role is None:
            return values
        if codes := [code for code in self.product.missing if not isinstance(code, str)]:
            values[_is_code(values, codes, role)] = np.nan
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
        for seconds in self._daylight_column() if role in IRRADIANCE else ():
            values = values * super().numbers(seconds, dtype) / DAY
        factor = self.product.weather_units.get(role, 1)
        return values if isinstance(factor, str) or factor == 1 else values * factor

    def wanted_rows(self, rows: np.ndarray) -> np.ndarray:
        """Those of the rows that the description's `rows` selects, as MIDAS's hours among days."""
        for column, values in self._filters.items():
            counts = all(value.isdigit() for value in values)
            if counts and np.isnan(super().numbers(column, coded=True)[rows]).any():
                self.document.note(f"rows with no number in '{self.names[column]}' were left out.")
            rows = rows[self._cells_among(column, values)[rows]]
        return rows

    def note_doubts(self) -> None:
        """Name a second sensor that could have been read, and one that may hold DHI or DNI."""
        for role in (r for r in IRRADIANCE if r in self.described and r not in self.stated):
            first, *rivals = map(self.label, self.described[role])
            if rivals:
                self.document.note(
                    f"'{first}' was read as {role}. For '{rivals[0]}' or another, pass "
                    f"--column {role}=NAME."
                )
        if SUNSHINE in self.stated and SUNSHINE not in self.roles:
            self.document.note(
                f"its sunshine was not read: {self.product.title} derives it from GHI, so it is "
                "no evidence beside that."
            )
        for role, patterns in self.product.unused.items():
            if role not in self.roles and (found := matching(self._visible, patterns)):
                self.note_unused(role, self.names[found[0]])

    def note_absent_columns(self) -> None:
        """Name the columns that a user's description has and the file lacks: likely mistyped."""
        needed = [r for r in self.product.columns if self.document.weather or r not in WEATHER]
        absent = [self.product.columns[role][0] for role in needed if role not in self.roles]
        main = self.roles[self.main or "ghi"]
        if (flags := self.product.flags) and self._flag_column(main) is None:
            absent.append(flags.column.replace("{}", self.names[main]))
        if absent:
            self.document.note(
                f"it lacks columns that format '{self.product.title}' describes: "
                f"{listing(absent)}. Check their spelling against: {listing(self.names, 20)}."
            )

    def _drop_impossible_unit(self, column: int, values: np.ndarray) -> None:
        """Drop the unit from a column's name if it would make the readings brighter than any sky.

        The product's unit then applies. One SAURAN station heads its W/m2 with kW/m2.
        """
        unit = find_unit(self.names[column])
        readings = values[(values > 0) & (values < _LOWEST_CODE)]
        if unit and unit.seconds == 1 and readings.max(initial=0) * unit.joules > _BEYOND_ANY_SKY:
            self.names = [_bare(name) if n == column else name for n, name in enumerate(self.names)]

    def _daylight_column(self) -> list[int]:
        """The column of the seconds over which a day's irradiance is a mean, if not over 24 h."""
        found = matching(self._visible, self.product.mean_over)[:1]
        if self.product.mean_over and not found:
            raise self.document.error(
                "its irradiance is a mean over the hours of daylight, but it lacks their length "
                f"({self.product.mean_over[0].strip('*')}). Download it with that."
            )
        return found

    def _flag_column(self, column: int) -> int | None:
        """The column of the provider's quality flags for this column of readings, if any."""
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
        """Which of a column's readings the provider's flags reject; None if it has no flags."""
        flags, flag_column = self.product.flags, self._flag_column(column)
        if flags is None or flag_column is None:
            return None
        rejected = self._cells_among(flag_column, flags.reject)
        if flags.accept:  # a reading without a flag has not been judged
            rejected |= ~self._cells_among(flag_column, ("", *flags.accept))
        return rejected

    def _cells_among(self, column: int, patterns: Sequence[str]) -> np.ndarray:
        """Which rows' cells match any of the patterns."""
        wanted = [wildcard(comparable(pattern)) for pattern in patterns]
        return self.rows_where(column, lambda cell: any(w.fullmatch(plain(cell)) for w in wanted))


def _is_code(values: np.ndarray, codes: Sequence[float], role: str) -> np.ndarray:
    """Which values are missing-value codes. A temperature of -9 next to one of -8.5 is none."""
    is_code = np.isin(values, np.array(codes, values.dtype))
    if role in ("temperature", "dew_point"):
        sound = np.pad(np.where(is_code, np.nan, values), 1, constant_values=np.nan)
        is_code &= ~(np.fmin(abs(values - sound[:-2]), abs(values - sound[2:])) <= _NEAR_DEGREES)
    return is_code


def _bare(name: str) -> str:
    """A column's name without its unit in brackets."""
    return re.sub(r"\s*[(\[].*", "", name)
