"""The reader of monthly tables, which have a row for each station and month.

It works in three steps: `read_values` takes the numbers, `_to_daily_kwh` settles their unit, and
`with_months_and_stations` says when and where each row is.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.arguments import any_spelling
from diffmap.core.variables import DAY, IRRADIANCE
from diffmap.records.conventions.brightness import DAYS_WITH_SUN, Brightness
from diffmap.records.conventions.settle import Conventions
from diffmap.records.conventions.values import blank_codes
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.match_stations import FAR_DEGREES, StationLookup, check_site
from diffmap.records.parse import headers
from diffmap.records.parse.dates import (
    DATE_PATTERN,
    NO_DATE,
    AmbiguousDates,
    month_number,
    parse_dates,
)
from diffmap.records.parse.stations import clean_id, clean_name
from diffmap.records.parse.units import Unit, find_unit
from diffmap.records.readings import Site
from diffmap.records.source import Source
from diffmap.records.station_table import parse_positions, read_stations
from diffmap.records.table_source import TableSource, first_table, label_of
from diffmap.records.tables.long import PLACE, SITE_ROLES
from diffmap.records.tables.table import PARQUET_MARK, Table, open_table
from diffmap.records.tables.time_columns import ambiguous

COLUMNS = (*SITE_ROLES, "year", "month", *IRRADIANCE)
_SUNNY_MONTH = 6.5  # kWh/m2 a day; it stands for the clear sky, as the places may be unknown
_PLAUSIBLE = (0.8, 13.0)  # kWh/m2 a day: bounds on a table's sunnier months, anywhere on Earth
_MONTH_FORMS = (
    r"(?P<month>\d\d?)(\.0)?",
    r"(?P<year>\d{4})[-/. m年]?(?P<month>\d\d?)月?",
    r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",
    r"(?P<month>[^\W\d]{3,})\.?(( de)?[-/, ]+(?P<year>\d{4}|\d\d))?",
    r"(?P<year>\d{4})[-/ ](?P<month>[^\W\d]{3,})",
)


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
    """Read monthly means of daily totals, with a row for each station and month.

    Parameters
    ----------
    path
        The table, as text, xlsx, Parquet, a DataFrame or a layer of points.
    units
        Of the daily totals, such as ``Wh/m2``, unless the header states them.
    stations
        A station table or its path, unless the rows carry coordinates.
    lat, lon, elevation
        The place of a table of one station, in degrees north, degrees east and m.
    columns, date_order, encoding
        As in `open_records`.

    Returns
    -------
    pandas.DataFrame
        ``station, name, latitude, longitude, elevation, year, month``, and ``ghi, dhi, dni`` in
        kWh/m2 a day. What the table lacks is NaN, such as the year of long-term means.
        `mapping.fit_maps` takes it as it is.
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
    columns = {"ghi": table.require("ghi")} | table.present(("dhi", "dni"))
    values = read_values(table, columns)
    values *= _to_daily_kwh(table, columns, values["ghi"])
    rows = with_months_and_stations(table, values, listed, given)
    if (unplaced := rows["station"][(rows["latitude"] + rows["longitude"]).isna()]).size:
        raise document.error(
            f"station {unplaced.iloc[0]} has no coordinates. Pass --stations FILE, or --lat and "
            "--lon."
        )
    return _without_repeats(table, rows).reindex(columns=COLUMNS).reset_index(drop=True)


def open_monthly_table(document: Document) -> Table:
    """The table under the row that names the most known columns, a month or GHI among them."""

    def score(cells: Sequence[str]) -> int:
        roles = headers.candidates(cells, document.source.columns or {}).keys()
        return len(roles) if roles & {*IRRADIANCE, "month", "date"} else 0

    if (table := open_table(document, score)) is None:
        raise OtherContent(
            f"{document.file} has no header with GHI. Name it with --column ghi=NAME."
        )
    return table


def read_values(table: Table, columns: Mapping[str, int]) -> pd.DataFrame:
    """The numbers in these columns, indexed by row. Empty rows and rows of totals are left out."""
    when = _month_column(table)
    table.load([when, *table.present(("year", *SITE_ROLES)).values(), *columns.values()])
    values = pd.DataFrame({n: blank_codes(table.numbers(c, float)) for n, c in columns.items()})
    values, months = values.dropna(how="all"), table.text(when).to_pylist()
    totals = [row for row in values.index if headers.is_total([months[row]])]
    for row in values.index[-1:].difference(totals):  # the last may have its label under the ids
        ids = table.present(("station", "name")).values()
        totals += [row] if headers.is_total(table.text(c)[row].as_py() for c in ids) else []
    if totals:
        table.document.note(
            f"{len(totals)} row(s) of totals were left out, such as line {table.line(totals[0])}."
        )
    if len(values) == len(totals):
        raise table.document.error("it has a header but no values.")
    return values.drop(totals)


