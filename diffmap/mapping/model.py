"""A fitted map, as users hold it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from diffmap.core.arguments import any_spelling
from diffmap.core.display import summary_html
from diffmap.geo.terrain import Terrain
from diffmap.mapping.layers.plot import plot_map, quick_map
from diffmap.mapping.layers.tile_recipe import Recipe, layers_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class MapModel:
    """A fitted map, for `predict_maps`, with its cross-validation.

    Attributes
    ----------
    method
        The one that draws the map: 'kriging', 'regression', for a grid 'interpolation', or
        'background' where there is one and too few stations to validate a map.
    form
        The regression's terms, such as 'latitude+elevation'.
    accuracy
        How far the map errs, in plain words.
    regressions
        Every form's coefficients and errors, as in `tables/regressions.csv`.
    validation
        Each method's diffuse fraction at left-out stations, as in `tables/validation.csv`.
    scores
        Their errors, by station and by block, as in `tables/validation_scores.csv`.
    covariates
        The map's left-out error with and without each covariate, as in `tables/covariates.csv`.
    layer_scores
        The left-out errors of the fraction, GHI, DHI and DNI, as in `tables/accuracy.csv`.
    background
        The stations against the background, as in `tables/background.csv`.
    """

    method: str
    form: str
    accuracy: str
    regressions: pd.DataFrame
    validation: pd.DataFrame
    scores: pd.DataFrame
    _recipe: Recipe
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    layer_scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    background: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<MapModel: {self.accuracy}>"

    def _repr_html_(self) -> str:
        scores = self.scores.query("window == 'daylight'") if len(self.scores) else None
        return summary_html(f"Maps by {self.method}", [self.accuracy], scores)

    @any_spelling
    def predict(self, latitude: Any, longitude: Any, elevation: Any = None) -> xr.Dataset:
        """The layers and their errors at any places.

        Parameters
        ----------
        latitude, longitude
            Degrees north and east: numbers, sequences or DataArrays.
        elevation
            In m. Default: from pvlib's 9-km terrain, with a warning.

        Returns
        -------
        xarray.Dataset
            The layers of `predict_maps` on (period, point), or on the DataArrays' dimensions.

        Examples
        --------
        >>> from diffmap.mapping import published_maps
        >>> tainan = published_maps().predict(latitude=23.0, longitude=120.2, elevation=0)
        >>> round(float(tainan["diffuse_fraction"].sel(period=1)), 4)  # 0.0238 x latitude
        0.5474
        """
        return layers_at(self._recipe, latitude, longitude, elevation)

    def plot(
        self,
        layer: str = "diffuse_fraction",
        period: int | str = "annual",
        *,
        terrain: Terrain | None = None,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> "Axes":
        """Draw a coarse map of one layer, with the stations.

        Parameters
        ----------
        layer, period
            One of the layers of `predict_maps`; a month from 1 to 12, or 'annual'.
        terrain
            From `open_terrain`. Default: the land around the stations, on pvlib's 9-km terrain.
        ax, **style
            The axes to draw on, and further arguments of xarray's `imshow`, such as `vmin`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        recipe = self._recipe
        stations = recipe.around if recipe.reach else None
        return plot_map(quick_map(recipe, layer, terrain), layer, period, stations, ax, style)
