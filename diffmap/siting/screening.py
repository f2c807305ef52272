"""Screen maps for concentrating solar power, a tile at a time.

A first pass tests each cell against the criteria, a second joins the suitable cells into areas, and
a third measures them. Between passes each cell's `Reason` and slope are on disk, so memory grows
with the number of candidates and not with the size of the map.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import dask.array as da
import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from numpy.typing import DTypeLike

from diffmap.core.errors import InputError, SettingsError, warn
from diffmap.core.memory import release_memory
from diffmap.core.progress import track
from diffmap.core.spill import SpilledArray, SpillFile
from diffmap.core.variables import cf
from diffmap.geo.ellipsoid import cell_areas
from diffmap.geo.grid import TILE, Grid, Window
from diffmap.geo.sources import Rasters
from diffmap.geo.terrain import open_dems
from diffmap.geo.tiles import by_tile
from diffmap.siting import candidates
from diffmap.siting.criteria import Criteria, Reason
from diffmap.siting.exclusions import Exclusion, Near
from diffmap.siting.patches import Outlines, Patches, find_patches
from diffmap.siting.regions import RegionIndex
from diffmap.siting.result import Screening
from diffmap.siting.slope import SlopeReader

BEST_SHARE = 0.05  # of the land that is not excluded, shown where nothing qualifies
_MIDDAY = "midday_diffuse_fraction"
_LAND_KEYS = ["region", "reason", "dni_class"]
_DNI_BINS = np.arange(0, 6000, 0.25)  # kWh/m2


class _StoredMap:
    """A map that is written and read by the windows of `grid.windows()`, compressed on disk."""

    def __init__(self, grid: Grid, dtype: DTypeLike) -> None:
        self._grid, self._dtype, self._file = grid, np.dtype(dtype), SpillFile()
        self._tiles: dict[Affine, SpilledArray] = {}  # by the tile's transform

    def __setitem__(self, window: Window, values: np.ndarray) -> None:
        packed = zlib.compress(values.astype(self._dtype).tobytes(), 1)
        self._tiles[self._grid[window].transform] = self._file.add(packed)

    def __getitem__(self, window: Window) -> np.ndarray:
        return self._read(self._grid[window])

    def lazy(self) -> da.Array:
        return by_tile(_StoredMap._read, self, self._grid, side=TILE, dtype=self._dtype)

    def _read(self, tile: Grid) -> np.ndarray:
        unpacked = zlib.decompress(self._tiles[tile.transform][:].data)
        return np.frombuffer(unpacked, self._dtype).reshape(tile.shape).copy()


@dataclass(frozen=True)
class _Cells:
    """The annual maps, and what is known so far of each cell."""

    annual: xr.Dataset
    grid: Grid
    reasons: _StoredMap
    slopes: _StoredMap

    def tiles(self, label: str, *names: str) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
        """Each tile with `dni` and these layers; one that the maps lack is NaN."""
        present = self.annual[[name for name in ("dni", *names) if name in self.annual]]
        for rows, columns in track(self.grid.windows(2 * TILE), label):  # as a run's are chunked
            release_memory()
            chunk = present.isel(y=rows, x=columns).compute(scheduler="synchronous")
            for window in self.grid.windows(TILE, (rows, columns)):
                down, along = (
                    slice(part.start - whole.start, part.stop - whole.start)
                    for part, whole in zip(window, (rows, columns), strict=True)
                )
                cut = {str(name): layer.values[down, along] for name, layer in chunk.items()}
                absent = np.broadcast_to(np.float32(np.nan), cut["dni"].shape)
                yield window, dict.fromkeys(names, absent) | cut


def screen(
    maps: xr.Dataset,
    criteria: Criteria | None = None,
    *,
    dem: Rasters = (),
    exclude: Sequence[Exclusion] = (),
    near: Sequence[Near] = (),
    regions: gpd.GeoSeries | None = None,
) -> Screening:
    """Find the land that suits CSP. `regions` are polygons indexed by name."""
    criteria = criteria or Criteria()
    if len({each.field for each in near}) < len(near):
        raise SettingsError(
            "Two files of --near have the same name. Rename one; of objects, give only one."
        )
    exclude = [*exclude, *(each for each in near if each.buffer)]
    if len(exclude) > Reason.OUTSIDE - Reason.EXCLUDED:
        raise SettingsError(f"{len(exclude)} exclusions are too many. Merge some of the files.")
    annual, grid = _annual(maps, criteria), Grid.of(maps)
    numbered = RegionIndex(regions, grid)
    reasons = _StoredMap(grid, np.uint8)
    cells = _Cells(annual, grid, reasons, _StoredMap(grid, np.float16))
    _apply_criteria(
        cells, criteria, SlopeReader(open_dems(dem), annual.get("elevation"), grid), exclude
    )
    areas_in = partial(find_patches, grid=grid, tile=TILE, largest=criteria.max_area)
    patches = areas_in(lambda at: reasons[at] == Reason.SUITABLE, smallest=criteria.min_area)
    qualifies = patches.count > 0
    if not qualifies:
        best = _best_land(cells)
        patches = areas_in(best.__getitem__, smallest=criteria.min_area)
        patches = patches if patches.count else areas_in(best.__getitem__, smallest=0)
    land, ranked = _measure(cells, patches, qualifies, numbered, criteria)
    rasters = _rasters(annual, criteria, reasons)

    ranked.insert(1, "qualifies", qualifies)
    for each in near:
        ranked.insert(ranked.shape[1] - 1, each.field, each.kilometres(ranked.geometry, grid))
    labels = criteria.labels() | {Reason.EXCLUDED + n: e.label for n, e in enumerate(exclude)}
    return Screening(criteria, rasters, ranked, land, labels, shaded="open_dni" in maps)


def _annual(maps: xr.Dataset, criteria: Criteria) -> xr.Dataset:
    if "dni" not in maps:
        raise InputError(
            "The run has no DNI map to screen. Run a study from records or monthly values, and "
            "keep its dni layer."
        )
    if criteria.max_midday_fraction is not None and _MIDDAY not in maps:
        raise SettingsError(
            "--max-midday-fraction needs the midday maps, which this run lacks (monthly values "
            "give none). Leave the flag out."
        )
    if "dni_sd" not in maps:
        warn("The run has no error map for DNI, so there is no probability and no P90.")
    annual = maps.sel(period="annual", drop=True) if "period" in maps.dims else maps
    return annual.transpose("y", "x")


def _apply_criteria(
    cells: _Cells, criteria: Criteria, slopes: SlopeReader, exclude: Sequence[Exclusion]
) -> None:
    """Store each cell's slope and its reason. Of several reasons, the last one set here shows."""
    opened = [exclusion.on(cells.grid) for exclusion in exclude]
    effective, any_land = np.zeros(len(exclude), bool), False
    limit = criteria.max_midday_fraction
    for window, layers in cells.tiles("Screening the land", *([] if limit is None else [_MIDDAY])):
        land = ~np.isnan(layers["dni"])
        reasons = np.where(land, Reason.SUITABLE, Reason.OUTSIDE).astype(np.uint8)
        if land.any():
            any_land = True
            if limit is not None:
                reasons[land & (layers[_MIDDAY] > limit)] = Reason.DIFFUSE
            reasons[layers["dni"] < criteria.min_dni] = Reason.LOW_DNI
            cells.slopes[window] = slope = slopes.of(window, land)
            reasons[slope > np.float16(min(criteria.max_slope, 60_000))] = Reason.STEEP
            for number in reversed(range(len(exclude))):
                ruled_out = opened[number](cells.grid[window], land)
                reasons[ruled_out] = Reason.EXCLUDED + number
                effective[number] |= ruled_out.any()
        cells.reasons[window] = reasons

    if not any_land:
        raise InputError("The annual DNI map is empty. It needs all twelve months.")
    for exclusion, has_effect in zip(exclude, effective, strict=True):
        if not has_effect and not isinstance(exclusion, Near):
            warn(f"--exclude {exclusion} rules out none of the map. Check its CRS and values.")
    slopes.check()


