"""Placing a sheet's items on an A4 page, in mm from its top left, so that none covers another.

The title is at the top and the credits at the foot. Between them the map, over its scale bar,
stands beside a column with the legend and the notes. `templates/qgis/layout.xml` draws them.
"""

import textwrap
from dataclasses import dataclass
from typing import NamedTuple
from unicodedata import east_asian_width

from rasterio.crs import CRS
from rasterio.warp import transform_bounds

from diffmap.export.qgis.layers import MapLayer
from diffmap.export.qgis.symbols import VectorStyle
from diffmap.export.run.rasters import Frame
from diffmap.geo.grid import KM_PER_DEGREE

_MARGIN, _COLUMN, _GAP = 12, 68, 3  # around the page, beside the map, and between items
_TICKS, _SCALE_BAR = 5, 10  # the room for the degrees along the map's edges, and for the bar
_LOCATOR = 36  # the height of the small map on a site's page
_MM_PER_POINT = 25.4 / 72
_LETTER, _LINE = 0.56, 1.25  # a wide font's letters and lines, as shares of its size
_WIDEST_REGION = 100  # degrees that one azimuthal projection shows well


class Text(NamedTuple):
    """Words to print. With an `expression` for QGIS to fill in, `words` is as long as it gets."""

    words: str
    expression: str = ""


class Atlas(NamedTuple):
    """A page for each feature of a layer, with a small map of the `country` that locates it."""

    layer: MapLayer
    width_km: float
    country: list[MapLayer]


@dataclass(frozen=True)
class Sheet:
    """What a sheet shows and says. With no `layers`, it shows those that are ticked."""

    name: str
    title: Text
    subtitle: str
    layers: list[MapLayer] | None
    notes: dict[str, Text]  # by heading
    footer: dict[str, str]
    atlas: Atlas | None = None


class Box(NamedTuple):
    """A place on the page."""

    left: float
    top: float
    width: float
    height: float

    @property
    def bottom(self) -> float:
        """Its lower edge."""
        return self.top + self.height


class Label(NamedTuple):
    name: str
    text: Text
    box: Box
    points: float
    bold: bool = False


class MapItem(NamedTuple):
    box: Box
    crs: CRS
    extent: dict[str, str]


class Key(NamedTuple):
    """A layer's part of the legend. Its `labels` go by QGIS's number for each entry."""

    layer: MapLayer
    title: str
    labels: dict[int, str]


class Legend(NamedTuple):
    box: Box
    points: float
    keys: list[Key]


class Layout(NamedTuple):
    sheet: Sheet
    page: Box
    labels: list[Label]
    map: MapItem
    scale_bar: Box
    legend: Legend
    locator: MapItem | None


def lay_out(sheet: Sheet, frame: Frame) -> Layout:
    """Place a sheet's items. The page is upright for a tall region, and for a site."""
    page = Box(0, 0, 210, 297) if frame.aspect > 1.3 or sheet.atlas else Box(0, 0, 297, 210)
    inside = Box(_MARGIN, _MARGIN - 2, page.width - 2 * _MARGIN, page.height - 2 * _MARGIN + 4)
    title_points = min(18, 0.9 * inside.width / (_LETTER * _MM_PER_POINT * _length(sheet.title)))
    header = _stacked(inside, [("Title", sheet.title, max(title_points, 9), False)])
    header += _stacked(_below(header, inside), [("Subtitle", Text(sheet.subtitle), 9, False)])
    footer = _stacked(
        inside, [(name, Text(text), 6.5, False) for name, text in sheet.footer.items()]
    )
    drop = inside.bottom - footer[-1].box.bottom
    footer = [each._replace(box=each.box._replace(top=each.box.top + drop)) for each in footer]

    top = header[-1].box.bottom + _GAP
    column = Box(page.width - _MARGIN - _COLUMN, top, _COLUMN, footer[0].box.top - _GAP - top)
    left = _MARGIN + _TICKS
    box = Box(left, top, column.left - _TICKS - left, column.height - _TICKS - _SCALE_BAR)
    locator = None
    if sheet.atlas:
        locator = _map(frame, column._replace(height=_LOCATOR))
        column = column._replace(top=top + _LOCATOR + 1, height=column.height - _LOCATOR - 1)
    legend, notes = _column(sheet, column)
    main = _map(frame, box, sheet.atlas.width_km if sheet.atlas else None)
    scale_bar = Box(left, box.bottom + _TICKS, 80, _SCALE_BAR)
    return Layout(sheet, page, [*header, *notes, *footer], main, scale_bar, legend, locator)


