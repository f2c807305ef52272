import numpy as np
import pytest

from diffmap.climate.solar_time import solar_time_differences
from tests.support import make_records


def test_a_solar_hour_borrows_from_the_clock_hour_that_it_overlaps():
    # At 3.75 E in mid-April, solar hours begin a quarter of an hour before the clock's.
    records = make_records([(0.0, 3.75, 0)], "2021-04-15", 1, kt=1.0)
    possible = records.ghi.values[0].copy()
    records.ghi[0] = np.nan
    records.ghi[0, 7:9] = possible[7:9] * [0.2, 0.6]
    weights = possible[7:9] * [0.25, 0.75]
    sums = solar_time_differences(records)
    assert sums.clearness.item() == pytest.approx(0.6)
    assert sums.difference.item() == pytest.approx(0.6 - np.average([0.2, 0.6], 0, weights), 0.02)
