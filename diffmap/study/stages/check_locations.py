"""Stations whose coordinates cannot be right, or that do not belong to the region."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.globe import EARTH_RADIUS, directions

if TYPE_CHECKING:
    from diffmap.mapping import Terrain

OUTSIDE_KM = 100  # nearer stations, on islets or across a border, need no mention
ALONE_KM = 800


def without_swapped(stations: xr.Dataset) -> xr.Dataset:
    """Drop each lone station that would lie among the others with its coordinates exchanged."""
    latitude, longitude = _coordinates(stations)
    alone = isolated(stations)
    suspects = np.flatnonzero(alone & (np.abs(longitude) <= 90))
    if not suspects.size or alone.all():
        return stations
    others = directions(latitude[~alone], longitude[~alone])
    exchanged = directions(longitude[suspects], latitude[suspects])
    swapped = suspects[_kilometres((exchanged @ others.T).max(axis=1)) < ALONE_KM / 4]
    if swapped.size:
        _warn_swapped(stations["station"].values[swapped])
    return stations.drop_isel(station=swapped) if swapped.size else stations


def belonging(stations: xr.Dataset, terrain: "Terrain") -> np.ndarray:
    """Which stations to map from. One far outside the region counts unless it also stands alone."""
    from diffmap.study.stages.check_region import outside_region

    ids = stations["station"].values
    outside = outside_region(*_coordinates(stations), terrain)
    distance = outside["distance_km"].to_numpy()
    far = distance > OUTSIDE_KM
    swapped = far & outside["swapped"].to_numpy()
    if swapped.mean() > 0.5:
        raise InputError(
            "The stations lie outside the region, and inside it with latitude and longitude "
            "exchanged. Swap the two columns of the station table."
        )
    if distance.min() > ALONE_KM:
        raise InputError(
            f"The nearest station is {distance.min():,.0f} km from the region to map. "
            "Check --boundary, --dem and the signs of the stations' coordinates."
        )
    if swapped.any():
        _warn_swapped(ids[swapped])
    stray = far & ~swapped & isolated(stations)
    for group, fate in ((stray, "left out of the maps"), (far & ~swapped & ~stray, "still used")):
        if group.any():
            named = listing(f"{ids[i]} ({distance[i]:,.0f} km)" for i in np.flatnonzero(group))
            warn(f"Far outside the region, and {fate}: {named}. Check their coordinates.")
    return ~(swapped | stray)


def isolated(stations: xr.Dataset) -> np.ndarray:
    """Which stations are much farther from any other than is usual in this network."""
    places = directions(*_coordinates(stations))
    if len(places) < 3:
        return np.zeros(len(places), bool)
    blocks = np.array_split(places, -(-len(places) // 256))  # no array of stations x stations
    nearest = _kilometres(np.concatenate([np.partition(b @ places.T, -2)[:, -2] for b in blocks]))
    return nearest > max(ALONE_KM, 5 * float(np.median(nearest)))


def _warn_swapped(ids: np.ndarray) -> None:
    warn(
        f"Latitude and longitude seem swapped for {listing(ids)}, which is left out. "
        "Exchange them in the station table."
    )


def _coordinates(stations: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    return stations["latitude"].values, stations["longitude"].values


def _kilometres(cosine: np.ndarray) -> np.ndarray:
    return EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))
