"""Tell dirt from dust: how much of a low level is the region's air, and how much its sensors.

One record cannot part a constant gain from constant haze. Neighbours can: they share the air, while
sensors err alone and mostly low. Levels that agree mean sound sensors, however dim the air. Levels
that scatter mean poor upkeep, and then the best of them show the air. About each station,

    p(upkeep, air | records) ~ p(upkeep) p(air) prod_j [sum_a p(a | air, distance_j) L_j(upkeep, a)]

over itself and its neighbours j, where L_j is the evidence of a whole record (`sensor`), and `air`
is the error of the climatology in natural logarithms. A gain that all the sensors have in common
looks just like air, so it is counted in with it, and only the priors part the two at the end.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.quality.gain.priors import AIRS, GAINS, SPACING, UPKEEP_PRIOR, air_density, common_gain
from diffmap.quality.level.neighbours import nearest

_NEIGHBOURS, _REACH = 28, 1500.0  # km
_HALF_WEIGHT = 400.0  # km: far stations share errors of their own, so they count for less
_RANGE, _SMOOTHNESS = 1200.0, 1.5  # the climatology's errors correlate as exp(-(km / 1200)^1.5)
# A site's horizon, ground and cloud set it apart from its region.
_SITE_SHARE = 0.15  # of the climatology's error
_DAILY_SITE, _PER_KM_CLIMBED, _UNKNOWN_CLIMB = 0.015, 0.015, 1.0
_NEAREST, _ISOLATED = 4, 300.0  # a site is known as well as so many neighbours surround it; km
_HAZE, _PATCHY = 0.05, 0.07  # beyond the first, each of the second adds the usual difference again
_DEGREES = 4  # of freedom of those differences, in Student's t: a city or a quarry may be near
_SCALES = 0.004 * 1.25 ** np.arange(14)
_TINY = 1e-25  # keeps float32 probabilities clear of underflow, which is slow


class Verdict(NamedTuple):
    """What their regions say of some stations."""

    prior: np.ndarray  # on (station, upkeep, air), from all but the station's own record
    air_variance: np.ndarray  # the part of the doubt about the air that its neighbours share
    common_gain: np.ndarray  # on (station, gain): the probability that the region has it


class Regions:
    """Each station's `neighbours`, with the `weights` of their evidence."""

    def __init__(
        self,
        places: np.ndarray,
        informed: np.ndarray,
        climatology_sd: np.ndarray,
        coarseness: float,
    ) -> None:
        """`places` is as in `nearest`, and `informed` marks the stations that have any level."""
        self.neighbours, km = nearest(places, informed, _NEIGHBOURS)
        self.weights = np.where(km < _REACH, 1 / (1 + km / _HALF_WEIGHT), 0).astype(np.float32)
        self._latitude, self._sd = places[:, 0], climatology_sd

        climb = (places[self.neighbours, 2] - places[:, 2:]) / 1000
        climb = _PER_KM_CLIMBED * np.nan_to_num(climb, nan=_UNKNOWN_CLIMB) * np.isfinite(km)

        def apart(km: np.ndarray) -> np.ndarray:
            return (
                climatology_sd[:, None] ** 2 * -np.expm1(-((km / _RANGE) ** _SMOOTHNESS)) + climb**2
            )

        site = (_SITE_SHARE * climatology_sd + _DAILY_SITE * coarseness) ** 2
        surroundings = apart(np.minimum(km, _ISOLATED))[:, :_NEAREST].mean(axis=1) / _NEAREST
        # How far the air at each station, and at each of its neighbours, lies from its region's.
        self._own_scale, self._their_scale = (
            np.searchsorted(_SCALES[1:] * _SCALES[:-1], variance)
            for variance in (site + surroundings, site[:, None] + apart(km))
        )

    def verdict(self, rows: slice, evidence: np.ndarray) -> Verdict:
        """Pool the `evidence` of all records, on (station, upkeep, air), about these stations."""
        in_network = 1 - 1 / (1 + self.weights[rows].sum(axis=1))
        airs = AIRS[0] - GAINS[-1] + np.arange(AIRS.size + GAINS.size - 1) * SPACING
        density = air_density(airs, self._sd[rows], self._latitude[rows])
        # A level is the air plus the common gain: `of_air` is on (station, level, common gain).
        of_air = sliding_window_view(density, GAINS.size, axis=1)[..., ::-1]
        common = common_gain(in_network)
        of_level = np.einsum("sag,smg->sma", of_air, common)

        by_upkeep = (UPKEEP_PRIOR[..., None] * of_level[:, None]).reshape(evidence[rows].shape)
        log_others = np.log(by_upkeep).astype(np.float32)
        for near, scale, weight in zip(
            self.neighbours[rows].T, self._their_scale[rows].T, self.weights[rows].T, strict=True
        ):
            log_others += weight[:, None, None] * np.log(evidence[near] @ _differences()[scale])
        others, to_site = relative(log_others), _differences()[self._own_scale[rows]]

        joint = (others * (evidence[rows] @ to_site)).astype(float)
        by_mix = joint.reshape(len(joint), *UPKEEP_PRIOR.shape, -1).sum(axis=1)
        by_mix /= by_mix.sum(axis=(1, 2), keepdims=True)
        air = by_mix.sum(axis=1)
        return Verdict(
            prior=others @ to_site.transpose(0, 2, 1),
            air_variance=in_network * (air @ AIRS**2 - (air @ AIRS) ** 2),
            common_gain=((by_mix / of_level) @ of_air * common).sum(axis=1),
        )


def relative(log_chances: np.ndarray) -> np.ndarray:
    """Each station's probabilities over the greatest of them, as float32."""
    greatest = log_chances.max(axis=tuple(range(1, log_chances.ndim)), keepdims=True)
    return np.exp(np.maximum(log_chances - greatest, np.log(_TINY)), dtype=np.float32)


@cache
def _differences() -> np.ndarray:
    """p(air at a station | regional air), on (scale, air at the station, regional air)."""
    scale = _SCALES[:, None, None] * (1 + np.maximum(-AIRS - _HAZE, 0) / _PATCHY)
    density = (1 + ((AIRS[:, None] - AIRS) / scale) ** 2 / _DEGREES) ** (-(_DEGREES + 1) / 2)
    return (density / density.sum(axis=1, keepdims=True)).astype(np.float32)
