"""outlines.gpkg: the edges of the boundary's polygons, such as provinces, to draw over the maps."""

import warnings
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from diffmap.core.errors import DiffmapWarning, InputError
from diffmap.export.run.reader import RunFolder
from diffmap.geo.overlay import outline
from diffmap.geo.sources import file_of
from diffmap.geo.vector import read_polygons

FILE_NAME = "outlines.gpkg"
LAYER_NAME = "outlines"

_TOLERANCE = 0.05  # of a cell


def read_outlines(run: RunFolder) -> np.ndarray:
    """Polygons in the maps' CRS: the run's own copy, or else from its `--boundary`; or none."""
    sources = [
        source
        for source in (run.folder / FILE_NAME, run.info.boundary)
        if run.info.boundary and file_of(source).exists()
    ]
    if not (sources and run.frame):
        return np.empty(0, object)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DiffmapWarning)  # the run has given them
            polygons = read_polygons(sources[0], as_outline=True)
    except InputError:  # the maps stand without their outlines
        return np.empty(0, object)
    cell = (run.frame.bounds.top - run.frame.bounds.bottom) / run.frame.shape[0]
    return shapely.simplify(outline(polygons, pyproj.CRS(run.frame.crs)), _TOLERANCE * cell)


def write_outlines(run: RunFolder, outlines: np.ndarray, path: Path) -> None:
    """Write one layer of polygons in the maps' CRS, if there are any."""
    if not (len(outlines) and run.frame):
        return
    path.unlink(missing_ok=True)  # GDAL would add to it
    try:
        geopandas.GeoSeries(outlines, crs=run.frame.crs).to_file(
            path,
            layer=LAYER_NAME,
            driver="GPKG",
            dataset_metadata=run.info.tags(),
            dataset_options={"VERSION": "1.2"},
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error
