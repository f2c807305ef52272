"""Statistics of monthly series on (row, month), which begin in January and end in December."""

import numpy as np

from diffmap.quality.robust import medians

SIGNIFICANT = 4.2  # standard errors of a step; high, as every month is a candidate
_LEAST_NOISE = 0.01  # of a month's logarithm
_LEAST_PERSISTENCE = 1.15  # by which errors that last for months widen that of a mean


def seasonal_mean(values: np.ndarray) -> np.ndarray:
    """Each row's mean over the years for each calendar month, in the shape of `values`."""
    by_year = values.reshape(len(values), -1, 12)
    count = np.isfinite(by_year).sum(axis=1)
    return np.tile(np.nansum(by_year, axis=1) / np.where(count, count, np.nan), by_year.shape[1])


def noise(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviation of a month on (row, 1), and what it is in effect in a mean of years.

    Both come from the median of differences, of months and of years, which steps hardly move.
    """

    def scatter(values: np.ndarray) -> np.ndarray:
        return medians(np.abs(np.diff(values, append=np.nan))) / (0.6745 * 2**0.5)

    month_sd = np.maximum(scatter(series), _LEAST_NOISE)
    persistence = scatter(series.reshape(len(series), -1, 12).mean(axis=2)) * 12**0.5 / month_sd
    usual = np.fmax(medians(persistence), _LEAST_PERSISTENCE)
    return month_sd[:, None], (month_sd * np.fmax((persistence + usual) / 2, usual))[:, None]


def best_steps(series: np.ndarray, weight: np.ndarray, penalty: float, shortest: int) -> np.ndarray:
    """The months that begin a new level, on (row, month), by optimal partitioning.

    It minimises the weighted squared error plus `penalty` for each step (Jackson et al. 2005).
    A level lasts for `shortest` months or more.
    """
    rows, months = series.shape
    total, mass, count = (running_total(each) for each in (weight * series, weight, weight > 0))
    cost, begins = np.zeros((rows, months + 1)), np.zeros((rows, months + 1), int)
    for end in range(1, months + 1):
        sums, masses = (each[:, [end]] - each[:, :end] for each in (total, mass))
        trial = cost[:, :end] - sums**2 / np.maximum(masses, 1e-9) + penalty
        too_short = count[:, [end]] - count[:, :end] < shortest
        trial[too_short | (count[:, :end] < shortest)] = np.inf
        trial[:, 0] = -(sums[:, 0] ** 2) / np.maximum(masses[:, 0], 1e-9)
        begins[:, end], cost[:, end] = trial.argmin(axis=1), trial.min(axis=1)
    steps = np.zeros(series.shape, bool)
    for row in range(rows):
        month = months
        while month := begins[row, month]:
            steps[row, month] = True
    return steps


def running_total(values: np.ndarray) -> np.ndarray:
    """The sum of all earlier months, on (row, month + 1)."""
    return np.pad(np.nancumsum(values, axis=1), ((0, 0), (1, 0)))


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """The median of each month and the `reach` on either side."""
    padded = np.pad(values, ((0, 0), (reach, reach)), constant_values=np.nan)
    return medians(np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1))
