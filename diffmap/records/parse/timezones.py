"""Time zones and daylight saving."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from diffmap.core.errors import SettingsError
from diffmap.core.variables import DAY, HOUR

_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+\-−])\s*(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_MOST_HOURS = 14


def fixed_zone(hours: float) -> tzinfo:
    """A clock that stays so many hours ahead of UTC."""
    return timezone(timedelta(hours=hours))


def parse_offset(text: str) -> tzinfo | None:
    """The zone meant by `UTC`, `Z`, `+08:00` or `UTC-3`; None for anything else."""
    if text.strip().lower() in ("utc", "gmt", "ut", "z"):
        return UTC
    match = _OFFSET.fullmatch(text.strip())
    if not match or int(match[2]) > _MOST_HOURS:
        return None
    return fixed_zone((1 if match[1] == "+" else -1) * (int(match[2]) + int(match[3] or 0) / 60))


def zone_named(name: str) -> tzinfo | None:
    """The zone with a name such as `Asia/Taipei`, in any case; None if there is none."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = (zone for zone in available_timezones() if zone.lower() == name.strip().lower())
        return next(map(ZoneInfo, known), None)


def zone_text(zone: tzinfo) -> str:
    """The zone as `--timezone` takes it."""
    return str(zone).removeprefix("UTC") or "UTC"


def parse_zone(text: str) -> tzinfo:
    """The zone that the user named."""
    if zone := parse_offset(text) or zone_named(text):
        return zone
    raise SettingsError(
        f"Unknown --timezone '{text}'. Give UTC, an offset such as +08:00, or a name such as "
        "Asia/Taipei."
    )


def standard_offset(zone: tzinfo, wall: int) -> int:
    """Seconds that the zone's clock is ahead of UTC outside daylight saving, in that year."""
    year = (datetime(1970, 1, 1) + timedelta(seconds=wall)).year
    offsets = (zone.utcoffset(datetime(year, month, 15)) or timedelta() for month in (1, 7))
    return int(min(offsets).total_seconds())


def to_utc(wall: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """Unix seconds of wall-clock readings, and which readings that clock never showed.

    Of the hour that comes twice in autumn, the first pass in the rows is daylight-saving time.
    """
    if isinstance(zone, timezone):
        return wall - int(zone.utcoffset(None).total_seconds()), np.zeros(wall.size, bool)
    index = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    summer = ~index.duplicated(keep="first" if wall[0] <= wall[-1] else "last")
    local = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    return local.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64), local.isna()


def find_fall_back(seconds: np.ndarray, step: int) -> int | None:
    """The first row at which a clock is put back an hour as daylight saving ends, if any."""
    if step > HOUR:
        return None
    rows = np.flatnonzero(np.diff(seconds) == step - HOUR) + 1
    if not 0 < rows.size <= 2 + np.ptp(seconds) // (180 * DAY):  # more are plain repeats
        return None
    when = pd.DatetimeIndex((seconds[rows] + HOUR).astype("datetime64[s]"))
    likely = (when.day_of_week == 6) & (when.hour <= 5) & when.month.isin([2, 3, 4, 9, 10, 11])
    return int(rows[likely][0]) if likely.any() else None
