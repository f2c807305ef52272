"""stations.gpkg: each station with its values, its errors when left out, and its findings."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError

from diffmap.export.run.findings import condensed_findings
from diffmap.export.run.reader import RunFolder

FILE_NAME = "stations.gpkg"
LAYER_NAME = "stations"


def write_stations(run: RunFolder, path: Path) -> None:
    """Write one layer of points in WGS 84."""
    table = station_attributes(run)
    path.unlink(missing_ok=True)  # GDAL would add to it
    longitude = table.longitude.to_numpy(float)
    if run.frame and run.frame.crs.to_epsg() == 4326:
        longitude, _ = run.frame.place(table)  # on the map's side of the date line
    points = geopandas.points_from_xy(longitude, table.latitude, crs=4326)
    try:
        geopandas.GeoDataFrame(table.reset_index(), geometry=points).to_file(
            path,
            layer=LAYER_NAME,
            driver="GPKG",
            engine="pyogrio",
            dataset_metadata=run.info.tags(),
            dataset_options={"VERSION": "1.2"},  # older GDALs warn of later versions
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error


def station_attributes(run: RunFolder) -> pd.DataFrame:
    """The station table with monthly fractions, the map's errors and the quality findings."""
    left_out = run.left_out[run.left_out.method == run.info.method]
    errors = left_out.groupby("station").error
    findings = condensed_findings(run)
    lines = pd.Series(map(_finding, findings.to_dict("records")), findings.station, dtype=object)
    table = run.stations.join(run.station_months.rename(columns="diffuse_fraction_{:02d}".format))
    table = table.astype(dict.fromkeys(table.select_dtypes("integer"), float))  # whole by chance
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
