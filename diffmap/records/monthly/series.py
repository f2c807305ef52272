"""Which cells of a monthly table hold which quantity.

A table has a row for each month, or a column for each. In the first kind a column's name gives its
quantity. In the second it may stand beside the month, in a label on each row, in the title or in
the file's name. Values never decide, since 5 hours of sunshine look like 5 kWh/m2.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from diffmap.core.errors import listing
from diffmap.core.variables import IRRADIANCE, SUNSHINE
from diffmap.records.conventions.values import blank_codes
from diffmap.records.files.document import Unstated
from diffmap.records.monthly.months import (
    MonthColumn,
    month_column,
    month_columns,
    months_of,
    years_of,
)
from diffmap.records.parse import VOCABULARY, headers
from diffmap.records.parse.units import UNIT_PATTERN, find_unit
from diffmap.records.tables.long import SITE_ROLES
from diffmap.records.tables.table import Table, comparable

QUANTITIES = (*IRRADIANCE, SUNSHINE)
_WORDS = {kind: frozenset(text.split()) for kind, text in VOCABULARY["monthly_words"].items()}
_OF_A_UNIT = re.compile("|".join([*VOCABULARY["sunshine_units"].values(), *_WORDS["period"]]))


@dataclass(frozen=True)
class Series:
    """The values of one quantity in one unit."""

    quantity: str
    label: str  # all the text that may state the unit
    cells: pd.DataFrame  # year, month and value, indexed by the table's row
    by_column: bool = False  # whether each month has a column, whose name has no room for a unit


def find_series(table: Table) -> list[Series]:
    """Every series in the table; of those with the same quantity, the best first."""
    table.load(range(len(table.names)))
    sets = month_columns(table.names)
    named = named_columns(table)
    others = named.keys() - {each.column for columns in sets.values() for each in columns}
    if sets and not (others and table.candidates.keys() & {"month", "date", "time"}):
        return [s for label, columns in sets.items() for s in _of_months(table, label, columns)]
    if not named and (value := _column_of_kind(table, "value")) is not None:
        numbers = read_values(table, {"value": value})
        cells = months_of(table, numbers.index).assign(value=numbers["value"])
        return _by_row_label(table, Series("", table.names[value], cells))
    if not {"ghi", "sunshine"} & set(named.values()):
        raise table.lacks("sunshine" if "sunshine" in _stated(table) else "ghi")
    numbers = read_values(table, {str(column): column for column in named})
    when = months_of(table, numbers.index)
    return [
        Series(
            quantity, _label(table, quantity, table.names[n]), when.assign(value=numbers[str(n)])
        )
        for n, quantity in named.items()
    ]


def named_columns(table: Table) -> dict[int, str]:
    """The columns that are named for a quantity. It may have one for each of its units."""
    found: dict[int, str] = {}
    stated = _stated(table)
    for quantity in QUANTITIES:
        columns = table.candidates.get(quantity, [])
        if quantity not in stated:
            columns = columns or [n for n, c in enumerate(table.names) if named_for(c) == quantity]
        units = [find_unit(table.names[column]) for column in columns]
        if quantity == "ghi" and all(units) and len(set(units)) == len(units):
            found |= dict.fromkeys(columns, quantity)
        elif quantity in IRRADIANCE and quantity in table.candidates:
            found[table.require(quantity)] = quantity
        elif columns:
            found[columns[0]] = quantity
    return found


def named_for(name: str) -> str | None:
    """The quantity that a name gives, whatever its unit: `ghi_kwh_m2_month`, `sunshine_h_day`."""
    bare = re.sub(r"[(\[].*", "", UNIT_PATTERN.sub(" ", name))
    bare = " ".join(word for word in headers.words(bare) if not _OF_A_UNIT.fullmatch(word))
    role = next(
        (found[0] for text in (name, bare) if text and (found := headers.role_of(text))), ""
    )
    if role == "sunshine":
        return "ghi" if find_unit(name) else role  # as is `insolation (kWh/m2)`
    return role if role in IRRADIANCE and not headers.is_no_reading(name) else None


def described_as(text: str) -> str | None:
    """The quantity that a title, a label or a file's name speaks of, if it is only one."""
    if quantity := named_for(text):
        return quantity
    folded = " ".join(headers.words(text))
    found = {q for q, hint in VOCABULARY["quantity_hints"].items() if re.search(hint, folded)}
    found -= {"ghi"} if found & {"dhi", "dni"} else set()  # `diffuse radiation`
    found -= {"sunshine"} if find_unit(text) else set()
    return found.pop() if len(found) == 1 and "other" not in found else None


