from dataclasses import replace

import gstools
import numpy as np
import pytest

from diffmap.core.globe import EARTH_RADIUS
from diffmap.core.variables import Z90
from diffmap.geo.builtin_data import sea_share
from diffmap.mapping.base import DAYLIGHT, Places
from diffmap.mapping.inputs.observations import observe
from diffmap.mapping.kriging import estimator as kriging
from diffmap.mapping.kriging import reml, solve
from diffmap.mapping.kriging.covariance import Covariance
from diffmap.mapping.kriging.estimator import TOLERANCE, Kriging
from diffmap.mapping.validation.cross_validation import cross_validate, station_folds
from tests.mapping.planted import hills, monthly, noisy, observed, scattered, waves

SILL, NUGGET, RANGE = 0.004, 0.0003, 150.0
LENGTH = RANGE / np.sqrt(2)  # GSTools scales its Matérn by sqrt(nu), and we by sqrt(2 nu)


def fixed(vertical_range=np.inf, slopes=(0, 0, 0, 0)):
    centre = np.append(scattered(1).xyz, 0)
    return Kriging((Covariance(RANGE, vertical_range, centre, np.array(slopes)), SILL, NUGGET))


def predict(method, places, values, targets):
    mean, variance = method.fit(observed(places, values)).predict(targets, [DAYLIGHT])
    return mean[DAYLIGHT], variance[DAYLIGHT]


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def test_ordinary_kriging_on_the_sphere_matches_gstools_with_gaps():
    places, targets = scattered(40), scattered(60, (6, 44, 14, 51), seed=2)
    values = noisy(waves(places))
    values[np.random.default_rng(0).random(values.shape) < 0.2] = np.nan
    mean, variance = predict(fixed(), places, values, targets)
    model = gstools.Matern(
        latlon=True, geo_scale=EARTH_RADIUS, nu=1.5, var=SILL, len_scale=LENGTH, nugget=NUGGET
    )
    for month in range(12):
        known = np.isfinite(values[month])
        position = places.latitude[known], places.longitude[known]
        peer = gstools.krige.Ordinary(model, position, values[month, known], exact=False)
        truth = peer((targets.latitude, targets.longitude))
        np.testing.assert_allclose(mean[month], truth[0], atol=1e-6)
        np.testing.assert_allclose(variance[month], truth[1], rtol=1e-6)


def test_trend_height_and_covariate_match_gstools():
    places, targets = (
        replace(p, covariates=(np.cos(5 * p.latitude)[None],))
        for p in (scattered(40), scattered(60, seed=2))
    )
    slopes = noisy(np.zeros((12, 1)), 100)  # so steep and so unlike that none is shrunk
    values = noisy(waves(places)) + slopes * places.covariates[0]
    mean, variance = predict(fixed(2.0, (0, 0, 0, 1000)), places, values, targets)

    def position(p):
        return np.vstack([p.xyz.T, p.elevation / 1000 * RANGE / 2.0])

    def drift(p):
        return np.vstack([p.elevation / 1000, p.covariates[0]])

    model = gstools.Matern(dim=4, nu=1.5, var=SILL, len_scale=LENGTH, nugget=NUGGET)
    peer = gstools.krige.ExtDrift(model, position(places), values[0], drift(places))
    truth = peer(position(targets), ext_drift=drift(targets))
    np.testing.assert_allclose(mean[0], truth[0], atol=1e-5)
    np.testing.assert_allclose(variance[0], truth[1], rtol=1e-3)


def test_a_planted_field_is_recovered():
    places, targets = scattered(80), scattered(500, seed=2)
    mean, variance = predict(Kriging(), places, noisy(waves(places)), targets)
    assert rms(mean - waves(targets)) < 0.006  # the field varies by 0.06, and the noise is 0.01
    errors = mean - noisy(waves(targets), seed=7)
    assert 0.86 < (np.abs(errors) < 1.645 * np.sqrt(variance)).mean() < 0.94


