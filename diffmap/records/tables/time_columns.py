"""Which columns of a table tell the time, and the stamp of each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from diffmap.core.variables import DAY
from diffmap.records.files.document import Unstated
from diffmap.records.parse import headers
from diffmap.records.parse.dates import NO_DATE, AmbiguousDates, civil_days
from diffmap.records.parse.timestamps import Stamps, looks_like_date, parse_clocks, parse_stamps
from diffmap.records.parse.timezones import parse_zone
from diffmap.records.tables.table import Table

TIME_ROLES = ("time", "date", "year", "month", "day", "day_of_year", "hour", "minute")
_MOST_TOTALS = 10  # rows with values but no time, at the foot of a table


@dataclass(frozen=True)
class TimeColumns:
    """`date` is one column, or year and day of the year, or year, month and day.

    `clock` is the hour or the time of day. Without it, `minute` is the minute of the day.
    """

    date: tuple[int, ...]
    clock: int | None = None
    minute: int | None = None

    @property
    def roles(self) -> dict[str, int]:
        """The columns by the roles that `--column` gives them."""
        parts = {2: ("year", "day_of_year"), 3: ("year", "month", "day")}
        whole = ("time",) if self.clock is None and self.minute is None else ("date",)
        found = dict(zip(parts.get(len(self.date), whole), self.date, strict=True))
        of_day = {"hour": self.clock, "minute": self.minute}
        return found | {role: column for role, column in of_day.items() if column is not None}

    @property
    def all(self) -> list[int]:
        """Every column that the stamps are made of."""
        return [column for column in (*self.date, self.clock, self.minute) if column is not None]


def find_time_columns(table: Table) -> TimeColumns | None:
    """The columns of time, by their names or else as the only column that holds dates."""
    found = table.candidates
    named = [*found.get("time", []), *found.get("date", []), *found.get("day", [])]
    stated = table.document.source.columns or {}
    if "date" in stated and "time" not in stated:
        named = [*found.get("date", []), *named]
    dated = [column for column in named if _holds(table, column, _is_stamp)]
    first = {role: columns[0] for role, columns in found.items()}
    has_users_date = "time" in stated or "date" in stated
    if "year" in stated and not has_users_date:
        dated = []  # the user has the date in parts
    if dated:
        date: tuple[int, ...] = (dated[0] if has_users_date else _clearest(table, dated),)
    elif {"year", "month", "day"} <= set(first) and "day_of_year" not in stated:
        date = first["year"], first["month"], first["day"]
    elif {"year", "day_of_year"} <= set(first):
        date = first["year"], first["day_of_year"]
    else:
        columns = range(min(len(table.names), 12))
        dated = [column for column in columns if _holds(table, column, looks_like_date)]
        date = tuple(dated if len(dated) == 1 else named[:1])
    if not date:
        return None
    clocks = [c for c in found.get("hour", []) + found.get("time", []) if c not in (*dated, *date)]
    if "hour" not in stated:  # of a local and a UTC hour, the one that --timezone is meant for
        clocks.sort(key=lambda column: not _suits_zone(table, column))
    clock = next(iter(clocks), None)
    if any(re.search(r"[ T](?!0?0:00)\d+:", cell) for cell in table.sample(date[0])):
        return TimeColumns(date)
    if clock is None:
        return TimeColumns(date, None, first.get("minute") if "minute" in stated else None)
    beside_max = "max" in map(str.lower, table.names) and "minute" not in stated  # Min, Max
    return TimeColumns(date, clock, None if beside_max else first.get("minute"))


def read_stamps(table: Table, columns: TimeColumns, order: str | None = None) -> Stamps:
    """The stamp of each row, NaN where there is none. The columns must be loaded as text."""
    stamps = _dates(table, columns.date, table.document.source.date_order or order)
    if len(columns.all) == len(columns.date) == 2:  # a decimal day of the year tells the time too
        minutes = np.rint(table.numbers(columns.date[1], float) % 1 * DAY / 60)
        return Stamps.naive(stamps.wall + 60 * minutes, not np.nansum(minutes))
    if columns.clock is None and columns.minute is not None and stamps.dates_only:
        return Stamps.naive(stamps.wall + 60 * table.numbers(columns.minute, float))
    if columns.clock is None or (not stamps.dates_only and np.nansum(stamps.wall % DAY)):
        return stamps
    clock = parse_clocks(table.text(columns.clock))
    if columns.minute is not None and not np.nansum(clock.wall % 3600):
        clock.wall += 60 * table.numbers(columns.minute, float)
    return Stamps(stamps.wall + clock.wall, np.fmax(stamps.offset, clock.offset), spans=clock.spans)


def stamped_rows(
    table: Table, columns: TimeColumns, stamps: Stamps, filled: np.ndarray
) -> np.ndarray:
    """The rows that have a stamp. Any other must be blank, or plainly a remark or a total."""
    missing = np.isnan(stamps.wall)
    if not missing.any():
        return np.arange(missing.size)
    rows = np.flatnonzero(missing)
    cells = zip(*(table.text(column).take(rows).to_pylist() for column in columns.all), strict=True)
    last = np.flatnonzero(~missing).max(initial=-1)
    remarks = []
    for row, parts in zip(rows, cells, strict=True):
        text = " ".join(parts).strip()
        is_remark = bool(re.match(r"[^\W\d]|#", text)) and not looks_like_date(text)
        is_total = (is_remark or not text) and 0 <= last < row and rows[-1] - last <= _MOST_TOTALS
        if headers.is_total(parts):  # of a day, too, between the rows
            remarks.append((row, text))
            continue
        if (filled[row] and not is_total) or (re.match(r"\d+[-/.:]\d", text) and row < last):
            cause = f"'{text[:40]}' is not a date and time" if text else "the row has no time"
            fix = "Mend the row, or check --date-order and --column time=NAME."
            raise table.document.error(f"{cause}. {fix}", table.line(row))
        if filled[row] or (text and parts[0] != table.names[columns.date[0]]):
            remarks.append((row, text))
    if remarks:
        row, text = remarks[0]
        table.document.note(
            f"{len(remarks)} row(s) with no time were left out, such as line {table.line(row)}"
            + (f" ('{text[:40]}')." if text else ".")
        )
    return np.flatnonzero(~missing)


def ambiguous(table: Table, error: AmbiguousDates) -> Unstated:
    """The error for dates whose day and month could be either way round."""
    return Unstated(
        f"{table.document.file}: in dates such as '{error}' the day could come first or the "
        "month. Pass --date-order dmy or --date-order mdy.",
        ("date_order",),
    )


def _dates(table: Table, columns: tuple[int, ...], order: str | None) -> Stamps:
    if len(columns) == 1:
        try:
            return parse_stamps(table.text(columns[0]), order)
        except AmbiguousDates as error:
            raise ambiguous(table, error) from None
    year, *rest = (table.numbers(column, float) for column in columns)
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    if len(rest) == 2:
        days, extra = civil_days(year, *rest), np.zeros(1)
    else:
        days = civil_days(year, np.ones_like(year), np.ones_like(year))
        extra = np.where((rest[0] >= 1) & (rest[0] < 367), np.floor(rest[0]) - 1, np.nan)
    return Stamps.naive(np.where(days == NO_DATE, np.nan, (days + extra) * DAY), dates_only=True)


def _clearest(table: Table, columns: list[int]) -> int:
    """The best of several columns of dates: one with a time of day, then a zone, then a stamp."""
    zone, stamp = table.document.source.timezone, table.document.source.stamp

    def clarity(column: int) -> tuple[bool, ...]:
        name = [table.names[column]]
        timed = any(":" in cell for cell in table.sample(column))
        zoned = headers.stated_zone(name) is not None
        suits = _suits_zone(table, column) if zone else zoned
        marks = headers.stated_stamp(name)
        return timed, suits, not stamp or marks in (None, stamp), marks is not None, zoned

    return max(columns, key=clarity)


def _suits_zone(table: Table, column: int) -> bool:
    """False if the column's name states another zone than --timezone does."""
    zone = table.document.source.timezone
    return not zone or headers.stated_zone([table.names[column]]) in (None, parse_zone(zone))


def _is_stamp(cell: str) -> bool:
    return looks_like_date(cell) or bool(re.fullmatch(r"\d{5}([.,]\d*)?|\d{9,}(\.\d*)?", cell))


def _holds(table: Table, column: int, test: Callable[[str], bool]) -> bool:
    cells = table.sample(column)[:20]
    return 2 * sum(map(test, cells)) >= max(len(cells), 1)
