"""The project's print layout: an A4 sheet with the layers that are ticked, and what explains them.

Sizes are in mm, from the page's top left.
"""

import textwrap
from typing import NamedTuple
from uuid import NAMESPACE_OID, uuid5
from xml.etree.ElementTree import Element, SubElement

from rasterio.crs import CRS
from rasterio.warp import transform_bounds

from diffmap.export.qgis.symbols import MUTED, WGS84, crs_element, symbol, text_style
from diffmap.export.raster.styles import round_step
from diffmap.export.run.info import RunInfo
from diffmap.export.run.rasters import Frame
from diffmap.geo.grid import KM_PER_DEGREE

NAME = "Map sheet"

_MARGIN, _HEADER, _COLUMN = 12, 30, 68  # around the page, above the map, and beside it
_LEGEND = 80  # down the column: stations, candidates and one map's colours
_TICKS = 5  # room for the degrees along the map's edges
_NOTE_POINTS = 7
_MM_PER_POINT = 25.4 / 72
_WIDEST_REGION = 100  # degrees that one azimuthal projection shows well
_TYPES = {"page": 65638, "map": 65639, "label": 65641, "legend": 65642, "scale bar": 65646}


class Box(NamedTuple):
    """A place on the page."""

    left: float
    top: float
    width: float
    height: float


def print_layout(info: RunInfo, frame: Frame) -> Element:
    """The sheet, upright for a tall region. The legend follows what the map shows."""
    page = Box(0, 0, 210, 297) if frame.aspect > 1.5 else Box(0, 0, 297, 210)
    layout = Element("Layout", name=NAME, units="mm", printResolution="300")
    _add_item(SubElement(layout, "PageCollection"), "page", "Page", page)

    across, bottom = page.width - 2 * _MARGIN, page.height - _MARGIN
    title_points = min(18, 4 * across / max(len(info.heading), 1))
    _add_label(layout, "Title", info.heading, Box(_MARGIN, _MARGIN - 2, across, 10), title_points)
    _add_label(layout, "Subtitle", _subtitle(info), Box(_MARGIN, _MARGIN + 8, across, 7), 9)

    width = across - _COLUMN - 2 * _TICKS
    _add_map(layout, frame, Box(_MARGIN + _TICKS, _HEADER, width, bottom - _HEADER - _TICKS))

    left = page.width - _MARGIN - _COLUMN
    _add_legend(layout, Box(left, _HEADER, _COLUMN, _LEGEND))
    notes = {"Accuracy": info.accuracy, "Credits": _credits(info)}
    _add_notes(layout, notes, Box(left, _HEADER + _LEGEND, _COLUMN, bottom - _HEADER - _LEGEND))
    return layout


def _add_notes(layout: Element, notes: dict[str, str], box: Box) -> None:
    """Headed paragraphs, stacked from the box's foot, in smaller type if they are long."""
    heading = 5
    for points in (_NOTE_POINTS, 6, 5):
        heights = {name: _text_height(text, points) for name, text in notes.items() if text}
        if (total := sum(heights.values()) + heading * len(heights)) <= box.height:
            break
    top = box.top + box.height - total
    for name, height in heights.items():
        _add_label(layout, f"{name} heading", name, box._replace(top=top, height=heading), 9)
        place = box._replace(top=top + heading, height=height)
        _add_label(layout, name, notes[name], place, points)
        top += heading + height


def _add_map(layout: Element, frame: Frame, box: Box) -> None:
    crs = _sheet_crs(frame)
    left, bottom, right, top = transform_bounds(frame.crs, crs, *frame.bounds)
    if crs == frame.crs:  # past the date line, the transform would wrap them
        left, bottom, right, top = frame.bounds
    per_mm = 1.06 * max((right - left) / box.width, (top - bottom) / box.height)
    extent = {}
    for axis, middle, size in (("x", left + right, box.width), ("y", bottom + top, box.height)):
        extent[f"{axis}min"] = f"{(middle - size * per_mm) / 2:.9g}"
        extent[f"{axis}max"] = f"{(middle + size * per_mm) / 2:.9g}"
    item = _add_item(layout, "map", "Map", box, frame="true", outlineWidthM="0.2,mm")
    SubElement(item, "Extent", extent)
    SubElement(item, "crs").append(crs_element(crs))
    km_per_unit = KM_PER_DEGREE if crs.is_geographic else crs.linear_units_factor[1] / 1000
    width_km = box.width * per_mm * km_per_unit
    _add_graticule(item, round_step(width_km / KM_PER_DEGREE / 6))
    corner = Box(box.left + 3, box.top + box.height - 12, 50, 10)
    _add_scale_bar(layout, corner, round_step(width_km / 16))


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


