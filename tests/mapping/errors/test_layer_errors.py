"""The error maps, against simulated errors that are pushed through the plain formulas."""

import numpy as np
import pytest

from diffmap.mapping.base import CLEARNESS, DAYLIGHT, DNI_BHI_FACTOR, Observations, Prediction
from diffmap.mapping.errors.layer_errors import ErrorBudget, error_layers, left_out_covariance
from diffmap.mapping.errors.shared_errors import SharedErrors, SharedSd
from diffmap.mapping.layers.derived_layers import Months, value_layers
from diffmap.solar.monthly import monthly_sun
from tests.mapping.planted import SEASON, scattered

LATITUDE, LEVEL, DRAWS = np.array([50.0]), np.full(12, 1.1), 20_000
SUN = monthly_sun(LATITUDE)
FRACTION, KT = 0.55 + 0.3 * SEASON, 0.5 - 0.15 * SEASON  # a dull winter and a fine summer
SD = 0.012 + 0.008 * SEASON
MAPPED = {DAYLIGHT: FRACTION, CLEARNESS: KT, DNI_BHI_FACTOR: LEVEL[:, None]}
VARIANCE = {DAYLIGHT: SD**2, CLEARNESS: 2.5 * SD**2}


def year(fraction, clearness):
    """The annual fraction and DNI of each column."""
    ghi = clearness * SUN.extraterrestrial
    dni = (1 - fraction) * ghi * SUN.dni_bhi_ratio * LEVEL[:, None]
    return (fraction * ghi).sum(axis=0) / ghi.sum(axis=0), dni.sum(axis=0)


def stated(covariance, model=0.0, correlation=1.0, gain=0.0, beam=0.0, period=(0, 0, 0), scale=1):
    shared = SharedSd(model + 0 * SD, gain + 0 * SD, np.full((1, 1), beam), np.c_[list(period)])
    budget = ErrorBudget(covariance, SharedErrors(None, correlation, False, period_correlation=0.1))
    variance = {name: scale * table for name, table in VARIANCE.items()}
    return error_layers(Months.of(MAPPED, LATITUDE), variance, shared, budget)


def normal(seed, rows=1):
    return np.random.default_rng(seed).normal(size=(rows, DRAWS))


def mapping_errors(kind):
    """Errors of the fraction and the clearness, as in `VARIANCE`, and of the DNI/BHI factor."""
    unit = {
        "independent": normal(0, 12),
        "persistent": 0.8 * normal(0) + 0.6 * normal(1, 12),
        "seasonal": np.sign(SEASON - 0.1) * normal(0),  # the wrong amplitude
    }[kind]
    return SD * unit, SD * (-1.5 * unit + 0.5 * normal(2, 12)), 0.01 * (normal(7) - unit)


@pytest.mark.parametrize("kind", ["independent", "persistent", "seasonal"])
@pytest.mark.parametrize(
    ("model", "correlation", "gain", "beam"),
    [(0, 1, 0, 0), (0.01, 1, 0, 0), (2 * SD, 0.3, 0, 0), (0, 1, 2 * SD, 0), (0, 1, 0, 0.04)],
)
def test_monthly_and_annual_errors_match_a_monte_carlo(kind, model, correlation, gain, beam):
    errors = dict(zip(MAPPED, mapping_errors(kind), strict=True))
    truth = {name: MAPPED[name] + 0 * errors[name] for name in MAPPED}
    mapped = {name: MAPPED[name] + errors[name] for name in MAPPED}
    covariance = left_out_covariance(
        Observations(scattered(DRAWS), truth, np.ones(DRAWS), np.zeros(DRAWS)),
        Prediction(mapped, VARIANCE),
    )
    layers = stated(covariance, model, correlation, gain, beam)
    reading = 1 + gain * normal(5)  # which scales the beam's share too, in Page's relation
    fractions = 1 - (1 - mapped[DAYLIGHT]) * reading
    fractions += model * (correlation**0.5 * normal(3) + (1 - correlation) ** 0.5 * normal(6, 12))
    ratio = mapped[DNI_BHI_FACTOR] * (1 + beam * normal(4))
    fraction, _ = year(fractions, mapped[CLEARNESS] * reading)
    sd = layers["diffuse_fraction_sd"][:, 0]
    np.testing.assert_allclose(sd, [*fractions.std(axis=1), fraction.std()], rtol=0.02)
    ghi = mapped[CLEARNESS] * reading * SUN.extraterrestrial
    dni = (1 - fractions) * ghi * SUN.dni_bhi_ratio * ratio
    for name, draws in {"ghi_sd": ghi, "monthly_dni_sd": dni}.items():
        expected = [*draws.std(axis=1), draws.sum(axis=0).std()]
        np.testing.assert_allclose(layers[name][:, 0], expected, rtol=0.03)
    assert layers["dni_sd"] == layers["monthly_dni_sd"][12]


def test_missed_months_count_fully_in_a_month_and_partly_cancel_in_the_year():
    layers = stated(np.zeros((36, 36)), period=(0.02, 0.03, 0.06), scale=0)
    values = value_layers(Months.of(MAPPED, LATITUDE), None)
    np.testing.assert_allclose(layers["diffuse_fraction_sd"][:12], 0.02, rtol=1e-4)
    for name, error, share in (("ghi", "ghi_sd", 0.03), ("dni", "monthly_dni_sd", 0.06)):
        relative = (layers[error] / values[name])[:, 0]
        np.testing.assert_allclose(relative[:12], share, rtol=1e-4)
        assert share / 12**0.5 < relative[12] < 0.6 * share


def test_with_nothing_left_out_the_errors_all_pull_one_way():
    values = {DAYLIGHT: np.full((12, 3), 0.5), CLEARNESS: np.full((12, 3), 0.5)}
    unknown = dict.fromkeys(values, np.full((12, 3), np.nan))
    stations = Observations(scattered(3), values, np.ones(3), np.zeros(3))
    covariance = left_out_covariance(stations, Prediction(unknown, unknown))
    half = np.sqrt(VARIANCE[CLEARNESS]) / 2
    worst = year(FRACTION - SD / 2, KT + half)[1] - year(FRACTION + SD / 2, KT - half)[1]
    assert stated(covariance)["dni_sd"] == pytest.approx(worst, 1e-3)


def test_the_year_weights_each_window_by_its_own_energy():
    midday = 0.5 + 0.4 * SEASON
    layers = value_layers(Months.of(MAPPED, LATITUDE), midday)
    fraction, dni = year(FRACTION, KT)
    noon = KT * SUN.extraterrestrial * SUN.midday_share
    assert layers["diffuse_fraction"][12] == pytest.approx(fraction, 1e-5)
    assert layers["dni"][12] == pytest.approx(dni, 1e-5)
    assert layers["midday_diffuse_fraction"][12] == pytest.approx(np.average(midday, None, noon))


def test_dni_never_passes_what_the_sun_gives_above_the_atmosphere():
    mean = {DAYLIGHT: 0 * SEASON, CLEARNESS: 0.9 + 0 * SEASON, DNI_BHI_FACTOR: 1.4 + 0 * SEASON}
    january = Months.of(mean, np.zeros(1)).dni[0, 0]
    assert january == pytest.approx(1.361 * 1.032 * 12 * 31, rel=0.005)
