"""Quality findings, condensed for people to read in the report and in QGIS."""

import pandas as pd

from diffmap.core.globe import wrapped
from diffmap.export.run.reader import RunFolder

FAULTS = ("level", "clock", "units", "tracker")
"""Checks that find a sensor wrong for a time, as opposed to stray readings."""

_NIGHT = pd.Timedelta(hours=3)  # local midnight lies within this of solar midnight


def condensed_findings(run: RunFolder) -> pd.DataFrame:
    """A row for each sensor fault. Then the stray readings, summed by station, check and action.

    `dates` gives the first and last day in the station's solar time; quality.csv has times in UTC.
    """
    rows = run.table("quality")
    start, end = _solar_span(rows, run.stations.longitude)
    fault = rows.check.isin(FAULTS)
    rows = rows.assign(
        start=start,
        end=end,
        intervals=rows.intervals.astype(float),
        fault=fault,
        apart=fault.cumsum().where(fault, 0),  # a unique key, so that each fault keeps its row
    )
    groups = rows.groupby(
        ["station", "check", "action", "fault", "apart"], dropna=False, sort=False
    )
    table = groups.agg({"start": "min", "end": "max", "detail": "first"})
    table = table.assign(intervals=groups.intervals.sum(min_count=1)).reset_index()
    table["dates"] = [_dates(*span) for span in zip(table.start, table.end, strict=True)]
    several = groups.detail.nunique().to_numpy() > 1
    table.loc[several, "detail"] = [f"{first}; and others" for first in table.detail[several]]
    return table.sort_values("fault", ascending=False, kind="stable")


def _solar_span(rows: pd.DataFrame, longitudes: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each finding's start and end in solar time, moved to fall within its first and last day."""
    longitude = rows.station.map(longitudes).astype(float).fillna(0)
    shift = pd.to_timedelta(wrapped(longitude) / 15, unit="h")
    start, end = (
        pd.to_datetime(rows[edge], utc=True, format="ISO8601", errors="coerce")
        for edge in ("start", "end")
    )
    dated = (start == start.dt.normalize()) & (end == end.dt.normalize())  # as in a monthly table
    start, end = start.where(dated, start + shift), end.where(dated, end + shift)
    # Whole days run between midnights, which must not bring in the days on either side.
    whole_days = end - start > pd.Timedelta(days=1) - _NIGHT
    return start.mask(whole_days, start + _NIGHT), end.mask(whole_days, end - _NIGHT)


def _dates(*instants: pd.Timestamp) -> str:
    return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in instants if pd.notna(day)))
