"""The reader of tables of places: stations, or a user's points of interest."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from diffmap.core.arguments import any_spelling
from diffmap.core.errors import InputError, listing, warn
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.formats import own_formats, services
from diffmap.records.formats.described.facts import listed_stations
from diffmap.records.parse import headers
from diffmap.records.parse.headers import is_total
from diffmap.records.parse.stations import clean_id, clean_name, parse_coordinate
from diffmap.records.source import Source
from diffmap.records.table_source import TableSource, first_table, flat, label_of, read_layer
from diffmap.records.tables.long import PLACE, SITE_ROLES
from diffmap.records.tables.table import PARQUET_MARK, Table, open_table

_HIGHEST = 9000  # m


@any_spelling
def read_stations(
    path: TableSource,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of stations, or a layer of points.

    Parameters
    ----------
    path
        Text, xlsx, Parquet or a DataFrame with a latitude and a longitude, or a vector file or a
        GeoDataFrame of points in any CRS.
    columns
        The names of columns by role, such as ``{"station": "Code"}``. Usual names need none.
    encoding
        The code page of text that is not Unicode; detected by default.

    Returns
    -------
    pandas.DataFrame
        ``name``, ``latitude`` and ``longitude`` (degrees north and east) and ``elevation`` (m, NaN
        if unknown), indexed by ``station``. A table without ids takes its names as ids, or else
        its row numbers.
    """
    source = Source(label_of(path), columns=columns, encoding=encoding)
    return first_table(_with_ids(path, source), source, read_station_document)


def read_points(
    points: TableSource, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """The places at which a user wants values, as the columns of `read_stations` and `station`.

    Unlike stations they may be polygons or lines. A DataFrame also keeps every row, in order, and
    lacking ids is labelled by its index, so that the results can be joined to it.
    """
    if isinstance(points, pd.Series) and hasattr(points, "crs"):  # a GeoSeries
        points = points.to_frame("geometry")
    source = Source(label_of(points), columns=columns, encoding=encoding)
    if isinstance(points, pd.DataFrame) and not columns and {"latitude", "longitude"} <= {*points}:
        return _under_own_names(points, source)
    table = _with_ids(points, source, as_points=True)
    if isinstance(points, pd.DataFrame):
        return first_table(table, source, _rows).reset_index(drop=True)
    return first_table(table, source, read_station_document).reset_index()


def read_station_document(document: Document) -> pd.DataFrame:
    """The stations in a CSV, a sheet, a Parquet file or a provider's own list, checked."""
    return _checked(_rows(document), str(document.file))


def _under_own_names(points: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Points with the columns `latitude` and `longitude`, as in diffmap's own tables.

    Their labels are `station`, or else the index, and `name`, just as they stand. Programs join on
    these, so no other column, such as `id`, is taken for them.
    """
    ids = points.get("station", points.index.to_series()).astype(str).to_numpy()
    names = points["name"].to_numpy() if "name" in points else ids
    heights = headers.candidates([str(name) for name in points], {}).get("elevation", [])
    height = ["elevation"] if "elevation" in points else points.columns[heights[:1]]
    table = pd.DataFrame(points[["latitude", "longitude", *height]]).reset_index(drop=True)
    places = first_table(table.assign(station=table.index), source, _rows)
    rows = places["station"].astype(int)
    return places.assign(station=ids[rows], name=names[rows]).reset_index(drop=True)


def _with_ids(data: TableSource, source: Source, as_points: bool = False) -> TableSource:
    """A DataFrame or a vector layer as a plain frame that has ids or names; a path as it is."""
    frame = data if isinstance(data, pd.DataFrame) else read_layer(data, any_shapes=as_points)
    if frame is None:
        return data
    table = flat(frame, any_shapes=as_points)
    roles = headers.candidates([str(name) for name in table], source.columns or {})
    if "station" in roles:
        return table
    has_own_labels = frame.index.name is None and not isinstance(frame.index, pd.RangeIndex)
    if isinstance(data, pd.DataFrame) and (as_points or has_own_labels):
        return table.assign(station=[str(label) for label in frame.index])
    return table if "name" in roles else table.assign(station=table.index + 1)


def _rows(document: Document) -> pd.DataFrame:
    """Each row's station, name, latitude, longitude and elevation."""
    label, is_parquet = str(document.file), document.data.startswith(PARQUET_MARK)
    if not is_parquet and (listed := _providers_list(document)) is not None:
        return _parsed(listed, {role: role for role in listed}, label, "station")
    table = open_table(document, partial(_header_score, document.source.columns or {}))
    if table is None:
        raise OtherContent(
            f"{label} has no header with a latitude and a longitude. Name their columns with "
            "--column latitude=NAME --column longitude=NAME."
        )
    found = {"latitude": table.require("latitude"), "longitude": table.require("longitude")}
    found |= table.present(SITE_ROLES)
    if not {"station", "name"} & found.keys() and _first_column_has_ids(table, found):
        found["station"] = 0
    table.load(found.values())
    cells = pd.DataFrame({role: table.text(column).to_pylist() for role, column in found.items()})
    cells.index += table.line(0)
    names = {role: table.names[column] for role, column in found.items()}
    return _parsed(cells, names, label, "row" if is_parquet else "line")


def _providers_list(document: Document) -> pd.DataFrame | None:
    """The cells of a weather service's own station list, if a described format recognises it.

    A station that has moved is listed once, at its latest place.
    """
    formats = [*own_formats().values(), *services()]
    lists = [kind for one in formats for kind in one.description.station_lists if kind.recognise]
    if set(document.source.columns or ()) & set(SITE_ROLES):  # then the user chooses the columns
        lists = [kind for kind in lists if kind.lines]
    if not (rows := listed_stations(document, lists)):
        return None
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1)).fillna("")
    return cells.drop_duplicates("station" if "station" in cells else "name", keep="last")