@pytest.mark.parametrize("count", [100, 300])
def test_planted_parameters_are_recovered(count):
    places = scattered(count, (5, 43, 15, 52))
    truth = fixed(2.0).fixed[0]
    offsets = truth.offsets(places)
    matrix = SILL * truth.between(offsets, offsets) + NUGGET * np.eye(count)
    values = np.random.default_rng(0).multivariate_normal(np.full(count, 0.5), matrix, 12)
    fitted = Kriging().fit(observed(places, values))
    assert fitted.covariance.range == pytest.approx(RANGE, rel=0.35)
    assert fitted.covariance.vertical_range == pytest.approx(2.0, rel=0.35)
    assert fitted.fields[DAYLIGHT].variances.monthly_noise.mean() == pytest.approx(NUGGET, rel=0.5)


def test_the_intervals_of_small_networks_hold_at_new_places():
    truth, random, inside = fixed(2.0).fixed[0], np.random.default_rng(0), []
    for seed in range(50):
        places = scattered(7 + 30, seed=seed)
        offsets = truth.offsets(places)
        matrix = SILL * truth.between(offsets, offsets) + NUGGET * np.eye(len(places))
        values = random.normal(size=(12, len(places))) @ np.linalg.cholesky(matrix).T
        mean, variance = predict(Kriging(), places[:7], values[:, :7], places[7:])
        inside.append(np.abs(mean - values[:, 7:]) < Z90 * np.sqrt(variance))
    assert 0.88 < np.mean(inside) < 0.95


def test_intervals_hold_though_the_likelihood_misjudges_the_errors(monkeypatch):
    def too_hopeful(*arguments):
        variances = reml.fit_variances(*arguments)
        return replace(variances, sills=variances.sills / 4)

    monkeypatch.setattr(solve, "fit_variances", too_hopeful)
    monkeypatch.setattr(kriging, "MISFIT_LIMIT", np.inf)
    places, targets = scattered(80), scattered(500, seed=2)
    mean, variance = predict(Kriging(), places, noisy(waves(places)), targets)
    errors = mean - noisy(waves(targets), seed=7)
    assert 0.86 < (np.abs(errors) < Z90 * np.sqrt(variance)).mean() < 0.94


def test_noise_does_not_become_a_trend_far_from_the_stations():
    far = scattered(20, (20, 55, 24, 58))
    errors = [
        predict(Kriging(), scattered(6, seed=seed), noisy(np.zeros((12, 6)), 1, seed), far)[0]
        for seed in range(8)
    ]
    assert rms(np.array(errors)) < 0.7  # the mean of six errs by 0.41


def test_sixteen_years_count_four_times_as_much_as_one():
    places = scattered(1)[np.array([0, 0])]
    twins = replace(observed(places, np.tile([0.5, 0.6], (12, 1))), weights=np.array([16.0, 1]))
    np.testing.assert_allclose(fixed().fit(twins).predict(places).mean[DAYLIGHT], 0.52)


def test_a_noisy_month_gets_a_wider_interval():
    places, targets = scattered(120), scattered(200, seed=2)
    sd = np.where(np.arange(12) == 3, 0.02, 0.01)[:, None]
    _, variance = predict(Kriging(), places, noisy(waves(places), sd), targets)
    stated = np.sqrt(variance.mean(axis=1))
    assert stated[3] / np.median(stated) == pytest.approx(2, rel=0.25)


def test_ridges_are_mapped_better_with_a_range_that_is_longer_along_them(monkeypatch):
    places, targets = scattered(40, relief=0), scattered(300, relief=0, seed=2)

    def ridges(p):
        return 0.5 + 0.1 * np.sin(2 * (p.longitude + p.latitude) + np.arange(12)[:, None])

    def error():
        mean, _ = predict(Kriging(), places, noisy(ridges(places), 0.005), targets)
        return rms(mean - ridges(targets))

    stretched = error()
    monkeypatch.setattr(reml, "USUAL_STRETCH", 1e-3)
    assert stretched < 0.7 * error()


