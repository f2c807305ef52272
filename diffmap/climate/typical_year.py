"""Join a station's typical months into 8,760 hours of local standard time."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.gaps import fill_gaps
from diffmap.core.errors import InputError
from diffmap.core.globe import wrapped
from diffmap.core.variables import DAY, HOUR, IRRADIANCE, MONTH_DAYS, WEATHER, cf, describe
from diffmap.records.averaging import average
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, TimeAxis, map_stations

HOURS = 8760
SMOOTHED_HOURS = 6  # of weather, either side of a join
_MONTH = np.repeat(np.arange(12), MONTH_DAYS)  # of each day in a standard year
_DAY_OF_MONTH = np.concatenate([np.arange(days) for days in MONTH_DAYS])
_FARTHEST_REPLACEMENT = 15  # calendar days, in any year, between a dropped day and its replacement
_SAME_SPELL = 3  # a day this near in the same year is preferred, as it has the same weather
_FARTHEST_ZONE = 3  # hours from solar time, for a zone to be the local one


def typical_year(
    filled: Data,
    monthly: xr.Dataset | pd.DataFrame,
    *,
    utc_offset: float | None = None,
    **description: Unpack[DataDescription],
) -> Any:
    """Join each station's typical months into 8,760 hours of local standard time.

    Hour 0 starts at midnight on 1 January, and 29 February is left out. A dropped day is replaced
    by the nearest whole day of the season; with none within 15 days, it stays NaN. Weather is
    smoothed over six hours either side of a join; radiation is not.

    Parameters
    ----------
    filled
        Hourly or finer values, from `fill_gaps`; others with GHI go through that first.
    monthly
        From `monthly_values`. A month with no typical ``year`` comes from its fullest year.
    utc_offset
        The time zone, in hours east of UTC. Default: the records' own if it is a local one, or
        else the whole hour nearest to each station's solar time.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        On (station, hour); lazy if `filled` is.

        - ``ghi``, ``dhi``, ``dni`` in W/m2, and the weather that `filled` has.
        - ``filled``: whether the hour's radiation is interpolated or from another day.
        - ``year``: the year that the hour comes from.
        - ``utc_offset``, a coordinate: the time zone, in hours east of UTC.

    Raises
    ------
    InputError
        If the records are not hourly.
    """
    given, monthly = Given.of(filled, **description), Given.of_summary(monthly).records
    filled = average(given.records, HOUR)
    filled = filled if "filled" in filled else fill_gaps(filled)
    if filled.attrs["step"] != HOUR:
        raise InputError(
            "A typical year needs hourly or finer records, and an hourly --model. Without them, "
            "`diffmap weather --at FILE` synthesises the hours from the maps."
        )
    count = filled.sizes["station"]
    zones = local_zones(filled) if utc_offset is None else np.full(count, utc_offset)
    names = [*IRRADIANCE, *(name for name in WEATHER if name in filled)]
    outputs = dict.fromkeys(names, Output(("hour",))) | {
        "filled": Output(("hour",), bool, cf("1", "radiation interpolated or from another day")),
        "year": Output(("hour",), np.int16, cf("1", "year that the hour comes from")),
    }
    inputs = filled.assign(zone=("station", zones), year=monthly["year"].variable)
    coords = {"hour": np.arange(HOURS)}
    year = map_stations(_typical_year, inputs, [*names, "filled", "zone", "year"], outputs, coords)
    return given.like(describe(year.assign_coords(utc_offset=("station", zones))))


def local_zones(places: xr.Dataset) -> np.ndarray:
    """Each place's `utc_offset` if that is a local time, or else the nearest whole zone."""
    nearest = np.rint(wrapped(places["longitude"].values) / 15)
    if "utc_offset" not in places.coords:
        return nearest
    own = places["utc_offset"].values
    apart = np.abs((own - nearest + 12) % 24 - 12)
    return np.where((own != 0) & (apart <= _FARTHEST_ZONE), own, nearest)


def _typical_year(
    sun: Sun, zone: np.ndarray, year: np.ndarray, **values: np.ndarray
) -> dict[str, np.ndarray]:
    stations = []
    for row in range(len(zone)):
        own = {name: array[row] for name, array in values.items()}
        dates, days = _local_days(sun, row, zone[row], own)
        stations.append(_joined(dates, days, year[row]))
    return {name: np.stack([station[name] for station in stations]) for name in stations[0]}


