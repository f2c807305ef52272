"""diffmap's own models: beyond what they were trained on, and at real stations."""

import numpy as np
import pytest

from diffmap.models import compare_models, split
from diffmap.models.daily import solar_day_means
from diffmap.models.formulas._mlp import MLP, _backward, _forward, _total_gradient
from diffmap.models.formulas.network_inputs import _running_month
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.models.skies import PLACES, weather
from tests.support import make_records


def noon_fraction(elevation, days, kt=None, latitude=20):
    """On the middle day of a steady spell: of this clearness, or else of SOLIS's clear sky."""
    records = make_records([(latitude, 0, elevation)], start="2021-03-01", days=days, kt=kt or 1)
    if kt is None:
        # SOLIS keeps its aerosol at any height, but real mountain air is cleaner
        records["ghi"][:] = sun_of(records).clear_sky * (1 + elevation / 50_000)
    return float(split(records, "pooled-2")["diffuse_fraction"][0, days // 2 * 24 + 12])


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
    change = split(nudged, "pooled-2") - split(records, "pooled-2")
    assert float(abs(change["diffuse_fraction"]).max()) < 0.02


def test_days_over_a_fortnight_away_have_no_say():
    records = weather(days=60)
    whole, part = (
        split(each, "pooled-2") for each in (records, records.isel(time=slice(240, None)))
    )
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
    values = _forward(layers, inputs)
    _backward(layers, values, values[-1] - (2 * target - 1), network._layers(gradient))
    steps = np.eye(network.size) * 1e-6
    expected = [(loss(weights + step) - loss(weights - step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, expected, atol=1e-7)


def test_it_is_level_with_the_best_published_model_at_a_station_outside_its_training(data):
    records = open_records(data / "formats" / "stundenwerte_ST_00183_row.zip", years=(2016, 2021))
    scores = compare_models(records, ["pooled-2", "brl", "dirint", "erbs"], refit=False).scores
    error = scores.query("quantity == 'diffuse_fraction'").set_index("model")["rmse"]
    assert error["pooled-2"] < min(1.01 * error["brl"], 0.95 * error[["dirint", "erbs"]].min())
    assert not scores["in_sample"].any()


def test_small_draws_give_the_gradient_of_a_whole_months_squared_error():
    random = np.random.default_rng(0)
    error, weights = random.normal(0.1, 0.3, 200), random.uniform(0, 2, 200)
    drawn = random.integers(200, size=(100_000, 4))
    pull = _total_gradient(error[drawn], weights[drawn])
    # shifting every error by x changes mean(w e)^2 by 2 mean(w e) mean(w) x
    assert pull.mean() == pytest.approx(np.mean(weights * error) * weights.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("name", "dhi", "dni"),
    [
        ("pooled", 83.3088, 126.3618),
        ("pooled-daily", 67.4708, 137.8127),
        ("pooled-2", 77.9572, 135.9337),
        ("pooled-2-daily", 71.3737, 129.428),
        ("abreu:daily", 65.5962, 141.9292),
    ],
)
def test_released_models_keep_their_results(name, dhi, dni):
    means = split(weather(PLACES, days=60), name).astype(float).mean()
    assert (float(means["dhi"]), float(means["dni"])) == pytest.approx((dhi, dni), abs=2e-3)


def measured(data, folder, station):
    table = data / folder / "stations.csv"
    return open_records(data / folder / f"{station}.csv.gz", stations=table, units="W/m2").compute()


@pytest.mark.parametrize("station", ["bauchi", "sunyani"])
def test_dusty_air_has_its_measured_dni(data, station):
    """The model was trained here; `benchmarks.model_scores` leaves these stations out."""
    records = measured(data, "diffuse_world", station)
    modelled = split(records)["dni"].where(records["dni"].notnull())
    assert float(modelled.sum() / records["dni"].sum()) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("station", ["dtu", "pot"])
def test_daily_totals_give_the_dni_of_the_hours(data, station):
    records = measured(data, "diffuse", station)
    truth = solar_day_means(split(records, measured=True))["dni"]
    modelled = split(solar_day_means(records[["ghi", *({"offset"} & set(records))]]))["dni"]
    both = truth.notnull() & modelled.notnull()
    assert float(modelled.where(both).sum() / truth.where(both).sum()) == pytest.approx(1, abs=0.05)


def test_daily_scores_are_against_hourly_dni_on_days_of_every_kind(data):
    records = measured(data, "diffuse", "dra")  # a sixth of its hours are missing
    comparison = compare_models(records, ["pooled-2-daily"], refit=False)
    days, hours = comparison._samples.rows, split(records, measured=True)
    hours = hours.where(hours["measured"])
    assert len(days) > 600
    assert days["dhi"].sum() / days["ghi"].sum() == pytest.approx(
        float(hours["dhi"].sum() / hours["ghi"].sum()), abs=0.015
    )
    totals = solar_day_means(records).drop_vars("dni")
    scores = compare_models(totals, ["pooled-2-daily"], refit=False).scores
    assert "dni" not in set(scores["quantity"])
