"""The standard error of a model's monthly diffuse fraction d, at a given place and season.

    sd = w(d) sqrt(c0^2 + (c1 haze)^2 + (c2 elevation)^2 + (c3 low sun)^2) sqrt(1 + (k novelty)^2)

The c are each model's own, by maximum likelihood on its errors at stations that it was not fitted
to (`python -m benchmarks.model_scores`). They include the errors of those stations' sensors.
`Situation.causes` gives haze, elevation and low sun. Novelty is the distance to the most similar
of those stations, in turbidity, elevation and latitude. w^2 = (1 - d) / 0.3, held within 0.25-1,
narrows the error as d nears 1, where no beam is left to get wrong.
"""

import json
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffmap.core.variables import DAY, HOUR, MONTH, cf
from diffmap.models.base import Array, Model
from diffmap.solar import Output, Sun
from diffmap.solar.clearsky import linke_turbidity

ATTRIBUTE = "model_uncertainty"  # the attribute in which split records carry their `Uncertainty`
NOVELTY_WEIGHT = 0.7  # k: a judgement, checked by leaving whole climates out of training
# The differences in mean Linke turbidity, elevation (m) and latitude that each make a novelty of 1.
NOVELTY_SCALES = (1.5, 1000.0, 18.0)
# The models that lend their errors to an unscored one.
FALLBACK = {HOUR: "erbs", DAY: "abreu:daily", MONTH: "page-1961"}
_DECLINATION = np.radians([-21, -13, -2, 9, 19, 23, 21, 13, 2, -10, -19, -23])  # in mid-month

ERROR_OUTPUTS = {
    "model_sd": Output(
        ("window", "month"), float, cf("1", "standard error of the fraction, from the model")
    ),
    "beam_gain_sd": Output((), float, cf("1", "relative standard error of DNI at a given beam")),
    "novelty": Output((), float, cf("1", "distance from the climates that the model knows")),
}


def haze_of(turbidity: Array, latitude: Array) -> Array:
    """TL cos^4(latitude) / 4, from Linke turbidity and degrees; about 1 in the hazy tropics.

    Towards the equator the turbidity is more often dust and smoke, which a climatology cannot date.
    """
    return turbidity * np.cos(np.radians(latitude)) ** 4 / 4


class Situation(NamedTuple):
    """Latitude (degrees) and elevation (m) on (place,), and Linke turbidity on (place, month)."""

    latitude: Array
    elevation: Array
    turbidity: Array

    @classmethod
    def at(cls, latitude: ArrayLike, longitude: ArrayLike, elevation: ArrayLike) -> "Situation":
        north, height = (np.ravel(each).astype(float) for each in (latitude, elevation))
        return cls(north, height, linke_turbidity(latitude, longitude))

    @property
    def causes(self) -> Array:
        """The terms 1, haze, elevation and low sun on (term, place, month); about 1 when strong.

        A low noon sun brings snow, frost and the sensors' cosine error.
        """
        latitude = np.radians(self.latitude)[:, None]
        haze = haze_of(self.turbidity, self.latitude[:, None])
        elevation = np.nan_to_num(self.elevation).clip(0)[:, None] / 2000
        low_sun = 1 - np.cos(latitude - _DECLINATION).clip(0)
        return np.stack(np.broadcast_arrays(1.0, haze, elevation, low_sun))

    @property
    def climate(self) -> Array:
        """Mean turbidity, elevation and latitude over `NOVELTY_SCALES`, on (place, 3)."""
        axes = self.turbidity.mean(axis=1), self.elevation, np.abs(self.latitude)
        return np.stack(axes, axis=1) / NOVELTY_SCALES


