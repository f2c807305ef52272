"""A data set: where its files are, how to read them, and whom to credit."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from diffmap.core.arguments import by_quantity
from diffmap.core.errors import InputError, warn

_MOST_DOWNLOADS = 1_000_000
_VARIABLE = re.compile(r"\$\$|\$\{(\w+)(?::-([^}]*))?\}|\$([A-Za-z_]\w*)")


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[str], BeforeValidator(as_list)]
Sha256 = Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")]


@dataclass(frozen=True)
class CliFlag:
    """Marks a setting that is also a command-line flag. `metavar` stands for its value."""

    metavar: str = ""


class Strict(BaseModel):
    """A mapping in which an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


class ReadOptions(Strict):
    """How to read a file. What is left out must follow from the file itself."""

    format: Annotated[str | None, CliFlag("NAME")] = None
    """The files' [format](records.md). Detected by default."""
    units: Annotated[str | None, CliFlag("UNITS")] = None
    """`W/m2`, or per interval `Wh/m2`, `kWh/m2`, `kJ/m2`, `MJ/m2`, `J/cm2`, `langley`."""
    timezone: Annotated[str | None, CliFlag("ZONE")] = None
    """`UTC`, `+08:00` or `Asia/Taipei`, where the stamps carry no offset."""
    stamp: Annotated[str | None, CliFlag("STAMP")] = None
    """What a time marks: `start`, `middle`, `end` or `instant`."""
    column: Annotated[dict[str, str], CliFlag("ROLE=NAME")] = {}
    """Names a column, such as `ghi=Globalstrahlung`, or by its number from 1, `ghi=#14`. Usual
    names need none."""
    where: Annotated[dict[str, Texts], CliFlag("NAME=VALUE")] = {}
    """Read only the rows that have this value in this column, or any of several given for it."""
    date_order: Annotated[str | None, CliFlag("ORDER")] = None
    """`dmy` or `mdy`, where the dates could be either."""
    encoding: Annotated[str | None, CliFlag("NAME")] = None
    """Of the text, such as `big5`. Detected by default."""


class Download(Strict):
    """A file of a data set's folder, and its address. With `each`, a series of such files."""

    file: str
    url: str
    sha256: Sha256 | None = None
    zip_member: str = ""
    each: dict[str, Texts] = {}  # fills `{name}` in `file` and `url`; 2002..2011 counts up
    optional: bool = False

    @model_validator(mode="after")
    def _is_whole(self) -> "Download":
        if bool(self.each) == bool(self.sha256):
            raise ValueError("give either its 'sha256', or 'each' for files without a hash")
        if unused := [name for name in self.each if f"{{{name}}}" not in self.file]:
            raise ValueError(f"'file' must hold {{{unused[0]}}}, so that the files' names differ")
        counts = (sum(len(_numbers_in(text)) for text in texts) for texts in self.each.values())
        if math.prod(counts) > _MOST_DOWNLOADS:
            raise ValueError(f"'each' gives more than the limit of {_MOST_DOWNLOADS:,} files")
        return self

    def expanded(self) -> Iterator[tuple[str, str]]:
        """The name and the address of each file."""
        choices = [[v for text in texts for v in _numbers_in(text)] for texts in self.each.values()]
        for values in product(*choices):
            file, url = self.file, self.url
            for name, value in zip(self.each, values, strict=True):
                file, url = (text.replace(f"{{{name}}}", value) for text in (file, url))
            yield file, url


def _numbers_in(text: str) -> list[str]:
    """The numbers of `2002..2011` or `01..12`; any other text as it is."""
    match = re.fullmatch(r"(\d{1,4})\.\.(\d{1,4})", text)
    if not match:
        return [text]
    return [f"{n:0{len(match[1])}}" for n in range(int(match[1]), int(match[2]) + 1)]


