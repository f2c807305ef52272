"""CF time series in netCDF or Zarr, for one station or on (station, time).

The file is decoded as any Dataset is, by `objects.variables` and `objects.places`.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.core.variables import DAY, IRRADIANCE, SUNSHINE, WEATHER
from diffmap.records import limits
from diffmap.records.conventions.accumulation import refuse_accumulated
from diffmap.records.conventions.intervals import find_intervals
from diffmap.records.conventions.sun_checks import check_lone_cell
from diffmap.records.conventions.sunshine import with_share
from diffmap.records.conventions.values import valid_values
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.files.find import File
from diffmap.records.objects import places, variables
from diffmap.records.readings import Site, StationReadings
from diffmap.records.zarr_store import check_version, open_store

_PIECE_VALUES = 5_000_000  # of a Zarr store, read at once
_netcdf_turn = threading.Lock()  # the netCDF library is not safe in threads


def detect(document: Document) -> bool:
    """A Zarr folder, or a file that starts as netCDF does."""
    return document.file.store or document.data.startswith(
        (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5")
    )


def pieces(file: File) -> list[File]:
    """A large Zarr store as ranges of stations, each small enough to read whole."""
    if not file.store:
        return [file]
    arrays = [array for array in open_store(file).data_vars.values() if array.ndim == 2]
    largest = max(arrays, key=lambda array: array.size, default=None)
    if largest is None or largest.size <= _PIECE_VALUES:
        return [file]
    times = (c.size for c in largest.coords.values() if c.ndim == 1 and c.dtype.kind == "M")
    length = max(times, default=largest.size)
    size, count = max(1, _PIECE_VALUES // length), largest.size // length
    return [replace(file, stations=(first, first + size)) for first in range(0, count, size)]


def read(document: Document) -> list[StationReadings]:
    """Read by standard names or usual ones; time bounds or `cell_methods` give the convention."""
    with opened(document) as dataset:
        check_version(dataset, document.file)
        try:
            series = _series(dataset, document)
            if len(series) == 1 and "step" not in dataset.attrs and "ghi" in series[0].values:
                ghi = variables.known_variables(dataset, document.source.columns)["ghi"]
                check_lone_cell(document, str(ghi.name), series[0], in_cube=ghi.ndim > 2)
            return series
        except (InputError, SettingsError) as error:
            if not str(error).startswith(str(document.file)):  # the decoder knows of no file
                error.args = (f"{document.file}: {error}",)
            raise


@contextmanager
def opened(document: Document) -> Iterator[xr.Dataset]:
    """The document as a Dataset, whose values can be read only inside the block."""
    if document.file.store:
        yield open_store(document.file)
        return
    import netCDF4

    with _netcdf_turn, netCDF4.Dataset("records", memory=document.data) as source:
        yield xr.open_dataset(xr.backends.NetCDF4DataStore(source), decode_timedelta=False)


def _series(data: xr.Dataset, document: Document) -> list[StationReadings]:
    """Every station's readings, by the same steps as the rows of a table take."""
    source = document.source
    data, time, dims = _stations_by_time(data, document)
    found = _readings(data, document)
    role, main = next(iter(found.items()))
    if main.size * 4 > limits.UNPACKED_BYTES:
        raise document.error("it holds more than the limit for one file. Save it as Zarr.")

    def by_station(array: xr.DataArray) -> np.ndarray:
        return np.array(array.transpose(*dims, time), np.float32, ndmin=2, order="C")

    values = {}
    for name in (*IRRADIANCE, SUNSHINE, *(WEATHER if document.weather else ())):
        if name in found and set(found[name].dims) == set(main.dims):
            raw = by_station(variables.in_valid_range(found[name], document.note))
            values[name] = valid_values(document, name, raw, variables.unit_label(found[name]))
    stamps, stated = variables.stated_conventions(data, main, source.format and source.stamp)
    for own in values.get("ghi", ()) if "step" not in data.attrs else ():
        refuse_accumulated(document, str(main.name), stamps.wall, own)
    dates = ("stamp",) if not (stamps.wall % DAY).any() else ()  # a date names its own interval
    optional = (*dates, "units") if role == SUNSHINE else dates
    unit, clock = replace(stated, known="netCDF and Zarr").settle(document, optional)
    sunshine = variables.sunshine_column(data, found, source.columns)
    units = variables.radiation_units(found, unit)
    parts = find_intervals(document, stamps, clock, readings=values[role])
    # Records that diffmap wrote also keep each station's true starts and its own clock.
    offsets = by_station(data["offset"]) if "step" in data.attrs and "offset" in data else None
    series = []
    for row, site in enumerate(_sites(data, dims, document)):
        for part in parts:
            if offsets is not None:
                part = replace(part, starts=part.starts + offsets[row][part.rows].astype(np.int64))
            if "utc_offset" in data:
                part = replace(part, utc_offset=round(data["utc_offset"].values.flat[row] * 3600))
            one = part.series(site, {k: v[row] for k, v in values.items()}, units)
            series.append(with_share(document, sunshine, one))
    return series


