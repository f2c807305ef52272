"""Which columns tell the time, judged from their cells and not their names.

Every plausible set of columns is read as stamps: a whole date or its parts, with or without a time
of day. The set under which most rows are one step after the row before is chosen.
"""

from collections.abc import Iterable, Iterator
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY
from diffmap.records import limits
from diffmap.records.conventions.intervals import spacing
from diffmap.records.files.document import Unstated
from diffmap.records.parse.timestamps import Stamps, looks_like_date
from diffmap.records.tables.table import Table
from diffmap.records.tables.time_columns import (
    TIME_ROLES,
    TimeColumns,
    find_time_columns,
    read_stamps,
)

_NEIGHBOURS = 4  # the parts of a stamp lie no more columns apart
_DATES_TRIED = 6
_STEADY = 0.7  # a share of the rows that sound stamps reach, though nights be left out
_AS_GOOD = 0.98  # of the best score
_FIRST_UNIX, _LAST_UNIX = 3e8, 4e9  # 1979 to 2096


class Timing(NamedTuple):
    """Columns of time, and the stamps that they give.

    `score` counts the rows that are a step from the one before, and `steady` is their share.
    """

    columns: TimeColumns
    stamps: Stamps
    score: float
    steady: float
    date_order: str | None  # if the dates leave it open: the order under which they run on
    order_is_sure: bool


def find_timing(
    table: Table, numbers: dict[int, np.ndarray]
) -> tuple[Timing, Timing | None] | None:
    """The best columns of time, and a rival that gives other dates as well, if there is one.

    The columns that names point to prevail if they serve. All must be loaded as text.
    """
    by_name = find_time_columns(table)
    named = _timing(table, by_name) if by_name else None
    given = set(table.document.source.columns or ()) & set(TIME_ROLES)
    if named and (given or named.steady > _STEADY):
        return named, None
    tried = _with_clocks(table, numbers, _whole_dates(table, numbers))
    if not any(timing.steady > _STEADY for timing in tried):
        tried += _with_clocks(table, numbers, _dates_in_parts(numbers))
    tried = _best_first(tried)
    if not tried or (named and named.score >= _AS_GOOD * tried[0].score):
        return (named, None) if named else None
    best, *others = (timing for timing in tried if timing.score >= _AS_GOOD * tried[0].score)
    rivals = (t for t in others if np.nanmedian(np.abs(t.stamps.wall - best.stamps.wall)) > DAY)
    return best, next((t for t in rivals if _oddness(t.columns) <= _oddness(best.columns)), None)


def _with_clocks(
    table: Table, numbers: dict[int, np.ndarray], dates: Iterable[tuple[int, ...]]
) -> list[Timing]:
    """The best of these dates, alone and with each time of day that stands near them."""
    days = _best_first(_timing(table, TimeColumns(date)) for date in dates)[:_DATES_TRIED]
    untimed = (day.columns for day in days if not np.nansum(day.stamps.wall % DAY))
    timed = (_timing(table, clock) for day in untimed for clock in _clocks(table, numbers, day))
    return [*days, *filter(None, timed)]


def _best_first(timings: Iterable[Timing | None]) -> list[Timing]:
    """Of those that do about as well as the best, the most usual arrangement comes first."""
    found = [timing for timing in timings if timing]
    good = _AS_GOOD * max((timing.score for timing in found), default=0)
    return sorted(found, key=lambda t: (-min(t.score, good), _oddness(t.columns), t.columns.all))


def _oddness(columns: TimeColumns) -> int:
    """How unusual an arrangement is: 0 for adjacent columns, from the year down or the day up."""
    date = columns.date
    in_order = list(date) in (sorted(date), sorted(date, reverse=True))
    gaps = max(columns.all) - min(columns.all) + 1 - len(columns.all)
    return gaps + (not in_order) + (columns.minute is not None and columns.clock is not None)


