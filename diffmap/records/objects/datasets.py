"""An xarray Dataset of any shape as records, and results in that Dataset's shape."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.errors import warn
from diffmap.core.variables import HOUR, cf, describe
from diffmap.records.conventions.sun_checks import doubts, scan_delay
from diffmap.records.objects.places import StationLayout
from diffmap.records.objects.products import (
    DIRECT,
    on_one_time_axis,
    product_of,
    refuse_monthly_means,
    refuse_sampled_hours,
    with_one_expver,
    with_wind,
)
from diffmap.records.objects.rechunk import stored_chunks
from diffmap.records.objects.times import find_times, time_coordinate
from diffmap.records.objects.values import Conversion, converted
from diffmap.records.objects.variables import (
    RADIATION,
    WATTS,
    find_variables,
    unit_of,
)
from diffmap.records.parse.units import Unit, find_unit, parse_unit
from diffmap.records.readings import TIME_ATTRS
from diffmap.solar import Output, map_stations, sun_of

_SETTLED_HERE = ("step", "stamp", "timezone", "latitude", "longitude", "elevation")
_LARGE = 25_000_000  # values: a larger cube is worked on lazily, as results would fill the memory


class Converter:
    """What a Dataset holds, where and when. `stated` is `as_records`'s description."""

    def __init__(self, data: xr.Dataset, stated: dict[str, Any]) -> None:
        self.data, self.stated = with_wind(on_one_time_axis(with_one_expver(data))), stated
        self.product = product_of(self.data)
        self.found = find_variables(self.data, stated.get("columns"))
        self.main = main = next(iter(self.found.values()))
        self.time_dim = time_coordinate(main).dims[0]
        self.times = find_times(
            self.data, main, self.product, stated.get("stamp"), stated.get("timezone")
        )
        self.places = StationLayout.of(self.data, main, {self.time_dim}, stated)
        self.lazy = any(array.chunks for array in self.found.values()) or main.size > _LARGE
        self.is_grid = bool(self.product or self.places.is_grid) and "step" not in data.attrs
        if self.is_grid:
            refuse_monthly_means(main, time_coordinate(main).values)

    def records(self) -> xr.Dataset:
        """Mean W/m2 on (station, time)."""
        records, found, times = self._coordinates(), self.found, self.times
        labels = {
            role: f"{array.name} {array.attrs.get('units', '')}" for role, array in found.items()
        }
        plan = Conversion(
            str(self.main.name),
            None if times.is_whole else times.slots,
            self._units(),
            labels,
            self.is_grid,
        )
        raw = {
            role: (("station", "given"), self._stacked(array, np.float32).data)
            for role, array in found.items()
        }
        outputs = dict.fromkeys(
            ["ghi", *("dhi" if role == DIRECT else role for role in found)], Output()
        )
        values = map_stations(partial(converted, plan), records.assign(raw), list(raw), outputs)
        records = records.assign({name: values[name].variable for name in outputs})
        if self.product and self.product.scanned and times.axis.step <= HOUR:
            records = records.assign(
                map_stations(scan_delay, records, ["ghi"], {"offset": Output()})
            )
        if self.data.attrs.get("step") == times.axis.step:
            records = records.assign(self._added_by_stages(records))
        elif not self.lazy:
            for doubt in doubts(sun_of(records), records["ghi"].values, plan.unit, plan.grid):
                warn(doubt)
        return describe(records)

    def at_own_times(self, result: xr.Dataset) -> xr.Dataset:
        """A result by interval, in the order of the Dataset's times, and saying what they mark."""
        if "offset" not in self.data:
            result = result.drop_vars("offset", errors="ignore")
        if not self.times.is_whole:
            result = result.isel(time=self.times.slots)
        zone = self.stated.get("timezone") or self.data.attrs.get("timezone")
        return result.assign_attrs({"timezone": zone} if zone else {}, stamp=self.times.stamp)

    def in_own_shape(self, result: xr.Dataset) -> xr.Dataset:
        """A result by interval, on the Dataset's dimensions and coordinates."""
        result = self.places.unstacked(self.at_own_times(result)).drop_vars("time")
        if self.time_dim != "time":
            result = result.rename_dims(time=self.time_dim)
        timed = {k: v.variable for k, v in self.main.coords.items() if v.dims == (self.time_dim,)}
        return result.assign_coords(timed).transpose(..., *self.main.dims)

    def _stacked(self, array: xr.DataArray, dtype: Any = None) -> xr.Variable:
        array = in_file_chunks(array) if self.lazy and not array.chunks else array
        return self.places.stacked(array.variable.astype(dtype or array.dtype, copy=False))

    def _coordinates(self) -> xr.Dataset:
        """The records' coordinates and attributes, and any drift of their times."""
        times, count = self.times, len(self.places.stations["station"][1])
        attrs: dict = {"step": times.axis.step}
        if self.product or self.places.is_grid:
            attrs["grid"] = self.product.name if self.product else "gridded data"
        attrs |= {k: v for k, v in self.data.attrs.items() if k == "simulated"}
        if "step" in self.data.attrs:  # what stages have noted, such as the model and its error
            attrs |= {k: v for k, v in self.data.attrs.items() if k not in _SETTLED_HERE}
        measured = bool({"dhi", "dni"} & self.found.keys()) and not {"model", "grid"} & attrs.keys()
        coords = {
            "time": ("time", times.starts, TIME_ATTRS),
            "utc_offset": (
                "station",
                [times.utc_offset] * count,
                cf("h", "lead of the clock on UTC"),
            ),
            "modelled": ("station", ["grid" in attrs] * count),
            "diffuse_measured": ("station", [measured] * count),
        }
        records = xr.Dataset(coords=coords | self.places.stations, attrs=attrs)
        if times.offset is not None:
            records["offset"] = (
                ("station", "time"),
                np.broadcast_to(times.offset, (count, times.axis.size)),
            )
        return records

    def _units(self) -> dict[str, Unit]:
        main, product, step = self.main, self.product, self.times.axis.step
        radiation = {role: array for role, array in self.found.items() if role in RADIATION}
        if stated := self.stated.get("units"):
            unit, own = parse_unit(stated), find_unit(str(main.attrs.get("units", "")))
            if own and own != unit:
                warn(f"The unit {stated} was applied, although {main.name} states {own.name}.")
            return dict.fromkeys(radiation, unit)
        unit = unit_of(main) or WATTS
        if self.is_grid and not self.times.bounded:
            first = time_coordinate(main).values[0]
            refuse_sampled_hours(main, product, step, first, rate=unit.seconds is not None)
        return {role: unit_of(array) or unit for role, array in radiation.items()}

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
        array = xr.DataArray(
            stacked.data, {"time": self.times.slots}, ("station", "time"), attrs=stacked.attrs
        )
        gap = np.nan if array.dtype.kind == "f" else array.dtype.type(0)
        return array.reindex(
            time=np.arange(self.times.axis.size), fill_value=gap, copy=False
        ).variable


def in_file_chunks(array: xr.DataArray) -> xr.DataArray:
    """An array as lazy, in chunks that follow those of its file."""
    stored = array.encoding.get("preferred_chunks", {})
    sizes = stored_chunks(array.shape, [stored.get(dim, 1) for dim in array.dims])
    return array.chunk(dict(zip(array.dims, sizes, strict=True)))
