"""A run's maps at a user's places."""

from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from diffmap.core.arguments import any_spelling
from diffmap.core.errors import warn
from diffmap.core.layers import ANNUAL
from diffmap.export.csv import write_table
from diffmap.export.staging import staged_file
from diffmap.mapping.layers.shading import with_shade
from diffmap.records.station_table import read_points
from diffmap.siting.candidates import p90
from diffmap.study.places.map_values import values_at, warn_if_no_p90_year
from diffmap.study.stages.run import open_run


@any_spelling
def sample_maps(
    folder: str | Path, points: str | Path | pd.DataFrame, *, columns: dict[str, str] | None = None
) -> pd.DataFrame:
    """Every layer of a run at given places: `diffmap sample`.

    A value is that of the cell that holds the place, or else of the nearest within two cells,
    which is then `distance_km` away. Places off the map stay empty. A run made with `horizon`
    gives values with the terrain's shade, and each also as `open_NAME` and `shaded_NAME`.

    Parameters
    ----------
    folder
        What `run_study` wrote.
    points
        A table or its file, with latitudes and longitudes in degrees.
    columns
        The file's headers by role, such as `{"latitude": "Breite"}`.

    Returns
    -------
    pandas.DataFrame
        For each place, a row for each month and one for the year. Irradiation is in kWh/m2.
    """
    run = open_run(folder)
    maps = with_shade(run.maps)
    places = read_points(points, columns).drop(columns="elevation")
    values = values_at(maps, places, points)
    warn_if_no_p90_year(maps)
    if any(str(name).startswith("open_") for name in maps):
        warn("The values count the terrain's shade. The columns open_* are without it.")
    for name in (layer.name for layer in run.layers.values() if layer.periods == (ANNUAL,)):
        for column in {name, f"open_{name}", f"shaded_{name}"} & set(values):
            values[column] = values[column].where(values["period"] == ANNUAL)
    if "dni" in values and "dni_sd" in values:
        values["dni_p90"] = p90(values["dni"], values["dni_sd"])
    if "dni" in values and "dni_p90_year" not in values:
        values["dni_p90_year"] = values["dni"] * np.nan
    table = places.join(values.to_dataframe(["place", "period"]).reset_index("period"))
    table = table.assign(distance_km=table.pop("distance_km")).reset_index(drop=True)
    return table.assign(simulated=True) if run.info.simulated else table


def write_samples(
    folder: str | Path, points: Path, out: Path | TextIO, *, columns: dict[str, str] | None = None
) -> None:
    """`sample_maps` as CSV, to a file or a stream."""
    table = sample_maps(folder, points, columns=columns)
    table = table.astype({"latitude": object, "longitude": object})  # keeps all their digits
    if not isinstance(out, Path):
        write_table(table, out)
        return
    with staged_file(out, inputs=[points]) as draft:
        write_table(table, draft)
