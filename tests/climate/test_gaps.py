import numpy as np
import pytest

from diffmap import climate
from diffmap.solar import sun_of
from tests.support import make_records


def filled_day(missing, kt=0.5, step=3600):
    """An overcast equinox on the equator, where the sun rises at 06:00, with a gap."""
    records = make_records([(0.0, 1.85, 0)], "2021-03-20", 1, step, kt)
    records.ghi[0, missing] = np.nan
    filled = climate.fill_gaps(records.assign(dhi=records.ghi, dni=records.ghi * 0))
    return filled.filled.values[0], sun_of(records).clearness(filled.ghi.values)[0]


def test_a_gap_is_linear_in_time_between_its_sides():
    morning = np.arange(144) < 72
    _, clearness = filled_day([71, 72, 73], np.where(morning, 0.2, 0.6), step=600)
    np.testing.assert_allclose(clearness[70:75], [0.2, 0.3, 0.4, 0.5, 0.6], atol=0.002)


@pytest.mark.parametrize(
    ("missing", "filled"),
    [
        ([8, 9, 10], True),
        ([7, 8, 9, 10], False),  # four hours, with 36 % of the day's energy
        ([9, 10, 12, 13], True),  # two short gaps, with 47 %
        ([9, 10, 12, 13, 15], False),  # 55 %
    ],
)
def test_only_short_gaps_in_days_that_are_half_read_are_filled(missing, filled):
    assert np.flatnonzero(filled_day(missing)[0]).tolist() == (missing if filled else [])


def test_a_long_gap_is_filled_if_it_holds_little_energy():
    records = make_records([(65.0, 0, 0)], "2021-06-21", 1)
    records.ghi[0, 1:5] = np.nan  # four hours of a low sun
    filled = climate.fill_gaps(records.assign(dhi=records.ghi, dni=records.ghi * 0))
    assert filled.ghi.notnull().all()
