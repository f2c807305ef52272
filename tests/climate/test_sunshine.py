"""Sunshine to station-months, on simulated networks with planted faults and on real records."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import diffmap
from diffmap.climate.sunshine import doubted, from_sunshine, monthly_sunshine, with_sound_recorders
from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.core.globe import distance_km
from diffmap.core.variables import DAY
from diffmap.models import get_model
from diffmap.solar import sun_of
from tests.support import make_records

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")


def places_of(latitude, longitude, elevation=0.0):
    values = np.broadcast_arrays(np.atleast_1d(latitude), longitude, elevation)
    coords = zip(("latitude", "longitude", "elevation"), values, strict=True)
    ids = [f"s{number:02}" for number in range(values[0].size)]
    return xr.Dataset(coords={"station": ids} | {n: ("station", v * 1.0) for n, v in coords})


def network(stations=14, years=24, seed=0):
    """Simulated months: shared weather, lasting local noise, unlike normals and a real trend."""
    random = np.random.default_rng(seed)
    north, east = random.uniform(35, 38, stations), random.uniform(126, 129, stations)
    km = distance_km(north[:, None], east[:, None], north, east)
    covariance = 0.12**2 * np.exp(-((km / 700) ** 1.5)) + 0.025**2 * np.eye(stations)
    weather = np.linalg.cholesky(covariance) @ random.normal(size=(stations, 12 * years))
    weather = 0.94 * weather + 0.34 * np.roll(weather, 1, axis=1) + np.linspace(0, 0.04, 12 * years)
    places = places_of(north, east)
    keys = [places["station"].values, range(1991, 1991 + years), range(1, 13)]
    rows = pd.MultiIndex.from_product(keys, names=["station", "year", "month"]).to_frame(
        index=False
    )
    sunshine = random.uniform(0.4, 0.6, (stations, 1)) * np.exp(weather)
    return rows.assign(relative_sunshine=sunshine.ravel()), places


def scaled(rows, where, gain, column="relative_sunshine"):
    return rows.assign(**{column: rows[column] * np.where(where, gain, 1)})


def pyranometers(truth, stations, gain=1.0, seed=0):
    rows = truth[truth["station"].isin(truth["station"].unique()[:stations])]
    noise = gain * np.exp(np.random.default_rng(seed).normal(0, 0.025, len(rows)))
    values = rows[["ghi", "dhi", "dni"]].mul(noise, axis=0)
    return rows.assign(**values, source="daily", gain_sd=np.nan, shared_gain_sd=np.nan)


def drift(months, truth):
    """How far the last five years' DNI has moved against the first five's, beyond the truth's."""
    ratio = (months["dni"] / truth["dni"]).groupby(months["year"]).mean()
    return ratio.iloc[-5:].mean() / ratio.iloc[:5].mean() - 1


@pytest.fixture(scope="module")
def sound():
    rows, places = network()
    return rows, places, from_sunshine(rows, places)[0]


def long_term(hours, latitude, longitude, elevation=0.0, model=None):
    rows = pd.DataFrame(
        {"station": "s00", "year": np.nan, "month": range(1, 13), "sunshine": hours}
    )
    return from_sunshine(rows, places_of(latitude, longitude, elevation), model=model)


def test_angstrom_prescott_gives_faos_worked_example():
    """FAO-56, example 10: Rio de Janeiro in May has 220 hours of sunshine, and 14.5 MJ/m2 a day."""
    months, _ = long_term(220 / 31, -22.9, -43.2, model=get_model("angstrom-prescott"))
    assert months["ghi"][4] / 31 * 3.6 == pytest.approx(14.5, rel=0.01)


def test_the_same_sunshine_is_worth_more_on_a_plateau_and_less_in_dust():
    def year(*place):
        return long_term(8.5, *place)[0][["ghi", "dni"]].sum()

    assert (year(-20, 25, 2200) > 1.04 * year(-20, 25, 0)).all()
    assert year(14, 5)["dni"] < 0.92 * year(-14, 132)["dni"]


@pytest.mark.parametrize("latitude", [-89, -67, -30, 0, 45, 69, 80])
@pytest.mark.parametrize("share", [0.0, 0.03, 0.5, 1.0])
def test_every_month_is_physically_possible(latitude, share):
    rows = pd.DataFrame({"station": "s00", "year": 2020, "month": range(1, 13)})
    months, _ = from_sunshine(rows.assign(relative_sunshine=share), places_of(latitude, 20, 3000))
    assert months[["ghi", "dhi", "dni", "random_sd", "model_sd"]].ge(0).all(axis=None)
    assert (months["ghi"] - months["dhi"]).between(0, months["dni"] + 1e-6).all()
    assert (months["dni"].sum() > 0) == (share > 0)


