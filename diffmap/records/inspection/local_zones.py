"""The time zones that are in use around a place."""

import re
from datetime import tzinfo
from functools import cache
from importlib.resources import files

import numpy as np

from diffmap.core.globe import distance_km
from diffmap.records.parse.timezones import zone_named

_MOST = 6
_NEAR_KM = 2000
_CITY = re.compile(r"^\w\w\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", re.MULTILINE)


def zones_near(latitude: float, longitude: float) -> list[tzinfo]:
    """The zones of the nearest cities that the tz database names, the nearest first."""
    names, north, east = _cities()
    km = distance_km(latitude, longitude, north, east)
    nearest = np.argsort(km)[:_MOST]
    near = (names[city] for city in nearest if km[city] <= max(_NEAR_KM, km.min()))
    return [zone for name in near if (zone := zone_named(name))]


@cache
def _cities() -> tuple[list[str], np.ndarray, np.ndarray]:
    rows = _CITY.findall((files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8"))
    north, east = (np.array([_degrees(*row[at : at + 2]) for row in rows]) for at in (0, 2))
    return [row[4] for row in rows], north, east


def _degrees(whole: str, minutes: str) -> float:
    return float(whole) + float(whole[0] + minutes) / 60
