"""--plant: what one of SAM's default CSP plants would yield at the best candidates."""

import importlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, suggestion
from diffmap.core.progress import track
from diffmap.siting import Screening
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import STATION_DATA, Study
from diffmap.study.places.typical_years import map_climates, place_years
from diffmap.study.places.weather_files import write_years
from diffmap.study.stages.station_climate import station_years

_DECIMALS = {"annual_gwh": 1, "capacity_factor": 3}


class Yield(NamedTuple):
    """A typical year's net electricity."""

    annual_gwh: float
    capacity_factor: float  # 0-1


@dataclass(frozen=True)
class Plant:
    """One of SAM's models, with its default design and no financial model."""

    title: str
    module: str
    design: str
    weather_input: str

    @staticmethod
    def named(name: str) -> "Plant":
        """The plant of `--plant`. An unknown name, or a missing SAM, is an error."""
        if (plant := PLANTS.get(name.strip().lower())) is None:
            raise SettingsError(f"--plant {name} is unknown. {suggestion(name, PLANTS)}")
        plant._model()
        return plant

    def simulate(self, weather: Path, latitude: float) -> Yield:
        """Run a year, which takes some tens of seconds."""
        model = self._model()
        model.value(self.weather_input, str(weather))
        if latitude < 0 and hasattr(model, "HeliostatField"):
            # the default field is deeper to the tower's north, which suits a sun in the south
            field = model.HeliostatField
            field.helio_positions = [(east, -north) for east, north in field.helio_positions]
        try:
            model.execute()
        except Exception as error:  # PySAM raises nothing narrower
            cause = " ".join(str(error).split())
            raise InputError(
                f"SAM could not run its {self.title} on {weather.name}: {cause}"
            ) from error
        return Yield(model.Outputs.annual_energy / 1e6, model.Outputs.capacity_factor / 100)

    def _model(self) -> Any:
        try:
            return importlib.import_module(f"PySAM.{self.module}").default(self.design)
        except ImportError as error:
            raise SettingsError(
                "--plant needs SAM, which is an optional extra. Install it with "
                "`pip install 'diffmap[plant]'`, or `pip install nrel-pysam`."
            ) from error


PLANTS = {
    "trough": Plant("parabolic trough", "TroughPhysical", "PhysicalTroughNone", "file_name"),
    "tower": Plant("molten-salt tower", "TcsmoltenSalt", "MSPTNone", "solar_resource_file"),
}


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
    stations = station_years(study)

    def write_weather(sites: pd.DataFrame) -> pd.DataFrame:
        ids = [f"candidate_{rank}" for rank in sites["rank"]]
        places = sites[["latitude", "longitude"]].reset_index(drop=True)
        places = places.assign(station=ids, name=ids, elevation=np.nan)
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
