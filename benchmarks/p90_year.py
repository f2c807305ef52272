"""How often a single year exceeds `dni_p90_year`, at Arkona: `python -m benchmarks.p90_year`.

Each window of years stands for a study. The map's value and error are the station's own and none,
so this tests the variation from year to year alone.
"""

import warnings

import numpy as np
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from diffmap import climate, quality
from diffmap.mapping.base import Places
from diffmap.mapping.errors.variability import Variability, year_layers


def arkona_hours() -> xr.Dataset:
    """Hours with short gaps filled, and DNI from the measured GHI and diffuse."""
    folder = data_folder() / "formats"
    records = diffmap.open_records(
        folder / "stundenwerte_ST_00183_row.zip",
        stations=folder / "ST_Stundenwerte_Beschreibung_Stationen.txt",
    )
    sound = quality.treat(records, quality.diagnose(records))
    return climate.fill_gaps(diffmap.split(sound, measured=True)).compute()


def between(days: xr.Dataset, first: int, last: int, kind: str = "all-years") -> xr.Dataset:
    """The monthly values of these years."""
    return climate.monthly_values(days.sel(time=slice(str(first), str(last))), climate=kind)


def annual_dni(monthly: xr.Dataset) -> float:
    """kWh/m2; NaN if a month is missing."""
    return climate.annual_values(monthly)["dni"].sel(window="daylight").item()


def p90_year(monthly: xr.Dataset) -> float:
    """NaN if the years are too few."""
    place = Places(*(monthly[name].values for name in ("latitude", "longitude", "elevation")))
    if (variability := Variability.of(monthly, place)) is None:
        return np.nan
    dni = np.array([annual_dni(monthly)])
    return year_layers(variability.shares(place), dni, 0 * dni)["dni_p90_year"].item()


def main() -> None:
    """Every window of five and of ten years, against all the other years."""
    warnings.simplefilter("ignore")
    days = climate.daily_totals(arkona_hours()).compute()
    years = np.unique(days["time"].dt.year)
    dni = np.array([annual_dni(between(days, year, year)) for year in years])
    years, dni = years[np.isfinite(dni)], dni[np.isfinite(dni)]
    slope = np.polyfit(years, dni, 1)[0]
    trend = 1000 * slope / dni.mean()
    print(f"{len(years)} years; DNI {dni.mean():.0f}, sd {dni.std():.0f}, {trend:+.1f} % a decade")
    print("| Window | Climate | Windows | All other years | Earlier | Later | Trend taken out |")
    for length, kind in ((10, "all-years"), (10, "tsry"), (5, "all-years")):
        rows = []
        for first in range(years[0], years[-1] - length + 2):
            p90 = p90_year(between(days, first, first + length - 1, kind))
            level = dni - slope * (years - (first + (length - 1) / 2))
            earlier, later = years < first, years >= first + length
            if np.isfinite(p90):
                other = earlier | later
                rows.append(
                    [dni[other] > p90, dni[earlier] > p90, dni[later] > p90, level[other] > p90]
                )
        shares = (f"{np.concatenate(column).mean():.0%}" for column in zip(*rows, strict=True))
        print(f"| {length} | `{kind}` | {len(rows)} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
