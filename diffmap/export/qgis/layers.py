"""The layers of a run's QGIS project, and their tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyogrio
from rasterio.crs import CRS

from diffmap.core.layers import Layer
from diffmap.export.qgis import symbols
from diffmap.export.qgis.fields import aliases, readable
from diffmap.export.qgis.symbols import VectorStyle
from diffmap.export.raster.dni_colours import dni_steps
from diffmap.export.raster.styles import Classes, Ramp, Style
from diffmap.export.run.rasters import raster_style, read_preview
from diffmap.export.run.reader import RunFolder

WGS84 = CRS.from_epsg(4326)
SITING_RASTERS = {
    "suitability": "Suitable land by DNI class",
    "exclusion_reason": "Reason for exclusion",
    "probability": "Probability that DNI exceeds the threshold",
    "dni_p90": "P90 of the long-term DNI (kWh/m² a year)",
    "slope": "Slope (%)",
}


@dataclass(eq=False)
class MapLayer:
    """A raster, or a layer of a GeoPackage."""

    name: str
    source: str  # relative to the run folder
    style: Style | VectorStyle | None  # None for thin outlines
    geometry: str = ""  # Point, Line or Polygon; none for a raster
    crs: CRS | None = None  # if it is not the maps'
    aliases: dict[str, str] = field(default_factory=dict)

    @property
    def id(self) -> str:
        """What the tree, the themes and the sheets call it."""
        return "".join(letter if letter.isalnum() else "_" for letter in self.source)


@dataclass(eq=False)
class Group:
    """A folder in the layer panel."""

    name: str
    children: list["MapLayer | Group"]
    one_at_a_time: bool = False

    def walk(self, path: str = "") -> Iterator[tuple[str, "MapLayer | Group"]]:
        """All that it holds, from the top down, each after its path, such as `Maps/Elevation`."""
        for child in self.children:
            yield path + child.name, child
            if isinstance(child, Group):
                yield from child.walk(f"{path}{child.name}/")

    @property
    def layers(self) -> list[MapLayer]:
        """Its layers at any depth."""
        return [node for _, node in self.walk() if isinstance(node, MapLayer)]

    def place_of(self, shown: list[MapLayer]) -> int:
        """Which of its children is or holds one of these layers; failing that, the first."""
        held = (child.layers if isinstance(child, Group) else [child] for child in self.children)
        return next((place for place, each in enumerate(held) if set(each) & set(shown)), 0)


class ProjectLayers:
    """A run's layers by their part. A part that the run lacks is an empty list."""

    def __init__(self, run: RunFolder, folder: Path) -> None:
        """`folder` has the run's stations.gpkg and outlines.gpkg."""
        self.stations = [_stations(run, folder)] if len(run.stations) else []
        outlines = MapLayer("Boundary", "outlines.gpkg|layername=outlines", None, "Polygon")
        self.boundary = [outlines] if (folder / "outlines.gpkg").is_file() else []
        in_groups = {layer.months_of for layer in run.layers.values()}
        self.maps = {
            name: _maps(run, layer) for name, layer in run.layers.items() if name not in in_groups
        }
        self.sites = _sites(run) if run.siting else []
        self.candidates = _candidates(run) if run.siting else []
        self.features = _features(run)
        self.siting_rasters = _siting_rasters(run) if run.siting else {}
        self.tree = self._tree(run)

    def _tree(self, run: RunFolder) -> Group:
        """A map hides those below it, so they come last, and ticking one unticks the others."""
        maps: list[MapLayer | Group] = [
            Group(run.layers[name].title, [*each], one_at_a_time=True) if len(each) > 1 else each[0]
            for name, each in self.maps.items()
            if name != "extrapolated"
        ]
        rasters = Group("Siting maps", [*self.siting_rasters.values()], one_at_a_time=True)
        maps = [rasters, *maps] if rasters.children else maps
        siting = Group("CSP siting", [*self.sites, *self.candidates, *self.features])
        overlay = self.maps.get("extrapolated", [])
        nodes: list[MapLayer | Group] = [*self.stations, siting, *self.boundary, *overlay]
        nodes.append(Group("Maps", maps, one_at_a_time=True))
        return Group("", [node for node in nodes if isinstance(node, MapLayer) or node.children])


def _stations(run: RunFolder, folder: Path) -> MapLayer:
    table = run.stations
    style = symbols.station_style(table.latitude.to_numpy(), table.longitude.to_numpy())
    name = f"Cells of {run.info.grid}" if run.info.grid else "Stations"
    fields = _aliases(folder / "stations.gpkg")
    return MapLayer(name, "stations.gpkg|layername=stations", style, "Point", WGS84, fields)


def _aliases(file: Path) -> dict[str, str]:
    return aliases(pyogrio.read_info(file)["fields"])


def _maps(run: RunFolder, layer: Layer) -> list[MapLayer]:
    """The year in its own range, then the months in theirs."""
    maps = []
    for period in (layer.periods[-1], *layer.periods[:-1]):
        path = layer.path(run.folder, period)
        # A legend in a print layout shows this name, so it stands on its own.
        notes = [layer.written_units(period), "simulated" if run.info.simulated else ""]
        name = layer.label(period) + "".join(f" ({note})" for note in notes if note)
        first = period == layer.periods[-1]
        style = run.preview(layer.name, side=64).own_style if first else _in_steps(path)
        maps.append(MapLayer(name, path.relative_to(run.folder).as_posix(), style))
    return maps


def _in_steps(path: Path) -> Style:
    style = raster_style(path)
    return style.in_steps(style.low, style.high) if isinstance(style, Ramp) else style


def _sites(run: RunFolder) -> list[MapLayer]:
    if not len(run.sites):
        return []
    source, fields = "siting/sites.gpkg|layername=sites", aliases(run.sites.columns)
    return [MapLayer("Plots", source, symbols.site_style(), "Polygon", aliases=fields)]


def _candidates(run: RunFolder) -> list[MapLayer]:
    if not (file := run.siting_folder / "candidates.gpkg").is_file():
        return []
    qualifies = (run.siting or {}).get("qualifies", True)
    name = "Candidate areas" if qualifies else "Best areas (none qualifies)"
    source = "siting/candidates.gpkg|layername=candidates"
    return [MapLayer(name, source, symbols.candidate_style(), "Polygon", aliases=_aliases(file))]


def _features(run: RunFolder) -> list[MapLayer]:
    """The user's exclusions and lines, from the screening's copy of them."""
    return [
        MapLayer(
            each["name"],
            f"siting/features.gpkg|layername={each['layer']}",
            symbols.feature_style(readable(each["name"]), each["geometry"], number),
            each["geometry"],
        )
        for number, each in enumerate((run.siting or {}).get("features", []))
    ]


def _siting_rasters(run: RunFolder) -> dict[str, MapLayer]:
    layers = {}
    for stem, name in SITING_RASTERS.items():
        if (path := run.siting_folder / f"{stem}.tif").is_file():
            style = _in_steps(path)
            if stem == "dni_p90":
                own = read_preview(path, 64)
                style = dni_steps(own.low, own.high, run.dni_limit, run.highest_dni)
            if isinstance(style, Classes):
                entries = style.entries.items()
                style = Classes({code: (readable(text), hue) for code, (text, hue) in entries})
            layers[stem] = MapLayer(name, f"siting/{stem}.tif", style)
    return layers
