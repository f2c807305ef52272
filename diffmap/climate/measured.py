"""A station's climate from a table of measured monthly means, with faulty months left out.

For each row, K = GHI / extraterrestrial irradiation is the clearness index, and d = DHI / GHI the
diffuse fraction. A row is left out if

- K or d is physically impossible (the finding `limits`), or
- d > 1 - 1.13 K + 0.33 (`tracker`). The line is Page's monthly relation. When a sun tracker stops,
  its ball no longer shades the diffuse pyranometer, which then reads nearly GHI.

DNI must satisfy the closure equation GHI = DHI + DNI cos(zenith), with the cosine weighted by the
beam over the month. Where DNI is missing or contradicts it, the equation gives DNI.
"""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.station_months import pooled, station_months
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import DAY, IRRADIANCE, MONTH_DAYS
from diffmap.models.uncertainty import measured_errors
from diffmap.records.conventions.brightness import refuse_monthly_unit
from diffmap.solar import Sun, TimeAxis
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
_PLACE = ["name", "latitude", "longitude", "elevation"]


def measured_monthly(table: pd.DataFrame, source: str = "table") -> tuple[xr.Dataset, pd.DataFrame]:
    """Each calendar month's mean over the years, and a table of the rows that were left out.

    `table` is as from `read_monthly`, and `source` names it in messages. DNI that comes from the
    closure equation carries the standard error of the DNI/BHI ratio, `beam_gain_sd`.
    """
    rows = table.dropna(subset=["ghi", "dhi"]).reset_index(drop=True)
    if rows.empty:
        raise InputError(
            f"{source}: no row has both GHI and DHI. --monthly needs measured diffuse: name it "
            "with --column dhi=NAME. For GHI alone, give hourly or daily values with --records."
        )
    extraterrestrial, beam_cosine = _sun_of_each_row(rows)
    rows["clearness"] = (rows["ghi"] / extraterrestrial).where(extraterrestrial > _POLAR_NIGHT)
    rows["fraction"] = rows["dhi"] / rows["ghi"]
    advice = f"The values in {source} must be mean daily totals: check --units."
    refuse_monthly_unit(rows["clearness"].to_numpy(), _TYPICAL_CLEARNESS, advice)

    impossible = (rows["clearness"] < _CLEARNESS[0]) | (rows["clearness"] > _CLEARNESS[1])
    impossible |= (rows[list(IRRADIANCE)] < 0).any(axis=1) | (rows["fraction"] > _FRACTION[1])
    impossible |= (rows["fraction"] < _FRACTION[0]) & rows["clearness"].notna()
    tracker = rows["fraction"] > 1 - PAGE_SLOPE * rows["clearness"] + TRACKER_EXCESS
    rows["check"] = np.select([impossible, tracker], ["limits", "tracker"], "")
    _check_diffuse(rows, source)
    dni = _closing_dni(rows, beam_cosine, source)
    rows = rows.assign(dni=dni, derived=dni != rows["dni"])
    return pooled(_as_station_months(rows), _places(rows)), _findings(rows[rows["check"] != ""])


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


def _closing_dni(rows: pd.DataFrame, beam_cosine: np.ndarray, source: str) -> pd.Series:
    """DNI as given where it agrees with GHI and DHI, and otherwise what they imply."""
    beam = (rows["ghi"] - rows["dhi"]).clip(lower=0)
    implied = beam / beam_cosine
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
    ratio_sd = derived * measured_errors()["models"]["pooled-2-daily"]["beam_gain_sd"]
    rows = rows.assign(**totals, coverage=sound * 1.0, measured=1.0)
    return station_months(rows.assign(model_sd=0.0, beam_gain_sd=ratio_sd), "monthly")


def _places(rows: pd.DataFrame) -> xr.Dataset:
    first = rows.groupby("station", sort=False)[_PLACE].first()
    coords = {name: ("station", first[name].to_numpy()) for name in _PLACE}
    return xr.Dataset(coords=coords | {"station": first.index.to_numpy(object)})


def _findings(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that were left out, in the columns of tables/quality.csv."""
    start = pd.to_datetime(rows[["year", "month"]].assign(day=1), errors="coerce")
    details = [
        f"month {row.month}: a diffuse fraction of {row.fraction:.2f} "
        f"at a clearness index of {row.clearness:.2f}"
        for row in rows.itertuples()
    ]
    return rows[["station", "check"]].assign(
        start=start,
        end=start + pd.offsets.MonthBegin(),
        intervals=1,
        action="excluded",
        detail=details,
    )
