"""Warn of what the stations' monthly values lack, and of where the model is not to be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.month_totals import LEAST_DAYS
from diffmap.climate.monthly import COMPLETE
from diffmap.climate.sandia import CANDIDATES
from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import InputError, listing, warn
from diffmap.models.local_bias import fit_advice, worth_fitting

DAYS_RULE = f"A month needs {LEAST_DAYS} days with most of their daylight recorded"
ROWS_RULE = "A month needs a sound row of GHI or of sunshine"
_MOSTLY_MEASURED = 0.5


def no_values(rule: str) -> InputError:
    """The error for a study in which no station has a month."""
    return InputError(
        f"No station has a monthly value. {rule}. Check --years, "
        "and run `diffmap check` to see the records."
    )


def check_unused(
    monthly: xr.Dataset, sources: Mapping[str, str], findings: pd.DataFrame, uses_sunshine: bool
) -> list[str]:
    """Warn of the stations that have no radiation, and of sunshine that could stand in for it.

    Returns their ids. `sources` has the finest source of each station that has any.
    """
    empty = monthly["station"].values[monthly["ghi"].isnull().all(["window", "month"]).values]
    stray = set(findings.loc[findings["check"] == "stray", "station"])
    sunny = [name for name in empty if sources.get(name) == "sunshine" and not uses_sunshine]
    if sunny:
        warn(
            f"{len(sunny)} of {monthly.sizes['station']} stations have sunshine but no radiation, "
            f"and are left out: {listing(sunny)}. --preset atlas (or --climate normal) uses them.",
            Caveat(
                Gravity.SOME_PLACES,
                f"{len(sunny)} of {monthly.sizes['station']} stations record only sunshine, "
                "and were left out.",
                "The maps are less sure near them than they could be.",
                "Ask for maps that use sunshine too.",
                stations=sunny,
                command="Pass --preset atlas to use them.",
            ),
        )
    dark = [name for name in empty if name not in sunny and (name in stray or name not in sources)]
    if dark:
        warn(
            f"Left out for having no radiation: {listing(dark)}.",
            Caveat(
                Gravity.MINOR,
                "There are no radiation records at <stations>.",
                "The maps do not use them.",
                stations=dark,
            ),
        )
    return sunny + dark


def with_values(monthly: xr.Dataset, rule: str, already_told: tuple[str, ...] = ()) -> xr.Dataset:
    """Drop the stations that have no month at all, and warn of those that lack some.

    `rule` says what a month needs. The stations `already_told` had a warning of their own.
    """
    ids = monthly["station"].values
    has = monthly["ghi"].sel(window="daylight").notnull().values
    if not has.any():
        raise no_values(rule)
    if lost := [name for name in ids[~has.any(axis=1)] if name not in already_told]:
        warn(
            f"Dropped for too little data: {listing(lost)}. {rule}.",
            Caveat(
                Gravity.MINOR,
                "There are too few records at <stations>.",
                "The maps do not use them.",
                stations=lost,
            ),
        )
    if not has.any(axis=0).all():
        warn(f"No station has data for month {listing(np.flatnonzero(~has.any(axis=0)) + 1, 12)}.")
    lacking = ~has & has.any(axis=0) & has.any(axis=1, keepdims=True)
    if (rows := np.flatnonzero(lacking.any(axis=1))).size:
        named = (f"{ids[i]} (month {listing(np.flatnonzero(lacking[i]) + 1, 12)})" for i in rows)
        warn(
            f"Some months have no value at {listing(named, 4)}. The other months still count.",
            Caveat(
                Gravity.MINOR,
                "Some months have no value at <stations>.",
                "Their other months still count.",
                stations=ids[rows],
            ),
        )
    return monthly.isel(station=has.any(axis=1))


def check_typical_months(monthly: xr.Dataset, advice: str = "") -> None:
    """Say where there were too few years to choose a typical month from."""
    has = monthly["ghi"].sel(window="daylight").notnull()
    short = (monthly["years"].where(has).median("month") < CANDIDATES - 0.5).values
    if short.any():
        found = f"{short.sum()} of {short.size} stations have fewer than five years of records"
        warn(
            f"{found}, too few for a truly typical year. {advice}".strip(),
            Caveat(
                Gravity.MINOR,
                f"{found}.",
                "Their typical months are chosen from few, so an average of all years is steadier.",
                command=advice,
            ),
        )
    if pooled := int((has & monthly["year"].isnull()).sum()):
        warn(
            f"{pooled} station-months have no year with {COMPLETE:.0%} of its days, and use all "
            "years together. They have no year in tables/typical_months.csv.",
            Caveat(
                Gravity.MINOR,
                f"{pooled} of the stations' months are nearly whole in no single year.",
                "They are averages over all years.",
            ),
        )


def check_measured(monthly: xr.Dataset) -> None:
    """Name the stations that measure diffuse, but whose values are mostly the model's."""
    if "diffuse_measured" not in monthly.coords:
        return
    share = monthly["measured"].sel(window="daylight").fillna(0).max("month")
    if (rejected := (monthly["diffuse_measured"] & (share < _MOSTLY_MEASURED)).values).any():
        warn(
            f"The measured diffuse of {listing(monthly['station'].values[rejected])} is mostly "
            "missing or fails its checks, so the model stands in. `diffmap compare` shows which.",
            Caveat(
                Gravity.SOME_PLACES,
                "The diffuse light measured at <stations> is mostly missing or faulty.",
                "An estimate stands in, so the direct sun is less sure there.",
                "Service those instruments.",
                stations=monthly["station"].values[rejected],
            ),
        )


