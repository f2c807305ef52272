"""Cross-validation of any method, and of how much each covariate lowers its error."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from diffmap.core.globe import halve
from diffmap.core.progress import report
from diffmap.core.threads import thread_count
from diffmap.core.variables import Z90
from diffmap.mapping.base import (
    CLEARNESS,
    DAYLIGHT,
    OF_THE_YEAR,
    WINDOWS,
    Method,
    Observations,
    Prediction,
    spots,
)
from diffmap.mapping.inputs.covariates import StandIn
from diffmap.mapping.inverse_distance import InverseDistance
from diffmap.mapping.kriging.estimator import Kriging
from diffmap.mapping.kriging.regions import RegionalKriging, kriging_for

MOST_LEFT_OUT_SINGLY = 60
FOLDS = 10
BLOCKS = 5
_CLEARLY_BETTER = 0.9  # of kriging's RMSE
_CONFIDENCE = 0.95
_FEWEST_FOR_THREADS = 100  # stations
_COLUMNS = [
    "number",
    "covariate",
    "quantity",
    "scheme",
    "rmse_with",
    "rmse_without",
    "change_pct",
]
_QUANTITIES = {DAYLIGHT: "diffuse_fraction", CLEARNESS: "clearness"}
_NO_CHANGE = 1.0  # per cent


def station_folds(observations: Observations) -> list[np.ndarray]:
    """Each station alone; in a large network, ten folds that each spread over all of it.

    Stations on one spot are left out together, or each would predict the other.
    """
    xyz, spot_of = spots(observations.places)
    if len(xyz) <= MOST_LEFT_OUT_SINGLY:
        return [np.flatnonzero(spot_of == spot) for spot in range(len(xyz))]
    fold_of = np.empty(len(xyz), int)
    fold_of[np.concatenate(halve(xyz, len(xyz) // 2))] = np.arange(len(xyz)) % FOLDS
    return [np.flatnonzero(fold_of[spot_of] == fold) for fold in range(FOLDS)]


def block_folds(observations: Observations) -> list[np.ndarray]:
    """Five compact regions: the test of a map far from its stations."""
    xyz, spot_of = spots(observations.places)
    return [np.flatnonzero(np.isin(spot_of, block)) for block in halve(xyz, BLOCKS)]


SCHEMES = {"station": station_folds, "block": block_folds}


def validate(
    methods: dict[str, Method], observations: Observations, task: str = "Cross-validating"
) -> dict[str, dict[str, Prediction]]:
    """Left-out predictions by scheme and method. Progress is reported as `task`."""
    schemes = {scheme: folds_of(observations) for scheme, folds_of in SCHEMES.items()}
    total, done = len(methods) * sum(map(len, schemes.values())), count()

    def step() -> None:
        report(task, next(done), total)

    step()
    return {
        scheme: {
            name: cross_validate(method, observations, folds, step)
            for name, method in methods.items()
        }
        for scheme, folds in schemes.items()
    }


def cross_validate(
    method: Method,
    observations: Observations,
    folds: list[np.ndarray],
    step: Callable[[], None] = lambda: None,
) -> Prediction:
    """Each station's values as predicted by a fit that never saw its fold.

    The variance includes the excess of a sensor whose gain is less certain than most.
    """
    shares = [name for name in (*WINDOWS, CLEARNESS) if name in observations.values]
    blank = np.full(observations.values[DAYLIGHT].shape, np.nan)
    mean = {name: blank.copy() for name in observations.values}
    variance = {name: blank.copy() for name in shares}
    stations, extra = np.arange(len(observations.places)), observations.extra_variance

    def predict(fold: np.ndarray) -> Prediction | None:
        if not len(rest := np.setdiff1d(stations, fold)):
            return None
        return method.fit(observations[rest]).predict(observations.places[fold], shares)

    # a small network's fits are mostly Python, which threads only slow
    with ThreadPoolExecutor(thread_count() if len(stations) > _FEWEST_FOR_THREADS else 1) as pool:
        for fold, left_out in zip(folds, pool.map(predict, folds), strict=True):
            step()
            if left_out is None:
                continue
            for name in mean:
                mean[name][:, fold] = left_out.mean[name]
            for name in shares:
                mean[name][:, fold] = np.clip(left_out.mean[name], 0, 1)
                variance[name][:, fold] = left_out.variance[name] + extra[fold]
            for name in left_out.variance.keys() & OF_THE_YEAR.values():
                variance.setdefault(name, blank[:1].copy())[:, fold] = left_out.variance[name]
    return Prediction(mean, variance)


def validation_table(
    predictions: dict[str, Prediction], observations: Observations, stations: np.ndarray
) -> pd.DataFrame:
    """A row for each method, window, station and month that has an observed value."""
    parts = []
    for method, prediction in predictions.items():
        for window in (name for name in WINDOWS if name in observations.values):
            observed, variance = observations.values[window], prediction.variance[window]
            station, month = np.nonzero(np.isfinite(observed.T))
            columns = {
                "method": method,
                "window": window,
                "station": stations[station],
                "month": month + 1,
                "observed": observed[month, station],
                "predicted": prediction.mean[window][month, station],
                "sd": np.sqrt(variance[month, station]),
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def score_table(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Errors of each method and window, for each scheme's validation table."""
    rows = [
        {"method": method, "window": window, "scheme": scheme, **_scores(part.dropna())}
        for scheme, table in tables.items()
        for (method, window), part in table.groupby(["method", "window"], sort=False)
    ]
    return pd.DataFrame(rows)


