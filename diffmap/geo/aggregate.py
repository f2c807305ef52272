"""Work on a user's raster at its own resolution, then average the result into the map's cells."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.errors import RasterioIOError
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from diffmap.core.errors import InputError
from diffmap.core.progress import track
from diffmap.geo.ground import TILE, Ground, Tile
from diffmap.geo.raster import Raster

WINDOW = 1024  # source cells a side that are in memory at once


class Source:
    """An open raster."""

    def __init__(self, dataset: rasterio.DatasetReader, nodata: float | None) -> None:
        self.dataset, self.nodata = dataset, nodata
        self.ground = Ground(CRS(dataset.crs), dataset.transform, dataset.shape)

    def read(self, window: Tile) -> np.ndarray:
        """The first band as float32, with NaN for nodata."""
        values = self.dataset.read(1, window=Window.from_slices(*window), masked=True)
        values = values.astype(np.float32).filled(np.nan)
        values[values == self.nodata] = np.nan
        return values * self.dataset.scales[0] + self.dataset.offsets[0]

    def under(self, ground: Ground, tile: Tile, margin: int = 2) -> Tile | None:
        """The window that holds a tile of another raster, or None if they do not meet."""
        rows, columns = (np.linspace(part.start, part.stop, 33) for part in tile)
        found = self.ground.locate(*ground.degrees(rows[:, None], columns))
        down, along = self.ground.around(*found, margin)
        return (down, along) if down.start < down.stop and along.start < along.stop else None

    def averages(
        self, ground: Ground, measure: Callable[["Source", Tile], np.ndarray], where: np.ndarray
    ) -> Iterator[tuple[Tile, np.ndarray]]:
        """The mean of `measure(source, window)` in each cell, for tiles that touch `where`."""
        side = int(np.clip(WINDOW * self.ground.cell_metres / ground.cell_metres, 1, TILE))
        for tile in track(ground.tiles(side), f"Reading {Path(self.dataset.name).name}"):
            if where[tile].any() and (window := self.under(ground, tile)):
                mean = np.full([part.stop - part.start for part in tile], np.nan, np.float32)
                reproject(
                    measure(self, window).astype(np.float32),
                    mean,
                    src_transform=self._beside(ground, tile, self.ground.corner(window)),
                    src_crs=self.dataset.crs,
                    src_nodata=np.nan,
                    dst_transform=ground.corner(tile),
                    dst_crs=ground.crs,
                    dst_nodata=np.nan,
                    resampling=Resampling.average,
                )
                yield tile, mean

    def _beside(self, ground: Ground, tile: Tile, corner: Affine) -> Affine:
        """Move a window in degrees by whole turns, to the longitudes that the tile uses."""
        if not (ground.crs.is_geographic and self.ground.crs.is_geographic):
            return corner
        turns = int((ground.corner(tile).c - corner.c) / 350)
        return Affine.translation(360 * turns, 0) @ corner


@contextmanager
def open_source(path: str | Path, flag: str) -> Iterator[Source]:
    """Open the raster that the user gave with `flag`."""
    raster = Raster.open(path, flag)
    try:
        # GDAL would otherwise keep a twentieth of the machine's memory in blocks
        with rasterio.Env(GDAL_CACHEMAX=64 * 2**20), rasterio.open(raster.path) as dataset:
            yield Source(dataset, raster.nodata)
    except RasterioIOError as error:
        raise InputError(f"{path} ({flag}) is damaged: {error.__cause__ or error}") from error
