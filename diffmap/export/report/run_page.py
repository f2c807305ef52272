"""report.html: one page that holds all it needs and can be sent on."""

from pathlib import Path
from typing import Any

from diffmap.export.plots.sheet import Picture
from diffmap.export.report import tables, text
from diffmap.export.report.html import image_url, pieces, write_page
from diffmap.export.report.years import region_years
from diffmap.export.run.reader import RunFolder

FILE_NAME = "report.html"

SECTIONS = (
    "summary",
    "explore",
    "months",
    "years",
    "accuracy",
    "background",
    "model",
    "siting",
    "stations",
    "regressions",
    "sensors",
    "quality",
    "method",
)
"""In the page's order. Each is `templates/sections/NAME.html`, and is left out if that is blank.

A section asks `run`, `tables` and `text` for what it shows, and lays it out with `parts`.
"""


def write_report(
    run: RunFolder, pictures: dict[str, Picture], viewer: dict[str, Any] | None, path: Path
) -> None:
    """Write the page, with the run's figures and the data of its interactive map."""
    context = {
        "run": run,
        "info": run.info,
        "figures": {stem: _embedded(picture) for stem, picture in pictures.items()},
        "viewer": viewer,
        "tables": tables,
        "text": text,
        "region_years": region_years,
    }
    contents = {name: pieces(f"sections/{name}.html", **context) for name in SECTIONS}
    sections = {name: content for name, content in contents.items() if any(map(str.strip, content))}
    write_page(path, FILE_NAME, run=run, info=run.info, sections=sections)


def _embedded(picture: Picture) -> dict[str, Any]:
    """A figure without its title, for which the page has a caption."""
    image = picture.image.crop((0, picture.header, *picture.image.size))
    source = image_url(image, "webp", quality=90, method=0)
    return {"title": picture.title, "source": source, "width": image.width, "height": image.height}
