"""Inputs that would otherwise give a plausible wrong map."""

import warnings
from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer

import diffmap
from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.geo.raster import Raster
from diffmap.geo.vector import read_polygons
from diffmap.mapping import fit_maps, open_terrain, predict_maps
from diffmap.mapping.base import Places
from diffmap.study.checks.terrain import check_heights
from tests.mapping.planted import (
    hills,
    monthly,
    noisy,
    plane,
    scattered,
    write_polygons,
    write_raster,
)

BOX = shapely.box(9, 47, 10, 48)


@contextmanager
def silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DiffmapWarning)
        yield


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", hills, size=0.01)


def layered(path, **layers):
    for name, shapes in layers.items():
        gpd.GeoDataFrame(geometry=shapes, crs=4326).to_file(path, layer=name)
    return path


def test_a_layer_that_is_passed_over_is_named_and_can_be_chosen(tmp_path, dem):
    path = layered(tmp_path / "b.gpkg", lakes=[shapely.box(9, 47, 9.1, 47.1)], country=[BOX])
    with pytest.warns(DiffmapWarning, match=r"'lakes' is used.*b\.gpkg\|layername=country"):
        open_terrain(dem=dem, boundary=path)
    with silence():
        assert open_terrain(dem=dem, boundary=f"{path}|layername=country").grid.shape == (120, 120)
    with pytest.raises(InputError, match=r"no layer 'land'\. It has: lakes, country"):
        read_polygons(f"{path}|layername=land")


def test_layers_of_one_extent_matter_for_regions_only(tmp_path, dem):
    halves = [shapely.box(9, 47, 9.5, 48), shapely.box(9.5, 47, 10, 48)]
    path = layered(tmp_path / "b.gpkg", country=[BOX], provinces=halves, towns=[BOX.centroid])
    with silence():
        open_terrain(dem=dem, boundary=path)
    with pytest.warns(DiffmapWarning, match=r"and not provinces\."):
        read_polygons(path)


def on_the_hills(factor=1.0):
    places = scattered(10)
    places = places.at_elevation(factor * hills(places.longitude, places.latitude))
    return monthly(places, plane(places))


@pytest.mark.parametrize(
    ("factor", "cause"),
    [(0.3048, "DEM seems to be in feet"), (3.28, "elevations .* in feet"), (0.001, "kilometres")],
)
def test_elevations_in_two_units_are_refused(dem, factor, cause):
    with pytest.raises(InputError, match=cause):
        check_heights(on_the_hills(factor), (Raster.open(dem, "--dem"),))


def test_a_station_far_off_the_terrain_is_named(dem):
    stations, dems = on_the_hills(1.2), (Raster.open(dem, "--dem"),)
    with silence():
        check_heights(stations, dems)
    stations = stations.assign_coords(
        elevation=stations.elevation + 900 * (stations.station == "s4")
    )
    with pytest.warns(DiffmapWarning, match=r"dem\.tif at s4 \([^)]*\)\. Check"):
        check_heights(stations, dems)


def test_feet_get_a_warning_without_a_dem():
    places = scattered(10, box=(17, -25, 20, -22))  # a plateau
    metres = coarse_elevation(places.latitude, places.longitude) + 30
    with silence():
        check_heights(monthly(places.at_elevation(metres), plane(places)), ())
    with pytest.warns(DiffmapWarning, match="seem to be in feet"):
        check_heights(monthly(places.at_elevation(metres * 3.28), plane(places)), ())


def test_a_crs_in_grads_is_refused(dem):
    with pytest.raises(SettingsError, match="degrees from Greenwich"):
        open_terrain(dem=dem, crs="EPSG:4807")


@pytest.mark.parametrize(("crs", "words"), [(32618, "far from this region"), (2065, "north up")])
def test_an_unsuited_projection_gets_a_warning(tmp_path, dem, crs, words):
    boundary = write_polygons(tmp_path / "b.gpkg", BOX)
    with pytest.warns(DiffmapWarning, match=words):
        open_terrain(dem=dem, boundary=boundary, crs=crs, resolution=20_000)
    with silence():  # the next zone, and the southern one at that
        open_terrain(dem=dem, boundary=boundary, crs=32733, resolution=20_000)


def test_a_projection_that_cuts_the_region_does_not_map_the_globe():
    with pytest.raises(SettingsError, match="cuts the region in two"):
        open_terrain(crs="EPSG:3857", around=([-17, -18], [178, -179]))


