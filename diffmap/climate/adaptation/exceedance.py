"""A site's yearly totals, their uncertainty, and the totals exceeded with a given probability.

The errors are independent and normal, so with each as a share of the mean P50,

    P(p) = P50 (1 - z(p) sqrt(sensors^2 + campaign^2 + method^2 + years^2))

    sensors    the calibration and soiling of the campaign's instruments
    campaign   what a campaign of this length leaves unknown. It is the error of the site's normals
               with the long series as their reference, as for `--climate normal`
    method     the difference between those normals and the corrected series' mean: two ways to
               use the same data. To it is added what the correction's form cannot follow
    years      the weather: the standard deviation between years for one year, and that over the
               root of the number of years for the long term
"""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from diffmap.climate.adaptation.correction import QUANTITIES
from diffmap.climate.anomalies import period_means
from diffmap.core.variables import MONTH_DAYS, MONTHS
from diffmap.solar.monthly import monthly_sun

PROBABILITIES = (50, 75, 90, 99)
LEAST_YEARS = 5  # whole ones, to measure the variation between years
USUAL_YEAR_SD = {"ghi": 0.04, "dni": 0.09}  # assumed with fewer; about that of a cloudy climate
# Of a satellite's bias in a season that was not measured, as NASA POWER's varies at Sunyani.
_UNSEEN_SEASON_SD = {"ghi": 0.05, "dni": 0.12}
# The correlation between two months' errors in one year, which one year cannot show. A judgement.
_LEAST_PERSISTENCE = 0.05
_FORM_SD = 0.003  # what the correction leaves of a smooth planted bias, in benchmarks/adaptation.py
_LEAST_DAYS = 10  # for a month to have a total


def month_totals(days: pd.DataFrame) -> pd.DataFrame:
    """Daily kWh/m2 to totals on (year, month), with the `days` behind each.

    Missing days are made up in proportion to the calendar month's extraterrestrial irradiation.
    """
    known = days.dropna()
    dates = pd.DatetimeIndex(known.index)
    months = known.groupby([dates.year.rename("year"), dates.month.rename("month")])
    usual = days["extraterrestrial"].groupby(pd.DatetimeIndex(days.index).month).mean()
    whole = usual * np.take(MONTH_DAYS, usual.index - 1)
    sums = months.sum()
    scale = whole[sums.index.get_level_values("month")].to_numpy() / sums.pop("extraterrestrial")
    totals = sums.mul(scale.replace(np.inf, np.nan).fillna(1), axis=0).assign(days=months.size())
    return totals[totals["days"] >= _LEAST_DAYS]


def with_all_months(months: pd.DataFrame, latitude: float) -> pd.DataFrame:
    """Add the calendar months that no year has, with the clearness of those on either side."""
    above = pd.Series(monthly_sun(np.array([latitude])).extraterrestrial[:, 0], MONTHS)
    indices = months.groupby("month").mean().div(above.clip(lower=1), axis=0).dropna()
    months = months.copy()
    for month in above.index.difference(indices.index):
        between = {n: np.interp(month, indices.index, v, period=12) for n, v in indices.items()}
        totals = {name: index * above[month] for name, index in between.items()}
        months.loc[(months.index[0][0], month), :] = pd.Series(totals | {"days": 0})
    return months.sort_index()


def year_totals(months: pd.DataFrame) -> pd.DataFrame:
    """The totals of the years that have all twelve months."""
    years = months.groupby("year")
    return years.sum()[years.size() == len(MONTHS)]


