"""Open what a study names: its records, station tables and monthly table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import records as readers
from diffmap.core.errors import SettingsError, listing, warn
from diffmap.core.variables import HOUR
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import Conventions, DataSet
from diffmap.study.config.study import Study

_PLACE_ROLES = ("station", "name", "latitude", "longitude", "elevation")


def read_study(
    study: StudyLike = None, *, step: int | None = HOUR, weather: bool = False, **settings: Any
) -> xr.Dataset:
    """A study's records, lazy, with finer ones averaged to `step` seconds.

    `study` and `settings` are those of `load_study`. Missing elevations come from the DEM.
    """
    study = load_study(study, **settings).with_data(DataSet.at_hand, ("records", "stations"))
    if study.demo_seed is not None and study.stations:
        from diffmap.study.simulation import simulate_records

        return simulate_records(read_places(study.stations), study.demo_seed, study.years)
    if not study.records:
        raise SettingsError(
            "There are no records to read. Pass --records PATH, or name a study that has them."
        )
    records = readers.open_records(
        [
            readers.Source(path, **_conventions(study, data))
            for data in study.records
            for path in data.path
        ],
        stations=_stations(study),
        lat=study.lat,
        lon=study.lon,
        elevation=study.elevation,
        years=study.years,
        step=step,
        weather=weather,
    )
    if study.simulated:
        records.attrs["simulated"] = 1
    return with_elevations(records, study)


def read_monthly_table(study: Study, data: DataSet) -> pd.DataFrame:
    """The rows of `--monthly` within the study's years."""
    given = _conventions(study, data)
    options = {key: given[key] for key in ("units", "columns", "date_order", "encoding")}
    options |= {"lat": study.lat, "lon": study.lon, "elevation": study.elevation}
    stations = _stations(study)
    table = pd.concat(readers.read_monthly(p, stations=stations, **options) for p in data.path)
    if study.years is None:
        return table
    if not (inside := table["year"].between(*study.years)).any():
        raise SettingsError(
            "{}: no row is dated {}-{}. Change --years.".format(listing(data.path), *study.years)
        )
    return table[inside]


def read_places(data: DataSet, columns: dict[str, str] | None = None) -> pd.DataFrame:
    """A table of stations or points, from its files or from its rows in the catalog."""
    if data.path:
        columns = (data.column | (columns or {})) or None
        return pd.concat(
            readers.read_stations(path, columns=columns, encoding=data.encoding)
            for path in data.path
        )
    table = pd.DataFrame(data.rows)
    try:
        table = table.astype({"station": str, "latitude": float, "longitude": float})
        table = table.reindex(columns=_PLACE_ROLES).astype({"elevation": float, "name": object})
    except (KeyError, ValueError) as error:
        raise SettingsError(
            f"Each of a data set's 'rows' needs a station, a latitude and a longitude: {error}"
        ) from error
    return table.fillna({"name": table["station"]}).set_index("station")


def with_elevations(stations: xr.Dataset, study: Study) -> xr.Dataset:
    """Fill unknown elevations from the study's DEM, or else from pvlib's terrain."""
    unknown = np.isnan(stations["elevation"].values)
    if not unknown.any():
        return stations
    from diffmap.mapping import elevation_at

    dem = paths(study.with_data(DataSet.at_hand, ("dem",)).dem)
    if not dem:
        fix = "Give elevations in the station table" if study.lat is None else "Give --elevation"
        warn(
            f"No elevation is given for {listing(stations['station'].values[unknown])}: it is "
            f"taken from pvlib's 9-km terrain. {fix}, or pass --dem."
        )
    heights = stations["elevation"].values.copy()
    places = (stations[name].values[unknown] for name in ("latitude", "longitude"))
    heights[unknown] = elevation_at(next(places), next(places), dem)
    return stations.assign_coords(elevation=stations["elevation"].variable.copy(data=heights))


def paths(data_sets: list[DataSet]) -> list[str]:
    """Every path of these data sets."""
    return [path for data in data_sets for path in data.path]


def _stations(study: Study) -> pd.DataFrame | None:
    if study.stations is None:
        return None
    # A name that the table lacks is meant for the records. Ids that its data set names prevail.
    roles = [r for r in _PLACE_ROLES if r in _PLACE_ROLES[2:] or r not in study.stations.column]
    shared = {role: study.column[role] for role in roles if role in study.column}
    return read_places(study.stations, shared)


def _conventions(study: Study, data: DataSet) -> dict[str, Any]:
    """The study's flags over the data set's own."""
    given = {key: getattr(study, key) or getattr(data, key) for key in Conventions.model_fields}
    del given["column"]
    return given | {"columns": (data.column | study.column) or None}
