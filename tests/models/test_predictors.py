import numpy as np
import pytest

from diffmap.models.predictors import Sky
from diffmap.solar import sun_of
from tests.support import make_records


def sky_of(kt_by_hour):
    """Two days at Greenwich's longitude on the equator; hours without a value are gaps."""
    sun = sun_of(make_records([(0, 0, 0)] * 2, start="2021-04-15", days=2))
    kt = np.full(48, np.nan, np.float32)
    kt[list(kt_by_hour)] = list(kt_by_hour.values())
    return Sky(sun, kt * sun.extraterrestrial)


def test_neighbours_never_come_from_across_a_gap_a_night_or_a_station():
    sky = sky_of({8: 0.1, 9: 0.2, 10: 0.6, 12: 0.7, 16: 0.3, 17: 0.4, 30: 0.8, 31: 0.5})
    expected = [0.2, 0.35, 0.2, 0.7, 0.4, 0.3, 0.5, 0.8]
    np.testing.assert_allclose(sky.persistence, expected * 2, atol=1e-6)
    assert sky.kt_prime_change[3] == -1


def test_daily_clearness_is_a_ratio_of_sums_over_the_known_hours():
    sky = sky_of({7: 0.2, 12: 0.8, 36: 0.5})
    top = sky.sun.extraterrestrial[0]
    first = (0.2 * top[7] + 0.8 * top[12]) / (top[7] + top[12])
    np.testing.assert_allclose(sky.daily_kt, [first, first, 0.5] * 2, atol=1e-6)


def test_engerer2_gets_threlkeld_and_jordans_clear_sky():
    sky = sky_of({12: 0.5})  # day 105: 1,144 W/m2 above the air, an optical depth of 0.177
    mu = sky.cos_zenith[0]
    expected = 1144.0 * np.exp(-0.177 / mu) * (mu + 0.0984)
    assert sky.clear_kt[0] * sky.extraterrestrial[0] == pytest.approx(expected, rel=0.02)
