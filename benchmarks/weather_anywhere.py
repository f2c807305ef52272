"""Weather files made at stations that were left out: `python -m benchmarks.weather_anywhere`.

In each fold, up to a tenth of the stations lend neither their monthly values nor their hours.
A file made at each one's place is run in PVWatts beside its own file, and the nearest station's
unchanged.
"""

import math
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from benchmarks.weather_files import tracker_yield
from diffmap import mapping
from diffmap.climate.relocate import kilometres_apart
from diffmap.export.weather.files import WeatherYear
from diffmap.study.inputs.settle import open_inputs
from diffmap.study.places.typical_years import map_climates, place_years
from diffmap.study.stages import chain
from diffmap.study.stages.station_climate import station_climate

LEFT_OUT = 0.1  # of the network at once
MOST_STATIONS = 60
MOST_FILLED = 0.1  # of the sunlit hours, in a file that serves as the truth
STUDIES = {"netherlands": 0.03, "brazil": 0.1}  # and the maps' cells, in degrees


def yield_of(year: xr.Dataset) -> float:
    """PVWatts's two-axis kWh/kW, through a file."""
    with tempfile.TemporaryDirectory() as folder:
        WeatherYear.of(year, title="").write_sam(path := Path(folder, "year.csv"))
        return tracker_yield(path)


def misfit(year: xr.Dataset, place: xr.Dataset) -> float:
    """The largest share by which a month of the rounded hours misses the map's GHI or DNI."""
    sums = WeatherYear.of(year, title="").hours.groupby("month").sum() / 1000
    return max(np.abs(sums[name] / place[name].values - 1).max() for name in ("ghi", "dni"))


def left_out(name: str) -> pd.DataFrame:
    """A row for each station that was left out."""
    study = diffmap.load_study(name, resolution=STUDIES[name], method="kriging")
    years, inputs = diffmap.typical_years(study), open_inputs(study)
    terrain, inside = chain.settle_region(inputs.places, study)
    stations = station_climate(inputs, study).using_only(inside)
    lit = years["ghi"] > 0
    whole = (years["filled"] & lit).sum("hour") < MOST_FILLED * lit.sum("hour")
    tested = sorted(set(years["station"].values[whole]) & set(stations.used))
    tested = np.random.default_rng(0).permutation(tested)[:MOST_STATIONS]
    rows = []
    for fold in np.array_split(tested, math.ceil(len(tested) / (LEFT_OUT * len(stations.used)))):
        others = replace(stations, used=tuple(s for s in stations.used if s not in fold))
        maps = mapping.predict_maps(chain.fit_run_maps(others, None, study, {}), terrain)
        places = years.sel(station=fold).drop_dims("hour").to_dataframe().reset_index()
        places = places[["station", "name", "latitude", "longitude", "elevation"]]
        climates, sources = map_climates(maps, places, places, study), years.drop_sel(station=fold)
        for made in place_years(sources, climates):
            at = {"station": made["station"].item()}
            nearest = sources.isel(station=kilometres_apart(sources, made).argmin())
            own = yield_of(years.sel(at))
            errors = {"made": yield_of(made) / own - 1, "nearest": yield_of(nearest) / own - 1}
            rows.append(at | errors | {"misfit": misfit(made, climates.sel(at))})
    return pd.DataFrame(rows)


def main(studies: list[str]) -> None:
    """Print the rows of the table in scores.md."""
    data_folder()
    warnings.simplefilter("ignore")
    for name in studies:
        table = left_out(name)
        cells = [
            f"{errors.mean():+.1%}, {errors.abs().median():.1%}, {(errors**2).mean() ** 0.5:.1%}"
            for errors in (table["made"], table["nearest"])
        ]
        print(f"| `{name}` | {len(table)} | {' | '.join(cells)} | {table['misfit'].max():.2%} |")
        print(table.loc[table["made"].abs().nlargest(3).index].round(3), file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:] or list(STUDIES))
