"""Typical years at places that have no station."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate import relocate
from diffmap.climate.synthesis import synthesised_year
from diffmap.climate.typical_year import local_zones
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.progress import track
from diffmap.core.variables import HOUR, IRRADIANCE, PERIODS
from diffmap.geo.terrain import elevation_at
from diffmap.records.parse.timezones import parse_zone, standard_offset
from diffmap.records.table_source import TableSource
from diffmap.study.config.dataset import paths
from diffmap.study.config.study import Study
from diffmap.study.places.map_values import values_at

_MISFIT = 0.015  # warn if a month's GHI or DNI misses the map's by more than this share
_FAR = {"source_km": 300, "source_metres_below": 1000}


def map_climates(
    maps: xr.Dataset, places: pd.DataFrame, points: TableSource, study: Study
) -> xr.Dataset:
    """The map's monthly GHI, DHI and DNI on (station, period), for the places that have them all.

    They are those of the place's cell, as `diffmap sample` gives them. A place with no elevation
    of its own takes the cell's. If the study states its records' zone, `utc_offset` has it.
    """
    if not {"ghi", "dni"} <= set(maps):
        raise InputError(
            "The run lacks the maps of GHI or DNI. Run it again without --layers; published "
            "coefficients give neither."
        )
    if (twice := places["station"].duplicated()).any():
        raise InputError(f"The places repeat {listing(places['station'][twice])}. Give each an id.")
    wanted = ["ghi", "dni", "diffuse_fraction", "elevation", "open_dni"]
    values = values_at(maps[[name for name in wanted if name in maps]], places, points, kept=False)
    values = values.sel(period=list(PERIODS[:12])).rename(place="station")
    if "diffuse_fraction" not in values:
        raise InputError(
            "The run lacks the diffuse fraction's maps. Run it again without --layers."
        )
    values["dhi"] = values["ghi"] * values["diffuse_fraction"].fillna(1)
    if "elevation" in values:
        ground = values["elevation"].values
    else:
        ground = elevation_at(places["latitude"], places["longitude"], paths(study.dem))
    places = places.assign(elevation=places["elevation"].fillna(pd.Series(ground)))
    climates = values[list(IRRADIANCE)].assign_coords(
        {name: ("station", column.to_numpy()) for name, column in places.items()}
    )
    whole = climates["dni"].notnull().all("period").values
    if not whole.any():
        raise InputError("The maps lack some months at every place. A year needs all twelve.")
    if (lacking := ~whole & np.isfinite(values["distance_km"].values)).any():
        warn(f"The maps lack some months at {listing(places['station'][lacking])}: no files.")
    if stated := study.timezone or next((d.timezone for d in study.records if d.timezone), None):
        hours_east = standard_offset(parse_zone(stated), int(time.time())) / HOUR
        climates.coords["utc_offset"] = ("station", np.full(len(places), hours_east))
    return climates.isel(station=whole).assign_attrs(shaded="open_dni" in maps)


def place_years(
    stations: xr.Dataset | None,
    climates: xr.Dataset,
    utc_offset: float | None = None,
    seed: int = 0,
) -> Iterator[xr.Dataset]:
    """Each place's year: a source year, fitted to the place's months.

    The source is the typical year of the most similar fault-free one of `stations`, or with None
    a year synthesised from `seed`. The attributes name that station, its distance, and how much
    its GHI and DNI were changed; or the seed.
    """
    if stations is None:
        warn(
            "The hours are synthesised from the monthly maps, and nobody measured them. To use an "
            "hourly series and its weather, give --hours."
        )
    elif stations["sound"].any():
        stations = stations.isel(station=stations["sound"].values)
    else:
        warn("Every station has a sensor or clock fault left in. Try --sensors exclude.")
    far, missed = [], []
    summary = xr.Dataset() if stations is None else relocate.summary(stations)
    for number in track(range(climates.sizes["station"]), "Making weather files"):
        place = climates.isel(station=number)
        if stations is None:
            zone = float(local_zones(place)) if utc_offset is None else utc_offset
            year = relocate.relocate(synthesised_year(place, seed), place, zone)
        else:
            source = stations.isel(station=relocate.most_similar(summary, place)[0])
            year = _from_station(source, place, utc_offset)
        year = year.assign_coords(station=place["station"].item(), name=place["name"].item())
        if any(abs(year.attrs.get(name, 0)) > limit for name, limit in _FAR.items()):
            far.append(place["station"].item())
        if relocate.monthly_misfit(year, place) > _MISFIT:
            missed.append(place["station"].item())
        yield year.assign_attrs(shaded=climates.attrs["shaded"])
    if far:
        warn(
            f"The hours of {listing(far)} come from over {_FAR['source_km']} km away, or "
            f"{_FAR['source_metres_below']:,} m higher or lower. Their daily cycle and their "
            "temperatures are rough."
        )
    if missed:
        warn(f"No possible hours add up to some of the map's months at {listing(missed)}.")


def _from_station(source: xr.Dataset, place: xr.Dataset, utc_offset: float | None) -> xr.Dataset:
    year = relocate.relocate(source, place, utc_offset)
    return year.assign_attrs(
        source_station=str(source["station"].item()),
        source_name=str(source["name"].item()),
        source_km=round(float(relocate.kilometres_apart(source, place)), 1),
        source_metres_below=round(float(place["elevation"] - source["elevation"].fillna(0))),
        ghi_change=float(year["ghi"].sum() / source["ghi"].sum() - 1),
        dni_change=float(year["dni"].sum() / source["dni"].sum() - 1),
    )
