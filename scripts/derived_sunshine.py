"""Sunshine derived from measured hourly DNI, for stations that have no sunshine recorder.

By WMO's rule the sun shines while DNI is above 120 W/m2. An hour's mean blurs that: 400 W/m2 is a
whole hour of sunshine under steady dust, and half an hour among cumulus. So the hour's share of
sunshine is a logistic function of its DNI, of how that compares with the clearest hours around it,
and of how steady it is. The function is fitted to hours with a real electronic recorder.
"""

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d
from scipy.optimize import least_squares
from scipy.special import expit

from diffmap.solar import clearsky, sun_of

THRESHOLD = 120.0  # W/m2
_USUAL_TURBIDITY = np.float32(3.0)


def hourly_dni(records: xr.Dataset) -> np.ndarray:
    """One station's DNI on (time,): measured, or else by closure; 0 at night."""
    sun = sun_of(records)
    closure = (records["ghi"] - records["dhi"]).values / np.maximum(sun.cos_zenith, 0.05)
    dni = records["dni"].fillna(records["ghi"].copy(data=closure)) if "dni" in records else closure
    return np.where(sun.up, np.maximum(dni, 0), 0)[0]


def hourly_terms(records: xr.Dataset) -> np.ndarray:
    """The terms of the logistic function at one station, on (time, term)."""
    sun, dni = sun_of(records), hourly_dni(records)
    dni = dni / np.maximum(sun.sunlit[0], 0.2)  # while the sun is up
    clear = clearsky.esra_beam(sun.air_mass * sun.pressure, _USUAL_TURBIDITY)[0]
    # A turbidity from each hour's beam is the same all day under haze, and jumps with cloud.
    turbidity = np.log(np.clip(dni / sun.normal, 1e-3, 0.9)) / np.log(clear) * _USUAL_TURBIDITY
    turbidity = np.where(sun.cos_zenith[0] > 0.15, turbidity, np.nan)
    clearest = -maximum_filter1d(np.nan_to_num(-turbidity, nan=-99), 9)
    share = np.minimum(dni / (sun.normal * clear ** (clearest / _USUAL_TURBIDITY) + 1), 1.1)
    steps = [np.abs(np.log(turbidity / np.roll(turbidity, lag))) for lag in (-1, 1)]
    rough = np.sqrt(np.nan_to_num(np.fmax(*steps), nan=0.15))
    smooth = np.sqrt(np.nan_to_num(np.fmin(*steps), nan=0.1))
    level, height = np.log((dni + 10) / THRESHOLD), np.minimum(sun.cos_zenith[0], 0.6)
    terms = np.stack([np.ones_like(dni), share, share**4, rough, smooth, height], axis=1)
    return np.hstack([terms, terms * level[:, None]])


def calibrate(recorded: list[xr.Dataset]) -> np.ndarray:
    """The function's coefficients, from stations whose hours have DNI and real sunshine."""
    terms = np.vstack([hourly_terms(each) for each in recorded])
    sunlit = np.hstack([sun_of(each).sunlit[0] for each in recorded])
    sunshine = np.hstack([each["sunshine"].values[0] for each in recorded])
    used = np.isfinite(terms.sum(axis=1) + sunshine) & (sunlit > 0)
    terms, sunlit, sunshine = terms[used], sunlit[used], sunshine[used]
    start = np.zeros(terms.shape[1])
    return least_squares(lambda c: sunlit * expit(terms @ c) - sunshine, start, ftol=1e-4).x


def with_derived_sunshine(records: xr.Dataset, coefficients: np.ndarray) -> xr.Dataset:
    """One station's records with `sunshine`, the share of each hour."""
    sunshine = sun_of(records).sunlit * expit(hourly_terms(records) @ coefficients)
    return records.assign(sunshine=(("station", "time"), sunshine.astype(np.float32)))
