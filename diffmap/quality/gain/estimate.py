"""Each sensor's gain in each month, with its standard error.

The level check has dated the large faults to the day, and measured them. They are divided out, and
the same daily peaks then give what remains, in three steps:

1. `air` takes from each month's level what is known of the air.
2. `sensor` weighs each whole record under every upkeep and error of the climatology, and `region`
   pools that among neighbours.
3. `sensor` follows the gain under each case that is still likely, and the cases are averaged.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from diffmap.core.threads import on_threads
from diffmap.core.variables import Z90
from diffmap.quality.gain import clear_sky_model as air
from diffmap.quality.gain.markov_chain import Chains
from diffmap.quality.gain.priors import (
    AGEINGS,
    AIRS,
    GAINS,
    RESCALED,
    SPACING,
    SPREADS,
    UPKEEPS,
    Ageing,
)
from diffmap.quality.gain.region import Regions, relative
from diffmap.quality.level.faults import LevelFault
from diffmap.quality.level.neighbours import NeighbourLevels

_MOST_SHARED = 0.7  # of the variance: the rest of it is the record's own noise
_DAILY_SD = 0.015  # own and shared: in daily totals, cloud passes for gain more than is modelled
_LARGEST_FAULTS = -0.25, 0.1  # that the grid of gains has room for
_UNLIKELY = 0.002  # a case with less probability is not followed
_STATION_MONTHS = 5000  # worked on at once


class Gains(NamedTuple):
    """Natural logarithms of reading over truth, on (station, month) unless stated."""

    faults: np.ndarray  # on (station, day): the level check's; 0 outside a fault, NaN if failed
    rest: np.ndarray  # what remains once those are divided out
    own_sd: np.ndarray
    shared_sd: np.ndarray
    expected: np.ndarray  # the clear-sky level of a sound sensor
    regions: Regions


def estimate_gains(
    levels: NeighbourLevels, faults: Sequence[Sequence[LevelFault]], sensed: np.ndarray, step: int
) -> Gains:
    """The posterior median of every gain, and standard errors that give its 90 % interval.

    `faults` lists each station's, `sensed` is false for stations whose records are modelled, and
    `step` is the records' interval in seconds.
    """
    by_day = np.zeros(levels.peak.shape, np.float32)
    for row, own in enumerate(faults):
        for fault in own:
            by_day[row, fault.first : fault.stop] = np.log(fault.gain)
    found = air.evidence(levels, np.where(sensed[:, None], by_day, np.nan), step)
    informed = np.isfinite(found.excess).any(axis=1)
    regions = Regions(levels.places, informed, found.climatology_sd, air.coarseness(step))

    size = max(1, _STATION_MONTHS // levels.months.size)
    blocks = [slice(first, first + size) for first in range(0, len(by_day), size)]
    middles = by_day[:, levels.middles]  # a month belongs to the fault that holds its middle
    records = on_threads(
        lambda at: _Records(found.excess[at], found.noise[at], middles[at]), blocks
    )
    evidence = np.concatenate(
        [np.tensordot(r.evidence, UPKEEPS, ((2, 3), (1, 2))) for r in records]
    )
    evidence = np.ascontiguousarray(evidence.transpose(0, 2, 1), np.float32)

    rest, own_variance, variance, expected = np.zeros((4, *middles.shape))

    def follow(rows: slice, block: _Records) -> None:
        verdict = regions.verdict(rows, evidence)
        chances, airs = block.posterior(verdict.prior)
        alone, alone_variance = _median_and_variance(chances)
        rest[rows], variance[rows] = _median_and_variance(_plus(chances, verdict.common_gain))
        shared = np.minimum(verdict.air_variance[:, None], _MOST_SHARED * alone_variance)
        own_variance[rows] = alone_variance - shared
        common = (rest[rows] - alone).mean(axis=1)
        expected[rows] = found.expected[rows] + (airs @ AIRS - common)[:, None]

    on_threads(follow, blocks, records)
    own_sd, shared_sd = (
        np.sqrt(part + (_DAILY_SD * air.coarseness(step)) ** 2) * sensed[:, None]
        for part in (own_variance, np.maximum(variance - own_variance, 0))
    )
    return Gains(by_day, rest * sensed[:, None], own_sd, shared_sd, expected, regions)


class _Records:
    """Some stations' monthly levels, and their `evidence` on (station, air, ageing, spread).

    The `excess` is what remains of the level once `faults` are divided out.
    """

    def __init__(self, excess: np.ndarray, noise: np.ndarray, faults: np.ndarray) -> None:
        self._excess, self._noise, self._faults = excess, noise, faults
        self._starts = np.stack([spread.chances for spread in SPREADS])

        # The evidence is smooth in the air, so every other value is enough.
        chains = self._as_read()
        chains = chains._replace(likelihood=chains.likelihood[:, :, ::2])
        coarse = np.stack([chains.log_evidence(ageing, self._starts) for ageing in AGEINGS], axis=2)
        self.evidence = relative(_with_midpoints(coarse))

    def posterior(self, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Probabilities on (station, month, gain) and (station, air), from a `Verdict.prior`."""
        prior = np.tensordot(prior, UPKEEPS, (1, 0))
        cases = prior * self.evidence
        cases /= cases.sum(axis=(1, 2, 3), keepdims=True)
        chains, airs = self._as_read(), cases.sum(axis=(2, 3))
        chances = sum(
            _mixture(chains, ageing, prior[:, :, n] @ self._starts, cases[:, :, n].sum(axis=2))
            for n, ageing in enumerate(AGEINGS)
        )
        faulty = self._faults != 0
        if faulty.any():
            start = np.broadcast_to(RESCALED.after_step.chances, (*airs.shape, GAINS.size))
            # A record that is all one fault was judged against the expected air; keep to that.
            unaided = prior.sum(axis=(2, 3)) / prior.sum(axis=(1, 2, 3))[:, None]
            sound = (np.isfinite(self._excess) & ~faulty).any(axis=1, keepdims=True)
            weights = np.where(sound, airs, unaided) * faulty.any(axis=1, keepdims=True)
            rescaled = _mixture(self._rescaled(), RESCALED, start, weights)
            chances = np.where(faulty[..., None], rescaled, chances)
        return np.asarray(chances), airs

    def _as_read(self) -> Chains:
        """The whole record with its faults, which tell of the upkeep; the largest are cut down."""
        excess = self._excess + np.clip(self._faults, *_LARGEST_FAULTS)
        return Chains.of(excess, self._noise, np.zeros(excess.shape, bool))

    def _rescaled(self) -> Chains:
        """The faults alone, each starting afresh."""
        restart = np.pad(self._faults[:, 1:] != self._faults[:, :-1], ((0, 0), (1, 0)))
        return Chains.of(np.where(self._faults != 0, self._excess, np.nan), self._noise, restart)


