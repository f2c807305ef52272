"""Where the values of an xarray object lie, and how its shape maps to that of records.

Records have one dimension for places, `station`. An object may have none (a single site), one (a
list of stations) or several (a grid's y and x, perhaps with ensemble members). The functions here
find its latitudes, longitudes, elevations and station ids. `StationLayout` flattens its dimensions
into `station`, and gives a result the object's dimensions, coordinates and CRS again.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.core.globe import central_meridian, unwrap, wrapped
from diffmap.core.origin import LATTICE
from diffmap.core.variables import PLACE
from diffmap.records.objects.rechunk import from_blocks, to_blocks
from diffmap.records.parse import headers
from diffmap.records.parse.stations import parse_coordinate, parse_elevation, possible_elevations
from diffmap.records.readings import STATION_ATTRS
from diffmap.solar import stations_per_block

_CF_NAMES = {  # a variable's standard_name or cf_role, or else its own name
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
    "elevation": (
        "elevation",
        "altitude",
        "surface_altitude",
        "height_above_mean_sea_level",
        "orog",
    ),
    "station": ("timeseries_id", "platform_id"),
    "name": ("platform_name",),
}
_HIGHEST_SENSOR = 10  # m: a lone `height` up to this is above the ground, as in 2-m temperature
_SHORTEST_AXIS = 1000  # daily totals span whole years, so a short axis must not make a block wide


def find_coordinate(
    data: xr.Dataset, role: str, dims: Sequence[str], named: str | None = None
) -> xr.DataArray | None:
    """The variable on `dims` that holds the latitude, longitude, elevation, station or name.

    It is the one that the user `named`, else the one that CF marks, else one with a usual name.
    """
    variables = {str(k): v for k, v in data.variables.items() if set(v.dims) <= set(dims)}
    names, known = list(variables), _CF_NAMES[role]
    marks = {
        k: {v.attrs.get("standard_name"), v.attrs.get("cf_role")} for k, v in variables.items()
    }
    usual = (names[column] for column in headers.candidates(names, {}).get(role, ()))
    ranked = [
        *(names[column] for column in headers.find_columns(names, named or "")),
        *(name for name in names if marks[name] & set(known)),
        *(name for name in names if name.lower() in known),
        *(name for name in usual if not _means_something_else(data, name, role)),
    ]
    return data[ranked[0]] if ranked else None


def _means_something_else(data: xr.Dataset, name: str, role: str) -> bool:
    """Whether `height` is a sensor's, `x` and `y` are projected, or `z` is the geopotential."""
    variable, unit = data.variables[name], str(data.variables[name].attrs.get("units", ""))
    if name == "height" and not variable.dims:
        is_low = float(variable.values) <= _HIGHEST_SENSOR
        return is_low or variable.attrs.get("standard_name") == "height"
    if name.lower() not in ("x", "y", "z"):
        return False
    if not unit:
        beyond_degrees = role != "elevation" and bool((abs(variable) > 360).any())
        return name in data.dims or variable.ndim > 1 or beyond_degrees
    return not (_metres_in(unit) if role == "elevation" else unit.startswith("deg"))


def _metres_in(unit: str, name: str = "") -> float | None:
    """The length of a unit such as `ft` or `m above sea level`, or else of that in a name."""
    word = re.split(r"[ _.(]", unit.strip())[0]
    try:
        return None if word[:1].isdigit() else parse_elevation(f"1 {word}", name)
    except ValueError:
        return None


def station_labels(
    data: xr.Dataset, role: str, dims: Sequence[str], named: str | None = None
) -> list[str] | None:
    """Each station's id (`role` is station) or name, as text; None if the data have none."""
    found = find_coordinate(data, role, dims, named)
    if found is None or list(found.dims) != list(dims):
        return None
    labels = found.values.ravel().tolist()
    return [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in labels
    ]


def stated_place(
    data: xr.Dataset, dims: Sequence[str], stated: Mapping[str, Any]
) -> dict[str, xr.Variable]:
    """Those of latitude, longitude and elevation (in m) that the user or the data give.

    The user's come first, then a variable on `dims`, then a global attribute.
    """
    found = {}
    for role in PLACE:
        value = stated.get(role)
        if value is None:
            value = find_coordinate(data, role, dims, (stated.get("columns") or {}).get(role))
        if value is None:
            value = attribute(data, role, loosely=not dims)
        if value is not None:
            found[role] = _as_variable(value, role, data, dims)
    return found


