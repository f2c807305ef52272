import re
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from PIL import Image

from diffmap.core.errors import InputError
from diffmap.export.csv import read_table, write_table
from diffmap.export.plots.run_figures import draw_figures
from diffmap.export.presentation import write_presentation
from diffmap.export.raster.styles import read_style
from diffmap.export.report.answer import find_answer
from diffmap.export.run.findings import condensed_findings
from diffmap.export.run.reader import RunFolder
from tests.export.planted import AWKWARD, planted_maps, planted_run


@pytest.fixture
def small(tmp_path):
    """A run of one layer, with two stations in Taiwan."""
    return planted_run(tmp_path / "run", names="ab", layers=["elevation"], title="臺灣 $a_{$")


def test_stations_carry_values_errors_and_findings(presented):
    layer = geopandas.read_file(presented / "stations.gpkg")
    table = read_table(presented / "tables/stations.csv")
    assert list(layer.station) == list(layer["name"]) == list(AWKWARD)
    np.testing.assert_allclose(layer.get_coordinates(), table[["longitude", "latitude"]])
    np.testing.assert_allclose(layer.diffuse_fraction_12 - layer.diffuse_fraction_01, 0.11, 1e-4)
    np.testing.assert_allclose(layer[["left_out_bias", "left_out_rmse"]], 0.02, 1e-3)
    assert list(layer.findings[:3]) == list(layer.sensor_fault[:3]) == [1, 0, 1]
    assert layer.quality[0] == "level, 2020-06-01 to 2020-09-30, excluded: reads 20 % low </td>"
    assert layer.simulated.all()
    assert layer.measured.dtype == layer.ghi.dtype == float  # though the CSV has whole numbers


def test_figures_are_saved_with_their_provenance(presented):
    stems = {path.stem for path in (presented / "figures").glob("*.png")}
    assert stems == {
        *("diffuse_fraction_annual", "diffuse_fraction_months", "midday_diffuse_fraction_months"),
        *("dni_annual", "ghi_annual", "error", "validation", "siting"),
    }
    text = Image.open(presented / "figures/error.png").text
    assert (text["Data"], text["Credits"]) == ("simulated", "A & B Survey")


def test_the_twelve_months_share_one_colour_scale(tmp_path):
    """Flat maps, each of its own value, must take twelve different colours in calendar order."""
    maps, values = planted_maps(), np.linspace(0.2, 0.8, 13)
    maps["diffuse_fraction"] = maps.diffuse_fraction * 0 + values[:, None, None]
    planted_run(tmp_path, names=(), maps=maps, layers=["diffuse_fraction"])
    style = read_style(tmp_path / "maps/daylight/diffuse_fraction_01.qml")
    image = draw_figures(RunFolder(tmp_path))["diffuse_fraction_months"].image
    common = [colour for count, colour in image.getcolors(2**24) if count > 20_000]
    pixels, places = np.asarray(image)[::8, ::8], []
    for value in values[:12]:
        wanted = colormaps["viridis_r"]((value - style.low) / (style.high - style.low), bytes=True)
        (colour,) = (one for one in common if np.abs(np.subtract(one, wanted[:3])).max() < 9)
        places.append(np.argwhere((pixels == colour).all(axis=-1))[0].tolist())
    assert places == sorted(places)


def test_a_station_with_no_annual_value_is_not_drawn_as_the_sunniest(tmp_path):
    planted_run(tmp_path, names="abc", layers=["dni"])
    stations = read_table(tmp_path / "tables/stations.csv")

    def yellow_pixels(dni):
        write_table(stations.assign(dni=dni), tmp_path / "tables/stations.csv")
        run = RunFolder(tmp_path)
        top = tuple(bytes.fromhex(run.preview("dni").style.colours[-1][1:]))
        return (np.asarray(draw_figures(run)["dni_annual"].image) == top).all(axis=-1).sum()

    assert yellow_pixels(np.nan) < yellow_pixels(np.nanmax(planted_maps().dni)) - 50


def test_a_chinese_title_gives_no_font_warning(small, caplog):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        write_presentation(small)
    assert not [record for record in caplog.records if record.name.startswith("matplotlib")]


