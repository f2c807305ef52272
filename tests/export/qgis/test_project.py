"""The outputs in real QGIS, headless."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from diffmap.export.presentation import write_presentation
from tests.export.planted import AWKWARD, planted_maps, planted_run

PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
ANNUAL = "Diffuse fraction, annual (simulated)"


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    """Open a file in QGIS; gives what it saw, and the pixels that it drew."""
    probe = [PYTHON, "-c", "import qgis.PyQt.QtCore"]
    if not Path(PYTHON).exists() or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs QGIS: install python3-qgis, or set QGIS_PYTHON to QGIS's Python")
    home = tmp_path_factory.mktemp("qgis")
    settings = {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(home)}

    def look(path, *only):
        command = [PYTHON, Path(__file__).with_name("in_qgis.py"), path, home / "map.png", *only]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | settings)
        assert done.stdout, done.stderr
        return json.loads(done.stdout), np.asarray(Image.open(home / "map.png").convert("RGBA"))

    return look


@pytest.fixture(scope="module")
def project(qgis, presented):
    return qgis(presented / "diffmap.qgz")[0]


def assert_drawn_right(field, seen, pixels, low, high):
    """Each cell has viridis's colour for its value, in its own place; the sea is clear."""
    left, bottom, right, top = seen["view"]
    rows = ((top - field.y.values) / (top - bottom) * pixels.shape[0]).astype(int)
    columns = ((field.x.values - left) / (right - left) * pixels.shape[1]).astype(int)
    drawn, land = pixels[np.ix_(rows, columns)].astype(int), np.isfinite(field.values)
    expected = colormaps["viridis_r"]((field.values - low) / (high - low), bytes=True)
    np.testing.assert_array_equal(drawn[..., 3] == 255, land)
    assert np.abs(drawn - expected)[land].max() <= 12  # eleven stops stand for 256 colours
    assert len(np.unique(drawn[land], axis=0)) > 50


def test_the_moved_project_has_every_layer_valid_and_styled(project, presented):
    layers = project["layers"]
    assert all(layer["valid"] and layer["crs"] == "EPSG:4326" for layer in layers)
    files = {*presented.rglob("*.tif"), *presented.rglob("*.gpkg")}
    assert {Path(layer["source"].split("|")[0]) for layer in layers} == files
    rasters = [layer for layer in layers if "band" in layer]
    assert {layer["renderer"] for layer in rasters} == {"singlebandpseudocolor", "paletted"}


def test_the_project_opens_on_the_annual_map_and_labelled_stations(project):
    assert project["tree"][:4] == [
        "Stations",
        "CSP siting",
        "Extrapolated cells (simulated)",
        "Diffuse fraction",
    ]
    assert project["shown"] == ["Stations", "Candidate areas", ANNUAL]
    assert set(project["labels"]) >= set(AWKWARD)
    assert "1" in project["labels"]  # the best candidate
    assert project["title"] == "<b>臺灣</b> & $a_{$ (simulated data)"


def test_the_project_renders_the_annual_map(qgis, presented):
    seen, pixels = qgis(presented / "diffmap.qgz", ANNUAL)
    (layer,) = (layer for layer in seen["layers"] if layer["name"] == ANNUAL)
    assert_drawn_right(planted_maps().diffuse_fraction[12], seen, pixels, *layer["range"])


def test_a_geotiff_opens_styled_by_itself(qgis, presented):
    seen, pixels = qgis(presented / "maps/daylight/diffuse_fraction_07.tif")
    assert seen["band"].endswith("Diffuse fraction, July (fraction)")
    assert seen["source_ramp"] > 0
    assert_drawn_right(planted_maps().diffuse_fraction[6], seen, pixels, *seen["range"])


@pytest.mark.parametrize(
    "grid",
    [
        {"corner": (179.8, -16)},
        {"crs": "+proj=laea +lat_0=52 +lon_0=5 +datum=WGS84", "cell": 1000, "corner": (0, 0)},
    ],
    ids=["date line", "a CRS with no code"],
)
def test_stations_fall_on_the_map(qgis, tmp_path, grid):
    planted_run(tmp_path, names="abcde", maps=planted_maps(**grid), layers=["elevation"])
    write_presentation(tmp_path)
    seen, _ = qgis(tmp_path / "diffmap.qgz")
    assert all(layer["crs_valid"] for layer in seen["layers"])
    assert sorted(seen["labels"]) == list("abcde")
    assert seen["shown"] == ["Stations", "Elevation (m)"]
