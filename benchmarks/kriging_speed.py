"""Twelve months with errors from 500 stations, beside PyKrige, on one core each.

The stations are Brazil's and their values are simulated. Both sides use the same covariance and
fit nothing. PyKrige does a sample of the cells, and must agree with diffmap on them.
"""

import time

import numpy as np
import pandas as pd
from pykrige.ok import OrdinaryKriging
from threadpoolctl import threadpool_limits

from benchmarks.measure import data_folder, require, show
from diffmap.core.globe import EARTH_RADIUS
from diffmap.geo.grid import TILE
from diffmap.mapping import open_terrain
from diffmap.mapping.base import DAYLIGHT, Observations, Places
from diffmap.mapping.kriging.covariance import Covariance
from diffmap.mapping.kriging.estimator import TOLERANCE, Kriging

STATIONS, SAMPLE = 500, 15_000
SILL, NUGGET, RANGE = 0.005, 0.001, 500.0


def matern(parameters: list[float], degrees: np.ndarray) -> np.ndarray:
    """The variogram, as PyKrige takes it."""
    sill, nugget, length = parameters
    s = np.sqrt(3) * 2 * EARTH_RADIUS * np.sin(np.radians(degrees) / 2) / length
    return nugget + sill * (1 - (1 + s) * np.exp(-s))


def inputs() -> tuple[Observations, Covariance, list[Places]]:
    """The stations, and the land cells of nine 1-km tiles in the south-east."""
    folder, random = data_folder() / "brazil", np.random.default_rng(0)
    table = pd.read_csv(folder / "stations.csv").query("lat > -35 and lon < -34")
    table = table.drop_duplicates(["lat", "lon"]).fillna(0).sample(STATIONS, random_state=0)
    places = Places(*table[["lat", "lon", "elevation_m"]].to_numpy().T)
    # PyKrige has no vertical distance on the sphere; a vast range switches ours off
    covariance = Covariance(RANGE, 1e4, np.append(places.xyz.mean(axis=0), 0), np.zeros(4))
    offsets = covariance.offsets(places)
    matrix = SILL * covariance.between(offsets, offsets) + NUGGET * np.eye(STATIONS)
    values = random.multivariate_normal(np.full(STATIONS, 0.45), matrix, 12)
    terrain = open_terrain(dem=folder / "dem_5arcmin.tif", boundary=folder / "states.geojson")
    tiles = []
    for row, column in np.ndindex(3, 3):
        tile = terrain.grid.window((4 + row) * TILE, (5 + column) * TILE, TILE, TILE)
        elevation = terrain.read(tile)
        land = np.nonzero(np.isfinite(elevation))
        tiles.append(Places(*tile.degrees(*land), elevation[land].astype(float)))
    return (
        Observations(places, {DAYLIGHT: values}, np.ones(STATIONS), np.zeros(STATIONS)),
        covariance,
        tiles,
    )


def pykrige(stations: Observations, cells: Places) -> np.ndarray:
    """Means and variances on (2, month, cell). PyKrige takes one month at a time."""
    months = [
        OrdinaryKriging(
            stations.places.longitude,
            stations.places.latitude,
            values,
            variogram_model="custom",
            variogram_parameters=[SILL, NUGGET, RANGE],
            variogram_function=matern,
            coordinates_type="geographic",
        )
        for values in stations.values[DAYLIGHT]
    ]
    return np.stack([m.execute("points", cells.longitude, cells.latitude) for m in months], axis=1)


def main() -> None:
    stations, covariance, tiles = inputs()
    chosen = np.linspace(0, len(tiles[0]) - 1, SAMPLE).astype(int)
    with threadpool_limits(1):
        start = time.process_time()
        fitted = Kriging((covariance, SILL, NUGGET)).fit(stations)
        for tile in reversed(tiles):
            mean, variance = (half[DAYLIGHT] for half in fitted.predict(tile, [DAYLIGHT]))
        ours = sum(map(len, tiles)) / (time.process_time() - start)

        start = time.process_time()
        fitted.predict(tiles[0][chosen], [DAYLIGHT], exact=True)
        exact = len(chosen) / (time.process_time() - start)

        start = time.process_time()
        truth = pykrige(stations, tiles[0][chosen])
        theirs = len(chosen) / (time.process_time() - start)
    misses = mean[:, chosen] - truth[0], np.sqrt(variance[:, chosen]) - np.sqrt(truth[1])
    require(np.abs(misses).max() < TOLERANCE, f"kriging is {np.abs(misses).max():.4f} off PyKrige")
    show(
        "Kriging twelve months with errors, 500 stations",
        f"PyKrige: {theirs:,.0f} cells/s",
        f"{ours:,.0f} cells/s ({exact:,.0f} without the lattice)",
        f"{ours / theirs:,.0f}x",
    )


if __name__ == "__main__":
    main()
