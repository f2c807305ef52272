"""Unpacking: the members of a zip or a tar, and a file's bytes without gzip, bzip2 or xz.

Every size is checked against `limits`, so that a small file cannot fill the memory or the disk.
"""

import bz2
import errno
import gzip
import io
import lzma
import os
import struct
import tarfile
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from tempfile import TemporaryFile, gettempdir
from typing import IO, Any, TypeVar

import fsspec

from diffmap.core.errors import InputError
from diffmap.records import limits
from diffmap.records.files.find import HIDDEN, File, Member, on_web

try:  # inflating is most of the time that a zipped archive takes, and ISA-L is thrice as fast
    from isal import igzip, isal_zlib

    _gzip: Any = igzip
    _zlib: Any = isal_zlib
except ImportError:
    _gzip, _zlib = gzip, zlib

_OPENERS = {b"\x1f\x8b": _gzip.open, b"\xfd7zXZ": lzma.open}
_OPENERS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
_DAMAGE = (EOFError, zlib.error, _zlib.error, lzma.LZMAError, zipfile.BadZipFile, struct.error)
_BAD_INDEX = (zipfile.BadZipFile, tarfile.TarError, OSError, ValueError, NotImplementedError)
_PIECE_BYTES = 2**22
_MOST_UNPACKED = 32  # archives that are kept unpacked in temporary files
_unpacking = threading.Lock()

Out = TypeVar("Out", bound=IO[bytes])


def archive_members(file: File) -> list[File]:
    """The files in a zip or a tar, by name; the file itself if it is neither.

    A Zarr folder (`file.store`) is no archive. Members are not `named` by the user, but found.
    """
    if file.store or not (file.is_tar or _is_zip(file)):
        return [file]
    try:
        members = _in_tar(file) if file.is_tar else _in_zip(file)
    except _BAD_INDEX as error:
        kind = "tar" if file.is_tar else "zip"
        raise InputError(f"{file} is a damaged {kind} ({error}). Fetch it again.") from error
    shown = (m for m in sorted(members) if not HIDDEN.search(m.name.removeprefix("./")))
    return [replace(file, named=False, member=member) for member in shown]


def _is_zip(file: File) -> bool:
    """Whether it is named .zip, or is a zip named .nc, as the Climate Data Store sends them."""
    suffix = file.path.suffix.lower()
    if suffix != ".nc" or file.member or "://" in file.url:
        return suffix == ".zip"
    return zipfile.is_zipfile(file.url)


def _in_zip(file: File) -> list[Member]:
    with _open_archive(file) as stream, zipfile.ZipFile(stream) as archive:
        return [_zipped(entry) for entry in archive.infolist() if not entry.is_dir()]


def _zipped(entry: zipfile.ZipInfo) -> Member:
    encrypted = entry.flag_bits & 1
    plain = entry.compress_type == zipfile.ZIP_DEFLATED and not encrypted
    sizes = entry.compress_size, entry.file_size
    return Member(entry.filename, entry.header_offset, *sizes, entry.CRC, plain)


def _in_tar(file: File) -> list[Member]:
    """Plain files only. Nothing is written under a member's name, and no link is followed."""
    with _open_archive(file) as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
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


def read_bytes(file: File) -> bytes:
    """All of a file or of an archive's member, with any gzip, bzip2 or xz packing undone."""
    with _explaining(file):
        data = _as_stored(file)
    opener = _opener(data)
    if opener is None:
        return data
    packed = min(len(data), file.size or len(data))  # packing within packing counts as one
    with _explaining(file, damage=(OSError,)), opener(io.BytesIO(data)) as stream:
        return _copied(file, stream, io.BytesIO(), packed).getvalue()


def check_size(file: File, size: int, packed: int) -> None:
    """Refuse a file that unpacks to more than the limits allow."""
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"{file} holds more than the limit of {limits.UNPACKED_BYTES / 2**30:g} GB for one "
            "file. Split it by station or by year."
        )
    if size > max(limits.ALWAYS_UNPACKED_BYTES, limits.PACKING_RATIO * packed):
        raise InputError(
            f"{file} unpacks to more than the limit of {limits.PACKING_RATIO} times its size, "
            "which real records never do. If it is sound, unpack it first."
        )


