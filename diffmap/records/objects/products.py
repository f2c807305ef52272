"""The gridded products that diffmap knows, and the ways in which their downloads are laid out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, warn
from diffmap.core.variables import DAY, HOUR
from diffmap.records.parse.units import find_unit

DIRECT = "bhi"  # the beam on a horizontal surface, by pvlib's name
WIND_COMPONENTS = ("u10", "v10")  # ERA5's wind at 10 m, towards the east and the north
_MONTHLY_MEANS = ("avgas", "avgad", "avgid", "avgua", "avgia")  # as ERA5's `GRIB_stepType`


@dataclass(frozen=True)
class GriddedProduct:
    """A gridded data set. It is recognised by the first of its variables' `names`, by role."""

    name: str
    names: Mapping[str, str]
    stamp: str
    hourly: bool = False  # a value covers one hour, however far apart the times that were ordered
    scanned: bool = False  # a satellite sees each cell some minutes after the stamp


_ERA5_WEATHER = {"temperature": "t2m", "dew_point": "d2m", "pressure": "sp"}
PRODUCTS = (
    *(
        GriddedProduct("ERA5", {"ghi": ghi, DIRECT: direct, **_ERA5_WEATHER}, "end", hourly=True)
        for ghi, direct in (
            ("ssrd", "fdir"),
            ("msdwswrf", "msdrswrf"),
            ("avg_sdswrf", "avg_sdirswrf"),
            ("surface_solar_radiation_downwards", "total_sky_direct_solar_radiation_at_surface"),
        )
    ),
    GriddedProduct("SARAH", {"ghi": "SIS", DIRECT: "SID"}, "instant", scanned=True),
    GriddedProduct("MERRA-2", {"ghi": "SWGDN", "temperature": "T2M", "pressure": "PS"}, "middle"),
    GriddedProduct("atlite", {DIRECT: "influx_direct", "dhi": "influx_diffuse"}, "end"),
)


def product_of(data: xr.Dataset) -> GriddedProduct | None:
    """The product whose main variable the data have."""
    found = next((p for p in PRODUCTS if next(iter(p.names.values())) in data), None)
    if found and found.name == "atlite":  # a cutout may mix sources, so each variable names its own
        module = data[found.names[DIRECT]].attrs.get("module", data.attrs.get("module"))
        if "sarah" in str(module):
            return replace(found, stamp="instant", scanned=True)
    return found


def on_one_time_axis(data: xr.Dataset) -> xr.Dataset:
    """Forecasts on (start, lead time), as cfgrib opens them, laid end to end on `valid_time`.

    Where forecasts overlap, each is used until the next one starts.
    """
    lead = next((name for name in ("step", "leadtime", "lead_time") if name in data.dims), None)
    starts = (name for name in ("time", "forecast_reference_time") if name in data.coords)
    start = next((name for name in starts if data[name].dtype.kind == "M"), None)
    if lead is None or start is None or start not in data.dims:
        return data
    leads = data[lead].values
    if leads.dtype.kind != "m":
        leads = pd.to_timedelta(leads, data[lead].attrs.get("units", "hours")).to_numpy()
    cycle = np.diff(np.unique(data[start])).min() if data.sizes[start] > 1 else leads.max()
    used = np.flatnonzero(leads > np.timedelta64(0))  # nothing has accumulated at the start
    used = used if used.size and leads.max() >= cycle else np.arange(leads.size)
    used = used[leads[used] < leads[used].min() + cycle]
    valid = (data[start].values[:, None] + leads[used]).ravel()
    data = data.drop_vars("valid_time", errors="ignore").isel({lead: used})
    data = data.chunk({start: "auto", lead: -1}).drop_vars([start, lead])
    data = data.stack(valid_time=(start, lead), create_index=False).transpose("valid_time", ...)
    for array in data.variables.values():
        array.encoding.pop("preferred_chunks", None)
    return data.assign_coords(valid_time=valid)


def with_one_expver(data: xr.Dataset) -> xr.Dataset:
    """Older ERA5 files hold final and preliminary hours side by side, with NaN in the other."""
    return data.max("expver", keep_attrs=True) if "expver" in data.dims else data


def with_wind(data: xr.Dataset) -> xr.Dataset:
    """The wind's speed, and the direction that it blows from, if the data have its components."""
    if "wind_speed" in data or not all(name in data for name in WIND_COMPONENTS):
        return data
    east, north = (data[name].variable for name in WIND_COMPONENTS)
    return data.assign(
        wind_speed=(east.dims, np.hypot(east, north).data, {"units": "m s-1"}),
        wind_direction=(east.dims, (np.degrees(np.arctan2(-east, -north)) % 360).data),
    )


def refuse_monthly_means(array: xr.DataArray, times: np.ndarray) -> None:
    """ERA5's monthly means by hour of the day look like the hours of each month's first day."""
    days = np.unique(times.astype("datetime64[D]"))
    firsts = days.size > 1 and (days == days.astype("datetime64[M]")).all()
    if (firsts and times.size > days.size) or array.attrs.get("GRIB_stepType") in _MONTHLY_MEANS:
        raise InputError(
            f"{array.name} holds monthly means, or only the hours of each month's first day. A "
            "mean day has neither clear nor overcast hours, so it cannot be split. Download every "
            "hour of every day."
        )


def refuse_sampled_hours(
    array: xr.DataArray,
    time: xr.DataArray,
    step: int,
    product: GriddedProduct | None,
    longitude: np.ndarray,
) -> None:
    """Raise if a grid's times are some hours of each day, which would be taken for longer means.

    A power that is stamped at midnight each day is taken for the day's mean.
    """
    hour = pd.Timestamp(time.values[0]).strftime("%H:%M")
    rate = getattr(find_unit(str(array.attrs.get("units", "W/m2"))), "seconds", None)
    is_instant = "time: point" in str(array.attrs.get("cell_methods"))
    is_mean = "time: mean" in str(array.attrs.get("cell_methods"))
    fix = (
        "download every hour. If you have summed or averaged the hours yourself, pass units= and "
        "stamp= to say how."
    )
    if step == DAY and not is_mean and (is_instant or (product and hour != "00:00")):
        raise InputError(
            f"{array.name} has only the time {hour} of each day, which does not give the day's "
            f"total: {fix}"
        )
    if product and product.hourly and step != HOUR and (step < DAY or not rate):
        raise InputError(
            f"{array.name} has times {step / HOUR:g} hours apart, from {hour}, but "
            f"{product.name}'s values each cover one hour, or in ERA5-Land are accumulated from "
            f"00 UTC. That cannot be undone without the hours between: {fix}"
        )
    lit_at_midnight = (np.abs(longitude) > 60).any()  # elsewhere, that hour would show as darkness
    if product and product.hourly and step == DAY and not is_mean and lit_at_midnight:
        warn(
            f"{array.name} has only the time 00:00 of each day, and is taken for the day's mean. "
            "If it is that one hour, download every hour; if it is the mean, state its unit."
        )
