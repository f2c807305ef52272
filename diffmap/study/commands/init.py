"""`diffmap init`: write a first catalog for a folder of data.

Whatever the files do not state is marked in it, with the evidence for the value proposed.
"""

import json
import os
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from diffmap.core.errors import InputError, OutputError, listing
from diffmap.export.staging import staged_file
from diffmap.records.files.find import find_files, may_hold_records
from diffmap.records.inspection.folder import FolderContents, RecordGroup, inspect_folder
from diffmap.records.inspection.proposal import Proposal, command_line
from diffmap.records.parse.units import UNITS
from diffmap.study.config.catalog import CATALOG_NAME
from diffmap.study.config.study import FORMAT_VERSION, PRESETS

_FEWEST_TO_MAP = 3  # stations
MARK, WEAK_MARK = "TO STATE", "TO CHECK"
_CHOICES = {
    "units": f"{', '.join(UNITS)}; energy is per interval",
    "timezone": "the stamps' clock, such as UTC, +08:00 or Asia/Taipei",
    "stamp": "where in its interval a stamp lies: start, middle, end or instant",
    "date_order": "dmy or mdy",
    "columns": "headers by role, such as {time: Datum, ghi: Globalstrahlung}",
}
_DEM_NAME = re.compile(
    r"(?<![a-z])(dem|dtm|dsm|dgm|mnt|mde|alt)(?![a-z])|elev|altitu|height|terrain|topo|srtm|"
    r"gmted|gebco|\.hgt$"
)
_BOUNDARY_NAME = re.compile(r"bound|border|country|outline|adm|provinc|state|count|region")
_OPTIONS = (
    "# years: 2015-2024  # default: all",
    "# model: erbs  # `diffmap models` lists them",
    "# The settings of `--preset atlas`, the best for a long-term map:",
    "sensors: {sensors}  # undo each sensor's gain; or report, exclude or correct faults alone",
    "climate: {climate}  # one period for all stations, with sunshine too; or all-years, or tsry",
)


@dataclass(frozen=True)
class NewCatalog:
    """What `init_catalog` wrote.

    Attributes
    ----------
    path
        The catalog file.
    study
        The name of its one study.
    found
        What the folder holds, in a line each.
    to_state
        What the files do not state, which the user must fill in.
    command
        What to run next.
    to_check
        What the sun suggests only weakly, with the evidence.
    """

    path: Path
    study: str
    found: list[str]
    to_state: list[str]
    command: str
    to_check: list[str] = field(default_factory=list)


def init_catalog(folder: str | Path, *, out: str | Path | None = None) -> NewCatalog:
    """Describe a folder of data in a commented catalog of one study: `diffmap init`.

    Parameters
    ----------
    folder
        Records or monthly tables, with any station table, DEM and boundary. It is only read.
    out
        The catalog to write. Default: `data_catalog.yaml` in the working folder, or the study's
        name if that is taken. No file is ever replaced.

    Returns
    -------
    NewCatalog
        The file, what it lists and what it lacks.
    """
    folder = Path(os.path.abspath(Path(folder).expanduser()))  # noqa: PTH100 (keeps links' names)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds your records.")
    wanted = Path(out) / CATALOG_NAME if out and Path(out).is_dir() else Path(out) if out else None
    if wanted and os.path.lexists(wanted):
        raise OutputError(f"{wanted} exists and is left as it is. Give another name with -o.")
    if wanted and wanted.suffix.lower() not in (".yaml", ".yml"):
        raise OutputError(f"A catalog's name ends in .yaml: pass -o {wanted}.yaml.")

    contents = inspect_folder(folder)
    if not contents.records and not contents.monthly_tables:
        reasons = listing(contents.not_understood.values(), 2)
        raise InputError(
            f"{folder} holds no records of radiation or sunshine that diffmap can read. "
            + (reasons or "docs/records.md lists the formats.")
        )
    study = re.sub(r"[\W_]+", "-", folder.name.lower()).strip("-") or "study"
    home = (wanted or Path(CATALOG_NAME)).resolve().parent
    draft = CatalogText(contents, folder, study, home)
    path = wanted or _free_name(study, draft.text)
    if not path.exists():
        with staged_file(path) as temporary:
            temporary.write_text(draft.text, encoding="utf-8")

    verb = "climate" if 0 < draft.stations < _FEWEST_TO_MAP else "run"
    name = study if path == Path(CATALOG_NAME) else str(path)
    words = ["diffmap", verb, name, "-o", f"{study}-{'maps' if verb == 'run' else verb}"]
    return NewCatalog(path, study, draft.found, draft.to_state, command_line(words), draft.to_check)


def _free_name(study: str, text: str) -> Path:
    """The first name that is unused, or that holds this very text from an earlier call."""
    for number in count():
        path = Path([CATALOG_NAME, f"{study}.yaml", f"{study}-{number}.yaml"][min(number, 2)])
        if not os.path.lexists(path):
            break
        if path.is_file() and path.read_text(encoding="utf-8", errors="replace") == text:
            break
    return path


