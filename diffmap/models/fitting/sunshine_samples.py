"""Months in which sunshine was recorded beside GHI, and a formula's fit to them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.variables import DAY, IRRADIANCE
from diffmap.models.base import Array, Model
from diffmap.models.daily import solar_day_means
from diffmap.models.fitting.samples import measured_days
from diffmap.models.splitting import only_measured
from diffmap.models.sunshine import (
    LEAST_DAYS,
    PLACE,
    daily_sunshine,
    irradiation,
    spread_of,
    with_sky,
)
from diffmap.quality import flag, flag_diffuse, mask
from diffmap.solar import sun_of

_MONTH_SD = 0.03  # of a month's energy, as a share of the extraterrestrial
_COEFFICIENT_SD = 0.15  # how far a local coefficient may be expected to lie from the shipped one
_DARK = 15.0  # kWh/m2 a month above the atmosphere; below it, a share of that means little


def paired_days(records: xr.Dataset, checks: str | Iterable[str] = "default") -> pd.DataFrame:
    """The days that have sound `ghi` and `relative_sunshine`, with `dhi` and `dni` if measured.

    Irradiances are means in W/m2, as are the extraterrestrial `horizontal` and `normal`.
    """
    if "sunshine" not in records:
        raise InputError(
            "A model of sunshine is judged on records that have both sunshine and GHI, and these "
            "have no sunshine. If a column holds it, name that: --column sunshine=NAME."
        )
    records = only_measured(records).compute()
    days = _sound_days(records, checks)
    sun = sun_of(days)
    sunshine = daily_sunshine(records)["relative"]
    relative = sunshine.reindex(day=days["time"].values, method="nearest").values
    columns = {
        "relative_sunshine": relative,
        "horizontal": sun.extraterrestrial,
        "normal": sun.normal * sun.sunlit,
    }
    days = days.assign({name: (("station", "time"), values) for name, values in columns.items()})
    rows = days.to_dataframe().reset_index().rename(columns={"time": "day"})
    rows = rows.reindex(columns=["station", "day", *PLACE, *IRRADIANCE, *columns])
    return rows.dropna(subset=["ghi", "relative_sunshine"])


def _sound_days(records: xr.Dataset, checks: str | Iterable[str]) -> xr.Dataset:
    daily = records.attrs["step"] == DAY
    if "dhi" not in records and "dni" not in records:
        sound = mask(flag(records))
        return sound if daily else solar_day_means(sound)
    flagged = flag_diffuse(records, checks=checks)
    if not daily:
        return measured_days(flagged)
    passed = flagged["diffuse_flags"] == 0
    beams = {name: flagged[name].where(passed) for name in ("dhi", "dni") if name in flagged}
    return mask(flag(records)).assign(beams)


def paired_months(days: pd.DataFrame) -> pd.DataFrame:
    """`paired_days` as months with every predictor, and with measured totals in kWh/m2.

    A month that has DHI on enough of its days rests on those alone, so that its totals agree.
    """
    keys = [
        days["station"],
        days["day"].dt.year.rename("year"),
        days["day"].dt.month.rename("month"),
    ]
    has_dhi = days["dhi"].notna()
    days = days[has_dhi | (has_dhi.groupby(keys).transform("sum") < LEAST_DAYS)]
    groups = days.assign(square=days["relative_sunshine"] ** 2).groupby(keys)
    means, counts = groups.mean(numeric_only=True), groups.count()
    means[list(IRRADIANCE)] = means[list(IRRADIANCE)].where(counts.ge(0.9 * counts["ghi"], axis=0))
    means["sunshine_spread"] = spread_of(means["relative_sunshine"], means["square"])
    means = means.assign(days=counts["ghi"], day=groups["day"].first()).reset_index()
    means = means[means["days"] >= LEAST_DAYS]
    if means.empty:
        raise InputError(
            f"No month has {LEAST_DAYS} days with both sunshine and GHI that pass quality control. "
            "Add records, and see that --units and --column are right."
        )
    rows = with_sky(means)
    for name, above in (("ghi", "horizontal"), ("dhi", "horizontal"), ("dni", "normal")):
        rows[name] = means[name] / means[above] * rows[above]
    return rows[rows["horizontal"] > _DARK].reset_index(drop=True)


def fitted_to_months(model: Model, rows: pd.DataFrame, *, near_start: bool = True) -> Model:
    """The model with the least squared error of GHI, the beam and DNI in these months.

    A column `weight` weighs the rows. `near_start` holds the coefficients near the model's own,
    so that few months change them little, and those that no measurement bears on stay.
    """
    from scipy.optimize import least_squares

    start, measured = np.array(model.coefficients), _shares(rows, rows)
    known = np.isfinite(measured)
    scale = np.sqrt(np.asarray(rows.get("weight", 1.0))) / _MONTH_SD

    def residuals(coefficients: Array) -> Array:
        trial = irradiation(replace(model, coefficients=tuple(coefficients)), rows)
        errors = ((_shares(trial, rows) - measured) * scale)[known]
        return np.concatenate([errors, near_start * (coefficients - start) / _COEFFICIENT_SD])

    found = least_squares(residuals, start, loss="soft_l1", f_scale=2.0).x
    return replace(model, coefficients=tuple(found.round(4).tolist()))


def _shares(energies: pd.DataFrame, sky: pd.DataFrame) -> Array:
    """GHI, the horizontal beam and DNI over the extraterrestrial, on (3, row)."""
    horizontal = np.stack([energies["ghi"], energies["ghi"] - energies["dhi"]])
    return np.vstack([horizontal / sky["horizontal"].to_numpy(), energies["dni"] / sky["normal"]])
