"""Near neighbours in a very large network, averaged, so that kriging's matrix stays small."""

import numpy as np

from diffmap.core.globe import central_meridian, unwrap
from diffmap.mapping.base import Observations, Places

MOST_SITES = 1000
_STEEPNESS = 100  # a km of height sets stations apart as much as this many km of distance


def merge_neighbours(observations: Observations) -> tuple[Observations, np.ndarray]:
    """At most `MOST_SITES` sites, and how many stations each stands for.

    Stations merge within the smallest cubes that leave so few, so sparse regions lose nothing.
    """
    places = observations.places
    if len(places) <= MOST_SITES:
        return observations, np.ones(len(places))
    position = np.column_stack([places.xyz, places.elevation / 1000 * _STEEPNESS])
    for side in np.geomspace(2, 4000, 60):
        cubes = np.floor(position / side).astype(int)
        cubes -= cubes.min(axis=0)
        keys = np.ravel_multi_index(tuple(cubes.T), tuple(cubes.max(axis=0) + 1))
        _, site, counts = np.unique(keys, return_inverse=True, return_counts=True)
        if len(counts) <= MOST_SITES:
            break

    def mean(rows: np.ndarray) -> np.ndarray:
        sums = np.array([np.bincount(site, np.nan_to_num(row)) for row in rows])
        present = np.array([np.bincount(site, np.isfinite(row)) for row in rows])
        return sums / np.where(present, present, np.nan)

    longitude = unwrap(places.longitude, central_meridian(places.longitude))
    north, east, up, weights, doubt = mean(
        np.array(
            [
                places.latitude,
                longitude,
                places.elevation,
                observations.weights,
                observations.sensor_variance,
            ]
        )
    )
    sites = Places(north, east, up, tuple(map(mean, places.covariates)))
    values = {name: mean(table) for name, table in observations.values.items()}
    return Observations(sites, values, weights, doubt), counts
