"""Each day's relative sunshine, without the days on which the recorder cannot be right.

Relative sunshine is the sunshine duration over the time from sunrise to sunset. A day is

- impossible if its sunshine is negative, or longer than the day;
- dead if it lies in a run of days without sunshine that is too long for the place and season, or
  if it has no sunshine although the station's pyranometer shows a clear sky.

Sunless days come in spells. If a share p of the season's days are sunless, and a share q of those
are followed by another, a run of n days has a chance of about p q^(n - 1).
"""

from typing import NamedTuple

import numpy as np

from diffmap.core.runs import run_edges
from diffmap.solar import Sun
from diffmap.solar.days import month_index

_LEAST_COVERED = 0.8  # the share of a day's daylight that must have readings
_REFRACTION = 0.5 / 24  # the sun is seen for longer than geometry has it, and records are rounded
_LOW_NOON_SUN = 0.14  # a cosine of the zenith, 8 degrees: below it a clear day may be sunless too
_CLEAR_KT = 0.65  # no sunless day is this bright, even over snow
_UNLIKELY = 1e-6  # a run with a smaller chance is a dead recorder
_LONGEST_SPELL = 31  # days; longer runs do not count as evidence of the climate
_SHORTEST_DEAD = 7  # days
_USUAL_SUNLESS, _USUAL_FOLLOWED, _PRIOR_DAYS = 0.1, 0.45, 10  # p and q while the record is short


class SunshineDays(NamedTuple):
    """On (station, day)."""

    relative: np.ndarray  # 0 to 1; NaN if missing, impossible or dead, and 0 in polar night
    impossible: np.ndarray
    dead: np.ndarray


def sunshine_days(sun: Sun, sunshine: np.ndarray, ghi: np.ndarray | None = None) -> SunshineDays:
    """From `sunshine` as a share of each interval, and `ghi` in W/m2, on (station, time)."""
    days, known = sun.days, np.isfinite(sunshine)
    daylight = days.sum(sun.sunlit * known)
    shone = days.sum(np.where(known, sunshine, 0))
    whole = _whole_daylight(sun) * days.slots
    observed = (daylight >= _LEAST_COVERED * whole) & (days.sum(known) > 0)
    impossible = observed & ((shone < 0) | (shone > daylight + _REFRACTION * days.slots))
    relative = np.minimum(shone / np.maximum(daylight, 1e-6), 1)
    relative = np.where(observed & ~impossible, relative, np.nan)

    noon = days.fold(np.add(*sun.zenith_terms)).max(axis=2)
    judged = np.where(noon > _LOW_NOON_SUN, relative, np.nan)
    dead = np.stack([_dead_runs(row, month_index(days.dates)) for row in judged])
    if ghi is not None:
        above = days.sum(sun.extraterrestrial)
        dead |= (judged == 0) & (days.sum(np.nan_to_num(ghi)) > _CLEAR_KT * above)
    return SunshineDays(np.where(dead, np.nan, relative), impossible, dead)


def _whole_daylight(sun: Sun) -> np.ndarray:
    """The share of each day from sunrise to sunset, even where the time axis cuts the day."""
    return sun.days.fold(sun.sunset).max(axis=2) / np.pi


def _dead_runs(relative: np.ndarray, month: np.ndarray) -> np.ndarray:
    """Which of one station's days lie in an unlikely run of zeros. A gap does not end a run."""
    known = np.flatnonzero(np.isfinite(relative))
    sunless, month = relative[known] == 0, month[known]
    first, stop = run_edges(sunless).T
    length, season = stop - first, month[first]

    def others(values: np.ndarray) -> np.ndarray:
        """For each run, the sum over the other believable runs of its month and the two beside."""
        values = values * (length <= _LONGEST_SPELL)
        return _with_adjacent_months(np.bincount(season, values, 12))[season] - values

    sunless_days, runs = others(length), others(np.ones(length.size))
    all_days = sunless_days + _with_adjacent_months(np.bincount(month, ~sunless, 12))[season]
    share = (sunless_days + _USUAL_SUNLESS * _PRIOR_DAYS) / (all_days + _PRIOR_DAYS)
    followed = (sunless_days - runs + _USUAL_FOLLOWED * _PRIOR_DAYS) / (sunless_days + _PRIOR_DAYS)
    unlikely = (share * followed ** (length - 1) < _UNLIKELY) & (length >= _SHORTEST_DEAD)
    dead = np.zeros(relative.size, bool)
    dead[known[sunless]] = np.repeat(unlikely, length)
    return dead


def _with_adjacent_months(totals: np.ndarray) -> np.ndarray:
    return totals + np.roll(totals, 1) + np.roll(totals, -1)
