"""Quality control of a study's records, in which hourly and daily sensors are one network.

Flags, clocks and obstructions need a station's own hours. A sensor's level and gain need its
neighbours, and are judged in the daily means of the whole network. Only the stations that have
nothing but hours are judged by the hour, which is sharper, if they have enough such neighbours.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from diffmap import quality
from diffmap.core.errors import DiffmapWarning, noting_warnings, warn
from diffmap.export.plots.station_qc import station_pictures
from diffmap.quality.findings import warn_of
from diffmap.quality.gain.results import STATION_ERRORS, network_bias_message
from diffmap.quality.level.neighbours import ENOUGH_NEIGHBOURS
from diffmap.study.inputs.settle import Inputs
from diffmap.study.scheduler import stage

_LEVEL_CHECKS = ["level", "coverage"]
_LEVEL_RESULTS = ["gain", "sd", "failed", "calibration", "bias", *STATION_ERRORS]
_ABSENT = {"failed": False, "calibration": 1.0}  # in a month beyond the records


@dataclass(frozen=True)
class SensorChecks:
    """A diagnosis and lazy pictures for each of `Inputs.radiation`, and their results as one."""

    diagnoses: Sequence[quality.Diagnosis] = ()
    pictures: Sequence[object] = ()
    findings: pd.DataFrame | None = None
    gains: xr.Dataset | None = None


def check_sensors(inputs: Inputs, sensors: str) -> SensorChecks:
    """Diagnose the study's records of GHI. `sensors` says what becomes of faults."""
    if not inputs.radiation:
        return SensorChecks()
    records = inputs.radiation[0].records
    with stage("Checking sensors"):
        if inputs.network is not None:
            return _across_steps(records, inputs.radiation[1].records, inputs.network, sensors)
        found = quality.diagnose(records, sensors=sensors)
    pictures = [station_pictures(records, found)] if found.gains else []  # a grid has no sensors
    return SensorChecks([found], pictures, found.findings, found.gains)


def _across_steps(
    hourly: xr.Dataset, daily: xr.Dataset, network: xr.Dataset, sensors: str
) -> SensorChecks:
    with noting_warnings(), warnings.catch_warnings(action="ignore", category=DiffmapWarning):
        by_hour, by_day = (quality.diagnose(each, sensors=sensors) for each in (hourly, network))
    has_days = hourly["station"].isin(daily["station"].values)
    is_sparse = by_hour.gains["gain"].notnull().any("month").sum() <= ENOUGH_NEIGHBOURS
    by_hour = _with_levels_of(by_day, by_hour, has_days | is_sparse)
    in_daily = by_day.findings["station"].isin(daily["station"].values)
    by_day = replace(by_day, findings=by_day.findings[in_daily])

    findings = pd.concat([by_hour.findings, by_day.findings]).drop_duplicates()
    findings = findings.sort_values(["station", "start"], kind="stable", ignore_index=True)
    gains = _as_one(by_hour.gains, by_day.gains.sel(station=daily["station"].values))
    advice = by_hour.clock_advice or by_day.clock_advice or network_bias_message(gains)
    if advice:
        warn(advice)
    warn_of(findings, sensors)
    pictures = [
        station_pictures(hourly, by_hour),
        station_pictures(network.sel(station=daily["station"].values), by_day),
    ]
    return SensorChecks([by_hour, by_day], pictures, findings, gains)


def _with_levels_of(
    network: quality.Diagnosis, own: quality.Diagnosis, chosen: xr.DataArray
) -> quality.Diagnosis:
    """`own`, with the network's faults of level and gains at the `chosen` stations."""

    def is_level(findings: pd.DataFrame) -> pd.Series:
        at_chosen = findings["station"].isin(chosen["station"].values[chosen.values])
        return at_chosen & findings["check"].isin(_LEVEL_CHECKS)

    parts = own.findings[~is_level(own.findings)], network.findings[is_level(network.findings)]
    theirs = network.gains[_LEVEL_RESULTS].reindex_like(own.gains, fill_value=_ABSENT)
    mask = chosen.variable
    gains = own.gains.assign({n: own.gains[n].where(~mask, theirs[n]) for n in _LEVEL_RESULTS})
    return replace(own, findings=pd.concat(parts, ignore_index=True), gains=gains)


def _as_one(hourly: xr.Dataset, daily: xr.Dataset) -> xr.Dataset:
    """The gains of all stations, for the tables. A station in both has its shade from the hours."""
    names = [*_LEVEL_RESULTS, "shade"]
    only_hourly = hourly[names].drop_sel(station=daily["station"].values, errors="ignore")
    gains = xr.concat([only_hourly, daily[names]], "station", join="outer", fill_value=_ABSENT)
    return gains.assign(shade=hourly["shade"].reindex_like(gains["shade"], fill_value=0.0))
