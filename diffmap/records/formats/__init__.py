"""One module a format, each with `detect` and `read` as in `Format`."""

from typing import Protocol

from diffmap.core.errors import SettingsError, suggestion
from diffmap.records.files.document import Document
from diffmap.records.formats import bsrn, cf, codis, dwd, epw, inmet, knmi, noaa, nsrdb, plain, tmy3
from diffmap.records.readings import StationReadings
from diffmap.records.tables.table import PARQUET_MARK


class Format(Protocol):
    """The reader contract."""

    def detect(self, document: Document) -> bool:
        """Whether the content is in this format."""

    def read(self, document: Document) -> list[StationReadings]:
        """Every station's readings."""


# Tried in this order: binary formats before any that look at the text, and plain tables last.
FORMATS: dict[str, Format] = {
    "netcdf": cf,
    "codis": codis,
    "knmi": knmi,
    "inmet": inmet,
    "dwd": dwd,
    "bsrn": bsrn,
    "surfrad": noaa.surfrad,
    "solrad": noaa.solrad,
    "epw": epw,
    "tmy3": tmy3,
    "nsrdb": nsrdb,
    "table": plain,
}
_ALIASES = {"zarr": "netcdf", **dict.fromkeys(("csv", "tsv", "xlsx", "parquet"), "table")}


def named_format(name: str) -> str:
    """The key in FORMATS of the format that the user named."""
    key = _ALIASES.get(name.lower(), name.lower())
    if key not in FORMATS:
        raise SettingsError(f"Unknown --format '{name}'. {suggestion(name, FORMATS)}")
    return key


def detect_format(document: Document) -> str:
    """The key in FORMATS of the format that the content is in."""
    if not document.file.store and document.data.startswith(PARQUET_MARK):
        return "table"
    return next(name for name, reader in FORMATS.items() if reader.detect(document))
