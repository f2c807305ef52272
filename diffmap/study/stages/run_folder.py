"""What a run has found, and the files that record it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from diffmap.core.display import summary_html
from diffmap.core.errors import noting_warnings
from diffmap.core.origin import Origin
from diffmap.export.csv import file_stems, write_table
from diffmap.export.run import station_tables
from diffmap.export.run.info import FILE_NAME, Credit, RunInfo
from diffmap.export.staging import staged
from diffmap.quality.gain.results import gains_table, service_table
from diffmap.study.checks.diffuse_model import typical_model_sd
from diffmap.study.config.catalog import write_study
from diffmap.study.config.dataset import DataSet, paths
from diffmap.study.config.study import STATION_DATA, Study
from diffmap.study.scheduler import running_on
from diffmap.study.stages.station_climate import StationResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from diffmap.mapping import MapModel

_CORRECTED_TOGETHER = (
    " Sensors were corrected against their neighbours before any station was left out, so the"
    " left-out errors are somewhat optimistic."
)


@dataclass(frozen=True)
class Run:
    """A finished run.

    Attributes
    ----------
    folder
        Where it was written.
    study
        Every setting as used, as in its `study.yaml`.
    info
        Its provenance, as in `run.json`, with `accuracy` in plain words and the `warnings`.
    tables
        The files of its `tables` folder, by stem.
    monthly
        The stations' values on (station, window, month), with irradiation in kWh/m2; None for
        `run_checks` and for published maps.
    """

    folder: Path
    study: Study = field(repr=False)
    info: RunInfo = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)
    monthly: xr.Dataset | None = field(repr=False)

    def _repr_html_(self) -> str:
        info = self.info
        facts = [
            info.count,
            info.period,
            info.model and f"model {info.model}",
            info.climate,
        ]
        lines = [
            ", ".join(fact for fact in facts if fact),
            info.accuracy,
            f"Written to {self.folder}",
        ]
        scores = self.tables.get("validation_scores")
        daylight = None if scores is None else scores.query("window == 'daylight'")
        return summary_html(info.heading, lines, daylight, info.warnings)

    def plot(
        self,
        layer: str = "diffuse_fraction",
        period: int | str = "annual",
        *,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> "Axes":
        """Draw one of the run's maps, with the stations that made it.

        Parameters
        ----------
        layer, period
            One of the layers of `open_maps`; a month from 1 to 12, or 'annual'.
        ax, **style
            The axes to draw on, and further arguments of xarray's `imshow`, such as `vmin`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from diffmap.export.run.maps import open_maps
        from diffmap.mapping.layers.plot import plot_map

        stations = None
        if "stations" in self.tables and not self.info.grid:
            used = self.tables["stations"].query("used")
            stations = used["latitude"].to_numpy(), used["longitude"].to_numpy()
        return plot_map(open_maps(self.folder), layer, period, stations, ax, style)


