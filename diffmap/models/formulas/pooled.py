"""Models trained on many stations together. `scripts/train_pooled.py` trains `pooled-2`."""

import json
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

from diffmap.models.base import DAILY, Array, Coefficients, Places, Predictors, register_model
from diffmap.models.formulas import network_inputs
from diffmap.models.formulas._mlp import BATCH, MLP
from diffmap.models.formulas.sigmoid import falling

FIRST_NETWORK = MLP((len(network_inputs.POOLED_RANGES), 16, 8))
HOURLY_NETWORK = MLP((len(network_inputs.HOURLY_RANGES), 24, 12))
DAILY_NETWORK = MLP((len(network_inputs.DAILY_RANGES), 12, 6))
_REFIT_STEPS = 2000


def _trained(name: str) -> tuple[dict[str, Any], Places]:
    content = json.loads((files("diffmap.models.formulas") / name).read_bytes())
    return content, tuple((place[0], place[1]) for place in content["stations"].values())


_FIRST, _FIRST_STATIONS = _trained("pooled.json")
_SECOND, _SECOND_STATIONS = _trained("pooled_2.json")


def rayleigh_floor(cos_zenith: Array, pressure: Array) -> Array:
    """The diffuse fraction that air molecules alone would give."""
    return 0.045 * pressure / (cos_zenith + 0.2)


def above_floor(fraction: Array, cos_zenith: Array, pressure: Array) -> Array:
    """A network's target for the diffuse fraction d: (d - f) / (1 - f), with f Rayleigh's."""
    floor = rayleigh_floor(cos_zenith, pressure)
    return (fraction - floor) / (1 - floor)


def sampling_weight(cos_zenith: Array) -> Array:
    """A row's sampling weight in training: a low sun is noisy and brings little energy."""
    return np.minimum(cos_zenith + 0.1, 0.6).astype(float)


def _refit(
    network: MLP,
    inputs: str,
    start: Coefficients | None,
    predictors: Predictors,
    fraction: Array,
    seed: int,
) -> Coefficients:
    """Train a network on these rows.

    The weight decay grows as the rows get fewer, and pulls towards `start`, or else towards zero.
    """
    row_weights = sampling_weight(predictors["cos_zenith"])
    chances = row_weights / row_weights.sum()
    batches = np.random.default_rng(seed).choice(fraction.size, (_REFIT_STEPS, 1, BATCH), p=chances)
    decay = max(1e-5, (0.3 if start is None else 1.0) / fraction.size)
    target = above_floor(fraction, predictors["cos_zenith"], predictors["pressure"])
    return network.train(predictors[inputs], target, batches, decay=decay, seed=seed, start=start)


def _fraction(
    network: MLP, c: Coefficients, inputs: Array, cos_zenith: Array, pressure: Array
) -> Array:
    floor = rayleigh_floor(cos_zenith, pressure)
    return floor + (1 - floor) * network(c, inputs)


@register_model(
    "pooled-2",
    "diffmap",
    sets={"v1": _SECOND["hourly"]},
    trainer=partial(_refit, HOURLY_NETWORK, "haze_context", _SECOND["hourly"]),
    fitted_at=_SECOND_STATIONS,
)
def pooled_2(c: Coefficients, haze_context: Array, cos_zenith: Array, pressure: Array) -> Array:
    """A small neural network that tells haze from cloud by the hour's day, season and place.

    The result lies between 1 and the share that air molecules alone would scatter.
    """
    return _fraction(HOURLY_NETWORK, c, haze_context, cos_zenith, pressure)


@register_model(
    "pooled-2-daily",
    "diffmap",
    sets={DAILY: _SECOND["daily"]},
    trainer=partial(_refit, DAILY_NETWORK, "haze_context", _SECOND["daily"]),
    fitted_at=_SECOND_STATIONS,
)
def pooled_2_daily(
    c: Coefficients, haze_context: Array, cos_zenith: Array, pressure: Array
) -> Array:
    """A smaller network for whole days, which sees each beside its neighbours and its month."""
    return _fraction(DAILY_NETWORK, c, haze_context, cos_zenith, pressure)


@register_model(
    "pooled",
    "diffmap",
    sets={"v1": _FIRST["hourly"]},
    trainer=partial(_refit, FIRST_NETWORK, "context", None),
    fitted_at=_FIRST_STATIONS,
)
def pooled(c: Coefficients, context: Array, cos_zenith: Array, pressure: Array) -> Array:
    """A small neural network that sees each hour beside its neighbours, its day and its season.

    It was trained in clean air alone, and gives too little diffuse under dust.
    """
    return _fraction(FIRST_NETWORK, c, context, cos_zenith, pressure)


@register_model(
    "pooled-daily",
    "diffmap",
    sets={DAILY: _FIRST["daily"]},
    start=(-4.0, 8.0, 0.0, 0.0),
    fitted_at=_FIRST_STATIONS,
)
def pooled_daily(c: Coefficients, kt: Array, cos_zenith: Array, pressure: Array) -> Array:
    """A logistic curve for whole days that allows for the season and the elevation.

    d = f + (1 - f) / (1 + exp(c0 + c1 kt + c2 mu + c3 kt mu)), where mu is the mean cosine of the
    zenith by day, held within 0.15-0.7, and f is the share that air molecules alone would scatter.
    """
    mu = np.clip(cos_zenith, 0.15, 0.7)
    floor = rayleigh_floor(mu, pressure)
    return floor + (1 - floor) * falling(c[0] + c[1] * kt + (c[2] + c[3] * kt) * mu)
