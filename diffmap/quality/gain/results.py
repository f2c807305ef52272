"""The gains as users see them: their tables, the sensors to service, and the error left in GHI.

What `--sensors` leaves uncorrected goes with the records to the error maps, in two parts:

    gain_sd^2        = mean[(error - regional)^2 + own_sd^2] + obstruction^2 + (0.15 fault)^2
    shared_gain_sd^2 = regional^2 + mean[shared_sd^2] + 0.01^2

Means are over the days that are kept. `error` is the estimated relative error that is not
corrected, and `regional` its weighted mean at the neighbours. `own_sd` and `shared_sd` are the
estimate's standard errors, `obstruction` is what shade leaves in doubt (`Obstruction.error`), and
`fault` the mean |log gain| of faults.
"""

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import warn
from diffmap.core.variables import cf
from diffmap.quality.gain.estimate import Gains
from diffmap.quality.gain.obstruction import Obstruction
from diffmap.quality.level.neighbours import NetworkIndices

# The constants are judgements.
_CLOUDY_SKY_SD = 0.01  # gains are measured under a high, clear sun, and may differ in other skies
_FAILED_ERROR = 0.5  # the relative error of a failed sensor's readings, where they are kept
_UNEVEN_FAULT = 0.15  # of a fault's size: soiling does not dim every hour and sky alike
_LEAST_DAYS = 2  # for a month's gain: a time zone can push one day into a month without records

_RECENT_MONTHS, _TREND_MONTHS = 3, 24  # for a sensor's present gain; the least for its trend
_SERVICE_ERROR, _SERVICE_SDS = 0.03, 2  # a gain needs a visit this far from 1, and by so many sd
_SERVICE_LOSS = 0.04  # and so does an obstruction that takes this share of GHI

_WARN_BIAS, _WARN_SD = 0.02, 0.03  # a network's mean error, and shared standard error, to warn of
_DNI_PER_GAIN = 2.0  # a rule of thumb: a low reading is also split into more diffuse
_HAZE_OR_BATCH = (
    "Clear days are dimmer than the place should give, at all stations alike. That is taken for "
    "haze, but the sensors may read low together, which leaves DNI in doubt by {:.0f} %. Compare "
    "one of them with a reference."
)
STATION_ERRORS = {
    "gain_sd": cf("1", "relative standard error of GHI that is the sensor's own"),
    "shared_gain_sd": cf("1", "relative standard error of GHI that the region's sensors share"),
}


def gains_dataset(
    gains: Gains, obstruction: Obstruction, network: NetworkIndices, read: np.ndarray, sensors: str
) -> xr.Dataset:
    """See `Diagnosis.gains`. `read` marks the days with readings of a sensor, on (station, day)."""
    failed = np.isnan(gains.faults)
    faults, working = np.where(failed, 0, gains.faults), read & ~failed
    days = network.monthly_sum(working)
    gain = np.exp(gains.remaining + network.monthly_sum(faults * working) / np.maximum(days, 1))
    known = days >= days.max(axis=1, keepdims=True).clip(1, _LEAST_DAYS)
    gain = np.where(known, gain, np.nan)

    calibration = gains.remaining * (sensors == "calibrate")
    kept = {"report": read, "exclude": working & (faults == 0)}.get(sensors, working)
    error = (gains.remaining - calibration).astype(np.float32)[:, network.month_of]
    if sensors == "report":
        error += np.where(failed, -_FAILED_ERROR, np.expm1(faults))
    bias, own, shared = _errors_left(gains, error, kept, network.monthly_sum(kept))
    hidden = obstruction.error(restored=sensors == "calibrate")
    rescaled = abs(faults * kept).sum(axis=1) / np.maximum(kept.sum(axis=1), 1)
    own = np.sqrt(own**2 + hidden**2 + (_UNEVEN_FAULT * rescaled) ** 2)

    monthly = {
        "gain": (gain, cf("1", "reading over truth")),
        "sd": (gain * np.hypot(gains.own_sd, gains.shared_sd), cf("1", "standard error of gain")),
        "failed": (network.monthly_sum(read & failed) > days, cf("1", "whether it had failed")),
        "calibration": (np.exp(calibration), cf("1", "divisor of GHI besides the findings' gains")),
    }
    variables = {name: (("station", "month"), *entry) for name, entry in monthly.items()}
    by_hour, by_period = ("station", "season", "hour"), ("station", "period", "season", "hour")
    return xr.Dataset(variables).assign(
        bias=("station", bias, cf("1", "mean relative error of GHI that is left uncorrected")),
        shade=("station", obstruction.loss, cf("1", "share of a clear day's GHI lost to shade")),
        in_shade=(
            by_hour,
            obstruction.hours.any(axis=1),
            cf("1", "whether the sun is ever hidden"),
        ),
        lost_index=(by_period, obstruction.lost_index, cf("1", "clear-sky index lost to shade")),
        gain_sd=("station", own, STATION_ERRORS["gain_sd"]),
        shared_gain_sd=("station", shared, STATION_ERRORS["shared_gain_sd"]),
    )


def gains_table(gains: xr.Dataset) -> pd.DataFrame:
    """`station, year, month, gain, sd`, for each month in which a sensor worked."""
    station, month = np.nonzero(gains["gain"].notnull().values)
    when = gains.indexes["month"][month]
    table = {"station": gains["station"].values[station], "year": when.year, "month": when.month}
    return pd.DataFrame(table | {n: gains[n].values[station, month] for n in ("gain", "sd")})


