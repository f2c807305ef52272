"""Covariates help, or do nothing."""

from dataclasses import replace

import numpy as np
import pytest

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.mapping import fit_maps, open_terrain, predict_maps
from diffmap.mapping.base import DAYLIGHT, Places
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.kriging.estimator import Kriging
from diffmap.mapping.regression.ols import FORMS, Regression, fit_plane
from diffmap.mapping.seasons import Seasons
from diffmap.mapping.slopes import fit_slopes
from tests.mapping.planted import (
    SEASON,
    cells_of,
    hills,
    monthly,
    noisy,
    observed,
    plane,
    scattered,
    write_raster,
)

METHODS = [Kriging(), Regression((FORMS[3],))]


def with_noise(places, bands, seed):
    rasters = np.random.default_rng(seed).normal(size=(len(bands), 12, len(places)))
    return replace(places, covariates=tuple(r[:n] for r, n in zip(rasters, bands, strict=True)))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize("method", METHODS)
def test_covariates_of_noise_cost_almost_nothing(method):
    places, targets = scattered(20), scattered(200, seed=2)
    values = noisy(plane(places)) + noisy(np.zeros(20), seed=4)

    def error(bands, seed):
        fitted = method.fit(observed(with_noise(places, bands, seed), values))
        return rms(fitted.predict(with_noise(targets, bands, 99)).mean[DAYLIGHT] - plane(targets))

    ratios = np.array([error((1, 1, 12), seed) for seed in range(10)]) / error((), 0)
    assert np.median(ratios) == pytest.approx(1, abs=1e-9)
    assert ratios.mean() < 1.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gaps", [0, 0.2])
def test_a_seasonal_slope_is_recovered_beside_a_constant_and_a_copy(method, gaps):
    def truth(places):
        return plane(places) + (0.03 + 0.02 * SEASON) * places.covariates[0]

    places, targets = (
        replace(p, covariates=(*p.covariates * 2, np.ones((1, len(p)))))
        for p in (with_noise(scattered(25), (1,), 0), with_noise(scattered(200, seed=2), (1,), 1))
    )
    values = noisy(truth(places))
    values[np.random.default_rng(5).random(values.shape) < gaps] = np.nan
    mean = method.fit(observed(places, values)).predict(targets).mean[DAYLIGHT]
    assert rms(mean - truth(targets)) < 0.007  # the covariate's part is 0.033


def test_months_share_their_evidence_and_the_slopes_know_their_error():
    random, misses, stated = np.random.default_rng(0), [], []
    seasons = Seasons.of(np.ones((12, 1)))
    for _ in range(150):
        x = np.tile(random.normal(size=(1, 1, 10)), (12, 1, 1))
        slopes = fit_slopes(x, x[:, 0] + random.normal(size=(12, 10)), seasons, np.ones((12, 10)))
        misses.append(slopes.mean - 1)
        stated.append(slopes.covariance)
    assert rms(np.array(misses)) < 0.13  # a month alone would err by 0.35
    assert np.sqrt(np.mean(stated)) == pytest.approx(rms(np.array(misses)), rel=0.2)


def test_with_steep_slopes_the_regression_is_plain_least_squares():
    places, targets = (with_noise(scattered(n, seed=n), (1,), n) for n in (200, 5))
    values = noisy(plane(places)) + noisy(np.zeros((12, 1)), 0.3) * places.covariates[0]
    fitted = fit_plane(FORMS[4], places, values)
    design, new = (
        np.column_stack([np.ones(len(p)), p.latitude, p.elevation / 1000, p.covariates[0][0]])
        for p in (places, targets)
    )
    truth = np.linalg.lstsq(design, values.T)[0]
    np.testing.assert_allclose(fitted.coefficients, truth.T, atol=1e-4)
    leverage = np.diag(new @ np.linalg.inv(design.T @ design) @ new.T)
    doubt = (fitted.variance(targets) - fitted.scatter[:, None]).mean(axis=0)
    np.testing.assert_allclose(doubt, leverage * fitted.scatter.mean(), rtol=0.1)


