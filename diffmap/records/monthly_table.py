"""Tables of measured monthly means."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from diffmap.core.variables import DAY, IRRADIANCE
from diffmap.records.conventions.settle import Conventions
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
from diffmap.records.parse.numbers import blank_codes
from diffmap.records.parse.stations import clean_id, clean_name, parse_coordinate
from diffmap.records.parse.units import UNITS, Unit, find_unit, parse_unit
from diffmap.records.readings import Site
from diffmap.records.source import Source
from diffmap.records.station_table import StationTable, first_table, station_table
from diffmap.records.tables.long import PLACE
from diffmap.records.tables.table import Table, open_table
from diffmap.records.tables.time_columns import ambiguous

_PLAUSIBLE = (0.8, 13.0)  # kWh/m2 a day: bounds on a table's sunnier months, anywhere on Earth
_MONTH_FORMS = (
    r"(?P<month>\d\d?)(\.0)?",
    r"(?P<year>\d{4})[-/. m年]?(?P<month>\d\d?)月?",
    r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",
    r"(?P<month>[^\W\d]{3,})\.?(( de)?[-/, ]+(?P<year>\d{4}|\d\d))?",
    r"(?P<year>\d{4})[-/ ](?P<month>[^\W\d]{3,})",
)


def read_monthly(
    path: str | os.PathLike[str],
    *,
    units: str | None = None,
    stations: StationTable | None = None,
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
        The table, as text, xlsx or Parquet.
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
    """
    source = Source(path, units=units, columns=columns, date_order=date_order, encoding=encoding)
    listed = None if stations is None else station_table(stations, columns, encoding)
    place = zip(PLACE, (lat, lon, elevation), strict=True)
    given = {role: value for role, value in place if value is not None}
    return first_table(source, partial(read_monthly_document, listed=listed, given=given))


