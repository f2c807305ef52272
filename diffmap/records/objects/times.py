"""An object's times as slots on an axis of UTC intervals without holes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing, suggestion, warn
from diffmap.core.variables import DAY, HOUR
from diffmap.records import limits
from diffmap.records.conventions.intervals import spacing
from diffmap.records.formats.cf import stated_times
from diffmap.records.objects.products import GriddedProduct
from diffmap.records.parse.timezones import parse_zone, standard_offset
from diffmap.solar import TimeAxis

_GONE_BY = {"start": 0.0, "middle": 0.5, "instant": 0.5, "end": 1.0}  # of its interval, at a stamp


@dataclass(frozen=True)
class Times:
    """Where each of an object's times lies."""

    axis: TimeAxis
    slots: np.ndarray
    offset: np.ndarray | None  # on the axis: a true start minus its place, s, where times drift
    stamp: str | None  # None where time bounds give the intervals
    utc_offset: float  # hours
    bounded: bool  # whether time bounds give the intervals

    @property
    def is_whole(self) -> bool:
        """Whether the times are the axis already, in its order."""
        return np.array_equal(self.slots, np.arange(self.axis.size))

    @property
    def starts(self) -> np.ndarray:
        seconds = self.axis.start + self.axis.step * np.arange(self.axis.size)
        return seconds.astype("datetime64[s]").astype("datetime64[ns]")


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
    return min(times, key=lambda time: (time.name != "valid_time", time.name not in array.dims))


def in_utc(index: pd.DatetimeIndex, timezone: str | None) -> tuple[pd.DatetimeIndex, float]:
    """Naive UTC, and the lead of the standard clock in hours. Naive times are in `timezone`."""
    if index.hasnans or not index.size:
        raise InputError("There are no times, or some are missing (NaT). Drop those rows.")
    if index.tz is None and timezone:
        try:
            index = index.tz_localize(parse_zone(timezone), ambiguous="infer")
        except SettingsError:
            raise
        except Exception as error:  # pandas 2 raises pytz's errors, and pandas 3 ValueError
            raise InputError(
                f"The times do not fit {timezone}: {error}. If the clock stays on standard time, "
                "pass its offset, as in timezone=+01:00."
            ) from error
    if index.tz is None:
        return index, 0.0
    return index.tz_convert(None), standard_offset(index.tz, int(index[0].timestamp())) / HOUR


def are_dates(index: pd.DatetimeIndex) -> bool:
    """Whether all are midnights by their own clock."""
    wall = index.tz_localize(None)
    return bool((wall == wall.normalize()).all())


def find_times(
    data: xr.Dataset,
    main: xr.DataArray,
    product: GriddedProduct | None,
    stamp: str | None,
    timezone: str | None,
) -> Times:
    """The intervals of `main`. As in CF, times with no zone are UTC."""
    if stamp not in (None, *_GONE_BY):
        raise SettingsError(f"Unknown stamp '{stamp}'. {suggestion(str(stamp), _GONE_BY)}")
    time = time_coordinate(main)
    stamps, own, step = stated_times(data, time, main)
    bounded = bool(step) and not stamp
    index = pd.DatetimeIndex(stamps if bounded else time.to_index())
    index, lead = in_utc(index, timezone or data.attrs.get("timezone"))
    seconds = index.round("s").as_unit("s").asi8
    step = _checked_step(step or spacing(seconds) or data.attrs.get("step"))
    if data.attrs.get("step") == step:  # a result of diffmap's, and not resampled since
        own = own if bounded else data.attrs.get("stamp", "start")
    elif step == DAY and not own and (product or are_dates(pd.DatetimeIndex(time.to_index()))):
        own = "start"  # a date names its day
    elif product:
        own = own or product.stamp
    if stamp and own and _GONE_BY[stamp] != _GONE_BY[own]:
        warn(f"The stamp '{stamp}' was applied, although the data state '{own}'.")
    if (stamp := stamp or own) not in _GONE_BY:
        raise SettingsError(
            f"The data do not say what their times mark. Pass stamp= with one of "
            f"{listing(_GONE_BY)}: where in its interval a time lies."
        )
    starts = seconds - round(_GONE_BY[stamp] * step)
    if bounded:  # a result keeps the times, and not their bounds
        gone_by = (time.values[0] - stamps[0]) / np.timedelta64(step, "s")
        stamp = min(_GONE_BY, key=lambda name: abs(_GONE_BY[name] - gone_by))
    return Times(*_on_axis(starts, step), stamp, lead, bounded)


def _checked_step(step: int | None) -> int:
    if not step:
        raise InputError("One time does not show how long an interval is. Give two or more.")
    if DAY % step:
        raise InputError(
            f"The times are mostly {pd.Timedelta(seconds=step)} apart. Records need a regular "
            "step that divides a day; monthly means cannot be split."
        )
    return int(step)


def _on_axis(starts: np.ndarray, step: int) -> tuple[TimeAxis, np.ndarray, np.ndarray | None]:
    phases, counts = np.unique(starts % step, return_counts=True)
    phase = int(phases[counts.argmax()])
    places = np.rint((starts - phase) / step).astype(np.int64)
    slots = places - places.min()
    if (repeated := pd.Index(slots).duplicated()).any():
        raise InputError(
            f"The interval from {np.datetime64(int(starts[repeated][0]), 's')} UTC has several "
            "values. Each time must come once, at a regular step: drop the repeats, or resample."
        )
    if slots.max() >= limits.INTERVALS:
        raise InputError(f"The times span over {limits.INTERVALS:,} intervals. Mend a stray one.")
    axis = TimeAxis(phase + int(places.min()) * step, step, int(slots.max()) + 1)
    if len(phases) == 1:
        return axis, slots, None
    order, drift = slots.argsort(), starts - phase - places * step
    return axis, slots, np.interp(np.arange(axis.size), slots[order], drift[order]).astype("f4")
