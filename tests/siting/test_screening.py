from math import pi

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.stats import norm

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.geo.grid import Grid
from diffmap.siting import Criteria, Exclusion, Reason, read_regions, screen
from diffmap.siting.patches import find_patches
from tests.siting.planted import GEOD, disc, make_maps, write_grid, write_shapes

pytestmark = pytest.mark.filterwarnings("ignore:There is no DEM")
GRIDS = {
    "degrees": {},
    "utm": {"crs": "EPSG:32633", "cell": 1000, "shape": (110, 110)},
    "mercator": {
        "crs": "EPSG:3857",
        "cell": 1500,
        "shape": (140, 140),
    },  # areas 3.6 times too large
    "date line": {"middle": (180.0, -58.0)},
}


def true_km2(polygons):
    return [abs(GEOD.geometry_area_perimeter(p)[0]) / 1e6 for p in polygons.to_crs(4326)]


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_planted_areas_are_recovered_within_one_percent(grid):
    def dni(x, y):
        return np.maximum(disc(-20, 15, 28)(x, y), disc(28, -28, 20, inside=2550)(x, y))

    found = screen(make_maps(**grid, dni=dni))
    planted = [pi * 28**2, pi * 20**2]
    assert list(found.areas.columns) == ["region", "dni_class", "area_km2", "capacity_mw"]
    assert list(found.areas.dni_class) == ["2200-2300", "2500-2600"]
    assert list(found.areas.area_km2) == pytest.approx(planted, rel=0.01)
    assert list(found.areas.capacity_mw) == pytest.approx([17 * a for a in planted], rel=0.01)
    assert list(found.candidates.dni_p50) == [2550, 2250]
    assert list(found.candidates.dni_p90) == [2422, 2122]
    assert list(found.candidates.area_km2) == pytest.approx(planted[::-1], rel=0.01)
    assert true_km2(found.candidates.geometry) == pytest.approx(
        list(found.candidates.area_km2), rel=1e-4
    )
    assert found.reasons.area_km2.sum() == pytest.approx(found.land_km2)


def test_probability_follows_the_normal_distribution():
    maps = make_maps(shape=(2, 4))
    maps.dni[:] = [2000, 2100, 1804, np.nan]
    rasters = screen(maps.chunk(2), Criteria(min_area=0)).rasters
    np.testing.assert_allclose(rasters.probability[0], [0.5, 0.8413, 0.025, np.nan], atol=1e-4)
    assert rasters.suitability[0].values.tolist() == [1, 2, 0, 255]
    assert rasters.exclusion_reason[0].values.tolist() == [0, 0, Reason.LOW_DNI, 255]
    assert rasters.probability.rio.crs == maps.rio.crs


def test_candidates_rank_by_p90_and_point_to_their_best_cell():
    maps = make_maps("EPSG:32633", 1000, (5, 9), dni=1000, extrapolated=0)
    maps.dni[1:3, 1:3], maps.dni_sd[1:3, 1:3], maps.extrapolated[1, 1] = 2400, 300, 3
    maps.dni[1:3, 5:7], maps.dni[2, 6] = 2200, 2280
    first, second = screen(maps).candidates.itertuples()
    assert (first.dni_p50, first.dni_p90, first.extrapolated_pct) == (2220, 2092, 0)
    assert (second.dni_p50, second.dni_p90, second.extrapolated_pct) == (2400, 2016, 25)
    assert second.probability == pytest.approx(0.909, abs=1e-3)
    place = Grid.of(maps).locate(first.latitude, first.longitude)
    assert place == pytest.approx((2, 6), abs=0.01)


def test_the_summary_leads_with_a_plot_not_a_scrap_and_says_what_is_extrapolated():
    maps = make_maps("EPSG:3035", 1000, (20, 20), middle=(10, 52), dni=1000, extrapolated=0)
    maps.dni[:2, :2], maps.extrapolated[:2, :2], maps.dni[5:11] = 2600, 1, 2200
    summary = screen(maps).summary
    assert summary.startswith("The only plot is 6.0 km² at ") and "2,600" not in summary
    assert "124 km² suit CSP, 31 % of the land: room for 2,108 MW in 2 " in summary
    assert summary.endswith("extrapolated on 3 % of the suitable land.")


def test_small_areas_fail_and_corners_do_not_join():
    maps = make_maps("EPSG:32633", 1000, (8, 8), dni=1000)
    maps.dni[0, :3] = 2100
    maps.dni[3, :2] = maps.dni[4, 2:4] = 2100
    found = screen(maps)
    assert found.area_km2 == pytest.approx(3, rel=0.002)
    assert (found.rasters.exclusion_reason == Reason.SMALL).sum() == 4


