"""A picture of the plugin's form for `site`: `qgis_form.py ZIP RUN_FOLDER OUT.png`.

It runs under QGIS's own Python, with no display.
"""

import os
import sys
import tempfile
import zipfile
from pathlib import Path
from unittest.mock import Mock

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import utils
from qgis.core import QgsApplication
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtWidgets import QMainWindow

application = QgsApplication([], True)
application.initQgis()
window, canvas = QMainWindow(), QgsMapCanvas()
utils.iface = Mock(  # a stand-in for the rest of QGIS
    mainWindow=lambda: window,
    mapCanvas=lambda: canvas,
    activeLayer=lambda: None,
    browserModel=lambda: None,
)
QgsApplication.setFont(QFont("DejaVu Sans", 8))
with tempfile.TemporaryDirectory() as plugins, zipfile.ZipFile(sys.argv[1]) as archive:
    archive.extractall(plugins)
    sys.path += [plugins, str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins")]
    import diffmap_qgis
    import processing

    plugin = diffmap_qgis.classFactory(utils.iface)
    plugin.initProcessing()
form = processing.createAlgorithmDialog("diffmap:site", {"FOLDER": sys.argv[2], "MIN_DNI": 1200})
form.resize(760, 520)
form.show()
QgsApplication.processEvents()
form.grab().save(sys.argv[3])
os._exit(0)  # QGIS may crash while Python takes its objects apart
