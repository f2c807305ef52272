"""The clear-sky index, GHI over a clear sky's, by day and by season and hour: what the checks see.

    clear sky = simplified SOLIS x (1.10 - 0.12 cos^2 z) x (1 + 0.04 h)

z is the zenith angle at noon, and h the elevation in km, up to 4. The two factors allow for the
drier, cleaner air of winter, high latitudes and mountains. No fit is on record for them: like the
other constants here, they are judgements.

The sun takes the same path at equal times before and after a solstice, so those days share a
season. A tree is in the way on both, while a monsoon's morning cloud seldom is.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from diffmap.core.variables import DAY, HOUR, TROPICAL_YEAR
from diffmap.quality.robust import medians, quantiles
from diffmap.solar import Sun
from diffmap.solar.clock import by_hour
from diffmap.solar.days import Days

_LOWEST_SUN = 0.17  # cos(zenith) at noon; below 10 degrees the horizon and cosine error dominate
HIGH_SUN = 0.55  # the sun is high while the clear-sky GHI is over this share of the day's greatest

SEASONS = 8  # from the June solstice to the December one, of 23 days each way
_SOLSTICE = np.datetime64("2000-06-21")
_MOST_PERIODS = 8  # of a year or more, into which a record is cut; this bounds the memory
_CLEAREST = 0.95  # the quantile of an hour's readings that stands for its clearest sky
_BRIGHTEST = 0.995  # and the one for its brightest, which leaves out a stray reading or two
_FAIR = 0.75  # and the one for its fair weather
_SUNNY_DAYS = 0.85  # a day is sunny above this quantile of its season's days
_LEAST_READINGS = 20
_LEAST_CLEAR_SKY = 25.0  # W/m2; a dimmer hour's index is noise


class Hours(NamedTuple):
    """Readings beside the clear sky, in W/m2 on (hour, station, day)."""

    ghi: np.ndarray
    clear_sky: np.ndarray
    correction: np.ndarray  # on (station, day): the two factors on `clear_sky`, which is SOLIS

    @classmethod
    def of(cls, sun: Sun, ghi: np.ndarray) -> "Hours":
        return cls(by_hour(sun, ghi), by_hour(sun, _clear_sky(sun)), _correction(sun))

    def of_station(self, row: int) -> "Hours":
        """The same for one station, without the dimension of stations."""
        return Hours(self.ghi[:, row], self.clear_sky[:, row], self.correction[row])


def daily_indices(hours: Hours) -> tuple[np.ndarray, np.ndarray]:
    """The clear-sky index of each day's `peak` and `total` under a high sun, on (station, day).

    The peak is the best two adjacent hours under a high sun: one hour alone can be lifted by
    cloud enhancement. A sound sensor's peak is near 1 on any day with a clear spell.
    """
    readings, clear, correction = hours
    with np.errstate(invalid="ignore", divide="ignore"):
        high = clear > HIGH_SUN * np.fmax.reduce(clear)
        index = readings / np.where(high, clear, np.float32(np.nan))
        if len(index) >= 24:
            peak = np.fmax.reduce(np.minimum(index[1:], index[:-1]))
        else:
            peak = np.fmax.reduce(index)
        present = np.isfinite(index)
        total = (np.fmax(readings, 0) * present).sum(0) / (np.fmax(clear, 0) * present).sum(0)
    return peak / correction, total / correction


def _clear_sky(sun: Sun) -> np.ndarray:
    """SOLIS, raised for long intervals: most of their energy comes above the sun's mean height."""
    if sun.axis.step <= HOUR:
        return sun.clear_sky
    return sun.clear_sky * (1 + 0.04 * sun.axis.step / DAY)


