import numpy as np
import pytest
import rasterio
import xarray as xr

from diffmap import open_maps
from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.core.variables import PERIODS
from diffmap.export.raster.styles import read_style
from diffmap.export.run.info import RunInfo
from diffmap.export.run.maps import write_maps
from tests.export.planted import planted_maps
from tests.support import nothing_computes

INFO = RunInfo(title="Island", simulated=True, model="kuo", period="2002-2011")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    write_maps(planted_maps().chunk(y=32, x=32), folder, INFO, netcdf=True, full_precision=True)
    return folder


def test_files_have_the_documented_names(folder):
    stems = ["diffuse_fraction", "diffuse_fraction_sd", "ghi", "dhi", "dni"]
    expected = {f"daylight/{stem}_{period}" for stem in stems for period in PERIODS}
    expected |= {f"midday/diffuse_fraction_{period}" for period in PERIODS}
    expected |= {"daylight/dni_sd_annual", "extrapolated", "elevation"}
    maps = folder / "maps"
    found = {path.relative_to(maps).as_posix() for path in maps.rglob("*") if path.is_file()}
    assert found == {f"{stem}.{kind}" for stem in expected for kind in ("tif", "qml")} | {"maps.nc"}


def test_each_file_holds_its_own_month_and_says_what_it_is(folder):
    with rasterio.open(folder / "maps/daylight/dhi_07.tif") as file:
        np.testing.assert_array_equal(file.read(1), planted_maps().dhi.sel(period="07"))
        assert file.descriptions == ("Diffuse horizontal irradiation (DHI), July (kWh/m2 a month)",)
        assert file.overviews(1)
        assert file.tags().items() >= {"data": "simulated", "model": "kuo"}.items()


def test_all_months_share_one_range_that_holds_them(folder):
    maps = planted_maps()
    fractions = {read_style(path) for path in folder.glob("maps/*/diffuse_fraction_[01a]*.qml")}
    (style,) = fractions
    assert (
        style.low <= maps.midday_diffuse_fraction.min() < maps.diffuse_fraction.max() <= style.high
    )
    (months,) = {read_style(path) for path in folder.glob("maps/daylight/ghi_[01]*.qml")}
    assert maps.ghi[:12].max() <= months.high < 200
    assert read_style(folder / "maps/daylight/ghi_annual.qml").low > 1500


def test_maps_open_lazily_as_they_were(folder):
    with nothing_computes():
        maps = open_maps(folder)
    xr.testing.assert_allclose(maps, planted_maps(), rtol=1e-12)
    assert (maps.rio.crs, maps.rio.transform()) == ("EPSG:4326", planted_maps().rio.transform())
    assert maps.dni.attrs["units"] == "kWh m-2"


def test_netcdf_is_compressed_and_keeps_its_crs_in_gdal(folder):
    maps = planted_maps()
    with xr.open_dataset(folder / "maps/maps.nc") as file:
        np.testing.assert_array_equal(file.ghi.sel(month=3), maps.ghi.sel(period="03"))
        np.testing.assert_array_equal(file.dni_sd_annual, maps.dni_sd)
        assert file.ghi.encoding["zlib"]
        assert (file.attrs["Conventions"], file.attrs["data"]) == ("CF-1.8", "simulated")
        assert all(
            {"units", "long_name"} <= set(file[name].attrs) for name in ("ghi", "x", "month")
        )
    with rasterio.open(f'netcdf:"{folder}/maps/maps.nc":dni_annual') as file:
        assert file.crs.to_epsg() == 4326
        assert file.transform.almost_equals(maps.rio.transform())
        np.testing.assert_array_equal(file.read(1), maps.dni[12])


@pytest.mark.parametrize("grid", [{}, {"cell": 1000, "crs": "EPSG:3826", "corner": (2e5, 2.8e6)}])
def test_netcdf_passes_a_cf_checker(tmp_path, grid):
    cf = pytest.importorskip("compliance_checker.cf.cf", reason="needs compliance-checker")
    from compliance_checker.suite import CheckSuite

    *_, path = write_maps(planted_maps(**grid), tmp_path, INFO, netcdf=True)
    suite = CheckSuite()
    suite.checkers = {"cf": cf.CF1_8Check}
    with suite.load_dataset(str(path)) as file:
        results, crashes = suite.run_all(file, ["cf"])["cf"]
    assert len(results) > 15
    assert [message for result in results for message in result.msgs] == []
    assert not crashes


def test_chosen_layers_on_a_projected_grid(tmp_path):
    maps = planted_maps(cell=1000, crs="EPSG:3826", corner=(150_000, 2_800_000))
    paths = write_maps(maps, tmp_path, INFO, layers=["dni_sd"], netcdf=True)
    assert [path.name for path in paths] == ["dni_sd_annual.tif", "maps.nc"]
    assert list(open_maps(tmp_path)) == ["dni_sd"]
    with rasterio.open(paths[1]) as file:
        assert (file.crs.to_epsg(), file.transform) == (3826, maps.rio.transform())


def test_layers_that_cannot_be_given_are_named(tmp_path):
    maps = planted_maps()[["elevation"]]
    with pytest.raises(SettingsError, match="Did you mean 'dni'"):
        write_maps(maps, tmp_path, INFO, layers=["DNI"])
    with pytest.raises(SettingsError, match="It has: elevation"):
        write_maps(maps, tmp_path, INFO, layers=["dni"])
    with pytest.warns(DiffmapWarning, match="no dni layer"):
        write_maps(maps, tmp_path, INFO, layers=["dni", "elevation"])


def test_missing_and_damaged_maps_are_named(tmp_path):
    with pytest.raises(InputError, match="holds no maps"):
        open_maps(tmp_path)
    paths = write_maps(planted_maps(), tmp_path, INFO, layers=["ghi"])
    paths[3].write_bytes(paths[3].read_bytes()[:-200])
    with pytest.raises(InputError, match=r"ghi_04\.tif is damaged"):
        open_maps(tmp_path).compute()
    paths[2].unlink()
    with pytest.raises(InputError, match=r"ghi_03\.tif is missing"):
        open_maps(tmp_path)


def test_rounded_layers_stay_within_their_step_and_agree_however_dim(tmp_path):
    exact = planted_maps()
    for name in ("ghi", "dhi", "dni"):
        exact[name][11] /= 300  # a polar winter
        exact[name][12] = exact[name][:12].sum("period", min_count=1)
    exact["diffuse_fraction"] = exact.dhi / exact.ghi
    write_maps(exact, tmp_path, INFO)
    maps = open_maps(tmp_path).compute()
    for name in ("diffuse_fraction", "ghi", "dhi", "dni"):
        np.testing.assert_allclose(maps[name], exact[name], rtol=2**-13)
    np.testing.assert_allclose(maps.diffuse_fraction_sd, exact.diffuse_fraction_sd, rtol=2**-11)
    np.testing.assert_array_equal(maps.elevation, exact.elevation)
    np.testing.assert_allclose(maps.dhi / maps.ghi, maps.diffuse_fraction, rtol=3 * 2**-13)
    np.testing.assert_allclose(maps.dni[:12].sum("period", min_count=1), maps.dni[12], rtol=2**-12)
    assert np.nanmax(maps.diffuse_fraction.where(maps.diffuse_fraction > 0.5) * 8192 % 1) == 0
    with rasterio.open(tmp_path / "maps/daylight/ghi_annual.tif") as file:
        assert float(file.tags(1)["STATISTICS_MAXIMUM"]) == maps.ghi[12].max()
        assert file.tags(1)["MANTISSA_BITS"] == "12"
