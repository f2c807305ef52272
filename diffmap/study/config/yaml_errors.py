"""Read YAML that people type, and explain what is wrong with it by key."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from diffmap.core.arguments import respelled
from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.safe_yaml import TooLarge, load_yaml
from diffmap.study.config.dataset import DataSet, Download
from diffmap.study.config.study import FORMAT_VERSION

Model = TypeVar("Model", bound=BaseModel)
_LARGEST = 20_000_000  # bytes; a catalog of 50,000 downloads fits
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    """Keeps values as typed: YAML would read `+08:00` as 480, `0123` as 83 and `NO` as false."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                problem = f"the key '{key.value}' appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile("^(~|null|)$"), ["~", "n", ""])
_Loader.add_implicit_resolver("tag:yaml.org,2002:merge", re.compile("^<<$"), ["<"])


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's keys, less its `format_version`, which is checked."""
    try:
        content = load_yaml(_text(path), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        advice = (
            "Repeat less, or divide the file."
            if isinstance(error, TooLarge)
            else "Mend the YAML: indent with spaces, and put single quotes around a value that "
            "holds ': ', a backslash or starts with * or $."
        )
        raise SettingsError(f"{where}: {getattr(error, 'problem', error)}. {advice}") from error
    if not isinstance(content, dict):
        raise SettingsError(f"{path} holds no 'key: value' lines. See docs/catalog.md.")
    content = plain_keys(content)
    if str(version := content.pop("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise SettingsError(
            f"{path}: format_version is {version}, and this diffmap reads {FORMAT_VERSION}. "
            "Upgrade diffmap."
        )
    return content


def plain_keys(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    """Spell the keys as the settings do, `Date-Order` as `date_order`, and drop the empty ones."""
    return {
        str(k).strip().lower().replace("-", "_"): v for k, v in mapping.items() if v is not None
    }


def validated(model: type[Model], values: Any, where: str, prefix: str = "") -> Model:
    """Build a model, or raise an error that names every wrong key."""
    if isinstance(values, dict):
        values = respelled(plain_keys(values), model.model_fields)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = dict.fromkeys(_explained(fault, model, prefix) for fault in error.errors())
        raise SettingsError("\n".join(f"{where}: {fault}" for fault in faults)) from None


def _text(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST:
            raise SettingsError(f"{path} is too large for a catalog or a study file.")
        raw = path.read_bytes()
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise SettingsError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error


def _explained(fault: Any, model: type[BaseModel], prefix: str) -> str:
    """One of pydantic's errors as a sentence that names the key by its whole path."""
    steps = [step for step in fault["loc"] if isinstance(step, str)]
    key = ".".join(filter(None, [prefix, *steps]))
    if fault["type"] == "extra_forbidden":
        owner = model if len(steps) == 1 else Download if steps[-2] == "files" else DataSet
        return f"unknown key '{key}'. {suggestion(steps[-1], owner.model_fields)}"
    if fault["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "model_type":
        message = "should be 'key: value' lines"
    elif fault["type"] != "value_error":
        message = f"{message.removeprefix('Input ')}, not {str(fault['input'])[:60]!r}"
    return f"key '{key}': {message}." if key else f"{message}."
