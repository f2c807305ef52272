"""Outputs appear whole or not at all, and replace only what diffmap wrote.

A command writes into `new`, in a hidden working folder. It holds a file lock there, which the
system lifts however the process ends, so other commands can tell live work from abandoned work.

Then comes the swap: the earlier result's files move out to `old`, and the new ones move in, the
manifest first. The manifest lists diffmap's own files, each under the part of the result that it
belongs to, such as `run` or `siting`. If the process is killed in the swap, the next command
completes it where the new manifest had moved, and undoes it otherwise.
"""

import json
import os
import platform
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from diffmap.core.errors import OutputError, listing, warn

MANIFEST = ".diffmap-files.json"
FORMAT_VERSION = 1
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm")  # a GIS would trust them over the new file
_PREFIX = ".diffmap-tmp-"
_CONTENTS = {"lock", "host", "claim", "new", "old"}  # of a working folder
_SWAP_SECONDS = 60  # far longer than any swap takes
_WEEK = 7 * 86400  # s. Some network disks hide locks from other hosts, whose folders wait so long.


@contextmanager
def staged(
    target: Path | str, *, part: str = "", supersedes: Iterable[str] = (), names: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `target` if the block succeeds.

    Earlier files of this `part`, and of the parts that it `supersedes`, are then removed.
    `names` are files that will be written: a clash with a user's file is refused before the work.
    So is a second command that would change one of the same parts meanwhile.
    """
    target = Path(target).resolve()
    if target.exists() and not target.is_dir():
        raise OutputError(f"{target} is a file. Give a folder with -o.")
    parts = {part, *supersedes} - {""}
    with _working_folder(target, target) as scratch:
        _claim(scratch, target, parts)
        finish_swaps(target)
        _refuse_foreign(target, names, own_files(target))
        yield scratch / "new"
        finish_swaps(target)
        _publish(scratch, target, part, parts)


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
    with _working_folder(path.parent, path) as scratch:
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


def finish_swaps(target: Path) -> None:
    """Make `target` whole: wait for a swap in progress, and mend one whose process was killed."""
    target = target.resolve()
    for scratch in _working_folders(target):
        if not _in_mid_swap(scratch) or _claim_of(scratch)[0] != target:
            continue
        try:
            with FileLock(scratch / "lock", timeout=_SWAP_SECONDS):
                if _in_mid_swap(scratch):
                    _mend(scratch, target)
            _remove(scratch)
        except (OSError, NotImplementedError) as error:
            if _in_mid_swap(scratch):
                raise OutputError(
                    f"{target} is half replaced, and cannot be mended now: {error}. The earlier "
                    f"files are in {scratch / 'old'}. Try again in a minute, where you may write; "
                    f"or delete {scratch.name} and run the study again, into an empty folder."
                ) from error


@contextmanager
def _working_folder(near: Path, target: Path) -> Iterator[Path]:
    """A locked temporary folder on the same disk as `near`. Failures are said to be `target`'s."""
    try:
        with ExitStack() as stack:
            _clear_abandoned(near)
            scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=_nearest_existing(near)))
            stack.callback(_remove, scratch)
            with suppress(OSError, NotImplementedError):  # a disk with no locks: never cleared
                stack.enter_context(FileLock(scratch / "lock", timeout=0))
                (scratch / "host").write_text(platform.node(), encoding="utf-8")
            (scratch / "new").mkdir()
            try:
                yield scratch
            except OutputError as error:  # name the place that the user knows
                raise OutputError(str(error).replace(str(scratch / "new"), str(target))) from error
    except OSError as error:
        raise OutputError(
            f"Could not write {target}: {error}. Nothing there was changed. "
            "Check the free space and the permissions, or give another place with -o."
        ) from error


def _remove(scratch: Path) -> None:
    """Delete a working folder, unless it holds a user's file or the only copies of a result's."""
    with suppress(OSError):
        if {path.name for path in scratch.iterdir()} <= _CONTENTS and not _in_mid_swap(scratch):
            shutil.rmtree(scratch, ignore_errors=True)


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if place.exists())


def _working_folders(target: Path) -> list[Path]:
    """Those in `target`, and those beside it, which were made before it existed."""
    nearest = _nearest_existing(target)
    found = (folder for place in {nearest, nearest.parent} for folder in place.glob(f"{_PREFIX}*"))
    return [folder for folder in found if not folder.is_symlink()]


