"""Downloads, against a server on the loopback interface only."""

import hashlib
import io
import socket
import threading
import time
import zipfile
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest

import diffmap
from diffmap.core.errors import DiffmapWarning, InputError, SettingsError
from diffmap.study.config.catalog import packaged_catalog
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.download import Remote, fetch

BODY = b"time,ghi\n" * 500


def digest(content):
    return hashlib.sha256(content).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path not in self.server.files:
            self.send_error(404)
            return
        if self.server.busy:
            self.send_response(429)
            self.send_header("Retry-After", self.server.busy.pop(0))
            self.end_headers()
            return
        content = self.server.files[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.server.breaks -= 1
        self.wfile.write(content[:100] if self.server.breaks >= 0 else content)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DIFFMAP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.breaks = {"/a.csv": BODY}, [], 0
        server.busy = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def remote(server, tmp_path):
    return Remote(tmp_path / "data" / "s1.csv.gz", f"{server.url}/a.csv", digest(BODY))


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_file_is_downloaded_once(server, remote, capfd):
    (path,) = fetch([remote], name="records")
    assert (path.name, path.read_bytes()) == ("s1.csv", BODY)  # what is served is not gzipped
    assert fetch([remote], name="records") == [path]
    assert server.requests == ["/a.csv"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["s1.csv.gz", "s1.csv"])
def test_a_local_copy_is_used(server, remote, name):
    remote.path.parent.mkdir()
    remote.path.with_name(name).write_text("mine")
    assert fetch([remote], name="records") == [remote.path.with_name(name)]
    assert not server.requests


def test_a_damaged_cache_is_mended(remote):
    fetch([remote], name="records")[0].write_bytes(b"junk")
    assert fetch([remote], name="records")[0].read_bytes() == BODY


def test_a_wrong_hash_keeps_nothing(server, remote, cache):
    server.files["/a.csv"] = b"changed"
    with pytest.raises(InputError, match=f"SHA-256 is not the catalog's {remote.sha256}"):
        fetch([remote], name="records")
    assert not files_in(cache)


def test_a_broken_transfer_keeps_nothing_and_is_tried_again(server, remote, cache):
    server.breaks = 3
    with pytest.raises(InputError, match="the transfer broke off"):
        fetch([remote], name="records")
    assert not files_in(cache)
    assert fetch([remote], name="records")[0].read_bytes() == BODY


def test_a_file_that_has_gone(server, remote):
    server.files.clear()
    with pytest.raises(InputError, match="answered 404"):
        fetch([remote], name="records")


def test_offline_the_message_says_where_to_put_the_files():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, and not listening
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        home = Path("${MY_DATA}/records")
        files = [Remote(home / f"{n}.csv", f"{url}/{n}", digest(BODY)) for n in "ab"]
        with pytest.raises(InputError, match="no connection") as raised:
            fetch(files, name="records")
    for part in (f"{url}/a", f"at {home / 'a.csv'}", "b.csv", "Set MY_DATA"):
        assert part in str(raised.value)


def test_a_zips_member_is_taken_out_under_its_local_name(server, tmp_path, cache):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in ("../gis/ELE.tif", "gis/B.shp", "gis/B.dbf"):
            archive.writestr(name, name)
    server.files["/z.zip"] = buffer.getvalue()
    served = f"{server.url}/z.zip", digest(buffer.getvalue())
    wanted = {"dem.tif": "../gis/ELE.tif", "edge.shp": "gis/B.shp"}
    dem, edge = fetch([Remote(tmp_path / n, *served, m) for n, m in wanted.items()], name="gis")
    assert (dem.name, dem.read_text()) == ("dem.tif", "../gis/ELE.tif")
    assert edge.with_name("edge.dbf").read_text() == "gis/B.dbf"
    assert files_in(tmp_path) == files_in(cache) and server.requests == ["/z.zip"]
    with pytest.raises(SettingsError, match="has no 'other'"):
        fetch([Remote(tmp_path / "dem.tif", *served, "other")], name="gis")


def test_a_data_set_downloads_only_what_its_folder_lacks(server, tmp_path):
    home = tmp_path / "data"
    home.mkdir()
    (home / "here.csv").write_text("mine")
    files = [{"file": n, "url": "a.csv", "sha256": digest(BODY)} for n in ("here.csv", "new.csv")]
    folder, download = DataSet(path=home, url=f"{server.url}/", files=files).at_hand().path
    assert Path(folder) == home and Path(download).name == "new.csv"
    assert len(server.requests) == 1


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr("diffmap.study.config.download.time.sleep", seconds.append)
    return seconds


def test_a_busy_server_is_waited_for(server, remote, waits):
    server.busy = ["7", formatdate(time.time() + 60, usegmt=True), "soon"]
    assert fetch([remote], name="records")[0].read_bytes() == BODY
    assert waits == [7, pytest.approx(55, abs=5), 4]


@pytest.mark.parametrize(("busy", "message"), [(["3600"], "60 minutes"), (["0"] * 9, "429")])
def test_a_server_that_stays_busy(server, remote, waits, busy, message):
    server.busy = busy
    with pytest.raises(InputError, match=message):
        fetch([remote], name="records")


def test_the_papers_years_from_a_server_in_their_layout(server, tmp_path, monkeypatch):
    monkeypatch.setenv("DIFFMAP_DATA", str(tmp_path / "none"))
    catalog = tmp_path / "catalog.yaml"
    text = packaged_catalog().read_text(encoding="utf-8")
    catalog.write_text(text.replace("https://raw.githubusercontent.com", server.url), "utf-8")
    study = diffmap.load_study("taiwan-2002-2011", catalog, stations="kuo-stations")
    root = "/Raingel/historical_weather/8e677a5230e6c28438708b21a6834c61311b6d44/data"
    for station in (row["station"] for row in study.stations.rows):
        for year in range(2002, 2012):
            rows = [f"{year}-01-03 {hour}:00:00,1018.2,20.1,1.8" for hour in (12, 13)]  # simulated
            content = "\n".join([",StnPres,Tx,GloblRad", *rows, ""]).encode()
            server.files[f"{root}/{station}/{station}_{year}.csv"] = content
    del server.files[f"{root}/467420/467420_2002.csv"]

    with pytest.warns(DiffmapWarning, match=r"1 of 200 files .* not on the server.*467420_2002"):
        records = diffmap.read_study(study)
    noon = records["ghi"].sel(time=pd.Timestamp("2002-01-03 03:00")).compute()
    assert (noon.size, noon.count(), noon.max()) == (20, 19, pytest.approx(500))

    server.shutdown()
    server.server_close()  # offline, what is in the cache still serves
    with pytest.warns(DiffmapWarning, match="1 of 200 files .* could not be downloaded"):
        assert len(study.records[0].at_hand().path) == 199


def test_a_server_with_none_of_the_files(server, tmp_path):
    files = [{"file": "{n}.csv", "url": "{n}", "each": {"n": "08..10"}, "optional": True}]
    with pytest.raises(InputError, match="none of the files"):
        DataSet(path=tmp_path / "data", url=f"{server.url}/", files=files).at_hand()
    assert server.requests == ["/08", "/09", "/10"]
