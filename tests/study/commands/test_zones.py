"""`diffmap zones` on a planted run folder."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

import diffmap
from diffmap.cli import main
from diffmap.export.csv import read_table
from tests.export.planted import planted_run

HALVES = gpd.GeoDataFrame(
    {"name": ["=SUM(A1)", "<b>south"]},
    geometry=[shapely.box(119, 24.7531, 122, 26), shapely.box(119, 23, 122, 24.7531)],
    crs=4326,
)
pytestmark = pytest.mark.filterwarnings("ignore:Only partly")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    planted_run(folder, layers=["diffuse_fraction", "dni"])
    return folder


def test_the_zones_add_up_to_the_maps_own_mean(run, tmp_path):
    diffmap.summarise_zones(run, HALVES.to_crs(3826), out=tmp_path / "zones.csv")
    table = read_table(tmp_path / "zones.csv")
    columns = "region period area_km2 diffuse_fraction ghi dhi dni dni_min dni_max"
    assert list(table)[:9] == columns.split()
    assert "\n'=SUM(A1),01," in (tmp_path / "zones.csv").read_text()
    maps, year = diffmap.open_maps(run).sel(period="annual"), table.query("period == 'annual'")
    for name in ("diffuse_fraction", "dni"):
        whole = float(maps[name].weighted(np.cos(np.radians(maps.y))).mean())
        assert np.average(year[name], weights=year.area_km2) == pytest.approx(whole, rel=1e-5)
    assert year.dni_max.max() == pytest.approx(float(maps.dni.max()))


def test_a_geopackage_has_the_shapes_and_a_style_for_each_quantity(run, tmp_path):
    zones = diffmap.summarise_zones(run, HALVES, out=tmp_path / "zones.gpkg")
    written = gpd.read_file(tmp_path / "zones.gpkg", layer="zones")
    assert list(written.dni) == list(zones.dni) and written.geom_equals(zones).all()
    assert list(written) == list(zones) and written.crs == zones.crs
    assert pyogrio.list_layers(tmp_path / "zones.gpkg")[0][0] == "zones"
    once = gpd.read_file(tmp_path / "zones.gpkg", layer="regions")
    assert list(once.period) == ["annual"] * 2 and once.geom_equals(HALVES).all()
    south = gpd.read_file(tmp_path / "zones.gpkg", layer="zones", bbox=(120, 23.5, 121, 24))
    assert list(south.region) == ["<b>south"] * 13
    styles = pyogrio.read_dataframe(tmp_path / "zones.gpkg", layer="layer_styles")
    styles = styles[styles.f_table_name == "zones"]
    assert dict(zip(styles.styleName, styles.useAsDefault, strict=True)) == {
        "diffuse_fraction": True,
        "dni": False,
    }


def test_the_national_rows_count_shared_land_once(run, tmp_path):
    overlapping = HALVES.set_geometry(HALVES.scale(1, 1.1))
    zones = diffmap.summarise_zones(run, overlapping, total=True, out=tmp_path / "zones.gpkg")
    halves = diffmap.summarise_zones(run, HALVES).query("period == 'annual'")
    whole = gpd.read_file(tmp_path / "zones.gpkg", layer="zones").iloc[-1]
    assert (whole.region, whole.period, whole.geometry, len(zones)) == ("all", "annual", None, 39)
    assert whole.area_km2 == pytest.approx(halves.area_km2.sum())
    assert whole.dni == pytest.approx(np.average(halves.dni, weights=halves.area_km2))


def test_a_wrong_output_is_refused_and_the_regions_are_kept(run, tmp_path):
    HALVES.to_file(path := tmp_path / "regions.gpkg")
    with pytest.raises(diffmap.OutputError, match="one of the inputs"):
        diffmap.summarise_zones(run, path, out=path)
    with pytest.raises(diffmap.SettingsError, match=r"ends in \.csv or \.gpkg"):
        diffmap.summarise_zones(run, path, out=tmp_path / "zones.shp")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("command", ["zones", "sample", "models"])
def test_a_full_standard_output_gets_one_line(run, tmp_path, monkeypatch, capsys, command):
    HALVES.to_file(regions := tmp_path / "regions.gpkg")
    (points := tmp_path / "points.csv").write_text("id,lat,lon\na,24.7,120.2\n")
    flags = {"zones": [run, "--regions", regions], "sample": [run, "--points", points]}
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", full)
        with pytest.raises(SystemExit, match="2"):
            main([command, *map(str, flags.get(command, []))])
    assert (
        capsys.readouterr()
        .err.splitlines()[-1]
        .startswith("error: Could not write to standard output")
    )
