"""Bytes in any usual encoding to UTF-8."""

import codecs
import re

from diffmap.core.errors import SettingsError
from diffmap.records.parse import VOCABULARY

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASIAN = {  # the scripts of each code page
    "cp950": ("chinese", "traditional"),  # Big5 as Windows writes it
    "gb18030": ("chinese", "simplified"),
    "cp932": ("japanese",),
    "cp949": ("korean",),
}
_ASIAN_HEADERS = [
    name
    for names in VOCABULARY["column_names"].values()
    for name in names.split()
    if len(name) > 1 and not name.isascii()
]
_SAMPLE_BYTES = 2**16
_FEWEST_LETTERS = 3


def check_encoding(name: str) -> None:
    """Refuse a name that is not a text encoding."""
    try:
        "a".encode(name)
    except LookupError:
        raise SettingsError(
            f"Unknown --encoding '{name}'. Usual ones are utf-8, cp1252, big5 and gb18030."
        ) from None


def to_utf8(data: bytes, stated: str | None) -> tuple[bytes, str | None]:
    """The text as UTF-8 with no byte-order mark, and its encoding if that had to be guessed.

    Raises UnicodeError if the bytes are not in the encoding that they or the user state.
    """
    encoding = _marked(data) or stated
    if encoding:
        return data.decode(encoding).lstrip("\ufeff").encode(), None
    if data.isascii() or _decodes(data, "utf-8"):
        return data, None
    encoding, certain = _legacy(data)
    return data.decode(encoding).encode(), None if certain else encoding


def _marked(data: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark or a pattern of zero bytes shows."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]  # UTF-16 without a mark has a zero in most pairs
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _legacy(data: bytes) -> tuple[str, bool]:
    """A code page that fits, and whether the text itself confirms it."""
    head = data[:_SAMPLE_BYTES]
    foreign = b"\n".join(line for line in head.splitlines() if not line.isascii())
    for encoding in _ASIAN:
        text = foreign.decode(encoding, "ignore")
        if any(name in text for name in _ASIAN_HEADERS) and _decodes(data, encoding):
            return encoding, True
    western = "cp1252" if _decodes(data, "cp1252") else "latin-1"
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff]{1,2}[@-~]){2}[\x80-\xff]{2}", head):
        return western, True  # accents stand alone; other scripts come in runs
    if fitting_names := _by_place_names(data):
        return fitting_names, True
    from charset_normalizer import from_bytes

    best = from_bytes(head.rpartition(b"\n")[0] or head, cp_isolation=[*_ASIAN, "cp1251"]).best()
    fitting = (e for e in ([best.encoding] if best else []) + ["cp950"] if _decodes(data, e))
    return next(fitting, western), False


def _by_place_names(data: bytes) -> str | None:
    """The East Asian code page under which most characters are ones common in place names.

    A few short names are too little for a statistical guess, but under a wrong code page they turn
    into characters that no name has.
    """
    shares = {}
    for encoding in filter(lambda encoding: _decodes(data, encoding), _ASIAN):
        letters = {c for c in data[:_SAMPLE_BYTES].decode(encoding, "ignore") if not c.isascii()}
        if len(letters) >= _FEWEST_LETTERS:
            usual = "".join(VOCABULARY["place_name_letters"][script] for script in _ASIAN[encoding])
            shares[encoding] = len(letters & set(usual)) / len(letters)
    *_, second, best = sorted([0, 0, *shares.values()])
    return max(shares, key=shares.__getitem__) if best >= max(0.5, 2 * second) else None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
