"""DataFrames as xarray Datasets, and results back as DataFrames.

Values by interval go in by `as_dataset` and come back by `Rows.frame_of`. Daily, monthly or typical
values, called summaries here, go out by `summary_frame` and come back by `summary_dataset`. What a
frame has no column for, such as a single station's place, travels in its `attrs`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY, HOUR, PLACE
from diffmap.records.conventions.intervals import spacing
from diffmap.records.objects.places import added_coordinates
from diffmap.records.objects.variables import CLOCK_LEAD, wall_seconds
from diffmap.records.parse import headers
from diffmap.records.parse.stations import parse_coordinate
from diffmap.records.parse.timezones import standard_offset, zone_text
from diffmap.records.table_source import flat

_BY_STATION = "by_station"  # in attrs: what stages have attached to each station
_DIMENSIONS = "dimensions"  # in a summary's attrs: which index levels each column varies along


@dataclass(frozen=True)
class Rows:
    """Where each row of a frame lies in the Dataset made of it: its station and time by number."""

    frame: pd.DataFrame
    stations: np.ndarray
    times: np.ndarray
    labels: list[Any]  # the columns that say where and when, which a result keeps
    timezone: str | None  # of times that do not carry one

    def frame_of(self, result: xr.Dataset) -> pd.DataFrame:
        """The result's variables, on the frame's own index."""
        columns = {
            str(name): array.transpose("station", "time").values[self.stations, self.times]
            for name, array in result.items()
            if set(array.dims) == {"station", "time"}
        }
        frame = self.frame[self.labels].assign(**columns)
        frame.attrs = _attributes(result)
        frame.attrs |= {"timezone": self.timezone} if self.timezone else {}
        return frame


def as_dataset(frame: pd.DataFrame, stated: dict[str, Any]) -> tuple[xr.Dataset, Rows]:
    """A frame of one station, or of several with a `station` column or index level."""
    table, columns = flat(frame), dict(stated.get("columns", {}))
    time = _time_column(table, columns.get("time"))
    periods = isinstance(table[time].dtype, pd.PeriodDtype)
    index = pd.DatetimeIndex(table[time].dt.to_timestamp() if periods else table[time])
    timezone = _zone_of(index, str(time), stated.get("timezone") or frame.attrs.get("timezone"))
    labels = _labels(table, columns, stated, repeated_times=not index.is_unique)
    ids = table[labels["station"]].astype(str) if "station" in labels else np.zeros(len(table))
    stations, names = pd.factorize(ids)
    times, moments = _time_positions(index, stations)
    wall = wall_seconds(moments)
    spans = (periods or not (wall % DAY).any()) and "stamp" not in stated
    about = {"long_name": "start" if spans else str(time)}
    coords: dict = {"time": ("time", moments.tz_localize(None), about)}
    if index.tz is not None:
        lead = standard_offset(index.tz, int(wall[0])) / HOUR
        coords["utc_offset"] = ("station", np.full(len(names), lead))
        coords[CLOCK_LEAD] = ("time", wall - wall_seconds(moments.tz_convert(None)))
    for role, name in labels.items():
        if role == "station":
            coords[role] = ("station", np.asarray(names, object))
        else:
            coords[role] = ("station", _by_station(role, table[name], stations))
    variables = {
        str(name): (("station", "time"), _scattered(column, stations, times))
        for name, column in table.drop(columns=[time, *labels.values()]).infer_objects().items()
        if pd.api.types.is_numeric_dtype(column)
    }
    attrs = {key: value for key, value in frame.attrs.items() if key != "timezone"}
    geometry = getattr(frame, "active_geometry_name", None)
    kept = [name for name in frame if name in (time, geometry, *labels.values())]
    dataset = _with_remembered(xr.Dataset(variables, coords, attrs))
    return dataset, Rows(frame, stations, times, kept, timezone)


def _zone_of(index: pd.DatetimeIndex, name: str, given: str | None) -> str | None:
    """The zone that was given, or else that the column's name states. Only dates need none."""
    if given or index.tz is not None:
        return given
    if zone := headers.stated_zone([name]):
        return zone_text(zone)
    if (spacing(np.unique(wall_seconds(index))) or DAY) < DAY:
        raise InputError("The times have no zone. Use `tz_localize`, or pass timezone=.")
    return None


def _time_positions(
    index: pd.DatetimeIndex, stations: np.ndarray
) -> tuple[np.ndarray, pd.DatetimeIndex]:
    """Each row's position along the Dataset's times, and those times.

    A time that one station has twice gets two positions, so repeats are judged as in a file.
    """
    codes, distinct = pd.factorize(index, use_na_sentinel=False)
    turns = pd.Series(codes).groupby(stations * len(distinct) + codes).cumcount().to_numpy()
    positions, keys = pd.factorize(turns * len(distinct) + codes)
    return positions, distinct[keys % len(distinct)]


