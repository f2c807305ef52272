"""The error layers where no left-out station can test the map: they follow a stated error.

With g and n the relative errors of GHI and DNI, the beam's share 1 - d goes as DNI / GHI, so

    sd of d = (1 - d) sqrt(g^2 + n^2 - 2 correlation g n)
"""

from dataclasses import dataclass

import numpy as np

from diffmap.mapping.base import OF_THE_YEAR
from diffmap.mapping.layers.derived_layers import with_year

# What a month adds to the year's error, as a share: where a source gives the months, and where
# they are assumed to be equally clear. `benchmarks.background` measures the second.
GIVEN_MONTHS = {"ghi": 0.04, "dni": 0.10}
ASSUMED_MONTHS = {"ghi": 0.12, "dni": 0.26}
GHI_DNI_CORRELATION = 0.7  # between a background's errors in the two; a judgement


@dataclass(frozen=True)
class StatedErrors:
    """The surface gives the year's errors, and a month has these besides."""

    of_a_month: dict[str, float]

    def layers(
        self, values: dict[str, np.ndarray], variance: dict[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """As `error_layers`, from the `value_layers` and the variances `OF_THE_YEAR`."""
        g, n = (self._by_period(name, variance[OF_THE_YEAR[name]][0]) for name in ("ghi", "dni"))
        of_beam_share = np.sqrt(g**2 + n**2 - 2 * GHI_DNI_CORRELATION * g * n)
        dni_sd = values["dni"] * n
        return {
            "diffuse_fraction_sd": (1 - values["diffuse_fraction"]) * of_beam_share,
            "ghi_sd": values["ghi"] * g,
            "monthly_dni_sd": dni_sd,
            "dni_sd": dni_sd[-1],
        }

    def _by_period(self, name: str, variance: np.ndarray) -> np.ndarray:
        months = np.tile(variance + self.of_a_month[name] ** 2, (12, 1))
        return np.sqrt(with_year(months, variance), dtype=np.float32)
