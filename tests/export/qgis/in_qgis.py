"""Run by QGIS's own Python: open a project or a raster, render it, and print what QGIS saw.

    python3 in_qgis.py FILE OUT.png [LAYER ...]

A project is drawn as it opens, or with only the layers named. With OUT.pdf, each print
layout is drawn to OUT-NAME.png.
"""

import json
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateTransform,
    QgsLayerTreeModel,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF


def describe(layer):
    seen = {"name": layer.name(), "valid": layer.isValid()}
    if not layer.isValid():
        return seen
    seen |= {"source": layer.source(), "renderer": layer.renderer().type()}
    seen |= {"crs": layer.crs().authid(), "crs_valid": layer.crs().isValid()}
    if seen["renderer"] == "singlebandpseudocolor":
        shader = layer.renderer().shader().rasterShaderFunction()
        seen["range"] = [layer.renderer().classificationMin(), layer.renderer().classificationMax()]
        seen["steps"] = [[item.label, item.color.name()] for item in shader.colorRampItemList()]
        seen["source_ramp"] = len(shader.sourceColorRamp().stops())
    if isinstance(layer, QgsRasterLayer):
        return seen | {"band": layer.bandName(1)}
    return seen | {"features": layer.featureCount(), "aliases": layer.attributeAliases()}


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
    """Each layout as it prints. The last of an atlas's pages stands for it."""
    seen = {}
    for layout in project.layoutManager().printLayouts():
        atlas, pages = layout.atlas(), []
        if atlas.enabled():
            atlas.beginRender()
            for number in range(atlas.count()):
                atlas.seekTo(number)
                pages.append(layout.itemById("Title").currentText())
        image = QgsLayoutExporter(layout).renderPageToImage(0, dpi=50)
        image.save(pdf.replace(".pdf", f"-{layout.name()}.png"))
        seen[layout.name()] = describe_layout(layout) | {"pages": pages}
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi = 72
    return {"failed": bool(QgsLayoutExporter(layout).exportToPdf(pdf, settings)), "sheets": seen}


def describe_layout(layout):
    """The boxes are as drawn: QGIS fits the legend's and the scale bar's to their contents."""
    sheet, bar = layout.itemById("Map"), layout.itemById("Scale bar")
    legend = layout.itemById("Legend").model()
    entries = [legend.layerLegendNodes(node) for node in legend.rootGroup().findLayers()]
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem) and item.id()]
    labels = [item for item in items if hasattr(item, "currentText")]
    centre = QgsCoordinateTransform(sheet.crs(), layout.project().crs(), layout.project())
    centre = centre.transform(sheet.extent().center())
    return {
        "texts": {label.id(): label.currentText() for label in labels},
        "overflowing": [label.id() for label in labels if overflows(label)],
        "boxes": {item.id(): item.mapRectToScene(item.rect()).getCoords() for item in items},
        "layers": [layer.name() for layer in sheet.layersToRender()],
        "legend": [node.data(0) for nodes in entries for node in nodes],
        "bar_km": bar.unitsPerSegment() * bar.numberOfSegments(),
        "bar_is_linked": bar.linkedMap() is sheet,
        "map_km": sheet.extent().width() / 1000,
        "centre": [centre.x(), centre.y()],
    }


def overflows(label):
    font, pixels_per_mm = QFont(label.font()), 20
    font.setPixelSize(round(font.pointSizeF() * 25.4 / 72 * pixels_per_mm))
    box = QRectF(0, 0, label.rect().width() * pixels_per_mm, label.rect().height() * pixels_per_mm)
    text = QFontMetricsF(font).boundingRect(box, Qt.TextWordWrap, label.currentText())
    return text.height() > box.height()


def shown_by_each_theme(project):
    themes, tree, shown = project.mapThemeCollection(), project.layerTreeRoot(), {}
    for name in themes.mapThemes():
        themes.applyTheme(name, tree, QgsLayerTreeModel(tree))
        shown[name] = [node.name() for node in tree.findLayers() if node.isVisible()]
    return shown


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
        "bookmarks": {
            mark.name(): [mark.extent().center().x(), mark.extent().center().y()]
            for mark in project.bookmarkManager().bookmarks()
        },
        "themes": shown_by_each_theme(project),
    }


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    print(json.dumps(look(*sys.argv[1:])), flush=True)
    application.exitQgis()
