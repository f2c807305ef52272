"""Tell from a file's first lines whether it is laid out like others, without parsing it."""

import gzip
import re
import string
import zlib
from pathlib import Path

from diffmap.records.files.find import File

_HEAD_BYTES = 4096
_LETTERS = string.ascii_letters.encode() + bytes(range(128, 256))  # in any encoding
_STAMP = re.compile(rb"\d+[-/.]\d+[-/.]\d+(?:[T ][\d:]+(?:Z|[-+][\d:]+)?)?")
_NOT_TEXT = re.compile(rb"[\x00-\x08]")


def layout_of(file: File) -> tuple[int, bytes, bytes] | None:
    """What files of one layout share: the header's line number, the header, and the dates' form.

    The header is taken to be the line with most letters. If that line differs from file to file,
    as a station's name would, no two match, and each is read in full. So is any file for which
    this is None: one that is not plain or gzipped text on this computer, or has under three lines.
    """
    try:
        opener = gzip.open if file.url.lower().endswith(".gz") else open
        with opener(Path(file.url), "rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return None
    lines = head.splitlines()[:-1]  # the last may be cut short
    if len(lines) < 2 or _NOT_TEXT.search(head):
        return None
    letters = [len(line) - len(line.translate(None, _LETTERS)) for line in lines]
    header = letters.index(max(letters))
    stamp = _STAMP.search(lines[-1])
    return header, lines[header], re.sub(rb"\d+", b"0", stamp[0]) if stamp else b""
