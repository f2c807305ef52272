"""From paths, folders, globs and URLs to the single files that they hold."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from glob import has_magic
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import fsspec

from diffmap.core.errors import InputError

_NEVER_RECORDS = re.compile(
    r"\.(tiff?|vrt|hgt|img|jp2|ovr|tfw|xml|qml|qg[sz]|shp|shx|dbf|prj|cpg|qix|sb[nx]|gpkg|km[lz]|"
    r"(geo|topo)?json|ya?ml|toml|ini|md|rst|pdf|docx?|pptx?|html?|png|jpe?g|gif|svg|py|pyc|ipynb|r|"
    r"sh|bat|log|db|sha256|md5|ddy|stat)$|(^|/)(readme|licen[cs]e|copying|metadaten_)[^/]*$",
    re.IGNORECASE,
)
HIDDEN = re.compile(r"(^|/)(\.|~\$|__MACOSX|__pycache__)")
_TAR = re.compile(r"\.(tar(\.(gz|bz2|xz))?|tgz|tbz2?|txz)$", re.IGNORECASE)
_ZARR_MARKS = ("zarr.json", ".zgroup")
_RUN_MARK = "run.json"


class Member(NamedTuple):
    """Where a file lies in a zip or a tar, so that it is read without going through the index."""

    name: str
    offset: int
    packed: int
    size: int
    crc: int = 0
    plain_deflate: bool = False


@dataclass(frozen=True)
class File:
    """The address of a file, an archive's member or a sheet. It is small, to go to a worker."""

    url: str
    version: str  # changes when the file does
    size: int
    named: bool = False  # by the user, and not merely found in a folder or a zip
    store: bool = False  # a Zarr folder
    member: Member | None = None
    sheet: str | None = None
    stations: tuple[int, int] | None = None  # a range of them, in a large Zarr store

    @property
    def path(self) -> PurePosixPath:
        """The path, going on into the zip if there is one."""
        inner = f"/{self.member.name}" if self.member else ""
        return PurePosixPath(self.url.partition("?")[0] + inner)

    @property
    def stem(self) -> str:
        """The name without endings such as `.csv.gz`."""
        return re.sub(r"(\.[A-Za-z]\w{0,6})?(\.(gz|bz2|xz))?$", "", self.path.name, flags=re.I)

    @property
    def is_tar(self) -> bool:
        """Whether it is a tar, packed or not, or lies in one."""
        return bool(_TAR.search(self.url.partition("?")[0]))

    def __str__(self) -> str:
        name = re.sub(r"(?<=://)[^/@]*@|\?.*", "", self.url) if "://" in self.url else self.url
        name = name.removeprefix(os.getcwd().replace(os.sep, "/") + "/")  # noqa: PTH109
        name += f", member {self.member.name}" if self.member else ""
        return name + (f", sheet '{self.sheet}'" if self.sheet else "")


def find_files(path: str | os.PathLike[str]) -> list[File]:
    """Every file at a path, in a folder and below, or matching a glob, in order of name."""
    text = os.fspath(path)
    try:
        system, root = fsspec.core.url_to_fs(text)
        if on_web(text) and (store := _web_store(system, root.rstrip("/"))):
            return [store]
        if system.exists(root):
            return list(_walk(system, system.info(root), named=True))
        matches = system.glob(root, detail=True) if has_magic(root) else {}
        files = [file for _, info in sorted(matches.items()) for file in _walk(system, info)]
    except (OSError, ImportError, ValueError) as error:
        raise InputError(f"{text} cannot be opened: {error}") from error
    if not files:
        cause = "No file matches" if has_magic(text) else "There is no file or folder"
        raise InputError(f"{cause} '{text}'. Check the path.")
    return files


def on_web(url: str) -> bool:
    """Whether a path is on a web server, which need not list folders or serve parts of files."""
    return url.lower().startswith(("http://", "https://"))


def one_file(path: str | os.PathLike[str]) -> File:
    """The single file that a path names."""
    files = find_files(path)
    if len(files) != 1 or files[0].store:
        raise InputError(
            f"'{os.fspath(path)}' is a folder or matches several files. Name one file."
        )
    return replace(files[0], named=True)


def may_hold_records(file: File) -> bool:
    """False for what is plainly something else, such as a DEM or a README."""
    return file.named or not _NEVER_RECORDS.search(str(file.path))


def _web_store(system: Any, url: str) -> File | None:
    if "?" not in url and PurePosixPath(url).suffix.lower() in ("", ".zarr"):
        for mark in filter(system.exists, (f"{url}/{mark}" for mark in _ZARR_MARKS)):
            return File(url, _version(system.info(mark)), 0, named=True, store=True)
    return None


def _walk(system: Any, info: dict[str, Any], named: bool = False) -> Iterator[File]:
    name = info["name"]
    local = "file" in system.protocol
    url = name if local else system.unstrip_protocol(name)
    if info.get("islink"):
        info = system.info(os.path.realpath(name))
    if info["type"] != "directory":
        yield File(url, _version(info), info.get("size") or 0, named)
        return
    entries = {PurePosixPath(e["name"]).name: e for e in system.ls(name, detail=True)}
    if any(mark in entries for mark in _ZARR_MARKS):
        yield File(url, _version(entries), 0, named, store=True)
    elif named or _RUN_MARK not in entries:  # diffmap's own results are not records
        for base, entry in sorted(entries.items()):
            is_self = entry["name"].rstrip("/") == name.rstrip("/")
            if not (HIDDEN.match(base) or is_self or _links_upward(entry)):
                yield from _walk(system, entry)


def _links_upward(entry: dict[str, Any]) -> bool:
    """Whether a link leads to a folder above it, which would make the walk endless."""
    if not entry.get("islink"):
        return False
    folder = PurePosixPath(os.path.realpath(PurePosixPath(entry["name"]).parent))
    return folder.is_relative_to(os.path.realpath(entry["name"]))


def _version(info: object) -> str:
    """A digest of the size, the time of change and whatever else the file system tells."""
    return hashlib.sha256(repr(info).encode()).hexdigest()[:16]
