"""A fitted map's `Recipe`, and the layers that it gives at any cells or points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.errors import SettingsError, warn
from diffmap.core.layers import LAYERS, Needs
from diffmap.core.variables import describe, period_coordinate
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.geo.grid import Bounds
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import CLEARNESS, MIDDAY, Places, Surface
from diffmap.mapping.errors.extrapolation import Reach
from diffmap.mapping.errors.layer_errors import WITH_VARIANCE, ErrorBudget, error_layers
from diffmap.mapping.errors.stated_errors import StatedErrors
from diffmap.mapping.errors.variability import Variability, year_layers
from diffmap.mapping.inputs.covariates import Covariate, StandIn, with_stand_ins
from diffmap.mapping.layers.derived_layers import Months, value_layers

_CELLS_AT_ONCE = 16_384  # fewer spend their time in Python, and more outgrow the processor's cache


@dataclass(frozen=True)
class Recipe:
    """The part of a `MapModel` that computes layers. It is small enough to send to every worker."""

    surface: Surface
    quantities: tuple[str, ...]
    errors: ErrorBudget | StatedErrors | None = None
    covariates: tuple[Covariate, ...] = ()
    reach: Reach | None = None  # the elevations and distances that the stations cover
    region: Bounds | None = None  # in degrees, where published coefficients hold
    stand_ins: tuple[StandIn, ...] = ()  # a value for each covariate where its raster has none
    too_dark: np.ndarray | None = None  # the months left unmapped for lack of sun at the stations
    variability: Variability | None = None
    around: tuple[np.ndarray, ...] = ()  # latitudes and longitudes whose region `plot` shows
    background: Background | None = None

    @property
    def layers(self) -> list[str]:
        """The names of the maps that it can make."""
        available = {
            Needs.GHI: CLEARNESS in self.quantities,
            Needs.MIDDAY: MIDDAY in self.quantities,
            Needs.VALIDATION: self.errors is not None,
            Needs.YEARS: self.variability is not None,
        }
        names = [name for name, layer in LAYERS.items() if all(map(available.get, layer.needs))]
        return [name for name in names if self.reach or name != "extrapolated"]


def derived_layers(recipe: Recipe, cells: Places) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
    """The layers that follow from the mapped ratios, for one slice of the cells at a time."""
    errors = recipe.errors
    cells, less_sure = with_stand_ins(cells, recipe.stand_ins)
    uncertain = [name for name in WITH_VARIANCE if errors and name in recipe.quantities]
    mean, variance = recipe.surface.predict(cells, uncertain)
    shared_in = errors.shared.over(cells) if isinstance(errors, ErrorBudget) else None
    yearly = recipe.variability.shares(cells) if recipe.variability else None
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        ratios = {name: table[:, part] for name, table in mean.items()}
        months = Months.of(ratios, cells.latitude[part])
        layers = value_layers(months, ratios.get(MIDDAY))
        mapping_variance = {
            name: np.ascontiguousarray(table[:, part]) * less_sure[part]
            for name, table in variance.items()
        }
        if isinstance(errors, StatedErrors):
            layers |= errors.layers(layers, mapping_variance)
        elif errors and shared_in:
            layers |= error_layers(months, mapping_variance, shared_in(part), errors)
        if yearly is not None:
            layers |= year_layers(yearly[:, part], layers["dni"][-1], layers["dni_sd"])
        yield part, layers


def layers_at(recipe: Recipe, latitude: Any, longitude: Any, elevation: Any) -> xr.Dataset:
    """Every layer at points given as numbers, arrays or DataArrays, for `MapModel.predict`."""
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
        name: LAYERS[name].variable(
            values.reshape(LAYERS[name].shape(*template.shape)), template.dims
        )
        for name, values in layers.items()
    }
    coords = {"period": period_coordinate(), **template.drop_vars(layers, errors="ignore").coords}
    for name, values in (("latitude", north), ("longitude", east)):
        coords.setdefault(name, (template.dims, values.reshape(template.shape)))
    return describe(xr.Dataset(variables, coords))


def values_at(
    recipe: Recipe, latitude: np.ndarray, longitude: np.ndarray, elevation: np.ndarray
) -> dict[str, np.ndarray]:
    """Each layer on ([period,] place); NaN at a place that lacks a coordinate."""
    layers = {n: np.full(LAYERS[n].shape(len(latitude)), np.nan, np.float32) for n in recipe.layers}
    at = np.flatnonzero(np.isfinite(latitude + longitude + elevation))
    layers["elevation"][at] = elevation[at]
    if not at.size:
        return layers
    covariates = tuple(c.sample(latitude[at], longitude[at]) for c in recipe.covariates)
    places = Places(latitude[at], longitude[at], elevation[at], covariates)
    places = recipe.background.sampled(places) if recipe.background else places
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
