"""The stations with measured diffuse in $DIFFMAP_DATA, and what each record is worth."""

import os
from pathlib import Path

import pandas as pd
import xarray as xr

from diffmap.records import open_records

Stations = dict[str, xr.Dataset]
FOLDERS = ("diffuse", "diffuse_world")

# A shaded pyranometer that gives a fraction of 0.85-0.9 under overcast reads low in every sky.
WEAK = {"wuerzburg": 0.25, "hebei": 0.4}
# These give 0.94-0.97: sound enough to score, but they should not set the model's level.
SLIGHTLY_LOW = dict.fromkeys(("bernina", "zermatt", "interlaken"), 0.6)
ONE_MONTH = ("lanyu", "brasilia2015", "brasilia2019")
# Those in diffuse/, on which `pooled` and `pooled-daily` were trained
FIRST = "abq bon cpa dra dtu fpk gol gwn pot psu sxf tbl tmx".split()  # noqa: SIM905
WORTH = WEAK | SLIGHTLY_LOW


def measured_stations(folders: tuple[str, ...] = FOLDERS) -> Stations:
    """Each station's records in memory, on a time axis of their own."""
    stations = {}
    for folder in (Path(os.environ["DIFFMAP_DATA"]) / name for name in folders):
        table = folder / "stations.csv"
        for name in sorted(pd.read_csv(table)["station"]):
            records = open_records(folder / f"{name}.csv.gz", stations=table, units="W/m2")
            stations[name] = records.compute()
    return stations


def sound(stations: Stations) -> list[str]:
    """The stations with trusted sensors and eight months or more."""
    return [name for name in stations if name not in WEAK and name not in ONE_MONTH]


def kind_of_climate(records: xr.Dataset) -> str:
    """`Tropics` between them, else `Mountains` above 1,500 m or in the Alps, else `Elsewhere`."""
    if abs(records["latitude"].item()) < 23.44:
        return "Tropics"
    alpine = records["station"].item() in SLIGHTLY_LOW
    return "Mountains" if alpine or records["elevation"].item() > 1500 else "Elsewhere"


def place_of(station: str) -> str:
    """Two records of one place share this name, and are left out of training together."""
    return station.rstrip("0123456789")
