"""The model's stated error: where it grows, and that it reaches the monthly values."""

import numpy as np
import pytest
import xarray as xr

from diffmap import climate
from diffmap.export.model_yaml import write_model
from diffmap.models import catalogue, fit_model, get_model, split
from diffmap.models.local_bias import bias_table, fit_advice, paired_sums
from diffmap.models.uncertainty import Situation, Uncertainty, uncertainty_of
from tests.models.skies import weather, with_diffuse

KANSAS, SAHEL, TIBET, SVALBARD = (38.5, -98, 500), (13.5, 2.1, 200), (31.5, 92, 4500), (78, 15, 10)


def stated(model, place, fraction=0.4):
    model = get_model(model)
    sd = uncertainty_of(model).monthly_sd(Situation.at(*place), np.full((1, 1, 12), fraction))
    return sd.mean()


def monthly(records, model=None, **options):
    filled = climate.fill_gaps(split(records, model, **options))
    return climate.monthly_values(climate.daily_totals(filled), climate="all-years").compute()


def test_a_worked_value():
    uncertainty = Uncertainty([0.03, 0, 0.02, 0], 0.5, 0.02, [[38.5, -98, 3000]])
    sd = uncertainty.monthly_sd(Situation.at(38.5, -98, 4000), np.array([[[0.4], [0.85]]]))
    # 1,000 m above its one site is a novelty of 1, and 4,000 m is twice the unit of elevation
    clear = 0.05 * (1 + 0.7**2) ** 0.5
    np.testing.assert_allclose(sd[0, :, 0], [clear, clear * 0.5**0.5])


@pytest.mark.parametrize("model", ["pooled-2", "pooled-2-daily", "pooled", "erbs"])
def test_dust_height_and_the_far_north_each_widen_it(model):
    assert all(stated(model, p) > 1.15 * stated(model, KANSAS) for p in (SAHEL, TIBET, SVALBARD))


def test_days_and_a_model_without_experience_of_dust_are_less_sure():
    assert stated("pooled-2", SAHEL) < min(stated(m, SAHEL) for m in ("pooled", "pooled-2-daily"))


def test_every_ready_model_states_an_error():
    names = catalogue().query("step != 'to fit'")["model"]
    assert all(0.015 < stated(name, KANSAS) < 0.2 for name in names)


def test_it_travels_through_netcdf_to_the_monthly_values(tmp_path):
    records = weather([KANSAS, TIBET], days=62)
    split(records).to_netcdf(tmp_path / "split.nc")
    with xr.open_dataset(tmp_path / "split.nc") as stored:
        values = climate.monthly_values(climate.daily_totals(climate.fill_gaps(stored.load())))
    sd = values["model_sd"].sel(window="daylight")
    assert (sd.notnull() == values["diffuse_fraction"].sel(window="daylight").notnull()).all()
    assert 0.01 < sd[0, 0] < sd[1, 0]
    assert values["novelty"][0] < 1 < values["novelty"][1]


def test_it_is_nothing_where_diffuse_is_measured():
    records = with_diffuse(weather([KANSAS], days=60), "erbs")
    records["dhi"][:, 31 * 24 :] = np.nan
    sd = monthly(records, measured=True)["model_sd"].sel(window="daylight")[0]
    assert sd[0] < 0.002
    assert sd[1] > 0.015


def test_a_local_fit_is_sure_at_home_and_no_surer_than_others_far_away(tmp_path):
    fit = fit_model(with_diffuse(weather([KANSAS], days=200), "boland", noise=0.02), "boland")
    write_model(fit, tmp_path / "local.yaml")
    for model in (fit.model, tmp_path / "local.yaml"):
        assert stated(model, KANSAS) == pytest.approx(fit.model.monthly_error)
        assert stated(model, (*KANSAS[:2], 3000)) > stated("erbs", KANSAS)
        assert stated(model, SAHEL) > stated("erbs", SAHEL)


@pytest.mark.parametrize(("offset", "advice"), [(0.0, "add little"), (0.05, "worth fitting")])
def test_a_planted_bias_is_found_at_the_station_that_measures(offset, advice):
    records = weather([KANSAS, SAHEL], days=243)
    records["ghi"] = records["ghi"].clip(max=1000)
    modelled = split(records, "erbs")
    dhi = (modelled["dhi"] - offset * modelled["ghi"]).where(records["station"] == "s0")
    model = get_model("erbs")
    table = bias_table(paired_sums(records.assign(dhi=dhi), model), model)
    assert table[["station", "months"]].values.tolist() == [["s0", 8]]
    assert table["bias"][0] == pytest.approx(offset, abs=0.003)
    assert (table["dni_error_pct"][0] < -5) == (offset > 0)
    assert advice in fit_advice(table)