def _best_land(cells: _Cells) -> _StoredMap:
    """A mask of the sunniest `BEST_SHARE` of the land that is neither excluded nor too steep.

    If all that is not excluded is too steep, slope is ignored.
    """

    def allowed(window: Window, flat: bool) -> np.ndarray:
        reasons = cells.reasons[window]
        return (reasons < Reason.EXCLUDED) & ~(flat & (reasons == Reason.STEEP))

    flat = any(allowed(window, True).any() for window in cells.grid.windows(TILE))
    counts = sum(
        np.histogram(layers["dni"][allowed(window, flat)], _DNI_BINS)[0]
        for window, layers in cells.tiles("Ranking the land")
    )
    below = np.cumsum(counts)
    level = _DNI_BINS[np.searchsorted(below, (1 - BEST_SHARE) * below[-1])]
    best = _StoredMap(cells.grid, bool)
    for window, layers in cells.tiles("Finding the best areas"):
        best[window] = allowed(window, flat) & (layers["dni"] >= level)
    return best


def _measure(
    cells: _Cells, patches: Patches, qualifies: bool, regions: RegionIndex, criteria: Criteria
) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
    """The km2 of each region, reason and class; and the patches, ranked.

    Suitable cells that are in no patch that `qualifies` get their reason here: too small.
    """
    lands, tallies, outlines = [], [], Outlines()
    names = "dni_sd", "dni_p90_year", _MIDDAY, "extrapolated"
    for window, layers in cells.tiles("Measuring areas", *names):
        reasons = cells.reasons[window]
        if not (land := reasons != Reason.OUTSIDE).any():
            continue
        labels = patches.labels(window)
        reasons[(reasons == Reason.SUITABLE) & ~(qualifies & (labels > 0))] = Reason.SMALL
        cells.reasons[window] = reasons
        outlines.trace(labels, window)

        region, km2 = regions.numbers(window), cell_areas(cells.grid[window])
        classes = _suitability(layers["dni"], reasons, criteria)
        by_cell = {"region": region, "reason": reasons, "dni_class": classes, "area_km2": km2}
        table = pd.DataFrame({name: each[land] for name, each in by_cell.items()})
        lands.append(table.groupby(_LAND_KEYS, as_index=False).sum())

        values = layers | {"region": region, "area": km2, "slope": cells.slopes[window]}
        values |= {"midday": layers[_MIDDAY], "extrapolated": np.sign(layers["extrapolated"])}
        tallies.append(candidates.tally(labels, values, window))

    areas = pd.concat(lands).astype(dict.fromkeys(_LAND_KEYS, int))
    areas = areas.groupby(_LAND_KEYS, as_index=False).sum()
    areas["region"] = np.array(regions.names, object)[areas["region"]]
    sums, polygons = pd.concat(tallies, ignore_index=True), outlines.polygons(cells.grid)
    ranked = candidates.rank(sums, patches, polygons, cells.grid, regions.names, criteria)
    return areas, ranked


