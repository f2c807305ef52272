import numpy as np
import pytest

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
    beam = np.maximum(records["ghi"].values - 0.2 * sun_of(records).extraterrestrial, 0)
    spoilt["ghi"].values[stations] -= (hidden * beam)[stations]
    return spoilt


def with_obstacle(records, stations=0):
    """The sun of these stations is hidden until 10:00 solar time."""
    intervals_before = (10 - sun_of(records).solar_time) * 3600 / records.attrs["step"]
    return without_beam(records, (intervals_before + 0.5).clip(0, 1), stations)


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


def test_calibrate_masks_those_hours_and_says_so(clean, spoilt):
    with pytest.warns(DiffmapWarning, match="Something hides the sun at certain hours"):
        diagnosis = diagnose(spoilt, sensors="calibrate")
    (finding,) = rows(diagnosis, "shade")
    masked = treat(spoilt, diagnosis)["ghi"].isnull().values
    assert (finding.action, finding.intervals) == ("masked", pytest.approx(masked.sum(), 0.15))
    assert masked[(clean["ghi"] - spoilt["ghi"] > 50).values].all()
    assert not masked[1:].any()
    assert not masked[0, sun_of(clean).solar_time[0] > 11.5].any()


@pytest.mark.parametrize("sensors", ["report", "exclude", "correct"])
def test_the_other_treatments_keep_the_readings_and_count_all_the_loss(sensors, spoilt, diagnosis):
    other = quietly(spoilt, sensors=sensors)
    assert not rows(other, "shade")
    np.testing.assert_array_equal(treat(spoilt, other)["ghi"], spoilt["ghi"])
    loss = other.gains["shade"].values[0]
    assert other.gains["gain_sd"].values[0] >= loss
    assert loss / 2 <= diagnosis.gains["gain_sd"].values[0] < 0.7 * loss


def test_some_stations_can_be_treated_without_the_rest(spoilt, diagnosis):
    whole = treat(spoilt, diagnosis)["ghi"]
    for some in ([3, 0], [2]):
        part = treat(spoilt.isel(station=some), diagnosis)["ghi"]
        np.testing.assert_array_equal(part, whole.isel(station=some))


def test_an_obstacle_is_found_in_finer_records():
    clean = simulate(NETWORK[:4], step=1800)
    records = with_obstacle(clean)
    diagnosis = quietly(records, sensors="calibrate")
    assert shaded_stations(diagnosis) == [0]
    masked = treat(records, diagnosis)["ghi"].isnull().values[0]
    lost = (clean["ghi"] - records["ghi"]).values[0]
    assert lost[masked].sum() > 0.95 * lost.sum()  # the shadow's fringe moves within a season
    assert not masked[sun_of(records).solar_time[0] > 11.5].any()


def test_a_valley_is_compared_with_the_valley_and_not_with_the_ridges():
    records = with_obstacle(simulate(ANDES), [0, 1, 2, 5])
    gains = quietly(records).gains
    assert np.flatnonzero(gains["in_shade"].any(["season", "hour"])).tolist() == [5]
    assert gains["shade"][:3].max() < 0.005  # nor do its dimmer days count against it
    on_a_plain = records.assign_coords(elevation=0 * records["elevation"] + 2000)
    assert shaded_stations(quietly(on_a_plain)) == [0, 1, 2, 5]


def test_a_tree_that_grows_up_shows_in_whole_days_and_masks_nothing(clean, spoilt):
    grown = clean.copy(deep=True)
    later = during(clean, "2022-01-01", "2100")
    grown["ghi"].values[:, later] = spoilt["ghi"].values[:, later]
    gains = quietly(grown).gains
    assert not gains["in_shade"].any()
    assert 0.02 < gains["shade"][0] <= gains["gain_sd"][0]  # the first 3 % is taken for weather
    assert not gains["shade"][1:].any()


def tilted_west(records):
    spoilt, sun = records.copy(deep=True), sun_of(records)
    spoilt["ghi"].values[0] *= 1 + 0.04 * (sun.solar_time[0] - 12).clip(-7, 7)
    return spoilt


def under_morning_cloud(records):
    return without_beam(records, ((11 - sun_of(records).solar_time) / 4).clip(0, 0.8), slice(None))


@pytest.mark.parametrize(
    "change",
    [
        lambda records: records,
        lambda records: with_gain(records, 0.85),
        lambda records: with_shift(records, 1),
        lambda records: with_obstacle(records).isel(station=[0]),
        tilted_west,
        under_morning_cloud,
    ],
    ids=["sound", "dirty", "late clock", "no neighbours", "tilt", "shared cloud"],
)
def test_what_is_not_shown_to_be_shade_is_not_masked(clean, change):
    assert not shaded_stations(quietly(change(clean), sensors="calibrate"))
