"""Many files as one lazy cube: cut to the region and the years, and then joined."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, listing
from diffmap.core.globe import central_meridian, unwrap, wrapped
from diffmap.core.runs import run_slices
from diffmap.core.variables import DAY, PLACE
from diffmap.records import limits
from diffmap.records.files.find import File
from diffmap.records.objects.places import exact, find_coordinate, grid_mapping, locate
from diffmap.records.objects.products import WIND_COMPONENTS, refuse_monthly_means, with_one_expver
from diffmap.records.objects.rechunk import in_file_chunks
from diffmap.records.objects.variables import (
    RADIATION,
    in_valid_range,
    known_variables,
    time_coordinate,
)
from diffmap.records.readings import year_bounds
from diffmap.records.source import Source

Bounds = tuple[float, float, float, float]
_MARGIN = 2.01  # cells around a region, which its interpolation needs
# To join files, their labels must match. What lacks the joined dimension is taken from the first.
_JOIN: dict = {"data_vars": "minimal", "coords": "minimal", "compat": "override", "join": "exact"}


@dataclass(frozen=True)
class GridFile:
    """A file with values on a grid, and what the user states about it."""

    file: File
    source: Source
    data: xr.Dataset


def combined(
    grids: Sequence[GridFile], bounds: Bounds | None, years: tuple[int, int] | None, weather: bool
) -> xr.Dataset:
    """The files' radiation as one cube, whether they divide it by time, variable or area."""
    parts: dict[Hashable, list[xr.Dataset]] = defaultdict(list)
    found = [known_variables(grid.data, grid.source.columns) for grid in grids]
    if len(names := {str(own["ghi"].name) for own in found if "ghi" in own}) > 1:
        raise InputError(f"The files have GHI as {listing(sorted(names))}. Give one kind only.")
    for grid, variables in zip(grids, found, strict=True):
        wanted = [array for role, array in variables.items() if role in RADIATION or weather]
        wanted += [grid.data[name] for name in WIND_COMPONENTS if weather and name in grid.data]
        for array in wanted:
            refuse_monthly_means(array, time_coordinate(array).values)
            parts[array.name] += _cut(_alone(grid.data, array), bounds, years)
    if not parts:
        return grids[0].data  # `as_records` says what it lacks
    if not (cubes := [_joined(own) for own in parts.values() if own]):
        raise InputError(f"The grid has no values {_asked_for(bounds, years)}")
    try:
        xr.align(*cubes, join="exact", exclude=["time"])
    except ValueError:
        raise InputError(f"{listing(parts)} are on different grids. Give files of one.") from None
    return xr.merge(cubes, join="outer", compat="override", combine_attrs="override")


def _alone(data: xr.Dataset, array: xr.DataArray) -> xr.Dataset:
    """One variable with its coordinates, renamed `time`, `latitude`, `longitude`, `elevation`."""
    time = time_coordinate(array)
    dims = [str(dim) for dim in array.dims if dim not in time.dims]
    places = {role: find_coordinate(data, role, dims) for role in PLACE}
    names = {found.name: role for role, found in places.items() if found is not None}
    kept = {time.name, *names, *dims, time.attrs.get("bounds"), grid_mapping(data, array)}
    kept &= set(data.variables)
    alone = data.set_coords(kept).drop_vars(set(data.variables) - kept - {array.name})
    axes = {
        alone[name].dims[0]: name
        for name in (time.name, *names)
        if alone[name].ndim == 1 and names.get(name) != "elevation"
    }
    alone = alone.drop_vars([dim for dim, name in axes.items() if dim != name], errors="ignore")
    alone = alone.swap_dims({dim: name for dim, name in axes.items() if dim != name})
    alone = alone.rename({time.name: "time", **names})
    renamed = dict(zip(array.dims, alone[array.name].dims, strict=True))
    stored = array.encoding.get("preferred_chunks", {})
    alone[array.name].encoding["preferred_chunks"] = {
        renamed[d]: size for d, size in stored.items()
    }
    degrees = [name for name in ("latitude", "longitude") if name in alone.dims]
    return alone.assign_coords({name: exact(alone[name].values).round(6) for name in degrees})


