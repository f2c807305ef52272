"""The files in a zip or a tar."""

import tarfile
import zipfile
from dataclasses import replace

from diffmap.core.errors import InputError
from diffmap.records.files.decompress import open_archive
from diffmap.records.files.find import HIDDEN, File, Member

_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, OSError, ValueError, NotImplementedError)


def archive_members(file: File) -> list[File]:
    """The files in a zip or a tar, by name; the file itself if it is neither."""
    if file.store or not (file.is_tar or file.path.suffix.lower() == ".zip"):
        return [file]
    try:
        members = _in_tar(file) if file.is_tar else _in_zip(file)
    except _DAMAGE as error:
        kind = "tar" if file.is_tar else "zip"
        raise InputError(f"{file} is a damaged {kind} ({error}). Fetch it again.") from error
    shown = (m for m in sorted(members) if not HIDDEN.search(m.name.removeprefix("./")))
    return [replace(file, named=False, member=member) for member in shown]


def _in_zip(file: File) -> list[Member]:
    with open_archive(file) as stream, zipfile.ZipFile(stream) as archive:
        return [_zipped(entry) for entry in archive.infolist() if not entry.is_dir()]


def _zipped(entry: zipfile.ZipInfo) -> Member:
    plain = entry.compress_type == zipfile.ZIP_DEFLATED and not entry.flag_bits & 1
    sizes = entry.compress_size, entry.file_size
    return Member(entry.filename, entry.header_offset, *sizes, entry.CRC, plain)


def _in_tar(file: File) -> list[Member]:
    """Plain files only. Nothing is written under a member's name, and no link is followed."""
    with open_archive(file) as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        entries = [entry for entry in archive if entry.isfile()]
        stream.seek(archive.offset)
        if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):  # tarfile stops in silence
            raise tarfile.ReadError("it breaks off before its end mark")
    if sparse := [entry.name for entry in entries if entry.issparse()]:
        raise InputError(
            f"{file}, member {sparse[0]} is stored with holes, which would escape the limit on "
            "size and which real records never have. If it is sound, unpack it first."
        )
    return [Member(entry.name, entry.offset_data, entry.size, entry.size) for entry in entries]
