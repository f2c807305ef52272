"""Fit `page-haze` to the months with measured diffuse in $DIFFMAP_DATA.

    python -m scripts.fit_monthly

It prints the coefficients for `diffmap/models/formulas/monthly.py`. The months are those of the
hourly stations and of K.A.CARE's table for Saudi Arabia. Each place counts alike, however long its
record, and a Saudi one counts half, since they all share one climate and one kind of instrument.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from scipy.cluster.hierarchy import fclusterdata
from scipy.optimize import least_squares

from diffmap.climate.measured import from_table, monthly_predictors
from diffmap.core.variables import DAY, IRRADIANCE, MONTH, MONTH_DAYS
from diffmap.models import Model, get_model
from diffmap.models.fitting.samples import collect_samples
from diffmap.records import read_monthly
from diffmap.solar.monthly import monthly_sun
from scripts.measured_stations import WEAK, Stations, measured_stations
from scripts.train_pooled import FAULTS

SAUDI, HOURLY = "Saudi Arabia", "Hourly stations"
PLACE = ["latitude", "longitude", "elevation"]
ONE_PLACE = 1.0  # degrees; stations that are linked by shorter steps are left out together


def measured_months(stations: Stations) -> pd.DataFrame:
    """Rows as from `read_monthly`, with their `network`, `place`, `clearness` and `fraction`."""
    parts = {HOURLY: _hourly_months(stations), SAUDI: saudi_months()}
    rows = pd.concat(parts, names=["network"]).reset_index("network").reset_index(drop=True)
    month = rows["month"].to_numpy() - 1
    above = monthly_sun(rows["latitude"].to_numpy()).extraterrestrial[month, rows.index]
    sites = rows.groupby("station")[["latitude", "longitude"]].first()
    places = pd.Series(fclusterdata(sites, ONE_PLACE, "distance"), sites.index)
    return rows.assign(
        place=rows["station"].map(places),
        clearness=rows["ghi"] * np.take(MONTH_DAYS, month) / above,
        fraction=rows["dhi"] / rows["ghi"],
    )


def _hourly_months(stations: Stations) -> pd.DataFrame:
    parts = []
    for records in stations.values():
        samples = collect_samples(records, (), step=MONTH, checks=FAULTS)
        parts.append(samples.rows.join(samples.places[PLACE].astype(float), on="station"))
    rows = pd.concat(parts)
    rows[list(IRRADIANCE)] *= DAY / 3.6e6  # W/m2 to kWh/m2 a day
    rows = rows.assign(year=rows["day"].dt.year, month=rows["day"].dt.month)
    return rows[["station", *PLACE, "year", "month", *IRRADIANCE]]


def saudi_months() -> pd.DataFrame:
    """The rows that pass diffmap's checks, with elevations from the terrain."""
    folder = Path(os.environ["DIFFMAP_DATA"]) / "saudi_arabia"
    rows = read_monthly(folder / "monthly.csv").dropna(subset=["ghi", "dhi"])
    with rasterio.open(folder / "dem.tif") as dem:
        heights = dem.sample(zip(rows["longitude"], rows["latitude"], strict=True))
        rows["elevation"] = [max(float(height[0]), 0) for height in heights]
    sound = from_table(rows)[0]["ghi"].notna().to_numpy()
    return rows.loc[sound, ["station", *PLACE, "year", "month", *IRRADIANCE]]


def fit(rows: pd.DataFrame) -> Model:
    """`page-haze` with the least weighted squared error in the fraction of these months."""
    rows = rows[~rows["station"].isin(list(WEAK))]
    count = rows.groupby("place")["month"].transform("size")
    weight = np.minimum(count, 12) / count * np.where(rows["network"] == SAUDI, 0.5, 1)
    model, predictors = get_model("page-haze"), monthly_predictors(rows)

    def residuals(coefficients: np.ndarray) -> np.ndarray:
        trial = replace(model, coefficients=tuple(coefficients))
        return np.sqrt(weight) * (trial.evaluate(predictors) - rows["fraction"])

    from_page = (1 / 1.13, 1.0, 0.0)
    return replace(model, coefficients=tuple(least_squares(residuals, from_page).x.tolist()))


if __name__ == "__main__":
    print(np.round(fit(measured_months(measured_stations())).coefficients, 3))
