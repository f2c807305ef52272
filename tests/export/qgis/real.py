"""Where real QGIS is, and how to start it with no screen."""

import os
import subprocess
from pathlib import Path

import pytest

PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")


def headless(profile):
    """The environment for QGIS's Python, with its settings in `profile`. Skips without QGIS."""
    probe = [PYTHON, "-c", "import qgis.PyQt.QtCore"]
    if not Path(PYTHON).exists() or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs QGIS: install python3-qgis, or set QGIS_PYTHON to QGIS's Python")
    return os.environ | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(profile)}
