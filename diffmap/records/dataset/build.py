"""The common time axis of a network's files, and the lazy Dataset on it.

`build_records` plans from the extents alone. `load_block` runs later, inside dask, and fills the
arrays of a block of stations from their files.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import lcm
from operator import itemgetter

import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import HOUR, READINGS, SUNSHINE, cf, describe
from diffmap.records import limits
from diffmap.records.averaging import block_means, local_midnight
from diffmap.records.conventions.axis import common_phase, fill_slots, slots_of, usual_leads
from diffmap.records.conventions.sunshine import RELATIVE, within_daylight
from diffmap.records.dataset.cache import FileCache
from diffmap.records.dataset.locate import Located
from diffmap.records.dataset.scan import Extent
from diffmap.records.readings import Site, StationReadings, site_coords, time_coords
from diffmap.solar import Sun, TimeAxis, stations_per_block

_SCALE_HEIGHT = 8434.0  # m, of the air's pressure at 15 degC


@dataclass(frozen=True)
class StationOnAxis:
    """A station's series, of which later ones prevail, with their `usual_leads` on the axis."""

    site: Site
    extents: Sequence[Extent]
    leads: dict[int, float]

    def slots(self, starts: np.ndarray, step: int, origin: int) -> np.ndarray:
        """The slots of these starts on an axis with this step and origin."""
        return slots_of(starts, step, origin, self.leads[step])


def build_records(
    network: Located, step: int | None, cache: FileCache, wanted: Sequence[str] = READINGS
) -> xr.Dataset:
    """Records in which each block of stations is one task that reads its own files.

    They hold the `wanted` variables that any file has, and always `ghi`, which may be all NaN.
    `encoding["files"]` lists the files of each station.
    """
    extents = [extent for _, own in network for extent in own]
    step = _common_step(extents, step)
    midnight = local_midnight(
        np.array([site.longitude for site, _ in network]),
        np.array([own[-1].utc_offset for _, own in network]),
        step,
    )
    phase = common_phase(extents, midnight, step)
    stations = [StationOnAxis(site, own, usual_leads(own, phase)) for site, own in network]
    axis = _axis(stations, step, phase)
    present = {name for extent in extents for name in extent.variables}
    present |= {SUNSHINE} if RELATIVE in present else set()
    names = [name for name in READINGS if name == "ghi" or (name in present and name in wanted)]
    if any(not e.regular or round(e.phase - phase) % e.step for e in extents):
        names.append("offset")
    arrays = _lazy_arrays(stations, axis, names, cache)
    variables: dict = {name: (("station", "time"), arrays[name]) for name in names}
    if any(_overlap(station.extents) for station in stations):
        about = cf("1", "intervals for which overlapping records differ")
        variables["conflicts"] = ("station", arrays["conflicts"], about)
    attrs: dict = {"step": step}
    extents = [extent for extent in extents if "ghi" in extent.variables]
    if len(units := {extent.units for extent in extents}) == 1 and None not in units:
        attrs["source_units"] = units.pop()
    if len(steps := {extent.step for extent in extents}) == 1 and step not in steps:
        attrs["source_step"] = steps.pop()
    records = describe(xr.Dataset(variables, time_coords(axis) | _coords(stations), attrs))
    records.encoding["files"] = {
        site.station: sorted({extent.job.file.url for extent in own}) for site, own in network
    }
    return records


def _common_step(extents: Sequence[Extent], wanted: int | None) -> int:
    """The wanted step if every file's divides it, else the shortest that they all divide."""
    steps = sorted({extent.step for extent in extents})
    step = lcm(*steps)
    if wanted and wanted % step == 0:
        step = wanted
    if len(steps) > 1 and step != wanted:
        coarsest = dict.fromkeys(e.job.file for e in extents if e.step == steps[-1])
        warn(
            f"The records have steps of {listing(f'{s / 60:g}' for s in steps)} minutes, and all "
            f"are averaged to {step / 60:g}. The coarsest: {listing(coarsest, 3)}."
        )
    return step


