import numpy as np
import pytest

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.geo.grid import Grid
from diffmap.geo.terrain import open_dems
from diffmap.siting.slope import SlopeReader, slope_percent
from tests.siting.planted import make_maps, write_grid


def slopes_of(maps, *dems, elevation=None):
    grid = Grid.of(maps)
    slopes = SlopeReader(open_dems(dems), elevation, grid)
    found = slopes.of(grid.whole, np.ones(grid.shape, bool))
    slopes.check()
    return found


def test_horns_worked_example():
    # the example of ArcGIS's "How Slope works": 5-m cells, rise over run 3.80032
    grid = Grid.of(make_maps("EPSG:3035", 5, (3, 3), middle=(10, 52)))
    heights = np.array([[50, 45, 50], [30, 30, 30], [8, 10, 10]], float)
    assert slope_percent(heights, grid)[1, 1] == pytest.approx(380.032, rel=1e-4)


@pytest.mark.parametrize(
    ("crs", "cell", "middle"),
    [
        ("EPSG:4326", 0.002, (15, 58)),
        ("EPSG:3857", 300, (15, 58)),
        ("ESRI:54008", 200, (60, 58)),  # sinusoidal: rows and columns are far from square
        ("EPSG:2263", 600, (-74, 41)),  # feet
    ],
)
def test_a_plane_has_its_slope_in_any_crs(tmp_path, crs, cell, middle):
    dem = write_grid(
        tmp_path / "d.tif", lambda x, y: 2000 + 30 * x - 40 * y, crs, cell, (150, 150), middle
    )
    slopes = slopes_of(make_maps(shape=(8, 12), middle=middle), dem)
    np.testing.assert_allclose(slopes, 5, rtol=2e-3)


def test_a_dem_across_the_date_line(tmp_path):
    dem = write_grid(
        tmp_path / "d.tif", lambda x, y: 900 + 30 * x, "EPSG:4326", 0.002, (99, 99), (-180, 5)
    )
    np.testing.assert_allclose(slopes_of(make_maps(shape=(8, 8), middle=(180, 5)), dem), 3, 2e-3)


@pytest.mark.parametrize("declared", [-9999, None])
def test_nodata_is_no_cliff(tmp_path, declared):
    def plateau(x, y):
        return np.where(x < 0.3, 800 + 10 * y, -9999)

    dem = write_grid(tmp_path / "d.tif", plateau, "EPSG:32633", 100, (120, 120), nodata=declared)
    with pytest.warns(DiffmapWarning, match="No DEM covers 4.% of the land"):
        slopes = slopes_of(make_maps(shape=(10, 20)), dem)
    np.testing.assert_allclose(slopes[:, :11], 1, rtol=2e-3)
    assert np.isnan(slopes[:, 11:]).all()


def test_the_first_dem_wins_and_a_coarse_one_is_named(tmp_path):
    fine = write_grid(tmp_path / "fine.tif", lambda x, y: 500 + 80 * y, "EPSG:32633", 100, (40, 40))
    coarse = write_grid(tmp_path / "coarse.tif", lambda x, y: 20 * y, "EPSG:32633", 1000, (30, 30))
    with pytest.warns(DiffmapWarning, match=r"\(coarse.tif\) has cells of about 1,000 m"):
        slopes = slopes_of(make_maps(shape=(20, 20)), fine, coarse)
    assert (slopes[10, 10], slopes[0, 0]) == pytest.approx((8, 2), rel=2e-3)


def test_the_maps_elevation_serves_without_a_dem():
    maps = make_maps(shape=(9, 9), elevation=lambda x, y: 70 * x)
    with pytest.warns(DiffmapWarning, match="no DEM.*too coarse"):
        np.testing.assert_allclose(slopes_of(maps, elevation=maps.elevation), 7, rtol=2e-3)


def test_a_dem_of_another_place_is_an_error(tmp_path):
    dem = write_grid(tmp_path / "d.tif", lambda x, y: x, "EPSG:4326", 0.01, (9, 9), (120, 23))
    with pytest.raises(InputError, match="covers none of the map"):
        slopes_of(make_maps(shape=(9, 9)), dem)


@pytest.mark.parametrize("longitude", [180, -180, 200])
def test_a_dem_past_180_serves_a_projected_map(tmp_path, longitude):
    middle = (longitude, -17)
    dem = write_grid(
        tmp_path / "d.tif", lambda x, y: 900 + 30 * x, "EPSG:4326", 0.002, (99, 99), middle
    )
    maps = make_maps("EPSG:3832", 1000, (8, 12), middle)
    np.testing.assert_allclose(slopes_of(maps, dem), 3, rtol=2e-3)
