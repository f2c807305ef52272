"""Run by QGIS's own Python: install the plugin from its zip, and use its tools on layers.

Arguments: the zip, a JSON file of layers and steps, and the file for what each step gave.
"""

import json
import sys
import zipfile
from pathlib import Path

from qgis import core, utils


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.lines, self.cancel_at = [], cancel_at

    def note(self, text):
        self.lines.append(text)
        if self.cancel_at and self.cancel_at in text:
            self.cancel()

    pushInfo = pushWarning = setProgressText = note


def install(archive):
    """As the plugin manager does: unpack into the profile, read the metadata, load and start."""
    home = Path(core.QgsApplication.qgisSettingsDirPath()) / "python" / "plugins"
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(home)
    sys.path += [str(home), str(Path(core.QgsApplication.pkgDataPath()) / "python" / "plugins")]
    utils.plugin_paths = [str(home)]
    utils.updateAvailablePlugins()
    (name,) = utils.available_plugins
    assert utils.loadPlugin(name)
    assert utils.startProcessingPlugin(name)


def add_layer(name, source, in_memory=False, where=""):
    if source.endswith(".tif"):
        layer = core.QgsRasterLayer(source, name)
    else:
        layer = core.QgsVectorLayer(source, name, "ogr")
        layer.setSubsetString(where)
    assert layer.isValid(), source
    if in_memory:
        layer = layer.materialize(core.QgsFeatureRequest())
    return core.QgsProject.instance().addMapLayer(layer)


def run(tool, parameters, cancel_at=""):
    import processing

    feedback, project = Feedback(cancel_at), core.QgsProject.instance()
    context = core.QgsProcessingContext()
    context.setProject(project)
    try:
        processing.run(f"diffmap:{tool}", parameters, lambda *_: True, feedback, context)
    except core.QgsProcessingException as error:
        return {"error": str(error), "log": feedback.lines}
    layers = map(context.getMapLayer, context.layersToLoadOnCompletion())
    loaded = {
        layer.name(): layer.renderer().type() if layer.renderer() else "table"
        for layer in layers
        if layer.isValid()
    }
    return {"loaded": loaded, "log": feedback.lines}


application = core.QgsApplication([], False)
application.initQgis()
install(sys.argv[1])
plan = json.loads(Path(sys.argv[2]).read_text(encoding="utf-8"))
for each in plan["layers"]:
    add_layer(**each)
provider = application.processingRegistry().providerById("diffmap")
seen = {name: run(**step) for name, step in plan["steps"].items()}
seen["forms"] = {
    tool.name(): {field.name(): field.type() for field in tool.parameterDefinitions()}
    for tool in provider.algorithms()
}
Path(sys.argv[3]).write_text(json.dumps(seen), encoding="utf-8")
