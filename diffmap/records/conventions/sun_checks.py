"""Hold a block of values against the sun: accumulation, unit, missing hours and clock.

A sensor's faults are left to quality control, so its values are refused only if no sky could give
them. A grid has no faults of that kind and gets no quality control, so its limits are tighter.
All limits are judgements, set well outside what the real ERA5, MERRA-2 and SARAH files give.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import DAY, HOUR
from diffmap.records import limits
from diffmap.records.conventions.accumulation import carried_over, mostly_rises
from diffmap.records.conventions.brightness import TOO_BRIGHT, TOO_DIM, Brightness, clear_sky
from diffmap.records.parse.timezones import fixed_zone, zone_text
from diffmap.records.readings import StationReadings
from diffmap.records.source import Reporter
from diffmap.solar import Sun, TimeAxis
from diffmap.solar.clock import by_hour, daily_lag, find_shifts

_SAMPLED = 3  # stations of a block on which the checks rest
_FEWEST = 4  # readings on which a verdict may rest
_SOME_SUN = 100.0  # W/m2: under a weaker sun, nothing can be judged
_TWILIGHT = 5.0  # W/m2 that the sky can give beyond the extraterrestrial irradiance

# Limits to the clear-sky index of a day's brightest hour:
_DIMMEST, _DIMMEST_IN_A_MONTH = 0.013, 0.1  # of the brightest day, for any source
_BRIGHTEST_GRID = 1.5  # of the brightest days; snow and thin air give up to 1.35
_ANY_DAY_OF_A_GRID = 0.006, 5.0
# (days, index): in so many days, some day is brighter. A daily total stays low for longer.
_DULL_HOURS = (3, 0.06), (25, 0.48), (60, 0.58)
_DULL_DAYS = (5, 0.06), (25, 0.2), (90, 0.5)

_MOST_MISSING = 0.05  # of a month's sunlight, in hours of the day that are always missing
_BEYOND_GHI = 0.02  # of its total, by which the beam or the diffuse may exceed it
_IN_THE_DARK = 0.05  # of a sensor's energy
_ABOVE_THE_SUN = 0.002  # of a grid's energy in a month
_LONGEST_SCAN = 15  # minutes
_CHECK = (
    "Check the time zone (times without one are UTC), the stamp and the signs of the latitude and "
    "the longitude"
)


def undo_accumulation(sun: Sun, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Radiation by role with each interval's own value, wherever GHI holds running totals."""
    carried, unknown = carried_over(*_sample(sun, values["ghi"], extremes=True))
    if not carried.any():
        return values
    own = {}
    for role, totals in values.items():
        gained = np.diff(totals, prepend=np.float32(np.nan))
        if role == "ghi" or mostly_rises(gained[::_SAMPLED, carried]):
            own[role] = np.where(carried, np.maximum(gained, 0), totals)
            own[role][:, unknown] = np.nan
    return values | own


def refuse_impossible(
    sun: Sun, values: dict[str, np.ndarray], name: str, unit: str, grid: bool
) -> None:
    """Raise if the variable `name`, read as `unit`, cannot be GHI, or if a grid lacks hours."""
    sun, ghi = _sample(sun, values["ghi"], extremes=grid)
    if np.count_nonzero((ghi > 0) & (sun.extraterrestrial > _SOME_SUN)) < _FEWEST:
        return
    peaks = _daily_peaks(sun, ghi)
    for index in peaks if grid else [peaks]:
        if odd := _impossible(index[index > 0], grid):
            raise InputError(
                f"In {name}, read as {unit}, {odd.describe(sun.axis.step, unit)} State its unit "
                "(units=, or --units), which must be the same throughout. If the values are "
                "accumulated, take their differences first."
            )
    if grid and sun.axis.step < DAY:
        _refuse_missing_hours(sun, ghi, name)
    for role in values.keys() & {"bhi", "dhi"} if grid else ():
        whole, part = values["ghi"][::_SAMPLED], values[role][::_SAMPLED]
        if np.fmax(part - whole - _TWILIGHT, 0).sum() > _BEYOND_GHI * np.fmax(whole, 0).sum():
            raise InputError(
                f"{role.upper()} is a part of {name}, but often exceeds it. Check that both have "
                "the right unit and the same clock, and that neither is accumulated alone."
            )


