"""A run's maps by province, or in any other polygons."""

from pathlib import Path
from typing import TextIO

import geopandas as gpd

from diffmap.core.errors import SettingsError
from diffmap.export.csv import write_table
from diffmap.export.staging import staged_file
from diffmap.geo.sources import VectorSource, file_of, is_path
from diffmap.siting.regions import read_regions
from diffmap.siting.zones import zone_values
from diffmap.study.stages.run import open_run


def summarise_zones(
    folder: str | Path,
    regions: VectorSource,
    *,
    region_column: str | None = None,
    out: str | Path | TextIO | None = None,
    total: bool = False,
) -> gpd.GeoDataFrame:
    """Area-weighted values of a run's maps in each region: `diffmap zones`.

    A cell on a region's edge counts by the part of it that lies inside.

    Parameters
    ----------
    folder
        What `run_study` wrote.
    regions
        Polygons in any CRS: a vector file, a GeoDataFrame, a GeoSeries, or a shapely geometry in
        degrees. Those of one name make one region, and regions may overlap.
    region_column
        The column of their names. Detected by default.
    out
        Also write the result: as a table to a `.csv` file or a stream, or as a styled `.gpkg`.
    total
        End with the national rows: the regions together, as the region "all", with no shape.

    Returns
    -------
    geopandas.GeoDataFrame
        For each `region`, a row for each `period`, "01" to "12" and "annual": the `area_km2` that
        is on the map; the means of `diffuse_fraction`, `ghi`, `dhi` and `dni`; and `dni_min` and
        `dni_max` among its cells. Irradiation is in kWh/m2 over the period. These are under an
        open horizon; a run made with `horizon` also gives `open_dni`, `shaded_dni` and so on.
    """
    if isinstance(out, str | Path) and Path(out).suffix.lower() not in (".csv", ".gpkg"):
        raise SettingsError(f"-o {out}: give a name that ends in .csv or .gpkg.")
    run = open_run(folder)
    zones = zone_values(run.maps, read_regions(regions, column=region_column), total)
    if run.info.simulated:
        zones.insert(zones.shape[1] - 1, "simulated", True)
    table = zones.drop(columns="geometry")
    if isinstance(out, str | Path):
        with staged_file(out, inputs=[file_of(regions)] if is_path(regions) else []) as draft:
            if Path(out).suffix.lower() == ".gpkg":
                from diffmap.export.zones import write_zones

                write_zones(zones, draft, run.info.tags())
            else:
                write_table(table, draft, float_format="%.7g")
    elif out is not None:
        write_table(table, out)
    return zones
