import numpy as np
import pytest
from pyproj import Geod
from scipy.spatial import KDTree

from diffmap.core.globe import EARTH_RADIUS, central_meridian, distance_km, nearest_points, unwrap


def test_distances_are_projs_on_the_same_sphere():
    rng = np.random.default_rng(0)
    (north, to_north), (east, to_east) = rng.uniform(-90, 90, (2, 50)), rng.uniform(0, 360, (2, 50))
    *_, km = Geod(a=EARTH_RADIUS, f=0).inv(east, north, to_east, to_north)
    np.testing.assert_allclose(distance_km(north, east, to_north, to_east), km, rtol=1e-9)


def test_longitudes_run_on_across_the_date_line():
    longitudes = [177, -179, 179]
    meridian = central_meridian(longitudes)
    assert meridian == pytest.approx(179)
    assert unwrap(longitudes, meridian).tolist() == [177, 181, 179]


@pytest.mark.parametrize("others", [0, 2, 40, 20_000])
def test_nearest_points_are_those_of_a_tree(others):
    random = np.random.default_rng(0)
    points, others = random.normal(size=(30, 3)), random.normal(size=(others, 3))
    chords, rows = nearest_points(points, others, 4)
    expected_chords, expected_rows = KDTree(others).query(points, 4)
    np.testing.assert_allclose(chords, expected_chords)
    np.testing.assert_array_equal(rows, expected_rows)
