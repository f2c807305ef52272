import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap import climate
from diffmap.climate import station_months as meeting
from diffmap.climate.normals import normals
from diffmap.climate.trend import regional_years, trend
from diffmap.core.errors import noting_warnings
from diffmap.mapping.inputs.observations import observe
from diffmap.models import split
from diffmap.solar.monthly import monthly_sun
from diffmap.study.checks.periods import check_equal_periods, check_period_observed
from tests.climate.test_monthly import cloudy
from tests.support import nothing_computes

YEARS = np.arange(2001, 2011)
# The last three years are bright.
WEATHER = np.random.default_rng(0).normal(0, 0.02, (10, 12)) + 0.04 * (YEARS[:, None] > 2007)


def places(latitude=40.0, names="abcd"):
    count = len(names)
    coords = {"latitude": latitude + np.arange(count) / 10, "longitude": np.zeros(count)}
    coords["elevation"] = np.zeros(count)
    return xr.Dataset(coords={k: ("station", v) for k, v in coords.items()} | {"station": [*names]})


def rows(station, source="daily", since=2001, clearness=0.5, latitude=40.0, **columns):
    """Simulated station-months in which every station has the same weather."""
    above = monthly_sun(np.array([latitude])).extraterrestrial[:, 0].astype(float)
    ghi, beam = (clearness + WEATHER) * above, (clearness - 0.25 + 1.5 * WEATHER) * above
    table = pd.DataFrame({"ghi": ghi.ravel(), "dhi": (ghi - beam).ravel(), "dni": 2 * beam.ravel()})
    table = table.assign(year=YEARS.repeat(12), month=np.tile(np.arange(1, 13), 10), **columns)
    return meeting.station_months(table[table["year"] >= since].assign(station=station), source)


def year_of(monthly, station, name="dni"):
    return monthly[name].sel(station=station, window="daylight").sum(skipna=False).item()


def test_days_reduce_to_months_lazily_and_pool_to_all_years():
    daily = climate.daily_totals(split(cloudy(start="2020-01-01", days=731), "erbs"))
    daily["ghi"].loc[{"time": slice("2021-03-01", "2021-03-15")}] = np.nan
    with nothing_computes():
        lazy = meeting.from_days(daily.chunk(station=2))
    table = meeting.as_table(lazy.compute())
    march = table.query("window == 'daylight' and month == 3").groupby("year")
    assert march["years"].mean().tolist() == pytest.approx([1, 16 / 31])
    assert march["random_sd"].max()[2020] == 0
    # Daily GHI is uniform on 0.2-0.95 of the clear sky's, so its cv is 0.38.
    expected = 0.38 * np.sqrt(1.5 * (1 / 16 - 1 / 31))
    assert march["random_sd"].mean()[2021] == pytest.approx(expected, rel=0.2)
    found, pooled = meeting.pooled(table, lazy), climate.monthly_values(daily, climate="all-years")
    for name in ("ghi", "dni", "diffuse_fraction", "model_sd"):
        np.testing.assert_allclose(found[name], pooled[name], rtol=0.01)

    normal = climate.monthly_values(daily, climate="normal")
    whole = {"month": [5, 6, 7]}
    for name in ("ghi", "dhi", "dni", "model_sd"):  # in both windows
        np.testing.assert_allclose(normal[name].sel(whole), pooled[name].sel(whole), rtol=0.01)
    assert (normal["ghi_period_sd"].sel(month=3) > normal["ghi_period_sd"].sel(month=6)).all()


def test_a_short_record_of_bright_years_is_brought_to_the_period():
    months = pd.concat([rows("a"), rows("b"), rows("c", since=2008)])
    own, normal = meeting.pooled(months, places()), normals(months, places())
    assert year_of(own, "c") / year_of(own, "a") > 1.12
    assert year_of(normal, "c") == pytest.approx(year_of(own, "a"), rel=0.01)
    assert normal["coverage"].sel(station="c").mean() == pytest.approx(0.3)
    assert np.isnan(year_of(normal, "d"))

    with pytest.warns(match=r"1 of 3 stations.* c \(\+1\d%\)"):
        check_equal_periods(months, places())
    with noting_warnings() as said:
        check_equal_periods(months[months["year"] > 2007], places())
        check_period_observed(months, (2001, 2010))
    assert not said
    with pytest.warns(match="50% of the months of 1991-2010"):
        check_period_observed(months, (1991, 2010))


