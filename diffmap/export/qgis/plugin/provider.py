"""Register the tools with QGIS's Processing toolbox."""

import json
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider

from .program import SETTING, Program
from .tool import Tool


class Plugin:
    """The methods that QGIS calls. `qgis_process` calls `initProcessing` with no window."""

    provider: "Provider | None" = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._offer_setting()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def _offer_setting(self) -> None:
        """Show the setting that names another diffmap under Options > Processing > Providers."""
        try:
            from processing.core.ProcessingConfig import ProcessingConfig, Setting
        except ImportError:  # the user has removed the Processing plugin
            return
        label = "The diffmap program (empty: the one that wrote this plugin)"
        setting = Setting("diffmap", SETTING, label, "", valuetype=Setting.FILE)
        ProcessingConfig.addSetting(setting)
        setting.read()


class Provider(QgsProcessingProvider):
    """The group "diffmap" in the toolbox."""

    def id(self) -> str:
        return "diffmap"

    def name(self) -> str:
        return "diffmap"

    def loadAlgorithms(self) -> None:
        written = json.loads(Path(__file__).with_name("plugin.json").read_text(encoding="utf-8"))
        program = Program(written["command"], written["environment"])
        for form in written["forms"]:
            self.addAlgorithm(Tool(form, program))
