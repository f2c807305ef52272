"""Writing a run folder: its settings, its provenance, its tables and the stations' pictures."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

import pandas as pd
import xarray as xr

from diffmap.climate import annual_values
from diffmap.climate.normals import PERIOD_ERRORS
from diffmap.climate.station_months import SOURCES
from diffmap.climate.trend import regional_years
from diffmap.core.errors import Noted, listing, noting_warnings
from diffmap.core.origin import Origin
from diffmap.export.csv import file_stems, write_table
from diffmap.export.qgis.saved import keep_saved_project
from diffmap.export.run.info import FILE_NAME, KINDS, Credit, RunInfo
from diffmap.export.run.warnings import warnings_table
from diffmap.export.staging import staged
from diffmap.quality.gain.results import gains_table, service_table
from diffmap.study.checks.monthly import typical_model_sd
from diffmap.study.config.catalog import write_study
from diffmap.study.config.dataset import DataSet, as_list, paths
from diffmap.study.config.study import STATION_DATA, Study
from diffmap.study.inputs.saved_objects import objects_saved
from diffmap.study.scheduler import running_on
from diffmap.study.stages.run import Run
from diffmap.study.stages.station_climate import StationResults

if TYPE_CHECKING:
    from diffmap.mapping import MapModel

_CORRECTED_TOGETHER = (
    " Sensors were corrected against their neighbours before any station was left out, so the"
    " left-out errors are somewhat optimistic."
)
_VALUES = ["diffuse_fraction", "ghi", "dhi", "dni", "coverage", "measured"]
_ERRORS = ["model_sd", "gain_sd", "shared_gain_sd", "beam_gain_sd"]  # empty where unknown


@dataclass
class RunBuilder:
    """A run being written into the staging `folder`, which replaces `target` if all goes well."""

    study: Study
    folder: Path
    target: Path
    warnings: Noted
    stations: StationResults | None = None
    maps: "MapModel | None" = None

    def info(self) -> RunInfo:
        """The provenance that every output carries."""
        study = self.study
        info = RunInfo(title=study.title, simulated=study.simulated, warnings=list(self.warnings))
        if stations := self.stations:
            origin = Origin.of(stations.places)
            info.simulated |= origin.simulated
            info.records, info.period = _records_in_words(study), stations.period
            info.stations, info.solar_time_mabe_pct = len(stations.used), stations.solar_time_mabe
            info.grid = origin.product
            info.sources = {} if info.grid else _count_by_kind(stations)
            info.sensors = study.sensors if stations.gains else ""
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
            info.background = listing(Path(path).name for path in paths(study.background))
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
        model = self.study.model or _only_model(self.stations)  # so that a new default cannot count
        used = self.study.model_copy(update={"model": model, "simulated": info.simulated})
        write_study(used, self.folder / "study.yaml")
        if self.stations and self.stations.kept:
            self.stations.kept.write(self.folder, used)
        info.write(self.folder)
        monthly = self.stations.monthly if self.stations else None
        return Run(self.target, used, info, tables, monthly)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if stations := self.stations:
            monthly = stations.monthly
            tables["stations"] = _stations_table(stations)
            tables["quality"] = stations.findings
            if stations.gains:
                tables["gains"] = gains_table(stations.gains)
                tables["sensors"] = service_table(stations.gains)
            if stations.model_bias is not None and len(stations.model_bias):
                tables["model_bias"] = stations.model_bias
            if monthly is not None:
                tables["monthly"] = _monthly_table(monthly)
            if stations.months is not None and stations.months["year"].notna().any():
                tables["years"] = _years_table(stations.months)
                tables["region_years"] = _region_years_table(stations)
            if monthly is not None and monthly.attrs["climate"] == "tsry":
                tables["typical_months"] = _typical_months_table(monthly)
        if self.maps and self.warnings:
            by_id = tables["stations"].set_index("station") if stations else None
            tables["warnings"] = warnings_table(self.warnings, by_id)
        return tables | (_map_tables(self.maps) if self.maps else {})


def _map_tables(maps: "MapModel") -> dict[str, pd.DataFrame]:
    """Those of a fitted map that have rows."""
    tables = {
        "regressions": maps.regressions,
        "covariates": maps.covariates,
        "validation": maps.validation,
        "validation_scores": maps.scores,
        "accuracy": maps.layer_scores,
        "background": maps.background,
    }
    return {name: table for name, table in tables.items() if len(table)}


@contextmanager
def new_run(study: Study, out: str | Path, data: tuple[str, ...]) -> Iterator[RunBuilder]:
    """Stage a run folder, on the study's scheduler, noting the warnings.

    The data sets under the keys `data` are downloaded if need be, so that the builder's `study`
    names files that are at hand.
    """
    names = ("study.yaml", FILE_NAME)
    with (
        noting_warnings() as warnings,
        objects_saved(study, out) as study,
        staged(out, part="run", supersedes=["siting"], names=names) as folder,
        running_on(study.scheduler),
    ):
        yield RunBuilder(study.with_data(DataSet.at_hand, data), folder, Path(out), warnings)
        keep_saved_project(Path(out))


def _only_model(stations: StationResults | None) -> str | None:
    """The name of the model that split all of the GHI, if one did."""
    if stations is None or stations.model is None or stations.model.family.from_sunshine:
        return None
    sources = set() if stations.months is None else set(stations.months["source"].unique())
    return stations.model.name if len(sources - {"sunshine"}) <= 1 else None


def _records_in_words(study: Study) -> str:
    if study.demo_seed is not None:
        return f"simulated, seed {study.demo_seed}"
    sources = [*study.records, *as_list(study.monthly)]
    names = [data.description or Path(path).name for data in sources for path in data.path]
    names = list(dict.fromkeys(names))
    return "; ".join(names[:4]) + (f"; and {len(names) - 4} more" if len(names) > 4 else "")


def _credits(study: Study, mapped: bool) -> list[Credit]:
    credits = [
        Credit(name=key, provider=data.provider, licence=data.licence)
        for key, data in study.data_sets()
        if data.provider and (mapped or key in STATION_DATA)
    ]
    if mapped and (unnamed := paths([data for data in study.background if not data.provider])):
        files = listing(Path(path).name for path in unnamed)
        credits.append(Credit(name="background", provider=f"background from {files}"))
    if study.published:
        credits.insert(0, Credit(name="coefficients", provider="Kuo, Chang and Chang 2014"))
    if mapped and not study.dem:
        credits.append(Credit(name="dem", provider="Mapzen terrain, through pvlib"))
    if mapped and not study.boundary:
        credits.append(Credit(name="coastline", provider="NOAA GLOBE, through global-land-mask"))
    return list({credit.model_dump_json(): credit for credit in credits}.values())


def _monthly_table(monthly: xr.Dataset) -> pd.DataFrame:
    """A row for each station, window and month; the values are empty where there are none."""
    columns = [*_VALUES, "years", *_ERRORS, *(name for name in PERIOD_ERRORS if name in monthly)]
    table = monthly[[name for name in columns if name in monthly]]
    return table.to_dataframe(["station", "window", "month"]).reindex(columns=columns).reset_index()


def _years_table(months: pd.DataFrame) -> pd.DataFrame:
    """Each month that a station observed, from sunrise to sunset, by its finest source."""
    rows = months[months["window"] == "daylight"].dropna(subset=["year", "ghi"])
    rows = rows.assign(
        diffuse_fraction=rows["dhi"] / rows["ghi"].where(rows["ghi"] > 0),
        order=pd.factorize(rows["station"])[0],
        fineness=rows["source"].map(SOURCES.index),
    ).astype({"year": int, "month": int})
    rows = rows.sort_values(["order", "year", "month", "fineness"])
    keys = ["station", "year", "month"]
    return rows.drop_duplicates(keys, ignore_index=True)[[*keys, *_VALUES[:-1], "source"]]


def _region_years_table(stations: StationResults) -> pd.DataFrame:
    """The region's years by its radiation records, as read and as treated, and by its sunshine."""
    months = cast(pd.DataFrame, stations.months)
    sunshine = months["source"] == "sunshine"
    kinds = {
        "as read": stations.months_as_read,
        "as treated": months[~sunshine],
        "from sunshine": months[sunshine],
    }
    tables = {
        kind: regional_years(rows[rows["station"].isin(stations.used)])
        for kind, rows in kinds.items()
        if rows is not None
    }
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


