"""A year of hours synthesised from monthly sums, with spells of clear and cloudy weather.

Aguiar and Collares-Pereira's generators draw the clearness index, and leave the beam to a
splitting model. A concentrating plant depends on how the beam is spread over hours and days, so
here the beam is drawn directly, as its share s of the beam through the cleanest air:

1. The sky's state is the sum of two Gaussian autoregressive series: a slow one for weather systems
   and a fast one for passing clouds. The fast one fades where the slow one is far from 0, since
   clear and overcast days are steady and broken ones are not.
2. Each hour's state is ranked among the month's days at that hour. So every month holds the whole
   distribution of skies, and the seed changes only their order.
3. The rank picks a quantile of s. The quantiles are logistic in `beam_terms`, which tell a hazy
   month from a cloudy one with the same beam, by its diffuse and the usual turbidity.
4. DHI over the extraterrestrial irradiance is exponential in `diffuse_terms`.

`scripts/train_synthesis.py` fits the coefficients to measured hours.
"""

import json
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from diffmap.climate.relocate import MONTH, clean_beam, monthly_sums, year_sun
from diffmap.core.globe import wrapped
from diffmap.solar.clearsky import linke_turbidity

COEFFICIENTS = Path(__file__).with_suffix(".json")
LEVELS = (0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98)  # of the quantiles
_YEAR = 2001  # what the files are dated: any year with no leap day
_OVERCAST = 0.05  # the beam's share below which the cloud's thickness sets the diffuse


@dataclass(frozen=True)
class Generator:
    """The fitted coefficients."""

    persistence: list[float]  # the arguments of `sky_states`
    beam: list[list[float]]  # on (level, term)
    diffuse: list[float]


@cache
def packaged_generator() -> Generator:
    """The coefficients fitted to all the measured stations."""
    return Generator(**json.loads(COEFFICIENTS.read_bytes())["coefficients"])


def synthesised_year(
    place: xr.Dataset, seed: int = 0, generator: Generator | None = None
) -> xr.Dataset:
    """A source year for `relocate`, which makes its months add up exactly. It has no weather.

    `place` has its coordinates, and `dni` and `dhi` by month in kWh/m2. With one seed, all places
    have their clear and cloudy spells on the same dates, so they differ by their climate alone.
    """
    generator = generator or packaged_generator()
    zone = float(np.rint(wrapped(place["longitude"].item()) / 15))
    sun = year_sun(place, zone)
    ceiling, above, air_mass = clean_beam(sun), sun.extraterrestrial[0], sun.air_mass[0]
    month_beam, month_diffuse = (
        (place[name].values / np.maximum(monthly_sums(most), 1e-6))[MONTH]
        for name, most in (("dni", ceiling), ("dhi", above))
    )
    states = pd.Series(sky_states(seed, *generator.persistence))
    rank = ranks(states, [MONTH, np.arange(MONTH.size) % 24])

    turbidity = linke_turbidity(sun.latitude, sun.longitude)[0, MONTH]
    terms = beam_terms(month_beam, month_diffuse, turbidity, air_mass)
    share = beam_share(terms, generator.beam, rank)
    dni = share * ceiling
    dhi = above * np.exp(diffuse_terms(terms, share, rank) @ generator.diffuse)

    hours = {"ghi": dhi + dni * sun.cos_zenith[0], "dhi": dhi, "dni": dni}
    hours |= {"filled": np.zeros(MONTH.size, bool), "year": np.full(MONTH.size, _YEAR)}
    own = {name: place[name].item() for name in ("latitude", "longitude", "elevation")}
    return xr.Dataset(
        {name: ("hour", values) for name, values in hours.items()},
        coords={"hour": np.arange(MONTH.size), "utc_offset": zone, **own},
        attrs={"seed": seed},
    )


def ranks(values: pd.Series, groups: list[np.ndarray]) -> np.ndarray:
    """Each value's place within its group, between 0 and 1."""
    grouped = values.groupby(groups)
    return ((grouped.rank() - 0.5) / grouped.transform("count")).to_numpy()


def beam_terms(
    month_beam: np.ndarray, month_diffuse: np.ndarray, turbidity: np.ndarray, air_mass: np.ndarray
) -> np.ndarray:
    """The predictors of the beam's quantiles, on (hour, term).

    `month_beam` is the month's DNI over that of the cleanest air, and `month_diffuse` its DHI over
    the extraterrestrial irradiation. `turbidity` is the place's usual Linke turbidity.
    """
    beam = logit(np.clip(month_beam, 0.02, 0.95))
    diffuse = np.log(np.clip(month_diffuse, 0.05, 0.4) / 0.2)
    haze = np.log(np.clip(turbidity, 2, 6) / 3.5)
    path = np.log(air_mass / 2)
    plain = [np.ones_like(beam), beam, diffuse, path, haze]
    return np.column_stack(
        [*plain, path**2, beam * diffuse, beam * path, diffuse * path, haze * path]
    )


def beam_share(terms: np.ndarray, coefficients: ArrayLike, rank: np.ndarray) -> np.ndarray:
    """Each hour's share of the cleanest air's beam: linear in its rank, between the quantiles."""
    quantiles = np.sort(expit(terms @ np.transpose(coefficients)))
    place = np.interp(rank, LEVELS, np.arange(len(LEVELS)))
    weights = np.maximum(1 - np.abs(place[:, None] - np.arange(len(LEVELS))), 0)
    return (weights * quantiles).sum(axis=1)


def diffuse_terms(terms: np.ndarray, share: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The predictors of the diffuse: `beam_terms`, the hour's beam, and how dark an overcast is."""
    overcast = np.exp(-share / _OVERCAST)
    by_sky = [terms[:, :4] * weight[:, None] for weight in (share, overcast)]
    return np.column_stack([terms[:, :4], *by_sky, share**2, overcast * ndtri(rank)])


def sky_states(
    seed: int, slow_hours: float, fast_hours: float, size: float, fade: float
) -> np.ndarray:
    """slow + size exp(-fade slow^2) fast, in each hour of a year. Each series has unit variance."""
    random = np.random.default_rng(seed)

    def series(hours: float) -> np.ndarray:
        kept = np.exp(-1 / hours)
        shocks = random.standard_normal(MONTH.size)
        shocks[1:] *= np.sqrt(1 - kept**2)
        return np.fromiter(accumulate(shocks, lambda state, shock: kept * state + shock), float)

    slow, fast = series(slow_hours), series(fast_hours)
    return slow + size * np.exp(-fade * slow**2) * fast