def test_a_raster_past_180_serves_a_projected_grid(tmp_path):
    dem = write_raster(tmp_path / "d.tif", lambda x, y: 100 * (x - 176), (177, -19, 183, -16))
    boundary = write_polygons(tmp_path / "b.gpkg", shapely.box(178, -18, 182, -17))
    with silence():
        terrain = open_terrain(dem=dem, boundary=boundary, crs=3460, resolution=5000)
    found = terrain.elevation.compute()
    east, _ = Transformer.from_crs(3460, 4326, always_xy=True).transform(
        *np.meshgrid(found.x, found.y)
    )
    inside = np.isfinite(found.values)
    assert (east[inside] < 0).any()
    np.testing.assert_allclose(found.values[inside], 100 * (east[inside] % 360 - 176), atol=1)


@pytest.mark.parametrize(
    ("name", "factor", "words"),
    [("diffuse_fraction", 1.4, r"fraction \+0\.2"), ("ghi", 0.6, "GHI -4")],
)
def test_a_station_that_the_others_contradict_is_named(name, factor, words):
    places = scattered(14)
    stations = monthly(places, noisy(plane(places)))
    with silence():
        fit_maps(stations)
    stations[name].loc["s3"] *= factor
    with pytest.warns(DiffmapWarning, match=rf"still used: s3 \({words}[^)]*\)\. Unless"):
        fit_maps(stations)


def test_two_sites_do_not_pass_for_a_validated_network():
    places = Places(np.array([47.0, 47, 48]), np.array([9.0, 9, 11]), np.array([100.0, 100, 900]))
    with pytest.warns(DiffmapWarning, match="too hopeful"):
        fit_maps(monthly(places, noisy(plane(places), 0.002)))


def test_errors_of_nothing_are_not_compared():
    model = fit_maps(monthly(scattered(6), noisy(np.full((12, 6), 0.4), 1e-6)))
    assert "errs by 0.000" in model.accuracy and "than" not in model.accuracy


def northern_maps(tmp_path, latitudes):
    count = len(latitudes)
    places = Places(np.array(latitudes), 25.0 + np.arange(count) % 3, np.full(count, 100.0))
    dem = write_raster(tmp_path / "d.tif", lambda x, y: 100 + 0 * x, (24, 58, 28, 72), 0.5)
    boundary = write_polygons(tmp_path / "b.gpkg", shapely.box(24, 58, 28, 72))
    model = fit_maps(monthly(places, noisy(np.full((12, count), 0.55))))
    return predict_maps(model, open_terrain(dem=dem, boundary=boundary, resolution=0.5))


def test_a_dim_december_leaves_the_south_its_year(tmp_path):
    maps = northern_maps(tmp_path, [60.2, 60.8, 62.4, 64, 65, 67.4, 69.7])
    assert np.isfinite(maps.dni.sel(period="annual")).all()


def test_a_year_lost_to_the_stations_polar_night_gets_a_warning(tmp_path):
    with pytest.warns(DiffmapWarning, match="December: too few stations see the sun"):
        northern_maps(tmp_path, [68.0, 69, 70, 71])


def test_a_covariate_far_beyond_the_stations_values_gets_a_warning(tmp_path, dem):
    places = scattered(10, box=(9.5, 46, 12, 49))
    terrain = open_terrain(dem=dem, boundary=write_polygons(tmp_path / "b.gpkg", BOX))

    def maps(fill):
        path = write_raster(tmp_path / "c.tif", lambda x, y: np.where(x < 9.2, fill, np.sin(9 * y)))
        model = fit_maps(monthly(places, noisy(plane(places))), covariates=path)
        return predict_maps(model, terrain)

    with silence():
        maps(0)
    with pytest.warns(DiffmapWarning, match=r"to 255.*about 2\d% of the region"):
        maps(255)
    with pytest.warns(DiffmapWarning, match="has no value"):
        maps(-999)


def test_a_run_stops_at_a_dem_in_feet(tmp_path, dem):
    places = on_the_hills(0.3048)[["latitude", "longitude", "elevation"]].to_dataframe()
    places.assign(month=4, ghi=4.0, dhi=2.0).to_csv(tmp_path / "m.csv")
    with pytest.raises(InputError, match="DEM seems to be in feet"):
        diffmap.run_study(monthly=tmp_path / "m.csv", units="kWh/m2", dem=dem, out=tmp_path / "o")
