"""pandas and xarray objects as records.

`as_records` converts an object. The stages use `Given`, which holds those records together with a
function that gives a result the form of the object that came in.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, TypedDict, Unpack

import pandas as pd
import xarray as xr

from diffmap.core.arguments import respelled
from diffmap.core.errors import InputError, suggestion
from diffmap.core.variables import IRRADIANCE, PLACE, describe
from diffmap.records.objects import frames
from diffmap.records.objects.datasets import Converter
from diffmap.records.objects.places import StationLayout
from diffmap.records.objects.products import product_of
from diffmap.records.objects.rechunk import to_blocks
from diffmap.records.objects.variables import WATTS
from diffmap.records.parse import headers
from diffmap.records.parse.units import find_unit
from diffmap.solar import stations_per_block

Data: TypeAlias = pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset
_SUMMARY_DIMS = {"window", "time", "month", "hour"}


class DataDescription(TypedDict, total=False):
    """What the data may leave unsaid; see `as_records`."""

    latitude: Any
    longitude: Any
    elevation: Any
    lat: Any
    lon: Any
    altitude: Any
    stamp: str | None
    units: str | None
    timezone: str | None
    columns: Mapping[str, str] | None


def as_records(data: Data, **description: Unpack[DataDescription]) -> xr.Dataset:
    """Turn a pandas or xarray object into records, as `open_records` does for files.

    Parameters
    ----------
    data
        A Series or DataArray of GHI, or a DataFrame or Dataset with `ghi` and any of `dhi`, `dni`
        and weather, by pvlib's names or the usual ones. ERA5, SARAH, MERRA-2 and atlite are known
        by their variables. A frame holds several stations if it has a column or level `station`.
    **description
        What the data do not say themselves. `latitude` and `longitude` (or `lat` and `lon`), in
        degrees. `elevation` (or `altitude`) in m; sea level if unknown. `stamp`: whether a time
        is the `start`, `middle` or `end` of its interval, or an `instant`. `units`, such as
        `MJ/m2`; by default the attribute `units`, or else W/m2. `timezone`, for times without
        one; xarray's are otherwise UTC. `columns`, as in ``{"ghi": "Rs"}``.

    Returns
    -------
    xarray.Dataset
        Mean W/m2 on (station, time), where each cell of a grid is a station. Lazy if `data` is, in
        chunks that hold a few stations' whole time axis. As in files, codes such as -999 are
        missing values, and of two rows with the same time the later is used, with a warning.

    Raises
    ------
    SettingsError
        If the place or the stamp is neither stated nor given.
    InputError
        If the times are irregular, or no sky could give the values in that unit. Lazy values are
        checked as they are computed.

    Examples
    --------
    >>> times = pd.date_range("2021-06-01 12:00", periods=2, freq="h", tz="Asia/Taipei")
    >>> hours = pd.Series([1.8, 2.7], times)
    >>> records = as_records(hours, latitude=23, longitude=120, stamp="end", units="MJ/m2")
    >>> records["ghi"].values.round().tolist(), str(records.indexes["time"][0])
    ([[500.0, 750.0]], '2021-06-01 03:00:00')
    """
    return Given.of(data, **description).records


@dataclass(frozen=True)
class Given:
    """A user's object as `records`. `like(result)` has the type, shape and index of the object."""

    records: xr.Dataset
    like: Callable[[xr.Dataset], Any] = lambda result: result
    converted: bool = False  # False for what was records already

    @classmethod
    def of(cls, data: Data, **description: Unpack[DataDescription]) -> "Given":
        """From values by interval. The arguments are those of `as_records`."""
        stated = _stated(description)
        if isinstance(data, xr.Dataset) and not stated and _are_records(data):
            return cls(_in_blocks(data))
        if isinstance(data, pd.Series | xr.DataArray):
            data = _named(data)
        if isinstance(data, pd.DataFrame):
            dataset, rows = frames.as_dataset(data, stated)
            converter = Converter(dataset, stated | {"timezone": rows.timezone})
            return cls(converter.records(), partial(_like_frame, converter, rows), converted=True)
        if not isinstance(data, xr.Dataset):
            raise InputError(
                f"Records cannot be made of a {type(data).__name__}. Give a Series, DataFrame, "
                "DataArray or Dataset with times; `open_records` reads files."
            )
        converter = Converter(data, stated)
        return cls(converter.records(), partial(_like_dataset, converter), converted=True)

    @classmethod
    def of_summary(cls, data: pd.DataFrame | xr.Dataset) -> "Given":
        """From daily or monthly values, in any form that `like` gives them."""
        if isinstance(data, pd.DataFrame):
            stacked = cls.of_summary(frames.summary_dataset(data)).records
            several = "station" in data.index.names
            return cls(stacked, partial(frames.summary_frame, several=several), converted=True)
        main = max(data.values(), key=lambda array: array.ndim)
        if set(main.dims) - _SUMMARY_DIMS == {"station"}:
            return cls(data)
        places = StationLayout.of(data, main, _SUMMARY_DIMS, {})
        variables = {
            name: places.stacked(array.variable)
            for name, array in data.items()
            if places.sizes.keys() <= set(array.dims) and name not in places.stations
        }
        coords = {dim: data[dim].variable for dim in _SUMMARY_DIMS & set(data.coords)}
        stacked = xr.Dataset(variables, coords | places.stations, data.attrs)
        return cls(describe(stacked), places.unstacked, converted=True)


