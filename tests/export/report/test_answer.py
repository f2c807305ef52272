"""The answer that opens the report, on maps whose best land is planted."""

import geopandas
import numpy as np
import pytest
import shapely

from diffmap.export.presentation import write_presentation
from diffmap.export.report.answer import find_answer
from diffmap.export.run.reader import RunFolder
from tests.export.planted import planted_maps, planted_run

LAYERS = ["dni", "dni_sd", "extrapolated"]


def with_plateau(dni):
    """DNI of 1,000 ± 100 on 2,400 cells, and `dni` on the 25 around 24.65 N, 120.10 E."""
    maps = planted_maps().fillna(0)
    maps["dni"][:], maps["dni_sd"][:], maps["extrapolated"][:] = 1000, 100, 0
    maps["dni"][:, 40:45, 10:15] = dni
    return maps


def answer_of(folder, maps, **info):
    return find_answer(RunFolder(planted_run(folder, names=(), maps=maps, layers=LAYERS, **info)))


@pytest.mark.parametrize(
    ("dni", "verdict"),
    [
        (2200, "That is enough for"),
        (2120, "That is probably enough for"),
        (1950, "That is too close to call for"),
        (1880, "That is probably too little for"),
        (1800, "That is too little for"),
    ],
)
def test_the_verdict_weighs_the_best_land_against_its_margin(tmp_path, dni, verdict):
    answer = answer_of(tmp_path, with_plateau(dni))
    assert answer.lead == (
        f"The direct sun is strongest around 24.65° N, 120.10° E: about {dni:,} kWh/m² a year, "
        "give or take 160."
    )
    assert answer.verdict.startswith(verdict)
    assert answer.enough_share == pytest.approx(25 / 2400 * (dni > 2000), abs=1e-4)
    assert not answer.doubts


def test_one_stray_cell_does_not_move_the_best_land(tmp_path):
    maps = with_plateau(2200)
    maps["dni"][:, 5, 35] = 2500
    assert answer_of(tmp_path, maps).quantities[0].position == "24.65° N, 120.10° E"


def test_a_slight_lead_on_extrapolated_land_is_doubted(tmp_path):
    maps = with_plateau(1100)
    maps["extrapolated"][38:, :] = 2
    slight, extrapolated = answer_of(tmp_path, maps).doubts
    assert "other land may be as good" in slight and "far from the stations" in extrapolated


def test_regions_keep_their_names_when_the_boundary_is_gone(tmp_path):
    halves = shapely.box(120, [24.75, 24.5], 120.34, [25, 24.75])
    names = {"name": ["북부", "남부"], "name_eng": ["North", "<b>South"]}
    frame = geopandas.GeoDataFrame(names, geometry=halves, crs=4326)
    frame.to_crs(3826).to_file(boundary := tmp_path / "regions.gpkg")
    answer_of(folder := tmp_path / "run", with_plateau(2200), boundary=str(boundary))
    write_presentation(folder)
    boundary.unlink()
    best = find_answer(RunFolder(folder)).quantities[0]
    assert best.landmark == "in <b>South"
    assert list(best.regions) == ["<b>South", "North"]
    np.testing.assert_allclose(list(best.regions.values()), [1025, 1000], atol=0.1)
    assert "strongest in &lt;b&gt;South" in (folder / "report.html").read_text("utf-8")


def test_without_regions_a_station_is_the_landmark(tmp_path):
    maps = planted_maps(cell=0.1).fillna(0)
    run = RunFolder(planted_run(tmp_path, names=["Alpha"], maps=maps, layers=LAYERS))
    best = find_answer(run).quantities[0]
    run.stations.loc["Alpha", ["latitude", "longitude"]] = best.latitude - 0.9, best.longitude
    assert find_answer(run).quantities[0].landmark == "100 km north of Alpha"
