"""Every station's mean over one period, from station-months of any sources.

`anomalies` completes each series, which is one source at one station. It works on three indices:
GHI, the horizontal beam and DNI, each over what the month would have without an atmosphere. Sums
of these are sums of energy, so the fraction stays sum(DHI) / sum(GHI), and consistent with DNI.

A station's sources are then averaged, with weights of one over their relative error variances:

    GHI           gain^2 + period^2,   gain^2 = gain_sd^2 + shared_gain_sd^2
    beam and DNI  (k gain)^2 + (model_sd / (1 - fraction))^2 + period^2

`period` is what the months not observed leave unknown. k is 2 where the beam is modelled from
GHI, as a low reading also passes for a cloudier sky, and 1 for sunshine, which witnesses the beam
itself. A source with measured diffuse prevails over those without.

Sunshine is refitted to the region's pyranometers, and so takes on their `shared_gain_sd` and
`model_sd`. No averaging removes what the sources have in common, so each of these two counts only
as far as it exceeds the station's smallest.
"""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate import anomalies
from diffmap.climate.station_months import CARRIED, PERSISTENT_ERRORS, laid_out, year_to_year
from diffmap.core.globe import on_sphere
from diffmap.core.variables import IRRADIANCE, MONTHS, cf
from diffmap.solar.monthly import monthly_sun

PERIOD_ERRORS = {
    "fraction_period_sd": cf("1", "standard error of the fraction, from months not observed"),
    "ghi_period_sd": cf("1", "relative standard error of GHI, from months not observed"),
    "dni_period_sd": cf("1", "relative standard error of DNI, from months not observed"),
    "annual_dni_period_sd": cf("1", "the same of the year's DNI"),
}
LEAST_MONTHS = 3  # calendar months that a series must have seen, for the others to be estimated

_ENERGIES = ["ghi", "beam", "dni"]
_COMPLETED = [*_ENERGIES, "fraction"]  # the fraction is completed only to learn its error
_SERIES = ["station", "source", "dated"]
_USUAL_SD = np.array(
    [0.04, 0.055, 0.055, 0.06]
)  # of a month's indices and fraction, from year to year
_USUAL_GAIN_SD = 0.03  # for weighing a source that states none
_KM_PER_METRE = 0.1  # a summit's weather is as unlike the valley's as that of a distant place
_DARK = 1.0  # kWh/m2 a month above the atmosphere; below it, an index means nothing
_TINY = 1e-9


def normals(
    months: pd.DataFrame, places: xr.Dataset, years: tuple[int, int] | None = None
) -> xr.Dataset:
    """The stations' means over `years`, laid out as by `monthly_values`, with `PERIOD_ERRORS`.

    `years` are the first and the last, by default those of the station-months. `places` gives the
    coordinates on (station) and the attributes. A long-term row that has no year keeps its value,
    with the error of a record of its length.
    """
    rows = months[months["station"].isin(places["station"].values)].dropna(subset=IRRADIANCE)
    dated = rows["year"].dropna()
    first, last = years or ((int(dated.min()), int(dated.max())) if len(dated) else (0, 0))
    rows = rows[rows["year"].between(first, last) | rows["year"].isna()]
    rows = rows.assign(dated=rows["year"].notna(), beam=(rows["ghi"] - rows["dhi"]).clip(lower=0))
    rows["fraction"] = 1 - rows["beam"] / rows["ghi"].clip(lower=_TINY)
    daylight = rows[rows["window"] == "daylight"]

    series = _series_normals(daylight, places, np.arange(first, last + 1))
    windows = {"daylight": _combined(series)}
    if (months["window"] == "midday").any():
        windows["midday"] = _midday(rows, windows["daylight"])
    stations = places["station"].values
    index = pd.MultiIndex.from_product([stations, MONTHS], names=["station", "month"])
    table = xr.Dataset(
        {
            name: (
                ("window", "station", "month"),
                [w[name].reindex(index).to_numpy(float).reshape(-1, 12) for w in windows.values()],
            )
            for name in windows["daylight"]
        },
        {"station": stations, "window": list(windows), "month": list(MONTHS)},
    ).transpose("station", ...)

    monthly = laid_out(table.assign(dhi=table["ghi"] - table["beam"]), places)
    monthly = monthly.assign(_period_errors(table.sel(window="daylight", drop=True)))
    monthly = monthly.assign(year_to_year(_longest_series(daylight), stations))
    return monthly.assign_attrs(climate="normal")


