"""The region to map: its grid, which cells are in it, and their elevation."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike
from rasterio.features import rasterize

from diffmap.core.arguments import any_spelling
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.variables import describe
from diffmap.geo import grid_settings
from diffmap.geo.builtin_data import Coastline, coarse_elevation
from diffmap.geo.grid import GEOGRAPHIC, MAX_CELLS, Grid, reproject_bounds
from diffmap.geo.overlay import clipped, outline
from diffmap.geo.raster import IN_MEMORY, REACH, Raster, close_gaps
from diffmap.geo.sources import Rasters, VectorSource, as_sources, described, name_of
from diffmap.geo.tiles import by_tile, georeferenced

LOWEST, HIGHEST = -450, 9000  # metres: all dry land lies between
QUICK_LOOK = 300  # cells each way in the coarse grid on which inputs are checked
_DEEPEST = -9000  # metres: anything lower is a code for no data
_COAST_KM = 2  # a DEM with larger cells is too coarse to draw a coast
_NOTABLE_GAP = 0.005  # a larger share of the region with no DEM gets a warning


@dataclass(frozen=True, eq=False)
class Terrain:
    """A map's grid, and the means to make any tile of its elevation. `open_terrain` makes one.

    Attributes
    ----------
    grid
        The map's cells: `crs`, `transform`, `shape`, `bounds`, and the centres `x` and `y`.
    dems
        The elevation models, in order of precedence.
    polygons
        The boundary's polygons in the grid's CRS, or None.
    coastline
        The mask that tells land from sea where there is no boundary, or None.
    """

    grid: Grid
    dems: tuple[Raster, ...]
    polygons: np.ndarray | None = field(repr=False)
    coastline: Coastline | None = field(repr=False)

    @property
    def elevation(self) -> xr.DataArray:
        """Lazy metres above sea level on (y, x), NaN outside the region."""
        tiles = by_tile(Terrain.read, self, self.grid)
        return describe(georeferenced({"elevation": (("y", "x"), tiles)}, self.grid)).elevation

    def read(self, tile: Grid) -> np.ndarray:
        """The elevation of one tile of the grid, m; NaN outside the region."""
        if self.coastline is not None:
            return self._read_land(tile, self.coastline)
        inside = self.inside_boundary(tile)
        elevation = np.full(tile.shape, np.nan, np.float32)
        if inside.any():
            padded = close_gaps(self.from_dems(tile.padded(REACH)))
            np.copyto(elevation, padded[REACH:-REACH, REACH:-REACH], where=inside)
            _fill_coarsely(elevation, inside & np.isnan(elevation), tile)
        return elevation

    def _read_land(self, tile: Grid, coastline: Coastline) -> np.ndarray:
        """The elevation of a tile where there is no boundary, so that the region is the land."""
        land = coastline.is_land(*tile.degrees(*np.indices(tile.shape)))
        elevation = self.from_dems(tile)
        if not self.dems:
            _fill_coarsely(elevation, land, tile)
        elif min(dem.cell_km for dem in self.dems) > _COAST_KM:
            elevation[~land] = np.nan
        else:
            elevation[~land & (elevation <= 0)] = np.nan  # a sea stored as 0, or as depths
        return elevation

    def from_dems(self, tile: Grid) -> np.ndarray:
        """Each cell from the first DEM that has it, m; NaN where none does."""
        return mosaic(self.dems, tile)

    def inside_boundary(self, tile: Grid) -> np.ndarray:
        """The cells whose centres lie in the boundary."""
        parts = clipped(np.asarray(self.polygons), tile.padded(1).bounds)
        if not len(parts):
            return np.zeros(tile.shape, bool)
        with IN_MEMORY:
            return rasterize(parts, tile.shape, transform=tile.transform, dtype="uint8").view(bool)


def open_terrain(
    *,
    dem: Rasters = (),
    boundary: VectorSource | None = None,
    crs: object = None,
    resolution: float | None = None,
    around: tuple[ArrayLike, ArrayLike] | None = None,
    max_cells: int = MAX_CELLS,
) -> Terrain:
    """Lay out the grid of a map, and check its inputs. Tiles are read only when computed.

    The region is the `boundary`; or else the land of the DEMs; or else the land `around` the
    stations.

    Parameters
    ----------
    dem
        One or more rasters of elevation in m, in any CRS: files or DataArrays. Where they overlap
        the first wins. Without one, and in their gaps, elevation is from pvlib's 9-km terrain.
    boundary
        Polygons: a vector file, a GeoDataFrame, a GeoSeries, or a shapely geometry in degrees.
        Cells whose centres lie outside are NaN.
    crs
        The map's CRS, in any form that pyproj reads. The default is EPSG:4326.
    resolution
        A cell's side in the units of `crs`. The default is 30 arc-seconds, or 1000 m.
    around
        The stations' (latitudes, longitudes) in degrees. A large DEM is cut to their region.
    max_cells
        A grid with more cells is refused, as a probable mistake.

    Returns
    -------
    Terrain
        For `predict_maps`. Its `elevation` is a lazy map.

    Raises
    ------
    InputError
        If a file cannot be read, or the DEMs miss the region.
    SettingsError
        If the CRS or the resolution does not suit the region.
    """
    target = grid_settings.parse_crs(crs)
    size = grid_settings.cell_size(resolution, target)
    dems = open_dems(dem)
    polygons = None
    if boundary is not None:
        from diffmap.geo.vector import read_polygons

        polygons = outline(read_polygons(boundary, as_outline=True), target)
        bounds = tuple(shapely.total_bounds(polygons))
    else:
        bounds = grid_settings.default_extent(dems, around, target)
    if not np.isfinite(bounds).all():
        raise SettingsError(f"--crs {crs} cannot show this region. Choose one that is made for it.")
    grid = Grid.covering(bounds, target, size)
    if grid_settings.is_torn(grid):
        advice = "Choose one centred on it, such as EPSG:3832 in the Pacific, or leave --crs out."
        if polygons is None:  # all land at these latitudes would be mapped
            raise SettingsError(f"--crs {crs} cuts the region in two. {advice}")
        warn(f"--crs {crs} cuts the region in two, so the maps span the globe. {advice}")
    grid_settings.refuse_huge(grid, max_cells)
    grid_settings.warn_if_unsuited(grid)
    coastline = None
    if polygons is None:
        coastline = Coastline.read(reproject_bounds(grid.bounds, target, GEOGRAPHIC))
    terrain = Terrain(grid, dems, polygons, coastline)
    _check_cover(terrain, boundary)
    return terrain


@any_spelling
def elevation_at(latitude: ArrayLike, longitude: ArrayLike, dem: Rasters = ()) -> np.ndarray:
    """The height of the ground at given places.

    Parameters
    ----------
    latitude, longitude
        Degrees north and east.
    dem
        One or more rasters of elevation in m, in any CRS: files or DataArrays. A place takes its
        value from the first that has data within three cells of it, or else from pvlib's 9-km
        terrain.

    Returns
    -------
    numpy.ndarray
        Metres above sea level, one value a place.

    Examples
    --------
    >>> round(elevation_at(-16.5, -68.2)[0] / 1000)  # El Alto, in km
    4
    """
    north, east = (np.atleast_1d(np.asarray(values, float)) for values in (latitude, longitude))
    elevation = np.full(north.shape, np.nan)
    for raster in open_dems(dem):
        gaps = np.isnan(elevation)
        elevation[gaps] = _plausible(raster.sample(north[gaps], east[gaps])[0])
    gaps = np.isnan(elevation) & np.isfinite(north + east)
    if gaps.any():
        elevation[gaps] = coarse_elevation(north[gaps], east[gaps])
    return elevation


def open_dems(dem: Rasters | None) -> tuple[Raster, ...]:
    """One elevation model, several or None."""
    return tuple(Raster.open(source, "--dem") for source in as_sources(dem))


def mosaic(dems: Sequence[Raster], grid: Grid) -> np.ndarray:
    """Metres in each cell, from the first DEM that has it; NaN where none does."""
    elevation = np.full(grid.shape, np.nan, np.float32)
    for dem in dems:
        np.copyto(elevation, _plausible(dem.read(grid)[0]), where=np.isnan(elevation))
    return elevation


def _check_cover(terrain: Terrain, boundary: VectorSource | None) -> None:
    """Check on a coarse grid that the region has land and the DEMs cover it, before any work."""
    look = terrain.grid.coarsened(QUICK_LOOK)
    if not terrain.dems:
        warn(
            "No --dem: elevation is from pvlib's terrain, whose cells are 9 km wide. "
            "The maps will not show valleys and peaks smaller than that.",
            Caveat(
                Gravity.SOME_PLACES,
                "The terrain is known only in cells 9 km wide.",
                "Valleys and peaks do not show.",
                "Ask for maps on finer terrain.",
                command="Pass --dem.",
            ),
        )
    if terrain.polygons is None:
        if np.isnan(terrain.read(look)).all() and np.isnan(terrain.read(_middle(terrain))).all():
            raise InputError("The region has no land. Check the coordinates, or pass --boundary.")
        return
    inside = terrain.inside_boundary(look)
    if not inside.any() and look == terrain.grid:
        raise InputError(
            f"{described(boundary)}: holds no cell's centre. Pass a finer --resolution."
        )
    if not terrain.dems or not inside.any():
        return
    missing = np.isnan(close_gaps(mosaic(terrain.dems, look)))[inside].mean()
    if missing == 1:
        raise InputError(
            f"{grid_settings.extents_in_words(terrain.dems)}, which misses {described(boundary)}. "
            "Pass a --dem of that region, or check the CRS of both."
        )
    if missing > _NOTABLE_GAP:
        warn(
            f"{listing(dem.name for dem in terrain.dems)}: no elevation for about {missing:.0%} "
            f"of {name_of(boundary)}. pvlib's 9-km terrain fills in; add a --dem for it.",
            Caveat(
                Gravity.SOME_PLACES,
                f"On {missing:.0%} of the area the terrain is known only in cells 9 km wide.",
                "Valleys and peaks do not show there.",
                "Ask for maps on finer terrain.",
                command="Add a --dem for it.",
            ),
        )


def _middle(terrain: Terrain) -> Grid:
    """The central cells at full resolution, where a small island would be."""
    height, width = terrain.grid.shape
    return terrain.grid.window(height // 2 - 256, width // 2 - 256, 512, 512)


def _plausible(elevation: np.ndarray) -> np.ndarray:
    """Ocean depths count as sea level; what is neither land nor sea floor is a gap."""
    elevation = np.where((elevation > _DEEPEST) & (elevation < HIGHEST), elevation, np.nan)
    return np.where(elevation < LOWEST, 0, elevation)


def _fill_coarsely(elevation: np.ndarray, cells: np.ndarray, tile: Grid) -> None:
    """Give the masked `cells` their elevation from pvlib's 9-km terrain, in place."""
    if cells.any():
        elevation[cells] = coarse_elevation(*tile.degrees(*np.nonzero(cells)))
