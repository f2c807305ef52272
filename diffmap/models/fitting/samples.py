"""Measured diffuse that passed quality control, row by row, with the predictors of each row."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.core.globe import wrapped
from diffmap.core.variables import DAY, IRRADIANCE, MONTH, SUNSHINE
from diffmap.models.base import Array, Model, Predictors
from diffmap.models.daily import as_daily_records, solar_day_means
from diffmap.models.predictors import Sky
from diffmap.models.registry import predictor_values
from diffmap.models.splitting import (
    apply_closure,
    as_measured,
    at_step,
    beam_geometry,
    only_measured,
)
from diffmap.quality.diffuse import SOUND, DiffuseFlag, flag_diffuse, removal_table
from diffmap.solar import Output, Sun, clearsky, map_stations, sun_of

_SAME_PLACE = 0.02  # degrees
# Faults and gaps fall more on clear days than on cloudy ones, so whole days alone are too cloudy.
LEAST_MEASURED = 0.7  # the least share of a day's clear-sky GHI
_INSIDE = 0.95  # the least share of a day's extraterrestrial energy within the time axis
_DAYS_FOR_A_MONTH = 15


@dataclass(frozen=True)
class Samples:
    """What models are fitted to and scored on.

    `rows` has `station`, the solar `day`, measured `ghi`, `dhi`, `dni` and `diffuse_fraction`, and
    `beam_geometry`'s `cosine` and `limit`, also with the prefix `hazy_` for `hazy=True`.
    `places` has the coordinates of each station that has rows.
    """

    rows: pd.DataFrame
    predictors: Predictors
    step: int
    places: pd.DataFrame
    removed: pd.DataFrame

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Array) -> "Samples":
        predictors = {name: values[which] for name, values in self.predictors.items()}
        return replace(self, rows=self.rows.iloc[which], predictors=predictors)

    @property
    def fraction(self) -> Array:
        """The measured diffuse fraction."""
        return self.rows["diffuse_fraction"].to_numpy(float)

    def outcome(self, fraction: Array, hazy: bool = False) -> pd.DataFrame:
        """The `diffuse_fraction`, `dhi` and `dni` that `split` makes of a model's fraction."""
        geometry = ("hazy_cosine", "hazy_limit") if hazy else ("cosine", "limit")
        ghi, cosine, limit = (self.rows[name].to_numpy() for name in ("ghi", *geometry))
        values = apply_closure(ghi, fraction, cosine, limit)
        names = ("diffuse_fraction", "dhi", "dni")
        return pd.DataFrame(dict(zip(names, values, strict=True)), self.rows.index)

    def known_to(self, model: Model) -> list[str]:
        """The stations among these that the model's coefficients were fitted to."""
        here = self.places[["latitude", "longitude"]].to_numpy()[:, None]
        apart = wrapped(here - np.reshape(model.fitted_at, (-1, 2)))
        return list(self.places.index[(np.abs(apart) < _SAME_PLACE).all(axis=2).any(axis=1)])

    def smoothed(self, width: int) -> "Samples":
        """Kuo's moving average of `width` rows in the order of their clearness."""
        kt = self.predictors["kt"]
        predictors = {name: moving_average(v, kt, width) for name, v in self.predictors.items()}
        rows = self.rows.assign(diffuse_fraction=moving_average(self.fraction, kt, width))
        return replace(self, rows=rows, predictors=predictors)


def moving_average(values: Array, kt: Array, width: int) -> Array:
    """Each row's mean with its nearest `width` rows in clearness; the rows keep their order."""
    if width < 2:
        raise SettingsError(f"--smooth {width}: give the rows to average, such as Kuo's 25.")
    order = np.argsort(kt, kind="stable")
    means = pd.DataFrame(values[order]).rolling(width, center=True, min_periods=1).mean()
    return means.to_numpy()[np.argsort(order)].reshape(values.shape)


