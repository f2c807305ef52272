"""Studies of a simulated ERA5 cube."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import diffmap
from diffmap.mapping.inputs.covariates import Covariate
from tests.support import make_cube

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
BOX = (120.6, 23.1, 121.1, 23.4)


@pytest.fixture(scope="module")
def era5(tmp_path_factory):
    """A diffuse fraction of 0.5 that rises by 0.1 a degree eastward; the west column is sea."""
    cube, _ = make_cube(8, 9, west=120.0, kt=0.45)
    ssrd = (cube * 3600).where(cube.lon > 120.3).assign_attrs(units="J m**-2")
    fdir = (ssrd * (0.5 - 0.1 * (cube.lon - 120))).assign_attrs(units="J m**-2")
    data = xr.Dataset({"ssrd": ssrd, "fdir": fdir.astype("f4")})
    path = tmp_path_factory.mktemp("era5") / "era5.nc"
    data.assign_coords(time=cube.time + np.timedelta64(1, "h")).to_netcdf(path)
    return path


@pytest.fixture(scope="module")
def run(era5):
    boundary = era5.with_name("region.geojson")
    boundary.write_text(shapely.to_geojson(shapely.box(*BOX)))
    settings = {"boundary": boundary, "resolution": 0.05, "simulated": True}
    return diffmap.run_study(records=era5, out=era5.with_name("out"), **settings)


def test_the_map_is_the_grids_own_field(run):
    annual = diffmap.open_maps(run.folder).diffuse_fraction.sel(period="annual")
    expected = (0.5 + 0.1 * (annual.x - 120)).broadcast_like(annual)
    np.testing.assert_allclose(annual, expected, atol=0.003)
    assert run.info.method == "interpolation" and run.study.model is None


def test_only_the_cells_near_the_boundary_are_read(run):
    cells = run.tables["stations"]
    assert (cells.longitude.min(), cells.longitude.max()) == (120.25, 121.5)
    assert (cells.latitude.min(), cells.latitude.max()) == (22.75, 23.75)
    assert cells.used.tolist() == (cells.longitude > 120.3).tolist()
    assert run.tables["quality"].empty and (run.tables["monthly"].measured == 0).all()


def test_the_outputs_say_what_the_map_is(run):
    report = (run.folder / "report.html").read_text(encoding="utf-8")
    for text in (report, json.loads((run.folder / "run.json").read_text())["accuracy"]):
        assert "No station validated" in text and "28 km wide" in text
    assert "modelled, not measured" in report and "measured at the stations" not in report
    assert "25 cells of ERA5" in run._repr_html_()
    assert (run.folder / "diffmap.qgz").is_file()


def test_the_months_serve_as_a_covariate(run):
    months = Covariate.open(run.folder / "maps/daylight/ghi_months.vrt")
    expected = run.monthly.ghi.sel(station="23.25N_121E", window="daylight")
    np.testing.assert_allclose(
        months.sample(np.array([23.25]), np.array([121.0]))[:, 0], expected, 0.003
    )


def test_a_named_model_takes_the_place_of_the_grids_field(era5, tmp_path):
    run = diffmap.run_climate(records=era5, out=tmp_path, model="erbs", lat=23.3, lon=121)
    erbs = diffmap.diffuse_fraction("erbs", kt=0.45)
    np.testing.assert_allclose(run.monthly.diffuse_fraction, erbs, atol=0.003)


def test_split_writes_the_grids_own_diffuse(era5):
    diffmap.write_split(records=era5, out=(text := io.StringIO()), lat=23.3, lon=121)
    table = pd.read_csv(io.StringIO(text.getvalue()))
    assert len(table) == 8760 and table.diffuse_fraction.median() == pytest.approx(0.6, abs=1e-4)


def test_a_cells_weather_file_says_that_it_is_modelled(era5, tmp_path):
    diffmap.write_weather(None, records=era5, out=tmp_path, lat=23.3, lon=121)
    row = pd.read_csv(tmp_path / "tables/weather.csv").iloc[0]
    assert row.ghi_from.startswith("modelled by ERA5") and row.dni_from == "modelled by ERA5"
    assert row.dhi / row.ghi == pytest.approx(0.6, abs=0.005)


def test_init_and_inspect_know_a_grid(era5, tmp_path):
    (tmp_path / "era5").mkdir()
    shutil.copy(era5, tmp_path / "era5")
    catalog = diffmap.init_catalog(tmp_path / "era5", out=tmp_path)
    assert not catalog.to_state and catalog.command.startswith("diffmap run")
    assert diffmap.read_study(catalog.study, catalog=catalog.path).sizes["station"] == 72
    answers = diffmap.inspect_records(records=era5).answers
    assert (answers["stamp"].value, answers["columns"].value["ghi"]) == ("end", "ssrd")
