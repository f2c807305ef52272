"""Maps from tables and grids, values at points, and what a notebook shows."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from diffmap import climate, mapping
from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.core.variables import MONTH_DAYS
from diffmap.records import read_monthly
from diffmap.solar.monthly import monthly_sun
from tests.support import make_cube

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")


def planted(latitude, elevation, month):
    return 0.02 * latitude - 0.00003 * elevation + 0.005 * month


@pytest.fixture(scope="module")
def table():
    random = np.random.default_rng(0)
    places = random.uniform([22.5, 120.4, 0], [24.5, 121.2, 2000], (12, 3)).repeat(12, axis=0)
    table = pd.DataFrame(places, columns=["lat", "lon", "elevation"])
    table["station"], table["month"] = np.divmod(np.arange(144), 12) + np.array([[0], [1]])
    table["diffuse_fraction"] = planted(table.lat, table.elevation, table.month)
    table["diffuse_fraction"] += random.normal(0, 0.001, 144)
    above = monthly_sun(table.lat.to_numpy()).extraterrestrial
    return table.assign(ghi=0.5 * above[table.month - 1, table.index]).sample(
        frac=1, random_state=0
    )


@pytest.fixture(scope="module")
def model(table):
    points = geopandas.points_from_xy(table.lon, table.lat, crs=4326).to_crs(3826)
    frame = geopandas.GeoDataFrame(table.drop(columns=["lat", "lon"]), geometry=points)
    return mapping.fit_maps(frame, method="kriging")


def test_a_geodataframe_in_any_crs_gives_the_planted_field(model):
    values = model.predict(latitude=[23, 24, np.nan], longitude=120.8, elevation=[100, 3500, 0])
    july = values.sel(period=7)
    np.testing.assert_allclose(
        july.diffuse_fraction[:2], planted(np.array([23, 24]), np.array([100, 3500]), 7), atol=0.005
    )
    assert july.diffuse_fraction_sd[1] > july.diffuse_fraction_sd[0] > 0
    assert values.extrapolated[:2].values.tolist() == [0, 1]
    assert july.isel(point=2).to_array().isnull().all()


def test_points_may_be_stations_that_carry_their_elevation(model):
    place = {"latitude": [23.0], "longitude": [120.8], "elevation": [100.0]}
    stations = xr.Dataset(coords={name: ("station", value) for name, value in place.items()})
    values = model.predict(stations.latitude, stations.longitude, stations.elevation)
    np.testing.assert_allclose(values.diffuse_fraction, model.predict(**place).diffuse_fraction)


def test_points_have_the_values_of_the_maps_cells(model):
    terrain = mapping.open_terrain(around=([23, 23.5], [120.7, 121]), resolution=0.1)
    maps = mapping.predict_maps(model, terrain).compute()
    values = model.predict(latitude=maps.y, longitude=maps.x, elevation=maps.elevation.fillna(0))
    for name in maps:
        np.testing.assert_allclose(
            values[name].where(maps.elevation.notnull()), maps[name], 2e-3, 6e-4
        )
    xr.testing.assert_identical(maps.sel(period=1), maps.sel(period="01"))


def test_daily_totals_are_converted_if_they_say_so_and_else_refused(table):
    daily = table.assign(ghi=table.ghi / np.take(MONTH_DAYS, table.month - 1))
    with pytest.raises(InputError, match="kWh/m2/day"):
        mapping.fit_maps(daily)
    cube = daily.set_index(["station", "month"]).to_xarray()
    cube = cube.assign_coords(
        {name: cube[name].mean("month") for name in ("lat", "lon", "elevation")}
    )
    cube["ghi"].attrs["units"] = "kWh m-2 day-1"
    expected = 0.5 * monthly_sun(np.array([23.5])).extraterrestrial.sum()
    for stated in (daily.rename(columns={"ghi": "GHI (kWh/m2/day)"}), cube):
        year = mapping.fit_maps(stated, form="latitude+intercept").predict(23.5, 121, 0)
        assert year.ghi.sel(period="annual") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="month"), "no column is known as month"),
        (lambda t: t.assign(month=t.month - 1), "1 to 12"),
        (lambda t: pd.concat([t, t]), "twice"),
        (lambda t: t.assign(diffuse_fraction=100 * t.diffuse_fraction), "percent"),
        (lambda t: t.assign(diffuse_fraction="high"), "numbers"),
    ],
)
def test_a_wrong_table_is_explained(table, spoil, message):
    with pytest.raises(InputError, match=message):
        mapping.fit_maps(spoil(table))


def test_the_plot_shows_the_layer_and_the_stations(model):
    axes = model.plot("ghi", 7, ax=Figure().subplots())
    assert 160 < np.ma.median(axes.images[0].get_array()) < 180
    assert len(axes.lines[0].get_xdata()) == 12
    title = model.plot(ax=Figure().subplots()).get_title()
    assert title == "Diffuse fraction, sunrise to sunset, the year"
    assert "left-out" in model._repr_html_()
    with pytest.raises(SettingsError, match="Did you mean 'ghi'"):
        model.plot("ghii")


def monthly_cube(longitude, field):
    latitude = xr.DataArray(np.arange(26.0, 20, -0.5), dims="lat")
    longitude = xr.DataArray(longitude, dims="lon")
    fraction = field(latitude, longitude).expand_dims(month=range(1, 13))
    return fraction.assign_coords(lat=latitude, lon=longitude)


@pytest.mark.parametrize("west", [120.0, 177.0, -3.0])
def test_a_grid_is_interpolated_smoothly_and_not_beyond_its_edge(west):
    def field(latitude, longitude):
        return 0.4 + 0.02 * (latitude - 20) + 0.004 * ((longitude - west) % 360) ** 2

    cube = monthly_cube(np.sort((west + np.arange(0, 6, 0.5)) % 360), field)
    model = mapping.fit_maps(cube)
    north, east = np.random.default_rng(0).uniform([21, west + 0.5], [25.5, west + 5], (500, 2)).T
    values = model.predict(north, east, 0).diffuse_fraction.sel(period=3)
    np.testing.assert_allclose(values, field(north, east), atol=2e-4)
    edge = model.predict([26.2, 26.3, -23], [west + 1, west + 1, west - 179], 0)
    assert edge.diffuse_fraction.sel(period=3).isnull().values.tolist() == [False, True, True]
    assert "No station validated" in model.accuracy and "a stated error" in model.accuracy


def test_a_ragged_coast_is_bridged_but_the_open_sea_is_not():
    cube = monthly_cube(np.arange(120, 126, 0.5), lambda north, east: 0.5 + 0 * north * east)
    values = mapping.fit_maps(cube.where((cube.lon < 122) | (cube.lon > 125))).predict(
        23, [122, 123.5], 0
    )
    np.testing.assert_allclose(values.diffuse_fraction.sel(period=1), [0.5, np.nan], atol=1e-6)


def test_every_layer_of_a_grids_map_passes_through_its_cells():
    monthly = climate.monthly_values(make_cube()[0], stamp="start")
    values = mapping.fit_maps(monthly).predict(monthly.lat, monthly.lon, 0).isel(period=slice(12))
    for name in ("diffuse_fraction", "ghi", "dhi", "dni"):
        np.testing.assert_allclose(values[name], monthly[name].sel(window="daylight"), rtol=1e-4)


def test_what_read_monthly_gives_is_mapped_without_its_tracker_failures(table, tmp_path):
    daily = table.assign(ghi=table.ghi / np.take(MONTH_DAYS, table.month - 1))
    daily["dhi"] = daily.ghi * daily.pop("diffuse_fraction")
    failed = daily[:20].assign(year=2021, dhi=daily.ghi[:20])
    both = pd.concat([daily.assign(year=2020), failed])
    both.to_csv(tmp_path / "monthly.csv", index=False)
    rows = read_monthly(tmp_path / "monthly.csv", units="kWh/m2")
    pd.testing.assert_frame_equal(read_monthly(both, units="kWh/m2"), rows)
    with pytest.warns(DiffmapWarning, match="20 monthly rows"):
        found = mapping.fit_maps(rows, method="regression").predict(23.5, 121, 0)
    expected = mapping.fit_maps(table, method="regression").predict(lat=23.5, lon=121, altitude=0)
    for name in ("diffuse_fraction", "ghi"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4)
