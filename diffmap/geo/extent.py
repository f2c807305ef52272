"""What to map when no boundary says: the DEMs, as far as they are near the stations."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from diffmap.core.errors import InputError, SettingsError
from diffmap.core.globe import central_meridian, unwrap
from diffmap.geo.grid import GEOGRAPHIC, Bounds, reproject_bounds
from diffmap.geo.raster import Raster

_WORLD_WIDE = 359  # degrees of longitude: such a DEM has no edge


def default_extent(
    dems: tuple[Raster, ...], around: tuple[ArrayLike, ArrayLike] | None, crs: CRS
) -> Bounds:
    """The box to map, in `crs`."""
    if not dems:
        if around is None:
            raise SettingsError("Nothing says where to map. Pass --boundary or --dem.")
        return reproject_bounds(_box_around(*around, share=0.1, least=0.5), GEOGRAPHIC, crs)
    near = None if around is None else _box_around(*around, share=1, least=3)
    boxes = _side_by_side(np.array([dem.extent for dem in dems]), near)
    if len(dems) == 1 and dems[0].crs == crs and not crs.is_geographic:
        whole = dems[0].data_bounds  # a trip through degrees would widen it
    else:
        whole = reproject_bounds(_union(boxes), GEOGRAPHIC, crs)
    if near is None:
        return whole
    boxes[boxes[:, 2] - boxes[:, 0] > _WORLD_WIDE, ::2] = near[::2]
    overlaps = _intersections(boxes, near)
    if not len(overlaps):
        raise InputError(
            f"{covering(dems)}, far from the stations. Pass a --dem of their region, or check "
            "their coordinates."
        )
    if _union(overlaps) == _union(boxes) and not crs.is_geographic:
        return whole
    return reproject_bounds(_union(overlaps), GEOGRAPHIC, crs)


def _side_by_side(boxes: np.ndarray, near: Bounds | None) -> np.ndarray:
    """Shift rows of (west, south, east, north) by whole turns, to the side that `near` is on."""
    middles = boxes[:, ::2].mean(axis=1)
    meridian = central_meridian(middles) if near is None else (near[0] + near[2]) / 2
    return boxes + np.outer(unwrap(middles, meridian) - middles, (1, 0, 1, 0))


def _intersections(boxes: np.ndarray, box: Bounds) -> np.ndarray:
    """The part of each of `boxes` that lies in `box`, for those that have one."""
    south_west, north_east = np.maximum(boxes[:, :2], box[:2]), np.minimum(boxes[:, 2:], box[2:])
    return np.hstack([south_west, north_east])[(south_west < north_east).all(axis=1)]


def _union(boxes: np.ndarray) -> Bounds:
    return boxes[:, 0].min(), boxes[:, 1].min(), boxes[:, 2].max(), boxes[:, 3].max()


def _box_around(latitude: ArrayLike, longitude: ArrayLike, share: float, least: float) -> Bounds:
    """The stations' box with a margin: a `share` of its longer side, and at `least` degrees."""
    north, east = np.asarray(latitude, float), unwrap(longitude, central_meridian(longitude))
    if east.min() < -180:
        east = east + 360
    margin = max(least, share * max(np.ptp(north), np.ptp(east)))
    sideways = min(margin, (360 - np.ptp(east)) / 2)
    south, top = max(north.min() - margin, -90), min(north.max() + margin, 90)
    return east.min() - sideways, south, east.max() + sideways, top


def covering(dems: tuple[Raster, ...]) -> str:
    """Where each DEM lies, for a message."""
    return "; ".join(
        "{} covers longitudes {:.1f} to {:.1f} and latitudes {:.1f} to {:.1f}".format(
            dem.name, *dem.extent[::2], *dem.extent[1::2]
        )
        for dem in dems
    )
