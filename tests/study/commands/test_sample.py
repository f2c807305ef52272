import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Transformer

from diffmap.cli import main
from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.export.csv import read_table
from diffmap.export.run.info import RunInfo
from diffmap.export.run.maps import write_maps
from diffmap.study.commands.sample import sample_maps
from tests.export.planted import planted_maps

LAYERS = ["diffuse_fraction", "dni", "dni_sd", "elevation"]


def make_run(folder, **grid):
    info = RunInfo(title="Planted")
    write_maps(planted_maps(**grid), folder, info, layers=LAYERS)
    info.write(folder)
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("run"))


def places(*rows):
    return pd.DataFrame(rows, columns=["station", "latitude", "longitude"])


@pytest.mark.parametrize(
    ("grid", "x", "y"),
    [
        ({"corner": (179.9, -16.0)}, 180.131, -16.31),
        ({"crs": "EPSG:3826", "cell": 1000, "corner": (2e5, 2.6e6)}, 227_300, 2_561_900),
    ],
    ids=["date line", "projected"],
)
def test_values_are_those_that_a_gis_shows(tmp_path, grid, x, y):
    make_run(tmp_path, **grid)
    lon, lat = Transformer.from_crs(grid.get("crs", 4326), 4326, always_xy=True).transform(x, y)
    table = sample_maps(tmp_path, places(("a", lat, (lon + 180) % 360 - 180))).set_index("period")
    assert len(table) == 13 and (table.distance_km == 0).all()
    for name, period in [("diffuse_fraction", "03"), ("dni", "annual"), ("dni_sd", "annual")]:
        with rasterio.open(tmp_path / f"maps/daylight/{name}_{period}.tif") as file:
            assert table[name][period] == next(file.sample([(x, y)]))[0]
    year = table.loc["annual"]
    assert year.dni_p90 == pytest.approx(year.dni - 1.28155 * year.dni_sd)
    assert table.dni_sd.count() == 1 and table.elevation.count() == 13


def test_a_coastal_place_takes_the_nearest_land_and_a_far_one_nothing(run):
    given = places(("shore", 24.755, 120.331), ("sea", 24.99, 120.01), ("far", -33, 18))
    with (
        pytest.warns(DiffmapWarning, match="left empty: sea, far"),
        pytest.warns(DiffmapWarning, match="nearest cell's values: shore"),
    ):
        table = sample_maps(run, given).query("period == 'annual'").set_index("station")
    assert table.distance_km["shore"] == pytest.approx(1.03, abs=0.03)
    assert table.elevation["shore"] == pytest.approx(2000 * 38.5 / 40)
    assert table.loc[["sea", "far"], [*LAYERS, "distance_km"]].isna().all(axis=None)


def test_swapped_coordinates_are_named(tmp_path):
    with pytest.raises(InputError, match=r"none of the places is on the map.*swapped"):
        sample_maps(make_run(tmp_path, corner=(46.0, 25.0)), places(("a", 46.2, 24.7)))


def test_the_command_keeps_text_and_digits(run, tmp_path):
    points, out = tmp_path / "points.csv", tmp_path / "out.csv"
    points.write_text("id,name,lat,lon\n007,=SUM(A1),24.712345,120.212345\n")
    for target, status in ((out, 0), (points, 2)):  # the input is never overwritten
        with pytest.raises(SystemExit, match=str(status)):
            main(["sample", str(run), "--points", str(points), "-o", str(target)])
    assert out.read_text().splitlines()[1].startswith("007,'=SUM(A1),24.712345,120.212345,01,")
    assert np.isfinite(read_table(out).dni).all()
