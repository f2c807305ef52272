"""diffmap.qgz: a QGIS project of the whole run, written without QGIS, with relative paths."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from rasterio.coords import BoundingBox
from rasterio.crs import CRS

from diffmap.core.layers import Layer
from diffmap.export.qgis.layout import print_layout
from diffmap.export.qgis.symbols import (
    WGS84,
    add_options,
    add_texts,
    candidate_style,
    crs_element,
    outline_style,
    station_style,
)
from diffmap.export.raster.styles import QGIS_VERSION, Ramp, Style, qgis_document, raster_pipe
from diffmap.export.run.rasters import raster_style
from diffmap.export.run.reader import RunFolder

FILE_NAME = "diffmap.qgz"
SITING_RASTERS = {
    "suitability": "Suitable land by DNI class",
    "probability": "Probability that DNI exceeds the threshold",
    "exclusion_reason": "Reason for exclusion",
}


def write_project(run: RunFolder, path: Path) -> None:
    """Write the project. It opens on the annual map, under the outlines and the stations."""
    project = _Project(run)
    if len(run.stations):
        source = "stations.gpkg|layername=stations"
        style = station_style(run.stations.latitude.to_numpy(), run.stations.longitude.to_numpy())
        name = f"Cells of {run.info.grid}" if run.info.grid else "Stations"
        project.add_vector(
            project.tree, name, source, WGS84, "Point", style, shown=not run.info.grid
        )
    if run.siting:
        _add_siting(project)
    if path.with_name("outlines.gpkg").is_file():
        source = "outlines.gpkg|layername=outlines"
        project.add_vector(
            project.tree, "Boundary", source, project.crs, "Polygon", outline_style()
        )
    # A layer hides those below it, so the annual map comes after all that are laid over it.
    overlay = run.layers.get("extrapolated")
    for layer in sorted(run.layers.values(), key=lambda layer: layer is not overlay):
        _add_maps(project, layer)
    with ZipFile(path, "w") as archive:
        archive.writestr(ZipInfo("diffmap.qgs"), qgis_document(project.root), ZIP_DEFLATED)


class _Project:
    """The XML of a project. Each layer has a definition in `layers`, and a node in `tree`."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        self.crs = run.frame.crs if run.frame else WGS84
        self.root = root = Element("qgis", projectname=run.info.heading, version=QGIS_VERSION)
        add_texts(root, title=run.info.heading)
        SubElement(root, "projectCrs").append(crs_element(self.crs))
        self.tree = SubElement(root, "layer-tree-group")
        self.layers = SubElement(root, "projectlayers")
        if run.frame:
            self._add_view(run.frame.bounds)
            SubElement(root, "Layouts").append(print_layout(run.info, run.frame))
        properties = SubElement(root, "properties")
        SubElement(SubElement(properties, "Paths"), "Absolute", type="bool").text = "false"
        measure = SubElement(properties, "Measure")  # so that scale bars and rulers are true
        SubElement(measure, "Ellipsoid", type="QString").text = "EPSG:7030"
        reference = SubElement(properties, "SpatialRefSys")
        SubElement(reference, "ProjectionsEnabled", type="int").text = "1"
        add_texts(
            SubElement(root, "projectMetadata"), title=run.info.heading, abstract=self.provenance
        )

    @property
    def provenance(self) -> str:
        return "\n".join(f"{key}: {value}" for key, value in self.run.info.tags().items())

    def add_group(self, name: str, *, shown: bool, one_at_a_time: bool = False) -> Element:
        group = SubElement(self.tree, "layer-tree-group", _node(name, shown, shown))
        add_options(SubElement(group, "customproperties"), {"legend/title-style": "hidden"})
        if one_at_a_time:
            group.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": "0"}
        return group

    def add_raster(
        self, group: Element, name: str, style: Style, source: str, *, shown: bool, expanded: bool
    ) -> None:
        layer = self._add_layer(group, _node(name, shown, expanded), source, "gdal", self.crs)
        layer.set("type", "raster")
        layer.append(raster_pipe(style))
        for shader in layer.iter("colorrampshader"):  # a continuous bar labels only its two ends
            SubElement(shader, "rampLegendSettings", useContinuousLegend="0")
        # A legend's first entry is the band's name, which would repeat the layer's.
        entries = len(style.colours if isinstance(style, Ramp) else style.entries)
        order = ",".join(str(entry + 1) for entry in range(entries))
        add_options(SubElement(group[-1], "customproperties"), {"legend/node-order": order})

    def add_vector(
        self,
        group: Element,
        name: str,
        source: str,
        crs: CRS,
        geometry: str,
        style: list[Element],
        shown: bool = True,
    ) -> None:
        layer = self._add_layer(group, _node(name, shown, shown), source, "ogr", crs)
        layer.attrib |= {"type": "vector", "geometry": geometry, "labelsEnabled": "1"}
        layer.extend(style)

    def _add_layer(
        self, group: Element, node: dict[str, str], source: str, provider: str, crs: CRS
    ) -> Element:
        key = "".join(letter if letter.isalnum() else "_" for letter in source)
        source = f"./{source}"
        SubElement(group, "layer-tree-layer", node, id=key, source=source, providerKey=provider)
        layer = SubElement(self.layers, "maplayer")
        add_texts(layer, id=key, datasource=source, layername=node["name"], provider=provider)
        SubElement(layer, "srs").append(crs_element(crs))
        add_texts(SubElement(layer, "resourceMetadata"), abstract=self.provenance)
        return layer

    def _add_view(self, bounds: BoundingBox) -> None:
        margin = 0.04 * max(bounds.right - bounds.left, bounds.top - bounds.bottom)
        edges = zip(("xmin", "ymin", "xmax", "ymax"), bounds, (-1, -1, 1, 1), strict=True)
        extent = {name: f"{edge + side * margin:.9g}" for name, edge, side in edges}
        canvas = SubElement(self.root, "mapcanvas", name="theMapCanvas")
        add_texts(SubElement(canvas, "extent"), **extent)
        SubElement(canvas, "destinationsrs").append(crs_element(self.crs))
        settings = SubElement(self.root, "ProjectViewSettings")
        SubElement(settings, "DefaultViewExtent", extent).append(crs_element(self.crs))


