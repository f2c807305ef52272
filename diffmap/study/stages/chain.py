"""The whole chain from a study's inputs to its lazy maps."""

from typing import NamedTuple

import xarray as xr

from diffmap import mapping
from diffmap.study.config.study import Study
from diffmap.study.inputs.settle import open_inputs
from diffmap.study.stages import fit_maps, shade
from diffmap.study.stages.station_climate import StationResults, station_climate


class DrawnMaps(NamedTuple):
    """Maps, and what they rest on. Published ones have no stations."""

    stations: StationResults | None
    model: mapping.MapModel
    layers: xr.Dataset


def draw_maps(study: Study) -> DrawnMaps:
    """Compute the stations' climate and fit the maps to it. The study's data must be at hand."""
    fit_maps.check_map_options(study)
    points = fit_maps.mapping_points(study)
    if study.published:
        stations, model = None, mapping.published_maps(study.published, points=points)
        terrain = fit_maps.open_region(study, around=fit_maps.TAIWAN)
    else:
        inputs = open_inputs(study)
        terrain, inside = fit_maps.settle_region(inputs.places, study)
        stations = station_climate(inputs, study, by_hour=study.horizon).using_only(inside)
        del inputs  # and with them the parsed files: the tiles need the room
        model = fit_maps.fit_station_maps(stations, points, study)
    layers = mapping.predict_maps(model, terrain)
    if study.horizon:
        layers = shade.add_shade(layers, terrain, stations)
    return DrawnMaps(stations, model, layers)
