"""A station's climate from a table of monthly irradiation, with faulty months left out.

For each row, K = GHI / extraterrestrial irradiation is the clearness index, and d = DHI / GHI the
diffuse fraction. A row is left out if

- K or d is physically impossible (the finding `limits`), or
- d > 1 - 1.13 K + 0.33 (`tracker`). The line is Page's monthly relation. When a sun tracker stops,
  its ball no longer shades the diffuse pyranometer, which then reads nearly GHI.

DNI must satisfy the closure equation GHI = DHI + DNI cos(zenith), with the cosine weighted by the
beam over the month. Where DNI is missing or contradicts it, the equation gives DNI.
Where a station has GHI alone, a monthly model gives d.
"""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.station_months import pooled, station_months
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import DAY, IRRADIANCE, MONTH, MONTH_DAYS
from diffmap.models.base import Model, Predictors
from diffmap.models.registry import ModelSpec, default_model, get_model
from diffmap.models.uncertainty import (
    Situation,
    haze_of,
    measured_errors,
    uncertainty_of,
)
from diffmap.records.conventions.brightness import refuse_monthly_unit
from diffmap.solar import Sun, TimeAxis
from diffmap.solar.clearsky import linke_turbidity
from diffmap.solar.monthly import hazy_beam_cos_zenith, monthly_sun

PAGE_SLOPE = 1.13  # a month's fraction is about 1 - 1.13 K at a clearness index K
TRACKER_EXCESS = 0.33  # above that line; dust gives up to 0.25
_FRACTION = (0.05, 1.05)  # of a month; two sensors may disagree by a few percent
_TYPICAL_CLEARNESS = (0.2, 0.9)  # of a table's median month, if its units are right
_POLAR_NIGHT = 0.3  # kWh/m2 a day above the atmosphere; under it, a clearness index means nothing
_CLEARNESS = (0.05, 0.9)  # no month on Earth lies outside
_CLOSURE = (0.8, 1.25)  # a station's median DNI, over what its GHI - DHI implies
_ROW_CLOSURE = (0.5, 2)
_WEAK_BEAM = 1.0  # kWh/m2 a day; under it, GHI - DHI is too uncertain to judge DNI by
_LOWEST_COSINE = 0.02  # keeps DNI finite at the edge of polar night
_PREDICTORS = ("kt", "turbidity", "haze")
_PLACE = ["name", "latitude", "longitude", "elevation"]


def measured_monthly(
    table: pd.DataFrame, source: str = "table", model: ModelSpec | None = None
) -> tuple[xr.Dataset, pd.DataFrame]:
    """Each calendar month's mean over the years, and the findings; see `from_table`."""
    months, places, findings = from_table(table, source, model)
    return pooled(months, places), findings


def from_table(
    table: pd.DataFrame, label: str = "table", model: ModelSpec | None = None
) -> tuple[pd.DataFrame, xr.Dataset, pd.DataFrame]:
    """The station-months of the rows that have GHI, their stations, and the rows left out.

    `table` is as from `read_monthly`, and `label` names it in messages. A station that measures
    diffuse rests on those rows alone; at the others, `model` gives it. DNI that comes from the
    closure equation carries the standard error of the DNI/BHI ratio, `beam_gain_sd`. If a model
    gave any diffuse, the stations' attribute `model` names it.
    """
    rows = table.dropna(subset=["ghi"]).reset_index(drop=True)
    if rows.empty:
        raise InputError(f"{label}: no row has GHI. Name its column with --column ghi=NAME.")
    has_diffuse = rows["dhi"].notna()
    rows = rows[has_diffuse | ~has_diffuse.groupby(rows["station"]).transform("any")].copy()
    extraterrestrial, rows["cosine"] = _sun_of_each_row(rows)
    rows["clearness"] = (rows["ghi"] / extraterrestrial).where(extraterrestrial > _POLAR_NIGHT)
    advice = f"The values in {label} must be daily means or monthly totals: check --units."
    refuse_monthly_unit(rows["clearness"].to_numpy(), _TYPICAL_CLEARNESS, advice)

    rows = rows.assign(measured=rows[["dhi", "dni"]].notna().any(axis=1), model_sd=0.0)
    rows["beam_gain_sd"] = measured_errors()["models"]["pooled-2-daily"]["beam_gain_sd"]
    rows = _with_modelled_diffuse(_with_diffuse_from_dni(rows), model)
    rows["fraction"] = rows["dhi"] / rows["ghi"]
    rows["check"] = _failed_check(rows)
    _check_diffuse(rows[rows["measured"]], label)
    dni = _closing_dni(rows, label)
    rows = rows.assign(dni=dni, derived=dni != rows["dni"]).reset_index(drop=True)
    about = {} if rows["measured"].all() else {"model": monthly_model(model).name}
    return (
        _as_station_months(rows),
        _places(rows).assign_attrs(about),
        _findings(rows[rows["check"] != ""]),
    )


