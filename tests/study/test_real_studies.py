from itertools import islice

import numpy as np
import pandas as pd
import pytest

import diffmap
from benchmarks import climate_accuracy, pvlib_script
from diffmap import climate

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")


@pytest.fixture(scope="module")
def taiwan(data, tmp_path_factory):
    return diffmap.run_study("taiwan", out=tmp_path_factory.mktemp("taiwan"))


def test_taiwans_coefficients_agree_with_table_4(taiwan):
    both = climate_accuracy.beside_table_4(taiwan.tables["regressions"]).loc["daylight"]
    assert taiwan.info.stations == 20
    assert both["ours", "elevation_km"].corr(both["paper", "elevation_km"]) >= 0.9
    assert (both["ours", "latitude"] - both["paper", "latitude"]).abs().max() <= 0.004


@pytest.mark.parametrize("layer", ["diffuse_fraction", "midday_diffuse_fraction"])
def test_taiwans_mountains_are_clear_in_winter_and_cloudy_in_summer(taiwan, layer):
    maps = diffmap.open_maps(taiwan.folder).compute()
    high, low = (
        maps[layer].where(cells) for cells in (maps.elevation > 2000, maps.elevation < 100)
    )
    excess = high.mean(["y", "x"]) - low.mean(["y", "x"])
    assert (excess.sel(period=["12", "01", "02"]) < -0.05).all()
    assert (excess.sel(period=["07", "08"]) > 0.02).all()


def test_the_published_study_is_table_4_at_every_cell(data, tmp_path):
    diffmap.run_study("taiwan-2014", out=tmp_path, points="none", full_precision=True)
    maps = diffmap.open_maps(tmp_path).compute()
    expected = -0.0588 * maps.elevation / 1000 + 0.0238 * maps.y
    assert 35_000 < expected.count() * 0.785 < 38_000  # km2 of land
    np.testing.assert_allclose(maps.diffuse_fraction.sel(period="01"), expected, atol=1e-5)


def test_dutch_fractions_match_a_pvlib_script(data, tmp_path):
    folder = data / "netherlands"
    files = sorted((folder / "records").glob("*.zip"))[:4]  # two of them are partial
    settings = {"records": files, "model": "erbs", "climate": "all-years"}
    monthly = diffmap.run_climate("netherlands", out=tmp_path, **settings).monthly
    for station, ghi in islice(pvlib_script.dutch_ghi(folder), len(files)):
        ours = monthly.sel(station=station, window="daylight")
        expected = pvlib_script.monthly_fractions(ghi, ours.latitude.item(), ours.longitude.item())
        np.testing.assert_allclose(ours.diffuse_fraction, expected, atol=0.01)


def test_tainans_typical_months_match_pyweatherfiles(data, tmp_path):
    daily = climate_accuracy.tainan_days()
    ours = climate.monthly_values(daily).squeeze()
    peer = climate_accuracy.peer_selection(daily, tmp_path)
    assert (ours["year"].to_series() == pd.Series(peer.selected_months)).sum() >= 9
    for month, ranking in peer.validation_step2_fs_ranking_by_month.items():
        theirs, chosen = ranking.set_index("Year")["Total_W_FS"], ours.sel(month=month)
        # equal daily totals rank a little differently, which can swap the fifth and sixth year
        assert chosen["fs"] == pytest.approx(theirs[int(chosen["year"])], abs=0.004)
        assert chosen["fs"] < theirs.nsmallest(5).max() + 0.004


def test_weather_weights_change_the_typical_months(data, tmp_path):
    settings = {"records": data / "netherlands/records/uurgeg_260_2011-2020.zip", "model": "erbs"}
    ghi, sandia, tmy3 = (
        diffmap.run_climate("netherlands", out=tmp_path / name, weights=name, **settings)
        for name in ("ghi", "sandia", "tmy3")
    )
    assert not any("--weights" in warning for warning in sandia.info.warnings)
    assert (ghi.monthly["year"] != sandia.monthly["year"]).any()
    assert (sandia.monthly["fs"] != tmy3.monthly["fs"]).all()


def test_saudi_tracker_failures_are_flagged_and_the_values_are_measured(data, tmp_path):
    run = diffmap.run_climate("saudi-arabia", out=tmp_path)
    failed = run.tables["quality"].query("check == 'tracker'")
    assert set(failed["station"]) == {"Dammam - IAFU", "Farasan - SWCC"}
    assert run.monthly["window"].values.tolist() == ["daylight"]
    assert run.monthly["diffuse_fraction"].max() < 0.7
    assert run.monthly["measured"].min() == 1
    assert run.monthly["elevation"].notnull().all()
