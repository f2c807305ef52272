"""Find the hours in which a tree, a building or a hill hides the sun from a sensor.

An obstruction spares the day's best hours, so the gain misses it. But it dims its own hours on
every day of a season, which cloud does not. With K the clear-sky index of an hour's clearest days,

    openness(season, hour) = K(season, hour) / K(season, the hours of high sun)

is near 1 under an open sky, whatever the sensor's gain. Haze and recurring cloud lower it too, but
neighbours at the same height share those. So an hour is obstructed if its openness falls short of
their median by more than a tolerance, and a station without neighbours is never judged.

All constants are judgements. `python -m benchmarks.sensor_gains shade` tests them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffmap.quality.clear_sky_index import HIGH_SUN, HourlyEnvelope
from diffmap.quality.gain.estimate import Gains
from diffmap.quality.level.neighbours import NetworkIndices
from diffmap.quality.robust import medians, quantiles, weighted_medians

_OPEN_QUANTILE = 0.75  # of K over the hours of high sun, as some of those may be obstructed too
_LEAST_NEIGHBOURS = 2
# The tolerance is the sum of these three terms.
_COSINE_ERROR = 0.075  # a pyranometer's own directional response can do this much
_LOW_SUN_ERROR = 15.0  # W/m2, divided by the clear-sky GHI: for haze and small clock errors
_SAMPLING_ERROR = 7.0  # divided by the number of readings, since a few may hold no clear hour
_EDGE_SHORTFALL, _EDGE_HOURS = 0.04, 3  # the smaller tolerance of hours next to obstructed ones
_WEAK_BEAM = 75.0  # W/m2 of clear-sky GHI, with the sun at 7°: below it no loss can be seen
_LEAST_NET_LOSS = 0.5  # the share of the loss that must remain after other hours' surplus
_LOST_AFTER_MASKING = 0.5  # the share that filling cannot restore: hidden sky, and the fringe

_BEST_DAYS, _LEAST_DAYS = 0.9, 10  # a quantile of a month's daily totals, and the days it needs
_LEAST_MONTHS = 3  # the mean shortfall of fewer months is shrunk towards 0
_WEATHER_SHORTFALL = 0.03  # by weather alone, a site's best days may be this much duller
_RUGGED_METRES = 400.0  # between neighbours' heights, where hill cloud and the horizon do the same


class Obstruction(NamedTuple):
    """When each station's sun is hidden. Losses are shares of a clear day's GHI, on (station,)."""

    hours: np.ndarray  # true on (station, season, hour)
    loss_in_hours: np.ndarray
    loss: np.ndarray  # that, or the shortfall of whole days if it is greater

    @property
    def loss_after_masking(self) -> np.ndarray:
        """What is still lost once the `hours` are masked and filled in."""
        return np.maximum(self.loss - self.loss_in_hours, _LOST_AFTER_MASKING * self.loss_in_hours)


def find_obstructions(
    envelopes: Sequence[HourlyEnvelope], gains: Gains, network: NetworkIndices, sensed: np.ndarray
) -> Obstruction:
    """From each station's envelope, which holds K. `sensed` is false without a working sensor."""
    index, clear_sky, readings = map(np.stack, zip(*envelopes, strict=True))
    own = np.where(sensed[:, None, None], _openness(index, clear_sky), np.nan)
    usual = np.concatenate([_median_of_neighbours(own, network, rows) for rows in network.blocks()])
    lost = np.nan_to_num((usual - own) * clear_sky)  # W/m2
    hours = _dim_hours(1 - own / np.minimum(usual, 1), clear_sky, readings)
    hours &= ~_is_compensated(lost, hours, clear_sky)

    judged = (clear_sky * np.isfinite(usual - own)).sum(axis=(1, 2))
    in_hours = (lost * hours).sum(axis=(1, 2)).clip(0) / np.maximum(judged, 1)
    in_days = _shortfall_of_best_days(gains, network) * sensed
    return Obstruction(hours, in_hours, np.maximum(in_hours, in_days))


def _high_sun(clear_sky: np.ndarray) -> np.ndarray:
    return clear_sky > HIGH_SUN * clear_sky.max(axis=2, keepdims=True)


def _openness(index: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """The divisor is capped at 1, or cloud enhancement at noon would make other hours look dim."""
    high = quantiles(np.where(_high_sun(clear_sky), index, np.nan), _OPEN_QUANTILE)
    return index / np.clip(high, 1e-3, 1)[..., None]


def _median_of_neighbours(openness: np.ndarray, network: NetworkIndices, rows: slice) -> np.ndarray:
    """Only neighbours at about the station's height count. NaN where they are too few."""
    alike = (network.weights[rows] > 0) & network.same_height[rows]
    theirs = np.where(alike[..., None, None], openness[network.neighbours[rows]], np.nan)
    theirs = np.ascontiguousarray(theirs.transpose(0, 2, 3, 1))
    usual = medians(theirs)
    return np.where((np.isfinite(theirs).sum(-1) >= _LEAST_NEIGHBOURS) & (usual > 0), usual, np.nan)


def _dim_hours(shortfall: np.ndarray, clear_sky: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """The hours beyond the tolerance, and partly dim ones beside them, which would fill the gap."""
    low_sun, sampling = _LOW_SUN_ERROR / clear_sky.clip(1), _SAMPLING_ERROR / readings.clip(1)
    dim = (shortfall > _COSINE_ERROR + low_sun + sampling) & (clear_sky > _WEAK_BEAM)
    edge = (shortfall > _EDGE_SHORTFALL) | ((clear_sky > 0) & (clear_sky <= _WEAK_BEAM))
    for _ in range(_EDGE_HOURS):
        dim |= edge & (np.roll(dim, 1, axis=2) | np.roll(dim, -1, axis=2))
    return dim


def _is_compensated(lost: np.ndarray, dim: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """The seasons in which other hours gain what the `dim` ones lose: a tilt or a clock error."""
    in_dim_hours = (lost * dim).sum(axis=2, keepdims=True)
    elsewhere = (lost * (~dim & ~_high_sun(clear_sky))).sum(axis=2, keepdims=True)
    return in_dim_hours + elsewhere <= _LEAST_NET_LOSS * in_dim_hours


def _shortfall_of_best_days(gains: Gains, network: NetworkIndices) -> np.ndarray:
    """The share by which each station's best daily totals, corrected, are below its neighbours'.

    This also sees a tree that has grown, a loose wire, and an obstruction in daily records. It
    cannot say which readings suffer, and local cloud can do the same, so it only widens the
    standard error.
    """
    best = np.empty_like(gains.remaining, np.float32)
    for rows in network.blocks():
        totals = network.by_month(network.total[rows] - gains.faults[rows])
        enough = np.isfinite(totals).sum(axis=-1) >= _LEAST_DAYS
        best[rows] = np.where(enough, quantiles(totals, _BEST_DAYS) - gains.remaining[rows], np.nan)
    theirs = best[network.neighbours].transpose(0, 2, 1)
    shortfall = -np.expm1(best - weighted_medians(theirs, network.weights[:, None]))
    months = np.isfinite(shortfall).sum(axis=1)
    mean = np.nansum(shortfall, axis=1) / np.maximum(months, _LEAST_MONTHS)

    higher = np.nan_to_num(network.elevation[network.neighbours] - network.elevation[:, None])
    mean_square = (network.weights * higher**2).sum(axis=1) / (network.weights.sum(axis=1) + 1e-9)
    return np.maximum(mean - _WEATHER_SHORTFALL, 0) * np.exp(-mean_square / _RUGGED_METRES**2)
