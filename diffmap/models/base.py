"""What a model is: a formula, the predictors that it needs, and named coefficient sets."""

import inspect
import re
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from diffmap.core.errors import SettingsError
from diffmap.core.variables import DAY, HOUR, MONTH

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
MONTHLY = "monthly"  # and of any that was fitted to monthly means
_STEP_NAMES = {HOUR: "hourly", DAY: DAILY, MONTH: MONTHLY}


@dataclass(frozen=True)
class Tie:
    """A linear constraint on a refit: the sum of weights[i] x coefficient i equals `value`."""

    weights: Mapping[int, float]
    value: float = 0.0


@dataclass(frozen=True)
class Family:
    """A registered formula, with its coefficient sets. See `register_model` for the fields."""

    name: str
    formula: Formula
    predictors: tuple[str, ...]
    reference: str
    sets: Mapping[str, Coefficients]
    start: Coefficients
    ties: Sequence[Tie]
    trainer: Trainer | None
    fitted_at: Places
    token: str  # tells this formula from an earlier one of the same name, in dask's keys

    @property
    def steps(self) -> tuple[int, ...]:
        """The time steps at which the formula has a meaning."""
        if MONTHLY in self.sets:
            return (MONTH,)
        if self.predictors == ("kt",):
            return HOUR, DAY
        return (DAY,) if DAILY in self.sets else (HOUR,)

    @property
    def takes_sunshine(self) -> bool:
        """Whether sunshine duration is among its predictors."""
        return "relative_sunshine" in self.predictors

    @property
    def from_sunshine(self) -> bool:
        """Whether it estimates GHI too, from sunshine alone, and does not split a measured one."""
        return self.takes_sunshine and MONTHLY in self.sets

    @property
    def knows_haze(self) -> bool:
        """Whether it uses the turbidity. If so, a day's DNI/BHI ratio uses it too."""
        return "haze_context" in self.predictors

    @property
    def summary(self) -> str:
        """The first line of the formula's docstring."""
        return (inspect.getdoc(self.formula) or "").partition("\n")[0]


@dataclass(frozen=True)
class Model:
    """A formula with one set of coefficients, ready to use. Get one from `get_model`.

    Attributes
    ----------
    name
        As `--model` takes it, such as `erbs` or `brl:florianopolis`.
    coefficients
        What the formula is evaluated with.
    step
        The length, in seconds, of the intervals that it was made for.
    monthly_error
        The root-mean-square error of its monthly diffuse fraction against measurements that it was
        not fitted to, or None where nobody has measured it. A station's own error, which depends on
        its climate, is `model_sd` in its monthly values.
    fitted_at
        Latitude and longitude, in degrees, of the stations behind the coefficients, where known.
    fitted_elevations
        Their elevations in metres, for a model from `fit_model`.
    """

    name: str
    family: Family = field(repr=False)
    coefficients: tuple[float, ...] = field(repr=False)
    step: int = HOUR
    monthly_error: float | None = None
    fitted_at: Places = field(default=(), repr=False)
    fitted_elevations: tuple[float, ...] = field(default=(), repr=False)

    @property
    def predictors(self) -> tuple[str, ...]:
        """The names of what the formula needs."""
        return self.family.predictors

    def evaluate(self, predictors: Predictors) -> Array:
        """The diffuse fraction, in [0, 1], from finite one-dimensional predictors.

        A model of sunshine alone gives the clearness index, the fraction and DNI's transmittance.
        """
        arguments = (predictors[name] for name in self.predictors)
        return np.clip(self.family.formula(self.coefficients, *arguments), 0, 1)

    def __dask_tokenize__(self) -> Any:
        return self.family.token, self.coefficients, self.step


FAMILIES: dict[str, Family] = {}


def register_model(
    name: str,
    reference: str,
    *,
    sets: Mapping[str, Coefficients] | None = None,
    start: Coefficients | None = None,
    ties: Sequence[Tie] = (),
    trainer: Trainer | None = None,
    fitted_at: Places = (),
) -> Callable[[Formula], Formula]:
    """Make a formula a model, whose name `split`, `fit_model` and a study then take.

    Decorate `formula(coefficients, predictor, ...)`, which returns the diffuse fraction. Each
    argument after the first is named after a predictor, such as `kt` or `cos_zenith` (the manual's
    page on models lists them), and arrives as a one-dimensional array of daytime intervals.
    The formula travels to a dask cluster with the work. Defining it again replaces it, but
    diffmap's own models of hourly and daily GHI cannot be replaced.

    Parameters
    ----------
    name
        Letters, digits, `-` and `_`; case does not matter.
    reference
        Whom to cite.
    sets
        Coefficients by the name of their set. The first is what the bare name means. All are
        hourly but those named `daily` and `monthly`. Without any, the model must first be fitted.
    start
        Where a refit begins. Default: the first set. Empty forbids a refit.
    ties
        Linear conditions that a refit keeps, such as that two pieces meet.
    trainer
        Fits what least squares cannot: (predictors, measured fraction, seed) to coefficients.
    fitted_at
        Latitude and longitude of the stations behind the sets, where a score is no fair test.

    Returns
    -------
    A decorator, which leaves the formula as it is.

    Examples
    --------
    >>> import diffmap
    >>> @diffmap.register_model("line", "Page 1961", sets={"published": (1.0, -1.13)})
    ... def line(c, kt):
    ...     return c[0] + c[1] * kt
    >>> float(diffmap.diffuse_fraction("line", kt=0.5).round(3))
    0.435
    """

    key = name.strip().lower()
    if not re.fullmatch(r"\w[\w-]*", key):
        raise SettingsError(f"'{name}' cannot name a model: use letters, digits, '-' and '_'.")

    def register(formula: Formula) -> Formula:
        if key in FAMILIES and _is_reserved(FAMILIES[key]):
            raise SettingsError(f"'{key}' is one of diffmap's own models. Give yours another name.")
        predictors = tuple(inspect.signature(formula).parameters)[1:]
        known = {label.lower(): values for label, values in (sets or {}).items()}
        first = next(iter(known.values()), ()) if start is None else start
        token = key if _is_built_in(formula) else uuid.uuid4().hex
        FAMILIES[key] = Family(
            key,
            formula,
            predictors,
            reference,
            known,
            tuple(first),
            ties,
            trainer,
            fitted_at,
            token,
        )
        return formula

    return register


def _is_reserved(family: Family) -> bool:
    """Whether users may not take its name. Their programs may already use a newer model's."""
    is_newer = family.takes_sunshine or set(family.sets) == {MONTHLY}
    return _is_built_in(family.formula) and not is_newer


def _is_built_in(formula: Formula) -> bool:
    return (getattr(formula, "__module__", None) or "").startswith("diffmap.models.formulas.")


def step_of(set_name: str) -> int:
    """The seconds in an interval of the records that a coefficient set was made for."""
    return {DAILY: DAY, MONTHLY: MONTH}.get(set_name, HOUR)


def step_name(step: int) -> str:
    """A time step as an adjective: hourly, daily, monthly, 3-hour, 10-minute."""
    if step in _STEP_NAMES:
        return _STEP_NAMES[step]
    return f"{step // HOUR}-hour" if step % HOUR == 0 else f"{step / 60:g}-minute"
