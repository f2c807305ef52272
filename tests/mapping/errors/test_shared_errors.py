"""Errors that come with the monthly values, followed to the error maps."""

import numpy as np
import pytest
import xarray as xr

import diffmap
from diffmap import climate
from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.mapping import fit_maps, open_terrain, predict_maps
from diffmap.mapping.base import Places
from diffmap.mapping.errors.shared_errors import SharedErrors
from diffmap.mapping.inputs.observations import fraction_per_gain
from tests.mapping.planted import SEASON, hills, monthly, plane, scattered, write_raster

SURFRAD = ("bon", "dra", "fpk", "gwn", "psu", "sxf", "tbl")
PLACES = scattered(30, relief=600)
EAST = xr.DataArray(PLACES.longitude > 10, dims="station")
MODELLED = monthly(PLACES, plane(PLACES), measured=0.0)  # a regression maps it with no error


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    dem = write_raster(tmp_path_factory.mktemp("dem") / "d.tif", lambda x, y: hills(x, y) / 2)
    terrain = open_terrain(dem=dem, resolution=0.1)

    def maps(stations, **settings):
        model = fit_maps(stations, form="intercept+latitude+elevation", **settings)
        return predict_maps(model, terrain).compute()

    return maps


def sides(layer):
    return [float(layer.sel(x=x, method="nearest").mean()) for x in (8.3, 11.7)]


def dni_share(maps):
    return maps.dni_sd / maps.dni.sel(period="annual")


def test_model_sd_follows_the_stations_over_the_map_and_the_year(mapped):
    season = xr.DataArray(1 + 0.5 * SEASON[:, 0], dims="month")
    maps = mapped(MODELLED.assign(model_sd=xr.where(EAST, 0.06, 0.03) * season))
    sd = maps.diffuse_fraction_sd
    assert sides(sd[0]) == pytest.approx([0.045, 0.09], rel=0.08)
    assert sides(sd[6]) == pytest.approx([0.015, 0.03], rel=0.08)
    assert np.abs(sd[0].diff("x")).max() < 0.008  # no edge
    west, east = sides(dni_share(maps))
    assert east / west == pytest.approx(2, rel=0.1)
    assert "0.032 to 0.064" in maps.accuracy


@pytest.mark.parametrize(("correlation", "share"), [(1, 1), (0, 0.32)])  # 12^-0.5 in equal months
def test_the_year_averages_a_model_error_that_changes_by_month(mapped, correlation, share):
    stations = MODELLED.assign(model_sd=0.04 + 0 * MODELLED.ghi)
    maps = mapped(stations.assign_attrs(model_error_correlation=correlation))
    np.testing.assert_allclose(maps.diffuse_fraction_sd[12], 0.04 * share, rtol=0.03)


def test_model_error_replaces_model_sd_and_counts_only_where_diffuse_is_modelled(mapped):
    stations = MODELLED.assign(measured=1 - EAST + 0 * MODELLED.ghi, model_sd=0.2 * EAST)
    maps = mapped(stations, model_error=0.04)
    assert sides(maps.diffuse_fraction_sd) == pytest.approx([0, 0.04], abs=0.008)
    assert "partly modelled" in maps.accuracy and "0.040" in maps.accuracy
    half = mapped(MODELLED.assign(measured=0.5 + MODELLED.measured), model_error=0.04)
    np.testing.assert_allclose(half.diffuse_fraction_sd, 0.04 * 0.5**0.5, rtol=1e-3)


def test_modelled_diffuse_with_no_error_gets_a_warning():
    with pytest.warns(DiffmapWarning, match="comes with no model_sd"):
        assert "omit it" in fit_maps(MODELLED, method="regression").accuracy


def test_a_station_that_lacks_its_model_sd_takes_the_others():
    stations = MODELLED.assign(model_sd=xr.where(EAST, 0.05, np.nan))
    np.testing.assert_allclose(SharedErrors.of(stations, PLACES, None).at_stations.model, 0.05)


def test_an_error_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"gain_sd is 3, .* 5% is 0\.05"):
        fit_maps(MODELLED.assign(gain_sd=3 + 0 * EAST), model_error=0)


