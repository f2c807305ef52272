"""The reader of monthly tables, which have a row or a column for each month.

It works in three steps: `monthly.series` finds each quantity's values, `stations_of` says where
each row is, and `monthly.units` turns the values into daily means.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.arguments import any_spelling
from diffmap.core.errors import InputError
from diffmap.core.variables import IRRADIANCE
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.match_stations import FAR_DEGREES, StationLookup, check_site
from diffmap.records.monthly.months import RECORD, month_columns, record_of
from diffmap.records.monthly.series import QUANTITIES, Series, find_series, named_for
from diffmap.records.monthly.units import daily_hours, daily_kwh
from diffmap.records.parse import headers
from diffmap.records.parse.stations import clean_id, clean_name
from diffmap.records.readings import Site
from diffmap.records.source import Source
from diffmap.records.station_table import parse_positions, read_stations
from diffmap.records.table_source import TableSource, first_table, label_of
from diffmap.records.tables.long import PLACE, SITE_ROLES
from diffmap.records.tables.table import PARQUET_MARK, Table, open_table

COLUMNS = (*SITE_ROLES, "year", "month", *IRRADIANCE)  # by which a frame of these rows is known
_MONTH = ["station", "year", "month"]


@any_spelling
def read_monthly(
    path: TableSource,
    *,
    units: str | None = None,
    stations: TableSource | None = None,
    lat: float | None = None,
    lon: float | None = None,
    elevation: float | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of monthly irradiation or sunshine, with a row or a column for each month.

    Parameters
    ----------
    path
        The table, as text, xlsx, Parquet, a DataFrame or a layer of points.
    units
        Of the irradiation in a day or in the month, such as ``Wh/m2``, unless the table says.
    stations
        A station table or its path, unless the rows carry coordinates.
    lat, lon, elevation
        The place of a table of one station, in degrees north, degrees east and m.
    columns, date_order, encoding
        As in `open_records`.

    Returns
    -------
    pandas.DataFrame
        A row for each station and month: ``station, name, latitude, longitude, elevation, year,
        month``; ``ghi, dhi, dni`` in kWh/m2 a day; ``sunshine`` in hours a day; and the ``years,
        first_year, last_year`` behind a long-term mean. What the table lacks is NaN, such as the
        year of long-term means. `mapping.fit_maps` takes it as it is.
    """
    source = Source(
        label_of(path), units=units, columns=columns, date_order=date_order, encoding=encoding
    )
    listed = None
    if stations is not None:
        listed = read_stations(stations, columns=columns, encoding=encoding)
    place = zip(PLACE, (lat, lon, elevation), strict=True)
    given = {role: value for role, value in place if value is not None}
    return first_table(path, source, partial(read_monthly_document, listed=listed, given=given))


