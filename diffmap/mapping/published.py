"""Maps from coefficients in print, which need no records."""

import numpy as np
import pandas as pd

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.variables import MONTHS
from diffmap.mapping.base import DAYLIGHT, MIDDAY, Surface
from diffmap.mapping.layers.tile_recipe import Recipe
from diffmap.mapping.model import MapModel
from diffmap.mapping.regression.ols import Plane, Planes, coefficient_columns
from diffmap.mapping.regression.via_points import Interpolated, Points
from diffmap.records.table_source import TableSource

_NAMES = ("kuo-2014",)
_FORM = ("latitude", "elevation")
_REGION = (117.5, 21.0, 123.0, 27.0)  # Taiwan and its islands

# Kuo, Chang and Chang 2014, January to December. Table 4: the terms in latitude (degrees) and
# elevation (km). Table 5: MBE and RMSE in percent.
_TABLES = {
    DAYLIGHT: (
        (0.0238, -0.0588, 0.37, 15.05),
        (0.0224, -0.0556, 0.08, 10.61),
        (0.0240, -0.0356, 0.14, 10.44),
        (0.0237, -0.0246, -0.13, 8.40),
        (0.0215, 0.0020, 0.06, 17.34),
        (0.0207, 0.0005, 0.22, 15.38),
        (0.0182, 0.0294, 0.16, 15.00),
        (0.0193, 0.0261, 0.14, 17.08),
        (0.0197, 0.0097, 0.05, 17.05),
        (0.0199, -0.0304, -0.24, 11.86),
        (0.0212, -0.0426, -0.15, 13.38),
        (0.0218, -0.0638, -0.17, 11.68),
    ),
    MIDDAY: (
        (0.0224, -0.0546, 0.14, 17.31),
        (0.0208, -0.0497, 0.07, 12.43),
        (0.0224, -0.0286, 0.10, 12.08),
        (0.0221, -0.0162, 0.22, 9.91),
        (0.0199, 0.0146, 0.15, 20.17),
        (0.0191, 0.0119, 0.06, 17.74),
        (0.0166, 0.0452, 0.08, 17.29),
        (0.0179, 0.0363, 0.16, 19.48),
        (0.0184, 0.0228, 0.15, 18.63),
        (0.0186, -0.0192, -0.31, 12.97),
        (0.0201, -0.0389, -0.05, 14.59),
        (0.0206, -0.0589, 0.03, 12.81),
    ),
}


def published_maps(name: str = "kuo-2014", *, points: TableSource | None = None) -> MapModel:
    """A model of the diffuse fraction alone, from a paper's coefficients.

    Parameters
    ----------
    name
        'kuo-2014' is Table 4 of Kuo, Chang and Chang, for Taiwan in 2002-2011.
    points
        As in `fit_maps`.

    Returns
    -------
    MapModel
        For `predict_maps`. Its `regressions` holds the paper's table, with Table 5's errors.

    Examples
    --------
    >>> january = published_maps("kuo-2014").regressions.iloc[0]
    >>> float(january.latitude), float(january.elevation_km)
    (0.0238, -0.0588)
    """
    if name not in _NAMES:
        raise SettingsError(f"No published maps are called '{name}'. {suggestion(name, _NAMES)}")
    planes, parts = {}, []
    for window, rows in _TABLES.items():
        table, unknown = np.array(rows), np.empty((12, 0))
        planes[window] = Plane(_FORM, 0.0, table[:, :2], unknown, unknown, unknown, unknown)
        columns = {"window": window, "month": MONTHS, "form": "+".join(_FORM), "selected": True}
        errors = {"mbe_pct": table[:, 2], "rmse_pct": table[:, 3]}
        parts.append(pd.DataFrame({**columns, **coefficient_columns(planes[window]), **errors}))
    surface: Surface = Planes(_FORM, planes)
    if points is not None:
        surface = Interpolated(surface, Points(points))
    accuracy = (
        "Published coefficients (Kuo, Chang and Chang 2014, Table 4). The paper gives an RMSE of "
        "8-17% of the monthly fraction at the 20 stations it fitted, and none at left-out stations."
    )
    regressions, nothing = pd.concat(parts, ignore_index=True), pd.DataFrame()
    around = np.array(_REGION[1::2]), np.array(_REGION[::2])
    recipe = Recipe(surface, tuple(planes), region=_REGION, around=around)
    return MapModel("regression", "+".join(_FORM), accuracy, regressions, nothing, nothing, recipe)
