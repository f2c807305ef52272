"""diffmap's own models, trained on 13 stations by `scripts/train_pooled.py`."""

import json
from importlib.resources import files

import numpy as np

from diffmap.models.base import DAILY, Array, Coefficients, Predictors, register_model
from diffmap.models.formulas._mlp import MLP
from diffmap.models.formulas._pooled_inputs import RANGES
from diffmap.models.formulas.sigmoid import falling

NETWORK = MLP((len(RANGES), 16, 8))
_TRAINED = json.loads((files("diffmap.models.formulas") / "pooled.json").read_bytes())
_STATIONS = tuple((latitude, longitude) for latitude, longitude in _TRAINED["stations"].values())


def train(
    predictors: Predictors,
    fraction: Array,
    seed: int,
    *,
    importance: Array | float = 1.0,
    steps: int = 2000,
) -> Coefficients:
    """New weights from these hours alone. The fewer they are, the smoother the result."""
    mu = predictors["cos_zenith"]
    floor = _floor(mu, predictors["pressure"])
    return NETWORK.train(
        predictors["context"],
        (fraction - floor) / (1 - floor),
        importance=importance * np.minimum(mu + 0.1, 0.6),  # a low sun is noisy and brings little
        decay=max(1e-5, 0.3 / fraction.size),
        steps=steps,
        seed=seed,
    )


@register_model(
    "pooled", "diffmap", sets={"v1": _TRAINED["hourly"]}, trainer=train, fitted_at=_STATIONS
)
def pooled(c: Coefficients, context: Array, cos_zenith: Array, pressure: Array) -> Array:
    """A small neural network that sees each hour beside its neighbours, its day and its season.

    The result lies between 1 and the share that air molecules alone would scatter.
    """
    floor = _floor(cos_zenith, pressure)
    return floor + (1 - floor) * NETWORK(c, context)


@register_model(
    "pooled-daily",
    "diffmap",
    sets={DAILY: _TRAINED["daily"]},
    start=(-4.0, 8.0, 0.0, 0.0),
    fitted_at=_STATIONS,
)
def pooled_daily(c: Coefficients, kt: Array, cos_zenith: Array, pressure: Array) -> Array:
    """A logistic curve for whole days that allows for the season and the elevation.

    d = f + (1 - f) / (1 + exp(c0 + c1 kt + c2 mu + c3 kt mu)), where mu is the mean cosine of the
    zenith by day, held within 0.15-0.7, and f is the share that air molecules alone would scatter.
    """
    mu = np.clip(cos_zenith, 0.15, 0.7)
    floor = _floor(mu, pressure)
    return floor + (1 - floor) * falling(c[0] + c[1] * kt + (c[2] + c[3] * kt) * mu)


def _floor(cos_zenith: Array, pressure: Array) -> Array:
    return 0.045 * pressure / (cos_zenith + 0.2)
