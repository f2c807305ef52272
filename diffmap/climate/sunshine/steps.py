"""Steps in the level of sunshine recorders, found against their neighbours.

For station i in month t, in natural logarithms,

    sunshine(i, t) = normal(i, calendar month) + weather(i, t) + level(i, t) + noise

Neighbours share the weather, and a recorder's level is constant between its steps. The steps of all
stations are sized together by least squares, as in Caussinus and Mestre (2004), so a change that
reaches one station after another is not taken for weather. The first search is for sudden steps
only: in such a sweep each station steps at once, while its neighbours' mean moves slowly.
A change at all stations in the same year or two cannot be seen here; see `pyranometers`.

Only changes in time are compared. A station without a step keeps its values, however unlike its
neighbours' they are.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from diffmap.quality.robust import medians, weighted_medians

if TYPE_CHECKING:
    from scipy import sparse

REACH_KM = 400.0
SIGNIFICANT = 4.2  # standard errors; high, as every month of every station is a candidate
SHORTEST = 6  # months between two steps
_NEIGHBOURS, _LEAST_NEIGHBOURS = 10, 2  # with one, nothing tells which of the two has changed
_NEAR_KM = 50.0  # a neighbour's weight is 1 / (this + its distance)
_SMALLEST_STEP, _STEP_SD = 0.03, 0.15  # smaller steps may be local climate; the prior of their size
_SUDDEN_MONTHS, _SUDDEN = 30, 2.8  # the first search's window on each side, and its threshold
_PASSES = 4
_LEAST_NOISE, _LEAST_PERSISTENCE = 0.01, 1.15
_OUTLYING, _FAULTY, _FAULTY_RATIO = 3.5, 6.0, 1.7  # a month's standard errors, and its factor
_RECENT_MONTHS = 36


class Recorders(NamedTuple):
    """On (station, month)."""

    level: np.ndarray  # the log of what the recorder read, over what it reads at its usual level
    faulty: np.ndarray  # single months that are far from the neighbours'


def against_neighbours(sunshine: np.ndarray, distance: np.ndarray) -> Recorders:
    """From relative sunshine on (station, month), in whole years, and km between the stations."""
    log = np.log(np.maximum(sunshine, 0.02))
    contrast = _contrast(np.isfinite(log), distance)
    compared = (contrast.diagonal() > 0).reshape(log.shape)

    def departure(values: np.ndarray) -> np.ndarray:
        flat = contrast @ np.nan_to_num(values).ravel()
        return np.where(compared, flat.reshape(log.shape), np.nan)

    anomaly = log - seasonal_mean(log)
    for _ in range(4):  # records of unequal years get normals of the same weather
        anomaly -= 0.7 * np.nan_to_num(seasonal_mean(departure(anomaly)))
    # A dull month's logarithm is the noisier, so each counts by what the neighbours lead to expect.
    expected = np.exp(log - departure(anomaly))
    expected = np.minimum(expected / np.fmax(medians(expected), 0.02)[:, None], 1.5)
    excess = departure(anomaly) - _running_median(departure(anomaly))
    month_sd, lasting_sd = noise(departure(anomaly) * expected)
    faulty = np.abs(excess) > np.maximum(_FAULTY * month_sd / expected, np.log(_FAULTY_RATIO))
    limit = _OUTLYING * month_sd / expected
    anomaly -= np.nan_to_num(excess - np.clip(excess, -limit, limit))
    weight = np.nan_to_num((expected / lasting_sd) ** 2)

    level = _joint_levels(_sudden_steps(departure(anomaly), weight), anomaly, contrast, weight)
    for _ in range(_PASSES):
        steps = best_steps(departure(anomaly - level) + level, weight, (0.85 * SIGNIFICANT) ** 2)
        level = _joint_levels(steps, anomaly, contrast, weight)
    return Recorders(_from_usual_level(level, np.isfinite(log)), faulty)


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


def best_steps(series: np.ndarray, weight: np.ndarray, penalty: float) -> np.ndarray:
    """The months that begin a new level, on (row, month), by optimal partitioning.

    It minimises the weighted squared error plus `penalty` for each step (Jackson et al. 2005).
    """
    rows, months = series.shape
    total, mass, count = (_running_total(each) for each in (weight * series, weight, weight > 0))
    cost, begins = np.zeros((rows, months + 1)), np.zeros((rows, months + 1), int)
    for end in range(1, months + 1):
        sums, masses = (each[:, [end]] - each[:, :end] for each in (total, mass))
        trial = cost[:, :end] - sums**2 / np.maximum(masses, 1e-9) + penalty
        too_short = count[:, [end]] - count[:, :end] < SHORTEST
        trial[too_short | (count[:, :end] < SHORTEST)] = np.inf
        trial[:, 0] = -(sums[:, 0] ** 2) / np.maximum(masses[:, 0], 1e-9)
        begins[:, end], cost[:, end] = trial.argmin(axis=1), trial.min(axis=1)
    steps = np.zeros(series.shape, bool)
    for row in range(rows):
        month = months
        while month := begins[row, month]:
            steps[row, month] = True
    return steps


def _contrast(present: np.ndarray, distance: np.ndarray) -> "sparse.csr_array":
    """The matrix that takes from each station-month the weighted mean of its neighbours'."""
    from scipy import sparse

    distance = np.where(np.eye(len(distance), dtype=bool), np.inf, distance)
    nearest = np.argsort(distance, axis=1)[:, : 3 * _NEIGHBOURS]
    km = np.take_along_axis(distance, nearest, axis=1)[..., None]
    used = present[nearest] & (km < REACH_KM)  # on (station, neighbour, month)
    used &= used.cumsum(axis=1) <= _NEIGHBOURS
    compared = present & (used.sum(axis=1) >= _LEAST_NEIGHBOURS)
    station, rank, month = np.nonzero(used & compared[:, None])
    own, other = (each * present.shape[1] + month for each in (station, nearest[station, rank]))
    weight = 1 / (_NEAR_KM + km[station, rank, 0])
    weight /= np.bincount(own, weight, present.size)[own]
    mean = sparse.csr_array((weight, (own, other)), shape=(present.size, present.size))
    return sparse.csr_array(sparse.diags(compared.ravel().astype(float)) - mean)