def test_one_bad_station_barely_bends_the_map(monkeypatch):
    places = scattered(50)
    values = noisy(waves(places))
    values[:, 0] += 0.2

    def bend():
        return rms(predict(Kriging(), places, values, places[:1])[0] - waves(places[:1]))

    robust = bend()
    monkeypatch.setattr(kriging, "MISFIT_LIMIT", np.inf)
    assert robust < min(0.025, bend() / 2)


@pytest.mark.parametrize("record", ["years", "coverage"])
def test_a_long_record_outweighs_a_short_one_on_the_same_spot(record):
    places = scattered(20)[np.r_[0, :20]]
    values = noisy(waves(places))
    values[:, :2] = waves(places[:2]) + np.array([0.02, -0.02])
    means = []
    for pair in ([1, 0.1], [0.1, 1]):
        lengths = np.outer(np.r_[pair, np.full(19, 0.5)], np.ones(12))
        stations = monthly(places, values).assign({record: (("station", "month"), lengths)})
        fitted = Kriging().fit(observe(stations, ()))
        means.append(fitted.predict(places[:1]).mean[DAYLIGHT].mean())
    assert means[0] > waves(places[:1]).mean() > means[1]


def with_a_doubtful_sensor(gain_sd):
    """A sparse network whose first sensor reads 12 % low."""
    places = scattered(25)
    values = noisy(waves(places), 0.015)
    values[:, 0] += 0.12 * (1 - values[:, 0])
    doubt = np.r_[gain_sd, np.full(24, 0.01)]
    return monthly(places, values).assign(gain_sd=("station", doubt))


def test_a_doubtful_sensor_paints_no_patch(monkeypatch):
    monkeypatch.setattr(kriging, "MISFIT_LIMIT", np.inf)
    spot = scattered(25)[:1]

    def patch(gain_sd):
        fitted = Kriging().fit(observe(with_a_doubtful_sensor(gain_sd), ()))
        return np.mean(fitted.predict(spot).mean[DAYLIGHT] - waves(spot))

    assert abs(patch(0.12)) < patch(0.01) / 2


def test_two_sensors_on_one_spot_count_by_the_inverse_of_their_variance():
    places = scattered(1)[np.array([0, 0])]
    twins = observed(places, np.tile([0.5, 0.6], (12, 1)))
    doubt = np.array([0, NUGGET])  # the rest of the usual noise, NUGGET / 2, is the site's
    fitted = fixed().fit(replace(twins, sensor_variance=doubt))
    np.testing.assert_allclose(fitted.predict(places).mean[DAYLIGHT], 0.525)


def test_left_out_intervals_hold_at_sound_and_at_doubtful_sensors():
    places, doubtful = scattered(120), np.arange(120) % 3 == 0
    gain_sd = np.where(doubtful, 0.1, 0.01)
    gains = 1 + noisy(np.zeros(120), gain_sd, seed=3)
    values = noisy(1 - (1 - waves(places)) * gains)
    stations = observe(monthly(places, values).assign(gain_sd=("station", gain_sd)), ())
    stations = replace(stations, values={DAYLIGHT: values})
    mean, variance = cross_validate(Kriging(), stations, station_folds(stations)[:4])
    inside = np.abs(mean[DAYLIGHT] - values) < Z90 * np.sqrt(variance[DAYLIGHT])
    tested = np.isfinite(mean[DAYLIGHT][0])
    assert 0.85 < inside[:, tested & ~doubtful].mean() < 0.96
    assert inside[:, tested & doubtful].mean() > 0.75


def test_a_stations_other_months_inform_its_missing_one():
    places = scattered(40)
    own = np.random.default_rng(3).normal(0, 0.05, 40)  # each site's level, all year
    values = noisy(0.5 + own + np.zeros((12, 1)), 0.003)
    gappy = values.copy()
    gappy[0, own > 0] = np.nan  # January's stations alone would give a mean 0.04 too low
    mean, _ = predict(Kriging(), places, gappy, scattered(100, seed=2))
    assert mean[0].mean() == pytest.approx(mean[6].mean(), abs=0.005)


