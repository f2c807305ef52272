"""Run a NumPy function, the kernel, over blocks of stations, on threads or lazily with dask."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from diffmap.core.threads import on_threads
from diffmap.solar.days import solar_dates
from diffmap.solar.ephemeris import TimeAxis
from diffmap.solar.sun import Sun

Kernel = Callable[..., Mapping[str, np.ndarray]]
_BLOCK_VALUES = 500_000  # a kernel's temporaries stay in cache, and its Python overhead is slight

# Freeing one large array raises glibc's mmap threshold, so that smaller ones are reused. Otherwise
# it returns each of a kernel's temporaries to the system, and page faults take half of the time.
np.empty(30 << 20, np.uint8)


@dataclass(frozen=True)
class Output:
    """One result of a kernel: its dimensions after `station`, its type and its attributes."""

    dims: tuple[str, ...] = ("time",)
    dtype: Any = np.float32
    attrs: Mapping[str, Any] = field(default_factory=dict)


def stations_per_block(intervals: int) -> int:
    """How many stations to put in a chunk that holds the whole time axis."""
    return max(1, _BLOCK_VALUES // max(intervals, 1))


def time_axis(records: xr.Dataset) -> TimeAxis:
    """The records' time axis."""
    return TimeAxis.of(records["time"].values, int(records.attrs["step"]))


def sun_of(records: xr.Dataset) -> Sun:
    """The Sun of all these stations at once, for records that fit in memory."""
    return Sun(time_axis(records), *map(np.asarray, _geometry(records)))


def map_stations(
    kernel: Kernel,
    records: xr.Dataset,
    inputs: Sequence[str],
    outputs: Mapping[str, Output],
    coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Call `kernel(sun, **inputs)` on each block of stations; lazy if the records are.

    Inputs arrive as arrays with `station` first and every other dimension whole; the kernel must
    not change them, and must treat each station on its own. It returns an array for each output.
    Outputs may use the records' dimensions, `day` (solar dates) and those in `coords`.
    Bind settings with `functools.partial`. Kernels in one graph share each block's Sun.
    """
    axis = time_axis(records)
    known = {"day": solar_dates(axis).astype("datetime64[ns]"), **records.indexes, **(coords or {})}
    used = {dim: known[dim] for output in outputs.values() for dim in output.dims}
    arrays = {name: records[name].transpose("station", ...).data for name in inputs}
    run = _lazily if _station_chunks(records) else _at_once
    results = run(kernel, records, arrays, outputs, {dim: len(used[dim]) for dim in used})
    variables = {
        name: (("station", *output.dims), results[name], dict(output.attrs))
        for name, output in outputs.items()
    }
    stations = {k: v.variable for k, v in records.coords.items() if v.dims == ("station",)}
    if chunks := _station_chunks(xr.Dataset(variables)):  # lazy coordinates follow joined blocks
        lazy = {k: v for k, v in stations.items() if v.chunks}
        stations |= {k: v.copy(data=v.data.rechunk((chunks,))) for k, v in lazy.items()}
    return xr.Dataset(variables, {**stations, **used}, records.attrs)


def _geometry(records: xr.Dataset) -> list[Any]:
    """The arguments of `Sun` that follow its axis: the places, and any offsets."""
    names = ("latitude", "longitude", "elevation", *(["offset"] if "offset" in records else []))
    return [records[name].transpose("station", ...).data for name in names]


def _station_chunks(records: xr.Dataset) -> tuple[int, ...]:
    """The chunks of the first lazy variable along `station`; empty if none is lazy."""
    variables = (records.variables[name] for name in records.data_vars)
    lazy = (v.chunksizes for v in variables if v.chunks and "station" in v.dims)
    return next(lazy, {"station": ()})["station"]


def _at_once(
    kernel: Kernel,
    records: xr.Dataset,
    arrays: Mapping[str, Any],
    outputs: Mapping[str, Output],
    sizes: Mapping[str, int],
) -> dict[str, Any]:
    """Run the kernel on records in memory: on threads, each block straight into the results."""
    stations, size = records.sizes["station"], stations_per_block(records.sizes["time"])
    results = {
        name: np.empty((stations, *(sizes[dim] for dim in output.dims)), output.dtype)
        for name, output in outputs.items()
    }
    axis, geometry = time_axis(records), [np.asarray(array) for array in _geometry(records)]

    def fill(first: int) -> None:
        rows = slice(first, first + size)
        sun = Sun(axis, *(array[rows] for array in geometry))
        part = kernel(sun, **{name: array[rows] for name, array in arrays.items()})
        for name, result in results.items():
            result[rows] = part[name]

    on_threads(fill, range(0, stations, size))
    return results


def _lazily(
    kernel: Kernel,
    records: xr.Dataset,
    arrays: Mapping[str, Any],
    outputs: Mapping[str, Output],
    sizes: Mapping[str, int],
) -> dict[str, Any]:
    from diffmap.solar.block_graph import joined, per_block, picked  # dask.array is slow to import

    chunks = _station_chunks(records)
    suns = per_block("sun", partial(Sun, time_axis(records)), _geometry(records), chunks)
    label = getattr(kernel, "func", kernel).__name__.strip("_")
    call = partial(_call, kernel, list(arrays))
    results = per_block(label, call, [suns, *arrays.values()], chunks)
    shapes = {name: {dim: sizes[dim] for dim in output.dims} for name, output in outputs.items()}
    if not any("time" in shape for shape in shapes.values()):
        values = sum(math.prod(shape.values()) for shape in shapes.values())
        results = joined(results, list(outputs), stations_per_block(values))
    return {name: picked(results, name, shapes[name], outputs[name].dtype) for name in outputs}


def _call(kernel: Kernel, names: Sequence[str], sun: Sun, *arrays: np.ndarray) -> Any:
    return kernel(sun, **dict(zip(names, arrays, strict=True)))
