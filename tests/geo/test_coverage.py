import numpy as np
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from diffmap.geo.grid import Grid
from diffmap.geo.overlay import coverage


@pytest.mark.parametrize("seed", range(6))
def test_shares_are_those_of_geos(seed):
    rng = np.random.default_rng(seed)
    grid = Grid(CRS(32633), Affine(2, 0, 0, 0, -2, 18), (9, 11))
    corners = rng.uniform(-8, 30, (9, 2))
    tangle = shapely.make_valid(shapely.Polygon(corners.round() if seed % 2 else corners))
    shape = tangle.buffer(0).difference(shapely.Point(9, 9).buffer(3))  # parts, and a hole
    x, y = np.meshgrid(grid.x, grid.y)
    expected = (
        shapely.area(shapely.intersection(shapely.box(x - 1, y - 1, x + 1, y + 1), shape)) / 4
    )
    np.testing.assert_allclose(coverage(np.array([shape]), grid), expected, atol=1e-9)


def test_a_polygon_around_or_beside_the_grid():
    grid = Grid(CRS(32633), Affine(1, 0, 0, 0, -1, 3), (3, 3))
    assert (coverage(np.array([shapely.box(-9, -9, 9, 9)]), grid) == 1).all()
    assert not coverage(np.array([shapely.box(-9, -9, 0, 9), shapely.box(4, 0, 5, 1)]), grid).any()