def _series_normals(rows: pd.DataFrame, places: xr.Dataset, years: np.ndarray) -> pd.DataFrame:
    """A row for each series and calendar month: `_COMPLETED`, their `_sd`, and what is carried."""
    grouped = rows.groupby(_SERIES)
    series, number = grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()
    table = _plain_means(rows.assign(series=number), len(series), len(years))
    at = places.sel(station=series["station"].to_numpy())
    height = _KM_PER_METRE * np.nan_to_num(at["elevation"].values)
    positions = np.column_stack([on_sphere(at["latitude"].values, at["longitude"].values), height])
    sun = monthly_sun(np.nan_to_num(at["latitude"].values))
    horizontal = sun.extraterrestrial.T
    above = np.stack([horizontal, horizontal, sun.most_dni.T, np.ones(horizontal.shape)])
    lit = above[0] > _DARK
    divisor = np.where(lit, above, np.nan)

    # Until a series is completed, it has its plain mean, and the error of a record of its length.
    plain = table[_COMPLETED].to_numpy().T.reshape(4, -1, 12)
    mean = plain / divisor
    sd = _USUAL_SD[:, None, None] / np.sqrt(table["years"].to_numpy().reshape(-1, 12))
    persistence = np.zeros(len(series))
    placed = np.isfinite(positions).all(axis=1)
    if (chosen := series["dated"].to_numpy() & placed).any():
        cube = _by_year(rows.assign(series=number), len(series), years)[:, chosen]
        indices = cube[:-1] / divisor[:, chosen, None]
        found = anomalies.period_means(indices, cube[-1] * indices[0], positions[chosen], _USUAL_SD)
        mean[:, chosen], sd[:, chosen], persistence[chosen] = found
    if (chosen := (np.isfinite(mean[0]).sum(axis=1) >= LEAST_MONTHS) & placed).any():
        known = anomalies.Normals(mean[:, chosen], sd[:, chosen], persistence[chosen])
        found = anomalies.with_unseen_months(known, positions[chosen], _USUAL_SD)
        mean[:, chosen], sd[:, chosen], persistence[chosen] = found

    table[_COMPLETED] = np.where(lit, mean.clip(0) * above, plain).reshape(4, -1).T
    table[[f"{name}_sd" for name in _COMPLETED]] = np.where(lit, sd * above, 0).reshape(4, -1).T
    # A month that was never seen has the persistent errors of the series' other months.
    table = table.fillna(table.groupby("series")[list(CARRIED)].transform("mean"))
    table = table.reset_index().join(series.assign(persistence=persistence), on="series")
    return table[table["ghi"].notna()].fillna({"years": 0, "coverage": 0})


def _plain_means(rows: pd.DataFrame, count: int, period: int) -> pd.DataFrame:
    """Means over the years seen, on (series, month). `coverage` is a share of the whole period."""
    keys, averaged = [rows["series"], rows["month"].astype(int)], [*_COMPLETED, *CARRIED]
    years = rows["years"].fillna(1)
    sums = rows[averaged].mul(years, axis=0).groupby(keys).sum(min_count=1)
    table = sums.div(years.groupby(keys).sum(), axis=0).assign(years=years.groupby(keys).sum())
    coverage = rows["coverage"] / np.where(rows["dated"], period, 1)
    table["coverage"] = coverage.groupby(keys).sum().clip(upper=1)
    return table.reindex(
        pd.MultiIndex.from_product([range(count), MONTHS], names=table.index.names)
    )


def _by_year(rows: pd.DataFrame, count: int, years: np.ndarray) -> np.ndarray:
    """`_COMPLETED` and `random_sd` of the dated rows, on (5, series, year, month)."""
    keys = ["series", "year", "month"]
    means = rows[rows["dated"]].groupby(keys)[[*_COMPLETED, "random_sd"]].mean()
    series, year, month = means.index.to_frame().to_numpy(int).T
    cube = np.full((5, count, len(years), 12), np.nan)
    cube[:, series, year - years[0], month - 1] = means.to_numpy().T
    return cube


