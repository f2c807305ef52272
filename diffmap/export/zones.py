"""Values by region as a GeoPackage that QGIS opens already coloured."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd

from diffmap.core.layers import ANNUAL, LAYERS
from diffmap.export.qgis.symbols import zone_style
from diffmap.export.raster.styles import qgis_document
from diffmap.export.run.geopackages import write_layer

LAYER_NAME = "zones"
# columns that QGIS expects in its table of styles, and that may be empty
_BLANK = ("f_table_catalog", "f_table_schema", "styleSLD", "owner", "ui", "update_time")


def write_zones(zones: gpd.GeoDataFrame, path: Path, tags: Mapping[str, str]) -> None:
    """Write a feature for each region and period. The style shows the year's first quantity."""
    write_layer(zones, path, LAYER_NAME, promote_to_multi=True, layer_metadata=dict(tags))
    write_layer(_styles(zones), path, "layer_styles")


def _styles(zones: gpd.GeoDataFrame) -> pd.DataFrame:
    """The table in which QGIS keeps a GeoPackage's styles: one for each quantity."""
    year = zones[zones["period"] == ANNUAL]
    rows: list[dict[str, object]] = []
    for layer in (layer for name, layer in LAYERS.items() if name in zones):
        if year[layer.name].isna().all():
            continue
        style = zone_style(layer, year[layer.name].min(), year[layer.name].max())
        rows.append(
            {
                "f_table_name": LAYER_NAME,
                "f_geometry_column": "geom",
                "styleName": layer.name,
                "styleQML": qgis_document("vector.qml", style=style),
                "useAsDefault": not rows,
                "description": layer.label(ANNUAL),
            }
        )
    return pd.DataFrame(rows).assign(**dict.fromkeys(_BLANK, ""))
