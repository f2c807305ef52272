"""The common time axis of a network, and the lazy Dataset on it."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import lcm
from operator import itemgetter

import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import HOUR, IRRADIANCE, WEATHER, cf, describe
from diffmap.records import limits
from diffmap.records.averaging import local_midnight
from diffmap.records.conventions.intervals import mean_phase
from diffmap.records.dataset.cache import FileCache
from diffmap.records.dataset.locate import Located
from diffmap.records.dataset.merge import StationOnAxis, load_block
from diffmap.records.dataset.scan import Extent
from diffmap.records.readings import STATION_ATTRS, TIME_ATTRS
from diffmap.solar import TimeAxis, stations_per_block


def build_records(network: Located, step: int | None, cache: FileCache) -> xr.Dataset:
    """Records in which each block of stations is one task that reads its own files."""
    extents = [extent for _, own in network for extent in own]
    step = _common_step(extents, step)
    phase = _common_phase(network, step)
    stations = [StationOnAxis(site, own, _leads(own, phase)) for site, own in network]
    axis = _axis(stations, step, phase)
    present = {name for extent in extents for name in extent.variables}
    names = [name for name in (*IRRADIANCE, *WEATHER) if name in present]
    if any(not e.regular or round(e.phase - phase) % e.step for e in extents):
        names.append("offset")
    arrays = _lazy_arrays(stations, axis, names, cache)
    variables: dict = {name: (("station", "time"), arrays[name]) for name in names}
    if any(_overlap(station.extents) for station in stations):
        about = cf("1", "intervals for which overlapping records differ")
        variables["conflicts"] = ("station", arrays["conflicts"], about)
    starts = (axis.start + step * np.arange(axis.size)).astype("datetime64[s]")
    time = ("time", starts.astype("datetime64[ns]"), TIME_ATTRS)
    attrs: dict = {"step": step}
    if len(units := {extent.units for extent in extents}) == 1 and None not in units:
        attrs["source_units"] = units.pop()
    if len(steps := {extent.step for extent in extents}) == 1 and step not in steps:
        attrs["source_step"] = steps.pop()
    return describe(xr.Dataset(variables, {"time": time, **_coords(stations)}, attrs))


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


def _common_phase(network: Located, step: int) -> int:
    """The lead of the axis on whole multiples of the step: the one that most intervals have."""
    midnight = local_midnight(
        np.array([site.longitude for site, _ in network]),
        np.array([own[-1].utc_offset for _, own in network]),
        step,
    )
    votes = Counter({midnight % step: 0})
    for extent in (extent for _, own in network for extent in own if extent.regular):
        origin = midnight if step > HOUR else -extent.utc_offset  # the hours of its own clock
        lead = _wrapped(round(extent.phase) - origin, extent.step)
        # Finer records that lie off the hour, as instants do, give way to any others.
        weight = 1 if lead and extent.step < step else extent.size * extent.step
        votes[int(origin + lead) % step] += weight
    return votes.most_common(1)[0][0]


def _leads(extents: Sequence[Extent], phase: int) -> dict[int, float]:
    """For each step among a station's files, the usual lead of its starts on the axis, in s."""
    leads = {}
    for step in {extent.step for extent in extents}:
        phases, sizes = np.array([(e.phase, e.size) for e in extents if e.step == step]).T
        leads[step] = _wrapped(round(mean_phase(phases, step, sizes)) - phase, step)
    return dict(sorted(leads.items()))


def _wrapped(seconds: float, step: int) -> float:
    """The seconds from the nearest whole multiple of the step."""
    return (seconds + step / 2) % step - step / 2


def _axis(stations: Sequence[StationOnAxis], step: int, phase: int) -> TimeAxis:
    """The axis from the first reading to the last. Neither it nor a finer file may be too long."""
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
    sites = [station.site for station in stations]
    return {
        "station": ("station", np.array([site.station for site in sites], object), STATION_ATTRS),
        "name": ("station", np.array([site.name or site.station for site in sites], object)),
        "latitude": ("station", [float(site.latitude) for site in sites]),
        "longitude": ("station", [float(site.longitude) for site in sites]),
        "elevation": ("station", [float(site.elevation) for site in sites]),
        "utc_offset": (
            "station",
            [station.extents[-1].utc_offset / HOUR for station in stations],
            cf("h", "lead of the records' standard clock on UTC"),
        ),
        "diffuse_measured": (
            "station",
            [_measures_diffuse(station.extents) for station in stations],
            cf("1", "whether the diffuse or direct irradiance was measured"),
        ),
        "modelled": (
            "station",
            [any(extent.site.modelled for extent in station.extents) for station in stations],
            cf("1", "whether the irradiance comes from a model and not from an instrument"),
        ),
    }


def _measures_diffuse(extents: Sequence[Extent]) -> bool:
    holding = [extent for extent in extents if {"dhi", "dni"} & set(extent.variables)]
    return bool(holding) and not any(e.site.modelled or e.site.diffuse_modelled for e in holding)
