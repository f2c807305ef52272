"""The regions by which areas are added up."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize

from diffmap.core.errors import InputError, SettingsError, listing, warn
from diffmap.geo.grid import Grid, Window
from diffmap.geo.overlay import onto
from diffmap.geo.sources import VectorSource, described, name_of
from diffmap.geo.vector import read_polygons

EVERYWHERE = "all"
ELSEWHERE = "outside the regions"
_NAME_LIKE = re.compile(r"nam|nom|naam|region|state|provin|county|district", re.IGNORECASE)
_ENGLISH = re.compile(r"nam.*[_:-]en$|eng(lish)?$|[_-]eng[_-]|^eng", re.IGNORECASE)
_OTHER_SCRIPT = re.compile(r"[\u0370-\u1dff\u2e80-\uffff]")  # than Latin
_CODE = re.compile(r"\d|^[A-Za-z]{0,3}$|^[A-Z]{2}[-.]")


def read_regions(source: VectorSource, *, column: str | None = None) -> gpd.GeoSeries:
    """Polygons indexed by their names. Polygons of one name make one region."""
    frame = read_polygons(source)
    columns = [name for name in frame if name != frame.geometry.name]
    if column is not None and column not in columns:
        raise SettingsError(
            f"{described(source)} has no column '{column}' (--region-column). "
            f"It has: {listing(columns, 40)}."
        )
    names = region_names(frame, column, name_of(source))
    return frame.geometry.set_axis(names or [f"region {n + 1}" for n in range(len(frame))])


def region_names(frame: gpd.GeoDataFrame, column: str | None, source: str) -> list[str]:
    """Each polygon's name, from `column` or that most like names; none if no column has text."""
    if (column := column or _name_column(frame, source)) is None:
        return []
    return list(frame[column].astype("string").str.strip().fillna("").replace("", "unnamed"))


def english_names(frame: gpd.GeoDataFrame, source: str) -> list[str]:
    """As `region_names`, but names in another script give way to a column such as `name_eng`."""
    names = region_names(frame, None, source)
    if _OTHER_SCRIPT.search("".join(names)):
        for column in filter(_ENGLISH.search, frame.columns.astype(str)):
            english = region_names(frame, column, source)
            if len(set(english)) == len(set(names)):
                return english
    return names


def _name_column(frame: gpd.GeoDataFrame, source: str) -> str | None:
    columns = [name for name in frame if name != frame.geometry.name]
    texts = [name for name in columns if frame[name].dtype.kind in "OU"]
    if plain := [name for name in texts if name.lower() in ("name", "region")]:
        return plain[0]
    best = max(texts, key=lambda name: _name_likeness(frame[name].astype("string")), default=None)
    if best and len(texts) > 1:
        warn(
            f"Regions are named by the column '{best}' of {source}. "
            f"Choose another with --region-column: {listing(n for n in texts if n != best)}."
        )
    return best


def _name_likeness(column: pd.Series) -> tuple[bool, bool, int, bool]:
    """A sort key for the column most like names: words and not codes, then a fitting header."""
    texts = column.dropna()
    codes = sum(bool(_CODE.search(text)) for text in texts)
    named = bool(_NAME_LIKE.search(str(column.name)))
    return codes < len(texts) / 2, named, texts.nunique(), all(map(str.isascii, texts))


class RegionIndex:
    """Numbers the region of any cell. Region 0 is the rest of the map."""

    def __init__(self, polygons: gpd.GeoSeries | None, grid: Grid) -> None:
        self._grid = grid
        self._shapes = None if polygons is None else onto(polygons, grid)
        self.names = [EVERYWHERE]
        if self._shapes is not None:
            if self._shapes.empty:
                raise InputError("No polygon of --regions lies on the map. Check the file's CRS.")
            numbers, names = self._shapes.index.factorize(sort=True)
            self._numbers, self.names = numbers + 1, [ELSEWHERE, *map(str, names)]

    def numbers(self, window: Window) -> np.ndarray:
        """The region that holds each cell's centre."""
        tile = self._grid[window]
        found = np.zeros(tile.shape, np.int32)
        if self._shapes is not None:
            near = np.sort(self._shapes.sindex.query(shapely.box(*tile.bounds)))
            if near.size:
                shapes = zip(self._shapes.iloc[near], self._numbers[near].tolist(), strict=True)
                rasterize(shapes, out=found, transform=tile.transform)
        return found
