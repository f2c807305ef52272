"""Values by region as a GeoPackage that QGIS opens already coloured."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd

from diffmap.core.layers import ANNUAL, LAYERS
from diffmap.core.variables import PERIODS
from diffmap.export.qgis.symbols import zone_style
from diffmap.export.raster.styles import qgis_document
from diffmap.export.run.geopackages import write_layer

LAYER_NAME = "zones"
_SHAPES, _VALUES = "regions", "zone_values"
# columns that QGIS expects in its table of styles, and that may be empty
_BLANK = ("f_table_catalog", "f_table_schema", "styleSLD", "owner", "ui", "update_time")


def write_zones(zones: gpd.GeoDataFrame, path: Path, tags: Mapping[str, str]) -> None:
    """Write each region's shape once, with its year, and a table of every period's values.

    The first layer is a view that joins the two: a feature for each region and period.
    """
    year = zones[zones["period"] == ANNUAL]
    options = {
        "promote_to_multi": True,
        "geometry_type": "MultiPolygon",
        "layer_metadata": dict(tags),
    }
    write_layer(zones[:0], path, LAYER_NAME, spatial_index=False, **options)  # registers the view
    write_layer(year, path, _SHAPES, **options)
    write_layer(pd.DataFrame(zones.drop(columns="geometry")), path, _VALUES)
    write_layer(
        pd.concat(_styles(year, name) for name in (LAYER_NAME, _SHAPES)), path, "layer_styles"
    )
    try:
        _replace_with_view(path, list(zones.columns.drop("geometry")))
    except sqlite3.OperationalError as error:  # such as a full disk
        raise OSError(str(error)) from error


def _replace_with_view(path: Path, columns: list[str]) -> None:
    """GDAL cannot write a view. Rows come region by region, so their number gives their shape."""
    fields = ", ".join(f'v."{name}" AS "{name}"' for name in columns)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"""
            DROP TABLE {LAYER_NAME};
            CREATE VIEW {LAYER_NAME} AS SELECT v.fid AS fid, s.geom AS geom, {fields}
                FROM {_VALUES} v JOIN {_SHAPES} s ON s.fid = (v.fid - 1) / {len(PERIODS)} + 1;
            DELETE FROM gpkg_ogr_contents WHERE table_name = '{LAYER_NAME}';
            UPDATE gpkg_contents SET (min_x, min_y, max_x, max_y) = (
                SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = '{_SHAPES}')
                WHERE table_name = '{LAYER_NAME}';
        """)


def _styles(year: gpd.GeoDataFrame, table: str) -> pd.DataFrame:
    """The table in which QGIS keeps a GeoPackage's styles: one for each quantity."""
    rows: list[dict[str, object]] = []
    for layer in (layer for name, layer in LAYERS.items() if name in year):
        if year[layer.name].isna().all():
            continue
        style = zone_style(layer, year[layer.name].min(), year[layer.name].max())
        rows.append(
            {
                "f_table_name": table,
                "f_geometry_column": "geom",
                "styleName": layer.name,
                "styleQML": qgis_document("vector.qml", style=style),
                "useAsDefault": not rows,
                "description": layer.label(ANNUAL),
            }
        )
    return pd.DataFrame(rows).assign(**dict.fromkeys(_BLANK, ""))
