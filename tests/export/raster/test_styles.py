"""The steps of legends, and the colours of DNI."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from diffmap.export.raster.dni_colours import dni_steps
from diffmap.export.raster.styles import Ramp, round_edges


def test_a_narrow_range_gets_round_steps():
    steps = Ramp.named("plasma", 0, 1).in_steps(1395.3, 1489)
    assert steps.edges == tuple(range(1390, 1491, 10))
    assert steps.labels[:2] == ["Under 1,400", "1,400 to 1,410"]
    assert Ramp.named("viridis", 0, 1).in_steps(0.41, 0.63).labels[1] == "0.42 to 0.44"


@pytest.mark.parametrize("low, high", [(0, 0), (0.5, 0.5), (-40, 8000), (np.nan, np.nan)])
def test_any_map_has_a_few_steps_that_cover_it(low, high):
    edges = round_edges(low, high)
    assert 3 <= len(edges) <= 16
    assert not edges[0] > low
    assert not edges[-1] < high


@pytest.mark.parametrize(
    "low, high, limit", [(1430, 2870, 2000), (900, 2300, 2150), (700, 1500, 2000)]
)
def test_dni_is_blue_under_the_limit_and_warm_from_it(low, high, limit):
    steps = dni_steps(low, high, limit, high)
    assert (limit in steps.breaks) == (limit < high)
    warm = [red > blue for red, _, blue in map(to_rgb, steps.colours)]
    assert warm == [least >= limit for least in steps.edges[:-1]]
    assert len(set(steps.colours)) == len(steps.colours)
