"""Simulated stations on a simulated atlas, whose pattern is too fine for the stations to see."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from diffmap import DiffmapWarning, InputError
from diffmap.mapping import fit_maps
from diffmap.mapping.background.correction import Correction
from diffmap.mapping.base import Places
from diffmap.solar.monthly import monthly_sun

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
AXES = {"latitude": np.arange(10, 40.1, 0.25), "longitude": np.arange(30, 60.1, 0.25)}


def climate(latitude, longitude):
    """The true fraction, GHI and DNI on (month, place)."""
    sun = monthly_sun(latitude)
    season = np.cos(np.arange(12) * np.pi / 6)[:, None]
    clearness = 0.58 + 0.04 * np.sin(2 * latitude) * np.cos(2 * longitude) + 0.03 * season
    ghi = clearness * sun.extraterrestrial
    fraction = 1 - 1.05 * clearness
    return {
        "diffuse_fraction": fraction,
        "ghi": ghi,
        "dni": (1 - fraction) * ghi * sun.dni_bhi_ratio,
    }


def atlas(factor=1.0):
    north, east = (axis.ravel() for axis in np.meshgrid(*AXES.values(), indexing="ij"))
    true = climate(north, east)
    return {
        name: xr.DataArray(factor * true[name].sum(axis=0).reshape(121, 121) / 365, AXES)
        for name in ("ghi", "dni")
    }


def stations(count, scatter=0.01, **more):
    random = np.random.default_rng(1)
    north, east = random.uniform(22, 28, count), random.uniform(42, 48, count)
    true, gain = climate(north, east), random.lognormal(0, scatter, count)
    values = {
        "diffuse_fraction": 1 - (1 - true["diffuse_fraction"]) * gain,
        "ghi": true["ghi"] * gain,
        "dni": true["dni"] * gain**2,
    }
    places = {"latitude": north, "longitude": east, "elevation": np.zeros(count)}
    return xr.Dataset(
        {name: (("month", "station"), table) for name, table in values.items()}
        | {name: ("station", np.full(count, value)) for name, value in more.items()},
        {"month": range(1, 13), "station": [f"s{n}" for n in range(count)]}
        | {name: ("station", values) for name, values in places.items()},
    )


def over_truth(model, latitude, longitude):
    """Annual DNI, and its error, over the true DNI."""
    north, east = np.atleast_1d(latitude), np.atleast_1d(longitude)
    layers, true = model.predict(north, east, 0), climate(north, east)["dni"].sum(axis=0)
    return layers.dni.sel(period="annual").values / true, layers.dni_sd.values / true


BETWEEN = np.random.default_rng(2).uniform((22, 42), (28, 48), (50, 2)).T


@pytest.fixture(scope="module")
def biased():
    return fit_maps(stations(12), background=atlas(1.2), background_units="kWh/m2/day")


def test_the_stations_take_out_the_bias_and_keep_the_pattern(biased):
    assert np.abs(over_truth(biased, *BETWEEN)[0] - 1).max() < 0.03  # the pattern reaches 14 %
    row = biased.background.set_index(["quantity", "scheme"]).loc["dni", "station"]
    assert row.bias_pct == pytest.approx(20, abs=2)
    assert row.both_rmse_pct < 4 and row.stations_rmse_pct > 5 and row.background_rmse_pct > 18


def test_the_stations_give_an_annual_atlas_its_months(biased):
    mapped = biased.predict(25.0, 45.0, 0).ghi[:12]
    np.testing.assert_allclose(mapped, climate(np.array([25.0]), 45.0)["ghi"][:, 0], rtol=0.02)


def test_far_away_the_map_is_the_unbiased_background_with_a_bounded_error(biased):
    ratio, sd = over_truth(biased, [25.0, 12.0, 38.0], [45.0, 32.0, 58.0])
    np.testing.assert_allclose(ratio, 1, atol=0.03)
    assert sd[0] < sd[1] < 0.09 and sd[2] == pytest.approx(sd[1], rel=0.3)


def test_beyond_the_raster_the_map_is_the_stations_own(biased):
    own, beyond = fit_maps(stations(12)), (25.0, 63.0)
    assert over_truth(biased, *beyond)[0] == pytest.approx(over_truth(own, *beyond)[0], rel=0.05)


def test_a_background_of_noise_is_set_aside():
    random = np.random.default_rng(3)
    noise = {n: r.copy(data=random.lognormal(1.7, 0.2, r.shape)) for n, r in atlas().items()}
    with pytest.warns(DiffmapWarning, match="do not show the background's pattern"):
        model = fit_maps(stations(12), background=noise)
    np.testing.assert_allclose(
        model.background.both_rmse_pct, model.background.stations_rmse_pct, rtol=0.03
    )


def test_one_station_corrects_as_far_as_it_deserves():
    def corrected(**more):
        one = stations(1, scatter=0, **more)
        model = fit_maps(one, background=atlas(1.1))
        return over_truth(model, [one.latitude.item(), 38.0], [one.longitude.item(), 58.0])

    (near, far), (near_sd, far_sd) = corrected(measured=1.0)
    assert 1.0 < near < 1.03 < far < 1.07 and near_sd < far_sd < 0.09
    assert near + 0.01 < corrected(model_sd=0.05)[0][0] < 1.1
    assert near + 0.03 < corrected(measured=1.0, gain_sd=0.06)[0][0] < 1.1


def test_half_a_year_at_two_stations_makes_a_whole_map():
    model = fit_maps(stations(2).isel(month=slice(3, 10)), background=atlas())
    assert np.abs(over_truth(model, *BETWEEN)[0] - 1).max() < 0.08


def test_a_background_of_another_region_is_refused():
    elsewhere = {n: r.assign_coords(longitude=r.longitude + 60) for n, r in atlas().items()}
    with pytest.raises(InputError, match="at none of the stations"):
        fit_maps(stations(6), background=elsewhere)


def test_the_correction_is_the_conditional_mean_of_its_gaussian():
    """Against the textbook formula, with the bias as one more term of the covariance."""
    sites = Places(np.array([20.0, 21, 23]), np.array([40.0, 42, 41]), np.zeros(3))
    target = replace(sites[:1], latitude=np.array([20.5]))
    y, noise = np.array([0.05, 0.02, -0.01]), np.full(3, 0.03**2)
    fitted = Correction.fit(sites, y, np.zeros(3), noise, error=0.1)
    across, _, field, factor, _ = fitted.parameters

    def covariance(a, b):
        km = np.linalg.norm(a.xyz[:, None] - b.xyz, axis=2)
        return 0.6 * 0.1**2 + field**2 * np.exp(-km / across)

    k = covariance(target, sites)[0]
    weights = np.linalg.solve(covariance(sites, sites) + np.diag(noise * factor**2), k)
    expected = [weights @ y], [covariance(target, target).item() - weights @ k]
    np.testing.assert_allclose(fitted.at(target, np.zeros(1)), expected, rtol=1e-5)


def test_one_faulty_sensor_does_not_make_a_hole():
    faulty = stations(12)
    faulty["ghi"][:, 0] *= 0.8
    faulty["dni"][:, 0] *= 0.8
    model = fit_maps(faulty, background=atlas())
    assert over_truth(model, faulty.latitude.values[0], faulty.longitude.values[0])[0] > 0.95