def test_the_headline_mean_is_weighted_by_area(tmp_path):
    maps = planted_maps((90, 4), cell=1, corner=(0, 90))
    maps["diffuse_fraction"] = maps.diffuse_fraction.fillna(0) * 0 + (maps.y > 30)
    run = RunFolder(planted_run(tmp_path, names=(), maps=maps, layers=["diffuse_fraction"]))
    # Half of a hemisphere lies beyond 30 degrees, though two thirds of its rows do.
    assert find_answer(run).quantities[0].mean == pytest.approx(0.5)


def test_stray_readings_are_summed_and_dated_by_the_station_s_own_days(small):
    rows = [
        ("limits", "2019-03-09T23:00:00Z", "2019-03-10T00:00:00Z", 1),
        ("level", "2018-12-31T16:00:00Z", "2019-04-23T16:00:00Z", 2712),
        ("limits", "2019-05-01T03:00:00Z", "2019-05-01T05:00:00Z", 2),
        ("level", "2020-01-31T16:00:00Z", "2020-02-01T16:00:00Z", 24),
    ]
    table = pd.DataFrame(rows, columns=["check", "start", "end", "intervals"])
    write_table(table.assign(station="a", action="kept", detail=""), small / "tables/quality.csv")
    assert condensed_findings(RunFolder(small))[
        ["check", "dates", "intervals"]
    ].values.tolist() == [
        ["level", "2019-01-01 to 2019-04-23", 2712],
        ["level", "2020-02-01", 24],
        ["limits", "2019-03-10 to 2019-05-01", 3],
    ]


def test_the_report_gives_away_no_password(presented):
    page = (presented / "report.html").read_text("utf-8")
    assert "example.org/a.csv" in page
    assert "hunter2" not in page
    assert "token=abc" not in page


def test_writing_elsewhere_leaves_the_run_untouched_and_bears_a_user_s_style(small, tmp_path):
    (small / "maps/elevation.qml").write_text("<qgis><pipe/></qgis>")
    before = sorted(small.rglob("*"))
    write_presentation(small, into=tmp_path / "new")
    assert sorted(small.rglob("*")) == before
    names = {path.name for path in (tmp_path / "new").iterdir()}
    assert names == {"figures", "stations.gpkg", "diffmap.qgz", "report.html"}


def test_the_outlines_outlive_the_boundary_s_file(presented, tmp_path):
    write_presentation(presented, into=tmp_path)
    outlines = geopandas.read_file(tmp_path / "outlines.gpkg")
    assert (len(outlines), outlines.crs) == (2, "EPSG:4326")
    np.testing.assert_allclose(outlines.total_bounds, [120.02, 24.52, 120.31, 24.98], atol=1e-3)


def test_an_older_run_whose_boundary_is_gone_is_shown_without_outlines(tmp_path):
    planted_run(tmp_path, names="a", layers=["elevation"], boundary=str(tmp_path / "gone.shp"))
    write_presentation(tmp_path)
    assert (tmp_path / "diffmap.qgz").exists()
    assert not (tmp_path / "outlines.gpkg").exists()


def test_a_run_of_stations_alone_has_a_report(small):
    (small / "maps/elevation.tif").unlink()
    write_presentation(small)
    page = (small / "report.html").read_text("utf-8")
    assert 'id="stations"' in page
    assert 'id="explore"' not in page


def test_a_damaged_table_is_named(small):
    (small / "tables/validation.csv").write_text("method;window\nkriging;daylight\n")
    with pytest.raises(InputError, match=r"validation\.csv is damaged"):
        write_presentation(small)


@pytest.mark.parametrize("shape", [(300, 8), (3, 200)])
def test_a_narrow_region_with_an_empty_month_gives_no_nan_in_the_report(tmp_path, shape):
    maps = planted_maps(shape)
    maps["diffuse_fraction"][[0, 12]] = np.nan
    write_presentation(planted_run(tmp_path, names=(), maps=maps, layers=["diffuse_fraction"]))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "clearest month is February" in page  # the clearest of those with values
    assert not re.search(r"[ >](nan|NaN)[%<,]", page.split('<script type="module">')[0])
