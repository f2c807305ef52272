"""A whole run with the terrain's shade, whose DEM and boundary are objects."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import diffmap
from tests.study.network import write_network

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
AT = {"lat": np.arange(46.39, 46.61, 0.002), "lon": np.arange(7.29, 7.51, 0.002)}
LAND = xr.DataArray(np.zeros([len(values) for values in AT.values()]), AT)
VALLEY = LAND + 900 + (6e4 * abs(LAND.lat - 46.5)).clip(0, 1500)  # a station is on its floor
REGION = gpd.GeoDataFrame(geometry=[shapely.box(7.35, 46.45, 7.45, 46.55)], crs=4326)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valley")
    settings = write_network(folder) | {"dem": VALLEY, "boundary": REGION, "method": "regression"}
    return diffmap.run_study(
        out=folder / "run", **settings, horizon=True, layers="diffuse_fraction,dni,dni_sd"
    )


def test_the_shaded_layers_lie_beside_the_open_ones(run):
    names = {path.name for path in (run.folder / "maps/terrain").glob("*.tif")}
    assert (
        len(names) == 27 and {"dni_07.tif", "diffuse_fraction_annual.tif", "sky_view.tif"} < names
    )
    year = diffmap.open_maps(run.folder).sel(period="annual").mean("x")
    kept = (year.shaded_dni / year.dni).values
    assert kept[0] > 0.99 and 0.5 < kept[6] < 0.85  # above the valley, and on its floor
    assert any("readings of <script> (" in text for text in run.info.warnings)


def test_sample_site_the_report_and_the_project_use_them_and_say_so(run):
    maps = diffmap.open_maps(run.folder).sel(period="annual")
    floor = maps.isel(y=6, x=6)
    place = pd.DataFrame({"latitude": [float(floor.y)], "longitude": [float(floor.x)]})
    with pytest.warns(diffmap.DiffmapWarning, match="count the terrain's shade"):
        year = diffmap.sample_maps(run.folder, place).iloc[-1]
    assert (year.dni, year.open_dni) == (float(floor.shaded_dni), float(floor.dni))

    limit = 0.93 * float(maps.dni.min())
    corner = shapely.box(7.34, 46.54, 7.36, 46.56)
    found = diffmap.screen_sites(
        run.folder, min_dni=limit, max_slope=99, min_area=0, exclude=corner, regions=REGION
    )
    low = (maps.shaded_dni < limit).values
    assert low.any() and ((found.rasters.exclusion_reason == 1) == low).all()
    assert found.reasons.label[10] == "In the Polygon" and found.reasons.area_km2[10] > 0
    assert found.summary.endswith("DNI counts the terrain's shade.")
    assert "map count the terrain's shade" in (run.folder / "report.html").read_text("utf-8")
    project = zipfile.ZipFile(run.folder / "diffmap.qgz").read("diffmap.qgs").decode()
    assert 'labelText="Diffuse fraction with terrain shade, annual' in project  # a sheet's title


def test_sample_and_zones_agree_on_the_open_and_the_shaded_values_of_a_cell(run):
    floor = run.maps.isel(y=6, x=6)
    x, y = float(floor.x), float(floor.y)
    at_point = diffmap.sample_maps(run.folder, pd.DataFrame({"latitude": [y], "longitude": [x]}))
    in_zone = diffmap.summarise_zones(run.folder, shapely.Point(x, y).buffer(0.003))
    for name in ("diffuse_fraction", "dni", "dni_sd"):
        both = [f"open_{name}", f"shaded_{name}"]
        np.testing.assert_allclose(at_point[both], in_zone[both], rtol=1e-6)
        assert at_point[name].equals(at_point[f"shaded_{name}"])
        assert in_zone[name].equals(in_zone[f"open_{name}"])
    np.testing.assert_allclose(in_zone.open_dni, floor.dni)
    np.testing.assert_allclose(in_zone.shaded_dni, floor.shaded_dni)


def test_a_reopened_run_is_the_one_that_was_returned(run):
    again = diffmap.open_run(run.folder)
    assert type(again) is type(run) is diffmap.Run
    assert (again.info, again.study.model_dump()) == (run.info, run.study.model_dump())
    assert again.tables.keys() == run.tables.keys()
    for name, table in run.tables.items():
        pd.testing.assert_frame_equal(
            again.tables[name], table.reset_index(drop=True), check_dtype=False, obj=name
        )
    assert set(run.monthly) - set(again.monthly) <= {"dni_year_cv", "whole_years", "novelty"}
    for name, values in again.monthly.reset_coords().drop_vars("name").items():
        xr.testing.assert_allclose(values, run.monthly[name].reset_coords(drop=True))
    assert again.maps.identical(diffmap.open_maps(run.folder))
    assert again.plot("shaded_dni").get_title() == "DNI with terrain shade, the year"


def test_the_objects_are_saved_so_that_the_study_repeats(run):
    study = diffmap.load_study(run.folder / "study.yaml")
    (dem,), (boundary,) = study.dem[0].path, study.boundary.path
    assert {dem, boundary} == {str(path) for path in (run.folder / "inputs").iterdir()}
    saved = diffmap.mapping.open_terrain(dem=dem, boundary=boundary).elevation
    assert saved.equals(diffmap.mapping.open_terrain(dem=VALLEY, boundary=REGION).elevation)


def test_a_run_that_fails_leaves_no_saved_object(tmp_path):
    with pytest.raises(diffmap.DiffmapError):
        diffmap.run_study(
            out=tmp_path / "a" / "b", records="absent.csv", dem=VALLEY, covariate=LAND
        )
    assert not list(tmp_path.iterdir())


def test_horizons_need_a_dem():
    with pytest.raises(diffmap.SettingsError, match="'horizon' needs a 'dem'"):
        diffmap.load_study(records="hours.csv", horizon=True)
