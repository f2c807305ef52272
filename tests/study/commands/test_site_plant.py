"""`diffmap site --plant`. SAM designs and prices the plants; a stand-in gives the quick yields."""

import json
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from diffmap import run_study, sample_maps, screen_sites
from diffmap.core.errors import SettingsError
from diffmap.study.places.plants import Plant
from tests.study.network import write_network

pytest.importorskip("PySAM")
pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
LIMITS = {"min_dni": 500, "max_slope": 20, "max_area": 2000}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    return run_study(out=folder / "run", **write_network(folder)).folder


def annual_dni(weather):
    return pd.read_csv(weather, skiprows=2).DNI.sum() / 1000


@pytest.fixture
def runs(monkeypatch):
    """The DNI of each run of a plant that makes 0.15 GWh of each kWh/m2."""
    given = []

    def simulate(self, weather, latitude):
        given.append(annual_dni(weather))
        return 0.15 * given[-1]

    monkeypatch.setattr(Plant, "simulate", simulate)
    return given


def test_every_plot_has_the_yield_of_its_own_dni_and_the_cheapest_is_first(run, runs):
    line = gpd.GeoSeries([shapely.LineString([(7.9, 46), (7.9, 47)])], crs=4326)
    costs = {"fixed_charge_rate": 0.1, "installed_cost": 5000, "connection_cost": 50_000}
    found = screen_sites(run, plant="trough", plant_sites=2, near=line, sites=6, **costs, **LIMITS)
    sites = gpd.read_file(run / "siting/sites.gpkg", layer="sites")
    assert len(sites) == 6 > len(runs) and sites.lcoe.is_monotonic_increasing
    assert sites.yield_from.tolist()[:2] == ["SAM", "SAM"] and sites.distance_features_km[0] < 3
    np.testing.assert_allclose(sites.annual_gwh, 0.15 * sites.dni_p50, rtol=0.03)
    assert (sites.annual_gwh_p90 < sites.annual_gwh).all() and (sites.lcoe_p90 > sites.lcoe).all()
    yearly = 99.9 * (0.1 * (5e6 + 50_000 * sites.distance_features_km) + 66_000)
    np.testing.assert_allclose(sites.lcoe, yearly / (1000 * sites.annual_gwh) + 4, rtol=1e-3)

    areas = found.candidates
    assert areas.annual_gwh.notna().tolist()[:3] == [True, True, False]
    assert areas.annual_gwh[0] >= areas.annual_gwh[1]
    for name, best in {"site_1": sites.iloc[0], "candidate_1": areas.iloc[0]}.items():
        dni = annual_dni(run / f"siting/weather/{name}.csv")
        assert dni == pytest.approx(best.dni_p50, rel=0.002)
        assert best.annual_gwh == pytest.approx(0.15 * dni, rel=0.02)
    assert "no quotation" in (run / "report.html").read_text(encoding="utf-8")
    used = json.loads((run / "siting/siting.json").read_bytes())["settings"]
    assert (used["fixed_charge_rate"], used["storage_hours"], used["fixed_cost"]) == (0.1, 6, 66)


def test_the_users_places_get_the_same_figures(run, runs):
    places = {"station": ["a", "b", "c"], "latitude": [46.15, 46.25, 0], "longitude": [7.1, 7.8, 0]}
    places = pd.DataFrame(places)
    plant = {"plant": "tower", "plant_sites": 1, "hours": "synthesised"}
    found = screen_sites(run, at=places, **plant, **LIMITS)
    sites, weather = found.sites, found.notes[-1]
    assert (
        "synthesised" in weather and "constant 20 °C" in weather and "5 % of its yield" in weather
    )
    mapped = sample_maps(run, places).query("period == 'annual'").set_index("station")
    assert set(sites.station) == {"a", "b"} and sites.lcoe.notna().all()
    np.testing.assert_allclose(sites.dni_p50, mapped.dni[sites.station], rtol=0.01)
    assert (sites.area_km2 > 8.4).all()  # the land of SAM's tower


def test_where_no_land_qualifies_the_best_areas_still_get_a_yield(run, runs):
    found = screen_sites(run, plant="trough", plant_sites=1, min_dni=4000)
    assert found.sites.empty and "lcoe" in found.sites
    assert found.candidates.annual_gwh[0] == pytest.approx(0.15 * runs[0], abs=0.06)


def test_the_design_follows_the_settings():
    default = Plant.named("trough").design
    small = Plant.named("trough", plant_mw=50, cooling="wet").design
    stored = Plant.named("trough", solar_multiple=3, storage_hours=12).design
    assert small.net_mw == pytest.approx(50) and small.inputs["CT"] == 1
    assert small.land_km2 == pytest.approx(default.land_km2 / 2, rel=0.03)
    assert stored.land_km2 == pytest.approx(default.land_km2 * 1.5, rel=0.03)
    assert stored.costs["installed_cost"] > 1.4 * default.costs["installed_cost"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"storage_hours": 8}, "--storage-hours goes with --plant"),
        ({"plant": "trough", "fixed_charge_rate": 8}, "0.08 for 8 %"),
        ({"plant": "trough", "cooling": "air"}, "dry or wet"),
        ({"plant": "tower", "plot_area": 4}, "covers 8.4 km2"),
        ({"plant": "tower", "connection_cost": 4}, "--near"),
        ({"plant_mw": -1}, "--plant-mw"),
        ({"spacing": float("nan")}, "--spacing"),
    ],
)
def test_a_wrong_setting_is_named(run, settings, words):
    with pytest.raises(SettingsError, match=words):
        screen_sites(run, **settings)


def test_without_sam_the_message_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "PySAM.TcsmoltenSalt", None)
    with pytest.raises(SettingsError, match=r"pip install 'diffmap\[plant\]'"):
        screen_sites(run, plant="tower")


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["trough", "tower"])
def test_sam_runs_a_plant_of_the_users_size(run, plant):
    found = screen_sites(run, plant=plant, plant_mw=50, plant_sites=1, sites=1, **LIMITS)
    best = found.sites.iloc[0]
    assert 0.05 < best.capacity_factor < 0.45
    assert best.annual_gwh == pytest.approx(best.capacity_factor * 8.76 * 50, rel=0.02)