def _readings(data: xr.Dataset, document: Document) -> dict[str, xr.DataArray]:
    """The variables by role, with GHI first. Without GHI, its parts are of no use."""
    found = variables.known_variables(data, document.source.columns)
    unusable = () if "ghi" in found else variables.RADIATION
    return {role: array for role, array in found.items() if role not in unusable}


def _stations_by_time(data: xr.Dataset, document: Document) -> tuple[xr.Dataset, str, list[str]]:
    """The stations that are to be read, the dimension of time, and that of the stations if any."""
    found = _readings(data, document)
    main = found.get("ghi", found.get(SUNSHINE))
    if main is None:
        raise OtherContent(
            f"{document.file} has no variable known as GHI. Name it with --column ghi=NAME."
        )
    try:
        time = str(variables.time_coordinate(main).dims[0])
    except InputError as error:
        raise OtherContent(str(error)) from None
    data = data.squeeze([dim for dim, size in data.sizes.items() if size == 1 and dim != time])
    dims = [str(dim) for dim in data[main.name].dims if dim != time]
    latitude = places.find_coordinate(data, "latitude", list(map(str, data.dims)))
    ragged = latitude is not None and list(latitude.dims) not in ([], dims)
    if len(dims) > 1 or ragged or data.sizes[time] < 2:
        raise OtherContent(
            f"{document.file}: {main.name} is on ({listing(main.dims)}). Records must be on "
            "(station, time) or (time), with two times or more. A grid is read only from files "
            "named .nc or .zarr, and not together with stations' records."
        )
    if dims and document.file.stations:
        data = data.isel({dims[0]: slice(*document.file.stations)})
    return data, time, dims


def _sites(data: xr.Dataset, dims: list[str], document: Document) -> list[Site]:
    """Each station, with as much of its id, name and place as the file gives."""
    columns, count = document.source.columns or {}, data.sizes[dims[0]] if dims else 1
    if dims:  # a global attribute cannot place several stations
        data = data.drop_attrs(deep=False)
    facts = {
        role: np.broadcast_to(variable.values, count).round(6).tolist()
        for role, variable in places.stated_place(data, dims, {"columns": columns}).items()
    }
    if "modelled" in data:
        facts["modelled"] = np.broadcast_to(data["modelled"] != 0, count).tolist()
    if "diffuse_measured" in data:
        facts["diffuse_modelled"] = np.broadcast_to(data["diffuse_measured"] == 0, count).tolist()
    ids, names = (places.station_labels(data, r, dims, columns.get(r)) for r in ("station", "name"))
    names = names or [str(places.attribute(data, "name", loosely=True) or "").strip()] * count
    first, sites = (document.file.stations or (0,))[0], []
    for row, name in enumerate(names):
        station = (ids[row] if ids else "") or name
        unnamed = document.file.stem + (f"-{first + row + 1}" if dims else "")
        own = {key: column[row] for key, column in facts.items()}
        sites.append(Site(station or unnamed, name, from_file_name=not (station or dims), **own))
    return sites
