"""Fit the methods, measure each at left-out stations, and keep the one to map with."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from diffmap.core.errors import InputError, SettingsError, suggestion, warn
from diffmap.core.progress import report
from diffmap.geo.grid import Bounds
from diffmap.geo.sources import Rasters, as_sources
from diffmap.mapping import cross_validation as validation
from diffmap.mapping.accuracy import (
    in_words,
    shared_errors_in_words,
    warn_if_poor,
    warn_of_odd_stations,
)
from diffmap.mapping.base import DAYLIGHT, Method, Observations, Surface
from diffmap.mapping.covariates import Covariate
from diffmap.mapping.derived_layers import LAYERS, VALIDATED, YEARLY, fit_beam_level
from diffmap.mapping.extrapolation import Reach
from diffmap.mapping.kriging.estimator import Kriging
from diffmap.mapping.layer_errors import ErrorBudget, left_out_covariance
from diffmap.mapping.observations import (
    by_month,
    month_names,
    observe,
    too_dark,
    usable_stations,
)
from diffmap.mapping.regression.ols import (
    FORMS,
    LEAST_RISE,
    Form,
    NetworkMean,
    Regression,
    parse_form,
    too_flat,
)
from diffmap.mapping.regression.ranking import regression_table
from diffmap.mapping.regression.via_points import Points, ThroughPoints
from diffmap.mapping.shared_errors import SharedErrors
from diffmap.mapping.variability import Variability

METHODS = ("auto", "regression", "kriging")


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs to make a tile."""

    surface: Surface
    quantities: tuple[str, ...]
    beam_level: np.ndarray = field(default_factory=lambda: np.ones(12, np.float32))
    errors: ErrorBudget | None = None
    covariates: tuple[Covariate, ...] = ()
    reach: Reach | None = None
    region: Bounds | None = None  # in degrees, where published coefficients hold
    spans: tuple[np.ndarray, ...] = ()  # each covariate at the stations, on (least and most, band)
    too_dark: np.ndarray | None = None  # the months left unmapped for lack of sun at the stations
    variability: Variability | None = None

    @property
    def layers(self) -> list[str]:
        """The names of the maps that it can make."""
        has = {*self.quantities, *([VALIDATED] if self.errors else [])}
        has |= {YEARLY} if self.variability else set()
        return [name for name, layer in LAYERS.items() if has.issuperset(layer.needs)]


@dataclass(frozen=True, eq=False, repr=False)
class MapModel:
    """A fitted map, for `predict_maps`, with the evidence of how good it is.

    Attributes
    ----------
    method
        The one that draws the map: 'kriging' or 'regression'.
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
    """

    method: str
    form: str
    accuracy: str
    regressions: pd.DataFrame
    validation: pd.DataFrame
    scores: pd.DataFrame
    _recipe: Recipe

    def __repr__(self) -> str:
        return f"<MapModel: {self.accuracy}>"


def fit_maps(
    monthly: xr.Dataset,
    *,
    method: str | None = None,
    form: str | None = None,
    points: pd.DataFrame | None = None,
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
    if method is None:
        method = "auto" if form is None and points is None else "regression"
    if method not in METHODS:
        raise SettingsError(f"--method {method} is unknown. {suggestion(method, METHODS)}")
    regression = Regression(FORMS if form is None else (parse_form(form),))
    rasters = tuple(Covariate.open(source) for source in as_sources(covariates))
    monthly = usable_stations(monthly, rasters)
    observations = observe(monthly, rasters)
    shared = SharedErrors.of(monthly, observations.places, model_error)
    methods: dict[str, Method] = {
        "regression": regression if points is None else ThroughPoints(regression, Points(points)),
        "kriging": Kriging(),
        "mean": NetworkMean(),
    }
    with threadpool_limits(1):  # small matrices: threads only wait for each other
        left_out = _validate(methods, observations)
        stations = monthly.station.to_numpy()
        tables = {
            scheme: validation.validation_table(predictions, observations, stations)
            for scheme, predictions in left_out.items()
        }
        chosen = _better(tables["station"]) if method == "auto" else method
        surface = methods[chosen].fit(observations)
    planes = regression.fit(observations)
    if chosen == "regression":
        _check_regression(planes.form, planes.planes[DAYLIGHT].unfitted, observations)
    elif points is not None:
        warn("--points is not used: the maps are kriged. Pass --method regression to use it.")
    totals = observations.values[DAYLIGHT], by_month(monthly, "ghi"), by_month(monthly, "dni")
    beam_level, beam_scatter = fit_beam_level(observations.places.latitude, *totals)
    errors = ErrorBudget(
        left_out_covariance(observations, left_out["station"][chosen]),
        beam_scatter,
        shared,
    )
    scores = validation.score_table(tables)
    warn_if_poor(chosen, scores)
    warn_of_odd_stations(stations, observations, left_out["station"][chosen])
    terms = "+".join(planes.form)
    return MapModel(
        chosen,
        terms,
        in_words(chosen, terms, scores) + shared_errors_in_words(shared),
        regression_table(observations, planes.form, rasters),
        tables["station"],
        scores,
        Recipe(
            surface,
            tuple(observations.values),
            beam_level,
            errors,
            rasters,
            Reach.of(observations.places),
            spans=tuple(np.percentile(c, (0, 100), axis=1) for c in observations.places.covariates),
            too_dark=too_dark(observations),
            variability=Variability.of(monthly, observations.places),
        ),
    )


def _validate(methods: dict[str, Method], observations: Observations) -> dict[str, dict]:
    """Left-out predictions by scheme and method."""
    schemes = {
        "station": validation.station_folds(observations),
        "block": validation.block_folds(observations),
    }
    total, done = len(methods) * sum(map(len, schemes.values())), count()

    def step() -> None:
        report("Cross-validating", next(done), total)

    step()
    return {
        scheme: {
            name: validation.cross_validate(method, observations, folds, step)
            for name, method in methods.items()
        }
        for scheme, folds in schemes.items()
    }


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
        terms = len(form) + len(observations.places.covariates)
        when = "every month" if short.all() else month_names(short)
        raise InputError(
            f"Too few stations for the form {'+'.join(form)}: its {terms} terms need at least "
            f"{terms + 1}, and {when} has {counts[short].max()}. "
            "Pass a shorter --form, or --method kriging."
        )
