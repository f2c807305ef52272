"""Open a study's inputs once for a whole run: its stations, and each source with its model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from diffmap import models
from diffmap.core.errors import InputError, SettingsError, listing
from diffmap.core.globe import distance_km
from diffmap.core.origin import Origin
from diffmap.core.variables import DAY, HOUR, MONTH, PLACE, SUNSHINE, describe
from diffmap.models.splitting import has_own_diffuse
from diffmap.records.dataset.archive import Archive
from diffmap.study.checks.coordinates import without_swapped
from diffmap.study.config.dataset import as_list
from diffmap.study.config.study import Study
from diffmap.study.inputs.monthly_tables import read_monthly_tables, tables_label
from diffmap.study.inputs.read import read_archive, with_elevations

_HALF_A_DAY = "12h"
_SAME_STATION_KM = 50  # two sources that put one id further apart mean two stations


@dataclass(frozen=True)
class Radiation:
    """Lazy records of GHI at one step, no finer than hourly, and the model for that step."""

    source: str  # "hourly" or "daily"
    records: xr.Dataset
    model: models.Model | None  # None for a grid's own diffuse


@dataclass(frozen=True)
class MonthlyTable:
    """The rows of the monthly tables, and the model for GHI alone; None means the default."""

    rows: pd.DataFrame
    label: str
    model: str | None


@dataclass(frozen=True)
class Inputs:
    """All that a study has of its stations. A source that it lacks, or does not use, is None."""

    places: xr.Dataset  # every station's coordinates
    period: str
    sources: Mapping[str, str]  # the finest that each station has, whether it is used or not
    radiation: Sequence[Radiation]  # the finest first
    network: xr.Dataset | None  # if there are two of those, both at the coarser step
    table: MonthlyTable | None
    sunshine: xr.Dataset | None  # daily records
    uses_sunshine: bool
    sunshine_model: models.Model | None = None  # None means the default


def open_inputs(study: Study, weather: bool = False) -> Inputs:
    """The study's records and monthly tables, with the weather if asked for or needed later.

    Every station gets an elevation, and those with swapped coordinates are left out.
    """
    named = models.get_model(study.model) if study.model else None  # a wrong name fails at once
    weather |= study.weighs_weather or (named is not None and "water" in named.predictors)
    archive = read_archive(study, weather) if study.records or not study.monthly else Archive()
    rows = read_monthly_tables(study)
    places = with_elevations(_all_places(archive, rows), study.dem)
    places = without_swapped(places) if Origin.of(places).sensors else places

    kinds = {kind: _placed(records, places) for kind, records in archive.kinds.items()}
    sunshine = kinds.pop(SUNSHINE, None)
    if not (uses_sunshine := _uses_sunshine(study, archive, rows)):
        sunshine = None
    steps = [int(records.attrs["step"]) for records in kinds.values()]
    sunshine_model = _sunshine_model(named, sunshine, rows)
    splitting = None if sunshine_model else study.model
    names = _model_names(splitting, steps + [MONTH] * (rows is not None))
    radiation = [_radiation(*kind, name) for kind, name in zip(kinds.items(), names, strict=False)]
    if sunshine is not None:
        by_default = study.climate == "normal" and not splitting
        radiation = [_with_sunshine(each, sunshine, by_default) for each in radiation]
    table = None
    if rows is not None:
        rows = rows.drop(columns="elevation").merge(_as_frame(places)["elevation"].reset_index())
        table = MonthlyTable(rows, tables_label(study), names[-1])
    return Inputs(
        places,
        _period([*kinds.values(), *filter(None, [sunshine])], rows),
        _finest_sources(archive, rows),
        radiation,
        archive.network and _placed(archive.network, places),
        table,
        sunshine,
        uses_sunshine,
        sunshine_model,
    )


def record_inputs(study: Study, weather: bool = False) -> Inputs:
    """The inputs without the monthly tables, for work on single intervals of GHI."""
    inputs = open_inputs(study.model_copy(update={"monthly": None}), weather)
    if not inputs.radiation:
        raise InputError(
            "The records hold sunshine and no GHI. If they have GHI, name it with --column "
            "ghi=NAME. `diffmap climate` and `diffmap run` give monthly values from sunshine."
        )
    return inputs


def _uses_sunshine(study: Study, archive: Archive, rows: pd.DataFrame | None) -> bool:
    """Whether sunshine counts. A column that merely stands beside the radiation does not."""
    data_sets = [study, *study.records, *as_list(study.monthly)]
    if study.model and models.get_model(study.model).family.takes_sunshine:
        return True
    if study.climate == "normal" or any(SUNSHINE in data.column for data in data_sets):
        return True
    if rows is None:
        return archive.sunshine_given or archive.kinds.keys() == {SUNSHINE}
    is_one_table = not study.records and len(as_list(study.monthly)) == 1
    return not (is_one_table and rows["dhi"].notna().any())


def _sunshine_model(
    named: models.Model | None, days: xr.Dataset | None, rows: pd.DataFrame | None
) -> models.Model | None:
    """`--model` if it is one of sunshine alone. Any that takes sunshine must find some."""
    if named is None or not named.family.takes_sunshine:
        return None
    if days is None and (rows is None or rows[SUNSHINE].isna().all()):
        raise SettingsError(
            f"{named.name} takes sunshine duration, and the study has none. Name its column with "
            "--column sunshine=NAME, or leave out --model."
        )
    return named if named.family.from_sunshine else None


def _with_sunshine(radiation: Radiation, sunshine: xr.Dataset, by_default: bool) -> Radiation:
    """Daily GHI with its stations' sunshine beside it, if the model for its split takes that."""
    records, model = radiation.records, radiation.model
    both = np.isin(records["station"].values, sunshine["station"].values)
    if model is None or records.attrs["step"] != DAY or not both.any():
        return radiation
    model = models.get_model("pooled-2-daily-sunshine") if by_default else model
    if not model.family.takes_sunshine:
        return radiation
    days = sunshine[SUNSHINE].reindex(station=records["station"].values)
    days = days.reindex(time=records["time"].values, method="nearest", tolerance=_HALF_A_DAY)
    return Radiation(radiation.source, records.assign({SUNSHINE: days.variable}), model)


