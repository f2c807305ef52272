"""Plots on maps whose best places are planted."""

from itertools import combinations

import numpy as np
import pandas as pd
import pvlib
import pytest
import shapely

from diffmap.siting import Reason, screen
from diffmap.siting.costs import Costs
from diffmap.siting.exclusions import Near
from diffmap.siting.plots import PlotSearch
from diffmap.siting.rough_yield import rough_yield, trough_optics
from diffmap.solar import Sun, TimeAxis
from tests.siting.planted import GEOD, MIDDLE, disc, make_maps, write_shapes

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.core.errors.DiffmapWarning")
LOCAL = f"+proj=aeqd +lon_0={MIDDLE[0]} +lat_0={MIDDLE[1]} +datum=WGS84 +units=km"
SOBRADINHO = (-41.6, -9.7)


def hill(x, y):
    """DNI that peaks 10 km east of the middle, with a sunnier strip 2 km wide and a dull spot."""
    dni = 2600 - 5 * np.hypot(x - 10, y)
    return np.select(
        [abs(x + 30) < 1, abs(x + 30) < 4, np.hypot(x, y - 25) < 9], [3000, 900, 900], dni
    )


@pytest.mark.parametrize(
    "grid", [("EPSG:4326", 1 / 120, (120, 220)), ("EPSG:32633", 1000, (99, 99))]
)
def test_plots_are_compact_large_enough_apart_and_on_suitable_land(grid):
    maps = make_maps(*grid, dni=hill)
    sites = screen(maps, search=PlotSearch(plot_area=9)).sites
    plots = sites.to_crs(LOCAL).geometry
    assert len(sites) > 10 and sites.dni_p90.is_monotonic_decreasing
    assert plots[0].contains(shapely.Point(10, 0))  # the strip is too narrow
    assert plots.area.between(9, 13).all() and (plots.length**2 < 17 * plots.area).all()
    np.testing.assert_allclose(sites.area_km2, plots.area, rtol=0.002)
    assert 20 <= min(a.distance(b) for a, b in combinations(plots, 2)) < 25
    for site in sites.itertuples():
        cells = maps.dni.rio.clip([site.geometry]).values
        assert np.min(cells) >= 2000 and site.dni_p50 == pytest.approx(cells.mean(), abs=0.51)
        assert site.dni_p90 == pytest.approx(site.dni_p50 - 128.16, abs=1)


def test_a_plot_may_lie_across_tiles(monkeypatch):
    maps = make_maps(dni=disc(0, 0, 2.5), shape=(100, 100))
    whole = screen(maps).sites
    for module in ("screening", "cells", "plots"):
        monkeypatch.setattr(f"diffmap.siting.{module}.TILE", 50)
    (site,) = screen(maps).sites.itertuples()
    assert site.geometry.contains(shapely.Point(MIDDLE)) and site.dni_p50 == whole.dni_p50.item()


def test_land_too_small_for_the_plant_has_no_plot():
    found = screen(make_maps(dni=disc(0, 0, 1.3)))
    assert found.qualifies and found.sites.empty
    assert found.summary.startswith("No plot of 5.9 km² fits")


def test_a_dear_connection_draws_the_plots_to_the_line(tmp_path):
    line = Near(write_shapes(tmp_path / "line.gpkg", [shapely.LineString([(45, -60), (45, 60)])]))

    def km_from_the_line(connection_cost):
        costs = Costs(
            installed_cost=6000, fixed_cost=0, variable_cost=0, connection_cost=connection_cost
        )
        search = PlotSearch(plot_area=9, sites=1, costs=costs)
        return screen(make_maps(dni=hill), near=[line], search=search).sites.distance_line_km.item()

    # DNI falls by 0.2 % a km, which is worth 12,000 USD/MW
    assert km_from_the_line(8000) == pytest.approx(33.5, abs=1) and km_from_the_line(16_000) < 3


def test_sobradinho_is_ruled_out_and_a_place_in_it_is_told_so():
    maps = make_maps(middle=SOBRADINHO, dni=lambda x, y: 2400 - np.hypot(x, y))
    middle = shapely.Point(SOBRADINHO)
    assert screen(maps).sites.geometry[0].contains(middle)
    found = screen(maps, lakes=True)
    assert GEOD.inv(*SOBRADINHO, found.sites.longitude[0], found.sites.latitude[0])[2] > 5000
    assert found.reasons.area_km2[Reason.WATER] > 2000
    assert not found.candidates.intersects(middle).any()

    places = pd.DataFrame({"station": ["w", "d"], "name": ["Wet", "Dry"], "longitude": -41.6})
    search = PlotSearch(plot_area=6, at=places.assign(latitude=[-9.7, -9.25]))
    with pytest.warns(UserWarning, match="Not wholly on suitable land: Wet"):
        found = screen(maps, lakes=True, search=search)
    assert found.sites.reason.tolist() == ["Lake or reservoir", "Suitable"]
    assert found.sites.geometry[0].contains(middle)
    assert "100 % of it is not suitable" in found.summary


def test_the_cost_of_energy_is_sams():
    sam = pytest.importorskip("PySAM.Lcoefcr").default("PhysicalTroughLCOECalculator")
    sam.value("annual_energy", 370e6)
    sam.execute()
    costs = Costs(installed_cost=sam.value("capital_cost") / 99_900, fixed_cost=66, variable_cost=4)
    assert costs.lcoe(370e3 / 99.9, 0) == pytest.approx(1000 * sam.value("lcoe_fcr"), rel=0.002)


def test_a_troughs_incidence_is_pvlibs():
    times = pd.date_range("2001-01-01T00:30Z", periods=8760, freq="h")
    position = pvlib.solarposition.get_solarposition(times, -30, 20)
    tracker = pvlib.tracking.singleaxis(position.zenith, position.azimuth, backtrack=False)
    high = (position.elevation > 30).to_numpy()
    optics = trough_optics(Sun(TimeAxis(int(times[0].timestamp()) - 1800, 3600, 8760), -30, 20))[0]
    np.testing.assert_allclose(
        optics[high], np.cos(np.radians(tracker.aoi[high])) ** 1.2, atol=0.01
    )


def test_heat_beyond_the_turbine_and_the_store_is_lost():
    day, air = np.repeat([0, 1026.0, 0], 8), np.full(24, 20.0)  # twice the turbine's, for 8 hours
    used = [rough_yield(day, air, 2, storage) for storage in (0, 6, 8, 12)]
    assert np.diff(used) == pytest.approx([6, 2, 0])
