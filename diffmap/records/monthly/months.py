"""When a monthly table's values are: months in its cells or its header, and a record's length."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from diffmap.records.parse import VOCABULARY, headers
from diffmap.records.parse.dates import (
    DATE_PATTERN,
    NO_DATE,
    AmbiguousDates,
    month_number,
    parse_dates,
)
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import ambiguous

RECORD = ("years", "first_year", "last_year")  # what stands behind a long-term mean
_MONTH_FORMS = (
    r"(?P<month>\d\d?)(\.0|[月월])?",
    r"(?P<year>\d{4})[-/. m年]?(?P<month>\d\d?)月?",
    r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",
    r"(?P<month>[^\W\d]{3,})\.?(( de)?[-/, ]+(?P<year>\d{4}|\d\d))?",
    r"(?P<year>\d{4})[-/ ](?P<month>[^\W\d]{3,})",
)
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_INITIALS = re.compile("[JEG]FMAM[JG][JL]ASOND")
# A month may come first or last in a column's name: `Jan (h)`, `ghi_01`, `GHI 2017-05`.
_MONTH_IN_NAME = r"\d{4}-\d\d|\d\d?|[^\W\d_]+"
_NAME_FORMS = (
    r"(?P<month>\d{4}-\d\d)-\d\d(?:[ T][0:]+)?(?P<label>)",
    r"(?P<month>[^(\[]+)(?P<label>.*)",
    rf"(?P<label>[^(\[]*?)(?<![\d])(?P<month>{_MONTH_IN_NAME})(?P<unit> *[(\[].*)?",
    rf"(?P<month>{_MONTH_IN_NAME})[ _.-](?P<label>.+)",
)
_FEWEST_MONTHS = 6  # fewer columns that look like months may do so by chance
_YEAR = r"(?<!\d)(?:18|19|20)\d\d(?!\d)"
_LONGEST_RECORD = 200  # years


class MonthColumn(NamedTuple):
    """A column that holds one month. Its year is NaN unless the header gives that too."""

    column: int
    year: float
    month: int


def month_columns(names: Sequence[str]) -> dict[str, list[MonthColumn]]:
    """The sets of columns that are named for months, by the rest of their names, such as `GHI`."""
    initials = "".join(name.upper() if len(name) == 1 else " " for name in names)
    if run := _INITIALS.search(initials):
        return {"": [MonthColumn(run.start() + n, np.nan, n + 1) for n in range(12)]}
    sets = defaultdict(list)
    for column, name in enumerate(names):
        for form in _NAME_FORMS:
            match = re.fullmatch(form, name)
            if match and (when := _month_in_header(match["month"].strip())):
                label = match["label"] + (match.groupdict().get("unit") or "")
                sets[label.strip(" _.-")].append(MonthColumn(column, *when))
                break
    found = {label: _without_strays(columns) for label, columns in sets.items()}
    return {label: columns for label, columns in found.items() if _is_calendar(columns)}


def _month_in_header(text: str) -> tuple[float, int] | None:
    return (np.nan, _ROMAN.index(text) + 1) if text in _ROMAN else _month_alone(text)


def _without_strays(columns: list[MonthColumn]) -> list[MonthColumn]:
    """Less those that only begin like a month, as `Marca` does: they stand out of order."""
    months = [each.month for each in columns]
    if sorted(months) == list(range(1, 13)) or not np.isnan(columns[0].year + columns[-1].year):
        return columns
    follows = [False, *(np.diff(months) % 12 == 1), False]
    return [each for n, each in enumerate(columns) if follows[n] or follows[n + 1]]


def _is_calendar(columns: list[MonthColumn]) -> bool:
    return len({each.month for each in columns}) >= _FEWEST_MONTHS


def month_column(table: Table) -> int:
    """The user's choice; else a date, unless the year has a column of its own; else a month."""
    found, named = table.candidates, table.document.source.columns or {}
    stated = [role for role in ("month", "date", "time") if role in named]
    roles = stated or (("month", "date", "time") if "year" in found else ("date", "time", "month"))
    span = [] if stated else _span_columns(table)
    for role in roles:
        if columns := [column for column in found.get(role, []) if column not in span]:
            return columns[0]
    raise table.lacks("month")


