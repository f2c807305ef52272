"""Find the hours in which a tree, a building or a hill hides the sun from a sensor.

An obstruction spares the day's best hours, so the gain misses it. But it dims its own hours on
every day of a season, which cloud does not. With K the clear-sky index of an hour's clearest days,

    openness(season, hour) = K(season, hour) / K(season, the hours of high sun)

is near 1 under an open sky, whatever the sensor's gain. An hour is obstructed if its openness falls
short of the neighbours' median by more than a tolerance. Three other things can lower it:

- Haze, which neighbours at the same height share. A station without them is never judged.
- Cloud that comes at the same hour on most days. It is part of the climate, and it spares a few
  days. So even the hour's brightest readings must fall short.
- A clock a few minutes off, or a tilt. They give one half of the day what they take from the
  other, so they are measured in the brighter half and divided out first.

Trees grow and are felled, so each period of a long record is also tested alone. A year has too few
days to rule out cloud by its brightest readings. The station's other years do that instead: the
hour's clearest days must also be dimmer than its merely fair days are in another period.

The size of the loss is the same shortfall on sunny days. The clearest days would understate it:
in full shade, the highest readings come from bright cloud. `restoration` puts the loss back.

Constants are judgements unless they say otherwise. `python -m benchmarks.sensor_gains` tests them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffmap.quality.clear_sky_index import HIGH_SUN, SEASONS, HourlyEnvelope
from diffmap.quality.gain.estimate import Gains
from diffmap.quality.gain.restoration import sunshine
from diffmap.quality.level.neighbours import NetworkIndices
from diffmap.quality.robust import medians, quantiles, weighted_medians
from diffmap.quality.summary import Summary

_OPEN_QUANTILE = 0.75  # of K over the hours of high sun, as some of those may be obstructed too
_LEAST_NEIGHBOURS = 2
# The tolerance is the sum of these three terms.
_COSINE_ERROR = 0.075  # a pyranometer's own directional response can do this much
_LOW_SUN_ERROR = 15.0  # W/m2, divided by the clear-sky GHI: for haze and small clock errors
_SAMPLING_ERROR = 7.0  # divided by the number of readings, since a few may hold no clear hour
_EDGE_SHORTFALL = 0.04  # the smaller tolerance of an hour next to an obstructed one
_EDGE_LOSS = 0.1  # or the loss on its sunny days, if some of its days are open
_WEAK_BEAM = 75.0  # W/m2 of clear-sky GHI, with the sun at 7°: below it no loss can be seen
_LEAST_HOURS = 3  # in half a day, to fit a lag to
_LEAST_SUNSHINE = 0.6  # of the sunniest days; it limits how far their loss is scaled up
_CHANGE = 0.1  # the least by which an obstruction that comes or goes alters an hour's openness
# Standard errors, as multiples of the loss that is put back and of the loss that is only suspected.
# They are how far such stations in Brazil fall short of their sound neighbours.
_RESTORED_ERROR, _SUSPECTED_ERROR = 0.6, 2.0

_BEST_DAYS, _LEAST_DAYS = 0.9, 10  # a quantile of a month's daily totals, and the days it needs
_LEAST_MONTHS = 3  # the mean shortfall of fewer months is shrunk towards 0
_WEATHER_SHORTFALL = 0.03  # by weather alone, a site's best days may be this much duller
_RUGGED_METRES = 400.0  # between neighbours' heights, where hill cloud and the horizon do the same


class Obstruction(NamedTuple):
    """When each station's sun is hidden. Losses are shares of a clear day's GHI, on (station,)."""

    lost_index: np.ndarray  # on (station, period, season, hour): the index lost on a clear day
    loss_in_hours: np.ndarray
    loss: np.ndarray  # that, or the shortfall of whole days if it is greater
    suspected: np.ndarray  # the loss in other hours that are never clear, but pass the tests

    @property
    def hours(self) -> np.ndarray:
        """Whether the sun is hidden, on (station, period, season, hour)."""
        return self.lost_index > 0

    def error(self, *, restored: bool) -> np.ndarray:
        """What is lost or in doubt, before or after `loss_in_hours` is put back.

        The parts all leave a station too low, so they add as they are and not in squares.
        """
        mended = (1 - _RESTORED_ERROR) * self.loss_in_hours * restored
        return self.loss - mended + _SUSPECTED_ERROR * self.suspected


class _Shortfalls(NamedTuple):
    """By what share each of an envelope's indices is below an open sky's, on the same axes."""

    clearest: np.ndarray
    brightest: np.ndarray
    fair: np.ndarray
    lost: np.ndarray  # the shortfall on sunny days, as the clear-sky index lost on a clear one
    tolerance: np.ndarray
    clear_sky: np.ndarray  # W/m2


def find_obstructions(
    summaries: Sequence[Summary], gains: Gains, network: NetworkIndices, sensed: np.ndarray
) -> Obstruction:
    """From each station's envelopes, which hold K. `sensed` is false without a working sensor."""
    whole = _shortfalls([summary.envelope for summary in summaries], network, sensed)
    by_period = zip(*(summary.periods for summary in summaries), strict=True)
    periods = [_shortfalls(envelopes, network, sensed) for envelopes in by_period]
    fairest = np.fmin.reduce([period.fair for period in periods])

    passing = np.stack([_passing_shade(period, fairest) for period in periods], axis=1)
    hidden = _lasting_shade(whole)[:, None] | passing
    # Where nothing has changed, the whole record measures the loss better than one period can.
    lost = np.where(passing, np.stack([p.lost for p in periods], axis=1), whole.lost[:, None])
    lost = np.nan_to_num(lost).clip(0, 1)
    lost_index = (lost * hidden).astype(np.float32)

    # A station's loss is the mean over its readings, weighted by their clear-sky GHI.
    light = np.array([[period.readings for period in summary.periods] for summary in summaries])
    light *= (whole.clear_sky * np.isfinite(whole.clearest))[:, None]
    light /= light.sum(axis=(1, 2, 3), keepdims=True).clip(1)
    in_hours = (lost_index * light).sum(axis=(1, 2, 3))
    never_clear = (whole.clearest > _EDGE_SHORTFALL) & (whole.brightest > 0)
    suspected = (lost * ~hidden * never_clear[:, None] * light).sum(axis=(1, 2, 3))
    in_days = _shortfall_of_best_days(gains, network) * sensed
    return Obstruction(lost_index, in_hours, np.maximum(in_hours, in_days), suspected)


