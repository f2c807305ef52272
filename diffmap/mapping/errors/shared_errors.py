"""Errors that neighbouring stations share, from the monthly Dataset to each cell.

Cross-validation cannot see these, since a left-out station errs as the others do, and no number of
stations averages them away. So they travel with the data:

    model_sd          of the fraction, from the diffuse model; 0 where diffuse is measured
    shared_gain_sd    of GHI as a share, from a calibration that a region's sensors have in common
    beam_gain_sd      of annual DNI as a share, where it was derived from the horizontal beam
    *_period_sd       of the fraction, GHI and DNI, from the months of the period that were missed

A cell takes the root mean square of the stations around it. Of the errors from missed months, a
region shares only the least: the rest is a station's own, and shows when it is left out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from diffmap.core.errors import InputError, listing, warn
from diffmap.mapping.base import Places
from diffmap.mapping.inputs.observations import by_month, standard_errors
from diffmap.mapping.inverse_distance import InverseDistance

REFERENCE_SKY_SD = 0.06  # `beam_gain_sd` where no station has DNI to set the DNI/BHI ratio's level
_ABOVE_STATIONS = (500.0, 1500.0)  # m over which the model's error rises to the network's largest
_PERIOD_ERRORS = ("fraction_period_sd", "ghi_period_sd", "dni_period_sd")
_REGION = 8  # stations, among which the most complete record says what the region missed
_MODEL, _GAIN, _BEAM, _PERIOD = slice(0, 12), slice(12, 24), slice(24, 25), slice(25, 28)
_ELEVATION = 28


class SharedSd(NamedTuple):
    """Standard errors at some cells. An array has one column if it is the same in all."""

    model: np.ndarray  # on (month, cell)
    gain: np.ndarray  # on (month, cell)
    dni_bhi_ratio: np.ndarray  # on (1, cell)
    period: np.ndarray  # in a typical month, on (`_PERIOD_ERRORS`, cell)


@dataclass(frozen=True)
class SharedErrors:
    """The stations' shared errors, for any place."""

    variances: InverseDistance  # its rows are _MODEL, _GAIN, _BEAM, _PERIOD and _ELEVATION
    model_correlation: float  # between two months at one place
    model_unknown: bool  # some diffuse is modelled, and nothing says how well
    period_correlation: float = 1.0  # the same as the model's, of the errors from missed months

    @classmethod
    def of(cls, monthly: xr.Dataset, places: Places, model_error: float | None) -> "SharedErrors":
        """`model_error`, if given, replaces the Dataset's `model_sd`, and persists all year."""
        model, unknown = _model_variance(monthly, model_error)
        gain = _without_gaps(standard_errors(monthly, "shared_gain_sd") ** 2)
        beam = _without_gaps(standard_errors(monthly, "beam_gain_sd") ** 2).mean(axis=0)
        if not beam.any() and np.isnan(by_month(monthly, "dni")).all():
            beam[:] = REFERENCE_SKY_SD**2
        rows = np.vstack([model, gain, beam, _period_variance(monthly, places), places.elevation])
        correlation = _model_correlation(monthly) if model_error is None else 1.0
        return cls(
            InverseDistance.of(places, rows), correlation, unknown, _period_correlation(monthly)
        )

    @property
    def at_stations(self) -> SharedSd:
        """The stations' own values."""
        return _named(np.sqrt(self.variances.values[:_ELEVATION]))

    def over(self, cells: Places) -> Callable[[slice], SharedSd]:
        """A function that gives the errors in any slice of these cells."""
        rows = self.variances.values[:_ELEVATION]
        if (rows == rows[:, :1]).all():
            everywhere = _named(np.sqrt(rows[:, :1], dtype=np.float32))
            return lambda part: everywhere
        lattice = self.variances.lattice(cells)
        sd = self._sd(lattice.nodes).astype(np.float32)
        # A row that repeats the one before, as a gain's months do, is not interpolated again.
        new = np.append(True, (sd[1:] != sd[:-1]).any(axis=1))
        nodes, row_of = np.ascontiguousarray(sd[new].T), new.cumsum() - 1
        return lambda part: _named(np.ascontiguousarray((lattice.weights[part] @ nodes).T)[row_of])

    def _sd(self, places: Places) -> np.ndarray:
        """Far above the stations around it, a place takes the network's largest model error."""
        rows = self.variances.at(places)
        share = np.interp(places.elevation - rows[_ELEVATION], _ABOVE_STATIONS, (0, 1))
        largest = self.variances.values[_MODEL].max(axis=1, keepdims=True)
        rows[_MODEL] += share * (largest - rows[_MODEL])
        return np.sqrt(rows[:_ELEVATION])


