"""How wrong a model's monthly diffuse fraction may be, at a given place and season.

    sd = w(d) sqrt(c0^2 + (c1 haze)^2 + (c2 elevation)^2 + (c3 low sun)^2) sqrt(1 + (k novelty)^2)

The c are each model's own, by maximum likelihood on its errors at stations that it was not fitted
to (`python -m benchmarks.model_scores`). `causes` defines the terms, and `novelty` the distance
from those stations. w narrows the error as the month's fraction d nears 1, where no beam is left
to get wrong. The errors include those of the stations' own sensors.
"""

import json
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from diffmap.core.variables import DAY, HOUR, cf
from diffmap.models.base import Array, Model
from diffmap.solar import Output, Sun
from diffmap.solar.atmosphere import linke_turbidity

ATTRIBUTE = "model_uncertainty"  # in which split records carry it to the monthly values
NOVELTY_GAIN = 0.7  # k: a judgement, checked by leaving whole climates out of training
# The differences in mean Linke turbidity, elevation (m) and latitude that each make a novelty of 1.
ANOTHER_CLIMATE = (1.5, 1000.0, 18.0)
STAND_IN = {HOUR: "erbs", DAY: "abreu:daily"}  # whose errors count where a model's are unknown
_DECLINATION = np.radians([-21, -13, -2, 9, 19, 23, 21, 13, 2, -10, -19, -23])  # in mid-month

ERROR_OUTPUTS = {
    "model_sd": Output(
        ("window", "month"), float, cf("1", "standard error of the fraction, from the model")
    ),
    "beam_gain_sd": Output((), float, cf("1", "relative standard error of DNI at a given beam")),
    "novelty": Output((), float, cf("1", "distance from the climates that the model knows")),
}


class Situation(NamedTuple):
    """Places: degrees from the equator and metres on (place,), turbidity on (place, month)."""

    latitude: Array
    elevation: Array
    turbidity: Array

    @classmethod
    def at(cls, latitude: ArrayLike, longitude: ArrayLike, elevation: ArrayLike) -> "Situation":
        north, height = (np.ravel(each).astype(float) for each in (latitude, elevation))
        return cls(north, height, linke_turbidity(latitude, longitude))

    @property
    def causes(self) -> Array:
        """1, haze, elevation and low sun, on (cause, place, month); each is about 1 when marked.

        Haze is the turbidity weighted towards the tropics, where it is dust and smoke that the
        climatology cannot date. A low noon sun brings snow, frost and the sensors' cosine error.
        """
        latitude = np.radians(self.latitude)[:, None]
        haze = self.turbidity * np.cos(latitude) ** 4 / 4
        elevation = np.nan_to_num(self.elevation).clip(0)[:, None] / 2000
        low_sun = 1 - np.cos(latitude - _DECLINATION).clip(0)
        return np.stack(np.broadcast_arrays(1.0, haze, elevation, low_sun))

    @property
    def climate(self) -> Array:
        """Coordinates in which a distance of 1 is another climate, on (place, 3)."""
        axes = self.turbidity.mean(axis=1), self.elevation, np.abs(self.latitude)
        return np.stack(axes, axis=1) / ANOTHER_CLIMATE


@dataclass(frozen=True)
class Uncertainty:
    """All that is known of a model's errors."""

    terms: list[float]  # c0 to c3
    correlation: float  # between the errors of two months at one station
    beam_gain_sd: float  # of annual DNI over the horizontal beam, as a share
    sites: list[list[float]]  # latitude, longitude and elevation of the model's experience
    step: int = HOUR
    local_sd: float | None = None  # of a user's fit, at its own sites

    def novelty(self, situation: Situation) -> Array:
        """The distance to the most similar site, on (place,). Above 1, none is like the place."""
        known = Situation.at(*np.transpose(self.sites)).climate
        return np.sqrt(np.nansum((situation.climate[:, None] - known) ** 2, axis=2)).min(axis=1)

    def monthly_sd(self, situation: Situation, fraction: Array) -> Array:
        """The standard error of monthly fractions on (place, window, month)."""
        novelty = self.novelty(situation)[:, None, None]
        variance = np.tensordot(np.square(self.terms), situation.causes**2, 1)[:, None]
        variance = variance * (1 + (NOVELTY_GAIN * novelty) ** 2)
        variance = variance * np.clip((1 - fraction) / 0.3, 0.25, 1)
        if self.local_sd is not None:
            # a local fit is as good as its own score at home, and as any other model far away
            variance = self.local_sd**2 + variance * np.minimum(novelty, 1) ** 2
        return np.sqrt(variance)

    def as_attribute(self) -> str:
        """As text, which survives netCDF and Zarr."""
        return json.dumps(asdict(self))

    @classmethod
    def from_attribute(cls, text: str) -> "Uncertainty":
        return cls(**json.loads(text))


def uncertainty_of(model: Model) -> Uncertainty:
    """A model's measured errors; for a user's own, its score at home and a stand-in's elsewhere."""
    known = measured_errors()
    entry = known["models"].get(model.name) or known["models"][STAND_IN[model.step]]
    sites = [known["sites"][name] for name in entry.get("sites", known["sites"])]
    usual = Uncertainty(
        entry["terms"], entry["correlation"], entry["beam_gain_sd"], sites, model.step
    )
    if model.name in known["models"] or model.monthly_error is None or not model.fitted_at:
        return usual
    heights = model.fitted_elevations or [np.nan] * len(model.fitted_at)
    own = [[*place, height] for place, height in zip(model.fitted_at, heights, strict=True)]
    return replace(usual, sites=own, local_sd=model.monthly_error)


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
