import numpy as np
import pandas as pd
import pvlib
import pytest

from diffmap.core.errors import InputError
from diffmap.solar import Sun, TimeAxis, clearsky
from tests.support import middle_zenith

PLACES = [(23, 120.2), (-34.9, -56.2), (0, 179.9), (-17, -179.9), (69.7, 19), (-78, 166), (90, 0)]


def sun_at(place, start, periods, step=3600, **options):
    time = pd.date_range(start, periods=periods, freq=f"{step}s")
    return Sun(TimeAxis.of(time.values, step), *place, **options), time.tz_localize("UTC")


def spa_zenith(time, place):
    return pvlib.solarposition.spa_python(time, *place)["zenith"].to_numpy()


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("year", [1960, 2021, 2050])
def test_zenith_is_that_of_spa(place, year):
    sun, time = sun_at(place, f"{year}-01-01", 8760)
    truth = spa_zenith(time[::7] + pd.Timedelta("30min"), place)
    assert np.abs(middle_zenith(sun)[0, ::7] - truth).max() < 0.03


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("start", ["2021-03-25", "2021-05-18", "2021-06-20", "2021-12-20"])
@pytest.mark.parametrize("step", [600, 3600, 86400])
def test_interval_means_are_those_of_a_one_minute_integration(place, start, step):
    sun, time = sun_at(place, start, 2 * 86400 // step, step)
    minutes = pd.date_range(time[0] + pd.Timedelta("30s"), periods=2880, freq="min")
    mu = np.cos(np.radians(spa_zenith(minutes, place))).clip(0).reshape(len(time), -1)
    normal = pvlib.irradiance.get_extra_radiation(time, 1361, method="nrel").to_numpy()
    tolerance = 2.5 if step == 86400 else 0.4  # a day takes its declination from its middle
    np.testing.assert_allclose(sun.extraterrestrial[0], normal * mu.mean(1), atol=tolerance)
    np.testing.assert_allclose(sun.sunlit[0], (mu > 0).mean(1), atol=max(120 / step, 0.02))


def test_an_offset_moves_the_interval():
    shifted, _ = sun_at(PLACES[0], "2021-06-01", 48, offset=np.full((1, 48), 1200, np.float32))
    later, _ = sun_at(PLACES[0], "2021-06-01 00:20", 48)
    np.testing.assert_allclose(shifted.extraterrestrial, later.extraterrestrial, atol=0.1)


def test_the_midday_window_splits_the_hours_that_it_cuts():
    hours, _ = sun_at(PLACES[0], "2021-02-11", 24)
    minutes, _ = sun_at(PLACES[0], "2021-02-11", 1440, 60)
    inside = np.abs(minutes.solar_time - 12) < 3
    energy = (hours.share_near_noon(3) * hours.extraterrestrial).sum()
    assert energy == pytest.approx(minutes.extraterrestrial[inside].sum() / 60, rel=1e-3)


@pytest.mark.parametrize("longitude", [-179.9, -60, 0, 120, 179.9])
def test_days_run_from_solar_midnight(longitude):
    sun, _ = sun_at((10, longitude), "2021-06-01", 24 * 5)
    day = sun.days.fold(sun.solar_time, np.nan)[0, 3]
    assert 0 <= day[0] < 1.1
    assert (np.diff(day) > 0).all()
    np.testing.assert_array_equal(sun.days.unfold(sun.days.fold(sun.zenith)), sun.zenith)


@pytest.mark.parametrize("aerosol", [0.02, 0.1, 0.4])
def test_clear_sky_is_that_of_pvlib(aerosol):
    height = np.linspace(3, 90, 30)
    pressure = pvlib.atmosphere.alt2pres(1500.0)
    truth = pvlib.clearsky.simplified_solis(height, aerosol, 2.0, pressure, 1361)
    ours = np.sin(np.radians(height)), 1361, clearsky.relative_pressure(1500.0), aerosol, 2.0
    np.testing.assert_allclose(clearsky.solis_ghi(*ours), truth["ghi"], rtol=1e-3)
    np.testing.assert_allclose(clearsky.solis_dhi(*ours), truth["dhi"], rtol=1e-3)


def test_air_mass_is_that_of_pvlib():
    sun, _ = sun_at(PLACES[0], "2021-06-01", 24)
    truth = pvlib.atmosphere.get_relative_airmass(sun.zenith.astype(float).clip(max=90))
    np.testing.assert_allclose(sun.air_mass, truth, rtol=1e-4)


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_the_time_unit_does_not_matter(unit):
    time = pd.date_range("2021-01-01", periods=3, freq="h", unit=unit)
    assert TimeAxis.of(time.values, 3600) == TimeAxis(1609459200, 3600, 3)


def test_an_axis_with_holes_is_refused():
    with pytest.raises(InputError, match="without holes"):
        TimeAxis.of(np.array(["2021-01-01T00", "2021-01-01T02"], "datetime64[s]"), 3600)
