"""Spells when a sensor has failed outright, and leaves no pile of clear days to follow."""

import numpy as np

from diffmap.quality.level.neighbours import Network

_WINDOW = 21  # days


def dim_spells(network: Network, station: int, ceiling: np.ndarray) -> list[slice]:
    """Runs of days that stay under part of the `ceiling` for longer than cloud can last.

    Days count for most when the stations around were brighter: then 15 of them under 40 % are
    enough, or 30 under 70 %. Without such witnesses it takes 20 under 10 %, or 60 under 40 %.
    """
    peak = network.peak[station] - np.minimum(ceiling, 0)
    seen = np.flatnonzero(np.isfinite(peak))
    peak, failed = peak[seen], np.zeros(ceiling.size, bool)
    for share, days in ((0.4, 15), (0.7, 30)):
        dim = peak < np.log(share)
        run = np.cumsum(~dim)
        if np.bincount(run, dim).max() < days:
            continue
        weight = network.brighter_than(station, np.log(share))[seen] / days
        if share < 0.5:
            weight = np.maximum(weight, np.where(peak < np.log(0.1), 1 / 20, 1 / 60))
        for number in np.flatnonzero(np.bincount(run, weight * dim) > 0.999):
            spell = seen[dim & (run == number)]
            failed[spell[0] : spell[-1] + 1] = True
    return spells(failed)


def noisy_spells(by_day: np.ndarray, by_night: np.ndarray) -> list[slice]:
    """Weeks in which a third of the days have impossible readings, and a third of the nights.

    That is a loose wire, and its other readings are noise too, though each looks possible.
    """
    if min(by_day.sum(), by_night.sum()) < _WINDOW / 3 or by_day.size < _WINDOW:
        return []
    window = np.ones(_WINDOW)
    days, nights = (np.convolve(bad, window, "same") for bad in (by_day, by_night))
    noisy = np.convolve(np.minimum(days, nights) >= _WINDOW / 3, window, "same") > 0
    found = (s.start + np.flatnonzero((by_day | by_night)[s]) for s in spells(noisy))
    return [slice(int(bad[0]), int(bad[-1]) + 1) for bad in found]


def spells(days: np.ndarray) -> list[slice]:
    """The runs of True."""
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
    return [slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]
