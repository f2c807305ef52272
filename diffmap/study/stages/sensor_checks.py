"""Quality control of a study's records, in which hourly and daily sensors are one network.

Daily records are judged beside the daily means of every station. Hours are judged by the hour,
which shows a gain far more sharply, even at a station alone. But a few hourly stations cannot tell
a dim sensor from a dim sky, so their faults of level must also show against their daily neighbours.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import quality
from diffmap.core.errors import DiffmapWarning, noting_warnings, warn
from diffmap.core.variables import PLACE
from diffmap.export.plots.station_qc import station_pictures
from diffmap.quality.diagnosis import WRONG_TIME_OR_PLACE
from diffmap.quality.findings import warn_of
from diffmap.quality.gain.results import STATION_ERRORS, warn_of_network_bias
from diffmap.quality.level.neighbours import ENOUGH_NEIGHBOURS, nearest
from diffmap.study.inputs.settle import Inputs
from diffmap.study.scheduler import stage

_NEIGHBOURS, _SAME_SKY_KM = 5, 300.0
_LEAST_DAYS = 20  # that a station and its neighbours must share, to be compared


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
    network = network.drop_vars("conflicts", errors="ignore")  # each kind reports its own
    if "conflicts" in daily:
        network["conflicts"] = (
            daily["conflicts"].reindex(station=network["station"], fill_value=0).variable
        )
    with noting_warnings(), warnings.catch_warnings(action="ignore", category=DiffmapWarning):
        by_hour, by_day = (quality.diagnose(each, sensors=sensors) for each in (hourly, network))
    if by_hour.gains["gain"].notnull().any("month").sum() <= ENOUGH_NEIGHBOURS:
        by_hour = _without_shared_dimming(by_hour, by_day, network)
    in_daily = by_day.findings["station"].isin(daily["station"].values)
    by_day = replace(by_day, findings=by_day.findings[in_daily])

    findings = pd.concat([by_hour.findings, by_day.findings])
    findings = findings.sort_values(["station", "start"], kind="stable", ignore_index=True)
    gains = _as_one(by_hour.gains, by_day.gains.sel(station=daily["station"].values))
    if advice := by_hour.clock_advice or by_day.clock_advice:
        warn(advice, WRONG_TIME_OR_PLACE)
    else:
        warn_of_network_bias(gains)
    warn_of(findings, sensors)
    pictures = [
        station_pictures(hourly, by_hour),
        station_pictures(network.sel(station=daily["station"].values), by_day),
    ]
    return SensorChecks([by_hour, by_day], pictures, findings, gains)


def _without_shared_dimming(
    by_hour: quality.Diagnosis, by_day: quality.Diagnosis, network: xr.Dataset
) -> quality.Diagnosis:
    """`by_hour` without the faults of level of which under half shows against the neighbours."""
    index = by_day.levels["peak"].astype(float).to_pandas().T  # of the clear sky, on (day, station)
    places = np.column_stack([network[name] for name in PLACE])
    near, km = nearest(places, index.notna().any().to_numpy(), _NEIGHBOURS)
    gain, shared = by_hour.gains["gain"].to_pandas().T.copy(), []
    for fault in by_hour.findings.query("check == 'level'").dropna(subset="gain").itertuples():
        row = index.columns.get_loc(fault.station)
        theirs = index.iloc[:, near[row][km[row] < _SAME_SKY_KM]]
        departure = (index[fault.station] - theirs.median(axis=1))[fault.start : fault.end]
        if departure.count() >= _LEAST_DAYS and departure.median() / np.log(fault.gain) < 0.5:
            shared.append(fault.Index)
            middles = gain.index + pd.Timedelta(days=15)
            gain.loc[(middles >= fault.start) & (middles < fault.end), fault.station] /= fault.gain
    gains = by_hour.gains.assign(gain=by_hour.gains["gain"].copy(data=gain.to_numpy().T))
    return replace(by_hour, findings=by_hour.findings.drop(index=shared), gains=gains)


def _as_one(hourly: xr.Dataset, daily: xr.Dataset) -> xr.Dataset:
    """The gains of all stations, for the tables. Where both have a value, the hours' prevails."""
    names = ["gain", "sd", "failed", "shade", "bias", *STATION_ERRORS]
    was_seen = hourly["failed"] | hourly["gain"].notnull()
    gains = hourly[names].assign(failed=hourly["failed"].where(was_seen))
    gains = gains.combine_first(daily[names].astype(float))
    return gains.assign(failed=gains["failed"] == 1)
