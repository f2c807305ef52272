import warnings

import numpy as np
import pytest
import xarray as xr

from diffmap import climate, split
from diffmap.core.errors import DiffmapWarning
from diffmap.quality import diagnose, treat
from diffmap.quality.gain.results import gains_table, service_table
from diffmap.records import open_records
from diffmap.solar import sun_of
from tests.quality.weather import ANDES, NETWORK, during, quietly, rows, simulate, with_gain
from tests.support import nothing_computes

EVERY = slice(None)
PLACES = [(40 + 0.3 * (n % 4), 5 + 0.4 * (n // 4), 50.0) for n in range(16)]
SAHEL = [(11 + 1.5 * (n % 3), 2 + 2.0 * (n // 3), 300.0) for n in range(9)]
GAINS = 1 - np.array([0, 0, 0.5, 1, 1, 2, 2, 3, 4, 4, 5, 6, 7, 8, 9, 11]) / 100


@pytest.fixture(scope="module")
def clean():
    return simulate(PLACES)


@pytest.fixture(scope="module")
def neglected(clean):
    return scaled(clean, GAINS[:, None])


def scaled(records, gain):
    return records.assign(ghi=records["ghi"] * np.asarray(gain, np.float32))


def calibrated(records):
    return treat(records, quietly(records, sensors="calibrate"))


def share_of(records, clean):
    return (records["ghi"].sum("time") / clean["ghi"].sum("time")).values


def test_a_sound_network_is_left_alone(clean):
    with warnings.catch_warnings(action="error"):
        diagnose(clean)
    np.testing.assert_allclose(share_of(calibrated(clean), clean), 1, atol=0.008)


def test_small_gains_are_found_from_the_best_sensors_and_undone(clean, neglected):
    diagnosis = quietly(neglected, sensors="calibrate")
    gains = diagnosis.gains.mean("month")
    assert (abs(gains["gain"] - GAINS) < 1.645 * gains["sd"]).all()
    assert gains["sd"].max() < 0.025
    np.testing.assert_allclose(share_of(treat(neglected, diagnosis), clean), 1, atol=0.018)


def test_the_table_holds_what_calibrate_divides_by(neglected):
    spoilt = with_gain(neglected, 0.7, "2021-05-01", "2021-11-01")
    diagnosis = quietly(spoilt, sensors="calibrate")
    table = gains_table(diagnosis.gains)
    assert list(table) == ["station", "year", "month", "gain", "sd"] and len(table) == 16 * 24
    read, treated = (
        r["ghi"].resample(time="MS").sum().values for r in (spoilt, treat(spoilt, diagnosis))
    )
    np.testing.assert_allclose(table["gain"], (read / treated).ravel(), rtol=0.012)
    assert table["gain"][7] == pytest.approx(0.7, abs=0.02)
    assert gains_table(quietly(spoilt, sensors="report").gains).equals(table)


def test_a_decay_and_the_cleaning_that_ends_it_are_followed(clean):
    truth = np.ones(clean["ghi"].shape)
    dirty = during(clean, "2021-01-01", "2022-05-01")
    truth[0, dirty] = np.linspace(0.99, 0.93, dirty.sum())
    diagnosis = quietly(scaled(clean, truth))
    assert not rows(diagnosis, "level")
    gain = diagnosis.gains["gain"].sel(station="s0")
    found = gain.sel(month=["2021-02-01", "2022-03-01", "2022-07-01"])
    np.testing.assert_allclose(found, [0.985, 0.935, 1], atol=0.016)


def test_small_gains_are_found_in_southern_mountains():
    planted = GAINS[[4, 0, 10, 1, 12, 2, 8, 3, 14]]
    thin_air = 1 + 0.06 * np.array(ANDES)[:, 2:] / 1000  # Haurwitz's sky is that of sea level
    gains = quietly(scaled(simulate(ANDES), thin_air * planted[:, None])).gains.mean("month")
    error = gains["gain"] - planted  # few stations share a height, so part of each loss remains
    assert (abs(error) < 2.5 * gains["sd"]).all()
    assert np.linalg.norm(error) < 0.5 * np.linalg.norm(1 - planted)


@pytest.mark.parametrize(("latitude", "spring", "autumn"), [(55, 4, 10), (-45, 10, 4)])
def test_the_clear_sky_is_brighter_in_the_spring_of_either_hemisphere(latitude, spring, autumn):
    expected = quietly(simulate([(latitude, -70, 50.0)], days=365)).levels["expected"][0]
    by_month = expected.groupby("month.month").mean()
    assert 0.02 < by_month.sel(month=spring) - by_month.sel(month=autumn) < 0.04


def test_the_service_list_gives_a_decay_by_the_year():
    records = simulate(NETWORK, days=4 * 365)
    gain = np.ones(records["ghi"].shape)
    gain[0] -= 0.015 * np.arange(gain.shape[1]) / 8760
    change = service_table(quietly(scaled(records, gain)).gains).set_index("station")
    assert change["change_per_year"]["s0"] == pytest.approx(-0.015, abs=0.003)
    assert change["change_per_year"].drop("s0").abs().max() < 0.003


@pytest.mark.parametrize("stations", [1, 3, 9])
@pytest.mark.parametrize("always", [1, 0.9])
def test_a_dusty_region_keeps_its_dust(stations, always):
    records = simulate(SAHEL[:stations])
    season = np.cos(np.pi * np.arange(730 * 24) / 8760) ** 4
    dusty = scaled(records, always * (1 - 0.15 * season))
    monthly = (r["ghi"].resample(time="MS").sum() for r in (calibrated(dusty), dusty))
    np.testing.assert_allclose(*monthly, rtol=0.03)


def test_a_network_that_is_dim_in_clean_air_reads_low_together():
    records = simulate([(55 + north - 40, east, 50.0) for north, east, _ in NETWORK])
    np.testing.assert_allclose(share_of(calibrated(scaled(records, 0.88)), records), 1, atol=0.04)


def test_where_it_may_be_haze_the_doubt_is_named_and_shared():
    with pytest.warns(DiffmapWarning, match="taken for haze, but the sensors may read low"):
        gains = diagnose(scaled(simulate(SAHEL), 0.8), sensors="calibrate").gains
    assert (gains["shared_gain_sd"] > 0.03).all()


def test_with_little_evidence_the_gain_is_one_and_its_error_wide(clean):
    dull = quietly(scaled(simulate(SAHEL[:1], days=2), 0.6)).gains
    assert float(dull["gain"].mean()) == pytest.approx(1, abs=0.01)
    assert dull["sd"].mean() > 2 * quietly(clean).gains["sd"].mean()


@pytest.mark.parametrize("sensors", ["report", "exclude", "correct"])
def test_the_other_treatments_keep_small_gains_and_say_what_they_cost(clean, sensors):
    spoilt = scaled(clean, np.maximum(GAINS[:, None], 0.92))
    told = r"read about [34] % low .* DNI is likely about [5-9] % too low.* --sensors calibrate"
    with pytest.warns(DiffmapWarning, match=told):
        treated = treat(spoilt, diagnose(spoilt, sensors=sensors))
    np.testing.assert_array_equal(treated["ghi"], spoilt["ghi"])
    assert treated["shared_gain_sd"].min() > 1.5 * calibrated(spoilt)["shared_gain_sd"].max()


def test_the_errors_reach_the_monthly_values_lazily(clean):
    spoilt = with_gain(clean, 0.94).chunk(station=5)
    errors = {}
    for sensors in ("exclude", "calibrate"):
        diagnosis = quietly(spoilt, sensors=sensors)
        with nothing_computes():
            filled = climate.fill_gaps(split(treat(spoilt, diagnosis), "erbs"))
            errors[sensors] = climate.monthly_values(climate.daily_totals(filled))
    left, mended = errors["exclude"]["gain_sd"], errors["calibrate"]["gain_sd"]
    assert left.dims == errors["exclude"]["shared_gain_sd"].dims == ("station", "month")
    np.testing.assert_allclose(left[0], 0.06, atol=0.012)
    assert max(left[1:].max(), mended.max()) < 0.02


def test_part_of_the_records_is_calibrated_as_the_whole_is(neglected):
    diagnosis = quietly(neglected, sensors="calibrate")
    part = {"station": [9, 4], "time": slice(24 * 400, 24 * 500)}
    whole = treat(neglected, diagnosis)["ghi"].isel(part)
    xr.testing.assert_equal(treat(neglected.isel(part), diagnosis)["ghi"], whole)


def test_modelled_records_have_no_sensor_to_calibrate(neglected):
    mixed = neglected.assign_coords(modelled=("station", np.arange(16) == 10))
    diagnosis = quietly(mixed, sensors="calibrate")
    treated = treat(mixed, diagnosis)
    np.testing.assert_array_equal(treated["ghi"][10], mixed["ghi"][10])
    errors = float(treated["gain_sd"][10]), float(treated["shared_gain_sd"][10])
    assert errors == pytest.approx((0.05, 0.03))  # those of modelled GHI
    assert "s10" not in {
        *gains_table(diagnosis.gains).station,
        *service_table(diagnosis.gains).station,
    }


def test_the_service_list_puts_the_worst_first_and_says_why(clean):
    spoilt = with_gain(with_gain(clean, 0.05, "2022-09-01", station=3), 0.94, station=5)
    spoilt = with_gain(with_gain(spoilt, 1.3, station=6), 0.7, end="2021-09-01", station=7)
    spoilt["ghi"].values[9, sun_of(clean).solar_time[9] < 11] *= 0.5  # a tree to the east
    diagnosis = quietly(spoilt, sensors="calibrate")
    due = service_table(diagnosis.gains).query("advice != ''")
    assert list(due.station) == ["s3", "s6", "s9", "s5"]
    for advice, word in zip(due.advice, ["failed", "high", "shade", "low"], strict=True):
        assert word in advice
    assert diagnosis.gains["gain_sd"].idxmax() == "s9"


def test_planted_gains_come_back_from_the_dutch_records(data):
    folder = data / "netherlands"
    clean = open_records(folder / "records", stations=folder / "stations.csv")[["ghi"]].compute()
    rng, years = np.random.default_rng(2), np.arange(clean.sizes["time"]) / 8766
    start, decay = 1 - abs(rng.normal(0, 0.06, (33, 1))), rng.uniform(0, 0.012, (33, 1))
    gains = quietly(scaled(clean, start * (1 - decay * years))).gains
    error = gains["gain"] - start * (1 - decay * (np.arange(gains.sizes["month"]) - 0.5) / 12)
    assert (error**2).mean() ** 0.5 < 0.015
    assert 0.85 < (abs(error) < 1.645 * gains["sd"]).sum() / error.count() < 0.95
    assert ((quietly(clean).gains["gain"] - 1) ** 2).mean() ** 0.5 < 0.01


@pytest.mark.parametrize("name", ["bauchi", "sunyani", "bracknell", "zermatt"])
def test_a_sound_station_alone_keeps_its_haze(data, name):
    folder = data / "diffuse_world"
    records = open_records(
        folder / f"{name}.csv.gz", stations=folder / "stations.csv", units="W/m2"
    )
    assert share_of(calibrated(records), records) == pytest.approx(1, abs=0.02)