def _labels(
    table: pd.DataFrame, columns: dict, stated: dict, repeated_times: bool
) -> dict[str, Any]:
    """The columns of the station's id and place, by role.

    A column `id` counts only if times repeat or there are coordinates, as it may just number the
    rows. Beside pvlib's `zenith`, `elevation` is the sun's and not the station's.
    """
    found = headers.candidates([str(name) for name in table], columns)
    roles = {role: table.columns[numbers[0]] for role, numbers in found.items()}
    labels = {role: roles[role] for role in PLACE if role in roles and role not in stated}
    shares_times = repeated_times and "station" in roles and not table[roles["station"]].is_unique
    if shares_times or ("station" in roles and "latitude" in labels):
        labels["station"] = roles["station"]
    if "elevation" in labels and {"zenith", "apparent_elevation"} & set(table):
        del labels["elevation"]
    return labels


def summary_frame(result: xr.Dataset, several: bool) -> pd.DataFrame:
    """Daily, monthly or typical values, with a level of the index for each dimension."""
    dimensions = {name: array.dims for name, array in result.items()}
    if several:
        places = result.reset_coords(list(PLACE)).reset_coords(drop=True)
        dimensions |= dict.fromkeys(PLACE, ("station",))
    else:
        places = result.isel(station=0).reset_coords(drop=True)
    order = [dim for array in places.values() for dim in array.dims]
    frame = places.to_dataframe(list(dict.fromkeys(order)))
    frame.attrs = _attributes(result) | {_DIMENSIONS: dimensions}
    return frame


def summary_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """The reverse of `summary_frame`."""
    data = frame.to_xarray()
    for name, dims in frame.attrs[_DIMENSIONS].items():
        if name in data:
            constant = {dim: 0 for dim in data[name].dims if dim not in dims}
            data[name] = data[name].isel(constant, drop=True)
    data = data.set_coords([name for name in PLACE if name in data])
    attrs = {key: value for key, value in frame.attrs.items() if key != _DIMENSIONS}
    return _with_remembered(data.assign_attrs(attrs))


def is_summary(frame: pd.DataFrame) -> bool:
    """Whether `summary_frame` made it."""
    return _DIMENSIONS in frame.attrs


def _attributes(result: xr.Dataset) -> dict[str, Any]:
    """The result's attrs, with the coordinates that a frame cannot hold.

    Those are a single station's place, or what earlier stages have noted for each of several.
    """
    if result.sizes["station"] == 1:
        return result.attrs | {name: float(result[name][0]) for name in PLACE}
    added = {name: result[name].to_series().to_dict() for name in added_coordinates(result)}
    return result.attrs | {_BY_STATION: added}


def _with_remembered(data: xr.Dataset) -> xr.Dataset:
    """Turn the values that `_attributes` kept for each station back into coordinates."""
    for name, values in data.attrs.pop(_BY_STATION, {}).items():
        if "station" in data.coords:
            data.coords[name] = ("station", [values.get(id, 0.0) for id in data["station"].values])
    return data


def _time_column(table: pd.DataFrame, named: str | None) -> Any:
    timed = [
        n for n in table if table[n].dtype.kind == "M" or isinstance(table[n].dtype, pd.PeriodDtype)
    ]
    if not timed or named not in (None, *timed):
        raise InputError(
            "There are no times. Index the rows by a DatetimeIndex (`pd.to_datetime`)."
        )
    return named or timed[-1]  # the index comes last


def _numbers(column: pd.Series) -> np.ndarray:
    """A column as floats."""
    try:
        return column.to_numpy(float, na_value=np.nan)
    except (ValueError, TypeError) as error:
        raise InputError(f"The column '{column.name}' must hold numbers: {error}") from error


def _by_station(role: str, column: pd.Series, stations: np.ndarray) -> np.ndarray:
    """Each station's latitude, longitude or elevation, read as that column of a file would be."""
    groups = pd.Series(_numbers(column)).groupby(stations)
    if (groups.nunique() > 1).any():
        raise InputError(
            f"'{column.name}' changes from row to row of one station. Give each place an id of its "
            "own in a column named station, or drop that column."
        )
    try:
        return np.array([parse_coordinate(role, str(v), str(column.name)) for v in groups.first()])
    except ValueError as error:
        raise InputError(f"The column '{column.name}' cannot be read: {error}.") from None


def _scattered(column: pd.Series, stations: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A column as an array on (station, time), NaN in the gaps. Flags keep their type, with 0."""
    whole = (
        isinstance(column.dtype, np.dtype)
        and column.dtype.kind in "bu"
        and str(column.name).endswith(("flags", "filled", "measured"))
    )
    shape = stations.max() + 1, times.max() + 1
    values = np.zeros(shape, column.dtype) if whole else np.full(shape, np.nan)
    values[stations, times] = column.to_numpy() if whole else _numbers(column)
    return values
