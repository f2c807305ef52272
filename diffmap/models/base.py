"""What a model is: a formula, the predictors that it needs, and named coefficient sets."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from diffmap.core.variables import DAY, HOUR

Array = np.ndarray
Coefficients = Sequence[float]
Formula = Callable[..., Array]
Predictors = Mapping[str, Array]
Trainer = Callable[[Predictors, Array, int], Coefficients]
"""Fits what least squares cannot: (predictors, measured fraction, seed) to coefficients."""
Places = tuple[tuple[float, float], ...]
"""Latitudes and longitudes."""

PUBLISHED = "published"
DAILY = "daily"  # the name of any set that was fitted to daily sums


@dataclass(frozen=True)
class Tie:
    """A condition that a refit must keep: the sum of weight x coefficient equals `value`."""

    weights: Mapping[int, float]
    value: float = 0.0


@dataclass(frozen=True)
class Family:
    """A formula with all that is known about it. See `model` for the fields."""

    name: str
    formula: Formula
    predictors: tuple[str, ...]
    reference: str
    sets: Mapping[str, Coefficients]
    start: Coefficients
    ties: Sequence[Tie]
    trainer: Trainer | None
    fitted_at: Places

    @property
    def steps(self) -> tuple[int, ...]:
        """The time steps at which the formula has a meaning."""
        if self.predictors == ("kt",):
            return HOUR, DAY
        return (DAY,) if DAILY in self.sets else (HOUR,)

    @property
    def summary(self) -> str:
        """The first line of the formula's docstring."""
        return (inspect.getdoc(self.formula) or "").partition("\n")[0]


@dataclass(frozen=True)
class Model:
    """A formula with one set of coefficients, ready to use. Get one from `get_model`.

    `step` is the length in seconds of the intervals that it was made for. `monthly_error` is the
    root-mean-square error of its monthly weighted diffuse fraction against measurements that it
    was not fitted to, or None where nobody has measured it.
    """

    name: str
    family: Family = field(repr=False)
    coefficients: tuple[float, ...] = field(repr=False)
    step: int = HOUR
    monthly_error: float | None = None
    fitted_at: Places = field(default=(), repr=False)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The names of what the formula needs."""
        return self.family.predictors

    def evaluate(self, predictors: Predictors) -> Array:
        """The diffuse fraction, in [0, 1], from finite one-dimensional predictors."""
        arguments = (predictors[name] for name in self.predictors)
        return np.clip(self.family.formula(self.coefficients, *arguments), 0, 1)

    def __dask_tokenize__(self) -> Any:
        return self.family.name, self.coefficients, self.step


FAMILIES: dict[str, Family] = {}


def model(
    name: str,
    reference: str,
    *,
    sets: Mapping[str, Coefficients] | None = None,
    start: Coefficients | None = None,
    ties: Sequence[Tie] = (),
    trainer: Trainer | None = None,
    fitted_at: Places = (),
) -> Callable[[Formula], Formula]:
    """Register `formula(coefficients, predictor, ...)`, whose arguments name attributes of `Sky`.

    The first of `sets` is what the bare name means; all are hourly but the one named `daily`.
    A refit begins at `start` (by default the first set; empty forbids it) and keeps `ties`.
    `fitted_at` names the stations behind the sets, where a score would not be a fair test.
    """

    def register(formula: Formula) -> Formula:
        predictors = tuple(inspect.signature(formula).parameters)[1:]
        known = sets or {}
        first = next(iter(known.values()), ()) if start is None else start
        FAMILIES[name] = Family(
            name, formula, predictors, reference, known, first, ties, trainer, fitted_at
        )
        return formula

    return register


def step_of(set_name: str) -> int:
    """The seconds in an interval of the records that a coefficient set was made for."""
    return DAY if set_name == DAILY else HOUR


def step_name(step: int) -> str:
    """A time step as an adjective: hourly, daily, 3-hour, 10-minute."""
    if step in (HOUR, DAY):
        return "hourly" if step == HOUR else "daily"
    return f"{step // HOUR}-hour" if step % HOUR == 0 else f"{step / 60:g}-minute"
