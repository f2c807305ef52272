"""Excel workbooks: each sheet is read as the CSV that it would be saved as."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from diffmap.core.errors import InputError
from diffmap.records.files.archives import check_size, read_bytes
from diffmap.records.files.find import File


def sheets(file: File) -> list[File]:
    """The sheets of a workbook that has several; else the file itself."""
    if file.path.suffix.lower() not in (".xlsx", ".xlsm"):
        return [file]
    with _workbook(file, read_bytes(file)) as book:
        names = [sheet.title for sheet in book.worksheets]
    return [replace(file, named=False, sheet=name) for name in names] if names[1:] else [file]


def is_workbook(data: bytes) -> bool:
    """Whether these are the bytes of an xlsx file."""
    return data.startswith(b"PK\x03\x04") and b"xl/workbook" in data


def sheet_as_csv(file: File, data: bytes) -> bytes:
    """The file's sheet, or else the first, with dates in ISO 8601."""
    text = io.StringIO()
    with _workbook(file, data) as book:
        sheet = book[file.sheet] if file.sheet else book.worksheets[0]
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
        rows = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()


@contextmanager
def _workbook(file: File, data: bytes) -> Iterator[Any]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(file, sum(entry.file_size for entry in archive.infolist()), len(data))
        yield openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{file} is not a sound xlsx file ({error}). Save it again.") from error


def _cell(value: Any) -> str:
    if isinstance(value, datetime):
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        if value.year <= 1900:  # how Excel keeps the time 24:00
            return "24:00" if value.time() == time() else str(value.time())
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else " ".join(str(value).splitlines())
