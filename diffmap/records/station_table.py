"""Station tables: ids, names, coordinates and elevations."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from diffmap.core.errors import InputError, listing, warn
from diffmap.records.files.archives import archive_members
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.files.excel import sheets
from diffmap.records.files.find import File, may_hold_records, one_file
from diffmap.records.formats import own_formats, services
from diffmap.records.formats.described.facts import listed_stations
from diffmap.records.parse import headers
from diffmap.records.parse.headers import is_total
from diffmap.records.parse.stations import clean_id, clean_name, parse_coordinate
from diffmap.records.source import Source
from diffmap.records.tables.long import PLACE, SITE_ROLES
from diffmap.records.tables.table import PARQUET_MARK, Table, open_table

StationTable: TypeAlias = str | os.PathLike[str] | pd.DataFrame
VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".topojson", ".kml", ".fgb")
_HIGHEST = 9000  # m


def read_stations(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of stations, or a layer of points.

    Parameters
    ----------
    path
        Text, xlsx or Parquet with a latitude and a longitude, or a vector file in any CRS.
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
    file = one_file(path)
    if any(member.path.suffix.lower() in VECTOR_SUFFIXES for member in archive_members(file)):
        return _from_frame(_read_points(file), columns or {}, str(file))
    return first_table(Source(path, columns=columns, encoding=encoding), read_station_document)


def first_table(source: Source, read: Callable[[Document], pd.DataFrame]) -> pd.DataFrame:
    """What `read` makes of a file, or of the first of its sheets or members that suits it."""
    file = one_file(source.path)
    members = [member for member in archive_members(file) if may_hold_records(member)]
    refusal = InputError(f"{file} holds no table.")
    for part in (sheet for member in members for sheet in sheets(member)):
        document = Document(part, source)
        try:
            table = read(document)
        except OtherContent as error:
            refusal = error
            continue
        for note in document.notes:
            warn(f"{part}: {note}")
        return table
    raise refusal


def station_table(
    stations: StationTable, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """A checked station table from its path or from a DataFrame."""
    if not isinstance(stations, pd.DataFrame):
        return read_stations(stations, columns=columns, encoding=encoding)
    frame = stations
    if not isinstance(frame.index, pd.RangeIndex) and frame.index.name not in frame.columns:
        unnamed = "station" not in headers.candidates(list(map(str, frame.columns)), columns or {})
        frame = frame.reset_index(names=frame.index.name or ("station" if unnamed else "row"))
    return _from_frame(frame, columns or {}, "the station table")


def read_station_document(document: Document) -> pd.DataFrame:
    """The stations in a CSV, a sheet, a Parquet file or a provider's own list."""
    label = str(document.file)
    if (listed := _providers_list(document)) is not None:
        return _parsed(listed, {role: role for role in listed}, label, "station")
    table = open_table(document, partial(_score, document.source.columns or {}))
    if table is None:
        raise OtherContent(
            f"{label} has no header with a latitude and a longitude. Name their columns with "
            "--column latitude=NAME --column longitude=NAME."
        )
    found = {"latitude": table.require("latitude"), "longitude": table.require("longitude")}
    found |= table.present(SITE_ROLES)
    if not {"station", "name"} & found.keys() and _first_column_names_rows(table, found):
        found["station"] = 0
    table.load(found.values())
    cells = pd.DataFrame({role: table.text(column).to_pylist() for role, column in found.items()})
    cells.index += table.line(0)
    return _parsed(cells, {role: table.names[column] for role, column in found.items()}, label)


def _providers_list(document: Document) -> pd.DataFrame | None:
    """The cells of a list that some format describes, with each station at its latest place."""
    if document.data.startswith(PARQUET_MARK):
        return None
    formats = [*own_formats().values(), *services()]
    lists = [kind for one in formats for kind in one.description.station_lists if kind.recognise]
    if set(document.source.columns or ()) & set(SITE_ROLES):  # then the user chooses the columns
        lists = [kind for kind in lists if kind.lines]
    if not (rows := listed_stations(document, lists)):
        return None
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1)).fillna("")
    return cells.drop_duplicates("station" if "station" in cells else "name", keep="last")