def _named(rows: np.ndarray) -> SharedSd:
    return SharedSd(rows[_MODEL], rows[_GAIN], rows[_BEAM], rows[_PERIOD])


def _model_variance(monthly: xr.Dataset, model_error: float | None) -> tuple[np.ndarray, bool]:
    """On (month, station), and whether it is unknown though diffuse may be modelled."""
    present = np.isfinite(by_month(monthly, "diffuse_fraction"))
    modelled = np.where(present, 1 - np.nan_to_num(by_month(monthly, "measured")), np.nan)
    if model_error is not None:
        return _without_gaps(model_error**2 * modelled.clip(0)), False
    variance = np.where(present, standard_errors(monthly, "model_sd") ** 2, np.nan)
    lacking = np.isnan(variance) & (modelled > 0.005)
    known = variance[variance > 0]
    unknown = bool(lacking.any()) and not len(known)
    if unknown and ("measured" in monthly or "model" in monthly.attrs):
        warn(
            f"The diffuse of {listing(monthly.station.values[lacking.any(axis=0)])} is modelled, "
            "but comes with no model_sd. The error maps and P90 omit the model's error, and are "
            "too hopeful. Keep model_sd in the monthly values, or pass model_error=."
        )
    usual = known.mean() if len(known) else 0
    return _without_gaps(np.where(np.isnan(variance), usual * modelled.clip(0), variance)), unknown


def _period_variance(monthly: xr.Dataset, places: Places) -> np.ndarray:
    """On (`_PERIOD_ERRORS`, station): the least among each station and its neighbours."""
    own = [_without_gaps(standard_errors(monthly, n) ** 2).mean(axis=0) for n in _PERIOD_ERRORS]
    _, around = KDTree(places.xyz).query(places.xyz, range(1, min(_REGION, len(places)) + 1))
    return np.array(own)[:, around].min(axis=2)


def _period_correlation(monthly: xr.Dataset) -> float:
    """The r at which (1 - r) sum(sd^2) + r sum(sd)^2 is the stations' variance of annual DNI.

    If they do not give that, it is 1: the cautious end.
    """
    dni = by_month(monthly, "dni")
    sd = by_month(monthly, "dni_period_sd") * dni
    annual = (by_month(monthly, "annual_dni_period_sd")[0] * dni.sum(axis=0)) ** 2
    independent, persistent = (sd**2).sum(axis=0), sd.sum(axis=0) ** 2
    known = np.isfinite(annual) & (persistent > independent)
    if not known.any():
        return 1.0
    shares = (annual - independent)[known] / (persistent - independent)[known]
    return float(np.median(shares).clip(0, 1))


def _model_correlation(monthly: xr.Dataset) -> float:
    """Unless it is stated, the cautious end: an error that persists all year."""
    correlation = float(monthly.attrs.get("model_error_correlation", 1))
    if not 0 <= correlation <= 1:
        raise InputError(f"model_error_correlation is {correlation:g}, and must be from 0 to 1.")
    return correlation


def _without_gaps(table: np.ndarray) -> np.ndarray:
    """A gap takes the mean of the station's other rows, or else the network's, or else 0."""
    known = np.ma.masked_invalid(table)
    if not known.count():
        return np.zeros(table.shape)
    return np.where(np.isfinite(table), table, known.mean(axis=0).filled(known.mean()))
