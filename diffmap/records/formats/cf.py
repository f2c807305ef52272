"""CF time series in netCDF or Zarr, for one station or on (station, time)."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.variables import IRRADIANCE, WEATHER
from diffmap.records import limits
from diffmap.records.conventions.intervals import find_intervals
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.values import weather_values
from diffmap.records.files.document import Document, OtherContent, Unstated
from diffmap.records.files.find import File
from diffmap.records.parse import headers
from diffmap.records.parse.numbers import blank_codes
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.parse.units import find_unit
from diffmap.records.readings import Site, StationReadings
from diffmap.records.zarr_store import check_version, open_store

_STANDARD_NAMES = {
    "ghi": "(integral_wrt_time_of_)?surface_downwelling_shortwave_flux(_in_air)?",
    "dhi": "(surface_)?diffuse_downwelling_shortwave_flux_in_air",
    "dni": "(surface_)?direct_along_beam_shortwave_flux_in_air",
    "temperature": "air_temperature",
    "dew_point": "dew_point_temperature",
    "humidity": "relative_humidity",
    "pressure": "(surface_)?air_pressure",
    "wind_speed": "wind_speed",
    "wind_direction": "wind_from_direction",
    "latitude": "latitude",
    "longitude": "longitude",
    "elevation": "(surface_)?altitude|height_above_mean_sea_level",
    "name": "platform_name",
    "station": "platform_id",
}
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
    if largest is None or largest.size <= _PIECE_VALUES or (time := _time_of(largest)) is None:
        return [file]
    size, count = max(1, _PIECE_VALUES // time.size), largest.size // time.size
    return [replace(file, stations=(first, first + size)) for first in range(0, count, size)]


def read(document: Document) -> list[StationReadings]:
    """Read by standard names or usual ones; time bounds or `cell_methods` give the convention."""
    with opened(document) as dataset:
        check_version(dataset, document.file)
        found = _variables(dataset, document)
        time, station = _dimensions(found, document)
        if station and document.file.stations:
            dataset = dataset.isel({station: slice(*document.file.stations)})
            found = _variables(dataset, document)
        if found["ghi"].size * 4 > limits.UNPACKED_BYTES:
            raise document.error("it holds more than the limit for one file. Save it as Zarr.")
        wall, conventions = _timing(dataset, time, found["ghi"], document)
        wanted = [*IRRADIANCE, *(WEATHER if document.weather else ())]
        values = {
            name: np.array(_by_station(found[name], time), np.float32)
            for name in wanted
            if name in found and found[name].dims == found["ghi"].dims
        }
        drifts = "step" in dataset.attrs and "offset" in dataset  # records that diffmap made
        offsets = _by_station(dataset["offset"], time) if drifts else None
        sites = _sites(dataset, found, len(values["ghi"]), document)
        leads = dataset["utc_offset"].values.ravel() * 3600 if "utc_offset" in dataset else None
    unit, clock = conventions.settle(document)
    labels = {name: str(found[name].attrs.get("units", "")) for name in values}
    own = {name: find_unit(labels[name]) for name in IRRADIANCE if name in values}
    units = {name: u if u and u != conventions.units else unit for name, u in own.items()}
    shared = find_intervals(document, Stamps.naive(wall), clock)
    series = []
    for row, site in enumerate(sites):
        columns = {
            name: blank_codes(v[row])
            if name in units
            else weather_values(document, name, v[row], labels[name])
            for name, v in values.items()
        }
        for part in shared:
            if offsets is not None:
                part = replace(part, starts=part.starts + offsets[row][part.rows].astype(np.int64))
            if leads is not None:
                part = replace(part, utc_offset=round(leads[row]))
            series.append(part.series(site, columns, units))
    return series


@contextmanager
def opened(document: Document) -> Iterator[xr.Dataset]:
    """The document as a Dataset, whose values can be read only inside the block."""
    if document.file.store:
        yield open_store(document.file)
        return
    import netCDF4

    with _netcdf_turn, netCDF4.Dataset("records", memory=document.data) as source:
        yield xr.open_dataset(xr.backends.NetCDF4DataStore(source), decode_timedelta=False)


def _variables(dataset: xr.Dataset, document: Document) -> dict[str, xr.DataArray]:
    try:
        return variables_by_role(dataset, document.source.columns or {})
    except Unstated as error:
        raise Unstated(f"{document.file}: {error}", error.keys) from None


def variables_by_role(dataset: xr.Dataset, stated: Mapping[str, str]) -> dict[str, xr.DataArray]:
    """The variables by role: as the user names them, by standard name, or by their own."""
    names = list(map(str, dataset.variables))
    found = {role: names[c[0]] for role, c in headers.candidates(names, stated).items()}
    for role, pattern in _STANDARD_NAMES.items():
        attrs = {name: dataset.variables[name].attrs for name in names}
        standard = [n for n in names if re.fullmatch(pattern, str(attrs[n].get("standard_name")))]
        if role == "station":
            standard += [n for n in names if attrs[n].get("cf_role") == "timeseries_id"]
        if standard and role not in stated and found.get(role) not in standard:
            if standard[1:] and role in IRRADIANCE:
                raise Unstated(
                    f"{' and '.join(standard)} could each be {role}. Choose one "
                    f"with --column {role}=NAME.",
                    ("columns",),
                )
            found[role] = standard[0]
    return {role: dataset[name] for role, name in found.items()}


def _dimensions(found: dict[str, xr.DataArray], document: Document) -> tuple[xr.DataArray, Any]:
    """The times, and the dimension of the stations if there is one."""
    if "ghi" not in found:
        raise OtherContent(
            f"{document.file} has no variable known as GHI. Name it with --column ghi=NAME."
        )
    ghi = found["ghi"]
    time = _time_of(ghi)
    others = [
        dim for dim in ghi.dims if ghi.sizes[dim] > 1 and (time is None or dim not in time.dims)
    ]
    ragged = any(
        found[k].size > 1 and found[k].dims != tuple(others) for k in ("latitude",) if k in found
    )
    if time is None or len(others) > 1 or ragged:
        raise OtherContent(
            f"{document.file}: {ghi.name} is on ({', '.join(map(str, ghi.dims))}). Records must be "
            "on (station, time) or (time), with times in the standard calendar. A grid is read "
            "only from files named .nc or .zarr, and not together with stations' records."
        )
    return time, next(iter(others), None)


def _time_of(array: xr.DataArray) -> xr.DataArray | None:
    times = (c for c in array.coords.values() if c.ndim == 1 and c.dtype.kind == "M")
    return next((time for time in times if time.size > 1), None)


def _by_station(array: xr.DataArray, time: xr.DataArray) -> np.ndarray:
    return array.transpose(..., *time.dims).values.reshape(-1, time.size)


def stated_times(
    dataset: xr.Dataset, time: xr.DataArray, ghi: xr.DataArray
) -> tuple[np.ndarray, str | None, int | None]:
    """The stamps, what the attributes say that they mark, and the step if there are bounds."""
    stamps, step = time.values, None
    stamp = headers.stated_stamp([str(time.name), str(time.attrs.get("long_name", ""))])
    if (bounds := time.attrs.get("bounds", time.encoding.get("bounds"))) in dataset.variables:
        edges = dataset[bounds].transpose(*time.dims, ...).values
        stamps, stamp = edges.min(axis=1), "start"
        step = round(np.median(np.abs(edges[:, 1] - edges[:, 0]) / np.timedelta64(1, "s")))
    elif re.search(r"time: point", str(ghi.attrs.get("cell_methods"))):
        stamp = "instant"
    return stamps, stamp, step


def _timing(
    dataset: xr.Dataset, time: xr.DataArray, ghi: xr.DataArray, document: Document
) -> tuple[np.ndarray, Conventions]:
    """The stamps, and what the attributes state. CF times are UTC unless they say otherwise."""
    stamps, stamp, step = stated_times(dataset, time, ghi)
    if np.isnat(stamps).any():
        raise document.error(f"{np.isnat(stamps).sum()} of its times are missing.")
    seconds = (stamps + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(np.int64)
    unit = find_unit(str(ghi.attrs.get("units", "")))
    return seconds, Conventions(unit, UTC, stamp, step or None, known="netCDF and Zarr")


def _sites(
    dataset: xr.Dataset, found: dict[str, xr.DataArray], count: int, document: Document
) -> list[Site]:
    def column(role: str, default: Any) -> list[Any]:
        if role in found and found[role].size == count:
            values = found[role].values.ravel().tolist()
            return [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]
        stated = [v for k, v in dataset.attrs.items() if (headers.role_of(k) or ("",))[0] == role]
        return [stated[0] if stated and count == 1 and role != "station" else default] * count

    first = (document.file.stations or (0,))[0]
    measured, modelled = (
        dataset[name].values.ravel() if name in dataset and dataset[name].size == count else None
        for name in ("diffuse_measured", "modelled")
    )
    sites = []
    roles = {
        "station": "",
        "name": "",
        "latitude": np.nan,
        "longitude": np.nan,
        "elevation": np.nan,
    }
    for row, (station, name, *place) in enumerate(
        zip(*map(column, roles, roles.values()), strict=True)
    ):
        latitude, longitude, elevation = (round(float(value), 6) for value in place)
        station = str(station).strip() or str(name).strip()
        sites.append(
            Site(
                station or document.file.stem + (f"-{first + row + 1}" if count > 1 else ""),
                str(name).strip(),
                latitude,
                longitude,
                elevation,
                from_file_name=not station and count == 1,
                modelled=modelled is not None and bool(modelled[row]),
                diffuse_modelled=measured is not None and not measured[row],
            )
        )
    return sites