def read_monthly_document(
    document: Document, listed: pd.DataFrame | None = None, given: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The monthly table in one CSV, sheet or Parquet file."""
    table = open_table(document, partial(_score, document.source.columns or {}))
    if table is None:
        raise OtherContent(
            f"{document.file} has no header with GHI. Name it with --column ghi=NAME."
        )
    values = {"ghi": table.require("ghi")} | table.present(("dhi", "dni"))
    about = table.present(("station", "name", "year", *PLACE))
    when = _month_column(table)
    table.load([when, *about.values(), *values.values()])
    frame = pd.DataFrame({name: blank_codes(table.numbers(c, float)) for name, c in values.items()})
    frame = _without_totals(table, when, frame.dropna(how="all"))
    if frame.empty:
        raise document.error("it has a header but no values.")
    frame *= _factors(table, values, frame["ghi"])
    frame["year"], frame["month"] = _months(table, when, frame.index.to_numpy())
    if "year" in about:
        frame["year"] = frame["year"].fillna(pd.Series(table.numbers(about.pop("year"), float)))
    frame = _with_sites(table, about, frame, listed, given or {})
    order = ["station", "name", *PLACE, "year", "month", *IRRADIANCE]
    return _without_repeats(table, frame).reindex(columns=order).reset_index(drop=True)


def _score(stated: Mapping[str, str], cells: Sequence[str]) -> int:
    roles = headers.candidates(cells, stated).keys()
    return len(roles) if roles & {*IRRADIANCE, "month", "date"} else 0


def _month_column(table: Table) -> int:
    found = table.candidates
    stated = [
        role for role in ("month", "date", "time") if role in (table.document.source.columns or {})
    ]
    roles = stated or (("month", "date", "time") if "year" in found else ("date", "time", "month"))
    for role in roles:
        if role in found:
            return found[role][0]
    raise table.lacks("month")


def _without_totals(table: Table, column: int, frame: pd.DataFrame) -> pd.DataFrame:
    cells = table.text(column).to_pylist()
    if totals := [row for row in frame.index if headers.is_total([cells[row]])]:
        table.document.note(
            f"{len(totals)} row(s) of totals were left out, such as line {table.line(totals[0])}."
        )
    return frame.drop(totals)


def _factors(table: Table, values: Mapping[str, int], ghi: pd.Series) -> list[float]:
    """What turns each column into kWh/m2 a day; an error if no place has that much or little."""
    own = {name: find_unit(table.names[column]) for name, column in values.items()}
    unit, _ = Conventions(own["ghi"]).settle(table.document, spare=("timezone", "stamp"))
    high = ghi.quantile(0.9)
    if not _PLAUSIBLE[0] <= high * _to_kwh(unit) <= _PLAUSIBLE[1]:
        fitting = [u for u in UNITS if 3 <= high * _to_kwh(parse_unit(u)) <= 10]
        fix = f"could it be --units {' or '.join(fitting)}?" if fitting else "check --units."
        raise table.document.error(
            f"in {unit.name}, GHI reaches {high * _to_kwh(unit):.3g} kWh/m2 a day, which no place "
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
    index = pd.DatetimeIndex(np.where(days == NO_DATE, 0, days).astype("datetime64[D]"))
    known = {
        cell: (d.year, d.month)
        for cell, d, n in zip(dates, index, days, strict=True)
        if n != NO_DATE
    }
    pairs = []
    for row, cell in zip(rows, cells, strict=True):
        pair = known.get(cell) or _month_alone(cell)
        if pair is None:
            raise table.document.error(
                f"'{cell[:40]}' is not a month. Mend or remove the row, or check --date-order.",
                table.line(row),
            )
        pairs.append(pair)
    years, months = np.array(pairs, float).T
    return years, months.astype(int)


def _from_serial(cell: str) -> str:
    """The date that a spreadsheet's count of days stands for; any other cell as it is."""
    is_serial = re.fullmatch(r"[1-7]\d{4}([.,]\d*)?", cell)
    return str(np.datetime64("1899-12-30") + int(cell[:5])) if is_serial else cell


def _month_count(days: np.ndarray) -> float:
    return np.unique(days[days != NO_DATE].astype("datetime64[D]").astype("datetime64[M]")).size


def _month_alone(cell: str) -> tuple[float, int] | None:
    """The year and month in `5`, `May`, `2017-05`, `05/2017` or `May-17`."""
    for form in _MONTH_FORMS:
        if match := re.fullmatch(form, cell, re.IGNORECASE):
            month = (
                int(match["month"]) if match["month"].isdigit() else month_number(match["month"])
            )
            year = float(match.groupdict().get("year") or "nan")
            year += 2000 if year < 50 else 1900 if year < 100 else 0
            return (year, month) if month and month <= 12 else None
    return None


def _with_sites(
    table: Table,
    about: Mapping[str, int],
    frame: pd.DataFrame,
    listed: pd.DataFrame | None,
    given: Mapping[str, Any],
) -> pd.DataFrame:
    cells = pd.DataFrame({role: table.text(c).to_pylist() for role, c in about.items()})
    cells = cells.reindex(frame.index)
    key = next((role for role in ("station", "name") if role in about), None)
    if key is None and "latitude" in given:
        cells[key := "station"] = table.document.file.stem
    if key is None:
        raise table.lacks("station")
    cells[key] = cells[key].map(clean_id)
    if (blank := cells.index[cells[key] == ""]).size:
        raise table.document.error("the row has no station. Fill it in.", table.line(blank[0]))
    sites = {s: _site(table, about, s, own) for s, own in cells.groupby(key, sort=False)}
    if listed is not None:
        lookup = StationLookup(listed)
        ids = {station: lookup.find(station) for station in sites}
        lookup.report_unlisted((own for own, hit in ids.items() if not hit), any(ids.values()))
        sites = {own: lookup.sites[hit].filled_from(sites[own]) for own, hit in ids.items() if hit}
    if given and len(sites) > 1:
        raise table.document.error("one place was given, but it holds several stations.")
    sites = {station: replace(site, **given) for station, site in sites.items()}
    for station, site in sites.items():
        if np.isnan(site.latitude + site.longitude):
            raise table.document.error(
                f"station {station} has no coordinates. Pass --stations FILE, or --lat and --lon."
            )
    described = pd.DataFrame([vars(check_site(site)) for site in sites.values()], list(sites))
    described = described[["station", "name", *PLACE]]
    return frame.assign(key=cells[key]).join(described, on="key", how="inner").drop(columns="key")


def _site(table: Table, about: Mapping[str, int], station: str, rows: pd.DataFrame) -> Site:
    """The station as its last rows describe it."""
    place: dict = {}
    for role in about.keys() & set(PLACE):
        for row, cell in rows[role][rows[role] != ""].drop_duplicates(keep="last").items():
            try:
                value = parse_coordinate(role, cell, table.names[about[role]])
            except ValueError as error:
                raise table.document.error(f"{error}. Mend the cell.", table.line(row)) from None
            if role != "elevation" and abs(value - place.get(role, value)) > FAR_DEGREES:
                raise table.document.error(
                    f"station {station} is far from where its other rows put it. Mend the {role}.",
                    table.line(row),
                )
            place[role] = value
    return Site(
        station, (clean_name(rows["name"].iloc[-1]) if "name" in rows else "") or station, **place
    )


def _without_repeats(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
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
