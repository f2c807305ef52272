"""Finding files, merging them, and the lazy graph."""

import gzip
import pickle
import zipfile

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.records import Source, limits, open_records
from diffmap.records.dataset import cache
from diffmap.records.tables import plain
from tests.records.samples import PLAIN, hourly, places, read, readings, write
from tests.support import nothing_computes

pytestmark = pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")
NETWORK = PLAIN | {"lat": None, "lon": None}


def test_the_contract_of_records(tmp_path):
    with nothing_computes():
        records = open_records(write(tmp_path / "tainan_2021.csv", hourly()), **PLAIN)
    assert records["ghi"].dims == ("station", "time")
    assert (records["ghi"].dtype, records["time"].dtype) == (np.float32, "datetime64[ns]")
    assert records["ghi"].chunks == ((1,), (48,))
    assert records["station"].values.tolist() == ["tainan"]
    assert records.attrs == {"step": 3600, "source_units": "W/m2"}
    assert list(records.data_vars) == ["ghi"]
    assert not records["diffuse_measured"].item()


def test_overlapping_files_merge_and_conflicts_are_counted(tmp_path):
    old = write(tmp_path / "old.csv", hourly("2021-03-14 00:00", [1, 2, 3, 4, 5], "time,ghi"))
    new = write(tmp_path / "x/old.csv", hourly("2021-03-14 02:00", [3.2, 40, "", 6]))
    records = read([old, new])
    np.testing.assert_allclose(records["ghi"], [[1, 2, 3.2, 40, 5, 6]])
    assert records["conflicts"].values.tolist() == [1]
    assert read([new, old])["ghi"][0, 3] == 4


def test_sources_with_their_own_conventions_and_steps(tmp_path):
    fine = write(tmp_path / "a.csv", hourly("2021-03-14 04:00", [100, 300] * 3, freq="30min"))
    shifted = write(tmp_path / "b.csv", hourly("2021-03-14 10:00", [360, 720]))
    sources = [fine, Source(shifted, units="kJ/m2", timezone="+05:30")]
    with pytest.warns(DiffmapWarning, match="steps of 30, 60 minutes"):
        records = read(sources, stations=places("a", "b"))
    assert readings(records).tolist() == [200, 200, 200]
    assert readings(records, station=1).to_dict() == {
        pd.Timestamp("2021-03-14 04:30"): pytest.approx(100),
        pd.Timestamp("2021-03-14 05:30"): pytest.approx(200),
    }


def test_instants_do_not_pull_other_stations_off_the_hour(tmp_path):
    instants = write(tmp_path / "a.csv", hourly("2021-03-14 04:00", [100] * 96, freq="30min"))
    minutes = write(tmp_path / "b.csv", hourly("2021-03-14 04:00", [200] * 60, freq="min"))
    records = read(
        [Source(instants, stamp="instant"), minutes], stations=places("a", "b"), step=3600
    )
    assert readings(records).index[0] == pd.Timestamp("2021-03-14 03:45")
    assert readings(records, station=1).to_dict() == {pd.Timestamp("2021-03-14 04:00"): 200}


def test_files_of_minutes_are_joined_before_they_are_averaged(tmp_path):
    write(tmp_path / "a_20210314.csv", hourly("2021-03-14 04:00", [100] * 30, freq="min"))
    write(tmp_path / "a_20210315.csv", hourly("2021-03-14 04:30", [300] * 30, freq="min"))
    assert read(tmp_path, step=3600)["ghi"].values.tolist() == [[200]]


def test_years_follow_the_records_own_calendar(tmp_path):
    path = write(tmp_path / "a.csv", hourly("2020-12-31 23:00", [1, 2, 3, 4]))
    found = readings(read(path, timezone="+08:00", stamp="end", years=(2021, 2021)))
    assert (found.index[0], found.tolist()) == (pd.Timestamp("2020-12-31 16:00"), [3, 4])
    with pytest.raises(InputError, match=r"no records .* from 1999 to 2000.*--years"):
        read(path, years=(1999, 2000))


def test_files_find_their_stations_by_id_name_or_folder(tmp_path):
    for name in ("rad_183_2021", "Sun Moon Lake", "C0X/2021", "unknown"):
        write(tmp_path / f"{name}.csv", hourly())
    table = places("00183", "467650", "C0X", "unused").assign(name=["a", "sun moon lake", "c", "d"])
    with pytest.warns(DiffmapWarning, match="Skipped 1 station.*: unknown"):
        records = read(tmp_path, stations=table)
    assert records["station"].values.tolist() == ["00183", "467650", "C0X"]
    assert records["elevation"].values.tolist() == [0, 10, 20]


def test_a_short_number_in_a_files_name_is_an_id_only_if_it_says_so(tmp_path):
    for name in ("station_01", "stn2001", "elsewhere_02"):
        write(tmp_path / f"{name}.csv", hourly())
    with pytest.warns(DiffmapWarning, match="lacks: elsewhere_02"):
        records = read(tmp_path, stations=places("1", "2", "2001"))
    assert records["station"].values.tolist() == ["1", "2001"]


def test_a_station_table_that_contradicts_the_records_is_reported(tmp_path):
    path = write(tmp_path / "a.csv", "Latitude: 50\nLongitude: 8\n" + hourly())
    with pytest.warns(DiffmapWarning, match="puts a far from"):
        assert read(path, stations=places("a"))["latitude"].item() == 23


def test_one_place_does_for_one_station_only(tmp_path):
    files = [
        write(tmp_path / f"{m}.csv", hourly(f"2021-0{n}-14")) for n, m in ((1, "jan"), (2, "feb"))
    ]
    assert read(files).sizes["station"] == 1
    write(tmp_path / "other.csv", hourly("2021-01-14"))
    with pytest.raises(SettingsError, match=r"several stations.*--stations"):
        read(tmp_path)
    with pytest.raises(InputError, match=r"--stations FILE, or --lat and --lon"):
        read(files[0], lat=None, lon=None)
    with pytest.raises(InputError, match="None of the records' stations"):
        read(files, stations=places("x", "y"))