def _timing(table: Table, columns: TimeColumns) -> Timing | None:
    order, sure = None, True
    try:
        try:
            stamps = read_stamps(table, columns)
        except Unstated:
            either = {order: read_stamps(table, columns, order) for order in ("dmy", "mdy")}
            spans = {order: np.nanmax(s.wall) - np.nanmin(s.wall) for order, s in either.items()}
            monthly = [order for order, stamps in either.items() if _are_months(stamps.wall)]
            order = monthly[0] if monthly else min(spans, key=spans.__getitem__)
            stamps, sure = either[order], max(spans.values()) > 2 * spans[order] + DAY
    except InputError:
        return None
    wall = stamps.wall[~np.isnan(stamps.wall)]
    if not wall.size:
        return None
    step = spacing(wall) or DAY
    in_order = wall[np.sort(np.unique(wall, return_index=True)[1])]  # each stamp at its first row
    count = 1 + np.count_nonzero(np.abs(np.abs(np.diff(in_order)) - step) <= 0.04 * step)
    # A column of ids would give steady minutes too, but only a few of each day's.
    filled = count * step / (np.unique(wall // DAY).size * DAY)
    score = count * min(1, 3 * filled) * (step <= DAY)
    return Timing(columns, stamps, score, count / wall.size, order, sure)


def _are_months(wall: np.ndarray) -> bool:
    """Whether these are firsts of the months of several years, and not twelve days of January."""
    days = np.unique(wall[~np.isnan(wall)] // DAY).astype("datetime64[D]")
    return days.size > 12 and bool((days == days.astype("datetime64[M]")).all())


def _whole_dates(table: Table, numbers: dict[int, np.ndarray]) -> Iterator[tuple[int, ...]]:
    for column in range(len(table.names)):
        cells = table.sample(column)[:20]
        if 2 * sum(map(looks_like_date, cells)) > len(cells) or _counts_time(numbers.get(column)):
            yield (column,)


def _dates_in_parts(numbers: dict[int, np.ndarray]) -> Iterator[tuple[int, ...]]:
    """A year and its day; or a year, a month and a day."""
    years = _whole(numbers, limits.FIRST_YEAR, limits.LAST_YEAR) or _whole(numbers, 0, 99)
    years = [year for year in years if np.mean(np.diff(numbers[year]) != 0) < 0.02]
    months, days = _whole(numbers, 1, 12), _whole(numbers, 1, 31)
    for year in years:
        near = range(year - _NEIGHBOURS, year + _NEIGHBOURS + 1)
        for month, day in permutations(set(near) - {year}, 2):
            if month in months and day in days:
                yield year, month, day
        yield from ((year, day) for day in _whole(numbers, 1, 366) if day in near and day != year)


def _clocks(
    table: Table, numbers: dict[int, np.ndarray], date: TimeColumns
) -> Iterator[TimeColumns]:
    """A time of day; an hour and a minute; or the minute of the day."""
    near = set(range(min(date.all) - _NEIGHBOURS, max(date.all) + _NEIGHBOURS + 1)) - set(date.all)
    near &= set(range(len(table.names)))
    written = [c for c in near if any(":" in cell or "h" in cell for cell in table.sample(c)[:5])]
    within = [c for c in near if c in numbers and _lies_within(numbers[c], 0, 240_000)]
    hours, minutes = (near.intersection(_whole(numbers, 0, most)) for most in (24, 60))
    with_minutes = {hour for hour in hours if hour + 1 in minutes and _is_past(numbers[hour + 1])}
    yield from (TimeColumns(date.date, clock) for clock in {*written, *within} - with_minutes)
    yield from (TimeColumns(date.date, h, m) for h, m in product(hours, minutes) if m == h + 1)
    of_day = near.intersection(_whole(numbers, 0, 1440)) - minutes
    yield from (TimeColumns(date.date, None, minute) for minute in of_day)


def _is_past(minutes: np.ndarray) -> bool:
    """Whether a column is the minutes of hourly stamps: all 30, or drifting with solar time."""
    changes = np.diff(minutes)[np.diff(minutes) != 0]
    drifts = (
        0 < changes.size < 0.05 * minutes.size and np.isin(np.abs(changes), (1, 59)).mean() > 0.9
    )
    return bool(drifts or np.all(minutes == 30))


def _whole(numbers: dict[int, np.ndarray], least: int, most: int) -> list[int]:
    """The columns of whole numbers that mostly lie in this range."""
    return [c for c, v in numbers.items() if _lies_within(v, least, most) and not np.nansum(v % 1)]


def _lies_within(values: np.ndarray, least: float, most: float) -> bool:
    return bool(np.mean((values >= least) & (values <= most)) > 0.9)


def _counts_time(values: np.ndarray | None) -> bool:
    """Whether a column rises as a spreadsheet's count of days or Unix time would."""
    if values is None or values.size < 3 or not np.nanmax(values) > np.nanmin(values):
        return False
    unix = any(_lies_within(values / 1000**power, _FIRST_UNIX, _LAST_UNIX) for power in range(4))
    rises = bool(np.mean(np.diff(values) >= 0) > 0.9)
    return rises and (unix or _lies_within(values, 20_000, 60_000))
