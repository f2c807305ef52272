"""The models that take sunshine: the cloudless day, the daily split, and `fit` and `compare`."""

import html
from dataclasses import replace

import numpy as np
import pytest

from diffmap import models
from diffmap.core.errors import InputError, SettingsError
from diffmap.core.variables import DAY
from diffmap.export.model_yaml import write_model
from diffmap.export.report import comparison_page
from diffmap.solar import sun_of
from diffmap.solar.clear_days import clear_days
from tests.support import make_records

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
SPLIT = "pooled-2-daily-sunshine"


@pytest.fixture(scope="module")
def records():
    """Simulated days whose clearness is 0.2 + 0.55 s."""
    days = make_records([(40.0, -4.0, 600.0)], days=730, step=DAY).compute()
    random, sun = np.random.default_rng(0), sun_of(days)
    relative = (
        np.repeat(random.uniform(0.2, 0.8, 25), 30)[:730] + random.normal(0, 0.15, 730)
    ).clip(0, 1)
    values = {
        "ghi": (0.2 + 0.55 * relative) * sun.extraterrestrial,
        "sunshine": relative * sun.sunlit,
    }
    return days.assign({n: (("station", "time"), v.astype(np.float32)) for n, v in values.items()})


@pytest.mark.parametrize("turbidity", [2.5, 4.0])
def test_a_cloudless_day_agrees_with_pvlibs_other_model(turbidity):
    import pandas as pd
    from pvlib.location import Location

    sun = sun_of(make_records([(30.0, 0.0, 0.0)], start="2021-04-01", days=1, step=DAY))
    times = pd.date_range("2021-04-01", periods=288, freq="5min", tz="UTC")
    theirs = Location(30, 0, altitude=0).get_clearsky(times, linke_turbidity=turbidity).mean()
    ours = clear_days(sun, np.array(turbidity))
    assert ours.ghi.item() == pytest.approx(theirs["ghi"], rel=0.08)
    assert ours.dni.item() == pytest.approx(theirs["dni"], rel=0.05)


def test_more_sunshine_at_the_same_ghi_means_more_beam(records):
    less = records.assign(sunshine=0.8 * records["sunshine"])
    more, fewer = (models.split(each, SPLIT)["dni"].sum() for each in (records, less))
    assert np.log(fewer / more) / np.log(0.8) == pytest.approx(0.45, abs=0.2)


def test_days_without_sound_sunshine_fall_back(records):
    alone = models.split(records, "pooled-2-daily")["dhi"]
    for sunshine in (np.nan, 0.0, 0.99):  # missing, dead and impossible
        spoilt = records.assign(sunshine=records["sunshine"] * 0 + sunshine)
        np.testing.assert_allclose(models.split(spoilt, SPLIT)["dhi"], alone)
    np.testing.assert_allclose(models.split(records.drop_vars("sunshine"), SPLIT)["dhi"], alone)


def test_a_fit_finds_planted_constants_and_survives_its_file(records, tmp_path):
    fit = models.fit_model(records, "angstrom-prescott")
    assert fit.model.coefficients == pytest.approx((0.2, 0.55, 1.0, -1.13), abs=0.01)
    write_model(fit, tmp_path / "local.yaml")
    stored = models.get_model(tmp_path / "local.yaml")
    assert replace(stored, name=fit.model.name, fitted_elevations=()) == fit.model


def test_sunshine_beside_ghi_alone_compares_the_models_of_sunshine(records, tmp_path):
    result = models.compare_models(records)
    assert result.scores.loc[0, ["model", "fitted"]].tolist() == ["angstrom-prescott", True]
    assert set(result.scores["model"]) == {"angstrom-prescott", "sunshine"}
    comparison_page.write_files(result, tmp_path)
    page = (tmp_path / comparison_page.PAGE).read_text(encoding="utf-8")
    assert "of a month's GHI" in html.unescape(page)


def test_the_wrong_kind_of_model_is_refused_with_the_reason(records):
    with pytest.raises(SettingsError, match="does not split GHI"):
        models.split(records, "sunshine")
    with pytest.raises(SettingsError, match="two kinds apart"):
        models.compare_models(records, ["sunshine", "erbs"])
    for name in ("sunshine", SPLIT):
        with pytest.raises(InputError, match="--column sunshine=NAME"):
            models.fit_model(records.drop_vars("sunshine"), name)
