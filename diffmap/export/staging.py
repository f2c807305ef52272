"""Outputs appear whole or not at all, and replace only what diffmap wrote.

Work goes into a staging folder. A manifest in the target lists diffmap's own files, each under
the part of the result that it belongs to, such as `run` or `siting`.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from diffmap.core.errors import OutputError, listing
from diffmap.export.scratch import REPLACED, working_folder

MANIFEST = ".diffmap-files.json"
FORMAT_VERSION = 1
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm")  # a GIS would trust them over the new file


@contextmanager
def staged(
    target: Path | str, *, part: str = "", supersedes: Iterable[str] = (), names: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `target` if the block succeeds.

    Earlier files of this `part`, and of the parts that it `supersedes`, are then removed.
    `names` are files that will be written: a clash with a user's file is refused before the work.
    """
    target = Path(target).resolve()
    if target.exists() and not target.is_dir():
        raise OutputError(f"{target} is a file. Give a folder with -o.")
    _refuse_foreign(target, names, own_files(target))
    with _scratch(target, target) as scratch:
        yield scratch / "new"
        _publish(scratch, target, part, {part, *supersedes} - {""})


@contextmanager
def staged_file(path: Path | str, *, inputs: Iterable[Path | str] = ()) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` if the block succeeds."""
    if Path(path).is_char_device() or Path(path).is_fifo():
        yield Path(path)
        return
    path = Path(path).resolve()
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give a file name with -o.")
    if path.exists() and any(Path(each).exists() and path.samefile(each) for each in inputs):
        raise OutputError(f"{path} is one of the inputs. Give another name with -o.")
    with _scratch(path.parent, path) as scratch:
        yield scratch / "new" / path.name
        path.parent.mkdir(parents=True, exist_ok=True)
        (scratch / "new" / path.name).replace(path)


def own_files(folder: Path) -> dict[str, str]:
    """The files that diffmap wrote in a folder, as relative paths, each with its part."""
    path = folder / MANIFEST
    if not path.is_file():
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        newer, files = manifest["format_version"] > FORMAT_VERSION, dict(manifest["files"])
    except (ValueError, KeyError, TypeError) as error:
        raise OutputError(f"{path} is damaged. Give another folder with -o.") from error
    if newer:
        raise OutputError(f"{folder} was written by a newer diffmap. Give another folder with -o.")
    inside = folder.resolve()
    return {n: part for n, part in files.items() if (folder / n).resolve().is_relative_to(inside)}


@contextmanager
def _scratch(folder: Path, target: Path) -> Iterator[Path]:
    """A working folder for `folder`, with any failure put in terms of `target`."""
    try:
        with working_folder(folder) as scratch:
            try:
                yield scratch
            except OutputError as error:  # name the place that the user knows
                raise OutputError(str(error).replace(str(scratch / "new"), str(target))) from error
    except OSError as error:
        raise OutputError(
            f"Could not write {target}: {error}. Nothing there was changed. "
            "Check the free space and the permissions, or give another place with -o."
        ) from error


def _refuse_foreign(target: Path, names: Iterable[str], own: dict[str, str]) -> None:
    if foreign := [name for name in names if name not in own and os.path.lexists(target / name)]:
        raise OutputError(
            f"{target} holds {listing(foreign)}, which diffmap did not write and will not replace. "
            "Move that away, or give another folder with -o."
        )


def _publish(scratch: Path, target: Path, part: str, outdated: set[str]) -> None:
    new = scratch / "new"
    names = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file())
    own = own_files(target)
    _refuse_foreign(target, names, own)
    kept = {name: owner for name, owner in own.items() if owner not in outdated}
    manifest = {"format_version": FORMAT_VERSION, "files": dict.fromkeys(names, part) | kept}
    (new / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")

    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        new.rename(target)
        return
    going = sorted({*names, *(own.keys() - kept.keys())})
    going += [name + ending for name in going for ending in _SIDECARS]
    out = [(target / name, scratch / REPLACED / name) for name in (*going, MANIFEST)]
    into = [(new / name, target / name) for name in (MANIFEST, *names)]
    _move_all([move for move in out if move[0].is_file()] + into)
    for folder in sorted({p for name in going for p in PurePosixPath(name).parents[:-1]})[::-1]:
        with suppress(OSError):  # only an empty one goes
            (target / folder).rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those made."""
    begun = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                destination.rename(source)
        raise
