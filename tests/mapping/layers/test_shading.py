import numpy as np
import pandas as pd
import pvlib
import pytest
import shapely
import xarray as xr

from diffmap.climate.beam_profile import beam_by_hour, beam_profile
from diffmap.core.errors import DiffmapWarning, SettingsError
from diffmap.core.variables import PERIODS
from diffmap.mapping import open_terrain
from diffmap.mapping.layers.shading import shade_maps, with_shade
from diffmap.solar import sun_of, terrain_shade
from diffmap.study.stages.chain import check_horizons
from tests.siting.planted import write_grid, write_shapes
from tests.support import nothing_computes

PLACE = (9, 46)  # on the meridian of its UTM zone
SLOPE = 0.5


def even_maps(terrain):
    """Each month has 150 kWh/m2 of DNI, 120 of GHI and 40 of DHI."""
    year = xr.DataArray(np.float32([1] * 12 + [12]), {"period": list(PERIODS)})
    ones = year * (terrain.elevation * 0 + 1)
    maps = xr.Dataset({"dni": 150 * ones, "ghi": 120 * ones, "dhi": 40 * ones})
    return maps.assign(
        diffuse_fraction=maps.dhi / maps.ghi, dni_sd=maps.dni[12].drop_vars("period")
    )


def terrain_of(tmp_path, heights, crs="EPSG:32632", cell=100, **grid):
    dem = write_grid(tmp_path / "dem.tif", heights, crs, cell, (120, 160), PLACE)
    region = write_shapes(tmp_path / "b.gpkg", [shapely.Point(0, 0).buffer(2)], middle=PLACE)
    return open_terrain(dem=dem, boundary=region, **grid)


def sun_by_pvlib(latitude):
    times = pd.date_range("2021-01-01", "2022-01-01", freq="17min", tz="UTC", inclusive="left")
    sun = pvlib.solarposition.ephemeris(times, latitude, 0).query("elevation > 0")
    return sun.assign(dni=0.7 ** (pvlib.atmosphere.get_relative_airmass(sun.zenith) ** 0.678))


def monthly_share(energy, chosen):
    return (energy * chosen).groupby(energy.index.month).sum() / energy.groupby(
        energy.index.month
    ).sum()


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:32632", 100), ("EPSG:4326", 0.001)])
def test_a_north_slope_against_pvlibs_sun(tmp_path, crs, cell):
    terrain = terrain_of(tmp_path, lambda x, y: 4000 - 1000 * SLOPE * y, crs, cell)
    with nothing_computes():
        maps = shade_maps(even_maps(terrain), terrain)
    maps = maps.compute()
    assert (maps.shaded_dni.notnull() == maps.dni.notnull()).all()
    found = maps.mean(["y", "x"])

    sun = sun_by_pvlib(PLACE[1])
    lit = np.tan(np.radians(sun.elevation)) > -SLOPE * np.cos(np.radians(sun.azimuth))
    view = (1 + (1 + SLOPE**2) ** -0.5) / 2  # (1 + cos(slope)) / 2
    dni = 150 * monthly_share(sun.dni, lit)
    ghi = 80 * monthly_share(sun.dni * np.sin(np.radians(sun.elevation)), lit) + 40 * view
    assert found.sky_view == pytest.approx(view, abs=1e-3)
    assert dni[12] == 0 and dni[6] == 150
    np.testing.assert_allclose(found.shaded_dni[:12], dni, atol=3)
    np.testing.assert_allclose(found.shaded_ghi[:12], ghi, atol=1.5)
    assert found.shaded_dni[12] == pytest.approx(dni.sum(), rel=0.005)
    assert found.shaded_diffuse_fraction[12] == pytest.approx(480 * view / ghi.sum(), rel=0.005)


def test_a_plain_loses_nothing(tmp_path):
    terrain = terrain_of(tmp_path, lambda x, y: 0 * x + 300)
    maps = shade_maps(even_maps(terrain), terrain).compute()
    for name in ("dni", "ghi", "diffuse_fraction"):
        np.testing.assert_allclose(maps[f"shaded_{name}"], maps[name], rtol=1e-5)