def warn_of_network_bias(gains: xr.Dataset) -> None:
    """Warn if the treated sensors are, or may be, biased as a network."""
    used = gains[["bias", "shared_gain_sd"]].dropna("station")
    bias = used["bias"]
    if not bias.size:
        return
    if abs(mean := float(bias.mean())) >= _WARN_BIAS:
        way = "high" if mean > 0 else "low"
        who = "The sensor reads" if bias.size == 1 else "The network's sensors read"
        found = f"{who} about {100 * abs(mean):.0f} % {way} on average"
        effect = f"is likely about {100 * abs((1 + mean) ** _DNI_PER_GAIN - 1):.0f} % too {way}."
        warn(
            f"{found}, so DNI {effect} In a study, --sensors calibrate mends that, and "
            "tables/gains.csv gives each sensor's gain.",
            Caveat(
                Gravity.WHOLE_MAP,
                f"{found}.",
                f"The direct sun (DNI) {effect}",
                "Ask for maps with the sensors calibrated.",
                command="Pass --sensors calibrate.",
            ),
        )
    elif (sd := float(used["shared_gain_sd"].mean())) >= _WARN_SD:
        doubt = 100 * _DNI_PER_GAIN * sd
        warn(
            _HAZE_OR_BATCH.format(doubt),
            Caveat(
                Gravity.WHOLE_MAP,
                "Clear days are dim at all stations: either the air is hazy, or all read low.",
                f"That leaves the direct sun (DNI) in doubt by {doubt:.0f} %.",
                "Compare one sensor with a reference.",
            ),
        )


def _errors_left(
    gains: Gains, error: np.ndarray, kept: np.ndarray, days: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each station's mean error, and its own and shared standard errors.

    `error` and `kept` are on (station, day), and `days` counts the kept days of each month.
    """
    count = days.sum(axis=1)
    per_day = 1 / np.maximum(count, 1)
    bias = (error * kept).sum(axis=1) * per_day
    neighbours, weights = gains.neighbourhoods.neighbours, gains.neighbourhoods.weights
    weights = weights * (count > 0)[neighbours]
    regional = (weights * bias[neighbours]).sum(axis=1) / (1 + weights.sum(axis=1))
    own = ((error - regional[:, None].astype(np.float32)) ** 2 * kept).sum(axis=1)
    own = (own + (gains.own_sd**2 * days).sum(axis=1)) * per_day
    shared = (regional**2 + _CLOUDY_SKY_SD**2) * (count > 0)
    shared += (gains.shared_sd**2 * days).sum(axis=1) * per_day
    return np.where(count > 0, bias, np.nan), np.sqrt(own), np.sqrt(shared)


def service_table(gains: xr.Dataset) -> pd.DataFrame:
    """A row for each sensor in `Diagnosis.gains` as it was last seen, the most urgent first.

    Those that still report come before those that have fallen silent.
    """
    seen = gains["gain"].notnull().values | gains["failed"].values
    last = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    age = last[:, None] - np.arange(seen.shape[1])
    is_recent = gains["gain"].copy(data=(age >= 0) & (age < _RECENT_MONTHS))
    recent = gains[["gain", "sd"]].where(is_recent)
    table = pd.DataFrame(
        {
            "station": gains["station"].values,
            "last_month": gains.indexes["month"][last].strftime("%Y-%m"),
            "mean_gain": gains["gain"].to_pandas().mean(axis=1).to_numpy(),
            **{name: recent[name].to_pandas().mean(axis=1).to_numpy() for name in ("gain", "sd")},
            "change_per_year": _trend(gains["gain"].values),
            "shade": gains["shade"].values.round(4),
        }
    )
    failed, error = gains["failed"].values[np.arange(last.size), last], table["gain"] - 1
    table.loc[failed, ["gain", "sd"]] = np.nan
    off = error.abs() > np.maximum(_SERVICE_ERROR, _SERVICE_SDS * table["sd"])
    hidden = (table["shade"] > _SERVICE_LOSS) & ~(error.abs() > table["shade"])
    advice = {
        "It has failed: repair or replace it": failed,
        "It loses part of the day: look for shade, a tilt or a loose wire": hidden,
        "It reads low: clean the dome, then recalibrate": off & (error < 0),
        "It reads high: check the calibration factor": off,
    }
    table["advice"] = np.select(list(advice.values()), list(advice), "")
    size = np.where(failed, np.inf, error.abs() + table["shade"])
    silent = last < last[seen.any(axis=1)].max(initial=0) - _RECENT_MONTHS
    order = np.lexsort((-size, silent, table["advice"] == ""))
    return table.iloc[order[seen.any(axis=1)[order]]].reset_index(drop=True)


def _trend(gain: np.ndarray) -> np.ndarray:
    """The least-squares slope of each station's gain, per year; NaN for a short record."""
    years = np.ma.array(np.tile(np.arange(gain.shape[1]) / 12, (len(gain), 1)), mask=np.isnan(gain))
    years -= years.mean(axis=1, keepdims=True)
    slope = (years * np.nan_to_num(gain)).sum(axis=1) / (years**2).sum(axis=1)
    return np.where(years.count(axis=1) >= _TREND_MONTHS, slope.filled(np.nan), np.nan)
