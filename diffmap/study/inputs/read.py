"""Open what a study names: its records and its tables of places."""

from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import records as readers
from diffmap.core.errors import SettingsError, listing, warn
from diffmap.core.origin import Origin
from diffmap.core.variables import HOUR
from diffmap.records.dataset.archive import Archive, Scanned
from diffmap.records.grids.read import may_hold_grids
from diffmap.records.match_stations import StationLookup
from diffmap.records.open import given_place, open_sources
from diffmap.records.parse.headers import by_name, candidates, role_of
from diffmap.records.station_table import read_points
from diffmap.records.table_source import flat
from diffmap.records.tables.long import PLACE, SITE_ROLES
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import DataSet, ReadOptions, paths
from diffmap.study.config.study import StationOptions, Study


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
    study = load_study(study, **settings)
    opened = _opened(study, step, weather)
    records = opened.records(step) if isinstance(opened, Scanned) else opened
    return with_elevations(_labelled(records, study), study.dem)


def read_archive(study: Study, weather: bool) -> Archive:
    """A study's records, lazy, with each kind at its own step and none finer than hourly."""
    opened = _opened(study, HOUR, weather)
    archive = opened.archive() if isinstance(opened, Scanned) else Archive.of(opened)
    kinds = {kind: _labelled(records, study) for kind, records in archive.kinds.items()}
    return replace(
        archive, kinds=kinds, network=archive.network and _labelled(archive.network, study)
    )


def _opened(study: Study, step: int | None, weather: bool) -> xr.Dataset | Scanned:
    study = study.with_data(DataSet.at_hand, ("records", "stations"))
    if study.demo_seed is not None and study.stations:
        from diffmap.study.inputs.simulation import simulate_records

        return simulate_records(read_places(study, "stations"), study.demo_seed, study.years)
    if not study.records:
        raise SettingsError(
            "There are no records to read. Pass --records PATH, or name a study that has them."
        )
    if study.records[0].is_object:  # stored, so that stations and years are chosen as for files
        with TemporaryDirectory(prefix="diffmap-") as folder:
            readers.write_zarr(object_records(study), store := f"{folder}/records.zarr")
            stored = with_stored_records(study, store)
            return read_study(stored, step=step, weather=weather).persist()
    return open_sources(
        record_sources(study),
        stations=station_list(study),
        given=given_place(study.lat, study.lon, study.elevation),
        years=study.years,
        bounds=_bounds(study),
        step=step,
        weather=weather,
        formats=study.formats,
    )


def _labelled(records: xr.Dataset, study: Study) -> xr.Dataset:
    return records.assign_attrs(simulated=1) if study.simulated else records


def object_records(study: Study) -> xr.Dataset:
    """The records in the pandas or xarray object that the study was given."""
    data: Any = study.records[0].path[0]
    if len(study.records) > 1 or study.where:
        raise SettingsError("Records in memory must be one object. Join or select them first.")
    if study.stations and isinstance(data, pd.DataFrame):
        data = _with_listed_places(data, study.with_data(DataSet.at_hand, ("stations",)))
    stated = study.model_dump(include={"lat", "lon", "elevation", "units", "timezone", "stamp"})
    records = readers.as_records(data, columns=study.column or None, **stated)
    if study.lat is not None and records.sizes["station"] > 1:
        raise SettingsError("One place was given, but the records hold several. Select one first.")
    if study.elevation is None and not records["elevation"].any():  # sea level, for want of any
        records["elevation"] = records["elevation"].variable * np.nan  # so the DEM will give it
    return records


def _with_listed_places(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The rows whose stations are in the study's station table, with its coordinates."""
    table, listed = flat(frame), read_places(study, "stations")
    roles = candidates([str(name) for name in table], study.column)
    if "latitude" in roles or ("station" not in roles and len(listed) > 1):
        return frame
    ids = listed.index.repeat(len(frame))
    if "station" in roles:
        own = table.iloc[:, roles["station"][0]].astype(str)
        hits = StationLookup(listed).find_all(own.unique())
        frame, ids = frame[own.map(hits).notna().to_numpy()], own.map(hits).dropna()
    places = {role: listed.loc[ids, role].to_numpy() for role in PLACE[:2]}
    return frame.assign(**places) if "station" in roles else frame.assign(station=ids, **places)


def with_stored_records(study: Study, store: str) -> Study:
    """The study reading `object_records` from a Zarr store, which has the station's place."""
    no_place = dict.fromkeys(("lat", "lon", "elevation"))
    return study.model_copy(update={"records": [DataSet(path=[store])], **no_place})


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
    if any(data.is_object for data in study.records):
        raise SettingsError("These records must be files. `as_records` checks an object.")
    sets = ((data.path, read_options(study, data)) for data in study.records)
    return [readers.Source(path, **options) for files, options in sets for path in files]


def read_places(options: Any, key: str) -> pd.DataFrame:
    """The table of `stations` or of `points` in a study's options, indexed by id."""
    data: DataSet = getattr(options, key)
    columns = dict(data.column)
    if key == "stations":
        # --column serves the records too. It does not override the ids that the data set names.
        roles = set(SITE_ROLES) - ({"station", "name"} & columns.keys())
        columns |= {role: name for role, name in by_name(options.column).items() if role in roles}
    unknown = {name for row in data.rows for name in row if not role_of(name)}
    if unknown := unknown - set(columns.values()):
        warn(f"The 'rows' of {key} have keys that are not used: {listing(sorted(unknown))}.")
    tables: list[Any] = data.path or [pd.DataFrame(data.rows)]
    read = read_points if key == "points" else readers.read_stations
    places = pd.concat(read(table, columns=columns, encoding=data.encoding) for table in tables)
    return places.set_index("station") if key == "points" else places


def with_elevations(stations: xr.Dataset, dem: list[DataSet]) -> xr.Dataset:
    """Fill unknown elevations from the DEM, which is downloaded only if any are unknown.

    Without a DEM they come from pvlib's 9-km terrain, with a warning.
    """
    unknown = np.isnan(stations["elevation"].values)
    if not unknown.any():
        return stations
    from diffmap.mapping import elevation_at

    files = paths([found for data in dem if (found := data.at_hand())])
    if not files and Origin.of(stations).sensors:
        fix = "Give --elevation" if unknown.size == 1 else "Give elevations in the station table"
        warn(
            f"No elevation is given for {listing(stations['station'].values[unknown])}: it is "
            f"taken from pvlib's 9-km terrain. {fix}, or a study's --dem."
        )
    latitude, longitude = (stations[name].values[unknown] for name in ("latitude", "longitude"))
    heights = stations["elevation"].values.copy()
    heights[unknown] = elevation_at(latitude, longitude, files)
    return stations.assign_coords(elevation=stations["elevation"].variable.copy(data=heights))


def read_options(options: ReadOptions, data: DataSet) -> dict[str, Any]:
    """How to read a data set, as the fields of a `Source`. The study's settings prevail."""
    given = {key: getattr(options, key) or getattr(data, key) for key in ReadOptions.model_fields}
    del given["column"]
    return given | {
        "columns": (data.column | options.column) or None,
        "where": (data.where | options.where) or None,
    }


def station_list(options: StationOptions) -> pd.DataFrame | None:
    """The table of `--stations`, if there is one."""
    if not options.stations:
        return None
    table = read_places(options, "stations")
    return readers.read_stations(table) if len(options.stations.path) > 1 else table  # as one table
