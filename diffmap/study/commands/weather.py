"""Typical years as weather files: the stations' own, or at any place."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.errors import SettingsError, noting_warnings, warn
from diffmap.core.progress import track
from diffmap.export.staging import staged
from diffmap.records.station_table import read_points
from diffmap.records.table_source import TableSource
from diffmap.study.config.catalog import StudyLike, load_study
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import Study
from diffmap.study.places.source_years import Hours, UnsavedRun, source_years
from diffmap.study.places.weather_files import TABLE, write_years
from diffmap.study.scheduler import running_on
from diffmap.study.stages.run import Run
from diffmap.study.stages.station_climate import station_years

_MANY = 600  # places, whose files fill a gigabyte
_MEGABYTES, _SECONDS = 1.67, 0.2  # for the two files of one place


def typical_years(study: StudyLike = None, **settings: Any) -> xr.Dataset:
    """Each station's typical year; see `climate.typical_year`.

    A station that lacks part of the year is dropped with a warning.

    Parameters
    ----------
    study
        A name in the catalog, a study file or a `Study`.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    xarray.Dataset
        Computed, on (station, hour): `ghi`, `dhi` and `dni` in W/m2, any measured weather (NaN in
        its gaps), `filled` and `year`, with `utc_offset` in hours.
    """
    return station_years(load_study(study, **settings))


def write_weather(
    study: StudyLike,
    out: str | Path,
    *,
    at: TableSource | None = None,
    utc_offset: float | str | None = None,
    hours: Hours = None,
    seed: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Write typical years for SAM and as EPW: `diffmap weather`.

    Parameters
    ----------
    study
        A name in the catalog, a study file, a run folder or a `Study`.
    out
        The folder for `<station>.csv` and `<station>.epw`.
    at
        Places, as a station table or its file, to write in place of the stations. Each gets the
        hours of the most similar station, or synthesised ones if the study has no hourly records,
        fitted to the map's monthly GHI and DNI there. The maps are worked out afresh, unless
        `study` is a run folder and no setting is changed.
    utc_offset
        The files' time zone, as hours east of UTC or a text such as `+05:30`. Default: the
        records' own if it is a local one, or else the whole hour nearest to solar time.
    hours
        Where the places' hours and weather come from, in place of the study's records: an hourly
        file that states its place and conventions, a study file or `Study` that describes one, or
        `synthesised`.
    seed
        Of synthesised hours; another gives other spells of weather. Default: 0.
    **settings
        Each overrides the study's key of the same name, as in `load_study`.

    Returns
    -------
    pandas.DataFrame
        As in `tables/weather.csv`: each file's name, its annual sums in kWh/m2, and where each
        field's values come from.
    """
    zone = _hours_east(utc_offset)
    if at is None and (hours is not None or seed is not None):
        raise SettingsError("--hours and --seed shape the files of --at, which is not given.")
    if seed is not None and seed < 0:
        raise SettingsError(f"--seed is {seed}. Give a whole number of 0 or more.")
    run = None if at is None else _finished_run(study)
    study = load_study(run.folder if run else study, **settings)
    if at is None and not study.records and (study.monthly or study.background):
        raise SettingsError(
            "The study has no hourly records, so no station has a year of its own. Give --at FILE "
            "for files at any places on its maps."
        )
    if settings.keys() - {"catalog", "scheduler"}:
        run = None  # its maps are those of other settings
    with staged(out, part="weather", names=[TABLE]) as folder, noting_warnings():
        with running_on(study.scheduler):
            if at is None:
                stations = station_years(study, zone)
                ids: Iterable[str] = stations["station"].values
                _announce(stations.sizes["station"])
                years: Iterable[xr.Dataset] = (
                    stations.sel(station=name) for name in track(list(ids), "Writing weather files")
                )
            else:
                ids, years = _years_at(at, study, run, zone, hours, seed or 0)
        return write_years(years, ids, folder, study)


def _years_at(
    at: TableSource, study: Study, run: Run | None, zone: float | None, hours: Hours, seed: int
) -> tuple[Iterable[str], Iterable[xr.Dataset]]:
    from diffmap.mapping.layers.shading import with_shade
    from diffmap.study.places.typical_years import map_climates, place_years

    places = read_points(at)
    _announce(len(places))
    source: Run | UnsavedRun
    if run:
        source, maps = run, run.maps
    else:
        from diffmap.study.stages.chain import draw_maps

        study = study.with_data(DataSet.at_hand)
        stations, _, maps = draw_maps(study)
        source = UnsavedRun(study, stations)
    climates = map_climates(with_shade(maps), places, at, study)
    years = source_years(source, climates, hours)
    return climates["station"].values, place_years(years, climates, zone, seed)


def _announce(count: int) -> None:
    """Before a long job, say what it will take."""
    if count >= _MANY:
        warn(
            f"The {2 * count:,} weather files will take about {count * _MEGABYTES / 1000:.1f} GB, "
            f"and roughly {count * _SECONDS / 60:.0f} minutes to write. Ctrl-C stops it, and "
            "leaves the folder as it was."
        )


def _finished_run(study: StudyLike) -> Run | None:
    """The run in the folder that `study` names, if it has maps."""
    is_folder = isinstance(study, str | Path) and Path(study).is_dir()
    return run if is_folder and (run := Run(str(study))).layers else None


def _hours_east(zone: float | str | None) -> float | None:
    if zone is None:
        return None
    match = re.fullmatch(r"(?i:UTC)?\s*([-+]?)(\d\d?(?:\.\d+)?)(?::([0-5]\d))?", str(zone).strip())
    if match:
        hours = (float(match[2]) + int(match[3] or 0) / 60) * (-1 if match[1] == "-" else 1)
    if not match or not -12 <= hours <= 14 or hours % 0.25:
        raise SettingsError(
            f"--utc-offset is '{zone}'. Give standard time in hours east of UTC, from -12 to 14, "
            "such as 1, -3 or +05:30."
        )
    return hours
