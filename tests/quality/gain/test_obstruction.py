from dataclasses import replace

import numpy as np
import pytest
from pvlib import irradiance

from diffmap import climate, read_study, split
from diffmap.core.errors import DiffmapWarning
from diffmap.quality import diagnose, treat
from diffmap.quality.clear_sky_index import season_of
from diffmap.solar import sun_of
from tests.quality.weather import (
    ANDES,
    NETWORK,
    during,
    quietly,
    rows,
    simulate,
    with_gain,
    with_shift,
)


def without_beam(records, hidden, stations):
    """Less the `hidden` share of the beam: most of a clear hour, and none of a dull one."""
    spoilt = records.copy(deep=True)
    ghi, day = records["ghi"].values, records["time"].dt.dayofyear.values
    beam = ghi - irradiance.erbs(ghi, sun_of(records).zenith, day)["dhi"]
    spoilt["ghi"].values[stations] -= (hidden * beam)[stations]
    return spoilt


def with_obstacle(records, stations=0):
    """The sun of these stations is hidden until 10:00 solar time."""
    intervals_before = (10 - sun_of(records).solar_time) * 3600 / records.attrs["step"]
    return without_beam(records, (intervals_before + 0.5).clip(0, 1), stations)


def added_by_restoring(records, diagnosis):
    others = replace(diagnosis, findings=diagnosis.findings.query("check != 'shade'"))
    return (treat(records, diagnosis)["ghi"] - treat(records, others)["ghi"]).values


def shaded_stations(diagnosis):
    return np.flatnonzero(diagnosis.gains["in_shade"].any(["season", "hour"])).tolist()


@pytest.fixture(scope="module")
def clean():
    return simulate()


@pytest.fixture(scope="module")
def spoilt(clean):
    return with_obstacle(clean)


@pytest.fixture(scope="module")
def diagnosis(spoilt):
    return quietly(spoilt, sensors="calibrate")


def test_days_with_the_same_sun_path_share_a_season():
    dates = ["2021-06-21", "2021-04-20", "2021-08-22", "2021-12-21", "1985-12-21"]
    assert season_of(np.array(dates, "datetime64[D]")).tolist() == [0, 2, 2, 7, 7]


def test_an_obstacle_is_found_with_its_hours_and_its_loss(clean, spoilt, diagnosis):
    assert shaded_stations(diagnosis) == [0]
    hours = diagnosis.gains["in_shade"].values[0]
    assert hours[:, 8:10].all()
    assert not hours[:, 11:].any()
    clear_days = (clean["ghi"][0] > 0.6 * sun_of(clean).extraterrestrial[0]).values
    loss = 1 - spoilt["ghi"].values[0, clear_days].sum() / clean["ghi"].values[0, clear_days].sum()
    assert diagnosis.gains["shade"].values[0] == pytest.approx(loss, abs=0.03)


def test_calibrate_puts_back_the_loss_and_says_so(clean, spoilt):
    with pytest.warns(DiffmapWarning, match="Something hides the sun at certain hours"):
        diagnosis = diagnose(spoilt, sensors="calibrate")
    (finding,) = rows(diagnosis, "shade")
    added = added_by_restoring(spoilt, diagnosis)
    lost = (clean["ghi"] - spoilt["ghi"]).values
    morning = (sun_of(clean).solar_time[0] < 10.5) & sun_of(clean).up[0]
    assert (finding.action, finding.intervals) == ("restored", pytest.approx(morning.sum(), 0.2))
    assert added.sum() == pytest.approx(lost.sum(), rel=0.1)
    assert np.corrcoef(added[0], lost[0])[0, 1] > 0.95
    assert not added[1:].any()
    assert not added[0, sun_of(clean).solar_time[0] > 11.5].any()


def test_overcast_hours_get_nothing(clean, spoilt, diagnosis):
    sun = sun_of(clean)
    dull = sun.days.sum(clean["ghi"].values) < 0.25 * sun.days.sum(sun.extraterrestrial)
    assert dull[0].sum() > 100
    assert not added_by_restoring(spoilt, diagnosis)[sun.days.spread(dull)].any()


