"""Rasters as further predictors."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from diffmap.core.errors import InputError
from diffmap.geo.grid import Grid
from diffmap.geo.raster import REACH, Raster, close_gaps


@dataclass(frozen=True)
class Covariate:
    """One band for the whole year, or twelve from January on."""

    raster: Raster

    @classmethod
    def open(cls, path: str | Path) -> "Covariate":
        raster = Raster.open(path, "--covariate")
        if raster.bands not in (1, 12):
            raise InputError(
                f"{path} (--covariate): has {raster.bands} bands. Give 1 for the whole year, "
                "or 12 for January to December."
            )
        return cls(raster)

    @property
    def path(self) -> str:
        return self.raster.path

    @property
    def name(self) -> str:
        return self.raster.name

    def sample(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Values on (band, place)."""
        return self.raster.sample(latitude, longitude, self.raster.bands)

    def read(self, tile: Grid) -> np.ndarray:
        """Values on (band, y, x). Narrow gaps, as along a coast, are closed."""
        # a coarse raster's coast is ragged by one of its own cells
        reach = int(min(max(REACH, 1.5 * self.raster.cell_km / tile.cell_km), 64))
        bands = self.raster.read(tile.padded(reach), self.raster.bands)
        return np.array([close_gaps(band, reach)[reach:-reach, reach:-reach] for band in bands])