def _score(stated: Mapping[str, str], cells: Sequence[str]) -> int:
    roles = headers.candidates(cells, stated).keys()
    return len(roles & set(SITE_ROLES)) if roles & {"latitude", "longitude"} else 0


def _first_column_names_rows(table: Table, found: Mapping[str, int]) -> bool:
    cells = table.sample(0)
    return 0 not in found.values() and len(set(cells)) == len(table.layout.sample)


def _read_points(file: File) -> pd.DataFrame:
    import geopandas

    try:
        layers = geopandas.list_layers(file.url)
        points = layers["name"][layers["geometry_type"].str.contains("Point", na=False)]
        layer = geopandas.read_file(file.url, layer=[*points, *layers["name"]][0])
    except Exception as error:  # GDAL's errors have no common base
        raise InputError(f"{file} cannot be read as a layer of points: {error}") from error
    if "geometry" not in layer:
        return pd.DataFrame(layer)
    layer = layer.explode() if (layer.count_geometries() <= 1).all() else layer
    if not layer.geom_type.dropna().eq("Point").all():
        raise OtherContent(f"{file} holds lines or polygons. Stations must be points.")
    points = layer.geometry if layer.crs is None else layer.geometry.to_crs(4326)
    placed = [c for c in layer if (headers.role_of(c) or ("",))[0] in ("latitude", "longitude")]
    frame = pd.DataFrame(layer.drop(columns=["geometry", *placed]))
    frame = frame.assign(latitude=points.y, longitude=points.x)
    return frame.assign(z=points.z) if points.has_z.all() and points.z.any() else frame


def _from_frame(frame: pd.DataFrame, stated: Mapping[str, str], label: str) -> pd.DataFrame:
    names = [str(name) for name in frame.columns]
    found = {r: c[0] for r, c in headers.candidates(names, stated).items() if r in SITE_ROLES}
    if not {"latitude", "longitude"} <= found.keys():
        raise InputError(f"{label} needs a latitude and a longitude; it has {listing(names)}.")
    cells = pd.DataFrame({role: list(map(_text, frame.iloc[:, c])) for role, c in found.items()})
    cells.index += 1
    return _parsed(cells, {role: names[column] for role, column in found.items()}, label, "row")


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) else str(value).strip()


def _parsed(
    cells: pd.DataFrame, names: Mapping[str, str], label: str, unit: str = "line"
) -> pd.DataFrame:
    """Stations from cells of text, whose index numbers the lines."""
    cells = cells[(cells != "").any(axis=1) & (cells["latitude"] != names["latitude"])]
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
    for role in PLACE:
        values = []
        for line, cell in cells[role].items() if role in cells else ():
            try:
                values.append(parse_coordinate(role, cell, names[role]))
            except ValueError as error:
                raise InputError(f"{label}, {unit} {line}: {error}. Mend the cell.") from None
        table[role] = np.array(values, float) if role in cells else np.nan
    if "elevation" in cells:
        _check_thousands(cells["elevation"], table["elevation"], f"{label}, {unit}")
    nameless = table.index[(table["station"] == "") & table["latitude"].notna()]
    if nameless.size:
        raise InputError(f"{label}, {unit} {nameless[0]}: the station has no id. Fill it in.")
    return _checked(table, label)


def _check_thousands(cells: pd.Series, values: pd.Series, where: str) -> None:
    """Refuse `1,234` among elevations of which no other has three decimals."""
    doubtful = cells.str.fullmatch(r"[1-8][.,]\d{3}")
    three_decimals = cells.str.contains(r"[.,]\d{3}")
    if doubtful.any() and (doubtful == three_decimals).all() and not (values >= 1000).any():
        line = doubtful.idxmax()
        raise InputError(
            f"{where} {line}: in the elevation '{cells[line]}' the mark could set off decimals or "
            "thousands. Write it without a thousands separator, or with fewer decimals."
        )


def _checked(table: pd.DataFrame, label: str) -> pd.DataFrame:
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
