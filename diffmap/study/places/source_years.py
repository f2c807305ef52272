"""Where places get their hours: the study's stations or cells, a user's series, or nowhere."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from diffmap.climate.relocate import most_similar
from diffmap.core.errors import DiffmapError, InputError, SettingsError, warn, without_warnings
from diffmap.core.variables import HOUR
from diffmap.study.config.catalog import STUDY_NAME, load_study
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import STATION_DATA, Study
from diffmap.study.inputs.settle import Inputs, record_inputs
from diffmap.study.stages.kept_checks import KeptChecks
from diffmap.study.stages.run import Run
from diffmap.study.stages.station_climate import (
    NoTypicalYear,
    StationResults,
    station_years,
    unsound,
)

SYNTHESISED = "synthesised"
SHORTLIST = 8  # stations for each place; their gaps and weather then decide between them
Hours = str | Path | Study | None


class UnsavedRun(NamedTuple):
    """A study whose maps were worked out in memory."""

    study: Study
    stations: StationResults | None


def source_years(
    run: Run | UnsavedRun, climates: xr.Dataset, hours: Hours = None
) -> xr.Dataset | None:
    """The typical years that `place_years` may fit to these places; None if it must synthesise.

    `climates` is from `map_climates`, and `hours` is the value of `--hours`.
    """
    if isinstance(hours, str) and hours.lower() in (SYNTHESISED, "synthesized"):
        return None
    if isinstance(hours, str) and hours.lower().startswith("synth") and not Path(hours).exists():
        raise SettingsError(f"--hours {hours} is no file. Did you mean '{SYNTHESISED}'?")
    if hours is not None:
        return _series_years(hours)
    if not run.study.records and run.study.demo_seed is None:
        return None
    try:
        return _own_years(run, climates)
    except NoTypicalYear:
        warn("No station has a whole year of hours to lend.")
        return None
    except InputError as error:
        raise InputError(
            f"{error} The run's records give the places their hours; --hours {SYNTHESISED} does "
            "without them."
        ) from error


def _own_years(run: Run | UnsavedRun, climates: xr.Dataset) -> xr.Dataset | None:
    """The years of the stations that are most like the places. No others are worked out."""
    if isinstance(run, Run):
        monthly, findings = run.monthly, run.tables["quality"]
        unstated = dict.fromkeys(run.stations.index, "hourly")  # an older folder's may be
        sources = dict(run.stations.get("source", unstated))
    elif stations := run.stations:
        monthly, findings, sources = stations.monthly, stations.findings, dict(stations.sources)
    else:
        return None
    hourly = {station for station, source in sources.items() if source == "hourly"}
    if monthly is None or not hourly:
        return None
    ids = _shortlist(monthly, hourly - set(unsound(findings)), climates)
    study = run.study.with_data(DataSet.at_hand, STATION_DATA)
    kept = (
        KeptChecks.read(run.folder, study) if isinstance(run, Run) else stations and stations.kept
    )
    with without_warnings():  # the run has given those of its records
        inputs = record_inputs(kept.narrowed(study, ids) if kept else study, weather=True)
        if not _is_hourly(inputs):
            return None
        diagnosis = kept.diagnosis if kept else None
        if ids and set(ids) <= set(inputs.radiation[0].records["station"].values):
            with suppress(NoTypicalYear):  # a station that is less alike may have one
                return station_years(study, inputs=inputs, diagnosis=diagnosis, ids=ids)
        return station_years(study, diagnosis=diagnosis)


def _shortlist(monthly: xr.Dataset, among: set[str], climates: xr.Dataset) -> list[str]:
    """Those stations with all twelve months that are most like any of the places."""
    months = monthly[["ghi", "dhi", "coverage"]].sel(window="daylight").transpose("station", ...)
    fit = (months["coverage"] > 0).all("month") & months["station"].isin(list(among))
    months = months.isel(station=fit.values)
    chosen = np.zeros(months.sizes["station"], bool)
    for number in range(climates.sizes["station"]):
        chosen[most_similar(months, climates.isel(station=number))[:SHORTLIST]] = True
    return months["station"].values[chosen].tolist()


def _series_years(hours: str | Path | Study) -> xr.Dataset:
    """The typical years of a file that describes itself, or of a study's or a run's records."""
    if isinstance(hours, Study):
        study = hours
    elif Path(hours).suffix.lower() in (".yaml", ".yml") or Path(hours, STUDY_NAME).is_file():
        study = load_study(Path(hours))
    else:
        study = load_study(records=str(hours))
    try:
        inputs = record_inputs(study, weather=True)
    except DiffmapError as error:
        advice = " For --hours, such flags go into a study file, which `diffmap init` writes."
        raise type(error)(f"--hours: {error}" + advice * ("--" in str(error))) from error
    if not _is_hourly(inputs):
        raise SettingsError("--hours needs hourly or finer values. Leave it out to do without.")
    try:
        return station_years(study, inputs=inputs, refitted=True).assign_attrs(series=study)
    except NoTypicalYear as error:
        raise InputError(
            f"--hours needs whole days in every month, and its series ({inputs.period}) lacks "
            f"some. Give a longer one, or --hours {SYNTHESISED}."
        ) from error


def _is_hourly(inputs: Inputs) -> bool:
    """Whether the finest records have hours, and their model keeps them."""
    finest = inputs.radiation[0]
    return finest.source == "hourly" and (not finest.model or finest.model.step == HOUR)
