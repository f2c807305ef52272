"""Names and CF metadata of the variables that pass between stages."""

import xarray as xr

HOUR = 3600
DAY = 86400
TROPICAL_YEAR = 365.2422  # days
MONTHS = tuple(range(1, 13))
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
PERIODS = (*(f"{month:02d}" for month in MONTHS), "annual")

Z90 = 1.64485  # standard errors either side that hold 90 %

IRRADIANCE = ("ghi", "dhi", "dni")
WEATHER = ("temperature", "dew_point", "humidity", "pressure", "wind_speed", "wind_direction")

_DESCRIPTIONS = {
    "ghi": ("W m-2", "global horizontal irradiance"),
    "dhi": ("W m-2", "diffuse horizontal irradiance"),
    "dni": ("W m-2", "direct normal irradiance"),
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
