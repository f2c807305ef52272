"""The maps' error at left-out stations in four countries: the table in docs/mapping.md."""

import sys
import tempfile
import warnings

import numpy as np
import pandas as pd
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from diffmap import mapping
from diffmap.mapping.base import Z90
from diffmap.mapping.regression.ols import PRINTED_FORMS

TAIWAN = {"stations": "taiwan-stations", "model": "kuo", "sensors": "correct"}
OPENED_2020 = "467270"
CASES = {
    "Saudi Arabia, measured": ("saudi-arabia", {}),
    "Taiwan": ("taiwan", {**TAIWAN, "climate": "all-years"}),
    "Netherlands": ("netherlands", {"climate": "all-years"}),
    "Netherlands, typical year": ("netherlands", {"climate": "tsry"}),
    "Brazil": ("brazil", {"climate": "all-years"}),
}
COLUMNS = (
    "Network",
    "Stations",
    "Network mean",
    "Paper's best form",
    "Best-ranked form",
    "Kriging",
    "Below the paper's",
    "In the 90 % interval",
    "Kriging, by block",
)


def station_values(study: str, settings: dict) -> xr.Dataset:
    """The monthly values of the stations that a run would map."""
    with tempfile.TemporaryDirectory() as out:
        run = diffmap.run_study(study, out=out, resolution=0.25, **settings)
        used = pd.read_csv(f"{out}/tables/stations.csv", dtype={"station": str}).query("used")
    return run.monthly.sel(station=used.station.to_numpy(object))


def daylight(model: mapping.MapModel, method: str) -> pd.DataFrame:
    rows = model.validation.query("window == 'daylight' and method == @method")
    return rows.assign(error=rows.predicted - rows.observed)


def rmse(rows: pd.DataFrame) -> float:
    return float(np.sqrt((rows.error**2).mean()))


def row(name: str, monthly: xr.Dataset) -> str:
    model = mapping.fit_maps(monthly)
    kriged = daylight(model, "kriging")
    printed = (mapping.fit_maps(monthly, form="+".join(form)) for form in PRINTED_FORMS)
    paper = min(rmse(daylight(fitted, "regression")) for fitted in printed)
    block = model.scores.set_index(["method", "window", "scheme"]).rmse
    errors = rmse(daylight(model, "mean")), paper, rmse(daylight(model, "regression")), rmse(kriged)
    cells = (
        name,
        str(kriged.station.nunique()),
        *(f"{error:.4f}" for error in errors),
        f"{100 * (1 - rmse(kriged) / paper):.0f} %",
        f"{100 * (kriged.error.abs() <= Z90 * kriged.sd).mean():.0f} %",
        f"{block['kriging', 'daylight', 'block']:.4f}",
    )
    whole = kriged.groupby("station").filter(lambda months: len(months) == 12)
    if len(whole) < len(kriged):
        count = whole.station.nunique()
        print(f"{name}: {rmse(whole):.4f} at the {count} with all twelve months", file=sys.stderr)
    return f"| {' | '.join(cells)} |"


def main() -> None:
    data_folder()
    warnings.simplefilter("ignore", diffmap.DiffmapWarning)
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name, (study, settings) in CASES.items():
        monthly = station_values(study, settings)
        print(row(name, monthly), flush=True)
        if study == "taiwan":
            print(row("Taiwan, open since 2019", monthly.drop_sel(station=OPENED_2020)), flush=True)


if __name__ == "__main__":
    main()
