"""A grid's cells brought to any place by cubic convolution, with no stations to fit.

As with stations, only ratios are interpolated, so the layers agree with each other everywhere and
with the cells' own values at their centres.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from diffmap.core.errors import InputError
from diffmap.core.globe import on_sphere
from diffmap.core.origin import LATTICE
from diffmap.mapping.base import CLEARNESS, DAYLIGHT, DNI_BHI_FACTOR, MIDDAY, Places, Prediction
from diffmap.mapping.inputs.observations import DARK, by_month
from diffmap.solar.monthly import monthly_sun

_REACH = 1.5  # cells that the map extends from a cell with data, to cover a ragged coast
_EDGE = 0.52  # cells beyond the last centre: a half, with slack because meridians converge
_FILLED = 5  # cells over which gaps are filled: all that the convolution reads within that reach
_PAD = 2  # cells that the convolution needs beyond the edge


@dataclass(frozen=True)
class CellSurface:
    """Ratios on the rows and columns of a grid in any projection."""

    centres: np.ndarray  # km, on (cell, xyz)
    positions: np.ndarray  # on (cell, row and column)
    per_km: np.ndarray  # rows and columns for a km along x, y and z, on (cell, 2, 3)
    cell_km: float  # the longer side
    names: tuple[str, ...]
    table: np.ndarray  # on (row, column, name and month), padded

    @classmethod
    def of(cls, monthly: xr.Dataset) -> "CellSurface":
        """From monthly values whose stations are a grid's cells."""
        monthly = monthly.isel(
            station=np.isfinite(by_month(monthly, "diffuse_fraction")).any(axis=0)
        )
        positions = np.column_stack([monthly[name].values for name in LATTICE]).astype(int)
        if len(np.unique(positions, axis=0)) < len(positions):
            raise InputError("Each cell has several values. Select one member, or their mean.")
        if not len(positions) or not np.ptp(positions, axis=0).all():
            raise InputError(
                "A map of a grid needs at least 2 x 2 cells with monthly values. Take a wider "
                "area, or use `diffmap climate` for the tables."
            )
        positions -= positions.min(axis=0)
        centres = on_sphere(monthly["latitude"].values, monthly["longitude"].values)
        steps = _steps(_laid_out(centres, positions))[*positions.T]
        ratios = _ratios(monthly)
        table = _laid_out(np.concatenate(list(ratios.values())).T.astype(np.float32), positions)
        table = np.stack([_filled(layer, _FILLED) for layer in np.moveaxis(table, -1, 0)], -1)
        table = np.pad(table, ((_PAD, _PAD), (_PAD, _PAD), (0, 0)), "reflect", reflect_type="odd")
        cell_km = float(np.median(np.linalg.norm(steps, axis=1), axis=0).max())
        return cls(centres, positions, np.linalg.pinv(steps), cell_km, tuple(ratios), table)

    def predict(self, places: Places, errors: Collection[str] = ()) -> Prediction:
        """The ratios at these places; NaN beyond the grid. There are no variances."""
        last = np.array(self.table.shape[:2]) - 2 * _PAD - 1
        distance, nearest = KDTree(self.centres).query(places.xyz)
        away = np.einsum("pij,pj->pi", self.per_km[nearest], places.xyz - self.centres[nearest])
        position = self.positions[nearest] + away
        covered = (np.abs(away) <= _REACH) & (np.abs(position - last / 2) <= last / 2 + _EDGE)
        covered = covered.all(axis=1) & (distance < 3 * _REACH * self.cell_km)

        weights = _convolution(position.clip(0, last) + _PAD, self.table.shape[:2])
        inner = self.table[_PAD:-_PAD, _PAD:-_PAD]
        values = weights @ self.table.reshape(-1, self.table.shape[-1])
        # a cubic overshoots a little at a sharp edge, but may make no new extreme
        values = values.clip(np.fmin.reduce(inner, axis=(0, 1)), np.fmax.reduce(inner, axis=(0, 1)))
        values[~covered] = np.nan
        return Prediction(
            dict(zip(self.names, np.split(values.T, len(self.names)), strict=True)), {}
        )

    def in_words(self, attrs: dict) -> str:
        """What the map is, and is not. `attrs` are the monthly values'."""
        diffuse = (
            f"modelled from its GHI by {attrs['model']}"
            if attrs.get("model")
            else "the source's own, which is modelled"
        )
        return (
            f"Interpolated from {attrs.get('grid', 'gridded data')}, whose cells are about "
            f"{max(self.cell_km, 1):.0f} km wide. The detail is the source's, however fine the "
            "map's own cells. No station validated this map. "
            f"The diffuse is {diffuse}."
        )