def _shortfalls(
    envelopes: Sequence[HourlyEnvelope], network: NetworkIndices, sensed: np.ndarray
) -> _Shortfalls:
    """Compare each station's envelope with its neighbours' of the same days."""
    seen = HourlyEnvelope(*map(np.stack, zip(*envelopes, strict=True)))
    clear_sky = seen.clear_sky
    level = np.where(sensed[:, None, None], _open_level(seen.clearest, clear_sky), np.nan)
    usual = _median_of_neighbours(seen.clearest / level, network)
    lean = _lag_factor(seen.clearest / level / usual, clear_sky)
    level = np.where(np.isnan(level), np.nan, lean * _open_level(seen.clearest / lean, clear_sky))
    reference = level * np.minimum(usual, 1)

    sunny = seen.sunny / level
    open_sunny = _median_of_neighbours(sunny, network)
    # In a dull season even the sunniest days have less than a clear sky's beam to lose.
    beam = sunshine(_open_level(open_sunny, clear_sky)).clip(_LEAST_SUNSHINE)
    low_sun = _LOW_SUN_ERROR / clear_sky.clip(1)
    return _Shortfalls(
        clearest=1 - seen.clearest / reference,
        brightest=1 - seen.brightest / reference,
        fair=1 - seen.fair / reference,
        lost=(open_sunny - sunny) / beam,
        tolerance=_COSINE_ERROR + low_sun + _SAMPLING_ERROR / seen.readings.clip(1),
        clear_sky=clear_sky,
    )


