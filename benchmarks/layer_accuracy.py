"""Kriging beside PyKrige, and the left-out errors of GHI and DNI: see docs/accuracy.md.

python -m benchmarks.layer_accuracy [NETWORK ...] [--cache FOLDER]
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from pykrige.ok import OrdinaryKriging

from benchmarks.networks import monthly_values, networks
from diffmap.mapping.base import DAYLIGHT, Observations, Prediction, spots
from diffmap.mapping.inputs.observations import by_month, observe
from diffmap.mapping.kriging.regions import kriging_for
from diffmap.mapping.layers.derived_layers import Months
from diffmap.mapping.validation.cross_validation import cross_validate, station_folds
from diffmap.mapping.validation.layer_scores import accuracy_table

LONG_RECORD = 15  # years
SCORED = [(quantity, period) for quantity in ("ghi", "dni") for period in ("month", "annual")]
COLUMNS = "Network|Stations|PyKrige|Kriging|GHI, month|GHI, year|DNI, month|DNI, year|DNI/BHI"


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


def pykrige(stations: Observations) -> np.ndarray:
    """The left-out fraction by ordinary kriging, with a spherical variogram for each month."""
    north, east = stations.places.latitude, stations.places.longitude
    predicted = np.full(stations.values[DAYLIGHT].shape, np.nan)
    for fold in station_folds(stations):
        for month, values in enumerate(stations.values[DAYLIGHT]):
            rest = np.setdiff1d(np.flatnonzero(np.isfinite(values)), fold)
            fitted = OrdinaryKriging(
                east[rest],
                north[rest],
                values[rest],
                variogram_model="spherical",
                coordinates_type="geographic",
                pseudo_inv=len(spots(stations.places)[0]) < len(north),
            )
            predicted[month, fold] = fitted.execute("points", east[fold], north[fold])[0]
    return predicted


def dni_bhi_miss(left_out: Prediction, monthly: xr.Dataset) -> float:
    """The RMS miss of the year's DNI over its horizontal beam, in per cent."""
    months = Months.of(left_out.mean, monthly["latitude"].values)
    mapped = months.dni.sum(axis=0) / ((1 - months.fraction) * months.ghi).sum(axis=0)
    fraction, ghi, dni = (by_month(monthly, name) for name in ("diffuse_fraction", "ghi", "dni"))
    return 100 * rms(mapped / (dni.sum(axis=0) / ((1 - fraction) * ghi).sum(axis=0)) - 1)


def show(name: str, monthly: xr.Dataset) -> None:
    stations = observe(monthly, ())
    left_out = cross_validate(kriging_for(stations), stations, station_folds(stations))
    scores = accuracy_table({"station": left_out}, stations, monthly)
    scores = scores.set_index(["quantity", "period"]).loc[SCORED]
    fractions = pykrige(stations), left_out.mean[DAYLIGHT]
    cells = (
        name,
        str(len(stations.places)),
        *(f"{rms(each - stations.values[DAYLIGHT]):.4f}" for each in fractions),
        *(f"{row.rmse_pct:.1f} ({row.within_90_pct:.0f})" for row in scores.itertuples()),
        f"{dni_bhi_miss(left_out, monthly):.2f}",
    )
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NETWORK")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the monthly values")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"| {COLUMNS.replace('|', ' | ')} |\n{'|---' * len(COLUMNS.split('|'))}|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.names or networks():
            monthly = monthly_values(name, arguments.cache or Path(scratch))
            show(name, monthly)
            if name == "korea-ghi":
                long = (monthly["years"].mean("month") > LONG_RECORD).values
                show(f"{name}, long records", monthly.isel(station=long))


if __name__ == "__main__":
    main()
