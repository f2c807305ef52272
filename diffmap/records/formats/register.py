"""Formats that users add from Python."""

import os
from collections.abc import Callable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from dask.base import tokenize

from diffmap.core.errors import SettingsError
from diffmap.records.formats import OwnFormats, own_format
from diffmap.records.formats.described.reader import DescribedFormat

_registered: dict[str, DescribedFormat] = {}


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
        For ``format=``, in any case. The name of one of diffmap's own formats is refused.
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
        return yaml.load(Path(path).read_bytes(), yaml.BaseLoader)  # keeps +10:00 from becoming 600
    except (OSError, yaml.YAMLError) as error:
        raise SettingsError(f"{path} cannot be read as a format's description: {error}") from None
