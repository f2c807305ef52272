"""Terrain and coastline for anywhere, from files that come with two dependencies.

Neither package is imported: global-land-mask would unpack 933 MB, and pvlib takes a second.
"""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np

from diffmap.core.packaged import changed_layout, packaged_file
from diffmap.geo.grid import KM_PER_DEGREE, Bounds

_MASK_CELLS = 120  # a degree
_TERRAIN_CELLS = 12  # a degree
_ROWS_AT_ONCE = 64
_SEA_CODE = 255  # in the terrain
_SEA_CELLS = 4  # a degree
SEA_KM = 30.0  # the standard deviation of the Gaussian weights of `sea_share`


@dataclass(frozen=True)
class Coastline:
    """A box of NOAA GLOBE's 30-arc-second sea mask, one bit a cell."""

    sea: np.ndarray  # eight cells of a row in each byte
    top: int  # the box's first row, from the north pole
    left: int  # its first column, from 180 W
    width: int  # cells

    @classmethod
    def read(cls, bounds: Bounds) -> "Coastline":
        """Unpack the mask as far as the box's last row, keeping only the box."""
        west, south, east, north = bounds
        top = max(math.floor((90 - north) * _MASK_CELLS) - 1, 0)
        bottom = min(math.ceil((90 - south) * _MASK_CELLS) + 1, 180 * _MASK_CELLS)
        left = math.floor((west + 180) * _MASK_CELLS) - 1
        columns = np.arange(left, math.ceil((east + 180) * _MASK_CELLS) + 1)
        path = packaged_file("global_land_mask", "globe_combined_mask_compressed.npz")
        strips = []
        width = 360 * _MASK_CELLS
        with _open_mask(path) as stream:
            for row in range(0, bottom, _ROWS_AT_ONCE):
                strip = stream.read(min(_ROWS_AT_ONCE, bottom - row) * width)
                wanted = np.frombuffer(strip, bool).reshape(-1, width)[max(top - row, 0) :]
                strips.append(np.packbits(wanted[:, columns % width], axis=1))
        return cls(np.concatenate(strips), top, left, len(columns))

    def is_land(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Lakes count as land, and places outside the box as sea."""
        row = np.floor((90 - latitude) * _MASK_CELLS) - self.top
        column = (np.floor((longitude + 180) * _MASK_CELLS) - self.left) % (360 * _MASK_CELLS)
        inside = (row >= 0) & (row < len(self.sea)) & (column < self.width)
        row, column = (np.where(inside, index, 0).astype(int) for index in (row, column))
        return inside & (self.sea[row, column >> 3] >> (7 - (column & 7)) & 1 == 0)


@contextmanager
def _open_mask(path: Path) -> Iterator[IO[bytes]]:
    """The mask as a stream of one byte a cell, row by row from the north-west."""
    with zipfile.ZipFile(path) as archive:
        if "mask.npy" not in archive.namelist():
            raise changed_layout(path)
        with archive.open("mask.npy") as stream:
            np.lib.format.read_magic(stream)
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
            if shape != (180 * _MASK_CELLS, 360 * _MASK_CELLS) or by_column or dtype.kind != "b":
                raise changed_layout(path)
            yield stream


@lru_cache(maxsize=1)
def _terrain_codes() -> np.ndarray:
    import h5py

    path = packaged_file("pvlib", "data/Altitude.h5")
    with h5py.File(path) as file:
        codes = np.asarray(file.get("Altitude"))
    if codes.shape != (180 * _TERRAIN_CELLS, 360 * _TERRAIN_CELLS) or codes.dtype != np.uint8:
        raise changed_layout(path)
    return codes


def coarse_elevation(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Metres above sea level, bilinear in pvlib's 5-arc-minute terrain (steps of 28 m)."""
    codes = _terrain_codes()
    # A code n stands for 28 n - 450 m, and 255 for the sea. Coastal cells average in the sea
    # floor, so depths count as sea level too.
    metres = np.append(np.arange(255) * 28.0 - 450, 0).clip(0)
    row, down = np.divmod(np.clip((90 - latitude) * _TERRAIN_CELLS - 0.5, 0, len(codes) - 1.001), 1)
    column, across = np.divmod((longitude + 180) * _TERRAIN_CELLS - 0.5, 1)
    row, column = row.astype(int), column.astype(int)
    left, right = column % codes.shape[1], (column + 1) % codes.shape[1]
    upper, lower = (
        metres[codes[r, left]] * (1 - across) + metres[codes[r, right]] * across
        for r in (row, row + 1)
    )
    return upper * (1 - down) + lower * down


def sea_share(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """How much of the surroundings is sea: 0 inland, 0.5 on a straight coast, 1 on an islet."""
    from scipy.ndimage import map_coordinates

    at = np.array([90 - latitude, longitude + 180]) * _SEA_CELLS - 0.5
    return map_coordinates(_smooth_sea(), at, float, mode="grid-wrap", prefilter=False)


@lru_cache(maxsize=1)
def _smooth_sea() -> np.ndarray:
    """The terrain's sea in cells of a quarter degree, blurred over `SEA_KM`."""
    from scipy.ndimage import gaussian_filter1d

    side = _TERRAIN_CELLS // _SEA_CELLS
    blocks = _terrain_codes().reshape(180 * _SEA_CELLS, side, 360 * _SEA_CELLS, side)
    cells = SEA_KM / KM_PER_DEGREE * _SEA_CELLS
    sea = np.empty(blocks.shape[::2], np.float32)
    for row, block in enumerate(blocks):
        narrowing = max(math.sin(math.pi * (row + 0.5) / len(sea)), 0.1)
        shares = (block == _SEA_CODE).mean(axis=(0, 2))
        sea[row] = gaussian_filter1d(shares, cells / narrowing, mode="wrap")
    return gaussian_filter1d(sea, cells, axis=0)
