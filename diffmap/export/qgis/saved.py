"""The project's file, and how one that the user has saved is told from ours and kept."""

import filecmp
import hashlib
import shutil
import zlib
from itertools import count
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from diffmap.core.errors import warn
from diffmap.export.staging import staged_file

FILE_NAME = "diffmap.qgz"
_UNDATED = ZipInfo().date_time  # QGIS and every zip tool give what they write the present time


def write_archive(document: str, path: Path) -> None:
    """Write a project as the one, undated member of a zip, with its checksum as its comment."""
    member = ZipInfo("diffmap.qgs")
    member.comment = _checksum(document.encode())
    with ZipFile(path, "w") as archive:
        archive.writestr(member, document, ZIP_DEFLATED)


def keep_saved_project(folder: Path) -> None:
    """Copy a project that the user has saved, just before it is replaced, and say where to.

    The copy lies beside it, so that its relative paths hold. It is the user's file from then on.
    """
    project = folder / FILE_NAME
    if not project.is_file() or _is_as_written(project):
        return
    for number in count(1):
        copy = folder / f"diffmap-saved-{number}.qgz"
        if not copy.exists() or filecmp.cmp(project, copy, shallow=False):
            break
    with staged_file(copy) as file:
        shutil.copy2(project, file)
    warn(f"The QGIS project that you saved is kept as {copy}, and {FILE_NAME} is written anew.")


def _is_as_written(project: Path) -> bool:
    """Projects of earlier releases are undated too, but have no checksum."""
    try:
        with ZipFile(project) as archive:
            (member,) = archive.infolist()
            checksum = _checksum(archive.read(member))
    except (BadZipFile, ValueError, RuntimeError, zlib.error):
        return False
    return member.date_time == _UNDATED and member.comment in (checksum, b"")


def _checksum(document: bytes) -> bytes:
    return hashlib.sha256(document).hexdigest().encode()
