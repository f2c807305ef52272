"""The project's print layout: an A4 sheet with the layers that are ticked, and what explains them.

This places the items, in mm from the page's top left. `templates/qgis/layout.xml` draws them.
"""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from rasterio.crs import CRS
from rasterio.warp import transform_bounds

from diffmap.export.raster.styles import round_step
from diffmap.export.run.info import RunInfo
from diffmap.export.run.rasters import Frame
from diffmap.geo.grid import KM_PER_DEGREE

_MARGIN, _HEADER, _COLUMN = 12, 30, 68  # around the page, above the map, and beside it
_LEGEND = 80  # down the column: stations, candidates and one map's colours
_TICKS = 5  # room for the degrees along the map's edges
_MM_PER_POINT = 25.4 / 72
_WIDEST_REGION = 100  # degrees that one azimuthal projection shows well


class Box(NamedTuple):
    """A place on the page."""

    left: float
    top: float
    width: float
    height: float


class Label(NamedTuple):
    name: str
    text: str
    box: Box
    points: float


class MapItem(NamedTuple):
    box: Box
    crs: CRS
    extent: dict[str, str]
    graticule_degrees: float
    scale_bar: Box
    segment_km: float


def print_layout(info: RunInfo, frame: Frame, errors: list[str]) -> dict[str, object]:
    """The sheet's items, with the lines of `accuracy_lines`. A tall region's page is upright."""
    page = Box(0, 0, 210, 297) if frame.aspect > 1.5 else Box(0, 0, 297, 210)
    across, bottom = page.width - 2 * _MARGIN, page.height - _MARGIN
    title_points = min(18, 4 * across / max(len(info.heading), 1))
    title = Label("Title", info.heading, Box(_MARGIN, _MARGIN - 2, across, 10), title_points)
    subtitle = Label("Subtitle", _subtitle(info), Box(_MARGIN, _MARGIN + 8, across, 7), 9)
    width, left = across - _COLUMN - 2 * _TICKS, page.width - _MARGIN - _COLUMN
    notes = {"Accuracy": "\n".join(errors) or info.accuracy, "Credits": _credits(info)}
    return {
        "page": page,
        "titles": [title, subtitle],
        "map": _map(frame, Box(_MARGIN + _TICKS, _HEADER, width, bottom - _HEADER - _TICKS)),
        "legend": Box(left, _HEADER, _COLUMN, _LEGEND),
        "notes": _notes(notes, Box(left, _HEADER + _LEGEND, _COLUMN, bottom - _HEADER - _LEGEND)),
    }


def _notes(notes: dict[str, str], box: Box) -> Iterator[Label]:
    """Headed paragraphs, stacked from the box's foot, in smaller type if they are long."""
    heading = 5
    for points in (7, 6, 5):
        heights = {name: _text_height(text, points) for name, text in notes.items() if text}
        if (total := sum(heights.values()) + heading * len(heights)) <= box.height:
            break
    top = box.top + box.height - total
    for name, height in heights.items():
        yield Label(f"{name} heading", name, box._replace(top=top, height=heading), 9)
        yield Label(name, notes[name], box._replace(top=top + heading, height=height), points)
        top += heading + height


def _map(frame: Frame, box: Box) -> MapItem:
    crs = _sheet_crs(frame)
    left, bottom, right, top = transform_bounds(frame.crs, crs, *frame.bounds)
    if crs == frame.crs:  # past the date line, the transform would wrap them
        left, bottom, right, top = frame.bounds
    per_mm = 1.06 * max((right - left) / box.width, (top - bottom) / box.height)
    extent = {}
    for axis, middle, size in (("x", left + right, box.width), ("y", bottom + top, box.height)):
        extent[f"{axis}min"] = f"{(middle - size * per_mm) / 2:.9g}"
        extent[f"{axis}max"] = f"{(middle + size * per_mm) / 2:.9g}"
    km_per_unit = KM_PER_DEGREE if crs.is_geographic else crs.linear_units_factor[1] / 1000
    width_km = box.width * per_mm * km_per_unit
    degrees = round_step(width_km / KM_PER_DEGREE / 6)
    corner = Box(box.left + 3, box.top + box.height - 12, 50, 10)
    return MapItem(box, crs, extent, degrees, corner, round_step(width_km / 16))


def _sheet_crs(frame: Frame) -> CRS:
    """Degrees are drawn in an equal-area projection, so that one scale bar serves the sheet.

    QGIS cannot reproject cells beyond the date line, so a grid that has some stays as it is.
    """
    left, bottom, right, top = frame.bounds
    too_wide = max(right - left, top - bottom) > _WIDEST_REGION
    if not frame.crs.is_geographic or too_wide or left < -180 or right > 180:
        return frame.crs
    centre = {"lat_0": round((bottom + top) / 2, 1), "lon_0": round((left + right) / 2, 1)}
    return CRS.from_dict(proj="laea", datum="WGS84", units="m", **centre)


def _subtitle(info: RunInfo) -> str:
    parts = [
        "Simulated data, not measurements" if info.simulated else "",
        info.period,
        info.count,
        f"diffuse by the model {info.model}" if info.model else "",
        "published coefficients" if info.method == "published" else info.method,
    ]
    return "  ·  ".join(filter(None, parts))


def _credits(info: RunInfo) -> str:
    terms: dict[str, str] = {}
    for credit in info.credits:
        terms[credit.provider] = terms.get(credit.provider) or credit.licence
    lines = [f"{who} ({licence})" if licence else who for who, licence in terms.items() if who]
    return "\n".join([*lines, f"Made with diffmap {info.version}"])


def _text_height(text: str, points: float) -> float:
    """Enough for a wide font, whose letters take 0.56 of its size and whose lines 1.2."""
    size = points * _MM_PER_POINT
    letters = int(_COLUMN / (0.56 * size))
    lines = sum(len(textwrap.wrap(line, letters)) for line in text.splitlines())
    return round((lines + 1) * 1.2 * size, 1)
