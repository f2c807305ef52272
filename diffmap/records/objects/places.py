"""Where an xarray object's values lie: its cells or stations as one dimension, and back."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.core.globe import central_meridian, unwrap, wrapped
from diffmap.core.origin import LATTICE
from diffmap.records.objects.rechunk import from_blocks, to_blocks
from diffmap.records.readings import STATION_ATTRS
from diffmap.solar import stations_per_block

_NAMES = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
    "elevation": ("elevation", "altitude", "surface_altitude", "orog", "height"),
}
_METRES = {
    "": 1,
    "m": 1,
    "meter": 1,
    "meters": 1,
    "metre": 1,
    "metres": 1,
    "km": 1000,
    "ft": 0.3048,
}
_SHORTEST_AXIS = 1000  # daily totals span whole years, so a short axis must not make a block wide


@dataclass(frozen=True)
class StationLayout:
    """The dimensions of an object that tell its places apart; none for a single station."""

    sizes: dict[str, int]
    stations: dict[str, Any]  # the coordinates of the records
    own: xr.Coordinates  # the object's coordinates, which its results get back
    grid_mapping: str | None
    block: int  # stations in a chunk

    @classmethod
    def of(cls, data: xr.Dataset, main: xr.DataArray, others: set, stated: dict) -> "StationLayout":
        """From `main`'s dimensions but for the `others`. `stated` coordinates take precedence."""
        dims = [str(dim) for dim in main.dims if dim not in others]
        mapping = grid_mapping(data, main)
        found = locate(data, main, others, stated)
        ground = [d for d in dims if d in (*found["latitude"].dims, *found["longitude"].dims)]
        sizes = {dim: main.sizes[dim] for dim in [*(d for d in dims if d not in ground), *ground]}
        if not math.prod(sizes.values()):
            raise InputError("There are no stations or cells. Check the selection that was made.")
        if len(ground) == 2:
            found |= _lattice(found["longitude"], ground, sizes)
        whole = {k: v.variable for k, v in data.coords.items() if set(v.dims) == set(dims)}
        kept = {str(k): v for k, v in whole.items() if k not in (*dims, mapping, "station")}
        stations = {
            name: ("station", variable.set_dims(sizes).values.ravel(), variable.attrs)
            for name, variable in (kept | found).items()
        }
        ids = _ids(data, dims, stations["latitude"][1], stations["longitude"][1])
        stations = {"name": ("station", ids, {})} | stations
        stations["station"] = ("station", ids, STATION_ATTRS)
        placing = [k for k, v in data.data_vars.items() if k == mapping or _is_place(k, v, dims)]
        own = data.set_coords(placing).coords.to_dataset().drop_dims(others & set(data.dims))
        block = stations_per_block(max(main.size // len(ids), _SHORTEST_AXIS))
        return cls(sizes, stations, own.drop_dims(set(own.dims) - set(dims)).coords, mapping, block)

    @property
    def is_grid(self) -> bool:
        return LATTICE[0] in self.stations

    def stacked(self, variable: xr.Variable) -> xr.Variable:
        """A variable on (station, ...); in blocks of stations if it is lazy."""
        rest = [dim for dim in variable.dims if dim not in self.sizes]
        values = variable.transpose(*self.sizes, *rest).data
        values = values.reshape(*self._shape, *values.shape[len(self.sizes) :])
        if variable.chunks:
            values = to_blocks(values, self.block)
        else:
            values = np.ascontiguousarray(values).reshape(-1, *values.shape[2:])
        return xr.Variable(("station", *rest), values, variable.attrs)

    def unstacked(self, result: xr.Dataset) -> xr.Dataset:
        """A result on the object's dimensions, which come last, with its coordinates and CRS."""
        variables = {name: self._unstacked(array.variable) for name, array in result.items()}
        rest = {k: v.variable for k, v in result.coords.items() if "station" not in v.dims}
        restored = xr.Dataset(variables, rest, result.attrs).assign_coords(self.own)
        present = {
            name for name in _NAMES if find_coordinate(restored, name, list(self.sizes)) is not None
        }
        for name in (*_NAMES, "utc_offset", "modelled", *added_coordinates(result)):  # for later
            if name not in present | set(restored.coords) and _is_known(result, name):
                restored.coords[name] = self._unstacked(result[name].variable)
        return self._with_crs(restored)

    @property
    def _shape(self) -> tuple[int, int]:
        sizes = list(self.sizes.values())
        return (math.prod(sizes[:-1]), sizes[-1]) if len(sizes) > 1 else (math.prod(sizes), 1)

    def _unstacked(self, variable: xr.Variable) -> xr.Variable:
        if "station" not in variable.dims:
            return variable
        variable = variable.transpose("station", ...)
        values = (
            from_blocks(variable.data, self._shape, self.block)
            if variable.chunks
            else variable.data
        )
        values = values.reshape((*self.sizes.values(), *variable.shape[1:]))
        rest = variable.dims[1:]
        return xr.Variable((*self.sizes, *rest), values, variable.attrs).transpose(*rest, ...)

    def _with_crs(self, result: xr.Dataset) -> xr.Dataset:
        """The object's CRS; for a grid in degrees that names none, WGS 84."""
        if self.is_grid:
            import rioxarray  # noqa: F401  (registers .rio)
        if self.grid_mapping:
            for array in result.data_vars.values():
                array.encoding["grid_mapping"] = self.grid_mapping
            return result
        axes = {
            name: find_coordinate(result, name, list(self.sizes))
            for name in ("latitude", "longitude")
        }
        if not self.is_grid or any(axis is None or axis.ndim != 1 for axis in axes.values()):
            return result
        result = result.copy()
        for name, axis in axes.items():  # rioxarray knows `lat` and `lon` by this alone
            dim = axis.dims[0]  # type: ignore[union-attr]
            if dim in result.coords and dim not in (name, "x", "y"):
                result[dim].attrs = {"standard_name": name} | result[dim].attrs
        return result.rio.write_crs("EPSG:4326")


def added_coordinates(result: xr.Dataset) -> list[str]:
    """The numbers that stages have attached to each station, such as `gain_sd`."""
    on_stations = (
        k for k, v in result.coords.items() if v.dims == ("station",) and v.dtype.kind == "f"
    )
    return [str(name) for name in on_stations if name not in (*_NAMES, "utc_offset", "station")]


def _is_known(result: xr.Dataset, name: str) -> bool:
    """Whether a station coordinate says more than its absence would."""
    values = result[name].values if name in result.coords else np.array(np.nan)
    return bool(np.isfinite(values).any() if name in _NAMES else np.nan_to_num(values).any())


def _is_place(name: Any, array: xr.DataArray, dims: list[str]) -> bool:
    return set(array.dims) <= set(dims) and any(str(name).lower() in n for n in _NAMES.values())


def find_coordinate(data: xr.Dataset, role: str, dims: list[str]) -> xr.DataArray | None:
    """The latitude, longitude or elevation on these dimensions, by its name or standard name."""
    for name, variable in data.variables.items():
        called = {str(name).lower(), variable.attrs.get("standard_name")}
        above_ground = name == "height" and not variable.dims  # as in 2-m temperature
        if called & set(_NAMES[role]) and set(variable.dims) <= set(dims) and not above_ground:
            return data[name]
    return None


def locate(
    data: xr.Dataset, main: xr.DataArray, others: set, stated: dict
) -> dict[str, xr.Variable]:
    """Latitude and longitude in degrees and elevation in m, on `main`'s dimensions but `others`."""
    dims = [str(dim) for dim in main.dims if dim not in others]
    found = {}
    for role, names in _NAMES.items():
        own = find_coordinate(data, role, dims)
        value = stated.get(role, own)
        if value is None:
            value = next((data.attrs[name] for name in names[:2] if name in data.attrs), None)
        if value is not None:
            found[role] = _as_variable(value, role, data, dims)
    if not {"latitude", "longitude"} <= found.keys():
        found |= _from_projection(data, dims, grid_mapping(data, main))
    latitude, longitude = found["latitude"].values, found["longitude"].values
    if not ((np.abs(latitude) <= 90).all() and (np.abs(longitude - 90) <= 270).all()):
        raise SettingsError(
            f"There is no latitude {np.abs(latitude).max():g}, longitude "
            f"{np.abs(longitude).max():g}. Swapped? Both are degrees, and none may be missing."
        )
    found["longitude"] = found["longitude"].copy(
        data=np.where(longitude > 180, wrapped(longitude).round(6), longitude)
    )
    return {"elevation": xr.Variable((), np.nan)} | found


def _as_variable(value: Any, role: str, data: xr.Dataset, dims: list[str]) -> xr.Variable:
    scale = 1.0
    if isinstance(value, xr.DataArray):
        units = str(value.attrs.get("units", "")).lower()
        if role == "elevation" and units not in _METRES:
            raise InputError(f"The elevation is in '{units}'. Pass elevation= in metres.")
        scale = _METRES[units] if role == "elevation" else 1
        on, value = value.dims, _aligned(value, role, data).values
    else:
        on = tuple(dims[: np.ndim(value)])
    try:
        if not set(on) <= set(dims) or np.shape(value) != tuple(data.sizes[dim] for dim in on):
            raise ValueError
        return xr.Variable(on, exact(np.asarray(value)) * scale)
    except (ValueError, TypeError):
        raise SettingsError(
            f"{role} must be a number, or one for each place along ({listing(dims)})."
        ) from None


def _aligned(array: xr.DataArray, role: str, data: xr.Dataset) -> xr.DataArray:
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


def _lattice(longitude: xr.Variable, ground: list[str], sizes: dict) -> dict[str, xr.Variable]:
    ranks = {dim: np.arange(sizes[dim]) for dim in ground}
    if longitude.ndim == 1:  # 0-10 may come before 350-360
        eastward = unwrap(longitude.values, central_meridian(longitude.values))
        ranks[str(longitude.dims[0])] = eastward.argsort().argsort()
    return {name: xr.Variable(dim, ranks[dim]) for name, dim in zip(LATTICE, ranks, strict=True)}


def _ids(
    data: xr.Dataset, dims: list[str], latitude: np.ndarray, longitude: np.ndarray
) -> np.ndarray:
    """The object's own labels where it has a list of stations; else as in 52.6N_13.1E."""
    labels = [n for n in ("station", *dims) if n in data.coords and list(data[n].dims) == dims]
    if labels and data[labels[0]].dtype.kind != "f":
        ids = pd.Index(map(str, np.ravel(data[labels[0]].values)), dtype=object)
    else:
        ids = pd.Index(
            f"{abs(north):.7g}{'NS'[north < 0]}_{abs(east):.7g}{'EW'[east < 0]}"
            for north, east in zip(
                latitude.round(4).tolist(), longitude.round(4).tolist(), strict=True
            )
        )
    if not ids.is_unique:
        ids = pd.Index(f"{name}_{number}" for number, name in enumerate(ids))
    return ids.to_numpy(object)
