"""Open what a study names: its records, station tables and monthly table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import records as readers
from diffmap.core.errors import SettingsError, listing, warn
from diffmap.core.origin import Origin
from diffmap.core.variables import HOUR
from diffmap.records.grids.find import may_hold_grids
from diffmap.records.parse.headers import by_name
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import DataSet, ReadOptions, paths
from diffmap.study.config.study import StationOptions, Study

_PLACE_ROLES = ("station", "name", "latitude", "longitude", "elevation")


def read_study(
    study: StudyLike = None, *, step: int | None = HOUR, weather: bool = False, **settings: Any
) -> xr.Dataset:
    """A study's records, lazy. Missing elevations come from its DEM.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    step
        Finer records are averaged to this many seconds. None keeps them as they are.
    weather
        Also read temperature, humidity, pressure and wind.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    xarray.Dataset
        As from `open_records`: mean W/m2 on (station, time).
    """
    study = load_study(study, **settings).with_data(DataSet.at_hand, ("records", "stations"))
    if study.demo_seed is not None and study.stations:
        from diffmap.study.inputs.simulation import simulate_records

        return simulate_records(read_places(study.stations), study.demo_seed, study.years)
    if not study.records:
        raise SettingsError(
            "There are no records to read. Pass --records PATH, or name a study that has them."
        )
    records = readers.open_records(
        record_sources(study),
        stations=station_list(study),
        lat=study.lat,
        lon=study.lon,
        elevation=study.elevation,
        years=study.years,
        bounds=_bounds(study),
        step=step,
        weather=weather,
        formats=study.formats,
    )
    if study.simulated:
        records.attrs["simulated"] = 1
    return with_elevations(records, study.dem)


def _bounds(study: Study) -> tuple[float, float, float, float] | None:
    """The boundary's box in degrees, if the records may be a grid that it should crop."""
    if not (study.boundary and may_hold_grids(paths(study.records))):
        return None
    import shapely

    from diffmap.geo.grid_settings import parse_crs
    from diffmap.geo.overlay import outline
    from diffmap.geo.vector import read_polygons

    if not (boundary := study.boundary.at_hand()):
        return None
    polygons = outline(read_polygons(boundary.path[0], as_outline=True), parse_crs(None))
    return tuple(shapely.total_bounds(polygons))


def record_sources(study: Study) -> list[readers.Source]:
    """Each path of the study's records, with how to read it."""
    sets = ((data.path, read_options(study, data)) for data in study.records)
    return [readers.Source(path, **options) for files, options in sets for path in files]


def read_monthly_table(options: StationOptions, data: DataSet) -> pd.DataFrame:
    """The rows of `--monthly` within the chosen years."""
    stated = read_options(options, data)
    if stated["where"]:
        raise SettingsError("--where picks rows of records, not of --monthly. Leave it out.")
    given = {key: stated[key] for key in ("units", "columns", "date_order", "encoding")}
    given |= {"lat": options.lat, "lon": options.lon, "elevation": options.elevation}
    stations = station_list(options)
    table = pd.concat(readers.read_monthly(p, stations=stations, **given) for p in data.path)
    if options.years is None:
        return table
    if not (inside := table["year"].between(*options.years)).any():
        raise SettingsError(
            "{}: no row is dated {}-{}. Change --years.".format(listing(data.path), *options.years)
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


def with_elevations(stations: xr.Dataset, dem: list[DataSet]) -> xr.Dataset:
    """Fill unknown elevations from the DEM, which is fetched only then, or else from pvlib's."""
    unknown = np.isnan(stations["elevation"].values)
    if not unknown.any():
        return stations
    from diffmap.mapping import elevation_at

    files = paths([found for data in dem if (found := data.at_hand())])
    if not files and Origin.of(stations).sensors:
        fix = "Give --elevation" if unknown.size == 1 else "Give elevations in the station table"
        warn(
            f"No elevation is given for {listing(stations['station'].values[unknown])}: it is "
            f"taken from pvlib's 9-km terrain. {fix}, or pass --dem."
        )
    latitude, longitude = (stations[name].values[unknown] for name in ("latitude", "longitude"))
    heights = stations["elevation"].values.copy()
    heights[unknown] = elevation_at(latitude, longitude, files)
    return stations.assign_coords(elevation=stations["elevation"].variable.copy(data=heights))


def read_options(options: ReadOptions, data: DataSet) -> dict[str, Any]:
    """The fields of a `Source`: the study's flags over the data set's own."""
    given = {key: getattr(options, key) or getattr(data, key) for key in ReadOptions.model_fields}
    del given["column"]
    return given | {
        "columns": (data.column | options.column) or None,
        "where": (data.where | options.where) or None,
    }


def station_list(options: StationOptions) -> pd.DataFrame | None:
    """The table of `--stations`, if there is one."""
    if (table := options.stations) is None:
        return None
    # A name that the table lacks is meant for the records. Ids that its data set names prevail.
    own_ids = {"station", "name"} & table.column.keys()
    roles = [
        role for role in _PLACE_ROLES if role in by_name(options.column) and role not in own_ids
    ]
    return read_places(table, {role: options.column[role] for role in roles})
