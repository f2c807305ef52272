"""`open_records`: from any mix of files to one lazy Dataset."""

import os
from collections.abc import Iterable, Mapping, Sequence
from math import isnan, nan
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.arguments import Years, any_spelling, year_span
from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.records import limits
from diffmap.records.averaging import average, check_step
from diffmap.records.dataset.archive import Scanned
from diffmap.records.dataset.cache import ReadJob, cache_for
from diffmap.records.dataset.locate import locate_stations
from diffmap.records.dataset.scan import candidate_files, scan
from diffmap.records.files.find import find_files
from diffmap.records.formats import format_named, own_formats
from diffmap.records.grids.read import find_grids, grid_records
from diffmap.records.parse.headers import by_name
from diffmap.records.readings import Site
from diffmap.records.source import Source
from diffmap.records.station_table import read_stations
from diffmap.records.table_source import TableSource
from diffmap.records.zarr_store import stored_records

Location = str | os.PathLike[str] | Source


@any_spelling
def open_records(
    paths: Location | Iterable[Location],
    *,
    stations: TableSource | None = None,
    lat: float | None = None,
    lon: float | None = None,
    elevation: float | None = None,
    format: str | None = None,
    units: str | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    years: Years | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    step: int | None = None,
    weather: bool = False,
    formats: Mapping[str, Mapping[str, Any]] | None = None,
) -> xr.Dataset:
    """Open files of records as one lazy Dataset, in mean W/m2 over UTC intervals.

    Every file is parsed now, so that its faults show before the work starts. Grids, such as ERA5,
    are only sampled, and each of their cells is a station.

    Parameters
    ----------
    paths
        Files, folders, globs or fsspec URLs; a `Source` carries conventions of its own. Where
        files overlap, the later one prevails.
    stations
        A station table or its path. Stations that it lacks are skipped, with a warning.
    lat, lon
        The place of a single station, in degrees north and east.
    elevation
        Its height above sea level, in m.
    format
        A name such as ``knmi`` or ``table``; detected by default.
    units
        For tables that do not state them: ``W/m2``, or energy in each interval such as ``MJ/m2``.
    timezone
        For stamps that carry no offset: ``UTC``, ``+08:00`` or ``Asia/Taipei``.
    stamp
        Where in its interval a stamp lies: ``start``, ``middle``, ``end`` or ``instant``.
    columns
        The names of columns by role, such as ``{"ghi": "Rs"}``, or their numbers from 1, such as
        ``"#14"``.
    date_order
        ``dmy``, ``mdy`` or ``ymd``, for dates that could be read either way.
    encoding
        The code page of text that is not Unicode; detected by default.
    where
        Read only the rows that have a value, or one of several, in a column: ``{"qc": "0"}``.
    years
        A year, or the first and the last as a pair or ``"2019-2021"``, by the records' own clock.
    bounds
        Of a grid, read only the cells within (west, south, east, north), in degrees, and the two
        beyond. With `stations`, or `lat` and `lon`, a grid gives the cell of each.
    step
        Average finer records to this many seconds as they are read.
    weather
        Also read temperature, dew point, humidity, pressure and wind.
    formats
        Descriptions of further formats by name, as under ``formats`` in a catalog.

    Returns
    -------
    xarray.Dataset
        ``ghi``, and ``dhi``, ``dni`` and ``sunshine`` where the files have them, on (station,
        time). ``sunshine`` is the share of the whole interval in which the sun shone. ``time`` is
        the start of each interval in UTC, and ``attrs["step"]`` its length in seconds. Stations
        have a ``name``, ``latitude``, ``longitude`` and ``elevation``. Where files overlap,
        ``conflicts`` counts the intervals in which they differ.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mast.csv")
    ...     _ = path.write_text("time,ghi\\n2021-06-01 12:00,1.8\\n2021-06-01 13:00,2.7\\n")
    ...     records = open_records(
    ...         path, lat=23, lon=120, units="MJ/m2", timezone="+08:00", stamp="end"
    ...     ).compute()
    >>> records["ghi"].values.round().tolist()
    [[500.0, 750.0]]
    >>> str(records.indexes["time"][0])
    '2021-06-01 03:00:00'
    """
    defaults = Source(
        "",
        format=format,
        units=units,
        timezone=timezone,
        stamp=stamp,
        columns=columns,
        date_order=date_order,
        encoding=encoding,
        where=where,
    )
    opened = open_sources(
        _sources(paths, defaults),
        stations=None if stations is None else _station_table(stations, columns, encoding),
        given=given_place(lat, lon, elevation),
        years=years,
        bounds=bounds,
        step=step,
        weather=weather,
        formats=formats,
    )
    return opened.records(step) if isinstance(opened, Scanned) else opened


