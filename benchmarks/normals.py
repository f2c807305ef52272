"""How well `--climate normal` recovers a period's mean from short records."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from diffmap import climate, mapping, quality
from diffmap.core.variables import Z90

SEEDS = range(10)
LONG_YEARS = 20  # of the 30


def dutch_days() -> xr.Dataset:
    """The daily totals of the Dutch stations that have all of 2011-2020."""
    records = diffmap.read_study("netherlands")
    sound = quality.treat(records, quality.diagnose(records))
    return complete(climate.daily_totals(climate.fill_gaps(diffmap.split(sound))).compute())


def complete(daily: xr.Dataset) -> xr.Dataset:
    daily = daily.sel(time=slice("2011", "2020"))
    return daily.isel(station=(daily["ghi"].isel(window=0).notnull().mean("time") > 0.95).values)


def shortened(
    daily: xr.Dataset, seed: int, in_a_row: bool = False
) -> tuple[xr.Dataset, np.ndarray]:
    """Five stations in six keep two or three random years. Also gives the mask of those."""
    random, year = np.random.default_rng(seed), daily["time"].dt.year.values
    short = random.permutation(daily.sizes["station"]) % 6 > 0

    def some_years() -> np.ndarray:
        years = random.choice(np.unique(year), random.integers(2, 4), replace=False)
        return (
            min(years[0], year[-1] + 1 - len(years)) + np.arange(len(years)) if in_a_row else years
        )

    kept = [np.isin(year, some_years()) | ~cut for cut in short]
    return daily.where(xr.DataArray(kept, dims=("station", "time"))), short


def trial(daily: xr.Dataset, seed: int, in_a_row: bool = False) -> dict[str, float]:
    """The short records' errors against their own ten years, and what the 90 % intervals hold."""
    cut, short = shortened(daily, seed, in_a_row)
    truth, plain, normal = (
        climate.monthly_values(days, climate=kind).isel(station=short)
        for days, kind in ((daily, "all-years"), (cut, "all-years"), (cut, "normal"))
    )
    midday = (normal - truth)["diffuse_fraction"].sel(window="midday")
    truth, plain, normal = (each.sel(window="daylight") for each in (truth, plain, normal))

    def errors(monthly: xr.Dataset) -> dict[str, xr.DataArray]:
        return {
            "fraction": monthly["diffuse_fraction"] - truth["diffuse_fraction"],
            "ghi": monthly["ghi"] / truth["ghi"] - 1,
            "dni": monthly["dni"] / truth["dni"] - 1,
            "annual_dni": monthly["dni"].sum("month") / truth["dni"].sum("month") - 1,
        }

    scores = {"normal: RMS of midday fraction": (midday**2).mean() ** 0.5}
    for name, error in errors(normal).items():
        scores[f"all-years: RMS of {name}"] = (errors(plain)[name] ** 2).mean() ** 0.5
        scores[f"normal: RMS of {name}"] = (error**2).mean() ** 0.5
        scores[f"within 90 %: {name}"] = (abs(error) < Z90 * normal[f"{name}_period_sd"]).mean()
    return {name: float(scores[name]) for name in sorted(scores)}


def with_steps(daily: xr.Dataset, seed: int) -> float:
    """The short records' RMS error in annual DNI, when two of the long ones have a simulated step.

    From 2017, those two read 10 % high in GHI, and so 20 % high in DNI.
    """
    cut, short = shortened(daily, seed)
    faulty = cut["station"].isin(cut["station"][~short][:2]) & (cut["time"].dt.year >= 2017)
    cut = cut.assign(ghi=cut["ghi"] * (1 + 0.1 * faulty), dni=cut["dni"] * (1 + 0.2 * faulty))
    truth, normal = (
        climate.monthly_values(days, climate=kind)["dni"].sel(window="daylight").sum("month")
        for days, kind in ((daily, "all-years"), (cut, "normal"))
    )
    return float(((normal / truth - 1)[short] ** 2).mean() ** 0.5)


def show_netherlands(daily: xr.Dataset) -> None:
    """Print the trial's scores over the seeds."""
    scores = pd.DataFrame([trial(daily, seed) for seed in SEEDS])
    scores["with steps: RMS of annual_dni"] = [with_steps(daily, seed) for seed in SEEDS]
    table = scores.agg(["mean", "min", "max"]).T
    table["years in a row"] = pd.DataFrame([trial(daily, seed, True) for seed in SEEDS]).mean()
    print(table.round(4).to_string(), end="\n\n")


def korean_sunshine() -> pd.DataFrame:
    """By station, in 1991-2020 and as read: mean hours of sunshine a day, and the years of each."""
    days = pd.concat(map(pd.read_csv, sorted((data_folder() / "korea/daily").iterdir())))
    days = days.query("'1991' <= tm < '2021'").astype({"stnId": str}).groupby("stnId")
    years = days[["sumSsHr", "sumGsr"]].count() / 365.25
    return years.set_axis(["sunshine_years", "ghi_years"], axis=1).assign(
        hours=days["sumSsHr"].mean()
    )


def korean_normals(folder: Path, stations: pd.Index) -> xr.Dataset:
    """The normals for 1991-2020, from these stations' files alone."""
    korea = data_folder() / "korea"
    return diffmap.run_climate(
        records=[korea / f"daily/{station}.csv.gz" for station in stations],
        stations=next(korea.glob("META*.csv")),
        column={"ghi": "sumGsr", "sunshine": "sumSsHr"},
        units="MJ/m2",
        timezone="+09:00",
        years="1991-2020",
        sensors="calibrate",
        climate="normal",
        out=folder,
    ).monthly


def show_korea(folder: Path) -> None:
    """Print short records against long ones, and how the map follows sunshine that it never saw."""
    table = korean_sunshine()
    monthly = korean_normals(folder, table.index)
    dni = climate.annual_values(monthly)["dni"].sel(window="daylight").to_series()
    with_ghi, long = table["ghi_years"] > 1, table["ghi_years"] > LONG_YEARS
    apart = dni[with_ghi & ~long].mean() / dni[long].mean() - 1
    print(f"Korea: short records' DNI is {apart:+.1%} from the long ones'")

    only_sunshine, mapped = table.index[~with_ghi], []
    for third in range(3):
        left_out = monthly.sel(station=only_sunshine[third::3].to_numpy(object))
        model = mapping.fit_maps(
            korean_normals(folder, table.index.drop(left_out["station"].values))
        )
        at = model.predict(left_out["latitude"], left_out["longitude"], left_out["elevation"])
        mapped.append(at["dni"].sel(period="annual").to_series())
    for label, rows in (("all", table), ("long", table[table["sunshine_years"] > LONG_YEARS])):
        both = rows.assign(dni=pd.concat(mapped)).dropna()
        r = both["dni"].corr(both["hours"])
        print(f"Left out, {label} {len(both)} sunshine stations: r = {r:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    show_netherlands(dutch_days())
    with tempfile.TemporaryDirectory() as name:
        show_korea(Path(name))
