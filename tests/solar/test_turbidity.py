import numpy as np
import pandas as pd
import pytest
from pvlib.clearsky import lookup_linke_turbidity

from diffmap.solar.clearsky import daily_turbidity, linke_turbidity

PLACES = [(10.285, 9.851), (-33.87, 151.21), (46.41, 10.02), (-17.7, -179.97), (89.99, 0.01)]


def test_months_match_pvlib():
    middles = pd.date_range("2021-01-01", periods=12, freq="MS", tz="UTC")
    expected = [lookup_linke_turbidity(middles, *p, interp_turbidity=False) for p in PLACES]
    np.testing.assert_allclose(linke_turbidity(*np.transpose(PLACES)), expected, rtol=1e-6)


def test_days_match_pvlib():
    days = pd.date_range("2020-12-01", "2021-12-31", tz="UTC")
    dates = days.tz_localize(None).to_numpy().astype("datetime64[D]")
    expected = lookup_linke_turbidity(days, *PLACES[0])
    assert daily_turbidity(*PLACES[0], dates)[0] == pytest.approx(expected.to_numpy(), abs=0.05)


def test_longitudes_run_on_past_180():
    np.testing.assert_array_equal(linke_turbidity(-17.7, 180.03), linke_turbidity(-17.7, -179.97))
