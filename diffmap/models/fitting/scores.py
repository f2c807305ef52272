"""How far a model's values lie from measured ones."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY, HOUR, MONTH
from diffmap.models.base import Array
from diffmap.models.fitting.samples import Samples, moving_average

FRACTION, MONTHLY, SMOOTHED = "diffuse_fraction", "monthly_fraction", "smoothed_fraction"
_LEAST_ROWS = {HOUR: 60, DAY: 10, MONTH: 1}  # for a month to count


def score(modelled: ArrayLike, measured: ArrayLike) -> dict[str, float]:
    """How far modelled values lie from measured ones, with e = modelled - measured.

    Parameters
    ----------
    modelled
        Values of any quantity.
    measured
        The same shape and unit. Pairs with a NaN are left out.

    Returns
    -------
    `n` pairs. `mbe`, `rmse` and `mae`: e's mean, root mean square and mean size, in the values'
    unit. `rmbe_pct` and `rrmse_pct`: relative to the measured mean. `meape_pct`: the median of
    abs(e) / measured. `lse`: the sum of e^2. `ksi`: the area between the two distribution
    functions, and `over` the part of it beyond the critical distance 1.63 / sqrt(n); their percent
    forms are relative to that distance times the range of the values (Espinar et al. 2009).

    Examples
    --------
    >>> score([110, 190], [100, 200])["rmse"]
    10.0
    """
    model, truth = np.asarray(modelled, float), np.asarray(measured, float)
    if model.shape != truth.shape or not (both := np.isfinite(model + truth)).any():
        raise InputError("Scores need modelled and measured values in pairs, and at least one.")
    model, truth = model[both], truth[both]
    error = model - truth
    relative = np.abs(error[truth > 0]) / truth[truth > 0]
    rmse = np.sqrt(np.mean(error**2))

    values, distance = distribution_distance(model, truth)
    critical, widths = critical_distance(truth.size), np.diff(values)
    ksi = distance[:-1] @ widths
    over = np.maximum(distance[:-1] - critical, 0) @ widths
    band = critical * widths.sum()
    return {
        "n": truth.size,
        "mbe": float(error.mean()),
        "rmbe_pct": _percent(error.mean(), truth.mean()),
        "rmse": float(rmse),
        "rrmse_pct": _percent(rmse, truth.mean()),
        "mae": float(np.abs(error).mean()),
        "meape_pct": float(100 * np.median(relative)) if relative.size else np.nan,
        "lse": float(error @ error),
        "ksi": float(ksi),
        "ksi_pct": _percent(ksi, band),
        "over": float(over),
        "over_pct": _percent(over, band),
    }


def distribution_distance(first: Array, second: Array) -> tuple[Array, Array]:
    """Both samples' values in order, and the absolute difference of their CDFs at each."""
    values = np.concatenate([first, second])
    order = np.argsort(values)
    return values[order], np.abs(np.cumsum(np.where(order < first.size, 1, -1))) / first.size


def critical_distance(count: int) -> float:
    """The Kolmogorov-Smirnov distance that chance exceeds once in 100 times; for 35 or more."""
    return 1.63 / count**0.5


def monthly_fractions(samples: Samples, dhi: ArrayLike) -> pd.DataFrame:
    """sum(DHI) / sum(GHI), `modelled` and `measured`, in each station's months with enough rows."""
    rows = samples.rows
    sums = pd.DataFrame({"modelled": dhi, "measured": rows["dhi"], "ghi": rows["ghi"]}, dtype=float)
    month = rows["day"].to_numpy().astype("datetime64[M]").astype("datetime64[s]")
    groups = sums.groupby([rows["station"], pd.Series(month, rows.index, name="month")])
    sums = groups.sum()[groups.size() >= _LEAST_ROWS[samples.step]]
    return sums[["modelled", "measured"]].div(sums["ghi"], axis=0)


def score_table(
    samples: Samples, fraction: Array, *, smooth: int | None = None, hazy: bool = False
) -> pd.DataFrame:
    """A row of scores for each `quantity`: the fraction, DHI, DNI and the monthly fraction.

    With `smooth` there is one more, on the moving average of both fractions. Daily totals
    without measured DNI give no score of it. `hazy` is that of `Samples.outcome`.
    """
    outcome = samples.outcome(fraction, hazy)
    measured = [name for name in outcome if samples.rows[name].notna().any()]
    scores = {name: score(outcome[name], samples.rows[name]) for name in measured}
    if len(months := monthly_fractions(samples, outcome["dhi"])):
        scores[MONTHLY] = score(months["modelled"], months["measured"])
    if smooth is not None:
        pair = outcome[FRACTION].to_numpy(), samples.fraction
        smoothed = (moving_average(values, samples.predictors["kt"], smooth) for values in pair)
        scores[SMOOTHED] = score(*smoothed)
    return pd.DataFrame([{"quantity": name, **values} for name, values in scores.items()])


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole > 0 else np.nan
