"""CSV tables in which users' text stays text, and file names made from it."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from diffmap.core.errors import writing_to

_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_ESCAPE = re.compile(r"^'(?='*[=+\-@\t\r])")
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_TEXT_COLUMNS = ("station", "name", "region", "detail", "advice")


def as_text(value: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return _FORMULA.sub("'", value)


def write_table(
    table: pd.DataFrame, target: Path | TextIO, float_format: str = "%.6g", header: bool = True
) -> None:
    """Write UTF-8 CSV, with times as ISO 8601 in UTC and missing values empty."""
    table = table.copy()
    for name, column in table.items():
        if column.dtype.kind in "OU":
            texts = [value for value in column.unique() if isinstance(value, str)]
            if unsafe := {text: as_text(text) for text in texts if _FORMULA.match(text)}:
                table[name] = column.astype(object).replace(unsafe)
        elif isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
            # pandas formats floats five times as slowly
            texts = ["" if value != value else float_format % value for value in column.tolist()]
            table[name] = pd.Series(texts, table.index, object)
    if isinstance(target, Path):
        target.parent.mkdir(parents=True, exist_ok=True)
    with nullcontext() if isinstance(target, Path) else writing_to(target):
        table.to_csv(
            target,
            index=False,
            header=header,
            float_format=float_format,
            date_format="%Y-%m-%dT%H:%M:%SZ",
            lineterminator="\n",
        )


def read_table(path: Path, more_text: Iterable[str] = ()) -> pd.DataFrame:
    """Read what `write_table` wrote; ids keep their leading zeros, and `NA` stays a name."""
    text = dict.fromkeys([*_TEXT_COLUMNS, *more_text], lambda value: _ESCAPE.sub("", value))
    table = pd.read_csv(path, converters=text, keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(list(text)):  # newer pandas makes empty text NaN
        table[name] = table[name].astype(str).where(table[name].notna(), "")
    return table


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A distinct file stem for each name, safe on any system. Plain names stay as they are."""
    stems = {name: _stem(name) for name in names}
    counts = Counter(stem.casefold() for stem in stems.values())  # some disks ignore case
    return {
        name: stem if counts[stem.casefold()] == 1 else f"{stem}-{_digest(name)}"
        for name, stem in stems.items()
    }


def _stem(name: str) -> str:
    stem = re.sub(r"[^\w .()-]", "_", unicodedata.normalize("NFC", name))[:60].strip(". -")
    if _DEVICES.match(stem):
        stem = f"_{stem}"
    return stem if stem and stem == name else f"{stem}_{_digest(name)}"


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
