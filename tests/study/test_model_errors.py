"""The model's error in a run: in its tables, its report and its warnings."""

import numpy as np
import pandas as pd
import pytest

import diffmap
from tests.models.skies import weather
from tests.study.network import IDS, PLACES

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One station stands at 4,500 m, and another measures 0.06 more diffuse than the model."""
    folder = tmp_path_factory.mktemp("network")
    records = weather([(*PLACES[0][:2], 4500), *PLACES[1:4]], days=365)
    modelled = diffmap.split(records)
    dhi = np.minimum(modelled["dhi"] + 0.06 * modelled["ghi"], modelled["ghi"])
    records = records.assign(dhi=dhi.where(records["station"] == "s2"))
    table = records.assign_coords(station=IDS[:4]).drop_vars("name").to_dataframe()
    table.to_csv(folder / "records.csv", float_format="%.2f")
    return diffmap.run_study(
        records=folder / "records.csv",
        out=folder / "out",
        **{"units": "W/m2", "timezone": "UTC", "stamp": "start", "sensors": "report"},
        resolution=0.1,
        layers="diffuse_fraction,diffuse_fraction_sd",
    )


def test_the_monthly_table_has_it_and_the_maps_count_it(run):
    monthly = pd.read_csv(run.folder / "tables/monthly.csv", dtype={"station": str})
    sd = monthly.query("window == 'daylight'").groupby("station")["model_sd"].mean()
    assert sd[IDS[0]] > 1.5 * sd[IDS[3]] > 5 * sd[IDS[2]]
    mapped = diffmap.open_maps(run.folder)["diffuse_fraction_sd"].isel(period=6)
    assert float(mapped.min()) > 0.8 * sd[IDS[3]]


def test_a_station_outside_the_models_experience_is_named(run):
    (said,) = (text for text in run.info.warnings if "outside the experience" in text)
    assert "1 of 4 stations (007)" in said


def test_the_report_shows_the_bias_and_advises_a_fit(run):
    (row,) = run.tables["model_bias"].itertuples()
    assert (row.station, row.months) == (IDS[2], 12)
    assert -0.06 < row.bias < -0.04  # overcast hours have no room for all of it
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    section = page.partition('id="model"')[2].partition("</section>")[0]
    assert "is worth fitting" in section
    assert "&lt;script&gt;" in section
