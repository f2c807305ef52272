"""Screen maps for concentrating solar power, a tile at a time.

A first pass tests each cell against the criteria, a second joins the suitable cells into areas, and
a third measures them. A fourth finds plots on them. Between passes what is known of each cell is on
disk, so memory grows with the number of candidates and plots, and not with the size of the map.
"""

from collections.abc import Sequence
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, SettingsError, warn
from diffmap.core.variables import cf
from diffmap.geo.ellipsoid import cell_areas
from diffmap.geo.grid import TILE, Grid, Window
from diffmap.geo.sources import Rasters
from diffmap.geo.terrain import open_dems
from diffmap.siting import candidates
from diffmap.siting.candidates import MIDDAY
from diffmap.siting.cells import Cells, StoredMap
from diffmap.siting.criteria import Criteria, Reason
from diffmap.siting.exclusions import Exclusion, Near
from diffmap.siting.lakes import lakes_on
from diffmap.siting.patches import Outlines, Patches, find_patches
from diffmap.siting.plots import PLANT_MW, PlotSearch, find_plots
from diffmap.siting.regions import RegionIndex
from diffmap.siting.result import Screening
from diffmap.siting.slope import SlopeReader

BEST_SHARE = 0.05  # of the land that is not excluded, shown where nothing qualifies
_LAND_KEYS = ["region", "reason", "dni_class"]
_DNI_BINS = np.arange(0, 6000, 0.25)  # kWh/m2


def screen(
    maps: xr.Dataset,
    criteria: Criteria | None = None,
    *,
    dem: Rasters = (),
    exclude: Sequence[Exclusion] = (),
    near: Sequence[Near] = (),
    regions: gpd.GeoSeries | None = None,
    lakes: bool = False,
    search: PlotSearch | None = None,
) -> Screening:
    """Find the land that suits CSP, and plots on it.

    `regions` are polygons indexed by name. `lakes` rules out the world's lakes and reservoirs.
    """
    criteria = criteria or Criteria()
    search = search or PlotSearch(plot_area=PLANT_MW / criteria.density)
    if len({each.field for each in near}) < len(near):
        raise SettingsError(
            "Two files of --near have the same name. Rename one; of objects, give only one."
        )
    exclude = [*exclude, *(each for each in near if each.buffer)]
    if len(exclude) > Reason.OUTSIDE - Reason.EXCLUDED:
        raise SettingsError(f"{len(exclude)} exclusions are too many. Merge some of the files.")
    annual, grid = _annual(maps, criteria), Grid.of(maps)
    numbered = RegionIndex(regions, grid)
    cells = Cells(annual, grid)
    reasons, slopes = cells.reasons, SlopeReader(open_dems(dem), annual.get("elevation"), grid)
    _apply_criteria(cells, criteria, slopes, exclude, lakes)
    areas_in = partial(find_patches, grid=grid, tile=TILE, largest=criteria.max_area)
    patches = areas_in(lambda at: reasons[at] == Reason.SUITABLE, smallest=criteria.min_area)
    qualifies = patches.count > 0
    if not qualifies:
        best = _best_land(cells)
        patches = areas_in(best.__getitem__, smallest=criteria.min_area)
        patches = patches if patches.count else areas_in(best.__getitem__, smallest=0)
    land, ranked = _measure(cells, patches, qualifies, numbered, criteria, search)
    rasters = _rasters(annual, criteria, reasons)

    ranked.insert(1, "qualifies", qualifies)
    for each in near:
        ranked.insert(ranked.shape[1] - 1, each.field, each.kilometres(ranked.geometry, grid))
    labels = criteria.labels() | {Reason.EXCLUDED + n: e.label for n, e in enumerate(exclude)}
    if not (land["reason"] == Reason.WATER).any():
        del labels[Reason.WATER]
    sites = find_plots(cells, search, near, numbered, labels)
    slope = rasters["suitability"].copy(data=cells.slopes.lazy().astype(np.float32))
    slope = slope.rename("slope").assign_attrs(cf("%", "mean slope"))
    shaded = "open_dni" in maps
    return Screening(criteria, rasters, ranked, land, labels, shaded, sites, search, slope=slope)


def _annual(maps: xr.Dataset, criteria: Criteria) -> xr.Dataset:
    if "dni" not in maps:
        raise InputError(
            "The run has no DNI map to screen. Run a study from records or monthly values, and "
            "keep its dni layer."
        )
    if criteria.max_midday_fraction is not None and MIDDAY not in maps:
        raise SettingsError(
            "--max-midday-fraction needs the midday maps, which this run lacks (monthly values "
            "give none). Leave the flag out."
        )
    if "dni_sd" not in maps:
        warn(
            "The run has no error map for DNI, so there is no probability and no P90.",
            Caveat(
                Gravity.WHOLE_MAP,
                "The error of the direct sun (DNI) was not mapped.",
                "The chosen land has no margin of error.",
                "Measure there before deciding.",
            ),
        )
    annual = maps.sel(period="annual", drop=True) if "period" in maps.dims else maps
    return annual.transpose("y", "x")


