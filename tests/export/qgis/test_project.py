"""The outputs in real QGIS, headless."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from diffmap.export.presentation import write_presentation
from tests.export.planted import AWKWARD, planted_maps, planted_run
from tests.export.qgis.real import PYTHON, headless

ANNUAL = "Diffuse fraction, annual (simulated)"


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    """Open a file in QGIS; gives what it saw, and the pixels that it drew."""
    home = tmp_path_factory.mktemp("qgis")
    environment = headless(home)

    def look(path, *only, out="map.png"):
        command = [PYTHON, Path(__file__).with_name("in_qgis.py"), path, home / out, *only]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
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
    assert project["tree"][:5] == [
        "Stations",
        "CSP siting",
        "Boundary",
        "Extrapolated cells (simulated)",
        "Diffuse fraction",
    ]
    assert project["shown"] == ["Stations", "Plots", "Candidate areas", "Boundary", ANNUAL]
    assert "1" in project["labels"]  # the best candidate
    assert project["title"] == "<b>臺灣</b> & $a_{$ (simulated data)"


def test_stations_are_named_only_when_zoomed_in(project):
    assert set(project["labels"]) >= set(AWKWARD)
    assert not set(project["labels_from_afar"]) & set(AWKWARD)


def test_the_print_layout_exports_with_its_map_legend_scale_and_notes(qgis, presented):
    seen, pixels = qgis(presented / "diffmap.qgz", out="map.pdf")
    assert not seen["failed"]
    assert seen["texts"]["Title"] == "<b>臺灣</b> & $a_{$ (simulated data)"
    assert seen["texts"]["Accuracy"] == "It errs by 0.020 [% 6 * 7 %]."
    assert "A & B Survey (CC BY 4.0)" in seen["texts"]["Credits"]
    assert "Used" in seen["legend"]
    assert not [entry for entry in seen["legend"] if "Band" in entry]
    assert seen["bar_is_linked"]
    assert 0.15 < seen["bar_km"] / seen["map_km"] < 0.55
    # The island is 0.96 x 1/3 degree wide at 24.75 N; the legend starts at 0.6 of the page.
    coloured = np.ptp(pixels[:, : int(0.6 * pixels.shape[1]), :3].astype(int), axis=2) > 40
    island_mm = coloured.any(axis=0).sum() * 25.4 / 50
    assert island_mm / 108 * seen["map_km"] == pytest.approx(32.4, rel=0.04)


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
    _, sheet = qgis(tmp_path / "diffmap.qgz", out="map.pdf")
    yellow = sheet[..., 0].astype(int) - sheet[..., 2] > 120  # the high ground, in the east
    assert yellow[:, : int(0.6 * sheet.shape[1])].sum() > 1000
