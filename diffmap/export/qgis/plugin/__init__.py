"""diffmap's plugin for QGIS: a Processing provider with one tool for each of five commands.

This folder runs in QGIS's own Python, which lacks diffmap's dependencies. So it imports nothing
from diffmap, and runs each command in a process of its own. `diffmap qgis-plugin` zips it with
`plugin.json`, which describes the tools' forms and says how to start diffmap.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The function by which QGIS loads a plugin."""
    from .provider import Plugin

    return Plugin()