def _axis(stations: Sequence[StationOnAxis], step: int, phase: int) -> TimeAxis:
    """The axis from the first reading to the last; an error if any step gives too many slots."""
    ends = [
        (int(slot) * extent.step // step, extent)
        for station in stations
        for extent in station.extents
        for slot in station.slots(np.array([extent.first, extent.last]), extent.step, phase)
    ]
    (first, earliest), (last, latest) = min(ends, key=itemgetter(0)), max(ends, key=itemgetter(0))
    finest = max(
        (max(e.last for e in own) - min(e.first for e in own)) // own[0].step
        for station in stations
        for own in ([e for e in station.extents if e.step == fine] for fine in station.leads)
    )
    if max(last - first, finest) >= limits.INTERVALS:
        raise InputError(
            f"The records run from {np.datetime64(earliest.first, 's')} ({earliest.job.file}) to "
            f"{np.datetime64(latest.last, 's')} ({latest.job.file}), which is over the limit of "
            f"{limits.INTERVALS:,} intervals. Mend a stray stamp, or choose a period with --years."
        )
    return TimeAxis(phase + first * step, step, last - first + 1)


def _overlap(extents: Sequence[Extent]) -> bool:
    """Whether any interval may come twice among a station's series."""
    ordered = sorted(extents, key=lambda extent: extent.first)
    return any(e.repeats for e in ordered) or any(a.last >= b.first for a, b in pairwise(ordered))


def _lazy_arrays(
    stations: Sequence[StationOnAxis], axis: TimeAxis, names: Sequence[str], cache: FileCache
) -> dict:
    """Dask arrays by name. One task reads a block, and each variable is picked from its result."""
    import dask.array as da

    size = stations_per_block(axis.size)
    blocks = [stations[first : first + size] for first in range(0, len(stations), size)]
    plan = [(s.site, s.leads, [(e.job.key, e.index) for e in s.extents]) for s in stations]
    token = hashlib.sha256(repr((plan, axis, names, size)).encode()).hexdigest()[:32]
    read = f"read-{token}"
    reads = {
        (read, n): (partial(load_block, cache, block, axis, names),)
        for n, block in enumerate(blocks)
    }
    sizes = tuple(map(len, blocks))
    arrays = {}
    for name in (*names, "conflicts"):
        chunks, dtype = ((sizes,), "i8") if name == "conflicts" else ((sizes, (axis.size,)), "f4")
        key, zeros = f"{name}-{token}", (0,) * (len(chunks) - 1)
        picks = {(key, n, *zeros): (itemgetter(name), (read, n)) for n in range(len(blocks))}
        layers: dict = {read: reads, key: picks}
        graph = HighLevelGraph(layers, {read: set(), key: {read}})
        arrays[name] = da.Array(graph, key, chunks, meta=np.empty((0,) * len(chunks), dtype))
    return arrays


def _coords(stations: Sequence[StationOnAxis]) -> dict:
    files = [station.extents for station in stations]
    return site_coords([station.site for station in stations]) | {
        "utc_offset": ("station", [own[-1].utc_offset / HOUR for own in files]),
        "diffuse_measured": ("station", [_measures_diffuse(own) for own in files]),
        "modelled": ("station", [any(extent.site.modelled for extent in own) for own in files]),
    }


def _measures_diffuse(extents: Sequence[Extent]) -> bool:
    holding = [extent for extent in extents if {"dhi", "dni"} & set(extent.variables)]
    return bool(holding) and not any(e.site.modelled or e.site.diffuse_modelled for e in holding)


def load_block(
    cache: FileCache, stations: Sequence[StationOnAxis], axis: TimeAxis, names: Sequence[str]
) -> dict[str, np.ndarray]:
    """The variables `names` on (station, time), and each station's count of conflicts."""
    block = {name: np.full((len(stations), axis.size), np.nan, np.float32) for name in names}
    conflicts = np.zeros(len(stations), np.int64)
    by_file = defaultdict(list)
    for extent in (extent for station in stations for extent in station.extents):
        by_file[extent.job.key].append(extent)
    series: dict[int, StationReadings] = {}
    for extents in by_file.values():  # so that no file is parsed twice for one block
        content = cache.read(extents[0].job).series
        series |= {id(extent): _checked(content, extent) for extent in extents}
    for row, station in enumerate(stations):
        own = [series[id(extent)] for extent in station.extents]
        target = {name: values[row] for name, values in block.items()}
        if SUNSHINE in target and any(RELATIVE in series.values for series in own):
            target[RELATIVE] = np.full(axis.size, np.nan, np.float32)
        conflicts[row] = _load_station(station, own, axis, target)
        if SUNSHINE in target:
            sun = Sun(axis, station.site.latitude, station.site.longitude)
            target[SUNSHINE][:] = within_daylight(sun, target)[SUNSHINE]
    return {**block, "conflicts": conflicts}


def _checked(content: Sequence[StationReadings], extent: Extent) -> StationReadings:
    """The series that the scan saw; an error if the file holds another by now."""
    if extent.index < len(content):
        series = content[extent.index]
        if (series.starts[0], series.starts[-1]) == (extent.first, extent.last):
            return series
    raise InputError(f"{extent.job.file} changed after it was opened. Open the records again.")


def _load_station(
    station: StationOnAxis,
    own: Sequence[StationReadings],
    axis: TimeAxis,
    target: dict[str, np.ndarray],
) -> int:
    """Fill one station's arrays from its series, and count the conflicts among them."""
    conflicts = 0
    for step in sorted(station.leads):  # so the provider's own means replace those made here
        group = [series for series in own if series.step == step]
        if step == axis.step:
            conflicts += _lay(station, group, axis, target)
            continue
        count = axis.step // step  # finer records go on an axis of their own, and are averaged
        ends = np.array([[series.starts[0], series.starts[-1]] for series in group])
        slots = station.slots(ends, step, axis.start) // count
        first, last = int(slots.min()), int(slots.max()) + 1
        fine_axis = TimeAxis(axis.start + first * axis.step, step, (last - first) * count)
        fine = {name: np.full(fine_axis.size, np.nan, np.float32) for name in target}
        conflicts += _lay(station, group, fine_axis, fine)
        rows = {name: values[np.newaxis] for name, values in fine.items()}
        site = station.site
        sun = Sun(fine_axis, site.latitude, site.longitude, site.elevation, rows.get("offset"))
        for name, means in block_means(count, 0, sun, **rows).items():
            np.copyto(target[name][first:last], means[0], where=~np.isnan(means[0]))
    if "offset" in target:
        np.nan_to_num(target["offset"], copy=False, nan=station.leads[max(station.leads)])
    return conflicts


def _lay(
    station: StationOnAxis,
    group: Sequence[StationReadings],
    axis: TimeAxis,
    target: dict[str, np.ndarray],
) -> int:
    """Write the series over one another, and count the intervals where their GHI differs."""
    differs = np.zeros(axis.size, bool)
    for series in group:
        slots = station.slots(series.starts, axis.step, axis.start)
        values = _at_station_level(series, station.site)
        if "offset" in target:
            target["offset"][slots] = series.starts - (axis.start + slots * axis.step)
        fill_slots(target, slots, values, differs)
    if "offset" in target:  # an interval with no row lies as its neighbours do
        known = np.flatnonzero(~np.isnan(target["offset"]))
        target["offset"][:] = np.interp(np.arange(axis.size), known, target["offset"][known])
    return int(differs.sum())


def _at_station_level(series: StationReadings, site: Site) -> dict[str, np.ndarray]:
    """The values with sea-level pressure brought up to the station: p = p0 exp(-z / H)."""
    if not series.site.sea_level or "pressure" not in series.values:
        return series.values
    factor = np.float32(np.exp(-np.nan_to_num(site.elevation) / _SCALE_HEIGHT))
    return series.values | {"pressure": series.values["pressure"] * factor}
