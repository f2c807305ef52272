"""What a sound sensor would have read at each station, judged from the others and its own past.

Levels are natural logarithms of the clear-sky index, so 0 is the clear-sky expectation.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.globe import EARTH_RADIUS, directions
from diffmap.quality.level import ceiling
from diffmap.quality.robust import medians, weighted_medians
from diffmap.quality.summary.days import noon_height

_NEIGHBOURS = 12
_REACH = 600.0  # km: about the size of an air mass
_AIR = (-0.3, 0.15)  # the most that haze takes from a month's clearest hours, and that snow adds
_CELLS = 500_000  # station-days worked on at once


class Network:
    """The daily `peak` and `total` levels of all stations, on (station, day), as float16."""

    def __init__(
        self, peak: np.ndarray, total: np.ndarray, dates: np.ndarray, places: np.ndarray
    ) -> None:
        """`places` holds each station's latitude, longitude and elevation."""
        self.peak, self.total = peak, total
        self._dates, self._latitude = dates, places[:, 0]
        self.months, self._starts, self.month_of = np.unique(
            dates.astype("datetime64[M]"), return_index=True, return_inverse=True
        )
        self._sky = (peak > -0.15).view(np.int8) - 3 * (peak < -0.4).view(np.int8)  # clear, dull
        self.elevation = places[:, 2]
        self.neighbours, self.closeness = _nearest(places, np.isfinite(peak).any(axis=1))
        # Fog fills valleys and cloud caps hills, so only stations at one height share a sky.
        height = np.nan_to_num(places[:, 2])
        climb = abs(height[self.neighbours] - height[:, None])
        self._same_sky = (self.closeness > 0.25) & (climb < 400)  # within 300 km and 400 m
        #: on (station, month): the level of the clear days, NaN where there were too few
        self.level = np.concatenate([self._clear_days(rows) for rows in self._blocks()])
        expected, support = zip(*map(self._expect, self._blocks()), strict=True)
        #: on (station, month): the level of a sound sensor, and how many neighbours say so
        self.expected, self.support = np.concatenate(expected), np.concatenate(support)
        #: on (station, day): the ceiling of the peaks above what is expected
        self.gain = np.empty_like(peak)
        for rows in self._blocks():
            excess = peak[rows] - self.expected[rows][:, self.month_of]
            self.gain[rows] = ceiling.follow(excess, self.low_sun(rows), self.sunny(rows), step=14)

    def low_sun(self, rows: slice) -> np.ndarray:
        """The days when the sun stays too low for a sharp ceiling."""
        return noon_height(self._latitude[rows], self._dates) < ceiling.LOW_SUN

    def sunny(self, rows: slice) -> np.ndarray:
        """The days when at least two of the four nearest stations were clear, and none dull."""
        sky = self._sky[self.neighbours[rows, :4]] * self._same_sky[rows, :4, None]
        return sky.sum(axis=1, dtype=np.int8) >= 2

    def brighter_than(self, station: int, level: float) -> np.ndarray:
        """Each day, the share of the stations under the same sky whose peak was above `level`."""
        peaks = self.peak[self.neighbours[station][self._same_sky[station]][:5]]
        return (peaks > level).sum(axis=0) / np.maximum(np.isfinite(peaks).sum(axis=0), 2)

    def clear_excess(self, station: int) -> np.ndarray:
        """Each day's peak above a sound sensor's, allowing for the air of that very day."""
        near, closeness = self.neighbours[station], self.closeness[station]
        air = self.peak[near] - self.expected[near][:, self.month_of] - self.gain[near]
        clear = abs(air) < 1.5 * ceiling.CLEAR
        today = closeness @ np.where(clear, air, 0) / (closeness @ clear + 0.3)
        return self.peak[station] - self.expected[station, self.month_of] - today

    def cloud_excess(self, station: int, days: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each day's total above the nearest stations', and how far it may differ by chance."""
        near = self.neighbours[station, :5][self.closeness[station, :5] > 0]
        if not near.size:
            unknown = np.full(days.stop - days.start, np.nan)
            return unknown, unknown
        theirs = (self.total[near, days].astype(np.float32) - self.gain[near, days]).T
        usual = weighted_medians(theirs, self.closeness[station, : near.size] ** 2)
        spread = medians(abs(theirs - usual[:, None]))
        return self.total[station, days] - usual, 0.02 + spread + 0.05 * abs(usual)

    def _blocks(self) -> Iterator[slice]:
        size = max(1, min(256, _CELLS // self.peak.shape[1]))
        return (slice(i, i + size) for i in range(0, len(self.peak), size))

    def _clear_days(self, rows: slice) -> np.ndarray:
        peak = self.peak[rows].astype(np.float32)
        clear = abs(peak - ceiling.follow(peak, self.low_sun(rows), False, step=9)) < ceiling.CLEAR
        count = np.add.reduceat(clear, self._starts, axis=1, dtype=np.float32)
        total = np.add.reduceat(np.where(clear, peak, 0), self._starts, axis=1)
        return total / np.where(count >= 2, count, np.float32(np.nan))

    def _expect(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        votes = self.level[self.neighbours[rows]].transpose(0, 2, 1)
        closeness = self.closeness[rows, None, :]
        votes = np.where((votes > _AIR[0] - 0.15) & (votes < _AIR[1] + 0.1), votes, np.nan)
        support = (np.isfinite(votes) & (closeness > 0)).sum(axis=2)
        # Sensors fail in batches, so it takes a clear majority to call a low level haze.
        weights = closeness * np.where(abs(votes) < 0.1, 1, 0.4)
        regional = np.nan_to_num(weighted_medians(votes, weights))
        regional = np.clip(regional, *_AIR) * np.minimum(support / 3, 1)
        # Where neighbours show the air, a large swing of a station's own is dirt or a tilt.
        most = np.where(support >= 3, 0.04, -_AIR[0])
        seasonal = np.clip(_seasonal(self.level[rows] - regional), -most, most)
        return (regional + seasonal).astype(np.float32), support.astype(np.int8)


def _nearest(places: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each station's nearest others, and weights that fall with distance to 0 out of reach."""
    points = directions(places[:, 0], places[:, 1])
    height = np.nan_to_num(places[:, 2])
    count = min(_NEIGHBOURS, len(places))
    nearest, distances = [], []
    for rows in np.array_split(np.arange(len(places)), -(-len(places) // 128)):
        cosine = np.where(usable, points[rows] @ points.T, -2)
        cosine[np.arange(rows.size), rows] = -2
        near = np.argpartition(-cosine, count - 1, axis=1)[:, :count]
        km = EARTH_RADIUS * np.sqrt(2 * abs(1 - np.take_along_axis(cosine, near, 1)))
        km = np.hypot(km, 0.1 * (height[near] - height[rows, None]))  # 1 km up is like 100 across
        order = np.lexsort((near, km))
        nearest.append(np.take_along_axis(near, order, 1))
        distances.append(np.take_along_axis(km, order, 1))
    km = np.concatenate(distances)
    return np.concatenate(nearest), np.where(km < _REACH, 100 / (100 + km), 0).astype(np.float32)


def _seasonal(level: np.ndarray) -> np.ndarray:
    """What a station does in this month of most other years: its own haze, snow or horizon."""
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
