"""The tables of a run that describe its stations."""

from collections.abc import Collection

import pandas as pd
import xarray as xr

from diffmap.climate import annual_values

_VALUES = ["diffuse_fraction", "ghi", "dhi", "dni", "coverage", "measured"]
_ERRORS = ["model_sd", "gain_sd", "shared_gain_sd", "beam_gain_sd"]  # empty where unknown


def monthly_table(monthly: xr.Dataset) -> pd.DataFrame:
    """A row for each station, window and month; the values are empty where there are none."""
    columns = [*_VALUES, "years", *_ERRORS]
    table = monthly[[name for name in columns if name in monthly]]
    return table.to_dataframe(["station", "window", "month"]).reindex(columns=columns).reset_index()


def typical_months_table(monthly: xr.Dataset) -> pd.DataFrame:
    """The year chosen for each station and month, with its Finkelstein-Schafer statistic."""
    table = monthly[["year", "fs"]].to_dataframe(["station", "month"])[["year", "fs"]]
    return table.astype({"year": "Int64"}).reset_index()


def stations_table(
    places: xr.Dataset, monthly: xr.Dataset | None, used: Collection[str]
) -> pd.DataFrame:
    """Every station read, whether it was used, and its annual values from sunrise to sunset."""
    columns = ["name", "latitude", "longitude", "elevation"]
    table = pd.DataFrame({name: places[name].values for name in ["station", *columns]})
    table["used"] = table["station"].isin(used)
    if monthly is None:
        return table
    annual = annual_values(monthly.sel(window="daylight")).to_dataframe()[_VALUES]
    return table.join(annual, on="station")