def _scores(part: pd.DataFrame) -> dict[str, float]:
    error, level = part.predicted - part.observed, part.observed.mean() or np.nan
    rmse = (error**2).mean() ** 0.5
    return {
        "stations": part.station.nunique(),
        "n": len(part),
        "mbe": error.mean(),
        "mae": error.abs().mean(),
        "rmse": rmse,
        "mbe_pct": 100 * error.mean() / level,
        "rmse_pct": 100 * rmse / level,
        "within_90_pct": 100 * (error.abs() <= Z90 * part.sd).mean(),
    }


def auto_method(table: pd.DataFrame) -> str:
    """Kriging, unless the regression is clearly better in this `validation_table`.

    The two draw very different maps, so chance must not choose. The regression's RMSE must be a
    tenth lower, and its lead must pass a paired t-test in which each station counts once.
    """
    rows = table[table.window == DAYLIGHT]
    rows = rows.assign(square=(rows.predicted - rows.observed) ** 2)
    squares = rows.pivot(index=["station", "month"], columns="method", values="square")
    squares = squares[["kriging", "regression"]].dropna(subset="kriging")
    if squares.empty or squares["regression"].isna().any():
        return "kriging"
    by_station = squares.groupby("station").sum()
    lead = by_station["kriging"] - by_station["regression"]
    lower = by_station["regression"].sum() < _CLEARLY_BETTER**2 * by_station["kriging"].sum()
    sure = lead.mean() > stdtrit(len(lead) - 1, _CONFIDENCE) * lead.sem()
    return "regression" if lower and sure else "kriging"


def covariate_table(
    method: Method, observations: Observations, names: list[str], left_out: dict[str, Prediction]
) -> pd.DataFrame:
    """A row for each covariate, quantity and scheme. `left_out` is by scheme, with all of them."""
    values = {name: table for name, table in observations.values.items() if name in _QUANTITIES}
    places, rows = observations.places, []
    for index, name in enumerate(names):
        others = places.covariates[:index] + places.covariates[index + 1 :]
        fewer = replace(observations, places=replace(places, covariates=others), values=values)
        # whether regional kriging is better depends on the covariates
        again = kriging_for(fewer) if isinstance(method, Kriging | RegionalKriging) else method
        without = validate({name: again}, fewer, f"Cross-validating without {name}")
        for quantity, observed in values.items():
            for scheme, prediction in left_out.items():
                both = [
                    _rmse(p.mean[quantity] - observed) for p in (prediction, without[scheme][name])
                ]
                change = 100 * (both[0] / both[1] - 1) if both[1] else 0.0
                rows.append((index + 1, name, _QUANTITIES[quantity], scheme, *both, change))
    return pd.DataFrame(rows, columns=_COLUMNS)


def stand_ins(observations: Observations, table: pd.DataFrame) -> tuple[StandIn, ...]:
    """For each covariate, the values and the larger variance to use where it has no data."""
    places, rows = observations.places, _of_the_fraction(table, "station")
    ratios = np.fmax((rows.rmse_without / rows.rmse_with.clip(1e-4)) ** 2, 1)
    return tuple(
        StandIn(InverseDistance.of(places, values), ratio)
        for values, ratio in zip(places.covariates, ratios, strict=True)
    )


def covariates_in_words(table: pd.DataFrame) -> str:
    """A sentence for each covariate that could be judged."""
    text = ""
    for near, far in zip(
        _of_the_fraction(table, "station").itertuples(),
        _of_the_fraction(table, "block").itertuples(),
        strict=True,
    ):
        changes = np.array([near.change_pct, far.change_pct])
        if (np.abs(changes) < _NO_CHANGE).all():
            text += f" The covariate {near.covariate} makes no difference to the fraction's error."
        elif np.isfinite(changes).all():
            text += (
                f" Without the covariate {near.covariate}, the map would err by "
                f"{near.rmse_without:.3f} at left-out stations, and by {far.rmse_without:.3f} with "
                "whole regions left out."
            )
    return text


def _of_the_fraction(table: pd.DataFrame, scheme: str) -> pd.DataFrame:
    return table[(table.quantity == _QUANTITIES[DAYLIGHT]) & (table.scheme == scheme)]


def _rmse(errors: np.ndarray) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan
