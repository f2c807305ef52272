"""The keys of a format's description, and the checks on them. docs/catalog.md explains each key.

A description is a mapping, from YAML or a catalog. Each dataclass here takes one part of it. Its
fields are the keys, and `_key(check, default)` gives the function that checks and converts a value.
"""

# ruff: noqa: RUF009 (`_key` is a dataclass field)

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any, AnyStr

import regex

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.variables import DAY, SUNSHINE, WEATHER
from diffmap.records import limits
from diffmap.records.parse.headers import ROLES
from diffmap.records.parse.timezones import parse_zone
from diffmap.records.parse.units import parse_unit
from diffmap.records.source import DATE_ORDERS, STAMPS

Names = tuple[str, ...]
Choice = Mapping[str, str]
"""A setting that depends on the file: the value of the first pattern that the file matches."""

ZONE_BY_LONGITUDE, SOLAR_TIME = "longitude", "solar"

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_MINUTES_AND_SECONDS = (  # as in 121°30'15", 121° 30' or 121:30:15
    rf"(?:[°º:]{_NUMBER}['′’]?|[°º] {_NUMBER}['′’])"
    rf"(?::?{_NUMBER}(?:[\"″”]|'')?| {_NUMBER}(?:[\"″”]|''))?"
)
_ANGLE = rf"{_NUMBER}(?:{_MINUTES_AND_SECONDS})?"
_CELL = r"[^\t\n]*\S"
FACTS = {
    "station": r"[\w-]+",
    "name": _CELL,
    "latitude": rf"\b(?-i:[NS]) ?{_ANGLE}|{_ANGLE}(?:[°º]? ?[NS]\b)?",
    "longitude": rf"\b(?-i:[EW]) ?{_ANGLE}|{_ANGLE}(?:[°º]? ?[EWO]\b)?",
    "elevation": _NUMBER,
    "since": _CELL,
    "date": r"\d{4}\W?\d\d\W?\d\d",
    "year": r"\d{4}",
    "month": r"\d\d",
    "utc_offset_seconds": r"[-+]?\d+",
    "utc_offset_hours": _NUMBER,
    "shift_hours": _NUMBER,
    "preferred": _CELL,  # in a list of stations: this one is meant where several share its name
}
"""What `{latitude}` and the like stand for in a pattern."""


def matches(pattern: str, text: AnyStr) -> Iterator[re.Match[AnyStr]]:
    """The matches of a description's pattern, or an error if the search takes too long.

    Nested repeats can take years, and the standard `re` can be neither limited nor interrupted.
    """
    seconds = limits.PATTERN_SECONDS * (1 + len(text) // 2**20)
    try:
        yield from _compiled(pattern, isinstance(text, bytes)).finditer(text, timeout=seconds)
    except TimeoutError:
        raise SettingsError(
            f"The pattern '{pattern}' in a format's description took more than the limit of "
            f"{seconds:g} s. Rewrite it without a repeat inside a repeat, such as (a+)+."
        ) from None


@lru_cache(maxsize=512)
def _compiled(pattern: str, for_bytes: bool = False) -> Any:
    """The pattern, with a named group for each of FACTS that it mentions."""
    for fact, text in FACTS.items():
        pattern = pattern.replace(f"{{{fact}}}", f"(?P<{fact}>{text})")
    return regex.compile(pattern.encode() if for_bytes else pattern, regex.I | regex.M)


# Each check gives a key's value in its own type. A catalog keeps every value as text.


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not text. Put it in quotes")
    return value


def _switch(value: Any) -> bool:
    return _one_of("true", "false", "yes", "no")(str(value).lower()) in ("true", "yes")


def _number_or_text(value: Any) -> float | str:
    text = _name(value)
    return float(text) if re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", text) else text


def _whole(value: Any) -> int:
    if isinstance(number := _number_or_text(value), str):
        raise ValueError(f"'{value}' is not a number")
    if number % 1:
        raise ValueError(f"{value} is not a whole number")
    return int(number)


def _name(value: Any) -> str:
    return str(value) if isinstance(value, int | float) else _text(value)


def _keys(value: Any) -> dict:
    if not isinstance(value, Mapping):
        raise ValueError(f"{value!r} is not a set of 'key: value' lines")
    return dict(value)


def _several(check: Callable[[Any], Any]) -> Callable[[Any], tuple]:
    return lambda value: tuple(map(check, value if isinstance(value, list | tuple) else [value]))


def _mapping(check: Callable[[Any], Any], keys: Callable[[Any], Any] = _name) -> Callable:
    return lambda value: {keys(k): check(v) for k, v in _keys(value).items()}


def _one_of(*choices: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if value not in choices:
            raise ValueError(f"'{value}' is not known. {suggestion(str(value), choices)}")
        return value

    return check


def _pattern(value: Any) -> str:
    try:
        compiled = _compiled(_text(value))
        if compiled.groupindex:
            re.compile(compiled.pattern)  # unlike regex, it refuses a fact that stands twice
        if unknown := set(compiled.groupindex) - FACTS.keys():
            raise ValueError(f"the group '{unknown.pop()}' is none of {', '.join(FACTS)}")
    except (re.error, regex.error) as error:
        raise ValueError(f"'{value}' is not a regular expression ({error})") from None
    return value


def _choice(check: Callable[[str], Any]) -> Callable[[Any], Choice]:
    def checked(value: Any) -> Choice:
        choice = _mapping(_text, _pattern)(value if isinstance(value, Mapping) else {"": value})
        for option in choice.values():
            check(option)
        return choice

    return checked


def _zone(text: str) -> None:
    if text not in (ZONE_BY_LONGITUDE, SOLAR_TIME):
        parse_zone(text)


def _step(value: Any) -> int:
    if _whole(value) < 1 or DAY % _whole(value):
        raise ValueError(f"{value} s does not divide a day")
    return _whole(value)


def _template(value: Any) -> str:
    if re.search("[{}]", re.sub(r"\{(file|station(:0>\d\d?)?)\}", "", _text(value))):
        raise ValueError("only {file}, {station} and, for leading zeros, {station:0>5} may be used")
    return value


def _key(check: Callable[[Any], Any], default: Any = None) -> Any:
    return field(default_factory=lambda: default, metadata={"check": check})


def _part(kind: type) -> Callable[[Any], Any]:
    """A check that turns a mapping into the dataclass `kind`, checking each of its keys."""

    def build(entry: Any) -> Any:
        checks = {key.name: key.metadata["check"] for key in fields(kind)}
        values = {}
        for key, value in _keys(entry).items():
            check = checks[_one_of(*checks)(key)]
            try:
                if value not in (None, "", "null"):
                    values[key] = check(value)
            except (ValueError, SettingsError) as error:
                raise ValueError(f"{key}: {error}") from None
        return kind(**values)

    return build


_names = _several(_name)
_columns = _mapping(_names, _one_of(*ROLES))


@dataclass(frozen=True)
class QualityFlags:
    """The provider's quality flags. `column` is `next`, or a name with {} for the reading's."""

    column: str = _key(_text, "next")
    reject: Names = _key(_names, ())
    accept: Names = _key(_names, ())


@dataclass(frozen=True)
class Before:
    """For readings before `year`: seconds to add to their stamps, or a warning."""

    year: int = _key(_whole, 0)
    shift: int = _key(_whole, 0)
    warning: str = _key(_text, "")


@dataclass(frozen=True)
class StationList:
    """The provider's list of stations: a table with `columns`, or text with `lines`."""

    recognise: Names = _key(_several(_pattern), ())
    files: Names = _key(_several(_text), ())
    columns: Mapping[str, Names] = _key(_columns, {})
    lines: Names = _key(_several(_pattern), ())


@dataclass(frozen=True)
class Product:
    """One layout of a service's files. docs/catalog.md says what each key means."""

    title: str = _key(_text, "")
    # Which files
    recognise: Names = _key(_several(_pattern), ())
    cells: int | None = _key(_whole)
    # Where the table is
    sections: str | None = _key(_pattern)
    footer: str | None = _key(_pattern)
    fixed_width: bool = _key(_switch, False)
    short_header: bool = _key(_switch, False)
    stations_above: bool = _key(_switch, False)
    # What its cells hold
    columns: Mapping[str, Names] = _key(_columns, {})
    usual_names: bool = _key(_switch, False)
    unused: Mapping[str, Names] = _key(_columns, {})
    rows: Mapping[str, Names] = _key(_mapping(_names), {})
    units: Choice = _key(_choice(parse_unit), {})
    mean_over: Names = _key(_names, ())
    wrong_unit_row: bool = _key(_switch, False)
    weather_units: Mapping[str, str | float] = _key(
        _mapping(_number_or_text, _one_of(*WEATHER)), {}
    )
    sunshine_unit: str = _key(_one_of("h", "0.1 h", "min", "s", "%"), "")
    sunshine_from_ghi: bool = _key(_switch, False)
    sea_level_pressure: bool = _key(_switch, False)
    missing: tuple[str | float, ...] = _key(_several(_number_or_text), ())
    flags: QualityFlags | None = _key(_part(QualityFlags))
    modelled: bool = _key(_switch, False)
    # When
    timezone: Choice = _key(_choice(_zone), {})
    stamp: Choice = _key(_choice(_one_of(*STAMPS, "day")), {})
    step: int | None = _key(_step)
    date_order: str | None = _key(_one_of(*DATE_ORDERS))
    shift: int = _key(_whole, 0)
    before: Before | None = _key(_part(Before))
    whole_utc_hours: bool = _key(_switch, False)
    typical_year: bool = _key(_switch, False)
    ignore_flags: bool = _key(_switch, False)
    # Where
    header: Names = _key(_several(_pattern), ())
    file_name: Names = _key(_several(_pattern), ())
    station_id: str | None = _key(_template)

    @property
    def is_plain(self) -> bool:
        """Whether the header and the column of GHI are found by usual names alone."""
        return self.usual_names and not self.names_readings

    @property
    def names_readings(self) -> bool:
        """Whether it names a column of GHI or of sunshine."""
        return "ghi" in self.columns or SUNSHINE in self.columns


@dataclass(frozen=True)
class FormatDescription:
    """How to recognise a format's files, and its lists of stations."""

    recognise: Names = _key(_several(_pattern), ())
    otherwise: str = _key(_text, "")
    station_lists: tuple[StationList, ...] = _key(_several(_part(StationList)), ())


def parse_description(name: str, entry: Any) -> FormatDescription:
    """The keys of a description that concern the whole format."""
    with _naming(name):
        return _part(FormatDescription)({k: v for k, v in _keys(entry).items() if k in _OF_FORMAT})


def parse_products(name: str, entry: Any) -> list[Product]:
    """A description's products, in the order tried. Each inherits the keys at the top level."""
    with _naming(name):
        shared = {"title": name} | {k: v for k, v in _keys(entry).items() if k not in _OF_FORMAT}
        differences = _mapping(_keys)(shared.pop("products", None) or {name: {}}).values()
        columns = _keys(shared.get("columns") or {})
        products = [
            _part(Product)(shared | own | {"columns": columns | _keys(own.get("columns") or {})})
            for own in differences
        ]
        if not all(product.names_readings or product.usual_names for product in products):
            raise ValueError("columns: name the column of ghi, or of sunshine")
        return products


_OF_FORMAT = {key.name for key in fields(FormatDescription)}


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SettingsError(
            f"The description of format '{name}' is wrong: {str(error).rstrip('.')}."
        ) from None
