"""Writing records as a chunked Zarr store."""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import dask.threaded
import fsspec
import xarray as xr
from dask.base import get_scheduler

from diffmap.core.errors import DiffmapError, InputError, OutputError, listing
from diffmap.core.threads import thread_count
from diffmap.core.variables import describe
from diffmap.records.files.find import File, find_files
from diffmap.records.readings import STATION_ATTRS, TIME_ATTRS
from diffmap.records.zarr_store.read import ABOUT_STORE, VERSION_KEY, entries_of, open_store
from diffmap.solar import stations_per_block, time_axis

_LAYOUT: dict = {"zarr_format": 2, "consolidated": True, "write_empty_chunks": True}


def write_zarr(records: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Store records as Zarr, with a block of stations in each chunk.

    Parameters
    ----------
    records
        On (station, time), as `open_records` gives them. It reads the store back.
    path
        A path or an fsspec URL. A local store appears whole or not at all. Only an earlier store
        of diffmap's is replaced.
    """
    url = os.fspath(path)
    try:
        fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:  # fsspec names the package that is missing
        raise OutputError(f"{url} cannot be written: {error}") from error
    _check_replaceable(url)
    stored = _for_storage(records)
    if "://" in url:
        try:
            stored.to_zarr(url, mode="w", **_LAYOUT)
        except (DiffmapError, MemoryError):
            raise
        except Exception as error:  # each file system has errors of its own
            raise OutputError(f"{url} could not be written: {error}") from error
        return
    target = Path(url).absolute()
    new, old = (target.with_name(f".{target.name}.{uuid4().hex[:8]}") for _ in range(2))
    try:
        with _no_task_left_running():
            stored.to_zarr(new, **_LAYOUT)
        if target.exists():
            target.rename(old)
        new.rename(target)
    except OSError as error:
        raise OutputError(f"{url} could not be written: {error}") from error
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)


def _for_storage(records: xr.Dataset) -> xr.Dataset:
    size = stations_per_block(time_axis(records).size)
    coords = {name: coord.variable.compute() for name, coord in records.coords.items()}
    stored = records.reset_coords(drop=True).transpose("station", "time").drop_encoding()
    stored = stored.chunk({"station": size, "time": -1})
    if "conflicts" in stored:  # one small array, not a file for each block
        stored["conflicts"] = stored["conflicts"].chunk(-1)
    stored = describe(stored.assign_coords(coords).drop_encoding()).assign_attrs(ABOUT_STORE)
    stored["time"].attrs = TIME_ATTRS
    stored["time"].encoding = {"units": "seconds since 1970-01-01", "dtype": "int64"}
    stored["station"].attrs = STATION_ATTRS
    return stored


@contextmanager
def _no_task_left_running() -> Iterator[None]:
    """After a failure dask's threads would write on, into a folder that is being removed."""
    if get_scheduler() not in (None, dask.threaded.get):
        yield
        return
    with (
        ThreadPoolExecutor(thread_count()) as pool,
        dask.config.set(pool=pool),
    ):
        yield


def _check_replaceable(url: str) -> None:
    try:
        files = find_files(url)
    except InputError:
        if "://" in url or not Path(url).exists() or not any(Path(url).iterdir()):
            return
        files = []
    if not (len(files) == 1 and files[0].named and files[0].store and _is_ours(files[0])):
        raise OutputError(f"{url} exists and is not a store that diffmap wrote. Choose a new name.")
    own = open_store(files[0]).variables
    if added := [entry for entry in entries_of(url) if entry not in own and entry[0] != "."]:
        raise OutputError(f"{url} also holds {listing(added)}. Move that, or choose a new name.")


def _is_ours(file: File) -> bool:
    return VERSION_KEY in open_store(file).attrs
