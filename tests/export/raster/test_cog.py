import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr

from diffmap.core.errors import InputError, OutputError
from diffmap.export.raster import tiff
from diffmap.export.raster.cog import assemblies, write_raster
from diffmap.export.raster.styles import Classes, read_style, round_range
from tests.export.planted import NORTH, WEST, planted_maps


@pytest.fixture(scope="module")
def field():
    return planted_maps((700, 530)).diffuse_fraction.sel(period="01", drop=True).copy()


@pytest.mark.parametrize("chunks", [None, 512, 200, 1024])
def test_values_and_statistics_are_exact_for_any_chunking(field, tmp_path, chunks):
    array = field.chunk(chunks) if chunks else field
    write_raster(array, tmp_path / "x.tif", title="Field", units="m", tags={"model": "kuo"})
    values = field.values[np.isfinite(field.values)].astype(float)
    with rasterio.open(tmp_path / "x.tif") as file:
        np.testing.assert_array_equal(file.read(1), field)
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.dtypes, file.crs.to_epsg()) == (("float32",), 4326)
        assert np.isnan(file.nodata)
        assert (file.descriptions, file.units, file.tags()["model"]) == (
            ("Field (m)",),
            ("m",),
            "kuo",
        )
        stored = {key.split("_", 1)[1]: float(value) for key, value in file.tags(1).items()}
    assert (stored["MINIMUM"], stored["MAXIMUM"]) == (values.min(), values.max())
    assert [stored["MEAN"], stored["STDDEV"]] == pytest.approx([values.mean(), values.std()], 1e-10)
    assert stored["VALID_PERCENT"] == pytest.approx(100 * values.size / field.size, 1e-5)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.qml", "x.tif"]


def test_overviews_of_a_lazy_map_hold_the_means_of_its_cells(field, tmp_path):
    write_raster(field.chunk(512), tmp_path / "x.tif", title="Field")
    with rasterio.open(tmp_path / "x.tif", overview_level=0) as file:
        np.testing.assert_allclose(file.read(1), field.coarsen(y=2, x=2).mean(), rtol=1e-6)


def test_a_south_up_array_is_written_north_up(field, tmp_path):
    write_raster(field.sortby("y").chunk(512), tmp_path / "x.tif", title="Field")
    with rasterio.open(tmp_path / "x.tif") as file:
        assert file.transform[:6] == pytest.approx((1 / 120, 0, WEST, 0, -1 / 120, NORTH))
        np.testing.assert_array_equal(file.read(1), field)


def test_a_thinned_array_is_placed_by_its_coordinates(field, tmp_path):
    part = field[100:400:3, 50:300:3]
    write_raster(part, tmp_path / "x.tif", title="Field")
    with rasterio.open(tmp_path / "x.tif") as file:
        assert file.xy(70, 60) == pytest.approx((float(part.x[60]), float(part.y[70])))


@pytest.mark.parametrize("cut", [np.s_[:9, :9], np.s_[350:351, 260:261], np.s_[350:351, :]])
def test_empty_and_tiny_maps_are_written(field, tmp_path, cut):
    write_raster(field[cut], tmp_path / "x.tif", title="Field")
    with rasterio.open(tmp_path / "x.tif") as file:
        np.testing.assert_array_equal(file.read(1), field[cut])
    style = read_style(tmp_path / "x.qml")
    assert style.low < style.high


def test_classes_stay_classes_in_overviews_and_labels_stay_text(field, tmp_path):
    stripes = field.copy(data=np.broadcast_to(np.arange(530) % 2 * 4, field.shape).astype("uint8"))
    classes = {0: ("<none> & 'so'", "#112233"), 4: ("four", "#445566")}
    write_raster(stripes, tmp_path / "x.tif", title="Kinds", classes=classes)
    with rasterio.open(tmp_path / "x.tif", overview_level=0) as file:
        assert (file.dtypes, file.nodata) == (("uint8",), 255)
        assert set(np.unique(file.read(1))) <= {0, 4}
    assert read_style(tmp_path / "x.qml") == Classes(classes)


def test_stale_sidecars_are_removed(field, tmp_path):
    stale = [tmp_path / "x.tif.aux.xml", tmp_path / "x.tif.ovr"]
    for path in stale:
        path.write_text("old")
    write_raster(field, tmp_path / "x.tif", title="Field")
    assert not any(path.exists() for path in stale)


