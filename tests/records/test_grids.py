import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.models import split
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.support import make_cube

# The plain total of each cell in J/m2, by xarray alone
FILES = {
    "era5_berlin_2017.nc": lambda d: d.ssrd.sum("time"),
    "era5_copenhagen_rates.nc": lambda d: d.msdwswrf.sum("time") * 3600,
    "era5land_indonesia.nc": lambda d: d.ssrd.isel(valid_time=-1),
    "atlite_montenegro.nc": lambda d: (d.influx_direct + d.influx_diffuse).sum("time") * 3600,
    "sarah_sis.nc": lambda d: d.SIS.sum("time") * 1800,
    "merra2_swgdn.nc4": lambda d: d.SWGDN.sum("time") * 3600,
}


@pytest.mark.parametrize("name", FILES)
def test_real_grids_keep_their_totals_and_lie_on_the_sun(data, name):
    records = open_records(data / "grids" / name).compute()
    with xr.open_dataset(data / "grids" / name) as plain:
        expected = FILES[name](plain).values.ravel()
    land = np.flatnonzero(expected > 0)[:: 1 + expected.size // 2000]
    records, step = records.isel(station=land), records.attrs["step"]
    np.testing.assert_allclose(records["ghi"].sum("time") * step, expected[land], rtol=0.005)
    if step == 3600:
        total = split(records, "erbs")["ghi"].sum() * step
        assert total == pytest.approx(expected[land].sum(), rel=0.005)
    ghi, sun = np.nan_to_num(records["ghi"].values), sun_of(records)
    assert ghi[~sun.up].sum() < 0.002 * ghi.sum()
    assert abs(np.average(sun.solar_time, weights=ghi) - 12) < 0.35
    assert records["modelled"].all() and not records["diffuse_measured"].any()


def test_scattered_hours_of_era5_land_are_refused(data):
    with pytest.raises(InputError, match=r"4hours.nc: ssrd has times 4 hours apart.*accumulated"):
        open_records(data / "grids" / "era5land_indonesia_4hours.nc")


@pytest.fixture(scope="module")
def era5():
    """Simulated ERA5 across Greenwich, with its cells as records."""
    cube, records = make_cube(4, 8, west=-1.0, days=4, start="2020-12-30")
    ssrd = (cube * 3600).assign_attrs(units="J m**-2").rename(lat="latitude", lon="longitude")
    ssrd["time"] = ssrd["time"] + np.timedelta64(1, "h")
    return ssrd.to_dataset(name="ssrd"), records


def assert_same_cells(read, records):
    read, records = (r.sortby(["latitude", "longitude"]) for r in (read.compute(), records))
    assert read.indexes["time"].equals(records.indexes["time"])
    np.testing.assert_allclose(read["longitude"], records["longitude"])
    np.testing.assert_allclose(read["ghi"], records["ghi"], atol=0.01)


def from_greenwich(data):
    return data.assign_coords(longitude=data["longitude"] % 360).sortby("longitude")


PARTINGS = {
    "overlapping times": lambda d: [d.isel(time=slice(40, None)), d.isel(time=slice(50))],
    "tiles": lambda d: [d.isel(longitude=slice(5)), d.isel(longitude=slice(4, None))],
    "both layouts": lambda d: [
        from_greenwich(d.isel(time=slice(50))),
        d.isel(time=slice(50, None)).sortby("latitude").rename(time="valid_time"),
    ],
    "expver": lambda d: [
        xr.concat(
            [d.isel(time=slice(50)), d.isel(time=slice(50, None))],
            pd.Index([1, 5], name="expver"),
            join="outer",
        )
    ],
}


@pytest.mark.parametrize("parting", PARTINGS)
def test_many_files_make_one_cube(era5, parting, tmp_path):
    for number, part in enumerate(PARTINGS[parting](era5[0])):
        part.to_netcdf(tmp_path / f"{number}.nc")
    (tmp_path / "notes.txt").write_text("ordered on a Monday")
    assert_same_cells(open_records(tmp_path), era5[1])


def test_zarr_and_a_zip_with_a_file_for_each_variable(era5, tmp_path):
    data, records = era5
    data.to_zarr(tmp_path / "era5.zarr", consolidated=False)
    assert_same_cells(open_records(tmp_path / "era5.zarr"), records)
    with zipfile.ZipFile(tmp_path / "order.zip", "w") as archive:
        for name, values, units in (
            ("ssrd", data.ssrd, "J m-2"),
            ("fdir", data.ssrd / 4, "J m-2"),
            ("t2m", 0 * data.ssrd + 293.15, "K"),
        ):
            values.assign_attrs(units=units).rename(name).to_netcdf(tmp_path / "part")
            archive.write(tmp_path / "part", f"{name}.nc")
    read = open_records(tmp_path / "order.zip", weather=True)
    np.testing.assert_allclose(read["dhi"], 0.75 * records["ghi"], atol=0.01)
    np.testing.assert_allclose(read["temperature"], 20, atol=0.001)


def test_bounds_and_years_cut_a_grid_that_starts_at_greenwich(era5, tmp_path):
    data, records = era5
    from_greenwich(data).to_netcdf(tmp_path / "era5.nc")
    read = open_records(tmp_path / "era5.nc", bounds=(-0.1, 23.9, 0.1, 25), years=(2021, 2021))
    near = (abs(records["longitude"]) <= 0.5) & (records["latitude"] >= 23.5)
    assert_same_cells(read, records.isel(station=near).sel(time="2021"))
    assert read.sortby("longitude")["cell_column"].to_series().is_monotonic_increasing
    with pytest.raises(InputError, match=r"no values at longitudes 50.0 to 51.0.*--boundary"):
        open_records(tmp_path / "era5.nc", bounds=(50, 23, 51, 24))


def test_stations_take_the_cells_that_they_lie_in(era5, tmp_path):
    data, records = era5
    data.to_netcdf(tmp_path / "era5.nc")
    (tmp_path / "sites.csv").write_text("station,latitude,longitude\nin,23.8,-0.7\nout,30,0\n")
    with pytest.warns(DiffmapWarning, match="outside the grid are skipped: out"):
        read = open_records(tmp_path / "era5.nc", stations=tmp_path / "sites.csv")
    np.testing.assert_allclose(read["ghi"].sel(station="in"), records["ghi"][9], atol=0.01)
    assert open_records(tmp_path / "era5.nc", lat=23.8, lon=-0.7)["modelled"].all()


def test_a_grid_of_no_known_product_must_be_described(tmp_path):
    cube, records = make_cube(days=2)
    cube.rename("Rs2").drop_attrs().to_netcdf(tmp_path / "own.nc")
    stated = {}
    for flag, more in (
        ("--column ghi=NAME", {"columns": {"ghi": "Rs2"}}),
        ("--units", {"units": "W/m2"}),
        ("--stamp", {"stamp": "start"}),
    ):
        with pytest.raises((InputError, SettingsError), match=f"own.nc: .*{flag}"):
            open_records(tmp_path / "own.nc", **stated)
        stated |= more
    assert_same_cells(open_records(tmp_path / "own.nc", **stated), records)


def test_files_of_different_grids_are_refused(era5, tmp_path):
    era5[0].isel(longitude=slice(3)).to_netcdf(tmp_path / "a.nc")
    era5[0].isel(longitude=slice(5, None)).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="different grids"):
        open_records(tmp_path)
