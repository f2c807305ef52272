"""Write typical years as weather files, with a table of what each holds."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.errors import listing, warn
from diffmap.core.globe import wrapped
from diffmap.core.variables import IRRADIANCE
from diffmap.export.csv import file_stems, write_table
from diffmap.export.weather.files import WeatherYear
from diffmap.export.weather.gaps import CONSTANT
from diffmap.study.config.study import Study

TABLE = "tables/weather.csv"
_SOURCE_COLUMNS = ("source_station", "source_km", "source_metres_below", "seed", "shaded")
# Measured by benchmarks.synthesised_years
CONSTANT_AIR = (
    "The air is taken as a constant 20 °C. Where the sunny hours average 30 °C, a dry-cooled "
    "trough loses about 5 % of its yield against that. --hours takes the weather from a series."
)
_FARTHEST_ZONE = 4  # hours from solar time; western China's is three


def write_years(
    years: Iterable[xr.Dataset], ids: Iterable[str], folder: Path, study: Study
) -> pd.DataFrame:
    """Write both files of each year into `folder`, and describe them in its `TABLE`."""
    stems, rows, off_the_sun = file_stems(map(str, ids)), [], []
    for year in years:
        records = year.attrs.get("series", study)  # that of --hours has settings of its own
        if records.diffuse == "modelled":
            year = year.drop_vars("diffuse_measured", errors="ignore")
        title = _title(records, year.attrs)
        files = WeatherYear.of(year, title=title, simulated=study.simulated or records.simulated)
        stem = stems[files.station]
        files.write_sam(folder / f"{stem}.csv")
        files.write_epw(folder / f"{stem}.epw")
        source = {key: value for key, value in year.attrs.items() if key in _SOURCE_COLUMNS}
        rows.append(_row(files, stem) | source)
        if abs(wrapped(15 * files.utc_offset - files.longitude)) > 15 * _FARTHEST_ZONE:
            off_the_sun.append(files.station)
    if off_the_sun:
        warn(
            f"--utc-offset is over {_FARTHEST_ZONE} hours from solar time at "
            f"{listing(off_the_sun)}. Check its sign: east of Greenwich is positive."
        )
    table = pd.DataFrame(rows)
    write_table(table, folder / TABLE)
    _warn_of_constants(table)
    return table


def _title(study: Study, made: Mapping[str, Any]) -> str:
    if "seed" in made:
        return "Synthesised year" + " from simulated data" * study.simulated
    providers = dict.fromkeys(data.provider for data in study.records if data.provider)
    records = "simulated records" if study.simulated else "records"
    return f"Typical year from {records} of {made['period']}" + "".join(
        f" - {name}" for name in providers
    )


def _row(year: WeatherYear, stem: str) -> dict[str, Any]:
    return {
        "station": year.station,
        "name": year.name,
        "file": stem,
        "utc_offset": year.utc_offset,
        **{name: round(year.hours[name].sum() / 1000, 1) for name in IRRADIANCE},
        **{f"{name}_from": origin for name, origin in year.origins.items()},
    }


def _warn_of_constants(table: pd.DataFrame) -> None:
    names = ["temperature", "humidity", "wind_speed"]
    constant = pd.DataFrame(
        {name: table[f"{name}_from"].str.startswith(CONSTANT) for name in names}
    )
    if constant.any(axis=None):
        fields = listing(name.replace("_", " ") for name in names if constant[name].any())
        warn(
            f"Weather is missing at {listing(table['station'][constant.any(axis=1)])}: constants "
            f"stand in for {fields}, so thermal results are only rough. {TABLE} has the details."
            + f" {CONSTANT_AIR}"
            * bool(constant["temperature"].any())
        )
