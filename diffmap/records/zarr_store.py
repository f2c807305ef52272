"""diffmap's own store of records: Zarr, with a block of stations in each chunk.

A store opens at once, and is read a block at a time.
"""

import os
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import dask.threaded
import fsspec
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import get_scheduler, tokenize

from diffmap.core.errors import DiffmapError, InputError, OutputError, listing
from diffmap.core.threads import thread_count
from diffmap.core.variables import WEATHER, describe
from diffmap.core.version import __version__
from diffmap.records.conventions.axis import in_years
from diffmap.records.files.find import File, find_files, on_web
from diffmap.records.match_stations import StationLookup
from diffmap.records.readings import STATION_ATTRS, TIME_ATTRS, Site, site_coords
from diffmap.solar import stations_per_block, time_axis

if TYPE_CHECKING:  # imported where it is used, so that it can load while the files are read
    import dask.array as da

FORMAT_VERSION = 1
VERSION_KEY = "diffmap_records_version"
ABOUT_STORE = {
    VERSION_KEY: FORMAT_VERSION,
    "Conventions": "CF-1.11",
    "featureType": "timeSeries",
    "history": f"written by diffmap {__version__}",
}
_LAYOUT: dict = {"zarr_format": 2, "consolidated": True, "write_empty_chunks": True}


def open_store(file: File) -> xr.Dataset:
    """Any Zarr store, with nothing but its coordinates read."""
    try:
        try:
            return xr.open_zarr(file.url, chunks=None, consolidated=True, decode_timedelta=False)
        except (ValueError, FileNotFoundError):
            return xr.open_zarr(file.url, chunks=None, consolidated=False, decode_timedelta=False)
    except Exception as error:  # Zarr, its codecs and xarray each fail in ways of their own
        raise InputError(f"{file} is not a sound Zarr store ({error}). Write it again.") from error


def check_version(dataset: xr.Dataset, file: File) -> bool:
    """Whether diffmap wrote this store; an error if a newer diffmap did."""
    version = dataset.attrs.get(VERSION_KEY)
    if version is not None and version != FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {version}, and this diffmap reads version "
            f"{FORMAT_VERSION}. Upgrade diffmap, or convert the records again."
        )
    return version is not None


def stored_records(
    file: File, table: pd.DataFrame | None, years: tuple[int, int] | None, weather: bool
) -> xr.Dataset | None:
    """The records in a store that diffmap wrote, lazily; None for any other store."""
    dataset = open_store(file)
    if not check_version(dataset, file):
        return None
    dataset = dataset.drop_vars([] if weather else WEATHER, errors="ignore")
    _check_whole(dataset, file)
    dataset = dataset.assign_coords({k: _loaded(v.variable) for k, v in dataset.coords.items()})
    if table is not None:
        dataset = _listed(dataset, StationLookup(table))
    size = stations_per_block(dataset.sizes["time"])
    token = tokenize(repr((file, dataset["station"].values.tolist())))
    variables = {
        name: (array.dims, _Chunks(array.variable, file).lazy(size, f"{name}-{token}"), array.attrs)
        for name, array in dataset.data_vars.items()
    }
    attrs = {key: value for key, value in dataset.attrs.items() if key not in ABOUT_STORE}
    records = describe(xr.Dataset(variables, dataset.coords, attrs))
    if not years:
        return records
    records = in_years(records, years)
    block = {"station": stations_per_block(records.sizes["time"])}  # more fit on a shorter axis
    return records.assign({name: array.variable.chunk(block) for name, array in records.items()})


class _Chunks:
    """A stored variable for dask to read, which names the store if a chunk is damaged."""

    def __init__(self, variable: xr.Variable, file: File) -> None:
        self.variable, self.file = variable, file
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        try:
            return self.variable[key].values
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{self.file} is damaged ({error}). Convert the records again."
            ) from error

    def lazy(self, stations: int, name: str) -> "da.Array":
        import dask.array as da

        chunks = (stations, -1) if self.ndim == 2 else -1
        return da.from_array(self, chunks, name, meta=np.empty((0,) * self.ndim, self.dtype))


def _check_whole(dataset: xr.Dataset, file: File) -> None:
    """Refuse a store that lacks chunks, as after a broken copy. Zarr would read them as NaN."""
    for name, array in dataset.data_vars.items():
        folder, blocks = f"{file.url}/{name}", -(-array.shape[0] // array.encoding["chunks"][0])
        if on_web(folder):  # a web server need not list its files
            system, rest = fsspec.core.url_to_fs(folder)[0], ".0" * (array.ndim - 1)
            present = sum(system.exists(f"{folder}/{block}{rest}") for block in range(blocks))
        else:
            present = sum(entry[0].isdigit() for entry in entries_of(folder))
        if present < blocks:
            raise InputError(f"{file} lacks chunks of {name}. Copy it again, or convert anew.")


def entries_of(url: str) -> list[str]:
    """The names in a folder."""
    system, folder = fsspec.core.url_to_fs(url)
    paths = system.ls(folder, detail=False) if system.exists(folder) else []
    return [PurePosixPath(path).name for path in paths]


def _loaded(variable: xr.Variable) -> xr.Variable:
    """A stored coordinate in memory, with the dtype that records from files have."""
    kind: Any = {"M": "datetime64[ns]", "U": object, "T": object}.get(variable.dtype.kind)
    return xr.Variable(variable.dims, np.asarray(variable.values, kind), variable.attrs)


def _listed(dataset: xr.Dataset, lookup: StationLookup) -> xr.Dataset:
    """The stations that the table has, with its ids, names and places."""
    ids = lookup.find_all(dataset["station"].values)
    if len(ids) < dataset.sizes["station"]:
        dataset = dataset.sel(station=list(ids))
    sites = [lookup.sites[listed] for listed in ids.values()]
    stored = (Site("", elevation=height) for height in dataset["elevation"].values)
    return dataset.assign_coords(site_coords(list(map(Site.filled_from, sites, stored))))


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
    """The records with the chunks, attributes and encoding of a store."""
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
    """Wait for dask's threads, which after a failure would write into a folder being removed."""
    if get_scheduler() not in (None, dask.threaded.get):
        yield
        return
    with ThreadPoolExecutor(thread_count()) as pool, dask.config.set(pool=pool):
        yield


def _check_replaceable(url: str) -> None:
    """Refuse to overwrite anything but an empty folder, or a store of ours with nothing added."""
    try:
        files = find_files(url)
    except InputError:
        if "://" in url or not Path(url).exists() or not any(Path(url).iterdir()):
            return
        files = []
    is_store = len(files) == 1 and files[0].named and files[0].store
    own = open_store(files[0]) if is_store else xr.Dataset()
    if VERSION_KEY not in own.attrs:
        raise OutputError(f"{url} exists and is not a store that diffmap wrote. Choose a new name.")
    if added := [entry for entry in entries_of(url) if entry not in own and entry[0] != "."]:
        raise OutputError(f"{url} also holds {listing(added)}. Move that, or choose a new name.")
