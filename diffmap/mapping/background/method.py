"""A background plus the stations' departures from it, as a method like any other.

    months    the background's ratios, plus the departures as the inner method maps them
    year      the months are scaled to the annual GHI and DNI of `correction`
    trust     as far as the stations doubt the background's pattern, their own map takes its place

The year has a model of its own because its departures are unlike the months'. They are mostly the
sensors' errors and have no trend, while the seasons' are real and change smoothly over a country.

Modelled DNI also errs alike at neighbouring stations, which kriging would take for an error of the
background. So the pattern of the correction to ln DNI, which is what it has besides its mean, is

    share x its own + (1 - share) x (correlation x DNI's stated error / GHI's) x that of ln GHI

The second term is what measured GHI alone implies. The share is the background's part in the
regional variance of the departures; the model has the rest. It is 1 where DNI is measured.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from diffmap.mapping.background.correction import FIELD_SHARE, Correction
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import (
    CLEARNESS,
    DAYLIGHT,
    MIDDAY,
    OF_THE_YEAR,
    WINDOWS,
    Method,
    Observations,
    Places,
    Prediction,
    Surface,
    spots,
)
from diffmap.mapping.errors.stated_errors import GHI_DNI_CORRELATION
from diffmap.mapping.inputs.observations import FEWEST_STATIONS, TWILIGHT
from diffmap.mapping.layers.derived_layers import Months
from diffmap.solar.monthly import monthly_sun

_SITE_SD = {"ghi": 0.02, "dni": 0.04}  # of a sound station's annual total, as a share
_PER_GAIN = {"ghi": 1, "dni": 2}  # see `fraction_per_gain`
_UNSEEN_SD = {"ghi": 0.04, "dni": 0.10}  # of the mean of the months that a station lacks
_REGIONAL = 0.5  # of a diffuse model's monthly variance lasts all year and over a region
_FEWEST_TO_VALIDATE = 5
# The odds that a background's pattern is of use, before any station is seen. A climate's is smooth.
_ODDS_IF_SMOOTH, _ODDS_IF_NOT = 10, 0.01
_SURE = 0.99  # trust, beyond which the other map is not worth making

Ratios = dict[str, np.ndarray]


@dataclass(frozen=True)
class OnBackground:
    """`inner` maps the departures. Without one, each month takes their mean.

    `model_sd` is the error of the stations' fraction where a model gives it.
    """

    background: Background
    inner: Method | None
    model_sd: float = 0.0

    def fit(self, observations: Observations) -> "Corrected":
        inner = self.inner
        alone = inner.fit(observations) if inner else None
        everywhere = annual_totals(self.background.ratios(observations.places), observations.places)
        stations = observations[np.isfinite(everywhere["dni"])]
        if not len(stations.places):
            return Corrected(self.background, alone=alone)
        under = self.background.ratios(stations.places)
        values = {name: table - _ratio(under, name) for name, table in stations.values.items()}
        spread = {name: Spread.of(table) for name, table in values.items()}
        enough = inner and len(stations.places) >= FEWEST_STATIONS
        departures = inner.fit(replace(stations, values=values)) if inner and enough else None
        months = Corrected(self.background, spread, departures, alone)

        observed = annual_totals(_completed(stations, months), stations.places)
        expected = annual_totals(under, stations.places)
        corrections = {
            name: Correction.fit(
                stations.places,
                np.log(observed[name]),
                np.log(expected[name]),
                self._noise(stations, name),
                self.background.errors[name],
            )
            for name in observed
        }
        model = _REGIONAL * (self.model_sd / (1 - np.nanmean(stations.values[DAYLIGHT]))) ** 2
        return replace(months, corrections=corrections, model_variance=float(model))

    def _noise(self, stations: Observations, name: str) -> np.ndarray:
        """The variance to expect of the logarithm of each station's annual total."""
        fraction = stations.values[DAYLIGHT]
        beam_share = (1 - np.nanmean(fraction, axis=0)).clip(0.1)
        lit = monthly_sun(stations.places.latitude).extraterrestrial > TWILIGHT
        unseen = (np.isnan(fraction) & lit).mean(axis=0)
        return (
            _SITE_SD[name] ** 2 / np.sqrt(stations.weights)
            + _PER_GAIN[name] ** 2 * stations.sensor_variance / beam_share**2
            + (name == "dni") * (self.model_sd / beam_share.mean()) ** 2
            + (_UNSEEN_SD[name] * unseen) ** 2 / (1 - unseen)
        )


