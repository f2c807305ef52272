"""The polygons of numbered areas, traced a tile at a time."""

from collections import defaultdict

import numpy as np
import shapely
from affine import Affine
from rasterio.features import shapes
from shapely.affinity import affine_transform

from diffmap.geo.grid import Grid, Window


class Outlines:
    """Parts are kept in columns and rows, whose whole numbers let them join exactly."""

    def __init__(self) -> None:
        self._parts: dict[int, list[shapely.Geometry]] = defaultdict(list)

    def trace(self, labels: np.ndarray, window: Window) -> None:
        """Add a tile's areas; 0 is none."""
        corner = Affine.translation(window[1].start, window[0].start)
        for outline, label in shapes(labels, labels > 0, transform=corner) if labels.any() else ():
            self._parts[int(label)].append(shapely.geometry.shape(outline))

    def polygons(self, grid: Grid) -> list[shapely.Geometry]:
        """One for each number in turn, in the grid's CRS."""
        joined = (_joined(parts) for _, parts in sorted(self._parts.items()))
        return [affine_transform(outline, grid.transform.to_shapely()) for outline in joined]


def _joined(parts: list[shapely.Geometry]) -> shapely.Geometry:
    if len(parts) == 1:
        return parts[0]
    return shapely.union_all(shapely.make_valid(parts)).simplify(0)
