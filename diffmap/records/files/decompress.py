"""A file's bytes, unpacked within the limits."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from typing import IO, Any

import fsspec

from diffmap.core.errors import InputError
from diffmap.records import limits
from diffmap.records.files.find import File, Member

try:  # inflating is most of the time that a zipped archive takes, and ISA-L is thrice as fast
    from isal import igzip, isal_zlib

    _gzip: Any = igzip
    _zlib: Any = isal_zlib
except ImportError:
    _gzip, _zlib = gzip, zlib

_OPENERS = {b"\x1f\x8b": _gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (EOFError, zlib.error, _zlib.error, lzma.LZMAError, zipfile.BadZipFile, struct.error)
_PIECE_BYTES = 2**22


def read_bytes(file: File) -> bytes:
    """All of a file or of a zip's member, with any gzip, bzip2 or xz packing undone."""
    try:
        with fsspec.open(file.url, expand=False) as stream:
            if file.member:
                check_size(file, file.member.size, file.member.packed)
                data = _unzip(stream, file.member)
            else:
                check_size(file, file.size, file.size)
                data = stream.read()
    except _DAMAGE as error:
        raise _damaged(file, error) from error
    except (OSError, RuntimeError) as error:  # zipfile raises the latter for a password
        raise InputError(f"{file} cannot be opened: {error}") from error
    try:
        return _decompress(file, data)
    except (*_DAMAGE, OSError) as error:
        raise _damaged(file, error) from error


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


def _unzip(stream: IO[bytes], member: Member) -> bytes:
    if not member.plain_deflate:
        with zipfile.ZipFile(stream) as archive:
            return archive.read(member.name)
    stream.seek(member.offset + 26)  # the lengths of the name and the extra field
    stream.seek(sum(struct.unpack("<HH", stream.read(4))), io.SEEK_CUR)
    data = _zlib.decompressobj(-15).decompress(stream.read(member.packed), member.size + 1)
    if len(data) != member.size or _zlib.crc32(data) != member.crc:
        raise zipfile.BadZipFile("the checksum is wrong")
    return data


def _decompress(file: File, data: bytes) -> bytes:
    opener = next((opener for mark, opener in _OPENERS.items() if data.startswith(mark)), None)
    if opener is None:
        return data
    unpacked = io.BytesIO()
    with opener(io.BytesIO(data)) as stream:
        while piece := stream.read(_PIECE_BYTES):
            unpacked.write(piece)
            check_size(file, unpacked.tell(), len(data))
    return unpacked.getvalue()


def _damaged(file: File, error: Exception) -> InputError:
    return InputError(f"{file} is damaged or cut short ({error}). Fetch it again, or remove it.")
