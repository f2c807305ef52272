"""--plant: what a plant would yield at the best candidates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.progress import track
from diffmap.siting import Screening
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import STATION_DATA, Study
from diffmap.study.inputs.settle import record_inputs
from diffmap.study.places.sam import Plant, Yield
from diffmap.study.places.typical_years import map_climates, place_years
from diffmap.study.places.weather_files import write_years
from diffmap.study.stages.station_climate import station_years

_DECIMALS = {"annual_gwh": 1, "capacity_factor": 3}


def with_yields(
    found: Screening, plant: Plant, count: int, maps: xr.Dataset, study: Study, folder: Path
) -> Screening:
    """The screening with its first `count` candidates simulated, and ranked again by yield.

    Each plant stands on its candidate's best cell. The weather files stay in `folder`, named by
    the new rank.
    """
    candidates = found.candidates.assign(**dict.fromkeys(Yield._fields, np.nan))
    best = candidates.head(count)
    if best.empty:
        return replace(found, candidates=candidates)
    study = study.with_data(DataSet.at_hand, (*STATION_DATA, "dem"))
    stations = station_years(record_inputs(study, weather=True), study)

    def write_weather(sites: pd.DataFrame) -> pd.DataFrame:
        ids = [f"candidate_{rank}" for rank in sites["rank"]]
        places = pd.DataFrame({"station": ids, "name": ids, "elevation": np.nan})
        places = places.assign(
            **{name: sites[name].to_numpy() for name in ("latitude", "longitude")}
        )
        climates = map_climates(maps, places, places, study)
        return write_years(place_years(stations, climates), ids, folder, study)

    folder.mkdir(parents=True)
    files = zip(write_weather(best)["file"], best["latitude"], strict=True)
    yields = [
        plant.simulate(folder / f"{stem}.csv", latitude)
        for stem, latitude in track(list(files), f"Running SAM's {plant.title}")
    ]
    candidates.loc[best.index, list(Yield._fields)] = yields
    candidates = candidates.round(_DECIMALS).sort_values(
        ["annual_gwh", "rank"], ascending=[False, True]
    )
    candidates = candidates.assign(rank=np.arange(1, len(candidates) + 1)).reset_index(drop=True)
    write_weather(candidates.head(count))  # under their new ranks
    return replace(found, candidates=candidates)
