"""Builders that many tests share."""

from contextlib import contextmanager

import dask
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import describe
from diffmap.solar import sun_of


def make_records(places=((23.0, 120.2, 10.0),), start="2021-01-01", days=365, step=3600, kt=0.5):
    """Records at (latitude, longitude, elevation) places whose clearness index is `kt`."""
    latitude, longitude, elevation = np.array(places, float).T
    ids = np.array([f"s{number}" for number in range(len(places))], object)
    coords = {
        "station": ids,
        "time": pd.date_range(start, periods=days * 86400 // step, freq=f"{step}s", unit="ns"),
        "name": ("station", ids),
        "latitude": ("station", latitude),
        "longitude": ("station", longitude),
        "elevation": ("station", elevation),
    }
    records = xr.Dataset(coords=coords, attrs={"step": step})
    ghi = (kt * sun_of(records).extraterrestrial).astype(np.float32)
    return describe(records.assign(ghi=(("station", "time"), ghi)))


@contextmanager
def nothing_computes():
    """Fail if dask computes anything inside the block."""

    def refuse(*args, **kwargs):
        raise AssertionError("dask computed early")

    with dask.config.set(scheduler=refuse):
        yield


def make_cube(rows=3, columns=4, west=120.0, spacing=0.25, kt=None, **time):
    """Simulated GHI on (time, lat, lon), stamped at the start; and its cells as records."""
    latitude, longitude = 24 - spacing * np.arange(rows), west + spacing * np.arange(columns)
    places = [(north, east, np.nan) for north in latitude for east in longitude]
    records = make_records(places, kt=1 if kt is None else kt, **time)
    if kt is None:
        records["ghi"].values *= np.random.default_rng(0).uniform(0.1, 0.75, records["ghi"].shape)
    values = records["ghi"].values.T.reshape(-1, rows, columns)
    coords = {"time": records["time"].values, "lat": latitude, "lon": longitude}
    return xr.DataArray(values, coords, name="ghi", attrs={"units": "W m-2"}), records


def middle_zenith(sun):
    """The zenith at the middle instant of each interval, in degrees from 0 to 180."""
    a, b = sun.zenith_terms
    return np.degrees(np.arccos(np.clip(a + b * np.cos(sun.hour_angle), -1, 1)))
