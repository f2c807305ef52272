"""The table of every form's coefficients and errors."""

from pathlib import Path

import numpy as np
import pandas as pd

from diffmap.core.variables import MONTHS
from diffmap.mapping.base import DAYLIGHT, Observations
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.regression.ols import FORMS, Form, Plane, fit_plane, rank_sums
from diffmap.mapping.validation.cross_validation import WINDOWS

COEFFICIENTS = ("intercept", "latitude", "longitude", "elevation_km")


def regression_table(
    observations: Observations, selected: Form, covariates: tuple[Covariate, ...]
) -> pd.DataFrame:
    """A row for each window, month and form. A term that a form lacks is 0.

    `mbe_pct` and `rmse_pct` are Kuo et al.'s Eqs. 3 and 4 at the fitted stations.
    """
    forms = FORMS if selected in FORMS else (*FORMS, selected)
    names = [f"covariate_{n}_{Path(c.name).stem}" for n, c in enumerate(covariates, start=1)]
    parts = []
    for window in (name for name in WINDOWS if name in observations.values):
        values = observations.values[window]
        planes = [fit_plane(form, observations.places, values) for form in forms]
        if window == DAYLIGHT:
            sums = rank_sums(planes).astype(int)
        for plane, rank_sum in zip(planes, sums, strict=True):
            columns = {
                "window": window,
                "month": MONTHS,
                "form": "+".join(plane.form),
                "selected": plane.form == selected,
                **coefficient_columns(plane),
                **_percent_errors(plane.errors, values, ""),
                **_percent_errors(plane.left_out, values, "left_out_"),
                "rank_sum": rank_sum,
                "stations": np.isfinite(values).sum(axis=1),
                **dict(zip(names, plane.coefficients.T[len(plane.form) :], strict=True)),
            }
            parts.append(pd.DataFrame(columns)[~plane.unfitted])
    return pd.concat(parts).sort_values(["window", "month"], kind="stable", ignore_index=True)


def coefficient_columns(plane: Plane) -> dict[str, np.ndarray | float]:
    fitted = dict(zip(plane.form, plane.coefficients.T, strict=False))
    return {name: fitted.get(name.removesuffix("_km"), 0.0) for name in COEFFICIENTS}


def _percent_errors(errors: np.ndarray, values: np.ndarray, prefix: str) -> dict[str, np.ndarray]:
    frame, level = pd.DataFrame(errors.T), pd.DataFrame(values.T).mean() / 100
    return {
        f"{prefix}mbe_pct": (frame.mean() / level).to_numpy(),
        f"{prefix}rmse_pct": ((frame**2).mean() ** 0.5 / level).to_numpy(),
    }