def months_of(table: Table, rows: pd.Index) -> pd.DataFrame:
    """The `year` (NaN if none is given) and the `month` of these rows, from their own cells."""
    cells = table.text(month_column(table)).take(rows.to_numpy()).to_pylist()
    cells = [_from_serial(cell) for cell in cells]
    known = _months_of_dates(table, cells)
    pairs = []
    for row, cell in zip(rows, cells, strict=True):
        pair = known.get(cell) or _month_alone(cell)
        if pair is None:
            raise table.document.error(
                f"'{cell[:40]}' is not a month (1 to 12, a name or a date). Mend or remove the "
                "row, or check --date-order.",
                table.line(row),
            )
        pairs.append(pair)
    when = pd.DataFrame(pairs, rows, ["year", "month"]).astype({"year": float, "month": int})
    return when.assign(year=when["year"].fillna(years_of(table, rows)))


def years_of(table: Table, rows: pd.Index) -> pd.Series:
    """These rows' cells in the column of years; NaN if there is none."""
    column = table.column("year")
    if column is None or column in _span_columns(table):
        return pd.Series(np.nan, rows)
    return pd.Series(table.numbers(column, float))[rows]


def _months_of_dates(table: Table, cells: Sequence[str]) -> dict[str, tuple[float, int]]:
    """The year and the month of each cell that is a whole date."""
    dates = {cell: m[0] for cell in cells if (m := re.match(DATE_PATTERN, cell))}
    try:
        # Read the right way round, the dates fall in as many different months as they can.
        days = parse_dates(list(dates.values()), table.document.source.date_order, _month_count)
    except AmbiguousDates as error:
        raise ambiguous(table, error) from None
    known = {cell: day for cell, day in zip(dates, days, strict=True) if day != NO_DATE}
    stamps = {cell: pd.Timestamp(np.datetime64(int(day), "D")) for cell, day in known.items()}
    return {cell: (stamp.year, stamp.month) for cell, stamp in stamps.items()}


def _from_serial(cell: str) -> str:
    """The date of a spreadsheet's serial number, such as 42856. Any other cell stays as it is."""
    is_serial = re.fullmatch(r"[1-7]\d{4}([.,]\d*)?", cell)
    return str(np.datetime64("1899-12-30") + int(cell[:5])) if is_serial else cell


def _month_count(days: np.ndarray) -> float:
    """In how many different months these days, counted from 1970, fall."""
    return np.unique(days[days != NO_DATE].astype("datetime64[D]").astype("datetime64[M]")).size


def _month_alone(cell: str) -> tuple[float, int] | None:
    """The year and month in `5`, `May`, `2017-05`, `05/2017` or `May-17`."""
    for form in _MONTH_FORMS:
        if match := re.fullmatch(form, cell, re.IGNORECASE):
            text = match["month"]
            month = int(text) if text.isdigit() else month_number(text)
            year = float(match.groupdict().get("year") or "nan")
            year += 2000 if year < 50 else 1900 if year < 100 else 0
            return (year, month) if month and month <= 12 else None
    return None


def record_of(table: Table, rows: pd.Index) -> pd.DataFrame:
    """The `RECORD` of these rows; NaN where unstated. Without a length, the span is the length."""
    cells = [table.text(column).to_pylist() for column in _span_columns(table)]
    spans = [_span([column[row] for column in cells]) for row in rows]
    record = pd.DataFrame(spans, rows, ["first_year", "last_year"], float)
    record["years"] = record["last_year"] - record["first_year"] + 1
    if (column := table.column("years")) is not None:
        stated = pd.Series(table.numbers(column, float, coded=True))[rows]
        record["years"] = stated.where((stated > 0) & (stated < _LONGEST_RECORD), record["years"])
    return record


def _span_columns(table: Table) -> list[int]:
    """The column with a span such as `1991-2020`, or the two with a record's start and end."""
    names = [set(headers.words(name)) for name in table.names]
    named = {
        part: [n for n, words in enumerate(names) if not words.isdisjoint(text.split())]
        for part, text in VOCABULARY["span_words"].items()
    }
    choices = [[n] for n in named["whole"]] + [
        [a, b] for a in named["first"] for b in named["last"]
    ]
    for columns in choices:
        rows = (row for row in table.layout.sample if len(row) > max(columns))
        spans = np.array([_span([row[n] for n in columns]) for row in rows]).reshape(-1, 2)
        stated = spans[np.isfinite(spans[:, 0])]
        if 2 * (stated[:, 1] > stated[:, 0]).sum() > len(stated):  # not a month's own two ends
            return columns
    return []


def _span(cells: Sequence[str]) -> tuple[float, float]:
    """The first and the last year in these cells; NaN unless there are two, in order."""
    years: list[float] = []
    for cell in map(_from_serial, cells):
        years += map(float, re.findall(_YEAR, cell) or (_month_alone(cell) or [np.nan])[:1])
    return (years[0], years[1]) if len(years) == 2 and years[0] <= years[1] else (np.nan, np.nan)