def _mixture(chains: Chains, ageing: Ageing, start: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """On (station, month, gain): the posteriors under each air, times `weights` (station, air)."""
    station, case = np.nonzero(weights > _UNLIKELY)
    first = start[station, case] / start[station, case].sum(axis=1, keepdims=True)
    each = chains.cases(station, case).posterior(ageing, first)
    by_station = (station == np.arange(len(weights))[:, None]) * weights[station, case]
    return (by_station.astype(np.float32) @ each).transpose(1, 0, 2)


def _plus(chances: np.ndarray, common: np.ndarray) -> np.ndarray:
    """Of the sum of each month's gain and the station's `common` one, on (station, gain)."""
    steps = np.arange(GAINS.size) - np.arange(GAINS.size)[:, None] - round(GAINS[0] / SPACING)
    inside = (steps >= 0) & (steps < GAINS.size)
    return chances @ (common.astype(np.float32).take(steps, axis=1, mode="clip") * inside)


def _with_midpoints(values: np.ndarray) -> np.ndarray:
    """Along the second axis, with a cubic's value between each two."""
    padded = np.pad(values, ((0, 0), (1, 1), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    result = np.repeat(values, 2, axis=1)[:, :-1]
    inner, outer = padded[:, 1:-2] + padded[:, 2:-1], padded[:, :-3] + padded[:, 3:]
    result[:, 1::2] = (9 * inner - outer) / 16
    return result


def _median_and_variance(chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of probabilities on `GAINS`; the variance of a normal with as wide a 90 % interval.

    A mean and a true variance would follow the long low tail even where nothing points to it.
    """
    above = chances.cumsum(axis=-1)

    def quantile(share: float) -> np.ndarray:
        wanted = share * above[..., -1:]
        cell = (above < wanted).sum(axis=-1, keepdims=True)
        top, held = (np.take_along_axis(part, cell, -1) for part in (above, chances))
        return (GAINS[cell] + SPACING * (0.5 - (top - wanted) / held))[..., 0]

    return quantile(0.5), ((quantile(0.95) - quantile(0.05)) / (2 * Z90)) ** 2
