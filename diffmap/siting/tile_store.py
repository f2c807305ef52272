"""A map of working values that is kept on disk, so that memory does not follow its size."""

import tempfile
import zlib

import dask.array as da
import numpy as np
from dask.base import tokenize
from numpy.typing import DTypeLike

from diffmap.geo.grid import Grid, Window


class TileStore:
    """The tiles of `grid.windows(side)`, compressed in a temporary file until `close`."""

    def __init__(self, grid: Grid, side: int, dtype: DTypeLike) -> None:
        self._grid, self._side, self._dtype = grid, side, np.dtype(dtype)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._places: dict[tuple[int, int], tuple[int, int]] = {}  # each tile's offset and size

    def __setitem__(self, window: Window, values: np.ndarray) -> None:
        packed = zlib.compress(np.ascontiguousarray(values, self._dtype).tobytes(), 1)
        self._places[self._key(window)] = self._file.seek(0, 2), self._file.write(packed)

    def __getitem__(self, window: Window) -> np.ndarray:
        """A copy of the tile."""
        return _unpacked(self._packed(window), self._dtype, self._grid[window].width)

    def lazy(self) -> da.Array:
        """The whole map, which outlives the file. It holds the compressed tiles."""
        tasks = {
            self._key(window): (
                _unpacked,
                self._packed(window),
                self._dtype,
                self._grid[window].width,
            )
            for window in self._grid.windows(self._side)
        }
        name = f"stored-{tokenize(tasks)}"
        graph = {(name, *key): task for key, task in tasks.items()}
        chunks = da.core.normalize_chunks(self._side, self._grid.shape)
        return da.Array(graph, name, chunks, meta=np.empty((0, 0), self._dtype))

    def close(self) -> None:
        self._file.close()

    def _key(self, window: Window) -> tuple[int, int]:
        return window[0].start // self._side, window[1].start // self._side

    def _packed(self, window: Window) -> bytes:
        offset, size = self._places[self._key(window)]
        self._file.seek(offset)
        return self._file.read(size)


def _unpacked(packed: bytes, dtype: np.dtype, width: int) -> np.ndarray:
    return np.frombuffer(zlib.decompress(packed), dtype).reshape(-1, width).copy()
