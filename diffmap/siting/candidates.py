"""Contiguous areas as ranked polygons."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.special import ndtr, ndtri

from diffmap.core.globe import wrapped
from diffmap.geo.grid import Grid, Window
from diffmap.siting.criteria import Criteria
from diffmap.siting.patches import Patches

Values = TypeVar("Values", np.ndarray, pd.Series, xr.DataArray)

MIDDAY = "midday_diffuse_fraction"
MEANS = ("dni", "dni_sd", "dni_p90_year", "slope", "midday", "extrapolated")
DECIMALS = {
    "area_km2": 2,
    "capacity_mw": 1,
    "dni_p50": 0,
    "dni_p90": 0,
    "dni_p90_year": 0,
    "probability": 3,
    "slope_pct": 2,
    "midday_diffuse_fraction": 3,
    "extrapolated_pct": 1,
    "suitable_pct": 0,
    "elevation": 0,
    "contiguous_km2": 2,
    "latitude": 5,
    "longitude": 5,
}


def exceedance(dni: np.ndarray, sd: np.ndarray, threshold: float) -> np.ndarray:
    """The probability that DNI is at least `threshold`: Phi((dni - threshold) / sd)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((sd == 0) & (dni == threshold), 1, ndtr((dni - threshold) / sd))


def p90(dni: Values, sd: Values) -> Values:
    """The DNI that is exceeded with a probability of 90 %: dni - 1.2816 sd."""
    return dni - ndtri(0.9) * sd


def dni_columns(mean: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    """The columns that areas and plots share, from their means of each of `MEANS`."""
    return {
        "dni_p50": mean["dni"],
        "dni_p90": p90(mean["dni"], mean["dni_sd"]),
        "dni_p90_year": mean["dni_p90_year"],
        "slope_pct": mean["slope"],
        MIDDAY: mean["midday"],
        "extrapolated_pct": 100 * mean["extrapolated"],
    }


def tally(labels: np.ndarray, cells: Mapping[str, np.ndarray], window: Window) -> pd.DataFrame:
    """Reduce a tile to sums for each patch and region, with the best cell of each.

    `cells` holds the tile's `region`, its `area` and each of `MEANS`.
    """
    inside = labels > 0
    area, regions = cells["area"][inside], cells["region"].max() + 1
    keys = labels[inside].astype(np.int64) * regions + cells["region"][inside]
    keys, group = np.unique(keys, return_inverse=True)
    sums = {"patch": keys // regions, "region": keys % regions, "area": np.bincount(group, area)}
    for name in MEANS:
        values = cells[name][inside]
        sums[name] = np.bincount(group, area * np.nan_to_num(values))
        sums[f"{name}_area"] = np.bincount(group, area * ~np.isnan(values))
    score = pd.Series(p90(cells["dni"][inside], np.nan_to_num(cells["dni_sd"][inside])))
    best = score.groupby(group).idxmax().to_numpy()
    rows, columns = np.divmod(np.flatnonzero(inside)[best], labels.shape[1])
    places = {"row": rows + window[0].start, "column": columns + window[1].start}
    return pd.DataFrame(sums | places | {"score": score.to_numpy()[best]})


def rank(
    tallies: pd.DataFrame,
    patches: Patches,
    outlines: Sequence[shapely.Geometry],
    grid: Grid,
    regions: Sequence[str],
    criteria: Criteria,
) -> gpd.GeoDataFrame:
    """One row a patch, the highest P90 first.

    The map's errors at neighbouring cells come from the same stations and do not cancel, so a
    patch's standard error is the mean of its cells'.
    """
    sums = tallies.groupby("patch").sum()
    mean = {name: sums[name] / sums[f"{name}_area"] for name in MEANS}
    best = tallies.loc[tallies.groupby("patch")["score"].idxmax()]
    latitude, longitude = grid.degrees(best["row"].to_numpy(), best["column"].to_numpy())
    shares = tallies.groupby(["patch", "region"], as_index=False)["area"].sum()
    region = shares.loc[shares.groupby("patch")["area"].idxmax(), "region"]
    table = pd.DataFrame(
        {
            "region": np.array(regions, object)[region],
            "area_km2": sums["area"],
            "capacity_mw": sums["area"] * criteria.density,
            **dni_columns(mean),
            "contiguous_km2": patches.contiguous_km2[1:],
            "latitude": latitude,
            "longitude": wrapped(longitude),
        }
    )
    probability = exceedance(mean["dni"], mean["dni_sd"], criteria.min_dni)
    table.insert(table.columns.get_loc("slope_pct"), "probability", probability)
    ranked = gpd.GeoDataFrame(table.round(DECIMALS), geometry=outlines, crs=grid.crs)
    ranked = ranked.sort_values(["dni_p90", "dni_p50", "area_km2"], ascending=False)
    ranked.insert(0, "rank", np.arange(1, len(ranked) + 1))
    return ranked.reset_index(drop=True)