def _model_names(named: str | None, steps: Sequence[int]) -> list[str | None]:
    """`--model` for each step that it has coefficients for, or failing all, for the finest."""

    def suits(step: int) -> bool:
        with suppress(SettingsError):
            wanted = HOUR if step <= HOUR else max(step, DAY)
            return bool(named) and models.get_model(str(named), step=step).step == wanted
        return False

    names = [named if suits(step) else None for step in steps]
    return names if any(names) else [named, *names[1:]]


def _radiation(source: str, records: xr.Dataset, name: str | None) -> Radiation:
    step = int(records.attrs["step"])
    if name:
        return Radiation(source, records, models.get_model(name, step=step))
    return Radiation(
        source, records, None if has_own_diffuse(records) else models.default_model(step)
    )


def _all_places(archive: Archive, rows: pd.DataFrame | None) -> xr.Dataset:
    """The stations of every source. Where several have a station, the finest describes it."""
    parts = [_places(records) for records in archive.kinds.values()]
    if rows is not None:
        listed = rows.groupby("station", sort=False)[["name", *PLACE]].first()
        parts.append(_as_places(listed, {}))
    if len(parts) == 1:
        return parts[0]
    if not all(Origin.of(part).sensors for part in parts):
        raise SettingsError(
            "A grid cannot be mapped together with monthly tables. Pass it with --background."
        )
    table = pd.concat(_as_frame(part) for part in parts)
    first = table.groupby("station", sort=False).first()
    _check_one_place(table, first.loc[table.index])
    flags = [name for name in ("modelled", "diffuse_measured") if name in first]
    first[flags] = first[flags].eq(True)
    return _as_places(first.fillna({"utc_offset": 0}), parts[0].attrs)


def _check_one_place(table: pd.DataFrame, first: pd.DataFrame) -> None:
    km = distance_km(*(part[name].to_numpy() for part in (table, first) for name in PLACE[:2]))
    if (apart := table.index[km > _SAME_STATION_KM].unique()).size:
        raise InputError(
            f"The records and the monthly tables put station {listing(apart)} at places far "
            "apart. Give different stations different ids, or their places with --stations."
        )


def _places(stations: xr.Dataset) -> xr.Dataset:
    """The stations' coordinates alone. Lazy ones are left out: they would keep files in memory."""
    kept = {
        name: values.variable
        for name, values in stations.coords.items()
        if values.dims == ("station",) and values.chunks is None
    }
    return xr.Dataset(coords=kept, attrs=stations.attrs)


def _as_frame(places: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: places[name].values for name in places.coords}).set_index("station")


def _as_places(table: pd.DataFrame, attrs: Mapping) -> xr.Dataset:
    coords = {name: ("station", column.to_numpy()) for name, column in table.items()}
    return describe(
        xr.Dataset(coords=coords | {"station": table.index.to_numpy(object)}, attrs=attrs)
    )


def _placed(records: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    """The records of the stations in `places`, with their elevations."""
    rows = places.indexes["station"].get_indexer(records["station"].values)
    records = records if (rows >= 0).all() else records.isel(station=rows >= 0)
    heights = places["elevation"].values[rows[rows >= 0]]
    return records.assign_coords(elevation=records["elevation"].variable.copy(data=heights))


def _finest_sources(archive: Archive, rows: pd.DataFrame | None) -> dict[str, str]:
    sources: dict[str, str] = {}
    if rows is not None:
        sources |= dict.fromkeys(rows["station"][rows[SUNSHINE].notna()], SUNSHINE)
        sources |= dict.fromkeys(rows["station"][rows["ghi"].notna()], "monthly")
    finer = {k: kind for k, kind in archive.finest.items() if kind != SUNSHINE or k not in sources}
    return sources | finer


def _period(records: Sequence[xr.Dataset], rows: pd.DataFrame | None) -> str:
    """The years that the sources span, ignoring hours that UTC moves across New Year."""
    years = []
    for times in (each.indexes["time"] for each in records):
        margin = min(pd.Timedelta(hours=36), (times[-1] - times[0]) / 2)
        years += [(times[0] + margin).year, (times[-1] - margin).year]
    if rows is not None:
        stated = rows[["year", "first_year", "last_year"]].to_numpy(float)
        years += np.unique(stated[np.isfinite(stated)]).astype(int).tolist()
    return "-".join(map(str, dict.fromkeys([min(years), max(years)]))) if years else ""
