"""Which columns behave like GHI, DHI and DNI.

Global radiation is nil at night, never nil under a high sun, and at its brightest the clear sky.
Diffuse equals it under overcast and is a small part of it under a clear sky. With the direct beam,
the three close: GHI = DHI + DNI cos(zenith).

Each column gets a cost of being GHI, which is minus the logarithm of its odds, and the lowest wins.
The thresholds and costs are judgements, which `python -m benchmarks.inspection` tries on files.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from diffmap.core.errors import listing
from diffmap.core.variables import DAY
from diffmap.records.inspection.daylight import COARSEST_CLOCK, Daylight, Sample, quantile
from diffmap.records.parse.headers import hints_at
from diffmap.records.parse.units import find_unit
from diffmap.records.readings import Site

_DAILY_CYCLE = 0.35  # radiation's is 0.7 to 0.9, and less only under the midnight sun
_NIGHT = 0.05  # of the peak: what a sensor's offset can reach
_OVERCAST, _CLEAR = 0.35, 0.75  # clear-sky indices
_CLOSURE = 0.08  # the usual miss of the three, over GHI
_FEWEST = 5  # intervals, for a median
_MOST_LEADERS = 4  # columns by which the sun may be aligned with the clock
_SAME = 0.02  # two sensors whose totals differ by less serve alike
_SEASONAL_SCATTER = 0.1  # the usual `misfit` of daily GHI, from haze and rainy seasons
_DECISIVE = 3.0  # in cost: odds of 20 to 1
_UNUSUAL = 4.0  # a cost that only a rare unit or a dim sky explains
_POOR = 6.0  # a cost that no sound GHI has


class FoundRoles(NamedTuple):
    """The sample's columns by role, and the evidence. `sunlit` lists all with a daily cycle."""

    roles: dict[str, int]
    evidence: str
    sure: bool
    sunlit: list[int]


def choose_irradiance(
    sample: Sample, step: int, names: Sequence[str], site: Site, ghi: int | None = None
) -> FoundRoles | None:
    """GHI's column, unless that is given, and those of DHI and DNI where they are plain to see."""
    lit = [column for column in range(len(names)) if _follows_the_day(sample, column)]
    likeliest = sorted(lit, key=lambda column: -_daylight_share(sample, column))[:_MOST_LEADERS]
    lights = (Daylight.of(sample, column, site) for column in (likeliest if ghi is None else [ghi]))
    light = min(lights, key=lambda one: one.misfit, default=None)  # the clock is taken from this
    under_a_day = sample.axis.size * sample.axis.step < DAY
    if light is None or under_a_day or sample.axis.step > COARSEST_CLOCK:
        return None if ghi is not None else _by_level(sample, step, names, site)
    columns = _Columns(light, step, names, _without_extremes(light, lit))
    if ghi is not None:
        return FoundRoles(*columns.with_components(ghi), True, lit)
    costs = columns.costs()
    # A column that is named as DHI or DNI, and fits poorly, is not GHI for want of another.
    costs = {c: cost for c, cost in costs.items() if cost < _POOR or not _named_as_part(names[c])}
    if not costs:
        return None
    best, *others = costs
    roles, evidence = columns.with_components(best)
    evidence = (
        f"'{names[best]}' behaves like GHI: nil at night, never nil by day, and at its brightest "
        f"like the clear sky. {evidence}"
    ).strip()
    rivals = [
        names[column]
        for column in others
        if costs[column] < costs[best] + _DECISIVE
        and column not in roles.values()
        and abs(_ratio_of_totals(light, column, best) - 1) > _SAME
    ]
    doubts = {
        f"It could also be {listing(map(repr, rivals), 3)}.": bool(rivals),
        "It fits poorly, and may be another kind of light.": costs[best] >= _UNUSUAL,
        "There are only a few days to go by.": len(light.lags) < 3,
    }
    raised = [doubt for doubt, holds in doubts.items() if holds]
    return FoundRoles(roles, " ".join([evidence, *raised]), not raised, lit)


