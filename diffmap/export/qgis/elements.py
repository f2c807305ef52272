"""Pieces of XML that the project, its symbols and its print layout share."""

from xml.etree.ElementTree import Element, SubElement

from rasterio.crs import CRS

from diffmap.export.raster.styles import qgis_colour

WGS84 = CRS.from_epsg(4326)
INK, MUTED, WHITE = map(qgis_colour, ("#1d2733", "#5b6775", "#ffffff"))


def add_texts(parent: Element, **children: str) -> None:
    """Add a child for each keyword, holding that text."""
    for tag, text in children.items():
        SubElement(parent, tag).text = text


def add_options(parent: Element, options: dict[str, str]) -> None:
    """Add a map of named settings."""
    element = SubElement(parent, "Option", type="Map")
    for name, value in options.items():
        SubElement(element, "Option", name=name, value=value, type="QString")


def crs_element(crs: CRS) -> Element:
    """A CRS, by its definition and by its code if it has one."""
    element = Element("spatialrefsys")
    authority = ":".join(crs.to_authority(confidence_threshold=100) or ())
    add_texts(element, wkt=crs.to_wkt(), authid=authority)
    return element


def symbol(kind: str, look: dict[str, str], name: str = "") -> Element:
    """A simple `marker`, `line` or `fill`."""
    element = Element("symbol", name=name, type=kind, alpha="1")
    layer = SubElement(element, "layer", {"class": f"Simple{kind.capitalize()}", "enabled": "1"})
    add_options(layer, look)
    return element


def text_style(points: float, colour: str = INK, **more: str) -> Element:
    """Plain text, never HTML."""
    look = {"fontSize": f"{points:g}", "fontSizeUnit": "Point", "fontWeight": "50"}
    return Element("text-style", look | more, textColor=colour, textOpacity="1", allowHtml="0")
