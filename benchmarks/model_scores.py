"""The models' scores in scores.md: `python -m benchmarks.model_scores [--update]`.

`pooled-2` and `pooled-2-daily` are trained again without each place before they are scored there.
`--update` stores each model's error terms in the package, where `model_sd` takes them from.
"""

import sys
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import model_errors
from benchmarks.left_out import CLIMATES, LeftOut
from benchmarks.measure import data_folder
from diffmap import climate, models, quality
from diffmap.core.variables import DAY, HOUR, Z90
from diffmap.models import Model, get_model
from diffmap.models.daily import solar_day_means
from diffmap.models.fitting.samples import Samples, collect_samples
from diffmap.models.fitting.scores import FRACTION, MONTHLY, score_table
from diffmap.models.registry import names_for
from diffmap.quality.diffuse import DiffuseFlag, flag_diffuse, removal_table
from diffmap.records import open_records
from scripts import simulated_skies, train_pooled
from scripts.measured_stations import FIRST, Stations, kind_of_climate, measured_stations, sound

DEFAULTS = {HOUR: "pooled-2", DAY: "pooled-2-daily"}
RIVALS = ["pooled-2", "pooled", "dirint", "brl", "erbs"]
SPOILT = {
    "Sensor off by 5 % (sd)": {"gain": 0.05},
    "Clock off by 15 minutes (sd)": {"clock": 900},
    "40 % of hours missing": {"gaps": 0.4},
    "Records of three days": {"days": 3},
}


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


def rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def samples_of(stations: Stations, names: list[str], checks: str) -> dict[str, Samples]:
    needed = {predictor for name in names for predictor in get_model(name).predictors}
    step = get_model(names[0]).step
    return {s: collect_samples(r, needed, step=step, checks=checks) for s, r in stations.items()}


def station_scores(
    stations: Stations, names: list[str], left_out: LeftOut, checks: str = "default"
) -> pd.DataFrame:
    """Every score, on (quantity, model, station)."""
    tables = {}
    for station, samples in samples_of(stations, names, checks).items():
        for name in names:
            model = left_out.without(name, station)
            fraction = model.evaluate(samples.predictors)
            tables[name, station] = score_table(samples, fraction, hazy=model.family.knows_haze)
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


def print_scores(stations: Stations, unseen: Stations, left_out: LeftOut) -> None:
    trusted = {name: stations[name] for name in sound(stations)}
    hourly, daily = (station_scores(trusted, names_for(step), left_out) for step in DEFAULTS)
    print_summary("Hourly models", summary(hourly))
    print_summary("Daily models", summary(daily))
    first = hourly[hourly.index.isin(FIRST, level="Station")]
    print_summary("The 13 stations of diffuse/", summary(first).loc[RIVALS])
    for place, records in unseen.items():
        print_summary(place, summary(station_scores({place: records}, RIVALS, left_out)))

    random, rows = np.random.default_rng(1), {}
    clean = {name: train_pooled.checked(records) for name, records in trusted.items()}
    for title, errors in SPOILT.items():
        spoilt = {s: simulated_skies.spoilt(r, random, **errors) for s, r in clean.items()}
        scores = station_scores(spoilt, RIVALS, left_out, checks="low-sun").loc[FRACTION]
        rows[title] = scores.groupby("Model")["rrmse_pct"].mean()[RIVALS]
    print_table("rRMSD %", pd.DataFrame(rows).T.rename_axis("Simulated fault"), ".1f")


def monthly_climate(split: xr.Dataset, kind: str = "all-years") -> xr.Dataset:
    daily = climate.daily_totals(climate.fill_gaps(split))
    return climate.monthly_values(daily, climate=kind).sel(window="daylight").squeeze("station")


def chain_errors(station: xr.Dataset, chosen: dict[str, Model]) -> dict[tuple[str, str], float]:
    """Runs on GHI alone against one on the measurements, over the same hours or days."""
    alone = station.drop_vars(["dhi", "dni"], errors="ignore")
    treated = quality.treat(alone, quality.diagnose(alone))
    measured = models.split(quality.mask(quality.flag(station)), "erbs", measured=True)
    both = (measured["measured"] | (measured["ghi"] == 0)) & treated["ghi"].notnull()
    both |= measured["ghi"] == 0

    def paired(split: xr.Dataset) -> xr.Dataset:
        return split.assign(split[["ghi", "dhi", "dni"]].where(both).data_vars)

    truth, figures = monthly_climate(paired(measured)), {}
    days = solar_day_means(climate.fill_gaps(paired(measured))).drop_vars(["dhi", "dni"])
    for name, model in chosen.items():
        daily = model.step == DAY
        split = models.split(days, model) if daily else paired(models.split(treated, model))
        run = monthly_climate(split)
        error = (run[FRACTION] - truth[FRACTION]).to_series().dropna()
        dni = (each["dni"].sel(month=error.index).sum() for each in (run, truth))
        figures[name, "Months"], figures[name, "Monthly RMSE"] = error.size, rms(error)
        figures[name, "DNI %"] = 100 * float(np.divide(*dni) - 1)
    return figures


