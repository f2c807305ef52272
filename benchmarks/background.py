"""What the stations and a satellite atlas gain from each other: see docs/mapping.md#background.

python -m benchmarks.background [NETWORK ...] [--cache FOLDER]
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import rioxarray
import xarray as xr

import diffmap
from benchmarks.measure import data_folder
from benchmarks.networks import monthly_values, networks
from diffmap.mapping.background.method import OnBackground, annual_totals
from diffmap.mapping.background.source import Background
from diffmap.mapping.base import DAYLIGHT, Method, Observations, Surface
from diffmap.mapping.errors.shared_errors import SharedErrors
from diffmap.mapping.inputs.monthly_input import as_monthly
from diffmap.mapping.inputs.observations import by_month, observe, usable_stations
from diffmap.mapping.kriging.regions import kriging_for
from diffmap.mapping.layers.derived_layers import Months
from diffmap.mapping.validation.cross_validation import SCHEMES, cross_validate

NOISE = 0.1  # of each cell, as a share
LONG_RECORD = 7000  # days


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def backgrounds(monthly: xr.Dataset) -> dict[str, Background]:
    """The atlas, and some that should do no harm."""
    atlas = {
        name: rioxarray.open_rasterio(data_folder() / f"atlas/{name}.tif").squeeze(drop=True)
        for name in ("ghi", "dni")
    }
    noise, random = {}, np.random.default_rng(0)
    for name, raster in atlas.items():
        level = np.nanmean(by_month(monthly, name)) * 12 / 365
        noise[name] = raster.copy(data=level * random.lognormal(0, NOISE, raster.shape))
    rasters = {
        "atlas": atlas,
        "high": {name: 1.2 * raster for name, raster in atlas.items()},
        "low": {name: 0.8 * raster for name, raster in atlas.items()},
        "noise": noise,
    }
    return {name: Background.open(each, units="kWh/m2/day") for name, each in rasters.items()}


class Remembered:
    """Kriging that fits the same stations' values once, however many backgrounds ask."""

    def __init__(self, monthly: xr.Dataset) -> None:
        self.method, self.fits = kriging_for(observe(monthly, ())), {}

    def fit(self, observations: Observations) -> Surface:
        if (key := observations.values[DAYLIGHT].tobytes()) not in self.fits:
            self.fits[key] = self.method.fit(observations)
        return self.fits[key]


def on(
    background: Background, monthly: xr.Dataset, kriging: Method | None = None
) -> tuple[OnBackground, Observations]:
    stations = observe(monthly, ())
    model_sd = np.median(SharedErrors.of(monthly, stations.places, None).at_stations.model)
    method = OnBackground(background, kriging or Remembered(monthly), float(model_sd))
    return method, replace(stations, places=background.sampled(stations.places))


def left_out_dni(method: Method, stations: Observations, scheme: str) -> np.ndarray:
    left_out = cross_validate(method, stations, SCHEMES[scheme](stations))
    return annual_totals(left_out.mean, stations.places)["dni"]


def errors(name: str, monthly: xr.Dataset) -> None:
    """The RMSE of annual DNI, in per cent of the stations' mean."""
    kriging = Remembered(monthly)
    methods = {label: on(each, monthly, kriging) for label, each in backgrounds(monthly).items()}
    method, stations = methods["atlas"]
    atlas = annual_totals(method.background.ratios(stations.places), stations.places)["dni"]
    observed = by_month(monthly, "dni").sum(axis=0)
    known = np.isfinite(observed + atlas)
    for scheme in SCHEMES:
        maps = [atlas, left_out_dni(method.inner, stations, scheme)]
        maps += [left_out_dni(*each, scheme) for each in methods.values()]
        rmse = (np.sqrt(np.mean((dni - observed)[known] ** 2)) for dni in maps)
        cells = (f"{100 * error / observed[known].mean():.2f}" for error in rmse)
        show(name, str(known.sum()), scheme, *cells)