def read_monthly_document(
    document: Document, listed: pd.DataFrame | None = None, given: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The rows of `read_monthly` in one CSV, sheet or Parquet file.

    `listed` is the station table, and `given` the place that --lat and the like state.
    """
    table = open_monthly_table(document)
    series = find_series(table)
    if not any(each.quantity in ("ghi", "sunshine") for each in series):
        raise table.lacks("ghi")
    used = pd.concat(each.cells for each in series).index.unique().sort_values()
    stations = stations_of(table, used, listed, given)
    if (unplaced := stations["station"][stations[list(PLACE[:2])].isna().any(axis=1)]).size:
        raise document.error(
            f"station {unplaced.iloc[0]} has no coordinates. Pass --stations FILE, or --lat and "
            "--lon."
        )
    series = [replace(s, cells=s.cells.join(stations, how="inner")) for s in series]
    rows = _side_by_side(_daily_means(table, series))
    record = record_of(table, used).reindex(rows.index)
    rows[list(RECORD)] = np.where(rows[["year"]].isna(), record[list(RECORD)], np.nan)
    rows = rows.reindex(columns=[*COLUMNS, "sunshine", *RECORD])
    return _without_repeats(table, rows).reset_index(drop=True)


def open_monthly_table(document: Document) -> Table:
    """The table under the row that names the most known columns, months or GHI among them."""

    def score(cells: Sequence[str]) -> int:
        roles = headers.candidates(cells, document.source.columns or {}).keys()
        if month_columns(cells):
            return len(roles) + 2  # as if the month and a quantity each had a column
        named = roles & {*QUANTITIES, "month", "date"} or any(map(named_for, cells))
        return max(len(roles), 1) if named else 0

    if (table := open_table(document, score)) is None:
        raise OtherContent(
            f"{document.file} has no header with GHI, sunshine or the months. Name the column with "
            "--column ghi=NAME or --column sunshine=NAME."
        )
    return table


def _daily_means(table: Table, series: Sequence[Series]) -> list[pd.DataFrame]:
    """The cells of each series, with its daily means under the quantity's name."""
    ghi = next((each for each in series if each.quantity == "ghi"), None)
    parts = []
    for each in series:
        if each.quantity == "sunshine":
            try:
                values = daily_hours(table, each)
            except InputError as error:
                if ghi is None or "sunshine" in (table.document.source.columns or {}):
                    raise
                table.document.note(f"only its irradiation is used. {error}")
                continue
        elif ghi is not None:
            values = daily_kwh(table, each, each if each.quantity == "ghi" else ghi)
        else:
            continue
        parts.append(each.cells.assign(**{each.quantity: values.to_numpy()}).drop(columns="value"))
    return parts


def _side_by_side(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A row for each station and month, and another each time that a series repeats the month.

    Where two series have the same quantity, the first that has a value gives it. The index is the
    table's row.
    """
    numbered = [part.assign(turn=part.groupby(_MONTH, dropna=False).cumcount()) for part in parts]
    cells = pd.concat(numbered).rename_axis("row").reset_index()
    rows = cells.groupby([*_MONTH, "turn"], dropna=False, sort=False, as_index=False).first()
    rows = rows.dropna(subset=rows.columns.intersection(QUANTITIES), how="all")
    return rows.sort_values(["row", "year", "month"]).set_index("row")


def stations_of(
    table: Table,
    rows: pd.Index,
    listed: pd.DataFrame | None = None,
    given: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The station, name and place of these rows, less those that the station table lacks."""
    given = given or {}
    about = table.present(SITE_ROLES)
    if len(ids_or_names := table.candidates.get("station", [])) > 1 and month_columns(table.names):
        about.setdefault("name", ids_or_names[1])  # as in `Codigo, Estacion, ENE, FEB`
    cells = pd.DataFrame({role: table.text(c).to_pylist() for role, c in about.items()})
    cells = cells.reindex(rows)
    if key := next((role for role in ("station", "name") if role in about), None):
        ids = cells[key].map(clean_id)
    elif "latitude" in given:
        ids = pd.Series(table.document.file.stem, rows)
    elif {"latitude", "longitude"} <= about.keys():
        ids = cells["latitude"] + " " + cells["longitude"]
    else:
        raise table.lacks("station")
    if (blank := rows[ids == ""]).size:
        raise table.document.error("the row has no station. Fill it in.", table.line(blank[0]))
    sites = _sites(table, cells.assign(station=ids))
    if listed is not None:
        lookup = StationLookup(listed)
        hits = lookup.find_all(sites)
        sites = {own: lookup.sites[hit].filled_from(sites[own]) for own, hit in hits.items()}
    if given and len(sites) > 1:
        raise table.document.error("one place was given, but it holds several stations.")
    facts = [vars(check_site(replace(site, **given))) for site in sites.values()]
    ids = ids[ids.isin(list(sites))]
    return pd.DataFrame(facts, list(sites)).loc[ids, list(SITE_ROLES)].set_axis(ids.index)


def _sites(table: Table, cells: pd.DataFrame) -> dict[str, Site]:
    """Each station's name and place, from the last of its rows that state them."""
    document, ids = table.document, cells["station"]
    names = {role: table.names[column] for role, column in table.present(PLACE).items()}
    unit = "row" if document.data.startswith(PARQUET_MARK) else "line"
    by_line = cells.set_axis(cells.index + table.line(0))
    places = parse_positions(by_line, names, str(document.file), unit).set_axis(cells.index)
    for role in ("latitude", "longitude"):
        moved = (places[role] - places[role].groupby(ids).transform("first")).abs() > FAR_DEGREES
        if moved.any():
            raise document.error(
                f"station {ids[moved].iloc[0]} is far from where its other rows put it. Mend the "
                f"{role}.",
                table.line(moved.idxmax()),
            )
    last = places.assign(name=cells.get("name", "")).groupby(ids, sort=False).last()
    return {s: Site(s, clean_name(name) or s, *place) for s, *place, name in last.itertuples()}


def _without_repeats(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the last row of a repeated month. If most repeat, the table is not a monthly one.

    Long-term means of different spans are no repeats: a station may have had two instruments.
    """
    frame = frame.drop_duplicates()
    repeated = frame.duplicated([*_MONTH, "first_year"], keep="last")
    again = frame[repeated]
    if len(again) > len(frame) / 3:
        raise OtherContent(
            f"{table.document.file}: most months come more than once. Pass hourly or daily values "
            "with --records; for monthly ones, check --date-order and --column year=NAME."
        )
    if len(again):
        table.document.note(
            f"{len(again)} month(s) come again with other values, such as line "
            f"{table.line(again.index[0])}. The later row is used."
        )
    return frame[~repeated]