def _suitability(dni: np.ndarray, reasons: np.ndarray, criteria: Criteria) -> np.ndarray:
    """The DNI class of suitable land, 0 for other land, and `Reason.OUTSIDE` beyond it."""
    classes = np.where(reasons == Reason.SUITABLE, criteria.dni_class(np.nan_to_num(dni)), 0)
    return np.where(reasons == Reason.OUTSIDE, Reason.OUTSIDE, classes).astype(np.uint8)


def _rasters(annual: xr.Dataset, criteria: Criteria, stored: _StoredMap) -> xr.Dataset:
    """The result's maps, lazy."""
    annual = annual.chunk(2 * TILE)
    dni, reasons = annual["dni"].data, stored.lazy().rechunk(2 * TILE)
    classes = dni.map_blocks(_suitability, reasons, criteria=criteria, dtype=np.uint8)
    layers = {
        "suitability": (classes, "DNI class of land that suits CSP"),
        "exclusion_reason": (reasons, "reason for exclusion"),
    }
    if "dni_sd" in annual:
        limit = criteria.min_dni
        probability = dni.map_blocks(
            candidates.exceedance, annual["dni_sd"].data, limit, dtype=float
        )
        title = f"probability that annual DNI exceeds {limit:g} kWh/m2"
        layers["probability"] = probability.astype(np.float32), title
    rasters = annual[["dni"]].assign(
        {name: (("y", "x"), values, cf("1", title)) for name, (values, title) in layers.items()}
    )
    return rasters.drop_vars("dni").rio.write_crs(annual.rio.crs)
