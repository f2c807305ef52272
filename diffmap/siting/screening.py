"""Screen maps for concentrating solar power."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, warn
from diffmap.core.progress import track
from diffmap.core.variables import cf
from diffmap.geo.ellipsoid import cell_areas
from diffmap.geo.grid import Grid, Window
from diffmap.siting import candidates
from diffmap.siting.criteria import Criteria, Reason
from diffmap.siting.exclusions import Exclusion
from diffmap.siting.patches import Patches, find_patches
from diffmap.siting.proximity import Near
from diffmap.siting.regions import Regions
from diffmap.siting.result import Screening
from diffmap.siting.slope import mean_slopes

BEST_SHARE = 0.05  # of the open land, shown where nothing qualifies
_READ = 1024  # cells a side that are read at once; a quarter of that is worked on at once
_MIDDAY = "midday_diffuse_fraction"


def screen(
    maps: xr.Dataset,
    criteria: Criteria | None = None,
    *,
    dem: Sequence[str | Path] = (),
    exclude: Sequence[Exclusion] = (),
    near: Sequence[Near] = (),
    regions: gpd.GeoSeries | None = None,
) -> Screening:
    """Find the land that suits CSP. `regions` are polygons indexed by name.

    The maps are read a tile at a time; what stays in memory is a few small integers a cell.
    """
    criteria = criteria or Criteria()
    if len({each.field for each in near}) < len(near):
        raise SettingsError("Two files of --near have the same name. Rename one.")
    exclude = [*exclude, *(each for each in near if each.buffer)]
    if len(exclude) > Reason.OUTSIDE - Reason.EXCLUDED:
        raise SettingsError(f"{len(exclude)} exclusions are too many. Merge some of the files.")
    annual, grid = _annual(maps, criteria), Grid.of(maps)
    numbered = Regions(regions, grid)
    reasons, classes = _by_climate(annual, grid, criteria)
    slopes = _by_land(reasons, annual, grid, criteria, dem, exclude)

    suitable = reasons == Reason.SUITABLE
    patches = find_patches(suitable, grid, smallest=criteria.min_area, largest=criteria.max_area)
    reasons[suitable & (patches.labels == 0)] = Reason.SMALL
    classes[reasons != Reason.SUITABLE] = 0
    classes[reasons == Reason.OUTSIDE] = Reason.OUTSIDE
    qualifies = patches.count > 0
    if not qualifies:
        del suitable, patches
        patches = _best_there_is(reasons, annual, grid, criteria)

    land, tallies = _add_up(annual, grid, numbered, reasons, classes, slopes, patches)
    ranked = candidates.rank(tallies, patches, grid, numbered.names, criteria)
    ranked.insert(1, "qualifies", qualifies)
    for each in near:
        ranked.insert(ranked.shape[1] - 1, each.field, each.kilometres(ranked.geometry, grid))
    labels = criteria.labels() | {Reason.EXCLUDED + n: e.label for n, e in enumerate(exclude)}
    rasters = _rasters(annual, criteria, reasons, classes)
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


def _tiles(
    annual: xr.Dataset, grid: Grid, names: Sequence[str], label: str
) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
    """These layers tile by tile; one that the maps lack is NaN."""
    present = annual[[name for name in names if name in annual]]
    for rows, columns in track(grid.windows(_READ), label):
        chunk = present.isel(y=rows, x=columns).compute()
        for tile in grid.windows(_READ // 2, (rows, columns)):
            down, along = (
                slice(part.start - whole.start, part.stop - whole.start)
                for part, whole in zip(tile, (rows, columns), strict=True)
            )
            cut = {name: layer.values[down, along] for name, layer in chunk.items()}
            absent = np.broadcast_to(np.float32(np.nan), cut["dni"].shape)
            yield tile, {name: cut.get(name, absent) for name in names}


def _by_climate(
    annual: xr.Dataset, grid: Grid, criteria: Criteria
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's reason so far, and its DNI class."""
    reasons, classes = np.zeros(grid.shape, np.uint8), np.zeros(grid.shape, np.uint8)
    limit = criteria.max_midday_fraction
    names = ["dni"] if limit is None else ["dni", _MIDDAY]
    for tile, layers in _tiles(annual, grid, names, "Screening the climate"):
        dni = layers["dni"]
        if limit is not None:
            reasons[tile][layers[_MIDDAY] > limit] = Reason.DIFFUSE
        reasons[tile][dni < criteria.min_dni] = Reason.LOW_DNI
        reasons[tile][np.isnan(dni)] = Reason.OUTSIDE
        classes[tile] = criteria.dni_class(np.nan_to_num(dni))
    return reasons, classes


