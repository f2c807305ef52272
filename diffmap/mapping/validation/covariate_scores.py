"""What each covariate is worth: the left-out error with it, and without it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from diffmap.mapping.base import CLEARNESS, DAYLIGHT, Method, Observations, Prediction
from diffmap.mapping.inputs.covariates import StandIn
from diffmap.mapping.inverse_distance import Spread
from diffmap.mapping.kriging.estimator import Kriging
from diffmap.mapping.kriging.regions import RegionalKriging, kriging_for
from diffmap.mapping.validation.cross_validation import validate

COLUMNS = ["number", "covariate", "quantity", "scheme", "rmse_with", "rmse_without", "change_pct"]
_QUANTITIES = {DAYLIGHT: "diffuse_fraction", CLEARNESS: "clearness"}
_NO_CHANGE = 1.0  # per cent


def covariate_table(
    method: Method, observations: Observations, names: list[str], left_out: dict[str, Prediction]
) -> pd.DataFrame:
    """A row for each covariate, quantity and scheme. `left_out` is by scheme, with all of them."""
    values = {name: table for name, table in observations.values.items() if name in _QUANTITIES}
    places, rows = observations.places, []
    for index, name in enumerate(names):
        others = places.covariates[:index] + places.covariates[index + 1 :]
        fewer = replace(observations, places=replace(places, covariates=others), values=values)
        # whether regions pay depends on what the covariates leave
        again = kriging_for(fewer) if isinstance(method, Kriging | RegionalKriging) else method
        without = validate({name: again}, fewer, f"Cross-validating without {name}")
        for quantity, observed in values.items():
            for scheme, prediction in left_out.items():
                both = [
                    _rmse(p.mean[quantity] - observed) for p in (prediction, without[scheme][name])
                ]
                change = 100 * (both[0] / both[1] - 1) if both[1] else 0.0
                rows.append((index + 1, name, _QUANTITIES[quantity], scheme, *both, change))
    return pd.DataFrame(rows, columns=COLUMNS)


def stand_ins(observations: Observations, table: pd.DataFrame) -> tuple[StandIn, ...]:
    """For each covariate, what serves in its gaps."""
    places, rows = observations.places, _of_the_fraction(table, "station")
    ratios = np.fmax((rows.rmse_without / rows.rmse_with.clip(1e-4)) ** 2, 1)
    return tuple(
        StandIn(Spread.of(places, values), ratio)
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