def _add_graticule(item: Element, degrees: float) -> None:
    """Latitudes up the left edge, and longitudes along the foot."""
    latitudes, longitudes, hidden, upwards = "1", "2", "3", "1"
    grid = SubElement(
        item,
        "ComposerMapGrid",
        name="Degrees",
        uuid=_uuid("Degrees"),
        show="1",
        intervalX=f"{degrees:g}",
        intervalY=f"{degrees:g}",
        showAnnotation="1",
        annotationFormat="3",  # decimal, with N, S, E or W
        annotationPrecision=str(len(f"{degrees:g}".partition(".")[2])),
        frameAnnotationDistance="1",
        leftAnnotationDisplay=latitudes,
        leftAnnotationDirection=upwards,
        leftAnnotationPosition="1",
        bottomAnnotationDisplay=longitudes,
        bottomAnnotationPosition="1",
        rightAnnotationDisplay=hidden,
        topAnnotationDisplay=hidden,
    )
    look = {"line_color": "29,39,51,50", "line_width": "0.1"}
    SubElement(grid, "lineStyle").append(symbol("line", look))
    grid.extend([crs_element(WGS84), text_style(_NOTE_POINTS, MUTED)])


def _add_scale_bar(layout: Element, box: Box, segment_km: float) -> None:
    item = _add_item(
        layout,
        "scale bar",
        "Scale bar",
        box,
        mapUuid=_uuid("Map"),
        style="Single Box",
        unitType="km",
        unitLabel="km",
        numMapUnitsPerScaleBarUnit="1",
        numUnitsPerSegment=f"{segment_km:g}",
        numSegments="2",
        numSegmentsLeft="0",
        segmentSizeMode="1",  # round lengths that fit, also after the user zooms
        minBarWidth="22",
        maxBarWidth="55",
        height="1.5",
        labelBarSpace="1.2",
        boxContentSpace="1",
        outlineWidth="0.2",
    )
    item.append(text_style(_NOTE_POINTS))


def _add_legend(layout: Element, box: Box) -> None:
    item = _add_item(
        layout,
        "legend",
        "Legend",
        box,
        map_uuid=_uuid("Map"),
        legendFilterByMap="1",
        wrapChar=", ",  # a layer's period goes on a line of its own
        boxSpace="0",
        symbolWidth="6",
        symbolHeight="3",
    )
    styles = SubElement(item, "styles")
    for name, points, above in (("subgroup", 9, 3), ("symbol", 8, 0.5), ("symbolLabel", 8, 0.5)):
        beside = "2" if name == "symbolLabel" else "0"
        style = SubElement(styles, "style", name=name, marginTop=str(above), marginLeft=beside)
        SubElement(style, "styleFont", description=_font(points))


def _add_label(layout: Element, name: str, text: str, box: Box, points: float) -> None:
    # QGIS would run whatever stands between [% and %] as an expression.
    plain = text.replace("[%", "[%'['%]%")
    item = _add_item(layout, "label", name, box, labelText=plain, halign="1", valign="32")
    item.attrib |= {"htmlState": "0", "marginX": "0", "marginY": "0"}
    SubElement(item, "LabelFont", description=_font(points))


def _add_item(parent: Element, kind: str, name: str, box: Box, **settings: str) -> Element:
    corner = f"{box.left:g},{box.top:g},mm"
    return SubElement(
        parent,
        "LayoutItem",
        settings,
        type=str(_TYPES[kind]),
        id=name,
        uuid=_uuid(name),
        position=corner,
        positionOnPage=corner,
        size=f"{box.width:g},{box.height:g},mm",
        zValue=str(len(parent)),
        background=str(kind == "page").lower(),
    )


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


def _font(points: float) -> str:
    return f"Sans Serif,{points:.3g},-1,5,50,0,0,0,0,0"


def _uuid(name: str) -> str:
    return f"{{{uuid5(NAMESPACE_OID, name)}}}"
