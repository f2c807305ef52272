"""A tile of one map as a GeoTIFF stores it: rounded, with its overviews, in compressed blocks.

An overview's blocks shrink with it, so that none straddles two tiles. Each tile can therefore be
finished alone, on any worker, and no map is ever whole in memory or uncompressed on a disk.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from diffmap.geo.grid import TILE

try:
    from isal import isal_zlib

    _deflate = partial(isal_zlib.compress, level=1)
except ImportError:  # it has no build for some processors
    _deflate = partial(zlib.compress, level=1)

BYTE_NODATA = 255

_BLOCK, _SMALLEST_BLOCK = 256, 16  # cells a side; TIFF allows no fewer than 16
_MANTISSA_BITS = 23


@dataclass(frozen=True)
class Statistics:
    """Of a map's valid cells. Tiles' add up exactly (Chan, Golub and LeVeque's pairwise update)."""

    count: int = 0
    low: float = math.inf
    high: float = -math.inf
    mean: float = 0.0
    squares: float = 0.0  # about the mean

    @classmethod
    def of(cls, values: np.ndarray) -> "Statistics":
        """Of some valid values, at least one."""
        deviations = values.astype(np.float64).ravel()
        mean = float(deviations.mean())
        deviations -= mean
        squares = float(np.einsum("i,i", deviations, deviations))
        return cls(values.size, float(values.min()), float(values.max()), mean, squares)

    def __add__(self, other: "Statistics") -> "Statistics":
        count, gap = self.count + other.count, other.mean - self.mean
        share = other.count / max(count, 1)
        low, high = min(self.low, other.low), max(self.high, other.high)
        squares = self.squares + other.squares + gap**2 * self.count * share
        return Statistics(count, low, high, self.mean + gap * share, squares)

    def tags(self, cells: int) -> dict[str, str]:
        """As GDAL stores them."""
        if not self.count:
            return {"STATISTICS_VALID_PERCENT": "0"}
        return {
            "STATISTICS_MINIMUM": repr(self.low),
            "STATISTICS_MAXIMUM": repr(self.high),
            "STATISTICS_MEAN": f"{self.mean:.12g}",
            "STATISTICS_STDDEV": f"{math.sqrt(self.squares / self.count):.12g}",
            "STATISTICS_VALID_PERCENT": f"{100 * self.count / cells:.6g}",
        }


def level_count(shape: tuple[int, int]) -> int:
    """The map itself, and halvings until it fits a block: at least one, and at most five."""
    if max(shape) == 1:
        return 1
    most = int(math.log2(TILE / _SMALLEST_BLOCK))
    return 1 + min(max(1, math.ceil(math.log2(max(shape) / _BLOCK))), most)


def block_side(level: int) -> int:
    """Cells along a block of the map (level 0) or of an overview."""
    return min(_BLOCK, TILE >> level)


def block_corners(shape: tuple[int, ...], levels: int) -> list[tuple[int, int, int]]:
    """Each block of a tile: its level, and its first row and column in that level's cells."""
    return [
        (level, row, column)
        for level in range(levels)
        for row in range(0, math.ceil(shape[0] / 2**level), block_side(level))
        for column in range(0, math.ceil(shape[1] / 2**level), block_side(level))
    ]


def rounded(values: np.ndarray, bits: int | None) -> np.ndarray:
    """A float32 copy that keeps so many bits of each mantissa; the rest are zeros, and compress.

    Between 2^n and 2^(n + 1) the step is 2^(n - bits), so no value moves by more than 2^-(bits + 1)
    of itself. Ratios and sums of layers keep that precision however dim the month.

    >>> rounded(np.array([0.7, 2000.3]), 12).tolist()
    [0.699951171875, 2000.25]
    """
    values = np.ascontiguousarray(values, np.float32)
    if bits is None:
        return values.copy()
    dropped = _MANTISSA_BITS - bits
    integers = values.view(np.uint32) + np.uint32(1 << dropped - 1)
    integers &= np.uint32(2**32 - (1 << dropped))
    return integers.view(np.float32)


def compress_tile(
    values: np.ndarray, levels: int, *, bits: int | None, classes: bool
) -> tuple[list[bytes], Statistics]:
    """The blocks, in the order of `block_corners`, and the statistics of the values as stored.

    An overview's cell is the mean of the valid cells under it, or of `classes` the first of them.
    """
    byte = values.dtype == np.uint8
    corners = block_corners(values.shape, levels)
    valid = values != BYTE_NODATA if byte else np.isfinite(values)
    if not valid.any():
        return [_empty_block(block_side(level), byte) for level, _, _ in corners], Statistics()
    values, whole = values if byte else rounded(values, bits), valid.all()
    if not (byte or whole):
        values[~valid] = np.nan
    overviews = _samples(values) if classes or byte else _means(values, valid, bits)
    pyramid = [values, *(next(overviews) for _ in range(levels - 1))]
    blocks = []
    for level, row, column in corners:
        side = block_side(level)
        block = np.s_[row : row + side, column : column + side]
        if level == 0 and not whole and not valid[block].any():
            blocks.append(_empty_block(side, byte))
        else:
            blocks.append(_compressed(pyramid[level][block], side))
    return blocks, Statistics.of(values if whole else values[valid])


def _samples(values: np.ndarray) -> Iterator[np.ndarray]:
    while True:
        yield (values := values[::2, ::2])


def _means(values: np.ndarray, valid: np.ndarray, bits: int | None) -> Iterator[np.ndarray]:
    total, count = values, 1
    if valid.all():  # no cell need be counted, for as long as the sides halve evenly
        while not any(size % 2 for size in total.shape):
            total, count = _sums_of_four(total), 4 * count
            yield rounded(total / count, bits)
        counts = np.full(total.shape, count, np.uint16)
    else:
        total, counts = np.where(valid, values, 0), valid.astype(np.uint16)
    while True:
        total, counts = _sums_of_four(total), _sums_of_four(counts)
        with np.errstate(invalid="ignore"):
            mean = total / counts
        yield rounded(mean, bits)


def _sums_of_four(values: np.ndarray) -> np.ndarray:
    if any(odd := [size % 2 for size in values.shape]):
        values = np.pad(values, [(0, extra) for extra in odd])
    pairs = values[::2] + values[1::2]
    return pairs[:, ::2] + pairs[:, 1::2]


def _compressed(block: np.ndarray, side: int) -> bytes:
    """Deflate a block, filled out to its full size; floats go through TIFF's predictor 3 first.

    That predictor sorts a row's bytes by significance, and stores each one's change from the last.
    """
    byte = block.dtype == np.uint8
    if block.shape != (side, side):
        full = np.full((side, side), BYTE_NODATA if byte else np.nan, block.dtype)
        full[: block.shape[0], : block.shape[1]] = block
        block = full
    if byte:
        return _deflate(block.tobytes())
    rows = _byte_planes(block).reshape(side, -1)
    changes = np.empty_like(rows)
    np.subtract(rows.ravel()[1:], rows.ravel()[:-1], out=changes.ravel()[1:])
    changes[:, 0] = rows[:, 0]
    return _deflate(changes.data)


def _byte_planes(block: np.ndarray) -> np.ndarray:
    """The bytes of float32 values on (row, byte, column), the most significant first.

    Casting a 32-bit word to a byte keeps its lowest, and is faster than picking every fourth byte.
    So each plane is a cast of the words that start 3, 2, 1 or 0 bytes into the values.
    """
    height, width = block.shape
    values = np.empty(block.size + 1, "<f4")  # the last words reach beyond the block
    values[:-1].reshape(block.shape)[:] = block
    words = np.ndarray((height, 4, width), "<u4", values, offset=3, strides=(4 * width, -1, 4))
    return words.astype(np.uint8, order="C")


@cache
def _empty_block(side: int, byte: bool) -> bytes:
    return _compressed(np.empty((0, 0), np.uint8 if byte else np.float32), side)