def uncertainty(
    series: pd.DataFrame,
    campaign: pd.DataFrame,
    held_back: pd.DataFrame,
    sensors: Mapping[str, float],
) -> pd.DataFrame:
    """The module's standard errors as shares, with a row for each quantity.

    `series` has the corrected `month_totals`, and `campaign` the measured ones. `held_back` is from
    `correction.held_back`.
    """
    years, rows = year_totals(series), {}
    for quantity in QUANTITIES:
        scatter = _held_back_scatter(held_back, quantity)
        normal, campaign_sd = _site_normal(series[quantity], campaign[quantity], scatter)
        year_sd = USUAL_YEAR_SD[quantity]
        if len(years) >= LEAST_YEARS:  # a regression is smoother than the truth by its residuals
            own = years[quantity].std() / years[quantity].mean()
            year_sd = np.hypot(own, scatter / np.sqrt(len(MONTHS)))
        rows[quantity] = {
            "sensors": sensors[quantity],
            "campaign": campaign_sd,
            "method": np.hypot(normal - 1, _FORM_SD),
            "years_long_term": year_sd / np.sqrt(len(series) / len(MONTHS)),
            "years_one_year": year_sd,
        }
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("quantity")
    level = (table[["sensors", "campaign", "method", "years_long_term"]] ** 2).sum(axis=1)
    return table.assign(
        long_term=level**0.5, one_year=(level + table["years_one_year"] ** 2) ** 0.5
    )


def exceedance(series: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """P50 to P99 in kWh/m2 a year, for the long-term mean and for any one year."""
    means = series.groupby("month").mean().sum()
    z = {f"p{p}": NormalDist().inv_cdf(p / 100) for p in PROBABILITIES}
    rows = [
        {"quantity": quantity, "period": period, "sd_pct": 100 * errors.loc[quantity, period]}
        | {name: means[quantity] * (1 - z[name] * errors.loc[quantity, period]) for name in z}
        for quantity in QUANTITIES
        for period in ("long_term", "one_year")
    ]
    return pd.DataFrame(rows)


def months_for(series: pd.DataFrame, totals: Mapping[str, float]) -> pd.DataFrame:
    """A year with these annual `totals`: each month's `ghi` and `dni`, and the nearest real `year`.

    The months keep the long-term seasonal cycle. A month that lacks many days is avoided.
    """
    values = series[list(QUANTITIES)]
    means = values.groupby("month").mean()
    wanted = means * pd.Series(totals) / means.sum()
    misfit = (values.div(wanted.clip(lower=1), level="month") - 1) ** 2
    missing = (1 - series["days"] / 28).clip(lower=0)
    nearest = (misfit.sum(axis=1) + missing**2).groupby("month").idxmin()
    dhi = series["dhi"].groupby("month").mean()
    return wanted.assign(dhi=dhi, year=[year for year, _ in nearest])


def _held_back_scatter(held_back: pd.DataFrame, quantity: str) -> float:
    """The corrected series' error in one month, as a share of the mean month."""
    months = held_back[held_back["quantity"] == quantity]
    daily_error = (months["after"] - months["measured"]) / months["days"]
    variance = np.average(daily_error**2, weights=months["days"])
    return float(np.sqrt(variance) * months["days"].sum() / months["measured"].sum())


def _site_normal(series: pd.Series, campaign: pd.Series, scatter: float) -> tuple[float, float]:
    """The campaign's annual normal and its standard error, as shares of the series' mean.

    The series gives each month's anomaly. What is left to average over the period is the
    campaign's departure from it, whose standard deviation is about `scatter`.
    """
    means = series.groupby("month").mean()
    departures = (campaign - series).div(means.clip(lower=1), level="month")
    every_month = pd.MultiIndex.from_product([series.index.unique("year"), MONTHS])
    values = departures.reindex(every_month).to_numpy().reshape(1, 1, -1, len(MONTHS))
    found = period_means(values, 0 * values[0], np.zeros((1, 1)), np.array([max(scatter, 1e-4)]))
    seen, shares = np.isfinite(found.mean[0, 0]), (means / means.sum()).to_numpy()
    errors, alike = (shares * found.sd[0, 0])[seen], max(found.persistence[0], _LEAST_PERSISTENCE)
    variance = alike * errors.sum() ** 2 + (1 - alike) * (errors**2).sum()
    variance += (_UNSEEN_SEASON_SD[str(series.name)] * shares[~seen].sum()) ** 2
    return float(1 + np.nansum(found.mean[0, 0] * shares)), float(np.sqrt(variance))
