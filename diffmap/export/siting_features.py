"""siting/features.gpkg: the shapes that a screening kept clear of or close to, for QGIS to show.

They are copied, as the folder must stand alone when it is moved, and as some were never files.
"""

from collections.abc import Sequence
from pathlib import Path

import geopandas
import pandas as pd
import shapely

from diffmap.core.errors import without_warnings
from diffmap.export.run.geopackages import write_layer
from diffmap.geo.grid import Grid
from diffmap.geo.overlay import onto
from diffmap.geo.sources import LAYER, file_of, is_path
from diffmap.geo.vector import is_vector, read_features
from diffmap.siting.exclusions import Exclusion, Near

_GEOMETRIES = ("Point", "Line", "Polygon")  # by their number of dimensions


def write_features(given: Sequence[Exclusion], grid: Grid, path: Path) -> list[dict[str, str]]:
    """Write what lies on the map, in a layer for each source and kind of shape. List them."""
    written = []
    for number, each in enumerate(given, 1):
        if not is_vector(each.source):
            continue
        with without_warnings():  # the screening has given them
            shapes = pd.concat(onto(one, grid, each.buffer) for one in read_features(each.source))
        for dimensions, same in shapes.groupby(shapely.get_dimensions(shapes.to_numpy())):
            geometry = _GEOMETRIES[dimensions]
            layer = f"{'near' if isinstance(each, Near) else 'exclude'}_{number}_{geometry.lower()}"
            table = geopandas.GeoDataFrame(geometry=same.to_numpy(), crs=grid.crs)
            write_layer(table, path, layer)
            written.append({"layer": layer, "name": _name(each, number), "geometry": geometry})
    return sorted(written, key=lambda layer: _GEOMETRIES.index(layer["geometry"]))


def _name(given: Exclusion, number: int) -> str:
    """Such as `Power lines` for power_lines.gpkg, or `Excluded: parks + 2 km` with a buffer."""
    name = f"shapes {number}"
    if is_path(source := given.source):
        name = (str(source).partition(LAYER)[2] or file_of(source).stem).replace("_", " ")
    if isinstance(given, Near):
        return name[:1].upper() + name[1:]
    around = f" + {given.buffer / 1000:g} km" if given.buffer else ""
    return f"Excluded: {name}{around}"
