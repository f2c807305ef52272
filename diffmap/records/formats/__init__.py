"""Every format by name, its detection, and the formats that users add.

Most built-in formats are descriptions in `services/`, which `described` reads. The rest are code.
"""

import os
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol

import pandas as pd
import yaml
from dask.base import tokenize

from diffmap.core.errors import SettingsError, suggestion
from diffmap.core.safe_yaml import load_yaml, packaged_yaml
from diffmap.records.files.document import Document
from diffmap.records.formats import cf, nsrdb, with_pvlib
from diffmap.records.formats.described.reader import PLAIN_TABLE, DescribedFormat
from diffmap.records.readings import StationReadings
from diffmap.records.tables.table import PARQUET_MARK

_registered: dict[str, DescribedFormat] = {}


class Format(Protocol):
    """What reads one format: a module or an object with these two functions."""

    def detect(self, document: Document) -> bool:
        """Whether the content is in this format."""

    def read(self, document: Document) -> list[StationReadings]:
        """Every station's readings."""


_IN_CODE: dict[str, Format] = {
    "bsrn": SimpleNamespace(detect=with_pvlib.is_bsrn, read=with_pvlib.read_bsrn),
    "surfrad": with_pvlib.NoaaFormat("SURFRAD", "m"),
    "solrad": with_pvlib.NoaaFormat("SOLRAD", r"-?\d+"),
    "epw": SimpleNamespace(detect=with_pvlib.is_epw, read=with_pvlib.read_epw),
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
# Names that a user's format may not take. Never add one: some user's catalog may already have it.
_RESERVED = """
    ameriflux bom bsrn cams cimis codis csv dwd epw esmap fluxnet fmi geosphere icos inmet jma kma
    knmi meteireann meteofrance meteoswiss midas midc nasapower netcdf nsrdb openmeteo pangaea
    parquet pvgis sam sauran smhi solargis solrad sonda surfrad table toa5 tsv uscrn xlsx zarr"""

OwnFormats = Mapping[str, DescribedFormat]
"""The user's formats: those of a catalog, and those that were registered."""


def format_named(name: str, own: OwnFormats) -> tuple[str, Format]:
    """The format that the user named, and its proper name. The user's own formats come first."""
    if (key := name.lower()) in own:
        return key, own[key]
    if (key := _ALIASES.get(key, key)) not in BUILT_IN:
        raise SettingsError(f"Unknown --format '{name}'. {suggestion(name, [*own, *BUILT_IN])}")
    modules: dict[str, Format] = {"netcdf": cf, "table": PLAIN_TABLE, **_IN_CODE}
    return key, modules.get(key) or _service(key)


def detect_format(document: Document, own: OwnFormats) -> tuple[str, Format]:
    """The format that the content is in. The user's own come before all but the binary ones."""
    if cf.detect(document):
        return "netcdf", cf
    if document.data.startswith(PARQUET_MARK):
        return "table", PLAIN_TABLE
    first = sorted(own, key=lambda name: own[name].to_table is None)  # these need not be text
    formats = (format_named(name, own) for name in (*first, *BUILT_IN) if name != "table")
    claiming = ((name, reader) for name, reader in formats if reader.detect(document))
    return next(claiming, ("table", PLAIN_TABLE))


def own_format(name: str, entry: Mapping[str, Any], **code: Any) -> DescribedFormat:
    """A user's description as a format; an error if it is wrong or its name is reserved."""
    if name.lower() in _RESERVED.split():
        raise SettingsError(f"diffmap already has a format '{name}'. Give yours another name.")
    described = DescribedFormat(name.lower(), entry, **code)
    _ = described.description, described.products
    return described


def services() -> list[DescribedFormat]:
    """The built-in formats that are descriptions."""
    return [_service(name) for name in _SERVICES]


@cache
def _service(name: str) -> DescribedFormat:
    return DescribedFormat(name, packaged_yaml(_SERVICES[name]), built_in=True)


def register_format(
    name: str,
    description: Mapping[str, Any] | str | os.PathLike[str],
    *,
    to_table: Callable[[bytes], pd.DataFrame] | None = None,
    replace: bool = False,
) -> None:
    """Add a format of records, which is then detected and can be named like any other.

    The format travels with the records that are opened afterwards, so the workers of a dask
    cluster need no registering. Records that are already open keep the format that they had.

    Parameters
    ----------
    name
        For ``format=``, in any case. Reserved names, such as ``csv`` and ``knmi``, are refused.
    description
        The keys of a description (docs/catalog.md), or a YAML file that holds them.
    to_table
        For files that are not tables of text, such as JSON: a function from a file's bytes to a
        DataFrame, whose columns the description names. It needs ``recognise`` in the description.
    replace
        Allow the name of a format that was registered earlier.

    Examples
    --------
    >>> import pathlib, tempfile, diffmap
    >>> description = {
    ...     "recognise": "Hilltop mast",
    ...     "columns": {"time": "when", "ghi": "pyr"},
    ...     "units": "MJ/m2",
    ...     "timezone": "+08:00",
    ...     "stamp": "end",
    ...     "header": "at {latitude} {longitude}",
    ... }
    >>> diffmap.register_format("hilltop", description, replace=True)
    >>> text = '''Hilltop mast at 23.5 121
    ... when,pyr
    ... 2021-06-01 12:00,1.8
    ... 2021-06-01 13:00,2.7'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "mast.csv").write_text(text)
    ...     records = diffmap.open_records(folder).compute()
    >>> records["ghi"].values.round().tolist(), records["latitude"].item()
    ([[500.0, 750.0]], 23.5)
    """
    if not isinstance(name, str) or not name.strip():
        raise SettingsError(f"A format needs a name, such as 'my-logger', and not {name!r}.")
    if name.lower() in _registered and not replace:
        raise SettingsError(
            f"A format '{name}' is already registered. Choose another name, or pass replace=True."
        )
    entry = _from_file(description) if isinstance(description, str | os.PathLike) else description
    token = tokenize(to_table) if to_table else ""
    described = own_format(name, deepcopy(entry), to_table=to_table, token=token)
    if to_table and not described.description.recognise:
        raise SettingsError(f"Format '{name}' has to_table, so its description needs 'recognise'.")
    _registered[described.name] = described


def own_formats(described: Mapping[str, Any] | None = None) -> OwnFormats:
    """The formats registered so far, and those that a catalog describes, which prevail."""
    listed = (own_format(name, entry) for name, entry in (described or {}).items())
    return _registered | {one.name: one for one in listed}


def _from_file(path: str | os.PathLike[str]) -> Any:
    try:
        return load_yaml(Path(path).read_bytes(), yaml.BaseLoader)  # keeps +10:00 from becoming 600
    except (OSError, yaml.YAMLError) as error:
        raise SettingsError(f"{path} cannot be read as a format's description: {error}") from None