def _typical_months_table(monthly: xr.Dataset) -> pd.DataFrame:
    """The year chosen for each station and month, with its Finkelstein-Schafer statistic."""
    table = monthly[["year", "fs"]].to_dataframe(["station", "month"])[["year", "fs"]]
    return table.astype({"year": "Int64"}).reset_index()


def _count_by_kind(stations: StationResults) -> dict[str, int]:
    """The stations in use by their source, but those whose GHI is modelled apart."""
    table = _stations_table(stations).query("used")
    counts = table["source"].mask(table["modelled"], "modelled").value_counts()
    return {kind: int(counts[kind]) for kind in KINDS if kind in counts}


def _stations_table(stations: StationResults) -> pd.DataFrame:
    """Every station read, whether it was used, and its annual values from sunrise to sunset."""
    places, monthly = stations.places, stations.monthly
    columns = ["name", "latitude", "longitude", "elevation"]
    table = pd.DataFrame({name: places[name].values for name in ["station", *columns]})
    table["used"] = table["station"].isin(stations.used)
    if monthly is not None:
        annual = annual_values(monthly.sel(window="daylight")).to_dataframe()[_VALUES]
        table = table.join(annual, on="station")
    source = table["station"].map(stations.sources)
    modelled = places["modelled"].values.astype(bool) if "modelled" in places.coords else False
    return table.assign(source=source, modelled=source.isin(["hourly", "daily"]) & modelled)
