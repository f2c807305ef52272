"""The maps' error at left-out stations, with and without covariates: see docs/accuracy.md."""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import rioxarray  # noqa: F401
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from diffmap import mapping
from diffmap.core.variables import Z90
from diffmap.mapping.base import DAYLIGHT
from diffmap.mapping.inputs.covariates import Covariate
from diffmap.mapping.inputs.observations import observe, usable_stations
from diffmap.mapping.kriging.regions import kriging_for
from diffmap.mapping.regression.ols import PRINTED_FORMS, Regression
from diffmap.mapping.validation.cross_validation import cross_validate, station_folds, validate

TAIWAN = {"stations": "taiwan-stations", "model": "kuo", "sensors": "correct"}
OPENED_2020 = "467270"
CASES = {
    "Saudi Arabia, measured": ("saudi-arabia", {}),
    "Taiwan": ("taiwan", {**TAIWAN, "climate": "all-years"}),
    "Netherlands": ("netherlands", {"climate": "all-years"}),
    "Netherlands, typical year": ("netherlands", {"climate": "tsry"}),
    "Brazil": ("brazil", {"climate": "all-years"}),
}
WITH_COVARIATES = ("Saudi Arabia, measured", "Taiwan", "Brazil")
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


def best_printed_form(monthly: xr.Dataset) -> float:
    stations = observe(usable_stations(monthly), ())
    folds, observed = station_folds(stations), stations.values[DAYLIGHT]
    left_out = (cross_validate(Regression((form,)), stations, folds) for form in PRINTED_FORMS)
    return min(np.nanmean((each.mean[DAYLIGHT] - observed) ** 2) for each in left_out) ** 0.5


def noise(seed: int) -> xr.DataArray:
    """A raster of the globe that says nothing."""
    axes = {"y": np.arange(89.875, -90, -0.25), "x": np.arange(-179.875, 180, 0.25)}
    values = np.random.default_rng(seed).normal(size=[len(axis) for axis in axes.values()])
    return xr.DataArray(values, axes, name=f"noise-{seed}").rio.write_crs("EPSG:4326")


def covariate_rows(name: str, monthly: xr.Dataset) -> Iterator[str]:
    """Kriging's error by station and by block, with each set of covariates."""
    atlas = data_folder() / "atlas"
    for label, covariates in {
        "The atlas's DNI": [atlas / "dni.tif"],
        "The atlas's GHI": [atlas / "ghi.tif"],
        "Three of noise": [noise(seed) for seed in range(3)],
    }.items():
        stations = observe(usable_stations(monthly), tuple(map(Covariate.open, covariates)))
        stations = replace(stations, values={DAYLIGHT: stations.values[DAYLIGHT]})
        errors = (
            np.nanmean((each["kriging"].mean[DAYLIGHT] - stations.values[DAYLIGHT]) ** 2) ** 0.5
            for each in validate({"kriging": kriging_for(stations)}, stations).values()
        )
        yield f"| {name} | {label} | {' | '.join(f'{error:.4f}' for error in errors)} |"


def row(name: str, monthly: xr.Dataset) -> str:
    model = mapping.fit_maps(monthly)
    kriged = daylight(model, "kriging")
    paper = best_printed_form(monthly)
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
    with_covariates = []
    for name, (study, settings) in CASES.items():
        monthly = station_values(study, settings)
        print(row(name, monthly), flush=True)
        if study == "taiwan":
            print(row("Taiwan, open since 2019", monthly.drop_sel(station=OPENED_2020)), flush=True)
        if name in WITH_COVARIATES:
            with_covariates += covariate_rows(name, monthly)
    print("\n| Network | Covariates | By station | By block |\n|---|---|---|---|")
    print(*with_covariates, sep="\n")


if __name__ == "__main__":
    main()