def noon_height(latitude: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """The cosine of the zenith at noon on a circular orbit, on (station, day).

    This is an index of the season and places no sun. It is up to two degrees from the ephemeris,
    which would move the dates of level findings, and with them what stored studies exclude.
    """
    days = (dates - np.datetime64("2000-03-21")).astype(np.float32)
    declination = np.float32(0.409) * np.sin(days * np.float32(2 * np.pi / TROPICAL_YEAR))
    return np.cos(np.radians(latitude, dtype=np.float32).reshape(-1, 1) - declination)


def _correction(sun: Sun) -> np.ndarray:
    """The two factors on SOLIS, on (station, day); NaN where the noon sun is too low to judge."""
    noon = noon_height(sun.latitude, sun.days.dates)
    factor = (1.10 - 0.12 * noon**2) * (1 + 4e-5 * np.clip(sun.elevation, 0, 4000))
    return np.where(noon > _LOWEST_SUN, factor, np.float32(np.nan))


class HourlyEnvelope(NamedTuple):
    """How bright each part of the sun's path gets, on (season, hour of the solar day).

    The first four are clear-sky indices, and are NaN with too few readings.
    """

    clearest: np.ndarray  # that of the hour's own clearest days
    brightest: np.ndarray  # nearly the highest that it ever has
    fair: np.ndarray  # what it exceeds on one day in four
    sunny: np.ndarray  # its median on the days that are sunniest as a whole
    clear_sky: np.ndarray  # the mean, W/m2
    readings: np.ndarray  # how many there are


def season_of(dates: np.ndarray) -> np.ndarray:
    """The season of each datetime64[D]."""
    years = (dates - _SOLSTICE).astype(float) / TROPICAL_YEAR
    return (2 * SEASONS * abs(years - np.rint(years))).astype(int).clip(max=SEASONS - 1)


def period_starts(dates: np.ndarray) -> np.ndarray:
    """The first days of the equal periods in which an obstruction is taken not to change."""
    count = np.clip(dates.size // 365, 1, _MOST_PERIODS)
    return dates[np.arange(count) * dates.size // count]


def period_of(dates: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The period of each datetime64[D]. The first and last periods have no outer end."""
    return np.searchsorted(starts[1:], dates, side="right")


def envelopes_by_period(
    hours: Hours, dates: np.ndarray, trusted: np.ndarray
) -> list[HourlyEnvelope]:
    """The `hourly_envelope` of each period of one station's record."""
    edges = *np.searchsorted(dates, period_starts(dates)), dates.size
    return [
        hourly_envelope(Hours(*(part[..., days] for part in hours)), dates[days], trusted[days])
        for days in (slice(*pair) for pair in pairwise(edges))
    ]


def hourly_envelope(hours: Hours, dates: np.ndarray, trusted: np.ndarray) -> HourlyEnvelope:
    """From one station's `trusted` days. Records coarser than hourly blur a shadow, and get NaN."""
    indices = np.full((4, SEASONS, len(hours.ghi)), np.nan, np.float32)
    mean, readings = np.zeros((2, SEASONS, len(hours.ghi)), np.float32)
    if len(hours.ghi) < 24:
        return HourlyEnvelope._make([*indices, mean, readings])
    days = _days_by_season(dates[0], dates.size)
    lit = np.fmax.reduce(hours.clear_sky, axis=1) > _LEAST_CLEAR_SKY
    ghi, clear = (part[lit].take(days, axis=1) for part in (hours.ghi, hours.clear_sky))
    clear *= np.where(days >= 0, hours.correction[days], np.nan)  # on (hour, season, day)
    seen = ghi / np.where(clear > 0, clear, np.nan)
    readings[:, lit] = np.isfinite(seen).sum(axis=2).T
    seen[:, ~trusted[days]] = np.nan
    mean[:, lit] = (np.fmax(clear, 0).sum(axis=2) / np.isfinite(clear).sum(axis=2).clip(1)).T
    seen[mean[:, lit].T <= _LEAST_CLEAR_SKY] = np.nan
    enough = np.isfinite(seen).sum(axis=2) >= _LEAST_READINGS
    found = (
        *(quantiles(seen, share) for share in (_CLEAREST, _BRIGHTEST, _FAIR)),
        _on_sunny_days(seen),
    )
    indices[..., lit] = np.where(enough, found, np.nan).transpose(0, 2, 1)
    return HourlyEnvelope._make([*indices, mean, readings])


def _on_sunny_days(index: np.ndarray) -> np.ndarray:
    """The median of `index`, on (hour, season, day), over each season's sunniest days.

    Days are ranked by their median hour. An obstruction lowers that alike on all of them.
    """
    if not index.size:
        return index.sum(axis=2)
    of_day = medians(np.ascontiguousarray(index.transpose(1, 2, 0)))
    sunny = of_day >= quantiles(of_day, _SUNNY_DAYS)[:, None]
    return medians(np.where(sunny, index, np.nan))


def in_intervals(by_day: np.ndarray, days: Days) -> np.ndarray:
    """Give each interval its hour's value: (station, day, hour) to (station, time)."""
    return days.unfold(np.repeat(by_day, days.slots // by_day.shape[2], axis=2))


@lru_cache(maxsize=2 * _MOST_PERIODS)
def _days_by_season(first: np.datetime64, count: int) -> np.ndarray:
    """The indices of each season's days among `count` from `first`, on (season, day); -1 pads."""
    seasons = season_of(first + np.arange(count))
    days = np.full((SEASONS, np.bincount(seasons).max()), -1)
    for season, row in enumerate(days):
        own = np.flatnonzero(seasons == season)
        row[: own.size] = own
    return days
