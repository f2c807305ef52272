"""What the user states about a source of records, and how a reader answers the user."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Protocol

from diffmap.core.errors import InputError, SettingsError, suggestion
from diffmap.records.parse.encoding import check_encoding
from diffmap.records.parse.headers import ROLES
from diffmap.records.parse.timezones import parse_zone
from diffmap.records.parse.units import parse_unit

STAMPS = ("start", "middle", "end", "instant")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Source:
    """A file, folder, glob or fsspec URL, with conventions of its own.

    Parameters
    ----------
    path
        Where the records are.
    format, units, timezone, stamp, columns, date_order, encoding, where
        As in `open_records`, over whose arguments they take precedence for these files.

    Examples
    --------
    >>> Source("mast.csv", units="W/m2", timezone="Europe/Amsterdam", stamp="end").stamp
    'end'
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    format: str | None = None
    units: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    columns: Mapping[str, str] | None = None
    date_order: str | None = None
    encoding: str | None = None
    where: Mapping[str, str | Sequence[str]] | None = None

    def __post_init__(self) -> None:
        if self.units:
            parse_unit(self.units)
        if self.timezone:
            parse_zone(self.timezone)
        if self.encoding:
            check_encoding(self.encoding)
        _check_choice("--stamp", self.stamp, STAMPS)
        _check_choice("--date-order", self.date_order, DATE_ORDERS)
        for role in self.columns or ():
            _check_choice("--column role", role, ROLES)

    def _with_defaults(self, defaults: "Source") -> "Source":
        unset = (field.name for field in fields(self) if not getattr(self, field.name))
        return replace(self, **{name: getattr(defaults, name) for name in unset})


class Reporter(Protocol):
    """Where the normaliser sends its warnings and errors: a file's `Document`, or a caller."""

    source: Source
    trial: bool  # the conventions are stand-ins, so doubts about the time zone are no errors

    def note(self, message: str) -> None:
        """Warn the user."""

    def error(self, message: str) -> InputError:
        """The error to raise, which names the source."""


def _check_choice(flag: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value and value not in choices:
        raise SettingsError(f"Unknown {flag} '{value}'. {suggestion(value, choices)}")
