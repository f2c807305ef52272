"""`diffmap site` on a planted run folder."""

import json
import re
import zipfile

import geopandas as gpd
import pytest
import rasterio
import shapely

from diffmap.cli import main
from diffmap.core.errors import InputError, OutputError, SettingsError
from diffmap.export.csv import read_table
from diffmap.export.staging import staged
from diffmap.study.commands.run import demo_study
from diffmap.study.commands.site import screen_sites
from diffmap.study.stages.run_folder import new_run
from tests.export.planted import planted_run

pytestmark = pytest.mark.filterwarnings("ignore:There is no DEM")
FILES = ["areas.csv", "candidates.gpkg", "sites.gpkg", "siting.json"] + [
    f"{name}.{ending}"
    for name in ("suitability", "exclusion_reason", "probability", "dni_p90", "slope")
    for ending in ("tif", "qml")
]


def make_run(folder, **info):
    with staged(folder, part="run") as staging:
        planted_run(staging, layers=["dni", "dni_sd", "elevation"], **info)
    return folder


def test_a_screening_is_written_and_joins_the_project_and_the_report(tmp_path):
    run = make_run(tmp_path / "run")
    halves = [shapely.box(119, 24.75, 121, 26), shapely.box(119, 24, 121, 24.75)]
    regions = gpd.GeoDataFrame({"name": ["=SUM(A1)", "<script>x"]}, geometry=halves, crs=4326)
    regions.to_file(tmp_path / "regions.gpkg")
    found = screen_sites(run, min_dni=1400, max_slope=10, regions=tmp_path / "regions.gpkg")

    siting = run / "siting"
    assert sorted(path.name for path in siting.iterdir()) == sorted(FILES)
    with rasterio.open(run / "maps/daylight/dni_annual.tif") as dni:
        expected, transform = dni.read(1, masked=True) >= 1400, dni.transform
    with rasterio.open(siting / "suitability.tif") as file:
        suitable = file.read(1, masked=True) > 0
        assert file.transform == transform and (suitable.mask == expected.mask).all()
    assert 0 < expected.mean() < 1 and (suitable == expected).all()
    assert found.area_km2 == pytest.approx(expected.sum() * 0.923 * 0.8425, rel=0.003)

    areas = read_table(siting / "areas.csv")
    assert set(areas.region) == {"=SUM(A1)", "<script>x"}
    assert "\n'=SUM(A1)," in (siting / "areas.csv").read_text()
    assert areas.area_km2.sum() == pytest.approx(found.area_km2, abs=0.1)
    assert gpd.read_file(siting / "candidates.gpkg").area_km2.sum() == pytest.approx(
        found.area_km2, abs=0.1
    )
    record = json.loads((siting / "siting.json").read_bytes())
    assert record["settings"]["min_dni"] == 1400 and "too coarse" in str(record["warnings"])

    page = (run / "report.html").read_text(encoding="utf-8")
    assert "suit CSP" in page and "<script>x" not in page
    with zipfile.ZipFile(run / "diffmap.qgz") as project:
        assert b"./siting/suitability.tif" in project.read(project.namelist()[0])

    (siting / "mine.txt").write_text("notes")
    screen_sites(run, min_dni=3000)  # a second screening replaces the first, and nothing else
    assert not gpd.read_file(siting / "candidates.gpkg").qualifies.any()
    assert "No land qualifies" in (run / "report.html").read_text(encoding="utf-8")
    assert (siting / "mine.txt").exists() and (run / "run.json").exists()

    before = (siting / "siting.json").read_bytes()
    with pytest.raises(InputError, match="no such file"):
        screen_sites(run, exclude=tmp_path / "absent.gpkg")
    assert (siting / "siting.json").read_bytes() == before


def test_what_is_wrong_is_named(tmp_path):
    with pytest.raises(InputError, match="not a finished run"):
        screen_sites(tmp_path)
    run = make_run(tmp_path / "run", dem=[str(tmp_path / "moved.tif")])
    with pytest.raises(InputError, match=r"no longer at .*moved\.tif.*--dem"):
        screen_sites(run)
    with pytest.raises(SettingsError, match="--buffer"):
        screen_sites(run, buffer=500)


def test_a_folder_that_a_new_run_is_writing_is_not_screened(tmp_path):
    make_run(tmp_path)
    with new_run(demo_study(), tmp_path, ()), pytest.raises(OutputError, match="Another diffmap"):
        screen_sites(tmp_path)
    assert not (tmp_path / "siting").exists()


def test_the_terminal_leads_with_the_users_places(tmp_path, capsys):
    run = make_run(tmp_path / "run")
    with rasterio.open(run / "maps/daylight/dni_annual.tif") as dni:
        east, north = dni.xy(dni.height // 2, dni.width // 2)
    places = tmp_path / "places.csv"
    places.write_text(f"name,lat,lon\nMy {{farm}},{north},{east}\nAt sea,0,0\n")
    with pytest.raises(SystemExit, match="0"):
        main(["site", str(run), "--at", str(places), "--min-dni=3000", "--max-slope=10"])
    printed = capsys.readouterr()
    assert printed.out.startswith("\nMy {farm} is ") and "left out: At sea" in printed.err
    assert re.search(rf"1 My {{farm}} +{north:.3f} .* DNI under 3,000", printed.out)
    assert "that this run's records cannot tell" in printed.out