def test_blocks_join_without_a_seam(tmp_path, monkeypatch):
    def hills(x, y):
        return 600 + 300 * np.sin(2 * x) * np.cos(y) + 900 * (y < -4)

    terrain = terrain_of(tmp_path, hills, crs="EPSG:32632")
    whole = shade_maps(even_maps(terrain), terrain).compute()
    monkeypatch.setattr("diffmap.mapping.layers.shading._block_side", lambda terrain: 4)
    cut = shade_maps(even_maps(terrain), terrain).compute()
    np.testing.assert_allclose(cut.shaded_dni[12], whole.shaded_dni[12], rtol=2e-3)


def test_afternoon_cloud_makes_a_western_ridge_cheap():
    times = pd.date_range("2021-01-01", periods=8760, freq="h")
    place = {name: ("station", [0.0]) for name in ("longitude", "elevation")}
    coords = {"time": times, "station": ["a"], "latitude": ("station", [24.0]), **place}
    records = xr.Dataset(coords=coords, attrs={"step": 3600})
    sun = sun_of(records)
    dni = (
        sun.sunlit
        * sun.normal
        * 0.7 ** (sun.air_mass**0.678)
        * np.where(sun.hour_angle < 0, 1, 0.2)
    )
    profile = beam_profile(beam_by_hour(records.assign(dni=(("station", "time"), dni))))
    np.testing.assert_allclose(profile[:, [8, 15]], [[1, 0.2]] * 12, atol=1e-3)

    def lost(profile):  # behind horizons of 20 degrees to the east and to the west
        table = terrain_shade.hidden_shares(24, 4, profile)
        return table[[1, 3], 20 * terrain_shade.STEPS_A_DEGREE, terrain_shade.NORMAL].mean(axis=1)

    east, west = lost(profile) / lost(None)
    assert (east, west) == pytest.approx((1 / 0.6, 0.2 / 0.6), rel=0.01)


def test_a_site_gets_the_shaded_layers_with_their_errors(tmp_path):
    terrain = terrain_of(tmp_path, lambda x, y: 4000 - 1000 * SLOPE * y)
    maps = shade_maps(even_maps(terrain), terrain).compute()
    maps.shaded_dni[:, 2, 2] = np.nan  # as beyond the DEM
    site = with_shade(maps)
    assert site.dni[12, 2, 2] == 1800 and site.dni[12, 2, 3] == maps.shaded_dni[12, 2, 3] < 1500
    np.testing.assert_allclose(site.dni_sd, site.dni[12], rtol=1e-6)
    np.testing.assert_allclose(site.dhi[0], 40 * maps.sky_view, rtol=1e-5)
    assert site.open_dni.equals(maps.dni)


def test_a_coarse_dem_is_named_and_none_is_refused(tmp_path):
    terrain = terrain_of(tmp_path, lambda x, y: 0 * x + 300, cell=1000)
    with pytest.warns(DiffmapWarning, match="dem.tif has cells of about 1,000 m, too coarse"):
        shade_maps(even_maps(terrain), terrain)
    with pytest.warns(DiffmapWarning, match="No --dem"):
        bare = open_terrain(boundary=tmp_path / "b.gpkg")
    with pytest.raises(SettingsError, match="needs terrain"):
        shade_maps(even_maps(bare), bare)


def test_a_station_in_a_valley_is_named(tmp_path):
    terrain = terrain_of(tmp_path, lambda x, y: (600 * np.abs(x)).clip(0, 900))
    coords = {"latitude": ("station", [46, 46, 10]), "longitude": ("station", [9, 9.05, 9])}
    stations = xr.Dataset(coords={"station": ["floor", "rim", "elsewhere"], **coords})
    with pytest.warns(DiffmapWarning, match=r"readings of floor \(\d\d%\)\. Near"):
        check_horizons(stations, terrain.dems, None)
