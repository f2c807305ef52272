"""Each model's error terms (`models/uncertainty.py`), and how often their interval holds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from diffmap import models
from diffmap.models.fitting.samples import Samples
from diffmap.models.fitting.scores import monthly_fractions
from diffmap.models.uncertainty import Situation, Uncertainty, measured_errors
from scripts.measured_stations import FIRST, ONE_MONTH, Stations, place_of

PULL = 10  # station-months' worth of belief that every cause counts alike


def sites(stations: Stations) -> dict[str, list[float]]:
    """The places of the records long enough to count as experience."""
    return {
        name: [round(records[axis].item(), 3) for axis in ("latitude", "longitude", "elevation")]
        for name, records in stations.items()
        if name not in ONE_MONTH
    }


def experience(name: str, known: dict[str, list[float]]) -> dict[str, list[float]]:
    """The sites that a model was trained at, or else those at which its errors were measured."""
    first_generation = name in ("pooled", "pooled-daily")
    return {site: place for site, place in known.items() if site in FIRST or not first_generation}


def month_errors(samples: Samples, model: models.Model) -> pd.DataFrame:
    """One station's months: the fractions, the horizontal beam and DNI, and the place."""
    outcome = samples.outcome(model.evaluate(samples.predictors), model.family.knows_haze)
    rows, months = samples.rows, monthly_fractions(samples, outcome["dhi"]).reset_index()
    gains = (
        dni[rows["dni"].notna()].sum() / (rows["ghi"] - dhi)[rows["dni"].notna()].sum()
        for dhi, dni in ((outcome["dhi"], outcome["dni"]), (rows["dhi"], rows["dni"]))
    )
    place = samples.places.iloc[0][["latitude", "longitude", "elevation"]].astype(float)
    return months.assign(
        month=months["month"].dt.month,
        error=months["modelled"] - months["measured"],
        gain_error=np.divide(*gains) - 1,
        **place,
    )


def stated_sd(errors: pd.DataFrame, uncertainty: Uncertainty) -> np.ndarray:
    """`model_sd` of each row."""
    situation = Situation.at(errors["latitude"], errors["longitude"], errors["elevation"])
    sd = uncertainty.monthly_sd(situation, errors["modelled"].to_numpy()[:, None, None])
    return sd[np.arange(len(errors)), 0, errors["month"].to_numpy() - 1]


def unit_variances(errors: pd.DataFrame, known: dict[str, list[float]]) -> np.ndarray:
    """What a term of 1 adds to each row's variance, with its own place unknown; on (row, term)."""
    variances = np.empty((len(errors), 4))
    for station, rows in errors.groupby("station").indices.items():
        others = [place for name, place in known.items() if name != place_of(station)]
        for term, unit in enumerate(np.eye(4)):
            sd = stated_sd(errors.iloc[rows], Uncertainty(list(unit), 0, 0, others))
            variances[rows, term] = sd**2
    return variances


def fit_terms(error: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Maximum likelihood. The logarithms are drawn together, so that no cause drops out."""

    def cost(logs: np.ndarray) -> float:
        variance = variances @ np.exp(2 * logs)
        return (error**2 / variance + np.log(variance)).sum() + PULL * logs.var()

    return np.exp(minimize(cost, np.full(4, np.log(error.std() / 2)), method="BFGS").x)


def measure(name: str, errors: pd.DataFrame, known: dict[str, list[float]]) -> dict:
    """A model's entry in monthly_errors.json."""
    own = experience(name, known)
    error, variances = errors["error"].to_numpy(), unit_variances(errors, own)
    terms = fit_terms(error, variances)
    scaled = pd.Series(error / np.sqrt(variances @ terms**2)).groupby(errors["station"].to_numpy())
    count, total, squares = scaled.size(), scaled.sum(), scaled.apply(lambda z: z @ z)
    correlation = (total**2 - squares).sum() / (count * (count - 1)).sum()
    gain_errors = errors.groupby("station")["gain_error"].first()
    return {
        "rmse": round(float(np.sqrt(np.mean(error**2))), 4),
        "terms": terms.round(4).tolist(),
        "correlation": round(float(np.clip(correlation, 0, 1)), 2),
        "beam_gain_sd": round(float(np.sqrt((gain_errors**2).mean())), 3),
    } | ({"sites": list(own)} if own != known else {})


def left_out_sd(errors: pd.DataFrame, known: dict[str, list[float]]) -> np.ndarray:
    """`model_sd` by terms that were fitted without the row's place, too."""
    error, variances = errors["error"].to_numpy(), unit_variances(errors, known)
    places, sd = errors["station"].map(place_of).to_numpy(), np.empty(len(errors))
    for place in set(places):
        here = places == place
        sd[here] = np.sqrt(variances[here] @ fit_terms(error[~here], variances[~here]) ** 2)
    return sd


def climate_out_sd(
    errors: pd.DataFrame, unseen: pd.DataFrame, known: dict[str, list[float]]
) -> np.ndarray:
    """`model_sd` of the `unseen` rows, as if none of their stations had ever been measured."""
    others = {name: place for name, place in known.items() if name not in set(unseen["station"])}
    rest = errors[~errors["station"].isin(unseen["station"])]
    terms = fit_terms(rest["error"].to_numpy(), unit_variances(rest, others))
    return stated_sd(unseen, Uncertainty(list(terms), 0, 0, list(others.values())))


def store(entries: dict[str, dict], known: dict[str, list[float]]) -> None:
    """Write the package's monthly_errors.json, a line for each site and each model.

    Models that are not among the `entries` keep theirs.
    """
    entries = measured_errors()["models"] | entries

    def block(items: dict) -> str:
        return ",\n".join(f'  "{key}": {json.dumps(items[key])}' for key in sorted(items))

    text = f'{{\n "sites": {{\n{block(known)}\n }},\n "models": {{\n{block(entries)}\n }}\n}}\n'
    Path(models.__file__).with_name("monthly_errors.json").write_text(text, encoding="utf-8")