def _sudden_steps(series: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The months at which the means just before and just after differ most, and clearly."""
    from scipy.ndimage import maximum_filter1d

    month = np.arange(series.shape[1])
    edges = np.clip([month - _SUDDEN_MONTHS, month, month + _SUDDEN_MONTHS], 0, month.size)
    total, mass = (np.diff(_running_total(v)[:, edges], axis=1) for v in (weight * series, weight))
    mass = np.maximum(mass, 1e-9)
    score = np.abs(np.diff(total / mass, axis=1)[:, 0]) / np.sqrt((1 / mass).sum(axis=1))
    score *= weight > 0
    return (score > _SUDDEN) & (score == maximum_filter1d(score, _SUDDEN_MONTHS + 1))


def _joint_levels(
    steps: np.ndarray, anomaly: np.ndarray, contrast: "sparse.csr_array", weight: np.ndarray
) -> np.ndarray:
    """The levels that the significant ones of these steps give, with each record's first at 0."""
    from scipy import sparse

    begins = steps.copy()
    begins[:, 0] = True
    segment, cells = begins.cumsum() - 1, np.arange(steps.size)
    root = np.sqrt(weight).ravel()
    design = (
        sparse.diags(root) @ contrast @ sparse.csr_array((np.ones(cells.size), (cells, segment)))
    )
    after = segment[steps.ravel()]
    identity = sparse.identity(segment[-1] + 1, format="csr")
    sizes = identity[after] - identity[after - 1]  # from levels to steps
    precision = design.T @ design + sizes.T @ sizes / _STEP_SD**2 + identity
    solved = np.linalg.solve(precision.toarray(), sizes.T.toarray())
    evidence = design.T @ (root * (contrast @ np.nan_to_num(anomaly).ravel()))
    change = np.zeros(steps.shape)
    change[steps] = _significant(evidence @ solved, sizes @ solved)
    return change.cumsum(axis=1)


def _significant(size: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The steps' sizes, after setting the weakest to 0 in turn and refitting the others."""
    kept = np.ones(size.size, bool)
    while kept.any():
        sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
        strength = np.where(
            kept, np.abs(size) / np.maximum(SIGNIFICANT * sd, _SMALLEST_STEP), np.inf
        )
        if strength[weakest := strength.argmin()] >= 1:
            break
        slope = covariance[weakest] / covariance[weakest, weakest]
        size = size - slope * size[weakest]
        covariance = covariance - np.outer(slope, covariance[weakest])
        kept[weakest] = False
    return size * kept


def _from_usual_level(level: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Each recorder's levels less the one that its whole record is brought to.

    A change that most stations share is one of instrument, and is brought to the newest. Of the
    rest, the level that the station held for longest prevails, with later months counting more.
    """
    level, usual = np.where(present, level, np.nan), np.zeros((len(level), 1))
    recency = np.broadcast_to(np.linspace(1, 2, level.shape[1]), level.shape)
    recent = np.flatnonzero(present.any(axis=0))[-_RECENT_MONTHS:]
    for _ in range(3):
        shared = medians((level - usual).T)
        usual = weighted_medians(level - shared + medians(shared[recent]), recency)[:, None]
    lowest, highest = (f.reduce(level, axis=1, keepdims=True) for f in (np.fmin, np.fmax))
    return np.nan_to_num(level - np.clip(usual, lowest, highest))


def _running_total(values: np.ndarray) -> np.ndarray:
    """The sum of all earlier months, on (row, month + 1)."""
    return np.pad(np.nancumsum(values, axis=1), ((0, 0), (1, 0)))


def _running_median(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (SHORTEST - 1, SHORTEST - 1)), constant_values=np.nan)
    return medians(np.lib.stride_tricks.sliding_window_view(padded, 2 * SHORTEST - 1, axis=1))
