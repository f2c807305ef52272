"""A large network as overlapping regions, each kriged with a covariance of its own.

The stations are cut into compact cores. A region is a core and its stations' neighbours, so every
station is used and the work grows in step with their number. A place takes

    prediction = sum(share_r prediction_r),    share_r = the sum of (1 - (d / D)^2)^2

over those of its nearest stations that lie in core r, where d is a station's distance and D that of
the next one out. The shares are scaled to sum to 1. They change continuously, so no seam shows, and
slowly where stations are sparse. Neighbouring regions err alike, so variances blend the same way.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array
from scipy.spatial import KDTree

from diffmap.core.globe import halve
from diffmap.mapping.base import Observations, Places, Prediction, spots
from diffmap.mapping.kriging.estimator import Kriged, Kriging
from diffmap.mapping.layers.lattice import Lattice

CORE = 150  # stations: enough to settle a covariance, and few enough to share a climate
MOST_AS_ONE = 1000  # stations; the time of one system grows as their cube
_NEIGHBOURS = 24  # of each core station, that join its region
_BLENDED = 12  # the nearest stations, which set a place's shares
_FEWEST_IN_A_MONTH = 10
_LEAST_SHARE = 0.002  # is taken off every share, which spares the work of a region's far fringe
_NODES_A_RADIUS = 16  # of the lattice for the shares, over D
_EXACT_UP_TO = 4000  # places; the shares at more are interpolated from a lattice


def kriging_for(observations: Observations) -> "Kriging | RegionalKriging":
    """One region or many, whichever predicts each station better from the others."""
    whole, regional = Kriging(), RegionalKriging()
    if len(spots(observations.places)[0]) < 2 * CORE:
        return whole
    if len(observations.places) > MOST_AS_ONE:
        return regional
    squares = [method.fit(observations).squared_errors.sum() for method in (whole, regional)]
    return regional if squares[1] < squares[0] else whole


@dataclass(frozen=True)
class RegionalKriging:
    """Kriging of each region on its own, blended where regions meet."""

    def fit(self, observations: Observations) -> "Blend":
        xyz, spot_of = spots(observations.places)
        tree, core_of = KDTree(xyz), np.empty(len(xyz), int)
        regions, squares = [], np.empty(len(spot_of))
        for number, core in enumerate(halve(xyz, max(round(len(xyz) / CORE), 1))):
            core_of[core] = number
            near = np.isin(spot_of, tree.query(xyz[core], min(_NEIGHBOURS, len(xyz)))[1])
            members = _with_every_month(observations, near, xyz[core].mean(axis=0))
            regions.append(Kriging().fit(observations[members]))
            own = np.isin(spot_of[members], core)
            squares[members[own]] = regions[-1].squared_errors[own]
        return Blend(tuple(regions), tree, core_of, squares)


@dataclass(frozen=True)
class Blend:
    """The regions, fitted."""

    regions: tuple[Kriged, ...]
    spots: KDTree
    core_of: np.ndarray  # by spot
    squared_errors: np.ndarray  # as in `Kriged`, each station in the region of its core

    def predict(self, places: Places, errors: Collection[str] = ()) -> Prediction:
        blended = Prediction({}, {})
        for region, share in self._regions_over(places):
            if share.min() > 1 - 1e-6:
                return region.predict(places, errors)
            _add_share(blended, region.predict(places[np.flatnonzero(share)], errors), share)
        return blended

    def _regions_over(self, places: Places) -> Iterator[tuple[Kriged, np.ndarray]]:
        """Each region that has a part in these places, with its share in each."""
        lattice = None
        if len(places) > _EXACT_UP_TO:
            radius = self._nearest(places[:: len(places) // 100])[0][:, -1].min()
            level = places.at_elevation(np.zeros(len(places)))
            lattice = Lattice.around(level, (radius / _NODES_A_RADIUS, 1))
        weights, nodes = lattice or Lattice.of_every(places)
        distance, nearest = self._nearest(nodes)
        taper = (1 - (distance[:, :-1] / distance[:, -1:]) ** 2) ** 2 + 1e-12  # all may be as far
        taper /= taper.sum(axis=1, keepdims=True)
        cores = self.core_of[nearest[:, :-1]]
        shares = {
            core: ((taper * (cores == core)).sum(axis=1) - _LEAST_SHARE).clip(0)
            for core in np.unique(cores)
        }
        total = sum(shares.values())
        for core, at_nodes in shares.items():
            if (share := weights @ (at_nodes / total).astype(np.float32)).any():
                yield self.regions[core], share

    def _nearest(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        return self.spots.query(places.xyz, min(_BLENDED + 1, len(self.core_of)))


def _add_share(blended: Prediction, part: Prediction, share: np.ndarray) -> None:
    """Add a region's `part`, which has only the places where its `share` is not 0."""
    inside = np.flatnonzero(share)
    # one product both weights the values and puts them in their places
    starts = np.arange(len(inside) + 1)
    weights = csc_array((share[inside], inside, starts), shape=(len(share), len(inside)))
    for totals, tables in zip(blended, part, strict=True):
        for name, table in tables.items():
            weighted = (weights @ np.ascontiguousarray(table.T, np.float32)).T
            if name in totals:
                weighted += totals[name]
            totals[name] = weighted


def _with_every_month(
    observations: Observations, chosen: np.ndarray, centre: np.ndarray
) -> np.ndarray:
    """The stations `chosen`, and for a month that too few of them have, the nearest that do."""
    chosen = chosen.copy()
    outwards = np.argsort(np.linalg.norm(observations.places.xyz - centre, axis=1))
    for present in np.isfinite(np.concatenate(list(observations.values.values()))):
        if (present & chosen).sum() < _FEWEST_IN_A_MONTH:
            chosen[outwards[present[outwards]][:_FEWEST_IN_A_MONTH]] = True
    return np.flatnonzero(chosen)
