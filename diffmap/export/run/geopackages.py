"""Writing GeoPackages, and the two that every run has: its stations and its outlines."""

from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from diffmap.core.errors import InputError, without_warnings
from diffmap.export.run.findings import condensed_findings
from diffmap.export.run.reader import RunFolder
from diffmap.geo.overlay import outline
from diffmap.geo.sources import file_of
from diffmap.geo.vector import read_polygons
from diffmap.siting.regions import english_names

_TOLERANCE = 0.05  # outlines are simplified to this share of a cell


def write_layer(table: pd.DataFrame, path: Path, layer: str, **options: Any) -> None:
    """Write a layer of a GeoPackage, in version 1.2: older GDALs warn of later ones."""
    try:
        pyogrio.write_dataframe(
            table, path, layer, "GPKG", dataset_options={"VERSION": "1.2"}, **options
        )
    except (DataLayerError, DataSourceError) as error:  # how GDAL reports a full disk
        raise OSError(str(error)) from error


def write_stations(run: RunFolder, folder: Path) -> None:
    """Write stations.gpkg: points in WGS 84, with their values, left-out errors and findings."""
    table = _station_attributes(run)
    longitude = table.longitude.to_numpy(float)
    if run.frame and run.frame.crs.to_epsg() == 4326:
        longitude, _ = run.frame.place(table)  # on the map's side of the date line
    points = geopandas.points_from_xy(longitude, table.latitude, crs=4326)
    stations = geopandas.GeoDataFrame(table.reset_index(), geometry=points)
    write_layer(stations, folder / "stations.gpkg", "stations", dataset_metadata=run.info.tags())


def _station_attributes(run: RunFolder) -> pd.DataFrame:
    """The station table with monthly fractions, the map's errors and the quality findings."""
    left_out = run.left_out[run.left_out.method == run.info.method]
    errors = left_out.groupby("station").error
    findings = condensed_findings(run)
    lines = pd.Series(map(_finding, findings.to_dict("records")), findings.station, dtype=object)
    table = run.stations.join(run.station_months.rename(columns="diffuse_fraction_{:02d}".format))
    table = table.astype(
        dict.fromkeys(table.select_dtypes("integer"), float)
    )  # a CSV keeps no types
    table = table.assign(
        left_out_bias=errors.mean(),
        left_out_rmse=errors.agg(lambda error: np.sqrt(np.mean(error**2))).astype(float),
        left_out_sd=left_out.sd.astype(float).groupby(left_out.station).mean(),
        findings=run.table("quality").station.value_counts().reindex(table.index, fill_value=0),
        sensor_fault=table.index.isin(findings.station[findings.fault]),
        quality=lines.groupby(level=0).agg("\n".join).reindex(table.index, fill_value=""),
    )
    return table.assign(simulated=True) if run.info.simulated else table


def _finding(finding: dict) -> str:
    parts = [finding["check"], finding["dates"], finding["action"]]
    heading = ", ".join(str(part) for part in parts if pd.notna(part) and part)
    return f"{heading}: {finding['detail']}"


def read_outlines(run: RunFolder) -> geopandas.GeoSeries:
    """Polygons in the maps' CRS: the run's own copy, or else from its `--boundary`; or none.

    They are indexed by the name of their region, which is empty where the file gives none.
    """
    sources = [
        source
        for source in (run.folder / "outlines.gpkg", run.info.boundary)
        if run.info.boundary and file_of(source).exists()
    ]
    if not (sources and run.frame):
        return geopandas.GeoSeries()
    try:
        with without_warnings():  # the run has given those that matter
            polygons = read_polygons(sources[0], as_outline=True).explode()
            names = english_names(polygons, str(sources[0]))
    except InputError:  # the maps stand without their outlines
        return geopandas.GeoSeries()
    cell = (run.frame.bounds.top - run.frame.bounds.bottom) / run.frame.shape[0]
    shapes = shapely.simplify(outline(polygons, pyproj.CRS(run.frame.crs)), _TOLERANCE * cell)
    return geopandas.GeoSeries(shapes, names or [""] * len(shapes), run.frame.crs)


def write_outlines(run: RunFolder, outlines: geopandas.GeoSeries, folder: Path) -> None:
    """Write outlines.gpkg: the boundary's polygons, such as provinces, in the maps' CRS."""
    if len(outlines) and run.frame:
        shapes = outlines.to_frame("geometry").reset_index(names="name")
        shapes = shapes if any(outlines.index) else shapes.drop(columns="name")
        write_layer(shapes, folder / "outlines.gpkg", "outlines", dataset_metadata=run.info.tags())
