"""Tar files, and records on a web server on the loopback interface."""

import gzip
import io
import os
import shutil
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from fsspec.registry import known_implementations

from diffmap.core.errors import InputError, OutputError
from diffmap.records import limits, open_records, write_zarr
from diffmap.records.files import archives
from tests.records.samples import hourly, places, read, write

TEXT = hourly().encode()


def tar(path, members, mode="w:gz", **options):
    with tarfile.open(path, mode, **options) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            if isinstance(content, str):
                entry.type, entry.linkname, content = tarfile.SYMTYPE, content, b""
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("r.tar", "w"),
        ("r.tar.gz", "w:gz"),
        ("r.tgz", "w:gz"),
        ("r.tar.bz2", "w:bz2"),
        ("r.tar.xz", "w:xz"),
    ],
)
def test_a_tar_is_read_like_a_folder(name, mode, tmp_path):
    outside = write(tmp_path / "outside.csv", hourly())
    members = {
        "./2021/a.csv": TEXT,
        "b.csv.gz": gzip.compress(TEXT),
        "._a.csv": b"\0",
        "README": b"about",
        "c.csv": str(outside),  # a link
    }
    records = read(tar(tmp_path / name, members, mode), stations=places("a", "b", "c"))
    assert records["station"].values.tolist() == ["a", "b"]
    assert records["ghi"].sum("time").values.tolist() == [11760, 11760]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["outside.csv", name]


@pytest.mark.parametrize(
    ("name", "mode", "kept"), [("r.tar.gz", "w:gz", 200), ("r.tar", "w", 2048)]
)
def test_a_tar_that_is_cut_short(name, mode, kept, tmp_path):
    path = tar(tmp_path / name, {"a.csv": TEXT, "b.csv": TEXT}, mode, format=tarfile.GNU_FORMAT)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"r\.tar.*damaged"):
        read(path)


@pytest.mark.parametrize(
    ("name", "mode", "content", "message"),
    [
        ("r.tar.gz", "w:gz", bytes(2**21), "200 times its size"),
        ("r.tar", "w", gzip.compress(bytes(2**21)), "200 times its size"),
        ("r.tar", "w", bytes(2**23), "more than the limit of .* GB"),
    ],
    ids=["packed", "packed member", "large member"],
)
def test_the_limits_hold_inside_a_tar(name, mode, content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**22)
    with pytest.raises(InputError, match=message):
        read(tar(tmp_path / name, {"a.csv": content}, mode))


class Handler(SimpleHTTPRequestHandler):
    """Serves no ranges and lists no folders."""

    def list_directory(self, path):
        self.send_error(403)

    def log_message(self, *args):
        pass


@pytest.fixture
def site(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("name", ["data/a.csv", "r.zip", "r.tar.gz"])
def test_records_on_a_web_server(name, site, tmp_path):
    write(tmp_path / "data/a.csv", hourly())
    for kind in ("zip", "gztar"):
        shutil.make_archive(tmp_path / "r", kind, tmp_path / "data")
    assert read(f"{site}/{name}")["ghi"].sum() == 11760
    with pytest.raises(InputError, match="no file"):
        read(f"{site}/absent.csv")


def test_zarr_on_a_web_server(site, tmp_path):
    write_zarr(read(write(tmp_path / "a.csv", hourly())), tmp_path / "r.zarr")
    assert open_records(f"{site}/r.zarr")["ghi"].sum().compute() == 11760
    (tmp_path / "r.zarr/ghi/0.0").unlink()
    with pytest.raises(InputError, match="lacks chunks of ghi"):
        open_records(f"{site}/r.zarr")


def test_an_address_that_cannot_be_written(site, tmp_path, monkeypatch):
    records = read(write(tmp_path / "a.csv", hourly()))
    absent = {"class": "absent_package.System", "err": "Install absent-package"}
    monkeypatch.setitem(known_implementations, "cloud", absent)
    for url, message in [
        (site, "could not be written"),
        ("cloud://b", "absent-package"),
        ("no://b", "not known"),
    ]:
        with pytest.raises(OutputError, match=message):
            write_zarr(records, f"{url}/r.zarr")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "TemporaryFile", lambda: Path("/dev/full").open("w+b"))  # noqa: SIM115
    with pytest.raises(InputError, match=r"no room in .* set TMPDIR"):
        read(tar(tmp_path / "r.tgz", {"a.csv": TEXT}))


def test_an_unpacked_tar_has_no_name_that_could_stay(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    assert read(tar(tmp_path / "r.tgz", {"a.csv": TEXT})).sizes["time"] == 48
    assert os.name == "nt" or not list(scratch.iterdir())
