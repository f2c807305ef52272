"""How well sunshine alone gives GHI and DNI: `python -m benchmarks.sunshine [--update]`.

`--update` stores the errors of the models of sunshine in the package's monthly_errors.json.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import rioxarray

from benchmarks import model_errors
from benchmarks.model_scores import Z90, print_table, rms
from diffmap import climate, models, quality
from diffmap.climate import station_months
from diffmap.climate.sunshine import from_sunshine, monthly_sunshine
from diffmap.core.errors import DiffmapWarning
from diffmap.core.variables import IRRADIANCE, MONTH_DAYS
from diffmap.models import get_model
from diffmap.models.fitting.scores import monthly_fractions
from diffmap.models.sunshine import irradiation, scatter_factor
from diffmap.models.uncertainty import measured_errors, uncertainty_of
from scripts import train_sunshine as training
from scripts.measured_stations import ONE_MONTH, WORTH, Stations
from scripts.train_sunshine import KOREA, SAUDI

REAL = ("arkona", "pot", "mannheim")  # stations with a recorder beside measured diffuse
PYRANOMETER_SD = 0.02  # of the truth itself, in a well-kept network
YEARS = ["station", "year"]
KWH_PER_CAL = 0.01163  # kWh/m2 in 1 cal/cm2
MODELS = ("sunshine", "angstrom-prescott")
# Kinds of recorder differ by about 4 % of sunshine, which derived sunshine cannot show.
RECORDER_KIND_SD = 0.025  # of GHI; a judgement


def left_out(months: pd.DataFrame, name: str) -> pd.DataFrame:
    """The months with the `modelled_ghi` and so on of a model that never saw their place."""
    parts = []
    for place, rows in months.groupby("place"):
        others = months[months["place"] != place]
        model = training.train(others) if name == "sunshine" else get_model(name)
        parts.append(rows.join(irradiation(model, rows).add_prefix("modelled_")))
    return pd.concat(parts)


def total_errors(rows: pd.DataFrame, by: str | list[str] = "station") -> pd.DataFrame:
    """The relative error of each group's totals."""
    errors = {}
    for name in IRRADIANCE:
        sums = rows.dropna(subset=name).groupby(by)[[name, f"modelled_{name}"]].sum()
        errors[name] = sums[f"modelled_{name}"] / sums[name] - 1
    return pd.DataFrame(errors)


def trusted(rows: pd.DataFrame) -> pd.DataFrame:
    """The months of the stations that measure diffuse well, under a free horizon."""
    return rows[~rows["station"].isin([*WORTH, *ONE_MONTH]) & ~rows["place"].isin([KOREA, SAUDI])]


def stored_errors(name: str, rows: pd.DataFrame) -> dict:
    """A model's entry in monthly_errors.json, from `left_out`. A long record counts as 2 years."""
    sound = trusted(rows).dropna(subset="dhi").groupby("station").tail(24)
    beams = sound.assign(ghi=sound["ghi"] - sound["dhi"])
    beams["modelled_ghi"] = sound["modelled_ghi"] - sound["modelled_dhi"]
    beam = total_errors(beams)
    fraction = sound["modelled_dhi"] / sound["modelled_ghi"]
    errors = sound.assign(
        modelled=fraction,
        error=fraction - sound["dhi"] / sound["ghi"],
        gain_error=sound["station"].map(beam["dni"] - beam["ghi"]),
    )
    entry = model_errors.measure(name, errors.reset_index(), measured_errors()["sites"])
    places = total_errors(rows[rows["place"].isin([*sound["place"], KOREA])], "place")["ghi"]
    month = np.log(sound["modelled_ghi"] / sound["ghi"])
    month = (month - month.groupby(sound["station"]).transform("median")) / scatter_factor(sound)
    return entry | {
        "gain_sd": round(rms(places), 3),
        "shared_gain_sd": RECORDER_KIND_SD,
        "random_sd": round(rms(month), 3),
    }


def held(error: pd.Series, sd: pd.Series | float) -> float:
    """The percentage of the known errors that lie within the stated 90 % interval."""
    return 100 * (error.abs() <= Z90 * sd)[error.notna()].mean()


