"""Fit and score the models of sunshine alone, on months that also have measured GHI."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.variables import IRRADIANCE, MONTH
from diffmap.models.base import Array, Model
from diffmap.models.fitting.samples import Samples
from diffmap.models.fitting.scores import MONTHLY, score
from diffmap.models.fitting.sunshine_samples import fitted_to_months, paired_days, paired_months
from diffmap.models.sunshine import PLACE, irradiation

_LEAST_MONTHS = 6


def sunshine_samples(records: xr.Dataset, checks: str | Iterable[str]) -> Samples:
    """The months that have both; their rows hold the predictors too."""
    rows = paired_months(paired_days(records, checks))
    if len(rows) < _LEAST_MONTHS:
        raise InputError(
            f"Too few months have both sunshine and GHI: {len(rows)} pass quality control, and "
            f"a model of sunshine needs {_LEAST_MONTHS}. Add records."
        )
    rows["day"] = pd.to_datetime(rows[["year", "month"]].assign(day=1))
    predictors = {"kt": (rows["ghi"] / rows["horizontal"]).to_numpy()}
    removed = pd.DataFrame(columns=["station", "check", "removed", "removed_pct", "left"])
    return Samples(rows, predictors, MONTH, rows.groupby("station")[PLACE].first(), removed)


def held_out_irradiation(model: Model, samples: Samples, masks: Iterable[Array]) -> pd.DataFrame:
    """Each held-back month's `ghi`, `dhi` and `dni`: the mean over the refits without it."""
    rows = samples.rows
    parts = [
        irradiation(fitted_to_months(model, rows[~test]), rows[test])
        for test in masks
        if test.any()
    ]
    return pd.concat(parts).groupby(level=0).mean()


def sunshine_scores(measured: pd.DataFrame, modelled: pd.DataFrame) -> pd.DataFrame:
    """A row of scores for each `quantity` that was measured, over the modelled months."""
    pairs = {name: (modelled[name], measured[name][modelled.index]) for name in IRRADIANCE}
    pairs[MONTHLY] = tuple(
        np.divide(*each) for each in zip(pairs["dhi"], pairs["ghi"], strict=True)
    )
    known = {name: pair for name, pair in pairs.items() if pair[1].notna().any()}
    return pd.DataFrame([{"quantity": name, **score(*pair)} for name, pair in known.items()])
