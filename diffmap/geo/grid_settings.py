"""Read --crs and --resolution, and catch a grid that is probably a mistake."""

import math

from pyproj import CRS
from pyproj.exceptions import CRSError

from diffmap.core.errors import SettingsError, warn
from diffmap.core.globe import wrapped
from diffmap.geo.grid import GEOGRAPHIC, Grid, km_per_unit, reproject_bounds

_STRAY_DEGREES = 10  # a neighbouring zone does no harm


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
    return parsed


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
        apart = abs(wrapped((west + east) / 2 - area.west - width / 2))
        along = 0 if crs.utm_zone else max(area.south - north, south - area.north)
        if max(apart - (east - west + width) / 2, along) > _STRAY_DEGREES:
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
