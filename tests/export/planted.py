"""Maps and a run folder whose every value is known."""

import warnings

import numpy as np
import pandas as pd
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from pyproj import Transformer
from rasterio import Affine

from diffmap.core.errors import DiffmapWarning
from diffmap.core.variables import PERIODS
from diffmap.export.csv import write_table
from diffmap.export.run.info import RunInfo
from diffmap.export.run.maps import write_maps

WEST, NORTH = 120.0, 25.0
AWKWARD = ("</script><script>alert(1)</script>", "=SUM(A1)", "../x", "臺南", "007", "NA", "$a_{$")
TINY_STUDY = {
    "published": "kuo-2014",
    "boundary": shapely.box(120, 23, 121, 24),
    "resolution": 0.25,
    "layers": ["elevation"],
}


def fraction(east, south, month):
    """A lopsided field; `east` and `south` run from 0 to 1 across the map."""
    return 0.3 + 0.25 * south + 0.1 * east**2 + 0.01 * month


def planted_maps(shape=(60, 40), cell=1 / 120, crs="EPSG:4326", corner=(WEST, NORTH)):
    """Every layer, on an oval island with a bite out of its north-west."""
    rows, columns = shape
    south, east = np.meshgrid(
        (np.arange(rows) + 0.5) / rows, (np.arange(columns) + 0.5) / columns, indexing="ij"
    )
    land = (np.hypot(south - 0.5, east - 0.5) < 0.48) & (south + east > 0.5)
    one = np.where(land, 1, np.nan)
    months = np.arange(1, 13)[:, None, None]
    ghi = (100 + 5 * months + 20 * east) * one
    dhi = fraction(east, south, months) * ghi
    ghi, dhi = (np.concatenate([grid, grid.sum(0)[None]]) for grid in (ghi, dhi))
    monthly = {
        "diffuse_fraction": dhi / ghi,
        "diffuse_fraction_sd": 0.02 + 0.03 * east * ghi / ghi,
        "midday_diffuse_fraction": dhi / ghi - 0.04,
        "ghi": ghi,
        "dhi": dhi,
        "dni": 1.7 * (ghi - dhi),
    }
    single = {
        "dni_sd": (80 + 50 * east) * one,
        "extrapolated": ((east > 0.8) + 2 * (south > 0.8)) * one,
        "elevation": 2000 * east * one,
    }
    maps = xr.Dataset(
        {name: (("period", "y", "x"), grid) for name, grid in monthly.items()}
        | {name: (("y", "x"), grid) for name, grid in single.items()},
        {
            "period": list(PERIODS),
            "y": corner[1] - (np.arange(rows) + 0.5) * cell,
            "x": corner[0] + (np.arange(columns) + 0.5) * cell,
        },
    )
    transform = Affine(cell, 0, corner[0], 0, -cell, corner[1])
    return maps.astype("float32").rio.write_crs(crs).rio.write_transform(transform)


def planted_run(folder, *, names=AWKWARD, maps=None, layers=None, **info):
    """A run folder whose kriging is 0.02 too high at every left-out station."""
    maps = planted_maps() if maps is None else maps
    stations = _stations(list(names), maps)
    info = {"title": "Planted island", "method": "kriging", "stations": len(stations), **info}
    info = RunInfo(**info)
    write_maps(maps, folder, info, layers=layers)
    info.write(folder)
    for name, table in _tables(stations).items() if len(stations) else ():
        write_table(table, folder / "tables" / f"{name}.csv")
    return folder


def _stations(names, maps):
    west, south, east, north = maps.rio.bounds()
    across, down = np.random.default_rng(1).uniform(0.3, 0.75, (2, len(names)))
    to_degrees = Transformer.from_crs(maps.rio.crs, 4326, always_xy=True)
    x, y = to_degrees.transform(west + across * (east - west), north - down * (north - south))
    return pd.DataFrame(
        {
            "station": names,
            "name": names,
            "latitude": y,
            "longitude": (x + 180) % 360 - 180,
            "elevation": 2000 * across,
            "used": np.arange(len(names)) != 3,
            "diffuse_fraction": fraction(across, down, 6.9),
            **{"ghi": 1700.0, "dhi": 900.0, "dni": 1360.0, "coverage": 0.97, "measured": 0.0},
        }
    )


def _tables(stations):
    months = stations.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    observed = months.diffuse_fraction + 0.01 * (months.month - 6.9)
    months = months[["station", "month"]].assign(window="daylight")
    errors = {"kriging": 0.02, "regression": -0.05}
    validation = [
        months.assign(method=method, observed=observed, predicted=observed + error, sd=0.03)
        for method, error in errors.items()
    ]
    regressions = pd.DataFrame({"month": range(1, 13)}).assign(
        window="daylight", form="latitude+elevation", selected=True, intercept=0.0, latitude=0.0238
    )
    findings = stations[["station"]][::2].assign(
        check="level", start="2020-06-01T00:00:00Z", end="2020-09-30T16:00:00Z", intervals=1500
    )
    return {
        "stations": stations,
        "monthly": months.assign(diffuse_fraction=observed),
        "typical_months": months.assign(year=2010 + months.month, fs=0.05),
        "validation": pd.concat(validation),
        "regressions": regressions.assign(elevation_km=-0.0588, mbe_pct=0.37, rmse_pct=15.05),
        "quality": findings.assign(action="excluded", detail="reads 20 % low </td>"),
    }


def planted_siting(folder, **settings):
    """Screen the run's maps; the threshold lets the clearer north qualify."""
    from diffmap.study.commands.site import screen_sites

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(slope|simulated)", DiffmapWarning)
        screen_sites(folder, **{"min_dni": 1450, "max_slope": 20} | settings)
