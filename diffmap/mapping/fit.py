"""Fit the methods, measure each at left-out stations, and keep the one to map with."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from diffmap.core.arguments import any_spelling
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, SettingsError, listing, suggestion, warn
from diffmap.core.origin import Origin
from diffmap.geo.sources import Rasters, as_sources
from diffmap.mapping import unvalidated
from diffmap.mapping.background.comparison import (
    check_cover,
    comparison_in_words,
    comparison_table,
    left_out_alone,
)
from diffmap.mapping.background.method import Corrected, OnBackground, too_few
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import DAYLIGHT, Method, Observations
from diffmap.mapping.errors.extrapolation import Reach
from diffmap.mapping.errors.layer_errors import ErrorBudget, left_out_covariance
from diffmap.mapping.errors.shared_errors import SharedErrors
from diffmap.mapping.errors.variability import Variability
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.inputs.monthly_input import Monthly, as_monthly
from diffmap.mapping.inputs.observations import (
    FEWEST_STATIONS,
    month_names,
    observe,
    too_dark,
    usable_stations,
)
from diffmap.mapping.kriging.regions import kriging_for
from diffmap.mapping.layers.tile_recipe import Recipe
from diffmap.mapping.model import MapModel
from diffmap.mapping.regression.ols import (
    FORMS,
    LEAST_RISE,
    Form,
    NetworkMean,
    Regression,
    height_rests_on_one,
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

METHODS = ("auto", "regression", "kriging")


@any_spelling
def fit_maps(
    monthly: Monthly | None = None,
    *,
    method: str | None = None,
    form: str | None = None,
    points: TableSource | None = None,
    covariates: Rasters = (),
    model_error: float | None = None,
    background: Any = None,
    background_error: Mapping[str, float] | None = None,
    background_units: str | Mapping[str, str | None] | None = None,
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
        'regression', 'kriging', or 'auto': kriging, unless the regression is clearly better at
        left-out stations. The default is 'auto', unless `form` or `points` ask for a regression.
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
    background
        What the stations correct: long-term rasters of 1 or 12 bands by quantity, such as
        `{"ghi": "GHI.tif", "dni": data_array}`, or a grid's monthly values. With it, one station
        is enough, and `monthly` may be left out.
    background_error
        The standard error of its annual totals in per cent, such as `{"ghi": 4, "dni": 9}`.
    background_units
        Such as 'kWh/m2/day'. Default: the raster's own, or else the one that the sun allows.

    Returns
    -------
    MapModel
        For `predict_maps`.

    Raises
    ------
    InputError
        If fewer than three stations can be used and there is no background, or too few for `form`.
    """
    monthly = None if monthly is None else as_monthly(monthly)
    fitted: dict[str, Any] = {"method": method, "form": form, "points": points}
    fitted["covariates"] = as_sources(covariates) or None
    if monthly is not None and Origin.of(monthly).cells:
        _warn_if_unused("A grid's cells are interpolated", **fitted, background=background)
        return unvalidated.of_cells(monthly, Background.open(monthly, background_error))
    under, fewest = None, FEWEST_STATIONS
    if background is not None:
        under, fewest = Background.open(background, background_error, background_units), 1
    if monthly is None:
        if under is None:
            raise InputError("Maps need the stations' monthly values, a background, or both.")
        _warn_if_unused("With no stations the background is drawn", **fitted)
        return unvalidated.of_background(under)
    if method is None:
        method = "auto" if form is None and points is None else "regression"
    if method not in METHODS:
        raise SettingsError(f"--method {method} is unknown. {suggestion(method, METHODS)}")
    regression = Regression(FORMS if form is None else (parse_form(form),))
    rasters = tuple(Covariate.open(source) for source in as_sources(covariates))
    monthly = usable_stations(monthly, fewest)
    observations = observe(monthly, rasters, fewest)
    shared = SharedErrors.of(monthly, observations.places, model_error)
    corrected = None
    if under is not None:
        observations = replace(observations, places=under.sampled(observations.places))
        corrected = OnBackground(under, None, float(np.median(shared.at_stations.model)))
        check_cover(under, observations, monthly.station.to_numpy())
        if too_few(observations):
            _warn_if_unused("So few stations only correct the background", **fitted)
            return unvalidated.of_few_stations(corrected, observations, monthly)
    return _validated(monthly, observations, shared, method, regression, points, rasters, corrected)


def _validated(
    monthly: xr.Dataset,
    observations: Observations,
    shared: SharedErrors,
    method: str,
    regression: Regression,
    points: TableSource | None,
    rasters: tuple[Covariate, ...],
    corrected: OnBackground | None,
) -> MapModel:
    """The map of a network, with every method's errors at left-out stations."""
    planar = regression if points is None else ThroughPoints(regression, Points(points))
    with threadpool_limits(1):  # small matrices: threads only wait for each other
        methods: dict[str, Method] = {
            "regression": planar,
            "kriging": kriging_for(observations),
            "mean": NetworkMean(),
        }
        if corrected:  # a plane through the departures would never return to the background
            method = "kriging" if method == "auto" else method
            methods[method] = corrected = replace(corrected, inner=methods[method])
        left_out = validation.validate(methods, observations)
        stations = monthly.station.to_numpy()
        tables = {
            scheme: validation.validation_table(predictions, observations, stations)
            for scheme, predictions in left_out.items()
        }
        chosen = validation.auto_method(tables["station"]) if method == "auto" else method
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
    terms, words, comparison = "+".join(planes.form), "", pd.DataFrame()
    if corrected and isinstance(surface, Corrected):
        alone = left_out_alone(corrected, observations)
        comparison = comparison_table(
            surface, observations, monthly, {"stations": alone, "both": own}
        )
        words = comparison_in_words(surface.background, comparison) + " "
    return MapModel(
        chosen,
        terms,
        words
        + in_words(chosen, terms, scores)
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
            background=corrected.background if corrected else None,
        ),
        covariate_scores,
        accuracy_table(own, observations, monthly),
        comparison,
    )


def _warn_if_unused(because: str, **settings: Any) -> None:
    if unused := [name for name, value in settings.items() if value is not None]:
        warn(f"{because}, not fitted, so these are unused: {listing(unused)}.")


def _check_regression(form: Form, unfitted: np.ndarray, observations: Observations) -> None:
    present = np.isfinite(observations.values[DAYLIGHT])
    counts = present.sum(axis=1)
    if "elevation" in form and too_flat(observations.places, present)[counts > 0].all():
        warn(f"The stations lie within {LEAST_RISE:g} m in height, so the elevation term is 0.")
    elif "elevation" in form and height_rests_on_one(observations.places):
        warn(
            "The slope on elevation rests on one station, far above or below the others. Do not "
            "rely on the maps at other heights, or leave elevation out of --form.",
            Caveat(
                Gravity.SOME_PLACES,
                "The change with height rests on one station, far above or below the others.",
                "The maps may be far off at other heights.",
                "Rely on them only near the heights of the stations.",
                command="Leave elevation out of --form.",
            ),
        )
    if (short := unfitted & (counts > 0)).any():
        terms = len(form)
        when = "every month" if short.all() else month_names(short)
        raise InputError(
            f"Too few stations for the form {'+'.join(form)}: its {terms} terms need at least "
            f"{terms + 1}, and {when} has {counts[short].max()}. "
            "Pass a shorter --form, or --method kriging."
        )
