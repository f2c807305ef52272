import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from diffmap.core.errors import DiffmapWarning
from diffmap.core.globe import great_circle
from diffmap.mapping import fit_maps, open_terrain, predict_maps
from diffmap.mapping.base import Places
from diffmap.solar.monthly import monthly_sun
from tests.mapping.planted import (
    cells_of,
    hills,
    monthly,
    noisy,
    plane,
    scattered,
    waves,
    write_polygons,
    write_raster,
)
from tests.support import nothing_computes

METHODS = ("regression", "kriging")
BOX = (8, 46, 12, 49)


def terrain_of(folder, box=BOX, resolution=0.1, relief=hills):
    dem = write_raster(folder / "dem.tif", relief, box)
    boundary = write_polygons(folder / "region.gpkg", shapely.box(*box))
    return open_terrain(dem=dem, boundary=boundary, resolution=resolution)


def mapped(folder, places, values, box=BOX, measured=1.0, **settings):
    model = fit_maps(monthly(places, values, measured), **settings)
    terrain = terrain_of(folder, box, relief=lambda x, y: hills(x, 47))
    return predict_maps(model, terrain).compute()


@pytest.fixture(scope="module", params=METHODS)
def model(request):
    places = scattered(20, (8, 46, 10.5, 49), relief=800)
    return fit_maps(monthly(places, noisy(plane(places))), method=request.param)


@pytest.fixture(scope="module")
def maps(model, tmp_path_factory):
    terrain = terrain_of(tmp_path_factory.mktemp("terrain"), resolution=0.02)
    with nothing_computes():
        lazy = predict_maps(model, terrain)
    return pickle.loads(pickle.dumps(lazy)).compute()


def test_maps_show_the_planted_climate_the_right_way_up(maps):
    cells, inside = cells_of(maps)
    assert maps.y[0] > maps.y[-1]
    assert maps.rio.crs == "EPSG:4326"
    assert all(layer.dtype == np.float32 and layer.units for layer in maps.values())
    stations = monthly(cells, plane(cells))
    for name, truth, tolerance in [
        ("diffuse_fraction", stations.diffuse_fraction[:, 0], 0.02),
        ("midday_diffuse_fraction", stations.diffuse_fraction[:, 1], 0.02),
        ("ghi", stations.ghi[:, 0], 0.015),
        ("dni", stations.dni[:, 0], 0.03),
    ]:
        assert np.abs(maps[name].values[:12, inside] / truth.values.T - 1).mean() < tolerance


def test_layers_agree_in_every_cell(maps):
    months, year = maps.isel(period=slice(12)), maps.sel(period="annual")
    np.testing.assert_allclose(maps.dhi, maps.diffuse_fraction * maps.ghi, rtol=1e-6)
    for name in ("ghi", "dhi", "dni"):
        np.testing.assert_allclose(year[name], months[name].sum("period"), rtol=1e-6)
    noon = np.cos(np.radians(maps.y - 23.45))  # the beam is never steeper than at midsummer noon
    assert (maps.dni * noon > maps.ghi - maps.dhi).all()


def test_cells_beyond_the_stations_are_marked(maps):
    stations = scattered(20, (8, 46, 10.5, 49), relief=800)
    cells, inside = cells_of(maps)

    def distances(places):
        return great_circle(np.linalg.norm(places.xyz[:, None] - stations.xyz, axis=2))

    limit = np.quantile(np.sort(distances(stations))[:, 1], 0.95)
    truth = (cells.elevation > stations.elevation.max() + 100) + 2 * (
        distances(cells).min(1) > limit
    )
    assert set(truth) == {0, 1, 2, 3}
    assert (maps.extrapolated.values[inside] != truth).mean() < 0.002
    sd = maps.diffuse_fraction_sd.values[0][inside]
    assert sd[truth == 3].mean() > sd[truth == 0].mean()


@pytest.mark.parametrize(("method", "persistent"), [("regression", False), ("kriging", True)])
def test_annual_errors_allow_for_correlation_between_months(tmp_path, method, persistent):
    places = scattered(70)
    errors = noisy(np.zeros((1 if persistent else 12, 70)), 0.03)
    values = noisy(plane(places), 0.001, seed=9) + errors
    maps = mapped(tmp_path, places, values, method=method)
    stations, truth = (monthly(places, v).sel(window="daylight") for v in (values, plane(places)))

    def year(table):
        return (table.diffuse_fraction * table.ghi).sum("month") / table.ghi.sum("month")

    stated = maps.diffuse_fraction_sd.sel(period="annual").median()
    assert stated == pytest.approx((year(stations) - year(truth)).std(), rel=0.25)
    scatter = (stations.dni - truth.dni).sum("month").std()
    assert maps.dni_sd.median() == pytest.approx(scatter, rel=0.25)


def test_the_stations_scatter_in_dni_bhi_ratio_reaches_dni_sd(tmp_path):
    places = scattered(8)
    stations = monthly(places, plane(places))
    stations["dni"] *= xr.DataArray(1 + 0.05 * (-1) ** np.arange(8), dims="station")
    maps = predict_maps(fit_maps(stations, method="regression"), terrain_of(tmp_path))
    share = maps.dni_sd / maps.dni.sel(period="annual")
    assert 0.05 < share.min() <= share.max() < 0.08  # the scatter, and the plane's error


def twins():
    return scattered(8)[np.r_[0, :8]]


