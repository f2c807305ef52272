"""A simulated cube of one hourly year, from its file to monthly values, against a pvlib loop.

pvlib works cell by cell, so it is timed on a sample of cells, already in memory, and scaled to all.
Times are CPU seconds, so that diffmap's threads give it no advantage.
`python -m benchmarks.grid_speed 400` measures the growth of memory from 200 cells a side to 400.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Cost, cost_of, require, show

SIDE, SAMPLE, HOURS = 200, 40, 8760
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
    fractions = monthly["diffuse_fraction"].sel(window="daylight")
    np.savez(out, fractions=fractions, seconds=time.process_time())


def with_pvlib(path: Path) -> tuple[float, np.ndarray, np.ndarray]:
    """Seconds for all cells; the sampled cells, and their monthly fractions."""
    import pvlib
    import xarray as xr

    middles = (ENDS - pd.Timedelta("30min")).tz_localize("UTC")
    with xr.open_dataset(path) as file:
        sample = file["ssrd"].isel(latitude=SIDE // 2, longitude=slice(SAMPLE)).load() / 3600
    start, fractions = time.process_time(), []
    for cell in sample.transpose("longitude", "time"):
        sun = pvlib.solarposition.get_solarposition(
            middles, float(cell.latitude), float(cell.longitude)
        )
        ghi = pd.Series(cell.values, middles)
        parts = pvlib.irradiance.erbs(ghi, sun["zenith"], middles).assign(ghi=ghi)
        months = parts.groupby(middles.month).sum()
        fractions.append(months["dhi"] / months["ghi"])
    seconds = (time.process_time() - start) * SIDE**2 / SAMPLE
    return seconds, SIDE // 2 * SIDE + np.arange(SAMPLE), np.array(fractions)


def measured(
    folder: Path, side: int, layout: str, models: tuple[str, ...] = ("erbs",)
) -> list[Cost]:
    """Write the cube, and take it to monthly values by each model."""
    cost_of(__spec__.name, "write", folder / "cube.nc", side, layout)
    costs = []
    for model in models:
        out = folder / f"{model}.npz"
        cost = cost_of(__spec__.name, "monthly", folder / "cube.nc", model, out)
        costs.append(cost._replace(seconds=float(np.load(out)["seconds"])))
    return costs


def main(folder: Path, other_side: int) -> None:
    """Print a row for each way to chunk the file, the default model, and the growth of memory."""
    first, *others = CHUNKS
    (other,) = measured(folder, other_side, first)
    costs = {layout: measured(folder, SIDE, layout)[0] for layout in others}
    costs[first], default = measured(folder, SIDE, first, ("erbs", "default"))
    seconds, cells, expected = with_pvlib(folder / "cube.nc")
    apart = np.abs(np.load(folder / "erbs.npz")["fractions"][cells] - expected).max()
    require(apart < 0.015, f"monthly fractions, by {apart:.4f}")
    work, loop = f"A cube of {SIDE} x {SIDE} cells", f"pvlib: {seconds:,.0f} s"
    for layout, cost in costs.items():
        show(f"{work}, chunked {layout}, Erbs", loop, cost, f"{seconds / cost.seconds:.0f}x")
    show(
        f"{work}, chunked {first}, the default model",
        loop,
        default,
        f"{seconds / default.seconds:.0f}x",
    )
    (few, small), (many, large) = sorted([(SIDE, costs[first]), (other_side, other)])
    growth = f"{large.megabytes / small.megabytes:.2f}x the memory"
    show(f"A cube of {many} x {many} cells against {few} x {few}", small, large, growth)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", path, side, layout]:
            write_cube(path, int(side), layout)
        case ["monthly", path, model, out]:
            to_monthly(path, model, out)
        case side:
            with tempfile.TemporaryDirectory() as folder:
                main(Path(folder), int(side[0]) if side else SIDE // 2)