@pytest.mark.parametrize("seed", range(4))
def test_cutting_large_areas_loses_no_land_and_leaves_no_slivers(seed):
    mask = np.random.default_rng(seed).random((61, 80)) < 0.66
    grid = Grid.of(make_maps("EPSG:32633", 1000, mask.shape))
    patches, labels = patches_of(mask, grid, 16)
    wholes, _ = ndimage.label(mask)
    sizes = np.bincount(wholes.ravel())[wholes]
    kept = labels > 0
    np.testing.assert_array_equal(kept, mask & (sizes >= 5))
    np.testing.assert_allclose(patches.contiguous_km2[labels[kept]], sizes[kept], 2e-3)
    parts = np.bincount(labels.ravel())[1:]
    assert parts.min() >= 5 and parts.max() < 300 < sizes[kept].max()
    assert all(ndimage.label(labels == n + 1)[1] == 1 for n in range(patches.count))
    np.testing.assert_array_equal(labels, patches_of(mask, grid, 80)[1])


def patches_of(mask, grid, tile):
    patches = find_patches(mask.__getitem__, grid, tile, smallest=4.5, largest=100)
    labels = np.zeros(mask.shape, int)
    for window in grid.windows(tile):
        labels[window] = patches.labels(window)
    return patches, labels


@pytest.mark.parametrize("min_dni", [2000, 3000], ids=["some qualifies", "none does"])
def test_tiles_do_not_change_the_result(tmp_path, monkeypatch, min_dni):
    maps = make_maps(dni=lambda x, y: 2100 + 4 * x + 3 * y, elevation=lambda x, y: x * x)
    lake = write_grid(tmp_path / "lake.tif", disc(0, 20, 6, 1, 0), "EPSG:32633", 500, (120, 40))
    exclude = [Exclusion(shapely.Point(15.1, 57.8), 9000), Exclusion(lake, 4000)]
    whole = screen(maps, Criteria(min_dni=min_dni, max_area=900), exclude=exclude)
    for module in ("screening", "cells", "plots"):
        monkeypatch.setattr(f"diffmap.siting.{module}.TILE", 50)
    tiled = screen(maps.chunk(64), whole.criteria, exclude=exclude)
    assert tiled.rasters.equals(whole.rasters)
    assert list(tiled.areas.area_km2) == pytest.approx(list(whole.areas.area_km2), rel=1e-5)
    assert list(tiled.candidates.latitude) == list(whole.candidates.latitude)
    assert tiled.candidates.geom_equals(whole.candidates).all()
    assert set(tiled.candidates.geom_type) == {"Polygon"}


def test_midday_limit():
    maps = make_maps(midday_diffuse_fraction=disc(0, 0, 30, inside=0.2, outside=0.4))
    found = screen(maps, Criteria(max_midday_fraction=0.3))
    assert found.area_km2 == pytest.approx(pi * 30**2, rel=0.01)
    assert found.reasons.area_km2[Reason.DIFFUSE] == pytest.approx(found.land_km2 - found.area_km2)
    with pytest.raises(SettingsError, match="needs the midday maps"):
        screen(make_maps(), Criteria(max_midday_fraction=0.3))


def test_where_nothing_qualifies_the_best_flat_land_is_shown():
    maps = make_maps(dni=lambda x, y: 1200 + 5 * x, elevation=lambda x, y: 200 * (x - 30).clip(0))
    found = screen(maps)
    assert not found.qualifies and not found.candidates.qualifies.any()
    assert found.summary.startswith("No land qualifies")
    assert "% more. The candidates" in found.summary  # all the land fails on DNI, some on slope too
    assert found.areas.to_numpy().tolist() == [["all", "2000-2100", 0, 0]]
    assert found.candidates.dni_p50[0] == pytest.approx(1200 + 5 * 28, abs=5)
    assert found.rasters.suitability.max() == 0


def test_all_land_excluded(tmp_path):
    path = write_shapes(tmp_path / "all.gpkg", [shapely.box(-200, -200, 200, 200)])
    found = screen(make_maps(), exclude=[Exclusion(path)])
    assert found.candidates.empty
    assert found.summary == "No land qualifies for CSP. In all.gpkg: 100 % of the land."


def test_without_an_error_map_there_is_no_p90():
    with pytest.warns(DiffmapWarning, match="no probability"):
        found = screen(make_maps(dni=disc(0, 0, 20), dni_sd=None))
    assert "probability" not in found.rasters
    assert found.candidates.dni_p90.isna().all() and "P90" not in found.summary
    with pytest.raises(InputError, match="no DNI map"):
        screen(make_maps(dni=None))


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_areas_by_region(tmp_path, grid):
    # on the date line, each region lies on one side of it
    boxes = [shapely.box(-45, -45, -0.01, 0), shapely.box(-45, 0, -0.01, 45)]
    boxes += [shapely.box(0.01, 0, 45, 45), shapely.box(35, -45, 45, -35)]
    middle = {key: value for key, value in grid.items() if key == "middle"}
    path = write_shapes(tmp_path / "r.gpkg", boxes, **middle, name=["W", "W", "NE", "corner"])
    found = screen(make_maps(**grid, dni=disc(0, 0, 35)), regions=read_regions(path))
    quarter = pi * 35**2 / 4
    areas = dict(zip(found.areas.region, found.areas.area_km2, strict=True))
    expected = {"W": 2 * quarter, "NE": quarter, "outside the regions": quarter, "corner": 0}
    assert areas == pytest.approx(expected, rel=0.01)
    assert list(found.candidates.region) == ["W"]


