import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import map_coordinates

from diffmap.geo.horizon import Surroundings, azimuths, horizon_angles
from diffmap.geo.rays import horizon_tangents
from diffmap.geo.terrain import open_dems
from tests.siting.planted import write_grid

RADIUS = 6371.0  # km
GRIDS = {
    "utm": ("EPSG:32633", 50, (131, 131), (15, 58)),
    "degrees": ("EPSG:4326", 0.0005, (131, 241), (15, 58)),  # cells half as wide as high
    "turned": ("EPSG:3035", 50, (131, 131), (40, 58)),  # true north is 25 degrees off the grid's
    "date line": ("EPSG:4326", 0.0005, (131, 131), (180, -5)),
}


def from_the_middle(tmp_path, heights, grid, directions=24):
    (dem,) = open_dems(write_grid(tmp_path / "dem.tif", heights, *grid))
    around = Surroundings([dem], dem.grid.window(dem.grid.height // 2, dem.grid.width // 2, 1, 1))
    angles = np.concatenate(list(around.horizons(around.known, directions)))
    return xr.DataArray(angles, {"azimuth": azimuths(directions)})


def seen(metres, km):
    """The elevation of a point so high and so far, in degrees."""
    return np.degrees(np.arctan((metres / 1000 - km**2 / (2 * RADIUS)) / km)).clip(0)


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_a_wall_to_the_east(tmp_path, grid):
    def wall(east, north):  # 150 m thick
        return 500.0 * (np.abs(east - 2.05) < 0.075)

    found = from_the_middle(tmp_path, wall, grid)
    facing = found.sel(azimuth=slice(45, 135))
    # its first cells are 2 km away, give or take half a cell
    expected = seen(500, 2 / np.sin(np.radians(facing.azimuth.values)))
    np.testing.assert_allclose(facing, expected, atol=0.25)
    assert found.sel(azimuth=slice(180, 360)).max() == 0


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_a_cone_and_a_bowl(tmp_path, grid):
    def cone(east, north):
        return (1000 - 600 * np.hypot(east, north + 2.5)).clip(0)

    found = from_the_middle(tmp_path, cone, grid)
    assert found.sel(azimuth=180) == pytest.approx(seen(1000, 2.5), abs=0.4)
    assert found.sel(azimuth=[0, 90, 270]).max() == 0
    bowl = from_the_middle(tmp_path, lambda x, y: (600 * (np.hypot(x, y) - 1)).clip(0, 1200), grid)
    np.testing.assert_allclose(bowl, seen(1200, 3), atol=0.5)  # its rim, to within a cell


@pytest.mark.parametrize("cell", [100, 400], ids=["in coarser cells", "in its own"])
def test_the_earths_curve_lowers_a_far_range(tmp_path, cell):
    grid = "EPSG:32633", cell, (96_000 // cell + 1, 21), (15, 58)
    found = from_the_middle(tmp_path, lambda x, y: 1000.0 * (y > 39.95), grid, 2)
    assert found.sel(azimuth=0) == pytest.approx(seen(1000, 40), abs=0.04)  # flat, it is 0.18 more


def test_rough_terrain_against_a_walk_along_each_ray():
    rng = np.random.default_rng(0)
    rows, columns = np.indices((260, 260))
    waves = rng.normal(size=(30, 2)) * np.geomspace(0.02, 0.3, 30)[:, None]
    heights = sum(
        5 / np.hypot(*k) * np.sin(k[0] * rows + k[1] * columns + k[0] * 99) for k in waves
    )
    row, column = rng.integers(100, 160, (2, 40, 1))
    metres = np.arange(100, 25_000, 20)
    errors = []
    for turn in np.radians(np.arange(5, 360, 40)):
        down, along = np.cos(turn) / 100, np.sin(turn) / 100
        ray = map_coordinates(
            heights, [row + down * metres, column + along * metres], order=1, cval=-1e4
        )
        walked = seen(ray - heights[row, column], metres / 1000).max(axis=1)
        found = horizon_tangents(heights.astype("float32"), 100, (down, along))
        errors += list(np.degrees(np.arctan(found[row - 100, column - 100]))[:, 0] - walked)
    assert abs(np.mean(errors)) < 0.1 and np.percentile(np.abs(errors), 90) < 0.4


def test_a_gap_hides_nothing_and_has_no_horizon(tmp_path):
    def coast(east, north):
        return np.where(east < -0.02, -9999, 500.0 * (north > 1.99))

    angles = horizon_angles(write_grid(tmp_path / "d.tif", coast, *GRIDS["utm"], nodata=-9999), 4)
    assert angles[:, 65, 64].isnull().all()
    np.testing.assert_allclose(angles[:, 65, 65], [seen(500, 2), 0, 0, 0], atol=0.05)


def test_the_lakes_basin_against_ipw_and_qgis(data):
    found = horizon_angles(data / "terrain" / "lakes_dem.tif", 72).values
    with xr.open_dataset(data / "terrain" / "lakes_horizons.nc") as reference:
        assert np.median(np.abs(found - reference.horizon.values)) < 0.3
    with xr.open_dataarray(data / "terrain" / "lakes_sky_view.tif", engine="rasterio") as view:
        assert np.abs((np.cos(np.radians(found)) ** 2).mean(axis=0) - view).mean() < 0.02


@pytest.mark.parametrize("heading", [(1, 0), (0, -1)])
def test_every_observer_in_a_tile_sees_the_same_curve_of_the_earth(heading):
    """A ridge 16 to 80 km away. Rows far from the tile's edge need the tilt taken out again."""
    heights = np.zeros((560, 560), "float32")
    heights[400], heights[:, 159] = (2000, 0) if heading[0] else (0, 2000)
    found = horizon_tangents(heights, 200, (heading[0] / 400, heading[1] / 400))
    along_the_ray = found[:, 80] if heading[0] else found[80, ::-1]
    expected = seen(2000, 0.4 * (200 - np.arange(160)))
    np.testing.assert_allclose(np.degrees(np.arctan(along_the_ray)), expected, atol=0.002)
