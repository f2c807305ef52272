import numpy as np
import pytest
from pyproj import Geod

from diffmap.core.globe import EARTH_RADIUS, central_meridian, distance_km, unwrap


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