def _apply_criteria(
    cells: Cells, criteria: Criteria, slopes: SlopeReader, exclude: Sequence[Exclusion], lakes: bool
) -> None:
    """Store each cell's slope and its reason. Of several reasons, the last one set here shows."""
    opened = [exclusion.on(cells.grid) for exclusion in exclude]
    under_water = lakes_on(cells.grid) if lakes else None
    effective, any_land = np.zeros(len(exclude), bool), False
    limit = criteria.max_midday_fraction
    for window, layers in cells.tiles("Screening the land", *([] if limit is None else [MIDDAY])):
        land = ~np.isnan(layers["dni"])
        reasons = np.where(land, Reason.SUITABLE, Reason.OUTSIDE).astype(np.uint8)
        if land.any():
            any_land = True
            if limit is not None:
                reasons[land & (layers[MIDDAY] > limit)] = Reason.DIFFUSE
            reasons[layers["dni"] < criteria.min_dni] = Reason.LOW_DNI
            cells.slopes[window] = slope = slopes.of(window, land)
            reasons[slope > np.float16(min(criteria.max_slope, 60_000))] = Reason.STEEP
            if under_water:
                reasons[under_water(cells.grid[window], land)] = Reason.WATER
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


def _best_land(cells: Cells) -> StoredMap:
    """A mask of the sunniest `BEST_SHARE` of the land that is neither excluded nor too steep.

    If all that is not excluded is too steep, slope is ignored.
    """

    def allowed(window: Window, flat: bool) -> np.ndarray:
        reasons = cells.reasons[window]
        dry = (reasons < Reason.EXCLUDED) & (reasons != Reason.WATER)
        return dry & ~(flat & (reasons == Reason.STEEP))

    flat = any(allowed(window, True).any() for window in cells.grid.windows(TILE))
    counts = sum(
        np.histogram(layers["dni"][allowed(window, flat)], _DNI_BINS)[0]
        for window, layers in cells.tiles("Ranking the land")
    )
    below = np.cumsum(counts)
    level = _DNI_BINS[np.searchsorted(below, (1 - BEST_SHARE) * below[-1])]
    best = StoredMap(cells.grid, bool)
    for window, layers in cells.tiles("Finding the best areas"):
        best[window] = allowed(window, flat) & (layers["dni"] >= level)
    return best


def _measure(
    cells: Cells,
    patches: Patches,
    qualifies: bool,
    regions: RegionIndex,
    criteria: Criteria,
    search: PlotSearch,
) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
    """The km2 of each region, reason and class; and the patches, ranked.

    Suitable cells that are in no patch that `qualifies` get their reason here: too small.
    """
    lands, tallies, outlines = [], [], Outlines()
    names = "dni_sd", "dni_p90_year", MIDDAY, "extrapolated"
    for window, layers in cells.tiles("Measuring areas", *names):
        reasons = cells.reasons[window]
        if not (land := reasons != Reason.OUTSIDE).any():
            continue
        labels = patches.labels(window)
        reasons[(reasons == Reason.SUITABLE) & ~(qualifies & (labels > 0))] = Reason.SMALL
        cells.reasons[window] = reasons
        outlines.trace(labels, window)
        merits = np.rint(10 * search.merit(layers["dni"], layers["dni_sd"])).clip(1, 2**16 - 1)
        cells.merits[window] = np.where(reasons == Reason.SUITABLE, merits, 0)

        region, km2 = regions.numbers(window), cell_areas(cells.grid[window])
        classes = _suitability(layers["dni"], reasons, criteria)
        by_cell = {"region": region, "reason": reasons, "dni_class": classes, "area_km2": km2}
        table = pd.DataFrame({name: each[land] for name, each in by_cell.items()})
        lands.append(table.groupby(_LAND_KEYS, as_index=False).sum())

        values = layers | {"region": region, "area": km2, "slope": cells.slopes[window]}
        values |= {"midday": layers[MIDDAY], "extrapolated": np.sign(layers["extrapolated"])}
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


def _rasters(annual: xr.Dataset, criteria: Criteria, stored: StoredMap) -> xr.Dataset:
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
        p90 = candidates.p90(annual["dni"], annual["dni_sd"])
        layers["dni_p90"] = p90.data, "P90 of the long-term annual DNI"
    units = {"dni_p90": "kWh m-2"}
    rasters = annual[["dni"]].assign(
        {
            name: (("y", "x"), values, cf(units.get(name, "1"), title))
            for name, (values, title) in layers.items()
        }
    )
    return rasters.drop_vars("dni").rio.write_crs(annual.rio.crs)