def _column(sheet: Sheet, column: Box) -> tuple[Legend, list[Label]]:
    """The legend over the notes, in the largest type in which they fit."""
    if sheet.layers is None:
        return Legend(column, 8, []), []
    points = 8.0
    while True:
        keys = [_key(layer, points) for layer in sheet.layers if layer.style]
        legend = Legend(column._replace(height=_legend_height(keys, points)), points, keys)
        paragraphs = []
        for heading, text in sheet.notes.items():
            paragraphs.append((f"{heading} heading", Text(heading), points, True))
            paragraphs.append((heading, text, points * 0.94, False))
        notes = _stacked(column._replace(top=legend.box.bottom), paragraphs)
        if notes[-1].box.bottom <= column.bottom or points < 1:
            return legend, notes
        points *= 0.95


def _key(layer: MapLayer, points: float) -> Key:
    """Its title is wrapped and its labels are cut, as QGIS would widen the legend for them."""
    letters = int((_COLUMN - 9) / (_LETTER * points * _MM_PER_POINT))
    style, title = layer.style, layer.name
    if isinstance(style, VectorStyle):
        labels = {number: rule.label for number, rule in enumerate(style.rules) if rule.printed}
        title = title if len(style.rules) > 1 else ""
    else:  # a raster's entry 0 is the name of its band
        labels = dict(enumerate(style.labels if style else (), 1))
    cut = {number: _cut(label, letters) for number, label in labels.items()}
    return Key(layer, "\n".join(textwrap.wrap(title, letters - 2)), cut)


def _legend_height(keys: list[Key], points: float) -> float:
    """The spacing is that of the legend in layout.xml, which grows with its type."""
    titles = sum(len(key.title.splitlines()) for key in keys)
    return points * (0.45 * len(keys) + 0.5 * titles + 0.5 * sum(len(key.labels) for key in keys))


def _stacked(box: Box, paragraphs: list[tuple[str, Text, float, bool]]) -> list[Label]:
    """Labels from the top of a box down, each as high as its text. A heading has room above it."""
    labels, top = [], box.top
    for name, text, points, bold in paragraphs:
        if text.words:
            size = points * _MM_PER_POINT
            letters = int(box.width / (_LETTER * size))
            lines = sum(
                len(textwrap.wrap(_widened(line), letters)) for line in text.words.split("\n")
            )
            own = Box(box.left, top + size * bold, box.width, (lines * _LINE + 0.3) * size)
            labels.append(Label(name, text, own, points, bold))
            top = own.bottom + 0.1
    return labels


def _below(labels: list[Label], box: Box) -> Box:
    return box._replace(top=labels[-1].box.bottom + 0.1) if labels else box


def _widened(text: str) -> str:
    """The text with each Chinese or Korean letter twice, as it takes the room of two."""
    return "".join(letter * (2 if east_asian_width(letter) in "WF" else 1) for letter in text)


def _length(text: Text) -> int:
    return max(len(_widened(text.words)), 1)


def _cut(text: str, letters: int) -> str:
    while len(_widened(text)) > letters:
        text = text[:-2] + "…"
    return text


def _map(frame: Frame, box: Box, width_km: float | None = None) -> MapItem:
    """A map of the whole region, or one of so many km that an atlas moves from site to site."""
    crs = _sheet_crs(frame)
    left, bottom, right, top = transform_bounds(frame.crs, crs, *frame.bounds)
    if crs == frame.crs:  # past the date line, the transform would wrap them
        left, bottom, right, top = frame.bounds
    per_mm = 1.06 * max((right - left) / box.width, (top - bottom) / box.height)
    if width_km:
        km_per_unit = KM_PER_DEGREE if crs.is_geographic else crs.linear_units_factor[1] / 1000
        per_mm = width_km / km_per_unit / box.width
    extent = {}
    for axis, middle, size in (("x", left + right, box.width), ("y", bottom + top, box.height)):
        extent[f"{axis}min"] = f"{(middle - size * per_mm) / 2:.9g}"
        extent[f"{axis}max"] = f"{(middle + size * per_mm) / 2:.9g}"
    return MapItem(box, crs, extent)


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
