"""An xarray Dataset of any shape as records, and results in that Dataset's shape.

`variables` and `places` decode what the Dataset states. Its values and stamps then go through the
same functions of `conventions` as a file's do, a block of stations at a time.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing, suggestion, warn
from diffmap.core.globe import distance_km
from diffmap.core.variables import DAY, HOUR, PLACE, SUNSHINE, describe
from diffmap.records.averaging import local_midnight
from diffmap.records.conventions.axis import RowsOnAxis
from diffmap.records.conventions.intervals import Clock, Intervals, find_intervals, spacing
from diffmap.records.conventions.sun_checks import (
    refuse_impossible,
    scan_delay,
    undo_accumulation,
    warn_of_doubts,
)
from diffmap.records.conventions.sunshine import SunshineColumn, as_share, within_daylight
from diffmap.records.conventions.values import blank_codes, to_watts, valid_values
from diffmap.records.objects import products, variables
from diffmap.records.objects.places import StationLayout
from diffmap.records.objects.products import DIRECT
from diffmap.records.objects.rechunk import in_file_chunks
from diffmap.records.parse.timezones import parse_zone
from diffmap.records.parse.units import Unit
from diffmap.records.readings import time_coords
from diffmap.records.source import STAMPS, Source
from diffmap.solar import Output, Sun, map_stations, sun_of

_NOT_INHERITED = ("step", "stamp", "timezone", "checked", *PLACE)  # of an earlier result's attrs
_LARGE = 25_000_000  # values: a larger cube is worked on lazily, as results would fill the memory


@dataclass
class _Caller:
    """The `Reporter` for objects: it warns at once, and names arguments in place of flags."""

    source: Source
    trial: bool = False

    def note(self, message: str) -> None:
        warn(self._reworded(message))

    def error(self, message: str) -> InputError:
        return InputError(self._reworded(message))

    def _reworded(self, message: str) -> str:
        message = re.sub(r"--(units|stamp|timezone) ?", r"\1=", message)
        message = re.sub(r"--column (\w+)=NAME", r"columns={'\1': NAME}", message)
        message = re.sub(r"--column '(\w+)=(.*?)'", r"columns={'\1': '\2'}", message)
        message = message.replace("the file states", "the data state")
        return re.sub(r"^the ", "The ", message.replace(" and --date-order", ""))


class Converter:
    """Turns one Dataset into `records`, and results back. `stated` has `as_records`'s arguments.

    `found` holds its readings by role, and `main` the first of them, normally GHI.
    `places` maps its other dimensions to stations, and `rows` its times to the time axis.
    """

    def __init__(self, data: xr.Dataset, stated: dict[str, Any]) -> None:
        if (stamp := stated.get("stamp")) not in (None, *STAMPS):
            raise SettingsError(f"Unknown stamp '{stamp}'. {suggestion(str(stamp), STAMPS)}")
        self.data = products.with_wind(products.on_one_time_axis(products.with_one_expver(data)))
        self.zone = stated.get("timezone") or data.attrs.get("timezone")
        self.caller = _Caller(Source("", units=stated.get("units"), stamp=stamp))
        self.product = products.product_of(self.data)
        self.found = variables.find_variables(self.data, stated.get("columns"))
        self.sunshine = variables.sunshine_column(self.data, self.found, stated.get("columns"))
        self.main = main = next(iter(self.found.values()))
        self.time = variables.time_coordinate(main)
        self.lazy = any(array.chunks for array in self.found.values()) or main.size > _LARGE
        self.stamps, self.conventions = variables.stated_conventions(self.data, main, stamp)
        intervals, self.stamp = self._intervals()
        self.places = StationLayout.of(self.data, main, set(self.time.dims), stated)
        cells = self.product or self.places.is_grid or "grid" in data.attrs
        self.is_grid = bool(cells) and "step" not in data.attrs  # else a result of diffmap's
        if self.is_grid:
            products.refuse_monthly_means(main, self.time.values)
        longitudes = self.places.stations["longitude"][1]
        leads = np.full(len(longitudes), intervals.utc_offset / HOUR)
        self.stations = {"utc_offset": ("station", leads)} | self.places.stations
        midnight = local_midnight(longitudes, self.stations["utc_offset"][1] * HOUR, intervals.step)
        self.rows = RowsOnAxis.of(intervals, self.time.size, midnight)

    def _intervals(self) -> tuple[Intervals, str]:
        """The intervals of the Dataset's times, and where in its interval each time lies."""
        stated, wall = self.conventions, self.stamps.wall
        if wall.size == 1 and not stated.step:
            raise InputError("One time does not show how long an interval is. Give two or more.")
        daily = (stated.step or spacing(wall)) == DAY
        if self.product and not daily:
            stated = replace(stated, stamp=stated.stamp or self.product.stamp)
        if stated.step and "step" in self.data.attrs:  # records, whose times are starts
            stated = replace(stated, stamp=stated.stamp or "start")
        stamp = stated.choose(self.caller, "stamp")
        zone = parse_zone(self.zone) if self.zone else stated.timezone
        ghi = None  # needed only to tell harmless repeats from others
        if not self.time.to_index().is_unique and self.main.size <= _LARGE:
            by_time = np.array(self.main.transpose(..., *self.time.dims), np.float32)
            ghi = blank_codes(by_time.reshape(-1, wall.size))
        clock = Clock(zone, stamp, stated.step)
        (intervals,) = find_intervals(
            self.caller, self.stamps, clock, readings=ghi, one_step=True, any_year=True
        )
        if not stamp and not (daily and (self.product or not (wall % DAY).any())):
            raise SettingsError(
                f"The data do not say what their times mark. Pass stamp= with one of "
                f"{listing(STAMPS)}: where in its interval a time lies."
            )
        return intervals, stamp or "start"  # a date names its day

    def records(self) -> xr.Dataset:
        """Mean W/m2 on (station, time)."""
        records, found, step = self._coordinates(), self.found, self.rows.axis.step
        labels = {role: variables.unit_label(array) for role, array in found.items()}
        name, units = str(self.main.name), self._units()
        plan = _Conversion(name, self.rows, units, labels, self.is_grid, self.sunshine)
        if self.lazy and not {"step", "checked"} & self.data.attrs.keys():
            middle = records.isel(station=records.sizes["station"] // 2)
            plan = replace(plan, watched=(float(middle["latitude"]), float(middle["longitude"])))
        raw = {
            role: (("station", "given"), self._stacked(array, measured=True).data)
            for role, array in found.items()
        }
        outputs = {"dhi" if role == DIRECT else role: Output() for role in ("ghi", *found)}
        values = map_stations(partial(_converted, plan), records.assign(raw), list(raw), outputs)
        records = records.assign({name: values[name].variable for name in outputs})
        if self.product and self.product.scanned and step <= HOUR:
            records.update(map_stations(scan_delay, records, ["ghi"], {"offset": Output()}))
        if self.data.attrs.get("step") == step:
            records = records.assign(self._added_by_stages(records))
        elif not self.lazy and units:
            warn_of_doubts(sun_of(records), records["ghi"].values, plan.unit, plan.grid)
        return describe(records)

    def at_own_times(self, result: xr.Dataset) -> xr.Dataset:
        """A result by interval, in the order of the Dataset's times, and saying what they mark."""
        if "offset" not in self.data:
            result = result.drop_vars("offset", errors="ignore")
        if not self.rows.is_whole:
            result = result.isel(time=self.rows.slots)
        if not (used := xr.Variable("time", self.rows.slots >= 0)).all():
            timed = (k for k, v in result.items() if "time" in v.dims and v.dtype.kind == "f")
            result = result.assign({name: result[name].where(used) for name in timed})
        return result.assign_attrs({"timezone": self.zone} if self.zone else {}, stamp=self.stamp)

    def in_own_shape(self, result: xr.Dataset) -> xr.Dataset:
        """A result by interval, on the Dataset's dimensions and coordinates."""
        result = self.places.unstacked(self.at_own_times(result)).drop_vars("time")
        if self.time.dims != ("time",):
            result = result.rename_dims(time=self.time.dims[0])
        timed = {k: v.variable for k, v in self.main.coords.items() if v.dims == self.time.dims}
        return result.assign_coords(timed).transpose(..., *self.main.dims)

    def _stacked(self, array: xr.DataArray, measured: bool = False) -> xr.Variable:
        """A variable on (station, ...). `measured` ones, radiation and weather, become float32."""
        array = in_file_chunks(array) if self.lazy and not array.chunks else array
        if measured:
            array = variables.in_valid_range(array, warn).astype(np.float32, copy=False)
        return self.places.stacked(array.variable)

    def _coordinates(self) -> xr.Dataset:
        """The records' coordinates and attributes, and any drift of their times."""
        axis, count = self.rows.axis, len(self.stations["station"][1])
        attrs: dict = {"step": axis.step}
        if self.product or self.places.is_grid or self.is_grid:
            attrs["grid"] = self.product.name if self.product else "gridded data"
        attrs |= {k: v for k, v in self.data.attrs.items() if k == "simulated"}
        if "step" in self.data.attrs:  # what stages have noted, such as the model and its error
            attrs |= {k: v for k, v in self.data.attrs.items() if k not in _NOT_INHERITED}
        measured = bool({"dhi", "dni"} & self.found.keys()) and not {"model", "grid"} & attrs.keys()
        coords = {
            "modelled": ("station", ["grid" in attrs] * count),
            "diffuse_measured": ("station", [measured] * count),
        }
        records = xr.Dataset(coords=time_coords(axis) | coords | self.stations, attrs=attrs)
        if self.rows.offset is not None:
            offsets = np.broadcast_to(self.rows.offset, (count, axis.size))
            records["offset"] = (("station", "time"), offsets)
        return records

    def _units(self) -> dict[str, Unit]:
        """The unit of each part of the radiation. An object, unlike a file, may omit W/m2."""
        unit = self.conventions.choose(self.caller, "units") or variables.WATTS
        if not self.caller.source.units:
            for role in self.found.keys() & set(variables.RADIATION):
                variables.unit_of(self.found[role])  # refuses a unit such as lux
            if self.is_grid and variables.time_bounds(self.data, self.main) is None:
                step, longitude = self.rows.axis.step, self.stations["longitude"][1]
                products.refuse_sampled_hours(self.main, self.time, step, self.product, longitude)
        return variables.radiation_units(self.found, unit)

    def _added_by_stages(self, records: xr.Dataset) -> dict[Any, xr.Variable]:
        """The other variables of one of diffmap's own results, such as `flags` and `filled`."""
        added, known = {}, {*records.variables, *self.places.own, "diffuse_fraction"}
        for name, array in self.data.items():
            if name not in known and set(array.dims) == self.places.sizes.keys():
                added[name] = self._stacked(array)
            elif name not in known and set(array.dims) == set(self.main.dims):
                added[name] = self._on_axis(self._stacked(array))
        return added

    def _on_axis(self, stacked: xr.Variable) -> xr.Variable:
        """Such a variable on the time axis, with NaN or 0 in the holes."""
        slots = {"time": self.rows.slots}
        array = xr.DataArray(stacked.data, slots, ("station", "time"), attrs=stacked.attrs)
        gap = np.nan if array.dtype.kind == "f" else array.dtype.type(0)
        if not array.indexes["time"].is_unique:
            array = array.drop_duplicates("time")
        whole = np.arange(self.rows.axis.size)
        return array.reindex(time=whole, fill_value=gap, copy=False).variable


@dataclass(frozen=True)
class _Conversion:
    """What is done to every block of stations."""

    name: str  # of GHI's variable, for messages
    rows: RowsOnAxis
    units: Mapping[str, Unit]  # of the radiation
    labels: Mapping[str, str]  # which may state the units of the weather
    grid: bool
    sunshine: SunshineColumn | None
    # Lazy values can be doubted only as they are computed: once, in the block with this place.
    watched: tuple[float, float] | None = None

    @property
    def unit(self) -> str:
        return next(iter(self.units.values())).name


def _converted(plan: _Conversion, sun: Sun, **raw: np.ndarray) -> dict[str, np.ndarray]:
    """A block's raw values as readings on the time axis, checked against the sun."""
    caller, step = _Caller(Source("")), sun.axis.step
    values = {
        role: valid_values(caller, role, np.array(array, np.float32, order="C"), plan.labels[role])
        for role, array in raw.items()
    }
    for role, unit in plan.units.items():
        to_watts(values[role], unit, step)
    if plan.sunshine:
        values |= as_share(caller, plan.sunshine, values.pop(SUNSHINE), step)
    values = within_daylight(sun, plan.rows.placed(values))
    if not plan.units:  # sunshine alone
        return values | {"ghi": np.full_like(values[SUNSHINE], np.nan)}
    if "ghi" not in values:
        values["ghi"] = values[DIRECT] + values["dhi"]
    is_energy = all(unit.seconds is None for unit in plan.units.values())
    if is_energy or plan.grid:
        values |= undo_accumulation(sun, {role: values[role] for role in {"ghi", *plan.units}})
    refuse_impossible(sun, values, plan.name, plan.unit, plan.grid)
    if plan.watched and distance_km(sun.latitude, sun.longitude, *plan.watched).min() < 0.01:
        warn_of_doubts(sun, values["ghi"], plan.unit, plan.grid)
    if DIRECT in values and "dhi" not in values:
        values["dhi"] = np.maximum(values["ghi"] - np.maximum(values[DIRECT], 0), 0)
    return values
