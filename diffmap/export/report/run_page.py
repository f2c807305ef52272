"""report.html: one page that holds all it needs and can be sent on."""

from pathlib import Path
from typing import Any

from diffmap.export.plots.sheet import Picture
from diffmap.export.report import sensors, tables, text
from diffmap.export.report.answer import find_answer
from diffmap.export.report.html import image_url, pieces, write_page
from diffmap.export.report.years import region_years
from diffmap.export.run.reader import RunFolder
from diffmap.export.run.warnings import decisive

FILE_NAME = "report.html"

SECTIONS = (
    "summary",
    "explore",
    "siting",
    "maps",
    "months",
    "years",
    "accuracy",
    "background",
    "model",
    "stations",
    "regressions",
    "sensors",
    "quality",
    "warnings",
    "method",
)
"""In the page's order. Each is `templates/sections/NAME.html`, and is left out if that is blank.

A section asks `run`, `tables` and `text` for what it shows, and lays it out with `parts`.
"""


def write_report(
    run: RunFolder, pictures: dict[str, Picture], viewer: dict[str, Any] | None, path: Path
) -> None:
    """Write the page, with the run's figures and the data of its interactive map."""
    figures = {stem: _embedded(picture) for stem, picture in pictures.items()}
    context = {
        "run": run,
        "info": run.info,
        "answer": find_answer(run),
        "grave": decisive(run.ranked_warnings),
        "figures": figures,
        "annual_figures": _annual_figures(run, figures),
        "viewer": viewer,
        "tables": tables,
        "sensors": sensors,
        "text": text,
        "region_years": region_years,
    }
    contents = {name: pieces(f"sections/{name}.html", **context) for name in SECTIONS}
    sections = {name: content for name, content in contents.items() if any(map(str.strip, content))}
    write_page(path, FILE_NAME, run=run, info=run.info, sections=sections)


def _annual_figures(run: RunFolder, figures: dict[str, Any]) -> list[tuple[Any, str]]:
    """The annual maps with their captions, in the answer's order."""
    names = [run.shown(name) for name in ("dni", "ghi", "diffuse_fraction")]
    names += [run.main_layer.name] if run.main_layer else []
    has_dots = len(run.stations) and not run.info.grid
    dots = "Dots are the stations, coloured by their own values." if has_dots else ""
    return [
        (figures[f"{name}_annual"], dots if name in run.stations else "")
        for name in dict.fromkeys(names)
        if f"{name}_annual" in figures
    ]


def _embedded(picture: Picture) -> dict[str, Any]:
    """A figure without its title, for which the page has a caption."""
    image = picture.image.crop((0, picture.header, *picture.image.size))
    source = image_url(image, "webp", quality=90, method=0)
    return {"title": picture.title, "source": source, "width": image.width, "height": image.height}