def _cut(
    data: xr.Dataset, bounds: Bounds | None, years: tuple[int, int] | None
) -> list[xr.Dataset]:
    """The part within the bounds and the years, lazily; an empty list if there is none."""
    (name,) = data.data_vars
    wanted = _within(data, data[name], bounds) if bounds else {}
    if years:  # with a day to spare, for stamps at the end and for running totals
        first, last = (year_bounds(years) + np.array([-DAY, DAY])).astype("datetime64[s]")
        wanted["time"] = (data["time"].values >= first) & (data["time"].values <= last)
    if not all(inside.any() for inside in wanted.values()):
        return []
    parted = wanted.pop("longitude", None)  # 0-360 degrees split a region at Greenwich
    data = data.isel(
        {dim: slice(*np.flatnonzero(inside)[[0, -1]] + [0, 1]) for dim, inside in wanted.items()}
    )
    runs = [data] if parted is None else [data.isel(longitude=run) for run in run_slices(parted)]
    if (cells := sum(run[name].size // run.sizes["time"] for run in runs)) > limits.GRID_CELLS:
        raise InputError(
            f"The grid has {cells:,} cells, and at most {limits.GRID_CELLS:,} are read at once. "
            "Choose a region with --boundary, or places with --stations or --lat and --lon."
        )
    lazy = [run.assign({name: in_valid_range(in_file_chunks(run[name])).variable}) for run in runs]
    return [with_one_expver(_concatenated(lazy, "longitude"))]


def _within(data: xr.Dataset, array: xr.DataArray, bounds: Bounds) -> dict[str, np.ndarray]:
    """For each dimension on the ground, the positions that lie in the bounds or just outside."""
    west, south, east, north = bounds
    place = locate(data, array, {"time"}, {})
    latitude, longitude = place["latitude"], place["longitude"]
    eastward = longitude.copy(data=unwrap(longitude.values, (west + east) / 2))
    rows, columns = _near(latitude, south, north), _near(eastward, west, east)
    if rows.ndim == columns.ndim == 1 and rows.dims != columns.dims:  # spares a mask of every cell
        return {str(side.dims[0]): side.values for side in (rows, columns)}
    inside = rows & columns
    return {
        str(dim): inside.any([d for d in inside.dims if d != dim]).values for dim in inside.dims
    }


def _near(degrees: xr.Variable, low: float, high: float) -> xr.Variable:
    steps = [np.abs(wrapped(np.diff(degrees.values, axis=axis))) for axis in range(degrees.ndim)]
    margin = _MARGIN * max((float(np.median(step)) for step in steps if step.size), default=0.25)
    return (degrees >= low - margin) & (degrees <= high + margin)


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    """One variable's files, end to end and side by side. Where times overlap the later prevails."""
    (name,) = parts[0].data_vars
    if len(units := {part[name].attrs.get("units", "") for part in parts}) > 1:
        raise InputError(f"The files have {name} in {listing(sorted(units))}. Give one kind only.")
    tiles = _by_area(parts)
    if len(tiles) > 1 and "longitude" in parts[0].dims and "latitude" in parts[0].dims:
        meridian = central_meridian(np.concatenate([tile[0]["longitude"] for tile in tiles]))
        turned = (
            p.assign_coords(longitude=unwrap(p["longitude"], meridian).round(6)) for p in parts
        )
        tiles = _by_area(part.sortby(["latitude", "longitude"]) for part in turned)
    whole = [_concatenated(tile, "time") for tile in tiles]
    whole = [
        tile if tile.indexes["time"].is_unique else tile.drop_duplicates("time", keep="last")
        for tile in whole
    ]
    return whole[0] if len(whole) == 1 else _side_by_side(whole)


def _by_area(parts: Iterable[xr.Dataset]) -> list[list[xr.Dataset]]:
    """The parts grouped by the cells that they cover."""
    areas = defaultdict(list)
    for part in parts:
        places = (v for v in part.coords.values() if v.ndim and "time" not in v.dims)
        areas[frozenset((v.name, v.values.tobytes()) for v in places)].append(part)
    return list(areas.values())


def _concatenated(parts: list[xr.Dataset], dim: str) -> xr.Dataset:
    return parts[0] if len(parts) == 1 else xr.concat(parts, dim, **_JOIN)


def _side_by_side(tiles: list[xr.Dataset]) -> xr.Dataset:
    """Tiles joined into one rectangle of evenly spaced cells."""
    try:
        cube = xr.combine_by_coords(tiles, combine_attrs="override", **_JOIN)
        assert isinstance(cube, xr.Dataset)
        cube = cube.drop_duplicates(list(cube.indexes))
        steps = [np.diff(cube[dim].values) for dim in cube.indexes if dim != "time"]
        if all(np.allclose(step, step[:1], rtol=0.05) for step in steps):
            return cube
    except ValueError:
        pass
    raise InputError(
        "The files are on different grids. Give files of one area, or tiles that make one "
        "rectangle over the same period."
    )


def _asked_for(bounds: Bounds | None, years: tuple[int, int] | None) -> str:
    asked = {}  # by flag
    if bounds:
        region = "at longitudes {0:.1f} to {2:.1f} and latitudes {1:.1f} to {3:.1f}".format(*bounds)
        asked["--boundary (or --stations, --lat and --lon)"] = region
    if years:
        asked["--years"] = "from {} to {}".format(*years)
    return f"{' '.join(asked.values())}. Check {' and '.join(asked)}."
