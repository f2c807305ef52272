"""The error maps, against simulated errors that are pushed through the plain formulas."""

import numpy as np
import pytest

from diffmap.mapping.base import CLEARNESS, DAYLIGHT, Observations, Prediction
from diffmap.mapping.errors.layer_errors import ErrorBudget, error_layers, left_out_covariance
from diffmap.mapping.errors.shared_errors import SharedErrors, SharedSd
from diffmap.mapping.layers.derived_layers import Months, fit_dni_bhi_factor, value_layers
from diffmap.solar.monthly import monthly_sun
from tests.mapping.planted import SEASON, scattered

LATITUDE, LEVEL, DRAWS = np.array([50.0]), np.full(12, 1.1), 20_000
SUN = monthly_sun(LATITUDE)
FRACTION, KT = 0.55 + 0.3 * SEASON, 0.5 - 0.15 * SEASON  # a dull winter and a fine summer
SD = 0.012 + 0.008 * SEASON


def year(fraction, clearness, beam=1):
    """The annual fraction and DNI of each column."""
    ghi = clearness * SUN.extraterrestrial
    dni = (1 - fraction) * ghi * SUN.dni_bhi_ratio * LEVEL[:, None] * beam
    return (fraction * ghi).sum(axis=0) / ghi.sum(axis=0), dni.sum(axis=0)


def stated(covariance, model=0.0, correlation=1.0, gain=0.0, beam=0.0):
    months = Months.of({DAYLIGHT: FRACTION, CLEARNESS: KT}, LATITUDE, LEVEL)
    shared = SharedSd(model + 0 * SD, gain + 0 * SD, np.full((1, 1), 0.6 * beam))
    budget = ErrorBudget(covariance, 0.8 * beam, SharedErrors(None, correlation, False))
    return error_layers(months, SD**2, shared, budget)


def normal(seed, rows=1):
    return np.random.default_rng(seed).normal(size=(rows, DRAWS))


def mapping_errors(kind):
    """Errors of the fraction, with the standard deviation `SD`, and of clearness."""
    unit = {
        "independent": normal(0, 12),
        "persistent": 0.8 * normal(0) + 0.6 * normal(1, 12),
        "seasonal": np.sign(SEASON - 0.1) * normal(0),  # the wrong amplitude
    }[kind]
    return SD * unit, SD * (-1.5 * unit + 0.5 * normal(2, 12))


@pytest.mark.parametrize("kind", ["independent", "persistent", "seasonal"])
@pytest.mark.parametrize(
    ("model", "correlation", "gain", "beam"),
    [(0, 1, 0, 0), (0.01, 1, 0, 0), (2 * SD, 0.3, 0, 0), (0, 1, 2 * SD, 0), (0, 1, 0, 0.04)],
)
def test_annual_errors_match_a_monte_carlo(kind, model, correlation, gain, beam):
    in_fraction, in_clearness = mapping_errors(kind)
    truth = {DAYLIGHT: FRACTION + 0 * in_fraction, CLEARNESS: KT + 0 * in_clearness}
    mapped = {DAYLIGHT: FRACTION + in_fraction, CLEARNESS: KT + in_clearness}
    covariance = left_out_covariance(
        Observations(scattered(DRAWS), truth, np.ones(DRAWS), np.zeros(DRAWS)),
        Prediction(mapped, {DAYLIGHT: SD**2 + 0 * in_fraction}),
    )
    layers = stated(covariance, model, correlation, gain, beam)
    reading = 1 + gain * normal(5)  # which scales the beam's share too, in Page's relation
    fractions = 1 - (1 - mapped[DAYLIGHT]) * reading
    fractions += model * (correlation**0.5 * normal(3) + (1 - correlation) ** 0.5 * normal(6, 12))
    fraction, dni = year(fractions, mapped[CLEARNESS] * reading, 1 + beam * normal(4))
    sd = layers["diffuse_fraction_sd"][:, 0]
    np.testing.assert_allclose(sd, [*fractions.std(axis=1), fraction.std()], rtol=0.02)
    assert layers["dni_sd"][0] == pytest.approx(dni.std(), rel=0.02)


def test_with_nothing_left_out_the_errors_all_pull_one_way():
    values = {DAYLIGHT: np.full((12, 3), 0.5), CLEARNESS: np.full((12, 3), 0.5)}
    unknown = dict.fromkeys(values, np.full((12, 3), np.nan))
    stations = Observations(scattered(3), values, np.ones(3), np.zeros(3))
    covariance = left_out_covariance(stations, Prediction(unknown, unknown))
    worst = year(FRACTION - SD / 2, KT + SD / 2)[1] - year(FRACTION + SD / 2, KT - SD / 2)[1]
    assert stated(covariance)["dni_sd"] == pytest.approx(worst, 1e-3)


def test_the_year_weights_each_window_by_its_own_energy():
    midday = 0.5 + 0.4 * SEASON
    layers = value_layers(Months.of({DAYLIGHT: FRACTION, CLEARNESS: KT}, LATITUDE, LEVEL), midday)
    fraction, dni = year(FRACTION, KT)
    noon = KT * SUN.extraterrestrial * SUN.midday_share
    assert layers["diffuse_fraction"][12] == pytest.approx(fraction, 1e-5)
    assert layers["dni"][12] == pytest.approx(dni, 1e-5)
    assert layers["midday_diffuse_fraction"][12] == pytest.approx(np.average(midday, None, noon))


def test_dni_never_passes_what_the_sun_gives_above_the_atmosphere():
    mean = {DAYLIGHT: 0 * SEASON, CLEARNESS: 0.9 + 0 * SEASON}
    january = Months.of(mean, np.zeros(1), np.full(12, 1.4)).dni[0, 0]
    assert january == pytest.approx(1.361 * 1.032 * 12 * 31, rel=0.005)


def test_a_planted_dni_bhi_ratio_and_its_scatter_are_recovered():
    latitude, ghi = np.linspace(20, 50, 2000), np.full((12, 2000), 100.0)
    level, own = 1.1 + 0.1 * SEASON, 1 + 0.03 * normal(0)[:, :2000]
    dni = 0.6 * ghi * monthly_sun(latitude).dni_bhi_ratio * level * own
    found, scatter = fit_dni_bhi_factor(latitude, np.full(ghi.shape, 0.4), ghi, dni)
    np.testing.assert_allclose(found, level[:, 0], rtol=0.005)
    assert scatter == pytest.approx(0.03, rel=0.05)
