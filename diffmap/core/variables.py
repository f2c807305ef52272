"""Names, coordinates and CF metadata of the variables that pass between stages."""

from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.errors import SettingsError

HOUR = 3600
DAY = 86400
MONTH = 30 * DAY  # stands for the calendar month, as the time step of a model
TROPICAL_YEAR = 365.2422  # days
MONTHS = tuple(range(1, 13))
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
PERIODS = (*(f"{month:02d}" for month in MONTHS), "annual")

Z90 = 1.64485  # the half-width of a 90 % normal interval, in standard errors

IRRADIANCE = ("ghi", "dhi", "dni")
SUNSHINE = "sunshine"
WEATHER = ("temperature", "dew_point", "humidity", "pressure", "wind_speed", "wind_direction")
READINGS = (*IRRADIANCE, SUNSHINE, *WEATHER)
PLACE = ("latitude", "longitude", "elevation")

_DESCRIPTIONS = {
    "ghi": ("W m-2", "global horizontal irradiance"),
    "dhi": ("W m-2", "diffuse horizontal irradiance"),
    "dni": ("W m-2", "direct normal irradiance"),
    "sunshine": ("1", "sunshine duration, as a share of the whole interval"),
    "diffuse_fraction": ("1", "diffuse fraction"),
    "kt": ("1", "clearness index"),
    "offset": ("s", "true start of the interval minus its label"),
    "temperature": ("degC", "air temperature"),
    "dew_point": ("degC", "dew point"),
    "humidity": ("%", "relative humidity"),
    "pressure": ("hPa", "air pressure at the station"),
    "wind_speed": ("m s-1", "wind speed"),
    "wind_direction": ("degree", "direction that the wind comes from"),
    "latitude": ("degrees_north", "latitude"),
    "longitude": ("degrees_east", "longitude"),
    "elevation": ("m", "elevation above sea level"),
    "utc_offset": ("h", "lead of the records' standard clock on UTC"),
    "diffuse_measured": ("1", "whether the diffuse or direct irradiance was measured"),
    "modelled": ("1", "whether the irradiance comes from a model and not from an instrument"),
}


def cf(units: str, long_name: str) -> dict[str, str]:
    """The two attributes that every variable carries."""
    return {"units": units, "long_name": long_name}


def describe(dataset: xr.Dataset) -> xr.Dataset:
    """Give the usual variables their CF attributes, keeping any that are already set."""
    dataset = dataset.copy()
    for name, description in _DESCRIPTIONS.items():
        if name in dataset.variables:
            dataset[name].attrs = cf(*description) | dataset[name].attrs
    return dataset


def period_coordinate() -> xr.Variable:
    """The maps' `period`: "01" to "12" and "annual". `sel` also takes a month's number."""
    index = pd.Index(PERIODS, dtype=object)
    index.__class__ = _PeriodIndex
    return xr.Variable("period", index, {"long_name": "month, or the year"})


def period_label(period: int | str) -> str:
    """A period's label, from that label or from a month's number."""
    if (label := _label(period)) not in PERIODS:
        raise SettingsError(
            f"There is no period {period!r}. Give a month from 1 to 12, or 'annual'."
        )
    return label


def _label(key: Any) -> Any:
    return f"{int(key):02d}" if isinstance(key, Integral) else key


class _PeriodIndex(pd.Index):
    """A pandas index that finds the label "07" for the number 7, which xarray's `sel` then does.

    A custom xarray index could do the same, but would not align with a plain `period` coordinate.
    """

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(_label(key))

    def get_indexer(self, target: Any, *args: Any, **kwargs: Any) -> Any:
        return super().get_indexer(pd.Index(map(_label, target), dtype=object), *args, **kwargs)
