"""Run by QGIS's own Python: open a project or a raster, render it, and print what QGIS saw.

    python3 in_qgis.py FILE OUT.png [LAYER ...]

A project is drawn as it opens, or with only the layers named. With OUT.pdf, its print
layout is exported.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor


def describe(layer):
    seen = {"name": layer.name(), "valid": layer.isValid()}
    if not layer.isValid():
        return seen
    seen |= {"source": layer.source(), "renderer": layer.renderer().type()}
    seen |= {"crs": layer.crs().authid(), "crs_valid": layer.crs().isValid()}
    if seen["renderer"] == "singlebandpseudocolor":
        shader = layer.renderer().shader().rasterShaderFunction()
        seen["range"] = [layer.renderer().classificationMin(), layer.renderer().classificationMax()]
        seen["source_ramp"] = len(shader.sourceColorRamp().stops())
    if isinstance(layer, QgsRasterLayer):
        return seen | {"band": layer.bandName(1)}
    return seen | {"features": layer.featureCount()}


def render(layers, crs, extent, png):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setExtent(extent)
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    settings.setOutputSize(QSize(800, round(800 * extent.height() / extent.width())))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(png)
    view, placed = settings.visibleExtent(), job.takeLabelingResults()
    return {
        "view": [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()],
        "labels": [label.labelText for label in placed.labelsWithinRect(view)] if placed else [],
    }


def export(project, pdf):
    (layout,) = project.layoutManager().printLayouts()
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi = 72
    failed = QgsLayoutExporter(layout).exportToPdf(pdf, settings)
    image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=50)
    image.save(pdf.replace(".pdf", ".png"))
    sheet, bar = layout.itemById("Map"), layout.itemById("Scale bar")
    legend = layout.itemById("Legend").model()
    entries = [legend.layerLegendNodes(node) for node in legend.rootGroup().findLayers()]
    return {
        "failed": bool(failed),
        "texts": {i.id(): i.currentText() for i in layout.items() if hasattr(i, "currentText")},
        "legend": [node.data(0) for nodes in entries for node in nodes],
        "bar_km": bar.unitsPerSegment() * bar.numberOfSegments(),
        "bar_is_linked": bar.linkedMap() is sheet,
        "map_km": sheet.extent().width() / 1000,
    }


def look(path, png, *only):
    if not path.endswith(".qgz"):
        layer = QgsRasterLayer(path, "raster")
        return describe(layer) | render([layer], layer.crs(), layer.extent(), png)
    project = QgsProject.instance()
    project.read(path)
    if png.endswith(".pdf"):
        return export(project, png)
    view = project.viewSettings().defaultViewExtent()
    afar = QgsRectangle(view)
    afar.scale(20)
    tree = project.layerTreeRoot()
    shown = [node.layer() for node in tree.findLayers() if node.isVisible()]
    drawn = [project.mapLayersByName(name)[0] for name in only] or shown
    return {
        "title": project.title(),
        "crs": project.crs().authid(),
        "tree": [node.name() for node in tree.children()],
        "layers": [describe(node.layer()) for node in tree.findLayers()],
        "shown": [layer.name() for layer in shown],
        "labels_from_afar": render(drawn, project.crs(), afar, png)["labels"],
        **render(drawn, project.crs(), view, png),
    }


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(look(*sys.argv[1:])), flush=True)
    application.exitQgis()