def monthly_model(spec: ModelSpec | None) -> Model:
    """The model for monthly GHI alone: the one named, if it serves, or else the default."""
    default = default_model(MONTH)
    model = default if spec is None else get_model(spec, step=MONTH)
    if model.step == MONTH and set(model.predictors) <= set(_PREDICTORS):
        return model
    warn(f"{model.name} cannot split a month's GHI, so {default.name} does that.")
    return default


def _with_diffuse_from_dni(rows: pd.DataFrame) -> pd.DataFrame:
    """Where DNI is measured and DHI is not, the closure equation gives DHI."""
    beam = (rows["dni"] * rows["cosine"]).where(rows["dhi"].isna())
    error = (rows["beam_gain_sd"] * beam / rows["ghi"]).fillna(0)
    return rows.assign(dhi=rows["dhi"].fillna(rows["ghi"] - beam), model_sd=error)


def _with_modelled_diffuse(rows: pd.DataFrame, spec: ModelSpec | None) -> pd.DataFrame:
    """Where only GHI is measured, a model gives DHI and states its errors."""
    alone = rows[~rows["measured"]]
    if alone.empty:
        return rows
    model = monthly_model(spec)
    uncertainty = uncertainty_of(model)
    fraction = model.evaluate(monthly_predictors(alone))
    situation = Situation.at(alone["latitude"], alone["longitude"], alone["elevation"])
    every_month = uncertainty.monthly_sd(situation, fraction[:, None, None])[:, 0]
    rows = rows.copy()
    rows.loc[alone.index, "dhi"] = fraction * alone["ghi"]
    rows.loc[alone.index, "model_sd"] = _of_own_month(every_month, alone)
    rows.loc[alone.index, "beam_gain_sd"] = uncertainty.beam_gain_sd
    rows.loc[alone.index, "novelty"] = uncertainty.novelty(situation)
    return rows


def monthly_predictors(rows: pd.DataFrame) -> Predictors:
    """What a monthly model may use, from rows with a place, a `month` and its `clearness`."""
    turbidity = _of_own_month(linke_turbidity(rows["latitude"], rows["longitude"]), rows)
    kt = rows["clearness"].fillna(0).clip(0, 1).to_numpy()  # in polar night all light is diffuse
    values = kt, turbidity, haze_of(turbidity, rows["latitude"].to_numpy())
    return dict(zip(_PREDICTORS, values, strict=True))


