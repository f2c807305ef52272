"""Damaged grids are read right, refused or warned of, and never read wrongly in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.support import make_records

HOUR = np.timedelta64(1, "h")


def simulated_era5(random, days):
    """Hourly J/m2 stamped at the end, anywhere, under cloud that lasts for hours or for days."""
    rows, columns = random.choice([(1, 1), (2, 2), (2, 3)])
    north, east = random.uniform(-56, 60), random.uniform(-179, 178)
    latitude, longitude = north - 0.25 * np.arange(rows), east + 0.25 * np.arange(columns)
    start = pd.Timestamp("2021-01-01") + pd.Timedelta(days=int(random.integers(365)))
    records = make_records([(y, x, 0) for y in latitude for x in longitude], start, days)
    cloud = np.repeat(random.normal(size=days), 24) + 0.1 * random.normal(size=records["ghi"].shape)
    cloud += np.convolve(random.normal(size=days * 24), np.full(5, 0.35), "same")
    ghi = sun_of(records).clear_sky * np.clip(0.75 + 0.3 * cloud, 0.1, 1.05)
    return xr.DataArray(
        3600 * ghi.T.reshape(-1, rows, columns),
        {"time": records["time"].values + HOUR, "latitude": latitude, "longitude": longitude},
        name="ssrd",
        attrs={"units": "J m**-2"},
    )


def since_reset(ssrd, period, phase=0):
    """Running totals, and how many hours each holds."""
    cycle = (np.arange(len(ssrd)) - phase) // period
    totals = pd.DataFrame(ssrd.values.reshape(len(ssrd), -1)).groupby(cycle)
    count = totals.cumcount().to_numpy()[:, None, None] + 1
    return ssrd.copy(data=totals.cumsum().to_numpy().reshape(ssrd.shape)), count


def accumulated(random, ssrd):
    period = random.choice([2, 3, 4, 5, 6, 8, 12, 24, 24, 48, 168, 10_000])
    return since_reset(ssrd, period, random.integers(period))[0]


def running_mean(random, ssrd):
    totals, count = since_reset(ssrd, random.choice([3, 6, 12, 24]))
    return ssrd.copy(data=totals.values / count)


def wrong_clock(random, ssrd):
    minutes = random.choice([-1, 1]) * random.choice([60, 60, 120, 180, 330, 480, 720])
    return ssrd.assign_coords(time=ssrd["time"] + np.timedelta64(minutes, "m"))


def some_hours(random, ssrd):
    hour = ssrd["time"].dt.hour
    solar = (hour + float(ssrd["longitude"][0]) / 15) % 24
    kept = [hour % 3 == 0, hour % 6 == 1, hour == 15, abs(solar - 12.5) < 2, solar < 13]
    kept = kept[random.integers(len(kept))]
    return [ssrd.isel(time=kept), ssrd.where(kept), ssrd.where(kept, 0)][random.integers(3)]


def wrong_unit(random, ssrd):
    return ssrd.copy(
        data=ssrd.values * random.choice([1 / 3600, 1e-6, 1e-3, 1 / 24, 0.36, 3, 3600])
    )


def sound(random, ssrd):
    return ssrd


DAMAGES = [sound, accumulated, running_mean, wrong_clock, some_hours, wrong_unit]


def outcome(damage, seed, folder):
    """Damage a whole grid, or one of its two files, and say what became of it."""
    random = np.random.default_rng([seed, DAMAGES.index(damage)])
    days = random.choice([31, 62])
    true = simulated_era5(random, days)
    parts = [true[: 31 * 24], true[31 * 24 :]] if days > 31 else [true]
    damaged = random.integers(len(parts))
    parts[damaged] = damage(random, parts[damaged])
    for number, part in enumerate(parts):
        part = part.assign_attrs(true.attrs).transpose(*random.permutation(part.dims))
        part.to_netcdf(folder / f"{number}.nc")
    with warnings.catch_warnings(action="error", category=DiffmapWarning):
        try:
            read = open_records(folder)["ghi"].compute()
        except (InputError, DiffmapWarning) as error:
            return f"told: {error}"
    expected = true.values.reshape(len(true), -1).T / 3600
    read = read.sortby([-read["latitude"], "longitude"])
    read = read.reindex(time=true["time"].values - HOUR).values
    close = np.nansum(np.abs(read - expected)) < 0.002 * expected.sum()
    return "right" if close and np.isnan(read).sum(axis=1).max() <= 2 else "wrong"


@pytest.mark.parametrize("damage", DAMAGES)
def test_no_damage_is_read_wrongly_in_silence(damage, tmp_path):
    for seed in range(8):
        (folder := tmp_path / str(seed)).mkdir()
        found = outcome(damage, seed, folder)
        assert found == "right" if damage in (sound, accumulated) else found != "wrong", seed
