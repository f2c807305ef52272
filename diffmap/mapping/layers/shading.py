"""The terrain's shade on a level surface.

In each cell of the DEM, the horizon hides a share L of the month's DNI and a share B of its beam on
the horizontal, and leaves a share V of the sky in view. With these averaged into the map's cells:

    DNI' = (1 - L) DNI        DHI' = V DHI        GHI' = (1 - B) (GHI - DHI) + DHI'

Light that the slopes reflect is not added.
"""

import math
from collections.abc import Sequence

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import SettingsError, listing, warn
from diffmap.core.layers import ANNUAL, LAYERS
from diffmap.geo.ellipsoid import cell_metres
from diffmap.geo.grid import TILE, Grid
from diffmap.geo.horizon import DIRECTIONS, Surroundings, native_cells
from diffmap.geo.raster import Raster, average_into
from diffmap.geo.terrain import Terrain
from diffmap.geo.tiles import by_tile
from diffmap.solar import terrain_shade
from diffmap.solar.terrain_shade import ELEVATIONS, HORIZONTAL, NORMAL, SHARES, SKY, STEPS_A_DEGREE

COARSE_METRES = 250
_DEM_CELLS = 700  # the longest side of one task's block, in the DEM's cells
_BLOCK_KM = 130  # and in km: a block takes its sun path and its true north from its centre
_CELLS_AT_ONCE = 4096
_FEWEST_CELLS = 64  # the shortest side of a block, in the DEM's cells


def shade_maps(maps: xr.Dataset, terrain: Terrain, profile: ArrayLike | None = None) -> xr.Dataset:
    """Add what a level surface receives once the terrain's shade is counted.

    Horizons are found at the DEM's own resolution, and their effect is averaged into the map's
    cells. Cells that no DEM covers are NaN in the new layers.

    Parameters
    ----------
    maps
        From `predict_maps`, on the grid of `terrain`.
    terrain
        From `open_terrain`, with a DEM of 250 m or finer.
    profile
        When the beam comes: DNI over a clear sky's, on (12 months, 24 hours of solar time). The
        default is the clear sky's own course through the day.

    Returns
    -------
    xarray.Dataset
        `maps`, with the lazy layers `shaded_dni` and `shaded_ghi` (kWh/m2),
        `shaded_diffuse_fraction`, and `sky_view` from 0 (enclosed) to 1 (open). Maps without GHI
        gain `sky_view` alone.
    """
    check_dems(terrain.dems)
    if (maps.sizes["y"], maps.sizes["x"]) != terrain.grid.shape:
        raise SettingsError("The maps are not on the terrain's grid. Shade them before any cut.")
    if profile is not None and np.shape(profile := np.asarray(profile)) != (12, 24):
        raise SettingsError("'profile' needs a value for each of 12 months and 24 hours.")
    hidden = by_tile(_hidden_in, (terrain, profile), terrain.grid, SHARES, _block_side(terrain))
    hidden = hidden.rechunk((-1, TILE, TILE))
    view = LAYERS["sky_view"].variable(1 - hidden[SKY])
    if "ghi" not in maps:
        warn("--horizon: these maps have no GHI or DNI to shade, so only the sky view is added.")
        return maps.assign(sky_view=view)

    tiled = maps.chunk(period=-1, y=TILE, x=TILE).transpose("period", "y", "x")
    open_sky = [tiled[name].data for name in ("dni", "ghi", "dhi")]
    twins = [LAYERS[LAYERS[name].shaded] for name in ("dni", "ghi", "diffuse_fraction")]
    chunks, meta = ((len(twins),), *open_sky[0].chunks), np.empty((0,) * 4, np.float32)
    stack = da.map_blocks(_shaded, *open_sky, hidden, chunks=chunks, new_axis=0, meta=meta)
    layers = {twin.name: twin.variable(values) for twin, values in zip(twins, stack, strict=True)}
    return maps.assign(layers | {"sky_view": view})


def with_shade(maps: xr.Dataset) -> xr.Dataset:
    """The maps as a site receives them. Every command that counts the shade takes it from here.

    Each layer NAME that the shade changes is given as `open_NAME` and `shaded_NAME`, and NAME
    itself becomes the shaded one. Where no DEM gave a horizon, the two are equal. Maps that have
    no shaded layers come back as they are.
    """
    layers = [layer for name, layer in LAYERS.items() if name in maps]
    shaded = {
        layer.name: maps[layer.shaded].fillna(maps[layer.name])
        for layer in layers
        if layer.shaded in maps
    }
    if {"ghi", "diffuse_fraction"} <= shaded.keys() and "dhi" in maps:
        diffuse = shaded["ghi"] * shaded["diffuse_fraction"].fillna(1)
        shaded["dhi"] = diffuse.assign_attrs(maps["dhi"].attrs)
    for layer in (layer for layer in layers if layer.scales_with in shaded):
        unshaded = maps[layer.name]
        kept = (shaded[layer.scales_with] / maps[layer.scales_with]).fillna(1)
        kept = kept if "period" in unshaded.dims else kept.sel(period=ANNUAL, drop=True)
        shaded[layer.name] = (unshaded * kept).assign_attrs(unshaded.attrs)
    both = {f"open_{name}": maps[name] for name in shaded}
    both |= {f"shaded_{name}": values for name, values in shaded.items()}
    return maps.drop_vars(both, errors="ignore").assign(shaded | both)


