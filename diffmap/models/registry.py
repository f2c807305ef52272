"""Models by name."""

import json
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

import pandas as pd

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.variables import HOUR
from diffmap.models import formulas  # noqa: F401  (registers the models)
from diffmap.models.base import DAILY, FAMILIES, Model, step_name, step_of
from diffmap.models.model_file import read_model

ModelSpec = str | Path | Model
_FILE = re.compile(r"[/\\]|\.ya?ml$", re.IGNORECASE)


def get_model(spec: ModelSpec, *, step: int | None = None) -> Model:
    """The model called `NAME` or `NAME:SET`, or the one in a file from `diffmap fit`.

    Given the records' `step` in seconds, a bare name means its daily set where they need one.
    """
    if isinstance(spec, Model):
        return spec
    if isinstance(spec, Path) or _FILE.search(spec):
        return read_model(Path(spec).expanduser())
    name, _, chosen = spec.strip().lower().partition(":")
    if name not in FAMILIES:
        raise SettingsError(f"There is no model '{name}'. {suggestion(name, FAMILIES)}")
    daily = chosen == DAILY or (not chosen and (step or HOUR) > HOUR)
    if daily and f"{name}-{DAILY}" in FAMILIES:  # days have a formula of their own
        name = f"{name}-{DAILY}"
    family = FAMILIES[name]
    if not family.sets:
        raise SettingsError(
            f"{name} has no published coefficients. Fit it to measured diffuse first: "
            f"`diffmap fit FILE --model {name} -o MODEL.yaml`, then pass --model MODEL.yaml."
        )
    first = next(iter(family.sets))
    chosen = chosen or (DAILY if daily and DAILY in family.sets else first)
    if chosen not in family.sets:
        raise SettingsError(
            f"{name} has no coefficient set '{chosen}'. {suggestion(chosen, family.sets)}"
        )
    name = name if chosen == first else f"{name}:{chosen}"
    coefficients, error = tuple(family.sets[chosen]), _monthly_errors().get(name)
    return Model(name, family, coefficients, step_of(chosen), error, family.fitted_at)


def default_model(step: int = HOUR) -> Model:
    """The best general model for records with intervals of `step` seconds."""
    return get_model("pooled", step=step)


def names_for(step: int) -> list[str]:
    """The name of every ready model of this time step."""
    return [
        get_model(f"{family.name}:{name}").name
        for family in FAMILIES.values()
        for name in family.sets
        if step_of(name) == step
    ]


def catalogue() -> pd.DataFrame:
    """A row for every model and coefficient set.

    Columns: `model`, `step`, `monthly_error`, `predictors`, `reference` and `summary`. The step of
    a formula that has no coefficients yet reads `to fit`.
    """
    rows = []
    for family in sorted(FAMILIES.values(), key=lambda family: family.name):
        about = ", ".join(family.predictors), family.reference, family.summary
        ready = [get_model(f"{family.name}:{name}") for name in family.sets]
        rows += [(m.name, step_name(m.step), m.monthly_error, *about) for m in ready]
        rows += [] if ready else [(family.name, "to fit", None, *about)]
    columns = ["model", "step", "monthly_error", "predictors", "reference", "summary"]
    return pd.DataFrame(rows, columns=columns)


@cache
def _monthly_errors() -> dict[str, float]:
    """What `python -m benchmarks.model_scores --update` measured."""
    return json.loads((files("diffmap.models") / "monthly_errors.json").read_bytes())
