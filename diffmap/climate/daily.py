"""Totals over solar days, for sunrise to sunset and for the hours around noon."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from diffmap.climate.gaps import fill_gaps
from diffmap.core.variables import DAY, HOUR, IRRADIANCE, cf
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, map_stations, time_axis
from diffmap.solar.days import solar_dates
from diffmap.solar.sun import MIDDAY_HOURS

_JOULES_A_KWH = 3.6e6
_WHOLE_DAY = 0.97  # a day at the end of the records counts with this share of its daylight
_WEATHER = {
    "temperature": ("max", "min", "mean"),
    "dew_point": ("max", "min", "mean"),
    "wind_speed": ("max", "mean"),
}
_LEAST_WEATHER = 0.75  # the least share of a day's intervals, for its weather to count


def daily_totals(
    filled: Data, *, weather: bool = False, **description: Unpack[DataDescription]
) -> Any:
    """Sum irradiance over solar days, from sunrise to sunset and from 09:00 to 15:00.

    Parameters
    ----------
    filled
        Split records with their short gaps filled, from `fill_gaps`. Anything else with GHI goes
        through `fill_gaps` first.
    weather
        Whether to add the daily maximum, minimum and mean of temperature, dew point and wind, which
        `monthly_values` needs for the weights ``sandia`` and ``tmy3``.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        On (station, window, time), where time runs by days over whole calendar years; lazy if
        `filled` is. Records coarser than three hours have the ``daylight`` window alone.

        - ``ghi``, ``dhi``, ``dni``: kWh/m2; NaN on a day with any gap left.
        - ``measured``: the part of ``ghi`` whose diffuse was measured, kWh/m2.
        - ``coverage``: the share of the window's extraterrestrial energy that was read and not
          filled; 0 on a dropped day, NaN beyond the records.
    """
    given = Given.of(filled, **description)
    filled = given.records if "filled" in given.records else fill_gaps(given.records)
    axis = time_axis(filled)
    years = solar_dates(axis)[[0, -1]].astype("datetime64[Y]")
    dates = np.arange(years[0], years[1] + 1, dtype="datetime64[D]")
    windows = ["daylight", "midday"] if axis.step <= MIDDAY_HOURS * HOUR else ["daylight"]
    extras = [name for name in ("measured", *(_WEATHER if weather else ())) if name in filled]

    dims = ("window", "day")
    outputs = {
        name: Output(dims, attrs=cf("kWh m-2", f"daily {name.upper()}")) for name in IRRADIANCE
    }
    outputs["coverage"] = Output(dims, attrs=cf("1", "share of the window that was read"))
    outputs["measured"] = Output(dims, attrs=cf("kWh m-2", "daily GHI with measured diffuse"))
    for name in extras:
        units = filled[name].attrs.get("units", "")
        for kind in _WEATHER.get(name, ()):
            outputs[f"{name}_{kind}"] = Output(("day",), attrs=cf(units, f"daily {kind} {name}"))

    kernel = partial(_daily_totals, dates, len(windows) > 1)
    coords = {"window": windows, "day": dates.astype("datetime64[ns]")}
    daily = map_stations(kernel, filled, [*IRRADIANCE, "filled", *extras], outputs, coords)
    return given.like(daily.rename(day="time").assign_attrs(step=DAY))


def _daily_totals(
    dates: np.ndarray, midday: bool, sun: Sun, /, filled: np.ndarray, **values: np.ndarray
) -> dict[str, np.ndarray]:
    def in_windows(irradiance: np.ndarray) -> np.ndarray:
        """W/m2 on (station, time) to kWh/m2 on (station, window, day)."""
        days = sun.days.fold(irradiance.astype(np.float32, copy=False))
        sums = [np.einsum("sdh->sd", days)]
        if midday:
            sums.append(np.einsum("sdh,sdh->sd", days, near_noon))
        return np.stack(sums, axis=1) * (sun.axis.step / _JOULES_A_KWH)

    near_noon = sun.days.fold(sun.share_near_noon(MIDDAY_HOURS)) if midday else np.ones(0)
    totals = {name: in_windows(values[name]) for name in IRRADIANCE}
    totals["measured"] = np.zeros_like(totals["ghi"])
    if "measured" in values:
        totals["measured"] = in_windows(values["ghi"] * values["measured"])

    extraterrestrial = in_windows(sun.extraterrestrial)
    inside = _inside_records(sun, extraterrestrial[:, 0])[:, None]
    usable = inside & np.isfinite(totals["dhi"][:, :1])
    result = {name: np.where(usable, total, np.nan) for name, total in totals.items()}
    in_gaps = in_windows(sun.extraterrestrial * filled) if filled.any() else 0
    read = 1 - in_gaps / np.maximum(extraterrestrial, 1e-9)
    result["coverage"] = np.where(inside, read * usable, np.nan)
    for name in _WEATHER.keys() & values.keys():
        result |= _weather_indices(name, sun.days.fold(values[name], np.nan))
    return {name: _on_dates(array, sun.days.dates, dates) for name, array in result.items()}


def _inside_records(sun: Sun, extraterrestrial: np.ndarray) -> np.ndarray:
    """Which solar days lie within the time axis, wholly or at least from sunrise to sunset."""
    slots = sun.days.intervals
    lit_throughout = extraterrestrial >= _WHOLE_DAY * sun.whole_days * (DAY / _JOULES_A_KWH)
    return (slots == sun.days.slots) | ((2 * slots > sun.days.slots) & lit_throughout)


def _weather_indices(name: str, folded: np.ndarray) -> dict[str, np.ndarray]:
    count = np.isfinite(folded).sum(axis=2)
    indices = {
        "max": np.fmax.reduce(folded, axis=2),
        "min": np.fmin.reduce(folded, axis=2),
        "mean": np.nansum(folded, axis=2) / np.maximum(count, 1),
    }
    enough = count >= _LEAST_WEATHER * folded.shape[2]
    return {f"{name}_{kind}": np.where(enough, indices[kind], np.nan) for kind in _WEATHER[name]}


def _on_dates(values: np.ndarray, own: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Values on their `own` dates, padded with NaN to all `dates`."""
    padded = np.full((*values.shape[:-1], dates.size), np.nan, np.float32)
    first = np.searchsorted(dates, own[0])
    padded[..., first : first + own.size] = values
    return padded