def is_summary(data: Any) -> bool:
    """Whether these are daily or monthly values, and not values by interval."""
    if isinstance(data, pd.DataFrame):
        return frames.is_summary(data)
    return isinstance(data, xr.Dataset) and bool({"window", "month", "hour"} & set(data.dims))


def _stated(description: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that were given, under their full names."""
    for key in description.keys() - DataDescription.__annotations__.keys():
        raise TypeError(
            f"Unexpected argument '{key}'. {suggestion(key, DataDescription.__annotations__)}"
        )
    return {key: value for key, value in respelled(description, PLACE).items() if value is not None}


def _are_records(data: xr.Dataset) -> bool:
    """Whether the Dataset is in the form that `open_records` gives, and needs no conversion."""
    units = [data[name].attrs.get("units", "W/m2") for name in IRRADIANCE if name in data]
    return (
        "ghi" in data
        and set(data["ghi"].dims) == {"station", "time"}
        and "step" in data.attrs
        and data.attrs.get("stamp", "start") == "start"
        and "timezone" not in data.attrs
        and all(name in data.coords and data[name].dims == ("station",) for name in PLACE)
        and all(find_unit(str(unit)) == WATTS for unit in units)
    )


def _in_blocks(records: xr.Dataset) -> xr.Dataset:
    """Records in chunks of a few stations' whole time axis, whatever chunks they came in."""
    size = stations_per_block(records.sizes["time"])
    chunks = records["ghi"].chunksizes
    if not chunks or (len(chunks["time"]) == 1 and max(chunks["station"]) <= 2 * size):
        return records
    blocks = {}
    for name, variable in records.variables.items():
        if variable.chunks and "station" in variable.dims:
            turned = variable.transpose("station", ...)
            blocks[name] = (turned.dims, to_blocks(turned.data[:, None], size), turned.attrs)
    return records.assign(blocks)


def _named(data: pd.Series | xr.DataArray) -> pd.DataFrame | xr.Dataset:
    """A Series as a DataFrame, or a DataArray as a Dataset, in which it is the GHI."""
    label = str(data.name)
    if (headers.role_of(label) or ("ghi",))[0] in ("dhi", "dni", "sunshine"):
        raise InputError(f"'{label}' is not GHI. Give GHI, or a DataFrame or Dataset that has it.")
    unit = data.attrs.get("units") or getattr(find_unit(label), "name", None)
    if isinstance(data, pd.Series):
        return data.to_frame(f"ghi ({unit})" if unit else "ghi")
    known = product_of(data.to_dataset(name=label))
    data = data.assign_attrs(units=unit) if unit else data
    return data.to_dataset(name=label if known and known.names.get("ghi") == label else "ghi")


def _like_dataset(converter: Converter, result: xr.Dataset) -> xr.Dataset:
    if is_summary(result):
        return converter.places.unstacked(result)
    return converter.in_own_shape(result)


def _like_frame(converter: Converter, rows: frames.Rows, result: xr.Dataset) -> pd.DataFrame:
    if is_summary(result):
        return frames.summary_frame(result, several="station" in converter.data.coords)
    return rows.frame_of(converter.at_own_times(result))