def print_chain(stations: Stations, arkona: xr.Dataset, left_out: LeftOut) -> None:
    names, trusted = [*RIVALS, "pooled-2-daily", "pooled-daily"], sound(stations)
    every = {name: stations[name] for name in trusted} | {"Arkona": arkona}
    rows = {
        station: chain_errors(records, {name: left_out.without(name, station) for name in names})
        for station, records in every.items()
    }
    table = pd.DataFrame(rows).T.rename_axis("Station")
    kinds = pd.Series({name: kind_of_climate(records) for name, records in every.items()})
    hourly, daily = (table[name].drop(columns="Months") for name in DEFAULTS.values())
    formats = {"Monthly RMSE": ".3f", "DNI %": "+.1f", "DNI RMS %": ".1f"}
    formats |= {f"From days: {name}": spec for name, spec in formats.items()}
    shown = pd.concat([kinds.rename("Climate"), hourly, daily.add_prefix("From days: ")], axis=1)
    print_table("The whole chain", shown.rename_axis("Station").sort_values("Climate"), formats)

    groups = {"All": table.loc[trusted], **dict(list(table.loc[trusted].groupby(kinds)))}
    overall = {
        (kind, name): {
            "Monthly RMSE": np.average(own["Monthly RMSE"] ** 2, weights=own["Months"]) ** 0.5,
            "DNI %": own["DNI %"].mean(),
            "DNI RMS %": rms(own["DNI %"]),
        }
        for kind, group in groups.items()
        for name in names
        for own in [group[name]]
    }
    print_table("By climate", pd.DataFrame(overall).T.rename_axis(["Climate", "Model"]), formats)
    chosen = {"pooled-2": left_out.without("pooled-2", "West Africa")}
    both = pd.DataFrame({s: chain_errors(stations[s], chosen) for s in CLIMATES["West Africa"]})
    both = both.T["pooled-2"].drop(columns="Months").rename_axis("Station")
    print_table("Both West African stations left out", both, formats)


def print_stated_errors(stations: Stations, left_out: LeftOut, update: bool) -> None:
    """The errors are of every station's months, weak records too: users have such ones."""
    known, entries, coverage = model_errors.sites(stations), {}, {}
    kinds = {name: kind_of_climate(records) for name, records in stations.items()}

    def figures(rows: pd.DataFrame) -> dict[str, float]:
        held = 100 * (rows["error"].abs() <= Z90 * rows["sd"]).mean()
        return {"RMSE": rms(rows["error"]), "model_sd": rms(rows["sd"]), "Held %": held}

    for step, default in DEFAULTS.items():
        samples = samples_of(stations, names_for(step), train_pooled.FAULTS)

        def errors_of(name: str, label: str | None = None, samples: dict = samples) -> pd.DataFrame:
            return pd.concat(
                model_errors.month_errors(samples[s], left_out.without(name, label or s))
                for s in (CLIMATES[label] if label else samples)
            ).reset_index(drop=True)

        for name in names_for(step) if update else ():
            entries[name] = model_errors.measure(name, errors_of(name), known)
        errors = errors_of(default)
        errors["sd"] = model_errors.left_out_sd(errors, known)
        for kind, rows in [("All", errors), *errors.groupby(errors["station"].map(kinds))]:
            coverage[default, "Each place", kind] = figures(rows)
        for label, members in CLIMATES.items():
            rows = errors_of(default, label)
            rows["sd"] = model_errors.climate_out_sd(errors, rows, known)
            coverage[default, "Each place", f"{label} ({len(members)})"] = figures(
                errors[errors["station"].isin(members)]
            )
            coverage[default, "All together", f"{label} ({len(members)})"] = figures(rows)
    table = pd.DataFrame(coverage).T.rename_axis(["Model", "Left out", "Stations"])
    print_table("The stated error", table, {"RMSE": ".3f", "model_sd": ".3f", "Held %": ".0f"})
    if update:
        model_errors.store(entries, known)


def print_checks(stations: Stations) -> None:
    """What each test removes on its own from the daytime pairs with the sun over 7 degrees."""
    shares = {}
    for flag in DiffuseFlag(~(DiffuseFlag.DARK | DiffuseFlag.INCOMPLETE | DiffuseFlag.LOW_SUN)):
        checks = ["low-sun", str(flag.name)]
        table = pd.concat(removal_table(flag_diffuse(stations[s], checks=checks)) for s in FIRST)
        last = table.groupby("station").last()
        shares[last["check"].iloc[0]] = {
            "Mean %": last["removed_pct"].mean(),
            "Most %": last["removed_pct"].max(),
            "At": last["removed_pct"].idxmax(),
        }
    print_table("Removed", pd.DataFrame(shares).T.rename_axis("Check"), ".1f")


def unseen_stations() -> Stations:
    """Two that no model was trained on."""
    files = {"Arkona": "stundenwerte_ST_00183_row.zip", "Qiqihar": "qiq0124.dat.gz"}
    folder = data_folder() / "formats"
    return {name: open_records(folder / file, step=HOUR).compute() for name, file in files.items()}


def main() -> None:
    stations, unseen = measured_stations(), unseen_stations()
    left_out = LeftOut(stations)
    print_scores(stations, unseen, left_out)
    print_chain(stations, unseen["Arkona"], left_out)
    print_stated_errors(stations, left_out, "--update" in sys.argv)
    print_checks(stations)


if __name__ == "__main__":
    main()
