"""How well sunshine alone gives GHI and DNI: `python -m benchmarks.sunshine [--update]`.

`--update` stores the errors of the models of sunshine in the package's monthly_errors.json.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks import model_errors
from diffmap.core.variables import IRRADIANCE
from diffmap.models import get_model
from diffmap.models.sunshine import irradiation
from diffmap.models.uncertainty import measured_errors
from scripts import train_sunshine as training
from scripts.measured_stations import ONE_MONTH, WORTH
from scripts.train_sunshine import KOREA

MODELS = ("sunshine", "angstrom-prescott")
# Kinds of recorder differ by about 4 % of sunshine, which derived sunshine cannot show.
RECORDER_KIND_SD = 0.02  # of GHI; a judgement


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


def rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def trusted(rows: pd.DataFrame) -> pd.DataFrame:
    """The months of the stations that measure diffuse well, under a free horizon."""
    return rows[~rows["station"].isin([*WORTH, *ONE_MONTH]) & (rows["place"] != KOREA)]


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
    return entry | {
        "gain_sd": round(rms(places), 3),
        "shared_gain_sd": RECORDER_KIND_SD,
        "random_sd": round(rms(month - month.groupby(sound["station"]).transform("mean")), 3),
    }


def main() -> None:
    stations = training.sunshine_stations()
    months = training.training_months(stations)
    scored = {name: left_out(months, name) for name in MODELS}
    if "--update" in sys.argv:
        entries = {name: stored_errors(name, rows) for name, rows in scored.items()}
        model_errors.store(entries, measured_errors()["sites"])


if __name__ == "__main__":
    main()
