"""diffmap.qgz: a QGIS project of the whole run, written without QGIS, with relative paths."""

from dataclasses import dataclass
from pathlib import Path

from rasterio.coords import BoundingBox
from rasterio.crs import CRS

from diffmap.core.layers import Layer
from diffmap.export.qgis.layout import print_layout
from diffmap.export.qgis.saved import write_archive
from diffmap.export.qgis.symbols import VectorStyle, candidate_style, site_style, station_style
from diffmap.export.raster.styles import Style, qgis_document
from diffmap.export.run.accuracy import accuracy_lines
from diffmap.export.run.rasters import raster_style
from diffmap.export.run.reader import RunFolder

WGS84 = CRS.from_epsg(4326)
SITING_RASTERS = {
    "suitability": "Suitable land by DNI class",
    "probability": "Probability that DNI exceeds the threshold",
    "exclusion_reason": "Reason for exclusion",
}


@dataclass
class _MapLayer:
    name: str
    source: str  # relative to the run folder
    style: Style | VectorStyle | None  # None for thin outlines
    geometry: str = ""  # Point or Polygon; none for a raster
    shown: bool = True
    expanded: bool = True
    crs: CRS | None = None  # if it is not the maps'

    @property
    def id(self) -> str:
        return "".join(letter if letter.isalnum() else "_" for letter in self.source)


@dataclass
class _Group:
    name: str
    layers: list[_MapLayer]
    shown: bool = True
    expanded: bool = True
    one_at_a_time: bool = False


def write_project(run: RunFolder, path: Path) -> None:
    """Write the project. It opens on the annual map, under the outlines and the stations."""
    tree: list[_MapLayer | _Group] = []
    if len(run.stations):
        tree.append(_stations(run))
    if run.siting:
        tree.append(_siting(run))
    if path.with_name("outlines.gpkg").is_file():
        tree.append(_MapLayer("Boundary", "outlines.gpkg|layername=outlines", None, "Polygon"))
    # A layer hides those below it, so the annual map comes after all that are laid over it.
    overlay = run.layers.get("extrapolated")
    in_groups = {layer.months_of for layer in run.layers.values()}
    for layer in sorted(run.layers.values(), key=lambda layer: layer is not overlay):
        if layer.name not in in_groups:
            tree += _maps(run, layer)
    errors = accuracy_lines(run.table("accuracy"))
    document = qgis_document(
        "project.xml",
        title=run.info.heading,
        provenance="\n".join(f"{key}: {value}" for key, value in run.info.tags().items()),
        tree=tree,
        crs=run.frame.crs if run.frame else WGS84,
        wgs84=WGS84,
        view=run.frame and _view(run.frame.bounds),
        sheet=run.frame and print_layout(run.info, run.frame, errors),
    )
    write_archive(document, path)


def _view(bounds: BoundingBox) -> dict[str, str]:
    """The extent on which the project opens: the maps, with a margin."""
    margin = 0.04 * max(bounds.right - bounds.left, bounds.top - bounds.bottom)
    edges = zip(("xmin", "ymin", "xmax", "ymax"), bounds, (-1, -1, 1, 1), strict=True)
    return {name: f"{edge + side * margin:.9g}" for name, edge, side in edges}


def _stations(run: RunFolder) -> _MapLayer:
    style = station_style(run.stations.latitude.to_numpy(), run.stations.longitude.to_numpy())
    name = f"Cells of {run.info.grid}" if run.info.grid else "Stations"
    source, shown = "stations.gpkg|layername=stations", not run.info.grid
    return _MapLayer(name, source, style, "Point", shown=shown, expanded=shown, crs=WGS84)


def _maps(run: RunFolder, layer: Layer) -> list[_MapLayer] | list[_Group]:
    """A group of the year and the months, of which one shows at a time; or a single map."""
    main, maps = layer is run.main_layer, []
    for period in (layer.periods[-1], *layer.periods[:-1]):
        path, first = layer.path(run.folder, period), period == layer.periods[-1]
        # A legend in a print layout shows this name, so it stands on its own.
        notes = [layer.written_units(period), "simulated" if run.info.simulated else ""]
        name = layer.label(period) + "".join(f" ({note})" for note in notes if note)
        source = path.relative_to(run.folder).as_posix()
        shown = first and (main or layer.monthly)
        style = run.preview(layer.name, side=64).own_style if first else raster_style(path)
        maps.append(_MapLayer(name, source, style, shown=shown, expanded=first and main))
    group = _Group(layer.title, maps, shown=main, expanded=main, one_at_a_time=True)
    return [group] if layer.monthly else maps


def _siting(run: RunFolder) -> _Group:
    """Plots and areas show over the annual map; the rasters would hide it, so they are off."""
    layers = []
    if len(run.sites):
        source = "siting/sites.gpkg|layername=sites"
        layers.append(_MapLayer("Plots", source, site_style(), "Polygon"))
    if (run.siting_folder / "candidates.gpkg").is_file():
        qualifies = (run.siting or {}).get("qualifies", True)
        name = "Candidate areas" if qualifies else "Best areas (none qualifies)"
        source = "siting/candidates.gpkg|layername=candidates"
        layers.append(_MapLayer(name, source, candidate_style(), "Polygon"))
    for stem, name in SITING_RASTERS.items():
        if (path := run.siting_folder / f"{stem}.tif").is_file():
            style, source = raster_style(path), f"siting/{stem}.tif"
            layers.append(_MapLayer(name, source, style, shown=False, expanded=False))
    return _Group("CSP siting", layers)
