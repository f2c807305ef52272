"""What a sound sensor would have read at each station, judged from the others and its own past.

Levels are natural logarithms of the clear-sky index, so 0 is the clear-sky expectation.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.globe import on_sphere
from diffmap.quality.clear_sky_index import noon_height
from diffmap.quality.level import envelope as ceiling
from diffmap.quality.robust import medians, weighted_medians

ENOUGH_NEIGHBOURS = 3  # to show what the air did in a month
_NEIGHBOURS = 12
_REACH = 600.0  # km: about the size of an air mass
_HALF_WEIGHT = 100.0  # km: a neighbour's weight is 1 / (1 + distance / this)
_KM_PER_METRE = 0.1  # 1 km up is like 100 km across
# Fog fills valleys and cloud caps hills, so only near stations at one height share their cloud.
_SAME_CLOUD_KM, _SAME_CLOUD_METRES = 300.0, 400.0
_CLEAR_DAY, _DULL_DAY = -0.15, -0.4  # peaks above and below these
_AIR = (-0.3, 0.15)  # the most that haze takes from a month's clearest hours, and that snow adds
_CREDIBLE = (-0.45, 0.25)  # a neighbour's level beyond these says nothing of the air
_NEAR_CLEAR_SKY, _FAR_WEIGHT = 0.1, 0.4  # the weight of a neighbour that is further off than this
_OWN_SEASON = 0.04  # the most that a station's seasons differ from its neighbours'
_STEP_COST, _FIRST_STEP_COST = 14, 9  # lower before the air is known, so as to follow it too
_CELLS = 500_000  # station-days worked on at once


class NeighbourLevels:
    """Every station's clear-sky level through time, beside its neighbours'.

    Attributes
    ----------
    peak, total
        On (station, day), as float16: each day's best two hours, and the whole day.
    months, month_of, middles
        The months, each day's position among them, and the position of each one's middle day.
    neighbours, closeness, same_height
        On (station, neighbour), nearest first: positions, weights that are 0 out of reach, and
        whether the two are at about one height.
    level
        On (station, month): the mean peak of the clear days; NaN where there were too few.
    expected, support
        On (station, month): the level of a sound sensor, and how many neighbours show it.
    ceiling
        On (station, day): the ceiling of the peaks above `expected`, in steps.
    """

    def __init__(
        self, peak: np.ndarray, total: np.ndarray, dates: np.ndarray, places: np.ndarray
    ) -> None:
        """`places` holds each station's latitude, longitude and elevation."""
        self.peak, self.total, self.places = peak, total, places
        self._dates, self._latitude, self.elevation = dates, places[:, 0], places[:, 2]
        self.months, self._starts, self.month_of = np.unique(
            dates.astype("datetime64[M]"), return_index=True, return_inverse=True
        )
        self.middles = (self._starts + np.append(self._starts[1:], dates.size)) // 2
        self.neighbours, km = nearest(places, np.isfinite(peak).any(axis=1), _NEIGHBOURS)
        closeness = np.where(km < _REACH, _HALF_WEIGHT / (_HALF_WEIGHT + km), 0)
        self.closeness = closeness.astype(np.float32)
        height = np.nan_to_num(self.elevation)
        climb = abs(height[self.neighbours] - height[:, None])
        self.same_height = climb < _SAME_CLOUD_METRES
        self._same_cloud = (km < _SAME_CLOUD_KM) & self.same_height
        # A clear day is one vote for sunshine, and a dull one outvotes three.
        self._sun_votes = (peak > _CLEAR_DAY).view(np.int8) - 3 * (peak < _DULL_DAY).view(np.int8)

        self.level = np.concatenate([self._monthly_level(rows) for rows in self.blocks()])
        expected, support = zip(*map(self._expect, self.blocks()), strict=True)
        self.expected, self.support = np.concatenate(expected), np.concatenate(support)
        self.ceiling = np.empty_like(peak)
        for rows in self.blocks():
            excess = peak[rows] - self.expected[rows][:, self.month_of]
            self.ceiling[rows] = ceiling.follow(
                excess, self.low_sun(rows), self.sunny(rows), step_cost=_STEP_COST
            )

    def low_sun(self, rows: slice) -> np.ndarray:
        """The days when the sun stays too low for a sharp ceiling."""
        return noon_height(self._latitude[rows], self._dates) < ceiling.LOW_SUN

    def sunny(self, rows: slice) -> np.ndarray:
        """The days when at least two of the four nearest stations were clear, and none dull."""
        votes = self._sun_votes[self.neighbours[rows, :4]] * self._same_cloud[rows, :4, None]
        return votes.sum(axis=1, dtype=np.int8) >= 2

    def brighter_than(self, station: int, level: float) -> np.ndarray:
        """Each day, the share of the stations under the same cloud whose peak was above `level`."""
        peaks = self.peak[self.neighbours[station][self._same_cloud[station]][:5]]
        return (peaks > level).sum(axis=0) / np.maximum(np.isfinite(peaks).sum(axis=0), 2)

    def peak_excess(self, station: int) -> np.ndarray:
        """Each day's peak above a sound sensor's, allowing for the air of that very day."""
        near, closeness = self.neighbours[station], self.closeness[station]
        air = self.peak[near] - self.expected[near][:, self.month_of] - self.ceiling[near]
        clear = abs(air) < 1.5 * ceiling.CLEAR
        usual_air = 0.3  # the weight of no change, which matters when few neighbours are clear
        today = closeness @ np.where(clear, air, 0) / (closeness @ clear + usual_air)
        return self.peak[station] - self.expected[station, self.month_of] - today

    def total_excess(self, station: int, days: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each day's total above the nearest stations', and how far it may differ by chance."""
        near = self.neighbours[station, :5][self.closeness[station, :5] > 0]
        if not near.size:
            unknown = np.full(days.stop - days.start, np.nan)
            return unknown, unknown
        theirs = (self.total[near, days].astype(np.float32) - self.ceiling[near, days]).T
        usual = weighted_medians(theirs, self.closeness[station, : near.size] ** 2)
        spread = medians(abs(theirs - usual[:, None]))
        instruments, per_cloudiness = 0.02, 0.05
        return self.total[station, days] - usual, instruments + spread + per_cloudiness * abs(usual)

    def monthly_sum(self, daily: np.ndarray) -> np.ndarray:
        """(station, day) to float32 on (station, month)."""
        return np.add.reduceat(daily, self._starts, axis=1, dtype=np.float32)

    def by_month(self, daily: np.ndarray) -> np.ndarray:
        """(station, day) to (station, month, day of the month), padded with NaN."""
        table = np.full((len(daily), self.months.size, 31), np.nan, np.float32)
        table[:, self.month_of, np.arange(daily.shape[1]) - self._starts[self.month_of]] = daily
        return table

    def blocks(self) -> Iterator[slice]:
        """The stations, in groups whose days take little memory."""
        size = max(1, min(256, _CELLS // self.peak.shape[1]))
        return (slice(i, i + size) for i in range(0, len(self.peak), size))

    def _monthly_level(self, rows: slice) -> np.ndarray:
        peak = self.peak[rows].astype(np.float32)
        top = ceiling.follow(peak, self.low_sun(rows), False, step_cost=_FIRST_STEP_COST)
        clear = abs(peak - top) < ceiling.CLEAR
        count, total = self.monthly_sum(clear), self.monthly_sum(np.where(clear, peak, 0))
        return total / np.where(count >= 2, count, np.float32(np.nan))

    def _expect(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """The neighbours' median level, plus the station's own seasons; and how many there are."""
        theirs = self.level[self.neighbours[rows]].transpose(0, 2, 1)
        closeness = self.closeness[rows, None, :]
        theirs = np.where((theirs > _CREDIBLE[0]) & (theirs < _CREDIBLE[1]), theirs, np.nan)
        support = (np.isfinite(theirs) & (closeness > 0)).sum(axis=2)
        # Sensors fail in batches, so it takes a clear majority to call a low level haze.
        weights = closeness * np.where(abs(theirs) < _NEAR_CLEAR_SKY, 1, _FAR_WEIGHT)
        regional = np.nan_to_num(weighted_medians(theirs, weights))
        regional = np.clip(regional, *_AIR) * np.minimum(support / ENOUGH_NEIGHBOURS, 1)
        # Where neighbours show the air, a large swing of a station's own is dirt or a tilt.
        most = np.where(support >= ENOUGH_NEIGHBOURS, _OWN_SEASON, -_AIR[0])
        seasonal = np.clip(own_seasons(self.level[rows] - regional), -most, most)
        return (regional + seasonal).astype(np.float32), support.astype(np.int8)


def nearest(places: np.ndarray, usable: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each station's nearest usable others, and their distances in km; infinite if too few.

    `places` holds latitude, longitude and elevation. A climb counts towards the distance.
    """
    from scipy.spatial import KDTree

    points, own = on_sphere(places[:, 0], places[:, 1]), np.arange(len(places))[:, None]
    chord, found = KDTree(points[usable]).query(points, count + 1)
    near = np.append(np.flatnonzero(usable), 0)[found]  # the tree marks "none" by its size
    chord[near == own] = np.inf
    # One too many were sought, in case the station itself was among them.
    chord[np.isfinite(chord).all(axis=1), -1] = np.inf
    height = np.nan_to_num(places[:, 2])
    km = np.hypot(chord, _KM_PER_METRE * (height[near] - height[own]))
    order = np.lexsort((near, km))[:, : min(count, len(places))]
    return np.take_along_axis(near, order, 1), np.take_along_axis(km, order, 1)


def own_seasons(level: np.ndarray) -> np.ndarray:
    """What a station does in this month of most other years: its own haze, snow or horizon.

    That is the median, over the four years on either side, of the level less its running median.
    """
    stations, months = level.shape
    years = -(-months // 12)
    if months < 25:
        return np.zeros_like(level)
    padded = np.pad(level, ((0, 0), (6, 6)), constant_values=np.nan)
    swing = level - medians(sliding_window_view(padded, 13, axis=1))
    swing = np.pad(swing, ((0, 0), (0, 12 * years - months)), constant_values=np.nan)
    table = swing.reshape(stations, years, 12)
    table = np.pad(table, ((0, 0), (4, 4), (0, 0)), constant_values=np.nan)
    others = sliding_window_view(table, 9, axis=1).copy()
    others[..., 4] = 0  # the year itself gives way to a vote for no season at all
    usual = np.where(np.isfinite(others).sum(axis=-1) >= 3, medians(others), 0)
    return np.clip(usual.reshape(stations, -1)[:, :months], *_AIR)
