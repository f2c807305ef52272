"""What a site must meet, the reasons for which a cell fails, and the range of each setting."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from diffmap.core.errors import SettingsError

CLASS_WIDTH = 100  # kWh/m2


class Reason(IntEnum):
    """Codes of the exclusion raster. The user's nth exclusion, from 0, is `EXCLUDED + n`."""

    SUITABLE = 0
    LOW_DNI = 1
    STEEP = 2
    DIFFUSE = 3
    SMALL = 4
    WATER = 5
    EXCLUDED = 10
    OUTSIDE = 255


_RANGES = {
    "min_dni": (100, 4500, "an annual sum in kWh/m2, such as 2000 (5.5 a day)"),
    "max_slope": (0, math.inf, "a slope in percent, such as 5"),
    "max_midday_fraction": (0, 1, "a fraction from 0 to 1, such as 0.3"),
    "min_area": (0, math.inf, "an area in km2, such as 3"),
    "max_area": (1, math.inf, "an area of at least 1 km2, such as 10000"),
    "density": (0.1, 500, "MW for each km2, such as 17"),
    "plot_area": (0.01, 1000, "an area in km2, such as 6"),
    "spacing": (0, 5000, "a distance in km, such as 20"),
    "sites": (1, 10_000, "a count from 1 to 10000"),
    "plant_mw": (10, 500, "a net capacity from 10 to 500 MW"),
    "solar_multiple": (1, 5, "a ratio from 1 to 5, such as 2.4"),
    "storage_hours": (0, 24, "hours at full load, from 0 to 24"),
    "installed_cost": (100, 100_000, "USD for each kW of net capacity, such as 5000"),
    "fixed_cost": (0, 5000, "USD a year for each kW of net capacity, such as 66"),
    "variable_cost": (0, 1000, "USD/MWh, such as 4"),
    "connection_cost": (0, 100_000, "USD for each MW and km, such as 2300"),
    "fixed_charge_rate": (0.001, 0.5, "a share of the investment, such as 0.08 for 8 %"),
}


def check_ranges(settings: Any) -> None:
    """Refuse a dataclass of settings if one of its numbers is out of range, naming the flag."""
    for name, (low, high, wanted) in _RANGES.items():
        value = getattr(settings, name, None)
        if value is not None and not (low <= value <= high and math.isfinite(value)):
            raise SettingsError(f"--{name.replace('_', '-')} is {value:g}. Give {wanted}.")


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """Limits of the screening. A value on a limit passes.

    Attributes
    ----------
    min_dni
        Least annual DNI, kWh/m2. The default is DLR's threshold.
    max_slope
        Steepest mean slope in a cell, %. The default is IRENA's.
    max_midday_fraction
        Largest annual diffuse fraction at 09:00-15:00 solar time, or None for no limit.
    min_area
        Smallest contiguous area, km2. The default holds about 50 MW.
    max_area
        A larger area is listed in parts of about this many km2.
    density
        Capacity that the land holds, MW/km2.
    """

    min_dni: float = 2000.0
    max_slope: float = 5.0
    max_midday_fraction: float | None = None
    min_area: float = 3.0
    max_area: float = 10_000.0
    density: float = 17.0

    def __post_init__(self) -> None:
        check_ranges(self)

    def labels(self) -> dict[int, str]:
        """Each reason that applies, in words."""
        labels = {
            Reason.SUITABLE: "Suitable",
            Reason.LOW_DNI: f"DNI under {self.min_dni:,g} kWh/m²",
            Reason.STEEP: f"Slope over {self.max_slope:g} %",
            Reason.SMALL: f"Smaller than {self.min_area:,g} km²",
            Reason.WATER: "Lake or reservoir",
        }
        if self.max_midday_fraction is not None:
            labels[Reason.DIFFUSE] = f"Midday fraction over {self.max_midday_fraction:g}"
        return {int(code): labels[code] for code in sorted(labels)}

    def dni_class(self, dni: np.ndarray) -> np.ndarray:
        """1 from `min_dni` up to the next multiple of 100 kWh/m2, then one more for each 100."""
        return np.clip(dni // CLASS_WIDTH - self.min_dni // CLASS_WIDTH + 1, 1, 254)

    def class_label(self, number: int) -> str:
        """A class's range, such as 2000-2100; it includes the lower end."""
        top = (self.min_dni // CLASS_WIDTH + number) * CLASS_WIDTH
        return f"{max(top - CLASS_WIDTH, self.min_dni):g}-{top:g}"
