"""Fit the methods, measure each at left-out stations, and keep the one to map with."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from diffmap.core.arguments import any_spelling
from diffmap.core.display import summary_html
from diffmap.core.errors import InputError, SettingsError, listing, suggestion, warn
from diffmap.core.origin import Origin
from diffmap.geo.sources import Rasters, as_sources
from diffmap.geo.terrain import Terrain
from diffmap.mapping.base import DAYLIGHT, Method, Observations
from diffmap.mapping.errors.extrapolation import Reach
from diffmap.mapping.errors.layer_errors import ErrorBudget, left_out_covariance
from diffmap.mapping.errors.shared_errors import SharedErrors
from diffmap.mapping.errors.variability import Variability
from diffmap.mapping.grid_interpolation import CellSurface
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.inputs.monthly_input import Monthly, as_monthly
from diffmap.mapping.inputs.observations import (
    month_names,
    observe,
    too_dark,
    usable_stations,
)
from diffmap.mapping.kriging.regions import kriging_for
from diffmap.mapping.layers.plot import plot_map, quick_map
from diffmap.mapping.layers.tile_recipe import Recipe, layers_at
from diffmap.mapping.regression.ols import (
    FORMS,
    LEAST_RISE,
    Form,
    NetworkMean,
    Regression,
    parse_form,
    regression_table,
    too_flat,
)
from diffmap.mapping.regression.via_points import Points, ThroughPoints
from diffmap.mapping.validation import cross_validation as validation
from diffmap.mapping.validation.accuracy import (
    in_words,
    shared_errors_in_words,
    warn_if_poor,
    warn_of_odd_stations,
)
from diffmap.mapping.validation.cross_validation import (
    covariate_table,
    covariates_in_words,
    stand_ins,
)
from diffmap.mapping.validation.layer_scores import accuracy_table
from diffmap.records.table_source import TableSource

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("auto", "regression", "kriging")


@dataclass(frozen=True, eq=False, repr=False)
class MapModel:
    """A fitted map, for `predict_maps`, with its cross-validation.

    Attributes
    ----------
    method
        The one that draws the map: 'kriging', 'regression', or for a grid 'interpolation'.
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


