"""A DEM's unit of height, a CRS in a GeoTIFF, and values at points."""

import numpy as np
import pytest
import rasterio
import rioxarray
from pyproj import CRS

from diffmap.core.errors import DiffmapWarning, SettingsError
from diffmap.export.raster.cog import write_raster
from diffmap.geo.raster import Raster
from diffmap.geo.terrain import open_dems
from diffmap.mapping import elevation_at, horizon_angles, open_terrain
from diffmap.siting.slope import SlopeReader
from tests.siting.planted import make_maps, write_grid

FOOT = 0.3048
UTM_IN_FEET = "EPSG:32633+6360"  # with heights in US survey feet


def ramp(path, metres_in_unit, crs="EPSG:32633", unit=None):
    """Ground that rises by 3 % to the east, and is 1,000 m high at 58 N 15 E."""
    write_grid(path, lambda x, y: (1000 + 30 * x) / metres_in_unit, "EPSG:32633", 100, (21, 21))
    with rasterio.open(path, "r+") as file:
        file.crs = crs
        if unit:
            file.set_band_unit(1, unit)
    return path


def slope_of(dem):
    (dem,) = open_dems(dem)
    slopes = SlopeReader([dem], None, dem.grid)
    return np.median(slopes.of(dem.grid.whole, np.ones(dem.grid.shape, bool)))


@pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("as_array", [False, True], ids=["file", "array"])
@pytest.mark.parametrize(
    ("metres", "stated"),
    [
        (FOOT, {"crs": UTM_IN_FEET}),
        (FOOT, {"unit": "ft"}),
        (FOOT, {"unit": "US survey foot"}),
        (FOOT, {"unit": "Foot_US"}),
        (0.1, {"unit": "decimetres"}),
        (1, {"unit": "m a.s.l."}),
        (1, {"crs": "EPSG:32633+5773"}),
    ],
)
def test_a_dems_stated_unit_holds_for_every_use(tmp_path, metres, stated, as_array):
    dem = ramp(tmp_path / "dem.tif", metres, **stated)
    if as_array:
        dem = rioxarray.open_rasterio(dem).load()
        dem.attrs = {"units": stated.get("unit", "")}
    assert elevation_at(58, 15, dem) == pytest.approx(1000, abs=0.01)
    assert slope_of(dem) == pytest.approx(3, abs=0.01)
    assert horizon_angles(dem, 4).values[1, 10, 10] == pytest.approx(1.718, abs=0.01)
    heights = open_terrain(dem=dem, crs=32633, resolution=100).elevation
    assert np.nanmedian(heights.values) == pytest.approx(1000, abs=3)


def test_a_doubtful_unit_is_named_and_a_covariate_keeps_its_own(tmp_path):
    with pytest.warns(DiffmapWarning, match="'rods' is not known"):
        assert elevation_at(58, 15, ramp(tmp_path / "a.tif", 1, unit="rods")) == 1000
    with pytest.warns(DiffmapWarning, match="its CRS has another"):
        assert elevation_at(58, 15, ramp(tmp_path / "b.tif", 1, UTM_IN_FEET, "m")) == 1000
    rain = Raster.open(ramp(tmp_path / "c.tif", 1, unit="mm"), "--covariate")
    assert rain.sample(np.array([58.0]), np.array([15.0])) == 1000


def test_sample_dems_with_a_vertical_crs_in_feet(data):
    folder = data / "faults" / "geo"
    assert slope_of(folder / "dem_3pct_ft.tif") == pytest.approx(3, abs=0.02)
    angles = horizon_angles(folder / "feet_vertical_crs.tif", 4).values
    assert angles[2, 30, 30] == pytest.approx(16.7, abs=0.1)


@pytest.mark.parametrize("crs", ["ESRI:54035", "+proj=eqearth +lon_0=20 +datum=WGS84"])
def test_a_crs_that_geotiffs_own_keys_lack_is_kept(tmp_path, crs):
    dni = make_maps(crs, 1000, (9, 9)).dni
    write_raster(dni, tmp_path / "dni.tif", title="DNI")
    for source in (tmp_path / "dni.tif", dni):
        assert Raster.open(source, "--covariate").crs.equals(CRS(crs))


def test_a_crs_that_no_geotiff_can_hold_is_refused_at_once():
    with pytest.raises(SettingsError, match=r"GeoTIFF cannot store the CRS \+proj=healpix"):
        open_terrain(crs="+proj=healpix +datum=WGS84", around=([58], [15]))


def test_a_point_in_a_gap_takes_the_cell_that_is_nearest_on_the_ground(tmp_path):
    cells = np.full((9, 9), np.nan)
    cells[2, 4], cells[4, 7] = 1, 2  # at 58 N, two rows are longer than three columns
    dem = write_grid(tmp_path / "dem.tif", lambda x, y: cells, "EPSG:4326", 0.01, (9, 9))
    north, east = np.array([58, 58.02, 57.96, np.nan]), np.array([15.0] * 4)
    found = Raster.open(dem, "--dem").sample(north, east)
    np.testing.assert_array_equal(found, [[2, 1, np.nan, np.nan]])
