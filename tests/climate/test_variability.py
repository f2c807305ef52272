import numpy as np
import pytest
from scipy.stats import linregress

from diffmap import climate
from diffmap.climate.measured import measured_monthly
from diffmap.climate.variability import year_to_year
from tests.climate.test_measured import table
from tests.support import make_records

SEASON = 100 - 60 * np.cos(np.arange(12) * np.pi / 6)[None, :, None]
YEARS = np.array([1.05, 0.93, 1.0, 1.08, 0.97, 0.97])


def scatter(years):
    line = linregress(np.arange(len(years)), years)
    return line.stderr * np.std(np.arange(len(years))) * len(years) ** 0.5 / np.mean(years)


def test_a_drifting_sensor_adds_nothing():
    drift = 0.03 * (np.arange(6) - 2.5)
    found = year_to_year(SEASON * np.array([YEARS, YEARS - drift])[:, None])
    assert found["dni_year_cv"] == pytest.approx([scatter(YEARS)] * 2)


def test_a_missing_month_is_no_dull_year_and_a_missing_summer_is_no_year():
    dni = SEASON * np.ones(6)
    dni[0, 6, 1] = dni[0, 5:8, 3] = np.nan
    found = year_to_year(dni)
    assert (found["dni_year_cv"].item(), found["whole_years"].item()) == (pytest.approx(0), 5)
    assert np.isnan(year_to_year(dni[..., :2])["dni_year_cv"])


@pytest.mark.parametrize("kind", ["tsry", "all-years"])
def test_daily_records_with_gaps_give_the_planted_variation(kind):
    records = make_records([(30.0, 0, 0)], "2011-01-01", 2192, step=86400)
    ghi = records.ghi.where((records.time.dt.day > 8) | (records.time.dt.year != 2012))
    dni = ghi * YEARS[records.time.dt.year - 2011]
    daily = climate.daily_totals(records.assign(ghi=ghi, dhi=ghi / 2, dni=dni, filled=ghi < 0))
    monthly = climate.monthly_values(daily, climate=kind)
    assert monthly.whole_years == 6
    assert monthly.dni_year_cv.item() == pytest.approx(scatter(YEARS), rel=0.01)


def test_a_monthly_table_gives_it_too():
    rows = table().iloc[np.tile(np.arange(12), 6)]
    rows = rows.assign(year=np.repeat(np.arange(2011.0, 2017), 12), dni=5.8 * YEARS.repeat(12))
    assert measured_monthly(rows)[0].dni_year_cv.item() == pytest.approx(scatter(YEARS))