def read_values(table: Table, columns: Mapping[str, int]) -> pd.DataFrame:
    """The numbers in these loaded columns, by row. Empty rows and rows of totals are left out."""
    values = pd.DataFrame({n: blank_codes(table.numbers(c, float)) for n, c in columns.items()})
    values = values.dropna(how="all")
    when = table.column("year") if month_columns(table.names) else month_column(table)
    labels = [] if when is None else table.text(when).to_pylist()
    totals = [row for row in values.index if headers.is_total(labels[row : row + 1])]
    for row in values.index[-1:].difference(totals):  # the last may have its label under the ids
        ids = table.present(("station", "name")).values()
        totals += [row] if headers.is_total(table.text(c)[row].as_py() for c in ids) else []
    if totals:
        table.document.note(
            f"{len(totals)} row(s) of totals were left out, such as line {table.line(totals[0])}."
        )
    if len(values) == len(totals):
        raise table.document.error("it has a header but no values.")
    return values.drop(totals)


def _of_months(table: Table, label: str, columns: Sequence[MonthColumn]) -> list[Series]:
    """The series in one set of month columns; none if it holds something else."""
    numbers = {each.column for each in columns}
    chosen = [q for q in _stated(table) if _names_set(table, q, label, numbers)]
    quantity = chosen[0] if chosen else described_as(label)
    if not chosen and quantity in _stated(table):  # the user named another set for it
        return []
    words = headers.words(UNIT_PATTERN.sub("", label))
    if not quantity and not all(word == "m" or _OF_A_UNIT.fullmatch(word) for word in words):
        return []  # such as `temperature_jan`
    values = read_values(table, {str(each.column): each.column for each in columns})
    years = years_of(table, values.index)
    parts = [
        pd.DataFrame({"year": years if pd.isna(y) else y, "month": m, "value": values[str(n)]})
        for n, y, m in columns
    ]
    cells = pd.concat(parts).sort_index(kind="stable")
    series = Series(quantity or "", _label(table, quantity, label), cells, by_column=True)
    return [series] if quantity else _by_row_label(table, series, table.label(columns[0].column))


def _names_set(table: Table, quantity: str, label: str, columns: set[int]) -> bool:
    """Whether `--column` gave this quantity one of these columns, or what their names share."""
    stated = _stated(table)[quantity]
    return bool(columns & {*headers.find_columns(table.names, stated)}) or bool(
        headers.find_columns([label], stated)
    )


def _by_row_label(table: Table, whole: Series, column: str = "NAME") -> list[Series]:
    """Divide values of an unknown quantity by what their rows are labelled as."""
    labels = _row_labels(table, whole.cells.index.unique())
    if labels is None:
        return [replace(whole, quantity=_of_whole_table(table, whole.label, column))]
    unit = _column_of_kind(table, "unit")
    units = pd.Series("" if unit is None else table.text(unit).to_pylist(), dtype=str)
    units = units.reindex(labels.index, fill_value="")
    found = []
    for quantity in QUANTITIES:
        rows = labels[labels.isin(_labels_for(table, quantity, labels.unique()))]
        for (label, stated), same in rows.groupby([rows, units[rows.index]], sort=False):
            text = _label(table, quantity, f"{label} ({stated}) {whole.label}")
            found.append(Series(quantity, text, whole.cells.loc[same.index], whole.by_column))
    return found


