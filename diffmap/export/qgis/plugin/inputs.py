"""Turn what the user chose in a form into text for diffmap's command line."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)


class Inputs:
    """Finds the file behind each layer. A layer that no file holds as it is shown gets a copy.

    The copies go into a new folder inside `home`, or inside the temporary folder if that is None.
    """

    def __init__(self, context: Any, home: Path | None) -> None:
        self.context, self.home = context, home
        self.copies: Path | None = None

    def texts(self, field: dict, value: Any) -> list[str]:
        """One text for each time that the field's flag is to be given; none if it is empty."""
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if isinstance(value, str) and field["repeatable"]:
            value = value.splitlines()
        values = value if isinstance(value, (list, tuple)) else [value]
        return [self._text(field, each) for each in values if not _is_empty(each)]

    def discard(self) -> None:
        """Remove the copies, and `home` if they were all that it held."""
        if self.copies:
            shutil.rmtree(self.copies, ignore_errors=True)
            if self.home and not any(self.home.iterdir()):
                self.home.rmdir()

    def _text(self, field: dict, value: Any) -> str:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            layer = self._layer(value.source.staticValue())
            return self._copy(layer, selected=value.selectedFeaturesOnly)
        if isinstance(value, QgsMapLayer):
            return self._file(value)
        if field["kind"] == "choice" and isinstance(value, int):
            return field["choices"][value]
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
        if field["kind"] == "layer" and (layer := self._layer(text)):
            return self._file(layer)
        role, equals, name = text.partition("=")
        if field["kind"] == "files by role" and equals and (layer := self._layer(name)):
            return f"{role}={self._file(layer)}"
        return text

    def _layer(self, text: str) -> Any:
        """The project's layer, or one made by an earlier step of a model, by id, name or source."""
        layers = dict(self.context.temporaryLayerStore().mapLayers())
        if project := self.context.project():
            layers.update(project.mapLayers())
        matches = (each for each in layers.values() if text in (each.name(), each.source()))
        return layers.get(text) or next(matches, None)

    def _file(self, layer: Any) -> str:
        provider = layer.providerType()
        parts = QgsProviderRegistry.instance().decodeUri(provider, layer.source())
        path, name = parts.get("path") or "", parts.get("layerName")
        if not isinstance(layer, QgsVectorLayer):
            if provider == "gdal" and Path(path).exists():
                return path
            raise QgsProcessingException(
                f"The layer '{layer.name()}' is not a raster file on this computer. Save it with "
                "Export > Save As, and choose the saved layer."
            )
        changed = layer.subsetString() or layer.isModified() or layer.vectorJoins()
        changed = changed or layer.crs() != layer.dataProvider().crs() or parts.get("layerId")
        plain = provider == "ogr" or (provider == "delimitedtext" and not layer.isSpatial())
        if changed or not plain or not Path(path).exists():
            return self._copy(layer)
        return f"{path}|layername={name}" if name and layer.isSpatial() else path

    def _copy(self, layer: Any, selected: bool = False) -> str:
        """Save a vector layer under its own name, which diffmap shows in its results."""
        if self.copies is None:
            if self.home:
                self.home.mkdir(parents=True, exist_ok=True)
            self.copies = Path(tempfile.mkdtemp(prefix="qgis_layers_", dir=self.home))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, suffix = ("GPKG", "gpkg") if layer.isSpatial() else ("CSV", "csv")
        options.fileEncoding, options.onlySelectedFeatures = "UTF-8", selected
        options.layerName = re.sub(r"[^\w -]", "_", layer.name())[:60].strip() or "layer"
        if layer.isSpatial():  # a column called fid need not be unique
            options.layerOptions = ["FID=diffmap_row"]
        path = Path(tempfile.mkdtemp(dir=self.copies)) / f"{options.layerName}.{suffix}"
        failed, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
            layer, str(path), self.context.transformContext(), options
        )
        if failed:
            raise QgsProcessingException(f"The layer '{layer.name()}' cannot be saved: {message}")
        return str(path)


def _is_empty(value: Any) -> bool:
    is_null = getattr(value, "isNull", lambda: False)()  # QGIS's NULL
    return value is None or is_null or (isinstance(value, str) and not value.strip())
