"""Dates in their usual spellings. Each distinct cell is parsed once."""

import re
from calendar import isleap
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from diffmap.records.parse import VOCABULARY
from diffmap.records.parse.headers import fold

_WORD = r"[A-Za-zÀ-ÿ]{3,10}"
DATE_PATTERN = (  # in the syntax that Python and Arrow share
    rf"(?:{_WORD}\.?,? +)??(?:"
    r"\d{4} ?[-/.年년] ?\d{1,2} ?[-/.月월] ?\d{1,2}[日일]?"
    r"|\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d{2})"
    rf"|\d{{1,2}}(?:st|nd|rd|th|\.)?(?: de)?[-/ ]?{_WORD}\.?(?: de)?[-/, ]*(?:\d{{4}}|\d{{2}})"
    rf"|{_WORD}\.?[-/ ]\d{{1,2}}(?:st|nd|rd|th)?[-/, ]+\d{{4}}"
    rf"|\d{{4}}[-/ ]{_WORD}[-/ ]\d{{1,2}}"
    r"|(?:18|19|20)\d\d-[0-3]\d\d(?:T|\b)"  # ISO's ordinal date: the year and its day
    r"|(?:18|19|20|99)\d{6})"
)
NO_DATE = np.iinfo(np.int32).min
_EPOCH = date(1970, 1, 1).toordinal()
_PREFIXES = VOCABULARY["month_prefixes"]
_MONTH_OF = {p: n for n, prefixes in enumerate(_PREFIXES, start=1) for p in prefixes.split()}


class AmbiguousDates(ValueError):
    """Day and month could be either way round."""


def month_number(word: str) -> int | None:
    """The month that a word such as `Jan`, `enero` or `März` names."""
    word = fold(word)
    return _MONTH_OF.get(word[:4]) or _MONTH_OF.get(word[:3])


def parse_dates(
    cells: Sequence[str], order: str | None, merit: Callable[[np.ndarray], float] | None = None
) -> np.ndarray:
    """Days since 1970 of distinct cells, NO_DATE where one is not a date.

    `order` is dmy, mdy or ymd. Without it, the order under which most cells are dates is taken.
    `merit` scores the days of each order to break a tie, and a tie that remains is an error.
    """
    readings = {
        name: np.array([_day(cell, name) for cell in cells], np.int64)
        for name in ([order] if order else _possible_orders(cells))
    }
    for measure in (lambda days: (days != NO_DATE).sum(), merit or (lambda days: 0)):
        best = max(map(measure, readings.values()))
        readings = {name: days for name, days in readings.items() if measure(days) == best}
    if "ymd" in readings and len(readings) > 1:
        # With two-digit years, the wrong reading of a run of days jumps a year at every row.
        runs = {name: (np.abs(np.diff(days)) == 1).sum() for name, days in readings.items()}
        if runs["ymd"] < max(runs.values()):
            del readings["ymd"]
        elif sorted(runs.values())[-2] < runs["ymd"]:
            return readings["ymd"]
    first, *others = readings.values()
    for other in others:
        if (other != first).any():
            raise AmbiguousDates(cells[int(np.argmax(other != first))])
    return first


def civil_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Days since 1970 of whole years, months and days; NO_DATE where they name no date."""
    sound = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    year, month, day = (np.where(sound, part, 1).astype(np.int64) for part in (year, month, day))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    return np.where(
        sound & (days.astype("datetime64[M]") == months), days.astype(np.int64), NO_DATE
    )


def _possible_orders(cells: Sequence[str]) -> tuple[str, ...]:
    open_order = re.search(r"^[^\d\n]*\d\d?[-/.] ?\d\d?[-/.]", "\n".join(cells), re.MULTILINE)
    return ("dmy", "mdy", "ymd") if open_order else ("dmy",)


@lru_cache(maxsize=2**16)
def _day(cell: str, order: str) -> int:
    numbers = re.findall(r"\d+", cell)
    if re.fullmatch(r"\d{4}-\d{3}T?", cell):
        year, day = map(int, numbers)
        in_year = 1 <= day <= 365 + isleap(year)
        return date(year, 1, 1).toordinal() + day - 1 - _EPOCH if in_year else NO_DATE
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    elif len(numbers) == 2:
        named = [month for word in re.findall(_WORD, cell) if (month := month_number(word))]
        numbers.insert(1, str(named[-1]) if named else "0")
        order = "ymd" if order == "ymd" else "dmy"
    if len(numbers) != 3:
        return NO_DATE
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) <= 2:
        year += 2000 if year < 50 else 1900
    try:
        return date(year, int(parts["m"]), int(parts["d"])).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return NO_DATE
