from math import pi
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.geo.ellipsoid import cell_areas
from diffmap.geo.grid import Grid
from diffmap.mapping import open_terrain
from diffmap.siting import Exclusion, Reason, read_regions, screen
from diffmap.siting.exclusions import metres
from diffmap.siting.zones import zone_values
from tests.siting.planted import disc, make_maps, write_grid, write_shapes

pytestmark = pytest.mark.filterwarnings("ignore:There is no DEM")
GRIDS = {"degrees": {}, "mercator": {"crs": "EPSG:3857", "cell": 1500, "shape": (140, 140)}}
CIRCLE = shapely.Point(3, -2).buffer(25, quad_segs=64)


def excluded_km2(exclusion, **grid):
    cells = Grid.of(make_maps(**grid))
    return cell_areas(cells)[exclusion.on(cells)(cells, np.ones(cells.shape, bool))].sum()


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
@pytest.mark.parametrize(
    ("shape", "buffer", "expected"),
    [
        (CIRCLE, 0, pi * 25**2),
        (CIRCLE, 4000, pi * 29**2),
        (shapely.Point(0, 0), 30_000, pi * 30**2),
        (shapely.LineString([(-20, -15), (20, 15)]), 9000, 50 * 18 + pi * 9**2),
    ],
    ids=["polygon", "buffered polygon", "point", "line"],
)
def test_buffers_are_true_metres(tmp_path, grid, shape, buffer, expected):
    path = write_shapes(tmp_path / "x.gpkg", [shape], crs="EPSG:3035")
    assert excluded_km2(Exclusion(path, buffer), **grid) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
@pytest.mark.parametrize("buffer", [0, 5000])
def test_raster_values_and_buffers(tmp_path, grid, buffer):
    cover = write_grid(tmp_path / "c.tif", disc(0, 0, 25, 50, 10), "EPSG:32633", 200, (300, 300))
    area = excluded_km2(Exclusion(cover, buffer, values=(50, 80)), **grid)
    assert area == pytest.approx(pi * (25 + buffer / 1000) ** 2, rel=0.01)


def test_a_rasters_nodata_excludes_nothing(tmp_path):
    mask = write_grid(
        tmp_path / "m.tif", disc(0, 0, 25, 1, 9), "EPSG:32633", 250, (280, 280), nodata=9
    )
    assert excluded_km2(Exclusion(mask)) == pytest.approx(pi * 25**2, rel=0.01)


def test_a_feature_beyond_the_map_reaches_into_it(tmp_path):
    path = write_shapes(tmp_path / "x.geojson", [shapely.Point(0, 70)])
    segment = 40**2 * np.arccos(20 / 40) - 20 * np.sqrt(40**2 - 20**2)
    area = excluded_km2(Exclusion(path, 40_000), crs="EPSG:32633", cell=500, shape=(200, 200))
    assert area == pytest.approx(segment, rel=0.01)


def test_a_feature_smaller_than_a_cell_still_counts(tmp_path):
    path = write_shapes(tmp_path / "x.shp", [shapely.box(0.05, 0.05, 0.2, 0.2)])
    area = excluded_km2(Exclusion(path), crs="EPSG:32633", cell=1000, shape=(10, 10))
    assert area == pytest.approx(1, rel=0.01)


def test_each_exclusion_has_its_reason_and_the_first_wins(tmp_path):
    park = write_shapes(tmp_path / "park.gpkg", [CIRCLE])
    far = write_shapes(tmp_path / "far.gpkg", [CIRCLE], middle=(100, 0))
    with pytest.warns(DiffmapWarning, match="far.gpkg rules out none"):
        found = screen(
            make_maps(), exclude=[Exclusion(park), Exclusion(park, 15e3), Exclusion(far)]
        )
    reasons = found.reasons.loc[Reason.EXCLUDED :]
    assert list(reasons.label) == ["In park.gpkg", "Within 15,000 m of park.gpkg", "In far.gpkg"]
    assert list(reasons.area_km2) == pytest.approx([pi * 625, pi * (1600 - 625), 0], rel=0.01)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a.gpkg", ("a.gpkg", 7, ())),
        ("a.gpkg:0", ("a.gpkg", 0, ())),
        (r"C:\gis\a.shp:1.5km", (r"C:\gis\a.shp", 1500, ())),
        ("year=2020/c.tif=50,80:500m", ("year=2020/c.tif", 500, (50, 80))),
    ],
)
def test_parsing(text, expected):
    assert Exclusion.parse(text, buffer=7) == Exclusion(Path(expected[0]), *expected[1:])


