"""A picture of a project in QGIS's layer panel and map canvas: `qgis_view.py PROJECT OUT.png`.

It runs under QGIS's own Python, with no display.
"""

import os
import sys

from qgis.core import QgsApplication, QgsLayerTreeModel, QgsProject
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsLayerTreeView, QgsMapCanvas
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtWidgets import QSplitter

os.environ["QT_QPA_PLATFORM"] = "offscreen"
application = QgsApplication([], True)
application.initQgis()
application.setFont(QFont("DejaVu Sans", 8))
project = QgsProject.instance()
window, panel, canvas = QSplitter(), QgsLayerTreeView(), QgsMapCanvas()
bridge = QgsLayerTreeMapCanvasBridge(project.layerTreeRoot(), canvas)
if not project.read(sys.argv[1]):
    sys.exit(project.error())

layers = QgsLayerTreeModel(project.layerTreeRoot())
layers.setFlag(QgsLayerTreeModel.AllowNodeChangeVisibility)
panel.setModel(layers)
window.addWidget(panel)
window.addWidget(canvas)
window.resize(760, 520)
window.setSizes([330, 430])
window.show()
application.processEvents()
bridge.setCanvasLayers()
canvas.zoomToFullExtent()
canvas.refresh()
canvas.waitWhileRendering()
while canvas.isDrawing() or application.hasPendingEvents():
    application.processEvents()
window.grab().save(sys.argv[2])
os._exit(0)  # QGIS may crash while Python takes its objects apart
