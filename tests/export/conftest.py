import geopandas
import pytest
import shapely

from tests.export.planted import planted_run, planted_siting


@pytest.fixture(scope="session")
def presented(tmp_path_factory):
    """A whole run with awkward station names and a screening, moved after it was written."""
    boundary = tmp_path_factory.mktemp("inputs") / "provinces.gpkg"
    halves = shapely.box([120.02, 120.02], [24.52, 24.75], [120.31, 120.31], [24.75, 24.98])
    geopandas.GeoSeries(halves, crs=4326).to_crs(3826).to_file(boundary)
    folder = planted_run(
        tmp_path_factory.mktemp("run"),
        title="<b>臺灣</b> & $a_{$",
        simulated=True,
        model="kuo",
        accuracy="It errs by 0.020 [% 6 * 7 %].",
        boundary=str(boundary),
        warnings=["One sensor <i>reads</i> low."],
        credits=[{"name": "dem", "provider": "A & B Survey", "licence": "CC BY 4.0"}],
    )
    (folder / "study.yaml").write_text("records: https://me:hunter2@example.org/a.csv?token=abc\n")
    planted_siting(folder)  # which writes the presentation
    boundary.unlink()
    return folder.rename(folder.with_name("moved 臺灣"))
