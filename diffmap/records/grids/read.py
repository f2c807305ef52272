"""Which files are grids, and their records: every cell, or those in which some stations lie."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import DiffmapError, InputError, listing, warn
from diffmap.core.globe import central_meridian, on_sphere, unwrap
from diffmap.core.variables import PLACE
from diffmap.records.averaging import average
from diffmap.records.conventions.axis import in_years
from diffmap.records.dataset.cache import FileCache, ReadJob
from diffmap.records.files.archives import archive_members
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.files.find import File, find_files
from diffmap.records.formats import cf
from diffmap.records.grids.combine import Bounds, GridFile, combined
from diffmap.records.objects.convert import as_records
from diffmap.records.objects.places import find_coordinate, locate
from diffmap.records.objects.products import DIRECT, on_one_time_axis, product_of
from diffmap.records.objects.variables import find_variables, known_variables, unit_of
from diffmap.records.source import Source
from diffmap.records.zarr_store import open_store

_NETCDF = re.compile(r"\.(?:nc[34]?|netcdf|cdf)(?P<packed>\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_READ_TO_CHECK, _KEPT_TO_CHECK = 30_000_000, 500_000  # values of a grid, when it is opened
_FEWEST_TIMES, _FEWEST_ACROSS = 144, 4  # in that sample; the latter counts cells
_DEGREES = ("latitude", "longitude")
_LONE_CELL_KM = 30  # the reach of a grid of one cell, whose size is not known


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
    """Whether a variable spans time and a lattice of cells, or is a known product's one cell."""
    timed = {c.dims[0] for c in data.coords.values() if c.ndim == 1 and c.dtype.kind == "M"}
    timed |= {dim for dim, index in data.indexes.items() if isinstance(index, xr.CFTimeIndex)}
    for name, array in data.items():
        others = [size for dim, size in array.sizes.items() if dim not in timed]
        axes = (find_coordinate(data, role, list(map(str, array.dims))) for role in _DEGREES)
        lattice = len({axis.dims for axis in axes if axis is not None and axis.ndim == 1}) == 2
        wide = sum(size > 1 for size in others) >= (1 if lattice else 2)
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


def grid_records(
    grids: Sequence[GridFile],
    stations: pd.DataFrame | None,
    bounds: Bounds | None,
    years: tuple[int, int] | None,
    step: int | None,
    weather: bool,
) -> xr.Dataset:
    """Lazy records. The arguments are those of `open_records`."""
    source = grids[0].source
    stated: dict = {key: getattr(source, key) for key in ("units", "timezone", "stamp", "columns")}
    try:
        cube = combined(grids, bounds if stations is None else _around(stations), years, weather)
        main = next(iter(find_variables(cube, source.columns).values()))
        if not source.units and unit_of(main) is None:
            raise InputError(f"{main.name} does not state its unit. Pass --units.")
        cube = cube.assign_attrs({"grid": "gridded data"} | cube.attrs)  # even at a few stations
        if main.size <= _READ_TO_CHECK:  # the sample spans the whole period
            cube.attrs["checked"] = True
        records = as_records(cube if stations is None else _at(cube, main, stations), **stated)
        as_records(_sample(cube, main), **stated)
        records = in_years(records, years) if years else records
    except DiffmapError as error:
        files = listing((grid.file for grid in grids), 2)
        raise type(error)(f"{files}: {_with_flags(str(error))}") from None
    return average(records, step) if step else records


def _sample(cube: xr.Dataset, main: xr.DataArray) -> xr.Dataset:
    """Cells from all over the grid, in memory, on which the unit and the clock are checked now.

    A file's chunks mostly span many cells, so a cell's whole record costs nearly as much to read
    as the grid. Of a large grid, only some weeks are taken, spread evenly over its period.
    """
    times = main["time"].values
    weeks = (times - times.min()) // np.timedelta64(7, "D")
    every = -(-main.size // _READ_TO_CHECK)
    taken = np.flatnonzero(weeks % every == 0)[: max(2 * times.size // every, _FEWEST_TIMES)]
    side = max(_FEWEST_ACROSS, int((_KEPT_TO_CHECK / taken.size) ** (1 / max(main.ndim - 1, 2))))
    cells = {d: slice(size // (2 * side), None, -(-size // side)) for d, size in main.sizes.items()}
    return cube.isel(cells | {"time": slice(None)}).isel(time=taken).compute()


def _around(stations: pd.DataFrame) -> Bounds:
    east = unwrap(stations["longitude"].to_numpy(), central_meridian(stations["longitude"]))
    return east.min(), stations["latitude"].min(), east.max(), stations["latitude"].max()


def _at(cube: xr.Dataset, main: xr.DataArray, stations: pd.DataFrame) -> xr.Dataset:
    """The cell nearest to each station, under the station's id and place."""
    from scipy.spatial import KDTree

    place = locate(cube, main, {"time"}, {})
    sizes = {dim: size for dim, size in main.sizes.items() if dim != "time"}
    cells = on_sphere(*(place[name].set_dims(sizes).values.ravel() for name in _DEGREES))
    tree = KDTree(cells)
    distance, nearest = tree.query(on_sphere(stations["latitude"], stations["longitude"]))
    farthest_neighbour = tree.query(cells[nearest], k=[min(3, len(cells))])[0][:, 0]
    inside = distance <= (farthest_neighbour if len(cells) > 1 else _LONE_CELL_KM)
    if not inside.any():
        raise InputError("No station lies on the grid. Check --stations, or --lat and --lon.")
    if not inside.all():
        warn(f"Stations outside the grid are skipped: {listing(stations.index[~inside])}.")
    positions = np.unravel_index(nearest[inside], tuple(sizes.values())) if sizes else ()
    picked = cube.isel(
        {dim: xr.Variable("station", at) for dim, at in zip(sizes, positions, strict=True)}
    )
    picked = picked.drop_vars([name for name, v in picked.coords.items() if "time" not in v.dims])
    picked = picked if sizes else picked.expand_dims(station=int(inside.sum()))
    table = stations[inside]
    places = {name: ("station", table[name].to_numpy()) for name in ("name", *PLACE)}
    return picked.assign_coords({"station": table.index.to_numpy(object), **places})


def _with_flags(message: str) -> str:
    """A message about an object, in the words of the command line."""
    message = message.replace("columns={'ghi': NAME}", "--column ghi=NAME")
    message = message.replace("units=, or ", "")
    return re.sub(
        r"\b(units|stamp|timezone)=(\+?)", lambda m: f"--{m[1]}{' +' * len(m[2])}", message
    )