def test_an_obstructed_station_keeps_its_months_and_its_dni(clean, spoilt, diagnosis):
    def dni(records):
        daily = climate.daily_totals(climate.fill_gaps(split(records.isel(station=[0]))))
        return climate.monthly_values(daily, climate="all-years")["dni"].sel(window="daylight")

    truth, restored = dni(clean), dni(treat(spoilt, diagnosis))
    assert dni(spoilt).sum() < 0.8 * truth.sum()
    np.testing.assert_allclose(restored, truth, rtol=0.1)
    assert float(restored.sum() / truth.sum()) == pytest.approx(1, abs=0.03)


def test_measured_diffuse_gives_way_to_the_model_in_the_shade_alone(spoilt, diagnosis):
    dhi = treat(spoilt.assign(dhi=0.5 * spoilt["ghi"]), diagnosis)["dhi"].values
    hour = sun_of(spoilt).solar_time[0]
    assert np.isnan(dhi[0, (hour > 8.5) & (hour < 9.5)]).all()
    assert np.isfinite(dhi[0, hour > 11.5]).all()
    assert np.isfinite(dhi[1:]).all()


def test_gaps_stay_gaps_and_no_reading_is_lost(spoilt, diagnosis):
    gappy = spoilt.copy(deep=True)
    gappy["ghi"].values[0, ::7] = np.nan
    gappy["ghi"].values[0, during(gappy, "2021-05-01 10:00", "2021-05-02")] = np.nan
    np.testing.assert_array_equal(treat(gappy, diagnosis)["ghi"].isnull(), gappy["ghi"].isnull())


@pytest.mark.parametrize("sensors", ["report", "exclude", "correct"])
def test_the_other_treatments_keep_the_readings_and_count_all_the_loss(sensors, spoilt, diagnosis):
    other = quietly(spoilt, sensors=sensors)
    assert not rows(other, "shade")
    np.testing.assert_array_equal(treat(spoilt, other)["ghi"], spoilt["ghi"])
    loss = other.gains["shade"].values[0]
    assert other.gains["gain_sd"].values[0] >= loss
    assert 0.5 * loss <= diagnosis.gains["gain_sd"].values[0] < 0.8 * loss


def test_some_stations_can_be_treated_without_the_rest(spoilt, diagnosis):
    whole = treat(spoilt, diagnosis)["ghi"]
    for some in ([3, 0], [2]):
        part = treat(spoilt.isel(station=some), diagnosis)["ghi"]
        np.testing.assert_array_equal(part, whole.isel(station=some))


def test_an_obstacle_is_put_back_in_finer_records():
    clean = simulate(NETWORK[:4], step=1800)
    records = with_obstacle(clean)
    diagnosis = quietly(records, sensors="calibrate")
    assert shaded_stations(diagnosis) == [0]
    added, lost = added_by_restoring(records, diagnosis)[0], (clean - records)["ghi"].values[0]
    assert added.sum() == pytest.approx(lost.sum(), rel=0.1)
    assert added[lost == 0].sum() < 0.05 * added.sum()  # not to the open half of an hour


def test_a_valley_is_compared_with_the_valley_and_not_with_the_ridges():
    records = with_obstacle(simulate(ANDES), [0, 1, 2, 5])
    gains = quietly(records).gains
    assert np.flatnonzero(gains["in_shade"].any(["season", "hour"])).tolist() == [5]
    assert gains["shade"][:3].max() < 0.005  # nor do its dimmer days count against it
    on_a_plain = records.assign_coords(elevation=0 * records["elevation"] + 2000)
    assert shaded_stations(quietly(on_a_plain)) == [0, 1, 2, 5]


@pytest.mark.parametrize(
    "stands", [("2022-01-01", "2100"), ("1900", "2022-01-01")], ids=["grown", "felled"]
)
def test_a_tree_is_put_back_in_the_year_when_it_stands(clean, spoilt, stands):
    records, shaded = clean.copy(deep=True), during(clean, *stands)
    records["ghi"].values[:, shaded] = spoilt["ghi"].values[:, shaded]
    diagnosis = quietly(records, sensors="calibrate")
    assert shaded_stations(diagnosis) == [0]
    added, lost = added_by_restoring(records, diagnosis)[0], (clean - records)["ghi"].values[0]
    assert added[shaded].sum() == pytest.approx(lost.sum(), rel=0.15)
    assert added[~shaded].sum() < 0.01 * lost.sum()

    late = during(clean, "2022-06-01", "2100")  # a part of the record keeps its own period
    part = added_by_restoring(records.isel(time=late), diagnosis)[0]
    assert part.sum() == pytest.approx(added[late].sum(), rel=0.01)


