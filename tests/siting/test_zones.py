import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.core.variables import PERIODS
from diffmap.siting import read_regions
from diffmap.siting.zones import zone_values
from tests.siting.planted import GEOD, make_maps, write_shapes
from tests.siting.test_screening import GRIDS


def monthly(maps):
    months = xr.DataArray(np.float32([1 / 12] * 12 + [1]), {"period": list(PERIODS)})
    return maps.assign(dni=months * maps.dni)


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_a_planted_gradient_in_regions_of_any_size(tmp_path, grid, monkeypatch):
    monkeypatch.setattr("diffmap.siting.zones._READ", 64)
    maps = monthly(make_maps(**grid, dni=lambda x, y: 2000 + 10 * x))
    shapes = [shapely.Point(20, 5).buffer(15, 64), shapely.box(-30.3, 0, -30.1, 0.2)]
    shapes += [shapely.box(-40, -30, -20, -20), shapely.box(-30, -30, -10, -20)]  # they overlap
    middle = {key: value for key, value in grid.items() if key == "middle"}
    path = write_shapes(tmp_path / "r.gpkg", shapes, **middle, name=["disc", "speck", "two", "two"])
    zones = zone_values(maps, read_regions(path))
    assert list(zones.period[:13]) == list(PERIODS) and zones.ghi.isna().all()
    year = zones.query("period == 'annual'").set_index("region")
    assert dict(year.area_km2) == pytest.approx(
        {"disc": np.pi * 225, "speck": 0.04, "two": 300}, rel=1e-3
    )
    assert list(year.dni[["disc", "two"]]) == pytest.approx([2200, 1750], abs=0.2)
    assert (year.dni_min["disc"], year.dni_max["disc"]) == pytest.approx((2050, 2350), abs=6)
    assert zones.dni[0] == pytest.approx(2200 / 12, abs=0.02)
    assert np.isnan(zones.dni_sd[0]) and zones.dni_sd[12] == pytest.approx(100)


def test_cells_count_by_their_true_area_and_gaps_not_at_all():
    maps = make_maps(cell=2, shape=(40, 4), middle=(0, 40))
    maps["dni"] = (maps.dni + 400 * (maps.y > 40)).where(maps.x < 0)
    boxes = {"all": shapely.box(-4, 0, 4, 80), "far": shapely.box(50, 0, 51, 1)}
    with pytest.warns(DiffmapWarning) as said:
        zones = zone_values(monthly(maps), gpd.GeoSeries(boxes, crs=4326))
    said = " ".join(str(warning.message) for warning in said)
    assert "Off the map, and left empty: far. Only partly on the map: all." in said
    halves = [shapely.box(-4, south, 0, south + 40).segmentize(0.1) for south in (0, 40)]
    low, high = (abs(GEOD.geometry_area_perimeter(half)[0]) / 1e6 for half in halves)
    year = zones.iloc[12]
    assert year.dni == pytest.approx(2250 + 400 * high / (low + high), abs=0.1)
    assert (year.area_km2, year.mapped_pct) == pytest.approx((low + high, 50), rel=1e-3)
    with pytest.raises(InputError, match="No polygon of --regions"):
        zone_values(monthly(maps), gpd.GeoSeries(boxes, crs=4326)[1:])
