import json

import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import Transformer

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.geo.builtin_data import Coastline
from diffmap.geo.vector import read_polygons
from diffmap.mapping import elevation_at, open_terrain
from diffmap.study.checks.terrain import belonging, km_outside
from tests.mapping.planted import hills, write_polygons, write_raster
from tests.support import nothing_computes

BOX = shapely.box(9, 47, 10, 48)


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", hills, size=0.01)


@pytest.fixture
def boundary(tmp_path):
    return write_polygons(tmp_path / "region.gpkg", BOX)


def expected(elevation):
    return hills(*np.meshgrid(elevation.x, elevation.y))


def test_grid_is_north_up_on_multiples_of_30_seconds(dem, tmp_path):
    triangle = shapely.Polygon([(9.003, 47.004), (9.9, 47.004), (9.003, 47.9)])
    with nothing_computes():
        terrain = open_terrain(dem=dem, boundary=write_polygons(tmp_path / "b.gpkg", triangle))
        elevation = terrain.elevation
    np.testing.assert_allclose(elevation.rio.bounds(), (9, 47, 9.9, 47.9))
    assert elevation.rio.resolution() == pytest.approx((1 / 120, -1 / 120))
    inside = shapely.contains_xy(triangle, *np.meshgrid(elevation.x, elevation.y))
    np.testing.assert_allclose(elevation, np.where(inside, expected(elevation), np.nan), atol=1)


def test_dems_in_other_crss_are_joined(tmp_path, boundary):
    to_degrees = Transformer.from_crs(32632, 4326, always_xy=True).transform
    metres = (480_000, 5_190_000, 540_000, 5_330_000)
    west = write_raster(
        tmp_path / "w.tif", lambda x, y: hills(*to_degrees(x, y)), metres, 250, "EPSG:32632"
    )
    east = write_raster(tmp_path / "e.tif", hills, (9.4, 46, 11, 49), 0.02)
    elevation = open_terrain(dem=[west, east], boundary=boundary).elevation
    np.testing.assert_allclose(elevation, expected(elevation), atol=6)


def test_projected_grid_has_1000_m_cells(dem, boundary):
    elevation = open_terrain(dem=dem, boundary=boundary, crs="EPSG:32632").elevation
    assert elevation.rio.resolution() == (1000, -1000)
    assert elevation.rio.bounds()[0] % 1000 == 0
    assert int(elevation.count()) == pytest.approx(111.2 * 75.3, rel=0.01)


def test_tiles_join_without_a_seam(dem, tmp_path):
    region = write_polygons(tmp_path / "b.gpkg", shapely.box(8.5, 46.5, 11.5, 48.5))
    elevation = open_terrain(dem=dem, boundary=region, resolution=1 / 300).elevation
    assert elevation.data.numblocks == (2, 2)
    np.testing.assert_allclose(elevation, expected(elevation), atol=0.2)


@pytest.mark.parametrize(("sea", "nodata"), [(0, None), (-9999, -9999), (-9999, None), (-80, None)])
def test_the_sea_is_not_terrain(tmp_path, sea, nodata):
    box = (-18, 79, -16, 80)  # Greenland's north-east coast, early in the mask's file
    coast = Coastline.read(box)

    def land_only(x, y):
        return np.where(coast.is_land(y, x), 20, sea)

    dem = write_raster(tmp_path / "d.tif", land_only, box, 1 / 120, nodata=nodata)
    elevation = open_terrain(dem=dem).elevation.compute()
    assert 0 < elevation.count() == (land_only(*np.meshgrid(elevation.x, elevation.y)) == 20).sum()
    np.testing.assert_allclose([elevation.min(), elevation.max()], 20, atol=0.01)


def test_land_below_the_sea_is_kept(tmp_path):
    polder = write_raster(tmp_path / "d.tif", lambda x, y: 0 * x - 4, (5.4, 52.35, 5.6, 52.45))
    assert open_terrain(dem=polder).elevation.values.mean() == pytest.approx(-4)


def test_without_a_dem_there_is_a_coast_and_a_warning():
    with pytest.warns(DiffmapWarning, match="9 km"):
        elevation = open_terrain(around=([63.5, 66.4], [-23.8, -13.7])).elevation.compute()
    cell_area = (111.2 / 120) ** 2 * np.cos(np.radians(elevation.y))
    assert (elevation.notnull() * cell_area).sum() == pytest.approx(103_000, rel=0.02)  # Iceland
    assert 1500 < elevation.max() < 2110
    assert elevation.min() >= 0


def test_a_dem_that_misses_the_region_is_refused(tmp_path, boundary):
    far = write_raster(tmp_path / "far.tif", hills, (20, 10, 21, 11))
    with pytest.raises(InputError, match=r"far.tif covers longitudes 20.0 to 21.0 .* misses"):
        open_terrain(dem=far, boundary=boundary)
    with pytest.raises(InputError, match="far from the stations"):
        open_terrain(dem=far, around=([47, 48], [9, 10]))


def test_a_partial_dem_is_filled_with_a_warning(tmp_path, boundary):
    half = write_raster(tmp_path / "half.tif", hills, (8, 46, 9.5, 49))
    with pytest.warns(DiffmapWarning, match=r"half.tif: no elevation for about 4\d%"):
        elevation = open_terrain(dem=half, boundary=boundary).elevation.values
    assert np.isfinite(elevation).all()


