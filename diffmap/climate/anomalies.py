"""The mean of unequal records over one period, from the anomalies that a region shares.

For a series s, which is one source at one place, in year t and calendar month m,

    value(s, t, m) = level(s, m) + anomaly(s, t, m) + noise(s, t, m)

The levels are unknown constants. Each month's anomalies are a Gaussian field, with the correlation

    C = (1 - nugget) (common + (1 - common) exp(-distance / range)),  and 1 for a series itself

fitted to the network. With P(t) the inverse of C + noise among the series seen in year t,
generalised least squares and kriging give

    level = A^-1 sum(P(t) value(t)),  A = sum(P(t));    anomaly(t) = C P(t) (value(t) - level)

No series has to be complete: overlaps chain the records together. A normal is the mean of
level + anomaly over the period, so that of a complete, noiseless series is its plain mean.

A month or a stretch of months that the other series contradict is given more noise, and the
solution is repeated. So a faulty month or a sensor's step does not pass for the region's weather.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from diffmap.core.globe import halve

_SOLVED_TOGETHER = 150  # series; a larger network is cut into overlapping groups of this size
_CORE = 80  # of a group's series take their result from it; the rest surround them
_ROUNDS = 2  # of looking for contradicted months
_FIRST_NOISE, _ANY_SIZE = 0.3, 20.0  # times the anomalies' variance
_ALONE = 0.8  # where the others leave more of that variance unexplained, they contradict nothing
_OUTLIER = 3.5  # standard errors, beyond which a month is contradicted
_STRETCH_MONTHS, _STRETCH_LIMIT = 13, 1.0  # the same for the mean departure of so many months
_PRIOR_COUNT = 12  # an expected variance counts as much as this many observed squares
_NEIGHBOURS = 12  # of each series, to which the correlation is fitted
_USUAL_CORRELATION = (0.4, 0.05, 400.0)  # common, nugget and range in km, where pairs are few
_NO_PRIOR = 1e-8  # the precision that keeps A invertible where a series never saw a month
# Of calendar months never seen, set from Dutch and Brazilian records with a season left out:
_WIDENING = ((0, 6), (1, 1.75))  # how many there are, and the factor on their standard error
_SEASONS_PERSISTENCE = 0.4  # the correlation between their errors
_HALF_YEAR = 6  # months, for a year to show a series' departure
_TINY = 1e-8
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


class Normals(NamedTuple):
    """Means and their standard errors on (quantity, series, month); NaN in a month never seen."""

    mean: np.ndarray
    sd: np.ndarray  # what the months that were not observed, or only with noise, leave unknown
    persistence: np.ndarray  # on (series,): the correlation between the errors of two months


def period_means(
    values: np.ndarray, noise_sd: np.ndarray, positions: np.ndarray, usual_sd: np.ndarray
) -> Normals:
    """Each series' mean over all the years of `values`, as if it had no gaps.

    A long reference, such as a satellite's series at a station, is simply one more series.

    Parameters
    ----------
    values
        On (quantity, series, year, month), NaN where not observed. The quantities are observed
        together and share their weights, so a linear relation between them is kept. Their
        anomalies should add, and be of a like size in all seasons, as a clearness index's are.
    noise_sd
        The standard error of the first quantity, on (series, year, month).
    positions
        Cartesian km, on (series, axis).
    usual_sd
        Each quantity's standard deviation between years, for records too short to show it.
    """
    mean, sd = np.full((2, *values[:, :, 0].shape), np.nan)
    persistence = np.zeros(len(positions))
    for members, core in _groups(positions):
        found = _group_means(values[:, members], noise_sd[members], positions[members], usual_sd)
        own = members[core]
        mean[:, own], sd[:, own] = found.mean[:, core], found.sd[:, core]
        persistence[own] = found.persistence[core]
    return Normals(mean, sd, persistence)


def with_unseen_months(normals: Normals, positions: np.ndarray, usual_sd: np.ndarray) -> Normals:
    """Estimate the calendar months that a series never saw, if others saw them.

    This is the same model with months for years: a series keeps one level all year, and the
    region shares the seasonal cycle about it. The months that were seen stay as they are.
    """
    mean, sd, persistence = (each.copy() for each in normals)
    for members, core in _groups(positions):
        cycle = normals.mean[:, members, :, None]
        seen = np.isfinite(cycle[0, ..., 0])
        wanted = ~seen & seen.any(axis=0) & (seen.any(axis=1) & core)[:, None]
        if not wanted.any():
            continue
        scale = _spread(cycle, usual_sd)
        correlation = _fit_correlation(cycle / scale[:, None, None, None], positions[members])
        noise = np.nan_to_num(normals.sd[0, members] / scale[0]) ** 2
        solution = _Solution.of(cycle[..., 0], noise, correlation)
        departure, spread = solution.left_out
        residuals = departure / np.sqrt(spread) / scale[:, None, None]
        size = scale[:, None] * np.sqrt(_mean_square(residuals, axis=(1,)))
        # A place's own seasons are smooth, so those it missed are unlike those that set its level.
        widening = np.interp((~seen).sum(axis=1), *_WIDENING)
        for month in np.flatnonzero(wanted.any(axis=0)):
            rows = wanted[:, month]
            variance = solution.variance(np.eye(12)[month])[rows]
            mean[:, members[rows], month] = solution.completed[:, rows, month]
            sd[:, members[rows], month] = size[:, [month]] * np.sqrt(variance) * widening[rows]
        filled = members[wanted.any(axis=1)]
        persistence[filled] = persistence[filled].clip(_SEASONS_PERSISTENCE)
    return Normals(mean, sd, persistence)


class _Solution(NamedTuple):
    """The module's equations for one calendar month. Variances are shares of the anomalies'."""

    correlation: np.ndarray  # C
    precisions: np.ndarray  # P, on (year, series, series); 0 for a series that was not seen
    level_covariance: np.ndarray  # A^-1
    completed: np.ndarray  # level + anomaly, on (quantity, series, year)
    # Each value less what the rest predict for it, NaN if they cannot; and the variance of that.
    left_out: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(cls, values: np.ndarray, noise: np.ndarray, correlation: np.ndarray) -> "_Solution":
        """From values on (quantity, series, year), and the noise's variance on (series, year)."""
        seen = np.isfinite(values[0])
        precisions = np.zeros((seen.shape[1], *correlation.shape))
        for year, rows in enumerate(seen.T):
            among = np.ix_(rows, rows)
            precisions[year][among] = np.linalg.inv(correlation[among] + np.diag(noise[rows, year]))
        covariance = np.linalg.inv(precisions.sum(axis=0) + _NO_PRIOR * np.eye(len(seen)))
        by_year = np.nan_to_num(values.T)
        level = covariance @ (precisions @ by_year).sum(axis=0)
        pulls = precisions @ (by_year - level)
        completed = np.where(seen.any(axis=1)[:, None], (level + correlation @ pulls).T, np.nan)

        # A value also sets its own level, by about its share of the series' precision.
        own = precisions.diagonal(axis1=1, axis2=2).T
        own = own * (1 - own / np.maximum(own.sum(axis=1, keepdims=True), _TINY))
        variance = 1 / np.where(seen & (seen.sum(axis=1, keepdims=True) > 1), own, np.nan)
        return cls(correlation, precisions, covariance, completed, (pulls.T * variance, variance))

    def variance(self, weights: np.ndarray) -> np.ndarray:
        """The error variance of each series' sum of `completed`, with weights w that sum to 1.

        diag[sum(w^2 (C - C P C)) + G A^-1 G'],   G = I - C sum(w P)
        """
        c = self.correlation
        explained = (c @ np.tensordot(weights**2, self.precisions, 1) * c).sum(axis=1)
        g = np.eye(len(c)) - c @ np.tensordot(weights, self.precisions, 1)
        of_level = (g @ self.level_covariance * g).sum(axis=1)
        return ((weights**2).sum() - explained + of_level).clip(0)


