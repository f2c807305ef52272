"""The plugin in real QGIS, headless, on Saudi Arabia's table and on layers of a project."""

import json
import os
import subprocess
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import rioxarray
import shapely
import typer
from typer.testing import CliRunner

import diffmap
from diffmap.cli.app import app
from tests.export.qgis.real import PYTHON, headless

PARK = shapely.box(36, 27, 39, 30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("plugin") / "my maps, é"


@pytest.fixture(scope="module")
def seen(data, folder):
    """What each step gave. Layers are files, filtered files, and scratch layers in memory."""
    environment = headless(folder.parent)
    folder.mkdir()
    saudi, run = data / "saudi_arabia", str(folder / "run")
    places = gpd.points_from_xy([46.7, 38.0, 2.3], [24.7, 28.0, 48.9], crs=4326)
    places = gpd.GeoDataFrame({"name": ["Riyadh", "North", "Paris"]}, geometry=places)
    places.to_crs(3857).to_file(folder / "places.gpkg")
    gpd.GeoSeries([PARK], crs=4326).to_file(folder / "park.gpkg")
    terrain = rioxarray.open_rasterio(saudi / "dem.tif")[:, ::10, ::10]  # coarse, to be quick
    terrain.rio.to_raster(folder / "dem.tif")
    layers = [
        {"name": "Table", "source": str(saudi / "monthly.csv")},
        {"name": "Terrain", "source": str(folder / "dem.tif")},
        {"name": "Provinces", "source": str(saudi / "boundary.shp"), "in_memory": True},
        {"name": "Park: north", "source": str(folder / "park.gpkg"), "in_memory": True},
        {"name": "Places", "source": str(folder / "places.gpkg"), "where": "name != 'Paris'"},
    ]
    study = {"MONTHLY": "Table", "DEM": ["Terrain"], "BOUNDARY": "Provinces", "RESOLUTION": 0.4}
    limits = {"MIN_DNI": 1900.0, "MAX_SLOPE": 50, "SITES": 3, "EXCLUDE": ["Park: north"]}
    steps = {
        "run": ("run", study | {"METHOD": 1, "OUTPUT": run}),
        "site": ("site", {"FOLDER": run} | limits),
        "sample": ("sample", {"FOLDER": run, "POINTS": "Places", "OUTPUT": f"{folder}/at.csv"}),
        "zones": ("zones", {"FOLDER": run, "REGIONS": "Provinces", "OUTPUT": f"{folder}/z.gpkg"}),
        "weather": ("weather", {"FOLDER": run, "AT": "Places", "OUTPUT": f"{folder}/weather"}),
        "bad": ("site", {"FOLDER": run, "MIN_DNI": 5.5}),
        "cancelled": ("run", study | {"OUTPUT": f"{folder}/never"}, "Cross-validating"),
    }
    keys = ("tool", "parameters", "cancel_at")
    steps = {name: dict(zip(keys, step, strict=False)) for name, step in steps.items()}
    files = [folder / name for name in ("diffmap.zip", "plan.json", "seen.json")]
    files[1].write_text(json.dumps({"layers": layers, "steps": steps}), encoding="utf-8")
    assert CliRunner().invoke(app, ["qgis-plugin", "-o", os.fspath(files[0])]).exit_code == 0
    command = [PYTHON, Path(__file__).with_name("with_plugin.py"), *files]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert files[2].exists(), done.stderr
    return json.loads(files[2].read_text(encoding="utf-8"))


def test_each_form_has_its_commands_flags_in_capitals(seen):
    commands = typer.main.get_command(app).commands
    assert set(seen["forms"]) == {"run", "site", "sample", "zones", "weather"}
    for name, fields in seen["forms"].items():
        flags = {flag for each in commands[name].params for flag in each.opts if flag[:2] == "--"}
        wanted = {flag[2:].upper().replace("-", "_") for flag in flags - {"--out"}}
        assert set(fields) - {"FOLDER", "STUDY", "OUTPUT"} == wanted
    widgets = [seen["forms"]["run"][name] for name in ("DEM", "BOUNDARY", "SENSORS", "HORIZON")]
    assert widgets == ["multilayer", "layer", "enum", "boolean"]


def test_a_run_takes_layers_and_loads_styled_maps(seen, folder):
    loaded = seen["run"]["loaded"]
    assert list(loaded.values()).count("singlebandpseudocolor") == 3
    assert "Stations" in loaded
    assert "Computing maps..." in seen["run"]["log"]
    run = diffmap.open_run(folder / "run")
    assert run.info.method == "regression"
    assert Path(run.study.boundary.path[0]).exists()  # the scratch layer's copy stays with the run


def test_a_scratch_layer_is_excluded_from_the_siting(seen, folder):
    assert "paletted" in seen["site"]["loaded"].values()
    areas = gpd.read_file(folder / "run" / "siting" / "candidates.gpkg").to_crs(4326)
    assert len(areas)
    assert not areas.intersects(PARK.buffer(-0.4)).any()


def test_a_layers_filter_and_crs_count(seen, folder):
    assert list(seen["sample"]["loaded"]) == ["at"]
    places = pd.read_csv(folder / "at.csv").groupby("name")["latitude"].first()
    assert places.to_dict() == pytest.approx({"Riyadh": 24.7, "North": 28.0})


def test_zones_come_with_their_style(seen):
    assert seen["zones"]["loaded"] == {"z": "RuleRenderer"}


def test_weather_files_are_written_for_a_layer_of_places(seen, folder):
    assert list(seen["weather"]["loaded"]) == ["Weather files"]
    assert len(list((folder / "weather").rglob("*.epw"))) == 2


def test_bad_input_shows_diffmaps_own_message(seen):
    assert seen["bad"]["error"].startswith("--min-dni is 5.5. Give an annual sum")


def test_a_cancelled_run_leaves_nothing(seen, folder):
    assert "Cancelled" in seen["cancelled"]["error"]
    assert not (folder / "never").exists()
