"""Steps in the level of sunshine recorders, found against their neighbours.

For station i in month t, in natural logarithms,

    sunshine(i, t) = normal(i, calendar month) + weather(i, t) + level(i, t) + noise

Neighbours share the weather, and a recorder's level is constant between its steps. Each station is
searched for steps against its corrected neighbours, and the steps of all are then sized together
by least squares, as in Caussinus and Mestre (2004). The two alternate.

A new kind of recorder that sweeps a network within a few years looks much like weather, with a few
stations early and a few late. So the search is run again from the likeliest such sweep, and that
result is taken if it fits much better. A change at all stations at once cannot be seen here; see
`pyranometers`.

Only changes in time are compared. A station without a step keeps its values, however unlike its
neighbours' they are.
"""

import numpy as np

from diffmap.climate.sunshine.neighbours import Network
from diffmap.climate.sunshine.series import SIGNIFICANT, best_steps, running_total
from diffmap.quality.robust import medians, weighted_medians

_SHORTEST = 6  # months between two steps
_SMALLEST_STEP = 0.03  # smaller ones may be local climate
_STEP_SD = 0.15  # the prior of a step's size
_CANDIDATE = 0.85 * SIGNIFICANT  # standard errors of a step that is tried in the joint fit
_SUDDEN_MONTHS, _SUDDEN = 30, 2.8  # the first search's window on each side, and its threshold
_PASSES = 3
_SWEEP_SIZE, _SWEEP_MONTHS = 0.07, 48  # the step that is tried, and how far from its middle
_SWEEP_STATIONS = 6  # the fewest
_SWEEP_PENALTY = 0.35  # of another step's: it has the others' sign, and nearly their date
_RECENT_MONTHS = 36
_FAR_LEVEL = 0.25  # a level this far from a station's usual one has no say in it


def recorder_levels(network: Network) -> np.ndarray:
    """The log of what each recorder read over what it usually reads, on (station, month)."""
    level = _search(_sudden_steps(network.departure(network.anomaly), network.weight), network)
    sweep = _likeliest_sweep(network)
    if np.count_nonzero(sweep) >= _SWEEP_STATIONS:
        swept = _search(sweep != 0, network)
        if _cost(swept, sweep, network) < _cost(level, sweep, network):
            level = swept
    return _from_usual_level(level, np.isfinite(network.anomaly))


def _search(steps: np.ndarray, network: Network) -> np.ndarray:
    level = _joint_levels(steps, network)
    for _ in range(_PASSES):
        steps = best_steps(network.own_level(level), network.weight, _CANDIDATE**2, _SHORTEST)
        level = _joint_levels(steps, network)
    return level


def _cost(level: np.ndarray, sweep: np.ndarray, network: Network) -> float:
    """The misfit, plus a penalty for each step. One step at each station may be the sweep's."""
    change = np.diff(level, prepend=0)
    first, last = np.flatnonzero(sweep.any(axis=0))[[0, -1]]
    swept = (change[:, first : last + 1] * sweep.sum() > 0).any(axis=1).sum()
    steps = np.count_nonzero(change) - (1 - _SWEEP_PENALTY) * swept
    return network.misfit(level) + SIGNIFICANT**2 * steps


def _sudden_steps(series: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The months at which the means just before and just after differ most, and clearly."""
    from scipy.ndimage import maximum_filter1d

    month = np.arange(series.shape[1])
    edges = np.clip([month - _SUDDEN_MONTHS, month, month + _SUDDEN_MONTHS], 0, month.size)
    total, mass = (np.diff(running_total(v)[:, edges], axis=1) for v in (weight * series, weight))
    mass = np.maximum(mass, 1e-9)
    score = np.abs(np.diff(total / mass, axis=1)[:, 0]) / np.sqrt((1 / mass).sum(axis=1))
    score *= weight > 0
    return (score > _SUDDEN) & (score == maximum_filter1d(score, _SUDDEN_MONTHS + 1))


def _likeliest_sweep(network: Network) -> np.ndarray:
    """One step of the same size at every station, on (station, month), where that fits best."""
    months, best, most = network.weight.shape[1], np.zeros(network.weight.shape), 0.0
    for middle in range(24, months - 12, 24):
        window = slice(max(middle - _SWEEP_MONTHS - 12, 0), middle + _SWEEP_MONTHS + 12)
        before = network.misfit(0 * best, window)
        for size in (-_SWEEP_SIZE, _SWEEP_SIZE):
            level = _swept(network, size, middle, window)
            if (gained := before - network.misfit(level, window)) > most:
                best, most = np.diff(level, prepend=level[:, :1]), gained
    return best


def _swept(network: Network, size: float, middle: int, window: slice) -> np.ndarray:
    """The levels if each station steps by `size` in the month of the window that fits it best."""
    month, weight = np.arange(network.weight.shape[1]), network.weight[:, window]
    level = size * np.broadcast_to(month >= middle, network.weight.shape)
    before, count = running_total(weight), running_total(weight > 0)
    share = before / (before[:, -1:] + 1e-9)
    possible = (count >= _SHORTEST) & (count[:, -1:] - count >= _SHORTEST)
    for _ in range(4):
        total = running_total(weight * network.own_level(level)[:, window])
        gained = 2 * size * (share * total[:, -1:] - total) - size**2 * before * (1 - share)
        date = window.start + np.where(possible, gained, -np.inf).argmax(axis=1)
        level = size * (month >= np.where(possible.any(axis=1), date, middle)[:, None])
    return level


def _joint_levels(steps: np.ndarray, network: Network) -> np.ndarray:
    """The levels that the significant ones of these steps give, with each record's first at 0."""
    from scipy import sparse

    begins = steps.copy()
    begins[:, 0] = True
    segment, cells = begins.cumsum() - 1, np.arange(steps.size)
    in_segment = sparse.csr_array((np.ones(cells.size), (cells, segment)))
    root = np.sqrt(network.weight).ravel()
    design = sparse.diags(root) @ (network.contrast @ in_segment)
    after = segment[steps.ravel()]
    identity = sparse.identity(segment[-1] + 1, format="csr")
    sizes = identity[after] - identity[after - 1]  # from levels to steps
    precision = design.T @ design + sizes.T @ sizes / _STEP_SD**2 + identity
    solved = np.linalg.solve(precision.toarray(), sizes.T.toarray())
    evidence = design.T @ (root * np.nan_to_num(network.departure(network.anomaly)).ravel())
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

    A change that most stations share is one of instrument, and is brought to the newest. For the
    rest, every recorder has an error of its own, so the mean of a station's levels is nearer the
    truth than any one. Later months count for more in it, and far levels for less (a biweight).
    """
    level, usual = np.where(present, level, np.nan), np.zeros((len(level), 1))
    recency = np.broadcast_to(np.linspace(1, 2, level.shape[1]), level.shape)
    recent = np.flatnonzero(present.any(axis=0))[-_RECENT_MONTHS:]
    for _ in range(3):
        shared = medians((level - usual).T)
        own = level - shared + medians(shared[recent])
        usual = weighted_medians(own, recency)[:, None]
    for _ in range(5):
        weight = recency * (1 - ((own - usual) / _FAR_LEVEL) ** 2).clip(0) ** 2
        moved, total = (np.nansum(each, axis=1) for each in (weight * (own - usual), weight))
        usual = usual + (moved / (total + 1e-9))[:, None]
    lowest, highest = (f.reduce(level, axis=1, keepdims=True) for f in (np.fmin, np.fmax))
    return np.nan_to_num(level - np.clip(usual, lowest, highest))
