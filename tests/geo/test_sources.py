import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.variables import PERIODS
from diffmap.geo.raster import Raster
from diffmap.mapping import elevation_at, fit_maps, open_terrain
from diffmap.siting import read_regions
from tests.mapping.planted import (
    hills,
    monthly,
    noisy,
    plane,
    scattered,
    write_polygons,
    write_raster,
)

TRIANGLE = shapely.Polygon([(9, 47), (9.9, 47), (9, 47.9)])
FRAME = gpd.GeoDataFrame(geometry=[TRIANGLE], crs=4326)


@pytest.fixture
def dem(tmp_path):
    return rioxarray.open_rasterio(write_raster(tmp_path / "dem.tif", hills, size=0.02)).load()


def in_degrees(dem):
    plain = dem.squeeze(drop=True).drop_vars("spatial_ref").drop_encoding()
    return plain.rename(y="lat", x="lon")


ARRAYS = {
    "as rioxarray opens it": lambda dem: dem,
    "lazy": lambda dem: dem.chunk(64),
    "south up and transposed": lambda dem: in_degrees(dem).sortby("lat").T,
    "in feet": lambda dem: (in_degrees(dem) / 0.3048).assign_attrs(units="ft"),
    "a Dataset": lambda dem: dem.to_dataset(name="z"),
}


@pytest.mark.parametrize("form", ARRAYS.values(), ids=ARRAYS)
def test_an_array_gives_what_its_file_gives(tmp_path, dem, form):
    boundary = write_polygons(tmp_path / "b.gpkg", TRIANGLE)
    expected = open_terrain(dem=tmp_path / "dem.tif", boundary=boundary).elevation
    terrain = pickle.loads(pickle.dumps(open_terrain(dem=form(dem), boundary=boundary)))
    np.testing.assert_allclose(terrain.elevation, expected, rtol=1e-5)
    assert elevation_at(47.31, 9.41, form(dem)) == pytest.approx(hills(9.41, 47.31))


@pytest.mark.parametrize(
    "shapes", [TRIANGLE, FRAME, FRAME.geometry, FRAME.rename_geometry("shape"), [TRIANGLE]]
)
def test_shapes_give_what_their_file_gives(tmp_path, dem, shapes):
    expected = open_terrain(dem=dem, boundary=write_polygons(tmp_path / "b.gpkg", TRIANGLE))
    assert open_terrain(dem=dem, boundary=shapes).elevation.equals(expected.elevation)


def test_the_users_objects_are_not_changed(dem):
    bow_tie = shapely.Polygon([(9, 47), (10, 48), (10, 47), (9, 48)])
    frame = gpd.GeoDataFrame(geometry=[bow_tie], index=["knot"])
    array = dem.where(dem.x > 9.5, -1).rio.write_nodata(-1)
    assert np.isnan(Raster.open(array, "--dem").sample(np.array([47.0]), np.array([9.0])))
    assert list(read_regions(frame).index) == ["knot"]
    assert frame.crs is None and frame.geometry.iloc[0] == bow_tie and array.min() == -1


def test_a_runs_monthly_layer_has_twelve_bands(dem):
    layer = xr.DataArray(np.arange(13.0), {"period": list(PERIODS)}) + 0 * in_degrees(dem)
    raster = Raster.open(layer[::-1], "--covariate")
    assert raster.bands == 12
    assert raster.sample(np.array([47.0]), np.array([9.0]), 12)[:, 0].tolist() == list(range(12))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda dem: in_degrees(dem).rename(lat="y", lon="x"), "has no CRS"),
        (lambda dem: in_degrees(dem).drop_vars("lat"), "needs the coordinates"),
        (lambda dem: dem.isel(x=[0, 1, 5]), "evenly spaced"),
        (lambda dem: dem.expand_dims(time=2), "Select or average"),
        (lambda dem: dem.assign_attrs(units="m**2 s**-2"), "geopotential"),
        (lambda dem: xr.Dataset({"a": dem, "b": dem}), "choose one of its variables: a, b"),
        (lambda dem: dem.values, "ndarray .* is no raster"),
        (lambda dem: FRAME, "GeoDataFrame .* is no raster"),
    ],
)
def test_an_array_that_cannot_be_placed_is_refused(dem, spoil, message):
    with pytest.raises(InputError, match=message):
        open_terrain(dem=spoil(dem), boundary=TRIANGLE)


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (shapely.Point(9, 47), "holds no polygons"),
        (FRAME[:0], "holds no polygons"),
        (shapely.box(5e5, 5e6, 6e5, 6e6), "with its CRS set"),
        (pd.DataFrame({"x": [1]}), "DataFrame has no shapes"),
    ],
)
def test_shapes_that_are_no_boundary_are_refused(boundary, message):
    with pytest.raises(InputError, match=message):
        open_terrain(boundary=boundary)


def test_a_covariate_as_an_array_fits_as_its_file_does(tmp_path):
    path = write_raster(tmp_path / "haze.tif", lambda x, y: np.sin(2 * x) * np.cos(y))
    places = scattered(25)
    stations = monthly(places, noisy(plane(places) + 0.1 * np.sin(2 * places.longitude)))
    by_file, by_array = (
        fit_maps(stations, method="regression", covariates=haze)
        for haze in (path, rioxarray.open_rasterio(path))
    )
    np.testing.assert_allclose(by_array.validation.predicted, by_file.validation.predicted)
