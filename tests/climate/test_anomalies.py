import numpy as np
import pytest

from diffmap.climate import anomalies
from diffmap.core.variables import Z90

USUAL = np.array([0.05])


def network(count=30, years=12, seed=0, width=400):
    """Simulated levels plus a Gaussian field, on (1, series, year, month), and the positions."""
    random = np.random.default_rng(seed)
    positions = random.uniform(0, width, (count, 2))
    distance = np.linalg.norm(positions[:, None] - positions, axis=2)
    root = np.linalg.cholesky(0.95 * np.exp(-distance / 700) + 0.05 * np.eye(count))
    field = np.tensordot(root, random.normal(0, 0.05, (count, years, 12)), 1)
    levels = random.uniform(0.4, 0.6, (count, 1, 1)) + 0.1 * np.sin(np.arange(12) / 2)
    return (levels + field)[None], positions


def means(values, positions, noise=0.0):
    return anomalies.period_means(values, np.full(values.shape[1:], noise), positions, USUAL)


def rms(errors):
    return np.sqrt(np.nanmean(errors**2))


def test_a_complete_series_keeps_its_mean_and_has_no_error():
    values, positions = network(count=5, years=4)
    found = means(values, positions)
    np.testing.assert_allclose(found.mean, values.mean(axis=2), atol=1e-6)
    assert found.sd.max() < 1e-4


@pytest.mark.parametrize(("count", "width"), [(30, 400), (170, 1000)])
def test_overlaps_chain_short_records_with_no_long_one(count, width):
    truth, positions = network(count, width=width)
    start = np.arange(count)[:, None] % 9
    seen = (np.arange(12) >= start) & (np.arange(12) < start + 4)
    values = np.where(seen[..., None], truth, np.nan)
    found = means(values, positions)
    errors = found.mean - truth.mean(axis=2)
    assert rms(errors) < 0.65 * rms(np.nanmean(values, axis=2) - truth.mean(axis=2))
    assert 0.85 < (abs(errors) < Z90 * found.sd).mean() < 0.96


def test_a_lone_short_record_has_the_error_of_a_sample():
    values, positions = network(count=1, years=30)
    values[:, :, 6:] = np.nan
    found = means(values, positions)
    np.testing.assert_allclose(found.mean, np.nanmean(values, axis=2), atol=1e-6)
    assert rms(found.sd) == pytest.approx(0.05 * np.sqrt(1 / 6 - 1 / 30), rel=0.2)


def test_a_biased_reference_at_the_same_place_lends_only_its_anomalies():
    truth, positions = network(count=1, years=20)
    reference = truth + 0.08 + np.random.default_rng(1).normal(0, 0.005, truth.shape)
    values = np.concatenate([np.where(np.arange(20)[:, None] < 2, truth, np.nan), reference], 1)
    found = means(values, positions[[0, 0]])
    errors = found.mean[0, 0] - truth.mean(axis=2)
    assert rms(errors) < 0.007
    assert rms(found.sd[0, 0]) == pytest.approx(0.005 * np.sqrt(1 / 2), rel=0.5)


def test_a_step_and_a_wild_month_do_not_reach_the_neighbour():
    values, positions = network(count=12, years=20)
    positions[1] = positions[0] + 1
    values[:, 1] = values[:, 0] + np.random.default_rng(2).normal(0, 0.005, (20, 12))
    values[:, 1, :17] = np.nan
    sound = means(values, positions).mean
    values[:, 0, 15:] += 0.08
    values[:, 2, 3, 5] = 0.02
    moved = means(values, positions).mean - sound
    assert abs(moved[0, 1].mean()) < 0.008  # the step alone would move it by 0.06
    assert abs(moved[0, 2, 5]) < 0.005  # and the wild month by 0.025


def test_a_month_never_seen_comes_from_the_seasons_of_the_others():
    truth, positions = network()
    values = truth.copy()
    values[:, :8, :, :4] = np.nan
    seen = means(values, positions)
    found = anomalies.with_unseen_months(seen, positions, USUAL)
    assert np.isnan(seen.mean[:, :8, :4]).all()
    np.testing.assert_array_equal(found.mean[..., 4:], seen.mean[..., 4:])
    errors = (found.mean - truth.mean(axis=2))[:, :8, :4]
    assert rms(errors) < 0.01
    assert 0.5 < rms(errors / found.sd[:, :8, :4]) < 1.5
