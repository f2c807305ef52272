import numpy as np
import pytest
import xarray as xr

from diffmap import climate
from diffmap.solar import sun_of
from tests.support import make_records


def quarter_diffuse(latitude=0.0, start="2021-03-20", days=1):
    """What `fill_gaps` gives, on the Greenwich meridian."""
    records = make_records([(latitude, 0, 0)], start, days)
    return records.assign(dhi=records.ghi / 4, dni=records.ghi, filled=records.ghi < 0)


def test_coverage_is_the_share_of_the_sun_that_was_read():
    records = quarter_diffuse()
    records.filled[0, :12] = True
    day = climate.daily_totals(records).sel(time="2021-03-20").squeeze()
    # solar noon is at 12:07, so the morning holds a little under half
    np.testing.assert_allclose(day.coverage, [0.516, 0.523], atol=0.002)


def test_the_measured_share_is_weighted_by_ghi_over_months_and_the_year():
    records = quarter_diffuse(55, "2021-01-01", 365)
    summer = records.time.dt.month.isin([6, 7]) & (records.ghi >= 0)
    daily = climate.daily_totals(records.assign(measured=summer))
    monthly = climate.monthly_values(daily).sel(window="daylight").squeeze()
    np.testing.assert_allclose(monthly.measured, monthly.month.isin([6, 7]), atol=1e-6)
    share = (records.ghi * summer).sum() / records.ghi.sum()
    assert climate.annual_values(monthly).measured == pytest.approx(share.item(), rel=1e-4)


def test_weather_indices_are_those_of_pandas_on_days_that_are_three_quarters_read():
    records = quarter_diffuse(days=3)
    air = records.ghi.copy(data=np.random.default_rng(0).normal(15, 5, (1, 72)))
    air[0, 24:30] = air[0, 48:55] = np.nan
    daily = climate.daily_totals(records.assign(temperature=air), weather=True).squeeze()
    days = air.squeeze().to_series().resample("D")
    for kind in ("max", "min", "mean"):
        found = daily[f"temperature_{kind}"].sel(time=slice("2021-03-20", "2021-03-22"))
        np.testing.assert_allclose(found, [*days.agg(kind)[:2], np.nan], rtol=1e-5)


@pytest.mark.parametrize(("first_hour", "counts"), [(5, True), (9, False)])
def test_the_first_day_counts_only_if_the_records_begin_before_its_sun(first_hour, counts):
    records = quarter_diffuse(days=2).isel(time=slice(first_hour, None))
    ghi = climate.daily_totals(records).ghi.sel(time="2021-03-20", window="daylight")
    assert np.isfinite(ghi.item()) == counts


def two_februaries(days_of_2019):
    """Days of 2019 and 2020, with only the first days of February 2019 and half of 2020's."""
    records = quarter_diffuse(start="2019-01-01", days=731)
    time = records.time.dt
    lost = (time.month == 2) & (time.day > xr.where(time.year == 2019, days_of_2019, 14))
    return climate.daily_totals(
        records.assign(dhi=records.dhi.where(~(lost & sun_of(records).up[0])))
    )


def test_a_typical_month_needs_four_fifths_of_its_days_and_gives_its_own_coverage():
    february = climate.monthly_values(two_februaries(23)).sel(month=2).squeeze()
    assert february.year == 2019
    assert february.years == pytest.approx((23 + 14) / 28)
    np.testing.assert_allclose(february.coverage, 23 / 28, rtol=1e-6)
    assert np.isnan(climate.monthly_values(two_februaries(22)).year.sel(month=2))


def test_the_weights_reach_the_statistic():
    daily = climate.daily_totals(quarter_diffuse(start="2019-01-01", days=731))
    random = np.random.default_rng(0)
    daily["ghi"] = daily.ghi * random.uniform(0.5, 1, daily.sizes["time"])
    daily["wind_speed_max"] = daily.ghi[:, 0].drop_vars("window") * 0 + daily.time.dt.year
    found = climate.monthly_values(daily, weights="sandia").sel(month=4).squeeze()

    def fs(values):
        april = values.squeeze().sel(time=values.time.dt.month == 4).to_series()
        own = april[str(int(found.year))]
        long_term = (april.rank(method="max") - 0.5)[own.index] / 60
        return ((own.rank(method="max") - 0.5) / 30 - long_term).abs().mean()

    expected = (12 * fs(daily.ghi[:, 0]) + 2 * fs(daily.wind_speed_max)) / 14
    assert found.fs == pytest.approx(expected)
