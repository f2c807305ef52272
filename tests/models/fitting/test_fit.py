from dataclasses import replace

import numpy as np
import pytest
import yaml

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.core.variables import DAY, HOUR
from diffmap.export.model_yaml import write_model
from diffmap.models import (
    Model,
    compare_models,
    diffuse_fraction,
    fit_model,
    get_model,
    split,
)
from diffmap.models.base import FAMILIES
from diffmap.models.fitting import solver
from diffmap.models.fitting.fit import SPLITS, held_out, held_out_fraction
from diffmap.models.fitting.samples import collect_samples, moving_average
from tests.models.skies import PLACES, weather, with_diffuse

EVERY_PREDICTOR = {name for f in FAMILIES.values() if not f.from_sunshine for name in f.predictors}


@pytest.fixture(scope="module")
def records():
    return with_diffuse(weather(PLACES[:2]), "brl:florianopolis", noise=0.04)


@pytest.fixture(scope="module")
def samples(records):
    return collect_samples(records, EVERY_PREDICTOR, step=HOUR, checks="default")


def planted(samples, name, coefficients):
    model = Model(name, FAMILIES[name], coefficients)
    exact = {key: values.astype(float) for key, values in samples.predictors.items()}
    return replace(samples, rows=samples.rows.assign(diffuse_fraction=model.evaluate(exact)))


@pytest.mark.parametrize(
    ("name", "coefficients"),
    [
        ("boland", (-4.2, 7.1)),
        ("brl", (-6.7, 9.2, 0.0085, -0.0082, 1.8, 0.79)),
        ("ruiz-arias-g1", (0.992, 1.097, 3.107, -5.634, -0.133)),
        ("engerer2", (0.05, -4.8, 8.2, 0.016, 0.006, -4.0, 0.47)),
        ("abreu", (1.502, -1.82, 12.0)),
        ("polynomial-3", (0.98, 0.1, -2.4, 1.2)),
        ("orgill-hollands", (0.97, -0.2, 1.46, -1.6, 0.26)),
        ("reindl-2", (1.0, -0.3, -0.05, 1.3, -1.3, -0.05, 0.286 / 0.78, -0.05, 1.0)),
        ("skartveit-olseth", (0.8, 0.5, 0.09, 0.04, 0.78, 2.0, 2.5)),
    ],
)
def test_planted_coefficients_come_back(samples, name, coefficients):
    fitted = solver.solve(FAMILIES[name], planted(samples, name, coefficients))
    np.testing.assert_allclose(fitted.coefficients, coefficients, rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.ties])
def test_refitted_pieces_meet(samples, name):
    fitted = solver.solve(FAMILIES[name], samples)
    kt = np.linspace(0.1, 0.85, 150_001)
    for mu in (0.3, 0.9):
        curve = diffuse_fraction(fitted, kt=kt, cos_zenith=mu, disc_air_mass=1 / mu)
        assert np.abs(np.diff(curve)).max() < 1e-4


@pytest.mark.parametrize("name", ["cluster-kernel", "pooled", "pooled-2"])
def test_learners_improve_on_brl_at_days_that_they_never_saw(samples, name):
    test = held_out(samples, "days")[0]
    fitted = solver.solve(FAMILIES[name], samples[~test])
    ours, generic = (
        np.std(model.evaluate(samples[test].predictors) - samples[test].fraction)
        for model in (fitted, get_model("brl"))
    )
    assert ours < 0.05 and ours < generic
    assert fitted == solver.solve(FAMILIES[name], samples[~test])


def test_the_splits(samples):
    masks = {name: np.array(held_out(samples, name)) for name in SPLITS}
    rows, kt = samples.rows, samples.predictors["kt"]
    groups = {"days": rows["day"], "months": rows["day"].dt.month, "stations": rows["station"]}
    for name, group in groups.items():
        assert (masks[name].sum(axis=0) == 1).all()
        assert (
            rows.assign(fold=masks[name].argmax(axis=0)).groupby(group)["fold"].nunique().max() == 1
        )
    assert len(masks["abal"]) == 10
    for stratum in (kt < 0.3, kt > 0.6):
        np.testing.assert_allclose(masks["abal"][:, stratum].mean(axis=1), 0.1, atol=2e-3)
    assert masks["colle"].mean() == pytest.approx(1 / 3, abs=1e-3)


@pytest.mark.parametrize("way", SPLITS)
def test_a_row_has_no_say_in_its_own_prediction(samples, way):
    masks = held_out(samples, way)
    row = np.flatnonzero(masks[0] & (samples.fraction > 0.3) & (samples.fraction < 0.7))[0]
    changed = samples.fraction.copy()
    changed[row] = 0
    other = replace(samples, rows=samples.rows.assign(diffuse_fraction=changed))
    before, after = (
        held_out_fraction(FAMILIES["boland"], s, masks, None, 0) for s in (samples, other)
    )
    assert before[row] == after[row]