def warn_of_doubts(sun: Sun, ghi: np.ndarray, unit: str, grid: bool) -> None:
    """Warn if the values are possible, but do not sit on the sun."""
    sun, ghi = _sample(sun, ghi, extremes=grid)
    light = np.nan_to_num(ghi, posinf=0).clip(0)
    if grid:
        doubt = _wrong_clock(sun, ghi) or _above_the_sun(sun, light) or _too_dull(sun, ghi, unit)
        if doubt:
            warn(doubt)
    elif light.max() > _SOME_SUN and (dark := light[~sun.up].sum() / light.sum()) > _IN_THE_DARK:
        warn(f"{dark:.0%} of the radiation comes while the sun is down, and is lost. {_CHECK}.")


def check_lone_cell(reporter: Reporter, name: str, cell: StationReadings, in_cube: bool) -> None:
    """A file of one place is read as a station, but may be cut from a grid.

    Refuse running totals. If it still has a cube's dimensions, also warn of a wrong clock.
    """
    slots, site = (cell.starts - cell.starts[:1]) // cell.step, cell.site
    if np.isnan(site.latitude + site.longitude) or not 0 < slots.max(initial=0) < limits.INTERVALS:
        return
    ghi = np.full((1, slots[-1] + 1), np.nan, np.float32)
    ghi[0, slots] = cell.values["ghi"]
    sun = Sun(TimeAxis(int(cell.starts[0]), cell.step, ghi.size), site.latitude, site.longitude)
    if carried_over(sun, ghi)[0].any():
        raise reporter.error(f"{name} looks accumulated. Take the differences of the totals first.")
    if in_cube and (doubt := _wrong_clock(sun, ghi)):
        reporter.note(doubt.replace("--timezone", "--format netcdf --timezone"))


def scan_delay(sun: Sun, ghi: np.ndarray) -> dict[str, np.ndarray]:
    """The records' `offset` for a satellite that sees each cell some minutes after the stamp.

    Meteosat scans from south to north, and its generations differ in speed, so the delay is read
    from each cell's dawn and dusk, year by year. With too few days it is that of a 12.5-minute
    scan, in which a line's time rises about as the sine of its latitude.
    """
    lag = np.ma.masked_invalid(daily_lag(sun, ghi)[0])
    delay = np.broadcast_to(6.25 * (1 + np.sin(np.radians(sun.latitude))), lag.shape).copy()
    years = sun.days.dates.astype("datetime64[Y]")
    for days in (slice(None), *(years == year for year in np.unique(years))):
        timed = lag[:, days].count(axis=1) >= _FEWEST
        fitted = -np.ma.median(lag[:, days], axis=1).filled(0)
        delay[:, days] = np.where(timed[:, None], fitted[:, None], delay[:, days])
    # A minute or two is the method's error, and much more than a scan must show as a wrong clock.
    delay[(delay < 2) | (delay > 1.5 * _LONGEST_SCAN)] = 0
    offset = 60 * sun.days.spread(np.minimum(delay, _LONGEST_SCAN))
    return {"offset": offset if sun.offset is None else offset + sun.offset}


def _sample(sun: Sun, ghi: np.ndarray, extremes: bool) -> tuple[Sun, np.ndarray]:
    """A few of the stations that have any light; with `extremes`, the brightest and dimmest too."""
    if len(ghi) <= _SAMPLED:
        return sun, ghi
    peak = np.fmax.reduce(ghi, axis=1)
    lit = np.flatnonzero(peak > 0) if (peak > 0).any() else np.array([0])
    rows = lit[np.linspace(0, lit.size - 1, _SAMPLED).astype(int)]
    if extremes:
        rows = np.append(rows, lit[[peak[lit].argmin(), peak[lit].argmax()]])
    rows = np.unique(rows)
    return sun.of_stations(rows), ghi[rows]


