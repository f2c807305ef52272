"""Where places get their hours: the study's stations or cells, a user's series, or nowhere."""

from pathlib import Path

import xarray as xr

from diffmap.core.errors import InputError
from diffmap.study.config.catalog import load_study
from diffmap.study.config.dataset import DataSet
from diffmap.study.config.study import STATION_DATA, Study
from diffmap.study.inputs.settle import Inputs, open_inputs
from diffmap.study.stages.run import Run
from diffmap.study.stages.station_climate import station_years

SYNTHESISED = "synthesised"
Hours = str | Path | Study | None


def source_years(
    source: Run | Study, climates: xr.Dataset, hours: Hours = None
) -> xr.Dataset | None:
    """The typical years that `place_years` may fit to these places; None if it must synthesise.

    `climates` is from `map_climates`. `hours` is the value of `--hours`.
    """
    if hours == SYNTHESISED:
        return None
    if hours is not None:
        return _series_years(hours)
    study = source.study if isinstance(source, Run) else source
    if not study.records and study.demo_seed is None:
        return None
    inputs = open_inputs(study.with_data(DataSet.at_hand, STATION_DATA), weather=True)
    if not _is_hourly(inputs):
        return None
    try:
        return station_years(study, inputs=inputs)
    except InputError:
        if set(inputs.sources.values()) == {"hourly"}:
            raise
        return None  # the map rests on other sources, and its few hours make no whole year


def _series_years(hours: str | Path | Study) -> xr.Dataset:
    """The typical years of a file that describes itself, or of a study's records."""
    is_study = isinstance(hours, Study) or Path(hours).suffix.lower() in (".yaml", ".yml")
    study = load_study(hours) if is_study else load_study(records=str(hours))
    inputs = open_inputs(study, weather=True)
    if not _is_hourly(inputs):
        raise InputError("--hours needs hourly or finer values. Leave it out to synthesise a year.")
    return station_years(study, inputs=inputs)


def _is_hourly(inputs: Inputs) -> bool:
    return any(each.source == "hourly" for each in inputs.radiation)