class DataSet(ReadOptions):
    """Files, with how to read them and who provides them. A path alone is a data set too.

    So is a pandas, xarray or shapely object, which then stands in `path` in place of a file: the
    readers take either.
    """

    path: Annotated[list[Text], BeforeValidator(as_list)] = []
    rows: list[dict[str, str | float]] = []  # a short station table, written out in place
    quantity: Literal["", "ghi", "dni", "dhi"] = ""  # what a background's raster holds
    description: str = ""
    provider: str = ""
    licence: str = ""
    optional: bool = False
    url: str = ""  # of the one file; with `files`, what their addresses start with
    sha256: Sha256 | None = None
    zip_member: str = ""
    files: list[Download] = []

    @model_validator(mode="wrap")
    @classmethod
    def _from_path(cls, value: Any, validate: Any) -> Any:
        if hasattr(value, "attrs") or hasattr(value, "geom_type"):  # known without importing them
            return cls.model_construct(path=[value])
        return validate({"path": value} if isinstance(value, str | os.PathLike) else value)

    @model_validator(mode="after")
    def _is_whole(self) -> "DataSet":
        if bool(self.path) == bool(self.rows) or (not self.is_object and "" in self.path):
            raise ValueError("give its 'path'")
        if (self.url or self.files) and len(self.path) != 1:
            raise ValueError("a download needs a single 'path'")
        if not self.files and bool(self.url) != bool(self.sha256):
            raise ValueError("'url' and 'sha256' go together")
        return self

    @property
    def is_object(self) -> bool:
        """Whether it holds an object in memory, and no file."""
        return any(not isinstance(path, str) for path in self.path)

    def located(self, folder: Path) -> "DataSet":
        """With environment variables expanded, and paths relative to `folder` made absolute."""
        return self.model_copy(update={"path": [locate(path, folder) for path in self.path]})

    def at_hand(self) -> "DataSet | None":
        """A copy that names local files, after downloading those that are not there.

        An optional data set that is absent gives None, with a warning.
        """
        if self.is_object:
            return self
        if self.url or self.files:
            bare: dict[str, Any] = {"url": "", "sha256": None, "zip_member": "", "files": []}
            return self.model_copy(update={"path": self._fetched(), **bare})
        if self.optional and not all(Path(path).exists() for path in self.path):
            warn(f"{', '.join(self.path)} is not there, so the study goes on without it.")
            return None
        for path in self.path:
            if path.startswith("${"):
                raise InputError(
                    f"{path}: the environment variable {path[2 : path.index('}')]} is not set. "
                    "Set it, or give the path with a flag."
                )
        return self.model_copy(update={"optional": False})

    def _fetched(self) -> list[str]:
        """The data set's own folder if it holds any of the files, and those in the cache."""
        from diffmap.study.config.download import Remote, fetch

        home = Path(self.path[0])
        if not self.files:
            only = Remote(home, self.url, self.sha256 or "", self.zip_member)
            return [str(path) for path in fetch([only], name=self.description or home.name)]
        wanted = [
            Remote(
                home / file, self.url + url, entry.sha256 or "", entry.zip_member, entry.optional
            )
            for entry in self.files
            for file, url in entry.expanded()
        ]
        found = fetch(wanted, name=self.description or home.name)
        elsewhere = [str(path) for path in found if not path.is_relative_to(home)]
        return [str(home), *elsewhere] if len(elsewhere) < len(found) else elsewhere


def as_backgrounds(given: Any) -> list[Any]:
    """`dni=FILE` and `{dni: FILE}` as data sets that have a `quantity`. Others stay as they are."""
    return [
        DataSet.model_validate(source).model_copy(update={"quantity": name}) if name else source
        for name, source in by_quantity(given)
    ]


def paths(data_sets: list[DataSet]) -> list[str]:
    """Every path of these data sets."""
    return [path for data in data_sets for path in data.path]


def locate(path: str, folder: Path) -> str:
    """Expand `~`, `$NAME`, `${NAME}`, `${NAME:-default}` and `$$`, and anchor the path at `folder`.

    A path whose variable is unset comes back starting with `${NAME}`, since it may be downloaded.
    """
    unset = []

    def value(match: re.Match[str]) -> str:
        name = match[1] or match[3]
        if name is None:
            return "$"
        if found := os.environ.get(name):  # a relative one was typed from the working folder
            return absolute(found, Path()) if match.start() == 0 and Path(found).exists() else found
        if match[2] is None:
            unset.append(f"${{{name}}}")
        return match[2] or ""

    expanded = _VARIABLE.sub(value, path)
    return unset[0] + expanded if unset else absolute(expanded, folder)


def absolute(path: str, folder: Path) -> str:
    """The absolute path, which a dask worker in another folder can follow too. A URL stays."""
    return path if "://" in path else os.path.normpath(folder.absolute() / Path(path).expanduser())