def check_model(monthly: xr.Dataset, bias: pd.DataFrame | None = None) -> None:
    """Warn of stations unlike any where the model was tested, and of a bias worth a refit."""
    if "novelty" in monthly:
        _check_experience(monthly)
    if bias is not None and worth_fitting(bias):
        warn(
            f"{fit_advice(bias)} See tables/model_bias.csv.",
            Caveat(
                Gravity.WHOLE_MAP,
                "Where diffuse light is measured, the model that estimates it elsewhere is biased.",
                "The direct sun (DNI) may be off in the same way at the other stations.",
                "Ask for maps with the model fitted to those measurements.",
                command=fit_advice(bias),
            ),
        )


def typical_model_sd(monthly: xr.Dataset) -> float | None:
    """The root mean square of `model_sd` over the modelled months; None if there are none."""
    if "model_sd" not in monthly:
        return None
    daylight = monthly.sel(window="daylight")
    sd = daylight["model_sd"].where(daylight["measured"] <= _MOSTLY_MEASURED)
    return round(float((sd**2).mean()) ** 0.5, 4) if sd.count() else None


def _check_experience(monthly: xr.Dataset) -> None:
    """Warn of modelled stations that are unlike all those at which the model's error was measured.

    `novelty` is the distance to those stations in haze, elevation and latitude; over 1 is far.
    """
    measured = monthly["measured"].sel(window="daylight").mean("month") > _MOSTLY_MEASURED
    outside = monthly.isel(station=((monthly["novelty"] > 1) & ~measured).values)
    if count := outside.sizes["station"]:
        names = outside["station"].sortby(-outside["novelty"]).values
        sd = float(outside["model_sd"].sel(window="daylight").mean())
        warn(
            f"{count} of {monthly.sizes['station']} stations ({listing(names)}) lie outside the "
            f"experience of the model {monthly.attrs['model']}: it has met no station like them "
            f"in haze, elevation and latitude. Their model_sd is widened, to {sd:.3f} on average, "
            "but their error may be larger. Measured diffuse at one of them would tell.",
            Caveat(
                Gravity.SOME_PLACES,
                "The estimate of diffuse light is untested in a climate like that of <stations>.",
                "The direct sun near them may be off by more than its margin.",
                "Measure diffuse light at one of them.",
                stations=names,
            ),
        )
