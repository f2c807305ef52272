"""Records averaged to a longer step, with gaps filled in proportion to the sunlight they miss."""

from functools import partial

import numpy as np
import xarray as xr

from diffmap.core.errors import SettingsError
from diffmap.core.variables import DAY, HOUR, IRRADIANCE, READINGS, SUNSHINE, describe
from diffmap.solar import Output, Sun, map_stations, time_axis

COMPLETE = 0.8  # of an interval's sunlight (of its time, for weather) must have readings


def average(records: xr.Dataset, step: int) -> xr.Dataset:
    """Average records to longer intervals, counted from local midnight.

    A mean needs readings for 80 % of the sunlight in its interval; the rest is taken to have the
    same clearness. A blank at night is no gap.

    Parameters
    ----------
    records
        On (station, time), as `open_records` gives them.
    step
        The new interval in seconds. It must divide a day, and be a multiple of the records' step.

    Returns
    -------
    xarray.Dataset
        The same variables in the same units; lazy if `records` is. Records that are already as
        coarse come back unchanged.
    """
    axis = time_axis(records)
    check_step(step)
    if step <= axis.step:
        return records
    if step % axis.step:
        raise SettingsError(f"Records of {axis.step} s cannot be averaged to a step of {step} s.")
    clock = records["utc_offset"].data * HOUR if "utc_offset" in records.coords else np.zeros(1)
    midnight = local_midnight(records["longitude"].data, clock, step)
    before = round((axis.start - midnight) % step / axis.step) % (step // axis.step)
    size = -(-(before + axis.size) * axis.step // step)
    starts = axis.start - before * axis.step + step * np.arange(size)
    names = [name for name in (*READINGS, "offset") if name in records]
    averaged = map_stations(
        partial(block_means, step // axis.step, before),
        records,
        names,
        {name: Output(("interval",), attrs=records[name].attrs) for name in names},
        {"interval": starts.astype("datetime64[s]").astype("datetime64[ns]")},
    ).rename(interval="time")
    timeless = {name: v for name, v in records.data_vars.items() if "time" not in v.dims}
    return describe(averaged.assign(timeless).assign_attrs(step=step))


def check_step(step: int) -> None:
    """Refuse a step that does not divide a day."""
    if step <= 0 or DAY % step:
        raise SettingsError(f"A step of {step} s does not divide a day. Try 600, 3600 or 86400.")


def local_midnight(longitude: np.ndarray, utc_offset: np.ndarray, step: int) -> int:
    """When a network's day starts, in seconds after 00:00 UTC. Intervals are counted from there.

    It is midnight by the stations' median clock. If all are on UTC and the step is over an hour,
    it is the whole hour nearest to solar midnight at their mean longitude.
    """
    utc_offset = np.asarray(utc_offset)
    if utc_offset.any():
        return -int(np.sort(utc_offset)[utc_offset.size // 2])
    if step <= HOUR:
        return 0
    centre = np.angle(np.exp(1j * np.radians(np.asarray(longitude))).sum(), deg=True)
    return -HOUR * round(centre / 15)


def block_means(count: int, before: int, sun: Sun, **values: np.ndarray) -> dict:
    """Means over groups of `count` intervals. The first group starts `before` the axis does."""
    after = -(before + sun.axis.size) % count
    wider = _widened(sun, before, after)
    means = {}
    for name, array in values.items():
        padded = np.pad(array, ((0, 0), (before, after)), constant_values=np.nan)
        groups = padded.reshape(len(array), -1, count)
        if name in (*IRRADIANCE, SUNSHINE):
            weight = "sunlit" if name in ("dni", SUNSHINE) else "extraterrestrial"
            means[name] = _radiation_mean(groups, wider, weight)
        elif name == "wind_direction":
            east, north = (_mean(part(np.radians(groups))) for part in (np.sin, np.cos))
            means[name] = np.degrees(np.arctan2(east, north)) % 360
        else:
            means[name] = _mean(groups, least=0 if name == "offset" else COMPLETE)
    return means


def _widened(sun: Sun, before: int, after: int) -> Sun:
    """The same Sun on an axis that is longer by so many intervals at each end."""
    if not before and not after:
        return sun
    axis = sun.axis
    wider = type(axis)(axis.start - before * axis.step, axis.step, before + axis.size + after)
    offset = None if sun.offset is None else np.pad(sun.offset, ((0, 0), (before, after)), "edge")
    return Sun(wider, sun.latitude, sun.longitude, sun.elevation, offset)


def _mean(groups: np.ndarray, least: float = COMPLETE) -> np.ndarray:
    """The mean of each group in which at least this share of the values is present."""
    count = (~np.isnan(groups)).sum(axis=-1)
    mean = np.nansum(groups, axis=-1) / np.maximum(count, 1).astype(np.float32)
    return np.where(count >= max(least * groups.shape[-1], 1), mean, np.nan)


def _radiation_mean(groups: np.ndarray, sun: Sun, weight: str) -> np.ndarray:
    """mean = sum(G) / n * sum(E) / sum(E where G is present), over a group of n intervals.

    G is the reading, and E the extraterrestrial irradiance. For DNI and sunshine, E is the sunlit
    share of the time.
    """
    present = ~np.isnan(groups)
    if present.all():
        return groups.mean(axis=-1)
    light = getattr(sun, weight).reshape(groups.shape)
    total, seen = light.sum(axis=-1), (light * present).sum(axis=-1)
    by_day = np.nansum(groups, axis=-1) / groups.shape[-1] * total / np.maximum(seen, 1e-20)
    by_day[seen < COMPLETE * total] = np.nan
    return np.where(total > 0, by_day, _mean(groups, least=0))