def _local_days(
    sun: Sun, row: int, zone: float, values: dict[str, np.ndarray]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One station's values on (day, hour) of local standard time, and the days' dates."""
    dates = sun.days.dates
    start = int(dates[0].astype(np.int64)) * DAY - round(zone * HOUR)
    clock = Sun(TimeAxis(start, HOUR, dates.size * 24), sun.latitude[row], sun.longitude[row])
    middles = sun.axis.middles + (0 if sun.offset is None else sun.offset[row])
    place = np.interp(clock.axis.middles, middles, np.arange(middles.size), np.nan, np.nan)

    def at_clock(series: np.ndarray) -> np.ndarray:
        return np.interp(place, np.arange(series.size), series)

    hours = {name: at_clock(series) for name, series in values.items()}
    if "wind_direction" in values:  # 350 and 10 degrees have no mean of 180
        nearest = np.rint(np.nan_to_num(place)).astype(int)
        hours["wind_direction"] = values["wind_direction"][nearest] + 0 * place
    # Where the records' hours straddle clock hours, keep the clearness index and the sunlit DNI.
    for name, shape in (("ghi", "extraterrestrial"), ("dni", "sunlit")):
        scale = getattr(clock, shape)[0] / np.maximum(at_clock(getattr(sun, shape)[row]), 1e-6)
        hours[name] = np.where(clock.up[0], hours[name] * scale, 0)
    # Measured components need not satisfy GHI = DHI + DNI cos z, so keep their residual.
    misfit = at_clock(values["ghi"] - values["dhi"] - values["dni"] * sun.cos_zenith[row])
    diffuse = hours["ghi"] - hours["dni"] * clock.cos_zenith[0] - misfit
    hours["dhi"] = np.where(clock.up[0], np.clip(diffuse, 0, hours["ghi"]), 0)
    return dates, {name: series.reshape(-1, 24) for name, series in hours.items()}


def _joined(
    dates: np.ndarray, days: dict[str, np.ndarray], years: np.ndarray
) -> dict[str, np.ndarray]:
    """One station's 8,760 hours, from its values on (day, hour) and its twelve typical years."""
    whole = np.isfinite(days["dhi"]).all(axis=1)
    wanted = _wanted_dates(dates[whole], years)
    source = np.searchsorted(dates, _replacement_days(wanted, dates[whole])).clip(0, dates.size - 1)
    found = whole[source] & (_days_apart_in_season(dates[source], wanted) <= _FARTHEST_REPLACEMENT)

    result = {name: np.where(found[:, None], day[source], np.nan) for name, day in days.items()}
    result["filled"] = (result["filled"] > 0) | (dates[source] != wanted)[:, None]
    result["year"] = np.repeat(wanted.astype("datetime64[Y]").astype(int) + 1970, 24)
    result = {name: array.ravel() for name, array in result.items()}
    joins = 24 * (np.flatnonzero(np.diff(result["year"][::24])) + 1)
    for name in result.keys() & set(WEATHER) - {"wind_direction"}:
        _smooth(result[name], joins)
    return result


def _wanted_dates(whole: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The 365 dates of the typical months. A month with none takes its most complete year."""
    year, month = np.divmod(whole.astype("datetime64[M]").astype(int), 12)  # since 1970
    earliest = year.min(initial=0)
    days_by_year = [np.bincount(year[month == m] - earliest, minlength=1) for m in range(12)]
    fullest = [earliest + days.argmax() for days in days_by_year]
    since_1970 = np.where(np.isnan(years), fullest, years - 1970)
    firsts = (12 * since_1970.astype(int) + np.arange(12)).astype("datetime64[M]")
    return firsts.astype("datetime64[D]")[_MONTH] + _DAY_OF_MONTH


def _replacement_days(wanted: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The complete day nearest to each wanted date: in its own year if one is within three days."""
    if not whole.size:
        return wanted
    apart = np.abs(whole - wanted[:, None]).astype(int)
    in_any_year = _SAME_SPELL + 1 + _days_apart_in_season(whole, wanted[:, None])
    cost = np.where(apart <= _SAME_SPELL, apart, in_any_year)
    return whole[cost.argmin(axis=1)]


def _days_apart_in_season(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Days between two dates, whatever their years."""
    return np.abs(((one - other).astype(int) + 182.62) % 365.2425 - 182.62)


def _smooth(series: np.ndarray, joins: np.ndarray) -> None:
    """Spread the step at each join over the hours on both sides, in place."""
    ramp = np.arange(1, SMOOTHED_HOURS + 1) / (2 * SMOOTHED_HOURS + 1)
    lowest, highest = np.fmin.reduce(series), np.fmax.reduce(series)
    for join in joins:
        step = np.nan_to_num(series[join] - series[join - 1])
        series[join - SMOOTHED_HOURS : join] += step * ramp
        series[join : join + SMOOTHED_HOURS] -= step * ramp[::-1]
    np.clip(series, lowest, highest, out=series)  # no negative wind, no humidity above 100 %
