"""One file while it is being read: its bytes, its text, and what to tell the user about it."""

import json
import re
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from diffmap.core.errors import InputError
from diffmap.core.lazy import lazy
from diffmap.records import limits
from diffmap.records.files.archives import read_bytes
from diffmap.records.files.excel import is_workbook, sheet_as_csv
from diffmap.records.files.find import File
from diffmap.records.parse.encoding import to_utf8
from diffmap.records.source import Source

_HEAD_BYTES = 2**14
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    b"PK\x03\x04": "a zip inside a zip, or one whose name does not end in .zip. Unpack it",
    b"Rar!": "a RAR archive. Unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
}


class OtherContent(InputError):
    """A sound file that holds something else than what was looked for."""

    def __init__(self, message: str, expected: bool = False) -> None:
        super().__init__(message)
        self.expected = expected  # among records, like a station table: not worth a warning


class UnnamedColumns(OtherContent):
    """Rows of numbers that may be records, with nothing to say which column is which."""


class Unstated(InputError):
    """The file leaves conventions open that only the user can state."""

    def __init__(self, message: str, keys: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.keys = keys  # fields of Source


@dataclass
class Document:
    """A file and the user's options. Readers may run on a dask worker, so warnings are `notes`."""

    file: File
    source: Source
    weather: bool = False
    notes: list[str] = field(default_factory=list)
    units: str | None = None  # in which it was read, once that is settled
    understood: dict[str, Any] = field(default_factory=dict)  # its columns and conventions,
    evidence: dict[str, str] = field(default_factory=dict)  # and where each is stated
    trial: bool = False  # read by `inspect` with a placeholder for the time zone
    layouts: dict = field(default_factory=dict)  # headers found in detection, kept for reading

    @lazy
    def data(self) -> bytes:
        """The unpacked bytes."""
        return read_bytes(self.file)

    @lazy
    def text(self) -> bytes:
        """The content as UTF-8 whose lines end in LF or CRLF. A sheet or JSON becomes CSV."""
        if is_workbook(self.data):
            return sheet_as_csv(self.file, self.data)
        for mark, kind in _OTHER_KINDS.items():
            if self.data.startswith(mark):
                raise self.error(f"this is {kind}.")
        text = self._decoded()
        if re.match(rb'\s*(\[\s*)?\{\s*"', text):
            text = self._json_as_csv(text)
        if b"\n" not in text[:_HEAD_BYTES] and b"\r" in text[:_HEAD_BYTES]:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self._check_lines(text)
        return text.rstrip(b"\x1a")  # DOS's end-of-file mark

    @lazy
    def head(self) -> str:
        """The start of the text, to tell formats apart."""
        return self.text[:_HEAD_BYTES].decode(errors="ignore")

    def with_text(self, text: bytes) -> "Document":
        """A copy that holds this text instead. Its notes go on reaching the original."""
        part = copy(self)
        vars(part).pop("head", None)
        vars(part).update(data=text, text=text, layouts={})
        return part

    def note(self, message: str) -> None:
        """Keep a warning for the user."""
        if message not in self.notes:
            self.notes.append(message)

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that names the file."""
        return InputError(f"{self.file}{f', line {line}' if line else ''}: {message}")

    def _decoded(self) -> bytes:
        try:
            text, guess = to_utf8(self.data, self.source.encoding)
        except UnicodeError as error:
            raise self.error(
                f"the text is damaged, or needs another --encoding ({error})."
            ) from None
        if b"\0" in text:  # a few may pad a cell; more stand where rows were lost
            text = re.sub(rb"(?<!\0)\0{1,20}(?=[\r\n\t,;\"])", b"", text)
            text, lost = re.subn(rb"(?<=\n)\0+[^\0\r\n]*(?=\r?\n)", b"", text)  # USCRN has these
            if lost:
                self.note(f"{lost} line(s) that start with null bytes were left out.")
        if b"\0" in text:
            raise self.error("it is damaged, or is neither text nor a format that diffmap reads.")
        if guess:
            self.note(f"the text was taken to be {guess}. If names look wrong, pass --encoding.")
        return text

    def _json_as_csv(self, text: bytes) -> bytes:
        """A JSON list with an object for each row, as the table that it stands for."""
        try:
            rows = json.loads(text, parse_float=str, parse_int=str)
        except (ValueError, RecursionError):
            return text
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise OtherContent(
                f"{self.file} is JSON, but not a list of rows. Download it as CSV, or read it in "
                "Python with register_format(to_table=...)."
            )
        return pd.DataFrame(rows).to_csv(index=False, lineterminator="\n").encode()

    def _check_lines(self, text: bytes) -> None:
        start = 0
        while len(text) - start > limits.LINE_BYTES:
            end = text.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
            if end < 0:
                message = f"the line is longer than the limit of {limits.LINE_BYTES // 2**20} MB."
                raise self.error(f"{message} Is this a table?", text.count(b"\n", 0, start) + 1)
            start = end + 1
