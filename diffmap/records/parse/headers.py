"""What a column's name says: its role, and any unit, zone or stamp convention."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from functools import lru_cache

from diffmap.core.variables import IRRADIANCE, SUNSHINE
from diffmap.records.parse import VOCABULARY
from diffmap.records.parse.timezones import fixed_zone, parse_offset, zone_named
from diffmap.records.parse.units import UNIT_PATTERN, find_unit, measures_something_else

ROLES = tuple(VOCABULARY["column_names"])

_ZONE_HOURS = VOCABULARY["zone_hours"]
_BRACKETS = re.compile(r"[(\[].*[)\]]")
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)\s*[+\-−]\s*\d{1,2}(?::?\d\d)?", re.IGNORECASE)
_OFFSET = re.compile(r"(?<=[(\[ _])[+\-−]\d\d:?[034][05](?!\d)")
_ZONE_NAME = re.compile(r"[A-Z][a-z]+/[A-Z][A-Za-z_/-]+")
_ZONE_LETTERS = re.compile(rf"(?<![A-Za-z])({'|'.join(_ZONE_HOURS)})(?![A-Za-z])")
_NUMBERED = re.compile(r"#([1-9]\d*)")
_STATISTIC = re.compile(
    r"(?<![a-z])(max(imum)?|minimum|peak|std?[ _.]*(dev)?(?<!st)|sd|clear[ _-]?sky)(?![a-z])"
    r"|(^|[(\[])min(?![a-z])|(?<!\d)_min$",  # elsewhere, min is a minute
    re.IGNORECASE,
)
_STAMP_OF = {w: stamp for stamp, text in VOCABULARY["stamp_words"].items() for w in text.split()}
_SIDE_OF = {w: side for side, text in VOCABULARY["side_words"].items() for w in text.split()}
_ZONE_WORDS = frozenset(VOCABULARY["zone_words"].split())
_IGNORED = frozenset(VOCABULARY["fillers"].split()) | _ZONE_WORDS


def fold(text: str) -> str:
    """The text without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    """The folded words of a name in any style: `Air temp`, `air_temp` or `AirTemp`."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)))


_ROLE_OF = {
    fold(name): (role, rank)
    for role, names in VOCABULARY["column_names"].items()
    for rank, name in enumerate(names.split())
}


@lru_cache(maxsize=4096)
def role_of(name: str) -> tuple[str, int] | None:
    """The role of a usual name, such as "ghi", and the name's rank among those of that role."""
    text = UNIT_PATTERN.sub(" ", unicodedata.normalize("NFKC", name))
    text = _ZONE_LETTERS.sub("UTC", text)  # to tell the role, one zone is as good as another
    kept = words(_ZONE.sub(" ", _OFFSET.sub(" ", _BRACKETS.sub(" ", text))))
    if match := _ROLE_OF.get("".join(kept)):
        return match
    kept = [word for word in kept if word not in _IGNORED]
    match = _ROLE_OF.get("".join(word for word in kept if word not in _SIDE_OF))
    if match and match[0] in ("latitude", "longitude") and kept[0] not in ("x", "y"):
        return match
    bare = "".join(word for word in kept if word not in _STAMP_OF)
    if bare == "".join(kept) and bare:
        return _ROLE_OF.get(bare)
    match = _ROLE_OF.get(bare or "time") if kept or _ZONE_WORDS & set(words(text)) else None
    return match if match and match[0] in ("time", "date", "hour") else None


def candidates(names: Sequence[str], stated: Mapping[str, str]) -> dict[str, list[int]]:
    """For each role the columns that could play it, best first. `stated` names take precedence."""
    chosen = {role: find_columns(names, name) for role, name in stated.items()}
    taken = {column for columns in chosen.values() for column in columns}
    ranked = sorted(
        (m, i) for i, name in enumerate(names) if i not in taken and (m := role_of(name))
    )
    found: dict[str, list[int]] = {}
    for (role, _), column in ranked:
        is_radiation = role == SUNSHINE and find_unit(names[column])  # `insolación` may be either
        if not (is_radiation or (role in IRRADIANCE and is_no_reading(names[column]))):
            found.setdefault(role, []).append(column)
    return found | {role: columns for role, columns in chosen.items() if columns}


def is_no_reading(name: str) -> bool:
    """Whether a column named for irradiance holds something else: `GHI (Max)`, `GHI (mV)`."""
    return bool(_STATISTIC.search(name)) or measures_something_else(name)


def find_columns(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of that name: exactly, else in another case or spacing, else less its unit.

    `#14` is the fourteenth column.
    """
    if is_numbered(wanted) and wanted not in names:
        column = int(wanted.strip()[1:]) - 1
        return [column] if column < len(names) else []
    for key in (str.strip, _squeezed, lambda name: _squeezed(_BRACKETS.sub("", name))):
        target = key(wanted)
        if found := [i for i, name in enumerate(names) if target and key(name) == target]:
            return found
    return []


def is_numbered(name: str) -> bool:
    """Whether a column is named by its number, as in `#14`."""
    return bool(_NUMBERED.fullmatch(name.strip()))


def by_name(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The user's columns without those given as `#3`, which any row would match as a header."""
    return {role: name for role, name in (columns or {}).items() if not is_numbered(name)}


def hints_at(role: str, name: str) -> bool:
    """Whether part of a name suggests GHI, DHI or DNI."""
    return bool(re.search(VOCABULARY["hints"][role], name, re.IGNORECASE))


def stated_zone(names: Iterable[str]) -> tzinfo | None:
    """The zone in names such as `time_utc`, `Hour (UTC+8)`, `MST` or `time (Europe/Oslo)`."""
    return next((zones[0] for name in names if (zones := zones_in(name))), None)


def zones_in(text: str) -> list[tzinfo]:
    """Every zone that a text names, the most exact first."""
    rest = _ZONE.sub(" ", text)
    found = [parse_offset(offset) for offset in _ZONE.findall(text) + _OFFSET.findall(rest)]
    found += [zone_named(name) for name in _ZONE_NAME.findall(rest)]
    found += [parse_offset("UTC")] if _ZONE_WORDS & set(words(rest)) else []
    found += [fixed_zone(_ZONE_HOURS[word]) for word in _ZONE_LETTERS.findall(rest)]
    return [zone for zone in found if zone is not None]


def stated_stamp(names: Iterable[str]) -> str | None:
    """The convention in names such as `time_end` or `Hour beginning`."""
    found = {_STAMP_OF[word] for name in names for word in words(name) if word in _STAMP_OF}
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=64)
def stated_side(name: str) -> str:
    """The hemisphere in a name such as `Lon (°W)`: N, S, E, W or O; empty for none or several."""
    if re.search(r"[+−]|(?<![^\W_])-|-(?![^\W_])|negativ", name.lower()):  # explains the signs
        return ""
    found = words(name.replace("º", "°"))
    if "m" in found:  # D M S
        return ""
    sides = {_SIDE_OF[word] for word in found if word in _SIDE_OF}
    return sides.pop() if len(sides) == 1 else ""


def is_total(cells: Iterable[str]) -> bool:
    """Whether a row is labelled as the sum or the mean of those above it."""
    return any(_squeezed(cell) in VOCABULARY["total_words"].split() for cell in cells)


def _squeezed(name: str) -> str:
    return "".join(words(name))
