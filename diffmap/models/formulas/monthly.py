"""Models of a month's diffuse fraction, from its clearness index: for tables of GHI alone."""

import numpy as np

from diffmap.models.base import MONTHLY, Array, Coefficients, register_model
from diffmap.models.uncertainty import sites_of


@register_model("page-1961", "Page 1961", sets={MONTHLY: (1.0, -1.13)})
def page_1961(c: Coefficients, kt: Array) -> Array:
    """A line in the month's clearness index.

    d = c0 + c1 kt. It knows no haze, and gives dusty and humid skies too much beam.
    """
    return c[0] + c[1] * kt


@register_model(
    "page-haze",
    "diffmap",
    sets={MONTHLY: (0.868, 1.054, 0.334)},  # from `python -m scripts.fit_monthly`
    fitted_at=tuple((north, east) for north, east, _ in sites_of("page-haze")),
)
def page_haze(c: Coefficients, kt: Array, haze: Array, turbidity: Array) -> Array:
    """Page's line, bent a little, with the beam dimmed by the usual haze.

        1 - d = (kt / c0)^c1 exp(-c2 haze (1 - 2 / TL))

    The beam's share of GHI grows with the clearness, and would be whole at c0 in clean air. Dust
    and smoke scatter light forwards, which takes from the beam but hardly lowers the clearness.
    Clean air has a Linke turbidity TL of about 2, so only the haze beyond that counts.
    """
    aerosol = haze * np.maximum(1 - 2 / turbidity, 0)
    return 1 - (kt / c[0]) ** c[1] * np.exp(-c[2] * aerosol)