def test_smoothing_follows_the_clearness_and_leaves_scores_raw(records):
    smoothed = moving_average(np.array([9.0, 0, 6, 3]), np.array([0.4, 0.1, 0.3, 0.2]), 3)
    assert smoothed.tolist() == [7.5, 1.5, 6, 3]
    result = compare_models(records, "kuo", smooth=25, score_smoothed=True)
    rmse = result.scores.query("fitted").set_index("quantity")["rmse"]
    assert rmse["diffuse_fraction"] > 0.04 > rmse["smoothed_fraction"]
    assert "smoothed_fraction" not in fit_model(records, "kuo", smooth=25).scores["quantity"].values


def test_compare_finds_the_planted_model_and_scores_all_on_the_same_rows(records):
    names = ["erbs", "brl", "brl:florianopolis", "polynomial-2"]
    scores = compare_models(records, names, split="colle").scores
    fraction = scores.query("quantity == 'diffuse_fraction'")
    assert set(scores["quantity"]) == {"diffuse_fraction", "dhi", "dni", "monthly_fraction"}
    assert fraction["rank"].tolist() == [1, 2, 3, 4, 5, 6]
    assert fraction["n"].nunique() == 1
    assert fraction.query("not fitted")["model"].iloc[0] == "brl:florianopolis"
    assert fraction["rmse"].iloc[0] == pytest.approx(0.036, abs=0.005)


def test_daily_models_are_fitted_and_compared_on_daily_sums(records):
    assert fit_model(records, "polynomial-2", daily=True).model.step == DAY
    scores = compare_models(records, "abreu:daily").scores
    assert 220 < scores["n"].iloc[0] <= 240
    with pytest.raises(SettingsError, match="apart"):
        compare_models(records, ["abreu:daily", "erbs"])
    with pytest.raises(SettingsError, match="brl cannot be fitted to daily"):
        fit_model(records, "brl", daily=True)


def test_a_model_file_gives_the_same_model_and_is_known_at_its_stations(records, tmp_path):
    fit, path = fit_model(records, "brl"), tmp_path / "local.yaml"
    write_model(fit, path)
    model, content = get_model(str(path)), yaml.safe_load(path.read_text())
    assert split(records, model)["dhi"].equals(split(records, fit.model)["dhi"])
    assert model.monthly_error == fit.model.monthly_error < 0.02
    assert content["method"]["monthly_error_split"] == "stations"
    assert content["scores"]["diffuse_fraction"]["n"] == content["data"]["rows"]
    with pytest.warns(DiffmapWarning, match="was trained on s0, s1"):
        assert compare_models(records, path, refit=False).scores["in_sample"].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade"),
        ({"model": "bolnad"}, "boland"),
        ({"coefficients": [1]}, "2 coefficients"),
        ({"coefficients": [1, "x"]}, "'x'"),
        ({"coefficients": [1, float("nan")]}, "not a usable number"),
        ({"step_seconds": 60}, "3600 or 86400"),
        ({"monthly_error": 4}, "from 0 to 1"),
    ],
)
def test_a_wrong_model_file_is_explained(tmp_path, change, message):
    good = {"format_version": 1, "model": "boland", "step_seconds": 3600, "coefficients": [-5, 8]}
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(good | change))
    with pytest.raises(SettingsError, match=message):
        get_model(tmp_path / "m.yaml")


@pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.drop_vars("dhi"), "no measured diffuse"),
        (lambda r: r.assign(dhi=r.dhi * np.nan), "no measured diffuse"),
        (lambda r: r.assign_coords(diffuse_measured=("station", [False, False])), "is modelled"),
        (lambda r: r.isel(time=slice(0, 48)), "Too few rows"),
        (lambda r: r.assign(dhi=r.ghi * 0.75), "did not converge"),
        (lambda r: r.assign(dhi=r.dhi * 0.36), "the check 'scale'"),
        (lambda r: r.assign(dhi=r.ghi * 0 - 9), "physically-possible"),
    ],
)
def test_records_that_cannot_be_fitted(records, spoil, message):
    with pytest.raises(InputError, match=message):
        fit_model(spoil(records), "boland")


def test_a_fit_that_runs_out_of_steps_is_an_error(records, monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 1)
    with pytest.raises(InputError, match="did not converge in 1 steps"):
        fit_model(records, "boland")


def test_one_station_cannot_be_left_out_and_one_month_has_no_monthly_error(records):
    short = records.isel(station=[0], time=slice(0, 24 * 28))
    with pytest.raises(InputError, match="two stations or more"):
        fit_model(short, "boland", split="stations")
    with pytest.warns(DiffmapWarning, match="monthly error"):
        assert fit_model(short, "boland").model.monthly_error is None
