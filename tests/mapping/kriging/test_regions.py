"""Large networks, with small cores so that few stations make several regions."""

import pickle

import numpy as np
import pytest

from diffmap.core.variables import Z90
from diffmap.mapping.base import DAYLIGHT, Places
from diffmap.mapping.kriging import regions
from diffmap.mapping.kriging.estimator import Kriging
from diffmap.mapping.kriging.regions import RegionalKriging, kriging_for
from tests.mapping.planted import noisy, observed, plane, scattered

BOX = (0, 45, 16, 49)
PLACES, TARGETS = scattered(240, BOX, relief=0), scattered(1500, BOX, relief=0, seed=2)


def reported(places, seed):
    """A smooth and quiet west, and a rough and noisy east."""
    east = np.clip(places.longitude - 7.5, 0, 1)
    month = np.arange(12)[:, None]
    rough = np.sin(2 * places.longitude + month) * np.cos(2.5 * places.latitude - 2 * month)
    truth = 0.5 + 0.02 * np.sin(places.latitude / 2 + month) + 0.1 * east * rough
    return noisy(truth, 0.005 + 0.015 * east, seed)


@pytest.fixture(scope="module", autouse=True)
def small_cores():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regions, "CORE", 40)
        yield


@pytest.fixture(scope="module")
def stations():
    return observed(PLACES, reported(PLACES, 0))


@pytest.fixture(scope="module")
def blend(stations):
    return pickle.loads(pickle.dumps(RegionalKriging().fit(stations)))


def test_each_climate_gets_its_own_covariance_and_honest_errors(stations, blend):
    truth, west, east = reported(TARGETS, 1), TARGETS.longitude < 6, TARGETS.longitude > 10
    mean, variance = (half[DAYLIGHT] for half in blend.predict(TARGETS, [DAYLIGHT]))
    inside = np.abs(mean - truth) < Z90 * np.sqrt(variance)
    assert 0.85 < inside[:, west].mean() < 0.95 and 0.85 < inside[:, east].mean() < 0.95
    as_one = Kriging().fit(stations).predict(TARGETS).mean[DAYLIGHT]
    assert (mean - truth)[:, west].std() < 0.95 * (as_one - truth)[:, west].std()


def test_every_station_is_used(blend):
    used = np.concatenate([region.sites.latitude for region in blend.regions])
    assert set(used) == set(PLACES.latitude)


def test_no_seam_shows_across_the_regions_or_beyond_them(blend):
    line = Places(np.full(3900, 47.2), np.linspace(-3, 19, 3900), np.zeros(3900))
    mean, variance = (half[DAYLIGHT] for half in blend.predict(line, [DAYLIGHT]))
    assert np.abs(np.diff(mean, 2)).max() < 2e-4
    assert np.abs(np.diff(np.sqrt(variance), 2)).max() < 2e-4


def test_a_tile_agrees_with_single_places(blend):
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(6, 10, 300), np.linspace(46, 48, 200)))
    cells, some = Places(y, x, 0 * x), slice(0, None, 31)
    tile, single = (blend.predict(where, [DAYLIGHT]) for where in (cells, cells[some]))
    assert np.abs(tile.mean[DAYLIGHT][:, some] - single.mean[DAYLIGHT]).max() < 0.0005
    sd = np.sqrt(tile.variance[DAYLIGHT][:, some]), np.sqrt(single.variance[DAYLIGHT])
    assert np.abs(sd[0] - sd[1]).max() < 0.0005


def test_a_region_that_lacks_a_month_borrows_the_nearest_stations():
    places = PLACES[:100]
    values = reported(places, 0)
    values[5, places.longitude < 12] = np.nan
    mean = RegionalKriging().fit(observed(places, values)).predict(TARGETS).mean[DAYLIGHT]
    assert np.abs(mean[5] - 0.5).max() < 0.2


def test_regions_are_used_where_they_predict_better(stations):
    assert kriging_for(stations) == RegionalKriging()
    one_climate = observed(PLACES[:120], noisy(plane(PLACES[:120])))
    assert kriging_for(one_climate) == Kriging()
    assert kriging_for(stations[np.arange(70)]) == Kriging()
