"""The CRS, cell size and extent of a map's grid, and checks for a grid that is a mistake."""

import math

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS
from pyproj.exceptions import CRSError

from diffmap.core.errors import InputError, SettingsError, warn
from diffmap.core.globe import central_meridian, unwrap, wrapped
from diffmap.geo.grid import GEOGRAPHIC, Bounds, Grid, horizontal, km_per_unit, reproject_bounds
from diffmap.geo.raster import Raster
from diffmap.geo.sources import geotiff_crs_options

_STRAY_DEGREES = 10  # allowed beyond a CRS's area of use: a neighbouring UTM zone does no harm
_WORLD_WIDE = 359  # degrees of longitude: such a DEM has no edge


def parse_crs(crs: object) -> CRS:
    """The map's CRS from anything that pyproj reads; None is EPSG:4326."""
    try:
        parsed = CRS.from_user_input(GEOGRAPHIC if crs is None else crs)
    except CRSError:
        parsed = None
    if parsed is None or not (parsed.is_geographic or parsed.is_projected):
        raise SettingsError(f"--crs {crs} is not a map's CRS. Give a code such as EPSG:3826.")
    if parsed.is_geographic and not _in_greenwich_degrees(parsed):
        raise SettingsError(
            f"--crs {crs} is not in degrees from Greenwich. Give EPSG:4326 or a projected CRS."
        )
    geotiff_crs_options(parsed)  # refuses now what would fail once the maps are computed
    return horizontal(parsed)


def _in_greenwich_degrees(crs: CRS) -> bool:
    degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))
    return degrees and not (crs.prime_meridian and crs.prime_meridian.longitude)


def warn_if_unsuited(grid: Grid) -> None:
    """Say so when the projection is another region's, or turns the map round."""
    crs = grid.crs
    if crs.is_geographic:
        return
    if any(axis.direction == "west" for axis in crs.axis_info):
        warn(
            f"--crs: the axes of {crs.name} run west and south, so the maps will not show north "
            "up. A UTM zone does."
        )
    if area := crs.area_of_use:
        west, south, east, north = reproject_bounds(grid.bounds, crs, GEOGRAPHIC)
        width = area.east - area.west + 360 * (area.east < area.west)
        east_west_offset = abs(wrapped((west + east) / 2 - area.west - width / 2))
        east_west_gap = east_west_offset - (east - west + width) / 2
        north_south_gap = 0 if crs.utm_zone else max(area.south - north, south - area.north)
        if max(east_west_gap, north_south_gap) > _STRAY_DEGREES:
            warn(
                f"--crs: {crs.name} is made for longitudes {area.west:g} to {area.east:g} and "
                f"latitudes {area.south:g} to {area.north:g}, far from this region. The maps "
                "will be distorted, and their cells not of the stated size."
            )


def cell_size(resolution: float | None, crs: CRS) -> float:
    """The cell size in the units of `crs`: by default 30 arc-seconds, or 1000 m."""
    if resolution is None:
        return 1 / 120 if crs.is_geographic else 1 / km_per_unit(crs)
    if not 0 < resolution < math.inf:
        raise SettingsError(f"--resolution must be above zero, not {resolution:g}.")
    if not crs.is_geographic:
        return float(resolution)
    if resolution > 5:
        raise SettingsError(
            f"--resolution {resolution:g} is in degrees, the unit of {crs.name}. "
            "For cells in metres, also pass a projected --crs."
        )
    per_degree = max(round(1 / resolution), 1)  # 0.008333 stands for 1/120
    return 1 / per_degree if abs(per_degree * resolution - 1) < 5e-4 else float(resolution)


def is_torn(grid: Grid) -> bool:
    """Whether the grid is a strip round the globe: a region cut by the projection's edge."""
    wide = grid.width * grid.cell_km > 25_000 and grid.width > 3 * grid.height
    return wide and not grid.crs.is_geographic


def refuse_huge(grid: Grid, max_cells: int) -> None:
    """Stop before any work on a grid that is probably a mistake."""
    cells = grid.height * grid.width
    if cells > max_cells:
        raise SettingsError(
            f"The grid would be {grid.width:,} x {grid.height:,} = {cells:,} cells, "
            f"{cells * 4 / 1e9:,.1f} GB a layer before compression; the limit is {max_cells:,}. "
            f"Pass a coarser --resolution (now {grid.resolution:g} "
            f"{grid.crs.axis_info[0].unit_name}), a smaller --boundary, or a larger --max-cells."
        )


def default_extent(
    dems: tuple[Raster, ...], around: tuple[ArrayLike, ArrayLike] | None, crs: CRS
) -> Bounds:
    """The box to map where no boundary is given, in `crs`.

    It holds the DEMs, cut to a wide margin around the stations. With no DEM it holds the stations,
    whose latitudes and longitudes are `around`, with a narrow margin.
    """
    if not dems:
        if around is None:
            raise SettingsError("Nothing says where to map. Pass --boundary or --dem.")
        return reproject_bounds(_box_around(*around, share=0.1, least=0.5), GEOGRAPHIC, crs)
    near = None if around is None else _box_around(*around, share=1, least=3)
    boxes = _side_by_side(np.array([dem.extent for dem in dems]), near)
    if len(dems) == 1 and dems[0].crs == crs and not crs.is_geographic:
        whole = dems[0].data_bounds  # converting it to degrees and back would widen it
    else:
        whole = reproject_bounds(_union(boxes), GEOGRAPHIC, crs)
    if near is None:
        return whole
    boxes[boxes[:, 2] - boxes[:, 0] > _WORLD_WIDE, ::2] = near[::2]
    overlaps = _intersections(boxes, near)
    if not len(overlaps):
        raise InputError(
            f"{extents_in_words(dems)}, far from the stations. Pass a --dem of their region, or "
            "check their coordinates."
        )
    if _union(overlaps) == _union(boxes) and not crs.is_geographic:
        return whole
    return reproject_bounds(_union(overlaps), GEOGRAPHIC, crs)


def _side_by_side(boxes: np.ndarray, near: Bounds | None) -> np.ndarray:
    """Shift rows of (west, south, east, north) by 360 degrees, to lie by `near` or each other."""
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


def extents_in_words(dems: tuple[Raster, ...]) -> str:
    """Where each DEM lies, for a message."""
    return "; ".join(
        "{} covers longitudes {:.1f} to {:.1f} and latitudes {:.1f} to {:.1f}".format(
            dem.name, *dem.extent[::2], *dem.extent[1::2]
        )
        for dem in dems
    )