def _open_level(index: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """K under a high sun. It is capped at 1, or cloud enhancement would make other hours dim."""
    high_sun = clear_sky > HIGH_SUN * clear_sky.max(axis=2, keepdims=True)
    return quantiles(np.where(high_sun, index, np.nan), _OPEN_QUANTILE).clip(1e-3, 1)[..., None]


def _median_of_neighbours(openness: np.ndarray, network: NetworkIndices) -> np.ndarray:
    """Only neighbours at about the station's height count. NaN where they are too few."""
    usual = np.empty_like(openness)
    for rows in network.blocks():
        alike = (network.weights[rows] > 0) & network.same_height[rows]
        theirs = np.where(alike[..., None, None], openness[network.neighbours[rows]], np.nan)
        theirs = np.ascontiguousarray(theirs.transpose(0, 2, 3, 1))
        enough = np.isfinite(theirs).sum(axis=-1) >= _LEAST_NEIGHBOURS
        usual[rows] = np.where(enough, medians(theirs), np.nan)
    return np.where(usual > 0, usual, np.nan)


def _lag_factor(ratio: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """What a clock error, or a tilt to the east or west, multiplies each hour's readings by.

        C(t + lead) / C(t) = 1 + lead C'(t) / C(t)

    C is the clear-sky GHI. The lead is the slope of `ratio`, openness over the neighbours', on
    C'/C. It counts only as far as half a day brightens towards the low sun, which no obstruction
    can cause, and as far as the other half dims. The station's lead is the median of its seasons'.
    """
    rise = (np.roll(clear_sky, -1, axis=2) - np.roll(clear_sky, 1, axis=2)) / 2
    growth = rise / np.maximum(clear_sky, _WEAK_BEAM)  # per hour
    ratio = np.where(clear_sky > _WEAK_BEAM, ratio, np.nan)
    morning, afternoon = (
        medians(_slope(growth, np.where(half, ratio, np.nan))) for half in (growth > 0, growth < 0)
    )
    lead = np.median([morning, afternoon, np.zeros_like(morning)], axis=0)
    return np.maximum(1 + np.nan_to_num(lead)[:, None, None] * growth, 0.1)


def _slope(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """By least squares along the last axis, over the finite `y`."""
    known = np.isfinite(y)
    count = known.sum(axis=-1)
    x = (x - ((x * known).sum(axis=-1) / count.clip(1))[..., None]) * known
    spread = np.where(count >= _LEAST_HOURS, (x**2).sum(axis=-1), np.nan)
    return (x * np.nan_to_num(y)).sum(axis=-1) / spread


def _lasting_shade(whole: _Shortfalls) -> np.ndarray:
    """The hours that are obstructed throughout the record, so that none is ever bright."""
    # Cloud may by chance spare no day of one season, but hardly of the next as well.
    next_too = _beside(~(whole.brightest <= _EDGE_SHORTFALL), axis=1)
    sure = (whole.brightest > whole.tolerance) & next_too
    return _whole_shadow(sure, whole.brightest > _EDGE_SHORTFALL, whole)


def _passing_shade(period: _Shortfalls, fairest: np.ndarray) -> np.ndarray:
    """The hours that are obstructed in this period and open in another.

    `fairest` is the least shortfall that an hour's fair days have in any period.
    """
    change = period.clearest - np.maximum(fairest, 0)
    least = _CHANGE + _LOW_SUN_ERROR / period.clear_sky.clip(1)
    dim = (period.clearest > period.tolerance) & (change > least)
    sure = dim & _beside(dim, axis=1) & (period.brightest > period.tolerance)
    return _whole_shadow(sure, change > _EDGE_SHORTFALL, period)


def _whole_shadow(sure: np.ndarray, likely: np.ndarray, short: _Shortfalls) -> np.ndarray:
    """Extend the `sure` hours over the `likely` ones that adjoin them, as a shadow is in one piece.

    Its edge moves within a season, so the last hour may be wholly open on some days.
    """
    weak = short.clear_sky <= _WEAK_BEAM
    dim = sure & ~weak
    for _ in range(SEASONS):
        dim |= _around(dim) & likely
    edge = _beside(dim, axis=2) & ((short.clearest > _EDGE_SHORTFALL) | weak)
    return dim | edge | _around(dim) & (short.lost > _EDGE_LOSS)


def _around(cells: np.ndarray) -> np.ndarray:
    """Whether a cell of an adjoining season or hour is true."""
    return _beside(cells, axis=1) | _beside(cells, axis=2)


def _beside(cells: np.ndarray, axis: int) -> np.ndarray:
    """Whether the cell before or after each, along `axis`, is true.

    The first and last are beside themselves, as the sun's path turns back at a solstice.
    """
    before, after = (np.arange(cells.shape[axis]) + step for step in (-1, 1))
    return cells.take(before, axis, mode="clip") | cells.take(after, axis, mode="clip")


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
