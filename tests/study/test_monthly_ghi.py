"""Monthly GHI alone, from the table to the maps, and the monthly models in `fit` and `compare`."""

import numpy as np
import pandas as pd
import pytest

import diffmap
from diffmap import mapping, models
from diffmap.core.variables import MONTH
from diffmap.mapping.inputs.monthly_input import as_monthly
from diffmap.records import read_monthly
from diffmap.solar import sun_of
from tests.models.skies import PLACES, weather

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")


@pytest.fixture
def table(tmp_path):
    """Eight simulated stations in the Andes, with a column for each month."""
    random = np.random.default_rng(0)
    places = {"lat": random.uniform(4, 5, 8), "lon": random.uniform(-75, -74, 8)}
    months = {month: random.uniform(4, 5, 8) for month in range(1, 13)}
    frame = pd.DataFrame(places | {"altitude": np.linspace(500, 3500, 8), "period": "1991-2020"})
    frame.join(pd.DataFrame(months)).to_csv(tmp_path / "ghi.csv", index_label="id")
    return tmp_path / "ghi.csv"


def test_a_run_names_the_model_and_says_where_it_is_untried(table, tmp_path):
    with pytest.warns(
        diffmap.DiffmapWarning, match="outside the experience of the model page-haze"
    ):
        run = diffmap.run_study(
            monthly=table, years=(2000, 2010), resolution=0.2, out=tmp_path / "o"
        )
    assert (run.info.model, run.info.period) == ("page-haze", "1991-2020")
    assert "was measured at the stations" not in (tmp_path / "o/report.html").read_text("utf-8")


def test_fit_maps_takes_a_frame_of_ghi_alone(table):
    rows = read_monthly(table)
    expected = as_monthly(rows)["dni"]
    own = rows[["station", "latitude", "longitude", "elevation", "month"]]
    own = own.assign(**{"GHI (MJ/m2)": 3.6 * rows["ghi"]})
    np.testing.assert_allclose(as_monthly(own)["dni"], expected)
    assert "Regression" in mapping.fit_maps(own, method="regression").accuracy.title()


def test_a_monthly_line_is_recovered_from_hourly_records_and_ranks_first():
    records = weather(PLACES[:2], days=600)
    months = (records["time"].dt.month + 12 * records["time"].dt.year).rename("month")
    records["ghi"] = records["ghi"] * (0.6 + 0.4 * np.sin(np.pi * (months % 12) / 12))
    above = records["ghi"].copy(data=sun_of(records).extraterrestrial)
    kt = records["ghi"].groupby(months).sum() / above.groupby(months).sum()
    records["dhi"] = records["ghi"] * (0.95 - 0.9 * kt.sel(month=months).drop_vars("month"))
    fit = models.fit_model(records, "page-1961", checks="none")
    assert fit.model.step == MONTH
    assert fit.model.coefficients == pytest.approx((0.95, -0.9), abs=0.03)
    best = models.compare_models(records, ["page-1961", "page-haze"], checks="none").scores.iloc[0]
    assert (best["model"], best["fitted"]) == ("page-1961", True)


def test_a_monthly_model_does_not_split_hours():
    with pytest.raises(diffmap.SettingsError, match="a model of monthly means"):
        models.split(weather(days=2), "page-1961")
