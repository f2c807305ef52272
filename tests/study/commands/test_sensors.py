import warnings

import pandas as pd
import pytest

import diffmap
from diffmap.core.errors import DiffmapWarning
from tests.study.network import write_network


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    settings = write_network(tmp_path_factory.mktemp("network"))
    table = pd.read_csv(settings["records"], index_col="time")
    table["<script>"] *= 0.8
    table.to_csv(settings["records"])
    return settings


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings(action="ignore", category=DiffmapWarning):
        yield


def test_a_check_gives_the_gains_and_the_sensors_to_service(settings, tmp_path):
    diffmap.run_checks(out=tmp_path / "out", **settings)
    gains = pd.read_csv(tmp_path / "out/tables/gains.csv", keep_default_na=False)
    assert list(gains) == ["station", "year", "month", "gain", "sd"] and len(gains) == 6 * 12
    assert gains.query("station == '<script>'").gain.mean() == pytest.approx(0.8, abs=0.03)
    assert pd.read_csv(tmp_path / "out/tables/sensors.csv").station[0] == "<script>"


def test_the_report_maps_the_gains_and_owns_that_validation_saw_them(settings, tmp_path):
    options = {"sensors": "calibrate", "resolution": 0.1, "layers": ["diffuse_fraction"]}
    run = diffmap.run_study(out=tmp_path / "out", **settings, **options)
    assert "before any station was left out" in run.info.accuracy
    section = (
        (run.folder / "report.html").read_text().split('id="sensors"')[1].split("</section>")[0]
    )
    assert "&lt;script&gt;" in section and "clean the dome" in section and "<img" in section
