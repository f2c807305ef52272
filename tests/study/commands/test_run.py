import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio

import diffmap
from diffmap.core.progress import listening
from diffmap.core.variables import PERIODS
from diffmap.export.csv import read_table
from tests.study.network import IDS, snapshot, write_network

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")

COLUMNS = {
    "accuracy": "quantity period scheme n mbe_pct rmse_pct within_90_pct against",
    "monthly": "station window month diffuse_fraction ghi dhi dni coverage",
    "typical_months": "station month year fs",
    "regressions": "window month form selected intercept latitude longitude elevation_km "
    "mbe_pct rmse_pct",
    "validation": "method window station month observed predicted sd",
    "quality": "station check start end intervals action detail",
}


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return write_network(tmp_path_factory.mktemp("inputs"))


@pytest.fixture(scope="module")
def run(settings, tmp_path_factory):
    return diffmap.run_study(out=tmp_path_factory.mktemp("run") / "out", **settings)


def test_a_run_writes_the_documented_files_and_columns(run):
    layers = ("diffuse_fraction", "diffuse_fraction_sd", "ghi", "dhi", "dni", "ghi_sd", "dni_sd")
    maps = [f"daylight/{layer}_{period}" for layer in layers for period in PERIODS]
    maps += [f"midday/diffuse_fraction_{period}" for period in PERIODS]
    names = [f"maps/{name}{ending}" for name in maps for ending in (".tif", ".qml")]
    names += ["report.html", "study.yaml", "diffmap.qgz", "stations.gpkg"]
    assert [name for name in names if not (run.folder / name).is_file()] == []
    for name, columns in COLUMNS.items():
        table = read_table(run.folder / "tables" / f"{name}.csv")
        assert list(table)[: len(columns.split())] == columns.split()


def test_the_planted_climate_reaches_the_map(run):
    with rasterio.open(run.folder / "maps/daylight/diffuse_fraction_annual.tif") as file:
        fraction = file.read(1)
    assert fraction.shape == (120, 120)
    assert np.nanmean(fraction[:, :20]) > np.nanmean(fraction[:, -20:]) + 0.05  # clearer uphill


def test_station_names_stay_text(run):
    assert set(read_table(run.folder / "tables/monthly.csv")["station"]) == set(IDS)
    assert len(list((run.folder / "quality").iterdir())) == len(IDS)
    assert [path.name for path in run.folder.parent.iterdir()] == ["out"]


def test_the_study_file_repeats_the_run_from_another_folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(run.folder / "study.yaml", tmp_path)
    again = diffmap.run_study("study.yaml", out="again", scheduler="synchronous")
    for part in ("tables", "maps"):
        assert snapshot(again.folder / part) == snapshot(run.folder / part)


def test_an_interrupted_run_leaves_the_earlier_one(run, settings):
    def interrupt(label, done, total):
        if label == "Writing maps" and done:
            raise KeyboardInterrupt

    before = snapshot(run.folder.parent)
    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        diffmap.run_study(out=run.folder, **settings | {"model": "kuo"}, method="regression")
    assert snapshot(run.folder.parent) == before


def test_tables_alone_do_not_replace_a_finished_run(run, settings):
    with pytest.raises(diffmap.OutputError, match="holds the maps of an earlier run"):
        diffmap.run_climate(out=run.folder, **settings)


def test_a_short_record_is_warned_of_in_the_report(run):
    assert any("fewer than five years" in warning for warning in run.info.warnings)
    assert "fewer than five years" in (run.folder / "report.html").read_text(encoding="utf-8")


def edited(settings, key, folder, change):
    table = pd.read_csv(settings[key], dtype=str, keep_default_na=False)
    change(table).to_csv(folder / f"{key}.csv", index=False)
    return settings | {key: folder / f"{key}.csv"}


