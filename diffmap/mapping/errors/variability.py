"""The variation of DNI from year to year, pooled between stations, and one year's P90.

A few years say little about a variance, so each place takes the stations' mean cv^2, weighted by
their degrees of freedom and by nearness. With cv the coefficient of variation, and s = cv DNI,

    P90 of one year = DNI - sqrt((z dni_sd)^2 + (t s)^2 (1 + 1 / n))

z is the normal 90 % quantile, for the map's error. The rest is the prediction interval of one more
year after n: the map's own years may have been bright ones, and Student's t allows for the
error in s. Neighbours share their weather and add no years, so t is that of the longest record.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree
from scipy.special import chdtri, ndtri, stdtrit

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import warn
from diffmap.mapping.base import Places
from diffmap.mapping.inverse_distance import InverseDistance

LEAST_YEARS = 5  # at some station
POOLING_KM = 400  # the width of `InverseDistance`; a station's weight halves at 200 km
_NEIGHBOURS = 15  # against which a station's variance is judged
_FAULT_PROBABILITY = 0.01  # a variance less likely than this is cut back


@dataclass(frozen=True)
class Variability:
    """The stations' variation from year to year, for any place."""

    sums: InverseDistance  # rows: degrees of freedom, and those times cv^2 and times the years
    longest: int  # years

    @classmethod
    def of(cls, monthly: xr.Dataset, places: Places) -> "Variability | None":
        """From `dni_year_cv` and `whole_years`; None if they are absent or the years too few."""
        if "dni_year_cv" not in monthly:
            return None
        known = np.isfinite(monthly["dni_year_cv"].values)
        if (longest := int(monthly["whole_years"].max())) < LEAST_YEARS or not known.any():
            warn(
                f"The variation from year to year needs {LEAST_YEARS} whole years at some "
                f"station, and the longest record has {longest}. There is no dni_p90_year.",
                Caveat(
                    Gravity.WHOLE_MAP,
                    f"The longest record has {longest} whole year{'s' * (longest != 1)}.",
                    "The long-term mean may differ, and a poor year's sun is not known.",
                    f"Ask for {LEAST_YEARS} years of records or more.",
                ),
            )
            return None
        stations, years = _at_sea_level(places[known]), monthly["whole_years"].values[known]
        freedom = years - 2  # a mean and a trend were taken out
        variance = _without_faults(stations, monthly["dni_year_cv"].values[known] ** 2, freedom)
        rows = np.array([freedom, freedom * variance, freedom * years])
        return cls(InverseDistance(stations, rows, POOLING_KM), longest)

    def shares(self, cells: Places) -> np.ndarray:
        """cv, and the prediction interval's t cv sqrt(1 + 1 / n), on (2, cell)."""
        lattice = self.sums.lattice(_at_sea_level(cells))
        freedom, *sums = self.sums.at(lattice.nodes)
        variance, years = sums / freedom
        widened = stdtrit(self.longest - 2, 0.9) ** 2 * variance * (1 + 1 / years)
        return (lattice.weights @ np.sqrt([variance, widened], dtype=np.float32).T).T


def year_layers(shares: np.ndarray, dni: np.ndarray, dni_sd: np.ndarray) -> dict[str, np.ndarray]:
    """`dni_year_sd` and `dni_p90_year` from `Variability.shares` and annual DNI, in kWh/m2."""
    year_sd, interval = shares * dni
    margin = np.sqrt((ndtri(0.9) * dni_sd) ** 2 + interval**2)
    return {"dni_year_sd": year_sd, "dni_p90_year": np.maximum(dni - margin, 0)}


def _at_sea_level(places: Places) -> Places:
    """Pool by distance alone, since the few stations at one height would be too small a sample."""
    return Places(places.latitude, places.longitude, np.zeros(len(places)))


def _without_faults(stations: Places, variance: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Cut back variances that weather cannot explain, as where a sensor was changed.

    Weather alone would give the local variance times chi-squared over its degrees of freedom. The
    local variance is found from the neighbours' median, which a few faulty ones do not move.
    """
    _, around = KDTree(stations.xyz).query(
        stations.xyz, range(1, min(_NEIGHBOURS, len(stations)) + 1)
    )
    typical = variance * freedom / chdtri(freedom, 0.5)  # as often above the truth as below
    local = np.median(typical[around], axis=1)
    return np.minimum(variance, local * chdtri(freedom, _FAULT_PROBABILITY) / freedom)