def _header_score(stated: Mapping[str, str], cells: Sequence[str]) -> int:
    """How many of a station table's columns a row names; the best row is the header."""
    roles = headers.candidates(cells, stated).keys()
    return len(roles & set(SITE_ROLES)) if roles & {"latitude", "longitude"} else 0


def _first_column_has_ids(table: Table, found: Mapping[str, int]) -> bool:
    """Whether the first column has no other role, and its first cells all differ."""
    cells = table.sample(0)
    return 0 not in found.values() and len(set(cells)) == len(table.layout.sample)


def _parsed(
    cells: pd.DataFrame, names: Mapping[str, str], label: str, unit: str = "line"
) -> pd.DataFrame:
    """Stations from cells of text, with a column for each role. `names` are the headers by role.

    A message names a row by `unit` and its index, as in "line 12".
    """
    is_repeated_header = cells["latitude"] == names["latitude"]
    cells = cells[(cells != "").any(axis=1) & ~is_repeated_header]
    if len(cells) and is_total(cells.iloc[-1]):
        warn(f"{label}, {unit} {cells.index[-1]}: a row of totals was left out.")
        cells = cells[:-1]
    if cells.empty:
        raise InputError(f"{label} has a header but no stations.")
    table = pd.DataFrame(index=cells.index)
    key = "station" if "station" in cells else "name"
    numbers = pd.Series([str(n + 1) for n in range(len(cells))], cells.index, object)
    table["station"] = cells[key].map(clean_id) if key in cells else numbers
    table["name"] = cells["name"].map(clean_name) if "name" in cells else table["station"]
    if key == "name" and (table["station"].duplicated() | (table["station"] == "")).any():
        table["station"] = numbers
    table = table.join(parse_positions(cells, names, label, unit))
    nameless = table.index[(table["station"] == "") & table["latitude"].notna()]
    if nameless.size:
        raise InputError(f"{label}, {unit} {nameless[0]}: the station has no id. Fill it in.")
    return table


def parse_positions(
    cells: pd.DataFrame, names: Mapping[str, str], label: str, unit: str
) -> pd.DataFrame:
    """Each row's latitude, longitude and elevation, NaN where blank. Arguments as for `_parsed`."""
    table = pd.DataFrame(np.nan, cells.index, list(PLACE))
    for role in (role for role in PLACE if role in cells):
        parsed = {}
        for line, cell in cells[role].drop_duplicates().items():
            try:
                parsed[cell] = parse_coordinate(role, cell, names[role])
            except ValueError as error:
                raise InputError(f"{label}, {unit} {line}: {error}. Mend the cell.") from None
        table[role] = cells[role].map(parsed).astype(float)
    # The rows of a DataFrame or a Parquet file hold numbers, in which a point is never in doubt.
    if "elevation" in cells and (unit != "row" or cells["elevation"].str.contains(",").any()):
        _check_thousands(cells["elevation"], table["elevation"], f"{label}, {unit}")
    return table


def _check_thousands(cells: pd.Series, values: pd.Series, where: str) -> None:
    """Refuse an elevation such as `1,234` if no other cell tells 1.234 m from 1234 m."""
    doubtful = cells.str.fullmatch(r"[1-8][.,]\d{3}")
    three_decimals = cells.str.contains(r"[.,]\d{3}")
    if doubtful.any() and (doubtful == three_decimals).all() and not (values >= 1000).any():
        line = doubtful.idxmax()
        raise InputError(
            f"{where} {line}: in the elevation '{cells[line]}' the mark could set off decimals or "
            "thousands. Write it without a thousands separator, or with fewer decimals."
        )


def _checked(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """The rows that have coordinates, each station once and on the globe, indexed by id."""
    unplaced = table["latitude"].isna() | table["longitude"].isna()
    if unplaced.all():
        raise InputError(f"{label} lists no station with coordinates.")
    if unplaced.any():
        ids = (station[:40] for station in table["station"][unplaced])
        warn(f"{label}: left out for want of coordinates: {listing(ids)}.")
    table = table[~unplaced].drop_duplicates(["station", *PLACE])
    if (twice := table["station"][table["station"].duplicated()]).size:
        raise InputError(
            f"{label} lists station {listing(twice.unique())} more than once, at different "
            "places. Keep one row for each, or name the ids with --column station=NAME."
        )
    _check_ranges(table, label)
    table = table.assign(
        name=table["name"].where(table["name"] != "", table["station"]),
        longitude=table["longitude"].where(table["longitude"] <= 180, table["longitude"] - 360),
    )
    table.index = pd.Index(table.pop("station"), dtype=object, name="station")
    return table.astype({"name": object})


def _check_ranges(table: pd.DataFrame, label: str) -> None:
    wrong = table[(table["latitude"].abs() > 90) | ~table["longitude"].between(-180, 360)]
    if len(wrong):
        row = wrong.iloc[0]
        swapped = abs(row["longitude"]) <= 90 and abs(row["latitude"]) <= 360
        fix = "They look swapped: exchange them." if swapped else "Give them in degrees."
        raise InputError(
            f"{label}: station {row['station']} has latitude {row['latitude']:g} and longitude "
            f"{row['longitude']:g} ({len(wrong)} such row(s)). {fix}"
        )
    if len(high := table[table["elevation"] > _HIGHEST]):
        raise InputError(
            f"{label}: station {high['station'].iloc[0]} has an elevation of "
            f"{high['elevation'].iloc[0]:g} m. Give metres, or put (ft) in the header."
        )
