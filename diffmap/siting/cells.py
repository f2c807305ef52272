"""What a screening knows of each cell. It is kept on disk between the passes over the map."""

import zlib
from collections.abc import Iterator
from itertools import product

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from diffmap.core.memory import release_memory
from diffmap.core.progress import track
from diffmap.core.spill import SpilledArray, SpillFile
from diffmap.geo.grid import TILE, Grid, Window
from diffmap.geo.tiles import by_tile
from diffmap.siting.criteria import Reason


class StoredMap:
    """A compressed map that is written by the windows of `grid.windows(TILE)`, and read by any.

    Cells that were not written, or lie beyond the grid, read as `fill`.
    """

    def __init__(self, grid: Grid, dtype: DTypeLike, fill: float = 0) -> None:
        self._grid, self._dtype, self._fill, self._file = grid, np.dtype(dtype), fill, SpillFile()
        self._side = TILE
        self._tiles: dict[tuple[int, int], SpilledArray] = {}  # by the first row and column

    def __setitem__(self, window: Window, values: np.ndarray) -> None:
        packed = zlib.compress(values.astype(self._dtype).tobytes(), 1)
        self._tiles[window[0].start, window[1].start] = self._file.add(packed)

    def __getitem__(self, window: Window) -> np.ndarray:
        values = np.full(self._grid[window].shape, self._fill, self._dtype)
        side = self._side
        starts = (range(part.start // side * side, part.stop, side) for part in window)
        for top, left in self._tiles.keys() & product(*starts):
            tile = np.frombuffer(zlib.decompress(self._tiles[top, left][:].data), self._dtype)
            tile = tile.reshape(min(side, self._grid.height - top), -1)
            down, along = top - window[0].start, left - window[1].start
            target = values[max(down, 0) :, max(along, 0) :]
            shared = tile[max(-down, 0) :, max(-along, 0) :][: len(target), : target.shape[1]]
            target[: len(shared), : shared.shape[1]] = shared
        return values

    def lazy(self) -> da.Array:
        return by_tile(StoredMap._read, self, self._grid, side=self._side, dtype=self._dtype)

    def _read(self, tile: Grid) -> np.ndarray:
        left, top = map(round, ~self._grid.transform @ (tile.transform.c, tile.transform.f))
        return self[slice(top, top + tile.height), slice(left, left + tile.width)]


class Cells:
    """The annual maps, and what is known so far of each cell."""

    def __init__(self, annual: xr.Dataset, grid: Grid) -> None:
        self.annual, self.grid = annual, grid
        self.reasons = StoredMap(grid, np.uint8, Reason.OUTSIDE)
        self.slopes = StoredMap(grid, np.float16, np.nan)  # %
        self.merits = StoredMap(grid, np.uint16)  # DNI in 0.1 kWh/m2; 0 on unsuitable land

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
