"""Formats that users describe in a catalog or register from Python."""

import json
import re
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pandas as pd
import pytest
import yaml

import diffmap
from diffmap.core.errors import SettingsError
from diffmap.records import formats
from diffmap.study.config.catalog import write_study
from tests.records.samples import readings, write

pytestmark = pytest.mark.filterwarnings("ignore:.*flags as bad or suspect")

MANUAL = (Path(__file__).parents[3] / "docs/catalog.md").read_text(encoding="utf-8")
CATALOG, FILE = re.findall(r"```\w+\n(.*?)```", MANUAL, re.DOTALL)[-2:]
DESCRIPTION = yaml.load(CATALOG, yaml.BaseLoader)["formats"]["hilltop"]


@pytest.fixture(autouse=True)
def nothing_registered(monkeypatch):
    monkeypatch.setattr(formats, "_registered", {})


def check(records):
    assert readings(records).to_dict() == {pd.Timestamp("2021-06-01 03:00"): pytest.approx(500)}
    assert readings(records, "dhi").tolist() == [pytest.approx(250)]
    assert (records["station"].item(), records["longitude"].item()) == ("H7", 121)


def test_the_manuals_catalog_reads_the_manuals_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.csv", FILE)
    catalog = write(tmp_path / "data_catalog.yaml", CATALOG + "studies: {home: {records: a.csv}}")
    check(diffmap.read_study(records="a.csv", elevation=5))
    write_study(diffmap.load_study("home", elevation=5), tmp_path / "study.yaml")
    catalog.unlink()
    check(diffmap.read_study("study.yaml"))


def test_a_registered_format_is_detected_or_named_in_any_case(tmp_path):
    diffmap.register_format("Hilltop", write(tmp_path / "f.yaml", yaml.dump(DESCRIPTION)))
    check(diffmap.open_records(write(tmp_path / "a.csv", FILE)))
    check(diffmap.open_records(tmp_path / "a.csv", format="HILLTOP"))


@pytest.mark.parametrize("name", ["davis", "Daymet", "srml", "tmy3", "future", "future-alias"])
def test_a_users_format_keeps_its_name_when_a_built_in_one_takes_it(name, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "BUILT_IN", ("future", *formats.BUILT_IN))
    monkeypatch.setitem(formats._IN_CODE, "future", formats._IN_CODE["epw"])
    monkeypatch.setitem(formats._ALIASES, "future-alias", "knmi")
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path / "a.csv", FILE)
    catalog = write(tmp_path / "data_catalog.yaml", yaml.dump({"formats": {name: DESCRIPTION}}))
    check(diffmap.read_study(records=path, format=name, elevation=5))
    catalog.unlink()
    diffmap.register_format(name, DESCRIPTION)
    check(diffmap.open_records(path))
    check(diffmap.open_records(path, format=name))


def test_a_taken_name_is_refused():
    for name in ("knmi", "CSV", "table"):
        with pytest.raises(SettingsError, match="already has a format"):
            diffmap.register_format(name, DESCRIPTION, replace=True)
    diffmap.register_format("hilltop", DESCRIPTION)
    with pytest.raises(SettingsError, match="replace=True"):
        diffmap.register_format("HillTop", DESCRIPTION)


def test_a_replaced_format_gives_new_results_and_leaves_open_records_alone(tmp_path):
    path = write(tmp_path / "a.csv", FILE)
    diffmap.register_format("hilltop", DESCRIPTION)
    before = diffmap.open_records(path)
    diffmap.register_format("hilltop", DESCRIPTION | {"units": "kJ/m2"}, replace=True)
    after = diffmap.open_records(path)
    assert (before["ghi"] / after["ghi"]).max().compute() == pytest.approx(1000)


def test_a_format_and_its_function_travel_to_another_process(tmp_path):
    rows = [{"when": "2021-06-01 12:00", "pyr": 1.8}, {"when": "2021-06-01 13:00", "pyr": 2.7}]
    path = write(tmp_path / "a.json", json.dumps({"source": "Hilltop mast", "rows": rows}))
    diffmap.register_format(
        "hilltop", DESCRIPTION, to_table=lambda data: pd.DataFrame(json.loads(data)["rows"])
    )
    sent = cloudpickle.dumps(diffmap.open_records(path, lat=23, lon=121)["ghi"].data)
    code = "import pickle, sys; print(round(float(pickle.load(sys.stdin.buffer).sum().compute())))"
    worker = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True)
    assert worker.stdout.strip() == b"1250", worker.stderr.decode()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit": "W/m2"}, "'unit' is not known. Did you mean 'units'"),
        ({"units": "lux"}, "units: Unknown --units 'lux'"),
        ({"columns": {"time": "when"}}, "name the column of ghi"),
        ({"columns": {"gih": "pyr"}}, "columns: 'gih' is not known"),
        ({"header": "at (["}, "header: .* is not a regular expression"),
        ({"header": "{latitude} {latitude}"}, "header: .* is not a regular expression"),
        ({"step": 7000}, "step: 7000 s does not divide a day"),
        ({"products": {"fast": {"stamp": "late"}}}, "stamp: 'late' is not known"),
        ({"flags": "qc"}, "flags: 'qc' is not a set of"),
        ({"station_id": "{site}"}, "station_id: only"),
    ],
)
def test_a_wrong_description_names_its_key(change, message):
    with pytest.raises(SettingsError, match=f"format 'hilltop' is wrong: .*{message}"):
        diffmap.register_format("hilltop", DESCRIPTION | change)
