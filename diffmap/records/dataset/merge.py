"""Laying the series of a block of stations on the common time axis. This runs inside dask."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diffmap.core.errors import InputError
from diffmap.records.averaging import block_means
from diffmap.records.dataset.cache import FileCache
from diffmap.records.dataset.scan import Extent
from diffmap.records.readings import Site, StationReadings
from diffmap.solar import Sun, TimeAxis

_SAME = 0.5  # W/m2: readings closer than this differ only by rounding
_SCALE_HEIGHT = 8434.0  # m, of the air's pressure at 15 degC


@dataclass(frozen=True)
class StationOnAxis:
    """A station's series, of which later ones prevail, and how they sit on the axis.

    `leads` gives, for each step among them, their starts' usual lead on the axis in seconds.
    Taking it off before rounding keeps drifting solar hours from sharing a place.
    """

    site: Site
    extents: Sequence[Extent]
    leads: dict[int, float]

    def slots(self, starts: np.ndarray, step: int, origin: int) -> np.ndarray:
        """The places of these starts on an axis with this step and origin."""
        return (starts - (origin + round(self.leads[step]) - step // 2)) // step


def load_block(
    cache: FileCache, stations: Sequence[StationOnAxis], axis: TimeAxis, names: Sequence[str]
) -> dict[str, np.ndarray]:
    """The variables `names` on (station, time), and each station's count of conflicts."""
    block = {name: np.full((len(stations), axis.size), np.nan, np.float32) for name in names}
    conflicts = np.zeros(len(stations), np.int64)
    jobs = {extent.job.key: extent.job for station in stations for extent in station.extents}
    wanted = defaultdict(list)
    for extent in (extent for station in stations for extent in station.extents):
        wanted[extent.job.key].append(extent)
    series: dict[int, StationReadings] = {}
    for key, job in jobs.items():  # file by file, so that none is parsed twice for one block
        content = cache.read(job).series
        series |= {id(extent): _checked(content, extent) for extent in wanted[key]}
    for row, station in enumerate(stations):
        own = [series[id(extent)] for extent in station.extents]
        target = {name: values[row] for name, values in block.items()}
        conflicts[row] = _load_station(station, own, axis, target)
    return {**block, "conflicts": conflicts}


def _checked(content: Sequence[StationReadings], extent: Extent) -> StationReadings:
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
        for name, means in block_means(sun, count, 0, rows).items():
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
        for rows, places in _passes(slots):
            differs[places] |= np.abs(target["ghi"][places] - values["ghi"][rows]) > _SAME
            for name in values.keys() & target.keys():
                new, old = values[name][rows], target[name][places]
                target[name][places] = (
                    new if np.isnan(old).all() else np.where(np.isnan(new), old, new)
                )
    if "offset" in target:  # an interval with no row lies as its neighbours do
        known = np.flatnonzero(~np.isnan(target["offset"]))
        target["offset"][:] = np.interp(np.arange(axis.size), known, target["offset"][known])
    return int(differs.sum())


def _passes(slots: np.ndarray) -> list[tuple[np.ndarray | slice, np.ndarray | slice]]:
    """Rows and their places, split so that no place comes twice in one pass."""
    if (np.diff(slots) == 1).all():
        return [(slice(None), slice(slots[0], slots[-1] + 1))]
    turn = np.arange(slots.size) - np.searchsorted(slots, slots)
    return [(turn == number, slots[turn == number]) for number in range(turn.max() + 1)]


def _at_station_level(series: StationReadings, site: Site) -> dict[str, np.ndarray]:
    """The values with sea-level pressure brought up to the station: p = p0 exp(-z / H)."""
    if not series.site.sea_level or "pressure" not in series.values:
        return series.values
    factor = np.float32(np.exp(-np.nan_to_num(site.elevation) / _SCALE_HEIGHT))
    return series.values | {"pressure": series.values["pressure"] * factor}