def check_dems(dems: Sequence[Raster]) -> None:
    """Refuse to go on without a DEM, and warn of one that is too coarse."""
    if not dems:
        raise SettingsError("--horizon needs terrain. Pass a --dem with cells of 100 m or less.")
    sizes = {dem.name: cell_metres(dem.grid) for dem in dems}
    if coarse := {name: size for name, size in sizes.items() if size > 1.01 * COARSE_METRES}:
        metres = round(max(coarse.values()), -1)
        warn(
            f"--horizon: {listing(coarse)} has cells of about {metres:,.0f} m, too coarse for "
            "horizons. Large cells flatten valleys, so the shade is understated: give a --dem of "
            "100 m or finer.",
            Caveat(
                Gravity.SOME_PLACES,
                f"Shade was found on terrain with cells of about {metres:,.0f} m.",
                "It is understated in valleys.",
                "Ask for terrain of 100 m or finer.",
                command="Give a --dem of 100 m or finer.",
            ),
        )


def hidden_by_terrain(
    dems: Sequence[Raster], cells: Grid, profile: np.ndarray | None, where: np.ndarray | bool = True
) -> np.ndarray:
    """L and B for each month, and 1 - V, on (share, y, x), in cells of about the DEM's size.

    `terrain_shade.hidden_shares` tabulates them for each direction and horizon angle. A cell's
    shares are the sum over its directions.
    """
    around = Surroundings(dems, cells)
    wanted = np.flatnonzero(around.known & where)
    hidden = np.full((SHARES, *cells.shape), np.nan, np.float32)
    if not len(wanted):
        return hidden
    entries = np.empty((DIRECTIONS, len(wanted)), np.uint16)  # rows of the table
    for sector, horizon in enumerate(around.horizons(around.known & where)):
        entries[sector] = np.rint(horizon * STEPS_A_DEGREE) + sector * ELEVATIONS
    latitude, _ = cells.degrees((cells.height - 1) / 2, (cells.width - 1) / 2)
    table = terrain_shade.hidden_shares(round(float(latitude), 1), DIRECTIONS, profile)
    for first in range(0, len(wanted), _CELLS_AT_ONCE):
        part = slice(first, first + _CELLS_AT_ONCE)
        sums = _sum_of_rows(table.reshape(-1, SHARES), entries[:, part])
        hidden.reshape(SHARES, -1)[:, wanted[part]] = sums.T.clip(0, 1)
    return hidden


def _sum_of_rows(table: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """table[entries].sum(axis=0), as a sparse product that never holds all those rows."""
    each, count = entries.shape
    starts = np.arange(0, entries.size + 1, each, dtype=np.int32)
    picks = np.ones(entries.size, np.float32), entries.T.astype(np.int32, "C").ravel(), starts
    return sparse.csr_array(picks, (count, len(table))) @ table


def _block_side(terrain: Terrain) -> int:
    """Map cells a side for one task: a power of two, so that blocks make up whole tiles."""
    dem_metres = min(cell_metres(dem.grid) for dem in terrain.dems)
    metres = np.clip(1000 * _BLOCK_KM, _FEWEST_CELLS * dem_metres, _DEM_CELLS * dem_metres)
    return 2 ** int(math.log2(np.clip(metres / cell_metres(terrain.grid), 1, TILE)))


def _hidden_in(source: tuple[Terrain, np.ndarray | None], block: Grid) -> np.ndarray:
    """The mean hidden shares on (share, y, x) in a block of the map's cells."""
    terrain, profile = source
    hidden = np.full((SHARES, *block.shape), np.nan, np.float32)
    inside = np.isfinite(terrain.read(block))
    rows, columns = np.nonzero(inside)
    window = block.window_around(rows, columns, margin=0)
    if window and (cells := native_cells(terrain.dems, block[window])):
        under = average_into(cells, inside, block) > 0
        fine = hidden_by_terrain(terrain.dems, cells, profile, under)
        hidden[:, *window] = np.where(
            inside[window], average_into(block[window], fine, cells), np.nan
        )
    return hidden


def _shaded(dni: np.ndarray, ghi: np.ndarray, dhi: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """DNI', GHI' and the diffuse fraction DHI'/GHI', on (layer, period, y, x)."""
    shaded = np.empty((3, *dni.shape), np.float32)
    normal, total, diffuse = shaded
    normal[:12] = dni[:12] * (1 - hidden[NORMAL])
    diffuse[:12] = dhi[:12] * (1 - hidden[SKY])
    total[:12] = (ghi[:12] - dhi[:12]) * (1 - hidden[HORIZONTAL]) + diffuse[:12]
    shaded[:, 12] = shaded[:, :12].sum(axis=1)
    diffuse /= np.where(total > 0, total, np.nan)  # in place, to DHI'/GHI'
    return shaded
