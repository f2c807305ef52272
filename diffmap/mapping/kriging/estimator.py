"""Kriging: a trend, plus residuals that are alike at places near in distance and in height."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from diffmap.core.variables import Z90
from diffmap.mapping.base import DAYLIGHT, Observations, Places, Prediction
from diffmap.mapping.kriging.covariance import Covariance, Spectrum, openness
from diffmap.mapping.kriging.reml import BLOCK, fit_covariance
from diffmap.mapping.kriging.solve import Field, LeftOut, fit_field
from diffmap.mapping.layers.lattice import interpolate

TOLERANCE = 0.0005
"""How far a value or a standard error taken from the lattice may lie from the exact one."""
MISFIT_LIMIT = 3.0  # a station's mean squared standardised residual, above which it loses weight
_FEWEST_FOR_OUTLIERS = 8  # stations; among fewer, none can be called an outlier
_PRIOR_STATIONS = 15  # a month's own error counts as much as the year's at this many stations
_USUAL_NOISE = 0.02**2  # of a station's monthly fraction, until the network has shown its own
_LEAST_SITE_SHARE = 0.25  # of that noise is the site's, however uncertain the sensors' gains are
_LARGEST_SQUARE = 9  # three standard errors; one wild value must not set a month's error
_FITTED_PARAMETERS = 4  # two ranges, a sill and a nugget
_NODES_A_RANGE = 28  # the lattice's first spacing, which is then refined
_EXACT_UP_TO = 1e6  # places x stations
_PAIRS_AT_ONCE = 150_000
_COASTAL = 0.01  # ranges from inland, in openness to the sea
_STEEP_SEA = 150  # km of range x sea; past it, a coast parts places twice as fast as distance does
_PROBES = 200  # cells at which the lattice is checked against exact kriging


@dataclass(frozen=True)
class Kriging:
    """Ordinary kriging. `fixed` is a (covariance, sill, nugget) to use in place of estimates."""

    fixed: tuple[Covariance, float, float] | None = None

    def fit(self, observations: Observations) -> "Kriged":
        places = observations.places
        values = {name: t for name, t in observations.values.items() if np.isfinite(t).any()}
        scaling = _standardising(places)
        covariates = _standardised(places, scaling)
        if self.fixed is None:
            covariance, spectrum = _fit_network(observations, covariates)
        else:
            covariance, weights = self.fixed[0], _weights(observations, self.fixed[2])
            spectrum = _spectrum(covariance, places, weights)
        fields, given = {}, self.fixed and self.fixed[1:]
        for name, table in values.items():
            field, left_out = fit_field(spectrum, table, covariates, given)
            if name == DAYLIGHT:
                squares = np.nansum(left_out.residuals**2, axis=0)
            if not given:
                field = _with_calibrated_variance(field, left_out, observations.extra_variance)
            fields[name] = field
        empty = tuple(name for name in observations.values if name not in values)
        projected = covariates @ spectrum.contrasts, covariates @ spectrum.shares
        return Kriged(covariance, places, spectrum, fields, empty, scaling, projected, squares)


@dataclass(frozen=True)
class Kriged:
    """Every quantity on one factorisation of the stations' covariance."""

    covariance: Covariance
    sites: Places
    spectrum: Spectrum
    fields: dict[str, Field]
    empty: tuple[str, ...]  # quantities that no station has
    scaling: np.ndarray  # each covariate's mean and spread
    projected: tuple[np.ndarray, np.ndarray]  # the covariates' contrasts and weighted means
    squared_errors: np.ndarray  # by station: the sum of squares of its left-out daylight months

    def predict(
        self, places: Places, errors: Collection[str] = (), *, exact: bool = False
    ) -> Prediction:
        """Many places are interpolated from a lattice, within `TOLERANCE`, unless `exact`."""
        asked = [name for name in errors if name in self.fields]
        if exact or len(places) * len(self.sites) <= _EXACT_UP_TO or len(places) < 20 * _PROBES:
            rows = self._smooth(asked, places)
        else:
            rows = self._from_lattice(asked, places)
        blocks = iter(np.split(rows, len(rows) // 12))
        mean = {name: next(blocks) for name in self.fields}
        variance = {name: next(blocks) for name in asked}
        if places.covariates:
            covariates = _standardised(places, self.scaling)
            for name, field in self.fields.items():
                mean[name] = mean[name] + field.slopes.drift(covariates)
            for name in asked:
                field = self.fields[name]
                residual = covariates - np.stack([next(blocks) for _ in places.covariates], axis=1)
                of_slopes = field.slopes.variance(residual) * field.variance_scale[:, None]
                variance[name] = variance[name] + of_slopes
        for name in self.empty:
            mean[name] = variance[name] = np.full((12, len(places)), np.nan)
        return Prediction(mean, variance)

    def _smooth(self, errors: list[str], places: Places) -> np.ndarray:
        """All that varies smoothly, twelve rows each: means, variances, kriged covariates."""
        sites, spectrum = self.covariance.offsets(self.sites), self.spectrum
        offsets, parts = self.covariance.offsets(places), []
        size = max(_PAIRS_AT_ONCE // len(sites), 512)
        for start in range(0, len(places), size):
            part = offsets[start : start + size]
            between = self.covariance.between(sites, part)
            k, u = spectrum.project(between, self.covariance.own(part))
            rows = [field.mean(k) for field in self.fields.values()]
            rows += [self.fields[name].variance(spectrum, k, u) for name in errors]
            contrasts, levels = self.projected
            for name in errors:
                precision = self.fields[name].variances.monthly_precision(spectrum.eigenvalues)
                rows += list(levels.T[..., None] + contrasts.swapaxes(0, 1) * precision @ k)
            parts.append(np.concatenate(rows))
        return np.hstack(parts)

    def _from_lattice(self, errors: list[str], places: Places) -> np.ndarray:
        """`_smooth`, interpolated. Near a coast the lattice has an axis of openness to the sea."""
        ranges = [self.covariance.range, self.covariance.vertical_range]
        probes, coastal = self._probes(places)
        if coastal and self.covariance.sea * self.covariance.range > _STEEP_SEA:
            places = replace(places, openness=openness(places))
            ranges.append(1 / self.covariance.sea)
        step = tuple(size / _NODES_A_RANGE for size in ranges)
        excess = partial(self._relative_error, errors)
        return interpolate(partial(self._smooth, errors), places, step, probes, excess)

    def _probes(self, places: Places) -> tuple[np.ndarray, bool]:
        """Cells to check, and whether any is coastal.

        Some lie anywhere, and others where a lattice errs most: at stations and coasts.
        """
        some = np.arange(0, len(places), 7)
        cells, sites = (
            self.covariance.in_ranges(self.covariance.offsets(where))
            for where in (places[some], self.sites)
        )
        tree = KDTree(cells, balanced_tree=False, compact_nodes=False)
        distance, nearest = tree.query(sites, k=4, distance_upper_bound=0.25)
        spread = np.linspace(0, len(places) - 1, _PROBES).astype(int)
        coastal = some[cells[:, -1] > _COASTAL]
        spread = np.union1d(spread, coastal[:: len(coastal) // _PROBES + 1])
        return np.union1d(some[nearest[np.isfinite(distance)]], spread), len(coastal) > 0

    def _relative_error(self, errors: list[str], exact: np.ndarray, rough: np.ndarray) -> float:
        """The largest error over half of `TOLERANCE`; the other half is for unchecked cells."""
        means, variances = 12 * len(self.fields), 12 * len(errors)
        sd = slice(means, means + variances)
        residuals = exact[:means] - rough[:means], np.sqrt(exact[sd]) - np.sqrt(rough[sd])
        return np.nan_to_num(np.abs(np.concatenate(residuals))).max() / (TOLERANCE / 2)


def _fit_network(observations: Observations, covariates: np.ndarray) -> tuple[Covariance, Spectrum]:
    """The covariance and the stations' weights, in two rounds.

    The first estimates the nugget, the outliers and the covariates' slopes. The second gives the
    outliers less weight, and fits the covariance to what the covariates leave.
    """
    places, values = observations.places, observations.values[DAYLIGHT]
    first_weights = _weights(observations, _USUAL_NOISE)
    covariance = fit_covariance(places, first_weights, values)
    spectrum = _spectrum(covariance, places, first_weights)
    field, left_out = fit_field(spectrum, values, covariates)

    noise = field.variances.monthly_noise
    weights = _weights(observations, noise[noise > 0].mean())
    outliers = len(places) >= _FEWEST_FOR_OUTLIERS and left_out.misfit.max() > MISFIT_LIMIT
    if outliers:
        weights *= (MISFIT_LIMIT / np.maximum(left_out.misfit, MISFIT_LIMIT)) ** 2
    # among many stations, one cannot have swayed the ranges
    if field.slopes.mean.any() or (outliers and len(places) <= 2 * BLOCK):
        covariance = fit_covariance(places, weights, values - field.slopes.drift(covariates))
    elif np.allclose(weights, first_weights):
        return covariance, spectrum
    return covariance, _spectrum(covariance, places, weights)


def _weights(observations: Observations, noise: float) -> np.ndarray:
    """Each station's weight: the variance of a typical station, about `noise`, over its own.

        variance = site variance / sqrt(relative length of record) + sensor variance

    The square root allows for the part of a site's departure that more years do not average out.
    """
    usual_sensor = np.median(observations.sensor_variance)
    site = max(noise - usual_sensor, _LEAST_SITE_SHARE * noise)
    own = site / np.sqrt(observations.weights) + observations.sensor_variance
    return (site + usual_sensor) / own


def _spectrum(covariance: Covariance, places: Places, weights: np.ndarray) -> Spectrum:
    offsets = covariance.offsets(places)
    return Spectrum.of(covariance.between(offsets, offsets), weights)


def _with_calibrated_variance(field: Field, left_out: LeftOut, extra: np.ndarray) -> Field:
    """Scale the variance so that the 90 % interval holds 90 % of the leave-one-out residuals.

    The likelihood shares its sills between months and gives outliers little weight. This restores
    each month's own size of error, and the outliers' part in it. `extra` is the variance that
    sensors of uncertain gain are expected to add.
    """
    stations = len(extra)
    if stations < 2:
        return replace(field, variance_scale=np.full(12, np.nan))
    variance = left_out.variance + field.variances.monthly_noise[:, None] + extra
    squares = left_out.residuals**2 / np.where(variance > 0, variance, np.nan)
    usual = np.nanmean(squares)
    if not usual > 0:
        return field
    squares /= usual
    # each month's mean square, drawn towards the year's, which is now 1
    total = np.nansum(squares.clip(max=_LARGEST_SQUARE), axis=1) + _PRIOR_STATIONS
    monthly = total / (np.isfinite(squares).sum(axis=1) + _PRIOR_STATIONS)
    to_hold_90 = usual * np.nanquantile(squares / monthly[:, None], 0.9) / Z90**2
    # The parameters were fitted to these stations, so the residuals are too small (as in AIC).
    optimism = 1 + _FITTED_PARAMETERS / stations
    return replace(field, variance_scale=monthly * to_hold_90 * optimism)


def _standardising(places: Places) -> np.ndarray:
    """Each covariate's mean and standard deviation at the stations, on (covariate, 2)."""
    return np.array([(c.mean(), c.std() or np.inf) for c in places.covariates]).reshape(-1, 2)


def _standardised(places: Places, scaling: np.ndarray) -> np.ndarray:
    """The covariates on (month, covariate, place)."""
    table = np.empty((12, len(scaling), len(places)))
    for number, (values, (mean, spread)) in enumerate(zip(places.covariates, scaling, strict=True)):
        table[:, number] = (values - mean) / spread
    return table
