"""A run folder as the figures, the QGIS project and the report read it. Any part may be absent."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rasterio.coords import BoundingBox
from rasterio.crs import CRS
from rasterio.errors import RasterioError

from diffmap.core.errors import InputError
from diffmap.core.variables import MONTHS
from diffmap.export.csv import read_table
from diffmap.export.raster.styles import Ramp, Style, read_style, round_range
from diffmap.export.run.info import RunInfo
from diffmap.export.run.layers import ANNUAL, LAYERS, Layer, written_layers
from diffmap.export.run.maps import damaged, open_raster

SITING_VERSION = 1
BEST_CANDIDATES = 20
_KM_PER_DEGREE = 111.2

# The columns that each of tables/*.csv must have
_COLUMNS = {
    "stations": "station name latitude longitude elevation used",
    "monthly": "station window month diffuse_fraction",
    "typical_months": "station month year",
    "regressions": "window month form selected mbe_pct rmse_pct",
    "validation": "method window station month observed predicted sd",
    "covariates": "covariate quantity scheme rmse_with rmse_without",
    "validation_scores": "method window scheme rmse",
    "model_bias": "station months bias rmse model_sd dni_error_pct",
    "quality": "station check start end intervals action detail",
    "gains": "station year month gain sd",
    "sensors": "station last_month gain sd advice",
}


@dataclass(frozen=True)
class Frame:
    """Where a run's maps lie."""

    crs: CRS
    bounds: BoundingBox
    shape: tuple[int, int]

    @property
    def stretch(self) -> float:
        """Ground length of a unit of y over that of a unit of x, at the middle."""
        middle = math.radians((self.bounds.bottom + self.bounds.top) / 2)
        return 1 / max(math.cos(middle), 0.1) if self.crs.is_geographic else 1.0

    @property
    def aspect(self) -> float:
        """Height over width, on the ground."""
        left, bottom, right, top = self.bounds
        return (top - bottom) / (right - left) * self.stretch

    def cell_km(self, rows: int) -> float:
        """North-south size of a cell, with the map drawn in so many rows."""
        unit = _KM_PER_DEGREE if self.crs.is_geographic else self.crs.linear_units_factor[1] / 1000
        return (self.bounds.top - self.bounds.bottom) / rows * unit

    def place(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of a table's `longitude` and `latitude`; x runs on past the date line."""
        x, y = table.longitude.to_numpy(float), table.latitude.to_numpy(float)
        if self.crs.to_epsg() != 4326:
            from pyproj import Transformer

            x, y = Transformer.from_crs(4326, self.crs, always_xy=True).transform(x, y)
        if self.crs.is_geographic:
            x = x + 360 * np.round(((self.bounds.left + self.bounds.right) / 2 - x) / 360)
        return x, y


@dataclass(frozen=True)
class Preview:
    """A map at a size that suits a screen, with the style and exact range of the whole."""

    values: np.ndarray
    style: Style
    low: float
    high: float

    @property
    def own_style(self) -> Style:
        """The same colours over this map's own range: a year varies far less than its months."""
        if not isinstance(self.style, Ramp):
            return self.style
        return Ramp(self.style.colours, *round_range(self.low, self.high))


class FinishedRun:
    """The contents of `folder`. A siting/ in `into`, where new files go, replaces its own."""

    def __init__(self, folder: Path, into: Path | None = None) -> None:
        self.folder = folder
        self.info = RunInfo.read(folder)
        self.layers = {layer.name: layer for layer in written_layers(folder)}
        self.layers = {self.shown(n): self.layers[self.shown(n)] for n in self.layers} | self.layers
        self.siting_folder = (into if into and (into / "siting").is_dir() else folder) / "siting"
        self._tables: dict[str, pd.DataFrame] = {}

    def shown(self, name: str) -> str:
        """The layer to show for a quantity: that with the terrain's shade, if there is one."""
        return f"shaded_{name}" if f"shaded_{name}" in self.layers else name

    def table(self, name: str) -> pd.DataFrame:
        """One of tables/*.csv; with no rows if the run has none."""
        if name not in self._tables:
            path = self.folder / "tables" / f"{name}.csv"
            self._tables[name] = _read_table(path, _COLUMNS[name].split())
        return self._tables[name]

    def has_table(self, name: str) -> bool:
        """Whether tables/NAME.csv was written, if only with its header."""
        return (self.folder / "tables" / f"{name}.csv").is_file()

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The station table by id; a station with no name goes by its id."""
        table = self.table("stations").set_index("station")
        names = table["name"].where(table["name"] != "", table.index.to_series())
        return table.assign(name=names, used=table.used.astype(bool))

    @cached_property
    def station_months(self) -> pd.DataFrame:
        """Each station's sunrise-to-sunset diffuse fraction, with a column for each month."""
        monthly = self.table("monthly").query("window == 'daylight'")
        wide = monthly.pivot(index="station", columns="month", values="diffuse_fraction")
        return wide.reindex(index=self.stations.index, columns=MONTHS).astype(float)

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """Sunrise-to-sunset predictions at stations left out, by every method, with `error`."""
        rows = self.table("validation").query("window == 'daylight'")
        return rows.assign(error=(rows.predicted - rows.observed).astype(float)).dropna(
            subset="error"
        )

    @cached_property
    def main_layer(self) -> Layer | None:
        """The layer to show first: the diffuse fraction, unless it was not written."""
        return next(iter(self.layers.values()), None)

    @cached_property
    def frame(self) -> Frame | None:
        """The grid of the maps, if there are any."""
        if not (layer := self.main_layer):
            return None
        with open_raster(layer.path(self.folder, layer.periods[-1])) as file:
            return Frame(file.crs, file.bounds, file.shape)

    @cached_property
    def siting(self) -> dict[str, Any] | None:
        """The summary of the CSP screening, if one was made."""
        path = self.siting_folder / "siting.json"
        if not path.is_file():
            return None
        try:
            summary = json.loads(path.read_bytes())
        except ValueError as error:
            raise InputError(f"{path} is damaged. Run `diffmap site` again.") from error
        if summary.get("format_version", 1) > SITING_VERSION:
            raise InputError(f"{path} was written by a newer diffmap. Upgrade diffmap.")
        return summary

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The screening's best areas, without their outlines."""
        import pyogrio

        path = self.siting_folder / "candidates.gpkg"
        try:
            best = pyogrio.read_dataframe(
                path, read_geometry=False, where=f'"rank" <= {BEST_CANDIDATES}'
            )
        except (pyogrio.errors.DataSourceError, ValueError) as error:
            raise InputError(f"{path} is missing or damaged. Run `diffmap site` again.") from error
        return best.sort_values("rank")

    @cached_property
    def siting_areas(self) -> pd.DataFrame:
        """Suitable land by region and DNI class."""
        return _read_table(self.siting_folder / "areas.csv", ["region", "dni_class", "area_km2"])

    def preview(self, name: str, period: str = ANNUAL, *, side: int = 1200) -> Preview:
        """A layer's map; one that has no periods ignores `period`."""
        layer = LAYERS[name]
        path = layer.path(self.folder, period if layer.monthly else layer.periods[0])
        return read_preview(path, side)


def read_preview(path: Path, side: int) -> Preview:
    """Read the largest overview that has at most `side` cells a side."""
    with open_raster(path) as file:
        factor = 2 ** max(0, math.ceil(math.log2(max(file.shape) / side)))
        shape = tuple(math.ceil(size / factor) for size in file.shape)
        try:
            values = file.read(1, out_shape=shape, out_dtype=np.float32)
        except RasterioError as error:
            raise damaged(path) from error
        values[values == file.nodata] = np.nan
        tags = file.tags(1)
    low, high = (float(tags.get(f"STATISTICS_{end}", "nan")) for end in ("MINIMUM", "MAXIMUM"))
    style = read_style(path.with_suffix(".qml")) or Ramp.named("viridis", *round_range(low, high))
    return Preview(values, style, low, high)


def raster_style(path: Path) -> Style:
    """The style in the raster's `.qml`, or a plain one where that cannot be followed."""
    return read_style(path.with_suffix(".qml")) or read_preview(path, 64).style


def _read_table(path: Path, columns: list[str]) -> pd.DataFrame:
    try:
        table = read_table(path)
    except (FileNotFoundError, pd.errors.EmptyDataError):
        return pd.DataFrame(columns=columns)
    except ValueError as error:
        raise damaged(path) from error
    if not set(columns) <= set(table):
        raise damaged(path)
    return table