@dataclass
class RunBuilder:
    """A run in the making. Its `folder` replaces the `target` only if all goes well."""

    study: Study
    folder: Path
    target: Path
    warnings: list[str]
    stations: StationResults | None = None
    maps: "MapModel | None" = None

    def info(self) -> RunInfo:
        """The provenance that every output carries."""
        study = self.study
        info = RunInfo(title=study.title, simulated=study.simulated, warnings=self.warnings)
        if stations := self.stations:
            origin = Origin.of(stations.places)
            info.simulated |= origin.simulated
            info.records, info.period = _records_in_words(study), stations.period
            info.stations, info.solar_time_mabe_pct = len(stations.used), stations.solar_time_mabe
            info.grid = origin.product
            info.sensors = "" if study.monthly or info.grid else study.sensors
            if stations.monthly is not None:
                info.climate = stations.monthly.attrs["climate"]
                if stations.model:
                    info.model = stations.model.name
                    typical = typical_model_sd(stations.monthly)
                    info.model_error = typical or stations.model.monthly_error
        if self.maps:
            info.method = "published" if study.published else self.maps.method
            info.form, info.accuracy = self.maps.form, self.maps.accuracy
            if info.sensors in ("correct", "calibrate"):
                info.accuracy += _CORRECTED_TOGETHER
            info.dem = paths(study.dem)
            info.boundary = study.boundary.path[0] if study.boundary else ""
        info.credits = _credits(study, mapped=self.maps is not None)
        if info.grid and not any(data.provider for data in study.records):
            info.credits.insert(0, Credit(name="records", provider=info.grid))
        return info

    def write(self) -> Run:
        """Write the settings, the provenance, the tables and the stations' pictures."""
        info, tables = self.info(), self._tables()
        for name, table in tables.items():
            labelled = table.assign(data="simulated") if info.simulated else table
            write_table(labelled, self.folder / "tables" / f"{name}.csv")
        if self.stations and self.stations.pictures:
            stems = file_stems(self.stations.places["station"].values)
            (self.folder / "quality").mkdir()
            for station, picture in self.stations.pictures.items():
                (self.folder / "quality" / f"{stems[station]}.png").write_bytes(picture)
        model = self.study.model or info.model or None  # a later default must not change a repeat
        used = self.study.model_copy(update={"model": model, "simulated": info.simulated})
        write_study(used, self.folder / "study.yaml")
        info.write(self.folder)
        return Run(
            self.target, used, info, tables, self.stations.monthly if self.stations else None
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if stations := self.stations:
            monthly = stations.monthly
            tables["stations"] = station_tables.stations_table(
                stations.places, monthly, stations.used
            )
            tables["quality"] = stations.findings
            if stations.gains:
                tables["gains"] = gains_table(stations.gains)
                tables["sensors"] = service_table(stations.gains)
            if stations.model_bias is not None and len(stations.model_bias):
                tables["model_bias"] = stations.model_bias
            if monthly is not None:
                tables["monthly"] = station_tables.monthly_table(monthly)
            if monthly is not None and monthly.attrs["climate"] == "tsry":
                tables["typical_months"] = station_tables.typical_months_table(monthly)
        if self.maps and len(self.maps.regressions):
            tables["regressions"] = self.maps.regressions
            if len(self.maps.covariates):
                tables["covariates"] = self.maps.covariates
            if len(self.maps.validation):
                tables |= {
                    "validation": self.maps.validation,
                    "validation_scores": self.maps.scores,
                }
        return tables


@contextmanager
def new_run(study: Study, out: str | Path, data: tuple[str, ...]) -> Iterator[RunBuilder]:
    """Stage a run folder, on the study's scheduler, noting the warnings.

    The data sets under the keys `data` are downloaded if need be, so that the builder's `study`
    names files that are at hand.
    """
    names = ("study.yaml", FILE_NAME)
    with (
        noting_warnings() as warnings,
        staged(out, part="run", supersedes=["siting"], names=names) as folder,
        running_on(study.scheduler),
    ):
        yield RunBuilder(study.with_data(DataSet.at_hand, data), folder, Path(out), warnings)


def _records_in_words(study: Study) -> str:
    if study.demo_seed is not None:
        return f"simulated, seed {study.demo_seed}"
    sources = [study.monthly] if study.monthly else study.records
    names = [data.description or Path(path).name for data in sources for path in data.path]
    names = list(dict.fromkeys(names))
    return "; ".join(names[:4]) + (f"; and {len(names) - 4} more" if len(names) > 4 else "")


def _credits(study: Study, mapped: bool) -> list[Credit]:
    credits = [
        Credit(name=key, provider=data.provider, licence=data.licence)
        for key, data in study.data_sets()
        if data.provider and (mapped or key in STATION_DATA)
    ]
    if study.published:
        credits.insert(0, Credit(name="coefficients", provider="Kuo, Chang and Chang 2014"))
    if mapped and not study.dem:
        credits.append(Credit(name="dem", provider="Mapzen terrain, through pvlib"))
    if mapped and not study.boundary:
        credits.append(Credit(name="coastline", provider="NOAA GLOBE, through global-land-mask"))
    return list({credit.model_dump_json(): credit for credit in credits}.values())
