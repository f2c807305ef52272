"""How a raster is coloured, and the `.qml` file that tells QGIS so."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

QGIS_VERSION = "3.22.0"
"""The oldest QGIS that the styles and the project are tested with."""
DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"

_STOPS = 11
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Ramp:
    """Colours (#rrggbb) spread evenly from `low` to `high`."""

    colours: tuple[str, ...]
    low: float
    high: float

    @classmethod
    def named(cls, name: str, low: float, high: float) -> "Ramp":
        """One of Matplotlib's colour maps."""
        return cls(_colours(name), low, high)


@dataclass(frozen=True)
class Classes:
    """A label and a colour (#rrggbb) for each value."""

    entries: Mapping[int, tuple[str, str]]


Style = Ramp | Classes


def round_range(low: float, high: float) -> tuple[float, float]:
    """Widen a range to round numbers. That of a constant or empty map gets some width."""
    if not low <= high:
        return 0.0, 1.0
    width = max(high - low, 0.02 * max(abs(low), abs(high))) or 1.0
    step = round_step(width / 20)
    first, last = math.floor(low / step), math.ceil(high / step)
    return float(f"{first * step:.9g}"), float(f"{max(last, first + 1) * step:.9g}")


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least this."""
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def write_style(style: Style, path: Path) -> None:
    """Write a `.qml`. QGIS applies `x.qml` to `x.tif` as it opens it."""
    root = Element("qgis", version=QGIS_VERSION, styleCategories="Symbology")
    root.append(raster_pipe(style))
    path.write_text(qgis_document(root), encoding="utf-8")


def read_style(path: Path) -> Style | None:
    """The style in a `.qml`; None if the file is gone or has been restyled in another way."""
    try:
        root = ElementTree.parse(path).getroot()
        if entries := root.findall("pipe/rasterrenderer/colorPalette/paletteEntry"):
            rows = [entry.attrib for entry in entries]
            return Classes({int(row["value"]): (row["label"], row["color"]) for row in rows})
        stops = [item.attrib for item in root.findall("pipe//colorrampshader/item")]
        values = np.array([float(stop["value"]) for stop in stops])
    except (OSError, ElementTree.ParseError, KeyError, ValueError):
        return None
    if len(values) < 2 or not np.isfinite(values).all() or values[0] >= values[-1]:
        return None
    steps = np.diff(values)
    if not np.allclose(steps, steps[0], rtol=0.01):
        return None
    return Ramp(tuple(stop["color"] for stop in stops), float(values[0]), float(values[-1]))


def raster_pipe(style: Style) -> Element:
    """The element that styles a raster, in a `.qml` or in a project."""
    pipe = Element("pipe")
    renderer = SubElement(pipe, "rasterrenderer", band="1", opacity="1", alphaBand="-1")
    if isinstance(style, Ramp):
        _add_ramp(renderer, style)
    else:
        renderer.set("type", "paletted")
        palette = SubElement(renderer, "colorPalette")
        for value, (label, colour) in style.entries.items():
            SubElement(
                palette, "paletteEntry", value=str(value), color=colour, alpha="255", label=label
            )
    return pipe


def qgis_document(root: Element) -> str:
    """The text of a style or project, without the characters that XML cannot hold."""
    ElementTree.indent(root)
    return DOCTYPE + _NOT_XML.sub(" ", ElementTree.tostring(root, encoding="unicode")) + "\n"


def qgis_colour(colour: str, alpha: int = 255) -> str:
    """#rrggbb as QGIS writes it: r,g,b,a."""
    return ",".join(map(str, [*bytes.fromhex(colour[1:7]), alpha]))


def _add_ramp(renderer: Element, ramp: Ramp) -> None:
    low, high = f"{ramp.low:.9g}", f"{ramp.high:.9g}"
    renderer.attrib |= {
        "type": "singlebandpseudocolor",
        "classificationMin": low,
        "classificationMax": high,
    }
    SubElement(SubElement(renderer, "minMaxOrigin"), "limits").text = "None"
    shader = SubElement(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode="1",
        clip="0",
        minimumValue=low,
        maximumValue=high,
    )
    # Without its source ramp, QGIS replaces the colours when the style dialog is opened.
    source = SubElement(shader, "colorramp", type="gradient", name="[source]")
    shares = np.linspace(0, 1, len(ramp.colours))
    stops = [f"{at:.4g};{qgis_colour(c)}" for at, c in zip(shares, ramp.colours, strict=True)]
    SubElement(source, "prop", k="color1", v=qgis_colour(ramp.colours[0]))
    SubElement(source, "prop", k="color2", v=qgis_colour(ramp.colours[-1]))
    SubElement(source, "prop", k="stops", v=":".join(stops[1:-1]))
    for share, colour in zip(shares, ramp.colours, strict=True):
        value = ramp.low + share * (ramp.high - ramp.low)
        SubElement(
            shader, "item", value=f"{value:.9g}", color=colour, alpha="255", label=f"{value:.4g}"
        )


@cache
def _colours(name: str) -> tuple[str, ...]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return tuple(to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, _STOPS)))