def test_a_folder_may_hold_other_things(tmp_path):
    write(tmp_path / "records/a.csv", hourly())
    places("a").assign(start_date="2001-01-01").to_csv(tmp_path / "stations.csv")
    for name in ("dem.tif", "README.txt", ".DS_Store", "out/run.json", "out/tables/monthly.csv"):
        write(tmp_path / name, "\0\1")
    assert read(tmp_path).sizes == {"station": 1, "time": 48}
    write(tmp_path / "b.csv", "<html>Not found</html>")
    with pytest.warns(DiffmapWarning, match=r"Skipped as holding no records: .*b\.csv"):
        read(tmp_path / "**" / "[ab].csv")
    with pytest.raises(InputError, match=r"is a station table.*--stations"):
        read(tmp_path / "stations.csv")
    with pytest.raises(InputError, match="No file matches"):
        read(tmp_path / "*.dat")


def zipped(path, data):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", data)
    return path.read_bytes()


@pytest.mark.parametrize(
    "name", ["b.csv.gz", "b.zip", "b.csv", "b.xlsx", "b.nc", "b.parquet", "c.zip"]
)
def test_a_corrupt_file_in_a_folder_is_named(name, tmp_path):
    text = write(tmp_path / "a.csv", hourly()).read_bytes()
    whole = zipped(tmp_path / name, text)
    damaged = {
        "b.csv.gz": gzip.compress(text)[:-30],
        "b.zip": whole[:-30],
        "c.zip": whole[:60] + b"????" + whole[64:],
        "b.csv": text[:200] + bytes(512) + text[712:],
        "b.xlsx": whole,
        "b.nc": b"\x89HDF\r\n\x1a\n" + text,
        "b.parquet": b"PAR1" + text,
    }
    (tmp_path / name).write_bytes(damaged[name])
    with pytest.raises(InputError, match=name):
        read(tmp_path)


def test_limits_on_size_line_and_span(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 2**20)
    bomb = b"time,ghi\n" + b"2021-03-14 00:00,1\n" * 200_000
    zipped(tmp_path / "a.zip", bomb)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(bomb))
    for name in ("a.zip", "a.csv.gz"):
        with pytest.raises(InputError, match="limit of 200 times its size"):
            read(tmp_path / name)
    with pytest.raises(InputError, match="line 50: the line is longer than the limit"):
        read(write(tmp_path / "long.csv", hourly() + "1," * limits.LINE_BYTES))
    apart = [write(tmp_path / f"a_{y}.csv", hourly(f"{y}-01-01", freq="min")) for y in (1950, 2020)]
    for step in (None, 3600):
        with pytest.raises(InputError, match=r"limit of 25,000,000 intervals.*--years"):
            read(apart, step=step)


def test_fsspec_urls():
    memory = fsspec.filesystem("memory")
    memory.pipe("/diffmap-test/x/a.csv.gz", gzip.compress(hourly().encode()))
    for url in ("memory://diffmap-test", "memory://diffmap-test/*/*.gz"):
        assert readings(read(url)).iloc[-1] == 480
    memory.rm("/diffmap-test", recursive=True)


@pytest.fixture
def wide(tmp_path, monkeypatch):
    """Two wide files of six stations, opened in blocks of two, and the files parsed so far."""
    parsed, find = [], plain.find_table
    monkeypatch.setattr("diffmap.records.dataset.build.stations_per_block", lambda size: 2)
    monkeypatch.setattr(plain, "find_table", lambda d: parsed.append(d.file.stem) or find(d))
    for day in (14, 16):
        rows = [",".join(str(day + n + s) for s in range(6)) for n in range(48)]
        write(tmp_path / f"{day}.csv", hourly(f"2021-03-{day}", rows, "time,a,b,c,d,e,f"))
    return lambda: open_records(tmp_path, stations=places(*"abcdef"), **NETWORK), parsed


@pytest.mark.parametrize("budget", [10**6, 1])
def test_a_wide_file_is_parsed_once_even_if_memory_is_short(budget, wide, monkeypatch):
    monkeypatch.setattr(cache, "BUDGET_BYTES", budget)
    opened, parsed = wide
    records = opened()
    assert records["ghi"].chunks[0] == (2, 2, 2)
    for _ in range(2):
        assert records["ghi"].values[5, [0, 48]].tolist() == [19, 21]
    assert sorted(parsed) == ["14", "16"]


def test_a_worker_reads_the_files_itself(wide):
    opened, parsed = wide
    records = opened()
    expected, sent = records.compute(), pickle.dumps(records)
    del records
    assert expected["ghi"].values[5, :48].tobytes() not in sent
    xr.testing.assert_identical(pickle.loads(sent).compute(), expected)
    assert len(parsed) == 4


def test_parsed_files_are_freed_with_the_records(wide):
    opened, parsed = wide
    ghi = opened()["ghi"]
    kept = ghi.compute()
    assert len(parsed) == 2
    del ghi
    xr.testing.assert_identical(opened()["ghi"].compute(), kept)
    assert len(parsed) == 4


def test_a_changed_file_is_read_anew_or_refused(tmp_path):
    path = write(tmp_path / "a.csv", hourly())
    before = pickle.dumps(open_records(path, **PLAIN))
    write(path, hourly(values=[7, 8]))
    assert readings(read(path)).tolist() == [7, 8]
    with pytest.raises(InputError, match="changed after it was opened"):
        pickle.loads(before).compute()