def with_months_and_stations(
    table: Table,
    values: pd.DataFrame,
    listed: pd.DataFrame | None = None,
    given: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Add each row's year and month, and its station's id, name and place, to `read_values`."""
    year, month = _months(table, _month_column(table), values.index.to_numpy())
    rows = values.assign(year=year, month=month)
    if (column := table.column("year")) is not None:
        rows["year"] = rows["year"].fillna(pd.Series(table.numbers(column, float)))
    return rows.join(_stations(table, rows.index, listed, given or {}), how="inner")


def _month_column(table: Table) -> int:
    """The user's choice; else a date, unless the year has a column of its own; else a month."""
    found, named = table.candidates, table.document.source.columns or {}
    stated = [role for role in ("month", "date", "time") if role in named]
    roles = stated or (("month", "date", "time") if "year" in found else ("date", "time", "month"))
    for role in roles:
        if role in found:
            return found[role][0]
    raise table.lacks("month")


def _to_daily_kwh(table: Table, values: Mapping[str, int], ghi: pd.Series) -> list[float]:
    """Each column's factor to kWh/m2 a day. A unit that makes GHI impossible is refused."""
    own = {name: find_unit(table.names[column]) for name, column in values.items()}
    unit, _ = Conventions(own["ghi"]).settle(table.document, spare=("timezone", "stamp"))
    found = Brightness.of(ghi.to_numpy() * _to_kwh(unit) / _SUNNY_MONTH, days=DAYS_WITH_SUN)
    high = found.upper_decile * _SUNNY_MONTH
    if not _PLAUSIBLE[0] <= high <= _PLAUSIBLE[1]:
        mistake = found.likely_mistake(DAY, unit.name)
        fix = f"could it be --units {mistake[0]}?" if mistake else "check --units."
        raise table.document.error(
            f"in {unit.name}, GHI reaches {high:.3g} kWh/m2 a day, which no place "
            "has. The values must be mean daily totals, not sums over the month: divide any sums "
            f"by their days. Otherwise, {fix}"
        )
    return [_to_kwh(u if u and u != own["ghi"] else unit) for u in own.values()]


def _to_kwh(unit: Unit) -> float:
    return unit.to_watts(DAY) * 24 / 1000


def _months(table: Table, column: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The year (NaN if none is given) and the month of these rows."""
    cells = [_from_serial(cell) for cell in table.text(column).take(rows).to_pylist()]
    dates = {cell: m[0] for cell in cells if (m := re.match(DATE_PATTERN, cell))}
    try:
        # Read the right way round, the dates fall in as many different months as they can.
        days = parse_dates(list(dates.values()), table.document.source.date_order, _month_count)
    except AmbiguousDates as error:
        raise ambiguous(table, error) from None
    known: dict[str, tuple[float, int]] = {}
    for cell, day in zip(dates, days, strict=True):
        if day != NO_DATE:
            date = pd.Timestamp(np.datetime64(int(day), "D"))
            known[cell] = (date.year, date.month)
    pairs = []
    for row, cell in zip(rows, cells, strict=True):
        pair = known.get(cell) or _month_alone(cell)
        if pair is None:
            raise table.document.error(
                f"'{cell[:40]}' is not a month (1 to 12, a name or a date). Mend or remove the "
                "row, or check --date-order.",
                table.line(row),
            )
        pairs.append(pair)
    years, months = np.array(pairs, float).T
    return years, months.astype(int)


def _from_serial(cell: str) -> str:
    """The date of a spreadsheet's serial number, such as 42856. Any other cell stays as it is."""
    is_serial = re.fullmatch(r"[1-7]\d{4}([.,]\d*)?", cell)
    return str(np.datetime64("1899-12-30") + int(cell[:5])) if is_serial else cell


def _month_count(days: np.ndarray) -> float:
    """In how many different months these days, counted from 1970, fall."""
    return np.unique(days[days != NO_DATE].astype("datetime64[D]").astype("datetime64[M]")).size


def _month_alone(cell: str) -> tuple[float, int] | None:
    """The year and month in `5`, `May`, `2017-05`, `05/2017` or `May-17`."""
    for form in _MONTH_FORMS:
        if match := re.fullmatch(form, cell, re.IGNORECASE):
            text = match["month"]
            month = int(text) if text.isdigit() else month_number(text)
            year = float(match.groupdict().get("year") or "nan")
            year += 2000 if year < 50 else 1900 if year < 100 else 0
            return (year, month) if month and month <= 12 else None
    return None


def _stations(
    table: Table, rows: pd.Index, listed: pd.DataFrame | None, given: Mapping[str, Any]
) -> pd.DataFrame:
    """The station, name and place of these rows, less those that the station table lacks."""
    about = table.present(SITE_ROLES)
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
    """Keep the last row of a repeated month. If most repeat, the table is not a monthly one."""
    frame = frame.drop_duplicates()
    again = frame[frame.duplicated(["station", "year", "month"], keep="last")]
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
    return frame.drop(again.index)
