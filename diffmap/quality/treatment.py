"""Carry out a diagnosis on the records, lazily.

In order: divide GHI by each month's gain; blank, rescale or shift the periods of the findings;
mask the readings that are still impossible; and put back what obstructions take.

A gain is what a sensor reads over the truth. A finding is a row of `Diagnosis.findings`: a station,
a period, and the action to take. `map_stations` calls a function on each block of stations, with
their `Sun` and the named variables as arrays, and is lazy if the records are.
"""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.variables import IRRADIANCE, WEATHER, describe
from diffmap.quality.diagnosis import Diagnosis
from diffmap.quality.flags import flag_and_mask
from diffmap.quality.gain.restoration import restore
from diffmap.quality.gain.results import STATION_ERRORS
from diffmap.records.objects.convert import Data, DataDescription, Given
from diffmap.solar import Output, Sun, map_stations, time_axis
from diffmap.solar.clock import move, remainders
from diffmap.solar.days import solar_dates

_SEE_CHECK = "`diffmap check` shows why, and --sensors sets what is done."


def treat(records: Data, diagnosis: Diagnosis, **description: Unpack[DataDescription]) -> Any:
    """The records with faults excluded or mended, gains undone, and unusable readings masked.

    Readings are flagged after their correction, so that a sensor that read high keeps its
    clearest hours.

    Parameters
    ----------
    records
        Those that were diagnosed, or some of their stations.
    diagnosis
        From `diagnose`.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        The records in W/m², with `flags`; lazy if they are. A dropped station stays, with
        nothing but NaN. The coordinates `gain_sd` and `shared_gain_sd` on (station,) are the
        relative errors that remain in GHI, which later stages carry to the error maps.

    Raises
    ------
    InputError
        If every station is dropped.
    """
    given = Given.of(records, **description)
    records = given.records
    if set(diagnosis.dropped) >= set(records["station"].values):
        advice = diagnosis.clock_advice or _SEE_CHECK
        raise InputError(f"Quality control leaves no station with enough records. {advice}")
    if diagnosis.gains:
        records = _calibrated(records, diagnosis.gains.reindex(station=records["station"].values))
    findings = diagnosis.findings
    acting = findings["action"].isin(["excluded", "dropped", "rescaled", "shifted"])
    actions = findings[acting & findings["station"].isin(records["station"].values)]
    records = _repaired(records, actions) if len(actions) else records
    records = flag_and_mask(records)
    obstructed = findings.loc[findings["check"] == "shade", "station"]
    if records["station"].isin(obstructed.tolist()).any():
        lost_index = diagnosis.gains["lost_index"].sel(station=obstructed.to_numpy())
        records = _unobstructed(records, lost_index)
    return given.like(records)


def _calibrated(records: xr.Dataset, gains: xr.Dataset) -> xr.Dataset:
    """Divide GHI by each month's calibration, and attach the standard errors that remain."""
    errors = {name: gains[name].fillna(0).variable for name in STATION_ERRORS}
    records = records.assign_coords(errors)
    months = np.unique(solar_dates(time_axis(records)).astype("datetime64[M]"))
    divisor = gains["calibration"].reindex(month=months).fillna(1).values.astype(np.float32)
    if (divisor == 1).all():
        return records
    given = records.assign(divisor=(("station", "month"), divisor))
    outputs = {"ghi": Output(attrs=records["ghi"].attrs)}
    divided = map_stations(_divide, given, ["ghi", "divisor"], outputs)
    return records.assign(ghi=divided["ghi"].variable)


def _divide(sun: Sun, ghi: np.ndarray, divisor: np.ndarray) -> dict[str, np.ndarray]:
    months = sun.days.dates.astype("datetime64[M]")
    return {"ghi": ghi / sun.days.spread(divisor[:, (months - months[0]).astype(int)])}


def _unobstructed(records: xr.Dataset, lost_index: xr.DataArray) -> xr.Dataset:
    """Put back the light of the hours in which an obstruction hides the sun."""
    names = [name for name in IRRADIANCE if name in records]
    outputs = {name: Output(attrs=records[name].attrs) for name in names}
    lost_index = lost_index.reindex(station=records["station"].values, fill_value=0)
    given = records.assign(lost_index=lost_index.variable)
    kernel = partial(restore, starts=lost_index["period"].values.astype("datetime64[D]"))
    restored = map_stations(kernel, given, ["lost_index", *names], outputs)
    return records.assign({name: restored[name].variable for name in names})


def _repaired(records: xr.Dataset, actions: pd.DataFrame) -> xr.Dataset:
    """Blank, rescale or shift the period of each of these findings."""
    periods = _periods(records, actions)
    shifts = periods[..., -1]  # the last field is the shift in seconds
    names = [name for name in IRRADIANCE + (WEATHER if shifts.any() else ()) if name in records]
    outputs = {name: Output(attrs=records[name].attrs) for name in names}
    if (shifts % records.attrs["step"]).any():
        outputs["offset"] = Output()
    given = records.assign(periods=(("station", "period", "field"), periods))
    kernel = partial(_repair, with_offset="offset" in outputs)
    repaired = map_stations(kernel, given, ["periods", *names], outputs)
    return describe(records.assign({name: repaired[name].variable for name in outputs}))


def _periods(records: xr.Dataset, actions: pd.DataFrame) -> np.ndarray:
    """The findings as numbers on (station, period, field), padded with empty periods.

    The fields are first and stop interval, the gain (NaN to exclude) and the seconds of shift.
    """
    times, action = records.indexes["time"], actions["action"].to_numpy()
    gain = np.where(action == "rescaled", actions["gain"], np.where(action == "shifted", 1, np.nan))
    late = np.where(action == "shifted", 60 * actions["shift_minutes"], 0)
    edges = (times.searchsorted(actions[name].to_numpy()) for name in ("start", "end"))
    station = records.indexes["station"].get_indexer(actions["station"])
    number = actions.groupby("station").cumcount().to_numpy()
    periods = np.zeros((records.sizes["station"], number.max() + 1, 4))
    periods[station, number] = np.column_stack([*edges, gain, late])
    return periods


def _repair(
    sun: Sun, periods: np.ndarray, *, with_offset: bool, **readings: np.ndarray
) -> dict[str, np.ndarray]:
    """Readings move by whole intervals. The rest of a shift, `offset`, moves the sun instead."""
    step, size = sun.axis.step, sun.axis.size
    results = {name: values.copy() for name, values in readings.items()}
    offset = np.zeros((len(periods), size if with_offset else 0), np.float32)
    for row, own in enumerate(periods):
        spans = [(int(a), int(b), gain, late) for a, b, gain, late in own.tolist() if a < b]
        for first, stop, gain, _ in spans:
            # A gain applies to GHI alone, but an excluded period loses DHI and DNI too.
            for name in set(IRRADIANCE) & set(results) if np.isnan(gain) else ["ghi"]:
                results[name][row, first:stop] /= gain
        if moves := [(first, stop, late) for first, stop, _, late in spans if late]:
            for values in results.values():
                values[row] = move(values[row], moves, step)
            if with_offset:
                offset[row] = remainders(moves, step, size)
    if with_offset:
        results["offset"] = offset if sun.offset is None else offset + sun.offset
    return results
