"""Grids as records: every cell, or the cells in which some stations lie."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import DiffmapError, InputError, listing, warn
from diffmap.core.globe import central_meridian, on_sphere, unwrap
from diffmap.records.averaging import average
from diffmap.records.conventions.axis import in_years
from diffmap.records.grids.combine import Bounds, combined
from diffmap.records.grids.find import GridFile
from diffmap.records.objects.convert import as_records
from diffmap.records.objects.places import locate
from diffmap.records.objects.variables import find_variables, unit_of

_READ_TO_CHECK, _KEPT_TO_CHECK = 30_000_000, 500_000  # values of a grid, when it is opened
_FEWEST_TIMES, _FEWEST_ACROSS = 144, 4  # in that sample; the latter counts cells
_LONE_CELL_KM = 30  # the reach of a grid of one cell, whose size is not known


def grid_records(
    grids: Sequence[GridFile],
    *,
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
        cube = cube.assign_attrs(grid=True)  # even if only some stations' cells are taken
        if main.size <= _READ_TO_CHECK:  # the sample spans the whole period
            cube.attrs["checked"] = True
        records = as_records(cube if stations is None else _at(cube, main, stations), **stated)
        as_records(_sample(cube, main), **stated)
        records = in_years(records, years) if years else records
    except DiffmapError as error:
        files = listing((grid.file for grid in grids), 2)
        raise type(error)(f"{files}: {_with_flags(str(error))}") from None
    records.attrs.setdefault("grid", "gridded data")
    every = np.ones(records.sizes["station"], bool)
    records = records.assign_coords(
        modelled=("station", every), diffuse_measured=("station", ~every)
    )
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
    cells = on_sphere(
        *(place[name].set_dims(sizes).values.ravel() for name in ("latitude", "longitude"))
    )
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
    places = {
        name: ("station", table[name].to_numpy())
        for name in ("name", "latitude", "longitude", "elevation")
    }
    return picked.assign_coords({"station": table.index.to_numpy(object), **places})


def _with_flags(message: str) -> str:
    """A message about an object, in the words of the command line."""
    message = message.replace("columns={'ghi': NAME}", "--column ghi=NAME").replace(
        "units=, or ", ""
    )
    return re.sub(
        r"\b(units|stamp|timezone)=(\+?)", lambda m: f"--{m[1]}{' +' * len(m[2])}", message
    )