def attribute(data: xr.Dataset, role: str, loosely: bool) -> Any:
    """The global attribute for a role: by its CF name, or `loosely` by any usual name."""
    keys = [key for key in _CF_NAMES[role] if key in data.attrs]
    if loosely:
        keys += [key for key in data.attrs if (headers.role_of(str(key)) or ("",))[0] == role]
    return data.attrs[keys[0]] if keys else None


def locate(
    data: xr.Dataset, main: xr.DataArray, others: set, stated: Mapping[str, Any]
) -> dict[str, xr.Variable]:
    """The latitude, longitude and elevation of `main`, whose `others` dimensions are not places.

    A projected grid gets them from its CRS. Longitudes run to 180, and an unknown elevation is NaN.
    """
    dims = [str(dim) for dim in main.dims if dim not in others]
    found = stated_place(data, dims, stated)
    if not {"latitude", "longitude"} <= found.keys():
        found |= _from_projection(data, dims, grid_mapping(data, main))
    latitude, longitude = found["latitude"].values, found["longitude"].values
    if not ((np.abs(latitude) <= 90).all() and ((longitude >= -180) & (longitude <= 360)).all()):
        raise SettingsError(
            f"There is no latitude {np.abs(latitude).max():g}, longitude "
            f"{np.abs(longitude).max():g}. Swapped? Both are degrees, and none may be missing."
        )
    found["longitude"] = found["longitude"].copy(
        data=np.where(longitude > 180, wrapped(longitude).round(6), longitude)
    )
    return {"elevation": xr.Variable((), np.nan)} | found


def _as_variable(value: Any, role: str, data: xr.Dataset, dims: Sequence[str]) -> xr.Variable:
    """A number, a list or a DataArray as floats on the data's own places; an elevation in m."""
    scale: float | None = 1.0
    if isinstance(value, xr.DataArray):
        unit = str(value.attrs.get("units", ""))
        scale = _metres_in(unit, str(value.name)) if role == "elevation" else 1
        on, value = value.dims, _in_order_of(data, value, role).values
    else:
        on = tuple(dims[: np.ndim(value)])
    if scale is None:
        raise InputError(f"The elevation is in '{unit}'. Give it in m, km or ft.")
    try:
        if not set(on) <= set(dims) or np.shape(value) != tuple(data.sizes[dim] for dim in on):
            raise ValueError
        value = parse_coordinate(role, value) if isinstance(value, str) else value
        numbers = exact(np.asarray(value)) * scale
        return xr.Variable(on, possible_elevations(numbers) if role == "elevation" else numbers)
    except (ValueError, TypeError):
        raise SettingsError(
            f"{role} must be a number, or one for each place along ({listing(dims)})."
        ) from None


def _in_order_of(data: xr.Dataset, array: xr.DataArray, role: str) -> xr.DataArray:
    """The array's values at the data's labels, if it has more labels or another order."""
    labelled = (dim for dim in array.dims if dim in array.indexes and dim in data.indexes)
    others = [dim for dim in labelled if not array.indexes[dim].equals(data.indexes[dim])]
    try:
        return array.sel({dim: data[dim].values for dim in others})
    except KeyError:
        raise SettingsError(f"{role} lacks some of the data's {listing(others)}.") from None


def exact(values: np.ndarray) -> np.ndarray:
    """As float64, in which a float32 of 52.6 is 52.6 and not 52.599998."""
    return values.astype(str if values.dtype == np.float32 else float).astype(float)


def grid_mapping(data: xr.Dataset, main: xr.DataArray) -> str | None:
    """The name of the variable that holds the CRS."""
    names = (main.encoding.get("grid_mapping"), main.attrs.get("grid_mapping"), "spatial_ref")
    return next((name for name in names if name in data.variables), None)


