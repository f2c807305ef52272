"""Screen a finished run for CSP."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
import xarray as xr

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import (
    InputError,
    SettingsError,
    listing,
    noting_warnings,
    warn,
    without_warnings,
)
from diffmap.core.memory import release_memory
from diffmap.export.plots.fonts import warn_of_missing_fonts
from diffmap.export.presentation import write_presentation
from diffmap.export.qgis.saved import keep_saved_project
from diffmap.export.siting import write_siting
from diffmap.export.staging import staged
from diffmap.geo.sources import Rasters, RasterSource, VectorSource, as_sources, described
from diffmap.mapping.layers.shading import with_shade
from diffmap.records.station_table import read_points
from diffmap.records.table_source import TableSource, label_of
from diffmap.siting import Criteria, Exclusion, Screening, read_regions, screen
from diffmap.siting.costs import Costs
from diffmap.siting.criteria import check_ranges
from diffmap.siting.exclusions import Near, metres
from diffmap.siting.plots import PLANT_MW, PlotSearch
from diffmap.study.places.map_values import values_at, warn_if_no_p90_year
from diffmap.study.places.plants import Plant
from diffmap.study.scheduler import running_on, stage
from diffmap.study.stages.run import Run, open_run

PLANT_SITES = 3
Excluded = VectorSource | RasterSource | Exclusion


def screen_sites(
    folder: str | Path,
    *,
    dem: Rasters | None = None,
    exclude: Excluded | Sequence[Excluded] | None = None,
    buffer: float | str = 0.0,
    near: VectorSource | Sequence[VectorSource] | None = None,
    regions: VectorSource | None = None,
    region_column: str | None = None,
    plant: str | None = None,
    plant_sites: int | None = None,
    hours: str | Path | None = None,
    at: TableSource | None = None,
    keep_lakes: bool = False,
    sites: int | None = None,
    spacing: float | None = None,
    plot_area: float | None = None,
    plant_mw: float | None = None,
    solar_multiple: float | None = None,
    storage_hours: float | None = None,
    cooling: str | None = None,
    installed_cost: float | None = None,
    fixed_cost: float | None = None,
    variable_cost: float | None = None,
    connection_cost: float | None = None,
    fixed_charge_rate: float | None = None,
    **limits: float | None,
) -> Screening:
    """Screen a finished run for concentrating solar power: `diffmap site`.

    Writes `siting/` in the run folder, and adds it to the QGIS project and the report. A run made
    with `horizon` is screened by its shaded DNI. Any raster may be a file or a DataArray, and any
    shapes a file, a GeoDataFrame, a GeoSeries or a shapely geometry in degrees.

    Parameters
    ----------
    folder
        What `run_study` wrote.
    dem
        Terrain in m to take slopes from, in place of the run's DEMs.
    exclude
        Shapes or rasters of land to leave out. `FILE:500` adds a buffer in m, and
        `FILE=50,80` picks a raster's values.
    buffer
        The metres around each exclusion that gives none itself, or a text such as `2km`.
    near
        Shapes of power lines, roads or the like. Each gives plots and candidates a column
        `distance_NAME_km`, and `FILE:20km` also rules out the land that is farther. A plant's
        connection runs to the first.
    regions
        Polygons by which to add up the areas.
    region_column
        The column of their names.
    plant
        `trough` or `tower`: give each plot the yield of that plant of SAM's, and rank them by the
        cost of energy. It needs the extra `diffmap[plant]`.
    plant_sites
        How many of the best plots get a run of SAM to themselves. Default: 3.
    hours
        An hourly series for the plant's hours and weather, as in `write_weather`.
    at
        Places, as a station table or its file. Each gets a plot, in place of the search.
    keep_lakes
        Count lakes and reservoirs as land.
    sites, spacing
        How many plots at most, and the km between any two. Defaults: 50 and 20.
    plot_area
        Each plot's least km2. Default: the plant's net MW over `density`, or SAM's land for it if
        that is more.
    plant_mw, solar_multiple, storage_hours, cooling
        The plant's net capacity, its field's size, its hours of storage, and `dry` or `wet`.
        Defaults: SAM's, at about 100 MW.
    installed_cost, fixed_cost, variable_cost
        USD/kW, USD/kW a year and USD/MWh. Defaults: SAM's.
    connection_cost
        USD/MW for each km of line. Default: 2300.
    fixed_charge_rate
        The share of the investment that each year must pay back. Default: 0.084.
    **limits
        `min_dni` (kWh/m2 a year), `max_slope` (%), `max_midday_fraction`, `min_area` and
        `max_area` (km2), and `density` (MW/km2). None keeps a default.

    Returns
    -------
    Screening
        The plots, the suitable cells, the areas and the candidates.
    """
    folder = open_run(folder).folder
    regions = None if isinstance(regions, str) and not regions else regions
    criteria = Criteria(**_given(**limits))
    buffer = metres(buffer)
    exclusions = [
        e if isinstance(e, Exclusion) else Exclusion.parse(e, buffer=buffer)
        for e in as_sources(exclude)
    ]
    reaches = [Near.parse(source) for source in as_sources(near)]
    if buffer and not exclusions:
        raise SettingsError("--buffer widens the files of --exclude, and there is none.")
    if region_column and regions is None:
        raise SettingsError("--region-column names a column of --regions, which is not given.")
    if plant_sites is not None and (not plant or plant_sites < 1):
        raise SettingsError("--plant-sites takes a count of 1 or more, and goes with --plant.")
    if hours and not plant:
        raise SettingsError("--hours gives a plant its weather, and goes with --plant.")
    design = _given(solar_multiple=solar_multiple, storage_hours=storage_hours, cooling=cooling)
    prices = _given(
        installed_cost=installed_cost,
        fixed_cost=fixed_cost,
        variable_cost=variable_cost,
        connection_cost=connection_cost,
        fixed_charge_rate=fixed_charge_rate,
    )
    wanted = _given(sites=sites, spacing=spacing, plot_area=plot_area)
    _check_pairs(plant, design | prices, at, wanted, reaches)
    built = Plant.named(plant, plant_mw=plant_mw, **design) if plant else None
    search = _search(built, plant_mw, prices, wanted, criteria)
    settings = asdict(criteria) | {
        "exclude": [str(exclusion) for exclusion in exclusions],
        "near": [str(each) for each in reaches],
        "hours": str(hours or ""),
        "plant": plant or "",
        "regions": "" if regions is None else described(regions),
        "region_column": region_column or "",
        "keep_lakes": keep_lakes,
        "at": "" if at is None else label_of(at),
        **{name: getattr(search, name) for name in ("plot_area", "spacing", "sites")},
        **(built.settings if built else {}),
        **(asdict(search.costs) if search.costs else {}),
    }

    with staged(folder, part="siting") as staging:
        run = open_run(folder)  # under the lock, so that no new run replaces what is read
        dems = as_sources(dem) or _dems_of(run)
        settings["dem"] = [described(source) for source in dems]
        with noting_warnings() as warnings:
            polygons = None if regions is None else read_regions(regions, column=region_column)
            maps = with_shade(run.maps)
            warn_if_no_p90_year(maps)
            if at is not None:
                search = replace(search, at=_on_the_map(at, maps))
            found = screen(
                maps,
                criteria,
                dem=dems,
                exclude=exclusions,
                near=reaches,
                regions=polygons,
                lakes=not keep_lakes,
                search=search,
            )
            if built and search.costs:
                from diffmap.study.places.plant_yields import with_yields

                with running_on(None):
                    count, files = plant_sites or PLANT_SITES, staging / "siting" / "weather"
                    found = with_yields(found, built, search.costs, count, maps, run, files, hours)
                found = replace(found, plant=built.description)
            if run.info.simulated:
                warn(
                    "The maps are made from simulated data, and so are these areas.",
                    Caveat(
                        Gravity.MINOR,
                        "The maps are made from simulated data, and so is the choice of land.",
                    ),
                )
        release_memory()
        write_siting(found, staging / "siting", run, [*reaches, *exclusions], settings, warnings)
        release_memory()
        warn_of_missing_fonts(found.sites.filter(["name", "region"]).astype(str).to_numpy().flat)
        with stage("Writing the report"):
            write_presentation(folder, into=staging)
        keep_saved_project(folder)
    return found


def _given(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _check_pairs(
    plant: str | None,
    of_plant: dict[str, Any],
    at: TableSource | None,
    of_search: dict[str, Any],
    near: Sequence[Near],
) -> None:
    """Refuse a setting that would have no effect."""
    if of_plant and not plant:
        flag = next(iter(of_plant)).replace("_", "-")
        raise SettingsError(f"--{flag} goes with --plant. Add --plant trough or --plant tower.")
    if "connection_cost" in of_plant and not near:
        raise SettingsError("--connection-cost prices a line to --near, which is not given.")
    if at is not None and of_search.keys() & {"sites", "spacing"}:
        raise SettingsError("--at takes all of its places. Leave out --sites and --spacing.")


def _search(
    plant: Plant | None,
    plant_mw: float | None,
    prices: dict[str, Any],
    wanted: dict[str, Any],
    criteria: Criteria,
) -> PlotSearch:
    """The search for plots that hold this plant, or any of `plant_mw`."""
    if plant is None:
        check_ranges(SimpleNamespace(plant_mw=plant_mw))
        return replace(PlotSearch(plot_area=(plant_mw or PLANT_MW) / criteria.density), **wanted)
    with stage("Designing the plant"):
        design = plant.design
    area = max(design.net_mw / criteria.density, design.land_km2)
    search = replace(PlotSearch(plot_area=area, costs=Costs(**design.costs | prices)), **wanted)
    if search.plot_area < design.land_km2:
        raise SettingsError(
            f"--plot-area is {search.plot_area:g}, and this plant covers {design.land_km2:.1f} "
            "km2. Give more, or a smaller --plant-mw."
        )
    return search


def _on_the_map(at: TableSource, maps: xr.Dataset) -> pd.DataFrame:
    """The user's places, without those that are off the map."""
    places = read_points(at)
    with without_warnings():  # they are worded for `sample`
        off = values_at(maps[list(maps)[:1]], places, at)["distance_km"].isnull().values
    if off.any():
        warn(
            f"Off the map, and left out: {listing(places['name'][off])}. Coordinates are degrees "
            "north and east."
        )
    return places[~off]


def _dems_of(run: Run) -> list[str | Path]:
    if gone := [path for path in run.info.dem if "://" not in path and not Path(path).exists()]:
        own = run.folder / "maps" / "elevation.tif"
        raise InputError(
            f"Slopes come from the run's DEM, which is no longer at {listing(gone)}. "
            "Give its place, or a finer DEM, with --dem."
            + (f" Failing those, --dem {own} gives a rough slope." if own.exists() else "")
        )
    return list(run.info.dem)
