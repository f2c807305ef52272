"""Writing maps on each kind of scheduler."""

import os
import signal
import threading
from functools import partial

import dask
import dask.array
import numpy as np
import pytest
import rasterio
import xarray as xr
from distributed import Client, LocalCluster

from diffmap.export.raster import cog
from diffmap.export.raster.compute import active_workers
from diffmap.export.run.info import RunInfo
from diffmap.export.run.maps import write_maps

INFO = RunInfo(title="Noise")


def stacked(task):
    """Two layers of 3 by 2 tiles, cut from one task's result as the real maps are."""
    chunks = (2,), (512, 512, 40), (512, 90)
    stack = dask.array.map_blocks(task, chunks=chunks, meta=np.empty((0, 0, 0)))
    grids = {"elevation": (("y", "x"), stack[0]), "dni_sd": (("y", "x"), stack[1])}
    return xr.Dataset(grids, {"y": -np.arange(1064.0), "x": np.arange(602.0)}).rio.write_crs(3826)


def noise(block_info):
    tile = block_info[None]
    return np.random.default_rng(tile["chunk-location"]).random(tile["chunk-shape"])


def written(folder):
    write_maps(stacked(noise), folder, INFO)
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): content(path) for path in files}


def content(path):
    """All that a file holds. ISA-L does not always compress equal blocks to equal bytes."""
    if path.suffix != ".tif":
        return path.read_bytes()
    with rasterio.open(path) as file:
        held = [repr(file.profile), file.tags(), file.tags(1), file.read().tobytes()]
        levels = len(file.overviews(1))
    for level in range(levels):
        with rasterio.open(path, overview_level=level) as file:
            held.append(file.read().tobytes())
    return held


@pytest.fixture(scope="module")
def by_threads(tmp_path_factory):
    with dask.config.set(scheduler="threads"):
        return written(tmp_path_factory.mktemp("threads"))


def cluster(**options):
    return LocalCluster(host="127.0.0.1", protocol="tcp", dashboard_address=None, **options)


def test_each_tile_is_computed_once_and_only_a_few_ahead():
    begun, corners = [], []

    def task(block_id):
        begun.append(block_id)
        return np.full((2, 1, 1), 10 * block_id[1] + block_id[2])

    def work(row, column, tile):
        return row, column, tile["dni_sd"].item()

    with dask.config.set(scheduler="threads", num_workers=2), active_workers() as workers:
        for result in workers.each_tile(work, stacked(task), ""):
            corners.append(result)
            assert len(begun) <= len(corners) + 2
    assert len(begun) == 6
    assert sorted(corners) == [(512 * i, 512 * j, 10 * i + j) for i, j in np.ndindex(3, 2)]


@pytest.mark.parametrize("scheduler", [None, "threads", dask.threaded.get])
def test_threads_start_no_pools_of_their_own(scheduler):
    grids = stacked(lambda block_id: np.zeros((2, 1, 1)))
    with dask.config.set(scheduler=scheduler, num_workers=2), active_workers() as workers:
        used = set(workers.each_tile(lambda *tile: threading.current_thread(), grids, ""))
    assert used and not any(thread.is_alive() for thread in used)  # dask's own would live on


def test_a_failing_tile_leaves_no_files(tmp_path):
    def task(block_info):
        return noise(block_info) * (1 // (2 - block_info[None]["chunk-location"][1]))

    with pytest.raises(ZeroDivisionError):
        write_maps(stacked(task), tmp_path, INFO)
    assert not list((tmp_path / "maps").iterdir())


def test_processes_are_started_once_for_all_tiles():
    grids = stacked(lambda block_id: np.zeros((2, 1, 1)))
    with dask.config.set(scheduler="processes", num_workers=1), active_workers() as workers:
        (worker,) = set(workers.each_tile(lambda *tile: os.getpid(), grids, ""))
    assert worker != os.getpid()


def test_the_client_writes_for_workers_with_no_shared_disk(by_threads, tmp_path, monkeypatch):
    monkeypatch.setattr(cog, "can_reach", lambda scratch: not is_worker())
    with cluster(n_workers=1, processes=False) as workers, Client(workers):
        assert written(tmp_path) == by_threads


def is_worker():
    from distributed.worker import thread_state

    return hasattr(thread_state, "execution_state")


def die_once_in_mid_file(marker):
    """Run on each worker: the first to have written a few blocks of a GeoTIFF is killed."""
    read = cog.Assembly._read

    def dying(assembly):
        for number, block in enumerate(read(assembly)):
            if number == 9:
                try:
                    marker.touch(exist_ok=False)
                except FileExistsError:
                    pass
                else:
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            yield block

    cog.Assembly._read = dying


def test_two_workers_write_the_same_maps_though_one_is_killed(by_threads, tmp_path, monkeypatch):
    with cluster(n_workers=2, threads_per_worker=1) as workers, Client(workers) as client:
        client.run(partial(die_once_in_mid_file, tmp_path / "killed"))
        monkeypatch.setattr(cog, "_whole_file", None)  # so that the client cannot write
        assert written(tmp_path / "run") == by_threads
    assert (tmp_path / "killed").exists()