def _daily_peaks(sun: Sun, ghi: np.ndarray) -> np.ndarray:
    """Each day's brightest hour over the clear sky's, on (station, day), whatever the clock.

    NaN for a day with a weak sun, or with no reading near its noon.
    """
    light, clear = by_hour(sun, ghi), by_hour(sun, clear_sky(sun))
    noon = np.fmax.reduce(clear)
    # The first and the last day may end before noon, so their neighbours stand in.
    noon = np.fmax(noon, np.fmax(np.roll(noon, 1, axis=1), np.roll(noon, -1, axis=1)))
    highest_seen = np.fmax.reduce(np.where(np.isnan(light), np.nan, clear))
    judged = (noon > _SOME_SUN) & (highest_seen > 0.7 * noon)
    return np.fmax.reduce(light) / np.where(judged, noon, np.nan)


def _impossible(peaks: np.ndarray, grid: bool) -> Brightness | None:
    """The brightness of these days, or of the odd ones among them, if no sky gives it."""
    whole = Brightness.of(peaks, peaks.size)
    dimmest = _DIMMEST_IN_A_MONTH if whole.saw_clear_sky else _DIMMEST
    if whole.level < dimmest or whole.upper_decile > TOO_BRIGHT:
        return whole
    if not grid:
        return None
    low, high = _ANY_DAY_OF_A_GRID
    glaring = peaks[peaks > TOO_BRIGHT]
    for odd in (glaring if glaring.size > 2 else peaks[peaks > high], peaks[peaks < low]):
        if odd.size:
            return Brightness.of(odd, odd.size)
    return whole if whole.level > _BRIGHTEST_GRID else None


def _months(sun: Sun) -> Iterator[tuple[np.datetime64, np.ndarray]]:
    """Each calendar month, and which of the solar days are in it."""
    months = sun.days.dates.astype("datetime64[M]")
    return ((month, months == month) for month in np.unique(months))


def _dark_by_day(sun: Sun, ghi: np.ndarray) -> np.ndarray:
    """Where GHI is 0 under a sun so high that the thickest cloud would let some light through."""
    return (ghi <= 0) & (sun.extraterrestrial > 2 * _SOME_SUN)


def _refuse_missing_hours(sun: Sun, ghi: np.ndarray, name: str) -> None:
    """Gaps are filled from the same hour of other days, so no hour may be missing on all days."""
    absent = np.isnan(ghi) | _dark_by_day(sun, ghi)
    if not (absent & sun.up).any():
        return
    # On (station, day, interval of the day), counting only the days that have any value.
    counted = (sun.days.sum(np.isfinite(ghi)) > 0) & (ghi > 0).any(axis=1, keepdims=True)
    sunlight = sun.days.fold(sun.extraterrestrial) * counted[..., None]
    lost = sunlight * sun.days.fold(absent)
    for month, days in _months(sun):
        whole, missing = sunlight[:, days].sum(axis=1), lost[:, days].sum(axis=1)
        always = (missing > 0.9 * whole) & (np.count_nonzero(lost[:, days], axis=1) >= 2)
        lacking = (missing * always).sum(axis=1) > _MOST_MISSING * whole.sum(axis=1)
        if lacking.any():
            row = lacking.argmax()
            lit = sun.days.spread(np.tile(days, (len(ghi), 1)))[row] & (ghi[row] > 0)
            hours = np.unique(sun.axis.middles[lit] % DAY // HOUR).astype(int)
            spans = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1) if hours.size else []
            named = listing([f"{span[0]:02d}:00-{span[-1] + 1:02d}:00" for span in spans], 12)
            there = f"only the hours {named} UTC" if named else "none"
            raise InputError(
                f"In {month}, {name} lacks some of the daylight day after day. It has {there}. "
                f"Download every hour. If none is missing, the clock is wrong. {_CHECK}."
            )


