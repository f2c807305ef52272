"""Every format by name. Most are descriptions in `services/`; the rest have a module each."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import yaml

from diffmap.core.errors import SettingsError, suggestion
from diffmap.records.files.document import Document
from diffmap.records.formats import bsrn, cf, epw, noaa, nsrdb, plain, tmy3
from diffmap.records.formats.described.reader import DescribedFormat
from diffmap.records.readings import StationReadings
from diffmap.records.tables.table import PARQUET_MARK


class Format(Protocol):
    """The reader contract."""

    def detect(self, document: Document) -> bool:
        """Whether the content is in this format."""

    def read(self, document: Document) -> list[StationReadings]:
        """Every station's readings."""


_IN_CODE: dict[str, Format] = {
    "bsrn": bsrn,
    "surfrad": noaa.surfrad,
    "solrad": noaa.solrad,
    "epw": epw,
    "tmy3": tmy3,
    "nsrdb": nsrdb,
}
_SERVICES = {
    path.stem: path for path in sorted(Path(__file__).with_name("services").glob("*.yaml"))
}
_ALIASES = {
    "zarr": "netcdf",
    "sam": "nsrdb",
    **dict.fromkeys(("ameriflux", "icos"), "fluxnet"),
    **dict.fromkeys(("csv", "tsv", "xlsx", "parquet"), "table"),
}
# Tried in this order. National archives come in thousands of files, and so are tried early.
BUILT_IN = tuple(
    dict.fromkeys(["netcdf", "knmi", "inmet", "codis", "dwd", *_IN_CODE, *_SERVICES, "table"])
)

OwnFormats = Mapping[str, DescribedFormat]
"""The user's formats: those of a catalog, and those that were registered."""


def format_named(name: str, own: OwnFormats) -> tuple[str, Format]:
    """The format that the user named, and its proper name."""
    key = _ALIASES.get(name.lower(), name.lower())
    if key not in own and key not in BUILT_IN:
        raise SettingsError(f"Unknown --format '{name}'. {suggestion(name, [*own, *BUILT_IN])}")
    return key, own.get(key) or _built_in(key)


def detect_format(document: Document, own: OwnFormats) -> tuple[str, Format]:
    """The format that the content is in. The user's own come before all but the binary ones."""
    if cf.detect(document):
        return "netcdf", cf
    if document.data.startswith(PARQUET_MARK):
        return "table", plain
    first = sorted(own, key=lambda name: own[name].to_table is None)  # these need not be text
    formats = (format_named(name, own) for name in (*first, *BUILT_IN))
    return next((name, reader) for name, reader in formats if reader.detect(document))


def own_format(name: str, entry: Mapping[str, Any], **code: Any) -> DescribedFormat:
    """A user's description as a format; an error if it is wrong or diffmap has that name."""
    if name.lower() in (*BUILT_IN, *_ALIASES):
        raise SettingsError(f"diffmap already has a format '{name}'. Give yours another name.")
    described = DescribedFormat(name.lower(), entry, **code)
    _ = described.description, described.products
    return described


def services() -> list[DescribedFormat]:
    """The built-in formats that are descriptions."""
    return [_service(name) for name in _SERVICES]


def _built_in(name: str) -> Format:
    modules: dict[str, Format] = {"netcdf": cf, "table": plain, **_IN_CODE}
    return modules.get(name) or _service(name)


@cache
def _service(name: str) -> DescribedFormat:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return DescribedFormat(name, yaml.load(_SERVICES[name].read_bytes(), loader), built_in=True)
