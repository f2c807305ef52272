"""Which of the files are grids. Only their coordinates are read."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import xarray as xr

from diffmap.records.dataset.cache import FileCache, ReadJob
from diffmap.records.files.archives import archive_members
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.files.find import File, find_files
from diffmap.records.formats import cf
from diffmap.records.objects.products import DIRECT, on_one_time_axis, product_of
from diffmap.records.objects.variables import known_variables
from diffmap.records.source import Source
from diffmap.records.zarr_store import open_store

_NETCDF = re.compile(r"\.(?:nc[34]?|netcdf|cdf)(?P<packed>\.(?:gz|bz2|xz))?$", re.IGNORECASE)


@dataclass(frozen=True)
class GridFile:
    """A file with values on a grid, and what the user states about it."""

    file: File
    source: Source
    data: xr.Dataset


def may_hold_grids(paths: Iterable[str]) -> bool:
    """Whether any of the files at these paths is netCDF or Zarr, by its name."""
    files = (
        member for path in paths for file in find_files(path) for member in archive_members(file)
    )
    return any(map(_is_netcdf_or_zarr, files))


def find_grids(jobs: Sequence[ReadJob], cache: FileCache) -> list[GridFile]:
    """The grids among the files; none if they have no radiation, or lie among stations' records."""
    grids = []
    for job in jobs:
        whole = not job.file.stations  # large stores of stations come in pieces
        if whole and _is_netcdf_or_zarr(job.file) and job.source.format in (None, "netcdf", "zarr"):
            data = on_one_time_axis(_opened(job.file, job.source))
            if is_grid(data):
                grids.append(GridFile(job.file, job.source, data))
            else:
                data.close()
    if not any(map(_is_meant_as_records, grids)):
        return []
    own = {grid.file for grid in grids}
    return [] if any(_holds_stations(job, cache) for job in jobs if job.file not in own) else grids


def _is_meant_as_records(grid: GridFile) -> bool:
    """A file that the user named is; one that was found in a folder must hold radiation."""
    roles = known_variables(grid.data, grid.source.columns)
    return grid.file.named or "ghi" in roles or DIRECT in roles


def _holds_stations(job: ReadJob, cache: FileCache) -> bool:
    try:
        return bool(cache.read(job).series)
    except OtherContent:
        return False


def is_grid(data: xr.Dataset) -> bool:
    """Whether there are values by time on two more dimensions, or at a known product's one cell."""
    timed = {c.dims[0] for c in data.coords.values() if c.ndim == 1 and c.dtype.kind == "M"}
    timed |= {dim for dim, index in data.indexes.items() if isinstance(index, xr.CFTimeIndex)}
    for name, array in data.items():
        others = [size for dim, size in array.sizes.items() if dim not in timed]
        wide = sum(size > 1 for size in others) >= 2
        if len(others) < array.ndim and (wide or (len(others) != 1 and product_of(data[[name]]))):
            return True
    return False


def _is_netcdf_or_zarr(file: File) -> bool:
    return file.store or bool(_NETCDF.search(file.path.name))


def _opened(file: File, source: Source) -> xr.Dataset:
    """A local file or a store lazily; a packed or remote file, which must be fetched, in full."""
    if file.store:
        return open_store(file)
    ending = _NETCDF.search(file.path.name)
    try:
        if file.member or "://" in file.url or (ending and ending["packed"]):
            with cf.opened(Document(file, source)) as data:
                return data.compute() if is_grid(data) else xr.Dataset()
        return xr.open_dataset(file.url, engine="netcdf4", cache=False, decode_timedelta=False)
    except (OSError, ValueError, RuntimeError):  # the reader of stations says what is wrong
        return xr.Dataset()
