"""Complete a typical year's weather, since SAM and EnergyPlus need a value in every hour."""

import numpy as np
import pandas as pd

from diffmap.core.variables import WEATHER
from diffmap.solar.clearsky import relative_pressure

SHORT_GAP = 6  # hours; a longer one takes the same hours of the days around it
LEAST_RECORDED = 0.5  # of the year; less would stretch one season over the others
CONSTANT = "filled in: constant"
STAND_INS = {"temperature": 20.0, "humidity": 50.0, "wind_speed": 2.0, "wind_direction": 0.0}

# The ranges that EPW allows, and its units where they are ours
_POSSIBLE = {
    "temperature": (-70, 70, "C"),
    "dew_point": (-70, 70, "C"),
    "humidity": (0, 110, "%"),
    "pressure": (310, 1200, "hPa"),
    "wind_speed": (0, 40, "m/s"),
    "wind_direction": (0, 360, "degrees"),
}
_MAGNUS = (6.1094, 17.625, 243.04)  # over water, -40 to 50 degC (Alduchov and Eskridge 1996)


def dew_point(temperature: np.ndarray, humidity: np.ndarray) -> np.ndarray:
    """The dew point in degC, from the temperature in degC and the relative humidity in %."""
    from pvlib.atmosphere import tdew_from_rh

    return tdew_from_rh(temperature, np.clip(humidity, 1, 100), _MAGNUS)


def relative_humidity(temperature: np.ndarray, dew: np.ndarray) -> np.ndarray:
    """The inverse of `dew_point`, %."""
    from pvlib.atmosphere import rh_from_tdew

    return rh_from_tdew(temperature, dew, _MAGNUS)


def complete_weather(hours: pd.DataFrame, elevation: float) -> tuple[pd.DataFrame, dict[str, str]]:
    """All of `WEATHER` for one station's hours, and for each field where its values come from."""
    fields, origins = {}, {}
    for name, (low, high, _) in _POSSIBLE.items():
        values = hours[name].to_numpy(float) if name in hours else np.full(len(hours), np.nan)
        values = np.where((values >= low) & (values <= high), values, np.nan)
        if (gaps := np.isnan(values).sum()) <= (1 - LEAST_RECORDED) * len(values):
            fields[name] = _direction(values) if name == "wind_direction" else _interpolated(values)
            origins[name] = f"recorded with {gaps} h filled in" if gaps else "recorded"

    def stand_in(name: str) -> None:
        if name not in fields:
            fields[name] = np.full(len(hours), STAND_INS[name])
            origins[name] = f"{CONSTANT} {STAND_INS[name]:g} {_POSSIBLE[name][2]}"

    for name in ("temperature", "wind_speed", "wind_direction"):
        stand_in(name)
    if "dew_point" not in fields:
        stand_in("humidity")
        fields["dew_point"] = dew_point(fields["temperature"], fields["humidity"])
        origins["dew_point"] = "filled in: from temperature and humidity"
    fields["dew_point"] = np.minimum(fields["dew_point"], fields["temperature"])
    if "humidity" not in fields:
        fields["humidity"] = relative_humidity(fields["temperature"], fields["dew_point"])
        origins["humidity"] = "filled in: from temperature and dew point"
    fields["humidity"] = np.minimum(fields["humidity"], 100)
    if "pressure" not in fields:
        fields["pressure"] = 1013.25 * relative_pressure(np.full(len(hours), elevation))
        origins["pressure"] = "filled in: standard atmosphere"
    return pd.DataFrame(fields)[list(WEATHER)], {name: origins[name] for name in WEATHER}


def _interpolated(values: np.ndarray) -> np.ndarray:
    """Fill gaps, keeping the daily cycle through long ones. The year wraps around."""
    missing = np.isnan(values)
    gap = np.cumsum(~missing)
    short = missing & (np.bincount(gap, missing)[gap] <= SHORT_GAP)
    days = np.where(short, _linear(values), values).reshape(-1, 24)
    # long gaps: between days, at the same hour. An hour that no day has: between hours
    return _linear(np.apply_along_axis(_linear, 0, days).ravel())


def _linear(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return values
    return np.interp(np.arange(len(values)), known, values[known], period=len(values))


def _direction(degrees: np.ndarray) -> np.ndarray:
    """Interpolate as a vector: between 350 and 10 degrees lies north."""
    east, north = (_interpolated(part(np.radians(degrees))) for part in (np.sin, np.cos))
    return np.where(np.isnan(degrees), np.degrees(np.arctan2(east, north)) % 360, degrees)
