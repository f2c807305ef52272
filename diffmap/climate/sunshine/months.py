"""From rows of monthly sunshine to station-months, with their errors."""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.climate.station_months import station_months
from diffmap.climate.sunshine import findings
from diffmap.climate.sunshine.homogenise import homogenised
from diffmap.climate.sunshine.refit import Errors, of_years, refitted
from diffmap.core.errors import InputError, SettingsError
from diffmap.core.variables import IRRADIANCE, MONTH_DAYS
from diffmap.models.base import Model
from diffmap.models.registry import get_model
from diffmap.models.sunshine import PLACE, irradiation, scatter_factor, with_sky
from diffmap.models.uncertainty import Situation, measured_errors, uncertainty_of

_KEYS = ["station", "year", "month"]
_OF_PYRANOMETERS = [*IRRADIANCE, "gain_sd", "shared_gain_sd"]
_WHOLE = 0.8  # the share of its days that a month needs, to be compared with the other sensor's
_LONGEST = 1.02  # relative sunshine; refraction lengthens the day
_SUNLESS_BELOW = 0.25  # the mean cosine of the zenith, above which no month is without sunshine
_GHI_PER_SUNSHINE = 0.55  # d ln(GHI) / d ln(sunshine), as is usual
_SPLIT_BEAM_PER_SUNSHINE = 0.45  # the same for the beam of pooled-2-daily-sunshine, at a given GHI
_UNSURE_LEVEL = 0.4  # of the spread of a recorder's levels, by which the chosen one may be wrong
_SPELLS = 1.5  # weather and gaps both last for days, which widens the variance of a sample of days
_CONTRADICTED = 0.09  # the log of a year's ratio of two sensors' GHI; 2.5 standard errors or more
_LEAST_COMPARED = 6  # months of a year