def _row_labels(table: Table, rows: pd.Index) -> pd.Series | None:
    """These rows' cells in the column that says what each holds, if there is one."""
    declared = _column_of_kind(table, "label")
    taken = {column for role in SITE_ROLES for column in table.candidates.get(role, [])}
    others = [column for column in range(len(table.names)) if column not in taken]
    for column in others if declared is None else [declared]:
        labels = pd.Series(table.text(column).to_pylist(), dtype=str)[rows]
        texts = [text for text in labels.unique() if re.search(r"[^\W\d]", text)]
        if any(_labels_for(table, q, texts, declared is not None) for q in ("ghi", "sunshine")):
            return labels
    if declared is None:
        return None
    raise Unstated(
        f"{table.document.file}: no row is labelled as GHI or sunshine. Name the label with "
        f"--column ghi=LABEL or sunshine=LABEL, from: {listing(labels.unique(), 40)}.",
        ("columns",),
    )


def _labels_for(
    table: Table, quantity: str, labels: Iterable[str], hints: bool = True
) -> list[str]:
    """The row labels that mean this quantity: the user's, else usual names, else one like them."""
    labels = list(labels)
    if stated := _stated(table).get(quantity):
        return [labels[n] for n in headers.find_columns(labels, stated)]
    taken = set(map(comparable, _stated(table).values()))
    labels = [label for label in labels if comparable(label) not in taken]
    if (usual := [label for label in labels if named_for(label) == quantity]) or not hints:
        return usual
    alike = [label for label in labels if described_as(label) == quantity]
    if len(alike) > 1:
        raise Unstated(
            f"{table.document.file}: the rows labelled '{alike[0]}' and '{alike[1]}' could both "
            f"be {quantity}. Choose one with --column {quantity}=LABEL.",
            ("columns",),
        )
    return alike


def _of_whole_table(table: Table, label: str, column: str) -> str:
    """The quantity of a table whose header and rows name none."""
    if stated := [quantity for quantity in QUANTITIES if quantity in _stated(table)]:
        raise table.lacks(stated[0])
    about = {"title": title_of(table), "name": table.document.file.stem}
    for place, text in about.items():
        if quantity := described_as(text):
            if table.document.source.units and quantity == "sunshine":
                break
            table.document.note(
                f"its values are taken for {quantity.replace('ghi', 'GHI')}, as its {place} "
                f"suggests. To be sure, pass --column {quantity}={column}."
            )
            return quantity
    else:
        if table.document.source.units or find_unit(f"{label} {about['title']}"):
            return "ghi"
    raise Unstated(
        f"{table.document.file} does not say whether it holds GHI or sunshine. Pass --column "
        f"ghi={column} or --column sunshine={column}.",
        ("columns",),
    )


def title_of(table: Table) -> str:
    """The text above the header."""
    return " ".join(cell for row in table.layout.preamble for cell in row if cell)


def _label(table: Table, quantity: str | None, name: str) -> str:
    """A name, after any unit that the user added to it, as in `--column "sunshine=Jan (%)"`."""
    added = re.search(r"[(\[].*", _stated(table).get(quantity or "", ""))
    return f"{added[0]} {name}" if added else name


def _stated(table: Table) -> dict[str, str]:
    columns = table.document.source.columns or {}
    return {quantity: columns[quantity] for quantity in QUANTITIES if quantity in columns}


def kind_of_column(name: str) -> str | None:
    """Whether a name is that of the rows' `label`, their `unit` or their `value`."""
    word = "".join(headers.words(re.sub(r"[(\[].*", "", name)))
    return next((kind for kind in ("label", "unit", "value") if word in _WORDS[kind]), None)


def _column_of_kind(table: Table, kind: str) -> int | None:
    return next((n for n, name in enumerate(table.names) if kind_of_column(name) == kind), None)
