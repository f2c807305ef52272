"""The outputs in real QGIS, headless."""

import json
import shutil
import subprocess
from functools import partial
from itertools import combinations
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from PIL import Image

from diffmap.core.caveat import Caveat, Gravity
from diffmap.export.csv import write_table
from diffmap.export.presentation import write_presentation
from diffmap.export.run.rasters import read_preview
from diffmap.export.run.reader import RunFolder
from diffmap.export.run.warnings import warnings_table
from tests.export.planted import AWKWARD, planted_maps, planted_run, planted_siting
from tests.export.qgis.real import PYTHON, headless

ANNUAL = "Diffuse fraction, annual (simulated)"
DNI = "Direct normal irradiation (DNI), annual (kWh/m² a year) (simulated)"
EXTRAPOLATED = "Extrapolated cells (simulated)"
ON_THE_SITING = [
    *("Plots", "Power lines", "Excluded: nature parks + 0.5 km", "Boundary"),
    "Suitable land by DNI class",
]


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    """Open a file in QGIS; gives what it saw, and the pixels that it drew."""
    home = tmp_path_factory.mktemp("qgis")
    environment = headless(home)

    def look(path, *only, out="map.png"):
        command = [PYTHON, Path(__file__).with_name("in_qgis.py"), path, home / out, *only]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        assert done.stdout, done.stderr
        drawn = np.asarray(Image.open(home / out).convert("RGBA")) if out == "map.png" else None
        return json.loads(done.stdout), drawn

    return look


@pytest.fixture(scope="module")
def presented(presented, tmp_path_factory):
    """The run with its errors, screened again with lines and parks, whose files are then gone."""
    inputs = tmp_path_factory.mktemp("shapes")
    folder = shutil.copytree(presented, inputs / "run")
    errors = pd.DataFrame({"quantity": ["ghi", "dni"], "rmse_pct": [3.5, 7.5]})
    errors = errors.assign(period="annual", scheme="station", against="measured")
    write_table(errors.assign(n=6, mbe_pct=0, within_90_pct=90), folder / "tables/accuracy.csv")
    low = Caveat(Gravity.WHOLE_MAP, "The sensors read low.", "DNI is 7 % too low.")
    noted = {"low": low, "gap": Caveat(Gravity.MINOR, "A day is missing.")}
    write_table(warnings_table(noted), folder / "tables/warnings.csv")
    lines, parks = inputs / "power_lines.gpkg", inputs / "nature_parks.gpkg"
    geopandas.GeoSeries([shapely.LineString([(120, 24.8), (121, 24.9)])], crs=4326).to_file(lines)
    geopandas.GeoSeries([shapely.box(120.1, 24.6, 120.2, 24.7)], crs=4326).to_file(parks)
    planted_siting(folder, near=lines, exclude=f"{parks}:500", spacing=5, sites=3)
    lines.unlink()
    parks.unlink()
    return folder.rename(inputs / "moved 臺灣")


@pytest.fixture(scope="module")
def project(qgis, presented):
    return qgis(presented / "diffmap.qgz")[0]


@pytest.fixture(scope="module")
def printed(qgis, tmp_path_factory):
    """Print a run's sheets; gives what QGIS saw of each, with its pixels."""

    def print_all(folder):
        out = tmp_path_factory.mktemp("sheets")
        seen, _ = qgis(folder / "diffmap.qgz", out=out / "last.pdf")
        assert not seen["failed"]
        return {
            name: sheet | {"pixels": np.asarray(Image.open(out / f"last-{name}.png"), int)}
            for name, sheet in seen["sheets"].items()
        }

    return print_all


@pytest.fixture(scope="module")
def sheets(printed, presented):
    return printed(presented)


def on_the_map(sheet):
    left, top, right, bottom = (round(mm * 50 / 25.4) for mm in sheet["boxes"]["Map"])
    return sheet["pixels"][top:bottom, left:right]


def assert_nothing_overlaps(sheets):
    for name, sheet in sheets.items():
        boxes = {item: shapely.box(*corners) for item, corners in sheet["boxes"].items()}
        page = boxes.pop("Page")
        assert {"Title", "Map", "Legend", "Scale bar", "Credits"} <= set(boxes)
        assert not [item for item in boxes if not page.buffer(-8).contains(boxes[item])], name
        assert not [(a, b) for a, b in combinations(boxes, 2) if boxes[a].intersects(boxes[b])], (
            name
        )
        assert not sheet["overflowing"], name


