"""Kuo et al.'s way to a map: the regression at listed places, and straight lines between them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import QhullError

from diffmap.core.errors import InputError, warn
from diffmap.core.globe import central_meridian, unwrap
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.mapping.base import Method, Observations, Places, Prediction, Surface
from diffmap.records.station_table import read_points
from diffmap.records.table_source import TableSource


class Points:
    """A triangulation of places, in degrees as MATLAB's `griddata` would make it.

    A regression is linear in latitude, longitude and elevation, and linear interpolation
    reproduces the first two exactly. To interpolate elevation alone therefore gives the very map
    that interpolating each month's values would.
    """

    def __init__(self, points: TableSource) -> None:
        table = read_points(points)[["latitude", "longitude", "elevation"]]
        table = table.dropna(subset=["latitude", "longitude"])
        table = table.groupby(["latitude", "longitude"], as_index=False).mean()
        north, east, elevation = table.to_numpy(copy=True).T
        if (unknown := np.isnan(elevation)).any():
            warn(f"--points: {unknown.sum()} have no elevation; pvlib's 9-km terrain gives it.")
            elevation[unknown] = coarse_elevation(north[unknown], east[unknown])
        try:
            self.meridian = central_meridian(east)
            corners = np.column_stack([unwrap(east, self.meridian), north])
            from scipy.interpolate import LinearNDInterpolator  # 12 MB, which few runs need

            self._interpolate = LinearNDInterpolator(corners, elevation)
        except (QhullError, ValueError, IndexError) as error:
            raise InputError(
                f"--points: these {len(table)} places enclose no area. Give at least three that "
                "are not on one line, or leave --points out."
            ) from error
        self._interpolate(*corners[0])  # SciPy finishes its tables on first use, unguarded

    def elevation(self, places: Places) -> np.ndarray:
        """Interpolated metres; NaN outside the points' hull."""
        return self._interpolate(unwrap(places.longitude, self.meridian), places.latitude)


@dataclass(frozen=True)
class Interpolated:
    """A regression interpolated linearly between points, and evaluated directly outside them."""

    surface: Surface
    points: Points

    def predict(self, places: Places, errors: Collection[str] = ()) -> Prediction:
        between = self.points.elevation(places)
        smoothed = places.at_elevation(np.where(np.isnan(between), places.elevation, between))
        mean = self.surface.predict(smoothed).mean
        if not errors:
            return Prediction(mean, {})
        # the terrain that the points miss is a known error, on top of the regression's own
        exact = self.surface.predict(places, errors)
        variance = {k: exact.variance[k] + (mean[k] - exact.mean[k]) ** 2 for k in errors}
        return Prediction(mean, variance)


@dataclass(frozen=True)
class ThroughPoints:
    """The method that makes an `Interpolated` surface."""

    regression: Method
    points: Points

    def fit(self, observations: Observations) -> Interpolated:
        return Interpolated(self.regression.fit(observations), self.points)