def collect_samples(
    records: xr.Dataset, predictors: Iterable[str], *, step: int, checks: str | Iterable[str]
) -> Samples:
    """Compute the records, average them to `step`, and keep the rows that pass the checks."""
    if step == MONTH:
        names = ("extraterrestrial", *predictors)
        return _months_of(collect_samples(records, names, step=DAY, checks=checks))
    measured = only_measured(records)
    if ("dhi" in records or "dni" in records) and not ("dhi" in measured or "dni" in measured):
        raise InputError(
            "The diffuse in these records is modelled, as in every EPW, TMY3 and NSRDB file, so "
            "it cannot judge a model. Give records from a station that measures it."
        )
    if step == DAY > records.attrs["step"]:
        measured = measured_days(flag_diffuse(measured, checks=checks))
    flagged = flag_diffuse(at_step(measured, step), checks=checks).compute()
    names = tuple({"kt", *predictors})
    parts = [
        _station_rows(flagged.isel(station=[i]), names) for i in range(flagged.sizes["station"])
    ]
    rows = pd.concat([part[0] for part in parts], ignore_index=True)
    places = flagged[["latitude", "longitude", "elevation"]].coords.to_dataset().to_dataframe()
    removed = removal_table(flagged)
    used = places.index.isin(rows["station"])
    _check_something_left(removed, places.index[~used], len(rows))
    joined = {name: np.concatenate([part[1][name] for part in parts]) for name in names}
    return Samples(rows, joined, step, places[used], removed)


def _months_of(days: Samples) -> Samples:
    """Means over the months that have enough days. A row's `day` is the first of its month."""
    rows = days.rows
    first = rows["day"].to_numpy().astype("datetime64[M]").astype("datetime64[s]")
    keys = [rows["station"], pd.Series(first, rows.index, name="day")]
    enough = rows.groupby(keys).size() >= _DAYS_FOR_A_MONTH
    if not enough.any():
        raise InputError(
            f"A monthly model needs months with {_DAYS_FOR_A_MONTH} days of measured diffuse that "
            "pass quality control, and there are none. Add records."
        )

    def mean(values: Array | pd.Series) -> pd.Series:
        return pd.Series(values, rows.index, float).groupby(keys).mean()[enough]

    above = days.predictors["extraterrestrial"]  # as a weight, it makes kt a ratio of sums
    predictors = {n: (mean(v * above) / mean(above)).to_numpy() for n, v in days.predictors.items()}
    months = pd.DataFrame({name: mean(rows[name]) for name in IRRADIANCE})
    months["diffuse_fraction"] = months["dhi"] / months["ghi"]
    months["cosine"] = months["hazy_cosine"] = mean(above) / mean(above / rows["hazy_cosine"])
    months["limit"] = months["hazy_limit"] = mean(rows["hazy_limit"])
    places = days.places[days.places.index.isin(months.index.unique("station"))]
    return Samples(months.reset_index(), predictors, MONTH, places, days.removed)


def _station_rows(flagged: xr.Dataset, names: tuple[str, ...]) -> tuple[pd.DataFrame, Predictors]:
    values = {name: v.transpose("station", ...).values for name, v in flagged.data_vars.items()}
    sun, flags = sun_of(flagged), values["diffuse_flags"]
    # predictors see all unflagged GHI, as they would at a station without diffuse
    ghi = np.where(flags & DiffuseFlag.GHI, np.float32(np.nan), values["ghi"])
    sky = Sky(sun, ghi, values.get("dew_point"), values.get(SUNSHINE))
    passed = flags[sky.known] == 0

    cosine, limit = beam_geometry(sky, hazy=False)
    hazy_cosine, hazy_limit = beam_geometry(sky, hazy=True)
    beam = values.get("dni", np.full_like(ghi, np.nan))
    fraction, dhi, dni = as_measured(sky, values["dhi"], beam, cosine, limit)
    if sun.axis.step == DAY:
        dni = sky.pick(beam)  # a day's DNI by closure would rest on the model's own cosine
    columns = {
        "day": np.repeat(sun.days.dates, sky.per_day[0]).astype("datetime64[s]"),
        "ghi": sky.ghi,
        "dhi": dhi,
        "dni": dni,
        "diffuse_fraction": fraction,
        "cosine": cosine,
        "limit": limit,
        "hazy_cosine": hazy_cosine,
        "hazy_limit": hazy_limit,
    }
    rows = pd.DataFrame({"station": str(flagged["station"].values[0]), **columns})[passed]
    return rows, {name: column[passed] for name, column in predictor_values(sky, names).items()}