@dataclass(frozen=True)
class Spread:
    """The stations' departures by month, on (month, 1): all that is known far from them."""

    mean: np.ndarray
    variance: np.ndarray  # of a new station about that mean; infinite if it is unknown
    seen: np.ndarray  # by month, whether any station has it

    @classmethod
    def of(cls, departures: np.ndarray) -> "Spread":
        known = np.ma.masked_invalid(departures)
        mean, count = known.mean(axis=1), known.count(axis=1)
        variance = known.var(axis=1) * (count + 1) / np.ma.masked_less(count - 1, 2)
        unseen = mean.mean() if mean.count() else 0
        return cls(mean.filled(unseen)[:, None], variance.filled(np.inf)[:, None], count > 0)


@dataclass(frozen=True)
class Corrected:
    """The fitted method. With nothing but a background, it gives that."""

    background: Background
    spread: dict[str, Spread] | None = None
    departures: Surface | None = None
    alone: Surface | None = None  # the stations' own map
    corrections: dict[str, Correction] | None = None
    model_variance: float = 0.0  # of ln DNI, which modelled stations share over a region

    @property
    def trust(self) -> float:
        """The background's share in the map: the probability that its pattern is of use."""
        if not (self.corrections and self.alone):
            return 1.0
        odds = _ODDS_IF_SMOOTH if self.background.is_smooth else _ODDS_IF_NOT
        trust = float(expit(np.log(odds) + self.corrections["dni"].parameters.support))
        return 1.0 if trust > _SURE else 0.0 if trust < 1 - _SURE else trust

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.background.quantities, *(self.spread or ())]))

    @property
    def has_months(self) -> bool:
        """Whether the background or the stations give the course of the year."""
        seen = self.spread is not None and self.spread[DAYLIGHT].seen.mean() > 0.75
        return self.background.has_months or bool(seen)

    def predict(self, places: Places, errors: Collection[str] = ()) -> Prediction:
        """With any `errors`, the variances include those `OF_THE_YEAR`."""
        under = self.background.ratios(places)
        mean, variance = self.months(under, places, errors)
        years = {name: np.full(len(places), e**2) for name, e in self.background.errors.items()}
        targets = annual_totals(under, places)
        if self.corrections:
            now = annual_totals(mean, places)
            changes, years = self._year(self.corrections, places, targets)
            mean = _scaled(
                mean, *(targets[n] * np.exp(changes[n]) / now[n] for n in ("ghi", "dni"))
            )
        if errors:
            variance |= {OF_THE_YEAR[name]: table[None] for name, table in years.items()}
        share = self.trust * np.isfinite(targets["dni"])
        if self.alone is None or (share == 1).all():
            return Prediction(mean, variance)
        return _blended(Prediction(mean, variance), self.alone.predict(places, errors), share)

    def _year(
        self, corrections: dict[str, Correction], places: Places, totals: dict[str, np.ndarray]
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """What to add to the logarithms of the background's annual totals, and its variance."""
        changes, variances = {}, {}
        for name, correction in corrections.items():
            changes[name], variances[name] = correction.at(places, np.log(totals[name]))
            variances[name] += correction.usual_noise if self.alone else 0
        errors, model = self.background.errors, self.model_variance
        if self.alone is None:  # as far as the map follows a few stations, it has their error
            variances["dni"] += model * (1 - variances["dni"] / errors["dni"] ** 2).clip(0)
            return changes, variances
        own = max(
            FIELD_SHARE * errors["dni"] ** 2, corrections["dni"].parameters.field ** 2 - model
        )
        ghi, dni = (changes[name] - corrections[name].level for name in ("ghi", "dni"))
        implied = min(GHI_DNI_CORRELATION * errors["dni"] / errors["ghi"], _PER_GAIN["dni"]) * ghi
        withheld = model / (own + model) * (dni - implied)
        changes["dni"] -= withheld
        variances["dni"] += withheld**2
        return changes, variances

    def months(self, under: Ratios, places: Places, errors: Collection[str] = ()) -> Prediction:
        """The background plus the departures, which fade to their mean where that errs less."""
        if self.spread is None:
            return Prediction(under, {})
        mean = {name: _ratio(under, name) + each.mean for name, each in self.spread.items()}
        if self.departures is None:
            return Prediction(under | mean, {})
        mapped = self.departures.predict(places, {DAYLIGHT, *errors})
        most, own = self.spread[DAYLIGHT].variance, mapped.variance[DAYLIGHT]
        kept = np.where(own > most, most / np.maximum(own, 1e-12), 1) ** 2
        for name, each in self.spread.items():
            mean[name] += kept * np.nan_to_num(mapped.mean[name] - each.mean)
        variance = {n: np.minimum(mapped.variance[n], self.spread[n].variance) for n in errors}
        return Prediction(under | mean, variance)


def too_few(observations: Observations) -> bool:
    """Whether the stations could not make and validate a map of their own in every sunlit month."""
    places = observations.places
    lit = np.median(monthly_sun(places.latitude).extraterrestrial, axis=1) > TWILIGHT
    counts = np.isfinite(observations.values[DAYLIGHT][lit]).sum(axis=1)
    return len(spots(places)[0]) < _FEWEST_TO_VALIDATE or counts.min() < FEWEST_STATIONS


def annual_totals(ratios: Ratios, places: Places) -> dict[str, np.ndarray]:
    """GHI and DNI in kWh/m2, above 0 so that they have logarithms."""
    months = Months.of(ratios, places.latitude)
    return {"ghi": months.ghi.sum(axis=0).clip(1), "dni": months.dni.sum(axis=0).clip(1)}


def _ratio(under: Ratios, name: str) -> np.ndarray:
    """The daylight fraction serves for the midday one, which rasters lack."""
    return under.get(name, under[DAYLIGHT]) if name == MIDDAY else under[name]


def _completed(stations: Observations, months: Corrected) -> Ratios:
    """The stations' ratios. A gap takes the map's value, plus the station's usual lead over it."""
    places = stations.places
    mapped, completed = months.months(months.background.ratios(places), places).mean, {}
    for name, table in stations.values.items():
        lead = np.ma.masked_invalid(table - mapped[name]).mean(axis=0).filled(0)
        completed[name] = np.where(np.isnan(table), mapped[name] + lead, table)
    return mapped | completed


def _scaled(ratios: Ratios, ghi: np.ndarray, dni: np.ndarray) -> Ratios:
    """The ratios that give so many times the GHI and the DNI, at the same DNI/BHI ratio."""
    fractions = {name: 1 - (1 - ratios[name]) * (dni / ghi) for name in WINDOWS if name in ratios}
    return ratios | fractions | {CLEARNESS: ratios[CLEARNESS] * ghi}


def _blended(first: Prediction, second: Prediction, share: np.ndarray) -> Prediction:
    """`share` of the first and the rest of the second. Either stands in where the other is NaN."""

    def blend(a: np.ndarray, b: np.ndarray | None) -> np.ndarray:
        if b is None:
            return a
        return np.where(np.isnan(a), b, np.where(np.isnan(b), a, share * a + (1 - share) * b))

    mean = {name: blend(table, second.mean.get(name)) for name, table in first.mean.items()}
    variance = dict(second.variance)
    for name, table in first.variance.items():
        # Where the map is the stations' own, so is the year's error: it follows from the months'.
        own = np.where(share > 0, table, np.nan)
        variance[name] = blend(own, second.variance.get(name))
    return Prediction(mean, variance)
