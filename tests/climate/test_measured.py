import numpy as np
import pandas as pd
import pvlib
import pytest

from diffmap import DiffmapWarning, InputError
from diffmap.climate.measured import measured_monthly
from diffmap.core.variables import MONTH_DAYS
from diffmap.records import read_monthly


def table(**changes):
    rows = pd.DataFrame({"year": np.repeat([2019.0, 2020.0], 12), "month": [*range(1, 13)] * 2})
    place = {"station": "007", "name": "A", "latitude": 10.0, "longitude": 45.0, "elevation": 5.0}
    return rows.assign(**place, **({"ghi": 6.0, "dhi": 2.0, "dni": 5.8} | changes))


def test_daily_means_become_monthly_totals_and_a_ratio_of_sums():
    monthly, findings = measured_monthly(table(ghi=np.repeat([5.0, 7.0], 12)))
    february = monthly.sel(station="007", window="daylight", month=2)
    assert february.ghi == pytest.approx(6 * 28)
    assert february.diffuse_fraction == pytest.approx(4 / 12)
    assert (february.years, february.measured, february.coverage) == (2, 1, 1)
    assert findings.empty


def test_a_failed_tracker_is_left_out_and_listed():
    rows = table()
    rows.loc[2, ["dhi", "dni"]] = 5.9, 0.1
    monthly, findings = measured_monthly(rows)
    np.testing.assert_allclose(monthly.diffuse_fraction, 1 / 3)
    assert monthly.coverage.sel(month=3).item() == 0.5
    assert findings[["check", "start", "end"]].values.tolist() == [
        ["tracker", pd.Timestamp("2019-03-01"), pd.Timestamp("2019-04-01")]
    ]


def test_a_dull_month_is_no_tracker_failure():
    assert measured_monthly(table(ghi=2.6, dhi=2.3, dni=0.4))[1].empty


def test_missing_dni_follows_from_the_beam():
    monthly, _ = measured_monthly(table(dni=np.nan))
    cosine = (monthly.ghi - monthly.dhi) / monthly.dni
    assert ((cosine > 0.6) & (cosine < 0.78)).all()


@pytest.mark.parametrize("factor", [1000, 3.6, 1 / 24])
def test_wrong_units_are_refused(factor):
    with pytest.raises(InputError, match=r"m\.csv.*--units"):
        measured_monthly(table(ghi=6 * factor, dhi=2 * factor), "m.csv")


@pytest.mark.parametrize("dni", [4.0, 5.8 * 3.6])  # the horizontal beam; megajoules
def test_dni_that_contradicts_ghi_and_dhi_is_taken_from_them(dni):
    with pytest.warns(DiffmapWarning, match="24 rows of 007, DNI is about"):
        monthly, _ = measured_monthly(table(dni=dni))
    np.testing.assert_allclose(monthly.dni, measured_monthly(table(dni=np.nan))[0].dni)
    assert measured_monthly(table())[0].dni.sel(month=4).item() == pytest.approx(5.8 * 30)


def test_a_column_that_is_not_diffuse_is_refused():
    with pytest.raises(InputError, match=r"m\.csv: in 24 of 24 rows.*--column dhi="):
        measured_monthly(table(dhi=5.8, dni=2.0), "m.csv")


@pytest.mark.parametrize(("excess", "failed"), [(0.31, False), (0.35, True)])
def test_the_tracker_limit_follows_the_clearness_of_that_month(excess, failed):
    rows = table(dni=np.nan)
    ghi = 0.7 * 10.24  # the sun gives 10.24 kWh/m2 a day in March at 10 N
    rows.loc[2, ["ghi", "dhi"]] = ghi, ghi * (1 - 1.13 * 0.7 + excess)
    assert len(measured_monthly(rows)[1]) == failed


