import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import griddata

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.mapping import fit_maps, open_terrain, predict_maps, published_maps
from diffmap.mapping.base import DAYLIGHT, Places
from diffmap.mapping.regression.ols import FORMS, Regression, fit_plane, parse_form
from tests.mapping.planted import (
    SEASON,
    cells_of,
    hills,
    monthly,
    noisy,
    observed,
    plane,
    scattered,
    write_raster,
)

TAIWAN = (120.6, 23, 121.2, 24)


def test_the_table_gives_least_squares_and_the_papers_errors():
    places = scattered(12)
    values = noisy(plane(places))
    values[2, :3] = np.nan
    table = fit_maps(monthly(places, values), form="elevation + latitude").regressions
    assert len(table) == 2 * 12 * 6
    row = table.query("window == 'daylight' and month == 3 and selected").squeeze()
    design, march = np.column_stack([places.latitude, places.elevation / 1000])[3:], values[2, 3:]
    truth = np.linalg.lstsq(design, march)[0]
    errors = design @ truth - march
    assert (row.form, row.intercept, row.longitude) == ("latitude+elevation", 0, 0)
    assert [row.latitude, row.elevation_km] == pytest.approx(truth)
    assert row.mbe_pct == pytest.approx(100 * errors.mean() / march.mean())
    assert row.rmse_pct == pytest.approx(100 * np.sqrt((errors**2).mean()) / march.mean())


@pytest.mark.parametrize("form", FORMS)
def test_left_out_errors_equal_a_refit(form):
    places = scattered(10)
    values = noisy(plane(places))
    refit = fit_plane(form, places[1:], values[:, 1:]).mean(places[:1])[:, 0]
    np.testing.assert_allclose(
        fit_plane(form, places, values).left_out[:, 0], refit - values[:, 0], atol=1e-9
    )


def test_rank_sum_finds_the_planted_form():
    places = scattered(25)
    through_origin = 0.011 * places.latitude + 0.05 * SEASON * places.elevation / 1000
    for values, form in [(through_origin, FORMS[1]), (plane(places), FORMS[4])]:
        assert Regression().fit(observed(places, noisy(values, 0.005))).form == form


def test_variance_is_that_of_a_new_station():
    stations, new = scattered(8), scattered(50, seed=5)
    scores = []
    for seed in range(150):
        fitted = fit_plane(FORMS[3], stations, noisy(plane(stations), seed=seed))
        errors = fitted.mean(new) - noisy(plane(new), seed=1000 + seed)
        scores.append([(errors**2).mean(), fitted.variance(new).mean()])
    actual, stated = np.mean(scores, axis=0)
    assert stated == pytest.approx(actual, rel=0.08)


def test_points_give_the_map_that_griddata_gives(tmp_path):
    stations, spots = scattered(10), scattered(40, (9, 46.5, 11, 48.5), seed=3)
    points = pd.DataFrame(
        {name: getattr(spots, name) for name in ("latitude", "longitude", "elevation")}
    )
    terrain = open_terrain(dem=write_raster(tmp_path / "d.tif", hills), resolution=0.05)
    model = fit_maps(monthly(stations, plane(stations)), points=pd.concat([points, points[:2]]))
    assert model.method == "regression"
    maps = predict_maps(model, terrain).compute()
    cells, inside = cells_of(maps)
    between = griddata(
        (spots.longitude, spots.latitude), plane(spots)[0], (cells.longitude, cells.latitude)
    )
    assert 0.3 < np.isnan(between).mean() < 0.9
    truth = np.where(np.isnan(between), plane(cells)[0], between)  # outside the hull, the DEM
    np.testing.assert_allclose(maps.diffuse_fraction.values[0][inside], truth, atol=1e-6)
    missed = np.abs(truth - plane(cells)[0])  # the terrain that the points miss is an error
    np.testing.assert_allclose(maps.diffuse_fraction_sd.values[0][inside], missed, atol=1e-5)


def test_points_on_a_line_are_refused():
    line = pd.DataFrame({"latitude": [1, 2, 3], "longitude": 5, "elevation": 0})
    with pytest.raises(InputError, match="enclose no area"):
        published_maps(points=line)


def test_published_maps_follow_table_4(tmp_path):
    dem = write_raster(tmp_path / "d.tif", lambda x, y: 2000 * (y - 23) + 1, TAIWAN, 1 / 120)
    maps = predict_maps(published_maps("kuo-2014"), open_terrain(dem=dem)).compute()
    assert set(maps) == {"diffuse_fraction", "midday_diffuse_fraction", "elevation"}
    cell = maps.sel(x=121, y=23.5, method="nearest")
    north, up = float(cell.y), float(cell.elevation) / 1000
    assert cell.diffuse_fraction[0] == pytest.approx(0.0238 * north - 0.0588 * up)
    assert cell.midday_diffuse_fraction[6] == pytest.approx(0.0166 * north + 0.0452 * up)
    assert abs(cell.diffuse_fraction[12] - cell.diffuse_fraction[:12].mean()) < 0.01


def test_published_maps_are_refused_elsewhere(tmp_path):
    terrain = open_terrain(dem=write_raster(tmp_path / "d.tif", hills))
    with pytest.raises(InputError, match="elsewhere"):
        predict_maps(published_maps(), terrain)


def test_a_flat_network_gets_no_elevation_term():
    places = scattered(12, relief=3)
    with pytest.warns(DiffmapWarning, match="elevation term is 0"):
        model = fit_maps(monthly(places, noisy(plane(places))), method="regression")
    assert (model.regressions.elevation_km == 0).all()


def test_stations_on_one_meridian_get_no_longitude_term():
    places = scattered(9)
    places = Places(places.latitude, np.full(9, 10.0), places.elevation)
    fitted = Regression((FORMS[3],)).fit(observed(places, plane(places)))
    away = scattered(5, seed=2)
    np.testing.assert_allclose(fitted.predict(away).mean[DAYLIGHT], plane(away))


def test_too_few_stations_for_the_form():
    places = scattered(3)
    with pytest.raises(InputError, match=r"3 terms need at least 4.*--form"):
        fit_maps(monthly(places, noisy(plane(places))), form="latitude+longitude+elevation")


def test_a_form_that_is_worse_than_no_map_is_warned_of():
    places = scattered(12, (30, -2, 34, 2))
    with pytest.warns(DiffmapWarning, match="do not rely"):
        fit_maps(monthly(places, noisy(np.full((12, 12), 0.5))), form="latitude+elevation")


def test_a_misspelt_term_is_named():
    with pytest.raises(SettingsError, match="Did you mean 'elevation'"):
        parse_form("latitude+elevaton")