def test_a_global_dem_is_cut_to_the_stations(tmp_path):
    world = write_raster(tmp_path / "w.tif", lambda x, y: 9 + 0 * x, (-180, -90, 180, 90), 1)
    terrain = open_terrain(dem=world, around=([66, 67], [179, -179]), resolution=0.1)
    np.testing.assert_allclose(terrain.grid.bounds, (176, 63, 184, 70))
    assert terrain.elevation.sel(x=[177, 183], y=67.5, method="nearest").values.tolist() == [9, 9]


def test_a_boundary_cut_at_the_date_line_is_joined(tmp_path):
    halves = shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)
    dems = [
        write_raster(tmp_path / "w.tif", lambda x, y: 0 * x + 100, (178, -18, 180, -15)),
        write_raster(tmp_path / "e.tif", lambda x, y: 0 * x + 200, (-180, -18, -179, -15)),
    ]
    region = write_polygons(tmp_path / "b.gpkg", *halves)
    terrain = open_terrain(dem=dems, boundary=region)
    np.testing.assert_allclose(terrain.grid.bounds, (179, -17, 180.5, -16))
    np.testing.assert_allclose(terrain.elevation[60], [100] * 120 + [200] * 60)
    assert km_outside(np.array([-16.5]), np.array([-179.7]), terrain)[0] == 0
    projected = open_terrain(dem=dems, boundary=region, crs="EPSG:3460").elevation
    assert projected.mean().values == pytest.approx(400 / 3, abs=2)


def test_a_huge_grid_is_refused_with_its_size(boundary):
    with pytest.raises(SettingsError, match=r"100,000 x 100,000 .*--resolution"):
        open_terrain(boundary=boundary, resolution=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"resolution": 1000}, "in degrees"),
        ({"resolution": 0}, "above zero"),
        ({"crs": "EPSG:99999"}, "not a map's CRS"),
        ({"dem": "nowhere.tif"}, "no such file"),
        ({"dem": __file__}, "cannot be read as a raster"),
        ({"boundary": __file__}, "cannot be read as a vector"),
    ],
)
def test_bad_settings_are_named(boundary, settings, message):
    with pytest.raises((InputError, SettingsError), match=message):
        open_terrain(**{"boundary": boundary, **settings})


def test_a_dem_needs_a_crs(tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        open_terrain(dem=write_raster(tmp_path / "d.tif", hills, crs=None))


def test_invalid_polygons_are_repaired(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    path = write_polygons(tmp_path / "b.geojson", bow_tie, None, shapely.Point(5, 5))
    with pytest.warns(DiffmapWarning, match="1 of its 3 features"):
        (shape,) = read_polygons(path).geometry
    assert shape.is_valid
    assert shape.area == 2
    with pytest.raises(InputError, match="no polygons"):
        read_polygons(write_polygons(tmp_path / "p.gpkg", shapely.Point(5, 5)))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_no_crs_means_degrees_only_if_the_numbers_allow(tmp_path):
    assert read_polygons(write_polygons(tmp_path / "a.shp", BOX, crs=None)).crs == "EPSG:4326"
    metres = write_polygons(tmp_path / "b.shp", shapely.box(5e5, 5e6, 6e5, 6e6), crs=None)
    with pytest.raises(InputError, match=r"\.prj"):
        read_polygons(metres)


def test_a_boundary_in_a_legacy_code_page_is_read(tmp_path):
    feature = {
        "type": "Feature",
        "properties": {"name": "Zürich"},
        "geometry": BOX.__geo_interface__,
    }
    path = tmp_path / "b.geojson"
    path.write_text(json.dumps(feature, ensure_ascii=False), "cp1252")
    with pytest.warns(DiffmapWarning, match="not UTF-8"):
        polygons = read_polygons(path)
    assert (polygons["name"][0], polygons.geometry[0]) == ("Zürich", BOX)


def test_elevation_at_stations(tmp_path):
    coast = write_raster(
        tmp_path / "d.tif", lambda x, y: np.where(x < 9, -9999, 100 * x), nodata=-9999
    )
    found = elevation_at([47, 47, 28], [10.01, 8.97, 87], coast)
    np.testing.assert_allclose(found[:2], [1002.5, 902.5])  # its cell, and the nearest with data
    assert found[2] > 4000  # off the DEM: the Himalaya, from pvlib


def test_places_outside_the_region(dem, boundary):
    terrain = open_terrain(dem=dem, boundary=boundary)
    found = km_outside(np.array([47.5, 49]), np.array([9.5, 9.5]), terrain)
    np.testing.assert_allclose(found, [0, 111.2], atol=0.1)
    places = {
        "latitude": ("station", [47.5, 47.6, 9.5]),
        "longitude": ("station", [9.5, 9.5, 47.5]),
    }
    stations = xr.Dataset(coords={"station": ["a", "b", "c"], **places})
    with pytest.warns(DiffmapWarning, match="swapped for c"):
        assert belonging(stations, terrain).tolist() == [True, True, False]


def test_taiwan_from_two_dems_and_a_boundary_without_crs(data):
    dems = [data / "taiwan" / name for name in ("dem_121.tif", "dem_119.tif")]
    terrain = open_terrain(dem=dems, boundary=data / "taiwan" / "counties.topojson")
    elevation = terrain.elevation.compute()
    area = (elevation.notnull() * (111.2 / 120) ** 2 * np.cos(np.radians(elevation.y))).sum()
    assert area == pytest.approx(36_200, rel=0.03)
    assert elevation.sel(x=120.957, y=23.47, method="nearest") > 3300  # Yushan
    assert 0 <= elevation.sel(x=118.35, y=24.44, method="nearest") < 100  # Kinmen