@dataclass(frozen=True)
class Uncertainty:
    """A model's error parameters, for the equation above."""

    terms: list[float]  # c0 to c3
    correlation: float  # between the errors of two months at one station
    beam_gain_sd: float  # the relative standard error of the annual DNI/BHI ratio
    sites: list[list[float]]  # latitude, longitude and elevation of the stations behind it
    step: int = HOUR
    local_sd: float | None = None  # of a user's fit, at its own sites

    def novelty(self, situation: Situation) -> Array:
        """The distance to the most similar site, on (place,). Above 1, none is like the place."""
        known = _climates(tuple(map(tuple, self.sites)))
        return np.sqrt(np.nansum((situation.climate[:, None] - known) ** 2, axis=2)).min(axis=1)

    def monthly_sd(self, situation: Situation, fraction: Array) -> Array:
        """The standard error of monthly fractions on (place, window, month)."""
        novelty = self.novelty(situation)[:, None, None]
        variance = np.tensordot(np.square(self.terms), situation.causes**2, 1)[:, None]
        variance = variance * (1 + (NOVELTY_WEIGHT * novelty) ** 2)
        variance = variance * np.clip((1 - fraction) / 0.3, 0.25, 1)
        if self.local_sd is not None:
            # A local fit has its own error at its stations, and gains the general one further off.
            variance = self.local_sd**2 + variance * np.minimum(novelty, 1) ** 2
        return np.sqrt(variance)

    def as_attribute(self) -> str:
        """As text, which survives netCDF and Zarr."""
        return json.dumps(asdict(self))

    @classmethod
    def from_attribute(cls, text: str) -> "Uncertainty":
        return cls(**json.loads(text))


@lru_cache(maxsize=8)
def _climates(sites: tuple[tuple[float, ...], ...]) -> Array:
    """`Situation.climate` of a model's sites, which every block of stations asks for."""
    return Situation.at(*np.transpose(sites)).climate


def uncertainty_of(model: Model) -> Uncertainty:
    """A model's measured errors; an unscored or locally fitted one borrows `FALLBACK`'s."""
    known = measured_errors()
    name = model.name if model.name in known["models"] else FALLBACK[model.step]
    entry, sites = known["models"][name], sites_of(name)
    usual = Uncertainty(
        entry["terms"], entry["correlation"], entry["beam_gain_sd"], sites, model.step
    )
    if model.name in known["models"] or model.monthly_error is None or not model.fitted_at:
        return usual
    heights = model.fitted_elevations or [np.nan] * len(model.fitted_at)
    own = [[*place, height] for place, height in zip(model.fitted_at, heights, strict=True)]
    return replace(usual, sites=own, local_sd=model.monthly_error)


def sites_of(name: str) -> list[list[float]]:
    """The latitude, longitude and elevation of each station behind a model's errors."""
    known = measured_errors()
    entry = known["models"].get(name, {})
    usual = [known["sites"][site] for site in entry.get("sites", known["sites"])]
    return usual + entry.get("more_sites", [])


def station_errors(
    uncertainty: Uncertainty, sun: Sun, fraction: np.ndarray, measured: np.ndarray
) -> dict[str, np.ndarray]:
    """The variables of `ERROR_OUTPUTS`, from monthly values on (station, window, month).

    `measured` is the share of GHI whose diffuse was measured; the model errs only in the rest.
    """
    situation = Situation.at(sun.latitude, sun.longitude, sun.elevation)
    modelled = (1 - measured).clip(0)
    months = np.isfinite(modelled[:, 0]).sum(axis=1)
    in_the_year = np.nansum(modelled[:, 0], axis=1) / np.maximum(months, 1)
    # Daily DNI usually comes from a modelled DNI/BHI ratio, even where diffuse is measured.
    derived = np.ones(len(months)) if uncertainty.step == DAY else in_the_year
    return {
        "model_sd": uncertainty.monthly_sd(situation, fraction) * modelled,
        "beam_gain_sd": uncertainty.beam_gain_sd * derived,
        "novelty": uncertainty.novelty(situation),
    }


@cache
def measured_errors() -> dict[str, Any]:
    """What `python -m benchmarks.model_scores --update` measured: `sites` and `models`."""
    return json.loads((files("diffmap.models") / "monthly_errors.json").read_bytes())
