"""How bright each part of the sun's path ever gets at a station: the evidence of shade.

The sun takes the same path at equal times before and after a solstice, so those days share a
`season`. A tree is in the way on both, while a monsoon's morning cloud seldom is.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import TROPICAL_YEAR
from diffmap.quality.robust import quantiles
from diffmap.quality.summary.days import Hours
from diffmap.solar.days import Days

SEASONS = 8  # from the June solstice to the December one, of 23 days each way
_SOLSTICE = np.datetime64("2000-06-21")
_BEST = 0.95  # the quantile of an hour's readings that stands for its clearest sky
_LEAST_READINGS = 20
_LEAST_CLEAR_SKY = 25.0  # W/m2; a dimmer hour's index is noise


class Ceilings(NamedTuple):
    """Arrays on (..., season, hour of the solar day)."""

    level: np.ndarray  # the clearest hours' GHI over the clear sky's; NaN with too few readings
    clear_sky: np.ndarray  # the mean, W/m2
    readings: np.ndarray  # how many there are


def season_of(dates: np.ndarray) -> np.ndarray:
    """The season of each datetime64[D]."""
    years = (dates - _SOLSTICE).astype(float) / TROPICAL_YEAR
    return (2 * SEASONS * abs(years - np.rint(years))).astype(int).clip(max=SEASONS - 1)


def hourly_ceilings(hours: Hours, dates: np.ndarray, trusted: np.ndarray) -> Ceilings:
    """Of one station, from its `trusted` days. Coarser records blur a shadow, and get none."""
    level, mean, readings = np.zeros((3, SEASONS, len(hours.ghi)), np.float32)
    if len(hours.ghi) < 24:
        return Ceilings(level * np.nan, mean, readings)
    days = _days_by_season(dates[0], dates.size)
    lit = np.fmax.reduce(hours.clear_sky, axis=1) > _LEAST_CLEAR_SKY
    ghi, clear = (part[lit].take(days, axis=1) for part in (hours.ghi, hours.clear_sky))
    clear *= np.where(days >= 0, hours.usual[days], np.nan)  # on (hour, season, day)
    seen = ghi / np.where(clear > 0, clear, np.nan)
    readings[:, lit] = np.isfinite(seen).sum(axis=2).T
    seen[:, ~trusted[days]] = np.nan
    enough = np.isfinite(seen).sum(axis=2) >= _LEAST_READINGS
    level[:, lit] = np.where(enough, quantiles(seen, _BEST), np.nan).T
    mean[:, lit] = (np.fmax(clear, 0).sum(axis=2) / np.isfinite(clear).sum(axis=2).clip(1)).T
    return Ceilings(np.where(mean > _LEAST_CLEAR_SKY, level, np.nan), mean, readings)


def in_intervals(cells: np.ndarray, days: Days) -> np.ndarray:
    """From (station, season, hour) to (station, time)."""
    by_slot = np.repeat(cells, days.slots // cells.shape[2], axis=2)
    return days.unfold(by_slot[:, season_of(days.dates)])


@lru_cache(maxsize=2)
def _days_by_season(first: np.datetime64, count: int) -> np.ndarray:
    """Positions among so many dates, on (season, day), padded with -1."""
    seasons = season_of(first + np.arange(count))
    days = np.full((SEASONS, np.bincount(seasons).max()), -1)
    for season, row in enumerate(days):
        own = np.flatnonzero(seasons == season)
        row[: own.size] = own
    return days
