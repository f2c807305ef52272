"""Simulated hourly records for the demo, with a climate that follows Kuo's Table 4."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

from diffmap.core.variables import HOUR, describe
from diffmap.export.weather.gaps import relative_humidity
from diffmap.mapping import published_maps
from diffmap.models import split
from diffmap.solar import Sun, stations_per_block, sun_of

UTC_OFFSET = 8
_YEARS = (2002, 2011)
_CALIBRATION_STEPS = 6
_SLOPE = 0.17  # about how far the monthly fraction falls as brightness rises by 1


def simulate_records(
    stations: pd.DataFrame, seed: int, years: tuple[int, int] | None = None
) -> xr.Dataset:
    """Seeded GHI and weather at `stations`, chunked as a reader would give them.

    The clear-sky index is a logistic function of `brightness`, the sum of two Gaussian fields:
    weather systems, which last days and span the island, and local cloud, which lasts hours.
    """
    first, last = years or _YEARS
    local = pd.date_range(str(first), str(last + 1), freq="h", inclusive="left", unit="ns")
    coords = {
        "station": stations.index.to_numpy(object),
        "time": local - pd.Timedelta(hours=UTC_OFFSET),
        "utc_offset": ("station", np.full(len(stations), float(UTC_OFFSET))),
        **{name: ("station", column.to_numpy()) for name, column in stations.items()},
    }
    records = xr.Dataset(coords=coords, attrs={"step": HOUR, "simulated": 1})
    sun, random = sun_of(records), np.random.default_rng(seed)

    brightness = 0.85 * _noise(random, stations, local.size, hours=40, degrees=2.5)
    brightness += 0.55 * _noise(random, stations, local.size, hours=2.5, degrees=0.15)
    brightness = _calibrated(brightness, records, sun, local.month.to_numpy() - 1)
    values = {"ghi": _ghi(brightness, sun)} | _weather(random, stations, sun, brightness, local)
    variables = {name: (("station", "time"), v.astype(np.float32)) for name, v in values.items()}
    lazy = records.assign(variables).chunk(station=stations_per_block(local.size))
    return describe(lazy.assign_coords(records.coords))


def _noise(
    random: np.random.Generator, stations: pd.DataFrame, size: int, hours: float, degrees: float
) -> np.ndarray:
    """Unit Gaussian noise on (station, time), whose correlation decays over these scales."""
    places = stations[["latitude", "longitude"]].to_numpy()
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    mixing = np.linalg.cholesky(np.exp(-apart / degrees) + 1e-6 * np.eye(len(places)))
    memory = np.exp(-1 / hours)
    white = mixing @ random.standard_normal((len(places), size))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white).astype(np.float32)


def _ghi(brightness: np.ndarray, sun: Sun) -> np.ndarray:
    """Clear-sky GHI times an index from 0.1 to 1 that is mostly near either end, as in nature."""
    return sun.clear_sky * (0.1 + 0.9 / (1 + np.exp(-2.2 * brightness)))


def _calibrated(
    brightness: np.ndarray, records: xr.Dataset, sun: Sun, month: np.ndarray
) -> np.ndarray:
    """Shift each station's months until Kuo's hourly model gives the fractions of Table 4."""
    table = published_maps("kuo-2014").regressions.query("window == 'daylight'")
    target = sun.latitude * table["latitude"].to_numpy()
    target += sun.elevation / 1000 * table["elevation_km"].to_numpy()
    in_month = (month[:, None] == np.arange(12)).astype(np.float32)
    for _ in range(_CALIBRATION_STEPS):
        parts = split(records.assign(ghi=(("station", "time"), _ghi(brightness, sun))), "kuo")
        fraction = (parts["dhi"].values @ in_month) / (parts["ghi"].values @ in_month)
        brightness = brightness + ((fraction - target) / _SLOPE).astype(np.float32)[:, month]
    return brightness


def _weather(
    random: np.random.Generator,
    stations: pd.DataFrame,
    sun: Sun,
    brightness: np.ndarray,
    local: pd.DatetimeIndex,
) -> dict[str, np.ndarray]:
    """A humid subtropical climate: cooler uphill, with a wider daily swing under clear skies."""
    air, wind = (_noise(random, stations, local.size, hours=48, degrees=3) for _ in range(2))
    summer = np.cos(2 * np.pi * (local.day_of_year.to_numpy() - 205) / 365.25)
    afternoon = np.cos(sun.hour_angle - np.radians(30))
    clear = 1 / (1 + np.exp(-brightness))
    mean = 23.5 + 5.5 * summer - 0.7 * (sun.latitude - 23.5) - 0.0052 * sun.elevation + 1.8 * air
    temperature = mean + (1 + 3 * clear) * afternoon
    dew_point = np.minimum(mean - 1.5 - 4.5 * clear, temperature)

    return {
        "temperature": temperature,
        "dew_point": dew_point,
        "humidity": relative_humidity(temperature, dew_point),
        "pressure": sun.pressure * (1013 - 6 * summer - 2.5 * air),
        "wind_speed": 2.4 * np.exp(0.45 * wind + 0.25 * afternoon),
        "wind_direction": (120 + 80 * summer + 35 * air) % 360,
    }