def _combined(series: pd.DataFrame) -> pd.DataFrame:
    """The mean of each station's sources, on (station, month), by the module's weights."""
    keys = [series["station"], series["month"]]
    ghi, beam = series["ghi"].clip(lower=_TINY), series["beam"].clip(lower=_TINY)
    regional = series[["shared_gain_sd", "model_sd"]].fillna(0) ** 2
    regional -= regional.groupby(keys).transform("min")
    gain = series["gain_sd"].fillna(_USUAL_GAIN_SD) ** 2 + regional["shared_gain_sd"]
    measured = (series["measured"] > 0.5) & (series["years"] > 0)
    k = np.where(measured | (series["source"] == "sunshine"), 1, 2)
    # The errors are weighed as energies, of one common size, so that a low value gains no weight.
    usual_ghi, usual_beam = (each.groupby(keys).transform("mean") for each in (ghi, beam))
    of_model = regional["model_sd"] * usual_ghi**2
    variances = (
        gain * usual_ghi**2 + series["ghi_sd"].fillna(0) ** 2,
        gain * (k * usual_beam) ** 2 + of_model + series["beam_sd"].fillna(0) ** 2,
    )
    counts = measured | ~measured.groupby(keys).transform("any")
    weights = (counts / (variance + _TINY) for variance in variances)
    for_ghi, for_beam = (each / each.groupby(keys).transform("sum") for each in weights)

    def mean(names: list[str], weights: pd.Series) -> pd.DataFrame:
        return series[names].mul(weights, axis=0).groupby(keys).sum(min_count=1)

    # The sources' errors are added as if they were fully correlated, which overstates them.
    of_ghi = ["ghi", "ghi_sd", *PERSISTENT_ERRORS[:2]]
    of_beam = ["beam", "dni", "fraction_sd", "dni_sd", "measured", *PERSISTENT_ERRORS[2:]]
    longest = series.groupby(keys)[["years", "coverage", "novelty", "persistence"]].max()
    table = pd.concat([mean(of_ghi, for_ghi), mean(of_beam, for_beam), longest], axis=1)
    return table.assign(beam=np.minimum(table["beam"], table["ghi"]))


def _midday(rows: pd.DataFrame, daylight: pd.DataFrame) -> pd.DataFrame:
    """The midday normals: those of daylight, times midday's share of them in the station's hours.

    A month that the station never saw takes the network's share.
    """
    keys = ["station", "month"]
    hourly = rows[rows["source"].isin(rows.loc[rows["window"] == "midday", "source"])]
    midday, whole = (hourly[hourly["window"] == w].groupby(keys) for w in ("midday", "daylight"))
    shares = (midday[_ENERGIES].sum() / whole[_ENERGIES].sum().clip(lower=_TINY)).dropna()
    table = daylight[daylight.index.isin(shares.index.unique("station"), level="station")].copy()
    shares = shares.reindex(table.index)
    table[_ENERGIES] *= shares.fillna(shares.groupby("month").transform("median"))
    return table.assign(beam=np.minimum(table["beam"], table["ghi"]))


def _period_errors(daylight: xr.Dataset) -> dict[str, xr.DataArray]:
    """`PERIOD_ERRORS`. With the correlation r between months, the year's DNI has the variance

    (1 - r) sum(sd^2) + r sum(sd)^2
    """
    dni, dni_sd = daylight["dni"].clip(_TINY), daylight["dni_sd"]
    r = daylight["persistence"].max("month")
    annual = (1 - r) * (dni_sd**2).sum("month") + r * dni_sd.sum("month") ** 2
    errors = {
        "fraction_period_sd": daylight["fraction_sd"],
        "ghi_period_sd": daylight["ghi_sd"] / daylight["ghi"].clip(_TINY),
        "dni_period_sd": dni_sd / dni,
        "annual_dni_period_sd": annual**0.5 / dni.sum("month", skipna=False),
    }
    return {name: sd.clip(max=1).assign_attrs(PERIOD_ERRORS[name]) for name, sd in errors.items()}


def _longest_series(rows: pd.DataFrame) -> pd.DataFrame:
    """The dated rows of each station's longest source: a change of source is not weather."""
    dated = rows[rows["dated"]]
    length = dated.groupby(["station", "source"])["years"].sum()
    longest = length.groupby("station").idxmax()
    return dated[pd.MultiIndex.from_frame(dated[["station", "source"]]).isin(longest)]
