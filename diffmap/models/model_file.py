"""The model file that `diffmap fit` writes and `--model` reads."""

import math
from pathlib import Path
from typing import Any

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.safe_yaml import load_yaml
from diffmap.models.base import FAMILIES, Model

FORMAT_VERSION = 1
_PLACE = ("latitude", "longitude", "elevation")
_LARGEST = 5_000_000  # bytes
_ADVICE = "Give a file that `diffmap fit` wrote, or a name from `diffmap models`."


def stored_form(model: Model) -> dict[str, Any]:
    """The keys that `read_model` needs."""
    return {
        "format_version": FORMAT_VERSION,
        "model": model.family.name,
        "step_seconds": model.step,
        "monthly_error": model.monthly_error,
        "coefficients": list(model.coefficients),
    }


def read_model(path: Path) -> Model:
    """The model in a file, named after its formula and the file."""
    content = _content(path)
    version = _number(content.get("format_version", FORMAT_VERSION), path, "format_version")
    if version != FORMAT_VERSION:
        raise SettingsError(
            f"{path}: format_version is {version:g}, and this diffmap reads {FORMAT_VERSION}. "
            "Upgrade diffmap."
        )
    for key in ("format_version", "model", "step_seconds", "coefficients"):
        if key not in content:
            raise SettingsError(f"{path} is not a model file: it has no '{key}'. {_ADVICE}")
    name = content["model"].strip().lower() if isinstance(content["model"], str) else ""
    if name not in FAMILIES:
        raise SettingsError(f"{path}: there is no model '{name}'. {suggestion(name, FAMILIES)}")
    family = FAMILIES[name]

    size = len(family.start or next(iter(family.sets.values())))
    listed = content["coefficients"]
    if not isinstance(listed, list) or len(listed) != size:
        raise SettingsError(f"{path}: {name} needs a list of {size} coefficients. {_ADVICE}")
    coefficients = tuple(_number(value, path, "coefficients") for value in listed)
    if (step := _number(content["step_seconds"], path, "step_seconds")) not in family.steps:
        allowed = " or ".join(map(str, family.steps))
        raise SettingsError(f"{path}: step_seconds of {name} must be {allowed}.")
    error = content.get("monthly_error")
    if error is not None and not 0 <= (error := _number(error, path, "monthly_error")) <= 1:
        raise SettingsError(f"{path}: monthly_error is an error of a fraction, from 0 to 1.")
    latitudes, longitudes, heights = (_of_stations(content, key) for key in _PLACE)
    places = tuple(zip(latitudes, longitudes, strict=False))
    return Model(f"{name} ({path.name})", family, coefficients, int(step), error, places, heights)


def _content(path: Path) -> dict[Any, Any]:
    import yaml

    try:
        if path.stat().st_size > _LARGEST:
            raise SettingsError(f"{path} is too large for a model file. {_ADVICE}")
        content = load_yaml(path.read_bytes())
    except OSError as error:
        raise SettingsError(f"Cannot read the model {path}: {error.strerror}. {_ADVICE}") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        cause = f" ({problem})" if (problem := getattr(error, "problem", None)) else ""
        raise SettingsError(f"{where}: this is not YAML in UTF-8{cause}. {_ADVICE}") from error
    return content if isinstance(content, dict) else {}


def _number(value: Any, path: Path, key: str) -> float:
    """YAML takes `1e-5` for text, so text may be a number too."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e9:
        shown = "a list" if isinstance(value, list | dict) else repr(str(value)[:40])
        raise SettingsError(f"{path}: '{key}' holds {shown}, which is not a usable number.")
    return number


def _of_stations(content: dict[Any, Any], key: str) -> tuple[float, ...]:
    """One coordinate of each station in the fit; empty if the file does not list them."""
    try:
        return tuple(float(station[key]) for station in content["data"]["stations"])
    except (KeyError, TypeError, ValueError):
        return ()
