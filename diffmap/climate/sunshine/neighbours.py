"""Each station's monthly sunshine beside that of its neighbours, which share its weather."""

from typing import TYPE_CHECKING

import numpy as np

from diffmap.climate.sunshine.series import noise, running_median, seasonal_mean
from diffmap.quality.robust import medians

if TYPE_CHECKING:
    from scipy import sparse

REACH_KM = 400.0
_NEIGHBOURS, _LEAST_NEIGHBOURS = 10, 2  # with one, nothing tells which of the two has changed
_NEAR_KM = 50.0  # a neighbour's weight is 1 / (this + its distance)
_LEAST_SUNSHINE = 0.02  # keeps the logarithm finite
_AROUND = 5  # months on either side, against which a single month is judged
_OUTLYING = 3.5  # standard errors, to which a month's departure is cut back
_FAULTY, _FAULTY_RATIO = 6.0, 1.7  # a month beyond this many, and this factor, is left out


class Network:
    """From relative sunshine on (station, month), and the km between the stations.

    `anomaly` is the log of the sunshine over its calendar month's normal, `weight` is one over the
    variance of its `departure`, and `faulty` marks single months far from the neighbours'.
    """

    def __init__(self, sunshine: np.ndarray, distance: np.ndarray) -> None:
        log = np.log(np.maximum(sunshine, _LEAST_SUNSHINE))
        self.contrast = _contrast(np.isfinite(log), distance)
        self._compared = (self.contrast.diagonal() > 0).reshape(log.shape)
        anomaly = log - seasonal_mean(log)
        for _ in range(4):  # records of unequal years get normals of the same weather
            anomaly -= 0.7 * np.nan_to_num(seasonal_mean(self.departure(anomaly)))
        departure = self.departure(anomaly)

        # A dull month's logarithm is the noisier, so each counts by the sunshine to be expected.
        expected = np.exp(log - departure)
        expected = np.minimum(expected / medians(expected)[:, None], 1.5)
        month_sd, lasting_sd = noise(departure * expected)
        excess, sd = departure - running_median(departure, _AROUND), month_sd / expected
        self.faulty = np.abs(excess) > np.maximum(_FAULTY * sd, np.log(_FAULTY_RATIO))
        self.anomaly = anomaly - np.nan_to_num(
            excess - excess.clip(-_OUTLYING * sd, _OUTLYING * sd)
        )
        self.weight = np.nan_to_num((expected / lasting_sd) ** 2)

    def departure(self, values: np.ndarray) -> np.ndarray:
        """Values less the neighbours' mean; NaN without enough neighbours."""
        flat = self.contrast @ np.nan_to_num(values).ravel()
        return np.where(self._compared, flat.reshape(values.shape), np.nan)

    def own_level(self, level: np.ndarray) -> np.ndarray:
        """Each station's departure from neighbours that are corrected by their `level`."""
        return self.departure(self.anomaly - level) + level

    def misfit(self, level: np.ndarray, months: slice = slice(None)) -> float:
        """The weighted sum of squares that these levels leave, but for each station's mean."""
        residual, weight = self.departure(self.anomaly - level)[:, months], self.weight[:, months]
        means = np.nansum(weight * residual, axis=1) ** 2 / (weight.sum(axis=1) + 1e-9)
        return float(np.nansum(weight * residual**2) - means.sum())


def _contrast(present: np.ndarray, distance: np.ndarray) -> "sparse.csr_array":
    """The matrix that takes from each station-month the weighted mean of its neighbours'."""
    from scipy import sparse

    distance = np.where(np.eye(len(distance), dtype=bool), np.inf, distance)
    nearest = np.argsort(distance, axis=1)[:, : 3 * _NEIGHBOURS]
    km = np.take_along_axis(distance, nearest, axis=1)[..., None]
    used = present[nearest] & (km < REACH_KM)  # on (station, neighbour, month)
    used &= used.cumsum(axis=1) <= _NEIGHBOURS
    compared = present & (used.sum(axis=1) >= _LEAST_NEIGHBOURS)
    station, rank, month = np.nonzero(used & compared[:, None])
    own, other = (each * present.shape[1] + month for each in (station, nearest[station, rank]))
    weight = 1 / (_NEAR_KM + km[station, rank, 0])
    weight /= np.bincount(own, weight, present.size)[own]
    mean = sparse.csr_array((weight, (own, other)), shape=(present.size, present.size))
    return sparse.csr_array(sparse.diags(compared.ravel().astype(float)) - mean)
