"""Periods when a sensor has failed outright, and leaves no pile of clear days to follow."""

import numpy as np

from diffmap.quality.level.neighbours import NeighbourLevels

# (share of the ceiling, days): cloud does not keep every peak under that share for so long.
_DIM_AMONG_BRIGHTER = (0.4, 15), (0.7, 30)  # while the stations around were above it
_DIM_ANYWHERE = (0.1, 20), (0.4, 60)
_NOISE_WINDOW = 21  # days


def dim_periods(levels: NeighbourLevels, station: int, ceiling: np.ndarray) -> list[slice]:
    """Runs of days that stay under part of the `ceiling` for longer than cloud can last."""
    peak = levels.peak[station] - np.minimum(ceiling, 0)
    seen = np.flatnonzero(np.isfinite(peak))
    peak, failed = peak[seen], np.zeros(ceiling.size, bool)
    (dark, dark_days), (dull, dull_days) = _DIM_ANYWHERE
    for share, days in _DIM_AMONG_BRIGHTER:
        dim = peak < np.log(share)
        run = np.cumsum(~dim)
        if np.bincount(run, dim).max() < days:
            continue
        # Each day adds its part of a verdict, and a run fails when the parts come to 1.
        part = levels.brighter_than(station, np.log(share))[seen] / days
        if share <= dull:
            part = np.maximum(part, np.where(peak < np.log(dark), 1 / dark_days, 1 / dull_days))
        for number in np.flatnonzero(np.bincount(run, part * dim) > 0.999):
            period = seen[dim & (run == number)]
            failed[period[0] : period[-1] + 1] = True
    return runs(failed)


def noisy_periods(by_day: np.ndarray, by_night: np.ndarray) -> list[slice]:
    """Weeks in which a third of the days have impossible readings, and a third of the nights.

    That is a loose wire, and its other readings are noise too, though each looks possible.
    """
    third = _NOISE_WINDOW / 3
    if min(by_day.sum(), by_night.sum()) < third or by_day.size < _NOISE_WINDOW:
        return []
    window = np.ones(_NOISE_WINDOW)
    days, nights = (np.convolve(bad, window, "same") for bad in (by_day, by_night))
    noisy = np.convolve(np.minimum(days, nights) >= third, window, "same") > 0
    found = (run.start + np.flatnonzero((by_day | by_night)[run]) for run in runs(noisy))
    return [slice(int(bad[0]), int(bad[-1]) + 1) for bad in found]


def runs(days: np.ndarray) -> list[slice]:
    """The runs of True."""
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
    return [slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
