"""Every layer of a cell from four mapped ratios, so that the layers cannot disagree.

The methods map the daylight fraction d, the midday fraction, the clearness index K and a factor f.
With H the month's extraterrestrial energy, and b the DNI/BHI ratio (DNI over the horizontal beam):

    GHI = K H        DHI = d GHI        DNI = (1 - d) GHI b        b = f x the reference sky's b

The year is the sum of the months, and its fraction is its DHI over its GHI. `layer_errors` has the
standard errors, and `core/layers.py` lists every layer.
"""

from dataclasses import dataclass

import numpy as np

from diffmap.mapping.base import CLEARNESS, DAYLIGHT, DNI_BHI_FACTOR
from diffmap.mapping.inputs.observations import TWILIGHT
from diffmap.solar.monthly import MonthlySun, monthly_sun

CLEARNESS_LIMITS = (0.02, 0.9)
_TWILIGHT_CLEARNESS = 0.3  # of an unmapped month at the edge of polar night


@dataclass(frozen=True)
class Months:
    """The climate of some cells, as float32 on (month, cell). Energy is in kWh/m2."""

    sun: MonthlySun
    fraction: np.ndarray  # d; 1 where `dark`, so that the year's sums are not NaN
    dark: np.ndarray  # polar night, or twilight with no mapped value: there is no fraction to show
    clearness: np.ndarray  # K
    ghi: np.ndarray
    dni_bhi_ratio: np.ndarray  # b
    dni: np.ndarray

    @classmethod
    def of(cls, mean: dict[str, np.ndarray], latitude: np.ndarray) -> "Months":
        """From the mapped ratios. Where f is not mapped, the reference sky holds."""
        sun = monthly_sun(latitude)
        fraction, dark = _with_dark_months(mean[DAYLIGHT], sun)
        if CLEARNESS in mean:
            clearness = np.ascontiguousarray(mean[CLEARNESS], np.float32).clip(*CLEARNESS_LIMITS)
            unmapped_twilight = (sun.extraterrestrial <= TWILIGHT) & np.isnan(clearness)
            clearness[unmapped_twilight] = _TWILIGHT_CLEARNESS
        else:  # published coefficients have no GHI, so the sun alone weights the months
            clearness = np.ones_like(fraction)
        ghi = clearness * sun.extraterrestrial
        factor = np.ascontiguousarray(mean.get(DNI_BHI_FACTOR, 1), np.float32)
        dni_bhi_ratio = np.maximum(sun.dni_bhi_ratio * np.where(np.isnan(factor), 1, factor), 1)
        dni = np.minimum((1 - fraction) * ghi * dni_bhi_ratio, sun.most_dni)
        return cls(sun, fraction, dark, clearness, ghi, dni_bhi_ratio, dni)

    @property
    def annual_fraction(self) -> np.ndarray:
        """The year's DHI over its GHI."""
        return _weighted_year(self.fraction, self.ghi)


def value_layers(months: Months, midday: np.ndarray | None) -> dict[str, np.ndarray]:
    """The layers on (13 periods, cell). `midday` is the mapped midday fraction, if there is one."""
    shown = np.where(months.dark, np.nan, months.fraction)
    layers = {
        "diffuse_fraction": with_year(shown, months.annual_fraction),
        "ghi": _with_sum(months.ghi),
        "dhi": _with_sum(months.fraction * months.ghi),
        "dni": _with_sum(months.dni),
    }
    if midday is not None:
        fraction, dark = _with_dark_months(midday, months.sun)
        year = _weighted_year(fraction, months.ghi * months.sun.midday_share)
        layers["midday_diffuse_fraction"] = with_year(np.where(dark, np.nan, fraction), year)
    return layers


def with_year(months: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Twelve rows, and the year as the thirteenth."""
    return np.concatenate([months, year[None]])


def _with_sum(months: np.ndarray) -> np.ndarray:
    return with_year(months, months.sum(axis=0))


def _weighted_year(fraction: np.ndarray, energy: np.ndarray) -> np.ndarray:
    return (fraction * energy).sum(axis=0) / energy.sum(axis=0)


def _with_dark_months(mapped: np.ndarray, sun: MonthlySun) -> tuple[np.ndarray, np.ndarray]:
    """A fraction held to 0-1, with dark months as wholly diffuse; and which months those are."""
    fraction = np.ascontiguousarray(mapped, np.float32).clip(0, 1)
    twilight = sun.extraterrestrial <= TWILIGHT
    dark = (sun.extraterrestrial == 0) | (twilight & np.isnan(fraction))
    fraction[dark] = 1
    return fraction, dark
