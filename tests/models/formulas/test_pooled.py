"""`pooled` beyond what it was trained on, and at a station that it never saw."""

import numpy as np
import pytest

from diffmap.models import compare_models, split
from diffmap.models.formulas._mlp import MLP, _backward, _forward
from diffmap.models.formulas._pooled_inputs import _running_month
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.models.skies import weather
from tests.support import make_records


def noon_fraction(elevation, days, kt=None, latitude=20):
    """On the middle day of a steady spell: of this clearness, or else of SOLIS's clear sky."""
    records = make_records([(latitude, 0, elevation)], start="2021-03-01", days=days, kt=kt or 1)
    if kt is None:
        # SOLIS keeps its aerosol at any height, but real mountain air is cleaner
        records["ghi"][:] = sun_of(records).clear_sky * (1 + elevation / 50_000)
    return float(split(records, "pooled")["diffuse_fraction"][0, days // 2 * 24 + 12])


@pytest.mark.parametrize("days", [1, 40])
@pytest.mark.parametrize("elevation", [-400, 0, 2500, 5000])
def test_clear_and_overcast_skies_at_any_elevation(elevation, days):
    assert 0.03 < noon_fraction(elevation, days) < 0.18
    assert noon_fraction(elevation, days, kt=0.1) > 0.96


@pytest.mark.parametrize("latitude", [0, 45, 70])
def test_a_brighter_steady_sky_is_less_diffuse(latitude):
    fractions = [noon_fraction(0, 9, kt, latitude) for kt in np.arange(0.05, 0.76, 0.05)]
    assert (np.diff(fractions) < 0.01).all()


def test_a_small_change_in_ghi_makes_a_small_change():
    records = weather(days=40)
    nudged = records.assign(ghi=records["ghi"] * 1.001)
    change = split(nudged, "pooled") - split(records, "pooled")
    assert float(abs(change["diffuse_fraction"]).max()) < 0.02


def test_days_over_a_fortnight_away_have_no_say():
    records = weather(days=60)
    whole, part = (split(each, "pooled") for each in (records, records.isel(time=slice(240, None))))
    later = {"time": slice("2021-01-28", None)}
    np.testing.assert_allclose(part["dhi"].sel(later), whole["dhi"].sel(later), rtol=1e-5)


def test_the_seasonal_window_is_a_triangle():
    values = np.random.default_rng(0).random((1, 80))
    expected = np.convolve(values[0], 1 - abs(np.arange(-15, 16)) / 16, "same")
    np.testing.assert_allclose(_running_month(values)[0], expected)


def test_the_gradient_matches_differences():
    network, random = MLP((3, 4, 2)), np.random.default_rng(0)
    weights, gradient = random.normal(size=network.size), np.zeros(network.size)
    inputs, target = random.normal(size=(3, 50)), random.random(50)

    def loss(weights):
        return np.mean((0.5 + 0.5 * _forward(network._layers(weights), inputs)[-1] - target) ** 2)

    layers = network._layers(weights)
    _backward(layers, _forward(layers, inputs), 2 * target - 1, 0, network._layers(gradient))
    steps = np.eye(network.size) * 1e-6
    expected = [(loss(weights + step) - loss(weights - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, expected, atol=1e-7)


def test_it_leads_at_a_station_outside_its_training(data):
    records = open_records(data / "formats" / "stundenwerte_ST_00183_row.zip", years=(2016, 2021))
    scores = compare_models(records, ["pooled", "brl", "dirint", "erbs"], refit=False).scores
    assert scores["model"].iloc[0] == "pooled"
    assert not scores["in_sample"].any()