def _add_maps(project: _Project, layer: Layer) -> None:
    """A group of the year and the months, of which one shows at a time; or a single map."""
    run = project.run
    main = layer is run.main_layer
    group = project.tree
    if layer.monthly:
        group = project.add_group(layer.title, shown=main, one_at_a_time=True)
    for period in (layer.periods[-1], *layer.periods[:-1]):
        path, first = layer.path(run.folder, period), period == layer.periods[-1]
        # A legend in a print layout shows this name, so it stands on its own.
        notes = [layer.written_units(period), "simulated" if run.info.simulated else ""]
        name = layer.label(period) + "".join(f" ({note})" for note in notes if note)
        source = path.relative_to(run.folder).as_posix()
        shown = first and (main or layer.monthly)
        style = run.preview(layer.name, side=64).own_style if first else raster_style(path)
        project.add_raster(group, name, style, source, shown=shown, expanded=first and main)


def _add_siting(project: _Project) -> None:
    """The candidates show over the annual map; the rasters would hide it, so they are off."""
    folder = project.run.siting_folder
    group = project.add_group("CSP siting", shown=True)
    if (folder / "candidates.gpkg").is_file():
        qualifies = (project.run.siting or {}).get("qualifies", True)
        name = "Candidate areas" if qualifies else "Best areas (none qualifies)"
        source = "siting/candidates.gpkg|layername=candidates"
        project.add_vector(group, name, source, project.crs, "Polygon", candidate_style())
    for stem, name in SITING_RASTERS.items():
        if (path := folder / f"{stem}.tif").is_file():
            style, source = raster_style(path), f"siting/{stem}.tif"
            project.add_raster(group, name, style, source, shown=False, expanded=False)


def _node(name: str, shown: bool, expanded: bool) -> dict[str, str]:
    checked = "Qt::Checked" if shown else "Qt::Unchecked"
    return {"name": name, "checked": checked, "expanded": str(int(expanded))}
