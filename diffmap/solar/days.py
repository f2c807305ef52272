"""Solar days: reshape a UTC time axis to (station, day, slot); a slot is one interval of a day."""

import numpy as np

from diffmap.core.variables import DAY
from diffmap.solar.ephemeris import TimeAxis


def solar_dates(axis: TimeAxis) -> np.ndarray:
    """Every date that the axis can touch at any longitude; the ends may hold no interval."""
    first = axis.start // DAY - 1
    last = (axis.start + axis.step * axis.size) // DAY + 1
    return np.arange(first, last + 1).astype("datetime64[D]")


class Days:
    """The solar days of a block of stations.

    A day runs between mean solar midnights, and an interval belongs to the day that holds its
    middle. Each station is then a fixed shift from UTC, so a daily sum is a reshape.
    """

    def __init__(self, axis: TimeAxis, lead: np.ndarray) -> None:
        """`lead` is how far each station's mean solar time is ahead of the axis, in seconds."""
        self.dates = solar_dates(axis)
        self.slots = DAY // axis.step
        self._size = axis.size
        midnight = int(self.dates[0].astype(np.int64)) * DAY
        first = (axis.start + axis.step / 2 + lead - midnight) // axis.step
        self._first = first.astype(int).tolist()

    @property
    def intervals(self) -> np.ndarray:
        """How many of each day's slots lie on the axis, on (station, day)."""
        midnights = self.slots * np.arange(self.dates.size + 1) - np.array(self._first)[:, None]
        return np.diff(midnights.clip(0, self._size))

    def fold(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """(station, time) to (station, day, slot), with `fill` beyond the ends of the axis."""
        folded = np.empty((len(values), self.dates.size * self.slots), values.dtype)
        folded[:, : max(self._first)] = folded[:, min(self._first) + self._size :] = fill
        for row, first in enumerate(self._first):
            folded[row, first : first + self._size] = values[row]
        return folded.reshape(len(values), -1, self.slots)

    def unfold(self, folded: np.ndarray) -> np.ndarray:
        """(station, day, slot) to (station, time)."""
        rows = folded.reshape(len(folded), -1)
        return np.stack([r[i : i + self._size] for r, i in zip(rows, self._first, strict=True)])

    def sum(self, values: np.ndarray) -> np.ndarray:
        """(station, time) to float32 daily sums on (station, day). NaN spreads to its day."""
        # einsum is several times quicker than sum() over so short an axis
        return np.einsum("sdh->sd", self.fold(values.astype(np.float32, copy=False)))

    def spread(self, daily: np.ndarray) -> np.ndarray:
        """(station, day) to (station, time): each interval takes its day's value."""
        return self.unfold(np.repeat(daily, self.slots, axis=1))

    def locate(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The station and the day of flat indices into (station, time)."""
        station, interval = np.divmod(at, self._size)
        return station, (interval + np.take(self._first, station)) // self.slots


def month_index(dates: np.ndarray) -> np.ndarray:
    """The calendar month of each datetime64, from 0 for January to 11."""
    return dates.astype("datetime64[M]").astype(int) % 12