def test_a_map_without_a_crs_is_refused(field, tmp_path):
    bare = field.drop_vars("spatial_ref").drop_encoding().copy()
    with pytest.raises(InputError, match="write_crs"):
        write_raster(bare, tmp_path / "x.tif", title="Field")


def test_a_part_cut_short_is_noticed(field, tmp_path, monkeypatch):
    def cut_then_plan(found):
        found[0].path.write_bytes(found[0].path.read_bytes()[:-10])
        return assemblies(found)

    monkeypatch.setattr("diffmap.export.raster.cog.assemblies", cut_then_plan)
    with pytest.raises(OutputError, match="disk has room"):
        write_raster(field, tmp_path / "x.tif", title="Field")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def strip():
    """Long enough for all five overviews, with sides that are odd at most of them."""
    values = np.random.default_rng(0).normal(size=(37, 4391)).astype("float32")
    values[:, 1000:1700] = values[5:30:3, ::7] = np.nan
    coords = {"y": -np.arange(37.0), "x": np.arange(4391.0)}
    return xr.DataArray(values, coords).rio.write_crs(3826)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(("limit", "magic"), [(tiff.CLASSIC_LIMIT, b"II*"), (0, b"II+")])
def test_every_overview_in_tiff_and_bigtiff(strip, tmp_path, monkeypatch, limit, magic, turned):
    monkeypatch.setattr(tiff, "CLASSIC_LIMIT", limit)
    if turned:
        strip = strip.rename(x="y", y="x").T.sortby("y", ascending=False).sortby("x")
    write_raster(strip, tmp_path / "x.tif", title="Noise")
    assert (tmp_path / "x.tif").read_bytes().startswith(magic)
    with rasterio.open(tmp_path / "x.tif") as file:
        np.testing.assert_array_equal(file.read(1), strip)
        assert (file.crs.to_epsg(), len(file.overviews(1))) == (3826, 5)
    for level in range(5):
        means = strip.coarsen(y=2 << level, x=2 << level, boundary="pad").mean()
        with rasterio.open(tmp_path / "x.tif", overview_level=level) as file:
            np.testing.assert_allclose(file.read(1), means, atol=1e-6)


def test_gdal_s_validator_accepts_the_layout(strip, tmp_path):
    python = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
    command = [python, "-m", "osgeo_utils.samples.validate_cloud_optimized_geotiff"]
    if not shutil.which(python) or b"Usage" not in subprocess.run(command, stdout=-1).stdout:
        pytest.skip("needs GDAL's Python tools: install python3-gdal")
    write_raster(strip, tmp_path / "x.tif", title="Noise")
    done = subprocess.run([*command, "--full-check=yes", tmp_path / "x.tif"], capture_output=True)
    assert b"is a valid cloud optimized GeoTIFF" in done.stdout
    assert b"warning" not in done.stdout


FULL_DISK = """
import resource, sys
from pathlib import Path
from diffmap.core.errors import OutputError
from diffmap.export.raster.cog import assemblies, write_raster
from tests.export.planted import planted_maps

field, path = planted_maps((600, 100)).elevation, Path(sys.argv[1])
write_raster(field, path, title="Earlier")
earlier = path.read_bytes()
for room in (0, 300, len(earlier) // 3, len(earlier) - 400):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    try:
        write_raster(field + 1, path, title="Later")
    except OutputError:
        print("kept" if path.read_bytes() == earlier else "damaged")
"""


def test_a_full_disk_raises_and_leaves_the_earlier_map(tmp_path, pytestconfig):
    pytest.importorskip("resource", reason="needs a limit on file size, which Windows lacks")
    command = [sys.executable, "-B", "-c", FULL_DISK, tmp_path / "x.tif"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert done.stdout.split() == ["kept"] * 4, done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.qml", "x.tif"]


def test_a_round_range_holds_the_values_and_wastes_little():
    generator = np.random.default_rng(0)
    for scale in 10.0 ** generator.integers(-3, 4, 200):
        low = generator.uniform(-1, 1) * scale
        high = low + generator.uniform(0.05, 1) * scale
        first, last = round_range(low, high)
        assert first <= low < high <= last
        assert last - first <= 1.25 * (high - low)
    assert round_range(0.243, 0.631) == (0.24, 0.64)
