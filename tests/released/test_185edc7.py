"""The files that commit 185edc7 wrote, from simulated records, must open whole.

The run is of a simulated valley, with `--horizon` and a screening. Its pictures and report are left
out, and its inputs' paths are those of a place where it no longer is. `sample.csv` and `zones.csv`
are what those commands gave for it.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import diffmap

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
SAMPLES = Path(__file__).parent / "185edc7"
PLACE = pd.DataFrame({"latitude": [23.504], "longitude": [120.704]})


def unpacked(name, folder):
    shutil.unpack_archive(SAMPLES / name, folder)
    return folder


@pytest.fixture
def folder(tmp_path):
    return unpacked("run.tar.xz", tmp_path / "run")


def test_the_run_opens_whole(folder):
    run = diffmap.open_run(folder)
    assert (run.info.stations, run.info.period, run.info.simulated) == (10, "2006-2011", True)
    assert (run.study.horizon, run.study.sensors, run.study.model) == (True, "calibrate", "kuo")
    assert set(run.tables) == {path.stem for path in folder.glob("tables/*.csv")}
    assert dict(run.monthly.sizes) == {"station": 10, "window": 2, "month": 12}
    assert float(run.monthly.ghi.sel(station="466940")[0, 0]) == pytest.approx(86.36, abs=0.005)
    assert run.siting["area_km2"] == pytest.approx(113.12, abs=0.01)
    maps = run.maps.compute()
    bands = sum(layer.size // maps.elevation.size for layer in maps.values())
    assert bands == len(list(folder.glob("maps/**/*.tif")))
    assert float(maps.shaded_dni.sel(period="annual").mean()) == pytest.approx(1360.448)


def test_the_oldest_run_opens_as_a_run_too(tmp_path):
    shutil.unpack_archive(SAMPLES.parent / "1" / "run.zip", tmp_path)
    run = diffmap.open_run(tmp_path)
    assert (run.study.model, run.monthly.sizes["station"], len(run.tables)) == ("kuo", 20, 7)
    assert set(run.maps) == {"diffuse_fraction", "dni", "dni_sd", "elevation"}


def test_sample_and_zones_keep_their_columns_and_values(folder):
    tables = {
        "sample.csv": diffmap.sample_maps(folder, PLACE),
        "zones.csv": diffmap.summarise_zones(folder, folder / "outlines.gpkg"),
    }
    for name, table in tables.items():
        released = pd.read_csv(SAMPLES / name, dtype={"station": str, "name": str})
        pd.testing.assert_frame_equal(
            table[list(released)], released, check_dtype=False, check_frame_type=False
        )


def test_the_run_can_be_screened_again(folder):
    dem = next(folder.glob("inputs/dem-*.tif"))
    found = diffmap.screen_sites(folder, dem=dem, min_dni=900, max_slope=99, min_area=0)
    assert found.area_km2 == pytest.approx(113.12, abs=0.01)
    assert "terrain's shade" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_study_file_opens():
    study = diffmap.load_study(SAMPLES / "study.yaml")
    assert (study.demo_seed, study.years, len(study.stations.rows)) == (2014, (2006, 2011), 10)


def test_the_catalog_opens_and_its_records_are_read():
    study = diffmap.load_study("simulated", SAMPLES / "catalog.yaml")
    assert (study.sensors, study.climate) == ("calibrate", "all-years")
    written = pd.read_csv(SAMPLES / "simulated/hours.csv")["ghi (W/m2)"]
    assert float(diffmap.read_study(study).ghi.sum()) == pytest.approx(written.sum())


def test_the_fitted_model_opens():
    sky = {"kt": 0.5, "solar_time": 12, "altitude": 50, "daily_kt": 0.5, "persistence": 0.5}
    assert diffmap.diffuse_fraction(SAMPLES / "model.yaml", **sky) == pytest.approx(0.6714049)
    assert diffmap.get_model(SAMPLES / "model.yaml").monthly_error == 0.0029


def test_the_zarr_records_open_with_their_weather(tmp_path):
    store = unpacked("records.zarr.tar.xz", tmp_path / "records.zarr")
    records = diffmap.open_records(store, weather=True)
    assert (dict(records.sizes), len(records)) == ({"station": 2, "time": 96}, 7)
    assert float(records.ghi.sum()) == pytest.approx(21637.775)
    assert float(records.temperature.mean()) == pytest.approx(15.43671)
    assert records.attrs["simulated"]
