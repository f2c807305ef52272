"""The report's sensors to service, and each station's quality findings with its picture."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from diffmap.export.csv import file_stems
from diffmap.export.report.html import data_url
from diffmap.export.report.tables import station_labels, tabulate
from diffmap.export.run.findings import condensed_findings
from diffmap.export.run.reader import RunFolder

_SENSORS_LISTED = 30
_PICTURES_BUDGET = 3e6  # characters of the page that the stations' pictures may take
_MOST_FINDINGS = 6000  # rows, shared among the stations
_FINDINGS = {
    "check": ("Check", ""),
    "dates": ("When", ""),
    "intervals": ("Intervals", ",.0f"),
    "action": ("Action", ""),
    "detail": ("Detail", ""),
}


def sensor_summary(run: RunFolder) -> dict[str, Any] | None:
    """The mean gain, how many sensors need a visit, and the first of them; None without gains."""
    gains, sensors = run.table("gains"), run.table("sensors")
    if gains.empty:
        return None
    first, pictures = _due(run).head(_SENSORS_LISTED), _pictures(run)
    first = first.assign(label=station_labels(run, first.station))
    columns = {
        "label": ("Station", ""),
        "last_month": ("Last seen", ""),
        "gain": ("Gain then", ".2f"),
        "sd": ("±", ".2f"),
        "change_per_year": ("Trend a year", ".1%"),
        "advice": ("What to do", ""),
    }
    table = tabulate(first, columns)
    links = [_anchor(run, station) if station in pictures else "" for station in first.station]
    return {
        "mean": gains.groupby("station").gain.mean().mean(),
        "due": len(_due(run)),
        "count": len(sensors),
        "table": table and replace(table, links=links),
    }


def findings_by_station(run: RunFolder) -> list[dict[str, Any]]:
    """Stations with findings, the gravest first; as many of their pictures as there is room for.

    The sensors listed for service come first, so that their pictures are sure of room.
    """
    findings, pictures = condensed_findings(run), _pictures(run)
    gravity = findings.groupby("station").agg({"fault": "any", "intervals": "sum"})
    gravity["used"] = run.stations.used.reindex(gravity.index, fill_value=True)
    by_gravity = gravity.sort_values(["fault", "used", "intervals"], ascending=False).index
    due = [key for key in _due(run).station[:_SENSORS_LISTED] if key in pictures]
    order = list(dict.fromkeys([*due, *by_gravity]))
    most = max(3, _MOST_FINDINGS // max(len(order), 1))
    room, entries = _PICTURES_BUDGET, []
    for station, label in zip(order, station_labels(run, order), strict=True):
        rows, path = findings[findings.station == station], pictures.get(station)
        picture = data_url(path.read_bytes(), "png") if path and room > 0 else ""
        room -= len(picture)
        entries.append(
            {
                "label": label or "The whole network",
                "anchor": _anchor(run, station) if path else "",
                "used": gravity.used.get(station, True),
                "checks": dict(zip(rows.check, rows.fault, strict=True)),
                "table": tabulate(rows.head(most), _FINDINGS),
                "more": max(0, len(rows) - most),
                "picture": picture,
                "file": f"quality/{path.name}" if path else "",
            }
        )
    return entries


def _due(run: RunFolder) -> pd.DataFrame:
    sensors = run.table("sensors")
    return sensors[sensors.advice != ""]


def _pictures(run: RunFolder) -> dict[str, Path]:
    stems = file_stems(run.stations.index)
    paths = {station: run.folder / "quality" / f"{stem}.png" for station, stem in stems.items()}
    return {station: path for station, path in paths.items() if path.is_file()}


def _anchor(run: RunFolder, station: str) -> str:
    return f"station-{run.stations.index.get_loc(station)}"
