import numpy as np
import pytest
from scipy import stats

from diffmap.climate import sandia

NAN = np.nan
GHI = sandia.WEIGHTS["ghi"]


def test_the_statistic_matches_a_worked_example():
    # Long-term positions of 1..9 are (rank - 0.5) / 9; a year's own are 1/6, 3/6 and 5/6.
    daily = np.array([[1.0, 2, 3], [4, 5, 9], [6, 7, 8]])
    expected = [(2 + 6 + 10) / 54, (4 + 0 + 2) / 54, (8 + 4 + 0) / 54]
    assert sandia.finkelstein_schafer(daily) == pytest.approx(expected)


def test_the_statistic_matches_scipy_ranks_with_ties_and_gaps():
    random = np.random.default_rng(1)
    daily = random.integers(0, 25, (6, 31)).astype(float)
    daily[random.random(daily.shape) < 0.15] = NAN
    pooled = daily[np.isfinite(daily)]
    for year, found in zip(daily, sandia.finkelstein_schafer(daily), strict=True):
        days = year[np.isfinite(year)]
        own = (stats.rankdata(days, "max") - 0.5) / days.size
        long_term = ((pooled <= days[:, None]).sum(axis=1) - 0.5) / pooled.size
        assert found == pytest.approx(np.abs(own - long_term).mean())


def test_closeness_is_the_larger_departure_of_mean_and_median():
    daily = np.random.default_rng(2).gamma(3, size=(5, 30))
    daily[1, 4:9] = NAN
    departures = [np.abs(f(daily, axis=1) - f(daily)) for f in (np.nanmean, np.nanmedian)]
    expected = np.maximum(*departures) / np.nanstd(daily)
    assert sandia.distance_from_long_term(daily) == pytest.approx(expected)


def test_spells_count_dull_runs_and_a_gap_ends_one():
    ghi = np.array([[1, 1, 1, 9, 1, 9], [9, 9, 9, 9, 9, 9], [1, NAN, 1, 9, 9, 9], [9] * 6])
    count, longest = sandia.spells(ghi, None)
    assert count.tolist() == [2, 0, 2, 0]
    assert longest.tolist() == [3, 0, 1, 0]


@pytest.mark.parametrize(
    ("count", "longest", "place"),
    [
        ([3, 4, 5, 4, 3], [2, 3, 3, 6, 2], 0),
        ([3, 4, 5, 4, 3], [7, 3, 3, 6, 2], 1),  # the longest run
        ([3, 6, 5, 4, 3], [7, 3, 3, 6, 2], 2),  # then the most runs
        ([3, 6, 0, 4, 3], [7, 3, 0, 6, 2], 3),  # then none at all
        ([4, 4, 4, 4, 4], [3, 3, 3, 3, 3], 0),  # ties fall on the worst placed
        ([0, 0, 0, 0, 0], [0, 0, 0, 0, 0], 0),
    ],
)
def test_the_persistence_screen(count, longest, place):
    assert sandia.best_after_persistence_screen(np.array(count), np.array(longest)) == place


def _years(shifts):
    """Months of the same 30 days, each year brighter by its shift."""
    days = np.random.default_rng(3).permutation(np.linspace(2, 7, 30))
    return days + np.array(shifts)[:, None]


def test_the_middle_year_is_typical():
    daily = _years([-1.5, 0.9, 0.0, -0.8, 1.6, -0.4, 0.45])
    position, fs = sandia.select_year({"ghi": daily}, GHI, np.ones(7, bool))
    assert position == 2
    assert fs == pytest.approx(sandia.finkelstein_schafer(daily)[2])


def test_a_long_dull_spell_costs_the_best_year_its_place():
    daily = _years([-1.5, 0.9, 0.0, -0.8, 1.6, -0.4, 0.45])
    daily[2].sort()
    position, _ = sandia.select_year({"ghi": daily}, GHI, np.ones(7, bool))
    assert position in (5, 6)


def test_a_short_record_is_not_screened_down_to_its_worst_year():
    daily = _years([-1.0, 0.0, 1.0])
    daily[1].sort()
    assert sandia.select_year({"ghi": daily}, GHI, np.ones(3, bool))[0] == 1


def test_only_complete_years_are_chosen():
    daily = _years([-1.0, 0.0, 0.5])
    assert sandia.select_year({"ghi": daily}, GHI, np.array([True, False, True]))[0] == 2
    position, fs = sandia.select_year({"ghi": daily}, GHI, np.zeros(3, bool))
    assert position == -1
    assert np.isnan(fs)


def test_weights_sum_as_published_and_skip_what_a_year_lacks():
    assert [sum(sandia.WEIGHTS[name].values()) for name in ("sandia", "tmy3")] == [24, 20]
    ghi, air = _years([-1.0, 0, 1]), _years([0.0, 2, 1])
    air[2] = NAN
    fs_ghi, fs_air = sandia.finkelstein_schafer(ghi), sandia.finkelstein_schafer(air)
    indices = {"ghi": ghi, "temperature_mean": air}
    found = sandia.weighted_statistic(indices, sandia.WEIGHTS["sandia"])
    assert found[:2] == pytest.approx((12 * fs_ghi[:2] + 2 * fs_air[:2]) / 14)
    assert found[2] == pytest.approx(fs_ghi[2])


def test_warm_and_cold_runs_count_beside_dull_ones():
    air = np.array([[1.0, 1, 1, 1, 5, 5], [9, 5, 9, 5, 9, 9]])
    count, longest = sandia.spells(np.ones((2, 6)), air)
    assert (count.tolist(), longest.tolist()) == ([1, 3], [4, 2])


def test_candidates_are_ordered_by_their_worse_index():
    indices = {"ghi": _years([0.0, 0.3, -1.3, 1.0]), "temperature_mean": _years([3.0, 0, -1, -2])}
    assert sandia.select_year(indices, sandia.WEIGHTS["sandia"], np.ones(4, bool))[0] == 1


def test_tmy3_gives_a_quarter_each_to_ghi_and_dni():
    assert [sandia.WEIGHTS["tmy3"][name] / 20 for name in ("ghi", "dni")] == [0.25, 0.25]
