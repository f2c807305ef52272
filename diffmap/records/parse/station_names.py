"""Stations' ids and names, without what editors and spreadsheets add to them."""

import re
import unicodedata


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
