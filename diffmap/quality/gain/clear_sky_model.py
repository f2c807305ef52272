"""Each month's clear-sky level, less all of the air that can be told without knowing the gains.

That is the climatology of the place, the haze that neighbours share in that month, and the seasons
that return each year. What is left is the sensor's gain plus one constant, the climatology's error
at the station, which `region` estimates. Everything is in natural logarithms.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.variables import DAY, HOUR
from diffmap.quality.level.neighbours import NeighbourLevels, own_seasons
from diffmap.quality.robust import quantiles, weighted_medians
from diffmap.solar.atmosphere import linke_turbidity

# A month's level is a high quantile of its clear days: those near its own brightest.
_NEAR_CEILING = 0.2  # a peak further from the ceiling is cloud or a glitch
_BRIGHTEST, _CLEAR, _QUANTILE = 0.85, 0.08, 0.7
_LEAST_DAYS = 3
_SAMPLING = 0.14  # the scale of the level's error, times the number of clear days (Dutch records)

# The level of a sound sensor, from 27 research and reference stations on four continents.
_CLEAN_AIR, _USUAL_TURBIDITY, _PER_TURBIDITY = 0.012, 3.3, -0.015
_HAZY_TURBIDITY, _PER_HAZE = 4.0, -0.015  # beyond this it is aerosol, which takes more
_TROPICAL_WATER, _TROPICS = -0.015, 20.0  # at the equator; degrees in which it fades
_DRY_SPRING = 0.015  # water vapour lags the sun, so April is clearer than October
_DAILY_CLOUD = -0.045  # few whole days are free of cloud
# And its standard error: in clean lowland air, and what each of these adds.
_CLEAN_SD, _SD_PER_TURBIDITY, _TROPICAL_SD, _SD_PER_KM, _DAILY_SD = 0.022, 0.012, 0.01, 0.005, 0.025

_SLOW = 25  # months: what changes more slowly than this is taken for the sensor
_OWN_AIR = 0.25  # the weight of a station's own air, against its neighbours' closeness
_LOCAL_NOISE = 0.008  # of a month's level, where neighbours show the air
_PERSISTENCE = 1.4  # haze lasts, so its months are worth less than independent ones
_USUAL_SEASONS = 0.015  # the cleanest season's lead over the mean, in air without a hazy one


class Evidence(NamedTuple):
    """What the records say of the gains. Arrays are on (station, month) unless stated."""

    excess: np.ndarray  # the level above `expected`; NaN without enough clear days
    noise: np.ndarray  # its standard error
    expected: np.ndarray  # a sound sensor's level, if the climatology is right on average
    climatology_sd: np.ndarray  # on (station,): how far it may be wrong


def evidence(levels: NeighbourLevels, correction: np.ndarray, step: int) -> Evidence:
    """From the daily peaks less their `correction` on (station, day), which is NaN to skip a day.

    `step` is the records' interval in seconds.
    """
    parts = [_monthly_level(levels, correction, rows) for rows in levels.blocks()]
    level, clear_days = map(np.concatenate, zip(*parts, strict=True))
    usual, climatology_sd = climatology(levels.places, levels.months, step)
    usual = _regional_mean(usual, levels)  # the climatology's fine detail is mostly noise
    haze, unseen = _shared_haze(level - usual, levels)
    haze += _own_seasons(level - usual - haze, unseen)
    # The climatology is held to the cleanest season, since a hazy one can be of any depth.
    cleanest = quantiles(np.where(np.isnan(level), np.nan, haze), 0.8)
    hazy_season = np.fmax(cleanest - _USUAL_SEASONS, 0)
    expected = usual + haze - hazy_season[:, None]
    climatology_sd = climatology_sd + hazy_season / 4  # and may never quite clear

    excess = level - expected
    scatter = np.sqrt(_mean((excess - _slow_median(excess)) ** 2))
    own_air = np.hypot(_PERSISTENCE * np.fmax(scatter, climatology_sd)[:, None], haze)
    sampling = _SAMPLING / np.maximum(clear_days, 1)
    noise = np.sqrt(sampling**2 + _LOCAL_NOISE**2 + unseen * own_air**2)
    return Evidence(excess, noise, expected, climatology_sd)


def climatology(places: np.ndarray, months: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """A sound sensor's level on (station, month), and the error of its mean on (station,).

    The daily peaks already allow for the sun's height and the elevation. This adds turbidity and
    water vapour. `places` holds latitude, longitude and elevation.
    """
    latitude, longitude, elevation = places.T[..., None]
    month = months.astype(int) % 12
    turbidity = linke_turbidity(latitude, longitude)
    turbid = turbidity.mean(axis=1, keepdims=True) - _USUAL_TURBIDITY
    tropical = np.exp(-((latitude / _TROPICS) ** 2))
    spring = np.clip(latitude / 30, -1, 1) * np.sin(month * np.pi / 6)
    daily = coarseness(step)
    level = (
        _CLEAN_AIR
        + _PER_TURBIDITY * turbid
        + _PER_HAZE * np.maximum(turbidity[:, month] - _HAZY_TURBIDITY, 0)
        + _TROPICAL_WATER * tropical
        + _DRY_SPRING * spring
        + _DAILY_CLOUD * daily
    )
    km = np.nan_to_num(elevation / 1000, nan=3).clip(0)
    sd = _CLEAN_SD + _SD_PER_TURBIDITY * turbid.clip(0) + _TROPICAL_SD * tropical + _SD_PER_KM * km
    return level, (sd + _DAILY_SD * daily)[:, 0]


def coarseness(step: int) -> float:
    """From 0 for hourly or finer records to 1 for daily totals."""
    return float(np.log(max(step / HOUR, 1)) / np.log(DAY / HOUR))


def _monthly_level(
    levels: NeighbourLevels, correction: np.ndarray, rows: slice
) -> tuple[np.ndarray, np.ndarray]:
    """The level and the number of clear days. It moves with the gain, as the ceiling need not."""
    peak = levels.peak[rows].astype(np.float32)
    near = abs(peak - levels.expected[rows][:, levels.month_of] - levels.ceiling[rows])
    peaks = levels.by_month(np.where(near < _NEAR_CEILING, peak - correction[rows], np.nan))
    clear = peaks > quantiles(peaks, _BRIGHTEST)[..., None] - _CLEAR
    level, days = quantiles(np.where(clear, peaks, np.nan), _QUANTILE), clear.sum(axis=-1)
    return np.where(days >= _LEAST_DAYS, level, np.nan), days


def _regional_mean(values: np.ndarray, levels: NeighbourLevels) -> np.ndarray:
    """Of each station and its neighbours, the nearest counting most."""
    weights = levels.closeness**2
    total = values + np.einsum("sn,snm->sm", weights, values[levels.neighbours])
    return total / (1 + weights.sum(axis=1, keepdims=True))


def _shared_haze(level: np.ndarray, levels: NeighbourLevels) -> tuple[np.ndarray, np.ndarray]:
    """The neighbours' median swing about their own slow levels; and the share that they miss.

    A station never counts towards its own haze. The second round allows for the neighbours' steps
    and gaps.
    """
    closeness = levels.closeness[:, None, :]
    weight = np.einsum("sn,snm->sm", levels.closeness, np.isfinite(level)[levels.neighbours])
    unseen = _OWN_AIR / (_OWN_AIR + weight)

    def median_of_neighbours(swing: np.ndarray) -> np.ndarray:
        theirs = swing.astype(np.float32)[levels.neighbours].transpose(0, 2, 1)
        return np.nan_to_num(weighted_medians(theirs, closeness)) * (1 - unseen)

    rough = median_of_neighbours(level - _mean(_slow_windows(level)))
    return median_of_neighbours(level - _slow_median(level - rough)), unseen


def _own_seasons(level: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """Where neighbours show the air, a station's own seasons are as likely to be dirt."""
    return own_seasons(level) * np.maximum(unseen, 0.5)


def _slow_windows(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (_SLOW // 2, _SLOW // 2)), constant_values=np.nan)
    return sliding_window_view(padded.astype(np.float32), _SLOW, axis=1)


def _slow_median(values: np.ndarray) -> np.ndarray:
    return quantiles(_slow_windows(values), 0.5)


def _mean(values: np.ndarray) -> np.ndarray:
    """Of the finite values along the last axis; 0 if there are none."""
    return np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1)