def _by_land(
    reasons: np.ndarray,
    annual: xr.Dataset,
    grid: Grid,
    criteria: Criteria,
    dem: Sequence[str | Path],
    exclude: Sequence[Exclusion],
) -> np.ndarray:
    """Overrule the climate where nothing can be built, and return the slopes."""
    land = reasons != Reason.OUTSIDE
    if not land.any():
        raise InputError("The annual DNI map is empty. It needs all twelve months.")
    for number, exclusion in reversed(list(enumerate(exclude))):  # the first one named wins
        cells = exclusion.cells(grid, land)
        if not cells.any() and not isinstance(exclusion, Near):
            warn(f"--exclude {exclusion} rules out none of the map. Check its CRS and values.")
        reasons[cells] = Reason.EXCLUDED + number
    slopes = mean_slopes(dem, annual.get("elevation"), grid, land)
    steep = slopes > np.float16(min(criteria.max_slope, 60_000))
    reasons[steep & (reasons < Reason.EXCLUDED)] = Reason.STEEP
    return slopes


def _best_there_is(
    reasons: np.ndarray, annual: xr.Dataset, grid: Grid, criteria: Criteria
) -> Patches:
    """The sunniest of the land that is flat enough, or failing that of any that is allowed."""
    allowed = reasons < Reason.EXCLUDED
    if (flat := allowed & (reasons != Reason.STEEP)).any():
        allowed = flat
    edges = np.arange(0, 6000, 0.25)
    counts = sum(
        np.histogram(layers["dni"][allowed[tile]], edges)[0]
        for tile, layers in _tiles(annual, grid, ["dni"], "Ranking the land")
    )
    below = np.cumsum(counts)
    level = edges[np.searchsorted(below, (1 - BEST_SHARE) * below[-1])]
    for tile, layers in _tiles(annual, grid, ["dni"], "Finding the best areas"):
        allowed[tile] &= layers["dni"] >= level
    patches = find_patches(allowed, grid, smallest=criteria.min_area, largest=criteria.max_area)
    if patches.count:
        return patches
    return find_patches(allowed, grid, smallest=0, largest=criteria.max_area)


def _add_up(
    annual: xr.Dataset,
    grid: Grid,
    numbered: Regions,
    reasons: np.ndarray,
    classes: np.ndarray,
    slopes: np.ndarray,
    patches: Patches,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The km2 of each region, reason and class; and the tallies of the patches."""
    lands, tallies = [], []
    names = ["dni", "dni_sd", "dni_p90_year", _MIDDAY, "extrapolated"]
    for tile, layers in _tiles(annual, grid, names, "Measuring areas"):
        inside = reasons[tile] != Reason.OUTSIDE
        if not inside.any():
            continue
        arrays = {"region": numbered.numbers(tile), "area": cell_areas(grid[tile])}
        land = arrays | {"reason": reasons[tile], "dni_class": classes[tile]}
        cells = pd.DataFrame({name: values[inside] for name, values in land.items()})
        lands.append(cells.groupby(["region", "reason", "dni_class"], as_index=False).sum())

        arrays |= layers | {"patch": patches.labels[tile], "slope": slopes[tile].astype(np.float32)}
        arrays |= {"midday": arrays.pop(_MIDDAY), "extrapolated": np.sign(layers["extrapolated"])}
        rows, columns = np.nonzero(arrays["patch"])
        cells = pd.DataFrame({name: values[rows, columns] for name, values in arrays.items()})
        cells = cells.assign(row=rows + tile[0].start, column=columns + tile[1].start)
        tallies.append(candidates.tally(cells))
    areas = pd.concat(lands).groupby(["region", "reason", "dni_class"], as_index=False).sum()
    areas["region"] = np.array(numbered.names, object)[areas["region"]]
    return areas.rename(columns={"area": "area_km2"}), pd.concat(tallies, ignore_index=True)


def _rasters(
    annual: xr.Dataset, criteria: Criteria, reasons: np.ndarray, classes: np.ndarray
) -> xr.Dataset:
    rasters = annual[["dni"]].assign(
        suitability=(("y", "x"), classes, cf("1", "DNI class of land that suits CSP")),
        exclusion_reason=(("y", "x"), reasons, cf("1", "reason for exclusion")),
    )
    if "dni_sd" in annual:
        chance = xr.apply_ufunc(
            candidates.exceedance,
            *(annual["dni"], annual["dni_sd"]),
            kwargs={"threshold": criteria.min_dni},
            dask="parallelized",
            keep_attrs=False,
        )
        title = f"probability that annual DNI exceeds {criteria.min_dni:g} kWh/m2"
        rasters["probability"] = chance.variable.astype(np.float32)
        rasters["probability"].attrs = cf("1", title)
    return rasters.drop_vars("dni").rio.write_crs(annual.rio.crs)