def test_derived_dni_is_that_of_the_usual_sky_summed_by_pvlib():
    times = pd.date_range("2021-01-01", "2021-12-31 23:59", freq="20min", tz="UTC")
    zenith = pvlib.solarposition.ephemeris(times, 40, 0).zenith
    turbidity = pvlib.clearsky.lookup_linke_turbidity(times, 40, table()["longitude"][0])
    base = np.exp(-0.3 - 0.12 * turbidity * np.cos(np.radians(40)) ** 4)
    dni = (1.361 * base ** (pvlib.atmosphere.get_relative_airmass(zenith) ** 0.678)).fillna(0)
    normal, beam = (
        24 * v.groupby(times.month).mean().to_numpy()
        for v in (dni, dni * np.cos(np.radians(zenith)))
    )
    rows = table(ghi=np.tile(1.3 * beam, 2), dhi=np.tile(0.3 * beam, 2), dni=np.nan)
    monthly, _ = measured_monthly(rows.assign(latitude=40.0))
    np.testing.assert_allclose(monthly.dni.squeeze() / MONTH_DAYS, normal, rtol=0.015)


def test_saudi_arabia_without_its_dni_keeps_its_level_and_is_less_sure(data):
    rows = read_monthly(data / "saudi_arabia" / "monthly.csv", date_order="dmy")
    given, derived = (measured_monthly(each)[0] for each in (rows, rows.assign(dni=np.nan)))
    assert float(derived["dni"].mean() / given["dni"].mean()) == pytest.approx(1, abs=0.02)
    assert given["beam_gain_sd"].median() == 0
    assert derived["beam_gain_sd"].min() > 0.02
    assert given["model_sd"].max() == 0


def alone(**changes):
    return table(**({"dhi": np.nan, "dni": np.nan} | changes))


def test_ghi_alone_is_split_by_the_named_model_and_states_its_errors():
    monthly, findings = measured_monthly(alone(), model="page-1961")
    march = monthly.sel(station="007", window="daylight", month=3)
    assert march.diffuse_fraction == pytest.approx(1 - 1.13 * 6 / 10.24, abs=0.003)
    assert 0.6 < (march.ghi - march.dhi) / march.dni < 0.8
    assert (march.measured, findings.empty) == (0, True)
    assert march.model_sd > measured_monthly(alone())[0].model_sd.max() > 0.04
    assert march.beam_gain_sd > 0.01


def test_the_same_ghi_has_less_beam_in_the_harmattan_than_over_the_pacific():
    dusty, clean = (
        measured_monthly(alone().assign(longitude=east))[0].sel(month=3) for east in (9, -140)
    )
    assert dusty.diffuse_fraction.item() > clean.diffuse_fraction.item() + 0.03


def test_a_model_of_hours_gives_way_to_the_monthly_default():
    with pytest.warns(DiffmapWarning, match="brl cannot split a month's GHI"):
        monthly, _ = measured_monthly(alone(), model="brl")
    assert monthly.equals(measured_monthly(alone())[0])


def test_a_station_with_measured_diffuse_rests_on_those_rows_alone():
    rows = pd.concat([table(), alone(year=2001.0, ghi=4.0), alone().assign(station="b")])
    monthly, _ = measured_monthly(rows)
    assert monthly.sel(station=["007"]).drop_vars("novelty").equals(measured_monthly(table())[0])
    assert monthly.dni.sel(station="b").notnull().all()


def test_measured_dni_gives_the_diffuse_that_is_missing():
    dni = measured_monthly(table(dni=np.nan))[0].dni.squeeze() / MONTH_DAYS
    monthly, _ = measured_monthly(table(dhi=np.nan, dni=np.tile(dni, 2)))
    np.testing.assert_allclose(monthly.diffuse_fraction, 1 / 3)


def test_long_term_means_count_by_their_years_and_impossible_ghi_is_left_out():
    rows = alone(year=np.nan, ghi=np.repeat([5.0, 6.0], 12), years=np.repeat([3, 7], 12))
    rows.loc[0, "ghi"] = 0.1
    monthly, findings = measured_monthly(rows)
    np.testing.assert_allclose((monthly.ghi.squeeze() / MONTH_DAYS)[:2], [6, 5.7])
    assert findings["detail"].tolist() == ["month 1: a clearness index of 0.01"]


def test_saudi_arabia_from_its_ghi_alone(data):
    rows = read_monthly(data / "saudi_arabia" / "monthly.csv")
    truth, found = (measured_monthly(r)[0] for r in (rows, rows.assign(dhi=np.nan, dni=np.nan)))
    assert float(((found.diffuse_fraction - truth.diffuse_fraction) ** 2).mean()) ** 0.5 < 0.06
    ratio = (found.dni / truth.dni).mean("month")
    assert float(((ratio - 1) ** 2).mean()) ** 0.5 < 0.1
