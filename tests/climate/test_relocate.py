import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

from diffmap import climate
from diffmap.climate import relocate
from diffmap.models import split
from tests.climate.test_monthly import cloudy

MONTH = pd.date_range("2001-01-01", periods=8760, freq="h").month


def monthly(hours):
    return pd.Series(np.asarray(hours)).groupby(MONTH).sum().to_numpy() / 1000


@pytest.fixture(scope="module")
def years():
    places = [(45.0, 7.0, 200), (45.5, 7.5, 2200), (66.0, 25.0, 0), (-17.0, 179.5, 0)]
    filled = climate.fill_gaps(split(cloudy(places), "erbs"))
    warm_noons = 10 - 5 * np.cos(2 * np.pi * (filled.time.dt.hour + 0.5) / 24) + 0 * filled.ghi
    filled = filled.assign(temperature=warm_noons.T, pressure=0 * filled.ghi + 989.5)
    return climate.typical_year(filled, climate.monthly_values(climate.daily_totals(filled)))


def place_like(year, latitude, longitude, elevation=200.0, ghi=1.0, dni=1.0):
    totals = {"ghi": ghi * monthly(year.ghi), "dni": dni * monthly(year.dni)}
    totals["dhi"] = monthly(year.dhi)
    where = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    return xr.Dataset({name: ("period", v) for name, v in totals.items()}, where)


def test_a_station_at_its_own_place_keeps_its_hours(years):
    own = years.isel(station=0)
    moved = relocate.relocate(own, place_like(own, 45.0, 7.0))
    for name in ("ghi", "dni", "temperature"):
        assert np.abs(moved[name] - own[name]).mean() < 0.3


@pytest.mark.parametrize(("ghi", "dni"), [(1.1, 1.35), (0.85, 0.6)])
@pytest.mark.parametrize("zone", [None, 2.5])
def test_months_match_and_every_hour_is_possible_under_pvlibs_sun(years, ghi, dni, zone):
    own = years.isel(station=0)
    place = place_like(own, 43.0, 13.0, ghi=ghi, dni=dni)
    moved = relocate.relocate(own, place, zone)
    for name in ("ghi", "dni"):
        np.testing.assert_allclose(monthly(moved[name]), place[name], rtol=1e-4)

    start = pd.Timestamp("2001-01-01 00:05", tz="UTC") - pd.Timedelta(hours=zone or 0)
    times = pd.date_range(start, periods=6 * 8760, freq="10min")
    zenith = pvlib.solarposition.ephemeris(times, 43, 13).zenith.to_numpy().reshape(-1, 6)
    cosine = np.cos(np.radians(zenith)).clip(0).mean(axis=1)
    assert (moved.ghi <= 1410 * cosine + 3).all() and 0 <= moved.dni.min() < moved.dni.max() < 1200
    day = zenith.max(axis=1) < 90
    np.testing.assert_allclose((moved.dhi + moved.dni * cosine)[day], moved.ghi[day], atol=4)

    def days(year):
        return pd.Series(year.dni.values.reshape(365, 24).sum(axis=1))

    assert days(moved).corr(days(own), method="spearman") > 0.97  # the spells survive
    assert abs((days(moved) < 100).mean() - (days(own) < 100).mean()) < 0.08


def test_air_cools_and_thins_with_height_and_follows_the_sun(years):
    own = years.isel(station=0)
    moved = relocate.relocate(own, place_like(own, 45.0, 7.0, 1200.0), utc_offset=2)
    np.testing.assert_allclose(moved.temperature[2:], own.temperature[:-2] - 6.5, atol=1e-4)
    np.testing.assert_allclose(moved.pressure[48], pvlib.atmosphere.alt2pres(1200) / 100, atol=0.2)


def test_a_year_crosses_the_date_line_and_the_polar_circle(years):
    fiji = years.isel(station=3)
    moved = relocate.relocate(fiji, place_like(fiji, -17.0, -179.5, 0.0))
    assert moved.utc_offset == -12 and np.corrcoef(moved.ghi, fiji.ghi)[0, 1] > 0.99
    north = years.isel(station=2)
    place = place_like(north, 69.0, 25.0, 0.0, *[np.r_[0, 0.5, [0.9] * 8, 0.2, 0]] * 2)
    moved = relocate.relocate(north, place)
    assert relocate.monthly_misfit(moved, place) < 0.015 and moved.ghi[24 * 172] > 0


def test_a_month_that_no_sky_can_give_is_known_as_a_misfit(years):
    own = years.isel(station=0)
    place = place_like(own, 45.0, 7.0, ghi=3, dni=9)
    assert relocate.monthly_misfit(relocate.relocate(own, place), place) > 0.3


def test_a_summit_takes_the_mountain_station_over_a_nearer_valley(years):
    own = years.isel(station=0)
    places = [place_like(own, 45.1, 7.1, z) for z in (300.0, 2300.0)]
    chosen = [relocate.most_similar(relocate.summary(years), place)[0] for place in places]
    assert chosen == [0, 1]
