"""Kuo et al.'s regressions of the monthly fraction on position, and the choice between them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.globe import central_meridian, unwrap
from diffmap.core.variables import MONTHS
from diffmap.mapping.base import DAYLIGHT, WINDOWS, Observations, Places, Prediction
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.seasons import Seasons
from diffmap.mapping.slopes import SLOPE_ROUNDS, Slopes, fit_slopes

TERMS = ("intercept", "latitude", "longitude", "elevation")
Form = tuple[str, ...]
PRINTED_FORMS: tuple[Form, ...] = (
    ("latitude", "longitude", "elevation"),  # Eq. 6
    ("latitude", "elevation"),  # Eq. 7
    ("longitude", "elevation"),  # Eq. 8
)
FORMS = (*PRINTED_FORMS, *(("intercept", *form) for form in PRINTED_FORMS))
MEAN: Form = ("intercept",)
_ALIASES = {"1": "intercept", "lat": "latitude", "lon": "longitude", "elevation_km": "elevation"}
LEAST_RISE = 50.0  # m from the lowest station to the highest, for a term in elevation
_MOST_OF_THE_SPREAD = 0.75  # in height, that one station may hold
_COLLINEAR = 1e-7  # the share of a term that the earlier ones leave, below which it is dropped
_ROUNDING = 1e-6  # of a float32 raster
COEFFICIENTS = ("intercept", "latitude", "longitude", "elevation_km")


def parse_form(text: str) -> Form:
    """The terms of a form such as 'latitude+elevation', which passes through the origin."""
    words = [_ALIASES.get(word, word) for word in re.split(r"[+,\s]+", text.lower()) if word]
    for word in words or [text]:
        if word not in TERMS:
            raise SettingsError(f"--form {text}: unknown term '{word}'. {suggestion(word, TERMS)}")
    return tuple(term for term in TERMS if term in words)


@dataclass(frozen=True)
class Regression:
    """Ordinary least squares, month by month: d = a + b latitude + c longitude + e elevation.

    Degrees and kilometres (Kuo, Chang and Chang 2014, Eqs. 6-8). Covariates are further terms,
    with shrunken slopes. Of several `forms`, the one with the lowest rank sum is used, and
    they go without elevation if its slope would rest on one station.
    """

    forms: tuple[Form, ...] = FORMS

    def fit(self, observations: Observations) -> "Planes":
        """Stations count equally, as in the paper."""
        places, values = observations.places, observations.values
        forms = self.forms
        if len(forms) > 1 and height_rests_on_one(places):
            forms = tuple(tuple(term for term in form if term != "elevation") for form in forms)
        sums = rank_sums([fit_plane(form, places, values[DAYLIGHT]) for form in forms])
        form = forms[sums.argmin()]
        planes = {name: fit_plane(form, places, table) for name, table in values.items()}
        for name in values.keys() - set(WINDOWS):
            # clearness falls as the fraction rises, so both cannot be proportional to latitude
            if "intercept" not in form:
                planes[name] = fit_plane(("intercept", *form), places, values[name])
            present = np.isfinite(values[name]).any(axis=1)
            if (planes[name].unfitted & present & ~planes[DAYLIGHT].unfitted).any():
                planes[name] = fit_plane(MEAN, places, values[name])
        return Planes(form, planes)


@dataclass(frozen=True)
class Plane:
    """One quantity's fit. Arrays are by month, then by term and covariate, or by station."""

    form: Form
    meridian: float
    coefficients: np.ndarray
    covariance: np.ndarray  # of the coefficients
    scatter: np.ndarray  # variance of the stations about the plane
    errors: np.ndarray  # fitted minus observed
    left_out: np.ndarray  # the same with that station left out, and the covariates' slopes held

    @property
    def unfitted(self) -> np.ndarray:
        return np.isnan(self.coefficients[:, 0])

    def _design(self, places: Places) -> np.ndarray:
        fitted = places.covariates[: self.coefficients.shape[1] - len(self.form)]
        return _design(self.form, replace(places, covariates=fitted), self.meridian)

    def mean(self, places: Places) -> np.ndarray:
        design = self._design(places)
        if len(design) == 1:  # all months share it: one product of matrices
            return self.coefficients @ design[0]
        return (self.coefficients[:, None] @ design)[:, 0]

    def variance(self, places: Places) -> np.ndarray:
        """Of a new station with the terms x: x' covariance x + scatter."""
        design = self._design(places)
        if len(design) == 1:
            pairs = (design[0][:, None] * design[0]).reshape(-1, len(places))
            of_fit = self.covariance.reshape(len(self.scatter), -1) @ pairs
        else:
            of_fit = (self.covariance @ design * design).sum(axis=1)
        return of_fit + self.scatter[:, None]


