"""Monthly values (Kuo's Eqs. 9 and 10), from the typical months, all years or normals."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate import sandia, station_months, variability
from diffmap.climate.daily import daily_totals
from diffmap.climate.month_totals import ATTRIBUTES, IN_STANDARD_YEAR, by_month, totals
from diffmap.climate.normals import normals
from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.origin import Origin
from diffmap.core.variables import IRRADIANCE, MONTH_DAYS, MONTHS, cf
from diffmap.models.uncertainty import ERROR_OUTPUTS, Uncertainty, station_errors
from diffmap.quality.gain.results import STATION_ERRORS
from diffmap.records.objects.convert import Data, DataDescription, Given, is_summary
from diffmap.solar import Output, Sun, map_stations

CLIMATES = ("tsry", "all-years", "normal")
COMPLETE = 0.8  # the share of its days that must be usable for a month to be a typical one


def monthly_values(
    daily: Data,
    *,
    climate: str = "tsry",
    weights: str = "ghi",
    **description: Unpack[DataDescription],
) -> Any:
    """Each station's twelve months: the diffuse fraction, and totals of GHI, DHI and DNI.

    The fraction is sum(DHI) / sum(GHI) over the usable days. A total is their sum times the whole
    month's extraterrestrial energy over theirs, with 28 days in February.

    Parameters
    ----------
    daily
        From `daily_totals`. Values by interval, split or not, go through that first.
    climate
        ``"tsry"`` takes each month from its typical year by the Sandia method, or pools the years
        where none has 80 % of the month's days. ``"all-years"`` always pools them.
        ``"normal"`` is the mean over the records' whole span, with the months that a station lacks
        estimated from the other stations; for a grid, that is ``"all-years"``.
    weights
        The daily indices that choose the typical year: ``"ghi"``, ``"sandia"`` or ``"tmy3"``.
        The last two need ``daily_totals(weather=True)``.
    **description
        As in `diffmap.as_records`, for a pandas or xarray object.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        On (station, window, month); lazy if `daily` is, except for stations' normals. A month with
        under ten usable days is NaN.

        - ``diffuse_fraction``; ``ghi``, ``dhi``, ``dni`` in kWh/m2.
        - ``coverage``: the share of the window's extraterrestrial energy that was read.
        - ``measured``: the share of GHI whose diffuse was measured.
        - ``years``, on (station, month): usable days in all years, over the days of the month.
        - ``year`` and ``fs``, on (station, month): the typical year and its Finkelstein-Schafer
          statistic; NaN where years are pooled.
        - ``dni_year_cv`` and ``whole_years``, on (station): the standard deviation of annual DNI
          about its trend, as a share of its mean, and the years behind that.
        - ``model_sd``, after `split`: the standard error of the fraction that comes from the model;
          0 where it is measured. On (station): ``beam_gain_sd``, the relative standard error of
          turning the horizontal beam into DNI, and ``novelty``, above 1 where the model knows no
          climate like the station's.
        - ``gain_sd`` and ``shared_gain_sd``, on (station, month), after `quality.treat`: the
          relative standard errors of GHI that are the sensor's own, and its region's.
        - For stations' normals, the standard errors that the months not observed leave:
          ``fraction_period_sd``, and as shares ``ghi_period_sd`` and ``dni_period_sd``, on
          (station, month); and the share ``annual_dni_period_sd`` on (station).

    Raises
    ------
    SettingsError
        If `climate` or `weights` is unknown.
    """
    for name, known in ((climate, CLIMATES), (weights, sandia.WEIGHTS)):
        if name not in known:
            raise SettingsError(f"Unknown choice '{name}'. {suggestion(name, known)}")
    used = sandia.WEIGHTS[weights] if climate == "tsry" else {}
    if is_summary(daily):
        given = Given.of_summary(daily)
        daily = given.records
    else:
        given = Given.of(daily, **description)
        daily = daily_totals(given.records, weather=len(used) > 1)
    if climate == "normal" and Origin.of(daily).sensors:
        by_year = station_months.from_days(daily).compute()
        return given.like(normals(station_months.as_table(by_year), by_year))
    inputs = list(dict.fromkeys([*IRRADIANCE, "coverage", "measured", *used]))
    per_window = ("diffuse_fraction", *IRRADIANCE, "coverage", "measured")
    outputs = {
        name: Output(("window", "month") if name in per_window else ("month",), float, attrs)
        for name, attrs in ATTRIBUTES.items()
    }
    outputs |= {name: Output((), float, attrs) for name, attrs in variability.ATTRIBUTES.items()}
    uncertainty, attrs = station_months.model_uncertainty(daily)
    outputs |= ERROR_OUTPUTS if uncertainty else {}
    if not Origin.of(daily).sensors:  # these results are most of a large grid's memory
        outputs = {name: replace(output, dtype=np.float32) for name, output in outputs.items()}
    dates = daily["time"].values.astype("datetime64[D]")
    kernel = partial(_monthly_values, dates, used, uncertainty)
    monthly = map_stations(
        kernel, daily, [name for name in inputs if name in daily], outputs, {"month": list(MONTHS)}
    )
    for name in sorted(STATION_ERRORS.keys() & monthly.coords.keys()):
        error = monthly[name].variable.set_dims(monthly["years"].sizes).copy()
        monthly = monthly.drop_vars(name).assign({name: error})
    return given.like(monthly.drop_attrs(deep=False).assign_attrs(attrs, climate=climate))


def annual_values(monthly: xr.Dataset | pd.DataFrame) -> Any:
    """Each station's year, from its twelve months.

    Parameters
    ----------
    monthly
        From `monthly_values`.

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        On (station, window): ``ghi``, ``dhi`` and ``dni`` in kWh/m2 and ``diffuse_fraction`` =
        DHI / GHI, all NaN unless every month is there; the mean ``coverage``; and ``measured``,
        weighted by GHI.
    """
    if isinstance(monthly, pd.DataFrame):
        given = Given.of_summary(monthly)
        return given.like(annual_values(given.records))
    annual = monthly[list(IRRADIANCE)].sum("month", skipna=False)
    annual["diffuse_fraction"] = annual["dhi"] / annual["ghi"]
    annual["coverage"] = monthly["coverage"].mean("month")
    annual["measured"] = monthly["measured"].weighted(monthly["ghi"].fillna(0)).mean("month")
    for name in IRRADIANCE:
        annual[name].attrs = cf("kWh m-2", f"{name.upper()} in the year")
    for name in ("diffuse_fraction", "coverage", "measured"):
        annual[name].attrs = dict(ATTRIBUTES[name])
    return annual


def _monthly_values(
    dates: np.ndarray,
    weights: Mapping[str, int],
    uncertainty: Uncertainty | None,
    sun: Sun,
    /,
    **daily: np.ndarray,
) -> dict[str, np.ndarray]:
    span = _recorded_years(dates, daily["coverage"])
    dates = dates[span]
    days = {name: by_month(values[..., span], dates) for name, values in daily.items()}
    extraterrestrial = by_month(sun.extraterrestrial[:, span], dates)
    usable = np.isfinite(days["ghi"][:, 0])
    position, fs = _typical_months(days, usable & IN_STANDARD_YEAR, weights)

    years = np.arange(extraterrestrial.shape[2])[:, None]
    typical = (years == position[..., None, None]) & IN_STANDARD_YEAR
    chosen = np.where(position[..., None, None] >= 0, typical, True)
    result = totals(days, extraterrestrial, chosen)
    result["years"] = usable.sum(axis=(2, 3)) / np.array(MONTH_DAYS)
    result |= variability.year_to_year(_dni_by_year(days["dni"][:, 0], extraterrestrial))
    if uncertainty:
        fraction, measured = result["diffuse_fraction"], result["measured"]
        result |= station_errors(uncertainty, sun, fraction, measured)
    first_year = dates[0].astype("datetime64[Y]").astype(int) + 1970
    return result | {"year": np.where(position >= 0, first_year + position, np.nan), "fs": fs}


def _recorded_years(dates: np.ndarray, coverage: np.ndarray) -> slice:
    """The dates without the empty years that `daily_totals` may have at either end."""
    years = dates.astype("datetime64[Y]")
    recorded = years[np.isfinite(coverage).any(axis=(0, 1))]
    if not recorded.size:
        return slice(None)
    return slice(*np.searchsorted(years, [recorded[0], recorded[-1] + 1]))


def _dni_by_year(dni: np.ndarray, extraterrestrial: np.ndarray) -> np.ndarray:
    """Days on (station, month, year, day) to each month's total; NaN if too few are usable."""
    usable = np.isfinite(dni) & IN_STANDARD_YEAR
    read, in_usable, in_month = (
        np.where(days, values, 0).sum(axis=-1, dtype=float)
        for days, values in (
            (usable, dni),
            (usable, extraterrestrial),
            (IN_STANDARD_YEAR, extraterrestrial),
        )
    )
    enough = usable.sum(axis=-1) >= variability.LEAST_OF_MONTH * np.array(MONTH_DAYS)[:, None]
    return np.where(enough, read * in_month / np.maximum(in_usable, 1e-9), np.nan)


def _typical_months(
    days: Mapping[str, np.ndarray], usable: np.ndarray, weights: Mapping[str, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Each month's typical year as an index, -1 for none, and its FS statistic."""
    if not weights:
        return np.full(usable.shape[:2], -1), np.full(usable.shape[:2], np.nan)
    indices = {
        name: np.where(usable, days[name][:, 0] if name in IRRADIANCE else days[name], np.nan)
        for name in weights
        if name in days
    }
    complete = usable.sum(axis=-1) >= COMPLETE * np.array(MONTH_DAYS)[:, None]
    return sandia.select_year(indices, weights, complete)
