"""Faults and oddities in a run of time stamps: each is mended, noted or refused."""

import numpy as np
import pandas as pd

from diffmap.core.variables import DAY, HOUR
from diffmap.records import limits
from diffmap.records.files.document import Unstated
from diffmap.records.parse.dates import NO_DATE, civil_days
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.source import Reporter

_STRAY_YEARS, _STRAY_ROWS = 5, 48  # so few rows, so far from the rest, may be mistyped
_FIRST, _LAST = (
    np.datetime64(str(year), "s").astype(np.int64)
    for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1)
)
TYPICAL_YEAR = 1990  # for a file whose months come from different years
_TYPICAL_LEAP_YEAR = 1992


class StampedRows:
    """One station's stamps, with the line numbers by which messages name them."""

    def __init__(self, reporter: Reporter, stamps: Stamps, lines: np.ndarray | None) -> None:
        self.reporter, self.stamps, self.lines = reporter, stamps, lines

    def check_years(self) -> None:
        """Refuse a stamp that would stretch the time axis over centuries."""
        beyond = (self.stamps.wall < _FIRST) | (self.stamps.wall >= _LAST)
        if beyond.any():
            raise self.reporter.error(
                f"the stamp {self.name(beyond.argmax())} is outside the limit of the years "
                f"{limits.FIRST_YEAR}-{limits.LAST_YEAR}. Mend or remove the row."
            )

    def check_swapped_dates(self) -> None:
        """Refuse dates that a spreadsheet turned round wherever the day could be a month."""
        wall = self.stamps.wall
        back = np.flatnonzero(np.diff(wall) < -DAY)
        if not 0 < back.size < wall.size / 4:
            return
        dates = pd.DatetimeIndex((wall // DAY).astype("datetime64[D]"))
        year, month, day = (part.to_numpy() for part in (dates.year, dates.month, dates.day))
        mended = np.where(day <= 12, civil_days(year, day, month), wall // DAY)
        if (np.diff(mended) >= 0).all() and (np.diff(mended) <= 1).mean() > 0.9:
            raise self.reporter.error(
                f"time runs back to {self.name(back[0] + 1)}: day and month seem exchanged in the "
                "dates up to the 12th. Check --date-order, or export the file again."
            )

    def name(self, row: int | np.integer) -> str:
        """The row's stamp and line."""
        when = np.datetime64(int(np.clip(self.stamps.wall[row], -1e17, 1e17)), "s")
        line = "" if self.lines is None else f" (line {self.lines[row]})"
        return str(when).replace("T", " ").removesuffix(":00") + line

    def unstated(self, message: str, key: str) -> Unstated:
        """An error that the user can mend by stating `key`, a field of `Source`."""
        return Unstated(str(self.reporter.error(message)), (key,))

    def check_repeats(
        self, utc: np.ndarray, order: np.ndarray, readings: np.ndarray | None
    ) -> None:
        """Note repeated stamps; many with other readings mean a column was overlooked."""
        repeats = np.flatnonzero(np.diff(utc[order]) == 0)
        if not repeats.size:
            return
        differing = repeats
        if readings is not None:
            change = readings[..., order[repeats + 1]] - readings[..., order[repeats]]
            differing = repeats[np.atleast_2d(np.abs(change) > 0).any(axis=0)]
        example = differing[0] if differing.size else repeats[0]
        first, second = order[example : example + 2]
        if differing.size >= max(0.1 * utc.size, 6):
            raise self.unstated(
                "many stamps come again with other readings, such as "
                f"{self.name(first)} and {self.name(second)}. Name the column that tells the rows "
                "apart, with --column station=NAME or --column hour=NAME.",
                "columns",
            )
        self.reporter.note(
            f"{repeats.size} stamp(s) are repeated, such as {self.name(first)} and "
            f"{self.name(second)}. Where the readings differ, the later row is used."
        )

    def check_strays(self, utc: np.ndarray, order: np.ndarray) -> None:
        """Note a few rows that lie years from all the rest."""
        for gap in np.flatnonzero(np.diff(utc[order]) > _STRAY_YEARS * 365 * DAY)[:1]:
            if min(gap + 1, order.size - gap - 1) < _STRAY_ROWS:
                self.reporter.note(
                    f"there are over {_STRAY_YEARS} years between {self.name(order[gap])} and "
                    f"{self.name(order[gap + 1])}. If one is mistyped, mend it."
                )


def midnight_as_24(wall: np.ndarray) -> np.ndarray:
    """Mend days whose rows run 01:00 ... 23:00, 00:00 under one date. In place."""
    gaps = np.diff(wall)
    back = np.flatnonzero(gaps <= -DAY + 3 * HOUR) + 1
    back = back[(wall[back] % DAY == 0) & (wall[back - 1] - wall[back] < DAY)]
    shuffled = np.count_nonzero(gaps < 0) - back.size > 0.1 * wall.size
    if back.size and back.size >= 0.9 * (wall % DAY == 0).sum() and not shuffled:
        wall[back] += DAY
    return wall


def on_one_year(wall: np.ndarray, lead: int = 0) -> np.ndarray:
    """Put a typical year's months on one year; a real run of time stays as it is.

    An interval belongs to the day that is `lead` seconds before its stamp, so that 28 February
    24:00 of a leap year stays in February.
    """
    inside = pd.DatetimeIndex((wall - lead).astype("datetime64[s]"))
    jumps = np.abs(np.diff(wall)) > 300 * DAY
    if not jumps.any() or _repeats_dates(inside):
        return wall
    month, day = inside.month.to_numpy(), inside.day.to_numpy()
    on_leap_day = (month == 2) & (day == 29)
    leap = on_leap_day.sum() > 1  # one alone is the hour that ends 1 March 00:00
    day = np.where(on_leap_day & ~leap, 28, day)
    days = civil_days(np.full(wall.size, _TYPICAL_LEAP_YEAR if leap else TYPICAL_YEAR), month, day)
    return np.where(days == NO_DATE, wall, days * DAY + (wall - lead) % DAY + lead)


def _repeats_dates(times: pd.DatetimeIndex) -> bool:
    """Whether there are several real years, with a gap between them."""
    of_year = pd.Index(((times.month * 32 + times.day) * 24 + times.hour) * 60 + times.minute)
    return bool(of_year.duplicated().mean() > 0.01)
