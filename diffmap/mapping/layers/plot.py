"""A quick look at a map, on Matplotlib axes that the caller can add to."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.core.globe import central_meridian, unwrap
from diffmap.core.layers import LAYERS, layer_named
from diffmap.core.variables import PERIODS, period_label
from diffmap.geo.grid import Grid
from diffmap.geo.terrain import Terrain, open_terrain
from diffmap.geo.tiles import georeferenced
from diffmap.mapping.layers.tile_recipe import Recipe, values_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIDE = 250  # cells each way of a fitted map's picture
_MOST_PIXELS = 1500


def plot_map(
    maps: xr.Dataset,
    layer: str,
    period: int | str,
    stations: tuple[np.ndarray, ...] | None,
    ax: "Axes | None",
    style: dict[str, Any],
) -> "Axes":
    """One layer and period of maps with a CRS, and dots at the stations' (latitude, longitude)."""
    import matplotlib.pyplot as plt

    array = maps[layer_named(layer, maps).name]
    title = array.attrs.get("title", LAYERS[layer].title)
    if "period" in array.dims:
        array = array.sel(period=period_label(period))
        title += f", {'the year' if period == 'annual' else f'month {int(period)}'}"
    grid, every = Grid.of(maps), math.ceil(max(array.shape) / _MOST_PIXELS)
    ax = ax or plt.subplots(layout="constrained")[1]
    units = str(array.attrs.get("units", "1")).replace(" m-2", "/m²")
    colours = "viridis_r" if layer.endswith("fraction") else "viridis"
    style = {"cmap": colours, "cbar_kwargs": {"label": "" if units == "1" else units}} | style
    array[::every, ::every].plot.imshow(ax=ax, **style)
    if stations is not None:
        rows, columns = grid.locate(*stations)
        x, y = grid.transform @ (columns + 0.5, rows + 0.5)
        ax.plot(x, y, "o", color="white", mec="black", ms=4, scalex=False, scaley=False)
    degrees = grid.crs.is_geographic
    ax.set_aspect(1 / max(math.cos(math.radians(grid.y.mean())), 0.1) if degrees else 1)
    ax.set(xlabel="Longitude" if degrees else "x", ylabel="Latitude" if degrees else "y")
    ax.set_title(title + ("\nSimulated data" if maps.attrs.get("data") == "simulated" else ""))
    return ax


def quick_map(recipe: Recipe, layer: str, terrain: Terrain | None) -> xr.Dataset:
    """One layer on a coarse grid: the terrain's, or else the land around the recipe's places."""
    about = layer_named(layer, recipe.layers)
    grid, elevation = _ground(recipe, terrain)
    latitude, longitude = np.broadcast_arrays(*grid.degrees(*np.indices(grid.shape)))
    values = values_at(recipe, latitude.ravel(), longitude.ravel(), elevation.ravel().astype(float))
    variable = about.variable(values[layer].reshape(about.shape(*grid.shape)))
    if layer == "diffuse_fraction":  # tell it from the fraction of the hours around noon
        variable.attrs["title"] = f"{about.title}, sunrise to sunset"
    return georeferenced({layer: variable}, grid).assign_coords(period=list(PERIODS))


def _ground(recipe: Recipe, terrain: Terrain | None) -> tuple[Grid, np.ndarray]:
    """The coarse grid, and its elevations."""
    if terrain is None:
        latitude, longitude = recipe.around
        span = max(np.ptp(latitude), np.ptp(unwrap(longitude, central_meridian(longitude)))) + 1
        try:
            with warnings.catch_warnings(action="ignore", category=DiffmapWarning):  # of no DEM
                terrain = open_terrain(around=(latitude, longitude), resolution=span / _SIDE)
        except InputError as error:
            raise InputError("There is no land around these places. Pass a `terrain`.") from error
    grid = terrain.grid.coarsened(2 * _SIDE)
    return grid, terrain.read(grid)
