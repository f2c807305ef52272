"""Typical years, whose months come from different years."""

import numpy as np
import pandas as pd

from diffmap.core.variables import DAY
from diffmap.records.parse.dates import NO_DATE, civil_days

TYPICAL_YEAR = 1990  # for a file whose months come from different years
_TYPICAL_LEAP_YEAR = 1992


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