def _check_something_left(removed: pd.DataFrame, empty: Iterable[str], rows: int) -> None:
    totals = removed.groupby("check", sort=False)[["removed", "left"]].sum()
    pairs, worst = totals["left"].iloc[0], totals["removed"].idxmax()
    cause = (
        f"the check '{worst}' alone removed {totals['removed'].max():,} of {pairs:,} daytime "
        "readings. See that --units, --timezone, --stamp and --column are right."
    )
    if pairs == 0:
        raise InputError(
            "The records have no measured diffuse: no daytime interval holds both GHI and DHI. "
            "If another column has it, name that: --column dhi=NAME."
        )
    if rows == 0:
        raise InputError(f"No measured diffuse passes quality control: {cause}")
    if 2 * rows < pairs:
        warn(f"Under half of the measured diffuse passes quality control: {cause}")
    if names := listing(empty):
        warn(f"No usable measured diffuse at {names}: left out.")


def measured_days(flagged: xr.Dataset) -> xr.Dataset:
    """Daily records from the intervals that `flag_diffuse` passed.

    DNI is summed interval by interval, so that it owes nothing to a daily model's geometry. The
    missing part of a day is taken to be like the rest: each component is divided by the share
    of its clear-sky total that falls in the measured intervals.
    """
    inputs = [name for name in (*IRRADIANCE, "diffuse_flags") if name in flagged]
    outputs = dict.fromkeys(IRRADIANCE, Output(("day",)))
    days = as_daily_records(map_stations(_day_means, flagged, inputs, outputs))
    if SUNSHINE in flagged:
        days[SUNSHINE] = solar_day_means(flagged)[SUNSHINE]
    return days


def _day_means(
    sun: Sun, ghi: Array, dhi: Array, diffuse_flags: Array, dni: Array | None = None
) -> dict[str, Array]:
    ghi = np.where(diffuse_flags & DiffuseFlag.GHI, np.nan, ghi)
    sound = diffuse_flags & np.uint16(SOUND) == 0  # other checks would bias the sky
    sky = Sky(sun, np.where(sound, ghi, np.nan))
    given = np.full_like(ghi, np.nan) if dni is None else dni
    _, diffuse, normal = as_measured(sky, dhi, given, *beam_geometry(sky))

    clear_ghi = sun.extraterrestrial * clearsky.global_transmittance(sun.air_mass)
    clear_dni = sun.sunlit * clearsky.beam_transmittance(sun.air_mass)

    inside = sun.days.sum(sun.extraterrestrial) / sun.days.slots >= _INSIDE * sun.whole_days

    def mean(values: Array, clear: Array) -> Array:
        known = sun.up & np.isfinite(values)
        total = sun.days.sum(np.where(known, values, 0)) / sun.days.slots
        covered = inside & (_share_of_day(sun, clear_ghi, known) >= LEAST_MEASURED)
        return np.where(covered, total / np.maximum(_share_of_day(sun, clear, known), 0.1), np.nan)

    paired = mean(sky.place(sky.ghi, night=0), clear_ghi)
    beam = mean(sky.place(sky.ghi - diffuse, night=0), clear_dni * sun.cos_zenith)
    return {
        "ghi": np.where(np.isnan(paired), mean(ghi, clear_ghi), paired),
        "dhi": np.maximum(paired - beam, 0),
        "dni": mean(sky.place(normal, night=0), clear_dni),
    }


def _share_of_day(sun: Sun, clear: Array, known: Array) -> Array:
    return sun.days.sum(clear * known) / np.maximum(sun.days.sum(clear), 1e-9)