def assumed_months(monthly: xr.Dataset) -> str:
    """How far the months of an annual raster lie from the stations', once the years agree."""
    method, stations = on(backgrounds(monthly)["atlas"], monthly)
    months = Months.of(method.background.ratios(stations.places), stations.places.latitude)
    misses = []
    for name in ("ghi", "dni"):
        assumed, observed = getattr(months, name), by_month(monthly, name)
        miss = observed / observed.sum(axis=0) / (assumed / assumed.sum(axis=0)) - 1
        misses.append(f"{np.sqrt(np.nanmean(miss**2)):.0%} in {name.upper()}")
    return " and ".join(misses)


def with_modelled_dni(monthly: xr.Dataset) -> None:
    """Saudi Arabia mapped from its GHI alone, and held against its measured DNI."""
    table = monthly[["ghi"]].sel(window="daylight").to_dataframe().reset_index()
    modelled = usable_stations(as_monthly(table.drop(columns=["window", "name"]).dropna()))
    observed = by_month(monthly.sel(station=modelled["station"].values), "dni").sum(axis=0)
    method, stations = on(backgrounds(monthly)["atlas"], modelled)
    for scheme in SCHEMES:
        misses = (
            left_out_dni(each, stations, scheme) - observed for each in (method.inner, method)
        )
        alone, both = (np.sqrt(np.nanmean(miss**2)) / np.nanmean(observed) for miss in misses)
        print(f"Saudi Arabia from GHI, by {scheme}: {alone:.2%} alone, {both:.2%} on the atlas")


def sunshine_pattern(monthly: xr.Dataset) -> None:
    """Korea's annual DNI against the hours of sunshine at long stations that have no GHI."""
    files = sorted((data_folder() / "korea/daily").iterdir())
    days = pd.concat(map(pd.read_csv, files)).query("tm < '2021'").astype({"stnId": str})
    days = days.groupby("stnId")
    witness = (days["sumSsHr"].count() > LONG_RECORD) & (days["sumGsr"].count() < 100)
    hours = days["sumSsHr"].mean()[witness].reindex(monthly["station"].values).to_numpy()
    known = np.isfinite(hours)
    method, stations = on(backgrounds(monthly)["atlas"], monthly)
    places = stations.places
    with_ghi = stations[days["sumGsr"].count().reindex(monthly["station"].values).to_numpy() > 100]
    maps = {
        "the atlas alone": annual_totals(method.background.ratios(places), places)["dni"],
        "the stations alone, left out": left_out_dni(method.inner, stations, "station"),
        "both, left out": left_out_dni(method, stations, "station"),
        "both, by block": left_out_dni(method, stations, "block"),
        "the atlas and the stations with GHI": annual_totals(
            method.fit(with_ghi).predict(places).mean, places
        )["dni"],
    }
    for label, dni in maps.items():
        r = np.corrcoef(dni[known], hours[known])[0, 1]
        print(f"Korea, {known.sum()} sunshine stations, {label}: r = {r:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=[n for n in networks() if n != "korea-ghi"])
    parser.add_argument("--cache", type=Path, help="keeps the networks' monthly values")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", diffmap.DiffmapWarning)
    with tempfile.TemporaryDirectory() as spare:
        cache = arguments.cache or Path(spare)
        values = {name: monthly_values(name, cache) for name in arguments.networks}
    columns = "Atlas alone", "Stations alone", "Both", "Atlas +20 %", "Atlas -20 %", "Noise"
    show("Network", "Stations", "Left out", *columns)
    show(*["---"] * (3 + len(columns)))
    for name, monthly in values.items():
        errors(name, monthly)
    for name, monthly in values.items():
        print(f"{name}: the assumed months miss by {assumed_months(monthly)}")
    if "saudi-arabia" in values:
        with_modelled_dni(values["saudi-arabia"])
    if "korea" in values:
        sunshine_pattern(values["korea"])


if __name__ == "__main__":
    main()
