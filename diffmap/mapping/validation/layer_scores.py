"""The errors at left-out stations of the layers that people take away: `tables/accuracy.csv`.

A method's left-out ratios go through the code that makes the maps and their error maps, and are
held against the stations' own GHI, DHI and DNI.
"""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import Z90
from diffmap.mapping.base import CLEARNESS, Observations, Prediction
from diffmap.mapping.errors.layer_errors import left_out_covariance, mapping_errors
from diffmap.mapping.inputs.observations import TWILIGHT, by_month
from diffmap.mapping.layers.derived_layers import Months, value_layers, with_year
from diffmap.mapping.validation.cross_validation import SCHEMES
from diffmap.solar.monthly import monthly_sun

_COLUMNS = ["quantity", "period", "scheme", "n", "mbe_pct", "rmse_pct", "within_90_pct"]
_PERIODS = {"month": slice(0, 12), "annual": slice(12, 13)}
_ENOUGH_MEASURED = 10  # stations, to be scored without the others, unless they are half of all

Layers = dict[str, np.ndarray]
"""By the layer's name, on (13 periods, station)."""


def accuracy_table(
    left_out: dict[str, Prediction], observations: Observations, monthly: xr.Dataset
) -> pd.DataFrame:
    """A row for each quantity, period and scheme, from one method's predictions by scheme.

    `observations` are those of `monthly`. Errors are in per cent of the stations' mean. Where
    enough stations measure a quantity, it is scored at those alone, `against` "measured".
    """
    quantities = ["diffuse_fraction", *(["ghi", "dhi", "dni"] * (CLEARNESS in observations.values))]
    by_scheme = {scheme: left_out_layers(left_out, scheme, observations) for scheme in left_out}
    observed = _observed(monthly, by_scheme["station"][0])
    rows = []
    for quantity in quantities:
        against, truth = _truth(observed[quantity], _measured(monthly, quantity))
        for period, part in _PERIODS.items():
            for scheme, (predicted, sd) in by_scheme.items():
                scores = _scores(predicted[quantity][part], sd[quantity][part], truth[part])
                labels = {"quantity": quantity, "period": period, "scheme": scheme}
                rows.append(labels | scores | {"against": against})
    return pd.DataFrame(rows, columns=[*_COLUMNS, "against", "stations"])


def left_out_layers(
    left_out: dict[str, Prediction], scheme: str, observations: Observations
) -> tuple[Layers, Layers]:
    """The layers and their standard errors at each station, as a map made without it has them."""
    mean, variance = left_out[scheme]
    latitude = observations.places.latitude
    values = value_layers(Months.of(mean, latitude), None)
    sd = {name: np.full(table.shape, np.nan) for name, table in values.items()}
    for fold in SCHEMES[scheme](observations):
        others = np.setdiff1d(np.arange(len(latitude)), fold)
        covariance = left_out_covariance(observations, left_out["station"], others)
        months = Months.of({name: table[:, fold] for name, table in mean.items()}, latitude[fold])
        own = {name: table[:, fold] for name, table in variance.items()}
        for name, table in mapping_errors(months, own, covariance).items():
            sd[name][:, fold] = table
    return values, sd


def _observed(monthly: xr.Dataset, predicted: Layers) -> Layers:
    """The stations' own values. A year needs every month but those of polar twilight."""
    fraction, ghi, dni = (by_month(monthly, name) for name in ("diffuse_fraction", "ghi", "dni"))
    above = monthly_sun(monthly["latitude"].values).extraterrestrial
    if np.isnan(ghi).all():  # as in the maps, the sun alone then weights the months
        ghi = above
    layers = {}
    for name, table in {"ghi": ghi, "dhi": fraction * ghi, "dni": dni}.items():
        whole = np.where(np.isnan(table) & (above <= TWILIGHT), predicted[name][:12], table)
        layers[name] = with_year(np.where(above > 0, table, np.nan), whole.sum(axis=0))
    return layers | {"diffuse_fraction": with_year(fraction, layers["dhi"][-1] / layers["ghi"][-1])}


def _measured(monthly: xr.Dataset, quantity: str) -> np.ndarray:
    """By station, whether most of its values of this quantity come from an instrument."""
    if quantity == "ghi":
        estimated = np.logical_or(monthly.get("source") == "sunshine", monthly.get("modelled", 0))
        return ~np.broadcast_to(estimated, monthly.sizes["station"])
    share = by_month(monthly, "measured")
    if quantity == "dni":
        share = np.where(by_month(monthly, "beam_gain_sd") > 0.01, 0, share)
    return np.ma.masked_invalid(share).mean(axis=0).filled(0) > 0.5


def _truth(observed: np.ndarray, measured: np.ndarray) -> tuple[str, np.ndarray]:
    """What a quantity is scored against, and those values."""
    present = np.isfinite(observed).any(axis=0)
    if (present & measured).sum() >= min(_ENOUGH_MEASURED, max(present.sum() / 2, 1)):
        return "measured", np.where(measured, observed, np.nan)
    return "modelled", observed


def _scores(predicted: np.ndarray, sd: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    known = np.isfinite(predicted - observed)
    counts = {"n": known.sum(), "stations": known.any(axis=0).sum()}
    if not known.any() or not (level := observed[known].mean()):
        return counts
    error, sd = (predicted - observed)[known], sd[known]
    inside = (np.abs(error) <= Z90 * sd)[np.isfinite(sd)]
    return counts | {
        "mbe_pct": 100 * error.mean() / level,
        "rmse_pct": 100 * np.sqrt(np.mean(error**2)) / level,
        "within_90_pct": 100 * inside.mean() if len(inside) else np.nan,
    }