@any_spelling
def fit_maps(
    monthly: Monthly,
    *,
    method: str | None = None,
    form: str | None = None,
    points: TableSource | None = None,
    covariates: Rasters = (),
    model_error: float | None = None,
) -> MapModel:
    """Fit maps to the stations' monthly values, and cross-validate every method.

    Parameters
    ----------
    monthly
        `diffuse_fraction` on (station, window, month), as `climate.monthly_values` gives it, with
        `latitude` and `longitude` in degrees and `elevation` in m. With `ghi` and `dni` in kWh/m2
        a month, energy is mapped too. The standard errors that it carries are counted: `model_sd`,
        `shared_gain_sd` and `beam_gain_sd` in the error maps, and `gain_sd` in kriging's weights.
        Or a GeoDataFrame of points, or a DataFrame with `latitude` and `longitude`, with rows of
        `station, month, elevation, diffuse_fraction`, and optionally `ghi` and `dni`. A grid's
        monthly values are interpolated, and nothing is fitted.
    method
        'regression', 'kriging', or 'auto' for the lower error at left-out stations. Left unset it
        is 'auto', unless `form` or `points` ask for a regression.
    form
        The regression's terms, such as 'latitude+elevation'. By default, the best ranked.
    points
        Places with `latitude`, `longitude` and `elevation`. The regression is evaluated there, and
        interpolated linearly between them.
    covariates
        Rasters of 1 or 12 bands as further predictors: files, or DataArrays with a CRS.
        One that the stations do not support gets no slope, and changes nothing.
    model_error
        The diffuse model's RMSE on a monthly fraction, in place of `model_sd`. The error maps count
        it where diffuse is not measured.

    Returns
    -------
    MapModel
        For `predict_maps`.

    Raises
    ------
    InputError
        If fewer than three stations can be used, or too few for `form`.
    """
    monthly = as_monthly(monthly)
    if Origin.of(monthly).cells:
        return _interpolated(
            monthly,
            method=method,
            form=form,
            points=points,
            covariates=as_sources(covariates) or None,
        )
    if method is None:
        method = "auto" if form is None and points is None else "regression"
    if method not in METHODS:
        raise SettingsError(f"--method {method} is unknown. {suggestion(method, METHODS)}")
    regression = Regression(FORMS if form is None else (parse_form(form),))
    rasters = tuple(Covariate.open(source) for source in as_sources(covariates))
    monthly = usable_stations(monthly)
    observations = observe(monthly, rasters)
    shared = SharedErrors.of(monthly, observations.places, model_error)
    planar = regression if points is None else ThroughPoints(regression, Points(points))
    with threadpool_limits(1):  # small matrices: threads only wait for each other
        methods: dict[str, Method] = {
            "regression": planar,
            "kriging": kriging_for(observations),
            "mean": NetworkMean(),
        }
        left_out = validation.validate(methods, observations)
        stations = monthly.station.to_numpy()
        tables = {
            scheme: validation.validation_table(predictions, observations, stations)
            for scheme, predictions in left_out.items()
        }
        chosen = _better(tables["station"]) if method == "auto" else method
        surface = methods[chosen].fit(observations)
        own = {scheme: predictions[chosen] for scheme, predictions in left_out.items()}
        covariate_scores = covariate_table(
            methods[chosen], observations, [r.name for r in rasters], own
        )
    planes = regression.fit(observations)
    if chosen == "regression":
        _check_regression(planes.form, planes.planes[DAYLIGHT].unfitted, observations)
    elif points is not None:
        warn("--points is not used: the maps are kriged. Pass --method regression to use it.")
    errors = ErrorBudget(left_out_covariance(observations, own["station"]), shared)
    scores = validation.score_table(tables)
    warn_if_poor(chosen, scores)
    warn_of_odd_stations(stations, observations, own["station"])
    terms = "+".join(planes.form)
    return MapModel(
        chosen,
        terms,
        in_words(chosen, terms, scores)
        + covariates_in_words(covariate_scores)
        + shared_errors_in_words(shared),
        regression_table(observations, planes.form, rasters),
        tables["station"],
        scores,
        Recipe(
            surface,
            tuple(observations.values),
            errors,
            rasters,
            Reach.of(observations.places),
            stand_ins=stand_ins(observations, covariate_scores),
            too_dark=too_dark(observations),
            variability=Variability.of(monthly, observations.places),
            around=(observations.places.latitude, observations.places.longitude),
        ),
        covariate_scores,
        accuracy_table(own, observations, monthly),
    )


def _interpolated(monthly: xr.Dataset, **settings: Any) -> MapModel:
    if unused := [name for name, value in settings.items() if value is not None]:
        warn(
            f"A grid's cells are interpolated, not fitted, so these are unused: {listing(unused)}."
        )
    surface, nothing = CellSurface.of(monthly), pd.DataFrame()
    around = monthly["latitude"].values, monthly["longitude"].values
    recipe = Recipe(surface, surface.names, around=around)
    return MapModel(
        "interpolation", "", surface.in_words(monthly.attrs), nothing, nothing, nothing, recipe
    )


def _better(table: pd.DataFrame) -> str:
    """The method with the lower error. Kriging wins where the regression cannot be validated."""
    daylight = table[table.window == DAYLIGHT]
    regression, kriging = (
        (rows.predicted - rows.observed).to_numpy()
        for rows in (daylight[daylight.method == name] for name in ("regression", "kriging"))
    )
    judged = np.isfinite(kriging)
    better = (regression[judged] ** 2).sum() < (kriging[judged] ** 2).sum()
    return "regression" if better else "kriging"


def _check_regression(form: Form, unfitted: np.ndarray, observations: Observations) -> None:
    present = np.isfinite(observations.values[DAYLIGHT])
    counts = present.sum(axis=1)
    if "elevation" in form and too_flat(observations.places, present)[counts > 0].all():
        warn(f"The stations lie within {LEAST_RISE:g} m in height, so the elevation term is 0.")
    if (short := unfitted & (counts > 0)).any():
        terms = len(form)
        when = "every month" if short.all() else month_names(short)
        raise InputError(
            f"Too few stations for the form {'+'.join(form)}: its {terms} terms need at least "
            f"{terms + 1}, and {when} has {counts[short].max()}. "
            "Pass a shorter --form, or --method kriging."
        )
