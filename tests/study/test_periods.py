"""A study of simulated daily records, in which the last years are bright."""

import numpy as np
import pandas as pd
import pytest

import diffmap
from diffmap.core.variables import DAY
from diffmap.export.report.years import region_years
from diffmap.solar import sun_of
from tests.support import make_records

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")

PLACES = [(36.0, 127.0, 50), (36.3, 127.4, 50), (35.8, 127.5, 50), (36.1, 127.2, 50)]


@pytest.fixture(scope="module")
def records():
    """All four stations have the same sky, but the last has only 2016-2017."""
    records = make_records(PLACES, "2011-01-01", 2557, step=DAY)
    random, late = np.random.default_rng(0), records["time"].dt.year.values >= 2016
    clear = random.random(late.size) < np.where(late, 0.65, 0.45)
    sky = np.where(clear, 0.98, random.uniform(0.3, 0.8, late.size))
    ghi = sun_of(records).clear_sky * (sky + random.normal(0, 0.01, (4, late.size)))
    ghi[3, ~late] = np.nan
    return records.assign(ghi=records["ghi"].copy(data=ghi.astype(np.float32)))


def short_over_long(run):
    dni = run.tables["stations"]["dni"]
    return dni[3] / dni[:3].mean()


def test_all_years_keeps_its_values_and_says_by_how_much_they_mislead(records, tmp_path):
    run = diffmap.run_climate(records=records, climate="all-years", out=tmp_path / "out")
    (warning,) = (text for text in run.info.warnings if "unequal periods" in text)
    stated = float(warning.split("(")[1].split("%")[0]) / 100
    assert stated > 0.08
    assert short_over_long(run) == pytest.approx(1 + stated, abs=0.015)


def test_normal_gives_one_period_with_its_years_and_their_trend(records, tmp_path):
    run = diffmap.run_climate(
        records=records, climate="normal", sensors="correct", out=tmp_path / "o"
    )
    assert short_over_long(run) == pytest.approx(1, abs=0.01)
    assert not any("unequal periods" in text for text in run.info.warnings)

    years = pd.read_csv(run.folder / "tables/years.csv")
    assert list(years)[:8] == [
        "station",
        "year",
        "month",
        "diffuse_fraction",
        "ghi",
        "dhi",
        "dni",
        "coverage",
    ]
    assert years.groupby("station", sort=False).size().tolist() == [84, 84, 84, 24]
    first = records["ghi"].sel(time="2011-03")[0].sum().item() * 24 / 1000
    assert years["ghi"][2] == pytest.approx(first, rel=1e-3)

    reopened = diffmap.open_run(run.folder)
    for name in ("fraction_period_sd", "annual_dni_period_sd"):
        np.testing.assert_allclose(reopened.monthly[name], run.monthly[name], rtol=1e-4, atol=1e-6)
    trends = {row[0]: row for row in region_years(reopened).trends.rows}
    assert list(trends) == ["GHI, as read", "GHI, as treated", "DNI, as read", "DNI, as treated"]
    assert float(trends["DNI, as treated"][4]) > float(trends["GHI, as treated"][4]) > 5
