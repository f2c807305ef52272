"""How the QGIS project draws and labels its points and polygons."""

from xml.etree.ElementTree import Element, SubElement

from diffmap.export.raster.styles import qgis_colour
from diffmap.export.run.reader import BEST_CANDIDATES

_INK, _WHITE, _AMBER, _RED = map(qgis_colour, ("#1d2733", "#ffffff", "#f59f00", "#d6204b"))


def station_style() -> list[Element]:
    """Dots by whether the station was used and had a fault, labelled with its name."""
    kinds = [
        ("Used", '"used" AND NOT "sensor_fault"', "circle", _WHITE),
        ("Used; its sensor was off at times", '"used" AND "sensor_fault"', "circle", _AMBER),
        ("Not used", 'NOT "used"', "cross2", _INK),
    ]
    renderer = _rule_renderer()
    for label, test, shape, colour in kinds:
        look = {"name": shape, "color": colour, "size": "2.4", "outline_color": _INK}
        _add_rule(renderer, label, test, "marker", look | {"outline_width": "0.3"})
    return [renderer, _labels("name")]


def candidate_style() -> list[Element]:
    """Outlines labelled with their rank. All but the best are off: they could cover a country."""
    renderer = _rule_renderer()
    look = {"style": "no", "outline_color": _RED, "outline_width": "0.5"}
    _add_rule(renderer, f"The best {BEST_CANDIDATES}", f'"rank" <= {BEST_CANDIDATES}', "fill", look)
    look |= {"outline_width": "0.15"}
    rest = _add_rule(renderer, "The others", f'"rank" > {BEST_CANDIDATES}', "fill", look)
    rest.set("checkstate", "0")
    return [renderer, _labels("rank", colour=_RED)]


def _rule_renderer() -> Element:
    renderer = Element("renderer-v2", type="RuleRenderer")
    renderer.extend([Element("rules", key="rules"), Element("symbols")])
    return renderer


def _add_rule(renderer: Element, label: str, test: str, kind: str, look: dict[str, str]) -> Element:
    rules, symbols = renderer
    name = str(len(rules))
    symbol = SubElement(symbols, "symbol", name=name, type=kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": f"Simple{kind.capitalize()}", "enabled": "1"})
    options = SubElement(layer, "Option", type="Map")
    for key, value in look.items():
        SubElement(options, "Option", name=key, value=value, type="QString")
    return SubElement(rules, "rule", key=f"rule-{name}", symbol=name, label=label, filter=test)


def _labels(field: str, colour: str = _INK) -> Element:
    """Labels from a field, as plain text: never as an expression, nor as HTML."""
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    text = SubElement(
        settings,
        "text-style",
        fieldName=field,
        isExpression="0",
        allowHtml="0",
        fontSize="8",
        fontWeight="50",
        fontSizeUnit="Point",
        textColor=colour,
        textOpacity="1",
    )
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.7",
        bufferSizeUnits="MM",
        bufferColor=_WHITE,
        bufferOpacity="0.9",
    )
    SubElement(settings, "placement", placement="0", dist="1.5", distUnits="MM", priority="5")
    SubElement(settings, "rendering", drawLabels="1", obstacle="1")
    return labeling