def _groups(positions: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Overlapping groups: the indices of each one's series, and a mask of those in its core."""
    count = len(positions)
    groups = []
    for core in halve(positions, 1 if count <= _SOLVED_TOGETHER else -(-count // _CORE)):
        distance = _distances(positions, positions[core]).min(axis=1)
        distance[core] = -1
        members = np.argsort(distance, kind="stable")[:_SOLVED_TOGETHER]
        groups.append((members, distance[members] < 0))
    return groups


def _group_means(
    values: np.ndarray, noise_sd: np.ndarray, positions: np.ndarray, usual_sd: np.ndarray
) -> Normals:
    """`period_means` for series that are solved together."""
    scale = _spread(values, usual_sd)
    standard = values / scale[:, None, None, None]
    noise = np.nan_to_num(noise_sd / scale[0]) ** 2
    correlation = _fit_correlation(standard, positions)
    extra = _contradicted(standard, noise, correlation)
    evenly, parts = np.full(values.shape[2], 1 / values.shape[2]), []
    for solution in _each_month(standard, noise + extra, correlation):
        parts.append((solution.completed @ evenly, solution.variance(evenly), *solution.left_out))
    mean, variance, departure, spread = _stacked(parts)

    # Each quantity and month takes the size of error that its left-out values show. Contradicted
    # months count too, up to the limit, since a short record may hide its own.
    expected = np.maximum(spread - extra, _TINY)
    residuals = (departure / np.sqrt(expected)).clip(-_OUTLIER, _OUTLIER)
    variance = variance * _mean_square(residuals, axis=(1, 2))[:, None]
    local = np.where(expected - noise < _ALONE, residuals * np.sqrt(expected), np.nan)
    drift = _drift_variance(local, np.isfinite(values[0]))[..., None]

    seen = np.isfinite(mean)
    lasting, total = _persistence(residuals) * variance + drift, variance + drift
    persistence = (lasting * seen).sum(axis=(0, 2)) / ((total * seen).sum(axis=(0, 2)) + _TINY)
    unit = scale[:, None, None]
    return Normals(unit * mean, unit * np.sqrt(total), persistence)


def _each_month(
    values: np.ndarray, noise: np.ndarray, correlation: np.ndarray
) -> Iterator[_Solution]:
    return (_Solution.of(values[..., m], noise[..., m], correlation) for m in range(12))


def _stacked(months: Iterable[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    """Each month's arrays, joined along a last axis."""
    return [np.stack(each, axis=-1) for each in zip(*months, strict=True)]


def _contradicted(values: np.ndarray, noise: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """The noise to add where the other series contradict a value, on (series, year, month).

    Here the anomaly common to all may be of any size, so that a record month is no fault. The
    first round spreads the weights, or a short record would excuse a faulty one beside it.
    """
    extra = np.full(noise.shape, _FIRST_NOISE)
    for _ in range(_ROUNDS):
        solutions = _each_month(values, noise + extra, correlation + _ANY_SIZE)
        departure, spread = _stacked(solution.left_out for solution in solutions)
        expected = np.maximum(spread - extra, _TINY)
        extra = _excess(departure, np.where(expected - noise < _ALONE, expected, np.nan))
    return extra


def _excess(left_out: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """How far the squared left-out departures exceed their limits, in the worst quantity.

    The excess of a lasting departure counts once for each month of the stretch, since it does not
    average out over them.
    """
    if not np.isfinite(variance).any():
        return np.zeros(variance.shape)
    squares = np.ma.masked_invalid(left_out**2 / variance)
    typical = np.ma.median(squares.reshape(len(squares), -1, 12), axis=1) / _MEDIAN_SQUARE
    count = squares.count(axis=(1, 2))
    typical = (count * typical.filled(1) + _PRIOR_COUNT) / (count + _PRIOR_COUNT)
    variance = variance * typical[:, None, None]
    departures = (left_out / np.sqrt(variance)).reshape(*left_out.shape[:2], -1)

    months = np.arange(departures.shape[-1])
    stretch = 1.0 * (abs(months - months[:, None]) <= _STRETCH_MONTHS // 2)
    count = np.maximum(np.isfinite(departures) @ stretch, 1)
    departures = np.nan_to_num(departures)
    lasting = (departures @ stretch / count) ** 2 - _STRETCH_LIMIT**2 - _OUTLIER**2 / count / 2
    excess = np.maximum(departures**2 - _OUTLIER**2, count * lasting).clip(0)
    return np.nan_to_num(excess.reshape(variance.shape) * variance).max(axis=0)


def _fit_correlation(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """C, from standardised values on (quantity, series, year, month).

    Half the variance of two series' difference, over the years that both saw, is 1 - C whatever
    their levels. The parameters fit its logarithm among near neighbours, robustly, on a grid.
    """
    distance = _distances(positions, positions)
    squares, freedom = _pair_differences(values)
    usable = (freedom > 0) & (squares > 0) & ~np.eye(len(distance), dtype=bool)
    rank = np.where(usable, distance, np.inf).argsort(axis=1).argsort(axis=1)
    near = np.triu(usable & (np.minimum(rank, rank.T) < _NEIGHBOURS))
    observed = np.log(squares[near] / (2 * freedom[near]))
    weights = freedom[near] / (freedom[near] + _PRIOR_COUNT)

    common, nugget, reach = _USUAL_CORRELATION
    steps = np.linspace(-3.6, 3.6, 25)
    nugget_steps, range_steps = (each.reshape(-1, 1) for each in np.meshgrid(steps[:19], steps))
    nuggets, ranges = nugget * np.exp(nugget_steps), reach * np.exp(range_steps)

    def semivariance(km: np.ndarray, nugget: np.ndarray, reach: np.ndarray) -> np.ndarray:
        return nugget + (1 - common) * (1 - nugget) * -np.expm1(-km / reach)

    misfit = abs(np.log(semivariance(distance[near], nuggets, ranges)) - observed) @ weights
    best = np.argmin(misfit + 0.05 * (nugget_steps**2 + range_steps**2).ravel())
    correlation = 1 - semivariance(distance, nuggets[best], ranges[best])
    np.fill_diagonal(correlation, 1)
    return correlation


def _pair_differences(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each two series, the sum of squares of their difference, and its degrees of freedom.

    The difference is taken about its mean in each calendar month, and the quantities are averaged.
    """
    squares, freedom = np.zeros((2, values.shape[1], values.shape[1]))
    for month in np.moveaxis(values, -1, 0):
        seen, x = 1.0 * np.isfinite(month[0]), np.nan_to_num(month)
        both, sums, own = seen @ seen.T, x @ seen.T, x**2 @ seen.T
        about_zero = own + own.swapaxes(1, 2) - 2 * x @ x.swapaxes(1, 2)
        squares += (about_zero - (sums - sums.swapaxes(1, 2)) ** 2 / both.clip(1)).mean(axis=0)
        freedom += (both - 1).clip(0)
    return squares, freedom


def _spread(values: np.ndarray, usual_sd: np.ndarray) -> np.ndarray:
    """Each quantity's standard deviation between years, pooled over the series and months."""
    count = np.isfinite(values[0]).sum(axis=1, keepdims=True)
    means = np.nansum(values, axis=2, keepdims=True) / count.clip(1)
    squares, freedom = np.nansum((values - means) ** 2, axis=(1, 2, 3)), (count - 1).clip(0).sum()
    return np.sqrt((squares + _PRIOR_COUNT * usual_sd**2) / (freedom + _PRIOR_COUNT))


def _mean_square(residuals: np.ndarray, axis: tuple[int, ...]) -> np.ndarray:
    """The mean square of standardised residuals, drawn towards 1 where they are few."""
    count = np.isfinite(residuals).sum(axis=axis)
    return (np.nansum(residuals**2, axis=axis) + _PRIOR_COUNT) / (count + _PRIOR_COUNT)


def _persistence(residuals: np.ndarray) -> float:
    """The correlation between a series' residuals in two months of one year."""
    count, squares = np.isfinite(residuals).sum(axis=-1), np.nansum(residuals**2, axis=-1)
    products = (np.nansum(residuals, axis=-1) ** 2 - squares).sum()
    return float(np.clip(products / max(((count - 1) * squares).sum(), _PRIOR_COUNT), 0, 1))


def _drift_variance(departures: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """What a record's slow wandering adds to the error of its normal, on (quantity, series).

    Sensors and sites change, so a record at one end of the period says less than scattered years
    do. Half the mean square change of a series' yearly departure over k years is fitted by a + b k,
    a random walk. With c each year's share of the record less its share of the period, that adds

        -b sum(c(t) c(u) |t - u|)
    """
    count = np.isfinite(departures).sum(axis=-1)
    yearly = np.nansum(departures, axis=-1) / np.where(count >= _HALF_YEAR, count, np.nan)
    years = np.arange(seen.shape[1])
    lags = abs(years - years[:, None])
    halves = (yearly[..., None] - yearly[..., None, :]) ** 2 / 2
    pairs = np.isfinite(halves[0]).sum(axis=0) * (lags > 0)
    centred = (lags - (pairs * lags).sum() / max(pairs.sum(), 1)) * (lags > 0)
    slope = (np.nansum(halves, axis=1) * centred).sum(axis=(1, 2))
    slope /= (pairs * centred**2).sum() + _PRIOR_COUNT
    c = seen.sum(axis=2) / seen.sum(axis=(1, 2)).clip(1)[:, None] - 1 / len(years)
    return np.outer(slope.clip(0), (-c @ lags * c).sum(axis=1).clip(0))


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.linalg.norm(first[:, None] - second, axis=-1)
