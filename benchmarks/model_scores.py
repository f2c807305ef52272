"""The scores in docs/accuracy.md: `python -m benchmarks.model_scores [--update]`.

`pooled` is retrained without each station before it is scored there. `--update` stores each
model's monthly error in the package, where the maps' error takes it from.
"""

import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import data_folder
from diffmap import climate, models, quality
from diffmap.core.variables import DAY, HOUR
from diffmap.models import Model, get_model
from diffmap.models.fitting.samples import Samples, collect_samples
from diffmap.models.fitting.scores import FRACTION, MONTHLY, score_table
from diffmap.models.registry import names_for
from diffmap.quality.diffuse.flags import DiffuseFlag, flag_diffuse, removal_table
from diffmap.records import open_records
from scripts import train_pooled as training

Chooser = Callable[[str, str], Model]
"""The model of a name that may be scored at a station."""

SPOILT = {
    "Sensor off by 5 % (sd)": {"gain": 0.05},
    "Clock off by 15 minutes (sd)": {"clock": 900},
    "40 % of hours missing": {"gaps": 0.4},
    "Records of three days": {"days": 3},
}
RIVALS = ("pooled", "dirint", "brl", "erbs")


def print_table(title: str, table: pd.DataFrame, formats: Mapping[str, str] | str) -> None:
    """Print Markdown, with the index as the first column."""
    table = table.reset_index()
    print(f"\n{title}\n\n| {' | '.join(table.columns)} |\n|{'---|' * table.shape[1]}")
    for row in table.to_dict("records"):
        cells = (
            format(value, formats if isinstance(formats, str) else formats[name])
            if isinstance(value, float)
            else str(value)
            for name, value in row.items()
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def leaving_out(records: xr.Dataset) -> Chooser:
    """Retrain our own models without each station."""
    hours, days = training.training_hours(records), training.training_days(records)
    trained = {}
    for station in records["station"].values:
        others = [
            samples[(samples.rows["station"] != station).to_numpy()] for samples in (hours, days)
        ]
        trained["pooled", station] = training.train_hourly(others[0])
        trained["pooled-daily", station] = training.train_daily(others[1])
    return lambda name, station: trained.get((name, station)) or get_model(name)


def station_scores(
    records: xr.Dataset, names: list[str], choose: Chooser, checks: str = "default"
) -> pd.DataFrame:
    """Every score, on (quantity, model, station)."""
    needed = {predictor for name in names for predictor in get_model(name).predictors}
    samples = collect_samples(records, needed, step=get_model(names[0]).step, checks=checks)
    tables = {}
    for station, rows in samples.rows.groupby("station").indices.items():
        here: Samples = samples[rows]
        for name in names:
            tables[name, station] = score_table(
                here, choose(name, station).evaluate(here.predictors)
            )
    table = pd.concat(tables, names=["Model", "Station", None]).reset_index(["Model", "Station"])
    return table.set_index(["quantity", "Model", "Station"]).sort_index()


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over the stations, and the monthly error over all their months."""
    fraction, months = (scores.loc[name].groupby("Model") for name in (FRACTION, MONTHLY))
    columns = {
        "rRMSD %": fraction["rrmse_pct"].mean(),
        "rMBE %": fraction["rmbe_pct"].mean(),
        "KSI": fraction["ksi"].mean(),
        "DHI rRMSD %": scores.loc["dhi"].groupby("Model")["rrmse_pct"].mean(),
        "DNI rRMSD %": scores.loc["dni"].groupby("Model")["rrmse_pct"].mean(),
        "DNI rMBE %": scores.loc["dni"].groupby("Model")["rmbe_pct"].mean(),
        "Monthly": (months["lse"].sum() / months["n"].sum()) ** 0.5,
    }
    return pd.DataFrame(columns).sort_values("rRMSD %")


def print_summary(title: str, table: pd.DataFrame) -> None:
    formats = {name: "+.1f" if "rMBE" in name else ".1f" for name in table}
    print_table(title, table, formats | {"KSI": ".3f", "Monthly": ".3f"})


def spoilt_scores(records: xr.Dataset, choose: Chooser) -> pd.DataFrame:
    """Mean rRMSD with simulated errors larger than those that `pooled` was trained on."""
    clean, random = training.sound(records), np.random.default_rng(1)
    rows = {}
    for title, errors in SPOILT.items():
        spoilt = training.spoilt(clean, random, **errors)
        scores = station_scores(spoilt, list(RIVALS), choose, checks="low-sun").loc[FRACTION]
        rows[title] = scores.groupby("Model")["rrmse_pct"].mean()[list(RIVALS)]
    return pd.DataFrame(rows).T.rename_axis("Simulated fault")


def monthly_climate(split: xr.Dataset, kind: str = "all-years") -> xr.Dataset:
    daily = climate.daily_totals(climate.fill_gaps(split))
    return climate.monthly_values(daily, climate=kind).sel(window="daylight").squeeze("station")


def chain_errors(station: xr.Dataset, model: Model) -> dict[str, float]:
    """A run on GHI alone against one on the measurements, over the same hours."""
    alone = station.drop_vars(["dhi", "dni"], errors="ignore")
    modelled = models.split(quality.treat(alone, quality.diagnose(alone)), model)
    measured = models.split(quality.mask(quality.flag(station)), "erbs", measured=True)
    both = (measured["measured"] | (measured["ghi"] == 0)) & modelled["ghi"].notnull()
    run, truth = (
        monthly_climate(each.assign(each[["ghi", "dhi", "dni"]].where(both).data_vars))
        for each in (modelled, measured)
    )
    error = (run[FRACTION] - truth[FRACTION]).dropna("month")
    return {
        "Months": error.size,
        "Monthly bias": float(error.mean()),
        "Monthly RMSE": float((error**2).mean()) ** 0.5,
        "Annual DNI %": 100 * float(run["dni"].sum() / truth["dni"].sum() - 1),
    }


def print_chain(records: xr.Dataset, arkona: xr.Dataset, choose: Chooser) -> None:
    formats = {
        "Months": ".0f",
        "Monthly bias": "+.3f",
        "Monthly RMSE": ".3f",
        "Annual DNI %": "+.1f",
    }
    overall = {}
    for name in RIVALS:
        rows = {
            station: chain_errors(records.sel(station=[station]), choose(name, station))
            for station in records["station"].values
        }
        table = pd.DataFrame(rows).T.rename_axis("Station")
        overall[name] = {
            "Monthly RMSE": np.average(table["Monthly RMSE"] ** 2, weights=table["Months"]) ** 0.5,
            "Annual DNI %": table["Annual DNI %"].mean(),
            "Annual DNI RMSE %": (table["Annual DNI %"] ** 2).mean() ** 0.5,
        }
        if name == "pooled":
            table.loc["Arkona"] = chain_errors(arkona, get_model(name))
            print_table("The whole chain with pooled", table, formats)
    table = pd.DataFrame(overall).T.rename_axis("Model")
    print_table("The whole chain at the 13", table, formats | {"Annual DNI RMSE %": ".1f"})


def print_checks(records: xr.Dataset) -> None:
    """What each test removes on its own from the daytime pairs with the sun over 7 degrees."""
    shares = {}
    for flag in DiffuseFlag(~(DiffuseFlag.DARK | DiffuseFlag.INCOMPLETE | DiffuseFlag.LOW_SUN)):
        table = removal_table(flag_diffuse(records, checks=["low-sun", str(flag.name)]))
        last = table.groupby("station").last()
        shares[last["check"].iloc[0]] = {
            "Mean %": last["removed_pct"].mean(),
            "Most %": last["removed_pct"].max(),
            "At": last["removed_pct"].idxmax(),
        }
    print_table("Removed", pd.DataFrame(shares).T.rename_axis("Check"), ".1f")


def main() -> None:
    files = ("stundenwerte_ST_00183_row.zip", "qiq0124.dat.gz")
    arkona, qiqihar = (
        open_records(data_folder() / "formats" / f, step=HOUR).compute() for f in files
    )
    records = training.measured_stations()
    choose = leaving_out(records)

    hourly, daily = (station_scores(records, names_for(step), choose) for step in (HOUR, DAY))
    print_summary("Hourly models", summary(hourly))
    print_summary("Daily models", summary(daily))
    by_station = hourly.loc[FRACTION, "rrmse_pct"].unstack("Station").loc[list(RIVALS)]
    print_table("rRMSD % at each station", by_station, ".1f")
    print_table("rRMSD % on spoilt records", spoilt_scores(records, choose), ".1f")
    for place, unseen in {"Arkona": arkona, "Qiqihar": qiqihar}.items():
        table = summary(station_scores(unseen, names_for(HOUR), choose))
        print_summary(place, table[table.index.isin([*table.index[:2], *RIVALS])])
    print_chain(records, arkona, choose)
    print_checks(records)

    if "--update" in sys.argv:
        errors = pd.concat([summary(hourly), summary(daily)])["Monthly"].round(4).sort_index()
        target = Path(models.__file__).with_name("monthly_errors.json")
        target.write_text(json.dumps(errors.to_dict(), indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
