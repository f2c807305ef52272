"""Rasters as further predictors, with a value everywhere though the raster may have gaps."""

from dataclasses import dataclass, replace

import numpy as np

from diffmap.core.errors import InputError, listing, warn
from diffmap.geo.grid import Grid
from diffmap.geo.raster import REACH, Raster, close_gaps
from diffmap.geo.sources import RasterSource
from diffmap.mapping.base import Places
from diffmap.mapping.inverse_distance import InverseDistance

_COAST = 10.0  # km over which a gap takes the values beside it, however fine the raster
_WIDEST_MARGIN = 64  # cells that are read around a tile


@dataclass(frozen=True)
class Covariate:
    """One band for the whole year, or twelve from January on."""

    raster: Raster

    @classmethod
    def open(cls, source: RasterSource, flag: str = "--covariate") -> "Covariate":
        raster = Raster.open(source, flag, survey=False)
        if raster.bands not in (1, 12):
            raise InputError(
                f"{raster.path} ({flag}): has {raster.bands} bands. Give 1 for the whole year, "
                "or 12 for January to December."
            )
        return cls(raster)

    @property
    def name(self) -> str:
        return self.raster.name

    def at_stations(self, places: Places, ids: np.ndarray) -> np.ndarray:
        """Values on (band, station). A station that the raster misses takes its neighbours'."""
        values = self.sample(places.latitude, places.longitude)
        covered = np.isfinite(values).all(axis=0)
        if covered.sum() < len(covered) / 2:
            raise InputError(
                f"{self.raster.path} (--covariate): has a value at only {covered.sum()} of "
                f"{len(covered)} stations. Give a raster of the whole region, and check its CRS."
            )
        if not covered.all():
            warn(
                f"{self.name} (--covariate) has no value near the stations "
                f"{listing(ids[~covered])}. They take that of the stations around them."
            )
            others = InverseDistance.of(places[covered], values[:, covered])
            values[:, ~covered] = others.at(places[~covered])
        return values

    def sample(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Values on (band, place), as `read` gives them to cells; NaN far from any."""
        raster, reach = self.raster, int(max(REACH, _COAST / self.raster.cell_km))
        return raster.sample(latitude, longitude, raster.bands, reach=reach, bilinear=True)

    def read(self, tile: Grid) -> np.ndarray:
        """Values on (band, y, x). Narrow gaps, as along a coast, are closed."""
        km = max(1.5 * self.raster.cell_km, _COAST)  # a coast is ragged by a cell of the raster
        reach = int(np.clip(km / tile.cell_km, REACH, _WIDEST_MARGIN))
        bands = self.raster.read(tile.padded(reach), self.raster.bands)
        return np.array([close_gaps(band, reach)[reach:-reach, reach:-reach] for band in bands])


@dataclass(frozen=True)
class StandIn:
    """What replaces a covariate where it has no data: its values at the stations, interpolated."""

    stations: InverseDistance
    variance_ratio: float  # the cross-validated error variance without the covariate, over with it


def with_stand_ins(cells: Places, stand_ins: tuple[StandIn, ...]) -> tuple[Places, np.ndarray]:
    """The cells with a value of every covariate, and the factor on each one's variance."""
    filled, factor = [], np.ones(len(cells), np.float32)
    for values, stand_in in zip(cells.covariates, stand_ins, strict=True):
        if (missing := np.isnan(values).any(axis=0)).any():
            weights, nodes = stand_in.stations.lattice(cells[missing])
            values = values.copy()
            values[:, missing] = (weights @ stand_in.stations.at(nodes).T).T
            factor[missing] *= stand_in.variance_ratio
        filled.append(values)
    return replace(cells, covariates=tuple(filled)), factor
