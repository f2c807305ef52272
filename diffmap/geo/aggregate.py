"""Work on a user's raster at its own resolution, then average the result into the map's cells."""

from collections.abc import Callable, Iterator

import numpy as np
import rasterio
from affine import Affine
from rasterio.warp import Resampling, reproject

from diffmap.geo.ellipsoid import cell_metres
from diffmap.geo.grid import TILE, Grid, Window
from diffmap.geo.raster import IN_MEMORY, OpenRaster, Raster

WINDOW = 1024  # cells a side of the user's raster that are in memory at once
_CACHE_BYTES = 64 * 2**20  # GDAL would otherwise keep a twentieth of the machine's memory


def cell_means(
    raster: Raster,
    grid: Grid,
    measure: Callable[[OpenRaster, Window], np.ndarray],
    where: np.ndarray,
) -> Iterator[tuple[Window, np.ndarray]]:
    """The mean of `measure(source, window)` in each cell, for the tiles that touch `where`."""
    if not (where.any() and raster.grid.window_under(grid, margin=2)):
        return
    side = int(np.clip(WINDOW * cell_metres(raster.grid) / cell_metres(grid), 1, TILE))
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), raster.reading() as source:
        for part in grid.windows(side):
            if where[part].any() and (window := raster.grid.window_under(grid[part], margin=2)):
                yield part, average_into(grid[part], measure(source, window), raster.grid[window])


def average_into(target: Grid, values: np.ndarray, source: Grid) -> np.ndarray:
    """The area-weighted mean in each cell of `target`, of ([band,] y, x) on `source`."""
    transform = source.transform
    if target.crs.is_geographic and source.crs.is_geographic:  # 190 E is 170 W
        turns = int((target.west - source.west) / 350)
        transform = Affine.translation(360 * turns, 0) @ transform
    mean = np.full((*values.shape[:-2], *target.shape), np.nan, np.float32)
    with IN_MEMORY:
        reproject(
            values.astype(np.float32, copy=False),
            mean,
            src_transform=transform,
            src_crs=source.crs,
            src_nodata=np.nan,
            dst_transform=target.transform,
            dst_crs=target.crs,
            dst_nodata=np.nan,
            resampling=Resampling.average,
        )
    return mean