def test_bad_exclusions(tmp_path):
    (tmp_path / "notes.txt").write_text("keep out")
    for name, message in [("absent.gpkg", "no such file"), ("notes.txt", "cannot be read")]:
        with pytest.raises(InputError, match=message):
            excluded_km2(Exclusion(tmp_path / name))
    write_shapes(tmp_path / "metres.shp", [CIRCLE], crs="EPSG:3035").with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="states no projected CRS"):
        excluded_km2(Exclusion(tmp_path / "metres.shp"))
    with pytest.raises(SettingsError, match="Give metres"):
        Exclusion.parse("a.gpkg:-5")


def test_features_that_cannot_be_read_are_reported(tmp_path):
    path = write_shapes(tmp_path / "x.geojson", [CIRCLE, None])
    with pytest.warns(DiffmapWarning, match="1 of its 2 features have no readable shape"):
        assert excluded_km2(Exclusion(path)) == pytest.approx(pi * 25**2, rel=0.01)
    path.write_text('{"type": "FeatureCollection", "features": []}')
    assert excluded_km2(Exclusion(path, 500)) == 0
    path.write_text('{"type": "FeatureCollection", "features": [')
    with pytest.raises(InputError, match="cannot be read as a vector file"):
        excluded_km2(Exclusion(path))


@pytest.mark.parametrize(("tail", "radius"), [("", 25), (":4KM", 29)])
def test_one_layer_of_a_file(tmp_path, tail, radius):
    path = write_shapes(tmp_path / "x.gpkg", [CIRCLE.buffer(20)])
    inner = gpd.read_file(write_shapes(tmp_path / "inner.gpkg", [CIRCLE]))
    inner.to_file(path, layer="2020")
    exclusion = Exclusion.parse(f"{path}|layername=2020{tail}")
    assert exclusion.label in ("In 2020", "Within 4,000 m of 2020")
    assert excluded_km2(exclusion) == pytest.approx(pi * radius**2, rel=0.01)


def test_distances_and_tables(tmp_path):
    assert [metres(text) for text in (500, "500", "500 m", ".5km")] == [500] * 4
    with pytest.raises(SettingsError, match="--buffer is '2mi'"):
        metres("2mi")
    (tmp_path / "towns.csv").write_text("name,lat,lon\nA,58,15\n")
    with pytest.raises(InputError, match="a table with no shapes"):
        excluded_km2(Exclusion(tmp_path / "towns.csv"))


def test_a_rasters_buffer_lies_evenly_around_its_cell(tmp_path):
    mask = write_grid(tmp_path / "m.tif", disc(0, 0, 1, 1, 0), "EPSG:32633", 2000, (5, 5))
    grid = Grid.of(make_maps("EPSG:32633", 500, (24, 24)))
    cells = Exclusion(mask, 2900).on(grid)(grid, np.ones(grid.shape, bool))
    centres = shapely.points(*np.meshgrid(grid.x - grid.x.mean(), grid.y - grid.y.mean()))
    np.testing.assert_array_equal(cells, shapely.box(-1e3, -1e3, 1e3, 1e3).distance(centres) < 2900)


@pytest.mark.parametrize("kind", [shapely.MultiPolygon, shapely.GeometryCollection])
@pytest.mark.parametrize(
    ("second", "km2"), [((0, 0, 20, 20), 700), ((-5, -5, 5, 5), 400)], ids=["overlap", "nested"]
)
def test_ground_under_two_parts_of_one_feature_counts_once(tmp_path, kind, second, km2):
    park = kind([shapely.box(-10, -10, 10, 10), shapely.box(*second)])
    path = write_shapes(tmp_path / "park.gpkg", [park], name=["park"])
    assert excluded_km2(Exclusion(path)) == pytest.approx(km2, rel=0.04)
    assert excluded_km2(Exclusion(path), crs=32633, cell=500) == pytest.approx(km2, rel=0.04)
    zones = zone_values(make_maps(), read_regions(path))
    assert zones["area_km2"].max() == pytest.approx(km2, rel=1e-3)
    assert zones["mapped_pct"].min() == 100
    terrain = open_terrain(boundary=path, crs=32633, resolution=500)
    assert terrain.inside_boundary(terrain.grid).sum() / 4 == pytest.approx(km2, rel=0.04)
