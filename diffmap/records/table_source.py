"""A table of places or of monthly means, as a file, a vector layer or a DataFrame.

Each becomes a `Document`, so that one reader serves them all: a DataFrame is read as a Parquet
file that is held in memory, and a vector layer as a DataFrame with a latitude and a longitude.
"""

import os
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from diffmap.core.errors import InputError, listing, warn
from diffmap.records.files.archives import archive_members
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.files.excel import sheets
from diffmap.records.files.find import File, may_hold_records, one_file
from diffmap.records.parse.headers import role_of
from diffmap.records.source import Source

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".topojson", ".kml", ".fgb")
LAYER = "|layername="  # as QGIS writes a layer's source


def first_table(
    data: TableSource, source: Source, read: Callable[[Document], pd.DataFrame]
) -> pd.DataFrame:
    """Call `read` on a DataFrame, or on a file's sheets or zip members until one suits it.

    `source` holds what the user states of the table, and its `path` names the table in messages.
    """
    refusal = InputError(f"{source.path} holds no table.")
    for document in _documents(data, source):
        try:
            table = read(document)
        except OtherContent as error:
            refusal = error
            continue
        for note in document.notes:
            warn(f"{document.file}: {note}")
        return table
    raise refusal


def label_of(data: TableSource) -> str:
    """What messages call a table: its path, or `the DataFrame`."""
    if isinstance(data, pd.DataFrame):
        return f"the {type(data).__name__}"
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"A {type(data).__name__} is no table. Give a path or a DataFrame.")
    return os.fspath(data)


def read_layer(path: str | os.PathLike[str], any_shapes: bool = False) -> pd.DataFrame | None:
    """The layer of FILE|layername=NAME, or else a vector file's first layer of points.

    None for any other kind of file. Lines and polygons are refused, unless `any_shapes`.
    """
    name, _, wanted = os.fspath(path).partition(LAYER)
    file = one_file(name)
    if not any(member.path.suffix.lower() in VECTOR_SUFFIXES for member in archive_members(file)):
        return None
    import geopandas

    try:
        layers = geopandas.list_layers(file.url)
        points = layers["name"][layers["geometry_type"].str.contains("Point", na=False)]
        layer = geopandas.read_file(file.url, layer=wanted or [*points, *layers["name"]][0])
    except Exception as error:  # GDAL's errors have no common base
        raise InputError(f"{file} cannot be read as a layer of points: {error}") from error
    if "geometry" not in layer:
        return layer
    if _are_points(layer):
        layer = layer.explode(ignore_index=True) if layer.geometry.notna().all() else layer
        if layer.has_z.all() and layer.geometry.z.any():
            layer["z"] = layer.geometry.z
    elif not any_shapes:
        raise OtherContent(f"{file} holds lines or polygons. Stations must be points.")
    return layer if layer.crs else layer.set_crs(4326)


def flat(frame: pd.DataFrame, any_shapes: bool = False) -> pd.DataFrame:
    """A plain DataFrame, with the index as columns and any geometry as latitude and longitude.

    A polygon stands at the latitude and longitude in its own columns, such as a candidate area's
    best cell. If it has none, and `any_shapes` is set, it stands at a point inside it.
    """
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()]
        raise InputError(f"Two columns have the same name: {listing(twice)}. Rename or drop one.")
    table = pd.DataFrame(frame).reset_index(drop=True)
    for number, name in enumerate(frame.index.names):
        if name not in frame.columns:
            table[name or f"level_{number}"] = frame.index.get_level_values(number)
    if (geometry := getattr(frame, "active_geometry_name", None)) is None:
        return table
    table = table.drop(columns=geometry)
    own = [c for c in table if (role_of(str(c)) or ("",))[0] in ("latitude", "longitude")]
    in_degrees = [name for name in own if str(name).lower() not in ("x", "y")]
    if len(in_degrees) > 1 and not (frame.crs and _are_points(frame)):
        return table
    if frame.crs is None:
        raise InputError("The GeoDataFrame has no CRS. Set it with `set_crs`.")
    if not (any_shapes or _are_points(frame)):
        raise InputError("Every row of the GeoDataFrame must be a point: a station's place.")
    points = frame.geometry.representative_point().to_crs(4326)
    return table.drop(columns=own).assign(latitude=points.y.values, longitude=points.x.values)


def as_parquet(frame: pd.DataFrame) -> bytes:
    """The bytes of a Parquet file in which numbers stay numbers, and all else is text."""
    from pyarrow.parquet import write_table

    columns = {}
    for name, column in flat(frame).infer_objects().items():
        if column.dtype.kind in "iufb":
            column = column.astype(float) if column.dtype.kind == "b" else column
        else:
            column = column.astype("string")
        columns[str(name)] = pa.array(column, from_pandas=True)
    stream = pa.BufferOutputStream()
    write_table(pa.table(columns), stream, compression="none")
    return stream.getvalue().to_pybytes()


def _documents(data: TableSource, source: Source) -> Iterator[Document]:
    frame = data if isinstance(data, pd.DataFrame) else read_layer(data)
    if frame is None:
        members = filter(may_hold_records, archive_members(one_file(source.path)))
        yield from (Document(sheet, source) for member in members for sheet in sheets(member))
    else:
        document = Document(File(str(source.path), version="", size=0), source)
        vars(document)["data"] = as_parquet(frame)
        yield document


def _are_points(layer: Any) -> bool:
    """Whether each shape of a GeoDataFrame is a single point, or is missing."""
    is_point = layer.geom_type.dropna().str.endswith("Point")
    return bool(is_point.all() and (layer.count_geometries() <= 1).all())