def test_kriging_weighs_a_normal_by_its_period_error():
    undated = rows("c", "monthly", 2010, years=2).assign(year=np.nan)
    normal = normals(pd.concat([rows("a"), rows("b"), undated]), places(names="abc"))
    observations = observe(normal, ())
    assert observations.sensor_variance == pytest.approx([0, 0, 0.06**2 / 2], abs=1e-5)


def test_years_that_nobody_saw_widen_the_error_and_keep_the_mean():
    months = pd.concat([rows("a"), rows("b")])
    seen, longer = normals(months, places()), normals(months, places(), (1981, 2010))
    assert year_of(longer, "a") == pytest.approx(year_of(seen, "a"))
    sd = [each["ghi_period_sd"].sel(station="a").mean() for each in (seen, longer)]
    assert sd[0] < 1e-3 < 0.005 < sd[1]


def test_sources_are_weighed_apart_for_ghi_and_for_the_beam():
    errors = {"gain_sd": 0.03, "shared_gain_sd": 0.02, "model_sd": 0.04}
    sunshine, pyranometer = rows("a", "sunshine", **errors), rows("a", clearness=0.6, **errors)
    low, high, both = (
        normals(each, places())
        for each in (sunshine, pyranometer, pd.concat([sunshine, pyranometer]))
    )

    def weight(name):
        return np.interp(
            year_of(both, "a", name), [year_of(n, "a", name) for n in (low, high)], [0, 1]
        )

    assert weight("ghi") == pytest.approx(1 / 2, abs=0.01)
    assert weight("dni") == pytest.approx(1 / 5, abs=0.01)  # its gain counts twice

    measured = normals(pd.concat([sunshine, pyranometer.assign(measured=1.0)]), places())
    assert year_of(measured, "a") == pytest.approx(year_of(high, "a"), rel=0.002)


def test_undated_rows_pass_through_with_an_error_for_their_length():
    undated = [
        rows(s, "monthly", 2010, years=n).assign(year=np.nan) for s, n in (("b", 4), ("c", 16))
    ]
    for months in (pd.concat(undated), pd.concat([rows("a"), *undated])):
        normal = normals(months, places())
        assert year_of(normal, "b") == pytest.approx(undated[0]["dni"].sum())
        sd = normal["fraction_period_sd"]
        np.testing.assert_allclose(sd.sel(station="b"), 2 * sd.sel(station="c"))


def test_polar_night_stays_dark():
    months = pd.concat([rows(s, since=y, latitude=78.0) for s, y in (("a", 2001), ("b", 2008))])
    normal = normals(months, places(78.0, "ab")).sel(window="daylight")
    assert (normal["ghi"].sel(month=[1, 12]) == 0).all()
    assert normal["diffuse_fraction"].sel(month=12).isnull().all()
    assert normal["dni"].notnull().all() and normal["annual_dni_period_sd"].max() < 0.03


def test_the_regions_years_ignore_a_sunny_station_that_opens():
    dull, sunny = rows("a"), rows("b", since=2006, clearness=0.7)
    found = regional_years(pd.concat([dull, sunny]).query("not (year == 2003 and month == 5)"))
    both = pd.concat([dull, rows("b", clearness=0.7)]).groupby("year")["ghi"].sum() / 2
    np.testing.assert_allclose(found["ghi"], both.drop(2003))
    assert found["stations"].tolist() == [1] * 4 + [2] * 5


@pytest.mark.parametrize("memory", [0, 0.4])
def test_a_trends_interval_holds_the_planted_trend(memory):
    from scipy.signal import lfilter

    years = np.arange(1991.0, 2021)
    weather = lfilter([1], [1, -memory], np.random.default_rng(0).normal(0, 0.03, (400, 30)))
    found = np.array([trend(years, 1 + 0.002 * (years - years.mean()) + each) for each in weather])
    assert found[:, 0].mean() == pytest.approx(0.02, abs=0.002)
    assert 0.83 < ((found[:, 1] < 0.02) & (found[:, 2] > 0.02)).mean() < 0.96
    assert trend(years[:4], 1 + weather[0, :4]) is None


def test_dutch_short_records_give_the_ten_years(data):
    from benchmarks.normals import dutch_days, trial

    daily = dutch_days()
    scores = pd.DataFrame([trial(daily, seed) for seed in range(3)]).mean()
    assert scores["normal: RMS of fraction"] < 0.018
    assert scores["normal: RMS of annual_dni"] < 0.03
    assert scores.filter(like="within").between(0.85, 0.95).all()
