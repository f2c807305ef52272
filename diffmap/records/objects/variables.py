"""Decoding an xarray Dataset: which variable is what, and what it states of units and times.

This serves objects in memory, grids, and stations' netCDF files alike. It follows the CF
conventions, and falls back on the names that are usual in tables.
"""

import re
from collections.abc import Callable, Mapping
from datetime import UTC

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, listing
from diffmap.core.variables import IRRADIANCE, SUNSHINE, WEATHER
from diffmap.records.conventions.intervals import SHARE_BEFORE_STAMP, spacing
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.sunshine import SHARE, SunshineColumn, sunshine_unit
from diffmap.records.files.document import Unstated
from diffmap.records.objects.products import DIRECT, PRODUCTS
from diffmap.records.parse import headers
from diffmap.records.parse.timestamps import Stamps
from diffmap.records.parse.timezones import parse_zone
from diffmap.records.parse.units import Unit, find_unit, parse_unit

CLOCK_LEAD = "clock_lead"  # a coordinate on time: the seconds by which each time is ahead of UTC
RADIATION = (*IRRADIANCE, DIRECT)
_ROLES = (*RADIATION, SUNSHINE, *WEATHER)
WATTS = parse_unit("W/m2")
_STANDARD_NAMES = {
    "ghi": "(integral_wrt_time_of_)?surface_downwelling_shortwave_flux(_in_air)?",
    "dhi": "(surface_)?diffuse_downwelling_shortwave_flux_in_air",
    "dni": "(surface_)?direct_along_beam_shortwave_flux_in_air",
    SUNSHINE: "duration_of_sunshine",
    "temperature": "air_temperature",
    "dew_point": "dew_point_temperature",
    "humidity": "relative_humidity",
    "pressure": "(surface_)?air_pressure",
    "wind_speed": "wind_speed",
    "wind_direction": "wind_from_direction",
    DIRECT: ".*direct_downwelling_shortwave_flux_in_air",
}
_UNDECODED = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_VALID = ("valid_min", "valid_max", "valid_range")
_OFTEN = 0.02  # of the values; if more exceed the valid range, the range is in doubt


def known_variables(data: xr.Dataset, columns: Mapping[str, str] | None) -> dict[str, xr.DataArray]:
    """The readings by role: as the user names them, as a product does, or as is usual."""
    stated, names = dict(columns or {}), [str(name) for name in data.data_vars]
    named = {DIRECT: DIRECT} if DIRECT in names else {}
    for product in reversed(PRODUCTS):
        if stated.get("ghi") in (None, product.names.get("ghi")):
            named |= {role: name for role, name in product.names.items() if name in names}
    named |= stated
    found = {role: names[best[0]] for role, best in headers.candidates(names, named).items()}
    for role, pattern in _STANDARD_NAMES.items():
        marked = [
            n for n in names if re.fullmatch(pattern, str(data[n].attrs.get("standard_name")))
        ]
        if marked and role not in named and found.get(role) not in marked:
            if marked[1:] and role in IRRADIANCE:
                raise Unstated(
                    f"{' and '.join(marked)} could each be {role}. Choose one with "
                    f"--column {role}=NAME.",
                    ("columns",),
                )
            found[role] = marked[0]
    return {role: data[found[role]] for role in _ROLES if role in found}


def find_variables(data: xr.Dataset, columns: Mapping[str, str] | None) -> dict[str, xr.DataArray]:
    """The known variables on the dimensions of the first: GHI, one of its parts, or sunshine."""
    found, choices = known_variables(data, columns), listing(data.data_vars, 30)
    for role, name in (columns or {}).items():
        if role in _ROLES and not headers.find_columns(list(map(str, data)), name):
            raise InputError(f"There is no '{name}'. Choose from: {choices}.")
    has_ghi = "ghi" in found or {DIRECT, "dhi"} <= found.keys()
    if not has_ghi and SUNSHINE in found:
        found = {role: array for role, array in found.items() if role not in RADIATION}
    elif not has_ghi:
        raise InputError(
            f"None of {choices or 'the variables'} is known as GHI. Name it, as in "
            "columns={'ghi': NAME}."
        )
    dims = set(next(iter(found.values())).dims)
    return {role: array for role, array in found.items() if set(array.dims) == dims}


def unit_of(array: xr.DataArray) -> Unit | None:
    """The unit in the attribute `units` or in the name; None if neither states one."""
    label = str(array.attrs.get("units", "")).strip()
    if (unit := find_unit(unit_label(array))) or not label:
        return unit
    raise InputError(
        f"{array.name} is in '{label}', which is no unit of radiation. Pass units=, such as W/m2, "
        "or MJ/m2 for the energy in each interval."
    )


def radiation_units(found: Mapping[str, xr.DataArray], unit: Unit) -> dict[str, Unit]:
    """`unit` for GHI, and for each other part of the radiation unless that states another."""
    stated = {role: find_unit(unit_label(found[role])) for role in found if role in RADIATION}
    first = next(iter(stated.values()), None)
    return {role: own if own and own != first else unit for role, own in stated.items()}


def sunshine_column(
    data: xr.Dataset, found: Mapping[str, xr.DataArray], columns: Mapping[str, str] | None
) -> SunshineColumn | None:
    """The sunshine among the variables `found`, with the unit that the user or the data state."""
    if SUNSHINE not in found:
        return None
    name, stated = str(found[SUNSHINE].name), (columns or {}).get(SUNSHINE, "")
    label = unit_label(found[SUNSHINE])
    if "step" in data.attrs and label in ("1", SUNSHINE):  # records that diffmap made
        return SunshineColumn(name, SHARE, needed=False)
    unit = sunshine_unit(stated, "(fraction)" if label == "1" else f"({label})", name)
    return SunshineColumn(name, unit, needed=bool(stated) or next(iter(found)) == SUNSHINE)


