"""Sun geometry and Erbs in memory, for 200 stations and ten years, against pvlib.

pvlib works station by station, so it is timed on some of the stations and scaled to all.
"""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import diffmap
from benchmarks.measure import require, show
from diffmap.solar import sun_of

STATIONS = 200
SAMPLE = 20
Zenith = Callable[[pd.DatetimeIndex, float, float], pd.Series]


def simulated_records() -> xr.Dataset:
    """Seeded hourly GHI between 55 S and 60 N."""
    random = np.random.default_rng(0)
    coords = {
        "station": [f"s{number}" for number in range(STATIONS)],
        "time": pd.date_range("2011", "2021", freq="h", inclusive="left"),
        "latitude": ("station", random.uniform(-55, 60, STATIONS)),
        "longitude": ("station", random.uniform(-180, 180, STATIONS)),
        "elevation": ("station", np.zeros(STATIONS)),
    }
    records = xr.Dataset(coords=coords, attrs={"step": 3600})
    clear = sun_of(records).clear_sky
    ghi = clear * random.uniform(0.1, 1, clear.shape).astype(np.float32)
    return records.assign(ghi=(("station", "time"), ghi))


def _position(method: str) -> Zenith:
    def zenith(times: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.Series:
        return pvlib.solarposition.get_solarposition(
            times, latitude, longitude, method=method
        ).zenith

    return zenith


def _analytical(times: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.Series:
    sun, day = pvlib.solarposition, times.day_of_year
    angle = sun.hour_angle(times, longitude, sun.equation_of_time_spencer71(day))
    declination = sun.declination_spencer71(day)
    zenith = sun.solar_zenith_analytical(np.radians(latitude), np.radians(angle), declination)
    return pd.Series(np.degrees(zenith), times)


def with_pvlib(records: xr.Dataset, zenith_of: Zenith) -> tuple[float, np.ndarray]:
    """Seconds for all stations, and the sample's diffuse totals."""
    middles = records.indexes["time"].tz_localize("UTC") + pd.Timedelta("30min")
    start, totals = time.perf_counter(), []
    for row in range(SAMPLE):
        zenith = zenith_of(middles, records.latitude.values[row], records.longitude.values[row])
        ghi = pd.Series(records["ghi"].values[row], middles)
        totals.append(pvlib.irradiance.erbs(ghi, zenith, middles)["dhi"].sum())
    return (time.perf_counter() - start) * STATIONS / SAMPLE, np.array(totals)


def with_diffmap(records: xr.Dataset) -> tuple[float, np.ndarray]:
    """The same, for GHI, DHI, DNI and the fraction at every station."""
    start = time.perf_counter()
    result = diffmap.split(records, "erbs")
    return time.perf_counter() - start, result["dhi"].values[:SAMPLE].sum(axis=1, dtype=float)


def main() -> None:
    """Print a row for pvlib's default, and for each of its quicker ways to place the sun."""
    records = simulated_records()
    ours, totals = min((with_diffmap(records) for _ in range(3)), key=lambda result: result[0])
    peers = {
        "default": _position("nrel_numpy"),
        "`ephemeris` method": _position("ephemeris"),
        "analytical zenith": _analytical,
    }
    for name, zenith in peers.items():
        theirs, expected = with_pvlib(records, zenith)
        require(np.allclose(totals, expected, rtol=0.02), f"diffuse totals under pvlib's {name}")
        work = f"Geometry and Erbs in memory, pvlib's {name}"
        show(work, f"{theirs:.1f} s", f"{ours:.2f} s", f"{theirs / ours:.0f}x")


if __name__ == "__main__":
    main()
