"""Values by region as a GeoPackage that QGIS opens already coloured."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from diffmap.core.layers import ANNUAL, LAYERS
from diffmap.export.qgis.symbols import zone_style
from diffmap.export.raster.styles import QGIS_VERSION, qgis_document

LAYER_NAME = "zones"


def write_zones(zones: gpd.GeoDataFrame, path: Path, tags: Mapping[str, str]) -> None:
    """Write a feature for each region and period. The style shows the year's first quantity."""
    try:
        pyogrio.write_dataframe(
            zones,
            path,
            layer=LAYER_NAME,
            driver="GPKG",
            promote_to_multi=True,
            layer_metadata=dict(tags),
            dataset_options={"VERSION": "1.2"},
        )
        pyogrio.write_dataframe(_styles(zones), path, layer="layer_styles", driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error


def _styles(zones: gpd.GeoDataFrame) -> pd.DataFrame:
    """The table in which QGIS keeps a GeoPackage's styles: one for each quantity."""
    year = zones[zones["period"] == ANNUAL]
    rows: list[dict[str, object]] = []
    for layer in (layer for name, layer in LAYERS.items() if name in zones):
        if year[layer.name].isna().all():
            continue
        style = Element("qgis", version=QGIS_VERSION, labelsEnabled="1")
        style.set("styleCategories", "Symbology|Labeling")
        style.extend(zone_style(layer, year[layer.name].min(), year[layer.name].max()))
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": LAYER_NAME,
                "f_geometry_column": "geom",
                "styleName": layer.name,
                "styleQML": qgis_document(style),
                "styleSLD": "",
                "useAsDefault": not rows,
                "description": layer.label(ANNUAL),
                "owner": "",
                "ui": "",
                "update_time": "",
            }
        )
    return pd.DataFrame(rows)