def unit_label(array: xr.DataArray) -> str:
    """The text in which a variable may state its unit: the attribute, or else its name."""
    return str(array.attrs.get("units") or array.name)


def in_valid_range(array: xr.DataArray, note: Callable[[str], None] | None = None) -> xr.DataArray:
    """The values unpacked, and NaN where CF's fill value or valid range marks them as missing.

    A range of the same type as the packed values is itself packed (CF 1.11, section 8.1). xarray
    keeps attributes through arithmetic, so `note` is told of a range that may be for another unit.
    """
    if _UNDECODED & array.attrs.keys():
        decoded = xr.decode_cf(array.to_dataset(name="values"), decode_times=False)
        array = decoded["values"].rename(array.name)
    attrs, packing = dict(array.attrs), array.encoding
    least, most, both = (attrs.pop(key, None) for key in _VALID)
    scale = packing.get("scale_factor", 1)
    edges = list(np.ravel(both)) if np.size(both) == 2 else [least, most]
    for side, edge in enumerate(map(np.asarray, edges)):
        if edge.dtype.kind not in "iuf":
            edges[side] = (-np.inf, np.inf)[side]
        elif edge.dtype == packing.get("dtype"):
            edges[side] = float(edge) * scale + packing.get("add_offset", 0)
    low, high = sorted(edges)
    if np.isinf([low, high]).all():
        return array
    if note and not array.chunks and (share := float((array > high).mean())) > _OFTEN:
        note(
            f"{share:.0%} of {array.name} lies outside its valid range, which ends at {high:g}, "
            "and counts as missing. If that range is for another unit, remove the attribute."
        )
    rounding = abs(scale) / 2 if "scale_factor" in packing else 0
    valid = array.where((array >= low - rounding) & (array <= high + rounding))
    valid.attrs = attrs
    return valid


def time_coordinate(array: xr.DataArray) -> xr.DataArray:
    """The one-dimensional coordinate of dates and times, whatever its name."""
    times = [c for c in array.coords.values() if c.ndim == 1 and c.dtype.kind == "M"]
    calendars = (getattr(index, "calendar", None) for index in array.indexes.values())
    if not times and (calendar := next(filter(None, calendars), None)):
        raise InputError(
            f"The times of {array.name} are in the calendar '{calendar}', whose dates are not the "
            "sun's. Convert them first, with xarray's `convert_calendar('standard')`."
        )
    if not times:
        raise InputError(
            f"{array.name} is on ({listing(array.dims)}), with no dimension of dates and times. "
            "Decode them (`xarray.decode_cf`)."
        )
    return min(
        times,
        key=lambda time: (time.name != "valid_time", time.name not in array.dims, time.size < 2),
    )


def time_bounds(data: xr.Dataset, main: xr.DataArray) -> np.ndarray | None:
    """Both ends of each interval in seconds, if the data give them. Instants have none."""
    time = time_coordinate(main)
    name = time.attrs.get("bounds", time.encoding.get("bounds"))
    if name not in data.variables or _are_instants(main):
        return None
    edges = data[name].transpose(*time.dims, ...).values
    return np.sort(wall_seconds(pd.DatetimeIndex(edges.ravel())).reshape(edges.shape))


def _are_instants(array: xr.DataArray) -> bool:
    return "time: point" in str(array.attrs.get("cell_methods"))


def stated_conventions(
    data: xr.Dataset, main: xr.DataArray, given_stamp: str | None
) -> tuple[Stamps, Conventions]:
    """The times of `main`, and what the data state of them and of its unit.

    As in CF, times with no zone are UTC. Time bounds prevail, unless the user gives a stamp.
    """
    time = time_coordinate(main)
    index = pd.DatetimeIndex(time.to_index())
    stamps, zone, step = Stamps.naive(wall_seconds(index)), index.tz or UTC, None
    if index.tz is not None:
        stamps.offset = stamps.wall - wall_seconds(index.tz_convert(None))
    elif CLOCK_LEAD in data.coords:
        stamps.offset = data[CLOCK_LEAD].values
    stamp = headers.stated_stamp([str(time.name), str(time.attrs.get("long_name", ""))])
    stamp = "instant" if _are_instants(main) else stamp
    if (edges := time_bounds(data, main)) is not None:
        step = round(np.median(edges[:, -1] - edges[:, 0])) or None
    if edges is not None and step:
        before = (stamps.wall[0] - edges[0, 0]) / step
        stamp = min(SHARE_BEFORE_STAMP, key=lambda name: abs(SHARE_BEFORE_STAMP[name] - before))
        if not given_stamp:
            stamps = Stamps.naive(edges[:, 0] + int(SHARE_BEFORE_STAMP[stamp] * step))
    elif "step" in data.attrs and spacing(stamps.wall) in (None, data.attrs["step"]):
        # A result of diffmap's, which has not been resampled since.
        step, stamp = int(data.attrs["step"]), data.attrs.get("stamp", stamp)
        zone = parse_zone(data.attrs["timezone"]) if "timezone" in data.attrs else zone
    return stamps, Conventions(find_unit(unit_label(main)), zone, stamp, step)


def wall_seconds(times: pd.DatetimeIndex) -> np.ndarray:
    """What the times' own clock read, in whole seconds since 1970."""
    if times.hasnans or not times.size:
        raise InputError("There are no times, or some are missing (NaT). Drop those rows.")
    return times.tz_localize(None).round("s").as_unit("s").asi8