@dataclass(frozen=True)
class Planes:
    """The chosen form, fitted to each quantity."""

    form: Form
    planes: dict[str, Plane]

    def predict(self, places: Places, errors: Collection[str] = ()) -> Prediction:
        mean = {name: plane.mean(places) for name, plane in self.planes.items()}
        return Prediction(mean, {name: self.planes[name].variance(places) for name in errors})


def fit_plane(form: Form, places: Places, values: np.ndarray) -> Plane:
    """Fit one form. A term that the stations cannot tell from the earlier ones gets 0."""
    meridian = central_meridian(places.longitude)
    present = np.isfinite(values)
    design = _design(form, places, meridian) * present[:, None]
    terms, covariates = design[:, : len(form)], design[:, len(form) :]
    if "elevation" in form:
        terms[too_flat(places, present), form.index("elevation")] = 0
    solver = _least_squares(terms)
    on_terms = solver @ covariates.swapaxes(1, 2)  # regressed: (month, term, covariate)
    slopes = _slopes(values, terms, solver, covariates, on_terms)
    own = solver @ np.nan_to_num(values - slopes.drift(covariates))[..., None]
    coefficients = np.hstack([own[..., 0], slopes.mean])
    errors = (coefficients[:, None] @ design)[:, 0] - values
    leverage = (solver * terms).sum(axis=1)
    freedom = np.rint(present.sum(axis=1) - leverage.sum(axis=1))  # degrees of freedom
    scatter = np.nansum(errors**2, axis=1) / np.where(freedom > 0, freedom, np.nan)
    # An error in a slope moves the coefficients of the terms that its covariate correlates with.
    jacobian = np.hstack([-on_terms, np.tile(np.eye(covariates.shape[1]), (12, 1, 1))])
    covariance = jacobian @ slopes.covariance @ jacobian.swapaxes(1, 2)
    of_terms = solver @ solver.swapaxes(1, 2) * scatter[:, None, None]
    covariance[:, : len(form), : len(form)] += of_terms
    coefficients[freedom <= 0] = np.nan  # a plane through every station says nothing
    left_out = errors / np.where(leverage < 1 - 1e-7, 1 - leverage, np.nan)
    return Plane(form, meridian, coefficients, covariance, scatter, errors, left_out)


def _slopes(
    values: np.ndarray,
    terms: np.ndarray,
    solver: np.ndarray,
    covariates: np.ndarray,
    on_terms: np.ndarray,
) -> Slopes:
    """The covariates' slopes, with the terms regressed out of both sides (Frisch-Waugh-Lovell)."""
    slopes = Slopes.none(covariates.shape[1])
    if not covariates.size or np.isnan(values).all():
        return slopes
    seasons, z = Seasons.of(values), np.nan_to_num(values)
    z -= ((solver @ z[..., None]).swapaxes(1, 2) @ terms)[:, 0]
    x = covariates - on_terms.swapaxes(1, 2) @ terms
    x[np.abs(x).max(axis=2) <= _ROUNDING * np.abs(covariates).max(axis=2)] = 0
    freedom = max(np.isfinite(values).sum() / len(seasons.patterns) - terms.shape[1], 1)
    for _ in range(SLOPE_ROUNDS):
        squares = seasons.members @ ((seasons.patterns @ (z - slopes.drift(x))) ** 2).sum(axis=1)
        variance = (squares / seasons.members.sum(axis=1) / freedom + 1e-14) @ seasons.members
        slopes = fit_slopes(x, z, seasons, np.outer(1 / variance, np.ones(z.shape[1])))
        if not slopes.mean.any():
            break
    return slopes


def too_flat(places: Places, present: np.ndarray) -> np.ndarray:
    """By month. A slope fitted over a few metres is noise, and a hill would multiply it."""
    heights = np.broadcast_to(places.elevation, present.shape)
    highest = heights.max(axis=1, where=present, initial=-np.inf)
    return highest - heights.min(axis=1, where=present, initial=np.inf) < LEAST_RISE


def height_rests_on_one(places: Places) -> bool:
    """Whether one station holds most of the sum of squares in height, and so sets the slope.

    Left-out errors cannot condemn such a slope: only that station tests it.
    """
    squares = (places.elevation - places.elevation.mean()) ** 2
    return bool(squares.max() > _MOST_OF_THE_SPREAD * squares.sum())


