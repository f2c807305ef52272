"""How a raster is coloured, and the `.qml` file that tells QGIS so."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_OID, uuid5
from xml.etree import ElementTree

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

QGIS_VERSION = "3.22.0"
"""The oldest QGIS that the styles and the project are tested with."""
DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"

_STOPS = 11
_MOST_STEPS = 14  # about as many as a reader tells apart
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Ramp:
    """Colours (#rrggbb) spread evenly from `low` to `high`, or in steps that change at `breaks`."""

    colours: tuple[str, ...]
    low: float
    high: float
    breaks: tuple[float, ...] = ()  # one fewer than the colours

    @classmethod
    def named(cls, name: str, low: float, high: float) -> "Ramp":
        """One of Matplotlib's colour maps."""
        return cls(_colours(name), low, high)

    @property
    def stops(self) -> list[tuple[float, str]]:
        """Each colour, after its place on the ramp from 0 to 1."""
        return list(zip(np.linspace(0, 1, len(self.colours)), self.colours, strict=True))

    @property
    def edges(self) -> tuple[float, ...]:
        """The ends of its steps."""
        return self.low, *self.breaks, self.high

    @property
    def labels(self) -> list[str]:
        """Each step's range in words. The first and the last are open."""
        decimals = max(len(f"{edge:g}".partition(".")[2]) for edge in self.breaks)
        breaks = [f"{edge:,.{decimals}f}" for edge in self.breaks]
        between = [f"{least} to {most}" for least, most in pairwise(breaks)]
        return [f"Under {breaks[0]}", *between, f"Over {breaks[-1]}"]

    def colour_at(self, value: float) -> str:
        """The colour of a value, on a ramp with no steps."""
        places = np.linspace(self.low, self.high, len(self.colours))
        channels = np.array([list(bytes.fromhex(colour[1:7])) for colour in self.colours]).T
        return "#" + bytes(round(np.interp(value, places, each)) for each in channels).hex()

    def in_steps(self, low: float, high: float) -> "Ramp":
        """The same colours in round steps from `low` to `high`."""
        edges = round_edges(low, high)
        colours = map(self.colour_at, np.linspace(self.low, self.high, len(edges) - 1))
        return Ramp(tuple(colours), edges[0], edges[-1], tuple(edges[1:-1]))


@dataclass(frozen=True)
class Classes:
    """A label and a colour (#rrggbb) for each value."""

    entries: Mapping[int, tuple[str, str]]

    @property
    def labels(self) -> list[str]:
        """The classes in words."""
        return [label for label, _ in self.entries.values()]


Style = Ramp | Classes


def round_range(low: float, high: float) -> tuple[float, float]:
    """Widen a range to round numbers. That of a constant or empty map gets some width."""
    if not low <= high:
        return 0.0, 1.0
    width = max(high - low, 0.02 * max(abs(low), abs(high))) or 1.0
    step = round_step(width / 20)
    first, last = math.floor(low / step), math.ceil(high / step)
    return float(f"{first * step:.9g}"), float(f"{max(last, first + 1) * step:.9g}")


def round_edges(low: float, high: float) -> list[float]:
    """The ends of two or more equal, round steps that cover a range."""
    low, high = (low, high) if low <= high else (0, 1)
    step = round_step((max(high - low, 0.02 * max(abs(low), abs(high))) or 1) / _MOST_STEPS)
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return [float(f"{number * step:.9g}") for number in range(first, max(last, first + 2) + 1)]


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least this."""
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def write_style(style: Style, path: Path) -> None:
    """Write a `.qml`. QGIS applies `x.qml` to `x.tif` as it opens it."""
    path.write_text(qgis_document("raster.qml", style=style), encoding="utf-8")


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


def qgis_document(template: str, **context: Any) -> str:
    """Fill in one of `templates/qgis`, without the characters that XML cannot hold."""
    text = _templates().get_template(template).render(context, version=QGIS_VERSION)
    root = ElementTree.fromstring(_NOT_XML.sub(" ", text))
    ElementTree.indent(root)
    return DOCTYPE + ElementTree.tostring(root, encoding="unicode") + "\n"


def qgis_colour(colour: str, alpha: int = 255) -> str:
    """#rrggbb as QGIS writes it: r,g,b,a."""
    return ",".join(map(str, [*bytes.fromhex(colour[1:7]), alpha]))


@cache
def _templates() -> Environment:
    loader = PackageLoader("diffmap.export", "templates/qgis")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    templates.finalize = _keep_line_breaks
    templates.filters["rgba"] = qgis_colour
    templates.filters["uuid"] = lambda name: f"{{{uuid5(NAMESPACE_OID, name)}}}"
    templates.globals["parts"] = templates.get_template("parts.xml").module
    return templates


def _keep_line_breaks(value: object) -> Markup:
    """Escape a value. In an attribute, XML would read its tabs and line breaks as spaces."""
    if isinstance(value, Markup):  # a macro's XML
        return value
    return Markup(re.sub(r"[\t\n\r]", lambda space: f"&#{ord(space[0])};", escape(value)))


@cache
def _colours(name: str) -> tuple[str, ...]:
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return tuple(to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, _STOPS)))
