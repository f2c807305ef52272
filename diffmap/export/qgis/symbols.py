"""QGIS's XML for symbols, labels and a CRS, and the styles of the run's points and polygons."""

from xml.etree.ElementTree import Element, SubElement

import numpy as np
from rasterio.crs import CRS
from scipy.spatial import KDTree

from diffmap.core.globe import on_sphere
from diffmap.core.layers import ANNUAL, Layer
from diffmap.export.raster.styles import Ramp, qgis_colour, round_range
from diffmap.export.run.reader import BEST_CANDIDATES

WGS84 = CRS.from_epsg(4326)
INK, MUTED, WHITE = map(qgis_colour, ("#1d2733", "#5b6775", "#ffffff"))
_AMBER, _RED = map(qgis_colour, ("#f59f00", "#d6204b"))
_NAME_ROOM = 15  # mm between neighbouring stations on the screen, for their names to show
_DENSE = 100  # stations; the dots of more are smaller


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


def station_style(latitude: np.ndarray, longitude: np.ndarray) -> list[Element]:
    """Dots by whether the station was used and had a fault; names only where they have room."""
    kinds = [
        ("Used", '"used" AND NOT "sensor_fault"', "circle", WHITE),
        ("Used; its sensor was off at times", '"used" AND "sensor_fault"', "circle", _AMBER),
        ("Not used", 'NOT "used"', "cross2", INK),
    ]
    renderer = _rule_renderer()
    size, edge = ("1.3", "0.15") if len(latitude) > _DENSE else ("2.4", "0.3")
    for label, test, shape, colour in kinds:
        look = {"name": shape, "color": colour, "size": size, "outline_color": INK}
        _add_rule(renderer, label, test, "marker", look | {"outline_width": edge})
    return [renderer, _labels("name", up_to_scale=_naming_scale(latitude, longitude))]


def outline_style() -> list[Element]:
    """Thin lines, with no fill."""
    renderer = Element("renderer-v2", type="singleSymbol")
    look = {"style": "no", "outline_color": qgis_colour("#1d2733", 170), "outline_width": "0.15"}
    SubElement(renderer, "symbols").append(symbol("fill", look, "0"))
    return [renderer]


def candidate_style() -> list[Element]:
    """Outlines labelled with their rank. All but the best are off: they could cover a country."""
    renderer = _rule_renderer()
    look = {"style": "no", "outline_color": _RED, "outline_width": "0.5"}
    _add_rule(renderer, f"The best {BEST_CANDIDATES}", f'"rank" <= {BEST_CANDIDATES}', "fill", look)
    look |= {"outline_width": "0.15"}
    rest = _add_rule(renderer, "The others", f'"rank" > {BEST_CANDIDATES}', "fill", look)
    rest.set("checkstate", "0")
    return [renderer, _labels("rank", colour=_RED)]


def zone_style(layer: Layer, low: float, high: float) -> list[Element]:
    """Each region's year, in even classes of one quantity, with its name."""
    ramp = Ramp.named(layer.ramp, *round_range(low, high))
    colours = ramp.colours[1::2]
    edges = [f"{edge:.6g}" for edge in np.linspace(ramp.low, ramp.high, len(colours) + 1)]
    renderer = _rule_renderer()
    for number, colour in enumerate(colours):
        least, most = edges[number : number + 2]
        below = "<=" if most == edges[-1] else "<"
        test = f'"{layer.name}" >= {least} AND "{layer.name}" {below} {most}'
        label = f"{least}-{most} {layer.written_units(ANNUAL)}".strip()
        look = {"color": qgis_colour(colour), "outline_color": WHITE, "outline_width": "0.2"}
        _add_rule(renderer, label, f"\"period\" = '{ANNUAL}' AND {test}", "fill", look)
    return [renderer, _labels("region")]


def _naming_scale(latitude: np.ndarray, longitude: np.ndarray) -> int:
    """The denominator of the map scale at which the median station spacing is `_NAME_ROOM` mm."""
    places = np.unique(on_sphere(latitude, longitude), axis=0)
    places = places[np.isfinite(places).all(axis=1)]
    spacing_km = np.median(KDTree(places).query(places, k=[2])[0]) if len(places) > 1 else 50
    return max(round(spacing_km * 1e6 / _NAME_ROOM), 1000)


def _rule_renderer() -> Element:
    renderer = Element("renderer-v2", type="RuleRenderer")
    renderer.extend([Element("rules", key="rules"), Element("symbols")])
    return renderer


def _add_rule(renderer: Element, label: str, test: str, kind: str, look: dict[str, str]) -> Element:
    rules, symbols = renderer
    name = str(len(rules))
    symbols.append(symbol(kind, look, name))
    return SubElement(rules, "rule", key=f"rule-{name}", symbol=name, label=label, filter=test)


def _labels(field: str, colour: str = INK, up_to_scale: int = 0) -> Element:
    """Labels from a field, as plain text: never as an expression, nor as HTML."""
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    text = text_style(8, colour, fieldName=field, isExpression="0")
    settings.append(text)
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.7",
        bufferSizeUnits="MM",
        bufferColor=WHITE,
        bufferOpacity="0.9",
    )
    SubElement(settings, "placement", placement="0", dist="1.5", distUnits="MM", priority="5")
    rendering = SubElement(settings, "rendering", drawLabels="1", obstacle="1")
    if up_to_scale:
        rendering.attrib |= {"scaleVisibility": "1", "scaleMin": "0", "scaleMax": str(up_to_scale)}
    return labeling
