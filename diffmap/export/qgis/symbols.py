"""The styles of the run's points and polygons in QGIS."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from diffmap.core.globe import on_sphere
from diffmap.core.layers import ANNUAL, Layer
from diffmap.export.raster.styles import Ramp, qgis_colour, round_range
from diffmap.export.run.reader import BEST_CANDIDATES

INK, WHITE, _AMBER, _RED = map(qgis_colour, ("#1d2733", "#ffffff", "#f59f00", "#d6204b"))
_NAME_ROOM = 15  # mm between neighbouring stations on the screen, for their names to show
# For up to so many stations, the size of a dot and the width of its edge, in mm
_DOTS = {50: ("2.2", "0.3"), 200: ("1.4", "0.18"), np.inf: ("0.7", "0.08")}
_NOT_ON_A_SHEET = "coalesce(@map_id, '') <> 'Map'"
# From afar only the best are numbered, or the numbers would hide them.
_RANK = 'if("rank" <= 10 OR @map_scale < 3000000, "rank", NULL)'
_FEATURE_COLOURS = ("#000000", "#117733", "#332288", "#0072b2", "#44aa99", "#555555")


class Rule(NamedTuple):
    """An entry in the legend, the expression that picks its features, and its symbol's settings."""

    label: str
    test: str
    look: dict[str, str]
    shown: bool = True
    printed: bool = True  # whether the sheets' legends list it


class VectorStyle(NamedTuple):
    """How a layer of points or polygons is drawn and labelled."""

    kind: str  # of symbol: marker, line or fill
    rules: list[Rule]
    label: str = ""  # a field or an expression
    label_colour: str = INK
    label_scale: int = 0  # labels show up to this denominator of the scale; 0 for always


def station_style(latitude: np.ndarray, longitude: np.ndarray) -> VectorStyle:
    """Dots by whether the station was used and had a fault; names only where they have room."""
    kinds = [
        ("Used", '"used" AND NOT "sensor_fault"', "circle", WHITE),
        ("Used; its sensor was off at times", '"used" AND "sensor_fault"', "circle", _AMBER),
        ("Not used", f'NOT "used" AND {_NOT_ON_A_SHEET}', "cross2", INK),
    ]
    rules = []
    size, edge = next(look for most, look in _DOTS.items() if len(latitude) <= most)
    for label, test, shape, colour in kinds:
        look = {"name": shape, "color": colour, "size": size, "outline_color": INK}
        rules.append(Rule(label, test, look | {"outline_width": edge}, printed=shape == "circle"))
    return VectorStyle("marker", rules, "name", label_scale=_naming_scale(latitude, longitude))


def site_style() -> VectorStyle:
    """Plots labelled with their rank. A thick edge keeps them in sight on a country's map."""
    look = {"color": WHITE, "outline_color": INK, "outline_width": "0.9"}
    every = Rule("Plot and its rank", '"rank" > 0', look)
    own = Rule("The plot of an atlas page", "$id = @atlas_featureid", look | {"color": INK})
    return VectorStyle("fill", [every, own._replace(printed=False)], _RANK)


def candidate_style() -> VectorStyle:
    """Outlines labelled with their rank. All but the best are off: they could cover a country."""
    bold = {"style": "no", "outline_color": _RED, "outline_width": "0.5"}
    thin = bold | {"outline_width": "0.15"}
    best = Rule(f"The best {BEST_CANDIDATES}", f'"rank" <= {BEST_CANDIDATES}', bold)
    others = Rule("The others", f'"rank" > {BEST_CANDIDATES}', thin, shown=False, printed=False)
    return VectorStyle("fill", [best, others], _RANK, _RED)


def feature_style(name: str, geometry: str, number: int) -> VectorStyle:
    """One of the user's layers of exclusions or lines. Polygons are hatched, to hide nothing."""
    colour = qgis_colour(_FEATURE_COLOURS[number % len(_FEATURE_COLOURS)])
    hatched = {"style": "b_diagonal", "outline_color": colour, "outline_width": "0.2"}
    kind, look = {
        "Point": ("marker", {"name": "square", "size": "1.4", "outline_color": WHITE}),
        "Line": ("line", {"line_color": colour, "line_width": "0.4"}),
        "Polygon": ("fill", hatched),
    }[geometry]
    return VectorStyle(kind, [Rule(name, "TRUE", look | {"color": colour})])


def zone_style(layer: Layer, low: float, high: float) -> VectorStyle:
    """Each region's year, in even classes of one quantity, with its name."""
    ramp = Ramp.named(layer.ramp, *round_range(low, high))
    colours = ramp.colours[1::2]
    edges = [f"{edge:.6g}" for edge in np.linspace(ramp.low, ramp.high, len(colours) + 1)]
    rules = []
    for number, colour in enumerate(colours):
        least, most = edges[number : number + 2]
        below = "<=" if most == edges[-1] else "<"
        test = f'"{layer.name}" >= {least} AND "{layer.name}" {below} {most}'
        label = f"{least}-{most} {layer.written_units(ANNUAL)}".strip()
        look = {"color": qgis_colour(colour), "outline_color": WHITE, "outline_width": "0.2"}
        rules.append(Rule(label, f"\"period\" = '{ANNUAL}' AND {test}", look))
    return VectorStyle("fill", rules, "region")


def _naming_scale(latitude: np.ndarray, longitude: np.ndarray) -> int:
    """The denominator of the map scale at which the median station spacing is `_NAME_ROOM` mm."""
    places = np.unique(on_sphere(latitude, longitude), axis=0)
    places = places[np.isfinite(places).all(axis=1)]
    spacing_km = np.median(KDTree(places).query(places, k=[2])[0]) if len(places) > 1 else 50
    return max(round(spacing_km * 1e6 / _NAME_ROOM), 1000)
