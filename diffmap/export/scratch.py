"""Hidden working folders, and clearing those that killed runs have left.

A process locks a file in its folder for as long as it lives, and the system lifts that lock however
the process ends.
"""

import platform
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

REPLACED = "old"
"""Where an earlier result's files wait, in a working folder, while the new ones move in."""

_PREFIX = ".diffmap-tmp-"
_LOCK, _HOST = "lock", "host"
_CONTENTS = {_LOCK, _HOST, "new", REPLACED}
_WEEK = 7 * 86400  # s. Some network disks hide locks from other hosts, whose folders wait so long.


@contextmanager
def working_folder(beside: Path) -> Iterator[Path]:
    """A temporary folder with an empty `new` in it, from which a rename reaches `beside`."""
    nearest = next(place for place in (beside, *beside.parents) if place.exists())
    for place in (nearest, nearest.parent):  # the folder may not have existed last time
        _clear_abandoned(place)
    with ExitStack() as stack:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=nearest))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        with suppress(OSError, NotImplementedError):  # a disk with no locks: it is never cleared
            stack.enter_context(FileLock(folder / _LOCK, timeout=0))
            (folder / _HOST).write_text(platform.node(), encoding="utf-8")
        (folder / "new").mkdir()
        yield folder


def _clear_abandoned(place: Path) -> None:
    for folder in place.glob(f"{_PREFIX}*"):
        with suppress(OSError, NotImplementedError, ValueError):  # locked, or not ours
            if _may_go(folder):
                with FileLock(folder / _LOCK, timeout=0):
                    pass
                shutil.rmtree(folder)


def _may_go(folder: Path) -> bool:
    """Whether it is diffmap's, holds nothing else, and has a lock that this host can trust."""
    if folder.is_symlink() or not {path.name for path in folder.iterdir()} <= _CONTENTS:
        return False
    if (folder / REPLACED).exists() and any(path.is_file() for path in folder.glob("new/**/*")):
        return False  # killed in mid-swap: it has the only copies of an earlier result's files
    host = folder / _HOST
    return host.read_text("utf-8") == platform.node() or time.time() - host.stat().st_mtime > _WEEK
