"""Monthly values in any form as the Dataset that maps are fitted to, with their units checked."""

from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.measured import measured_monthly
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import DAY, IRRADIANCE, MONTH_DAYS, MONTHS, cf
from diffmap.mapping.base import DAYLIGHT, MIDDAY
from diffmap.mapping.inputs.observations import TWILIGHT, by_month
from diffmap.records.conventions.brightness import refuse_monthly_unit
from diffmap.records.files.document import Document
from diffmap.records.monthly.months import months_of
from diffmap.records.monthly.series import named_for, read_values
from diffmap.records.monthly_table import COLUMNS, open_monthly_table, read_monthly, stations_of
from diffmap.records.objects import frames
from diffmap.records.objects.convert import Given
from diffmap.records.objects.places import find_coordinate
from diffmap.records.objects.variables import unit_of
from diffmap.records.parse.units import find_unit
from diffmap.records.source import Source
from diffmap.records.table_source import first_table, flat, label_of
from diffmap.records.tables.long import PLACE
from diffmap.solar.monthly import monthly_sun

Monthly: TypeAlias = pd.DataFrame | xr.DataArray | xr.Dataset
# What a table may hold besides irradiation, under the names of `climate.monthly_values`.
_FURTHER = (
    "diffuse_fraction",
    "coverage",
    "measured",
    "years",
    "model_sd",
    "gain_sd",
    "shared_gain_sd",
    "beam_gain_sd",
    "fraction_period_sd",
)
_SUNNIEST_DAY = 13  # kWh/m2; no place receives more GHI
_JOULES_A_KWH = 3.6e6
_CLEARNESS = (0.08, 1.0)  # no network's months are mostly beyond these
_NEEDED = (
    "Maps need monthly values: diffuse_fraction on (station, window, month), or a table with the "
    "columns station, month, elevation and diffuse_fraction, and points or latitude and longitude."
)


def as_monthly(data: Monthly) -> xr.Dataset:
    """On (station, window, month), computed, with irradiation in kWh/m2 a month."""
    if isinstance(data, pd.DataFrame):
        data = Given.of_summary(data).records if frames.is_summary(data) else _from_table(data)
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="diffuse_fraction")
    if not isinstance(data, xr.Dataset) or "month" not in data.dims:
        raise InputError(f"{_NEEDED} `climate.monthly_values` makes them from records.")
    data = data.assign({name: _in_kwh(data[name]) for name in IRRADIANCE if name in data})
    if "diffuse_fraction" not in data:
        if "ghi" not in data or "dhi" not in data:
            raise InputError(_NEEDED)
        data["diffuse_fraction"] = data["dhi"] / data["ghi"]
    if "window" not in data.dims:
        windowed = [name for name in ("diffuse_fraction", *IRRADIANCE) if name in data]
        data = data.drop_vars("window", errors="ignore")
        data = data.assign(data[windowed].expand_dims(window=[DAYLIGHT]))
    monthly = Given.of_summary(data).records.compute()
    places = {role: find_coordinate(monthly, role, ["station"]) for role in PLACE}
    if places["latitude"] is None or places["longitude"] is None:
        raise InputError("The stations have no coordinates named latitude and longitude.")
    monthly = monthly.assign_coords({k: v.variable for k, v in places.items() if v is not None})
    _check_plausible(monthly)
    return monthly