def stated_sd(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The relative standard errors of each station's mean GHI and DNI, and of its months' GHI."""
    entry, uncertainty = measured_errors()["models"][name], uncertainty_of(get_model(name))
    fraction = rows["modelled_dhi"] / rows["modelled_ghi"]
    model_sd = model_errors.stated_sd(rows.assign(modelled=fraction), uncertainty)
    gain, random = np.hypot(entry["gain_sd"], entry["shared_gain_sd"]), scatter_factor(rows)
    of_beam = model_sd / (1 - fraction) * ((1 + 11 * uncertainty.correlation) / 12) ** 0.5
    return pd.DataFrame(
        {
            "ghi": gain,
            "dni": np.sqrt(gain**2 + of_beam**2 + uncertainty.beam_gain_sd**2),
            "month": np.hypot(gain, entry["random_sd"] * random),
            "fraction": model_sd,
        },
        rows.index,
    )


def print_left_out(scored: dict[str, pd.DataFrame]) -> None:
    """Of whole years; records with derived sunshine have gaps, so of all their months together."""
    table = {}
    for name, rows in scored.items():
        groups = {
            "Potsdam, 2023": rows[rows["place"] == "pot"],
            "Arkona, 2009-2021": rows[rows["place"] == "arkona"],
            "Saudi Arabia, implied sunshine": rows[rows["place"] == SAUDI],
            "Derived sunshine": trusted(rows)[lambda r: ~r["place"].isin(REAL)],
        }
        for label, part in groups.items():
            whole = part[part.groupby(YEARS)["month"].transform("size") == 12]
            years = total_errors(part) if "sunshine" in label else total_errors(whole, YEARS)
            sd = stated_sd(part, name)
            fraction = part["modelled_dhi"] / part["modelled_ghi"] - part["dhi"] / part["ghi"]
            table[name, label] = {
                "n": len(years),
                "GHI bias": 100 * years["ghi"].mean(),
                "GHI RMS": 100 * rms(years["ghi"]),
                "DNI bias": 100 * years["dni"].mean(),
                "DNI RMS": 100 * rms(years["dni"]),
                "Held: year's GHI": held(years["ghi"], sd["ghi"].median()),
                "year's DNI": held(years["dni"], sd["dni"].median()),
                "month's GHI": held(part["modelled_ghi"] / part["ghi"] - 1, sd["month"]),
                "month's fraction": held(fraction, sd["fraction"]),
            }
    print_table("Place left out, %", pd.DataFrame(table).T.rename_axis(["Model", "Place"]), ".1f")


def print_korea(training_months: pd.DataFrame) -> None:
    """The whole chain from sunshine alone, against pyranometers that pass the default checks.

    A third of the stations is left out in turn: of the shipped fit, and of the network's refit.
    """
    records = training.korea("2021-2025")
    rows, ghi = monthly_sunshine(records[["sunshine"]]), records.drop_vars("sunshine")
    ghi = ghi.isel(station=(ghi["ghi"].count("time") > 300).values)
    sound = quality.treat(ghi, quality.diagnose(ghi, sensors="exclude"))
    daily = climate.daily_totals(climate.fill_gaps(models.split(sound)))
    measured = station_months.as_table(station_months.from_days(daily)).query("years > 0.9")

    model = training.train(training_months[training_months["place"] != KOREA])
    unseen = _beside_measured(from_sunshine(rows, records, model=model)[0], measured)
    stations, alone, refitted = measured["station"].unique(), [], []
    for hidden in (stations[first::3] for first in range(3)):
        others = training_months[~training_months["station"].isin(hidden)]
        korean = others["place"] == KOREA
        model = training.train(others.assign(weight=others["weight"] * np.where(korean, 1.5, 1)))
        is_hidden = measured["station"].isin(hidden)
        for parts, known in ((alone, None), (refitted, measured[~is_hidden])):
            months = from_sunshine(rows, records, known, model)[0]
            parts.append(_beside_measured(months, measured[is_hidden]))
    _print_years("Korea 2021-2025, no pyranometer, the station left out, %", pd.concat(alone))
    _print_years("The same with all of Korea left out", unseen)
    _print_years("Refitted to the other stations' pyranometers", pd.concat(refitted))


def print_turkey() -> None:
    """Shipped coefficients against old pyranometers, and against the Global Solar Atlas."""
    folder = training.data_folder() / "turkey"
    table = pd.read_csv(folder / "monthly.csv").rename(columns={"sunshine_h_day": "sunshine"})
    places = pd.read_csv(folder / "stations.csv", index_col="station").to_xarray()
    days = np.take(MONTH_DAYS, table["month"] - 1)
    ghi = table["ghi_kwh_m2_month"].fillna(table["ghi_cal_cm2_day"] * KWH_PER_CAL * days)
    months = from_sunshine(table, places)[0]
    measured = table.assign(ghi=ghi, dhi=np.nan, dni=np.nan).dropna(subset="ghi")
    _print_years("Turkey against its pyranometers, %", _beside_measured(months, measured))

    normal = months.groupby(["station", "month"])[["ghi", "dni"]].mean()
    normal = normal.groupby("station").sum(min_count=12)
    at = {"x": places["longitude"], "y": places["latitude"]}
    errors = {}
    for name in normal:
        with rioxarray.open_rasterio(training.data_folder() / "atlas" / f"{name}.tif") as atlas:
            error = 100 * (
                normal[name] / (365 * atlas[0].sel(at, method="nearest").to_series()) - 1
            )
        errors[name] = {"Bias": error.mean(), "RMS": rms(error)}
    print_table("Turkey against the atlas, %", pd.DataFrame(errors).T.rename_axis("Of"), ".1f")


def _beside_measured(months: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    modelled = months.rename(columns={name: f"modelled_{name}" for name in IRRADIANCE})
    keys = ["station", "year", "month"]
    return modelled.merge(measured[[*keys, *IRRADIANCE]], on=keys).dropna(subset="modelled_ghi")


def _print_years(title: str, rows: pd.DataFrame) -> None:
    """The error of annual GHI: of each station's mean over its whole years, and of single years."""
    rows = rows[rows.groupby(YEARS)["month"].transform("size") == 12]
    sd, table = np.hypot(rows["gain_sd"], rows["shared_gain_sd"]).median(), {}
    for label, by in (("Stations", ["station"]), ("Single years", YEARS)):
        error = total_errors(rows, by)["ghi"]
        table[label] = {"n": len(error), "Bias": 100 * error.mean(), "RMS": 100 * rms(error)}
        table[label] |= {"Stated": 100 * sd, "Held": held(error, sd)}
        table[label] |= {"With the sensors' 2 %": held(error, np.hypot(sd, PYRANOMETER_SD))}
    print_table(title, pd.DataFrame(table).T.rename_axis("Of"), ".1f")


def print_split(stations: Stations) -> None:
    """The split of daily totals. `pooled-2-daily`, in both, has seen all stations but Arkona."""
    days, table = training.training_days(stations), {}
    for station in (name for name in days if name not in (*WORTH, *ONE_MONTH)):
        samples = days[station]
        both = training.train_split({name: d for name, d in days.items() if name != station})
        for model in (get_model("pooled-2-daily"), both):
            dhi = samples.outcome(model.evaluate(samples.predictors), hazy=True)["dhi"]
            months = monthly_fractions(samples, dhi)
            label = station if station in REAL else "derived sunshine"
            table.setdefault((label, model.name), []).append(
                months["modelled"] - months["measured"]
            )
    errors = pd.Series({key: rms(pd.concat(each)) for key, each in table.items()}).unstack()
    print_table("RMSE of the monthly fraction", errors.rename_axis("Station"), ".3f")


def main() -> None:
    warnings.simplefilter("ignore", DiffmapWarning)
    stations = training.sunshine_stations()
    months = training.training_months(stations)
    scored = {name: left_out(months, name) for name in MODELS}
    if "--update" in sys.argv:
        entries = {name: stored_errors(name, rows) for name, rows in scored.items()}
        # It errs less, but days without sunshine fall back on this one, and recorders have biases.
        entries[training.SPLIT] = measured_errors()["models"]["pooled-2-daily"]
        model_errors.store(entries, measured_errors()["sites"])
        measured_errors.cache_clear()
    print_left_out(scored)
    print_korea(months)
    print_turkey()
    print_split(stations)


if __name__ == "__main__":
    main()
