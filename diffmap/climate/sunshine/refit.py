"""A model of sunshine brought to the level of a network's own pyranometers.

For station i in month t, the log of the measured over the modelled value is

    r(i, t) = x(i, t) b + own(i) + random(i, t)

x holds 1, the relative sunshine, the season and the elevation. b has a normal prior about 0, as
wide as the model's shared error, so few months move it little, and a single station only part of
the way. GHI, the horizontal beam and DNI have a b each. A station's year counts for less the
further it lies from the others (Tukey's biweight), and not at all beyond about a tenth. If the
pyranometers as a whole are further from the model than it has been anywhere, they are not followed.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import warn
from diffmap.models.sunshine import scatter_factor

_LEAST_MONTHS = 12
_SLOPE_SD = (0.05, 0.015, 0.015, 0.015)  # of GHI: by sunshine, the season's two, and a km of height
_BEAM_PER_GHI = 2.5  # errors of the beam are this much larger than those of GHI
_REJECTED = 4.0  # standard errors of a station's year, from the fit
_BELIEVABLE = 2.8  # standard errors of a network's median, from the model
_USUAL_GAIN_SD, _USUAL_SHARED_SD = 0.02, 0.02  # of pyranometers that state none
_PRIOR_STATIONS, _PRIOR_MONTHS = 4, 24  # what the shipped errors count for beside the network's
_DULL = 10.0  # kWh/m2 a month; a ratio of smaller values is mostly noise


class Errors(NamedTuple):
    """Standard errors of GHI as shares, named as in the station-months."""

    gain_sd: float
    shared_gain_sd: float
    random_sd: float


def refitted(rows: pd.DataFrame, errors: Errors) -> tuple[pd.DataFrame, Errors]:
    """The rows with `ghi`, `dhi` and `dni` refitted, and their errors.

    Rows with a pyranometer have `measured_ghi`, `_dhi`, `_dni`, `_gain_sd` and `_shared_gain_sd`.
    """
    pairs = rows[(rows[["ghi", "measured_ghi"]] > _DULL).all(axis=1)]
    if len(pairs) < _LEAST_MONTHS:
        return rows, errors
    sensor_sd = pairs["measured_gain_sd"].fillna(_USUAL_GAIN_SD).median()
    shared_sd = pairs["measured_shared_gain_sd"].fillna(_USUAL_SHARED_SD).median()
    station_sd = np.hypot(errors.gain_sd, sensor_sd)
    ratio = np.log(pairs["measured_ghi"] / pairs["ghi"])
    stations = ratio.groupby(pairs["station"]).median()
    sd = np.sqrt(errors.shared_gain_sd**2 + _USUAL_SHARED_SD**2 + station_sd**2 / len(stations))
    if abs(offset := stations.median()) > _BELIEVABLE * sd:
        warn(
            f"The pyranometers read {100 * np.expm1(offset):+.0f} % against what their sunshine "
            "implies, which is more than a sky explains. So sunshine was not refitted to them. "
            "Check their calibration, and the units of both.",
            Caveat(
                Gravity.WHOLE_MAP,
                "The radiation sensors and the sunshine recorders disagree by more than weather "
                "explains.",
                "The level of the whole map is in doubt.",
                "Have the calibration and units of both checked.",
                misread=True,
            ),
        )
        return rows, errors

    design, prior = _design(rows, pairs), np.array([errors.shared_gain_sd, *_SLOPE_SD])
    x, trust = design.loc[pairs.index], pd.Series(1.0, pairs.index)
    residual, year_sd = ratio - offset, np.hypot(station_sd, errors.random_sd / 12**0.5)
    for _ in range(5):
        trust = (1 - (of_years(pairs, residual) / (_REJECTED * year_sd)) ** 2).clip(lower=0) ** 2
        b, covariance = _solve(x, ratio, trust, pairs, prior, station_sd, errors.random_sd)
        residual = ratio - x @ b

    result = rows.assign(ghi=rows["ghi"] * np.exp(design @ b))
    modelled = pd.DataFrame({"beam": rows["ghi"] - rows["dhi"], "dni": rows["dni"]})
    read = {"beam": pairs["measured_ghi"] - pairs["measured_dhi"], "dni": pairs["measured_dni"]}
    beam_errors = (
        _BEAM_PER_GHI * prior,
        _BEAM_PER_GHI * station_sd,
        _BEAM_PER_GHI * errors.random_sd,
    )
    for name, values in read.items():
        usable = (values > _DULL) & (modelled[name][pairs.index] > _DULL)
        beam_ratio = np.log(values.where(usable) / modelled[name][pairs.index]).fillna(0)
        modelled[name] *= np.exp(
            design @ _solve(x, beam_ratio, trust * usable, pairs, *beam_errors)[0]
        )
    result = result.assign(
        dhi=(result["ghi"] - modelled["beam"]).clip(lower=0), dni=modelled["dni"]
    )

    followed = 1 - covariance[0, 0] / prior[0] ** 2  # the pyranometers' share in the level
    shared = np.sqrt(covariance[0, 0] + (followed * shared_sd) ** 2)
    own, random = _scatter(residual[trust > 0], pairs[trust > 0], errors, sensor_sd)
    return result, Errors(own, float(shared), random)


def of_years(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    """For each row, the median of its station's year; rows without a year count as one."""
    return values.groupby([rows["station"], rows["year"].fillna(0)]).transform("median")