class _Columns:
    """The columns that have a daily cycle (`lit`), and the sun aligned with their clock."""

    def __init__(self, light: Daylight, step: int, names: Sequence[str], lit: list[int]) -> None:
        self.light, self.step, self.names, self.lit = light, step, names, lit

    def costs(self) -> dict[int, float]:
        """Each column's cost of being GHI, the likeliest first. Closure lowers it."""
        costs = {column: self._cost(column) for column in self.lit}
        costs = {column: cost for column, cost in costs.items() if np.isfinite(cost)}
        for whole in [column for column, cost in costs.items() if cost < 2 * _POOR]:
            parts, _ = self.with_components(whole)
            costs[whole] -= _DECISIVE * ("dni" in parts)
            for part in (set(parts.values()) - {whole}) & costs.keys():
                costs[part] += _POOR
        return dict(sorted(costs.items(), key=lambda item: round(item[1], 1)))

    def with_components(self, ghi: int) -> tuple[dict[str, int], str]:
        """The roles, with DHI and DNI if they close with this GHI, or else DHI if it is plain."""
        others = [column for column in self.lit if column != ghi]
        parts = [column for column in others if self._is_part(column, ghi)]
        misses = {(d, n): self._miss(ghi, d, n) for d in parts for n in others if n != d}
        if closing := [pair for pair, miss in misses.items() if miss < _CLOSURE]:
            dhi, dni = min(closing, key=misses.__getitem__)
            return {"ghi": ghi, "dhi": dhi, "dni": dni}, (
                f"As DHI and DNI, '{self.names[dhi]}' and '{self.names[dni]}' add up to GHI within "
                f"{max(misses[dhi, dni], 0.01):.0%}."
            )
        diffuse = [column for column in parts if self._is_diffuse(column, ghi)]
        if len(diffuse) != 1:
            return {"ghi": ghi}, ""
        return {"ghi": ghi, "dhi": diffuse[0]}, (
            f"'{self.names[diffuse[0]]}' behaves like DHI: all of GHI under overcast, and a small "
            "part under a clear sky."
        )

    def _cost(self, column: int) -> float:
        light, values = self.light, self.light.sample.values[column]
        brightness = light.brightness(values)
        if not brightness.level > 0:
            return np.inf
        index = light.over_clear_sky(values) / brightness.level
        by_day = index[light.high & np.isfinite(index)]
        low_sun = (light.clear_sky > 0.08 * light.clear_sky.max()) & ~light.high
        name = self.names[column]
        faults = (
            np.mean(by_day < 0.015) > 0.03,  # nil under cloud, like the beam or sunshine
            quantile(index[low_sun], 0.9) > 1.8,  # as bright under a low sun, like DNI
            quantile(by_day, 0.05) > 0.75 and self._has_cloudy_twin(column),  # a computed clear sky
        )
        hinted = hints_at("ghi", name) - 2 * _named_as_part(name)
        fit = min(brightness.costs(self.step).values())
        return min(fit, 3 * _POOR) + _POOR * sum(faults) - hinted

    def _has_cloudy_twin(self, column: int) -> bool:
        """Whether another column reaches this one at times, and falls far below it at others."""
        shares = (self._share(other, column) for other in self.lit if other != column)
        return any(0.7 < quantile(s, 0.9) < 1.15 and quantile(s, 0.05) < 0.55 for s in shares)

    def _is_part(self, column: int, ghi: int) -> bool:
        """Whether a column stays below GHI, and at times well below, as a component does."""
        share = self._share(column, ghi)
        return quantile(share, 0.9) < 1.12 and 0.03 < quantile(share, 0.1) < 0.7

    def _is_diffuse(self, column: int, ghi: int) -> bool:
        level = self.light.brightness(self.light.sample.values[ghi]).level
        index = self._by_day(ghi) / self.light.clear_sky[self.light.high] / level
        overcast, clear = (
            self._share(column, ghi)[sky] for sky in (index < _OVERCAST, index > _CLEAR)
        )
        enough = min(np.isfinite(overcast).sum(), np.isfinite(clear).sum()) >= _FEWEST
        return enough and quantile(overcast, 0.5) > 0.85 and quantile(clear, 0.5) < 0.55

    def _miss(self, ghi: int, dhi: int, dni: int) -> float:
        """The usual |GHI - DHI - DNI cos z| / GHI while there is a beam."""
        beam, normal = 1 - self._share(dhi, ghi), self._share(dni, ghi)
        sunny = (beam > 0.3) & np.isfinite(normal)
        if sunny.sum() < _FEWEST:
            return np.inf
        cosine = self.light.sun.cos_zenith[0][self.light.high]
        miss, if_horizontal = (
            quantile(np.abs(beam - b)[sunny], 0.7) for b in (normal * cosine, normal)
        )
        return miss if miss < if_horizontal else np.inf

    def _share(self, column: int, ghi: int) -> np.ndarray:
        """A column over GHI, in each interval with a high sun."""
        whole = self._by_day(ghi)
        return self._by_day(column) / np.where(whole > 0, whole, np.nan)

    def _by_day(self, column: int) -> np.ndarray:
        return self.light.sample.values[column][self.light.high]


def _named_as_part(name: str) -> bool:
    return hints_at("dhi", name) or hints_at("dni", name)