def _claim(scratch: Path, target: Path, parts: set[str]) -> None:
    """Record what this command will change, and refuse if a live one is changing the same.

    The claim is written first, so of two commands that start together at least one sees the other.
    """
    claim = [os.path.relpath(target, scratch), sorted(parts)]
    (scratch / "claim").write_text(json.dumps(claim), encoding="utf-8")
    for other in _working_folders(target):
        its_target, its_parts = _claim_of(other)
        if other != scratch and its_target == target and parts & its_parts and _is_locked(other):
            raise OutputError(
                f"Another diffmap command is writing to {target}. Try again when it has ended."
            )


def _claim_of(scratch: Path) -> tuple[Path, set[str]]:
    """A working folder's target and parts. With no claim, the target is the folder it lies in."""
    try:
        target, parts = json.loads((scratch / "claim").read_bytes())
        return (scratch / target).resolve(), set(parts)
    except (OSError, ValueError, TypeError):
        return scratch.parent, set()


def _is_locked(scratch: Path) -> bool:
    try:
        with FileLock(scratch / "lock", timeout=0):
            return False
    except (OSError, NotImplementedError) as error:
        return isinstance(error, Timeout)


def _is_from_this_host(scratch: Path) -> bool:
    host = scratch / "host"
    return host.is_file() and host.read_bytes() == platform.node().encode()


def _clear_abandoned(near: Path) -> None:
    """Remove the working folders of killed commands."""
    for folder in _working_folders(near):
        with suppress(OSError):  # unreadable, or not diffmap's
            stale = time.time() - (folder / "host").stat().st_mtime > _WEEK
            if (_is_from_this_host(folder) or stale) and not _is_locked(folder):
                _remove(folder)


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _in_mid_swap(scratch: Path) -> bool:
    return (scratch / "old").is_dir() and bool(_files_in(scratch / "new"))


def _mend(scratch: Path, target: Path) -> None:
    """Complete or undo a killed swap. If this is killed too, the next command takes it up again."""
    idle = time.time() - (scratch / "old").stat().st_mtime
    if not _is_from_this_host(scratch) and idle < _SWAP_SECONDS:
        raise OSError("a command on another host may still be at work")
    completing = not (scratch / "new" / MANIFEST).exists()
    source = scratch / ("new" if completing else "old")
    names = _files_in(source)
    if in_the_way := [name for name in names if os.path.lexists(target / name)]:
        if (scratch / "claim").exists():
            raise OSError(f"{listing(in_the_way)} would be overwritten")
        return  # from a release that did not mend, and that has since written the folder anew
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).rename(target / name)
    shutil.rmtree(scratch / "old")
    outcome = "The new result is now in place" if completing else "The earlier result is restored"
    warn(f"A command was killed while it replaced the files in {target}. {outcome}.")


def _refuse_foreign(target: Path, names: Iterable[str], own: dict[str, str]) -> None:
    if foreign := [name for name in names if name not in own and os.path.lexists(target / name)]:
        raise OutputError(
            f"{target} holds {listing(foreign)}, which diffmap did not write and will not replace. "
            "Move that away, or give another folder with -o."
        )


def _publish(scratch: Path, target: Path, part: str, outdated: set[str]) -> None:
    new = scratch / "new"
    names = _files_in(new)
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
    sidecars = {name + ending for name in going for ending in _SIDECARS}
    going += sorted(sidecars.difference(going))  # GDAL may have written one among our own
    out = [(target / name, scratch / "old" / name) for name in (*going, MANIFEST)]
    into = [(new / name, target / name) for name in (MANIFEST, *names)]
    _swap(scratch, [move for move in out if move[0].is_file()] + into)
    for folder in sorted({p for name in going for p in PurePosixPath(name).parents[:-1]})[::-1]:
        with suppress(OSError):  # only an empty one goes
            (target / folder).rmdir()


def _swap(scratch: Path, moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those made."""
    begun = []
    try:
        (scratch / "old").mkdir()  # marks the swap as begun
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                destination.rename(source)
        shutil.rmtree(scratch / "old", ignore_errors=True)
        raise
