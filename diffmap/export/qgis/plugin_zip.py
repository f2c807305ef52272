"""Write the plugin as a zip that QGIS installs."""

import json
import os
import sys
import zipfile
from pathlib import Path

from diffmap.core.version import __version__
from diffmap.export.staging import staged_file

_SOURCE = Path(__file__).with_name("plugin")
# QGIS sets these for its own Python, GDAL and PROJ. diffmap must run with the values it has now.
_SET_BY_QGIS = (
    *("PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"),
    *("GDAL_DATA", "GDAL_DRIVER_PATH", "PROJ_DATA", "PROJ_LIB"),
)
_METADATA = f"""[general]
name=diffmap
description=Solar resource maps from station records, and CSP siting
about=Processing tools that run diffmap's commands on your layers. Needs diffmap installed.
version={__version__}
author=The diffmap developers
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
category=Analysis
"""


def write_plugin(path: Path, forms: list[dict]) -> None:
    """The plugin with these forms. It will start diffmap as this process was started."""
    written = {
        "command": [sys.executable, "-P", "-m", "diffmap"],  # -P: import nothing from the project
        "environment": {name: os.environ.get(name) for name in _SET_BY_QGIS},
        "forms": forms,
    }
    with staged_file(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("diffmap_qgis/metadata.txt", _METADATA)
        archive.writestr("diffmap_qgis/plugin.json", json.dumps(written, indent=1))
        for module in sorted(_SOURCE.glob("*.py")):
            archive.writestr(f"diffmap_qgis/{module.name}", module.read_bytes())
