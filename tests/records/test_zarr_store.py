import numpy as np
import pytest
import xarray as xr
import zarr

from diffmap.core.errors import DiffmapWarning, InputError, OutputError
from diffmap.records import Source, open_records, write_zarr
from diffmap.solar import stations_per_block
from tests.records.samples import PLAIN, hourly, places, readings, write
from tests.support import make_records, nothing_computes


@pytest.fixture
def opened(tmp_path):
    """Opens two stations on different clocks, across a new year."""
    text = hourly("2020-12-31", [f"{n},{n / 2},15" for n in range(48)], "time,ghi,dhi,temp")
    sources = [
        Source(write(tmp_path / "csv/007.csv", text), timezone="+08:00"),
        Source(write(tmp_path / "csv/b.csv", text), timezone="+05:30"),
    ]
    stated = {"stations": places("007", "b"), "units": "W/m2", "stamp": "start"}
    return lambda **options: open_records(sources, **stated, **options)


@pytest.mark.parametrize("remote", [False, True])
def test_a_store_gives_back_the_same_records_without_reading_them(remote, opened, tmp_path):
    url = f"memory://{tmp_path.name}/a.zarr" if remote else tmp_path / "a.zarr"
    write_zarr(opened(weather=True), url)
    with nothing_computes():
        stored = open_records(url, weather=True)
    xr.testing.assert_identical(stored, opened(weather=True))
    assert "temperature" not in open_records(url)


def test_years_stations_and_step_apply_to_a_store(opened, tmp_path):
    write_zarr(opened(), store := tmp_path / "a.zarr")
    found, expected = open_records(store, years=(2021, 2021)), opened(years=(2021, 2021))
    for station in (0, 1):
        assert readings(found, station=station).equals(readings(expected, station=station))
    with pytest.warns(DiffmapWarning, match="lacks: b"):
        one = open_records(store, stations=places("x", "7"), step=7200)
    assert (one["station"].item(), one["latitude"].item()) == ("7", 23.1)
    assert one["ghi"].values[0, 5] == 10.5


def test_a_store_mixes_with_other_files(opened, tmp_path):
    write_zarr(opened(), tmp_path / "a.zarr")
    more = Source(
        write(tmp_path / "c.csv", hourly()), **{k: PLAIN[k] for k in ("units", "timezone", "stamp")}
    )
    mixed = open_records([tmp_path / "a.zarr", more], stations=places("007", "b", "c"))
    assert readings(mixed, station=1).equals(readings(opened(), station=1))
    assert mixed["utc_offset"].values.tolist() == [8, 5.5, 0]


def test_a_block_is_read_from_its_own_chunk_alone(tmp_path):
    size = stations_per_block(8760)
    records = make_records([(0, n, 0) for n in range(size + 4)])
    write_zarr(records, tmp_path / "a.zarr")
    stored = open_records(tmp_path / "a.zarr")
    assert stored["ghi"].chunks == ((size, 4), (8760,))
    (tmp_path / "a.zarr/ghi/0.0").write_bytes(b"damaged")
    np.testing.assert_array_equal(stored["ghi"][size:], records["ghi"][size:])
    with pytest.raises(InputError, match=r"a\.zarr is damaged"):
        stored.compute()
    (tmp_path / "a.zarr/ghi/0.0").unlink()
    with pytest.raises(InputError, match="lacks chunks of ghi"):
        open_records(tmp_path / "a.zarr")


def test_a_newer_store_is_refused(opened, tmp_path):
    write_zarr(opened(), tmp_path / "a.zarr")
    zarr.open_group(tmp_path / "a.zarr").attrs["diffmap_records_version"] = 2
    zarr.consolidate_metadata(tmp_path / "a.zarr")
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        open_records(tmp_path / "a.zarr")


def test_only_a_whole_store_replaces_only_an_earlier_store(opened, tmp_path):
    def fail(block):
        raise OSError("No space left on device")

    for taken in (tmp_path / "csv", tmp_path / "csv/b.csv"):
        with pytest.raises(OutputError, match="not a store that diffmap wrote"):
            write_zarr(opened(), taken)
    write_zarr(make_records(days=1), store := tmp_path / "a.zarr")
    write_zarr(opened(), store)
    failing = opened()
    failing["ghi"].data = failing["ghi"].data.map_blocks(fail, dtype=np.float32)
    with pytest.raises(OutputError, match="No space left"):
        write_zarr(failing, store)
    xr.testing.assert_identical(open_records(store), opened())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zarr", "csv"]
    write(store / "notes.txt", "mine")
    with pytest.raises(OutputError, match=r"notes\.txt"):
        write_zarr(opened(), store)