def under_cells(field, seen, pixels):
    left, bottom, right, top = seen["view"]
    rows = ((top - field.y.values) / (top - bottom) * pixels.shape[0]).astype(int)
    columns = ((field.x.values - left) / (right - left) * pixels.shape[1]).astype(int)
    return pixels[np.ix_(rows, columns)].astype(int)


def assert_drawn_right(field, seen, pixels, low, high):
    """Each cell has viridis's colour for its value, in its own place; the sea is clear."""
    drawn, land = under_cells(field, seen, pixels), np.isfinite(field.values)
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


def test_after_site_the_project_opens_on_the_siting(project):
    assert project["tree"] == ["Stations", "CSP siting", "Boundary", EXTRAPOLATED, "Maps"]
    assert project["shown"] == ON_THE_SITING
    assert "1" in project["labels"]  # the best plot
    assert project["title"] == "<b>臺灣</b> & $a_{$ (simulated data)"


def test_each_theme_shows_its_own_map_alone(project):
    themes = project["themes"]
    assert themes["Siting"] == ON_THE_SITING
    assert themes["DNI"] == ["Stations", "Boundary", DNI]
    assert themes["Diffuse fraction"] == ["Stations", "Boundary", ANNUAL]
    assert themes["Slope"] == [*ON_THE_SITING[:-1], "Slope (%)"]
    assert themes["DNI, long-term P90"][-1].startswith("P90 of the long-term DNI")


def test_fields_have_aliases_and_sites_have_bookmarks(project, presented):
    layers = {layer["name"]: layer for layer in project["layers"]}
    assert layers["Plots"]["aliases"]["distance_power_lines_km"] == "Distance to power lines (km)"
    for name in ("Stations", "Plots", "Candidate areas"):
        assert not [field for field, alias in layers[name]["aliases"].items() if alias in field]
    sites = geopandas.read_file(presented / "siting/sites.gpkg")
    assert list(project["bookmarks"]) == [f"Site {rank}" for rank in sites["rank"]]
    places = sites[["longitude", "latitude"]]
    np.testing.assert_allclose(list(project["bookmarks"].values()), places, atol=1e-4)


def test_the_maps_of_slope_and_p90_hold_the_planted_values(presented):
    maps, read = planted_maps(), partial(read_preview, side=100)
    p90 = maps.dni[12] - 1.2816 * maps.dni_sd
    np.testing.assert_allclose(read(presented / "siting/dni_p90.tif").values, p90, 1e-3)
    slope = np.nanmedian(read(presented / "siting/slope.tif").values)
    assert slope == pytest.approx(100 * 2 / 33.7, rel=0.01)  # it rises 2 km over the map's width


def test_stations_are_named_only_when_zoomed_in(qgis, presented):
    seen, _ = qgis(presented / "diffmap.qgz", "Stations")
    assert set(seen["labels"]) >= set(AWKWARD)
    assert not set(seen["labels_from_afar"]) & set(AWKWARD)


def test_each_quantity_s_sheet_has_its_own_map_title_and_accuracy(sheets):
    assert set(sheets) == {"Map sheet", "Diffuse fraction", "GHI", "DNI", "Siting", "Sites"}
    assert sheets["DNI"]["layers"] == ["Stations", "Boundary", DNI]
    assert sheets["DNI"]["texts"]["Title"] == "Direct normal irradiation (DNI), annual"
    assert "7.5% in the annual value" in sheets["DNI"]["texts"]["Accuracy"]
    assert "3.5% in the annual value" in sheets["GHI"]["texts"]["Accuracy"]
    caution = sheets["DNI"]["texts"]["Before you rely on it"]
    assert caution == "The sensors read low. DNI is 7 % too low."
    fraction = sheets["Diffuse fraction"]["texts"]
    assert fraction["Accuracy"] == "It errs by 0.020 [% 6 * 7 %]."
    assert "<b>臺灣</b> & $a_{$  ·  Simulated data" in fraction["Subtitle"]
    assert "A & B Survey (CC BY 4.0)" in fraction["Credits"]
    assert sheets["Map sheet"]["texts"]["Title"] == ON_THE_SITING[-1]


