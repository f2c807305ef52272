"""The diffuse model's error in each station's monthly values."""

import numpy as np

from diffmap.core.variables import DAY, cf
from diffmap.models.uncertainty import Situation, Uncertainty
from diffmap.solar import Output, Sun

OUTPUTS = {
    "model_sd": Output(
        ("window", "month"), float, cf("1", "standard error of the fraction, from the model")
    ),
    "beam_gain_sd": Output((), float, cf("1", "relative standard error of DNI at a given beam")),
    "novelty": Output((), float, cf("1", "distance from the climates that the model knows")),
}


def model_errors(
    uncertainty: Uncertainty, sun: Sun, fraction: np.ndarray, measured: np.ndarray
) -> dict[str, np.ndarray]:
    """The variables of `OUTPUTS`. An error counts for the share of GHI that was not measured."""
    situation = Situation.at(sun.latitude, sun.longitude, sun.elevation)
    modelled = (1 - measured).clip(0)
    months = np.isfinite(modelled[:, 0]).sum(axis=1)
    in_the_year = np.nansum(modelled[:, 0], axis=1) / np.maximum(months, 1)
    # a day's DNI usually follows from its horizontal beam, even where that is measured
    derived = np.ones(len(months)) if uncertainty.step == DAY else in_the_year
    return {
        "model_sd": uncertainty.monthly_sd(situation, fraction) * modelled,
        "beam_gain_sd": uncertainty.beam_gain_sd * derived,
        "novelty": uncertainty.novelty(situation),
    }
