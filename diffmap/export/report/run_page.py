"""report.html: one page that holds all it needs and can be sent on."""

import base64
import io
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from diffmap.export.csv import file_stems
from diffmap.export.plots.sheet import Picture
from diffmap.export.report import tables
from diffmap.export.report import text as words
from diffmap.export.run.reader import FinishedRun
from diffmap.export.run.station_findings import condensed_findings

FILE_NAME = "report.html"

_PICTURES_BUDGET = 3e6  # characters, for the stations' own pictures
_MOST_FINDINGS = 6000  # rows, shared among the stations


def write_report(
    run: FinishedRun, pictures: dict[str, Picture], viewer: dict[str, Any] | None, path: Path
) -> None:
    """Write the page. Whatever came from a user is escaped on its way into it."""
    templates = Environment(
        loader=PackageLoader("diffmap.export"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["number"] = tables.number
    frame = run.frame
    page = templates.get_template(FILE_NAME).render(
        info=run.info,
        main=run.main_layer,
        cell_km=frame.cell_km(frame.shape[0]) if frame else None,
        headline=words.headline(run, frame) if frame else {},
        figures={stem: _embedded(picture) for stem, picture in pictures.items()},
        viewer=viewer,
        scores=tables.scores(run),
        siting=run.siting,
        candidates=tables.candidates(run) if run.siting else None,
        siting_areas=tables.siting_areas(run) if run.siting else None,
        criteria=words.siting_criteria(run.siting["settings"]) if run.siting else [],
        station_count=len(run.stations),
        station_values=tables.station_values(run),
        station_months=tables.station_months(run),
        typical_months=tables.typical_months(run),
        regressions=tables.regressions(run),
        checked=(run.folder / "tables" / "quality.csv").is_file(),
        quality=_quality(run),
        steps=words.method_steps(run),
        sources=words.SOURCES,
        settings=words.settings_text(run),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _embedded(picture: Picture) -> dict[str, Any]:
    """A figure without its title, for which the page has a caption."""
    image = picture.image.crop((0, picture.header, *picture.image.size))
    file = io.BytesIO()
    image.save(file, "WEBP", quality=90, method=0)
    source = _data_url(file.getvalue(), "webp")
    return {"title": picture.title, "source": source, "width": image.width, "height": image.height}


def _quality(run: FinishedRun) -> list[dict[str, Any]]:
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
        picture = _data_url(path.read_bytes(), "png") if drawn and room > 0 else ""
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


def _data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
