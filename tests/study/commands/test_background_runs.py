"""Studies with a simulated background."""

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr

import diffmap
from tests.support import make_cube

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")
REGION = {"boundary": shapely.box(120.6, 23.1, 121.0, 23.4), "resolution": 0.05}


@pytest.fixture
def atlas(tmp_path):
    """The globe in kWh/m2 a day; DNI rises by 0.1 a degree eastward."""
    axes = {"y": np.arange(89.5, -90, -1.0), "x": np.arange(-179.5, 180)}
    ones = (
        xr.DataArray(np.ones((180, 360)), axes).rio.write_crs(4326).where(lambda a: abs(a.y) < 40)
    )
    (5.5 * ones).rio.to_raster(tmp_path / "GHI.tif")
    (ones * (6 + 0.1 * (ones.x - 120).clip(-20, 5))).rio.to_raster(tmp_path / "DNI.tif")
    return [f"ghi={tmp_path}/GHI.tif", f"dni={tmp_path}/DNI.tif"]


def test_an_atlas_alone_makes_a_run_that_the_other_commands_take(atlas, tmp_path):
    run = diffmap.run_study(
        background=atlas, background_error="dni=5", out=tmp_path / "o", **REGION
    )
    dni = run.maps.dni.sel(period="annual")
    np.testing.assert_allclose(
        dni, (365 * (6 + 0.1 * (dni.x - 120))).broadcast_like(dni), rtol=1e-3
    )
    np.testing.assert_allclose(run.maps.dni_sd, 0.05 * dni, rtol=2e-3)
    assert len(diffmap.screen_sites(run.folder, max_slope=90).candidates)
    assert diffmap.load_study(run.folder).background == run.study.background


def test_a_doubt_about_a_raster_reaches_the_user_and_not_only_the_report(atlas, tmp_path):
    wrong = atlas[1].replace("dni=", "ghi=")
    with pytest.warns(diffmap.DiffmapWarning, match="its name says DNI"):
        diffmap.run_study(background=wrong, layers="ghi", out=tmp_path / "o", **REGION)


def test_mistakes_are_named_before_any_work(atlas, tmp_path):
    with pytest.raises(diffmap.SettingsError, match="Say where to map"):
        diffmap.run_study(background=atlas, out=tmp_path / "o")
    with pytest.raises(diffmap.SettingsError, match="say what it holds"):
        diffmap.run_study(background=tmp_path / "DNI.tif", out=tmp_path / "o", **REGION)
    with pytest.raises(diffmap.SettingsError, match="--background in time"):
        diffmap.adapt_series(records="mast.csv", background=atlas, out=tmp_path / "o")


def test_a_study_file_names_the_rasters_by_quantity(tmp_path):
    (tmp_path / "s.yaml").write_text("background: {ghi: a.tif, dni: {path: b.tif, units: W/m2}}")
    found = [
        (d.quantity, d.path, d.units) for d in diffmap.load_study(tmp_path / "s.yaml").background
    ]
    assert found == [("ghi", [f"{tmp_path}/a.tif"], None), ("dni", [f"{tmp_path}/b.tif"], "W/m2")]


def test_a_grid_gives_a_short_record_its_long_mean(tmp_path):
    """The station saw only the last of six years, which was bright. The grid reads 10 % high."""
    cube, _ = make_cube(3, 3, west=120.5, kt=1, start="2015-01-01", days=2192, step=86400)
    months = pd.DatetimeIndex(cube.time).to_period("M").asi8
    weather = np.random.default_rng(0).normal(0.45, 0.03, 72)[months - months[0]]
    cube = cube.copy(
        data=cube.values * (weather * np.where(cube.time.dt.year == 2020, 1.15, 1))[:, None, None]
    )
    cube.copy(data=1.1 * cube.values).to_netcdf(tmp_path / "grid.nc")
    true = cube.sel(lat=23.5, lon=120.75).to_series() * 24 / 1000
    seen = true["2020"].groupby(lambda day: day.month).mean()
    table = pd.DataFrame(
        {"station": "a", "year": 2020, "month": seen.index, "ghi": seen.to_numpy()}
    )
    run = diffmap.run_study(
        monthly=table.assign(latitude=23.5, longitude=120.75, elevation=10),
        units="kWh/m2",
        background={"path": str(tmp_path / "grid.nc"), "stamp": "start", "timezone": "UTC"},
        climate="normal",
        out=tmp_path / "o",
        boundary=shapely.box(120.6, 23.5, 120.9, 23.8),
        resolution=0.05,
    )
    normal = run.tables["stations"].ghi.item()
    assert normal == pytest.approx(365 * true.mean(), rel=0.03)  # its own year is 12 % above
    assert run.info.period == "2015-2020"
    assert run.tables["background"].bias_pct[0] == pytest.approx(10, abs=3)
    assert "The stations against the background" in (run.folder / "report.html").read_text("utf-8")
