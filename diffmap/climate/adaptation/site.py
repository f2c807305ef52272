"""The steps of a site adaptation, from two split and gap-filled records of one place."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.adaptation import correction, exceedance
from diffmap.climate.adaptation.correction import QUANTITIES
from diffmap.climate.daily import daily_totals
from diffmap.core.errors import InputError, listing, warn
from diffmap.core.variables import HOUR, IRRADIANCE, MONTHS
from diffmap.solar import sun_of

LEAST_DAYS = 45  # so that they span two months, and one can be held back
SENSOR_SD = 0.02  # a cleaned class A pyranometer or pyrheliometer: 4 % at 95 %, over a year
_MODEL_SD = 0.06  # of annual DNI that a model split from GHI; the sensor's gain also counts twice
_MOSTLY_MEASURED = 0.8  # of a day's GHI had its diffuse or direct part measured
_MOST_ABSENT_MONTHS = 2  # calendar months that the long series may lack
_LEAST_CORRELATION = 0.5  # of the two records' daily clearness
_CLOCKS_DIFFER, _CLOCK_IS_WRONG = 20, 45  # minutes between the two records' mean times of day


@dataclass(frozen=True)
class Adaptation:
    """A long series corrected by a campaign, and what follows from it. Totals are in kWh/m2.

    Attributes
    ----------
    records
        All of the long series, corrected: `ghi`, `dhi` and `dni` in W/m2 on (station, time).
    years
        Each whole year's totals, the `days` behind them, and those before the correction.
    months
        The corrected totals on (year, month).
    held_back
        Each month of the campaign as measured, and the series before and after a correction that
        did not see it.
    uncertainty
        The standard errors of annual GHI and DNI by cause, and in all, as shares.
    exceedance
        P50, P75, P90 and P99, for the long term and for one year.
    days
        How many days the two records share.
    dni_measured
        Whether the campaign measured DNI or DHI. If not, a model split its GHI.
    """

    records: xr.Dataset
    years: pd.DataFrame
    months: pd.DataFrame
    held_back: pd.DataFrame
    uncertainty: pd.DataFrame
    exceedance: pd.DataFrame
    days: int
    dni_measured: bool


def adapt(campaign: xr.Dataset, series: xr.Dataset, sensor_sd: float = SENSOR_SD) -> Adaptation:
    """Correct the hourly `series` by the `campaign`, whose sensors have this standard error."""
    hours = correction.hours_table(series)
    days = correction.day_totals(hours)
    before = exceedance.month_totals(days)
    _check_seasons(before)
    latitude = series["latitude"].item()
    before = exceedance.with_all_months(before, latitude)
    measured, dni_measured = _measured_days(campaign, days)
    _check_alike(campaign, series, measured, days)

    held_back = correction.held_back(hours, measured)
    hours = correction.corrected(hours, measured)
    after = correction.day_totals(hours)
    dhi = hours["dhi"].groupby(hours["day"]).sum() / 1000
    months = exceedance.month_totals(after.assign(dhi=dhi))
    months = exceedance.with_all_months(months, latitude)
    at_site = _campaign_months(measured, after, months)
    dni_sd = sensor_sd if dni_measured else float(np.hypot(2 * sensor_sd, _MODEL_SD))
    errors = exceedance.uncertainty(months, at_site, held_back, {"ghi": sensor_sd, "dni": dni_sd})
    years = exceedance.year_totals(months)[[*IRRADIANCE, "days"]]
    years = years.join(exceedance.year_totals(before)[list(QUANTITIES)].add_suffix("_before"))
    _warn_of_limits(len(at_site.index.unique("month")), len(years), dni_measured)
    values = {name: series[name].copy(data=[hours[name].astype("f4")]) for name in IRRADIANCE}
    levels = exceedance.exceedance(months, errors)
    return Adaptation(
        series.assign(values), years, months, held_back, errors, levels, len(measured), dni_measured
    )


def _check_seasons(months: pd.DataFrame) -> None:
    absent = [calendar.month_name[m] for m in MONTHS if m not in months.index.unique("month")]
    if len(absent) > _MOST_ABSENT_MONTHS:
        raise InputError(f"The long series has no {listing(absent)}. Give whole years of it.")
    if absent:
        warn(f"The long series has no {listing(absent)}: the months on either side stand in.")


def _measured_days(campaign: xr.Dataset, series_days: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The campaign's whole days that the series also has, and whether their DNI was measured.

    Where enough of them were, the others are left out: a model's DNI would dilute them.
    """
    totals = daily_totals(campaign).sel(window="daylight").isel(station=0).to_dataframe()
    totals = totals[[*QUANTITIES, "measured"]].dropna()
    totals = totals[totals.index.isin(series_days.dropna().index)]
    if len(totals) < LEAST_DAYS:
        first, last = series_days.index[[0, -1]]
        raise InputError(
            f"The campaign and the long series ({first:%Y-%m-%d} to {last:%Y-%m-%d}) share "
            f"{len(totals)} whole days, and at least {LEAST_DAYS} are needed. Give a long series "
            "that runs through the campaign."
        )
    with_beam = totals["measured"] >= _MOSTLY_MEASURED * totals["ghi"]
    dni_measured = bool(with_beam.sum() >= max(LEAST_DAYS, len(totals) / 2))
    return (totals[with_beam] if dni_measured else totals)[list(QUANTITIES)], dni_measured


