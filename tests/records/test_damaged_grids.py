"""Damaged grids are read right, refused or warned of, and never read wrongly in silence."""

import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import diffmap
from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.records import as_records, open_records
from diffmap.solar import sun_of
from tests.support import make_records, nothing_computes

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
    for seed in range(6):
        (folder := tmp_path / str(seed)).mkdir()
        found = outcome(damage, seed, folder)
        assert found == "right" if damage in (sound, accumulated) else found != "wrong", seed


@pytest.fixture(scope="module")
def ssrd():
    return simulated_era5(np.random.default_rng(3), days=8)


def watts(ssrd):
    return ssrd.values.reshape(len(ssrd), -1).T / 3600


@pytest.mark.parametrize(("cycle", "leads"), [(3, 3), (12, 12), (6, 18)])
def test_forecasts_are_laid_end_to_end(ssrd, cycle, leads, tmp_path):
    starts = range(0, len(ssrd) - leads + 1, cycle)
    hours = np.stack([ssrd.values[start : start + leads] for start in starts])
    totals = np.pad(hours.cumsum(axis=1), [(0, 0), (1, 0), (0, 0), (0, 0)])
    coords = {
        "time": ssrd["time"].values[starts] - HOUR,
        "step": ("step", np.arange(leads + 1), {"units": "hours"}),
    } | {name: ssrd[name] for name in ("latitude", "longitude")}
    forecasts = xr.DataArray(totals, coords, list(coords), "ssrd", ssrd.attrs)
    forecasts.transpose("step", ...).to_netcdf(tmp_path / "forecasts.nc")
    for records in (open_records(tmp_path / "forecasts.nc"), as_records(forecasts)):
        np.testing.assert_allclose(records["ghi"], watts(ssrd)[:, : len(starts) * cycle], atol=0.1)


@pytest.mark.parametrize("land_first", [False, True])
def test_era5_and_era5_land_may_meet_at_the_stamp_of_midnight(ssrd, land_first, tmp_path):
    kinds = [ssrd, since_reset(ssrd, 24)[0]][:: -1 if land_first else 1]
    kinds[0][:95].to_netcdf(tmp_path / "a.nc")
    kinds[1][95:].to_netcdf(tmp_path / "b.nc")
    read = np.delete(open_records(tmp_path)["ghi"].values, 95, axis=1)
    np.testing.assert_allclose(read, np.delete(watts(ssrd), 95, axis=1), atol=0.1)


def test_the_beam_is_judged_apart_from_ghi(ssrd):
    totals = since_reset(ssrd, 24)[0]
    beam = ssrd.copy(data=0.25 * ssrd.values)
    read = as_records(xr.Dataset({"ssrd": totals, "fdir": beam}))
    np.testing.assert_allclose(read["dhi"], 0.75 * watts(ssrd), atol=0.1)
    with pytest.raises(InputError, match="BHI is a part of ssrd, but often exceeds it"):
        as_records(xr.Dataset({"ssrd": ssrd, "fdir": since_reset(beam, 24)[0]}))


def test_a_lazy_cube_warns_of_its_clock_as_it_is_computed(ssrd):
    with nothing_computes():
        records = as_records(ssrd.assign_coords(time=ssrd["time"] + 2 * HOUR).chunk(time=24))
    with pytest.warns(DiffmapWarning, match=r"clock looks 120 minutes late.*--timezone \+02:00"):
        records.compute()


def test_one_hour_a_day_at_midnight_is_doubted_where_the_sun_is_up_then():
    rates = 0.5 * sun_of(make_records(days=5)).extraterrestrial[0, 23::24]
    coords = {"time": pd.date_range("2021-01-02", periods=5), "latitude": 23, "longitude": 120.2}
    cell = xr.Dataset({"avg_sdswrf": ("time", rates, {"units": "W m-2"})}, coords)
    with pytest.warns(DiffmapWarning, match="only the time 00:00 of each day"):
        as_records(cell)


