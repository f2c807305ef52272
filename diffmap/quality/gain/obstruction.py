"""Trees, buildings and hills, which take a sensor's light and yet spare its best hours.

Cloud dims an hour on many days, but an obstacle does so on all. So in each season and hour,

    openness = that hour's ceiling / the ceiling under that season's high sun

is near 1 under an open sky, whatever the sensor's gain. Haze and recurring cloud can lower it too,
but neighbours share those, so it is held against theirs. A station alone is never judged.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffmap.quality.clear_sky_index import HIGH_SUN, Ceilings
from diffmap.quality.gain.estimate import Gains
from diffmap.quality.level.neighbours import NeighbourLevels
from diffmap.quality.robust import medians, quantiles, weighted_medians

_OPEN_HOURS = 0.75  # the quantile of the high sun's ceilings that stands for its open hours
_LEAST_NEIGHBOURS = 2
# An hour is in shade if it is further below its neighbours' than the sum of these.
_ALWAYS = 0.075  # a dome's own response to the sun's angle can do this much
_LOW_SUN = 15.0  # W/m2, over the clear sky's: haze and small clock errors tell most on a low sun
_SAMPLING = 7.0  # over the number of readings: few may hold no clear hour
_EDGE, _EDGE_HOURS = 0.04, 3  # hours next to shade are partly in it, from this shortfall
_SKYLIGHT = 75.0  # W/m2 of clear sky, with the sun at 7°: below, the beam is too weak to be missed
_NOT_MADE_UP = 0.5  # of the loss must remain once the other hours' surplus is taken off
_STILL_LOST = 0.5  # of the loss, once its hours are filled in: hidden sky and the shadow's fringe

_BEST_DAYS, _LEAST_DAYS = 0.9, 10  # a quantile of a month's daily totals, and the days it needs
_LEAST_MONTHS = 3
_BY_WEATHER = 0.03  # a site's best days may be this much duller than its neighbours'
_RUGGED = 400.0  # m between neighbours, where hill cloud and the horizon do the same as shade


class Shade(NamedTuple):
    """Where each station's sun is hidden; and on (station,), shares of a clear day's GHI."""

    hours: np.ndarray  # true on (station, season, hour)
    in_hours: np.ndarray  # what is lost in those hours
    in_all: np.ndarray  # with what comes and goes, or shows only in whole days

    @property
    def after_masking(self) -> np.ndarray:
        """What is still lost once the `hours` are masked and filled in."""
        return np.maximum(self.in_all - self.in_hours, _STILL_LOST * self.in_hours)


def find_shade(
    ceilings: Sequence[Ceilings], gains: Gains, levels: NeighbourLevels, sensed: np.ndarray
) -> Shade:
    """From each station's `ceilings`. `sensed` is false for those that have no working sensor."""
    level, clear_sky, readings = map(np.stack, zip(*ceilings, strict=True))
    own = np.where(sensed[:, None, None], _openness(level, clear_sky), np.nan)
    usual = np.concatenate([_of_neighbours(own, levels, rows) for rows in levels.blocks()])
    lost = np.nan_to_num((usual - own) * clear_sky)  # W/m2
    hours = _dim_hours(1 - own / np.minimum(usual, 1), clear_sky, readings)
    hours &= ~_made_up(lost, hours, clear_sky)

    judged = (clear_sky * np.isfinite(usual - own)).sum(axis=(1, 2))
    in_hours = (lost * hours).sum(axis=(1, 2)).clip(0) / np.maximum(judged, 1)
    return Shade(hours, in_hours, np.maximum(in_hours, _dull_days(gains, levels) * sensed))


def _high_sun(clear_sky: np.ndarray) -> np.ndarray:
    return clear_sky > HIGH_SUN * clear_sky.max(axis=2, keepdims=True)


def _openness(level: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """What lifts the high sun's hours above the clear sky, such as cloud edges, does not count."""
    high = quantiles(np.where(_high_sun(clear_sky), level, np.nan), _OPEN_HOURS)
    return level / np.clip(high, 1e-3, 1)[..., None]


def _of_neighbours(openness: np.ndarray, levels: NeighbourLevels, rows: slice) -> np.ndarray:
    """The median of those at about the station's height; NaN where they are too few."""
    alike = (levels.closeness[rows] > 0) & levels.same_height[rows]
    theirs = np.where(alike[..., None, None], openness[levels.neighbours[rows]], np.nan)
    theirs = np.ascontiguousarray(theirs.transpose(0, 2, 3, 1))
    usual = medians(theirs)
    return np.where((np.isfinite(theirs).sum(-1) >= _LEAST_NEIGHBOURS) & (usual > 0), usual, np.nan)


def _dim_hours(shortfall: np.ndarray, clear_sky: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """Those beyond the tolerance, with the shadow's edge: gaps are filled from the next hour."""
    tolerance = _ALWAYS + _LOW_SUN / clear_sky.clip(1) + _SAMPLING / readings.clip(1)
    dim = (shortfall > tolerance) & (clear_sky > _SKYLIGHT)
    edge = (shortfall > _EDGE) | ((clear_sky > 0) & (clear_sky <= _SKYLIGHT))
    for _ in range(_EDGE_HOURS):
        dim |= edge & (np.roll(dim, 1, axis=2) | np.roll(dim, -1, axis=2))
    return dim


def _made_up(lost: np.ndarray, dim: np.ndarray, clear_sky: np.ndarray) -> np.ndarray:
    """By season. A tilt or a slow clock gives back in the evening what it takes in the morning."""
    in_shade = (lost * dim).sum(axis=2, keepdims=True)
    elsewhere = (lost * (~dim & ~_high_sun(clear_sky))).sum(axis=2, keepdims=True)
    return in_shade + elsewhere <= _NOT_MADE_UP * in_shade


def _dull_days(gains: Gains, levels: NeighbourLevels) -> np.ndarray:
    """The share by which each station's best whole days fall short of its neighbours'.

    This also sees a tree that has grown, a loose wire, and shade in daily totals. It cannot say
    which readings suffer, and local cloud can do the same, so it only ever counts as doubt.
    """
    best = np.empty_like(gains.rest, np.float32)
    for rows in levels.blocks():
        totals = levels.by_month(levels.total[rows] - gains.faults[rows])
        enough = np.isfinite(totals).sum(axis=-1) >= _LEAST_DAYS
        best[rows] = np.where(enough, quantiles(totals, _BEST_DAYS) - gains.rest[rows], np.nan)
    theirs = best[levels.neighbours].transpose(0, 2, 1)
    shortfall = -np.expm1(best - weighted_medians(theirs, levels.closeness[:, None]))
    months = np.isfinite(shortfall).sum(axis=1)
    mean = np.nansum(shortfall, axis=1) / np.maximum(months, _LEAST_MONTHS)

    climb = np.nan_to_num(levels.elevation[levels.neighbours] - levels.elevation[:, None])
    relief = (levels.closeness * climb**2).sum(axis=1) / (levels.closeness.sum(axis=1) + 1e-9)
    return np.maximum(mean - _BY_WEATHER, 0) * np.exp(-relief / _RUGGED**2)
