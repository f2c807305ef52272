"""The factorised equations, against the textbook's dense ones."""

import numpy as np
import pytest

from diffmap.mapping.kriging.covariance import Covariance, Spectrum
from diffmap.mapping.kriging.solve import fit_field
from tests.mapping.planted import noisy, scattered, waves

STATIONS = 14
PLACES = scattered(STATIONS + 5)  # the last five are to be predicted
WEIGHTS = np.geomspace(0.2, 5, STATIONS)
COVARIANCE = Covariance(150, 2, np.append(PLACES.xyz.mean(axis=0), 0), np.full(4, 0.003), 0.2)
K = COVARIANCE.between(*[COVARIANCE.offsets(PLACES)] * 2)
SPECTRUM = Spectrum.of(K[:STATIONS, :STATIONS], WEIGHTS)


def fitted(values):
    return fit_field(SPECTRUM, values, np.zeros((12, 0, STATIONS)))


def textbook(variances, values, place, weight):
    """Mean and variance by month at a place, from one system of all months and stations."""
    patterns, members = variances.seasons.patterns, variances.seasons.members
    sills, noise = (
        patterns.T * (by_group @ members) @ patterns
        for by_group in (variances.sills, variances.sills * variances.nuggets)
    )
    month, station = np.nonzero(np.isfinite(values))
    own = np.equal.outer(station, station) / WEIGHTS[station]
    matrix = sills[month][:, month] * K[station][:, station] + noise[month][:, month] * own
    means = np.eye(12)[month]
    system = np.block([[matrix, means], [means.T, np.zeros((12, 12))]])
    target = np.vstack([sills[month] * K[station, place, None], np.eye(12)])
    solution = np.linalg.solve(system, target)
    prior = np.diag(sills) * K[place, place] + np.diag(noise) / weight
    return values[month, station] @ solution[:-12], prior - (solution * target).sum(axis=0)


@pytest.fixture
def values():
    biases = noisy(np.zeros(STATIONS), 0.02, seed=5)
    return noisy(waves(PLACES[:STATIONS])) + biases


@pytest.mark.parametrize("gaps", [0, 0.15])
def test_weighted_stations_and_seasons_match_one_dense_system(values, gaps):
    values[np.random.default_rng(0).random(values.shape) < gaps] = np.nan
    field, _ = fitted(values)
    k, u = SPECTRUM.project(K[:STATIONS, STATIONS:].copy(), np.diag(K)[STATIONS:])
    truth = [textbook(field.variances, values, place, 1) for place in range(STATIONS, len(K))]
    mean, variance = np.transpose(truth, (1, 2, 0))
    np.testing.assert_allclose(field.mean(k), mean, atol=1e-6)
    ratio = field.variance(SPECTRUM, k, u) / variance
    if gaps:  # which are counted cautiously
        assert ratio.min() > 0.99 and np.median(ratio) < 1.2
    else:
        np.testing.assert_allclose(ratio, 1, rtol=1e-6)


@pytest.mark.parametrize("station", [0, 13])
def test_left_out_residuals_equal_a_system_without_the_station(values, station):
    field, left_out = fitted(values)
    others = np.where(np.arange(STATIONS) == station, np.nan, values)
    mean, variance = textbook(field.variances, others, station, np.inf)
    np.testing.assert_allclose(left_out.residuals[:, station], values[:, station] - mean, atol=1e-8)
    np.testing.assert_allclose(left_out.variance[:, station], variance, rtol=1e-6)
