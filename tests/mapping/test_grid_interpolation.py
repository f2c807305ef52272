import numpy as np
import pytest
import xarray as xr

from diffmap.core.origin import LATTICE
from diffmap.mapping.base import DAYLIGHT, Places
from diffmap.mapping.grid_interpolation import CellSurface


def uniform_cells(south, step):
    row, column = np.indices((3, 3)).reshape(2, -1)
    coords = {"latitude": south + step * row, "longitude": step * column}
    coords |= dict(zip(LATTICE, (row, column), strict=True))
    values = {"diffuse_fraction": 0.5, "ghi": 50.0, "dni": 50.0}
    return xr.Dataset(
        {n: (("station", "window", "month"), np.full((9, 1, 12), v)) for n, v in values.items()},
        {n: ("station", v) for n, v in coords.items()}
        | {"window": ["daylight"], "month": range(1, 13)},
    )


@pytest.mark.parametrize(("south", "step"), [(52.0, 0.25), (-62.0, 1.0)])
@pytest.mark.parametrize(("beyond", "covered"), [(0.5, True), (0.6, False)])
def test_the_grids_outer_edge_is_straight(south, step, beyond, covered):
    latitude = south + step * np.linspace(0, 2, 41)
    edge = Places(latitude, np.full(41, -beyond * step), np.zeros(41))
    fraction = CellSurface.of(uniform_cells(south, step)).predict(edge).mean[DAYLIGHT]
    assert (np.isfinite(fraction) == covered).all()