def ripples(x, y):
    return np.sin(9 * x)


@pytest.fixture(scope="module", params=["regression", "kriging"])
def mapped(request, tmp_path_factory):
    """An atlas with nodata east of 11 E, and beside it a covariate that says nothing."""
    folder = tmp_path_factory.mktemp("rasters")
    atlas = write_raster(
        folder / "atlas.tif", lambda x, y: np.where(x < 11, ripples(x, y), np.nan), size=0.01
    )
    noise = write_raster(folder / "noise.tif", lambda x, y: noisy(0 * x, 1))
    places = scattered(14, (8, 46, 11, 49))
    values = noisy(plane(places) + 0.1 * ripples(places.longitude, 0), 0.003)
    model = fit_maps(monthly(places, values), method=request.param, covariates=[atlas, noise])
    terrain = open_terrain(dem=write_raster(folder / "dem.tif", hills), resolution=0.02)
    with pytest.warns(DiffmapWarning, match="atlas.tif .* no value on about 2"):
        return model, predict_maps(model, terrain).compute()


def test_a_covariate_shapes_the_map(mapped):
    model, maps = mapped
    covered = maps.sel(x=slice(8, 11))
    cells, inside = cells_of(covered)
    truth = plane(cells) + 0.1 * ripples(cells.longitude, 0)
    assert np.abs(covered.diffuse_fraction.values[:12, inside] - truth).mean() < 0.005
    slopes = model.regressions.query("selected")
    np.testing.assert_allclose(slopes.covariate_1_atlas, 0.1, atol=0.003)


def test_where_a_covariate_has_no_value_the_map_stands_with_a_wider_error(mapped):
    beyond = mapped[1].sel(x=slice(11.3, 12))
    assert all(np.isfinite(layer).all() for layer in beyond.values())
    cells, inside = cells_of(beyond)
    truth = plane(cells) + 0.1 * ripples(cells.longitude, 0)
    errors = beyond.diffuse_fraction.values[:12, inside] - truth
    assert 0.5 < rms(errors / beyond.diffuse_fraction_sd.values[:12, inside]) < 1.3


def test_each_covariate_is_scored_with_and_without(mapped):
    model = mapped[0]
    rows = model.covariates.query("quantity == 'diffuse_fraction' and scheme == 'station'")
    atlas, noise = rows.itertuples()
    own = model.scores.set_index(["method", "window", "scheme"]).rmse
    assert atlas.rmse_with == pytest.approx(own[model.method, "daylight", "station"])
    assert atlas.change_pct < -90 and abs(noise.change_pct) < 10
    assert f"atlas.tif, the map would err by {atlas.rmse_without:.3f}" in model.accuracy


def test_stations_are_read_between_the_cells_and_at_the_coast(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: np.where(x < 10, x + 2 * y, -9999))
    north, east = np.array([47.013, 47.025, 47.025, 48]), np.array([9.031, 10.01, 10.1, 11])
    found = Covariate.open(path).sample(north, east)[0]
    np.testing.assert_allclose(found, [103.057, 104.025, 104.025, np.nan], rtol=1e-6)


def test_a_station_on_an_island_that_the_atlas_lacks_is_kept(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: np.where(x < 10, y, np.nan))
    places = Places(np.array([46.5, 48.5, 48.5]), np.array([9.0, 9.5, 10.5]), np.zeros(3))
    with pytest.warns(DiffmapWarning, match="no value near the stations c"):
        values = Covariate.open(path).at_stations(places, np.array(list("abc")))
    assert 47.5 < values[0, 2] < 48.5


def test_a_wrong_covariate_is_refused(tmp_path):
    stations = monthly(scattered(30), plane(scattered(30)))
    three = write_raster(tmp_path / "rgb.tif", lambda x, y: [x, y, x])
    with pytest.raises(InputError, match="has 3 bands"):
        fit_maps(stations, covariates=three)
    far = write_raster(tmp_path / "far.tif", lambda x, y: x, (0, 0, 1, 1))
    with pytest.raises(InputError, match="only 0 of 30 stations"):
        fit_maps(stations, covariates=far)
