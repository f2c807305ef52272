"""How much a station's annual DNI varies from year to year."""

import numpy as np

from diffmap.core.variables import cf

LEAST_OF_MONTH = 2 / 3  # the share of its days that must be usable for a year's month to count
LEAST_OF_YEAR = 0.8  # the share of the usual annual DNI that those months must hold
LEAST_YEARS = 3  # a line through two leaves no scatter

ATTRIBUTES = {
    "dni_year_cv": cf("1", "standard deviation of annual DNI about its trend, over its mean"),
    "whole_years": cf("1", "years whose annual DNI is known"),
}


def year_to_year(dni: np.ndarray) -> dict[str, np.ndarray]:
    """`ATTRIBUTES` by station, from DNI on (station, month, calendar year), NaN where unknown.

    The scatter is taken about each station's own straight line through time,

        cv^2 = sum(residual^2) / (years - 2),

    because a pyranometer that loses 1 % a year takes over 2 % a year from DNI, and that is not
    weather. It is NaN under `LEAST_YEARS`.
    """
    ratio = _annual_ratios(dni)
    whole = np.isfinite(ratio)
    years = whole.sum(axis=1)

    def centred(values: np.ndarray) -> np.ndarray:
        mean = np.where(whole, values, 0).sum(axis=1) / np.maximum(years, 1)
        return np.where(whole, values - mean[:, None], 0)

    time, anomaly = centred(np.arange(ratio.shape[1])), centred(ratio)
    trend = (time * anomaly).sum(axis=1) / np.maximum((time**2).sum(axis=1), 1e-9)
    squares = ((anomaly - trend[:, None] * time) ** 2).sum(axis=1)
    variance = squares / np.where(years >= LEAST_YEARS, years - 2, np.nan)
    return {"dni_year_cv": np.sqrt(variance), "whole_years": years}


def _annual_ratios(dni: np.ndarray) -> np.ndarray:
    """Each year's DNI over the usual DNI of the same months, on (station, year).

    So a missing winter month does not make a dull year. NaN where too much is missing.
    """
    known = np.isfinite(dni)
    usual = np.nansum(dni, axis=2) / np.maximum(known.sum(axis=2), 1)
    expected = (usual[..., None] * known).sum(axis=1)
    whole = expected > LEAST_OF_YEAR * usual.sum(axis=1, keepdims=True)
    whole &= known.any(axis=2).all(axis=1, keepdims=True)
    return np.nansum(dni, axis=1) / np.where(whole, expected, np.nan)
