"""Reading a run folder. Any part of it may be absent, and each is read when it is first used."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from diffmap.core.errors import InputError
from diffmap.core.layers import ANNUAL, LAYERS, Layer
from diffmap.core.variables import MONTHS
from diffmap.export.csv import read_table
from diffmap.export.run import warnings
from diffmap.export.run.info import RunInfo, damaged
from diffmap.export.staging import finish_swaps

if TYPE_CHECKING:  # rasterio is slow to import, and a run without maps has no use for it
    from diffmap.export.run.rasters import Frame, Preview

SITING_VERSION = 1
BEST_CANDIDATES = 20
_DNI_LAYERS = ("shaded_dni", "dni", "dni_p90_year")

# The columns that each of tables/*.csv must have
_COLUMNS = {
    "stations": "station name latitude longitude elevation used",
    "monthly": "station window month diffuse_fraction",
    "years": "station year month diffuse_fraction ghi dhi dni coverage",
    "region_years": "series year ghi dni stations",
    "typical_months": "station month year",
    "regressions": "window month form selected mbe_pct rmse_pct",
    "validation": "method window station month observed predicted sd",
    "covariates": "covariate quantity scheme rmse_with rmse_without",
    "background": "quantity scheme n bias_pct background_rmse_pct stations_rmse_pct both_rmse_pct",
    "validation_scores": "method window scheme rmse",
    "accuracy": "quantity period scheme n mbe_pct rmse_pct within_90_pct against",
    "model_bias": "station months bias rmse model_sd dni_error_pct",
    "quality": "station check start end intervals action detail",
    "gains": "station year month gain sd",
    "sensors": "station last_month gain sd advice",
    "warnings": " ".join(warnings.COLUMNS),
}


class RunFolder:
    """The results in a run folder, as the commands, the report and the QGIS project read them.

    The public `Run` is this class with the study's settings added, which `export` does not know.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        self.siting_folder = self.folder / "siting"
        self._tables: dict[str, pd.DataFrame] = {}
        finish_swaps(self.folder)

    @cached_property
    def info(self) -> RunInfo:
        """The provenance in run.json."""
        return RunInfo.read(self.folder)

    @property
    def maps(self) -> xr.Dataset:
        """Every layer written, as lazy arrays."""
        from diffmap.export.run.rasters import lazy_maps

        written = [self.layers[name] for name in LAYERS if name in self.layers]
        return lazy_maps(self.folder.resolve(), written)

    @cached_property
    def layers(self) -> dict[str, Layer]:
        """The layers written, in the order for display: shaded twins come before open layers."""
        written = {}
        for name, layer in LAYERS.items():
            own = layer.periods[:-1] if layer.months_of else layer.periods
            if any(layer.path(self.folder, period).is_file() for period in own):
                written[name] = layer
        shown = [written.get(layer.shaded, layer) for layer in written.values()]
        return {layer.name: layer for layer in shown} | written

    def shown(self, name: str) -> str:
        """The layer to show for a quantity: its shaded twin, if the run has that."""
        return LAYERS[name].shaded if LAYERS[name].shaded in self.layers else name

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables written, by stem, without the column that labels simulated data."""
        tables = {
            name: self.table(name).drop(columns="data", errors="ignore")
            for name in _COLUMNS
            if self.has_table(name)
        }
        for edge in ("start", "end") if "quality" in tables else ():
            times = pd.to_datetime(
                tables["quality"][edge], utc=True, format="ISO8601", errors="coerce"
            )
            tables["quality"][edge] = times.dt.tz_localize(None)
        if "typical_months" in tables:
            tables["typical_months"] = tables["typical_months"].astype({"year": "Int64"})
        return tables

    def table(self, name: str) -> pd.DataFrame:
        """One of tables/*.csv; with no rows if the run has none."""
        if name not in self._tables:
            path = self.folder / "tables" / f"{name}.csv"
            columns = _COLUMNS[name].split()
            self._tables[name] = _read_table(path, columns, columns if name == "warnings" else ())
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
    def frame(self) -> "Frame | None":
        """The grid of the maps, if there are any."""
        from diffmap.export.run.rasters import Frame, open_raster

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
    def ranked_warnings(self) -> pd.DataFrame:
        """The warnings of the run and of its screening, the gravest first."""
        own, siting = self.table("warnings"), self.siting or {}
        of_siting = pd.DataFrame(siting.get("ranked_warnings", []), columns=warnings.COLUMNS)
        known = {*own["message"], *of_siting["message"]}
        older = [m for m in self.info.warnings + siting.get("warnings", []) if m not in known]
        return warnings.ranked([own, of_siting, warnings.unranked_table(older)])

    @cached_property
    def sites(self) -> pd.DataFrame:
        """The screening's best plots, without their outlines; none in an earlier release's."""
        if not (self.siting_folder / "sites.gpkg").is_file():
            return pd.DataFrame(columns=["rank", "latitude", "longitude"])
        return self._best_of("sites.gpkg")

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The screening's best areas, without their outlines."""
        return self._best_of("candidates.gpkg")

    def _best_of(self, file: str) -> pd.DataFrame:
        import pyogrio

        path = self.siting_folder / file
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

    def preview(self, name: str, period: str = ANNUAL, *, side: int = 1200) -> "Preview":
        """A layer's map; one that has no periods ignores `period`."""
        from diffmap.export.raster.dni_colours import dni_steps
        from diffmap.export.run.rasters import read_preview

        layer = self.layers[name]
        path = layer.path(self.folder, period if layer.monthly else layer.periods[0])
        preview = read_preview(path, side)
        if name not in _DNI_LAYERS or period != ANNUAL:
            return preview
        steps = dni_steps(preview.low, preview.high, self.dni_limit, self.highest_dni)
        return replace(preview, style=steps)

    @cached_property
    def dni_limit(self) -> float:
        """The least annual DNI for CSP, kWh/m2: the screening's, or else the default."""
        from diffmap.siting.criteria import Criteria

        return (self.siting or {}).get("settings", {}).get("min_dni", Criteria.min_dni)

    @cached_property
    def highest_dni(self) -> float:
        """The annual DNI of the sunniest cell, kWh/m2."""
        from diffmap.export.run.rasters import read_preview

        layer = next(self.layers[name] for name in _DNI_LAYERS if name in self.layers)
        return read_preview(layer.path(self.folder, ANNUAL), 64).high


def _read_table(path: Path, columns: list[str], text: Iterable[str] = ()) -> pd.DataFrame:
    try:
        table = read_table(path, text)
    except (FileNotFoundError, pd.errors.EmptyDataError):
        return pd.DataFrame(columns=columns)
    except ValueError as error:
        raise damaged(path) from error
    if not set(columns) <= set(table):
        raise damaged(path)
    return table
