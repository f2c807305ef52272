"""A station's id, name, coordinates and elevation, from cells as people write them."""

import re
import unicodedata
from math import nan

import numpy as np

from diffmap.records.parse.headers import stated_side, words
from diffmap.records.parse.numbers import is_missing

_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWOL])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_NUMBER})\s*"
    rf"(?:[°o度D:\s-]\s*(?:(?P<minutes>{_NUMBER})\s*"
    rf"(?:['′’´分M:\s-]\s*(?:(?P<seconds>{_NUMBER})\s*[\"″”'′’´秒]*)?)?)?)?\s*(?P<after>[NSEWOL])?"
)
_DECIMAL = re.compile(r"-?\d+\.\d+")
_PACKED = re.compile(r"(\d{2,3})([0-5]\d)([0-5]\d)([NSEW])")  # 402443N
_MISSING_CODES = ("-999", "-9999", "-999.0", "-9999.0", "-999.9")
_HEIGHT_UNIT = (  # with whatever says "above sea level"
    r"(?:(m|gpm|km|(?:kilo)?met(?:er|re|ro)s?|ft|feet|foot|米)[\s.]*"
    r"(?:a\.?m?\.?s\.?l|s\.?[nl]\.?m|msl|[üu]\.? ?(?:m|n\.?h?\.?n)|above (?:mean )?sea level)?\.?)?"
)
_FOOT = 0.3048


def clean_name(cell: str) -> str:
    """A name with composed accents and single plain spaces, without terminal colour codes."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", unicodedata.normalize("NFC", cell)).split())


def clean_id(cell: str) -> str:
    """An id without what a spreadsheet adds to it, as in `="007"`, `'007`, `7.0` and `466,880`."""
    text = re.sub(
        r"""^="(.*)"$|^'(?=[\d=+\-@])(.*)""", lambda m: m[1] or m[2] or "", clean_name(cell)
    )
    if re.fullmatch(r"(\d+|[1-9]\d{0,2}([, ]\d{3})+|\d{3}\.\d{3})([.,]0)?", text):
        return re.sub(r"[.,]0$|[., ]", "", text)
    return text


def parse_angle(cell: str, header: str = "") -> float:
    """Degrees north or east from `-15,79`, `15.79 S` or `15°47'24"S`; NaN if blank.

    Raises ValueError for anything else.
    """
    if is_missing(cell) or cell.strip() in _MISSING_CODES:
        return nan
    if _DECIMAL.fullmatch(cell) and not stated_side(header):  # the usual case, and much quicker
        return float(cell)
    text = unicodedata.normalize("NFKC", cell.replace("º", "°").replace("´", "'").replace("˚", "°"))
    text = re.sub("[−–]", "-", text).strip().lstrip("'").upper()
    if re.fullmatch(r"[-+]?[\d.]+E[-+]?\d+", text):
        return float(text)
    if packed := _PACKED.fullmatch(text):
        text = " ".join(packed.groups())
    text = re.sub(r"^([\d.,]+)-$", r"-\1", text)
    match = _ANGLE.fullmatch(text)
    if not match or text.endswith("-"):
        raise ValueError(f"'{cell[:40]}' is not an angle in degrees")
    degrees, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if minutes + seconds / 60 > 60 or seconds > 60:  # rounding can give 60' itself
        raise ValueError(f"'{cell[:40]}' has 60 or more minutes or seconds")
    side = match["before"] or match["after"] or stated_side(header)
    if side == "O" and match["sign"] != "-":
        side = _east_or_west(cell, header)
    negative = match["sign"] == "-" or side in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def parse_elevation(cell: str, header: str = "") -> float:
    """Metres from `1160,96`, `42 m` or, under a header that says so, feet or km; NaN if blank."""
    text = unicodedata.normalize("NFKC", cell).strip().lower().lstrip("'").replace("−", "-")
    if is_missing(text) or text in _MISSING_CODES:
        return nan
    match = re.fullmatch(r"([-+]?[\d.,' ]*\d(?:e[-+]?\d+)?)\.?\s*" + _HEIGHT_UNIT, text)
    if not match:
        raise ValueError(f"'{cell[:40]}' is not an elevation")
    number = re.sub(r"[' ]|[.,](?=\d{3}[.,])", "", match[1]).replace(",", ".")
    metres = float(number) * _metres_in(match[2] or header)
    return float(possible_elevations(metres))


def possible_elevations(metres: float | np.ndarray) -> np.ndarray:
    """The elevations, with NaN for codes such as -999 and 9999."""
    return np.where((metres > -500) & (metres != 9999), metres, nan)


def parse_coordinate(role: str, cell: str, header: str = "") -> float:
    """A latitude, a longitude or an elevation."""
    return (parse_elevation if role == "elevation" else parse_angle)(cell, header)


def _metres_in(label: str) -> float:
    """The unit of elevation that a header or a cell names."""
    named = set(words(label))
    if named & {"ft", "feet", "foot", "pies"}:
        return _FOOT
    if any(word == "km" or word.startswith("kilomet") for word in named):
        return 1000
    return 0.1 if re.search(r"\b0[.,]1 ?[m米]", label) else 1


def _east_or_west(cell: str, header: str) -> str:
    """O is Ost in German, and oeste in Spanish and Portuguese."""
    name = "".join(words(header))
    if re.search("lange|laenge|lengte", name):
        return "E"
    if re.search("longitud(?!e)", name):
        return "W"
    place = cell if "O" in cell.upper() else header
    raise ValueError(f"the O in '{place[:40]}' could mean east or west; write E or W")