def _as_stored(file: File) -> bytes:
    if member := file.member:
        check_size(file, member.size, member.packed)
        with _open_archive(file) as stream:
            return _untar(stream, member) if file.is_tar else _unzip(stream, member)
    check_size(file, file.size, file.size)
    with _opened(file) as stream:
        if on_web(file.url):  # its size may be unknown
            return _copied(file, stream, io.BytesIO()).getvalue()
        return stream.read()


def _unzip(stream: IO[bytes], member: Member) -> bytes:
    """A member's bytes. `zipfile` would read the zip's whole index again for each member."""
    if not member.plain_deflate:
        with zipfile.ZipFile(stream) as archive:
            return archive.read(member.name)
    stream.seek(member.offset + 26)  # the lengths of the name and the extra field
    stream.seek(sum(struct.unpack("<HH", stream.read(4))), io.SEEK_CUR)
    inflater = _zlib.decompressobj(-zlib.MAX_WBITS)  # negative: deflated data with no header
    data = inflater.decompress(stream.read(member.packed), member.size + 1)
    if len(data) != member.size or _zlib.crc32(data) != member.crc:
        raise zipfile.BadZipFile("the checksum is wrong")
    return data


def _untar(stream: IO[bytes], member: Member) -> bytes:
    stream.seek(member.offset)
    data = stream.read(member.size)
    if len(data) != member.size:
        raise EOFError("the member breaks off")
    return data


@contextmanager
def _open_archive(file: File) -> Iterator[IO[bytes]]:
    """The zip or the tar that a file is or lies in, as a stream in which to seek."""
    if on_web(file.url) or (file.is_tar and not file.url.lower().endswith(".tar")):
        with _unpacking:  # the threads share one copy, and its position
            stream = _unpacked(File(file.url, file.version, file.size), os.getpid())
            stream.seek(0)
            yield stream
    else:
        with _opened(file) as stream:
            yield stream


@lru_cache(maxsize=_MOST_UNPACKED)
def _unpacked(archive: File, process: int) -> IO[bytes]:
    """This process's copy of an archive, without gzip or the like, in a temporary file.

    Otherwise every member would cost another pass through all that comes before it. The file has
    no name, so the system removes it however the process ends. `process` is only a key of the
    cache: a forked worker must not share its parent's position in the file.
    """
    with _explaining(archive), _opened(archive) as stream:
        copy = _temporary_copy(archive, stream)
    packed = copy.tell()
    copy.seek(0)
    if not (opener := _opener(copy.read(8))):
        return copy
    copy.seek(0)
    with copy, _explaining(archive, (OSError,)), opener(copy) as stream:
        return _temporary_copy(archive, stream, packed)


def _temporary_copy(file: File, stream: IO[bytes], packed: int | None = None) -> IO[bytes]:
    try:
        with ExitStack() as on_error:
            copy = _copied(file, stream, on_error.enter_context(TemporaryFile()), packed)
            copy.flush()
            on_error.pop_all()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(
            f"There is no room in {gettempdir()} to unpack {file} ({error.strerror}). Free some "
            "space, or set TMPDIR to a folder on a larger disk."
        ) from error
    return copy


def _opened(file: File) -> Any:
    streamed = {"block_size": 0} if on_web(file.url) else {}  # not every server gives ranges
    return fsspec.open(file.url, expand=False, **streamed)


def _opener(data: bytes) -> Any:
    return next((opener for mark, opener in _OPENERS.items() if data.startswith(mark)), None)


def _copied(file: File, stream: IO[bytes], out: Out, packed: int | None = None) -> Out:
    """Copy piece by piece, stopping at the limits."""
    while piece := stream.read(_PIECE_BYTES):
        out.write(piece)
        check_size(file, out.tell(), packed or out.tell())
    return out


@contextmanager
def _explaining(file: File, damage: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Turn a failure to read into an `InputError`. `damage` adds errors that mean a broken file."""
    try:
        yield
    except _DAMAGE + damage as error:
        raise InputError(
            f"{file} is damaged or cut short ({error}). Fetch it again, or remove it."
        ) from error
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a zip's password, and each file system's errors of its own
        raise InputError(f"{file} cannot be opened: {error}") from error