def _campaign_months(
    measured: pd.DataFrame, series_days: pd.DataFrame, series_months: pd.DataFrame
) -> pd.DataFrame:
    """The campaign's monthly totals. The corrected series makes up the days that it lacks."""
    same_days = series_days.where(
        pd.Series(series_days.index.isin(measured.index), series_days.index)
    )
    ours, theirs = (exceedance.month_totals(t) for t in (same_days.assign(**measured), same_days))
    return (series_months * ours / theirs.clip(lower=1e-9))[list(QUANTITIES)].dropna()


def _check_alike(
    campaign: xr.Dataset, series: xr.Dataset, measured: pd.DataFrame, days: pd.DataFrame
) -> None:
    """Refuse two records that cannot show the same sky on the same clock."""
    shared = days.loc[measured.index]
    above = shared["extraterrestrial"].clip(lower=0.1)
    if (r := (measured["ghi"] / above).corr(shared["ghi"] / above)) < _LEAST_CORRELATION:
        warn(
            f"The long series hardly follows the campaign from day to day (r = {r:.2f}). Check "
            "that both are of the same place and dates. Trust the result no more than the campaign."
        )
    if campaign.attrs["step"] != HOUR:
        return
    later = (_mean_solar_minute(series) - _mean_solar_minute(campaign) + 720) % 1440 - 720
    message = (
        f"The day of the long series is centred {abs(later):.0f} minutes "
        f"{'later' if later > 0 else 'earlier'} than the campaign's. Check the time zone and the "
        "stamp of each. A data set in the catalog can state its own."
    )
    if abs(later) >= _CLOCK_IS_WRONG:
        raise InputError(message)
    if abs(later) >= _CLOCKS_DIFFER:
        warn(message)


def _mean_solar_minute(records: xr.Dataset) -> float:
    """The GHI-weighted mean hour angle, in minutes from solar noon."""
    direction = np.nansum(records["ghi"].values * np.exp(1j * sun_of(records).hour_angle))
    return float(np.angle(direction) * 720 / np.pi)


def _warn_of_limits(calendar_months: int, whole_years: int, dni_measured: bool) -> None:
    if calendar_months < len(MONTHS):
        warn(
            f"The campaign covers {calendar_months} of the twelve months, and a satellite's bias "
            "changes with the season. The error is widened for the others. Measure for a year."
        )
    if whole_years < exceedance.LEAST_YEARS:
        warn(
            f"The long series has under {exceedance.LEAST_YEARS} whole years, so DNI is assumed to "
            f"vary by {exceedance.USUAL_YEAR_SD['dni']:.0%} between years. Give ten or more."
        )
    if not dni_measured:
        warn("The campaign has too little measured DNI or DHI, so a model gives its DNI.")
