"""The colours of annual DNI, wherever it shows: blue under the limit for CSP, and warm from it.

The sunniest land is yellow, as in the monthly maps.
"""

from itertools import pairwise

import numpy as np

from diffmap.export.raster.styles import Ramp, round_edges

_UNDER = Ramp(("#27477a", "#4f86b8", "#8bb8d9", "#cbe1f0"), 0, 1)


def dni_steps(low: float, high: float, limit: float, sunniest: float) -> Ramp:
    """Round steps from `low` to `high`, with a break at the limit if that lies between them."""
    edges = round_edges(low, high)
    if edges[0] < limit < edges[-1]:
        edges = sorted({*edges, limit})
    middles = [(least + most) / 2 for least, most in pairwise(edges)]
    under = sum(middle < limit for middle in middles)
    blues = [_UNDER.colour_at(share) for share in np.linspace(1, 0, max(under, 3))[:under][::-1]]
    warm = [warm_colour(middle, limit, sunniest) for middle in middles[under:]]
    return Ramp((*blues, *warm), edges[0], edges[-1], tuple(edges[1:-1]))


def warm_colour(dni: float, limit: float, sunniest: float) -> str:
    """The upper half of the monthly maps' ramp, spread from the limit to the run's highest DNI."""
    span = max(sunniest - limit, 1)
    return Ramp.named("plasma", limit - span, limit + span).colour_at(dni)