def test_a_summit_far_above_the_stations_is_no_surer_than_any():
    errors = SharedErrors.of(MODELLED.assign(model_sd=xr.where(EAST, 0.06, 0.03)), PLACES, None)
    west = Places(np.full(2, 47.5), np.full(2, 8.3), np.array([300.0, 3000]))
    assert errors.over(west)(slice(2)).model[0] == pytest.approx([0.03, 0.06], rel=0.05)


def test_a_tile_takes_the_same_errors_as_single_cells():
    errors = SharedErrors.of(MODELLED.assign(model_sd=xr.where(EAST, 0.06, 0.03)), PLACES, None)
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(8, 12, 300), np.linspace(46, 49, 300)))
    cells, some = Places(y, x, 2 * hills(x, y)), slice(0, None, 997)
    tile, single = errors.over(cells)(some), errors.over(cells[some])(slice(None))
    assert 0 < np.abs(tile.model - single.model).max() < 0.002


def test_a_shared_gain_counts_twice_in_dni(mapped):
    maps = mapped(MODELLED.assign(shared_gain_sd=xr.where(EAST, 0.04, 0.02)), model_error=0)
    assert sides(dni_share(maps)) == pytest.approx([0.04, 0.08], rel=0.08)
    assert sides(maps.diffuse_fraction_sd) == pytest.approx([0.01, 0.02], rel=0.1)
    assert "2.0% to 4.0% in GHI" in maps.accuracy


@pytest.mark.parametrize(("model", "least"), [("erbs", 0.8), ("pooled-2", 0.6)])
def test_models_answer_a_gain_as_the_error_maps_assume(data, model, least):
    """The default sees the sensor's level, and so answers less: the maps are then cautious."""
    folder = data / "diffuse"
    files = [path for path in folder.rglob("*.csv*") if path.name[:3] in SURFRAD]
    records = diffmap.open_records(files, stations=folder / "stations.csv", units="W/m2")
    records = records[["ghi"]].compute()

    def year(gain):
        split = diffmap.split(
            records.assign(ghi=records.ghi.copy(data=records.ghi.values * gain)), model
        )
        months = climate.monthly_values(climate.daily_totals(climate.fill_gaps(split)))
        return climate.annual_values(months).sel(window="daylight").compute().mean("station")

    low, high = year(0.97), year(1.02)
    slope = float(high.diffuse_fraction - low.diffuse_fraction) / 0.05
    assert least < slope / fraction_per_gain(float(high.diffuse_fraction)) < 1.2
    assert float(np.log(high.dni / low.dni)) / 0.05 == pytest.approx(2, rel=0.15)


def test_dni_that_was_not_summed_by_the_hour_is_less_sure(mapped):
    stated = mapped(MODELLED.assign(beam_gain_sd=0.03 + 0 * EAST), model_error=0)
    np.testing.assert_allclose(dni_share(stated), 0.03, rtol=0.02)
    without = mapped(MODELLED.drop_vars("dni"), model_error=0)
    np.testing.assert_allclose(dni_share(without), 0.06, rtol=0.02)


def test_only_the_months_that_a_whole_region_missed_widen_its_error_maps():
    places = scattered(8)
    stations = monthly(places, plane(places))

    def shares(sd):
        sd = xr.DataArray(sd, dims="station") + 0 * stations.month
        dni = stations.dni.sel(window="daylight", drop=True)
        year = np.sqrt(((sd * dni) ** 2).sum("month")) / dni.sum("month")  # independent months
        given = stations.assign(ghi_period_sd=sd, dni_period_sd=sd, annual_dni_period_sd=year)
        at = fit_maps(given, method="regression").predict(47.5, 10, 500)
        return (at.ghi_sd / at.ghi).values, (at.monthly_dni_sd / at.dni).values

    for share in shares([0.06] * 8):
        np.testing.assert_allclose(share[:12], 0.06, rtol=0.01)
        assert share[12] == pytest.approx(0.06 / 12**0.5, rel=0.15)
    assert np.max(shares([0.06] * 7 + [0])) < 0.001