def test_a_zip_that_is_named_as_netcdf_and_has_the_winds_components(ssrd, tmp_path):
    wind = xr.ones_like(ssrd).assign_attrs(units="m s**-1")
    parts = {"accum": ssrd.to_dataset(), "instant": xr.Dataset({"u10": 3 * wind, "v10": -4 * wind})}
    with zipfile.ZipFile(tmp_path / "order.nc", "w") as archive:
        for name, part in parts.items():
            part.to_netcdf(tmp_path / "part")
            archive.write(tmp_path / "part", f"{name}.nc")
    read = open_records(tmp_path / "order.nc", weather=True)
    np.testing.assert_allclose(read["wind_speed"], 5)
    np.testing.assert_allclose(read["wind_direction"], 323.13, atol=0.01)  # from the north-west


@pytest.mark.parametrize(
    ("name", "period", "total"),
    [
        ("ssrd_reset_every_3h.nc", "2017", 1031),
        ("era5_and_land", "2021-12", 23.9),
        ("cfgrib_time_step.nc", "2017-06-15", 7.259),
        ("cds_zip_named.nc", "2017-06-15", 7.259),
    ],
)
def test_samples_that_are_read_right(data, name, period, total):
    with warnings.catch_warnings(action="error", category=DiffmapWarning):
        ghi = open_records(data / "faults/grids" / name)["ghi"][0]
    assert ghi.sel(time=period).sum().compute() / 1000 == pytest.approx(total, rel=0.002)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("era5_one_hour_a_day.nc", "only the time 15:00 of each day"),
        ("era5_8to16.nc", "only the hours 07:00-16:00 UTC"),
        ("monthly_by_hour.nc", "monthly means"),
        ("cf_noleap.nc", "calendar 'noleap'"),
        ("nan_8m.nc", "8,000,000 cells, and at most 7,000,000"),
        ("huge_xy.nc", "800,000,000 cells"),
    ],
)
def test_samples_that_are_refused(data, name, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        diffmap.inspect_records(records=data / "faults/grids" / name)


def test_inspect_doubts_a_grids_clock_and_finds_a_cells_zone(data):
    folder = data / "faults/grids"
    with pytest.warns(DiffmapWarning, match=r"clock looks 60 minutes late.*--timezone \+01:00"):
        assert "timezone" in diffmap.inspect_records(records=folder / "era5_year_plus1.nc").weak
    assert not diffmap.inspect_records(records=folder / "era5_year_utc.nc").weak
    cell = diffmap.inspect_records(records=folder / "Zhadang_ERA5_2009.nc", columns={"ghi": "G"})
    assert cell.settings["timezone"] == "+06:00"


@pytest.mark.parametrize(
    ("name", "minutes"),
    [
        ("faults/grids/sarah_control.nc", 0),
        ("faults/grids/sarah_scan_12min.nc", 12),
        ("grids/sarah_sis.nc", 12),
    ],
)
def test_sarahs_values_are_placed_at_the_time_of_the_scan(data, name, minutes):
    np.testing.assert_allclose(open_records(data / name)["offset"] / 60, minutes, atol=1.1)


def test_an_atlite_variable_names_its_own_source(data):
    mixed = open_records(data / "faults/grids/atlite_era5_first.nc")
    plain = open_records(data / "grids/atlite_montenegro.nc")
    assert mixed.indexes["time"].equals(plain.indexes["time"]) and "offset" not in mixed


def test_one_cell_or_one_row_of_an_unknown_product_is_checked_too(ssrd, tmp_path):
    row = xr.concat(
        [
            ssrd[:, :1, :1].assign_coords(longitude=ssrd["longitude"][:1] + east)
            for east in (0, 0.1)
        ],
        "longitude",
    )
    since_reset(row, 2)[0].rename("ghi").to_netcdf(tmp_path / "row.nc")
    np.testing.assert_allclose(
        open_records(tmp_path / "row.nc", stamp="end")["ghi"], watts(row), atol=0.1
    )
    cell = row[:, :, :1].rename("ghi")
    since_reset(cell, 2)[0].to_netcdf(tmp_path / "totals.nc")
    with pytest.raises(InputError, match=r"totals.nc: ghi looks accumulated"):
        open_records(tmp_path / "totals.nc", stamp="end")
    cell.to_netcdf(tmp_path / "cell.nc")
    with pytest.warns(DiffmapWarning, match="clock looks 60 minutes late"):
        open_records(tmp_path / "cell.nc", stamp="start")
