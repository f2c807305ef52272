"""The cost of a plant's energy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from diffmap.siting.criteria import check_ranges
from diffmap.siting.exclusions import FARTHEST


@dataclass(frozen=True, kw_only=True)
class Costs:
    """What a plant costs for each unit of its net capacity, in USD.

    Attributes
    ----------
    installed_cost
        USD/kW.
    fixed_cost
        Of running it, USD/kW a year.
    variable_cost
        Of running it, USD/MWh.
    connection_cost
        Of its power line, USD/MW for each km.
    fixed_charge_rate
        The share of the investment that each year must pay back. The default is that of SAM's LCOE
        calculator for its trough.
    """

    installed_cost: float
    fixed_cost: float
    variable_cost: float
    connection_cost: float = 2300.0
    fixed_charge_rate: float = 0.084

    def __post_init__(self) -> None:
        check_ranges(self)

    def yearly(self, line_km: ArrayLike) -> np.ndarray:
        """USD/MW a year, whatever the yield. A line too far to be measured counts as 500 km."""
        line = self.connection_cost * np.nan_to_num(line_km, nan=FARTHEST / 1000)
        return self.fixed_charge_rate * (1000 * self.installed_cost + line) + 1000 * self.fixed_cost

    def lcoe(self, full_load_hours: ArrayLike, line_km: ArrayLike) -> np.ndarray:
        """The levelised cost of energy in USD/MWh; NaN for a plant that yields nothing.

        (fixed charge rate x (installed + connection) + fixed) / yield + variable
        """
        hours = np.where(np.greater(full_load_hours, 0), full_load_hours, np.nan)
        return self.yearly(line_km) / hours + self.variable_cost
