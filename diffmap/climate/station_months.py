"""Station-months: the one table in which hours, days, sunshine and monthly tables meet.

Each source has one step that reduces it to these rows. Later steps weigh a row by its errors, and
do not ask where it came from. A station may have rows of several sources for the same month.

    station, window   the station's id, and "daylight" or "midday" (09:00-15:00 solar time)
    source            one of `SOURCES`
    year, month       the year is NaN in a long-term mean whose years are not given
    ghi, dhi, dni     kWh/m2 in the whole month, with 28 days in February; NaN if it failed a check
    years             the record behind the row: 1 for a whole month, 0.5 for half of its days, and
                      the length of the record for a long-term mean
    coverage          the share of the month's extraterrestrial irradiation that was observed
    measured          the share of GHI whose diffuse was measured

One standard error is independent from month to month, and so shrinks in a mean of many years:

    random_sd         of GHI, as a share: from days that are missing, and from a model's scatter

The others persist at a station, however long its record:

    gain_sd           of GHI, as a share, and the station's own: its sensor's gain, or the local
                      bias of a model that estimates GHI
    shared_gain_sd    the same, but shared by the stations of a region
    model_sd          of the diffuse fraction, where that is modelled
    beam_gain_sd      of the DNI/BHI ratio, as a share, where DNI follows from the horizontal beam

An error that nothing states is NaN. So is `novelty`, the place's distance from the climates in
which the diffuse model was tested.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate import variability
from diffmap.climate.month_totals import ATTRIBUTES, LEAST_DAYS, by_month, totals
from diffmap.core.variables import IRRADIANCE, MONTH_DAYS, MONTHS, describe
from diffmap.models.uncertainty import ATTRIBUTE, ERROR_OUTPUTS, Uncertainty, station_errors
from diffmap.quality.gain.results import STATION_ERRORS
from diffmap.solar import Output, Sun, map_stations

SOURCES = ("hourly", "daily", "monthly", "sunshine")  # the finest first
KEYS = ("station", "source", "window", "year", "month")
PERSISTENT_ERRORS = ("gain_sd", "shared_gain_sd", "model_sd", "beam_gain_sd")
CARRIED = ("measured", *PERSISTENT_ERRORS, "novelty")  # averaged along with the values
COLUMNS = (*KEYS, *IRRADIANCE, "years", "coverage", "random_sd", *CARRIED)
_SPELLS = 1.5  # weather and gaps both last for days, which widens the variance of a sample of days


def station_months(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """`rows` in the `COLUMNS`. Unless they say otherwise, each is a whole month of daylight."""
    defaults = {"window": "daylight", "years": 1.0, "coverage": 1.0, "measured": 0.0}
    missing = {name: value for name, value in defaults.items() if name not in rows}
    return rows.assign(source=source, **missing).reindex(columns=COLUMNS)


def from_days(daily: xr.Dataset, source: str | None = None) -> xr.Dataset:
    """`daily_totals` as months on (station, window, month, year), lazily, for `as_table`.

    The source is by default "hourly" if the days have a midday window, and else "daily".
    """
    dates = daily["time"].values.astype("datetime64[D]")
    uncertainty, attrs = model_uncertainty(daily)
    inputs = [*IRRADIANCE, "coverage", "measured"]
    outputs = dict.fromkeys(inputs, Output(("window", "month", "year"), float))
    outputs |= dict.fromkeys(("years", "random_sd"), Output(("month", "year"), float))
    outputs |= ERROR_OUTPUTS if uncertainty else {}
    first, last = daily.indexes["time"][[0, -1]].year
    coords = {"month": list(MONTHS), "year": np.arange(first, last + 1)}
    months = map_stations(partial(_from_days, dates, uncertainty), daily, inputs, outputs, coords)
    source = source or ("hourly" if "midday" in daily["window"] else "daily")
    return months.drop_attrs(deep=False).assign_attrs(attrs).assign_coords(source=source)


def as_table(months: xr.Dataset) -> pd.DataFrame:
    """The station-months in `from_days`, once computed. A month with no reading has no row."""
    columns = [name for name in COLUMNS if name in months.variables and name not in KEYS]
    values = months.reset_coords()[columns]
    rows = values.to_dataframe(["station", "window", "year", "month"]).reset_index()
    return station_months(rows[rows["coverage"] > 0], months["source"].item())


def model_uncertainty(daily: xr.Dataset) -> tuple[Uncertainty | None, dict[str, Any]]:
    """The errors of the model that split these days, and the attributes for their months."""
    attrs = {key: value for key, value in daily.attrs.items() if key != "step"}
    if ATTRIBUTE not in attrs:
        return None, attrs
    uncertainty = Uncertainty.from_attribute(attrs.pop(ATTRIBUTE))
    return uncertainty, attrs | {"model_error_correlation": uncertainty.correlation}


def _from_days(
    dates: np.ndarray, uncertainty: Uncertainty | None, sun: Sun, /, **daily: np.ndarray
) -> dict[str, np.ndarray]:
    """With n of a month's N days, whose GHI has the coefficient of variation cv,

    random_sd = cv sqrt(1.5 (1 / n - 1 / N))
    """
    days = {name: by_month(values, dates) for name, values in daily.items()}
    extraterrestrial = by_month(sun.extraterrestrial, dates)
    every = np.ones(extraterrestrial.shape, bool)
    result = totals(days, extraterrestrial, every, by_year=True)

    ghi, length = days["ghi"][:, 0], np.array(MONTH_DAYS)[:, None]
    count = np.isfinite(ghi).sum(axis=-1)
    sums, squares = np.nansum(ghi, axis=-1), np.nansum(ghi**2, axis=-1)
    cv_squared = (count * squares / np.maximum(sums**2, 1e-9) - 1).clip(0)
    missing = (1 / np.maximum(count, LEAST_DAYS) - 1 / length).clip(0)
    result |= {"years": count / length, "random_sd": np.sqrt(_SPELLS * cv_squared * missing)}
    # Days beyond either end of the records were not observed.
    in_month = np.isfinite(extraterrestrial).sum(axis=-1)[:, None]
    result["coverage"] = np.nansum(days["coverage"], axis=-1) / np.maximum(in_month, 1)
    if uncertainty:
        overall = totals(days, extraterrestrial, every)
        result |= station_errors(uncertainty, sun, overall["diffuse_fraction"], overall["measured"])
    return result


def pooled(months: pd.DataFrame, places: xr.Dataset) -> xr.Dataset:
    """Each calendar month's mean over a station's years, laid out as by `monthly_values`.

    `months` holds one source for each station, and `places` the coordinates on (station).
    """
    windows = months["window"].unique()
    labels = {"station": places["station"].values, "window": windows, "month": list(MONTHS)}
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    sound = months[months["ghi"].notna()]
    averaged = [*IRRADIANCE, *CARRIED]
    weighted = sound[averaged].mul(sound["years"], axis=0).assign(years=sound["years"])
    sums = weighted.groupby([sound[key] for key in labels]).sum(min_count=1)
    means = sums[averaged].div(sums["years"], axis=0).assign(years=sums["years"])
    means = means.reindex(index).assign(coverage=months.groupby(list(labels))["coverage"].mean())
    shape = [len(values) for values in labels.values()]
    table = xr.Dataset({n: (list(labels), v.to_numpy().reshape(shape)) for n, v in means.items()})
    monthly = laid_out(table.assign_coords(labels), places)
    return monthly.assign(year_to_year(sound, labels["station"]))


def laid_out(table: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    """Variables on (station, window, month) to the dimensions and attributes of monthly values."""
    daylight = table.sel(window="daylight", drop=True)
    monthly = table[[*IRRADIANCE, "measured", "model_sd"]]
    monthly["dhi"] = np.minimum(table["dhi"], table["ghi"])
    monthly["diffuse_fraction"] = monthly["dhi"] / table["ghi"].where(table["ghi"] > 0)
    monthly["coverage"] = table["coverage"].fillna(0)
    monthly["years"] = daylight["years"].fillna(0)
    monthly["beam_gain_sd"] = daylight["beam_gain_sd"].mean("month")
    if daylight["novelty"].count():
        monthly["novelty"] = daylight["novelty"].mean("month")
    monthly.update({name: daylight[name] for name in STATION_ERRORS if daylight[name].count()})
    attributes = ATTRIBUTES | STATION_ERRORS | {n: o.attrs for n, o in ERROR_OUTPUTS.items()}
    for name in map(str, monthly):
        monthly[name].attrs = dict(attributes[name])
    coords = {
        name: values.variable
        for name, values in places.coords.items()
        if values.dims == ("station",) and name not in CARRIED
    }
    return describe(monthly.assign_coords(coords).assign_attrs(places.attrs, climate="all-years"))


def year_to_year(months: pd.DataFrame, stations: np.ndarray) -> dict[str, tuple]:
    """How annual DNI varies between years at each station, from the rows that have a year."""
    dated = months[months["year"].notna() & (months["window"] == "daylight")]
    year = (dated["year"] - dated["year"].min()).to_numpy(int)
    station = pd.Index(stations).get_indexer(dated["station"])
    dni = np.full((len(stations), len(MONTHS), year.max(initial=0) + 1), np.nan)
    dni[station, dated["month"].to_numpy(int) - 1, year] = dated["dni"]
    found = variability.year_to_year(dni)
    return {name: ("station", found[name], attrs) for name, attrs in variability.ATTRIBUTES.items()}
