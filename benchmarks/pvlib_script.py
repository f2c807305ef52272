"""What a user would write without diffmap: pandas, and pvlib's solar position and Erbs model.

python -m benchmarks.pvlib_script netherlands|brazil OUT.csv [METHOD]

METHOD is that of pvlib's solar position, such as `ephemeris`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pvlib

from benchmarks.measure import data_folder

SPA = "nrel_numpy"  # pvlib's default solar position


def dutch_ghi(folder: Path) -> Iterator[tuple[str, pd.Series]]:
    """Each station's W/m2, by the end of the hour."""
    for path in sorted((folder / "records").glob("*.zip")):
        lines = pd.read_csv(path, sep="\0", header=None, nrows=60, skip_blank_lines=False)[0]
        header = lines.index[lines.str.startswith("# STN", na=False)][0]
        table = pd.read_csv(path, skiprows=header, skipinitialspace=True)
        days = pd.to_datetime(table["YYYYMMDD"].astype(str), utc=True)
        ends = days + pd.to_timedelta(table["HH"], unit="h")
        yield str(table["# STN"][0]), table["Q"].set_axis(ends) * 1e4 / 3600


def brazilian_ghi(folder: Path) -> Iterator[tuple[str, pd.Series]]:
    """The same for Brazil."""
    table = pd.read_csv(folder / "ghi_wide.csv.gz", index_col=0, parse_dates=True)
    for station in table:
        yield station, table[station] / 3.6


def monthly_fractions(
    ghi: pd.Series, latitude: float, longitude: float, method: str = SPA
) -> pd.Series:
    """sum(DHI) / sum(GHI) for each calendar month."""
    middles = ghi.index - pd.Timedelta("30min")
    ghi = ghi.set_axis(middles)
    sun = pvlib.solarposition.get_solarposition(middles, latitude, longitude, method=method)
    dhi = pvlib.irradiance.erbs(ghi, sun["zenith"], middles)["dhi"]
    return dhi.groupby(middles.month).sum() / ghi.groupby(middles.month).sum()


def main(country: str, out: str, method: str = SPA) -> None:
    """Write every station's monthly fractions."""
    folder = data_folder() / country
    stations = pd.read_csv(folder / "stations.csv", dtype={"station": str}, index_col="station")
    read = dutch_ghi if country == "netherlands" else brazilian_ghi
    fractions = {
        station: monthly_fractions(ghi, *stations.loc[station, ["lat", "lon"]], method)
        for station, ghi in read(folder)
    }
    pd.concat(fractions, names=["station", "month"]).rename("diffuse_fraction").to_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