def _from_table(frame: pd.DataFrame) -> xr.Dataset:
    """From the daily means of `read_monthly`, or from one row for each station and month."""
    if _is_from_read_monthly(frame) or _has_ghi_alone(frame):
        stated = any(find_unit(str(name)) for name in frame)
        table = read_monthly(frame, units=None if stated else "kWh/m2")
        monthly, findings = measured_monthly(table, label_of(frame))
        if len(findings):
            warn(
                f"{len(findings)} monthly rows of {listing(findings['station'].unique())} show a "
                "failed tracker or impossible values, and are left out."
            )
        return monthly
    source = Source(label_of(frame), columns={"month": "month"} if "month" in frame else None)
    rows = first_table(frame, source, _read_rows)
    units = rows.attrs
    rows["window"] = flat(frame).get("window", DAYLIGHT)
    if not rows["window"].isin([DAYLIGHT, MIDDAY]).all():
        raise InputError(f"The column window must be {DAYLIGHT} or {MIDDAY} in every row.")
    places = rows.groupby("station")[list(PLACE)].first()
    rows = rows.astype({"station": object, "window": object}).drop(columns=["name", "year", *PLACE])
    rows = rows.set_index(["station", "window", "month"])
    if not rows.index.is_unique:
        station, _, month = rows.index[rows.index.duplicated()][0]
        raise InputError(
            f"Station {station} has month {month} twice. Average over the years first."
        )
    data = rows.to_xarray().reindex(month=list(MONTHS))
    for name, unit in units.items():
        data[name].attrs["units"] = unit
    places = places.loc[data["station"].values]
    return data.assign_coords({role: ("station", places[role].to_numpy()) for role in PLACE})


def _has_ghi_alone(frame: pd.DataFrame) -> bool:
    """Whether a model must give the diffuse fraction."""
    quantities = {named_for(str(name)) for name in frame.dropna(axis=1, how="all")}
    return "ghi" in quantities and "dhi" not in quantities and "diffuse_fraction" not in frame


def _is_from_read_monthly(frame: pd.DataFrame) -> bool:
    """Whether it has the columns of `read_monthly`, and GHI that is too small for a month's sum."""
    if "diffuse_fraction" in frame or not set(COLUMNS) <= set(frame):
        return False
    return bool(pd.to_numeric(frame["ghi"], errors="coerce").median() < _SUNNIEST_DAY)


def _read_rows(document: Document) -> pd.DataFrame:
    """A table's rows, with the units that its headers state in `attrs`."""
    table = open_monthly_table(document)
    for role in ("latitude", "longitude"):
        table.require(role)
    irradiance = table.present(IRRADIANCE)
    further = {name: table.names.index(name) for name in _FURTHER if name in table.names}
    table.load(range(len(table.names)))
    rows = read_values(table, irradiance | further)
    rows = rows.join([months_of(table, rows.index), stations_of(table, rows.index)])
    units = {name: find_unit(table.names[column]) for name, column in irradiance.items()}
    rows.attrs = {name: unit.name for name, unit in units.items() if unit}
    return rows


def _in_kwh(array: xr.DataArray) -> xr.DataArray:
    """Convert to kWh/m2 a month, from the energy in a month or a day, or from a mean power."""
    unit = unit_of(array)
    if unit is None or (unit.joules, unit.seconds) == (_JOULES_A_KWH, None):
        return array
    seconds = xr.DataArray(np.array(MONTH_DAYS) * DAY, {"month": list(MONTHS)})
    factor = unit.joules * (seconds / unit.seconds if unit.seconds else 1) / _JOULES_A_KWH
    return (array * factor).assign_attrs(cf("kWh m-2", f"{str(array.name).upper()} in the month"))


def _check_plausible(monthly: xr.Dataset) -> None:
    fraction = by_month(monthly, "diffuse_fraction")
    if (fraction > 1.5).any() or (fraction < 0).any():
        raise InputError(
            f"diffuse_fraction runs from {np.nanmin(fraction):g} to {np.nanmax(fraction):g}. "
            "Give it from 0 to 1, not in percent, and with NaN where it is missing."
        )
    above = monthly_sun(np.nan_to_num(monthly["latitude"].values)).extraterrestrial
    ghi = by_month(monthly, "ghi")
    advice = (
        "It was read as kWh/m2 a month. Convert it, or state its unit, such as 'kWh/m2/day', in "
        "the attribute `units` or in brackets after the column's name."
    )
    refuse_monthly_unit(ghi / np.where(above > TWILIGHT, above, np.nan), _CLEARNESS, advice)
