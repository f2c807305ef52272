"""The rows of a study's monthly tables."""

from contextlib import suppress
from itertools import product
from typing import Any

import pandas as pd

from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.records import read_monthly
from diffmap.records.table_source import label_of
from diffmap.study.config.dataset import DataSet, as_list
from diffmap.study.config.study import Study
from diffmap.study.inputs.read import read_options, station_list


def read_monthly_tables(study: Study) -> pd.DataFrame | None:
    """The rows of every `--monthly` within the chosen years; None if there are none."""
    stations = station_list(study) if study.monthly else None
    tables = [
        _in_years(_read(path, data, study, stations), study.years, label_of(path))
        for data in as_list(study.monthly)
        for path in data.path
    ]
    if study.years and tables and not any(map(len, tables)):
        message = "{}: no row is dated {}-{}.".format(tables_label(study), *study.years)
        if not study.records:
            raise SettingsError(f"{message} Change --years.")
        warn(f"{message} The study goes on with its records alone.")
    return pd.concat(tables, ignore_index=True) if any(map(len, tables)) else None


def tables_label(study: Study) -> str:
    """What messages call the study's monthly tables."""
    return listing(label_of(path) for data in as_list(study.monthly) for path in data.path)


def _read(path: Any, data: DataSet, study: Study, stations: pd.DataFrame | None) -> pd.DataFrame:
    """One table. Beside records, the study's flags may be meant for those alone.

    The table then takes the units only if it needs them, and the columns and stations if they fit.
    """
    stated = read_options(study, data)
    if data.where or (study.where and not study.records):
        raise SettingsError("--where picks rows of records, not of --monthly. Leave it out.")
    given = {key: stated[key] for key in ("units", "columns", "date_order", "encoding")}
    given |= {"lat": study.lat, "lon": study.lon, "elevation": study.elevation}
    if study.records:
        choices = (stations, None), (data.units, given["units"]), (given["columns"], data.column)
        for listed, units, columns in product(*choices):
            with suppress(InputError):
                own = {"units": units, "columns": columns or None, "encoding": data.encoding}
                return read_monthly(path, stations=listed, **given | own)
    return read_monthly(path, stations=stations, **given)


def _in_years(table: pd.DataFrame, years: tuple[int, int] | None, label: str) -> pd.DataFrame:
    """The rows of these years. A long-term mean counts if its span reaches into them."""
    if years is None:
        return table
    first, last = (table["year"].fillna(table[end]) for end in ("first_year", "last_year"))
    if first.notna().any():
        return table[(first <= years[1]) & (last >= years[0])]
    warn(
        "{} does not say which years its means are of. They are taken to stand for {}-{}.".format(
            label, *years
        )
    )
    return table