def test_a_shadow_too_thin_to_be_sure_of_changes_no_reading_but_widens_the_error(clean):
    records = without_beam(clean, 0.12 * (sun_of(clean).solar_time < 10), 0)
    gains = quietly(records, sensors="calibrate").gains
    assert not gains["in_shade"].any()
    loss = 1 - records["ghi"][0].sum() / clean["ghi"][0].sum()
    own, usual = gains["gain_sd"].values[0], gains["gain_sd"].values[1:].max()
    assert np.sqrt(own**2 - usual**2) > 0.5 * float(loss) > 0.005


def test_dull_days_at_one_station_show_in_shade_and_change_no_reading(clean):
    """Cloud or a loose wire dims other hours each day."""
    hidden = np.random.default_rng(2).uniform(size=clean["ghi"].shape) < 0.3
    gains = quietly(without_beam(clean, hidden, 0)).gains
    assert not gains["in_shade"].any()
    assert 0.02 < gains["shade"][0] <= gains["gain_sd"][0]  # the first 3 % is taken for weather
    assert not gains["shade"][1:].any()


def tilted_west(records):
    spoilt, sun = records.copy(deep=True), sun_of(records)
    spoilt["ghi"].values[0] *= 1 + 0.04 * (sun.solar_time[0] - 12).clip(-7, 7)
    return spoilt


def under_morning_cloud(records):
    return without_beam(records, ((11 - sun_of(records).solar_time) / 4).clip(0, 0.8), slice(None))


def under_its_own_afternoon_cloud(records):
    """Cloud forms over one station on nine days in ten."""
    sun = sun_of(records)
    cloudy = np.random.default_rng(1).uniform(size=(1, sun.days.dates.size)) < 0.9
    cloudy = sun.days.spread(cloudy.repeat(records.sizes["station"], axis=0))
    return without_beam(records, (sun.solar_time - 13).clip(0, 1) * cloudy, 0)


def with_clock_off(records, minutes):
    """By too little for the clock check. A wrong longitude has the same effect on the sun."""
    longitude = records["longitude"].copy(deep=True)
    longitude.values[0] += minutes / 4
    return records.assign_coords(longitude=longitude)


@pytest.mark.parametrize("minutes", [-15, 15])
def test_an_obstacle_is_measured_through_a_small_clock_error(spoilt, diagnosis, minutes):
    both = quietly(with_clock_off(spoilt, minutes))
    assert shaded_stations(both) == [0]
    assert both.gains["shade"][0] == pytest.approx(float(diagnosis.gains["shade"][0]), rel=0.15)


@pytest.mark.parametrize(
    "change",
    [
        lambda records: records,
        lambda records: with_gain(records, 0.85),
        lambda records: with_shift(records, 1),
        lambda records: with_obstacle(records).isel(station=[0]),
        tilted_west,
        under_morning_cloud,
        under_its_own_afternoon_cloud,
        lambda records: with_clock_off(records, 20),
        lambda records: with_clock_off(records, -20),
    ],
    ids=[
        "sound",
        "dirty",
        "late clock",
        "no neighbours",
        "tilt",
        "shared cloud",
        "own cloud",
        "20 minutes early",
        "20 minutes late",
    ],
)
def test_what_is_not_shown_to_be_shade_is_left(clean, change):
    assert not shaded_stations(quietly(change(clean), sensors="calibrate"))


def test_taiwans_afternoon_cloud_is_no_obstruction(data):
    records = read_study("taiwan", stations="taiwan-stations")[["ghi"]].compute()
    diagnosis = quietly(records, sensors="calibrate")
    obstructed = {row.station for row in rows(diagnosis, "shade")}
    assert "466880" in obstructed  # Banqiao: no winter morning is ever bright
    assert not obstructed & {"466940", "467060", "467080", "467540", "467660"}
    assert diagnosis.gains["gain_sd"].sel(station="467060") < 0.03  # nor does it cost Su-ao weight