def _ratios(monthly: xr.Dataset) -> dict[str, np.ndarray]:
    """Each on (month, cell)."""
    sun = monthly_sun(monthly["latitude"].values)
    fraction, ghi, dni = (by_month(monthly, name) for name in ("diffuse_fraction", "ghi", "dni"))
    reference_dni = (1 - fraction) * ghi * sun.dni_bhi_ratio
    ratios = {
        DAYLIGHT: fraction,
        CLEARNESS: ghi / np.where(sun.extraterrestrial > DARK, sun.extraterrestrial, np.nan),
        DNI_BHI_FACTOR: np.nan_to_num(
            dni / np.where(reference_dni > 0, reference_dni, np.nan), nan=1
        ),
    }
    if MIDDAY in monthly["window"]:
        ratios[MIDDAY] = by_month(monthly, "diffuse_fraction", MIDDAY)
    return {name: values for name, values in ratios.items() if np.isfinite(values).any()}


def _laid_out(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(cell, k) to (row, column, k), with NaN where there is no cell."""
    table = np.full((*(positions.max(axis=0) + 1), values.shape[1]), np.nan, values.dtype)
    table[*positions.T] = values
    return table


def _filled(layer: np.ndarray, reach: float) -> np.ndarray:
    """Each gap from the nearest cell that has a value, within so many cells."""
    gaps = np.isnan(layer)
    if gaps.all() or not gaps.any():
        return layer
    distance, nearest = ndimage.distance_transform_edt(gaps, return_indices=True)
    return np.where(distance <= reach, layer[*nearest], np.nan)


def _steps(centres: np.ndarray) -> np.ndarray:
    """The km along x, y and z of one row and of one column, on (row, column, xyz, 2)."""
    steps = []
    for axis in (0, 1):
        before = np.diff(centres, axis=axis, prepend=np.nan)
        after = np.diff(centres, axis=axis, append=np.nan)
        step = np.ma.masked_invalid([before, after]).mean(axis=0).filled(np.nan)
        if np.isnan(step).all():
            raise InputError("A map of a grid needs cells that lie side by side.")
        steps.append(np.stack([_filled(step[..., k], np.inf) for k in range(3)], -1))
    return np.stack(steps, -1)


def _convolution(position: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    """The weights of the 4 x 4 cells around each position, on (position, cell).

    This is cubic convolution with a = -1/2, as GDAL's `cubic`: it passes through the cells' values
    with a continuous slope, and gives back any quadratic. t runs from 0 to 1 between two cells.
    """
    before = np.floor(position).astype(np.int32)
    t = (position - before).astype(np.float32)
    down, along = np.stack(
        [
            (-(t**3) + 2 * t**2 - t) / 2,
            (3 * t**3 - 5 * t**2 + 2) / 2,
            (-3 * t**3 + 4 * t**2 + t) / 2,
            (t**3 - t**2) / 2,
        ],
        axis=-1,
    ).swapaxes(0, 1)
    rows, columns = (before[..., None] + np.arange(-1, 3, dtype=np.int32)).swapaxes(0, 1)
    cells = rows[:, :, None] * shape[1] + columns[:, None]
    weights = down[:, :, None] * along[:, None]
    starts = np.arange(0, weights.size + 1, 16)
    return sparse.csr_array((weights.ravel(), cells.ravel(), starts), (len(t), shape[0] * shape[1]))