def _of_own_month(values: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    """From values on (row, month), each row's in its own month."""
    return values[np.arange(len(rows)), rows["month"].to_numpy(int) - 1]


def _failed_check(rows: pd.DataFrame) -> np.ndarray:
    """The name of the check that each row fails; empty if it is sound."""
    clearness, fraction = rows["clearness"], rows["fraction"].where(rows["measured"])
    impossible = (clearness < _CLEARNESS[0]) | (clearness > _CLEARNESS[1])
    impossible |= (rows[list(IRRADIANCE)] < 0).any(axis=1) | (fraction > _FRACTION[1])
    impossible |= (fraction < _FRACTION[0]) & clearness.notna()
    tracker = fraction > 1 - PAGE_SLOPE * clearness + TRACKER_EXCESS
    return np.select([impossible, tracker], ["limits", "tracker"], "")


def _sun_of_each_row(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean daily extraterrestrial kWh/m2, and the beam-weighted cosine of the zenith."""
    month = rows["month"].to_numpy(int) - 1
    above = monthly_sun(rows["latitude"].to_numpy()).extraterrestrial[month, np.arange(len(rows))]
    places, place = np.unique(rows[["latitude", "longitude"]], axis=0, return_inverse=True)
    days = np.arange("2021", "2022", dtype="datetime64[D]")
    sun = Sun(TimeAxis.of(days, DAY), *places.T)
    # cosine = sum(BHI) / sum(BHI / cosine), with a day's BHI in proportion to its extraterrestrial
    cosine = np.maximum(hazy_beam_cos_zenith(sun), _LOWEST_COSINE)
    firsts = np.cumsum((0, *MONTH_DAYS[:-1]))
    weight = sun.extraterrestrial + 1e-6
    beam, normal = (np.add.reduceat(each, firsts, axis=1) for each in (weight, weight / cosine))
    return above / np.take(MONTH_DAYS, month), (beam / normal)[place.ravel(), month].astype(float)


def _check_diffuse(rows: pd.DataFrame, source: str) -> None:
    """Refuse a table in which most rows fail, as its DHI is then likely the wrong column."""
    if (failed := rows["check"] != "").mean() > 0.5:
        raise InputError(
            f"{source}: in {failed.sum()} of {len(rows)} rows DHI cannot go with GHI; it is "
            f"typically {rows['fraction'][failed].median():.2g} times GHI. Check that the column "
            "is diffuse and in GHI's units, or name the right one with --column dhi=NAME."
        )


def _closing_dni(rows: pd.DataFrame, source: str) -> pd.Series:
    """DNI as given where it agrees with GHI and DHI, and otherwise what they imply."""
    beam = (rows["ghi"] - rows["dhi"]).clip(lower=0)
    implied = beam / rows["cosine"]
    ratio = (rows["dni"] / implied).where((beam > _WEAK_BEAM) & (rows["check"] == ""))
    usual = ratio.groupby(rows["station"]).transform("median")
    wrong = (usual < _CLOSURE[0]) | (usual > _CLOSURE[1])
    wrong |= (ratio < _ROW_CLOSURE[0]) | (ratio > _ROW_CLOSURE[1])
    if wrong.any():
        warn(
            f"{source}: in {wrong.sum()} rows of {listing(rows['station'][wrong].unique())}, DNI "
            f"is about {ratio[wrong].median():.2g} times what GHI and DHI imply, so it is taken "
            "from them. Check that the column is direct normal, and in GHI's units."
        )
    return rows["dni"].mask(wrong).fillna(implied)


def _as_station_months(rows: pd.DataFrame) -> pd.DataFrame:
    """The checked rows as totals of their months. Those that failed stay, with no values."""
    sound = rows["check"] == ""
    days = np.take(MONTH_DAYS, rows["month"].to_numpy(int) - 1)
    totals = {name: rows[name].where(sound) * days for name in IRRADIANCE}
    derived = rows.groupby("station")["derived"].transform("mean")
    years = rows["years"].fillna(1.0) if "years" in rows else 1.0
    rows = rows.assign(**totals, years=years, coverage=sound * 1.0, measured=rows["measured"] * 1.0)
    return station_months(rows.assign(beam_gain_sd=derived * rows["beam_gain_sd"]), "monthly")


def _places(rows: pd.DataFrame) -> xr.Dataset:
    first = rows.groupby("station", sort=False)[_PLACE].first()
    coords = {name: ("station", first[name].to_numpy()) for name in _PLACE}
    return xr.Dataset(coords=coords | {"station": first.index.to_numpy(object)})


def _findings(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that were left out, in the columns of tables/quality.csv."""
    start = pd.to_datetime(rows[["year", "month"]].assign(day=1), errors="coerce")
    details = [
        f"month {row.month}: "
        + (f"a diffuse fraction of {row.fraction:.2f} at " if row.measured else "")
        + f"a clearness index of {row.clearness:.2f}"
        for row in rows.itertuples()
    ]
    return rows[["station", "check"]].assign(
        start=start,
        end=start + pd.offsets.MonthBegin(),
        intervals=1,
        action="excluded",
        detail=details,
    )
