"""A simulated cube of one hourly year, from its file to monthly values, against a pvlib loop.

pvlib works cell by cell, so it is timed on a sample of cells, already in memory, and scaled to all.
diffmap is timed as a whole process, with its imports and its reading. Both are by the clock.

    python -m benchmarks.grid_speed            # 100, 200 and 400 cells a side, and other chunks
    python -m benchmarks.grid_speed 100 200    # these sides alone
"""

import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Cost, cost_of, require, show

SIDES, SAMPLE, HOURS = (100, 200, 400), 40, 8760
ROW = 100  # at 30 N: under a lower sun, pvlib's mid-hour geometry departs from the hour's mean
MODELS = {"erbs": "Erbs", "default": "the default model"}
CHUNKS = {  # on (time, latitude, longitude)
    "by hour": lambda side: (1, side, side),
    "by 10 x 10 cells": lambda side: (HOURS, 10, 10),
    "by month and half": lambda side: (730, side // 2, side // 2),
}
ENDS = pd.date_range("2021-01-01 01:00", periods=HOURS, freq="h")


def write_cube(path: str, side: int, layout: str) -> None:
    """Seeded `ssrd` in ERA5's layout, at 0.25 degrees."""
    import netCDF4

    from diffmap.solar import Sun, TimeAxis

    latitude, longitude = 55 - 0.25 * np.arange(side), 0.25 * np.arange(side)
    hours, rows, _ = chunks = CHUNKS[layout](side)
    hours, random = max(hours, 24), np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, values in (
            ("time", np.arange(HOURS)),
            ("latitude", latitude),
            ("longitude", longitude),
        ):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = f"hours since {ENDS[0]}"
        ssrd = file.createVariable("ssrd", "f4", tuple(file.dimensions), chunksizes=chunks)
        ssrd.units = "J m**-2"
        for hour in range(0, HOURS, hours):
            axis = TimeAxis.of(ENDS.values[hour : hour + hours] - np.timedelta64(1, "h"), 3600)
            for row in range(0, side, rows):
                north, east = np.meshgrid(latitude[row : row + rows], longitude, indexing="ij")
                above = Sun(axis, north, east).extraterrestrial
                joules = above * (360 + 2340 * random.random(above.shape, np.float32))
                ssrd[hour : hour + hours, row : row + rows] = joules.T.reshape(hours, rows, side)


def to_monthly(path: str, model: str, out: str) -> None:
    """What is timed."""
    import diffmap

    parts = diffmap.split(diffmap.open_records(path), None if model == "default" else model)
    monthly = diffmap.climate.monthly_values(parts, climate="all-years").compute()
    np.save(out, monthly["diffuse_fraction"].sel(window="daylight"))


def with_pvlib(path: Path, side: int) -> tuple[float, np.ndarray, np.ndarray]:
    """Seconds for all cells; the sampled cells, and their monthly fractions."""
    import pvlib
    import xarray as xr

    middles = (ENDS - pd.Timedelta("30min")).tz_localize("UTC")
    row = min(ROW, side - 1)
    with xr.open_dataset(path) as file:
        sample = file["ssrd"].isel(latitude=row, longitude=slice(SAMPLE)).load() / 3600
    start, fractions = time.perf_counter(), []
    for cell in sample.transpose("longitude", "time"):
        sun = pvlib.solarposition.get_solarposition(
            middles, float(cell.latitude), float(cell.longitude)
        )
        ghi = pd.Series(cell.values, middles)
        parts = pvlib.irradiance.erbs(ghi, sun["zenith"], middles).assign(ghi=ghi)
        months = parts.groupby(middles.month).sum()
        fractions.append(months["dhi"] / months["ghi"])
    seconds = (time.perf_counter() - start) * side**2 / len(fractions)
    return seconds, row * side + np.arange(len(fractions)), np.array(fractions)


def compare(folder: Path, side: int, layout: str, models: list[str]) -> dict[str, Cost]:
    """Write a cube, take it to monthly values by each model, and print their rows."""
    cube = folder / "cube.nc"
    cost_of(__spec__.name, "write", cube, side, layout)
    costs = {m: cost_of(__spec__.name, "monthly", cube, m, folder / f"{m}.npy") for m in models}
    seconds, cells, expected = with_pvlib(cube, side)
    apart = np.abs(np.load(folder / "erbs.npy")[cells] - expected).max()
    require(apart < 0.015, f"monthly fractions, by {apart:.4f}")
    for model, cost in costs.items():
        work = f"A cube of {side} x {side} cells, chunked {layout}, {MODELS[model]}"
        show(work, f"pvlib: {seconds:,.0f} s", cost, f"{seconds / cost.seconds:.0f}x")
    return costs


def main(folder: Path, sides: list[int]) -> None:
    """Print the rows of each side, and how memory grows from one to the next."""
    by_hour, *others = CHUNKS
    costs = {side: compare(folder, side, by_hour, list(MODELS)) for side in sides or SIDES}
    for layout in () if sides else others:
        compare(folder, SIDES[1], layout, ["erbs"])
    for few, many in pairwise(costs):
        for model, name in MODELS.items():
            small, large = costs[few][model], costs[many][model]
            growth = f"{large.megabytes / small.megabytes:.2f}x the memory"
            show(f"{many} x {many} cells against {few} x {few}, {name}", small, large, growth)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", path, side, layout]:
            write_cube(path, int(side), layout)
        case ["monthly", path, model, out]:
            to_monthly(path, model, out)
        case sides:
            with tempfile.TemporaryDirectory() as folder:
                main(Path(folder), [int(side) for side in sides])