def _follows_the_day(sample: Sample, column: int) -> bool:
    """Whether a column rises and falls daily, from nil. Net radiation goes below that."""
    values = sample.values[column]
    peak = quantile(values, 0.98)
    if not peak > 0 or abs(sample.daily_cycle(column)) < _DAILY_CYCLE:
        return False
    blank_nights = np.isnan(values).mean() > 0.25
    return -_NIGHT < quantile(values, 0.1) / peak < (4 * _NIGHT if blank_nights else _NIGHT)


def _daylight_share(sample: Sample, column: int) -> float:
    """How much of the time a column is lit. Diffuse and global light show dawn best."""
    values = sample.values[column]
    lit = np.mean(values > 0.03 * quantile(values, 0.98))
    return float(lit * abs(sample.daily_cycle(column)) ** 2)


def _without_extremes(light: Daylight, lit: list[int]) -> list[int]:
    """The columns without each minimum and maximum that a logger keeps beside a mean."""
    values = {column: light.sample.values[column][light.high] for column in lit}
    above = {
        (low, high): ratio
        for low, high in permutations(lit, 2)
        if 1 < (ratio := _ratio_of_totals(light, high, low)) < 1.8
        and not np.mean(values[low] > values[high]) > 0.002
    }
    triples = [(a, b, c) for a, b in above for middle, c in above if middle == b]
    # not GHI, the clear sky and the top of the atmosphere
    triples = [t for t in triples if _varies_alike(light, values[t[0]], values[t[1]])]
    taken: set[int] = set()
    extremes: set[int] = set()
    for low, mean, high in sorted(triples, key=lambda t: above[t[:2]] * above[t[1:]]):
        if not taken & {low, mean, high}:
            taken |= {low, mean, high}
            extremes |= {low, high}
    return [column for column in lit if column not in extremes]


def _varies_alike(light: Daylight, one: np.ndarray, other: np.ndarray) -> bool:
    """Whether the same clouds show in both."""
    known = np.isfinite(one + other)
    indices = np.stack([one, other])[:, known] / light.clear_sky[light.high][known]
    return bool(known.sum() > 2 and indices.std(axis=1).all() and np.corrcoef(indices)[0, 1] > 0.5)


def _ratio_of_totals(light: Daylight, one: int, other: int) -> float:
    pair = light.sample.values[[one, other]][:, light.high]
    totals = pair[:, np.isfinite(pair).all(axis=0)].sum(axis=1)
    return float(totals[0] / totals[1]) if totals[1] > 0 else np.nan


def _by_level(sample: Sample, step: int, names: Sequence[str], site: Site) -> FoundRoles | None:
    """GHI's column in daily rows or in less than a day, where there is no dawn to go by.

    The name counts, and a level that some unit explains. Daily values must also rise and fall
    with the season's clear sky.
    """
    costs, days = {}, np.isfinite(sample.values).any(axis=0).sum()
    for column, name in enumerate(names):
        values = sample.values[column]
        if not quantile(values, 0.9) > quantile(values, 0.1) or quantile(values, 0.02) < -10:
            continue
        hinted = 4 * hints_at("ghi", name) + 4 * bool(find_unit(name))
        hinted -= 6 * _named_as_part(name)
        if sample.axis.step > COARSEST_CLOCK:
            light = Daylight.of(sample, column, site)
            brightness = light.brightness(values)
            if brightness.level > 0 and np.mean(values == 0) < 0.02:
                # cloud makes days differ more than warmth, humidity or pressure does
                steady = quantile(values, 0.1) > 0.75 * quantile(values, 0.9)
                # GHI crowds under the clear sky, while wind and rain have a long upper tail
                tailed = brightness.median < 0.6 * brightness.level
                # nearly every day has a GHI of its own, unlike directions, codes or rare events
                repetitive = np.unique(values[values > 0]).size < 0.25 * days
                season = (light.misfit / _SEASONAL_SCATTER) ** 2 / 2
                # with no position, any column without seasons would pass for GHI at the equator
                season += 2 * (not light.placed and abs(light.site.latitude) <= 10)
                unit = min(brightness.costs(step).values())
                costs[column] = (
                    unit + season + 2 * (steady + tailed) + _UNUSUAL * repetitive - hinted
                )
        elif hinted > 0:
            costs[column] = -hinted
    if not costs:
        return None
    best, *others = sorted(costs, key=costs.__getitem__)
    rivals = [repr(names[c]) for c in others if costs[c] < costs[best] + _DECISIVE]
    evidence = (
        f"the rows show no dawn and dusk, so '{names[best]}' is taken for GHI only by its name, "
        "its level and its seasons."
        + (f" It could also be {listing(rivals, 3)}." if rivals else "")
    )
    return FoundRoles({"ghi": best}, evidence, False, [])
