import numpy as np
import pytest
import shapely

from diffmap.core.errors import InputError
from diffmap.siting import screen
from diffmap.siting.exclusions import Near
from tests.siting.planted import disc, make_maps, write_grid, write_shapes

pytestmark = pytest.mark.filterwarnings("ignore:There is no DEM")


def line(path, east):
    return write_shapes(path, [shapely.LineString([(east, -200), (east, 200)])])


@pytest.mark.parametrize("grid", [{}, {"crs": "EPSG:32633", "cell": 1000, "shape": (90, 90)}])
def test_distance_is_from_the_edge_even_to_lines_off_the_map(tmp_path, grid):
    places = {"power lines": 25, "road": 3, "rail": -150}
    near = [Near(line(tmp_path / f"{name}.gpkg", east)) for name, east in places.items()]
    found = screen(make_maps(dni=disc(0, 0, 10), **grid), near=near)
    best = found.candidates.iloc[0]
    distances = best[["distance_power_lines_km", "distance_road_km", "distance_rail_km"]]
    assert distances.tolist() == pytest.approx([15, 0, 140], abs=0.5)
    assert found.area_km2 == pytest.approx(np.pi * 100, rel=0.03)


def test_a_limit_keeps_the_land_within_reach(tmp_path):
    near = Near.parse(f"{line(tmp_path / 'grid.gpkg', 20)}:20km")
    found = screen(make_maps(dni=disc(0, 0, 10)), near=[near])
    assert found.area_km2 == pytest.approx(np.pi * 50, rel=0.04)
    assert found.reasons.label[10] == "Over 20 km from grid.gpkg"


def test_what_cannot_be_measured_from_is_named(tmp_path):
    raster = write_grid(tmp_path / "r.tif", disc(0, 0, 1), "EPSG:4326", 0.1, (3, 3))
    for path, cause in ((raster, "give lines"), (tmp_path / "none.gpkg", "no such file")):
        with pytest.raises(InputError, match=rf"--near\): {cause}"):
            Near(path)
    with pytest.warns(match="nothing within 500 km"):
        found = screen(make_maps(), near=[Near(line(tmp_path / "far.gpkg", 2000))])
    assert found.candidates.distance_far_km.isna().all()
