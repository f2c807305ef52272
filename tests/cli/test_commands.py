import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pvlib
import pytest

from diffmap.cli import main
from tests.study.network import flags, write_network

ONE = [
    "--lat",
    "23",
    "--lon",
    "120.2",
    "--elevation",
    "10",
    "--timezone",
    "+08:00",
    "--stamp",
    "end",
]


@pytest.fixture
def diffmap(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder; gives its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return flags(write_network(tmp_path_factory.mktemp("inputs")))


@pytest.fixture
def day(tmp_path):
    """Three June days at Tainan, in local time, with one impossible hour."""
    ends = pd.date_range("2021-06-01 01:00", periods=72, freq="h")
    middles = (ends - pd.Timedelta("30min")).tz_localize("Asia/Taipei")
    zenith = pvlib.solarposition.get_solarposition(middles, 23, 120.2)["zenith"].to_numpy()
    ghi = np.maximum(np.cos(np.radians(zenith)), 0) * np.linspace(500, 1000, 72)
    ghi[35] = 4000
    pd.DataFrame({"time": ends, "ghi": ghi.round(1)}).to_csv(tmp_path / "day.csv", index=False)
    return pvlib.irradiance.erbs(ghi, zenith, middles).assign(zenith=zenith)


def test_split_prints_each_interval_in_utc(diffmap, day):
    status, out, _ = diffmap("split", "day.csv", *ONE, "--units", "W/m2", "--model", "erbs")
    table = pd.read_csv(io.StringIO(out))
    assert status == 0
    assert " ".join(table) == "station start end ghi dhi dni diffuse_fraction flags"
    assert table.loc[0, ["start", "end"]].tolist() == [
        "2021-05-31T16:00:00Z",
        "2021-05-31T17:00:00Z",
    ]
    assert table.loc[35, ["ghi", "flags"]].tolist() == [4000, "limits"]
    assert table.loc[35, ["dhi", "dni"]].isna().all()
    high = (day["zenith"] < 70).to_numpy() & table["flags"].isna()
    np.testing.assert_allclose(table["dhi"][high], day["dhi"].to_numpy()[high], rtol=0.03)
    assert (table["dhi"][0], np.isnan(table["diffuse_fraction"][0])) == (0, True)


def test_split_writes_the_same_to_a_file_but_never_over_its_input(diffmap, day, tmp_path):
    command = ("split", "day.csv", *ONE, "--units", "W/m2")
    original = (tmp_path / "day.csv").read_bytes()
    assert diffmap(*command, "-o", "out.csv")[:2] == (0, "")
    assert (tmp_path / "out.csv").read_text() == diffmap(*command)[1]
    assert diffmap(*command, "-o", "day.csv")[0] == 2
    assert (tmp_path / "day.csv").read_bytes() == original


def test_a_run_ends_with_one_screen_that_has_the_answer_and_the_grave_warnings(diffmap, network):
    status, out, err = diffmap("run", *network, "--resolution", "0.1", "-o", "out")
    assert status == 0
    assert "The direct sun is strongest" in out and "lesser warning" in out
    warned = [line for line in err.splitlines() if line.startswith("warning: ")]
    assert "fewer than five years" not in err
    assert "fewer than five years" in pd.read_csv("out/tables/warnings.csv").message.str.cat()
    assert any("The longest record has 1 whole year." in line for line in warned)
    assert sum(len(line) // 80 + 1 for line in [*out.splitlines(), *warned]) <= 24


def test_check_says_what_to_open_and_keeps_warnings_off_standard_output(diffmap, network, tmp_path):
    status, out, err = diffmap("climate", *network, "-o", "out")
    assert status == 0
    assert "6 stations (hourly), 2021, model erbs" in out
    assert out.splitlines()[-1].startswith("Open out")
    assert "warning: 6 of 6 stations have fewer than five years" in err
    assert diffmap("check", *network, "-o", "out")[0] == 0
    assert sorted(p.name for p in (tmp_path / "out/tables").iterdir()) == [
        "gains.csv",
        "quality.csv",
        "sensors.csv",
        "stations.csv",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--records", "nothing/*.csv"], "nothing"),
        (["--model", "erb"], "Did you mean 'erbs'"),
        (["--years", "1990"], "1990"),
        (["--sensors", "fix"], "'exclude', 'correct' or 'calibrate'"),
        (["--units", "kJ/m2"], "--units"),
        (["--column", "ghi"], "ROLE=NAME"),
        (["--form", "height"], "height"),
        (["--layers", "dnii"], "Did you mean 'dni'"),
        (["--resolution", "0.00001"], "--resolution"),
        (["--scheduler", "thread"], "Unknown scheduler"),
        (["--boundary", "absent.gpkg"], "absent.gpkg"),
        (["--lat", "95", "--lon", "0"], "key 'lat'"),
        (["tiawan"], "Did you mean 'taiwan'"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_no_output(
    diffmap, network, tmp_path, arguments, message
):
    status, out, err = diffmap("run", *network, *arguments, "-o", "out")
    assert (status, out) == (2, "")
    assert message in err[err.index("error: ") :]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["--version"]])
def test_help_imports_none_of_the_scientific_stack(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "diffmap", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "xarray", "dask", "scipy", "rasterio", "matplotlib"}


def test_monthly_values_import_no_library_of_the_maps(network, tmp_path):
    program = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    program += "from diffmap.cli import main; main()"
    command = [sys.executable, "-c", program, "climate", *network, "-o", str(tmp_path / "run")]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(result.stdout.splitlines()[-1].split())
    assert "dask.array" in imported
    assert not imported & {"scipy", "pvlib", "matplotlib", "geopandas", "distributed"}
