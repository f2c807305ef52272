"""Models and their predictors, by name."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.lazy import lazy
from diffmap.core.variables import HOUR, MONTH
from diffmap.models import formulas  # noqa: F401  (registers the models)
from diffmap.models.base import (
    DAILY,
    FAMILIES,
    MONTHLY,
    Family,
    Model,
    Predictors,
    step_name,
    step_of,
)
from diffmap.models.formulas.network_inputs import NETWORK_INPUTS
from diffmap.models.model_file import read_model
from diffmap.models.predictors import Sky
from diffmap.models.sunshine import SUNSHINE_PREDICTORS
from diffmap.models.uncertainty import measured_errors

ModelSpec = str | Path | Model
_FILE = re.compile(r"[/\\]|\.ya?ml$", re.IGNORECASE)


def get_model(spec: ModelSpec, *, step: int | None = None) -> Model:
    """Look a model up.

    Parameters
    ----------
    spec
        `NAME`, `NAME:SET`, the path of a file from `diffmap fit`, or a `Model`.
    step
        The records' interval in seconds. Over an hour, a bare name means its daily set, and
        at 30 days its monthly one.

    Examples
    --------
    >>> get_model("abreu", step=86400).name
    'abreu:daily'
    """
    if isinstance(spec, Model):
        return spec
    if isinstance(spec, Path) or _FILE.search(spec):
        return read_model(Path(spec).expanduser())
    name, _, chosen = spec.strip().lower().partition(":")
    if name not in FAMILIES:
        raise SettingsError(f"There is no model '{name}'. {suggestion(name, FAMILIES)}")
    wanted = chosen or (MONTHLY if step == MONTH else DAILY if (step or HOUR) > HOUR else "")
    if wanted in (DAILY, MONTHLY) and f"{name}-{wanted}" in FAMILIES:  # a formula of their own
        name = f"{name}-{wanted}"
    family = FAMILIES[name]
    check_predictors(family)
    if not family.sets:
        raise SettingsError(
            f"{name} has no published coefficients. Fit it to measured diffuse first: "
            f"`diffmap fit FILE --model {name} -o MODEL.yaml`, then pass --model MODEL.yaml."
        )
    first = next(iter(family.sets))
    chosen = chosen or (wanted if wanted in family.sets else first)
    if chosen not in family.sets:
        raise SettingsError(
            f"{name} has no coefficient set '{chosen}'. {suggestion(chosen, family.sets)}"
        )
    name = name if chosen == first else f"{name}:{chosen}"
    error = measured_errors()["models"].get(name, {}).get("rmse")
    return Model(name, family, tuple(family.sets[chosen]), step_of(chosen), error, family.fitted_at)


def predictor_values(sky: Sky, names: Iterable[str]) -> Predictors:
    """The predictors of these names, at the sky's known intervals."""
    return {n: NETWORK_INPUTS[n](sky) if n in NETWORK_INPUTS else getattr(sky, n) for n in names}


def check_predictors(family: Family) -> None:
    """Refuse a user's formula that has an argument which is not a predictor."""
    known = [name for name, value in vars(Sky).items() if isinstance(value, lazy)]
    known = [name for name in known if name[0] != "_" and name != "per_day"] + [*NETWORK_INPUTS]
    known = list(SUNSHINE_PREDICTORS) if family.from_sunshine else known
    for name in family.predictors or ["(none)"]:
        if name not in known:
            raise SettingsError(
                f"The formula of {family.name} must take its coefficients and then predictors, "
                f"and '{name}' is not one. {suggestion(name, known)}"
            )


def default_model(step: int = HOUR) -> Model:
    """The best general model for a time step, which `split` and a study use if none is named.

    Parameters
    ----------
    step
        The records' interval in seconds. Over an hour, the model is a daily one, and at 30 days a
        monthly one.
    """
    return get_model("page-haze" if step == MONTH else "pooled-2", step=step)


def names_for(step: int, sunshine: bool = False) -> list[str]:
    """The name of every ready model of this time step that takes sunshine, or that does not."""
    return [
        get_model(f"{family.name}:{name}").name
        for family in FAMILIES.values()
        for name in family.sets
        if step_of(name) == step and family.takes_sunshine == sunshine
    ]


def catalogue() -> pd.DataFrame:
    """List every model and coefficient set.

    Returns
    -------
    A row for each, with `model`, `step` (`hourly`, `daily`, `monthly`, or `to fit` for a formula
    that has no coefficients yet), `monthly_error`, `predictors`, `reference` and `summary`.
    """
    rows = []
    for family in sorted(FAMILIES.values(), key=lambda family: family.name):
        about = ", ".join(family.predictors), family.reference, family.summary
        ready = [get_model(f"{family.name}:{name}") for name in family.sets]
        rows += [(m.name, step_name(m.step), m.monthly_error, *about) for m in ready]
        rows += [] if ready else [(family.name, "to fit", None, *about)]
    columns = ["model", "step", "monthly_error", "predictors", "reference", "summary"]
    return pd.DataFrame(rows, columns=columns)