def from_sunshine(
    rows: pd.DataFrame,
    places: xr.Dataset,
    measured: pd.DataFrame | None = None,
    model: Model | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Station-months of the source "sunshine", and findings in the columns of tables/quality.csv.

    `rows` come from `monthly_sunshine`, or from a table with `station`, `year` (NaN in a long-term
    mean), `month`, `years` and `sunshine` in hours a day. `places` has the stations' coordinates.
    `measured` is the station-months of other sources, for the refit and the checks.
    """
    model = model or get_model("sunshine")
    if not model.family.from_sunshine:
        raise SettingsError(
            f"The model '{model.name}' does not convert sunshine. If you registered it, give it "
            "another name, so that diffmap's own serves."
        )
    rows = _with_relative_sunshine(rows, places)
    if rows.empty:
        return station_months(rows[_KEYS], "sunshine"), pd.DataFrame(columns=findings.COLUMNS)
    rows = _beside(rows, measured)
    left_out = findings.of_left_out(rows)
    rows, found = homogenised(rows, model)
    scored = measured_errors()["models"]
    shipped = model.family.name if model.family.name in scored else "angstrom-prescott"
    errors = Errors(*(scored[shipped][name] for name in Errors._fields))
    rows, errors = refitted(rows.assign(**irradiation(model, rows)), errors)

    contradicted = findings.of_disagreement(rows, np.exp(_contradiction(rows, rows["ghi"])))
    tables = [table for table in (left_out, *found, contradicted) if len(table)]
    table = pd.concat(tables or [left_out], ignore_index=True).reindex(columns=findings.COLUMNS)
    findings.warn_of(table)
    rows = _with_errors(rows, errors, get_model(shipped))
    return station_months(rows, "sunshine"), table.sort_values(
        ["station", "start"], ignore_index=True
    )


def doubted(measured: pd.DataFrame, sunshine: pd.DataFrame) -> pd.DataFrame:
    """`measured`, with a `gain_sd` as large as the contradiction in years that `sunshine` has one.

    Sunshine that has passed its neighbours' check is the likelier to be right: a pyranometer's
    calibration can be wrong by any amount, and a duration cannot.
    """
    pairs = _beside(sunshine, measured)
    years = pairs[["station", "year"]].assign(doubt=_contradiction(pairs, pairs["ghi"]).abs())
    years = years.dropna(subset="doubt").drop_duplicates(["station", "year"])
    keys = measured[["station", "year"]].astype({"year": float})
    doubt = keys.merge(years, how="left")["doubt"].to_numpy()
    return measured.assign(gain_sd=np.fmax(measured["gain_sd"], doubt))


def with_sound_recorders(months: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """Months that were split with the help of sunshine, less what its recorder's steps put in.

    `found` are the findings of `from_sunshine`. Where the beam is modelled, it and DNI are divided
    by the recorder's gain to the power by which they follow sunshine.
    """
    steps = found.loc[found["check"] == "recorder", ["station", "start", "end", "gain"]]
    if steps.empty:
        return months
    dates = pd.to_datetime(months[["year", "month"]].assign(day=1))
    pairs = months[["station"]].assign(date=dates, row=months.index).merge(steps)
    pairs = pairs[(pairs["start"] <= pairs["date"]) & (pairs["date"] < pairs["end"])]
    gain = pairs.set_index("row")["gain"].reindex(months.index, fill_value=1.0)
    factor = gain ** (-_SPLIT_BEAM_PER_SUNSHINE * (1 - months["measured"]))
    dhi = months["ghi"] - factor * (months["ghi"] - months["dhi"])
    return months.assign(dhi=dhi.clip(lower=0), dni=factor * months["dni"])


def _with_relative_sunshine(rows: pd.DataFrame, places: xr.Dataset) -> pd.DataFrame:
    """The rows in order, once each, with every predictor. A table's months are checked here."""
    coordinates = pd.DataFrame(
        {name: places[name].values for name in PLACE}, places["station"].values
    )
    own = [*_KEYS, "years", "relative_sunshine", "sunshine_spread", "impossible_days", "dead_days"]
    rows = rows.reindex(columns=[*own, "sunshine"]).astype({"year": float, "month": int})
    rows = rows.dropna(subset=["sunshine", "dead_days", "relative_sunshine"], how="all")
    rows = rows.join(coordinates, on="station").dropna(subset=PLACE[:2])
    # A month from days prevails over the same month in a table.
    rows = rows.sort_values([*_KEYS, "relative_sunshine"]).drop_duplicates(_KEYS, ignore_index=True)
    if rows.empty:
        return rows
    rows = with_sky(rows)
    stated = rows["sunshine"] / rows["daylight"].clip(lower=0.1)
    impossible = (stated < 0) | (stated > _LONGEST)
    if impossible.sum() > stated.count() / 2:
        raise InputError(
            f"The monthly sunshine is typically {rows['sunshine'].median():.3g} hours a day, which "
            "is longer than the day. Give the unit in the column's name, as in 'sunshine (%)'."
        )
    dead = (stated == 0) & (rows["cos_zenith"] > _SUNLESS_BELOW)
    days = np.take(MONTH_DAYS, rows["month"] - 1)
    return rows.fillna(
        {
            "relative_sunshine": stated.mask(impossible | dead).clip(upper=1),
            "impossible_days": impossible * days,
            "dead_days": dead * days,
            "years": 1.0,
        }
    ).astype({"impossible_days": int, "dead_days": int})


def _beside(rows: pd.DataFrame, measured: pd.DataFrame | None) -> pd.DataFrame:
    """The rows with the same month's `measured_ghi` and so on, where both are nearly whole."""
    names = {name: f"measured_{name}" for name in _OF_PYRANOMETERS}
    if measured is None:
        return rows.assign(**dict.fromkeys(names.values(), np.nan))
    usable = (measured["window"] == "daylight") & (measured["source"] != "sunshine")
    usable &= (measured["ghi"] > 0) & ~(measured["years"] < _WHOLE)
    others = measured.loc[usable, [*_KEYS, *names]].drop_duplicates(_KEYS).rename(columns=names)
    others = others.astype({"year": float, "month": int} | dict.fromkeys(names.values(), float))
    rows = rows.merge(others, how="left", on=_KEYS)
    rows.loc[rows["years"] < _WHOLE, list(names.values())] = np.nan
    return rows


def _contradiction(rows: pd.DataFrame, ghi: pd.Series) -> pd.Series:
    """The log of the year's measured GHI over `ghi`, where they are too far apart; else NaN."""
    ratio = np.log(rows["measured_ghi"] / ghi.where(ghi > 0))
    compared = ratio.groupby([rows["station"], rows["year"].fillna(0)]).transform("count")
    ratio = of_years(rows, ratio)
    return ratio.where((ratio.abs() > _CONTRADICTED) & (compared >= _LEAST_COMPARED))


def _with_errors(rows: pd.DataFrame, errors: Errors, scored: Model) -> pd.DataFrame:
    """The rows with the errors and the coverage of station-months."""
    uncertainty, first = uncertainty_of(scored), rows.drop_duplicates("station")
    station, month = pd.factorize(rows["station"])[0], rows["month"].to_numpy() - 1
    situation = Situation.at(*(first[name] for name in PLACE))
    fraction = np.full((len(first), 1, 12), 0.5)
    levels = np.log(rows["recorder_gain"])
    unsure = _UNSURE_LEVEL * _GHI_PER_SUNSHINE * levels.groupby(station).transform("std").fillna(0)

    sunshine, seen = rows["relative_sunshine"], rows["years"].clip(0.1, 1)
    day_variance = rows["sunshine_spread"] * (1 - sunshine) / sunshine.clip(lower=0.1)
    of_gaps = _GHI_PER_SUNSHINE**2 * _SPELLS * day_variance * (1 / seen - 1) / 30
    return rows.assign(
        coverage=rows["years"].clip(upper=1).where(rows["ghi"].notna(), 0),
        random_sd=np.sqrt((errors.random_sd * scatter_factor(rows)) ** 2 + of_gaps),
        gain_sd=np.hypot(errors.gain_sd, unsure),
        shared_gain_sd=errors.shared_gain_sd,
        model_sd=uncertainty.monthly_sd(situation, fraction)[station, 0, month],
        beam_gain_sd=uncertainty.beam_gain_sd,
        novelty=uncertainty.novelty(situation)[station],
    )
