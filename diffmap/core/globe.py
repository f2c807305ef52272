"""Places on a spherical Earth, in degrees and kilometres. Latitude always comes first.

The sphere is good to 0.5 %, which serves for distances between stations. Areas, slopes and buffers
are measured on the ellipsoid, in `geo.ellipsoid`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS = 6371.0  # km
_FEW_PAIRS = 500_000  # of points: to measure them all is quicker than to import SciPy's tree


def wrapped(degrees: Any) -> Any:
    """A longitude, or a difference of two, in [-180, 180). Arrays keep their type."""
    return (degrees + 180) % 360 - 180


def directions(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Unit vectors from the centre. The product of two is the cosine of their distance."""
    north, east = np.radians(latitude), np.radians(longitude)
    ring = np.cos(north)
    return np.stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)], -1)


def on_sphere(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Cartesian km on a last axis, for a KD-tree. `great_circle` converts the tree's distances."""
    return EARTH_RADIUS * directions(latitude, longitude)


def nearest_points(
    points: np.ndarray, others: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The chords from each point `on_sphere` to its nearest `others`, and their rows, in order.

    Both are on (point, count). Where `others` are too few, the chord is infinite and the row is
    their number.
    """
    if len(points) * len(others) > _FEW_PAIRS:
        from scipy.spatial import KDTree

        return KDTree(others).query(points, range(1, count + 1))
    chords = np.full((len(points), len(others) + count), np.inf)
    chords[:, : len(others)] = np.linalg.norm(points[:, None] - others, axis=-1)
    rows = np.argsort(chords, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(chords, rows, axis=1), np.minimum(rows, len(others))


def great_circle(chord: np.ndarray) -> np.ndarray:
    """Distance over the surface, km, between places a straight `chord` apart."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def distance_km(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> np.ndarray:
    """The great-circle distance between places. The first pair broadcasts against the second.

    >>> round(float(distance_km(0, 179.5, 0, -179.5)), 1)
    111.2
    """
    chord = on_sphere(latitude, longitude) - on_sphere(to_latitude, to_longitude)
    return great_circle(np.linalg.norm(chord, axis=-1))


def central_meridian(longitude: ArrayLike) -> float:
    """The middle of the shortest arc that holds these longitudes, in [-180, 180)."""
    ordered = np.sort(np.asarray(longitude, float) % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    return float((ordered[widest] + gaps[widest] / 2) % 360 - 180)


def unwrap(longitude: ArrayLike, meridian: float) -> np.ndarray:
    """Longitudes within 180 degrees of `meridian`, so that they run on across the date line."""
    longitude = np.asarray(longitude, float)
    return longitude - 360 * np.rint((longitude - meridian) / 360)


def halve(positions: np.ndarray, groups: int) -> list[np.ndarray]:
    """Indices of `groups` compact groups of near-equal size, by cutting across the longest side."""

    def cut(members: np.ndarray, parts: int) -> list[np.ndarray]:
        if parts == 1:
            return [members]
        centred = positions[members] - positions[members].mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        ordered = members[np.argsort(along, kind="stable")]
        first = parts // 2
        size = len(members) * first // parts
        return cut(ordered[:size], first) + cut(ordered[size:], parts - first)

    return cut(np.arange(len(positions)), min(groups, len(positions)))
