"""The log clear-sky index that a sound sensor would have read, and each sensor's departure from it.

    expected(station, month) = the neighbours' weighted median + the station's seasonal anomaly

The first term takes out regional haze, and the second what recurs at the site in other years. The
index is ln(GHI / clear-sky GHI), so 0 is the modelled clear sky. The constants are judgements.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diffmap.core.globe import nearest_points, on_sphere
from diffmap.quality.clear_sky_index import noon_height
from diffmap.quality.level.envelope import CLEAR, LOW_SUN, upper_envelope
from diffmap.quality.robust import medians, weighted_medians

ENOUGH_NEIGHBOURS = 3  # to show a month's haze
_NEIGHBOURS, _REACH_KM = 12, 600.0  # about the size of an air mass
_HALF_WEIGHT_KM = 100.0  # a neighbour's weight is 1 / (1 + distance / this)
_KM_PER_METRE = 0.1  # 1 km of height counts as 100 km of distance
# Fog fills valleys and cloud caps hills, so only near stations at one height share their cloud.
_SAME_CLOUD_KM, _SAME_CLOUD_METRES = 300.0, 400.0
_CLEAR_DAY, _DULL_DAY = -0.15, -0.4  # peaks above and below these
_MOST_HAZE, _MOST_SNOW = 0.3, 0.15  # what they can take from a month's index, and add to it
_CREDIBLE = (-0.45, 0.25)  # a neighbour with an index beyond these is faulty, and is ignored
_NEAR_CLEAR_SKY, _FAR_WEIGHT = 0.1, 0.4  # one with an index further from 0 gets this weight
_MOST_SEASONAL = 0.04  # the most that a station's seasonal cycle differs from its neighbours'
_STEP_COST, _FIRST_STEP_COST = 14, 9  # the first pass must follow haze too, so it steps more easily
_CELLS = 500_000  # station-days worked on at once


class NetworkIndices:
    """Every station's log clear-sky index through time, beside its neighbours'.

    Attributes
    ----------
    peak, total
        On (station, day), as float16: the index of each day's best two hours, and of its total.
    months, month_of, middle_days
        The months, each day's position among them, and the position of each one's middle day.
    neighbours, weights, same_height
        On (station, neighbour), nearest first: positions, weights that are 0 out of reach, and
        whether the two are at about one height.
    monthly
        On (station, month): the mean peak of the clear days; NaN where there were too few.
    expected, neighbour_count
        On (station, month): the index of a sound sensor, and how many neighbours it rests on.
    envelope
        On (station, day): the upper envelope of `peak` less `expected`, which is a rough log gain.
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
        self.middle_days = (self._starts + np.append(self._starts[1:], dates.size)) // 2
        self.neighbours, km = nearest(places, np.isfinite(peak).any(axis=1), _NEIGHBOURS)
        weights = np.where(km < _REACH_KM, _HALF_WEIGHT_KM / (_HALF_WEIGHT_KM + km), 0)
        self.weights = weights.astype(np.float32)
        height = np.nan_to_num(self.elevation)
        self.same_height = abs(height[self.neighbours] - height[:, None]) < _SAME_CLOUD_METRES
        self._same_cloud = (km < _SAME_CLOUD_KM) & self.same_height
        # A clear day is one vote for sunshine, and a dull one outvotes three.
        self._sun_votes = (peak > _CLEAR_DAY).view(np.int8) - 3 * (peak < _DULL_DAY).view(np.int8)

        self.monthly = np.concatenate([self._monthly_index(rows) for rows in self.blocks()])
        expected, count = zip(*map(self._expected, self.blocks()), strict=True)
        self.expected, self.neighbour_count = np.concatenate(expected), np.concatenate(count)
        self.envelope = np.empty_like(peak)
        for rows in self.blocks():
            anomaly = peak[rows] - self.expected[rows][:, self.month_of]
            self.envelope[rows] = upper_envelope(
                anomaly, self.low_sun(rows), self.sunny(rows), step_cost=_STEP_COST
            )

    def low_sun(self, rows: slice) -> np.ndarray:
        """The days when the sun stays too low for a sharp envelope."""
        return noon_height(self._latitude[rows], self._dates) < LOW_SUN

    def sunny(self, rows: slice) -> np.ndarray:
        """The days when at least two of the four nearest stations were clear, and none dull."""
        votes = self._sun_votes[self.neighbours[rows, :4]] * self._same_cloud[rows, :4, None]
        return votes.sum(axis=1, dtype=np.int8) >= 2

    def brighter_than(self, station: int, index: float) -> np.ndarray:
        """Each day, the share of the stations under the same cloud whose peak was above `index`."""
        peaks = self.peak[self.neighbours[station][self._same_cloud[station]][:5]]
        return (peaks > index).sum(axis=0) / np.maximum(np.isfinite(peaks).sum(axis=0), 2)

    def peak_anomaly(self, station: int) -> np.ndarray:
        """Each day's peak less a sound sensor's, allowing for the haze of that very day."""
        near, weights = self.neighbours[station], self.weights[station]
        haze = self.peak[near] - self.expected[near][:, self.month_of] - self.envelope[near]
        clear = abs(haze) < 1.5 * CLEAR
        prior_weight = 0.3  # of no haze at all, which matters when few neighbours are clear
        today = weights @ np.where(clear, haze, 0) / (weights @ clear + prior_weight)
        return self.peak[station] - self.expected[station, self.month_of] - today

    def total_anomaly(self, station: int, days: slice) -> tuple[np.ndarray, np.ndarray]:
        """Each day's total less the five nearest stations', with its standard error."""
        near = self.neighbours[station, :5][self.weights[station, :5] > 0]
        if not near.size:
            unknown = np.full(days.stop - days.start, np.nan)
            return unknown, unknown
        theirs = (self.total[near, days].astype(np.float32) - self.envelope[near, days]).T
        usual = weighted_medians(theirs, self.weights[station, : near.size] ** 2)
        spread = medians(abs(theirs - usual[:, None]))
        instruments, per_cloudiness = 0.02, 0.05
        return self.total[station, days] - usual, instruments + spread + per_cloudiness * abs(usual)

    def monthly_sum(self, daily: np.ndarray) -> np.ndarray:
        """Sum values on (station, day) to float32 on (station, month)."""
        return np.add.reduceat(daily, self._starts, axis=1, dtype=np.float32)

    def by_month(self, daily: np.ndarray) -> np.ndarray:
        """Rearrange (station, day) as (station, month, day of the month), padded with NaN."""
        table = np.full((len(daily), self.months.size, 31), np.nan, np.float32)
        table[:, self.month_of, np.arange(daily.shape[1]) - self._starts[self.month_of]] = daily
        return table

    def blocks(self) -> Iterator[slice]:
        """The stations, in groups whose days take little memory."""
        size = max(1, min(256, _CELLS // self.peak.shape[1]))
        return (slice(i, i + size) for i in range(0, len(self.peak), size))

    def _monthly_index(self, rows: slice) -> np.ndarray:
        """`monthly` for these stations. An envelope of the raw peaks picks the clear days."""
        peak = self.peak[rows].astype(np.float32)
        top = upper_envelope(peak, self.low_sun(rows), False, step_cost=_FIRST_STEP_COST)
        clear = abs(peak - top) < CLEAR
        count, total = self.monthly_sum(clear), self.monthly_sum(np.where(clear, peak, 0))
        return total / np.where(count >= 2, count, np.float32(np.nan))

    def _expected(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """`expected` for these stations, and the number of neighbours that it rests on."""
        theirs = self.monthly[self.neighbours[rows]].transpose(0, 2, 1)
        weights = self.weights[rows, None, :]
        theirs = np.where((theirs > _CREDIBLE[0]) & (theirs < _CREDIBLE[1]), theirs, np.nan)
        count = (np.isfinite(theirs) & (weights > 0)).sum(axis=2)
        # Sensors fail in batches, so it takes a clear majority to call a low index haze.
        weights = weights * np.where(abs(theirs) < _NEAR_CLEAR_SKY, 1, _FAR_WEIGHT)
        regional = np.nan_to_num(weighted_medians(theirs, weights)).clip(-_MOST_HAZE, _MOST_SNOW)
        regional = regional * np.minimum(count / ENOUGH_NEIGHBOURS, 1)
        # Where neighbours show the haze, a large cycle of the station's own is soiling or a tilt.
        most = np.where(count >= ENOUGH_NEIGHBOURS, _MOST_SEASONAL, _MOST_HAZE)
        seasonal = np.clip(seasonal_anomaly(self.monthly[rows] - regional), -most, most)
        return (regional + seasonal).astype(np.float32), count.astype(np.int8)


def nearest(places: np.ndarray, usable: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each station's nearest usable others, and their distances in km; infinite if too few.

    `places` holds latitude, longitude and elevation. Height counts towards the distance.
    """
    points, own = on_sphere(places[:, 0], places[:, 1]), np.arange(len(places))[:, None]
    chord, found = nearest_points(points, points[usable], count + 1)
    near = np.append(np.flatnonzero(usable), 0)[found]  # "none" is the row beyond the last
    chord[near == own] = np.inf
    # One too many were sought, in case the station itself was among them.
    chord[np.isfinite(chord).all(axis=1), -1] = np.inf
    height = np.nan_to_num(places[:, 2])
    km = np.hypot(chord, _KM_PER_METRE * (height[near] - height[own]))
    order = np.lexsort((near, km))[:, : min(count, len(places))]
    return np.take_along_axis(near, order, 1), np.take_along_axis(km, order, 1)


def seasonal_anomaly(index: np.ndarray) -> np.ndarray:
    """What recurs at a station in this month of most other years: its own haze, snow or horizon.

    That is the median, over the four years on either side, of the index less its running median.
    `index` and the result are on (station, month). Records of two years or less give 0.
    """
    stations, months = index.shape
    years = -(-months // 12)
    if months < 25:
        return np.zeros_like(index)
    padded = np.pad(index, ((0, 0), (6, 6)), constant_values=np.nan)
    anomaly = index - medians(sliding_window_view(padded, 13, axis=1))
    anomaly = np.pad(anomaly, ((0, 0), (0, 12 * years - months)), constant_values=np.nan)
    table = anomaly.reshape(stations, years, 12)
    table = np.pad(table, ((0, 0), (4, 4), (0, 0)), constant_values=np.nan)
    others = sliding_window_view(table, 9, axis=1).copy()
    others[..., 4] = 0  # the year itself is replaced by 0, which shrinks the median
    usual = np.where(np.isfinite(others).sum(axis=-1) >= 3, medians(others), 0)
    return np.clip(usual.reshape(stations, -1)[:, :months], -_MOST_HAZE, _MOST_SNOW)
