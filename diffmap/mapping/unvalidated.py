"""Maps that no left-out station can test: a grid, and a background with few stations or none."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.mapping.background.comparison import (
    alone_in_words,
    comparison_in_words,
    comparison_table,
    errors_in_words,
)
from diffmap.mapping.background.method import Corrected, OnBackground
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import Observations
from diffmap.mapping.errors.stated_errors import ASSUMED_MONTHS, GIVEN_MONTHS, StatedErrors
from diffmap.mapping.errors.variability import Variability
from diffmap.mapping.grid_interpolation import CellSurface
from diffmap.mapping.layers.tile_recipe import Recipe
from diffmap.mapping.model import MapModel

if TYPE_CHECKING:
    pass


def of_cells(cells: xr.Dataset, grid: Background) -> MapModel:
    """A grid's monthly values, interpolated."""
    words = cast(CellSurface, grid.cells).in_words(cells.attrs)
    return replace(_unvalidated(Corrected(grid), words, grid.around), method="interpolation")


def of_few_stations(method: OnBackground, stations: Observations, monthly: xr.Dataset) -> MapModel:
    """The background, as far as these stations can correct it."""
    surface, places = method.fit(stations), stations.places
    table = comparison_table(surface, stations, monthly, {})
    words = comparison_in_words(method.background, table) + " They are too few to validate the map."
    model = _unvalidated(surface, words, (places.latitude, places.longitude))
    recipe = replace(model._recipe, variability=Variability.of(monthly, places))
    return replace(model, _recipe=recipe, background=table)


def of_background(background: Background) -> MapModel:
    """The rasters as they are."""
    return _unvalidated(Corrected(background), alone_in_words(background), background.around)


def _unvalidated(surface: Corrected, words: str, around: tuple[np.ndarray, ...]) -> MapModel:
    """A map whose errors follow from the one that is stated for its background."""
    under, nothing = surface.background, pd.DataFrame()
    errors = StatedErrors(GIVEN_MONTHS if surface.has_months else ASSUMED_MONTHS)
    recipe = Recipe(surface, surface.quantities, errors, around=around, background=under)
    words = f"{words} {errors_in_words(under)}"
    return MapModel("background", "", words, nothing, nothing, nothing, recipe)