def _from_projection(data: xr.Dataset, dims: list[str], mapping: str | None) -> dict:
    """The latitude and longitude of each cell of a grid that has only x, y and a CRS."""
    if mapping is None or len(dims) < 2:
        raise SettingsError(
            "The data do not say where they are. Pass latitude= and longitude=, or give them "
            "coordinates of those names, or x and y with a CRS (`.rio.write_crs`)."
        )
    import rioxarray
    from pyproj import Transformer

    try:
        x, y = xr.broadcast(data[data.rio.x_dim], data[data.rio.y_dim])
        crs = data[[mapping]].rio.write_grid_mapping(mapping).rio.crs
        longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    except (rioxarray.exceptions.RioXarrayError, RuntimeError) as error:
        raise InputError(f"The grid's position cannot be read: {error}") from error
    return {"latitude": xr.Variable(x.dims, latitude), "longitude": xr.Variable(x.dims, longitude)}


@dataclass(frozen=True)
class StationLayout:
    """How an object's dimensions of place are flattened into `station`, and restored."""

    sizes: dict[str, int]  # of those dimensions, in the order of flattening; a grid's come last
    stations: dict[str, Any]  # the coordinates of the records along `station`
    own: xr.Coordinates  # the object's coordinates on those dimensions, which its results get back
    grid_mapping: str | None
    block: int  # the number of stations in a chunk of lazy records

    @classmethod
    def of(cls, data: xr.Dataset, main: xr.DataArray, others: set, stated: dict) -> "StationLayout":
        """The layout of the variable `main`. The arguments are those of `locate`."""
        dims = [str(dim) for dim in main.dims if dim not in others]
        mapping = grid_mapping(data, main)
        place = locate(data, main, others, stated)
        ground = [d for d in dims if d in (*place["latitude"].dims, *place["longitude"].dims)]
        sizes = {dim: main.sizes[dim] for dim in [*(d for d in dims if d not in ground), *ground]}
        if not (count := math.prod(sizes.values())):
            raise InputError("There are no stations or cells. Check the selection that was made.")
        if len(ground) == 2:
            place |= _rows_and_columns(place["longitude"], ground, sizes)
        carried = {  # other coordinates with a value for each place, such as `name`
            str(name): coordinate.variable
            for name, coordinate in data.coords.items()
            if set(coordinate.dims) == set(dims) and name not in (*dims, mapping, "station")
        }
        stations = {
            name: ("station", variable.set_dims(sizes).values.ravel(), variable.attrs)
            for name, variable in (carried | place).items()
        }
        ids = _station_ids(data, dims, stations["latitude"][1], stations["longitude"][1])
        stations.setdefault("name", ("station", ids, {}))
        stations["station"] = ("station", ids, STATION_ATTRS)
        block = stations_per_block(max(main.size // count, _SHORTEST_AXIS))
        return cls(sizes, stations, _own_coordinates(data, dims, mapping), mapping, block)

    @property
    def is_grid(self) -> bool:
        """Whether latitude and longitude vary along two dimensions."""
        return LATTICE[0] in self.stations

    def stacked(self, variable: xr.Variable) -> xr.Variable:
        """One of the object's variables on (station, ...); in blocks of stations if it is lazy."""
        rest = [dim for dim in variable.dims if dim not in self.sizes]
        values = variable.transpose(*self.sizes, *rest).data
        values = values.reshape(*self._plane, *values.shape[len(self.sizes) :])
        if variable.chunks:
            values = to_blocks(values, self.block)
        else:
            values = np.ascontiguousarray(values).reshape(-1, *values.shape[2:])
        return xr.Variable(("station", *rest), values, variable.attrs)

    def unstacked(self, result: xr.Dataset) -> xr.Dataset:
        """A result on the object's dimensions, which come last, with its coordinates and CRS.

        It also keeps what the next stage needs of each station, such as a place that was given.
        """
        variables = {name: self._unstacked(array.variable) for name, array in result.items()}
        rest = {k: v.variable for k, v in result.coords.items() if "station" not in v.dims}
        restored = xr.Dataset(variables, rest, result.attrs).assign_coords(self.own)
        lacking = [n for n in PLACE if find_coordinate(restored, n, list(self.sizes)) is None]
        for name in (*lacking, "utc_offset", "modelled", *added_coordinates(result)):
            if name not in restored.coords and _differs_from_default(result, name):
                restored.coords[name] = self._unstacked(result[name].variable)
        return self._with_crs(restored)

    @property
    def _plane(self) -> tuple[int, int]:
        """The places as (rows, columns), the form in which lazy arrays are cut into blocks."""
        sizes = list(self.sizes.values())
        return (math.prod(sizes[:-1]), sizes[-1]) if len(sizes) > 1 else (math.prod(sizes), 1)

    def _unstacked(self, variable: xr.Variable) -> xr.Variable:
        if "station" not in variable.dims:
            return variable
        variable = variable.transpose("station", ...)
        values, rest = variable.data, variable.dims[1:]
        if variable.chunks:
            values = from_blocks(values, self._plane, self.block)
        values = values.reshape((*self.sizes.values(), *variable.shape[1:]))
        return xr.Variable((*self.sizes, *rest), values, variable.attrs).transpose(*rest, ...)

    def _with_crs(self, result: xr.Dataset) -> xr.Dataset:
        """The result with the object's CRS; for a grid in degrees that names none, WGS 84."""
        if self.is_grid:
            import rioxarray  # noqa: F401  (registers .rio)
        if self.grid_mapping:
            for array in result.data_vars.values():
                array.encoding["grid_mapping"] = self.grid_mapping
            return result
        axes = {name: find_coordinate(result, name, list(self.sizes)) for name in PLACE[:2]}
        if not self.is_grid or any(axis is None or axis.ndim != 1 for axis in axes.values()):
            return result
        result = result.copy()
        for name, axis in axes.items():  # rioxarray knows `lat` and `lon` by this attribute alone
            dim = axis.dims[0]  # type: ignore[union-attr]
            if dim in result.coords and dim not in (name, "x", "y"):
                result[dim].attrs = {"standard_name": name} | result[dim].attrs
        return result.rio.write_crs("EPSG:4326")


def added_coordinates(result: xr.Dataset) -> list[str]:
    """The numbers that stages have attached to each station, such as `gain_sd`."""
    numbers = (
        k for k, v in result.coords.items() if v.dims == ("station",) and v.dtype.kind == "f"
    )
    return [str(name) for name in numbers if name not in (*PLACE, "utc_offset", "station")]


def _differs_from_default(result: xr.Dataset, name: str) -> bool:
    """Whether a station coordinate is worth keeping. A missing place means NaN, and others 0."""
    values = result[name].values if name in result.coords else np.array(np.nan)
    return bool(np.isfinite(values).any() if name in PLACE else np.nan_to_num(values).any())


def _own_coordinates(data: xr.Dataset, dims: list[str], mapping: str | None) -> xr.Coordinates:
    """The coordinates on `dims`, with the CRS and any place that is held as a data variable."""
    found = (find_coordinate(data, role, dims) for role in PLACE)
    names = [array.name for array in found if array is not None] + ([mapping] if mapping else [])
    coords = data.set_coords(names).coords.to_dataset()
    return coords.drop_dims(set(coords.dims) - set(dims)).coords


def _rows_and_columns(longitude: xr.Variable, ground: list[str], sizes: dict) -> dict:
    """The numbers of a grid's rows and columns, by which maps later find a cell's neighbours."""
    ranks = {dim: np.arange(sizes[dim]) for dim in ground}
    if longitude.ndim == 1:  # from west to east, although 0-10 may be stored before 350-360
        eastward = unwrap(longitude.values, central_meridian(longitude.values))
        ranks[str(longitude.dims[0])] = eastward.argsort().argsort()
    return {name: xr.Variable(dim, ranks[dim]) for name, dim in zip(LATTICE, ranks, strict=True)}


def _station_ids(
    data: xr.Dataset, dims: list[str], latitude: np.ndarray, longitude: np.ndarray
) -> np.ndarray:
    """Unique ids: those that CF marks, else the stations' labels, else as in 52.6N_13.1E."""
    own = [n for n in ("station", *dims) if n in data.coords and list(data[n].dims) == dims]
    marked = [
        str(k) for k, v in data.variables.items() if v.attrs.get("cf_role") == "timeseries_id"
    ]
    named = next((name for name in (*marked, *own) if data[name].dtype.kind != "f"), None)
    ids = station_labels(data, "station", dims, named) if named else None
    ids = ids or [
        f"{abs(north):.7g}{'NS'[north < 0]}_{abs(east):.7g}{'EW'[east < 0]}"
        for north, east in zip(latitude.round(4).tolist(), longitude.round(4).tolist(), strict=True)
    ]
    if len(set(ids)) < len(ids):
        ids = [f"{name}_{number}" for number, name in enumerate(ids)]
    return np.array(ids, object)