def test_region_names(tmp_path):
    boxes = [shapely.box(0, 0, 1, 1)] * 2
    path = write_shapes(tmp_path / "r.gpkg", boxes, state_id=["S1", "S2"], nam=["Tabuk", None])
    with pytest.warns(DiffmapWarning, match="column 'nam'"):
        assert list(read_regions(path).index) == ["Tabuk", "unnamed"]
    assert list(read_regions(path, column="state_id").index) == ["S1", "S2"]
    with pytest.raises(SettingsError, match="It has: state_id, nam"):
        read_regions(path, column="name")
    with pytest.raises(InputError, match="No polygon of --regions"):
        screen(make_maps(middle=(0, 0)), regions=read_regions(path, column="nam"))


@pytest.mark.parametrize(
    "wrong", [{"min_dni": 5.5}, {"max_slope": -1}, {"max_midday_fraction": 30}, {"density": np.nan}]
)
def test_limits_in_the_wrong_unit_are_refused(wrong):
    with pytest.raises(SettingsError, match="--" + next(iter(wrong)).replace("_", "-")):
        Criteria(**wrong)


def test_slope_is_taken_at_the_dems_own_resolution(tmp_path):
    def ridges(x, y):  # 20 % slopes that average to a plain over any 1-km cell
        return 200 * np.abs((y.clip(0) % 1) - 0.5) + 20 * x

    dem = write_grid(tmp_path / "dem.tif", ridges, "EPSG:32633", 50, (420, 420))
    found = screen(make_maps(shape=(20, 36)), dem=[dem])
    assert (found.rasters.exclusion_reason[:10] == Reason.STEEP).all()
    assert (found.rasters.exclusion_reason[10:] == Reason.SUITABLE).all()
    assert found.candidates.slope_pct[0] == pytest.approx(2, abs=0.1)


def test_a_candidates_means_are_weighted_by_true_area():
    # from the equator to 80 N, so that a cell's area falls to a sixth
    maps = make_maps(cell=2, shape=(40, 2), middle=(0, 40), midday_diffuse_fraction=0)
    north = maps.y > 40
    maps["dni"] += 400 * north
    maps["dni_sd"] += 200 * north
    maps["midday_diffuse_fraction"] += 0.3 * north
    (found,) = screen(maps, Criteria(max_area=1e9, density=20)).candidates.itertuples()
    zones = [shapely.box(-2, south, 2, south + 40).segmentize(0.5) for south in (0, 40)]
    low, high = (abs(GEOD.geometry_area_perimeter(zone)[0]) / 1e6 for zone in zones)
    share = high / (low + high)
    assert found.capacity_mw == pytest.approx(20 * (low + high), rel=1e-3)
    assert found.dni_p50 == pytest.approx(2250 + 400 * share, abs=1)
    assert found.midday_diffuse_fraction == pytest.approx(0.3 * share, abs=1e-3)
    # the errors of its cells are shared, so a large area is no surer than a small one
    assert found.dni_p90 == pytest.approx(norm.ppf(0.1, found.dni_p50, 100 + 200 * share), abs=1)


def test_the_best_cell_is_the_surest_and_not_the_sunniest():
    maps = make_maps(shape=(3, 5))
    maps.dni[0, 0], maps.dni_sd[0, 0], maps.dni_sd[2, 3] = 2400, 300, 20
    (found,) = screen(maps).candidates.itertuples()
    assert (found.latitude, found.longitude) == pytest.approx(Grid.of(maps).degrees(2, 3))


def test_a_map_without_error_is_certain():
    maps = make_maps(shape=(2, 3), dni_sd=0)
    maps.dni[:] = [1999, 2000, 2001]
    assert screen(maps).rasters.probability[0].values.tolist() == [0, 1, 1]


@pytest.mark.parametrize(("slope", "reason"), [(4.9, Reason.SUITABLE), (5.1, Reason.STEEP)])
def test_the_slope_limit_is_sharp_and_yields_to_an_exclusion(tmp_path, slope, reason):
    maps = make_maps(shape=(6, 12), elevation=lambda x, y: 10 * slope * y)
    west = write_shapes(tmp_path / "west.gpkg", [shapely.box(-9, -9, 0, 9)])
    reasons = screen(maps, exclude=[Exclusion(west)]).rasters.exclusion_reason
    assert (reasons == [Reason.EXCLUDED] * 6 + [reason] * 6).all()
