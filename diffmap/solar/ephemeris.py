"""The sun's declination, hour angle and distance, which are the same for all stations."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY

SOLAR_CONSTANT = 1361.0  # W/m2
_J2000 = 946_728_000  # 2000-01-01 12:00 UTC, in Unix seconds


@dataclass(frozen=True)
class TimeAxis:
    """Equal intervals, end to end. `start` is in Unix seconds and `step` in seconds."""

    start: int
    step: int
    size: int

    @classmethod
    def of(cls, starts: np.ndarray, step: int) -> "TimeAxis":
        """The axis of these interval starts (datetime64, UTC, in any unit)."""
        seconds = np.asarray(starts).astype("datetime64[s]").astype(np.int64)
        if seconds.size == 0 or DAY % step or (np.diff(seconds) != step).any():
            raise InputError(
                f"The time axis must rise in steps of {step} s that divide a day, without holes. "
                "Reindex the records and leave missing intervals as NaN."
            )
        return cls(int(seconds[0]), int(step), seconds.size)

    @property
    def middles(self) -> np.ndarray:
        """The middle of each interval, in Unix seconds."""
        return self.start + self.step * (np.arange(self.size) + 0.5)


class Ephemeris(NamedTuple):
    """The sun at the middle of each interval, as float32."""

    sin_declination: np.ndarray
    cos_declination: np.ndarray
    hour_angle: np.ndarray  # at Greenwich, radians in [-pi, pi)
    normal: np.ndarray  # extraterrestrial normal irradiance, W/m2


@lru_cache(maxsize=4)
def ephemeris(axis: TimeAxis) -> Ephemeris:
    """Work the orbit out twice a day and interpolate, once for all stations."""
    days = (axis.middles - _J2000) / DAY
    knots = np.arange(np.floor(days[0]), days[-1] + 1, 0.5)
    declination, time_equation, distance = (np.interp(days, knots, v) for v in _orbit(knots))
    hour_angle = (2 * np.pi * days + time_equation + np.pi) % (2 * np.pi) - np.pi
    terms = np.sin(declination), np.cos(declination), hour_angle, SOLAR_CONSTANT / distance**2
    return Ephemeris(*(term.astype(np.float32) for term in terms))


def _orbit(days: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Declination and equation of time (radians) and distance (AU), `days` after J2000.

    Meeus's low-accuracy solar coordinates, good to 0.01 degrees. They are far cheaper than
    pvlib's SPA, to which the tests hold them, and spare every command its import.
    """
    t = days / 36525
    mean_longitude = np.radians(280.46646 + 36000.76983 * t + 0.0003032 * t**2)
    anomaly = np.radians(357.52911 + 35999.05029 * t - 0.0001537 * t**2)
    eccentricity = 0.016708634 - 0.000042037 * t
    centre = np.radians(
        (1.914602 - 0.004817 * t) * np.sin(anomaly)
        + (0.019993 - 0.000101 * t) * np.sin(2 * anomaly)
        + 0.000289 * np.sin(3 * anomaly)
    )
    node = np.radians(125.04 - 1934.136 * t)
    nutation = np.radians(-0.00478 * np.sin(node))
    longitude = mean_longitude + centre + nutation - np.radians(0.00569)
    obliquity = np.radians(23.4392911 - 0.0130042 * t + 0.00256 * np.cos(node))

    declination = np.arcsin(np.sin(obliquity) * np.sin(longitude))
    ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    time_equation = mean_longitude - np.radians(0.0057183) - ascension
    time_equation += nutation * np.cos(obliquity)
    distance = 1.000001018 * (1 - eccentricity**2) / (1 + eccentricity * np.cos(anomaly + centre))
    return declination, (time_equation + np.pi) % (2 * np.pi) - np.pi, distance
