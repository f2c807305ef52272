"""The layers of a finished command, with diffmap's styles, to add to the user's project."""

from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

# The files to load from a run folder, from the bottom of the layer panel to its top.
_FROM_PROJECT = {
    "run": ("diffuse_fraction_annual.tif", "ghi_annual.tif", "dni_annual.tif", "stations.gpkg"),
    "site": ("suitability.tif", "candidates.gpkg", "sites.gpkg"),
}


def result_layers(command: str, path: Path) -> list[Any]:
    """What to show of the folder or file that `command` wrote."""
    if command in _FROM_PROJECT:
        return _project_layers(path / "diffmap.qgz", _FROM_PROJECT[command])
    if command == "weather":
        return [_table(path / "tables" / "weather.csv", "Weather files")]
    if path.suffix.lower() == ".gpkg":
        return [QgsVectorLayer(str(path), path.stem, "ogr")]  # it holds its own style
    return [_table(path, path.stem)]


def _project_layers(file: Path, names: tuple[str, ...]) -> list[Any]:
    """Copies of some layers of the run's own project, which has their names and styles."""
    project = QgsProject()
    project.read(str(file), QgsProject.ReadFlag.FlagDontLoadLayouts)
    layers = project.layerTreeRoot().layerOrder()
    by_file = {Path(layer.source().partition("|")[0]).name: layer for layer in reversed(layers)}
    return [by_file[name].clone() for name in names if name in by_file]


def _table(file: Path, name: str) -> Any:
    """A CSV file as points, or as a plain table if it has no coordinates."""
    address = f"{QUrl.fromLocalFile(str(file)).toEncoded().data().decode()}?type=csv"
    position = "&xField=longitude&yField=latitude&crs=EPSG:4326"
    points = QgsVectorLayer(address + position, name, "delimitedtext")
    if points.isValid():
        return points
    return QgsVectorLayer(f"{address}&geomType=none", name, "delimitedtext")
