"""Each month's log clear-sky index, less what a sound sensor is expected to read.

    residual = index - climatology - haze anomaly

The climatology depends on the place and the season. The haze anomaly is what neighbours share in
that month, plus what recurs at the station in other years. The residual then holds the sensor's log
gain, the constant bias of the clear-sky model, and noise. All are natural logarithms.

The clear-sky index is GHI over a modelled clear sky's, and the gain is what a sensor reads over the
truth. A day's peak is the index of its best two hours, and the envelope is the level at which clear
days' peaks cluster; see `quality.level.envelope`.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.variables import DAY, HOUR
from diffmap.quality.level.neighbours import NetworkIndices, seasonal_anomaly
from diffmap.quality.robust import quantiles, weighted_medians
from diffmap.solar.clearsky import linke_turbidity

# The coefficients of `climatology`. They were set on 27 research and reference stations on four
# continents, and no script of that fit was kept. `python -m benchmarks.sensor_gains clear_sky`
# gives their residuals at the stations with measured diffuse.
_INTERCEPT, _USUAL_TURBIDITY, _PER_TURBIDITY = 0.012, 3.3, -0.015  # the year's mean Linke turbidity
_HAZY_TURBIDITY, _PER_HAZE = 4.0, -0.015  # a month's turbidity above this is aerosol
_TROPICAL_WATER, _TROPICS_DEGREES = -0.015, 20.0  # water vapour: a Gaussian about the equator
_DRY_SPRING = 0.015  # water vapour lags the sun, so spring is clearer than autumn
_DAILY_CLOUD = -0.045  # few whole days are free of cloud
# Judgements of its standard error: in clean lowland air, and what each of these adds.
_CLEAN_SD, _SD_PER_TURBIDITY, _TROPICAL_SD, _SD_PER_KM, _DAILY_SD = 0.022, 0.012, 0.01, 0.005, 0.025

_SAMPLING_SD = 0.14  # of a month's index, times its number of clear days; set on the Dutch records

# The rest are judgements.
_NEAR_ENVELOPE = 0.2  # a daily peak further from the upper envelope is cloud or a glitch
_BRIGHT_QUANTILE, _CLEAR_WITHIN = 0.85, 0.08  # a day is clear within this of the month's quantile
_INDEX_QUANTILE, _LEAST_CLEAR_DAYS = 0.7, 3  # the month's index is this quantile of its clear days
_TREND_MONTHS = 25  # what changes more slowly than this is put down to the sensor, not to haze
_LOCAL_HAZE_WEIGHT = 0.25  # of haze at the station alone, against its neighbours' total weight
_LOCAL_SD = 0.008  # of a month's index, where neighbours show all of the haze
_AUTOCORRELATION_FACTOR = 1.4  # widens the noise of unseen haze, which lasts for several months
_CLEAN_SEASON_LEAD = 0.015  # over the year's mean index, at a place that has no hazy season


class Residuals(NamedTuple):
    """The observations of the gain model, on (station, month) unless stated."""

    residual: np.ndarray  # the index less `expected`; NaN without enough clear days
    noise: np.ndarray  # its standard error
    expected: np.ndarray  # a sound sensor's index, if the clear-sky model has no bias
    model_sd: np.ndarray  # on (station,): the standard deviation of that bias


def monthly_residuals(network: NetworkIndices, faults: np.ndarray, step: int) -> Residuals:
    """Each station's monthly residuals, from its daily peaks.

    `faults` is the log gain of the faults already found, on (station, day). It is taken off the
    peaks first, and NaN skips a day. `step` is the records' interval in seconds.
    """
    parts = [_monthly_index(network, faults, rows) for rows in network.blocks()]
    index, clear_days = map(np.concatenate, zip(*parts, strict=True))
    usual, model_sd = climatology(network.places, network.months, step)
    usual = _regional_mean(usual, network)  # the turbidity map's fine detail is mostly noise
    haze, unseen = _shared_haze(index - usual, network)
    # Where neighbours show the haze, half of a station's own seasonal cycle is taken for soiling.
    # Where they do not (`unseen` is near 1), all of it is taken for haze.
    haze += seasonal_anomaly(index - usual - haze) * np.maximum(unseen, 0.5)
    # The climatology is matched to the cleanest season, since a hazy one can be of any depth.
    cleanest = quantiles(np.where(np.isnan(index), np.nan, haze), 0.8)
    hazy_season = np.fmax(cleanest - _CLEAN_SEASON_LEAD, 0)
    expected = usual + haze - hazy_season[:, None]
    model_sd = model_sd + hazy_season / 4  # such air may never quite clear

    residual = index - expected
    scatter = np.sqrt(_mean((residual - _running_median(residual)) ** 2))
    haze_sd = np.hypot(_AUTOCORRELATION_FACTOR * np.fmax(scatter, model_sd)[:, None], haze)
    sampling_sd = _SAMPLING_SD / np.maximum(clear_days, 1)
    noise = np.sqrt(sampling_sd**2 + _LOCAL_SD**2 + unseen * haze_sd**2)
    return Residuals(residual, noise, expected, model_sd)


def climatology(places: np.ndarray, months: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """A sound sensor's log clear-sky index on (station, month), and its standard error by station.

    The index already allows for the sun's height and the elevation. This adds turbidity and water
    vapour. `places` holds latitude, longitude and elevation.
    """
    latitude, longitude, elevation = places.T[..., None]
    month = months.astype(int) % 12
    turbidity = linke_turbidity(latitude, longitude)
    turbid = turbidity.mean(axis=1, keepdims=True) - _USUAL_TURBIDITY
    tropical = np.exp(-((latitude / _TROPICS_DEGREES) ** 2))
    spring = np.clip(latitude / 30, -1, 1) * np.sin(month * np.pi / 6)  # 1 in a northern April
    daily = coarseness(step)
    index = (
        _INTERCEPT
        + _PER_TURBIDITY * turbid
        + _PER_HAZE * np.maximum(turbidity[:, month] - _HAZY_TURBIDITY, 0)
        + _TROPICAL_WATER * tropical
        + _DRY_SPRING * spring
        + _DAILY_CLOUD * daily
    )
    km = np.nan_to_num(elevation / 1000, nan=3).clip(0)  # an unknown height gets a mountain's error
    sd = _CLEAN_SD + _SD_PER_TURBIDITY * turbid.clip(0) + _TROPICAL_SD * tropical + _SD_PER_KM * km
    return index, (sd + _DAILY_SD * daily)[:, 0]


def coarseness(step: int) -> float:
    """From 0 for hourly or finer records to 1 for daily totals."""
    return float(np.log(max(step / HOUR, 1)) / np.log(DAY / HOUR))


def _monthly_index(
    network: NetworkIndices, faults: np.ndarray, rows: slice
) -> tuple[np.ndarray, np.ndarray]:
    """Each month's log clear-sky index, and its number of clear days.

    Days are chosen against the month's own brightest, so the index follows even a small gain.
    """
    peak = network.peak[rows].astype(np.float32)
    distance = abs(peak - network.expected[rows][:, network.month_of] - network.envelope[rows])
    peaks = network.by_month(np.where(distance < _NEAR_ENVELOPE, peak - faults[rows], np.nan))
    clear = peaks > quantiles(peaks, _BRIGHT_QUANTILE)[..., None] - _CLEAR_WITHIN
    index, days = quantiles(np.where(clear, peaks, np.nan), _INDEX_QUANTILE), clear.sum(axis=-1)
    return np.where(days >= _LEAST_CLEAR_DAYS, index, np.nan), days


def _regional_mean(values: np.ndarray, network: NetworkIndices) -> np.ndarray:
    """The weighted mean over each station and its neighbours, on (station, month)."""
    weights = network.weights**2
    total = values + np.einsum("sn,snm->sm", weights, values[network.neighbours])
    return total / (1 + weights.sum(axis=1, keepdims=True))


def _shared_haze(index: np.ndarray, network: NetworkIndices) -> tuple[np.ndarray, np.ndarray]:
    """Each month's haze anomaly, and the share of it that the neighbours are too few to show.

    The anomaly is the median of the neighbours' departures from their own trends; the station
    itself never counts. A second pass takes trends free of the first's haze, which follow steps and
    gaps.
    """
    weight = np.einsum("sn,snm->sm", network.weights, np.isfinite(index)[network.neighbours])
    unseen = _LOCAL_HAZE_WEIGHT / (_LOCAL_HAZE_WEIGHT + weight)

    def median_of_neighbours(anomaly: np.ndarray) -> np.ndarray:
        theirs = anomaly.astype(np.float32)[network.neighbours].transpose(0, 2, 1)
        return np.nan_to_num(weighted_medians(theirs, network.weights[:, None])) * (1 - unseen)

    first_pass = median_of_neighbours(index - _mean(_running_windows(index)))
    return median_of_neighbours(index - _running_median(index - first_pass)), unseen


def _running_windows(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (_TREND_MONTHS // 2,) * 2), constant_values=np.nan)
    return sliding_window_view(padded.astype(np.float32), _TREND_MONTHS, axis=1)


def _running_median(values: np.ndarray) -> np.ndarray:
    return quantiles(_running_windows(values), 0.5)


def _mean(values: np.ndarray) -> np.ndarray:
    """The mean of the finite values along the last axis; 0 if there are none."""
    return np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1)