AWKWARD = {
    "two on one spot": (twins(), BOX),
    "three in all": (scattered(3), BOX),
    "three on two spots": (twins()[:3], BOX),
    "flat": (scattered(9, relief=0), BOX),
    "one line": (Places(np.linspace(46, 49, 6), np.linspace(8, 12, 6), np.zeros(6)), BOX),
    "equator": (scattered(9, (-2, -1, 2, 2)), (-2, -1, 2, 2)),
    "date line": (scattered(9, (178, -18, 182, -15)), (178, -18, 182, -15)),
}


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_networks_give_sound_maps(tmp_path, case, method):
    places, box = AWKWARD[case]
    maps = mapped(tmp_path, places, noisy(np.full((12, len(places)), 0.5)), box, method=method)
    assert all(np.isfinite(layer).all() for layer in maps.values())
    error = np.abs(maps.diffuse_fraction - 0.5)
    assert error.mean() < 0.05
    assert (error < 3 * maps.diffuse_fraction_sd).mean() > 0.8


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", METHODS)
def test_identical_values_give_a_level_map(tmp_path, method):
    maps = mapped(
        tmp_path, scattered(6), np.full((12, 6), 0.4), measured=0, method=method, model_error=0.03
    )
    np.testing.assert_allclose(maps.diffuse_fraction, 0.4, atol=0.01)
    np.testing.assert_allclose(maps.diffuse_fraction_sd, 0.03, atol=0.005)


@pytest.mark.parametrize("method", METHODS)
def test_a_gradient_runs_on_across_the_date_line(tmp_path, method):
    box = (178, -18, 182, -15)
    places = scattered(15, box)
    values = noisy(0.5 + 0.05 * (places.longitude % 360 - 180) + np.zeros((12, 1)), 0.002)
    maps = mapped(tmp_path, places, values, box, method=method)
    assert np.abs(maps.diffuse_fraction - 0.5 - 0.05 * (maps.x - 180)).max() < 0.015


@pytest.mark.parametrize("method", METHODS)
def test_fractions_stay_between_0_and_1(tmp_path, method):
    places = scattered(12, (9.5, 47, 10.5, 48))
    values = noisy(0.5 + 0.8 * (places.longitude - 10) + np.zeros((12, 1)))
    maps = mapped(tmp_path, places, values, method=method)
    assert (maps.diffuse_fraction.min(), maps.diffuse_fraction.max()) == (0, 1)
    assert maps.dni.min() == 0


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("method", METHODS)
def test_polar_night_has_no_fraction_and_the_year_stands(tmp_path, method):
    box = (15, 68, 19, 71)
    places = scattered(10, box)
    values = noisy(np.full((12, 10), 0.6))
    values[monthly_sun(places.latitude).extraterrestrial < 3] = np.nan
    maps = mapped(tmp_path, places, values, box, method=method)
    december, year = maps.sel(period="12").isel(y=0), maps.sel(period="annual")
    assert december.diffuse_fraction.isnull().all()
    assert (december.ghi == 0).all()
    assert all(np.isfinite(layer).all() for layer in year.values())
    np.testing.assert_allclose(year.diffuse_fraction, 0.6, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_a_month_with_no_data_is_empty_and_so_is_the_year(tmp_path, method):
    places = scattered(8)
    values = noisy(plane(places))
    values[5, 1:] = np.nan
    with pytest.warns(DiffmapWarning, match="June: fewer than 3 stations"):
        maps = mapped(tmp_path, places, values, method=method)
    empty = maps[["diffuse_fraction", "diffuse_fraction_sd", "dni"]].isnull().all(["x", "y"])
    assert all(list(maps.period[layer].values) == ["06", "annual"] for layer in empty.values())


def test_without_a_midday_window_there_is_no_midday_map(tmp_path):
    places = scattered(6)
    model = fit_maps(monthly(places, noisy(plane(places))).sel(window=["daylight"]))
    assert "midday_diffuse_fraction" not in predict_maps(model, terrain_of(tmp_path))


def test_tiles_are_the_same_on_threads_and_bounded_in_memory(tmp_path):
    places = scattered(200)
    model = fit_maps(monthly(places, noisy(waves(places))))
    lazy = predict_maps(model, terrain_of(tmp_path, resolution=1 / 160)).diffuse_fraction[0]
    assert lazy.chunks == ((480,), (512, 128))
    tracemalloc.start()
    serial = lazy.compute(scheduler="synchronous")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 480 * 512 * 4  # less than one array of stations x cells
    xr.testing.assert_identical(serial, lazy.compute(scheduler="threads"))
    assert np.abs(serial[:, 511] - 2 * serial[:, 512] + serial[:, 513]).max() < 0.001


@pytest.mark.parametrize("latitude", [-35.0, 0.0, 52.0, 75.0])
def test_monthly_sunshine_matches_pvlib(latitude):
    import pvlib

    times = pd.date_range("2021-01-01 00:10", "2022-01-01", freq="20min", tz="UTC")
    zenith = pvlib.solarposition.ephemeris(times, latitude, 0).zenith
    normal = pvlib.irradiance.get_extra_radiation(times, 1361)
    energy = (normal * np.cos(np.radians(zenith)).clip(0)).groupby(times.month).sum() / 3000
    found = monthly_sun(np.array([latitude])).extraterrestrial[:, 0]
    np.testing.assert_allclose(found, energy, rtol=0.004, atol=0.1)
