"""The report's list of quality findings, with the stations' pictures."""

from typing import Any

from diffmap.export.csv import file_stems
from diffmap.export.report import tables
from diffmap.export.report.html import data_url
from diffmap.export.run.findings import condensed_findings
from diffmap.export.run.reader import RunFolder

_PICTURES_BUDGET = 3e6  # characters, for the stations' own pictures
_MOST_FINDINGS = 6000  # rows, shared among the stations


def findings_by_station(run: RunFolder) -> list[dict[str, Any]]:
    """Stations with findings, the gravest first; as many of their pictures as there is room for."""
    stations = condensed_findings(run).groupby("station")
    gravity = stations.agg({"fault": "any", "intervals": "sum"})
    gravity["used"] = run.stations.used.reindex(gravity.index, fill_value=True)
    order = gravity.sort_values(["fault", "used", "intervals"], ascending=False).index
    most = max(3, _MOST_FINDINGS // max(len(order), 1))
    stems, room, entries = file_stems(run.stations.index), _PICTURES_BUDGET, []
    for station, label in zip(order, tables.station_labels(run, order), strict=True):
        rows = stations.get_group(station)
        path = run.folder / "quality" / f"{stems.get(station)}.png"
        drawn = station in stems and path.is_file()
        picture = data_url(path.read_bytes(), "png") if drawn and room > 0 else ""
        room -= len(picture)
        entries.append(
            {
                "label": label or "The whole network",
                "used": gravity.used[station],
                "checks": dict(zip(rows.check, rows.fault, strict=True)),
                "table": tables.findings(rows.head(most)),
                "more": max(0, len(rows) - most),
                "picture": picture,
                "file": f"quality/{path.name}" if drawn else "",
            }
        )
    return entries
