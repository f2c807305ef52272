"""The command that writes the QGIS plugin, whose forms are made from the commands' own flags."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import typer

from diffmap.cli.console import say
from diffmap.study.config.study import Study

_TITLES = {
    "run": "Map the solar resource",
    "site": "Find sites for CSP",
    "sample": "Sample the maps at places",
    "zones": "Summarise the maps by region",
    "weather": "Write weather files",
}
_FILE_TYPES = {"sample": "CSV (*.csv)", "zones": "GeoPackage (*.gpkg);;CSV (*.csv)"}
_LONG_FORM = 20  # fields; a longer form shows its files and choices, and folds the rest away
_NEVER_FOLDED = ("MIN_DNI", "MAX_SLOPE", "PLANT", "YEARS")
_SPELLINGS = {
    word.lower(): word for word in ("DNI", "DEM", "CRS", "UTC", "kWh", "MWh", "MW", "USD")
}


def qgis_plugin(
    context: typer.Context,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE", help="The zip.")] = Path(
        "diffmap.zip"
    ),
) -> None:
    """Write a QGIS plugin that runs this diffmap from the Processing toolbox."""
    from diffmap.export.qgis.plugin_zip import write_plugin

    commands = context.find_root().command.commands  # type: ignore[attr-defined]
    write_plugin(out, [_form(name, commands[name]) for name in _TITLES])
    say(f"Wrote {out}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


def _form(name: str, command: Any) -> dict[str, Any]:
    """One tool's form: a field for each argument and flag, with the output last."""
    types = get_type_hints(command.callback)
    fields = [_field(name, each, types[each.name]) for each in command.params]
    for field in fields:
        prominent = field["kind"] not in ("text", "integer", "number", "switch")
        prominent |= field["name"] in _NEVER_FOLDED
        field["advanced"] = len(fields) > _LONG_FORM and not prominent
    fields.sort(key=lambda field: field["name"] == "OUTPUT")
    return {"command": name, "title": _TITLES[name], "help": command.help, "fields": fields}


def _field(command: str, parameter: Any, annotation: Any) -> dict[str, Any]:
    flag = next((spelling for spelling in parameter.opts if spelling.startswith("--")), "")
    name = "OUTPUT" if flag == "--out" else parameter.name.upper()
    if (command, name) == ("weather", "STUDY"):  # in QGIS, the study is a finished run's
        name = "FOLDER"
    usual = name.replace("_", " ").capitalize()
    label = {"OUTPUT": "Result", "FOLDER": "Run folder"}.get(name, usual)
    kind = _kind(name, parameter, annotation)
    if kind in ("text", "integer", "number", "files by role") and parameter.metavar:
        label += f" ({parameter.metavar.lower()}{', one a line' * parameter.multiple})"
    return {
        "name": name,
        "flag": flag,
        "label": re.sub(r"\w+", lambda word: _SPELLINGS.get(word[0].lower(), word[0]), label),
        "help": parameter.help or "",
        "kind": kind,
        "choices": _choices(parameter.name),
        "repeatable": parameter.multiple,
        "required": parameter.required or name == "OUTPUT",
        "file_types": _FILE_TYPES.get(command, ""),
    }


def _kind(name: str, parameter: Any, annotation: Any) -> str:
    """Which widget suits a flag, judged by its type and by what `--help` calls its value."""
    value = parameter.metavar or ""
    if name == "OUTPUT":
        return "output folder" if value == "DIR" else "output file"
    if name == "FOLDER":
        return "folder"
    if "=FILE" in value:
        return "files by role"
    if name in ("STUDY", "CATALOG") or value == "PATH":
        return "file"
    if value == "FILE":
        return "layer"
    if _choices(parameter.name):
        return "choice"
    value_type = next(iter(get_args(annotation)), annotation)  # of `float | None`, the float
    return {bool: "switch", int: "integer", float: "number"}.get(value_type, "text")


def _choices(key: str) -> list[str]:
    """The values that a study's setting allows, if it lists them."""
    setting = Study.model_fields.get(key)
    types = (setting.annotation, *get_args(setting.annotation)) if setting else ()
    return [value for each in types if get_origin(each) is Literal for value in get_args(each)]