@pytest.mark.parametrize(("noise", "box"), [(0.02, (8, 46, 12, 49)), (0.001, (178, 70, 183, 72))])
def test_the_lattice_keeps_its_tolerance_in_every_cell(noise, box):
    places = scattered(60, box)
    places = places.at_elevation(hills(places.longitude % 360, places.latitude - box[1] + 46))
    values = noisy(waves(places), noise)
    values[3, :10] = np.nan
    fitted = Kriging().fit(observed(places, values))
    x, y = (
        a.ravel() for a in np.meshgrid(np.linspace(*box[::2], 400), np.linspace(*box[1::2], 300))
    )
    cells = Places(y, (x + 180) % 360 - 180, noisy(hills(x, y - box[1] + 46), 30))
    rough, exact = (fitted.predict(cells, [DAYLIGHT], exact=flag) for flag in (False, True))
    assert 0 < np.abs(rough.mean[DAYLIGHT] - exact.mean[DAYLIGHT]).max() < TOLERANCE
    sd = [np.sqrt(prediction.variance[DAYLIGHT]) for prediction in (rough, exact)]
    assert np.abs(sd[0] - sd[1]).max() < TOLERANCE


def test_a_coast_is_interpolated_from_few_nodes_within_the_tolerance(monkeypatch):
    stations = scattered(80, box=(-50, -25, -38, -10), relief=1000)
    values = noisy(waves(stations) + 0.1 * sea_share(stations.latitude, stations.longitude), 0.01)
    centre = np.append(stations.xyz.mean(axis=0), 0)
    covariance = Covariance(600, 5, centre, np.zeros(4), sea=1.75)
    fitted = Kriging((covariance, SILL, NUGGET)).fit(observed(stations, values))
    y, x = (axis.ravel() for axis in np.mgrid[-21:-20:120j, -43:-40:360j])  # Espírito Santo
    cells = Places(y, x, 150 * (-40 - x))
    exact = fitted.predict(cells, [DAYLIGHT], exact=True)

    kriged, own = [], Covariance.own
    monkeypatch.setattr(Covariance, "own", lambda self, at: kriged.append(len(at)) or own(self, at))
    rough = fitted.predict(cells, [DAYLIGHT])
    assert sum(kriged) < len(cells) / 5
    assert np.abs(rough.mean[DAYLIGHT] - exact.mean[DAYLIGHT]).max() < TOLERANCE
    sd = [np.sqrt(prediction.variance[DAYLIGHT]) for prediction in (rough, exact)]
    assert np.abs(sd[0] - sd[1]).max() < TOLERANCE


def test_an_island_is_predicted_from_other_islands_and_not_from_the_mainlands_gradient(monkeypatch):
    land = scattered(20, box=(127, 35.4, 128.8, 37.4), relief=100)
    north, east = np.array([(37.5, 130.9), (34.7, 125.4), (34.0, 127.3), (37.1, 125.4)]).T
    places = Places(np.r_[north, land.latitude], np.r_[east, land.longitude], np.zeros(24))
    truth = 0.5 - 0.02 * (places.longitude - 128) + 0.1 * (np.arange(24) < 4) + np.zeros((12, 1))
    stations = observed(places, noisy(truth, 0.003))

    def miss():
        predicted = Kriging().fit(stations[np.arange(1, 24)]).predict(places[:1])
        return np.abs(predicted.mean[DAYLIGHT] - truth[:, :1]).mean()

    with_sea = miss()
    monkeypatch.setattr(reml, "SEAS", np.full(3, 1e-6))
    assert with_sea < 0.7 * miss()


def test_the_share_of_sea_inland_on_a_straight_coast_and_on_an_islet():
    riyadh, namib, st_helena, date_line = sea_share(
        np.array([24.7, -24.0, -15.95, 30.0]), np.array([46.7, 14.45, -5.7, 180.0])
    )
    assert (riyadh, st_helena, date_line) == pytest.approx((0, 1, 1), abs=0.1)
    assert namib == pytest.approx(0.5, abs=0.1)
