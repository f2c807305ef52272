from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import diffmap
from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.mapping import fit_maps
from diffmap.mapping.validation.cross_validation import (
    auto_method,
    block_folds,
    score_table,
    station_folds,
)
from tests.mapping.planted import monthly, noisy, observed, plane, scattered, waves


@pytest.fixture(scope="module")
def wavy():
    places = scattered(30)
    return monthly(places, noisy(waves(places)))


@pytest.fixture(scope="module")
def model(wavy):
    return fit_maps(wavy)


def rmse(model, method, scheme="station"):
    return model.scores.set_index(["method", "window", "scheme"]).rmse[method, "daylight", scheme]


def test_auto_takes_the_better_method_and_says_by_how_much(model):
    gain = 1 - rmse(model, "kriging") / rmse(model, "regression")
    assert model.method == "kriging"
    assert gain > 0.4
    assert f"{gain:.0%} less than the regression" in model.accuracy
    assert rmse(model, "kriging", "block") > rmse(model, "kriging")
    places = scattered(12)
    assert fit_maps(monthly(places, plane(places))).method == "regression"


def test_the_validation_table_holds_every_method(model, wavy):
    table = model.validation
    assert list(table) == ["method", "window", "station", "month", "observed", "predicted", "sd"]
    assert table.groupby("method").size().to_dict() == dict.fromkeys(
        ("kriging", "mean", "regression"), 2 * 30 * 12
    )
    baseline = table.query("method == 'mean' and window == 'midday' and station == 's0'")
    others = wavy.diffuse_fraction.sel(window="midday")[1:].mean("station")
    np.testing.assert_allclose(baseline.predicted, others)


def test_scores_of_a_worked_example():
    columns = {"observed": 0.5, "predicted": [0.54, 0.47], "sd": 0.02, "station": ["a", "b"]}
    table = pd.DataFrame(columns).assign(method="mean", window="daylight")
    row = score_table({"station": table}).iloc[0]
    found = [row.mbe, row.mae, row.rmse, row.mbe_pct, row.within_90_pct]
    assert found == pytest.approx([0.005, 0.035, 0.00125**0.5, 1, 50])


def test_nothing_of_a_left_out_station_reaches_its_prediction():
    places = scattered(10)
    values = noisy(waves(places))
    changed = values.copy()
    changed[:, 4] = 0.9
    before, after = (
        fit_maps(monthly(places, table)).validation.query("station == 's4'")[["predicted", "sd"]]
        for table in (values, changed)
    )
    pd.testing.assert_frame_equal(before, after)


@pytest.mark.parametrize(("count", "folds"), [(20, 20), (200, 10)])
def test_folds_hold_each_station_once_and_twins_together(count, folds):
    places = scattered(count)[np.r_[0, :count]]
    stations = observed(places, waves(places))
    for scheme, number in ((station_folds(stations), folds), (block_folds(stations), 5)):
        assert len(scheme) == number
        assert sorted(np.concatenate(scheme)) == list(range(count + 1))
        assert all((0 in fold) == (1 in fold) for fold in scheme)


def test_an_explicit_method_overrules_points_and_form(wavy):
    points = pd.DataFrame({"latitude": [46, 49, 47], "longitude": [8, 9, 12], "elevation": 500})
    with pytest.warns(DiffmapWarning, match="--points is not used"):
        model = fit_maps(wavy, method="auto", form="latitude+elevation", points=points)
    assert (model.method, model.form) == ("kriging", "latitude+elevation")


def test_what_cannot_be_mapped_gets_a_message(wavy):
    with pytest.raises(InputError, match="at least 3 stations"):
        fit_maps(wavy.isel(station=[0, 1]))
    one_spot = replace(scattered(4), latitude=np.zeros(4), longitude=np.zeros(4))
    with pytest.raises(InputError, match="one spot"):
        fit_maps(monthly(one_spot, noisy(waves(one_spot))))
    with pytest.raises(SettingsError, match="Did you mean 'kriging'"):
        fit_maps(wavy, method="krigging")


def test_saudi_arabias_measured_fraction_is_mapped_to_three_hundredths(data, tmp_path):
    stations = diffmap.run_climate("saudi-arabia", out=tmp_path / "out").monthly
    rows = fit_maps(stations).validation.query("method == 'kriging'")
    errors = rows.predicted - rows.observed
    whole = rows.groupby("station").month.transform("size") == 12
    assert np.sqrt((errors[whole] ** 2).mean()) < 0.030
    assert 0.85 < (errors.abs() < 1.645 * rows.sd).mean() < 0.95


def test_auto_keeps_kriging_on_a_tie():
    places = scattered(20)
    models = [fit_maps(monthly(places, noisy(plane(places), 0.02, seed))) for seed in range(3)]
    assert all(rmse(m, "regression") == pytest.approx(rmse(m, "kriging"), 0.2) for m in models)
    assert {model.method for model in models} == {"kriging"}


@pytest.mark.parametrize(
    ("regression", "method"), [([0.8] * 8, "regression"), ([0.95] * 8, "kriging")]
)
def test_auto_needs_a_clear_lead_that_is_not_one_stations(regression, method):
    def choice(kriging):
        errors = {"regression": regression, "kriging": kriging}
        rows = [(name, s, e) for name, each in errors.items() for s, e in enumerate(each)]
        table = pd.DataFrame(rows, columns=["method", "station", "predicted"])
        return auto_method(table.assign(window="daylight", month=1, observed=0.0))

    assert choice([1.0] * 8) == method
    assert choice([*regression[1:], 5.0]) == "kriging"


def test_a_slope_on_height_does_not_rest_on_one_station():
    places = scattered(15, relief=150)
    places.elevation[0] = 800
    values = noisy(np.full((12, 15), 0.5))
    values[:, 0] -= 0.05
    stations = monthly(places, values)
    for method in ("regression", "kriging"):
        summit = fit_maps(stations, method=method).predict(47.5, 10, 1900).sel(period="annual")
        assert summit.diffuse_fraction > 0.44  # that station's slope would give 0.37
    with pytest.warns(DiffmapWarning, match="rests on one station"):
        fit_maps(stations, form="intercept+elevation")
