"""The maps' values at a user's places."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, listing, warn
from diffmap.geo.grid import Grid
from diffmap.geo.raster import sample_points
from diffmap.records.table_source import TableSource
from diffmap.study.checks.coordinates import looks_swapped
from diffmap.study.scheduler import stage

REACH = 2  # cells; a place on the coast often falls in a cell that counts as sea


def values_at(
    maps: xr.Dataset, places: pd.DataFrame, points: TableSource, *, kept: bool = True
) -> xr.Dataset:
    """The layers on `place`, with the `distance_km` to the cell that gave them; NaN off the map.

    For the messages, `points` is where the places came from, and `kept` says whether the caller's
    table keeps a row for every place, with its `distance_km`.
    """
    rows, cells, distance = _nearest_cells(
        maps, places["latitude"].to_numpy(), places["longitude"].to_numpy()
    )
    source = points if isinstance(points, str | Path) else "points"
    _check_cover(maps, places, distance, source, kept)
    at = {"y": xr.DataArray(rows, dims="place"), "x": xr.DataArray(cells, dims="place")}
    with stage("Reading the maps"):
        values = maps.isel(at).reset_coords(drop=True).compute()
    values = values.where(xr.DataArray(np.isfinite(distance), dims="place"))
    return values.assign(distance_km=("place", distance))


def warn_if_no_p90_year(maps: xr.Dataset) -> None:
    """Say why `dni_p90_year` is empty."""
    if "dni" in maps and "dni_p90_year" not in maps:
        warn(
            "dni_p90_year is empty: the run has no map of it. That needs five whole years of "
            "records at some station, and a run by this release that kept the layer.",
            Caveat(
                Gravity.MINOR,
                "The direct sun of a poor year (one year's P90) is not given.",
                "That takes five whole years of records at some station.",
            ),
        )


def _nearest_cells(
    maps: xr.Dataset, latitude: np.ndarray, longitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each place's row and column, and the km to that cell: 0 inside it, NaN with none near."""
    layer = maps["elevation"] if "elevation" in maps else next(iter(maps.values()))

    def read(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        cells = layer.isel(y=xr.DataArray(rows), x=xr.DataArray(columns))
        by_period = cells.transpose(..., "dim_0", "dim_1").values.reshape(-1, *rows.shape)
        return np.fmax.reduce(by_period, keepdims=True)  # a cell with any period has data

    found = sample_points(Grid.of(maps), read, latitude, longitude, REACH)
    return found.rows, found.columns, found.km.round(2)


def _check_cover(
    maps: xr.Dataset, places: pd.DataFrame, distance: np.ndarray, source: str | Path, kept: bool
) -> None:
    if (off := places[np.isnan(distance)]).size:
        swapped = looks_swapped(
            places["latitude"].to_numpy(),
            places["longitude"].to_numpy(),
            misplaced=np.isnan(distance),
            fits=lambda *at: np.isfinite(_nearest_cells(maps, *at)[2]),
        )
        hint = "Coordinates are degrees north and east."
        if swapped.any():
            hint = "Latitude and longitude look swapped."
        if len(off) == len(places):
            raise InputError(f"{source}: none of the places is on the map. {hint}")
        warn(
            f"Off the map, and left {'empty' if kept else 'out'}: {listing(off['station'])}. {hint}"
        )
    if (moved := places["station"][distance > 0]).size:
        warn(
            f"Just off the map's land, and given the nearest cell's values: {listing(moved)}."
            + " See the column distance_km." * kept
        )