def _station_table(
    stations: TableSource, columns: Mapping[str, str] | None, encoding: str | None
) -> pd.DataFrame:
    return read_stations(stations, columns=by_name(columns), encoding=encoding)


def open_sources(
    sources: Sequence[Source],
    *,
    stations: pd.DataFrame | None,
    given: Site,
    years: Years | None,
    bounds: tuple[float, float, float, float] | None,
    step: int | None,
    weather: bool,
    formats: Mapping[str, Mapping[str, Any]] | None,
) -> xr.Dataset | Scanned:
    """The records of a store or a grid, or else the files' series, yet to be put on an axis."""
    own = own_formats(formats)
    for name in filter(None, (source.format for source in sources)):
        format_named(name, own)  # a wrong name fails before any file is read
    years = _checked_years(years)
    if step is not None:
        check_step(step)
    is_placed = not isnan(given.latitude)
    if len(sources) == 1 and not is_placed and isnan(given.elevation):
        file, *others = find_files(sources[0].path)
        is_store = file.store and not others
        stored = stored_records(file, stations, years, weather) if is_store else None
        if stored is not None:
            return average(stored, step) if step else stored
    jobs = [
        (source, [ReadJob(file, source, weather, years, own) for file in candidate_files(source)])
        for source in sources
    ]
    all_jobs = [job for _, of_source in jobs for job in of_source]
    cache = cache_for(all_jobs)
    if grids := find_grids(all_jobs, cache):
        places = pd.DataFrame(vars(given) | {"name": "site"}, ["site"]) if is_placed else stations
        return grid_records(grids, places, bounds, years, step, weather)
    try:
        extents = scan(jobs, cache)
        if not extents:
            period = f" from {years[0]} to {years[1]}. Check --years" if years else ""
            raise InputError(f"There are no records in {listing(s.path for s in sources)}{period}.")
        stations_read = locate_stations(extents, stations, given)
    except (InputError, SettingsError) as refusal:
        from diffmap.records.inspection.propose import Positions, add_proposal

        add_proposal(refusal, all_jobs, Positions.of(given, stations))
        raise
    return Scanned(stations_read, cache)


def _sources(paths: Location | Iterable[Location], defaults: Source) -> list[Source]:
    if isinstance(paths, pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset):
        raise InputError(
            f"`open_records` reads files. Give a {type(paths).__name__} to `as_records`."
        )
    items = [paths] if isinstance(paths, str | os.PathLike | Source) else list(paths)
    if not items or "" in items:
        raise SettingsError("No records were named. Pass --records with a file, folder or glob.")
    return [(i if isinstance(i, Source) else Source(i))._with_defaults(defaults) for i in items]


def given_place(lat: float | None, lon: float | None, elevation: float | None) -> Site:
    """`--lat`, `--lon` and `--elevation` as a site without an id."""
    if (lat is None) != (lon is None):
        raise SettingsError("--lat and --lon go together. Pass both.")
    latitude, longitude, height = (nan if v is None else float(v) for v in (lat, lon, elevation))
    return Site("", "", latitude, longitude, height)


def _checked_years(years: Years | None) -> tuple[int, int] | None:
    if years is None:
        return None
    try:
        first, last = year_span(years)
    except ValueError as error:
        raise SettingsError(f"--years must run forwards: {error}.") from None
    if not limits.FIRST_YEAR <= first <= last <= limits.LAST_YEAR:
        raise SettingsError(
            f"--years {first}-{last} must run forwards, within "
            f"{limits.FIRST_YEAR}-{limits.LAST_YEAR}."
        )
    return first, last