def _design(rows: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """x of every row, about its mean among the pairs and held within their range."""
    season = (rows["month"] - 1) * (np.pi / 6)
    hemisphere = (rows["latitude"] / 15).clip(-1, 1)
    slopes = {
        "sunshine": rows["relative_sunshine"],
        "winter": np.cos(season) * hemisphere,
        "spring": np.sin(season) * hemisphere,
        "height": rows["elevation"].fillna(0) / 1000,
    }
    design = pd.DataFrame(slopes)
    seen = design.loc[pairs.index]
    design = design.clip(seen.min(), seen.max(), axis=1) - seen.mean()
    design.insert(0, "level", 1.0)
    return design


def _solve(
    x: pd.DataFrame,
    ratio: pd.Series,
    trust: pd.Series,
    pairs: pd.DataFrame,
    prior: np.ndarray,
    station_sd: float,
    random_sd: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The posterior mean and covariance of b, by generalised least squares."""
    weight = trust / (random_sd * scatter_factor(pairs)) ** 2
    both = x.assign(ratio=ratio)
    weighted = both.mul(weight, axis=0)
    sums = weighted.groupby(pairs["station"]).sum()
    of_own_error = sums.div(sums["level"] + station_sd**-2, axis=0)
    products = (weighted.T @ both - of_own_error.T @ sums).to_numpy()
    covariance = np.linalg.inv(products[:-1, :-1] + np.diag(prior**-2.0))
    return covariance @ products[:-1, -1], covariance


def _scatter(
    residual: pd.Series, pairs: pd.DataFrame, shipped: Errors, sensor_sd: float
) -> tuple[float, float]:
    """The own and the random error, between the network's residuals and the shipped ones.

    The pyranometers' own errors are taken out of the stations' scatter, but never over half of it.
    """
    stations = residual.groupby(pairs["station"]).mean()
    scatter = (stations**2).sum()
    own = max(scatter - len(stations) * sensor_sd**2, scatter / 2)
    own = (own + _PRIOR_STATIONS * shipped.gain_sd**2) / (len(stations) + _PRIOR_STATIONS)
    months = (residual - of_years(pairs, residual)).clip(
        -3 * shipped.random_sd, 3 * shipped.random_sd
    )
    random = ((months**2).sum() + _PRIOR_MONTHS * shipped.random_sd**2) / (
        len(months) + _PRIOR_MONTHS
    )
    return float(own**0.5), float(random**0.5)
