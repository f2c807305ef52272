"""Fitting and cross-validating 10,000 simulated stations in two climates, against 1,000.

The west is smooth and its stations quiet; the east is rough and noisy. Both networks cover one
continent. Each is fitted in a process of its own, so that the peak memory is its own.
"""

import json
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import diffmap
from benchmarks.measure import cost_of, require, show
from diffmap.core.variables import Z90

SIZES = (1_000, 10_000)
WEST, SOUTH, EAST, NORTH = 0, 25, 40, 50
CLIMATES = {"smooth": (800, 0.05, 0.008), "rough": (100, 0.06, 0.02)}  # range in km, sd, noise
_WAVES = 300


def east_of_border(north: np.ndarray, east: np.ndarray) -> np.ndarray:
    """In degrees. The border is slanted, so that it does not follow the regions' own."""
    return east - 20 - 0.4 * (north - (SOUTH + NORTH) / 2)


def simulated(count: int) -> xr.Dataset:
    """Monthly fractions: a Matérn 3/2 field in each climate, from its spectrum, and noise."""
    random = np.random.default_rng(count)
    north, east = random.uniform(SOUTH, NORTH, count), random.uniform(WEST, EAST, count)
    km = 111.2 * np.column_stack([east * np.cos(np.radians((SOUTH + NORTH) / 2)), north])
    in_east = np.clip(east_of_border(north, east) + 0.5, 0, 1)
    fraction = np.full((count, 12), 0.5)
    for share, (length, sd, noise) in zip((1 - in_east, in_east), CLIMATES.values(), strict=True):
        for month in range(12):
            waves = random.normal(size=(2, _WAVES)) / np.sqrt(random.chisquare(3, _WAVES) / 3)
            phases = km @ waves / length + random.uniform(0, 2 * np.pi, _WAVES)
            field = sd * np.sqrt(2 / _WAVES) * np.cos(phases).sum(axis=1)
            fraction[:, month] += share * (field + random.normal(0, noise, count))
    place = {"latitude": north, "longitude": east, "elevation": random.uniform(0, 500, count)}
    coords = {name: ("station", values) for name, values in place.items()}
    return xr.Dataset(
        {"diffuse_fraction": (("station", "window", "month"), fraction[:, None])},
        {"station": np.arange(count), "window": ["daylight"], "month": np.arange(1, 13), **coords},
    )


def fit(count: int, out: Path) -> None:
    """Write each climate's left-out RMSE, and the share inside the 90 % interval."""
    warnings.simplefilter("ignore", diffmap.DiffmapWarning)
    monthly = simulated(count)
    rows = diffmap.mapping.fit_maps(monthly).validation.query("method == 'kriging'")
    errors = rows.predicted - rows.observed
    rough = east_of_border(monthly.latitude.values, monthly.longitude.values)[rows.station] > 0
    scores = {
        name: [(errors[own] ** 2).mean() ** 0.5, (errors.abs() < Z90 * rows.sd)[own].mean()]
        for name, own in zip(CLIMATES, (~rough, rough), strict=True)
    }
    out.write_text(json.dumps(scores))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{count}.json" for count in SIZES]
        small, large = map(partial(cost_of, "benchmarks.large_network"), SIZES, files)
        scores = [json.loads(file.read_text()) for file in files]
    for count, climates in zip(SIZES, scores, strict=True):
        for name, (rmse, inside) in climates.items():
            print(f"{count:,}, {name}: RMSE {rmse:.4f}, {inside:.0%} inside", file=sys.stderr)
    honest = all(0.85 <= inside <= 0.95 for _, inside in scores[-1].values())
    require(honest, "the large network's 90 % intervals do not hold")
    show(
        "Fitting and cross-validating 10,000 simulated stations, against 1,000",
        small,
        large,
        f"{large.seconds / small.seconds:.1f}x the time",
    )


if __name__ == "__main__":
    fit(int(sys.argv[1]), Path(sys.argv[2])) if sys.argv[1:] else main()
