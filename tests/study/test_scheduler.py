import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest
from distributed import Client

import diffmap
from diffmap.core.progress import listening
from tests.study.network import snapshot, write_network

pytestmark = pytest.mark.filterwarnings("ignore::diffmap.DiffmapWarning")


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """Nine tiles, so that there is work left when a worker dies."""
    maps = {"resolution": 1 / 1100, "layers": "diffuse_fraction", "method": "regression"}
    return write_network(tmp_path_factory.mktemp("inputs")) | maps


@pytest.fixture(scope="module")
def on_threads(settings, tmp_path_factory):
    return diffmap.run_study(
        out=tmp_path_factory.mktemp("threads"), scheduler="threads", **settings
    )


@pytest.fixture
def cluster(tmp_path):
    """The address of a real `dask scheduler` on loopback, and its two worker processes."""

    def start(*arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"]
        command = [sys.executable, "-m", "dask", *arguments, *common]
        process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        loopback = ("--dashboard-address", "127.0.0.1:0")
        start("scheduler", "--port", "0", *loopback)
        workers = [start("worker", "--no-nanny", "--nthreads", "1", *loopback) for _ in range(2)]
        file = tmp_path / "scheduler.json"
        with Client(scheduler_file=file, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads(file.read_text())["address"], workers


def test_a_cluster_that_loses_a_worker_gives_the_same_maps(on_threads, settings, cluster, tmp_path):
    address, workers = cluster

    def kill_one(label, done, total):
        if label == "Computing maps" and done == 1:
            workers[0].kill()

    with listening(kill_one):
        run = diffmap.run_study(out=tmp_path / "out", scheduler=address, **settings)
    assert workers[0].poll() is not None
    for part in ("tables", "maps"):
        assert snapshot(run.folder / part) == snapshot(on_threads.folder / part)


def test_processes_give_the_same_climate(on_threads, settings, tmp_path):
    run = diffmap.run_climate(out=tmp_path, scheduler="processes", **settings)
    pd.testing.assert_frame_equal(run.tables["monthly"], on_threads.tables["monthly"])


def test_an_active_client_is_used(settings, tmp_path):
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    with Client(processes=False, **options) as client:
        diffmap.run_checks(out=tmp_path, **settings)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0


def test_an_unreachable_scheduler_is_a_clear_error(settings, tmp_path, monkeypatch):
    monkeypatch.setattr("diffmap.study.scheduler.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(diffmap.SettingsError, match=f"No dask scheduler answers at {address}"):
            diffmap.run_climate(out=tmp_path / "out", scheduler=address, **settings)
    assert not list(tmp_path.iterdir())
