"""The flags of the commands. A study's are made from the fields of `Study`."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import BaseModel

from diffmap.core.errors import SettingsError
from diffmap.study.config.study import (
    KEYS,
    ClimateOptions,
    MapOptions,
    StationOptions,
    Study,
    description_of,
    flag_of,
    is_repeatable,
)

Flags = Mapping[str, Any]
Command = Callable[..., None]

StudyName = Annotated[
    str | None,
    typer.Argument(
        metavar="[STUDY]", help="A name in the catalog, a study file, or a folder with either."
    ),
]
Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Records: files, folders or globs.")
]
OutFolder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where to write.")]
OutFile = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="FILE", help="Default: standard output.")
]


def flag_group(panel: str, **flags: tuple[Any, str, str]) -> Flags:
    """Flags for a panel of `--help`, each given as (type, metavar, help). Unset, each is None."""
    return {
        name: Annotated[
            kind | None,
            typer.Option(metavar=metavar or None, help=text, rich_help_panel=panel),
        ]
        for name, (kind, metavar, text) in flags.items()
    }


def study_flags(*wanted: type[BaseModel] | str, without: tuple[str, ...] = ()) -> Flags:
    """The flags of some of a study's settings, given by group or by key."""
    keys = {k for item in wanted for k in ([item] if isinstance(item, str) else item.model_fields)}
    flags: dict[str, Any] = {}
    for key in KEYS:
        if key in keys and key not in without and (flag := flag_of(key)):
            panel = next(name for group, name in _PANELS.items() if key in group.model_fields)
            is_switch = Study.model_fields[key].annotation is bool
            kind = bool if is_switch else list[str] if is_repeatable(key) else str
            flags |= flag_group(panel, **{key: (kind, flag.metavar, _plain(description_of(key)))})
    return flags


def _plain(markdown: str) -> str:
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown).replace("`", "")


_PANELS: dict[type[BaseModel], str] = {
    StationOptions: "Records",
    ClimateOptions: "Climate",
    MapOptions: "Maps",
    Study: "Study",
}
CATALOG = flag_group(
    "Study", catalog=(str, "FILE", "Default: data_catalog.yaml here, or else the packaged one.")
)
READING = study_flags(StationOptions)


def with_flags(*groups: Flags) -> Callable[[Command], Command]:
    """Give a command these groups of flags. Those that the user sets reach its `**settings`."""
    flags = {name: kind for group in groups for name, kind in group.items()}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            command(**arguments, **record_settings(**given))

        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in flags.items()
        ]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return wrapper

    return decorate


def record_settings(**flags: Any) -> dict[str, Any]:
    """The flags that were set, with `--column ROLE=NAME` and `--where NAME=VALUE` as mappings."""
    settings = {name: value for name, value in flags.items() if value not in (None, [])}
    for role, name in _pairs(settings, "column", "ROLE=NAME, such as ghi=Radiation"):
        settings.setdefault("column", {})[role.strip().lower()] = name
    for name, value in _pairs(settings, "where", "NAME=VALUE, such as quality=0"):
        settings.setdefault("where", {}).setdefault(name, []).append(value)
    return settings


def _pairs(settings: dict[str, Any], flag: str, form: str) -> list[tuple[str, str]]:
    """Remove a flag's KEY=VALUE texts from the settings, as pairs. `--where` may have no VALUE."""
    pairs = [text.partition("=") for text in settings.pop(flag, [])]
    for key, equals, value in pairs:
        if not key or not (equals if flag == "where" else value):
            raise SettingsError(f"--{flag} {key}{equals}{value}: give {form}.")
    return [(key, value) for key, _, value in pairs]