def test_the_legend_of_dni_has_round_steps_and_breaks_at_the_limit(sheets):
    legend = sheets["DNI"]["legend"]
    assert legend[:2] == ["Used", "Used; its sensor was off at times"]
    assert legend[2].startswith("Under")
    assert {"1,400 to 1,450", "1,450 to 1,500", "1,500 to 1,600"} <= set(legend)


def test_the_atlas_has_a_page_for_each_site(sheets, presented):
    sites, atlas = geopandas.read_file(presented / "siting/sites.gpkg"), sheets["Sites"]
    assert len(sites) > 1
    assert atlas["pages"] == [f"Site {rank} for CSP" for rank in sites["rank"]]
    last = sites.iloc[-1]
    assert atlas["centre"] == pytest.approx([last.longitude, last.latitude], abs=0.01)
    assert f"(kWh/m² a year): {last.dni_p50:,.0f}\n" in atlas["texts"]["The plot, filled in black"]


def test_the_scale_bar_is_true(sheets):
    sheet = sheets["Diffuse fraction"]
    assert sheet["bar_is_linked"]
    assert 0.15 < sheet["bar_km"] / sheet["map_km"] < 0.55
    # The island is 0.96 x 1/3 degree wide at 24.75 N.
    coloured = np.ptp(on_the_map(sheet)[..., :3], axis=2) > 40
    assert coloured.any(axis=0).mean() * sheet["map_km"] == pytest.approx(32.4, rel=0.04)


def test_no_two_items_of_a_sheet_overlap(sheets):
    assert_nothing_overlaps(sheets)


@pytest.mark.parametrize("shape", [(12, 120), (120, 12)], ids=["wide", "tall"])
def test_nothing_overlaps_with_long_texts_and_many_classes(printed, tmp_path, shape):
    words = "Measurements of the national weather service and its regional offices. "
    credits = [{"name": "dem", "provider": f"{words}{n}"} for n in range(8)]
    layers = ["diffuse_fraction", "dni", "dni_sd", "elevation"]
    texts = {"title": words * 3, "accuracy": words * 20, "credits": credits}
    planted_run(tmp_path, names="abc", maps=planted_maps(shape), layers=layers, **texts)
    parks = [tmp_path / f"{'very_long_name_' * 5}{n}.gpkg" for n in range(6)]
    for park in parks:
        geopandas.GeoSeries([shapely.Point(120.05, 24.95)], crs=4326).to_file(park)
    planted_siting(tmp_path, min_dni=900, exclude=parks, sites=2)
    sheets = printed(tmp_path)
    assert "Sites" in sheets
    assert_nothing_overlaps(sheets)


def test_the_project_draws_each_cell_in_the_colour_of_its_step(qgis, presented):
    seen, pixels = qgis(presented / "diffmap.qgz", DNI)
    (steps,) = (layer["steps"] for layer in seen["layers"] if layer["name"] == DNI)
    field = RunFolder(presented).maps.dni[12]
    breaks = [float(label.split()[-1].replace(",", "")) for label, _ in steps[:-1]]
    colours = to_rgba_array([colour for _, colour in steps]) * 255
    expected = colours[np.digitize(field.values, breaks, right=True)]
    land = np.isfinite(field.values)
    assert np.abs(under_cells(field, seen, pixels) - expected)[land].max() < 1
    # The land that suits CSP has the same colours in the siting's own map.
    classes = {each["label"]: each["colour"] for each in RunFolder(presented).siting["classes"]}
    assert classes["DNI 1500-1600 kWh/m²"] == dict(steps)["1,500 to 1,600"]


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
def test_stations_fall_on_the_map(qgis, printed, tmp_path, grid):
    planted_run(tmp_path, names="abcde", maps=planted_maps(**grid), layers=["elevation"])
    write_presentation(tmp_path)
    seen, _ = qgis(tmp_path / "diffmap.qgz")
    assert all(layer["crs_valid"] for layer in seen["layers"])
    assert sorted(seen["labels"]) == list("abcde")
    assert seen["shown"] == ["Stations", "Elevation (m)"]
    sheet = on_the_map(printed(tmp_path)["Map sheet"])
    assert (sheet[..., 0] - sheet[..., 2] > 120).sum() > 1000  # yellow: the high ground
