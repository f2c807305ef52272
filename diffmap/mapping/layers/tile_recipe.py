"""A fitted map as a worker needs it, and its layers at any cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from diffmap.geo.grid import Bounds
from diffmap.mapping.base import DAYLIGHT, MIDDAY, Places, Surface
from diffmap.mapping.errors.extrapolation import Reach
from diffmap.mapping.errors.layer_errors import ErrorBudget, error_layers
from diffmap.mapping.errors.variability import Variability, year_layers
from diffmap.mapping.inputs.covariates import Covariate, StandIn, with_stand_ins
from diffmap.mapping.layers.derived_layers import LAYERS, VALIDATED, YEARLY, Months, value_layers

_CELLS_AT_ONCE = 4096  # so that a step's arrays stay in the processor's cache


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs to make a tile."""

    surface: Surface
    quantities: tuple[str, ...]
    dni_bhi_factor: np.ndarray = field(default_factory=lambda: np.ones(12, np.float32))
    errors: ErrorBudget | None = None
    covariates: tuple[Covariate, ...] = ()
    reach: Reach | None = None
    region: Bounds | None = None  # in degrees, where published coefficients hold
    stand_ins: tuple[StandIn, ...] = ()  # for each covariate
    too_dark: np.ndarray | None = None  # the months left unmapped for lack of sun at the stations
    variability: Variability | None = None
    around: tuple[np.ndarray, ...] = ()  # the latitudes and longitudes that it is about

    @property
    def layers(self) -> list[str]:
        """The names of the maps that it can make."""
        has = {*self.quantities, *([VALIDATED] if self.errors else [])}
        has |= {YEARLY} if self.variability else set()
        return [name for name, layer in LAYERS.items() if has.issuperset(layer.needs)]


def derived_layers(recipe: Recipe, cells: Places) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
    """The layers that follow from the mapped ratios, for one run of the cells after another."""
    errors = recipe.errors
    cells, less_sure = with_stand_ins(cells, recipe.stand_ins)
    mean, variance = recipe.surface.predict(cells, [DAYLIGHT] if errors else [])
    shared_in = errors.shared.over(cells) if errors else None
    yearly = recipe.variability.shares(cells) if recipe.variability else None
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        part = slice(start, start + _CELLS_AT_ONCE)
        ratios = {name: table[:, part] for name, table in mean.items()}
        months = Months.of(ratios, cells.latitude[part], recipe.dni_bhi_factor)
        layers = value_layers(months, ratios.get(MIDDAY))
        if errors and shared_in:
            mapping_variance = variance[DAYLIGHT][:, part] * less_sure[part]
            layers |= error_layers(months, mapping_variance, shared_in(part), errors)
        if yearly is not None:
            layers |= year_layers(yearly[:, part], layers["dni"][-1], layers["dni_sd"])
        yield part, layers