def _wrong_clock(sun: Sun, ghi: np.ndarray) -> str | None:
    """The longest stretch in which dawn and dusk are off, by the check that stations get."""
    lag, phase = daily_lag(sun, ghi)
    lag[lag == phase] = np.nan  # the midnight sun has no dawn, and cloud moves its centroid
    shifts = [s for cell in zip(lag, phase, strict=True) for s in find_shifts(*cell, sun.axis.step)]
    if not shifts:
        return None
    first, stop, minutes = max(shifts, key=lambda shift: shift.stop - shift.first)
    dates = sun.days.dates[1:-1]  # the outermost hold no interval
    fix = f"{_CHECK}."
    if first == 0 and stop == sun.days.dates.size and minutes % 30 == 0 and abs(minutes) > 30:
        zone = zone_text(fixed_zone(minutes / 60))
        fix += f" If the times were read as UTC, --timezone {zone} would fit."
    return (
        f"The grid's clock looks {abs(minutes):.0f} minutes {'late' if minutes > 0 else 'early'} "
        f"from {dates[max(first - 1, 0)]} to {dates[min(stop - 2, dates.size - 1)]}: dawn and dusk "
        f"are that far from the sun's, which distorts DNI and the diffuse fraction. {fix}"
    )


def _above_the_sun(sun: Sun, light: np.ndarray) -> str | None:
    """Light beyond what reaches the atmosphere. It shows a wrong clock even in a single day."""
    excess = sun.days.sum((light - sun.extraterrestrial - _TWILIGHT).clip(0)).sum(axis=0)
    total = sun.days.sum(light).sum(axis=0)
    shares = {m: excess[days].sum() / max(total[days].sum(), _SOME_SUN) for m, days in _months(sun)}
    month = max(shares, key=shares.__getitem__)
    if shares[month] <= _ABOVE_THE_SUN:
        return None
    return (
        f"In {month}, {shares[month]:.1%} of the grid's radiation comes while the sun is down or "
        f"too low to give it, as under a wrong clock. {_CHECK}, and that each value is its "
        "own interval's and not a running mean."
    )


def _too_dull(sun: Sun, ghi: np.ndarray, unit: str) -> str | None:
    """Days with no light at all, or weeks on end with no bright day."""
    if np.isfinite(ghi).any() and not (ghi > 0).any() and sun.extraterrestrial.max() > _SOME_SUN:
        return f"The grid has no daylight at all. Download every hour. {_CHECK}."
    lit, dates = (ghi > 0).any(axis=1), sun.days.dates
    peaks, zeros = _daily_peaks(sun, ghi)[lit], sun.days.sum(_dark_by_day(sun, ghi))[lit]
    if (dark := dates[((peaks <= 0) | (zeros > 0)).any(axis=0)]).size:
        return (
            f"The grid has 0 in broad daylight on {listing(map(str, dark), 3)}, which counts as "
            "darkness. If 0 stands for a missing value, make it NaN."
        )
    for index in peaks:
        days = np.flatnonzero(index > 0)
        limits = _DULL_DAYS if sun.axis.step == DAY else _DULL_HOURS
        for length, limit in [*limits, (max(days.size, 5), TOO_DIM)]:
            if days.size < length:
                continue
            spells = sliding_window_view(days, length)
            if (brightest := index[spells].max(axis=1)).min() < limit:
                spell = spells[brightest.argmin()]
                found = Brightness.of(index[spell], length).describe(sun.axis.step, unit)
                when = f"from {dates[spell[0]]} to {dates[spell[-1]]}"
                return f"Unless it was overcast {when}, the unit is wrong: {found}"
    return None