def test_a_month_without_data_is_named(settings, tmp_path):
    gappy = edited(settings, "records", tmp_path, lambda t: t[~t["time"].str.contains("-06-")])
    run = diffmap.run_climate(out=tmp_path / "out", **gappy)
    assert "No station has data for month 6." in run.info.warnings
    assert run.monthly.diffuse_fraction.sel(month=6).isnull().all()


def test_a_station_with_swapped_coordinates_is_named_and_left_out(settings, tmp_path):
    def swap(table):
        table.loc[0, ["latitude", "longitude"]] = table.loc[0, ["longitude", "latitude"]].values
        return table

    run = diffmap.run_climate(out=tmp_path / "out", **edited(settings, "stations", tmp_path, swap))
    assert any("swapped for 007" in warning for warning in run.info.warnings)
    assert set(run.monthly.station.values) == set(IDS[1:])


def test_a_whole_table_of_swapped_coordinates_is_refused(settings, tmp_path):
    names = {"latitude": "longitude", "longitude": "latitude"}
    swapped = edited(settings, "stations", tmp_path, lambda table: table.rename(columns=names))
    with pytest.raises(diffmap.InputError, match=r"coordinates|exchanged"):
        diffmap.run_study(out=tmp_path / "out", **swapped)
    assert not (tmp_path / "out").exists()


def test_missing_elevations_come_from_the_dem(settings, tmp_path):
    bare = edited(settings, "stations", tmp_path, lambda table: table.drop(columns="elevation"))
    records = diffmap.read_study(**bare)
    np.testing.assert_allclose(records.elevation, 200 + 1500 * (records.longitude - 7), atol=26)


def test_measured_diffuse_is_used_and_said_to_be(settings, tmp_path):
    records = diffmap.read_study(**settings).sel(station=["007"])
    hours = diffmap.split(records, "reindl-1").isel(station=0).to_dataframe()[["ghi", "dhi"]]
    hours.to_csv(tmp_path / "one.csv")
    place = {"records": tmp_path / "one.csv", "stations": "none", "lat": 46.1, "lon": 7.1}
    truth = hours["dhi"].sum() / hours["ghi"].sum()
    measured, modelled = (
        diffmap.run_climate(
            out=tmp_path / kind, **settings | place | {"model": "kuo"}, diffuse=kind
        )
        .tables["stations"]
        .iloc[0]
        for kind in ("measured", "modelled")
    )
    assert (measured["measured"], modelled["measured"]) == (pytest.approx(1, abs=0.03), 0)
    assert measured["diffuse_fraction"] == pytest.approx(truth, abs=0.003)
    assert abs(modelled["diffuse_fraction"] - truth) > 0.01


def test_converted_records_give_the_same_climate(run, settings, tmp_path):
    diffmap.convert_records(out=tmp_path / "a.zarr", **settings)
    again = diffmap.run_climate(out=tmp_path / "out", records=tmp_path / "a.zarr", model="erbs")
    pd.testing.assert_frame_equal(again.tables["monthly"], run.tables["monthly"])


def test_measured_diffuse_that_is_rejected_is_named(settings, tmp_path):
    hours = diffmap.read_study(**settings).sel(station="007").to_dataframe()[["ghi"]]
    hours.assign(dhi=1.5 * hours["ghi"]).to_csv(tmp_path / "one.csv")
    place = {"records": tmp_path / "one.csv", "stations": "none", "lat": 46.1, "lon": 7.1}
    run = diffmap.run_climate(out=tmp_path / "out", **settings | place)
    assert any("the model stands in" in warning for warning in run.info.warnings)


def test_the_demos_records_give_weather_files_that_say_they_are_simulated(tmp_path):
    diffmap.write_weather(diffmap.demo_study(), out=tmp_path, years=2011)
    files = [*tmp_path.glob("*.epw"), *tmp_path.glob("*.csv")]
    assert len(files) == 40
    assert all("simulated" in path.read_text(encoding="utf-8")[:2000].lower() for path in files)
