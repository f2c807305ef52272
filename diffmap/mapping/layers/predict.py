"""A fitted model on a terrain: lazy maps, every layer of a tile in one task."""

import numpy as np
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, warn
from diffmap.core.layers import LAYERS
from diffmap.core.variables import PERIODS, period_coordinate
from diffmap.geo.grid import GEOGRAPHIC, Grid, reproject_bounds
from diffmap.geo.terrain import QUICK_LOOK, Terrain
from diffmap.geo.tiles import georeferenced, several_by_tile
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import DAYLIGHT, Places
from diffmap.mapping.errors.layer_errors import ErrorBudget
from diffmap.mapping.inputs.observations import TWILIGHT, month_names
from diffmap.mapping.layers.tile_recipe import Recipe, derived_layers
from diffmap.mapping.model import MapModel
from diffmap.solar.monthly import monthly_sun

_CELLS_A_STRIP = 65_536  # a quarter of a tile: its work takes 40 MB, and is no slower


def predict_maps(model: MapModel, terrain: Terrain) -> xr.Dataset:
    """Draw a fitted model on a terrain.

    Parameters
    ----------
    model
        From `fit_maps` or `published_maps`.
    terrain
        The grid, its elevations and the region, from `open_terrain`.

    Returns
    -------
    xarray.Dataset
        Lazy float32 maps, north up and NaN outside the region. `diffuse_fraction`,
        `midday_diffuse_fraction`, and `ghi`, `dhi` and `dni` in kWh/m2 are on (period, y, x), with
        the periods '01' to '12' and 'annual'. So are the standard errors `diffuse_fraction_sd`,
        `ghi_sd` and `monthly_dni_sd`. The year's `dni_sd`, `dni_year_sd` and `dni_p90_year`,
        `extrapolated`, and `elevation` in m are on (y, x). Layers that the model cannot make, such
        as GHI from published fractions, are absent.
    """
    recipe = model._recipe
    _check_fit(recipe, terrain)
    depths = {name: len(PERIODS) if LAYERS[name].monthly else 0 for name in recipe.layers}
    arrays = several_by_tile(map_tile, (recipe, terrain), terrain.grid, depths)
    variables = {name: LAYERS[name].variable(array) for name, array in arrays.items()}
    maps = georeferenced(variables, terrain.grid)
    maps = maps.assign_coords(period=period_coordinate())
    return maps.assign_attrs(method=model.method, accuracy=model.accuracy)


def map_tile(source: tuple[Recipe, Terrain], tile: Grid) -> dict[str, np.ndarray]:
    """Each layer on ([period,] y, x). Only cells in the region are worked out."""
    recipe, terrain = source
    shapes = {name: LAYERS[name].shape(*tile.shape) for name in recipe.layers}
    elevation = terrain.read(tile)
    rows, columns = np.nonzero(np.isfinite(elevation))
    cells = _cells(recipe, tile, elevation, rows, columns)
    if not len(cells):  # the sea takes no memory
        return {name: np.broadcast_to(np.float32(np.nan), shape) for name, shape in shapes.items()}

    maps = {name: np.full(shape, np.nan, np.float32) for name, shape in shapes.items()}
    maps["elevation"][:] = elevation
    if recipe.reach is not None:
        maps["extrapolated"][rows, columns] = recipe.reach.marks(cells, tile, rows, columns)
    index = rows * tile.width + columns
    for first in range(0, len(cells), _CELLS_A_STRIP):
        strip = slice(first, first + _CELLS_A_STRIP)
        for part, layers in derived_layers(recipe, cells[strip]):
            where = _as_slice(index[strip][part])
            for name in layers.keys() & maps.keys():
                maps[name].reshape(-1, elevation.size)[:, where] = layers[name]
    return maps


def _cells(
    recipe: Recipe, tile: Grid, elevation: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> Places:
    """Some cells of a tile, with the values of the covariates and of the background."""
    kinds = recipe.covariates, recipe.background.rasters if recipe.background else ()
    rasters = (tuple(r.read(tile)[:, rows, columns] for r in kind if len(rows)) for kind in kinds)
    return Places(*tile.degrees(rows, columns), elevation[rows, columns].astype(float), *rasters)


def _as_slice(index: np.ndarray) -> np.ndarray | slice:
    """Consecutive indices, as they are inland, as a slice: that is much faster to assign to."""
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] + 1 == len(index) else index


