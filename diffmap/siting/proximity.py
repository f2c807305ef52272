"""Distance to the user's power lines, roads or other features: a field, and a limit."""

import re
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from diffmap.core.errors import InputError, warn
from diffmap.geo.ellipsoid import cell_metres, geocentric
from diffmap.geo.grid import Grid
from diffmap.geo.overlay import onto
from diffmap.geo.sources import LAYER, file_of, is_path, name_of
from diffmap.geo.vector import is_vector, read_features
from diffmap.siting.exclusions import Exclusion, RuledOut, feature_outlines

FARTHEST = 500_000  # m; features are sought this far beyond the map


@dataclass(frozen=True)
class Near(Exclusion):
    """Shapes to measure from. Land beyond its `buffer`, if it has one, is ruled out."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_path(self.source) and not file_of(self.source).exists():
            raise InputError(
                f"{self.source} (--near): no such file. The form is FILE or FILE:20km."
            )
        if self.values or not is_vector(self.source):
            raise InputError(
                f"{self} (--near): give lines, points or polygons, as a GeoPackage, shapefile or "
                "GeoJSON."
            )

    @property
    def label(self) -> str:
        """Its entry in a legend."""
        return f"Over {self.buffer / 1000:,g} km from {name_of(self.source)}"

    @property
    def field(self) -> str:
        """The candidates' column, named after the layer or else the file."""
        name = "features"
        if is_path(self.source):
            name = str(self.source).partition(LAYER)[2] or Path(self.source).stem
        return "distance_" + re.sub(r"\W+", "_", name).lower() + "_km"

    def on(self, grid: Grid) -> RuledOut:
        """It rules out the cells whose centre is too far away."""
        within_reach = super().on(grid)
        return lambda tile, land: land & ~within_reach(tile, land)

    def kilometres(self, areas: gpd.GeoSeries, grid: Grid) -> np.ndarray:
        """From each area's edge to the nearest feature: 0 where they meet, NaN beyond 500 km."""
        features = pd.concat(onto(layer, grid, FARTHEST) for layer in read_features(self.source))
        if features.empty:
            warn(f"--near {self} has nothing within 500 km of the map. Check its CRS.")
            return np.full(len(areas), np.nan)
        spacing = cell_metres(grid) / 4
        points = [geocentric(*part) for part in feature_outlines(features, spacing)]
        tree = KDTree(np.concatenate(points), balanced_tree=False, compact_nodes=False)
        edges = areas.segmentize(grid.resolution / 2).to_crs(4326)
        corners, area = shapely.get_coordinates(edges, return_index=True)
        metres, _ = tree.query(geocentric(corners[:, 1], corners[:, 0]))
        nearest = np.full(len(areas), np.inf)
        np.minimum.at(nearest, area, metres)
        nearest[features.sindex.query(areas, predicate="intersects")[0]] = 0
        return np.where(nearest <= FARTHEST, nearest / 1000, np.nan).round(1)
