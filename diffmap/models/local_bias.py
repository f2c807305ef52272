"""A model's bias at those stations of a network that also measure diffuse."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import DAY, IRRADIANCE, MONTHS
from diffmap.models.base import Array, Model
from diffmap.models.splitting import at_step, only_measured, split_block, weather_for
from diffmap.models.uncertainty import Situation, uncertainty_of
from diffmap.solar import Output, Sun, map_stations
from diffmap.solar.days import month_index

_SUMS = ("days", "ghi", "dhi", "dni", "model_dhi", "model_dni")
_LEAST_DAYS = 8  # days' worth of paired daylight, for a calendar month to count
MONTHS_TO_FIT = 6
BIAS_TO_FIT = 0.02  # sensors that are 2-3 % off move a monthly fraction by about this much


def paired_sums(records: xr.Dataset, model: Model) -> xr.Dataset | None:
    """Measured and modelled sums over the same sound intervals, on (station, month). Lazy."""
    measured = only_measured(records)
    if "dhi" not in measured and "dni" not in measured:
        return None
    measured = at_step(measured, model.step)
    inputs = [name for name in (*IRRADIANCE, *weather_for(model)) if name in measured]
    outputs = dict.fromkeys(_SUMS, Output(("month",), float))
    return map_stations(partial(_sums, model), measured, inputs, outputs, {"month": list(MONTHS)})


def _sums(
    model: Model,
    sun: Sun,
    ghi: Array,
    dew_point: Array | None = None,
    sunshine: Array | None = None,
    **diffuse: Array,
) -> dict[str, Array]:
    if all(np.isnan(values).all() for values in diffuse.values()):
        return dict.fromkeys(_SUMS, np.zeros((len(ghi), 12)))
    modelled = split_block(model, sun, ghi, dew_point, sunshine)
    read = split_block(model, sun, ghi, dew_point, sunshine, **diffuse)
    # An hour of daylight counts as a twelfth of a day.
    days = np.full(ghi.shape, sun.axis.step / DAY * (1 if sun.axis.step == DAY else 2))
    values = (days, *(read[name] for name in IRRADIANCE), modelled["dhi"], modelled["dni"])
    month = month_index(sun.axis.middles.astype("datetime64[s]"))
    return {
        name: np.array([np.bincount(month, row, 12) for row in np.where(read["measured"], each, 0)])
        for name, each in zip(_SUMS, values, strict=True)
    }


def bias_table(sums: xr.Dataset, model: Model) -> pd.DataFrame:
    """A row for each station with at least one month of measured and modelled diffuse.

    `bias` and `rmse` are of the monthly fraction, modelled less measured, and `model_sd` is the
    error that diffmap states there. `dni_error_pct` is over the same `months`.
    """
    sums = sums.where(sums["days"] >= _LEAST_DAYS).dropna("station", how="all")
    error = (sums["model_dhi"] - sums["dhi"]) / sums["ghi"]
    situation = Situation.at(sums["latitude"], sums["longitude"], sums["elevation"])
    fraction = (sums["model_dhi"] / sums["ghi"]).values[:, None]
    stated = error.copy(data=uncertainty_of(model).monthly_sd(situation, fraction)[:, 0])
    columns = {
        "months": error.count("month"),
        "bias": error.mean("month"),
        "rmse": np.sqrt((error**2).mean("month")),
        "model_sd": np.sqrt((stated**2).mean("month")),
        "dni_error_pct": 100 * (sums["model_dni"].sum("month") / sums["dni"].sum("month") - 1),
    }
    table = {name: np.asarray(values) for name, values in columns.items()}
    return pd.DataFrame({"station": sums["station"].values, **table})


def worth_fitting(table: pd.DataFrame) -> bool:
    """Whether `bias_table` shows an offset that a fit would remove, over enough of a year."""
    return table["months"].sum() >= MONTHS_TO_FIT and abs(_mean_bias(table)) > BIAS_TO_FIT


def fit_advice(table: pd.DataFrame) -> str:
    """`bias_in_words`, with the commands to run if a fit is worth it."""
    how = (
        " Run `diffmap fit` on them, and pass its file as --model." if worth_fitting(table) else ""
    )
    return bias_in_words(table) + how


def bias_in_words(table: pd.DataFrame) -> str:
    """What `bias_table` means for the user, in a sentence or two."""
    bias = _mean_bias(table)
    found = (
        f"Where diffuse is measured, the model's monthly fraction is on average {abs(bias):.3f} "
        f"too {'high' if bias > 0 else 'low'}."
    )
    if table["months"].sum() < MONTHS_TO_FIT:
        return f"{found} With under {MONTHS_TO_FIT} months, that is too little to fit a model to."
    if not worth_fitting(table):
        return f"{found} That is within a good sensor's own error, so a local fit would add little."
    return f"{found} If those sensors are sound, a model is worth fitting to their records."


def _mean_bias(table: pd.DataFrame) -> float:
    return float(np.average(table["bias"], weights=table["months"]))
