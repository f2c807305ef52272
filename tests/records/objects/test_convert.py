import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from diffmap import climate, quality
from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.models import diffuse_fraction, split
from diffmap.records import as_records
from diffmap.records.objects import rechunk
from tests.support import make_cube, make_records, nothing_computes

PLACE = {"latitude": 23.0, "longitude": 120.2, "elevation": 10.0}


def station(days=20, step=3600):
    """Records, and the same GHI as a Series stamped at the end in local time."""
    kt = np.random.default_rng(0).uniform(0.1, 0.75, days * 86400 // step)
    records = make_records(days=days, step=step, kt=kt)
    ends = records.indexes["time"].tz_localize("UTC") + pd.Timedelta(seconds=step)
    return records, pd.Series(records["ghi"].values[0], ends.tz_convert("Asia/Taipei"))


def test_a_frame_is_split_as_pvlib_splits_it():
    _, ghi = station(step=3600)
    frame = pd.DataFrame({"ghi": ghi, "temp_air": 20.0, "note": "text"})
    result = split(frame, "erbs", stamp="end", **PLACE)
    middles = ghi.index - pd.Timedelta("30min")
    zenith = pvlib.solarposition.get_solarposition(middles, 23.0, 120.2).zenith.to_numpy()
    expected = pvlib.irradiance.erbs(ghi.to_numpy(), zenith, middles.day_of_year.to_numpy())
    assert result.index.equals(frame.index)
    assert list(result) == ["ghi", "dhi", "dni", "diffuse_fraction"]
    for name in ("dhi", "dni"):
        np.testing.assert_allclose(result[name][zenith < 70], expected[name][zenith < 70], 0.02, 5)


def test_row_numbers_and_the_suns_elevation_are_not_taken_for_the_station():
    _, ghi = station(days=3)
    frame = pvlib.solarposition.get_solarposition(ghi.index, 23, 120.2).assign(
        ghi=ghi, id=range(72)
    )
    result, expected = (split(x, "disc", lat=23, lon=120.2, stamp="end") for x in (frame, ghi))
    pd.testing.assert_frame_equal(result, expected)


def test_days_need_no_stamp_even_across_daylight_saving():
    days = pd.date_range("2021-03-20", "2021-04-10", tz="Europe/Amsterdam")
    local, dates = (
        split(pd.Series(120.0, i), lat=52, lon=5)
        for i in (days, days.tz_localize(None).to_period())
    )
    np.testing.assert_allclose(local["dhi"], dates["dhi"], rtol=0.01)


def test_a_stacked_cube_unstacks_again():
    cube, _ = make_cube(days=2)
    result = split(cube.stack(cell=["lat", "lon"]), "erbs", stamp="start").unstack()
    np.testing.assert_array_equal(
        result["dni"].sel(lat=cube.lat), split(cube, "erbs", stamp="start")["dni"]
    )


def test_rows_may_be_shuffled_missing_naive_and_in_another_unit():
    records, ghi = station()
    expected = pd.Series(split(records, "erbs")["dni"].values[0], ghi.index.tz_localize(None))
    joules = (ghi.tz_localize(None) * 0.0036).sample(frac=0.8, random_state=0).rename("GHI (MJ/m2)")
    result = split(joules, "erbs", lat=23, lon=120.2, altitude=10, stamp="end", timezone="+08:00")
    np.testing.assert_allclose(result["dni"], expected[joules.index], atol=0.01)


def test_finer_rows_share_their_hours_fraction_and_add_up_to_it():
    records, ghi = station(days=3, step=600)
    fine, hourly = split(ghi, "erbs", stamp="end", **PLACE), split(records, "erbs")
    sums = fine["dhi"].to_numpy().reshape(-1, 6).mean(axis=1)
    high = hourly["ghi"].values[0] > 200
    np.testing.assert_allclose(sums[high], hourly["dhi"].values[0, high], rtol=1e-4)


def test_a_long_frame_holds_several_stations():
    records = make_records(((23, 120, 0), (50, 5, 900)), days=15)
    frame = records.to_dataframe().reset_index().sample(frac=1, random_state=0)
    result = split(frame, "brl", stamp="start", timezone="UTC")
    expected = split(records, "brl").to_dataframe()["dhi"]
    np.testing.assert_allclose(
        result.set_index(["station", "time"])["dhi"][expected.index], expected
    )
    daily = climate.daily_totals(result)
    assert daily.loc[("s1", "daylight", "2021-01-05"), "latitude"] == 50


@pytest.mark.parametrize("kind", ["frame", "dataset"])
def test_the_errors_of_sensors_and_model_travel_with_any_object(kind):
    kt = np.random.default_rng(0).uniform(0.1, 0.75, (2, 60 * 24))
    records = make_records(((23, 120, 0), (23.5, 120, 50)), days=60, kt=kt)
    data = records.drop_attrs().rename(station="site", latitude="lat", longitude="lon")
    data = data if kind == "dataset" else data.to_dataframe().reset_index()

    def chain(data, **description):
        treated = quality.treat(data, quality.diagnose(data, **description), **description)
        return climate.monthly_values(split(treated))

    with warnings.catch_warnings(action="ignore", category=DiffmapWarning):
        monthly, expected = chain(data, stamp="start", timezone="UTC"), chain(records)
    for name in ("model_sd", "gain_sd", "shared_gain_sd"):
        assert 0 < np.nanmean(monthly[name]) == pytest.approx(np.nanmean(expected[name]), 1e-4)


def test_a_frame_goes_through_the_chain_as_records_do():
    records, ghi = station(days=40)
    ghi.iloc[100], records["ghi"][0, 100] = 3000, 3000

    def chain(data, **description):
        sound = quality.mask(quality.flag(data, **description))
        return climate.monthly_values(climate.daily_totals(climate.fill_gaps(split(sound, "brl"))))

    monthly, expected = chain(ghi, stamp="end", **PLACE), chain(records).isel(station=0)
    for name in ("diffuse_fraction", "dni", "coverage", "model_sd"):
        np.testing.assert_allclose(monthly[name].unstack(), expected[name], rtol=1e-5)
    assert climate.annual_values(monthly).index.tolist() == ["daylight", "midday"]
    assert 0.9 < monthly.loc[("daylight", 1), "coverage"] < 1


def test_a_series_gives_the_typical_year_that_records_give():
    records, ghi = station(days=365)
    parts = split(ghi, "erbs", stamp="end", **PLACE)
    year = climate.typical_year(parts, climate.monthly_values(parts))
    filled = climate.fill_gaps(split(records, "erbs"))
    expected = climate.typical_year(filled, climate.monthly_values(filled))
    np.testing.assert_allclose(year["dni"], expected["dni"][0], atol=0.01)


def test_a_remembered_stamp_does_not_outlive_resampling():
    result = split(station(step=600)[1], "erbs", stamp="end", **PLACE)
    with pytest.raises(SettingsError, match="stamp"):
        split(result.resample("h").mean(), "erbs")


def test_one_selected_station_keeps_its_shape():
    records = make_records(((23, 120, 0), (50, 5, 900)), days=5)
    result = split(records.sel(station="s1"), "brl")
    assert result["dni"].dims == ("time",) and result["station"] == "s1"
    np.testing.assert_array_equal(result["dni"], split(records, "brl")["dni"][1])


def test_units_in_memory_are_converted_or_refused():
    records = make_records(days=5)
    joules = records.assign(ghi=(records["ghi"] * 3600).assign_attrs(units="J m-2"))
    np.testing.assert_allclose(
        split(joules, "erbs")["dhi"], split(records, "erbs")["dhi"], atol=0.01
    )
    with pytest.raises(InputError, match="no unit of radiation"):
        split(records.assign(ghi=records["ghi"].assign_attrs(units="lux")))


@pytest.mark.parametrize("factor", [3600, 3.6, 0.0036, 0.001])
def test_values_that_no_sky_gives_are_refused(factor):
    with pytest.raises(InputError, match="State its unit"):
        split(station()[1] * factor, stamp="end", **PLACE)


def test_local_time_taken_for_utc_is_noticed():
    ghi = station()[1].tz_localize(None).rename_axis("time").to_xarray()
    with pytest.warns(DiffmapWarning, match="sun is down"):
        as_records(ghi, stamp="end", **PLACE)


@pytest.mark.parametrize(
    ("spoil", "description", "message"),
    [
        (lambda ghi: ghi, PLACE, "stamp="),
        (lambda ghi: ghi, {"stamp": "end"}, "latitude="),
        (lambda ghi: ghi, {"stamp": "end", "lat": 120, "lon": 23}, "Swapped"),
        (lambda ghi: ghi.tz_localize(None), {"stamp": "end", **PLACE}, "tz_localize"),
        (lambda ghi: ghi.reset_index(drop=True), {"stamp": "end", **PLACE}, "DatetimeIndex"),
        (lambda ghi: pd.concat([ghi, ghi / 2]), {"stamp": "end", **PLACE}, "many stamps"),
        (lambda ghi: ghi.rename("dni"), {"stamp": "end", **PLACE}, "not GHI"),
        (lambda ghi: ghi.to_frame("Rs2"), {"stamp": "end", **PLACE}, "known as GHI"),
        (lambda ghi: ghi.to_numpy(), {}, "ndarray"),
    ],
)
def test_what_is_missing_is_named(spoil, description, message):
    with pytest.raises((InputError, SettingsError), match=message):
        split(spoil(station(days=2)[1]), **description)


@pytest.mark.parametrize("chunks", [None, {"time": 100}, {"lat": 2, "lon": 3}])
def test_a_cube_gives_what_its_cells_give_as_stations(chunks):
    cube, records = make_cube(days=35)
    cube = cube.transpose("lon", "time", "lat")
    with nothing_computes():
        result = split(cube.chunk(chunks) if chunks else cube, "pooled", stamp="start")
        monthly = climate.monthly_values(result)
    assert bool(result.chunks) == bool(monthly.chunks) == bool(chunks)
    assert result["dni"].dims == cube.dims and monthly["dni"].rio.crs == "EPSG:4326"
    expected = split(records, "pooled")
    cells = result["dni"].transpose("lat", "lon", "time").values.reshape(-1, cube.time.size)
    np.testing.assert_allclose(cells, expected["dni"], atol=0.01)
    fractions = monthly["diffuse_fraction"].transpose("lat", "lon", ...).values.reshape(-1, 2, 12)
    np.testing.assert_allclose(fractions, climate.monthly_values(expected).diffuse_fraction, 1e-5)


def test_a_projected_cube_is_placed_by_its_crs_and_keeps_it():
    import rioxarray  # noqa: F401

    records = make_records(((0.0, 9.0, np.nan),), days=3)  # where UTM 32N has (500000, 0)
    coords = {"time": records["time"], "y": [1000.0, 0.0], "x": [500_000.0, 501_000.0]}
    cube = xr.DataArray(np.tile(records["ghi"].values.T[..., None], (2, 2)), coords)
    result = split(cube.rio.write_crs(32632), "erbs", stamp="start")
    assert result["dni"].rio.crs == "EPSG:32632"
    np.testing.assert_allclose(result["dni"][:, 1, 0], split(records, "erbs")["dni"][0], atol=0.01)
    kt = xr.full_like(cube, 0.5).rio.write_crs(32632)
    assert diffuse_fraction("erbs", kt=kt).rio.crs == "EPSG:32632"


def test_ensemble_members_and_time_bounds():
    cube, _ = make_cube(days=3)
    expected = split(cube, "erbs", stamp="start")["dhi"]
    edges = cube["time"].values[:, None] + np.array([0, 1], "timedelta64[h]")
    data = cube.expand_dims(number=2).to_dataset().assign(edges=(("time", "side"), edges))
    data["time"] = ("time", edges[:, 1], {"bounds": "edges"})
    result = split(data.chunk(time=10), "erbs")
    np.testing.assert_array_equal(result["dhi"].isel(number=1), expected)
    assert result.attrs["stamp"] == "end"


def era5(cube, accumulated):
    joules = (cube * 3600).astype(float)
    if accumulated:
        joules = joules.groupby("time.date").map(
            lambda day: day.cumsum("time").assign_coords(day.coords)
        )
    ends = joules.assign_coords(time=cube["time"] + np.timedelta64(1, "h"))
    return ends.assign_attrs(units="J m**-2").rename(time="valid_time").to_dataset(name="ssrd")


@pytest.mark.parametrize("accumulated", [False, True])
@pytest.mark.parametrize("longitude", [5, 120, 200])
def test_accumulation_is_undone_where_there_is_any(accumulated, longitude):
    cube, records = make_cube(days=3, west=longitude)
    with warnings.catch_warnings(action="error", category=DiffmapWarning):
        result = as_records(era5(cube, accumulated))
    np.testing.assert_allclose(result["ghi"], records["ghi"], atol=0.01)
    assert result.indexes["time"].equals(records.indexes["time"]) and result["modelled"].all()


def test_an_hour_whose_running_total_cannot_be_undone_is_missing():
    cube, records = make_cube(days=2, west=5)
    result = as_records(era5(cube, True).drop_isel(valid_time=10))["ghi"]
    assert result[:, 10:12].isnull().all()
    np.testing.assert_allclose(result[:, 12:], records["ghi"][:, 12:], atol=0.01)


def test_accumulations_that_cannot_be_undone_are_refused():
    cube, _ = make_cube(days=4, west=5)
    with pytest.raises(InputError, match="download every hour"):
        as_records(era5(cube, True).isel(valid_time=slice(None, None, 3)))
    from_noon = era5(cube, True).roll(valid_time=12)
    with pytest.raises(InputError, match="accumulated"):
        as_records(from_noon)


def test_a_grids_own_direct_field_serves_unless_a_model_is_named():
    data = era5(make_cube(days=12, kt=0.6)[0], False)
    data["fdir"] = (data["ssrd"] * 0.2).assign_attrs(units="J m**-2")
    monthly = climate.monthly_values(data).sel(window="daylight", month=1)
    np.testing.assert_allclose(monthly["diffuse_fraction"], 0.8, atol=0.002)
    assert (monthly["measured"] == 0).all()
    assert split(data, "erbs")["diffuse_fraction"].median() == pytest.approx(0.44, abs=0.01)


def test_records_chunked_in_time_become_blocks_of_stations():
    records = make_records([(number / 10, 0, 0) for number in range(200)], days=365)
    assert max(split(records.chunk(time=100), "erbs").chunksizes["station"]) * 8760 <= 500_000


@pytest.mark.parametrize("chunks", [(7, 9, 1), (7, 9, 13), (3, 4, 50), (2, 9, 6), (1, 1, 50)])
@pytest.mark.parametrize("cells", [2, 4, 20])
def test_blocks_by_way_of_the_disk_hold_the_cube(chunks, cells, monkeypatch, tmp_path):
    import dask
    import dask.array as da

    monkeypatch.setattr(rechunk, "PIECE", 300)
    monkeypatch.setattr(rechunk, "_IN_MEMORY", 0)
    values = np.arange(7 * 9 * 50.0).reshape(7, 9, 50)
    blocks = rechunk.to_blocks(da.from_array(values, chunks), cells)
    assert max(blocks.chunks[0]) <= cells and blocks.chunks[1] == (50,)
    with dask.config.set({"temporary-directory": tmp_path, "scheduler": "sync"}):
        np.testing.assert_array_equal(blocks.compute(), values.reshape(63, 50))
        np.testing.assert_array_equal(rechunk.from_blocks(blocks, (7, 9), cells).compute(), values)
    assert not list(tmp_path.iterdir())
