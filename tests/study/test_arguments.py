"""The same argument has the same names and types in every function, and a catalog is found."""

import numpy as np
import pandas as pd
import pytest

import diffmap
from diffmap.cli import main
from tests.records.samples import hourly, write
from tests.study.network import write_network

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
READING = {"units": "W/m2", "timezone": "UTC", "stamp": "start"}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """The settings for two stations' files, and the same tables as DataFrames."""
    settings = write_network(tmp_path_factory.mktemp("inputs")) | {"climate": "all-years"}
    stations = pd.read_csv(settings["stations"], dtype={"station": str})[:2]
    wide = pd.read_csv(settings["records"], parse_dates=["time"])
    long = wide.melt("time", var_name="station", value_name="ghi").set_index("time")
    return settings | {"stations": stations}, long


@pytest.mark.parametrize("years", [2021, "2021", "2020-2021", (2021, 2021), range(2021, 2022)])
def test_years_and_a_place_are_spelled_alike_everywhere(years, tmp_path):
    path = write(tmp_path / "a.csv", hourly("2021-12-31", header="time,pyr"))
    place = {"latitude": 10, "longitude": 20, "altitude": 30}
    files = diffmap.open_records(path, years=years, column={"ghi": "pyr"}, **place, **READING)
    study = diffmap.read_study(
        records=path, years=years, columns={"ghi": "pyr"}, **place, **READING
    )
    for records in (files, study):
        assert [records[name].item() for name in ("latitude", "elevation")] == [10, 30]
        assert set(records.indexes["time"].year) == {2021}


def test_both_spellings_at_once_are_refused():
    with pytest.raises(diffmap.SettingsError, match="mean the same"):
        diffmap.load_study(lat=1, latitude=2, lon=3)


def test_a_run_from_frames_equals_that_from_files_and_can_be_repeated(network, tmp_path):
    settings, long = network
    files = diffmap.run_climate(out=tmp_path / "files", **settings)
    frames = diffmap.run_climate(out=tmp_path / "frames", **settings | {"records": long})
    again = diffmap.run_climate(str(tmp_path / "frames"), out=tmp_path / "again")
    for run in (frames, again):
        pd.testing.assert_frame_equal(run.tables["monthly"], files.tables["monthly"], rtol=1e-4)
        assert run.tables["stations"]["elevation"].tolist() == [400, 1500]


def test_a_series_is_read_like_its_file_and_gets_the_terrains_elevation(network):
    settings, long = network
    ghi = long["ghi"][long["station"] == "007"]
    records = diffmap.read_study(records=ghi, lat=46.1, lon=7.1, dem=settings["dem"], **READING)
    np.testing.assert_allclose(records["ghi"][0], ghi, rtol=1e-6)
    assert records["elevation"].item() == pytest.approx(340, abs=15)


def test_a_failed_run_leaves_none_of_its_saved_objects(network, tmp_path):
    settings, long = network
    with pytest.raises(diffmap.InputError, match="1999"):
        diffmap.run_climate(out=tmp_path / "run", **settings | {"records": long, "years": 1999})
    assert not (tmp_path / "run").exists()


def test_rows_in_a_catalog_are_read_as_a_station_table_is(tmp_path):
    rows = [{"station": "a", "lat": "23°30'", "lon": "70°30'W", "elevaton": 5}]
    path = write(tmp_path / "a.csv", hourly())
    with pytest.warns(diffmap.DiffmapWarning, match="not used: elevaton"):
        records = diffmap.read_study(records=path, stations={"rows": rows}, **READING)
    assert (records["latitude"].item(), records["longitude"].item()) == (23.5, -70.5)


@pytest.mark.parametrize("name", ["mine", "taiwan"])
def test_a_folder_stands_for_the_catalog_in_it(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    text = "studies: {home: {records: a.csv, latitude: 1, longitude: 2}}\ndatasets: {hills: h.tif}"
    write(tmp_path / name / "data_catalog.yaml", text)
    study = diffmap.load_study(name, dem="hills")
    assert study.files() == [str(tmp_path / name / file) for file in ("a.csv", "h.tif")]
    assert study.lat == 1


@pytest.mark.parametrize("command", ["split", "inspect", "compare", "fit"])
def test_every_command_that_reads_files_takes_a_catalog(command, tmp_path, capsys):
    catalog = write(tmp_path / "c.yaml", "formats: {mast: {columns: {}}}")
    more = {
        "compare": ["-o", tmp_path / "c"],
        "fit": ["--model", "erbs", "-o", tmp_path / "m.yaml"],
    }
    words = [command, write(tmp_path / "a.csv", hourly()), "--catalog", catalog]
    with pytest.raises(SystemExit):
        main([str(word) for word in (*words, *more.get(command, ()))])
    assert "description of format 'mast'" in capsys.readouterr().err


def nested_aliases(levels):
    text = "x"
    for level in range(levels):
        text = f"[&a{level} {text}{f', *a{level}' * 9}]"
    return text


@pytest.mark.parametrize("value", [nested_aliases(9), "&a [*a]", "[" * 60 + "]" * 60], ids=len)
@pytest.mark.parametrize(
    "load", [diffmap.load_study, diffmap.get_model, lambda path: diffmap.register_format("f", path)]
)
def test_yaml_that_expands_without_bound_is_refused(value, load, tmp_path):
    with pytest.raises(diffmap.SettingsError, match="limit of 1,000,000 values"):
        load(write(tmp_path / "a.yaml", f"title: {value}"))


def test_an_object_given_for_files_is_pointed_to_its_own_function():
    with pytest.raises(diffmap.InputError, match="as_records"):
        diffmap.open_records(pd.DataFrame({"ghi": [1]}))
