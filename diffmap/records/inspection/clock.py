"""Which zone and stamp put dawn and dusk in place.

Under a zone and a stamp, a day's labels should be later than the sun by

    lag = the zone's offset from UTC on that day + the part of a step before the stamp.

Each pair gets a cost, minus the logarithm of its odds: for how far the lags are off on the whole,
for how much they vary about that, which shows daylight saving, and for how unusual the pair is.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from diffmap.core.globe import distance_km
from diffmap.core.variables import DAY, HOUR
from diffmap.records.conventions.intervals import SHARE_BEFORE_STAMP
from diffmap.records.inspection.daylight import Daylight
from diffmap.records.inspection.proposal import Answer
from diffmap.records.parse.timezones import fixed_zone, standard_offset, zone_named, zone_text

_MINUTE = 60
_SENSOR_ERROR = 5 * _MINUTE  # of the lag, from a tilt or a hill, however many days there are
_DAY_ERROR = 12 * _MINUTE  # of one day's lag, from cloud; more if the days scatter more
_IN_PLACE = 12 * _MINUTE  # under the right clock, dawn and dusk are no further off than this
_WRONG = 25 * _MINUTE  # and this far off, a stated clock is in doubt
_DECISIVE = 4.0  # in cost: odds of 50 to 1
_FEWEST_DAYS = 4
_FOREIGN = 4.0  # the cost of a zone that is neither UTC nor used nearby
_MOST_CITIES, _NEAR_KM = 6, 2000  # whose zones count as used nearby
_CITY = re.compile(r"^\w\w\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", re.MULTILINE)


@dataclass(frozen=True)
class Candidate:
    """A zone and a stamp, and how well they fit the daily lags. None is for one that is stated."""

    zone: tzinfo | None
    stamp: str | None
    rarity: float  # the cost of being unusual
    expected: np.ndarray  # each day's lag under them
    off: np.ndarray  # and how far the days are from that

    @property
    def bias(self) -> float:
        """Seconds by which dawn and dusk are late on the whole."""
        return float(np.median(self.off))

    @property
    def scatter(self) -> float:
        """Seconds by which the days differ from that, on average."""
        return float(np.abs(self.off - self.bias).mean())

    def misfit(self, day_error: float) -> float:
        """The cost of the lags. A day can add only so much, as cloud spoils some.

        A sensor that misses dim light scatters widely, and can be further off on the whole.
        """
        variance = max(_SENSOR_ERROR, day_error / 2.5) ** 2 + day_error**2 / self.off.size
        scatter = np.minimum(np.abs(self.off - self.bias) / day_error, 3).sum()
        return self.bias**2 / (2 * variance) + float(scatter)

    def __str__(self) -> str:
        zone = f"--timezone {zone_text(self.zone)}" if self.zone else ""
        return f"{zone} {f'--stamp {self.stamp}' if self.stamp else ''}".strip()


class ClockFit:
    """Every zone and stamp that a file could have, as `candidates`, the likeliest first.

    The records were read as UTC if `zone_is_open`, and with `start` stamps if `stamp_is_open`.
    `edges` are the first and the last of their starts.
    """

    def __init__(
        self,
        lights: Sequence[Daylight],
        step: int,
        edges: tuple[int, int],
        zone_is_open: bool,
        stamp_is_open: bool,
    ) -> None:
        self._step, self._lags = step, [light.lags for light in lights]
        lags = pd.concat(self._lags)
        self._days = pd.DatetimeIndex(lags.index.to_numpy().astype("datetime64[s]"), tz=UTC)
        site = lights[0].site
        self._local = zones_near(site.latitude, site.longitude)
        zones: dict = _zones(self._local, edges[0]) if zone_is_open else {None: 0.0}
        stamps: dict = _stamps(edges, step) if stamp_is_open else {None: 0.0}
        candidates = []
        for zone, zone_rarity in zones.items():
            offsets = self._offsets(zone)
            for stamp, stamp_rarity in stamps.items():
                expected = offsets + SHARE_BEFORE_STAMP[stamp or "start"] * step
                off = (lags.to_numpy() - expected + DAY / 2) % DAY - DAY / 2
                candidates.append(Candidate(zone, stamp, zone_rarity + stamp_rarity, expected, off))
        self._day_error = max(_DAY_ERROR, 1.25 * min(candidate.scatter for candidate in candidates))
        self.candidates = sorted(candidates, key=lambda r: r.misfit(self._day_error) + r.rarity)

    def answers(self, best: Candidate) -> dict[str, Answer]:
        """The `timezone` and the `stamp` of a candidate, as far as they were open."""
        found = (
            f"with {best}, dawn and dusk of {_days(best.off.size)} lie {_minutes(best.bias)} from "
            "the sun's."
        )
        others = [r for r in self.candidates if r is not best and r.rarity < best.rarity + _FOREIGN]
        same = [r for r in others if np.array_equal(r.expected, best.expected)]
        limit = best.misfit(self._day_error) + _DECISIVE
        rivals = [
            candidate
            for candidate in self.candidates
            if not np.array_equal(candidate.expected, best.expected)
            and candidate.misfit(self._day_error) + (candidate.stamp == "instant") < limit
        ]
        if alike := next((r for r in same if r.stamp != best.stamp), None):
            found += f" The sun cannot tell that from {alike}, which gives the same intervals."
        doubts = self._doubts(best)
        answers = {}
        if best.zone:
            own = [self._rival(r, best) for r in rivals if r.stamp == best.stamp or _far(r, best)]
            if best.rarity >= _FOREIGN:
                own.append("That zone is not used there: check the longitude and its sign.")
            text = " ".join([found, self._daylight_saving(best.zone), *doubts, *own[:1]])
            answers["timezone"] = Answer(zone_text(best.zone), text, not (doubts or own))
        if best.stamp:
            own = [
                self._rival(candidate, best)
                for candidate in rivals
                if candidate.stamp != best.stamp
            ]
            if best.stamp == "instant":
                own.append("Means under a clock that is half a step off would look the same.")
            text = " ".join([found, *doubts, *own[:1]])
            answers["stamp"] = Answer(best.stamp, text, not (doubts or own))
        return answers

    def confirm(self, stated: Answer) -> Answer:
        """A stated zone or stamp, with what the sun says when neither is open."""
        (only,) = self.candidates
        found = f"dawn and dusk of {_days(only.off.size)} lie {_minutes(only.bias)} from the sun's."
        shifted = np.abs(pd.Series(only.off).rolling(21).median()) > HOUR - _IN_PLACE
        if abs(only.bias) > _WRONG + self._day_error / only.off.size**0.5:
            side = "late" if only.bias > 0 else "early"
            doubt = f"But {found} They are {side}: check the zone, the stamp and the longitude."
            return Answer(stated.value, f"{stated.evidence} {doubt}", False)
        if shifted.mean() > 0.1:
            doubt = "But for weeks on end dawn and dusk are about an hour off, as in summer time."
            return Answer(stated.value, f"{stated.evidence} {doubt}", False)
        return Answer(stated.value, f"{stated.evidence} With it, {found}")

    def _doubts(self, best: Candidate) -> list[str]:
        parts = np.split(best.off, np.cumsum([len(lags) for lags in self._lags])[:-1])
        weeks = np.abs(pd.Series(best.off).rolling(9).median()) > _WRONG
        doubts = {
            "So few days leave much to chance.": best.off.size < _FEWEST_DAYS,
            "That is more than cloud explains: check the longitude.": abs(best.bias) > _IN_PLACE,
            "Some weeks, files or stations seem to keep another clock.": weeks.mean() > 0.05
            or any(part.size >= _FEWEST_DAYS and abs(np.median(part)) > _WRONG for part in parts),
        }
        return [doubt for doubt, holds in doubts.items() if holds]

    def _rival(self, rival: Candidate, best: Candidate) -> str:
        apart = np.abs(rival.expected - best.expected).max()
        if apart > DAY / 2:
            return f"{rival} is the same time of day, on the other side of the date line."
        return f"{rival}, which is {_minutes(apart)} apart, fits about as well."

    def _daylight_saving(self, zone: tzinfo) -> str:
        if np.ptp(self._offsets(zone)):
            return "The clock follows daylight saving."
        if np.ptp(self._offsets(self._local[0])):
            return "The clock does not follow the local daylight saving."
        return "No local change of the clocks falls in these days to show daylight saving."

    def _offsets(self, zone: tzinfo | None) -> np.ndarray:
        local = self._days.tz_convert(zone or UTC).tz_localize(None)
        return (local - self._days.tz_localize(None)).total_seconds().to_numpy()


def hours_off(lights: Sequence[Daylight]) -> bool:
    """Whether the labels are further from the sun than any choice of stamp explains."""
    timed = (light for light in lights if light.placed and len(light.lags))
    return any(abs(one.lags.median()) > one.sample.axis.step + _WRONG for one in timed)


def zones_near(latitude: float, longitude: float) -> list[tzinfo]:
    """The zones of the nearest cities that the tz database names, the nearest first."""
    names, north, east = _cities()
    km = distance_km(latitude, longitude, north, east)
    nearest = np.argsort(km)[:_MOST_CITIES]
    near = (names[city] for city in nearest if km[city] <= max(_NEAR_KM, km.min()))
    return [zone for name in near if (zone := zone_named(name))]


@cache
def _cities() -> tuple[list[str], np.ndarray, np.ndarray]:
    rows = _CITY.findall((files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8"))
    north, east = (np.array([_degrees(*row[at : at + 2]) for row in rows]) for at in (0, 2))
    return [row[4] for row in rows], north, east


def _degrees(whole: str, minutes: str) -> float:
    return float(whole) + float(whole[0] + minutes) / 60


def _zones(local: Sequence[tzinfo], when: int) -> dict[tzinfo, float]:
    """Every zone worth trying, with how unusual it is at this place."""
    rarity: dict[tzinfo, float] = {fixed_zone(hours): _FOREIGN for hours in range(-12, 15)}
    for rank, zone in reversed(list(enumerate(local))):
        if rank and standard_offset(zone, when) % (HOUR // 2):
            continue  # the few zones at a quarter past count only on their own ground
        rarity[fixed_zone(standard_offset(zone, when) / HOUR)] = min(rank, 1)
        rarity[zone] = 1.2 + rank / len(local)
    return rarity | {UTC: 0.0}


def _stamps(edges: tuple[int, int], step: int) -> dict[str, float]:
    """Each stamp, with how unusual it is. Files mostly hold whole days, which hints at it."""
    first, last = edges
    if first % step == step // 2:
        return {"middle": 0.0, "end": 1.0, "start": 1.0}
    from_midnight = first % DAY == 0 and (last + step) % DAY == 0
    return {"end": 0.7 * from_midnight, "start": 0.7 * (not from_midnight), "instant": 2.0}


def _far(one: Candidate, other: Candidate) -> bool:
    return one.zone != other.zone and np.abs(one.expected - other.expected).max() > _IN_PLACE


def _minutes(seconds: float) -> str:
    count = round(abs(seconds) / _MINUTE)
    return f"{count} minute{'s' * (count != 1)}"


def _days(count: int) -> str:
    return f"{count:,} day{'s' * (count != 1)}"
