"""Finding a description's columns among a header's names."""

import fnmatch
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from diffmap.core.variables import IRRADIANCE
from diffmap.records.parse.headers import fold, is_no_reading

SUM = " + "
_LAST_BRACKETS = re.compile(r" ?(\([^()]*\)|\[[^][]*\])$")


def matching(names: Sequence[str], patterns: Iterable[str]) -> list[int]:
    """The columns that match a pattern. Of several patterns, the first with any match is used.

    `*` stands for any text and `?` for any letter. Case and accents do not count, and the brackets
    that end a name, such as its unit, may be left out.
    """
    for pattern in patterns:
        fits = wildcard(pattern).fullmatch
        if found := [n for n, name in enumerate(names) if any(map(fits, _spellings(name)))]:
            about_others = tuple(f"{names[n]} (" for n in found)  # as `Rs (flag)` is of `Rs`
            return [n for n in found if not names[n].startswith(about_others)]
    return []


def find_roles(names: Sequence[str], wanted: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """For each role that the header has, the columns that could play it."""
    found: dict[str, list[int]] = {}
    for role, patterns in wanted.items():
        among = names
        if role in IRRADIANCE:
            taken = {columns[0] for other, columns in found.items() if other not in IRRADIANCE}
            among = [
                name * (_may_be_light(name) and n not in taken) for n, name in enumerate(names)
            ]
        if columns := matching(among, patterns):
            found[role] = columns
    return found


def summands(names: Sequence[str], patterns: Iterable[str]) -> list[int]:
    """For a pattern such as `Gb + Gd`, the columns to add, if the table has them all."""
    for pattern in (pattern for pattern in patterns if SUM in pattern):
        found = [matching(names, [part]) for part in pattern.split(SUM)]
        if all(found):
            return [columns[0] for columns in found]
    return []


@lru_cache(maxsize=1024)
def wildcard(pattern: str) -> re.Pattern[str]:
    """A name with * and ? as a regular expression, to be matched against `plain(text)`."""
    return re.compile(fnmatch.translate(plain(pattern).replace("[", "[[]")))


def plain(text: str) -> str:
    """The text without case or accents, and with one space for any run of spaces or underscores."""
    return re.sub(r"[\s_]+", " ", fold(text)).strip()


@lru_cache(maxsize=4096)
def _may_be_light(name: str) -> bool:
    """False for a sensor's temperature, maximum or running total, which `GHI*` also matches."""
    return not (is_no_reading(name) or "accumulated" in name.lower())


@lru_cache(maxsize=4096)
def _spellings(name: str) -> tuple[str, ...]:
    """A name, less each closing bracket in turn: `rs (w/m2) (avg)`, `rs (w/m2)` and `rs`."""
    forms = [plain(name)]
    while (shorter := _LAST_BRACKETS.sub("", forms[-1])) not in ("", forms[-1]):
        forms.append(shorter)
    return tuple(forms)
