"""Models of one's own."""

import cloudpickle
import numpy as np
import pytest

import diffmap
from diffmap.models import get_model, split
from tests.support import make_records


def constant(name, value):
    @diffmap.register_model(name, "a test", sets={"First": (0.0,)})
    def formula(c, kt):
        return np.full_like(kt, value)


def test_a_formula_defined_again_gives_new_results_in_the_same_graph():
    records = make_records(days=2).chunk()
    results = []
    for value in (0.7, 0.9):
        constant("mine", value)
        results.append(split(records, "mine")["diffuse_fraction"].isel(station=0, time=4))
    assert float(results[1] - results[0]) == pytest.approx(0.2)


def test_case_does_not_matter():
    constant("MyModel", 0.7)
    assert diffmap.diffuse_fraction("MyModel:First", kt=0.5) == pytest.approx(0.7)


@pytest.mark.parametrize("name", ["erbs", "Erbs"])
def test_a_built_in_model_cannot_be_replaced(name):
    with pytest.raises(diffmap.SettingsError, match="diffmap's own"):
        constant(name, 0.7)
    assert diffmap.diffuse_fraction("erbs", kt=0.9) == pytest.approx(0.165)


@pytest.mark.parametrize("name", ["", "a:b", "a/b", "mine.yaml"])
def test_a_name_that_could_never_be_found_is_refused(name):
    with pytest.raises(diffmap.SettingsError, match="cannot name"):
        constant(name, 0.7)


def test_an_unknown_predictor_is_named_before_any_work():
    diffmap.register_model("mine", "a test", sets={"a": (1,)})(lambda c, zenit: zenit)
    with pytest.raises(diffmap.SettingsError, match=r"'zenit' is not one\. Did you mean 'zenith'"):
        get_model("mine")


def test_the_formula_travels_with_the_graph():
    constant("mine", 0.7)
    sent = cloudpickle.dumps(split(make_records(days=2).chunk(), "mine"))
    constant("mine", 0.9)
    assert float(cloudpickle.loads(sent)["diffuse_fraction"][0, 4]) == pytest.approx(0.7)


@pytest.mark.parametrize("name", ["sunshine", "angstrom-prescott", "page-1961", "page-haze"])
def test_a_users_model_keeps_a_name_that_a_later_built_in_one_took(name):
    @diffmap.register_model(name, "Mine", sets={"published": (1.0, -1.0)})
    def line(c, kt):
        return c[0] + c[1] * kt

    assert diffmap.diffuse_fraction(name, kt=0.25) == pytest.approx(0.75)