def test_a_table_loses_its_impossible_and_sunless_months():
    months, found = long_term([7, 0, 7, 15, 7, -1, 7, 7, 7, 7, 7, 7], 20, 40)
    assert months.loc[months["ghi"].isna(), "month"].tolist() == [2, 4, 6]
    assert sorted(found["check"]) == ["sunshine_dead", "sunshine_impossible", "sunshine_impossible"]
    with pytest.raises(InputError, match="longer than the day"):
        long_term(20.0, 20, 40)


def daily_records(relative, place=(24.0, 45.0, 600.0)):
    records = make_records([place], days=len(relative), step=DAY).compute()
    sunshine = (np.asarray(relative) * sun_of(records).sunlit).astype(np.float32)
    return records.assign(ghi=records["ghi"] * np.nan, sunshine=(("station", "time"), sunshine))


def test_a_dead_spell_is_left_out_in_a_desert_and_the_same_spell_kept_in_a_dull_climate():
    random = np.random.default_rng(0)
    desert = np.full(730, 0.8)
    dull = np.repeat(random.choice([0, 0.5], 183), 4)[:730]
    desert[95:109] = dull[95:109] = 0
    desert[200] = 1.4
    rows = monthly_sunshine(daily_records(desert))
    assert rows[["dead_days", "impossible_days"]].sum().tolist() == [14, 1]
    np.testing.assert_allclose(rows["relative_sunshine"], 0.8, rtol=1e-4)
    assert monthly_sunshine(daily_records(dull, (55, 10, 0)))["dead_days"].sum() == 0
    assert monthly_sunshine(daily_records(0 * dull))["relative_sunshine"].isna().all()


def test_missing_days_widen_a_months_error():
    relative = np.tile([0.1, 0.9], 30)
    relative[:18] = np.nan
    records = daily_records(relative)
    months, _ = from_sunshine(monthly_sunshine(records), records)
    assert months["years"].tolist() == pytest.approx([13 / 31, 1, 1 / 31])
    assert months["random_sd"][0] > 2 * months["random_sd"][1]
    assert np.isnan(months["ghi"][2])


@pytest.mark.parametrize("seed", [1, 2])
def test_a_sound_network_is_left_as_it_is(seed):
    rows, places = network(seed=seed)
    alone, found = from_sunshine(rows, places)
    assert found.empty
    assert from_sunshine(rows, places, pyranometers(alone, 5, seed=seed))[1].empty


def test_one_recorders_step_is_dated_sized_and_taken_out(sound):
    rows, places, truth = sound
    changed = (rows["station"] == "s03") & (rows["year"] >= 2009)
    with pytest.warns(DiffmapWarning, match="steps at s03"):
        months, found = from_sunshine(scaled(rows, changed, 1.15), places)
    assert set(found["station"]) == {"s03"}
    assert abs(found["start"].iloc[-1] - pd.Timestamp("2009")) < pd.Timedelta(days=100)
    assert found["gain"].iloc[-1] / found["gain"].iloc[0] == pytest.approx(1.15, abs=0.02)
    here = truth["station"] == "s03"
    assert abs(drift(months[here], truth[here])) < 0.02
    pd.testing.assert_frame_equal(months[~here], truth[~here])
    assert months["gain_sd"][here].min() > truth["gain_sd"].max()


def test_a_broken_recorder_is_left_out_and_not_rescaled(sound):
    rows, places, truth = sound
    broken = (rows["station"] == "s03") & rows["year"].between(2010, 2012)
    months, found = from_sunshine(scaled(rows, broken, 0.3), places)
    assert (months["ghi"].isna() == broken).all()
    assert found["action"].tolist() == ["excluded"]
    np.testing.assert_allclose(months["ghi"][~broken], truth["ghi"][~broken], rtol=0.01)


