"""Arguments that several functions share, so that each is written the same way everywhere."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

from diffmap.core.errors import SettingsError

Years: TypeAlias = int | str | Sequence[int]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_SYNONYMS = (
    ("latitude", "lat"),
    ("longitude", "lon"),
    ("elevation", "altitude"),
    ("columns", "column"),
    ("covariates", "covariate"),
)
_OTHER_NAME = dict(_SYNONYMS) | {second: first for first, second in _SYNONYMS}


def respelled(arguments: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The arguments, with each synonym renamed to the spelling that is `known`."""
    renamed = dict(arguments)
    for name in arguments:
        own = _OTHER_NAME.get(name, "")
        if name not in known and own in known and (value := renamed.pop(name)) is not None:
            if renamed.get(own) is not None:
                raise SettingsError(f"'{name}' and '{own}' mean the same. Give only one.")
            renamed[own] = value
    return renamed


def any_spelling(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a function take `lat` for its `latitude`, `latitude` for its `lat`, and so on."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        return function(*args, **respelled(kwargs, known))

    return call


def year_span(years: Years) -> tuple[int, int]:
    """The first and last year of `2021`, `"2019-2021"`, `(2019, 2021)` or `range(2019, 2022)`.

    Raises ValueError for anything else.
    """
    if isinstance(years, range) and years.step == 1:
        years = (years.start, years.stop - 1)
    parts: Any = [years] if isinstance(years, str) or not hasattr(years, "__iter__") else years
    text = "-".join(str(part).removesuffix(".0") for part in parts)
    match = re.fullmatch(r"\s*(\d{4})\s*(?:[-–:]\s*(\d{4})\s*)?", text)
    if not match or match[1] > (match[2] or match[1]):
        raise ValueError(f"'{text}' is not a year or a rising span such as 2019-2021")
    return int(match[1]), int(match[2] or match[1])
