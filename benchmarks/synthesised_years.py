"""SAM's trough on synthesised and on measured hours: `python -m benchmarks.synthesised_years`.

Each station is left out of the generator's fit, with its neighbours. Its measured typical year and
a year synthesised from that one's monthly sums are run in the same constant weather. A last row
gives what that constant weather does to a yield. SAM's results are kept in build/, by the file's
content, as each takes half a minute.
"""

import hashlib
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from benchmarks.weather_files import trough_gwh
from diffmap.climate.relocate import monthly_sums, relocate
from diffmap.climate.synthesis import synthesised_year
from diffmap.core.variables import IRRADIANCE, WEATHER
from diffmap.export.weather.files import WeatherYear
from scripts.train_synthesis import measured_hours, train

SUNNY = ("dra", "abq", "tbl", "tmx", "carpentras", "bauchi")
NEIGHBOURS = {"tbl": "gol", "gol": "tbl"}  # 43 km apart
KEPT = Path("build/trough_yields")


def measured_year(station: str) -> xr.Dataset:
    """The station's typical year."""
    (file,) = data_folder().glob(f"diffuse*/{station}.csv.gz")
    years = diffmap.typical_years(
        records=file, stations=file.with_name("stations.csv"), units="W/m2", sensors="report"
    )
    return years.isel(station=0)


def synthesised_like(real: xr.Dataset, hours: pd.DataFrame, seed: int = 0) -> xr.Dataset:
    """A year with the same monthly sums, by a generator that has not seen the station."""
    station = real["station"].item()
    generator = train(hours[~hours["station"].isin([station, NEIGHBOURS.get(station)])])
    sums = {name: ("period", monthly_sums(real[name].values)) for name in IRRADIANCE}
    place = real.drop_dims("hour").assign(sums)
    year = relocate(synthesised_year(place, seed, generator), place, float(real["utc_offset"]))
    return year.assign_coords(station=station, name=station)


def gwh(year: xr.Dataset) -> float:
    """The trough's yield, through a weather file."""
    files = WeatherYear.of(year, title="")
    kept = KEPT / hashlib.sha256((files.hours.to_csv() + str(files.place)).encode()).hexdigest()
    if not kept.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            files.write_sam(path := Path(folder, "year.csv"))
            kept.write_text(str(trough_gwh(path)))
    return float(kept.read_text())


def spells(year: xr.Dataset) -> tuple[float, float]:
    """The relative spread of daily DNI about its month's mean, and its lag-one correlation."""
    days = pd.Series(year["dni"].values, pd.date_range("2001", periods=8760, freq="h"))
    days = days.resample("D").sum()
    anomaly = days - days.groupby(days.index.month).transform("mean")
    return anomaly.std() / days.mean(), anomaly.autocorr()


def print_yields(stations: list[str]) -> None:
    """The rows of the table in scores.md."""
    hours = measured_hours()
    for station in stations:
        real = measured_year(station).drop_vars(WEATHER, errors="ignore")
        made = synthesised_like(real, hours)
        pairs = [f"{a:.2f}, {b:.2f}" for a, b in zip(spells(real), spells(made), strict=True)]
        cells = [station, f"{real['dni'].sum() / 1000:,.0f}", f"{gwh(real):.1f}"]
        print(
            "|", " | ".join([*cells, f"{gwh(made) / gwh(real) - 1:+.1%}", *pairs]), "|", flush=True
        )


def print_temperatures() -> None:
    """The yield in recorded weather, over that at a constant 20 C."""
    savanna = measured_year("bauchi")
    sunny = (savanna["temperature"] * savanna["dni"]).sum() / savanna["dni"].sum()
    change = gwh(savanna) / gwh(savanna.drop_vars(WEATHER, errors="ignore")) - 1
    print(f"| bauchi | recorded, {sunny:.0f} °C in sunshine | {change:+.1%} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_yields(sys.argv[1:] or list(SUNNY))
    print_temperatures()
