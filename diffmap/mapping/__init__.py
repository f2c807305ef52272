"""From monthly values at stations to maps: terrain, regression, kriging and cross-validation."""

from diffmap.geo.horizon import horizon_angles
from diffmap.geo.terrain import Terrain, elevation_at, open_terrain
from diffmap.mapping.fit import fit_maps
from diffmap.mapping.layers.predict import predict_maps
from diffmap.mapping.layers.shading import shade_maps
from diffmap.mapping.model import MapModel
from diffmap.mapping.published import published_maps

__all__ = [
    "MapModel",
    "Terrain",
    "elevation_at",
    "fit_maps",
    "horizon_angles",
    "open_terrain",
    "predict_maps",
    "published_maps",
    "shade_maps",
]
