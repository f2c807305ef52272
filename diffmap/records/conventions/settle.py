"""Units, zone and stamp: what the file states, what the user states, and which of them holds.

The stamp says what a row's time marks: the start, middle or end of its interval, or an instant.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

from diffmap.records.conventions.intervals import SHARE_BEFORE_STAMP, Clock
from diffmap.records.files.document import Document, Unstated
from diffmap.records.parse.timezones import parse_zone
from diffmap.records.parse.units import UNITS, Unit, parse_unit
from diffmap.records.source import Reporter

_ADVICE = {
    "units": f"--units ({', '.join(UNITS)})",
    "timezone": "--timezone (UTC, +08:00, Asia/Taipei ...)",
    "stamp": "--stamp (start, middle, end or instant: where in its interval a stamp lies)",
}
_PARSERS: dict[str, Callable] = {"units": parse_unit, "timezone": parse_zone, "stamp": str}
_SUBJECT = {"units": "its units", "timezone": "its time zone", "stamp": "what its stamps mark"}


@dataclass(frozen=True)
class Conventions:
    """What a file or its format states; None where it is silent.

    `known` names a format that fixes them. The user's flags are then ignored, unless --format is
    given too, because in a study of mixed files the flags are meant for the plain tables.
    `evidence` says where the file states each, for `diffmap inspect`.
    """

    units: Unit | None = None
    timezone: tzinfo | None = None
    stamp: str | None = None
    step: int | None = None
    known: str | None = None
    evidence: Mapping[str, str] = field(default_factory=dict)

    def settle(self, document: Document, optional: tuple[str, ...] = ()) -> tuple[Unit, Clock]:
        """The unit and clock to use; an error if one is unknown, unless its key is `optional`.

        What holds, and why, is also noted on the `document`, the file being read.
        """
        settled = {key: self.choose(document, key) for key in _ADVICE}
        for key, value in settled.items():
            if value is not None:
                stated = self.evidence.get(key, "the file or its format states it")
                document.understood[key] = value
                document.evidence[key] = stated if value == getattr(self, key) else "it was given"
        if keys := tuple(k for k, value in settled.items() if value is None and k not in optional):
            raise Unstated(
                f"{document.file} does not state {_joined([_SUBJECT[key] for key in keys], 'or')}. "
                f"Pass {_joined([_ADVICE[key] for key in keys], 'and')}.",
                keys,
            )
        document.units = next((u for u in UNITS if parse_unit(u) == settled["units"]), None)
        return settled["units"], Clock(settled["timezone"], settled["stamp"], self.step)

    def choose(self, reporter: Reporter, key: str) -> Any:
        """The `units`, `timezone` or `stamp` that holds, with a warning if the user's differs."""
        own, text = getattr(self, key), getattr(reporter.source, key)
        given = text and _PARSERS[key](text)
        # The stamps `middle` and `instant` give the same interval, so they do not conflict.
        meanings = [SHARE_BEFORE_STAMP.get(value, value) for value in (own, given)]
        if not given or own is None or meanings[0] == meanings[1]:
            return given or own
        flag = f"--{key} {text}"
        stated = own.name if isinstance(own, Unit) else own
        if self.known and not reporter.source.format:
            reporter.note(
                f"{flag} was not applied, as {self.known} files have {stated}. To insist, pass "
                "--format as well."
            )
            return own
        reporter.note(f"{flag} was applied, although the file states {stated}.")
        return given


def _joined(parts: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
