import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from diffmap.cli import main
from diffmap.core.errors import InputError, OutputError
from diffmap.study import load_study, read_study
from diffmap.study.commands.init import init_catalog
from tests.support import make_records

PLACES = [(52.0, 5.0, 3.0), (52.5, 5.5, 9.0), (51.5, 4.5, 1.0)]
RECORDS = make_records(PLACES, start="2021-06-01", days=30, kt=0.7)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")


def make_folder(folder, stations=True, **more):
    """Hourly kJ/m2 stamped at the end in UTC+1, none of which the files say."""
    (folder / "hourly").mkdir(parents=True)
    for station in RECORDS.station.values:
        columns = [RECORDS.time + np.timedelta64(2, "h"), 3.6 * RECORDS.ghi.sel(station=station)]
        table = pd.DataFrame(dict(zip(("time", "ghi"), columns, strict=True))).assign(**more)
        table.to_csv(folder / "hourly" / f"{station}.csv", index=False)
    if stations:
        table = pd.DataFrame(PLACES, RECORDS.station.values, ["latitude", "longitude", "elevation"])
        table.to_csv(folder / "sites.csv", index_label="station")
    return folder


def fill_in(path, **answers):
    text = path.read_text(encoding="utf-8")
    for key, answer in answers.items():
        assert f" {key}:  # TO STATE" in text
        text = text.replace(f" {key}:  #", f" {key}: {answer}  #")
    path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("name", ["My data", "$HOME #1: [台灣]", "null"])
def test_what_is_unstated_is_proposed_with_its_evidence(tmp_path, name):
    catalog = init_catalog(make_folder(tmp_path / name))
    assert catalog.path == Path("data_catalog.yaml")
    assert (catalog.to_state, catalog.to_check) == ([], [])
    text = catalog.path.read_text(encoding="utf-8")
    assert "times the clear sky.\n    units: kJ/m2\n" in text
    assert "dawn and dusk of" in text
    records = read_study(shlex.split(catalog.command)[2])
    np.testing.assert_array_equal(records.time, RECORDS.time)
    np.testing.assert_allclose(records.ghi, RECORDS.ghi, rtol=1e-5)
    assert load_study(catalog.study).records[0].path == [str(tmp_path / name / "hourly")]


def test_missing_coordinates_are_marked(tmp_path):
    catalog = init_catalog(make_folder(tmp_path / "data", stations=False))
    assert catalog.to_state[-1].startswith("stations: a table")
    for path in sorted((tmp_path / "data/hourly").iterdir())[1:]:
        path.unlink()
    single = init_catalog(tmp_path / "data")
    assert "units: kJ/m2  # TO CHECK" in single.path.read_text()
    assert single.to_check[0].startswith("units of records")
    fill_in(single.path, timezone="+01:00", stamp="end", lat=52, lon=5)
    assert single.command == "diffmap climate data.yaml -o data-climate"
    assert load_study("data.yaml").lat == 52


@pytest.mark.parametrize("header", ["time,ghi,GHI", "a,b,c", ""])
def test_the_sun_chooses_the_columns(tmp_path, header):
    folder = make_folder(tmp_path / "data", other=0)
    for path in (folder / "hourly").iterdir():
        path.write_text(f"{header}\n".lstrip() + path.read_text().partition("\n")[2])
    assert init_catalog(folder).command.startswith("diffmap run")
    records = read_study("data")
    np.testing.assert_array_equal(records.time, RECORDS.time)
    np.testing.assert_allclose(records.ghi, RECORDS.ghi, rtol=1e-5)


def test_a_raster_is_terrain_only_if_its_name_says_so(tmp_path):
    folder = make_folder(tmp_path / "data")
    for name in ("SRTM_90.tif", "demand.tif"):
        (folder / name).touch()
    catalog = init_catalog(folder)
    assert load_study("data").dem[0].path == [str(folder / "SRTM_90.tif")]
    assert "not used as dem: demand.tif" in catalog.found


def test_no_file_is_replaced(tmp_path):
    folder = make_folder(tmp_path / "data")
    Path("data_catalog.yaml").write_text("mine")
    first = init_catalog(folder)
    assert first.command == "diffmap run data.yaml -o data-maps"
    assert init_catalog(folder).path == first.path
    first.path.write_text(first.path.read_text().replace("units: kJ/m2", "units: J/cm2"))
    assert init_catalog(folder).path == Path("data-2.yaml")
    with pytest.raises(OutputError, match="left as it is"):
        init_catalog(folder, out="data_catalog.yaml")
    assert Path("data_catalog.yaml").read_text() == "mine"
    assert load_study("data.yaml").records[0].units == "J/cm2"


def test_a_catalog_beside_its_data_moves_with_it(tmp_path):
    init_catalog(make_folder(Path("data")), out="data")
    moved = Path("data").rename(tmp_path / "moved")
    assert load_study(moved / "data_catalog.yaml").stations.path == [str(moved / "sites.csv")]


def test_a_folder_without_records(tmp_path):
    (tmp_path / "README.md").write_text("nothing here")
    with pytest.raises(InputError, match="holds no records"):
        init_catalog(tmp_path)
    with pytest.raises(InputError, match="not a folder"):
        init_catalog(tmp_path / "README.md")
    assert not list(Path().iterdir())


def test_the_dutch_folder_needs_nothing_stated(data, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["init", str(data / "netherlands")])
    assert capsys.readouterr().out.endswith("diffmap run netherlands -o netherlands-maps\n")
    assert "TO STATE" not in Path("data_catalog.yaml").read_text()
    names = [Path(entry.path[0]).name for _, entry in load_study("netherlands").data_sets()]
    assert names == ["records", "stations.csv", "dem.tif", "provinces.geojson"]
