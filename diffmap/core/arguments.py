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
_QUANTITIES = {"ghi": "ghi", "dni": "dni", "dhi": "dhi", "dif": "dhi"}  # as Solargis names it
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


def by_quantity(given: Any) -> list[tuple[str, Any]]:
    """The sources of a background, each with the quantity that it holds, or "" if none is named.

    Each is written `"dni=FILE"` or `{"dni": source}`, alone or in a list.
    """
    if isinstance(given, list | tuple):
        return [pair for item in given for pair in by_quantity(item)]
    if isinstance(given, dict) and any(str(key).lower() in _QUANTITIES for key in given):
        if others := [key for key in given if str(key).lower() not in _QUANTITIES]:
            raise ValueError(f"'{others[0]}' is none of ghi, dni and dhi")
        return [(_QUANTITIES[key.lower()], source) for key, source in given.items()]
    if isinstance(given, str):
        name, equals, path = given.partition("=")
        if equals and name.strip().lower() in _QUANTITIES:
            return [(_QUANTITIES[name.strip().lower()], path)]
    return [] if given is None else [("", given)]


def background_errors(given: Any) -> dict[str, float]:
    """Per cent by quantity, from `"ghi=4,dni=9"`, a list of such texts, or a mapping.

    Raises ValueError for anything else.
    """
    if isinstance(given, Mapping):
        given = [f"{name}={percent}" for name, percent in given.items()]
    texts = [] if given is None else given if isinstance(given, list | tuple) else [given]
    errors = {}
    for text in (part for each in texts for part in str(each).split(",")):
        match = re.fullmatch(r"\s*(ghi|dni)\s*=\s*(\d*\.?\d+)\s*%?\s*", text.lower())
        if not match or not 0.5 <= float(match[2]) <= 50:
            raise ValueError(f"'{text}' is no error of 0.5 to 50 per cent, such as ghi=4 or dni=9")
        errors[match[1]] = float(match[2])
    return errors
