"""Simulated networks, rasters and boundaries whose truth is known."""

import geopandas as gpd
import numpy as np
import rasterio
import xarray as xr
from affine import Affine

from diffmap.mapping.base import DAYLIGHT, Observations, Places
from diffmap.solar.monthly import monthly_sun

SEASON = np.cos(np.arange(12) * np.pi / 6)[:, None]


def scattered(count, box=(8, 46, 12, 49), relief=1500, seed=0):
    random = np.random.default_rng(seed)
    west, south, east, north = box
    longitude = (random.uniform(west, east, count) + 180) % 360 - 180
    return Places(random.uniform(south, north, count), longitude, random.uniform(0, relief, count))


def plane(places):
    """A climate that a regression with an intercept describes exactly."""
    return 0.5 + 0.03 * (places.latitude - 47) + 0.05 * SEASON * places.elevation / 1000


def waves(places):
    """A climate that no plane describes."""
    east = np.sin(1.5 * (places.longitude % 360))
    north = np.cos(1.3 * places.latitude)
    return 0.5 + 0.1 * east * north + SEASON * (0.04 * north - 0.04 * places.elevation / 1000)


def noisy(values, sd=0.01, seed=1):
    return values + np.random.default_rng(seed).normal(0, sd, values.shape)


def observed(places, values):
    return Observations(places, {DAYLIGHT: values}, np.ones(len(places)), np.zeros(len(places)))


def monthly(places, fraction, measured=1.0):
    """The stations' monthly Dataset, with clearness falling as the fraction rises."""
    sun = monthly_sun(places.latitude)
    ghi = (0.8 - 0.6 * fraction) * sun.extraterrestrial
    tables = {
        "diffuse_fraction": [fraction, fraction - 0.03],
        "ghi": [ghi, 0.7 * ghi],
        "dni": [1.05 * ghi * (1 - fraction) * sun.dni_bhi_ratio] * 2,
        "measured": np.full((2, *ghi.shape), measured),
    }
    coords = {
        "station": np.array([f"s{number}" for number in range(len(places))], object),
        "window": ["daylight", "midday"],
        "month": np.arange(1, 13),
        "latitude": ("station", places.latitude),
        "longitude": ("station", places.longitude),
        "elevation": ("station", places.elevation),
    }
    dims = ("window", "month", "station")
    variables = {name: (dims, np.array(table)) for name, table in tables.items()}
    return xr.Dataset(variables, coords).transpose("station", "window", "month")


def write_raster(path, function, box=(8, 46, 12, 49), size=0.05, crs="EPSG:4326", nodata=None):
    """A GeoTIFF of `function(x, y)`, which may give several bands."""
    west, south, east, north = box
    x = west + size * (np.arange(round((east - west) / size)) + 0.5)
    y = north - size * (np.arange(round((north - south) / size)) + 0.5)
    values = np.asarray(function(*np.meshgrid(x, y)), np.float32).reshape(-1, len(y), len(x))
    transform = Affine(size, 0, west, 0, -size, north)
    with rasterio.open(
        path, "w", "GTiff", len(x), len(y), len(values), crs, transform, "float32", nodata
    ) as file:
        file.write(values)
    return path


def hills(x, y):
    return 700 + 400 * np.sin(3 * x) + 100 * (y - 47)


def write_polygons(path, *shapes, crs="EPSG:4326"):
    gpd.GeoDataFrame(geometry=list(shapes), crs=crs).to_file(path)
    return path


def cells_of(maps):
    """The mapped cells of a grid in degrees, and where they are."""
    inside = np.isfinite(maps.elevation.values)
    x, y = np.meshgrid(maps.x, maps.y)
    return Places(y[inside], x[inside], maps.elevation.values[inside].astype(float)), inside
