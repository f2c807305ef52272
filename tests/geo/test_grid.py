import numpy as np
import pytest
from affine import Affine
from pyproj import CRS, Transformer

from diffmap.geo.ellipsoid import cell_areas
from diffmap.geo.grid import Grid
from tests.siting.planted import GEOD, make_maps


def test_latitude_comes_first_and_whole_numbers_are_centres():
    grid = Grid.covering((179, -18, 181, -17), CRS(4326), 0.5)
    assert grid.degrees(0, 3) == (-17.25, 180.75)
    assert grid.locate(-17.25, -179.25) == (0, 3)
    assert grid[1:2, 2:4].bounds == (180, -18, 181, -17.5)


def test_a_rotated_grid_finds_its_own_cells():
    transform = Affine.translation(5e5, 6e6) @ Affine.rotation(30) @ Affine.scale(100, -50)
    grid = Grid(CRS(32633), transform, (20, 30))
    east, north = Transformer.from_crs(32633, 4326, always_xy=True).transform(
        *transform @ (7.5, 3.5)
    )
    assert grid.degrees(3, 7) == pytest.approx((north, east))
    assert grid.locate(north, east) == pytest.approx((3, 7))


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 0.01), ("EPSG:3857", 2000), ("EPSG:2263", 3000)]
)
def test_cell_areas_agree_with_geodesic_polygons(crs, cell):
    grid = Grid.of(make_maps(crs, cell, (90, 70), middle=(-74, 41)))
    down, along = np.array([[-1, -1, 1, 1], [-1, 1, 1, -1]]) / 2
    for row, column in [(0, 0), (47, 13), (89, 69)]:
        north, east = grid.degrees(row + down, column + along)
        expected = abs(GEOD.polygon_area_perimeter(east, north)[0]) / 1e6
        assert cell_areas(grid)[row, column] == pytest.approx(expected, rel=2e-5)
