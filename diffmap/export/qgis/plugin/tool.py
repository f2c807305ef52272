"""One of diffmap's commands as a Processing tool."""

import html
from pathlib import Path
from typing import Any

from qgis import core

from .inputs import Inputs
from .program import Program
from .results import result_layers


class Tool(core.QgsProcessingAlgorithm):
    """A tool whose form is described in plugin.json, with one field for each of the flags.

    QGIS calls `prepareAlgorithm` and `postProcessAlgorithm` in its main thread, where layers may
    be touched, and `processAlgorithm` in the background.
    """

    def __init__(self, form: dict, program: Program) -> None:
        super().__init__()
        self.form, self.program = form, program

    def createInstance(self) -> "Tool":
        return Tool(self.form, self.program)

    def name(self) -> str:
        return self.form["command"]

    def displayName(self) -> str:
        return self.form["title"]

    def shortHelpString(self) -> str:
        fields = self.form["fields"]
        lines = [f"<b>{html.escape(f['label'])}</b>: {html.escape(f['help'])}" for f in fields]
        return "\n".join([html.escape(self.form["help"]), *lines])

    def initAlgorithm(self, config: Any = None) -> None:
        for field in self.form["fields"]:
            parameter = _parameter(field)
            parameter.setHelp(html.escape(field["help"]))
            if field["advanced"]:
                advanced = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
                parameter.setFlags(parameter.flags() | advanced)
            self.addParameter(parameter)
        if not self.parameterDefinition("OUTPUT"):
            self.addOutput(core.QgsProcessingOutputFolder("OUTPUT", "Run folder"))

    def checkParameterValues(self, parameters: dict, context: Any) -> tuple[bool, str]:
        """Only what is missing: diffmap checks the values, and says better what is wrong."""
        for field in self.form["fields"]:
            if field["required"] and parameters.get(field["name"]) in (None, ""):
                return False, f"Give {field['name']}: {field['help']}"
        return True, ""

    def prepareAlgorithm(self, parameters: dict, context: Any, feedback: Any) -> bool:
        project = context.project()
        self.working_folder = (project.homePath() if project else "") or None
        if self.parameterDefinition("OUTPUT"):
            output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        else:
            output = self.parameterAsFile(parameters, "FOLDER", context)
        self.output = Path(self.working_folder or "", output).absolute()
        # A run's study.yaml names its inputs, and later commands read them again.
        self.inputs = Inputs(context, self.output if self.name() == "run" else None)
        self.failure = None
        try:
            self.arguments = self._arguments(parameters, context)
        except core.QgsProcessingException as error:
            self.failure = error  # raised here, QGIS would show it only in the log
        return True

    def processAlgorithm(self, parameters: dict, context: Any, feedback: Any) -> dict:
        keep_copies = False
        try:
            if self.failure:
                raise self.failure
            feedback.pushCommandInfo(" ".join(["diffmap", *self.arguments]))
            self.program.run(self.arguments, self.working_folder, feedback)
            keep_copies = self.inputs.home is not None
        finally:
            if not keep_copies:
                self.inputs.discard()
        return {"OUTPUT": str(self.output)}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict:
        context.setLayersToLoadOnCompletion({})  # QGIS's own choice would come without a style
        if project := context.project():
            for order, layer in enumerate(result_layers(self.name(), self.output)):
                context.temporaryLayerStore().addMapLayer(layer)
                details = core.QgsProcessingContext.LayerDetails(layer.name(), project, "OUTPUT")
                details.forceName, details.layerSortKey = True, order
                context.addLayerToLoadOnCompletion(layer.id(), details)
        return {"OUTPUT": str(self.output)}

    def _arguments(self, parameters: dict, context: Any) -> list[str]:
        """The command line. `--flag=value` and `--` keep a value from passing for a flag."""
        flags, positional = [], []
        for field in self.form["fields"]:
            name, flag = field["name"], field["flag"]
            if name == "OUTPUT":
                flags.append(f"{flag}={self.output}")
            elif field["kind"] == "switch":
                flags += [flag] * self.parameterAsBoolean(parameters, name, context)
            elif flag:
                flags += [f"{flag}={t}" for t in self.inputs.texts(field, parameters.get(name))]
            else:
                positional += self.inputs.texts(field, parameters.get(name))
        return [self.name(), *flags, "--", *positional]


def _parameter(field: dict) -> Any:
    """QGIS's definition of one field, which also settles its widget."""
    name, label, kind = field["name"], field["label"], field["kind"]
    optional = not field["required"]
    if kind == "output folder":
        return core.QgsProcessingParameterFolderDestination(name, label)
    if kind == "output file":
        return core.QgsProcessingParameterFileDestination(name, label, field["file_types"])
    if kind == "switch":
        return core.QgsProcessingParameterBoolean(name, label, False)
    if kind == "choice":
        return core.QgsProcessingParameterEnum(name, label, field["choices"], optional=optional)
    if kind in ("integer", "number"):
        types = core.QgsProcessingParameterNumber.Type
        number = types.Integer if kind == "integer" else types.Double
        return core.QgsProcessingParameterNumber(name, label, number, optional=optional)
    if kind == "layer" and field["repeatable"]:
        any_layer = core.QgsProcessing.SourceType.TypeMapLayer
        return core.QgsProcessingParameterMultipleLayers(name, label, any_layer, optional=optional)
    if kind == "layer":
        return core.QgsProcessingParameterMapLayer(name, label, optional=optional)
    if kind in ("file", "folder"):
        choose = getattr(core.QgsProcessingParameterFile.Behavior, kind.capitalize())
        return core.QgsProcessingParameterFile(name, label, choose, optional=optional)
    return core.QgsProcessingParameterString(name, label, None, field["repeatable"], optional)
