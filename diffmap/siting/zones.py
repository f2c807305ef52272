"""The maps' area-weighted values in each of some regions."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import Geod

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.layers import LAYERS
from diffmap.core.progress import track
from diffmap.core.variables import IRRADIANCE, PERIODS
from diffmap.geo.ellipsoid import cell_areas
from diffmap.geo.grid import GEOGRAPHIC, Grid
from diffmap.geo.overlay import coverage, onto, projected
from diffmap.mapping.layers.shading import with_shade
from diffmap.siting.regions import EVERYWHERE

_ALWAYS = ("diffuse_fraction", *IRRADIANCE)  # columns of every table, empty if a run lacks one
_READ = 1024  # the side of a tile, in cells
_NOTABLY_PARTIAL = 90  # % of a region that is on the map


class _Members(NamedTuple):
    """The cells of a tile that each region covers, one region after another."""

    regions: np.ndarray
    starts: np.ndarray  # of each region in `cells`
    cells: np.ndarray  # flat indices
    km2: np.ndarray  # of the cell that lie in the region


class _Totals:
    """A layer's running sums on (region, period)."""

    def __init__(self, regions: int) -> None:
        self.km2, self.weighted = np.zeros((2, regions, len(PERIODS)))
        self.least, self.most = np.full((2, regions, len(PERIODS)), np.nan)

    def add(self, tile: np.ndarray, members: _Members) -> None:
        """Count a tile on (period, y, x); one on (y, x) is the year's."""
        maps = tile.reshape(-1, tile.shape[-2] * tile.shape[-1])
        for period, values in zip(range(-len(maps), 0), maps, strict=True):
            at, values = (members.regions, period), values[members.cells]
            km2 = np.where(np.isnan(values), 0, members.km2)
            self.km2[at] += np.add.reduceat(km2, members.starts)
            self.weighted[at] += np.add.reduceat(km2 * np.nan_to_num(values), members.starts)
            self.least[at] = np.fmin(self.least[at], np.fmin.reduceat(values, members.starts))
            self.most[at] = np.fmax(self.most[at], np.fmax.reduceat(values, members.starts))

    @property
    def mean(self) -> np.ndarray:
        return self.weighted / np.where(self.km2 > 0, self.km2, np.nan)


def zone_values(maps: xr.Dataset, regions: gpd.GeoSeries, total: bool = False) -> gpd.GeoDataFrame:
    """A row for each region and period. `regions` are polygons indexed by name.

    A cell counts by the true area of its part in the region. The maps are read a tile at a time.
    Plain columns are under an open horizon. Those that the terrain's shade changes are also given
    as `open_NAME` and `shaded_NAME`. `total` adds the rows of all the regions as one, in which
    land that several share counts once. Those rows have no shape.
    """
    if not (main := [name for name in _ALWAYS if name in maps]):
        raise InputError(
            f"The run has no map of {listing(_ALWAYS)}. Run the study with one of them."
        )
    plain = [name for name, layer in LAYERS.items() if layer.in_zones and name in maps]
    at_site = with_shade(maps)
    maps = maps.assign({n: at_site[n] for n in at_site if str(n).startswith("shaded_")})
    further = [name for name in plain if name not in _ALWAYS]
    further += [f"shaded_{n}" for n in LAYERS if LAYERS[n].in_zones and f"shaded_{n}" in maps]
    regions, grid = _merged(regions), Grid.of(maps)
    if total:
        whole = gpd.GeoSeries([regions.union_all()], [EVERYWHERE], regions.crs)
        regions = gpd.GeoSeries(pd.concat([regions, whole]))
    shapes = onto(regions.reset_index(drop=True), grid)
    totals = {name: _Totals(len(regions)) for name in (*_ALWAYS, *further)}
    for rows, columns in track(grid.windows(_READ), "Adding up the regions"):
        if members := _members(shapes, grid[rows, columns]):
            for name in main + further:
                tile = maps[name].transpose(..., "y", "x")[..., rows, columns]
                totals[name].add(tile.values, members)

    km2 = totals[main[-1]].km2
    mapped = np.minimum(100 * km2.max(axis=1) / _true_km2(regions), 100)
    _check_cover(regions.index, mapped)
    fields = {"area_km2": km2} | {name: totals[name].mean for name in _ALWAYS}
    fields |= {"dni_min": totals["dni"].least, "dni_max": totals["dni"].most}
    fields |= {name: totals[name].mean for name in further}
    fields |= {f"open_{name}": fields[name] for name in plain if f"open_{name}" in at_site}
    each = np.repeat(np.arange(len(regions)), len(PERIODS))
    table = {"region": regions.index[each], "period": PERIODS * len(regions)}
    table |= {name: values.ravel() for name, values in fields.items()}
    table["mapped_pct"] = mapped[each].round(1)
    geometry = regions.array[each]
    if total:  # it would hide the regions on a map
        geometry[-len(PERIODS) :] = None
    return gpd.GeoDataFrame(table, geometry=geometry)


def _merged(regions: gpd.GeoSeries) -> gpd.GeoSeries:
    """One shape for each name, in the order of the file."""
    if regions.index.is_unique:
        return regions
    return regions.to_frame("geometry").dissolve(level=0, sort=False).geometry


def _members(shapes: gpd.GeoSeries, tile: Grid) -> _Members | None:
    near = shapes.iloc[shapes.sindex.query(shapely.box(*tile.bounds))]
    areas = cell_areas(tile) if len(near) else np.empty(0)
    regions, cells, km2 = [], [], []
    for region, parts in near.groupby(level=0):
        columns, rows = ~tile.transform @ tuple(parts.total_bounds.reshape(2, 2).T)
        if not (window := tile.window_around(rows - 0.5, columns - 0.5, margin=0)):
            continue
        inside = coverage(parts.to_numpy(), tile[window]) * areas[window]
        down, along = covered = np.nonzero(inside > 0)
        if len(down):
            regions.append(region)
            cells.append((down + window[0].start) * tile.width + along + window[1].start)
            km2.append(inside[covered])
    if not regions:
        return None
    starts = np.cumsum([0, *map(len, cells[:-1])])
    return _Members(np.array(regions), starts, np.concatenate(cells), np.concatenate(km2))


def _true_km2(regions: gpd.GeoSeries) -> np.ndarray:
    # Geod joins corners by geodesics, where the file means straight lines in its own CRS
    shapes = shapely.segmentize(projected(regions, GEOGRAPHIC).to_numpy(), 0.1)
    measure = Geod(ellps="WGS84").geometry_area_perimeter
    return np.array([abs(measure(shape)[0]) for shape in shapely.orient_polygons(shapes)]) / 1e6


def _check_cover(names: pd.Index, mapped_pct: np.ndarray) -> None:
    if not mapped_pct.any():
        raise InputError("No polygon of --regions lies on the map. Check its CRS.")
    if len(off := names[mapped_pct == 0]):
        warn(f"Off the map, and left empty: {listing(off)}.")
    if len(partial := names[(mapped_pct > 0) & (mapped_pct < _NOTABLY_PARTIAL)]):
        warn(
            f"Only partly on the map: {listing(partial)}. Their area and values are those of that "
            "part: see the column mapped_pct."
        )
