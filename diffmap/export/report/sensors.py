"""The report's account of the sensors' gains, and of those to service first."""

from typing import Any

from diffmap.export.report import tables
from diffmap.export.run.reader import RunFolder

_LISTED = 30


def sensor_summary(run: RunFolder) -> dict[str, Any] | None:
    """The mean gain, how many sensors need a visit, and the first of them; None without gains."""
    gains, sensors = run.table("gains"), run.table("sensors")
    if gains.empty:
        return None
    due = sensors[sensors.advice != ""]
    first = due.head(_LISTED)
    first = first.assign(label=tables.station_labels(run, first.station))
    columns = {
        "label": ("Station", ""),
        "last_month": ("Last seen", ""),
        "gain": ("Gain then", ".2f"),
        "sd": ("±", ".2f"),
        "change_per_year": ("Trend a year", ".1%"),
        "advice": ("What to do", ""),
    }
    return {
        "mean": gains.groupby("station").gain.mean().mean(),
        "due": len(due),
        "count": len(sensors),
        "table": tables.tabulate(first, columns),
    }
