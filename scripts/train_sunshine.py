"""Fit `sunshine` and `pooled-2-daily-sunshine` to the stations in $DIFFMAP_DATA.

    python -m scripts.train_sunshine

rewrites diffmap/models/formulas/sunshine.json. Real recorders stand beside pyranometers in Germany
and Korea. For deserts, mountains and the tropics, sunshine is derived from measured DNI
(`derived_sunshine`). Saudi Arabia's months have no sunshine, and show only how much beam goes with
their GHI under dust. Released coefficients never change, so new data need a new model name.
"""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import least_squares

from diffmap.core.variables import DAY, IRRADIANCE, MONTH_DAYS
from diffmap.models import Model, get_model
from diffmap.models.fitting.samples import Samples, collect_samples
from diffmap.models.fitting.sunshine_samples import fitted_to_months, paired_days, paired_months
from diffmap.models.formulas import sunshine as formulas
from diffmap.models.sunshine import irradiation, with_sky
from diffmap.records import open_records
from scripts import derived_sunshine, fit_monthly
from scripts.measured_stations import WORTH, Stations, measured_stations, place_of

KOREA, SAUDI = "korea", "saudi arabia"
# What a place is worth beside one station with derived sunshine. Real recorders count for more,
# and so do the only two dusty and humid tropical ones. High horizons cut the Alpine sunshine.
PLACE_WORTH = WORTH | {KOREA: 5, SAUDI: 1.5, "arkona": 2, "mannheim": 2, "bauchi": 2, "sunyani": 2}
PLACE_WORTH |= {"zermatt": 0.1, "bernina": 0.3, "interlaken": 0.3}
SPLIT, SPLIT_START = "pooled-2-daily-sunshine", (4.0, 0.1, 4.0, -8.0, 0.8)
START = (0.3, 1.0, -0.3, 0.0, 0.0, 0.7, 0.3, 0.0, 0.0, 0.7, 0.3, 0.0, 0.0)


def data_folder() -> Path:
    return Path(os.environ["DIFFMAP_DATA"])


def korea(years: str) -> xr.Dataset:
    """KMA's daily GHI and sunshine."""
    folder = data_folder() / KOREA
    return open_records(
        folder / "daily",
        stations=next(folder.glob("META_*.csv")),
        columns={"ghi": "sumGsr", "sunshine": "sumSsHr"},
        units="MJ/m2",
        timezone="+09:00",
        years=years,
    ).compute()


def germany(arkona: str = "2009-2021", mannheim: str = "2007-2021") -> Stations:
    """DWD's three, by default in years of electronic recorders and sound diffuse."""
    formats, daily = data_folder() / "formats", data_folder() / "services" / "dwd"
    stations = formats / "ST_Stundenwerte_Beschreibung_Stationen.txt"
    records = {
        "arkona": open_records(formats / "stundenwerte_ST_00183_row.zip", years=arkona),
        "pot": open_records(formats / "produkt_st_stunde_Potsdam.txt", stations=stations),
        "mannheim": open_records(daily / "tageswerte_ST_05906_row.zip", years=mannheim),
    }
    return {name: each.compute().assign_coords(station=[name]) for name, each in records.items()}


def sunshine_stations() -> Stations:
    """The stations that measure diffuse, each with real sunshine or else with derived."""
    real = germany()
    curve = derived_sunshine.calibrate(
        [real["arkona"].sel(time=slice("2012", "2016")), real["pot"]]
    )
    return {
        name: derived_sunshine.with_derived_sunshine(records, curve)
        for name, records in measured_stations().items()
    } | real


def training_months(stations: Stations) -> pd.DataFrame:
    """Months with their `place` and `weight`. Korea's pyranometers are sound from 2021."""
    months = [paired_months(paired_days(records)) for records in stations.values()]
    rows = pd.concat([each.assign(place=each["station"].map(place_of)) for each in months])
    korean = paired_months(paired_days(korea("2021-2025"))).assign(place=KOREA)
    rows = _weighted(pd.concat([rows, korean], ignore_index=True))
    return _weighted(pd.concat([rows, _saudi_months(train(rows))], ignore_index=True))


def _saudi_months(model: Model) -> pd.DataFrame:
    """K.A.CARE's months, each with the sunshine from which the model gives its measured GHI."""
    rows = with_sky(fit_monthly.saudi_months().dropna(subset="dni")).assign(place=SAUDI)
    rows[list(IRRADIANCE)] = rows[list(IRRADIANCE)].mul(
        np.take(MONTH_DAYS, rows["month"] - 1), axis=0
    )
    trials = np.linspace(0, 1, 101)
    ghi = np.stack([irradiation(model, rows.assign(relative_sunshine=s))["ghi"] for s in trials])
    return rows.assign(
        relative_sunshine=trials[np.abs(ghi - rows["ghi"].to_numpy()).argmin(axis=0)]
    )


def _weighted(rows: pd.DataFrame) -> pd.DataFrame:
    count = rows.groupby("place")["place"].transform("size").clip(lower=12)
    energy = rows["horizontal"].clip(70, 250) / 220  # a dark month counts for less
    return rows.assign(weight=rows["place"].map(PLACE_WORTH).fillna(1) * energy / count)


def train(months: pd.DataFrame) -> Model:
    """`sunshine` from these months."""
    return fitted_to_months(
        replace(get_model("sunshine"), coefficients=START), months, near_start=False
    )


def training_days(stations: Stations) -> dict[str, Samples]:
    """Each station's days with measured diffuse, and the daily model's predictors."""
    names = get_model(SPLIT).predictors
    days = {n: collect_samples(r, names, step=DAY, checks="default") for n, r in stations.items()}
    return {name: each[each.predictors["relative_sunshine"] >= 0] for name, each in days.items()}


def train_split(days: dict[str, Samples]) -> Model:
    """The daily model with the least squared error of the fraction; a day counts by its GHI."""
    model = get_model(SPLIT)
    predictors = {
        n: np.concatenate([d.predictors[n] for d in days.values()]) for n in model.predictors
    }
    fraction = np.concatenate([each.fraction for each in days.values()])
    weight = np.concatenate(
        [PLACE_WORTH.get(n, 1) * d.rows["ghi"] / max(len(d), 365) for n, d in days.items()]
    )

    def errors(coefficients: np.ndarray) -> np.ndarray:
        trial = replace(model, coefficients=tuple(coefficients))
        return (trial.evaluate(predictors) - fraction) * np.sqrt(weight)

    found = least_squares(errors, SPLIT_START, diff_step=1e-3, ftol=1e-5).x
    return replace(model, coefficients=tuple(found.round(3).tolist()))


def main() -> None:
    stations = sunshine_stations()
    months = training_months(stations)
    places = months.groupby("station")[["latitude", "longitude"]].first().astype(float).round(3)
    trained = {
        "stations": dict(zip(places.index, places.to_numpy().tolist(), strict=True)),
        "daily": train_split(training_days(stations)).coefficients,
        "monthly": train(months).coefficients,
    }
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in trained.items())
    path = Path(formulas.__file__).with_suffix(".json")
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    print(f"Wrote {path} from {len(places)} stations.")


if __name__ == "__main__":
    main()