def _least_squares(design: np.ndarray) -> np.ndarray:
    """The matrices on (month, term, station) that turn values into coefficients: R^-1 Q'.

    R's diagonal is what each term adds to those before it. A term that adds nothing is pinned to 0
    by an equation of its own, and the rest are factorised again.
    """
    terms, stations = design.shape[1:]
    size = np.linalg.norm(design, axis=2, keepdims=True)
    pinned = size == 0
    while True:
        scale = np.where(pinned, np.inf, size)
        equations = np.concatenate([design / scale, pinned * np.eye(terms)], axis=2)
        q, r = np.linalg.qr(equations.swapaxes(1, 2))
        redundant = np.abs(r.diagonal(axis1=1, axis2=2)) < _COLLINEAR
        if not redundant.any():
            return np.linalg.inv(r) @ q[:, :stations].swapaxes(1, 2) / scale
        pinned[..., 0] |= redundant & (redundant.cumsum(axis=1) == 1)  # later ones may yet count


def _design(form: Form, places: Places, meridian: float) -> np.ndarray:
    """Predictors on (1 or 12 months, term, place)."""
    columns = {
        "intercept": np.ones(len(places)),
        "latitude": places.latitude,
        "longitude": unwrap(places.longitude, meridian),
        "elevation": places.elevation / 1000,
    }
    terms = [*(columns[term][None] for term in form), *places.covariates]
    return np.stack(np.broadcast_arrays(*terms), axis=1)


def rank_sums(planes: list[Plane]) -> np.ndarray:
    """Rank the forms in each month by their left-out RMSE and mean absolute error, and add up.

    The mean bias is not ranked: least squares holds it near zero for good and bad forms alike.
    A fraction below 1 breaks ties by the RMSE over all months.
    """
    errors = np.abs([plane.left_out for plane in planes])
    judged = np.isfinite(errors).sum(axis=0) > 0
    errors = np.where(judged, np.nan_to_num(errors, nan=np.inf), 0)
    scores = np.hstack([(errors**2).sum(axis=2), errors.sum(axis=2)]).round(12)
    scores = scores[:, np.tile(judged.any(axis=1), 2)]
    ranks = 1 + (scores[:, None] > scores).sum(axis=1)
    overall = (errors**2).sum(axis=(1, 2)).round(12).argsort(kind="stable").argsort()
    return ranks.sum(axis=1) + overall / len(planes)


@dataclass(frozen=True)
class NetworkMean:
    """The baseline that a map must beat: each month's mean of the stations, everywhere."""

    def fit(self, observations: Observations) -> Planes:
        bare = replace(observations.places, covariates=())
        return Regression((MEAN,)).fit(replace(observations, places=bare))


def regression_table(
    observations: Observations, selected: Form, covariates: tuple[Covariate, ...]
) -> pd.DataFrame:
    """A row for each window, month and form. A term that a form lacks is 0.

    `mbe_pct` and `rmse_pct` are Kuo et al.'s Eqs. 3 and 4 at the fitted stations.
    """
    forms = FORMS if selected in FORMS else (*FORMS, selected)
    names = [f"covariate_{n}_{Path(c.name).stem}" for n, c in enumerate(covariates, start=1)]
    parts = []
    for window in (name for name in WINDOWS if name in observations.values):
        values = observations.values[window]
        planes = [fit_plane(form, observations.places, values) for form in forms]
        if window == DAYLIGHT:
            sums = rank_sums(planes).astype(int)
        for plane, rank_sum in zip(planes, sums, strict=True):
            columns = {
                "window": window,
                "month": MONTHS,
                "form": "+".join(plane.form),
                "selected": plane.form == selected,
                **coefficient_columns(plane),
                **_percent_errors(plane.errors, values, ""),
                **_percent_errors(plane.left_out, values, "left_out_"),
                "rank_sum": rank_sum,
                "stations": np.isfinite(values).sum(axis=1),
                **dict(zip(names, plane.coefficients.T[len(plane.form) :], strict=True)),
            }
            parts.append(pd.DataFrame(columns)[~plane.unfitted])
    return pd.concat(parts).sort_values(["window", "month"], kind="stable", ignore_index=True)


def coefficient_columns(plane: Plane) -> dict[str, np.ndarray | float]:
    fitted = dict(zip(plane.form, plane.coefficients.T, strict=False))
    return {name: fitted.get(name.removesuffix("_km"), 0.0) for name in COEFFICIENTS}


def _percent_errors(errors: np.ndarray, values: np.ndarray, prefix: str) -> dict[str, np.ndarray]:
    frame, level = pd.DataFrame(errors.T), pd.DataFrame(values.T).mean() / 100
    return {
        f"{prefix}mbe_pct": (frame.mean() / level).to_numpy(),
        f"{prefix}rmse_pct": ((frame**2).mean() ** 0.5 / level).to_numpy(),
    }