def _check_fit(recipe: Recipe, terrain: Terrain) -> None:
    """Refuse a region where the model does not apply, and warn of parts left empty or unsure."""
    west, south, east, north = reproject_bounds(terrain.grid.bounds, terrain.grid.crs, GEOGRAPHIC)
    if recipe.region is not None:
        left, bottom, right, top = recipe.region
        holds = f"The published coefficients hold for {left:g}-{right:g} E, {bottom:g}-{top:g} N"
        if west > right or east < left or south > top or north < bottom:
            raise InputError(f"{holds}, and this region is elsewhere. Check --dem and --boundary.")
        if west < left or east > right or south < bottom or north > top:
            warn(f"{holds}; the grid reaches beyond that. Pass a --boundary to cut it.")
    if recipe.background is not None:
        _check_background_covers(recipe, recipe.background, terrain)
    dark = np.zeros(12, bool) if recipe.too_dark is None else recipe.too_dark
    if not (recipe.covariates or dark.any()):
        return
    look = terrain.grid.coarsened(QUICK_LOOK)
    inside = np.isfinite(terrain.read(look))
    if not inside.any():
        return
    for covariate, stand_in in zip(recipe.covariates, recipe.stand_ins, strict=True):
        _check_covariate(covariate.name, covariate.read(look)[:, inside], stand_in.stations.values)
    sunlit = monthly_sun(look.degrees(*np.nonzero(inside))[0]).extraterrestrial > TWILIGHT
    if (lost := sunlit & dark[:, None]).any():
        warn(
            f"{month_names(lost.any(axis=1))}: too few stations see the sun, but "
            f"{_share(lost.any(axis=0))} does. The maps of those months, and of the year, are "
            "empty there. Add stations in that part, or leave it out with --boundary.",
            Caveat(
                Gravity.SOME_PLACES,
                f"Too few stations see the sun in {month_names(lost.any(axis=1))}.",
                "Part of the map is empty in those months, and for the year.",
                "That part needs stations of its own.",
            ),
        )


def _check_background_covers(recipe: Recipe, background: Background, terrain: Terrain) -> None:
    validated = isinstance(recipe.errors, ErrorBudget)
    if background.cells and terrain.polygons is None and not validated:
        return  # the region is the box around the grid, which may be askew in it
    look = terrain.grid.coarsened(QUICK_LOOK)
    elevation = terrain.read(look)
    if not len(cells := _cells(recipe, look, elevation, *np.nonzero(np.isfinite(elevation)))):
        return
    beyond = np.isnan(background.ratios(cells)[DAYLIGHT]).all(axis=0)
    what = "The grid" if background.cells else "The background"
    if beyond.all():
        raise InputError(f"{what} has no values in the region. Check --boundary.")
    if beyond.any():
        outcome = "rest on the stations alone" if validated else "are empty"
        warn(f"{what} has no values on {_share(beyond)}. The maps {outcome} there.")


def _check_covariate(name: str, values: np.ndarray, at_stations: np.ndarray) -> None:
    if (missing := np.isnan(values).any(axis=0)).any():
        warn(
            f"{name} (--covariate) has no value on {_share(missing)}. The maps there rest on the "
            "stations alone, and the error maps allow for that."
        )
    least, most = np.percentile(at_stations, (0, 100), axis=1, keepdims=True)
    width = np.where(most > least, most - least, np.inf)  # a constant has no slope
    if (beyond := (values < least - width) | (values > most + width)).any():
        warn(
            f"{name} (--covariate) runs from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}, "
            f"but only from {least.min():.4g} to {most.max():.4g} at the stations. Do not rely on "
            f"the maps on {_share(beyond.any(axis=0))}, and check the raster's nodata value.",
            Caveat(
                Gravity.SOME_PLACES,
                "A map that guides the interpolation runs far beyond its values at the stations.",
                f"Do not rely on the maps on {_share(beyond.any(axis=0))}.",
                misread=True,
            ),
        )


def _share(cells: np.ndarray) -> str:
    return f"about {max(cells.mean(), 0.01):.0%} of the region"
