"""Check the stations against the terrain to be mapped: are they in it, and at its height?"""

import numpy as np
import shapely
import xarray as xr

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.globe import distance_km, unwrap
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.geo.grid import GEOGRAPHIC, transformer
from diffmap.geo.raster import Raster
from diffmap.geo.terrain import LOWEST, Terrain
from diffmap.study.checks.coordinates import (
    ISOLATED_KM,
    coordinates,
    isolated,
    looks_swapped,
    warn_swapped,
)

OUTSIDE_KM = 100  # nearer stations, on islets or across a border, need no mention
FOOT = 0.3048
_UNITS = {  # the DEM's value over the station's
    1 / FOOT: "The DEM seems to be in feet",
    10: "The DEM seems to be in decimetres",
    FOOT: "The stations' elevations seem to be in feet",
    1000: "The stations' elevations seem to be in kilometres",
}
_HIGH_GROUND = 150  # m; lower ground says little about a unit
_FACTOR_TOLERANCE = 0.15  # how near a station's ratio must be to a unit's factor,
_FEWEST_STATIONS, _LEAST_SHARE = 3, 0.7  # and at how many of the stations on high ground
_LEEWAY = 400  # m: a summit stands above its cell,
_LEEWAY_A_KM = 100  # and more so for each km of the cell's side


def belonging(stations: xr.Dataset, terrain: Terrain) -> np.ndarray:
    """Which stations to map from, as a mask.

    One that is far outside the region is left out if it is also far from every other station, or
    if its latitude and longitude look swapped.
    """
    ids = stations["station"].values
    north, east = coordinates(stations)
    distance = km_outside(north, east, terrain)
    far = distance > OUTSIDE_KM
    swapped = looks_swapped(north, east, far, lambda n, e: km_outside(n, e, terrain) == 0)
    if swapped.mean() > 0.5:
        raise InputError(
            "The stations lie outside the region, and inside it with latitude and longitude "
            "exchanged. Swap the two columns of the station table."
        )
    if distance.min() > ISOLATED_KM:
        raise InputError(
            f"The nearest station is {distance.min():,.0f} km from the region to map. "
            "Check --boundary, --dem and the signs of the stations' coordinates."
        )
    warn_swapped(ids[swapped])
    stray = far & ~swapped & isolated(stations)
    for group, fate in ((stray, "left out of the maps"), (far & ~swapped & ~stray, "still used")):
        if group.any():
            named = listing(f"{ids[i]} ({distance[i]:,.0f} km)" for i in np.flatnonzero(group))
            warn(f"Far outside the region, and {fate}: {named}. Check their coordinates.")
    return ~(swapped | stray)


def km_outside(latitude: np.ndarray, longitude: np.ndarray, terrain: Terrain) -> np.ndarray:
    """The km from each place to the boundary, or with none, to the grid; 0 inside."""
    grid = terrain.grid
    shapes = [shapely.box(*grid.bounds)] if terrain.polygons is None else terrain.polygons
    x, y = transformer(GEOGRAPHIC, grid.crs).transform(longitude, latitude)
    if grid.crs.is_geographic:
        x = unwrap(x, grid.x.mean())
    # a place that the CRS cannot show is measured from the grid's corner
    shown = np.isfinite(x) & np.isfinite(y)
    points = shapely.points(np.where(shown, x, grid.west), np.where(shown, y, grid.north))
    tree = shapely.STRtree(shapes)
    outside = np.ones(len(points), bool)
    outside[tree.query(points, predicate="intersects")[0]] = False
    outside |= ~shown
    lines = shapely.shortest_line(tree.geometries[tree.nearest(points[outside])], points[outside])
    east, north = transformer(grid.crs, GEOGRAPHIC).transform(
        *shapely.get_coordinates(lines)[::2].T
    )
    distance = np.zeros(len(points))
    distance[outside] = distance_km(north, east, latitude[outside], longitude[outside])
    return distance


def check_heights(stations: xr.Dataset, dems: tuple[Raster, ...]) -> None:
    """Refuse elevations that differ from the DEM's by a unit's factor, and name other outliers.

    A map is fitted on the stations' elevations and drawn on the DEM's, so cross-validation cannot
    see them disagree. With no DEM, pvlib's 9-km terrain can only give a warning about the unit.
    """
    ids, north, east, own = (
        stations[name].values for name in ("station", "latitude", "longitude", "elevation")
    )
    terrain, leeway = np.full((2, len(ids)), np.nan)
    for dem in dems:
        gaps = np.isnan(terrain)
        terrain[gaps] = dem.sample(north[gaps], east[gaps])[0]
        leeway[gaps] = _LEEWAY + _LEEWAY_A_KM * dem.cell_km
    if not dems:
        terrain = coarse_elevation(north, east)
    terrain[terrain < LOWEST] = np.nan  # the sea floor beside a coastal station

    def named(chosen: np.ndarray) -> str:
        pairs = zip(ids[chosen], own[chosen], terrain[chosen], strict=True)
        texts = (f"{i} ({round(a, 0 if a > 9 else 2):,g} against {b:,.0f})" for i, a, b in pairs)
        return listing(texts, 4)

    high, files = np.maximum(own, terrain) > _HIGH_GROUND, listing(dem.name for dem in dems)
    for factor, cause in _UNITS.items():
        fits = high & np.isclose(own * factor, terrain, rtol=_FACTOR_TOLERANCE)
        if fits.sum() < max(_FEWEST_STATIONS, _LEAST_SHARE * high.sum()):
            continue
        finding = f"by one factor: {named(fits)}. Convert to metres."
        if dems:
            raise InputError(f"{cause}. The stations differ from {files} {finding}")
        if not cause.startswith("The DEM"):
            warn(f"{cause}. They differ from pvlib's terrain {finding}")
    if (off := np.abs(own - terrain) > leeway).any():
        warn(
            f"Elevations differ widely from {files} at {named(off)}. "
            "Check those stations' coordinates, and that both are in metres."
        )
