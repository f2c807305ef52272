"""Sunshine by the month, and the GHI, DHI and DNI that a model makes of it.

The predictors of a formula of sunshine:

    relative_sunshine   s, the sunshine duration over the time from sunrise to sunset
    sunshine_spread     the variance of the days' s over s (1 - s): 0 if all days are alike, and 1
                        if each is either clear or sunless
    cloudless_kt        GHI under a cloudless sky, over the extraterrestrial horizontal irradiation
    cloudless_beam      the same for the horizontal beam
    cloudless_dni       DNI under that sky, over the extraterrestrial normal irradiation by day
    turbidity           the region's usual Linke turbidity
    cos_zenith, pressure, latitude
"""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import DAY, MONTH_DAYS
from diffmap.models.base import Array, Model
from diffmap.quality.sunshine import sunshine_days
from diffmap.solar import Output, Sun, TimeAxis, map_stations
from diffmap.solar.clear_days import clear_days
from diffmap.solar.clearsky import daily_turbidity

SUNSHINE_PREDICTORS = (
    *("relative_sunshine", "sunshine_spread", "cloudless_kt", "cloudless_beam", "cloudless_dni"),
    *("cos_zenith", "pressure", "latitude", "turbidity"),
)
PLACE = ["latitude", "longitude", "elevation"]
LEAST_DAYS = 10  # of a month
# The map of turbidity is often wrong by 1, and sunshine itself falls in thick haze. So only a part
# of a region's departure from the usual is counted: all of it, or none, is far worse for DNI.
_USUAL_TURBIDITY, _TRUST_IN_TURBIDITY = 3.5, 0.4
_AROUND = (-1.5, 0, 1.5)  # degrees; the map's finer detail is mostly noise
_HIGH_SUN = 0.5  # a mean cosine of the zenith
_MOST_IMPOSSIBLE = 3  # days; with more, those that are left of a month are only its dull ones


def daily_sunshine(records: xr.Dataset) -> xr.Dataset:
    """The fields of `quality.sunshine.SunshineDays` on (station, day); lazy if the records are."""
    flag = Output(("day",), bool)
    outputs = {"relative": Output(("day",)), "impossible": flag, "dead": flag}
    return map_stations(_days, records, [n for n in ("sunshine", "ghi") if n in records], outputs)


def _days(sun: Sun, **readings: Array) -> dict[str, Array]:
    return sunshine_days(sun, **readings)._asdict()


def monthly_sunshine(records: xr.Dataset) -> pd.DataFrame:
    """A row for each `station`, `year` and `month` in which the records have sunshine.

    `relative_sunshine` and `sunshine_spread` are NaN if too few days are sound. `years` is the
    share of the month's days behind them; `impossible_days` and `dead_days` were left out.
    """
    days = daily_sunshine(records).compute()
    months, first = np.unique(days["day"].values.astype("datetime64[M]"), return_index=True)

    def total(values: Array) -> Array:
        return np.add.reduceat(np.nan_to_num(values), first, axis=1, dtype=float).ravel()

    relative = days["relative"].values
    count = total(np.isfinite(relative))
    impossible, dead = total(days["impossible"].values), total(days["dead"].values)
    sound = np.where((count >= LEAST_DAYS) & (impossible <= _MOST_IMPOSSIBLE), count, np.nan)
    mean = total(relative) / sound
    dates = pd.DatetimeIndex(np.tile(months, len(relative)).astype("datetime64[s]"))
    rows = {
        "station": np.repeat(days["station"].values, months.size),
        "year": dates.year,
        "month": dates.month,
        "years": count / dates.days_in_month,
        "relative_sunshine": mean,
        "sunshine_spread": spread_of(mean, total(relative**2) / sound),
        "impossible_days": impossible.astype(int),
        "dead_days": dead.astype(int),
    }
    return pd.DataFrame(rows)[count + impossible + dead > 0].reset_index(drop=True)


def spread_of(mean: Array, mean_square: Array) -> Array:
    """`sunshine_spread`, from the means of the days' relative sunshine and of its square."""
    return np.clip((mean_square - mean**2) / np.maximum(mean * (1 - mean), 1e-6), 0, 1)


def with_sky(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of a `month` and a `PLACE`, with the predictors that do not come from the recorder.

    Also `daylight` in hours a day, and the month's extraterrestrial `horizontal` and `normal`
    irradiation in kWh/m2. A missing `sunshine_spread` becomes what is usual at that latitude.
    """
    places, place = np.unique(rows[PLACE].fillna(0).to_numpy(float), axis=0, return_inverse=True)
    sky = _monthly_sky(*places.T)
    at = place.ravel(), rows["month"].to_numpy(int) - 1
    # Tropical days are much alike, while fronts make others either clear or overcast.
    usual = 0.36 - 0.2 * np.exp(-((rows["latitude"] / 20) ** 2))
    spread = rows["sunshine_spread"].fillna(usual) if "sunshine_spread" in rows else usual
    return rows.assign(**{name: values[at] for name, values in sky.items()}, sunshine_spread=spread)


def _monthly_sky(latitude: Array, longitude: Array, elevation: Array) -> dict[str, Array]:
    """What `with_sky` adds, on (place, month)."""
    dates = np.arange("2021", "2022", dtype="datetime64[D]")
    sun = Sun(TimeAxis.of(dates, DAY), latitude, longitude, elevation)
    around = [daily_turbidity(latitude + y, longitude + x, dates) for y in _AROUND for x in _AROUND]
    departure = np.mean(around, axis=0) - _USUAL_TURBIDITY
    clear = clear_days(sun, _USUAL_TURBIDITY + _TRUST_IN_TURBIDITY * departure)

    def total(daily_mean: Array) -> Array:
        firsts = np.cumsum((0, *MONTH_DAYS[:-1]))
        return np.add.reduceat(daily_mean, firsts, axis=1, dtype=float) * (24 / 1000)

    def share(daily_mean: Array, whole: Array) -> Array:
        return np.clip(total(daily_mean) / np.maximum(whole, 1e-9), 1e-6, 1)

    horizontal, normal = total(sun.extraterrestrial), total(sun.normal * sun.sunlit)
    return {
        "daylight": total(sun.sunlit) * 1000 / MONTH_DAYS,
        "horizontal": horizontal,
        "normal": normal,
        "cloudless_kt": share(clear.ghi, horizontal),
        "cloudless_beam": share(clear.bhi, horizontal),
        "cloudless_dni": share(clear.dni, normal),
        "cos_zenith": share(sun.extraterrestrial, normal),
        "turbidity": _USUAL_TURBIDITY + total(departure) * (1000 / 24) / MONTH_DAYS,
        "pressure": np.broadcast_to(sun.pressure, normal.shape),
    }


def scatter_factor(rows: pd.DataFrame) -> pd.Series:
    """How much a model's random error exceeds that under a high sun: snow and fog add to it."""
    return (_HIGH_SUN / rows["cos_zenith"].clip(0.1, _HIGH_SUN)) ** 1.5


def irradiation(model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    """The model's `ghi`, `dhi` and `dni` in kWh/m2 a month, for rows from `with_sky`."""
    predictors = {name: rows[name].to_numpy(float) for name in model.predictors}
    clearness, fraction, transmittance = model.evaluate(predictors)
    ghi = clearness * rows["horizontal"]
    return pd.DataFrame({"ghi": ghi, "dhi": fraction * ghi, "dni": transmittance * rows["normal"]})
