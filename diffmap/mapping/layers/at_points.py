"""A fitted map's layers at any places."""

from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.errors import SettingsError, warn
from diffmap.core.periods import period_coordinate
from diffmap.core.variables import PERIODS, cf, describe
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.mapping.base import Places
from diffmap.mapping.layers.derived_layers import LAYERS
from diffmap.mapping.layers.tile_recipe import Recipe, derived_layers


def layers_at(recipe: Recipe, latitude: Any, longitude: Any, elevation: Any) -> xr.Dataset:
    """See `MapModel.predict`."""
    given = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    try:
        arrays = xr.align(*map(_as_array, given.values()), join="exact")
        points = dict(zip(given, xr.broadcast(*arrays), strict=True))
    except (ValueError, TypeError) as error:
        raise SettingsError(
            f"latitude, longitude and elevation must be numbers, or one for each point: {error}"
        ) from error
    north, east, height = (array.values.ravel().astype(float) for array in points.values())
    if (np.abs(north) > 90).any() or (np.abs(east) > 360).any():
        raise SettingsError("A latitude is beyond 90 degrees, or a longitude beyond 360. Swapped?")
    placed = np.isfinite(north + east)
    if (unknown := placed & np.isnan(height)).any():
        warn("Points with no elevation take it from pvlib's 9-km terrain.")
        height[unknown] = coarse_elevation(north[unknown], east[unknown])

    layers = values_at(recipe, north, east, height)
    template = points["latitude"]
    variables = {
        name: (
            ("period",) * LAYERS[name].by_period + template.dims,
            values.reshape((*values.shape[:-1], *template.shape)),
            cf(LAYERS[name].units, LAYERS[name].long_name),
        )
        for name, values in layers.items()
    }
    coords = {"period": period_coordinate(), **template.coords}
    for name, values in (("latitude", north), ("longitude", east)):
        coords.setdefault(name, (template.dims, values.reshape(template.shape)))
    return describe(xr.Dataset(variables, coords))


def values_at(
    recipe: Recipe, latitude: np.ndarray, longitude: np.ndarray, elevation: np.ndarray
) -> dict[str, np.ndarray]:
    """Each layer on ([period,] place); NaN where a coordinate is."""
    layers = {
        name: np.full((len(PERIODS),) * LAYERS[name].by_period + latitude.shape, np.nan, np.float32)
        for name in recipe.layers
    }
    at = np.flatnonzero(np.isfinite(latitude + longitude + elevation))
    layers["elevation"][at] = elevation[at]
    if not at.size:
        return layers
    covariates = tuple(c.sample(latitude[at], longitude[at]) for c in recipe.covariates)
    places = Places(latitude[at], longitude[at], elevation[at], covariates)
    if recipe.reach is not None:
        layers["extrapolated"][at] = recipe.reach.marks_at(places)
    for part, values in derived_layers(recipe, places):
        for name in values.keys() & layers.keys():
            layers[name][..., at[part]] = values[name]
    return layers


def _as_array(values: Any) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    array = np.asarray(np.nan if values is None else values, float)
    if array.ndim > 2:
        raise ValueError("give a DataArray for more than two dimensions")
    index = (
        {"point": values.index.to_numpy()} if hasattr(values, "iloc") and array.ndim == 1 else {}
    )
    return xr.DataArray(array, index, ((), ("point",), ("y", "x"))[array.ndim])
