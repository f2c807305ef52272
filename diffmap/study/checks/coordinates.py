"""Stations whose coordinates cannot be right, judged by the rest of their network."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import listing, warn
from diffmap.core.globe import great_circle, nearest_points, on_sphere

ISOLATED_KM = 800  # a station this far from any other stands alone,
_ISOLATED_SPACINGS = 5  # if that is also this many times the network's median spacing
_AMONG_KM = 200  # a place this near to a station lies among them


def looks_swapped(
    latitude: np.ndarray,
    longitude: np.ndarray,
    misplaced: np.ndarray,
    fits: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Which `misplaced` places pass `fits(latitude, longitude)` with the two exchanged."""
    swapped = misplaced & (np.abs(longitude) <= 90)
    if swapped.any():
        swapped[swapped] = fits(longitude[swapped], latitude[swapped])
    return swapped


def warn_swapped(ids: np.ndarray) -> None:
    """Warn that these stations, if any, are left out for their swapped coordinates."""
    if ids.size:
        warn(
            f"Latitude and longitude seem swapped for {listing(ids)}, which is left out. "
            "Exchange them in the station table.",
            Caveat(
                Gravity.MINOR,
                "Latitude and longitude seem swapped for <stations>.",
                "The maps do not use them.",
                "Have their coordinates checked.",
                stations=ids,
                misread=True,
            ),
        )


def without_swapped(stations: xr.Dataset) -> xr.Dataset:
    """Drop each lone station that would lie among the others with its coordinates exchanged."""
    latitude, longitude = coordinates(stations)
    alone = isolated(stations)
    if alone.all():
        return stations
    others = on_sphere(latitude[~alone], longitude[~alone])
    swapped = looks_swapped(
        latitude, longitude, alone, lambda *at: _nearest_km(on_sphere(*at), others) < _AMONG_KM
    )
    warn_swapped(stations["station"].values[swapped])
    return stations.isel(station=~swapped) if swapped.any() else stations


def isolated(stations: xr.Dataset) -> np.ndarray:
    """Which stations are much farther from any other than is usual in this network."""
    places = on_sphere(*coordinates(stations))
    if len(places) < 3:
        return np.zeros(len(places), bool)
    spacing = _nearest_km(places, places, rank=2)  # the very nearest is the station itself
    return spacing > max(ISOLATED_KM, _ISOLATED_SPACINGS * float(np.median(spacing)))


def coordinates(stations: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes."""
    return stations["latitude"].values, stations["longitude"].values


def _nearest_km(places: np.ndarray, others: np.ndarray, rank: int = 1) -> np.ndarray:
    """The distance from each place to the nearest of `others`, or with `rank` 2 the next."""
    chords, _ = nearest_points(places, others, rank)
    return great_circle(chords[:, -1])
