"""Fit the generator of synthesised years: `python -m scripts.train_synthesis`.

It learns from the sound stations with measured diffuse in $DIFFMAP_DATA, and writes
diffmap/climate/synthesis.json. `benchmarks.synthesised_years` scores it at stations left out.
"""

import json
import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares, minimize
from scipy.special import expit

from diffmap import models, quality
from diffmap.climate import synthesis
from diffmap.climate.relocate import clean_beam
from diffmap.solar import Sun, time_axis
from diffmap.solar.clearsky import linke_turbidity
from scripts.measured_stations import SLIGHTLY_LOW, measured_stations, sound

# Mountains hide the low sun in the Alps, and cpa's tracker failed for half of its year.
UNFIT = {*SLIGHTLY_LOW, "cpa"}
LEAST_HOURS = 0.7  # of a month's sunlit hours
LAGS = (1, 2, 4, 6, 24, 48, 72)  # hours
LOW_SUN = 5  # air mass; the changes of hours with a lower sun are not matched
CORNER = 0.01  # of the beam's share: the width over which the quantile loss is rounded


def measured_hours() -> pd.DataFrame:
    """A row for each sunlit hour of each station's well-covered months."""
    stations = measured_stations()
    tables = [_hours(stations[name]) for name in sound(stations) if name not in UNFIT]
    return pd.concat(tables, ignore_index=True)


def _hours(records: xr.Dataset) -> pd.DataFrame:
    treated = quality.treat(records, quality.diagnose(records, sensors="report"))
    split = models.split(treated, "pooled-2", measured=True).compute()
    place = (split[name].values for name in ("latitude", "longitude", "elevation"))
    offset = split["offset"].values if "offset" in split else None
    sun, times = Sun(time_axis(split), *place, offset), split.indexes["time"]
    hours = pd.DataFrame(
        {name: split[name].values[0] for name in ("ghi", "dhi", "dni")}
        | {"ceiling": clean_beam(sun), "above": sun.extraterrestrial[0]}
        | {"air_mass": sun.air_mass[0], "month": 12 * times.year + times.month}
        | {"turbidity": linke_turbidity(sun.latitude, sun.longitude)[0, times.month - 1]}
        | {"number": np.arange(len(times)), "station": split["station"].item()}
    )[sun.up[0]]
    known = hours["dni"].notna()
    hours = hours[known & (known.groupby(hours["month"]).transform("mean") > LEAST_HOURS)]
    sums = hours.groupby("month")[["dni", "dhi", "ceiling", "above"]].transform("sum")
    share = (hours["dni"] / hours["ceiling"]).clip(0, 1)
    brightness = share + 0.1 * hours["ghi"] / hours["above"]  # which orders overcast hours too
    return hours.assign(
        share=share,
        rank=synthesis.ranks(brightness, [hours["month"], hours["number"] % 24]),
        month_beam=sums["dni"] / sums["ceiling"],
        month_diffuse=sums["dhi"] / sums["above"],
    )


def train(hours: pd.DataFrame) -> synthesis.Generator:
    """Fit to rows of `measured_hours`. Every station counts alike, and hours by their beam."""
    weight = (hours["ceiling"] / hours.groupby("station")["ceiling"].transform("sum")).to_numpy()
    share, rank = hours["share"].to_numpy(float), hours["rank"].to_numpy()
    given = hours[["month_beam", "month_diffuse", "turbidity", "air_mass"]]
    terms = synthesis.beam_terms(*given.to_numpy(float).T)
    beam = [_quantile(terms, share, weight, level) for level in synthesis.LEVELS]

    scaled = np.sqrt(weight)[:, None] * synthesis.diffuse_terms(terms, share, rank)
    observed = np.log((hours["dhi"] / hours["above"]).clip(0.02, 0.7).to_numpy())
    diffuse = np.linalg.lstsq(scaled, np.sqrt(weight) * observed, rcond=None)[0]
    parts = (_persistence(hours, terms, beam), beam, diffuse)
    return synthesis.Generator(*(np.round(part, 4).tolist() for part in parts))


def _quantile(terms: np.ndarray, share: np.ndarray, weight: np.ndarray, level: float) -> np.ndarray:
    """Quantile regression with a logistic link."""

    def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        fitted = expit(terms @ coefficients)
        miss = share - fitted
        size = np.sqrt(miss**2 + CORNER**2)
        slope = -(level - 0.5 + miss / size / 2) * fitted * (1 - fitted)
        return weight @ ((level - 0.5) * miss + size / 2), (weight * slope) @ terms

    return minimize(loss, np.zeros(terms.shape[1]), jac=True, tol=1e-3).x


def _persistence(hours: pd.DataFrame, terms: np.ndarray, beam: list[np.ndarray]) -> np.ndarray:
    """The arguments of `sky_states` with which the beam changes as the measured one does.

    At each lag, the mean of the change's square and of its square root are matched. The first
    counts the large changes, and the second tells steady hours from restless ones.
    """
    high = (hours["air_mass"] < LOW_SUN).to_numpy()
    hours, terms = hours[high], terms[high]
    station = pd.factorize(hours["station"])[0]
    clock = pd.Index(10**6 * station + hours["number"])
    later = [clock.get_indexer(clock + lag) for lag in LAGS]
    group = 10**7 * station + 24 * hours["month"].to_numpy() + clock.to_numpy() % 24

    def changes(share: np.ndarray) -> np.ndarray:
        steps = [np.abs(share[rows] - share)[rows >= 0] for rows in later]
        return np.log([[np.mean(step**2) ** 0.5, np.mean(step**0.5) ** 2] for step in steps])

    def misfit(logarithms: np.ndarray) -> np.ndarray:
        states = np.concatenate([synthesis.sky_states(n, *np.exp(logarithms)) for n in range(6)])
        rank = synthesis.ranks(pd.Series(states[clock % states.size]), [group])
        return (changes(synthesis.beam_share(terms, beam, rank)) - measured).ravel()

    measured, start = changes(hours["share"].to_numpy()), np.log([30, 5, 0.7, 0.3])
    return np.exp(least_squares(misfit, start, diff_step=0.1, max_nfev=6).x)


def main() -> None:
    """Fit to every station, and store the coefficients."""
    warnings.simplefilter("ignore")
    hours = measured_hours()
    stored = {"stations": " ".join(hours["station"].unique()), "coefficients": asdict(train(hours))}
    synthesis.COEFFICIENTS.write_text(json.dumps(stored).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    main()
