"""The stations' elevations against the DEM's.

A map is fitted on the first and drawn on the second, so validation cannot see them disagree.
"""

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, listing, warn
from diffmap.geo.builtin_data import coarse_elevation
from diffmap.geo.raster import Raster
from diffmap.geo.terrain import LOWEST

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


def check_heights(stations: xr.Dataset, dems: tuple[Raster, ...]) -> None:
    """Refuse elevations in two units, and name the stations that lie far off the terrain.

    With no DEM, pvlib's terrain can only raise a doubt about the unit.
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