@pytest.mark.parametrize("years", [3, 8])
def test_a_change_that_sweeps_the_network_is_not_taken_for_climate(sound, years):
    rows, places, truth = sound
    dates = np.random.default_rng(0).uniform(2000, 2000 + years, places.sizes["station"])
    old = rows["year"] + rows["month"] / 12 < np.repeat(dates, len(rows) // len(dates))
    months, _ = from_sunshine(scaled(rows, old, 1.09), places)
    assert abs(drift(months, truth)) < 0.02
    normals = [each.groupby("station")["dni"].mean() for each in (months, truth)]
    np.testing.assert_allclose(*normals, rtol=0.02)


@pytest.mark.parametrize("stations", [1, 14])
def test_pyranometers_show_a_change_of_all_recorders_at_once(sound, stations):
    kept = sound[0]["station"] < f"s{stations:02}"
    rows, places, truth = sound[0][kept], sound[1], sound[2][kept]
    months, found = from_sunshine(
        scaled(rows, rows["year"] < 2003, 0.85), places, pyranometers(truth, 5)
    )
    assert found.loc[found["check"] == "recorder", "station"].nunique() == stations
    assert abs(drift(months, truth)) < 0.03


def test_a_step_of_the_pyranometers_is_reported_and_not_put_into_the_sunshine(sound):
    rows, places, truth = sound
    measured = pyranometers(truth, 5)
    months, found = from_sunshine(
        rows, places, scaled(measured, measured["year"] < 2000, 0.93, "ghi")
    )
    assert "recorder" not in set(found["check"])
    assert set(found.loc[found["check"] == "pyranometer_step", "start"].dt.year) <= {1999, 2000}
    assert (found["check"] == "pyranometer_step").sum() == 5
    assert abs(drift(months, truth)) < 0.01


def test_the_refit_follows_the_pyranometers_as_far_as_the_evidence_goes(sound):
    rows, places, truth = sound
    fits = [from_sunshine(rows, places, pyranometers(truth, n, 0.95))[0] for n in (1, 12)]
    one, many = ((each["ghi"] / truth["ghi"]).mean() for each in fits)
    assert 0.97 < one < 0.99
    assert many == pytest.approx(0.955, abs=0.006)
    assert fits[1]["random_sd"].mean() < 0.75 * truth["random_sd"].mean()
    assert fits[1]["gain_sd"].mean() < truth["gain_sd"].mean()


def test_a_bad_pyranometer_is_named_doubted_and_not_followed(sound):
    rows, places, truth = sound
    measured = pyranometers(truth, 5)
    bad = measured["station"] == "s02"
    measured = scaled(measured, bad, 0.8, "ghi")
    months, found = from_sunshine(rows, places, measured)
    assert (months["ghi"] / truth["ghi"]).mean() == pytest.approx(1, abs=0.005)
    assert found[["station", "check"]].values.tolist() == [["s02", "against_sunshine"]]
    assert found["gain"][0] == pytest.approx(0.8, abs=0.01)
    assert ((doubted(measured, months)["gain_sd"] > 0.15) == bad).all()


def test_a_whole_network_of_bad_pyranometers_is_not_followed(sound):
    rows, places, truth = sound
    with pytest.warns(DiffmapWarning, match="not refitted"):
        months, _ = from_sunshine(rows, places, pyranometers(truth, 8, 0.85))
    np.testing.assert_allclose(months["ghi"], truth["ghi"])


def test_a_recorders_step_is_taken_out_of_the_days_that_it_helped_to_split(sound):
    measured = pyranometers(sound[2], 1)
    step = {"station": "s00", "check": "recorder", "start": "2000", "end": "2001", "gain": 1.1}
    found = pd.DataFrame([step]).astype(dict.fromkeys(("start", "end"), "datetime64[ns]"))
    ratio = with_sound_recorders(measured, found)["dni"] / measured["dni"]
    np.testing.assert_allclose(ratio, np.where(measured["year"] == 2000, 0.958, 1), atol=0.001)


def test_potsdams_year_follows_from_its_sunshine(data):
    folder = data / "formats"
    stations = folder / "ST_Stundenwerte_Beschreibung_Stationen.txt"
    records = diffmap.open_records(folder / "produkt_st_stunde_Potsdam.txt", stations=stations)
    with warnings.catch_warnings(action="error"):
        months, _ = from_sunshine(monthly_sunshine(records[["sunshine", "offset"]]), records)
    for name, tolerance in (("ghi", 0.04), ("dhi", 0.06)):
        measured = records[name].sum().compute().item() / 1000
        assert months[name].sum() == pytest.approx(measured, rel=tolerance)