class CatalogText:
    """A catalog's `text`, with what was `found`, and what is left `to_state` and `to_check`.

    Paths inside `home`, the catalog's folder, are relative to it.
    """

    def __init__(self, contents: FolderContents, folder: Path, study: str, home: Path) -> None:
        self._contents, self._folder, self._home = contents, folder, home
        self._study = [f"title: {_scalar(f'Solar diffuse fraction: {folder.name}')}"]
        self._datasets: list[str] = []
        self.found: list[str] = []
        self.to_state: list[str] = []
        self.to_check: list[str] = []
        self._groups = [*contents.records, *contents.monthly_tables]
        self.stations = len({name for group in self._groups for name in group.stations})

        self._add_records()
        self._add_monthly_tables()
        self._add_stations()
        self._add_dems()
        self._add_boundary()
        self.found += [f"not understood: {self._short(path)}" for path in contents.not_understood]
        notes = [f"# Not understood: {_line(why)}" for why in contents.not_understood.values()]
        lines = [
            "# Written by `diffmap init`. Paths are relative to this file.",
            *[f"# Fill in each line marked {MARK}."] * bool(self.to_state),
            *[f"# The evidence is weak for each key marked {WEAK_MARK}."] * bool(self.to_check),
            f"format_version: {FORMAT_VERSION}",
            *("", "studies:", f"  {_scalar(study)}:"),
            *_indented([*self._study, *(line.format(**PRESETS["atlas"]) for line in _OPTIONS)], 2),
            *("", "datasets:  # give each a provider and a licence: the report credits them"),
            *_indented(self._datasets),
            *([""] * bool(notes) + notes),
        ]
        self.text = "\n".join(lines) + "\n"

    def _add_records(self) -> None:
        """One data set for each group of files that are read alike."""
        merged: dict[tuple[str, str], list[RecordGroup]] = defaultdict(list)
        for group in self._contents.records:
            proposal = group.proposal
            reading = (proposal.flags, proposal.weak) if proposal else _needs(group)
            merged[group.format, str(reading)].append(group)
        names = _numbered("records", len(merged))
        for name, ((kind, _), groups) in zip(names, merged.items(), strict=True):
            files = [path for group in groups for path in group.paths]
            stations = {station for group in groups for station in group.stations}
            about = f"{_some(len(files), 'file')} of format {kind}"
            at_least = "" if all(group.all_stations for group in groups) else "at least "
            about += f", {at_least}{_some(len(stations), 'station')}" * bool(stations)
            about += _held(groups)
            self.found.append(f"records: {about}")
            self._dataset(name, self._covering(files), about, self._reading(name, groups[0]))
        if names:
            self._study.append(f"records: {_value(names)}")

    def _add_monthly_tables(self) -> None:
        tables = self._contents.monthly_tables
        names = _numbered("monthly", len(tables))
        for name, table in zip(names, tables, strict=True):
            self.found.append(f"monthly values: {self._short(table.paths[0])}{_held([table])}")
            is_assumed = table.detail and not _needs(table)
            self._dataset(
                name, table.paths, WEAK_MARK if is_assumed else "", self._reading(name, table)
            )
            if is_assumed:
                self.to_check.append(f"{name}: {table.detail}")
        if names:
            self._study.append(f"monthly: {_value(names)}")

    def _add_stations(self) -> None:
        """Use a station table if the records need one, or leave blanks for their coordinates."""
        tables = self._contents.station_tables
        groups = self._groups
        needed = any("stations" in group.needs or not group.stations for group in groups)
        if needed and tables:
            self._use("stations", tables[:1])
            self._offer("stations", tables[1:], "another table")
        elif not any("stations" in group.needs for group in groups):
            self._offer(
                "stations", tables, "the records have coordinates; this would pick stations"
            )
        elif self.stations == 1:
            self._study.append(self._blank("", "lat", "the station's degrees north"))
            self._study.append(self._blank("", "lon", "its degrees east"))
        else:
            about = "a table with the columns station, latitude, longitude and elevation"
            self._study.append(self._blank("", "stations", about))

    def _add_dems(self) -> None:
        # any raster would be read as terrain without complaint, so only its name can vouch for it
        rasters = self._contents.dems
        dems = [path for path in rasters if _DEM_NAME.search(self._short(path).lower())]
        self._use("dem", dems)
        others = [path for path in rasters if path not in dems]
        self._offer("dem", others, "if it is elevation in m")
        if not rasters:
            self._study.append("# dem: FILE  # elevation in metres; default: 9-km terrain")

    def _add_boundary(self) -> None:
        files = self._contents.boundaries
        likely = [path for path in files if _BOUNDARY_NAME.search(path.stem.lower())] or files
        chosen = likely if len(likely) == 1 else []
        self._use("boundary", chosen)
        self._offer("boundary", [path for path in files if path not in chosen], "if it is the area")
        if not files:
            self._study.append("# boundary: FILE  # the area to map; default: all land nearby")

    def _use(self, key: str, paths: Sequence[Path]) -> None:
        """Add these files as a data set, and name it in the study under `key`."""
        if paths:
            self._study.append(f"{key}: {key}")
            self.found.append(f"{key}: {listing(map(self._short, paths), 3)}")
            self._dataset(key, paths)

    def _offer(self, key: str, paths: Sequence[Path], when: str) -> None:
        """List files that were not used as commented-out settings, for the user to enable."""
        self._study += [f"# {key}: {_scalar(self._path(path))}  # {when}" for path in paths]
        if paths:
            self.found.append(f"not used as {key}: {listing(map(self._short, paths), 3)}")

    def _dataset(
        self, name: str, paths: Sequence[Path], about: str = "", more: Sequence[str] = ()
    ) -> None:
        texts = [_scalar(self._path(path)) for path in paths]
        lines = ["path:", *(f"  - {text}" for text in texts)]
        if len(texts) == 1:
            lines = [f"path: {texts[0]}"]
        self._datasets.append(f"{name}:" + f"  # {about}" * bool(about))
        self._datasets += _indented([*lines, *more, "provider:", "licence:"])

    def _reading(self, name: str, group: RecordGroup) -> list[str]:
        """The keys that say how to read a data set: as `inspect` proposes them, or else blank."""
        if group.proposal:
            return self._proposed(name, group.proposal)
        needs = _needs(group)
        lines = _comment(group.detail)
        for need in needs:
            key = "column" if need == "columns" else need
            lines.append(self._blank(name, key, _CHOICES.get(need, "see above")))
        if "columns" in needs and group.format != "monthly":  # not read far enough to tell more
            others = (key for key in ("units", "timezone", "stamp") if key not in needs)
            lines += [f"{key}:  # unless the files state it: {_CHOICES[key]}" for key in others]
        return lines

    def _proposed(self, name: str, proposal: Proposal) -> list[str]:
        """Each proposed key under a comment with its evidence, marked if that evidence is weak."""
        lines = []
        for subject, answer in proposal.answers.items():
            key = "column" if subject == "columns" else subject
            if key in proposal.settings:
                value = _flow(proposal.settings[key])
                lines += _comment(proposal.evidence(subject))
                lines.append(f"{key}: {value}" + f"  # {WEAK_MARK}" * (not answer.sure))
                self.found += [f"{key} of {name}, by the sun: {value}"] * answer.sure
            elif key in _CHOICES and answer.value is None and not answer.sure:
                lines.append(self._blank(name, key, _CHOICES[key]))
                continue
            elif key in _CHOICES and not answer.sure:
                lines += _comment(f"{key}: {answer.evidence}")
            if not answer.sure and key != "position":
                self.to_check.append(f"{key} of {name}: {answer.evidence}")
        return lines

    def _blank(self, dataset: str, key: str, about: str) -> str:
        """A key with no value, marked for the user to fill in."""
        self.to_state.append(f"{key}{f' of {dataset}' * bool(dataset)}: {about}")
        return f"{key}:  # {MARK}: {about}"

    def _covering(self, files: Sequence[Path]) -> list[Path]:
        """List a folder if all its records are in `files`, so that files added later count."""
        root = Path(os.path.commonpath(files))
        if len(files) == 1:
            return list(files)
        there = {Path(file.url) for file in find_files(root) if may_hold_records(file)}
        if there <= {*files, *self._contents.station_tables}:
            return [root]
        branches = defaultdict(list)
        for file in files:
            branches[file.relative_to(root).parts[0]].append(file)
        return [path for branch in branches.values() for path in self._covering(branch)]

    def _path(self, path: Path) -> str:
        inside = path.is_relative_to(self._home)
        text = f"./{path.relative_to(self._home).as_posix()}" if inside else path.as_posix()
        return text.removesuffix("/.").replace("$", "$$")

    def _short(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()


def _numbered(key: str, count: int) -> list[str]:
    return [key] if count == 1 else [f"{key}-{number + 1}" for number in range(count)]


def _held(groups: Sequence[RecordGroup]) -> str:
    names = sorted({name.replace("ghi", "GHI") for group in groups for name in group.holds})
    return f", with {' and '.join(names)}" * bool(names)


def _needs(group: RecordGroup) -> list[str]:
    """The keys of a data set that its files leave unstated."""
    return [key for key in group.needs if key != "stations"]


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_line(text), 92, break_on_hyphens=False)]


def _flow(value: str | Mapping[str, str]) -> str:
    """A value, or a mapping on one line."""
    if isinstance(value, str):
        return _scalar(value)
    return "{" + ", ".join(f"{_scalar(k)}: {_scalar(v)}" for k, v in value.items()) + "}"


def _scalar(text: str) -> str:
    """Text as a YAML value: as it is if that is safe, or else quoted as JSON quotes it."""
    plain = re.fullmatch(r"[\w./][\w./-]*", text) and text != "null"
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _value(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"[{', '.join(names)}]"


def _line(text: str) -> str:
    """Text that stays within a comment."""
    return "".join(c if c.isprintable() else " " for c in text)


def _indented(lines: Iterable[str], levels: int = 1) -> list[str]:
    return ["  " * levels + line for line in lines]


def _some(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
