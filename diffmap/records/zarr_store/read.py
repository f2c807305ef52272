"""Reading diffmap's Zarr stores: they open at once, and are read a block at a time."""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import fsspec
import numpy as np
import pandas as pd
import xarray as xr
from dask.base import tokenize

from diffmap.core.errors import InputError
from diffmap.core.variables import HOUR, IRRADIANCE, WEATHER, describe
from diffmap.core.version import __version__
from diffmap.records.files.find import File, on_web
from diffmap.records.match_stations import StationLookup
from diffmap.records.readings import year_bounds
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
    """The records in a store of diffmap's, chunk for chunk; None if the store is another's."""
    dataset = open_store(file)
    if not check_version(dataset, file):
        return None
    dataset = dataset.drop_vars([] if weather else WEATHER, errors="ignore")
    _check_whole(dataset, file)
    dataset = dataset.assign_coords({k: _loaded(v.variable) for k, v in dataset.coords.items()})
    if table is not None:
        dataset = _listed(dataset, StationLookup(table))
    if years:
        dataset = _cut_to(dataset, years, file)
    size = stations_per_block(dataset.sizes["time"])
    token = tokenize(repr((file, years, dataset["station"].values.tolist())))
    variables = {
        name: (array.dims, _Chunks(array.variable, file).lazy(size, f"{name}-{token}"), array.attrs)
        for name, array in dataset.data_vars.items()
    }
    attrs = {key: value for key, value in dataset.attrs.items() if key not in ABOUT_STORE}
    records = xr.Dataset(variables, dataset.coords, attrs)
    return describe(_blank_other_years(records, years) if years else records)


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
    """Zarr would read a chunk that a broken copy left out as missing values."""
    for name, array in dataset.data_vars.items():
        folder, blocks = f"{file.url}/{name}", -(-array.shape[0] // array.encoding["chunks"][0])
        if on_web(folder):  # which need not list them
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
    kind: Any = {"M": "datetime64[ns]", "U": object, "T": object}.get(variable.dtype.kind)
    return xr.Variable(variable.dims, np.asarray(variable.values, kind), variable.attrs)


def _listed(dataset: xr.Dataset, lookup: StationLookup) -> xr.Dataset:
    """The stations that the table has, with its ids, names and places."""
    ids = {station: lookup.find(station) for station in dataset["station"].values}
    lookup.report_unlisted((own for own, listed in ids.items() if not listed), any(ids.values()))
    if not all(ids.values()):
        dataset = dataset.isel(station=np.flatnonzero([bool(listed) for listed in ids.values()]))
    sites = [lookup.sites[listed] for listed in ids.values() if listed]
    stored = dataset["elevation"].values
    sites = [
        replace(s, elevation=e) if np.isnan(s.elevation) else s
        for s, e in zip(sites, stored, strict=True)
    ]
    kinds = {
        "station": object,
        "name": object,
        "latitude": float,
        "longitude": float,
        "elevation": float,
    }
    return dataset.assign_coords(
        {
            key: ("station", np.array([getattr(s, key) for s in sites], kind))
            for key, kind in kinds.items()
        }
    )


def _local_middles(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The middles of the intervals in UTC, and each station's lead on that, in seconds."""
    leads = dataset.coords.get("utc_offset", 0 * dataset["longitude"]).values
    return time_axis(dataset).middles, leads * HOUR


def _cut_to(dataset: xr.Dataset, years: tuple[int, int], file: File) -> xr.Dataset:
    middles, leads = _local_middles(dataset)
    drift = dataset.attrs["step"] if "offset" in dataset else 0
    bounds = year_bounds(years) - [leads.max() + drift, leads.min() - drift]
    first, last = np.searchsorted(middles, bounds)
    if first == last:
        raise InputError(
            f"There are no records in {file} from {years[0]} to {years[1]}. Check --years."
        )
    return dataset.isel(time=slice(first, last))


def _blank_other_years(records: xr.Dataset, years: tuple[int, int]) -> xr.Dataset:
    """Stations on different clocks see the year turn at different places on the axis."""
    middles, leads = _local_middles(records)
    if np.ptp(leads) == 0 and "offset" not in records:
        return records
    lead = xr.Variable("station", leads).chunk({"station": records.chunksizes["station"]})
    local = lead + xr.Variable("time", middles) + records.variables.get("offset", 0)
    start, end = year_bounds(years)
    names = [name for name in (*IRRADIANCE, *WEATHER) if name in records]
    return records.assign({n: records[n].where((local >= start) & (local < end)) for n in names})
